"""What a field sheet and a census share while they are read: a table, its roles, and doubts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from stemmap.base.errors import StemmapError, warn
from stemmap.base.problems import NOTE, SuggestedFixes, doubt, problem, refusal
from stemmap.base.types import Mask
from stemmap.io.attempt import Attempt
from stemmap.io.decisions import Decisions
from stemmap.io.roles import Roles
from stemmap.io.table import Table


@dataclass(eq=False, kw_only=True)
class Reading:
    """`table` has the rows that still count, and `notes` the lines that say how they were read."""

    table: Table
    attempt: Attempt
    decisions: Decisions
    roles: Roles = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __contains__(self, role: str) -> bool:
        return bool(self.roles.get(role))

    def declares(self, *roles: str) -> bool:
        """Whether the user named the column of any of these roles, or said that there is none."""
        return any(role in self.attempt.options.get("column", {}) for role in roles)

    def columns(self, *roles: str) -> list[str]:
        return list(dict.fromkeys(c for role in roles for c in self.roles.get(role, [])))

    def without_role(self) -> list[str]:
        taken = self.columns(*self.roles)
        return [column for column in self.table.columns if column not in taken]

    def giving(self, role: str, columns: Iterable[str]) -> dict[str, Any]:
        """The option that gives these columns a role."""
        return {"column": {role: [self.table.name_for(column) for column in columns]}}

    def confirming(self, label: str, rows: Sequence[Any]) -> dict[str, dict[str, Any]]:
        return {label: {"use_rows": self.table.references(rows)}}

    def confirmed(self) -> Mask:
        """The rows that the user wants read as they are typed, whatever they look like."""
        return self.table.listed(self.attempt.options.get("use_rows", ()))

    def refusal(
        self,
        code: str,
        cause: str,
        fixes: SuggestedFixes | None = None,
        rows: Any = (),
        column: str = "",
    ) -> StemmapError:
        """A question, which stops the reading when it is raised."""
        return refusal(code, f"{self.table.name}: {cause}", fixes, self.table.labels(rows), column)

    def warn(
        self,
        code: str,
        cause: str,
        fixes: SuggestedFixes | None = None,
        rows: Any = (),
        column: str = "",
    ) -> None:
        doubt(code, f"{self.table.name}: {cause}", fixes, self.table.labels(rows), column)

    def note(
        self,
        code: str,
        message: str,
        fixes: SuggestedFixes | None = None,
        rows: Any = (),
        column: str = "",
    ) -> None:
        """A line of the summary that has rows to show, or a way to overrule it."""
        self.notes.append(message)
        warn(problem(NOTE, code, message, fixes, self.table.labels(rows), column))
