"""A fix is offered only once it has been tried: it has to remove its problem, and make sense."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from stemmap.base.errors import StemmapError, holding_warnings, warn
from stemmap.base.problems import Fix, Problem, error_for
from stemmap.base.recipe import RecipeSource
from stemmap.io import table_fixes
from stemmap.io.attempt import Attempt, Reader, check_options, recipe_for, try_reading
from stemmap.io.source import Source

# A refusal of a larger table is not kept waiting for trials. `check` makes them at any size.
_MOST_ROWS_TRIED = 5000
# These questions may mean that the table is not where it was looked for.
_OF_THE_TABLE = {
    *("no-column", "no-such-column", "several-columns", "same-header", "no-rows"),
    *("extra-cells", "header-changed", "parts-differ", "unreadable"),
}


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
            recipe = attempt.given.edit(**options)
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
    worksheet, grid = attempt.shown
    works = partial(_finds_columns, reader, attempt, problem)
    headers = list(table_fixes.header_fixes(attempt, grid))
    found = [
        *filter(works, table_fixes.side_by_side_fixes(attempt)),
        *islice(filter(works, headers), 1),
        *islice(filter(works, table_fixes.transposing_fixes(attempt, grid)), 1),
        *islice(filter(works, table_fixes.separator_fixes(grid)), 1),
        *filter(works, table_fixes.worksheet_fixes(attempt, worksheet)),
    ]
    if found or problem.code != "no-column":
        return found
    # The header may be right though its words are unknown, which is the next question.
    return [fix for fix in headers[:1] if cures(reader, attempt, problem, fix)]


def _finds_columns(reader: Reader, attempt: Attempt, problem: Problem, fix: Fix) -> bool:
    if (trial := try_fix(reader, attempt, fix.options)) is None:
        return False
    if (question := trial.question) is None:
        return reader.is_plausible(trial, fix.options)
    if question.code in {*_OF_THE_TABLE, problem.code} or _is_in_first_rows(trial, question):
        return False
    return any(trial.roles.get(role) for role in ("distance", "count", "length", "x"))
