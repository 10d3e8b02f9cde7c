"""The account of a census while it is being read."""

from collections import Counter
from dataclasses import dataclass, field

from stemmap.base.errors import StemmapError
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

    def remark(self, message: str, share: float) -> None:
        """A note or, if it concerns more than a few of the trees, a warning."""
        if share > 0:
            (self.warnings if share > TOLERATED_SHARE else self.notes).append(message)

    def account(self) -> Account:
        return Account(
            read=self.read,
            kept=self.read - self.left_out.total(),
            window_inferred=self.window_inferred,
            notes=tuple(self.notes),
            warnings=tuple(self.warnings),
            **self.left_out,
        )
