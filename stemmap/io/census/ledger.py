"""The account of a census while it is being read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, which_rows
from stemmap.base.types import Mask
from stemmap.io.tables import Table
from stemmap.maps.account import REASONS, Account

# A loss of trees beyond this share is worth a warning: it shows in a published density.
TOLERATED_SHARE = 0.01

Rows = TypeVar("Rows", Table, pd.DataFrame)


@dataclass
class Ledger:
    name: str
    rows: pd.Index
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    window_inferred: bool = False

    def __post_init__(self) -> None:
        self._reasons = np.full(len(self.rows), -1, np.int8)

    def keep(self, rows: Rows, passing: Mask, otherwise: str) -> Rows:
        """The rows that pass. The others are entered under a field of `Account`."""
        numbers = rows.cells.index if isinstance(rows, Table) else rows.index
        self._reasons[self.rows.get_indexer(numbers[~passing])] = list(REASONS).index(otherwise)
        if not passing.any():
            raise StemmapError(f"{self.name} has no tree to map: {self.account().summary()}.")
        return rows.select(passing) if isinstance(rows, Table) else rows[passing]

    def remark(self, message: str, rows: Sequence[int], among: int) -> None:
        """A note on these rows, if any, or a warning if they are more than a few of `among`."""
        if len(rows):
            serious = len(rows) > TOLERATED_SHARE * among
            (self.warnings if serious else self.notes).append(f"{message}: {which_rows(rows)}.")

    def left_out(self) -> pd.Series:
        reasons = pd.Categorical.from_codes(self._reasons, list(REASONS))
        return pd.Series(reasons, self.rows.rename("row"), name="reason").dropna()

    def account(self) -> Account:
        left_out: dict[str, Any] = self.left_out().value_counts().to_dict()
        return Account(
            read=len(self.rows),
            kept=len(self.rows) - sum(left_out.values()),
            window_inferred=self.window_inferred,
            notes=tuple(dict.fromkeys(self.notes)),
            warnings=tuple(dict.fromkeys(self.warnings)),
            **left_out,
        )
