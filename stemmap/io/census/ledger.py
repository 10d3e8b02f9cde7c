"""The account of a census while it is being read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from stemmap.base.errors import StemmapError, which_rows
from stemmap.base.types import Mask
from stemmap.maps.account import Account

# A loss of trees beyond this share is worth a warning: it shows in a published density.
TOLERATED_SHARE = 0.01


@dataclass
class Ledger:
    name: str
    read: int
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    window_inferred: bool = False

    def keep(self, rows: Mask, otherwise: str) -> Mask:
        """Count the rows that fail under a field of `Account`, and hand the mask back."""
        self.left_out[otherwise] += int((~rows).sum())
        if not rows.any():
            raise StemmapError(f"{self.name} has no tree to map: {self.account().summary()}.")
        return rows

    def remark(self, message: str, rows: Sequence[int], among: int) -> None:
        """A note on these rows, if any, or a warning if they are more than a few of `among`."""
        if len(rows):
            serious = len(rows) > TOLERATED_SHARE * among
            (self.warnings if serious else self.notes).append(f"{message}: {which_rows(rows)}.")

    def account(self) -> Account:
        left_out: dict[str, Any] = dict(self.left_out)
        return Account(
            read=self.read,
            kept=self.read - self.left_out.total(),
            window_inferred=self.window_inferred,
            notes=tuple(self.notes),
            warnings=tuple(self.warnings),
            **left_out,
        )
