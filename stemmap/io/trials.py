"""A fix is offered only once it has been tried: it has to remove its problem, and make sense."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from stemmap.base.errors import StemmapError, holding_warnings, warn
from stemmap.base.problems import Fix, Problem, error_for
from stemmap.base.recipe import Recipe, RecipeSource
from stemmap.io.attempt import Attempt, Reader, check_options, recipe_for, try_reading
from stemmap.io.delimited import SEPARATORS
from stemmap.io.grids import Grid, letters_of
from stemmap.io.source import Source

# A refusal of a larger table is not kept waiting for trials. `check` makes them at any size.
_MOST_ROWS_TRIED = 5000
_ROWS_SEARCHED = 40
_MOST_ROWS_TURNED = 200
# These questions may mean that the table is not where it was looked for.
_OF_THE_TABLE = {
    *("no-column", "no-such-column", "several-columns", "same-header", "no-rows"),
    *("extra-cells", "header-changed", "parts-differ", "unreadable"),
}
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d\s*")


def read_or_refuse(
    reader: Reader, source: Source, given: RecipeSource | None, options: Mapping[str, Any]
) -> Attempt:
    """Read by the recipe and the options. Warnings are given, and a question is raised."""
    recipe = recipe_for(source, given, options)
    check_options(reader, recipe)
    attempt = try_reading(reader, source, recipe)
    for problem in attempt.problems:
        warn(problem)
    if (question := attempt.question) is None:
        source.close()
        return attempt
    if attempt.shown is None or len(attempt.shown[1].cells) <= _MOST_ROWS_TRIED:
        question = with_fixes_tried(reader, attempt, question)
    raise error_for(question)


def try_fix(reader: Reader, attempt: Attempt, options: Mapping[str, Any]) -> Attempt | None:
    """The reading with these options too, unless they cannot go with the others."""
    try:
        with holding_warnings():
            recipe = (attempt.given or Recipe()).edit(**options)
            check_options(reader, recipe)
    except StemmapError:
        return None
    return try_reading(reader, attempt.source, recipe)


def with_fixes_tried(reader: Reader, attempt: Attempt, problem: Problem) -> Problem:
    """The problem with those of its fixes that work, after any that find the table elsewhere."""
    fixes = [fix for fix in problem.fixes if cures(reader, attempt, problem, fix)]
    is_of_table = problem.code in _OF_THE_TABLE or _is_in_first_rows(attempt, problem)
    if problem is attempt.question and is_of_table:
        fixes = _other_tables(reader, attempt, problem) + fixes
    return replace(problem, fixes=tuple(fixes))


def cures(reader: Reader, attempt: Attempt, problem: Problem, fix: Fix) -> bool:
    trial = try_fix(reader, attempt, fix.options)
    if trial is None or any(is_same(problem, own) for own in (*trial.problems, trial.question)):
        return False
    if trial.question is None:
        return reader.is_plausible(trial, fix.options)
    # A file that was read must not be refused, nor a question give way to a dead end.
    is_dead_end = trial.question.code in {"unreadable", "no-rows"} - {problem.code}
    return attempt.question is not None and not is_dead_end


def is_same(problem: Problem, other: Problem | None) -> bool:
    if other is None or other.code != problem.code:
        return False
    if problem.rows and other.rows:
        remaining = len(set(problem.rows) & set(other.rows))
        return problem.column == other.column and 2 * remaining > len(problem.rows)
    return problem.message == other.message


def _is_in_first_rows(attempt: Attempt, problem: Problem) -> bool:
    first = attempt.tables[0].cells.index[:2] if attempt.tables else []
    return bool(problem.rows) and len(problem.rows) <= 2 and problem.rows[0] in first


def _other_tables(reader: Reader, attempt: Attempt, problem: Problem) -> list[Fix]:
    """The other ways to cut a table from the file that lead past the finding of columns."""
    if attempt.shown is None:
        return []
    grid, found = attempt.shown[1], []
    for fixes in (
        _side_by_side_fixes,
        _header_fixes,
        _transposing_fixes,
        _separator_fixes,
        _worksheet_fixes,
    ):
        for fix in fixes(attempt, grid):
            trial = try_fix(reader, attempt, fix.options)
            if trial and _finds_columns(reader, trial, problem, fix):
                found.append(fix)
                if fixes not in (_side_by_side_fixes, _worksheet_fixes):
                    break
    if found or problem.code != "no-column":
        return found
    # The header may be right though its words are unknown, which is the next question.
    likeliest = list(_header_fixes(attempt, grid))[:1]
    return [fix for fix in likeliest if cures(reader, attempt, problem, fix)]


def _finds_columns(reader: Reader, trial: Attempt, problem: Problem, fix: Fix) -> bool:
    question = trial.question
    if question is None:
        return reader.is_plausible(trial, fix.options)
    if question.code in {*_OF_THE_TABLE, problem.code} or _is_in_first_rows(trial, question):
        return False
    return any(trial.roles.get(role) for role in ("distance", "count", "length", "x"))


def _side_by_side_fixes(attempt: Attempt, grid: Grid) -> Iterator[Fix]:
    """Fixes that read tables which stand side by side: all of them, or one."""
    if not attempt.tables or "cells" in attempt.options:
        return
    table = attempt.tables[0]
    (place,) = table.places.values()
    top = table.select(np.arange(len(table)) < _ROWS_SEARCHED)
    names = {n: name.strip() for name, n in place.columns.items() if (top.text(name) != "").any()}
    ranges = _side_by_side_ranges(names)
    if not ranges:
        return
    yield Fix("If tables stand side by side", {"cells": ",".join(ranges)})
    for cells in ranges[:3]:
        yield Fix(f"For the table in {cells} alone", {"cells": cells})


def _side_by_side_ranges(names: dict[int, str]) -> list[str]:
    """A table starts where the first column's name comes again, or after an empty column."""
    starts = [n for n in names if names[n] == names[min(names)]]
    if len(starts) < 2:
        starts = [n for n in names if n - 1 not in names]
    if len(starts) < 2:
        return []
    ends = [max(n for n in names if n < following) for following in starts[1:]] + [max(names)]
    return [f"{letters_of(a)}:{letters_of(b)}" for a, b in zip(starts, ends, strict=True)]


