"""Other places where a file's table may stand, as fixes to try when its columns are not found."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from stemmap.base.problems import Fix
from stemmap.io.attempt import Attempt
from stemmap.io.delimited import SEPARATORS
from stemmap.io.grids import Grid, letters_of

_ROWS_SEARCHED = 40
_MOST_ROWS_TURNED = 200
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d\s*")


def side_by_side_fixes(attempt: Attempt) -> Iterator[Fix]:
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


def header_fixes(attempt: Attempt, grid: Grid) -> Iterator[Fix]:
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


def transposing_fixes(attempt: Attempt, grid: Grid) -> Iterator[Fix]:
    if attempt.kind != "sheet" or len(grid.cells) > _MOST_ROWS_TURNED or not attempt.tables:
        return
    label, corner = "If the points are columns", attempt.tables[0].columns[0]
    if not attempt.options.get("transpose"):
        yield Fix(label, {"transpose": True, "column": {"point": corner}})
        yield Fix(label, {"transpose": True})
        yield Fix(label, {"transpose": True, "header_rows": "1-2"})


def separator_fixes(grid: Grid) -> Iterator[Fix]:
    lines = grid.opening[:2000].splitlines()
    for name, mark in SEPARATORS.items():
        is_usual = sum(mark in line for line in lines) > 0.8 * len(lines)
        if mark != grid.separator and is_usual and (mark != " " or grid.cells.shape[1] == 1):
            yield Fix(f"If a {name} parts the cells", {"separator": name})


def worksheet_fixes(attempt: Attempt, shown: str) -> Iterator[Fix]:
    if attempt.tables and "table" not in attempt.options:
        for title in attempt.worksheets[:8]:
            if title != shown:
                yield Fix(f'For "{title}"', {"table": title})
