"""A census on its way to a map, with the account of its rows."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pyproj import CRS

from stemmap.base.errors import StemmapError, holding_warnings, warn, which_rows
from stemmap.base.problems import NOTE, WARNING, SuggestedFixes, doubt, refusal
from stemmap.base.types import Floats, Integers, Mask
from stemmap.io.attempt import as_problems
from stemmap.io.reading import Reading
from stemmap.io.windows import Window
from stemmap.maps.account import REASONS, Account

# A loss of trees beyond this share is worth a warning: it shows in a published density.
TOLERATED_SHARE = 0.01

Value = TypeVar("Value")


@dataclass(eq=False, kw_only=True)
class Census(Reading):
    """Beside the roles that a user can give are "stem", "positions" and those of wide.py."""

    # What the file itself states.
    own_crs: CRS | None = None
    own_window: Window | None = None
    own_unit: str | None = None
    # The user's window or the preset's, and the values to keep in each column.
    window: Window | None = None
    keep: dict[str, list[str]] = field(default_factory=dict)
    # For each row of the table, as they become known: x, y, dbh, basal_area and species.
    trees: pd.DataFrame = field(default_factory=pd.DataFrame)
    # For each row that was read, why it was left out, or NaN.
    reasons: pd.Series = field(default_factory=pd.Series)

    def __len__(self) -> int:
        return len(self.table)

    @property
    def options(self) -> dict[str, Any]:
        return self.attempt.options

    @property
    def rows(self) -> pd.Index:
        """The numbers, in the file, of the rows that still count."""
        return self.table.cells.index

    @property
    def xy(self) -> Floats:
        return self.trees[["x", "y"]].to_numpy()

    @property
    def sizes(self) -> list[str]:
        return self.columns("dbh") or self.columns("girth")

    @property
    def is_polar(self) -> bool:
        return self.columns("positions") == self.columns("azimuth", "distance")

    def filled(self, role: str) -> list[str]:
        """A database export has all its columns, whether or not the site filled them in."""
        return [column for column in self.columns(role) if not self.table.missing(column).all()]

    def in_table(self, names: Iterable[str]) -> list[str]:
        """The columns that a recipe names, as this table spells them."""
        return [name if name in self.table.cells else self.table.column(name) for name in names]

    def loose_numbers(self, column: str) -> Floats:
        """For evidence, and for rows that do not count: NaN for whatever is not a number."""
        try:
            return self.table.numbers(column)
        except StemmapError:
            digits = self.table.text(column).str.replace(",", ".")
            numbers = pd.to_numeric(digits, errors="coerce").to_numpy(float, na_value=np.nan)
            return np.where(np.isfinite(numbers), numbers, np.nan)

    def groups(self, *columns: str) -> Integers:
        """A number for each row, from 0 up, which the rows that agree in these columns share."""
        cells, text = self.table.cells, self.table.text
        keys = {c: cells[c] if cells[c].dtype.kind in "fiu" else text(c) for c in columns}
        return pd.DataFrame(keys).groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()

    def part(self, rows: Mask) -> "Census":
        """Some of the rows, to look at. The others still count."""
        return replace(self, table=self.table.select(rows), trees=self.trees[rows])

    def open_account(self) -> None:
        self.trees = pd.DataFrame(index=self.rows)
        self.reasons = pd.Series(index=self.rows, dtype=pd.CategoricalDtype(list(REASONS)))

    def leave_out(self, rows: Mask, reason: str) -> None:
        """The reason is a field of `Account`."""
        self.reasons.loc[self.rows[rows]] = reason
        if rows.all():
            raise self.refusal("no-trees", f"there is no tree to map: {self.account().summary()}.")
        self.table, self.trees = self.table.select(~rows), self.trees[~rows]

    def account(self, **other_fields: Any) -> Account:
        left_out: dict[str, Any] = self.reasons.value_counts().to_dict()
        read, kept = len(self.reasons), len(self.reasons) - sum(left_out.values())
        notes = tuple(dict.fromkeys(self.notes))
        return Account(read=read, kept=kept, notes=notes, **left_out, **other_fields)

    def refusal_at(
        self, code: str, cause: str, fixes: SuggestedFixes | None, rows: pd.Index, column: str = ""
    ) -> StemmapError:
        """A question that starts with the first of its rows."""
        message = f"{self.table.where(rows[0])}: {cause}"
        return refusal(code, message, fixes, self.table.labels(rows), column)

    def remark(
        self,
        code: str,
        message: str,
        rows: pd.Index,
        fixes: SuggestedFixes | None = None,
        tolerated: float = TOLERATED_SHARE,
    ) -> None:
        """A note on these rows, if any, or a warning if they are more than the tolerated share."""
        if len(rows):
            say = self.warn if len(rows) / len(self) > tolerated else self.note
            say(code, f"{message}: {which_rows(rows)}.", fixes, rows)

    def decide(self, key: str, detect: Callable[[], Value], column: str = "") -> Value:
        """What was said in making a decision is kept with it, and said again when it is obeyed."""
        name, decisions = f"{key} {column}".strip(), self.decisions
        known, remarked = decisions.get(key), decisions.get("remarked", {})
        if known is not None and (not column or column in known):
            for severity, *code, message in (own for own in remarked.get(name, []) if own[1:]):
                if severity == NOTE:
                    self.notes.append(message)
                else:
                    doubt("".join(code), message)
            return known[column] if column else known
        earlier = len(self.notes)
        with recording_problems() as held:
            if column:
                value = decisions.decide_for(key, column, detect)
            else:
                value = decisions.decide(key, detect)
        said = [[NOTE, note] for note in self.notes[earlier:]]
        said += [[WARNING, p.code, str(p)] for p in as_problems(held) if p.severity == WARNING]
        if said:
            decisions.record("remarked", remarked | {name: said})
        return value


@contextmanager
def recording_problems() -> Iterator[list[Any]]:
    """They are passed on as usual, and also kept."""
    held: list[Any] = []
    try:
        with holding_warnings() as held:
            yield held
    finally:
        for problem in held:
            warn(problem)
