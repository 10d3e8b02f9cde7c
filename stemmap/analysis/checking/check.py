"""Every problem of a file at once, found by answering each question for the time being."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from stemmap.analysis.checking.kinds import detect_kind, reader_for, source_of
from stemmap.analysis.checking.result import Check
from stemmap.base.errors import StemmapError, holding_warnings
from stemmap.base.lists import as_list
from stemmap.base.problems import NOTE, SEVERITIES, Fix, Problem, problem, problem_of
from stemmap.base.reading_options import EVERY_OPTION
from stemmap.base.recipe import Recipe, RecipeSource, as_recipe, sections_of
from stemmap.io.attempt import Attempt, Reader, as_problems, check_options, recipe_for, try_reading
from stemmap.io.sheets.sheet import contents_of
from stemmap.io.source import Source, TableSource
from stemmap.io.trials import is_same, try_fix, with_fixes_tried

# Each question costs a few readings of the file.
_MOST_QUESTIONS, _MOST_CELLS_READ = 30, 20_000_000
# What follows a guess at these would be about the guess, not about the file.
_NOT_GUESSED = ("no-column", "no-point", "several-columns", "no-such-table")
# Leaving a faulty row out for the time being causes these.
_OF_GAPS = ("sector-missing", "point-missing", "layer-missing")


def check(
    source: TableSource,
    *,
    kind: str | None = None,
    recipe: RecipeSource | None = None,
    **options: Any,
) -> Check:
    """Show how a sheet or a census would be read, and find every problem in it.

    Parameters
    ----------
    source : path or DataFrame
        The file, which is never changed.
    kind : {"sheet", "census"}, optional
        By default, what its headers show.
    recipe : Recipe or path, optional
        One to start from.
    **options
        Those of `read_sheet` or of `read_census`. They overrule the recipe.

    Returns
    -------
    Check
        Its `recipe`, its `problems` with their fixes, and a `tidy` table. A fault of the file is
        a problem, not an error.

    Examples
    --------
    >>> import pandas as pd, stemmap
    >>> rows = pd.DataFrame({"q1": [2, 4], "q2": [5, "cliff"], "q3": [1, 2], "q4": [3, 1]})
    >>> checked = stemmap.check(rows)
    >>> checked.ready, [fix.flags for fix in checked.found[0].fixes][:2]
    (False, ['--not-measured cliff', '--vacant cliff'])
    >>> stemmap.check(rows, recipe=checked.found[0].fixes[0].apply(checked.recipe)).ready
    True
    """
    opened, given = source_of(source), as_recipe(recipe)
    # A mistyped option is refused even if it is None.
    Recipe().edit(**{name: None for name in options if name not in EVERY_OPTION})
    given, found = _recipe_and_its_problems(opened, given.edit(kind=kind or given.kind), options)
    reader = reader_for(given.kind or detect_kind(opened, given))
    check_options(reader, given)
    first = try_reading(reader, opened, given)
    found += _problems(reader, first)
    made = first.recipe()
    if first.question and given.kind is None:
        # An answer may yet show the file to be of the other kind.
        made = Recipe(replace(sections_of(made), kind=None))
        found[:0] = _other_kind(reader, first)
    opened.close()
    ranked = sorted(found, key=lambda own: SEVERITIES.index(own.severity))
    return Check(opened.name, reader.kind, made, tuple(ranked), first)


def _recipe_and_its_problems(
    source: Source, given: Recipe, options: Mapping[str, Any]
) -> tuple[Recipe, list[Problem]]:
    with holding_warnings() as held:
        try:
            recipe = recipe_for(source, given, options)
        except StemmapError as error:
            if (question := problem_of(error)).code != "file-changed":
                raise
            recipe = recipe_for(source, given, {**options, **question.fixes[0].options})
            held.append(question)
    return recipe, as_problems(held)


def _other_kind(reader: Reader, first: Attempt) -> list[Problem]:
    if first.question is None or first.question.code != "no-column" or first.options:
        return []
    other = "census" if reader.kind == "sheet" else "sheet"
    fixes = {f"If it is a {other}": {"kind": other}}
    return [problem(NOTE, "kind", f"{first.source.name} was taken for a {reader.kind}.", fixes)]


def _problems(reader: Reader, first: Attempt) -> list[Problem]:
    questions: list[Problem] = []
    attempt, has_gaps = first, False
    cells = first.shown[1].cells.size if first.shown else 0
    most = min(_MOST_QUESTIONS, max(2, _MOST_CELLS_READ // (5 * cells + 1)))
    while attempt.question and not any(is_same(own, attempt.question) for own in questions):
        question = with_fixes_tried(reader, attempt, attempt.question)
        questions.append(_on_its_own(question, first, attempt))
        answer = _provisional_answer(attempt, question)
        following = try_fix(reader, attempt, answer) if answer and len(questions) < most else None
        if following is None:
            break
        attempt, has_gaps = following, has_gaps or not question.fixes
    return [*questions, *_warnings(reader, first, attempt, has_gaps), *_notes(reader, first)]


def _warnings(reader: Reader, first: Attempt, last: Attempt, has_gaps: bool) -> list[Problem]:
    return [
        _on_its_own(with_fixes_tried(reader, last, own), first, last)
        for own in last.problems
        if own.severity != NOTE and not (has_gaps and own.code in _OF_GAPS)
    ]


def _provisional_answer(attempt: Attempt, question: Problem) -> Mapping[str, Any]:
    if question.fixes:
        options = question.fixes[0].options
        return {} if question.code in _NOT_GUESSED and set(options) <= {"column"} else options
    if question.rows and attempt.tables:
        return {"skip_rows": attempt.tables[0].references(question.rows)}
    return {}


def _on_its_own(found: Problem, first: Attempt, attempt: Attempt) -> Problem:
    """The problem's fixes without the marks that only provisional answers had declared."""

    def without_provisional(fix: Fix) -> Fix:
        options = dict(fix.options)
        for name in options.keys() & {"vacant", "not_measured"}:
            said, supposed = (as_list(own.options.get(name)) for own in (first, attempt))
            added = {str(mark) for mark in supposed} - {str(mark).lower() for mark in said}
            options[name] = [mark for mark in options[name] if mark not in added] or options[name]
        return Fix(fix.label, options)

    if attempt is first:
        return found
    return replace(found, fixes=tuple(map(without_provisional, found.fixes)))


def _notes(reader: Reader, attempt: Attempt) -> list[Problem]:
    """Those that have rows or fixes, and then the other lines of the account."""
    own = [with_fixes_tried(reader, attempt, p) for p in attempt.problems if p.severity == NOTE]
    if attempt.result is None:
        lines = [line for table in attempt.tables[:1] for line in table.notes]
    elif reader.kind == "sheet":
        lines = contents_of(attempt.result).draft.notes
    else:
        lines = attempt.result.account.notes
    said = {note.message for note in own}
    return own + [problem(NOTE, "read-as", line) for line in lines if line not in said]