def _rows_above_data(grid: Grid) -> list[int] | None:
    """The last few filled rows above the first row of numbers. None if there is no such row."""
    numbers = grid.cells.index[:_ROWS_SEARCHED]
    rows = dict(zip(numbers, grid.rows(numbers), strict=True))
    filled = [number for number, row in rows.items() if sum(bool(c.strip()) for c in row) > 1]
    counts = {number: sum(bool(_NUMBER.fullmatch(c)) for c in rows[number]) for number in filled}
    usual = sorted(counts.values())[len(counts) // 2] if counts else 0
    data = [a for a, b in pairwise(filled) if 2 * min(counts[a], counts[b]) > usual > 0]
    if not data:
        return None
    return [number for number in filled if number < data[0]][-4:]


def _header_fixes(attempt: Attempt, grid: Grid) -> Iterator[Fix]:
    """Fixes that take the rows just above the data for the header: all of them, or fewer."""
    above = _rows_above_data(grid)
    if above is None:
        return
    above = [0, *above[-3:]] if grid.names is not None else above
    runs = [f"{first}-{above[-1]}" for first in above[:-1]] + [str(n) for n in above[::-1]]
    current = attempt.options.get("header_rows", attempt.decisions.get("header_rows"))
    for run in runs or ["0"]:
        if run != str(current):
            label = f"If the header is in row{'s' if '-' in run else ''} {run}"
            yield Fix("If there is no header" if run == "0" else label, {"header_rows": run})


def _transposing_fixes(attempt: Attempt, grid: Grid) -> Iterator[Fix]:
    if attempt.kind != "sheet" or len(grid.cells) > _MOST_ROWS_TURNED or not attempt.tables:
        return
    label, corner = "If the points are columns", attempt.tables[0].columns[0]
    if not attempt.options.get("transpose"):
        yield Fix(label, {"transpose": True, "column": {"point": corner}})
        yield Fix(label, {"transpose": True})
        yield Fix(label, {"transpose": True, "header_rows": "1-2"})


def _separator_fixes(attempt: Attempt, grid: Grid) -> Iterator[Fix]:
    lines = grid.opening[:2000].splitlines()
    for name, mark in SEPARATORS.items():
        is_usual = sum(mark in line for line in lines) > 0.8 * len(lines)
        if mark != grid.separator and is_usual and (mark != " " or grid.cells.shape[1] == 1):
            yield Fix(f"If a {name} parts the cells", {"separator": name})


def _worksheet_fixes(attempt: Attempt, grid: Grid) -> Iterator[Fix]:
    if attempt.tables and "table" not in attempt.options:
        for title in attempt.worksheets[:8]:
            if attempt.shown and title != attempt.shown[0]:
                yield Fix(f'For "{title}"', {"table": title})
