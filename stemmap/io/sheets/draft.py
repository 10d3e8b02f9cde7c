"""A sheet on its way through the stages, and how a stage refuses it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, quoted, warn
from stemmap.base.lists import as_list
from stemmap.base.spelling import spelled
from stemmap.base.types import Mask
from stemmap.io.sheets.settings import Settings
from stemmap.io.sheets.vocabulary import DITTO_MARKS, FAILED_FORMULA, WORKSHEET, Series
from stemmap.io.tables import Table

# The options that would help, under the case in which they are right.
Ways = Mapping[str, Mapping[str, object]]


def advice(ways: Ways | None) -> str:
    def step(name: str, value: object) -> str:
        return f"leave out {spelled(name)}" if value is None else f"add {spelled(name, value)}"

    steps = {case: [step(*option) for option in way.items()] for case, way in (ways or {}).items()}
    return "".join(f" {case}, {' and '.join(each)}." for case, each in steps.items())


def refusal(cause: str, ways: Ways | None = None) -> StemmapError:
    return StemmapError(cause + advice(ways), *(ways or {}).values())


def _columns_in(way: Mapping[str, Any]) -> list[str]:
    return [name for names in way.get("column", {}).values() for name in as_list(names)]


@dataclass(eq=False)
class Draft:
    """What is known so far. A wide sheet has a `series` of distances, one for each sector."""

    table: Table
    settings: Settings
    roles: dict[str, list[str]] = field(default_factory=dict)
    series: Series | None = None
    protocol: str = ""
    # A sheet that names its own protocol spells out every vacancy.
    strict: bool = False
    used: dict[str, list[str]] = field(default_factory=dict)
    units: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[tuple[str, Ways]] = field(default_factory=list)

    def __contains__(self, role: str) -> bool:
        return bool(self.roles.get(role))

    def declares(self, *roles: str) -> bool:
        return any(role in self.settings.column for role in roles)

    def peek(self, *roles: str) -> list[str]:
        return list(dict.fromkeys(c for role in roles for c in self.roles.get(role, [])))

    def use(self, role: str) -> list[str]:
        """The role's columns, which from now on count as read."""
        if role in self:
            self.used[role] = self.peek(role)
        return self.peek(role)

    def says(self, column: str, pattern: str) -> Mask:
        """Which cells hold the pattern, in any case."""
        return self.table.text(column).str.lower().str.contains(pattern).to_numpy(bool)

    def without_role(self) -> list[str]:
        return [column for column in self.table.columns if column not in self.peek(*self.roles)]

    def one(self, role: str) -> str | None:
        first, *others = columns = self.use(role) or [""]
        if any(not self.table.text(other).equals(self.table.text(first)) for other in others):
            ways = {f'For "{name}"': {"column": {role: name}} for name in columns[:4]}
            raise self.refusal(f"several columns could be the {role}: {quoted(columns)}.", ways)
        return first or None

    def names(self, column: str) -> pd.Series:
        """A column of names, each of which holds until the next. Case does not tell them apart."""
        names = self.table.text(column)
        self.refuse_rows(names.str.fullmatch(FAILED_FORMULA), "is a formula's error.", column)
        names = names.mask(names.str.lower().isin(["", *DITTO_MARKS]))
        names = names.groupby(self.table.cells.get(WORKSHEET, np.zeros(len(names)))).ffill()
        self.refuse_rows(names.isna(), f'has an empty "{column}". Fill it in.')
        names = names.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
        alike = pd.factorize(
            names.str.lower().str.rstrip(".").str.replace(r"\s+", " ", regex=True)
        )[0]
        return names.iloc[np.unique(alike, return_index=True)[1][alike]].set_axis(names.index)

    def marking(self, marks: Sequence[str], what: str = "it") -> Ways:
        """The two things that a mark may mean, each added to the marks already declared."""
        vacant, lost = self.settings.vacant, self.settings.not_measured
        return {
            f"If {what} was not measured": {"not_measured": [*lost, *marks]},
            "If the search found no tree": {"vacant": [*vacant, *marks]},
        }

    def vacant_too(self, mark: str) -> dict[str, object]:
        return {"vacant": [*self.settings.vacant, mark]}

    def refusal(self, cause: str, ways: Ways | None = None) -> StemmapError:
        # No option can choose between columns with the same header.
        offered = [name for way in (ways or {}).values() for name in _columns_in(way)]
        if twice := [name.strip() for name in offered if f"{name.strip()} " in self.table.columns]:
            cure = "rename them or, if tables stand side by side, put one under another"
            cause, ways = f'{cause} "{twice[0]}" heads several columns: {cure}.', None
        return refusal(f"{self.table.name}: {cause}", ways)

    def warn(self, doubt: str, ways: Ways | None = None) -> None:
        warn(f"{self.table.name}: {doubt}{advice(ways)}")

    def rows(self, flagged: Any) -> list[int]:
        """The file's numbers for the rows flagged in a mask, which may have several columns."""
        anywhere = np.asarray(flagged, bool).reshape(len(self.table), -1).any(axis=1)
        return list(self.table.cells.index[anywhere])

    def refuse_rows(
        self, flagged: Any, fault: str, column: str = "", ways: Ways | None = None
    ) -> None:
        """Refuse the first row that is flagged, quoting its cell of `column`."""
        if rows := self.rows(flagged):
            cell = f': {column} "{self.table.text(column)[rows[0]][:60]}"' if column else ""
            raise refusal(f"{self.table.where(rows[0])}{cell} {fault}", ways)
