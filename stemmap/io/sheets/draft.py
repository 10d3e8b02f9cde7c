"""A sheet on its way through the stages, and how a stage questions it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, quoted
from stemmap.base.problems import SuggestedFixes, refusal
from stemmap.base.types import Integers, Mask
from stemmap.io.reading import Reading
from stemmap.io.sheets.settings import Settings
from stemmap.io.sheets.vocabulary import DITTO_MARKS, FAILED_FORMULA, Series
from stemmap.io.table import WORKSHEET
from stemmap.io.words import SOURCE_ROW

NO_TREE = "no tree"
_FAILED = re.compile(FAILED_FORMULA)
_BLANKS = {"", *DITTO_MARKS}

# The options that would help, under the case in which they are right.
Offers = dict[str, dict[str, Any]]


def _first_spellings(typed: list[str]) -> list[str | None]:
    """For each name the first that differs only in case or spacing, and None for a blank."""
    first: dict[str, str] = {}
    names: list[str | None] = []
    for name in typed:
        if name.endswith(".0") and name[:-2].isdigit():
            name = name[:-2]
        key = " ".join(name.lower().rstrip(".").split())
        names.append(None if name.lower() in _BLANKS else first.setdefault(key, name))
    return names


def is_mark(cells: pd.Series, marks: Sequence[str]) -> Mask:
    """Which cells are one of the marks: a word in any case, or a number however it is written."""
    position, distinct = pd.factorize(cells)
    numbers = {_parse_number(mark) for mark in marks} - {None}

    def matches(cell: str) -> bool:
        # The command line splits a mark at its commas.
        if "," in cell and re.search(r"[^\W\d_],", cell):
            return cell in marks or all(part.strip() in marks for part in cell.split(","))
        return cell in marks or (bool(numbers) and _parse_number(cell.replace(",", ".")) in numbers)

    return np.array([matches(cell.lower()) for cell in distinct.tolist()], bool)[position]


def _parse_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def codes(names: pd.DataFrame) -> Integers:
    """A number for each distinct row, in order of appearance."""
    numbers = np.zeros(len(names), np.int64)
    for _, cells in names.items():
        own, values = pd.factorize(cells, use_na_sentinel=False)
        numbers = pd.factorize(numbers * len(values) + own)[0]
    return numbers


@dataclass(eq=False, kw_only=True)
class Draft(Reading):
    """What is known so far. A wide sheet has a `series` of distances, one for each sector."""

    settings: Settings
    series: Series | None = None
    protocol: str = ""
    # Whether a point has a row for every tree that was counted there.
    is_list: bool = False
    # A sheet that names its own protocol spells out every vacancy.
    strict: bool = False
    used: dict[str, list[str]] = field(default_factory=dict)
    units: list[str] = field(default_factory=list)
    # The rows that stand for points which the file lacks, and which had no tree.
    added_rows: list[int] = field(default_factory=list)
    # The share of the searches that have no row, and count as vacant.
    share_implied: float = 0.0
    # For each column of sizes, a row for each stem: its column of distances and its diameter in cm.
    stems: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def is_tidy(self) -> bool:
        """Whether `check` wrote this sheet, so that its questions have been answered."""
        return SOURCE_ROW in self.table.cells and "protocol" in self.table.cells

    def declares(self, *roles: str) -> bool:
        return any(role in self.settings.column for role in roles)

    def use(self, role: str) -> list[str]:
        """The role's columns, which from now on count as read."""
        if role in self:
            self.used[role] = self.columns(role)
        return self.columns(role)

    def says(self, column: str, pattern: str) -> Mask:
        """Which cells hold the pattern, in any case."""
        return self.table.text(column).str.lower().str.contains(pattern).to_numpy(bool)

    def marked(self, marks: Sequence[str], *columns: str) -> Mask:
        """The rows that have one of the marks in any of the columns."""
        found = np.zeros(len(self.table), bool)
        for column in columns:
            found |= is_mark(self.table.text(column), marks)
        return found

    def filled_down(self) -> pd.DataFrame:
        """The text of every column, in which an empty cell has what last stood above it."""
        return self.table.texts().replace("", None).ffill()

    def one(self, role: str) -> str | None:
        first, *others = columns = self.use(role) or [""]
        if any(not self.table.text(other).equals(self.table.text(first)) for other in others):
            names = [self.table.name_for(column) for column in columns[:4]]
            fixes = {f'For "{name}"': {"column": {role: name}} for name in names}
            cause = f"several columns could be the {role}: {quoted(columns)}."
            raise self.refusal("several-columns", cause, fixes, column=first)
        return first or None

    def names(self, column: str) -> pd.Series:
        """A column of names, each of which holds until the next. Case does not tell them apart."""
        text = self.table.text(column)
        position, distinct = pd.factorize(text)
        typed = distinct.tolist()
        is_error = np.array([_FAILED.fullmatch(name) is not None for name in typed], bool)
        self.refuse_rows("formula-error", is_error[position], "is a formula's error.", column)
        spelled_alike = pd.array(_first_spellings(typed), text.dtype)
        names = pd.Series(spelled_alike.take(position), text.index, name=column)
        if names.hasnans:
            names = names.groupby(self.table.cells.get(WORKSHEET, np.zeros(len(names)))).ffill()
            self.refuse_rows("name-missing", names.isna(), "names nothing.", column)
        return names

    def marking(self, marks: Sequence[str], what: str = "it") -> Offers:
        """The two things that a mark may mean."""
        return {
            f"If {what} was not measured": self.lost_too(*marks),
            "If the search found no tree": self.vacant_too(*marks),
        }

    def vacant_too(self, *marks: str) -> dict[str, Any]:
        return {"vacant": [*self.settings.vacant, *marks]}

    def lost_too(self, *marks: str) -> dict[str, Any]:
        return {"not_measured": [*self.settings.not_measured, *marks]}

    def leaving_out(self, column: str, values: Iterable[str]) -> dict[str, Any]:
        """The options that leave the trees with these values out of a list, but not their plots."""
        name = self.table.name_for(column)
        roles = ["status", "species"] if column in self.columns("species") else ["status"]
        replaced = dict.fromkeys(values, NO_TREE)
        return {"column": dict.fromkeys(roles, name), "replace": {name: replaced}}

    def skipping(self, rows: Sequence[Any]) -> Offers:
        """The way that sets rows aside, unless the searches in them would become vacancies."""
        sectors = self.table.cells.loc[rows, self.columns("sector", "rank")].fillna("")
        is_a_search = (sectors != "").any(axis=None) if sectors.size else self.series is None
        return {} if is_a_search else self.table.skipping(rows)

    def conflict(self, cause: str, option: str) -> StemmapError:
        """The refusal of an option that the sheet contradicts."""
        return self.refusal("design-differs", cause, {"To go by the sheet": {option: None}})

    def set_aside(self, flagged: Mask, reason: str) -> list[int]:
        """Record why these rows are not read, and give their numbers."""
        rows = self.rows(flagged)
        self.attempt.set_aside |= dict.fromkeys(self.table.labels(rows), reason)
        return rows

    def rows(self, flagged: Any) -> list[int]:
        """The file's numbers for the rows flagged in a mask, which may have several columns."""
        anywhere = np.asarray(flagged, bool).reshape(len(self.table), -1).any(axis=1)
        return list(self.table.cells.index[anywhere]) if anywhere.any() else []

    def refuse_rows(
        self,
        code: str,
        flagged: Any,
        fault: str,
        column: str = "",
        fixes: SuggestedFixes | None = None,
    ) -> None:
        """Refuse the rows that are flagged, quoting the first one's cell of `column`."""
        if not (rows := self.rows(flagged)):
            return
        cell = f': {column} "{self.table.text(column)[rows[0]][:60]}"' if column else ""
        cause = f"{self.table.where(rows[0])}{cell} {fault}"
        if not fixes:
            cause = f"{cause} {self.table.how_to_correct(rows[0], column)}".strip()
            fixes = self.skipping(rows)
        raise refusal(code, cause, fixes, self.table.labels(rows), column)
