"""The account of a census while it is being read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from stemmap.base.errors import warn, which_rows
from stemmap.base.problems import NOTE, WARNING, Problem, SuggestedFixes, problem, refusal
from stemmap.base.types import Mask
from stemmap.io.decisions import Decisions
from stemmap.io.table import Table
from stemmap.maps.account import REASONS, Account

# A loss of trees beyond this share is worth a warning: it shows in a published density.
TOLERATED_SHARE = 0.01

Value = TypeVar("Value")
Rows = TypeVar("Rows", Table, pd.DataFrame)


@dataclass
class Ledger:
    name: str
    rows: pd.Index
    notes: list[str] = field(default_factory=list)
    decisions: Decisions = field(default_factory=Decisions)
    warnings: list[Problem] = field(default_factory=list)
    window_inferred: bool = False

    def __post_init__(self) -> None:
        self._reasons = np.full(len(self.rows), -1, np.int8)

    def keep(self, rows: Rows, passing: Mask, otherwise: str) -> Rows:
        """The rows that pass. The others are entered under a field of `Account`."""
        numbers = rows.cells.index if isinstance(rows, Table) else rows.index
        self._reasons[self.rows.get_indexer(numbers[~passing])] = list(REASONS).index(otherwise)
        if not passing.any():
            raise refusal(
                "no-trees", f"{self.name} has no tree to map: {self.account().summary()}."
            )
        return rows.select(passing) if isinstance(rows, Table) else rows[passing]

    def warn(
        self,
        code: str,
        message: str,
        ways: SuggestedFixes | None = None,
        rows: Any = (),
        column: str = "",
    ) -> None:
        self.warnings.append(problem(WARNING, code, message, ways, rows, column))

    def remark(
        self,
        code: str,
        message: str,
        rows: Sequence[int],
        among: int,
        ways: SuggestedFixes | None = None,
    ) -> None:
        """A note on these rows, if any, or a warning if they are more than a few of `among`."""
        if not len(rows):
            return
        message = f"{message}: {which_rows(rows)}."
        if len(rows) > TOLERATED_SHARE * among:
            self.warn(code, message, ways, rows)
        else:
            self.notes.append(message)
            warn(problem(NOTE, code, message, ways, rows))

    def decide(self, key: str, detect: Callable[[], Value], column: str = "") -> Value:
        """What was said in making a decision is kept with it, and said again when it is obeyed."""
        name, remarked = f"{key} {column}".strip(), self.decisions.get("remarked", {})
        known = self.decisions.get(key)
        if known is not None and (not column or column in known):
            for severity, *code, message in (own for own in remarked.get(name, []) if own[1:]):
                if severity == NOTE:
                    self.notes.append(message)
                else:
                    self.warn("".join(code), message)
            return known[column] if column else known
        notes, warnings = len(self.notes), len(self.warnings)
        decisions = self.decisions
        value = (
            decisions.decide_for(key, column, detect) if column else decisions.decide(key, detect)
        )
        said = [[NOTE, note] for note in self.notes[notes:]]
        said += [[WARNING, own.code, str(own)] for own in self.warnings[warnings:]]
        if said:
            self.decisions.record("remarked", self.decisions.get("remarked", {}) | {name: said})
        return value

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
            warnings=tuple(dict.fromkeys(map(str, self.warnings))),
            **left_out,
        )
