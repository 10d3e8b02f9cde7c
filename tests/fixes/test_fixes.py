"""Every fix that a problem offers removes that problem, typed as it is printed.

A new problem or a new fix needs a small file that draws it, in one of the tables of faults.
"""

import ast
import inspect
import re
import tempfile
import traceback
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import pytest
import typer
from fixes import census_faults, file_faults, offers, row_faults, sheet_faults
from fixes.faults import saved
from printed_commands import words_of

from stemmap import Problem, check
from stemmap.analysis.checking import check as checking
from stemmap.cli.app import app
from stemmap.cli.flags import flags_of

pytestmark = pytest.mark.xdist_group("fixes")

TABLES = {"file": file_faults, "sheet": sheet_faults, "row": row_faults, "census": census_faults}
FAULTS = {
    f"{kind} {name}": fault for kind, own in TABLES.items() for name, fault in own.FAULTS.items()
}
WITHOUT_FIXES = {f"unfixed {name}": own for name, own in row_faults.WITHOUT_FIXES.items()}
COMMAND = typer.main.get_command(app).commands["check"]


class Trial(NamedTuple):
    """A problem as the user is shown it, the lines that made it, and the fixes that failed."""

    problem: Problem
    lines: set[tuple[str, int]]
    failed: list[str]


def check_once(path, tried_code=None, **options):
    """A check that stops at the first question, and tries fixes only for one of this code.

    `estimate` and `describe` print the fixes of a warning untried, so all of those have to work.
    """
    with_fixes_tried = checking.with_fixes_tried

    def tried_if_asked(*given):
        problem = given[-1]
        is_asked = (problem.severity, problem.code) == ("question", tried_code)
        return with_fixes_tried(*given) if is_asked else problem

    with (
        patch.object(checking, "with_fixes_tried", tried_if_asked),
        patch.object(checking, "try_fix", lambda *given: None),
    ):
        return check(path, **options)


@contextmanager
def tracing(code):
    """Yields a list of each problem of this code that is made, with the lines on the stack."""
    made, make = [], Problem.__init__

    def traced(problem, *arguments, **named):
        make(problem, *arguments, **named)
        if problem.code == code:
            stack = traceback.walk_stack(inspect.currentframe())
            made.append((problem, {(frame.f_code.co_filename, line) for frame, line in stack}))

    with patch.object(Problem, "__init__", traced):
        yield made


def as_typed(fix):
    """The options that the command makes of the printed flags."""
    taken_out = {name: None for name, value in fix.options.items() if value is None}
    added = {name: value for name, value in fix.options.items() if value is not None}
    context = COMMAND.make_context("check", ["FILE", *words_of(flags_of(added))])
    with patch("stemmap.check", side_effect=EOFError) as called, pytest.raises(EOFError):
        COMMAND.invoke(context)
    given = called.call_args.kwargs
    return {name: value for name, value in given.items() if value is not None} | taken_out


def is_removed(problem, before, after):
    """A reading that now stops sooner has only hidden it."""
    if (before.ready and not after.ready) or any(own.code == "unreadable" for own in after.found):
        return False
    for later in after.found:
        is_in_place = problem.rows and (later.rows, later.column) == (problem.rows, problem.column)
        if later.code == problem.code and (later.message == problem.message or is_in_place):
            return False
    return True


@cache
def trial_of(name):
    content, options = (FAULTS | WITHOUT_FIXES)[name]
    code = name.split()[1].rstrip(":")
    kind = "census" if name.startswith("census") else "sheet"
    with tempfile.TemporaryDirectory() as folder:
        path = saved(content, Path(folder))
        with tracing(code) as made:
            before = check_once(path, code, **{"kind": kind} | options)
        drawn = [own for own in before.found if own.code == code]
        assert drawn, f"no {code} among:\n{before}"
        problem = max(drawn, key=lambda own: bool(own.fixes))
        failed = []
        for fix in problem.fixes:
            after = check_once(path, recipe=before.recipe.edit(**as_typed(fix)))
            if not is_removed(problem, before, after):
                failed.append(f"{fix.flags} gives:\n{after}")
    lines = next(lines for own, lines in made if own.message in problem.message)
    return Trial(problem, lines, failed)


@pytest.mark.parametrize("name", FAULTS)
def test_each_fix_removes_its_problem(name):
    assert trial_of(name).problem.fixes
    assert trial_of(name).failed == []


@pytest.mark.parametrize("name", WITHOUT_FIXES)
def test_a_row_that_is_a_search_or_a_tree_is_not_offered_for_skipping(name):
    assert trial_of(name).problem.fixes == ()


def untried(found):
    with_fixes = {line for name in FAULTS for line in trial_of(name).lines}
    drawn = with_fixes | {line for name in WITHOUT_FIXES for line in trial_of(name).lines}

    def is_tried(offer):
        lines = {(str(offer.path), line) for line in offer.lines}
        return lines & (with_fixes if offer.has_own else drawn)

    return sorted(str(offer) for offer in found if not is_tried(offer))


def test_every_problem_with_a_fix_has_a_fault_that_draws_it():
    assert untried(offers.offers()) == []


def test_a_new_problem_with_a_fix_would_be_noticed():
    source = 'draft.warn("unit", cause, {"For rods": {"unit": 5}})\ndraft.warn("zero", cause)'
    added = offers.offers({offers.PACKAGE / "new.py": ast.parse(source)})
    assert untried(added) == ["new.py:1 unit"]


def test_every_fix_is_tried_on_some_fault():
    tried = {fix.label for name in FAULTS for fix in trial_of(name).problem.fixes}
    patterns = offers.labels()
    assert len(patterns) > 50
    assert [
        place
        for place, pattern in patterns.items()
        if not any(re.fullmatch(pattern, label) for label in tried)
    ] == []
