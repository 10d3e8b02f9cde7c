"""What is doubtful or wrong in a file, as data: where it is, and the options that would cure it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from stemmap.base.errors import StemmapError, remedies_of, warn
from stemmap.base.lists import runs
from stemmap.base.recipe import Recipe, as_arguments, as_flags
from stemmap.base.spelling import option_name

QUESTION, WARNING, NOTE = SEVERITIES = ("question", "warning", "note")

# The options that would help, under the case in which they are right.
SuggestedFixes = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Fix:
    """One answer to a problem, as a change to the recipe.

    Attributes
    ----------
    label : str
        The case in which it is right.
    options : dict
        The reading options that it sets. None takes one out.

    Examples
    --------
    >>> from stemmap import Fix
    >>> fix = Fix("If the search found no tree", {"vacant": ["9999"]})
    >>> fix.flags, fix.arguments
    ('--vacant 9999', "vacant=['9999']")
    """

    label: str
    options: Mapping[str, Any]

    @property
    def flags(self) -> str:
        """The options as they are typed on a command line."""
        return as_flags(self.options)

    @property
    def arguments(self) -> str:
        """The options as they are typed in Python."""
        return as_arguments(self.options)

    def apply(self, recipe: Recipe) -> Recipe:
        """Make the change.

        Parameters
        ----------
        recipe : Recipe
            The one by which the problem was found.

        Returns
        -------
        Recipe

        Examples
        --------
        >>> from stemmap import Fix, Recipe
        >>> Fix("For feet", {"unit": "ft"}).apply(Recipe()).options
        {'unit': 'ft'}
        """
        return recipe.edit(**self.options)

    def __str__(self) -> str:
        steps = [
            f"leave out {option_name(name)}"
            for name, value in self.options.items()
            if value is None
        ]
        if added := [
            option_name(*option) for option in self.options.items() if option[1] is not None
        ]:
            steps.insert(0, f"add {' '.join(added)}")
        return f"{self.label}, {' and '.join(steps)}."


@dataclass(frozen=True)
class Problem:
    """Something that `check` found in a file.

    Attributes
    ----------
    severity : {"question", "warning", "note"}
        The file is not read until each question is answered. A warning deserves a look, and a
        note says what was decided.
    code : str
        A short name for the kind of problem.
    message : str
        The place and the cause.
    rows : tuple
        The rows concerned, as the spreadsheet numbers them: 5, or '5 of "North"' among several
        worksheets or ranges.
    column : str
        The header of the column concerned, or "".
    fixes : tuple of Fix
        The answers to choose from.

    Examples
    --------
    >>> import pandas as pd, stemmap
    >>> rows = pd.DataFrame({"q1": [2, 4], "q2": [5, "cliff"], "q3": [1, 2], "q4": [3, 1]})
    >>> problem = stemmap.check(rows).found[0]
    >>> problem.code, problem.rows, problem.fixes[0].flags
    ('not-a-number', (2,), '--not-measured cliff')
    """

    severity: str
    code: str
    message: str
    rows: tuple[int | str, ...] = ()
    column: str = ""
    fixes: tuple[Fix, ...] = ()

    def __str__(self) -> str:
        return " ".join([self.message, *map(str, self.fixes)])


def problem(
    severity: str,
    code: str,
    message: str,
    fixes: SuggestedFixes | None = None,
    rows: Iterable[Any] = (),
    column: str = "",
) -> Problem:
    numbers = tuple(dict.fromkeys(row if isinstance(row, str) else int(row) for row in rows))
    return Problem(severity, code, message, numbers, column, fixes_of(fixes))


def fixes_of(fixes: SuggestedFixes | None) -> tuple[Fix, ...]:
    return tuple(
        Fix(label, _with_rows_as_ranges(options)) for label, options in (fixes or {}).items()
    )


def _with_rows_as_ranges(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: runs(value) if name in ("skip_rows", "use_rows") and len(value or ()) > 6 else value
        for name, value in options.items()
    }


def refusal(
    code: str,
    message: str,
    fixes: SuggestedFixes | None = None,
    rows: Iterable[Any] = (),
    column: str = "",
) -> StemmapError:
    """A question, as the error that stops the reading."""
    return error_for(problem(QUESTION, code, message, fixes, rows, column))


def doubt(
    code: str,
    message: str,
    fixes: SuggestedFixes | None = None,
    rows: Iterable[Any] = (),
    column: str = "",
) -> None:
    """Give a warning that `check` can list."""
    warn(problem(WARNING, code, message, fixes, rows, column))


def error_for(question: Problem) -> StemmapError:
    error = StemmapError(str(question), *(fix.options for fix in question.fixes))
    vars(error)["_problem"] = question
    return error


def problem_of(error: StemmapError) -> Problem:
    """The question behind an error. One without a code says that the file cannot be used."""
    fixes = tuple(Fix("To go on", options) for options in remedies_of(error))
    return vars(error).get("_problem") or Problem(QUESTION, "unreadable", str(error), fixes=fixes)
