"""The one door to detection: whatever a recipe already says is obeyed, and never detected."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from stemmap.base.recipe_format import LAYOUT_DECISIONS
from stemmap.io.headers import HeaderTest

Value = TypeVar("Value")


def detected(key: str, detect: Callable[[], Value]) -> Value:
    """Every guess passes through here, so that a test can switch detection off."""
    return detect()


@dataclass(frozen=True)
class Decisions:
    """What a recipe found about the layout and about this file. Reading fills in the rest."""

    layout: dict[str, Any] = field(default_factory=dict)
    file: dict[str, Any] = field(default_factory=dict)

    def _section_for(self, key: str) -> dict[str, Any]:
        return self.layout if key in LAYOUT_DECISIONS else self.file

    def get(self, key: str, default: Any = None) -> Any:
        return self._section_for(key).get(key, default)

    def record(self, key: str, value: Any) -> None:
        self._section_for(key)[key] = value

    def decide(self, key: str, detect: Callable[[], Value]) -> Value:
        home = self._section_for(key)
        if key not in home:
            home[key] = detected(key, detect)
        return home[key]

    def decide_for(self, key: str, column: str, detect: Callable[[], Value]) -> Value:
        """A decision that each column has for itself."""
        own = self._section_for(key).setdefault(key, {})
        if column not in own:
            own[column] = detected(f"{key} of {column}", detect)
        return own[column]

    def part(self, title: str) -> "Decisions":
        """Those of one worksheet or range among several."""
        homes = (self.layout, self.file)
        return Decisions(*(home.setdefault("parts", {}).setdefault(title, {}) for home in homes))


class Choices(NamedTuple):
    """What settles where a table stands: the user's options, then decisions, then its header."""

    options: Mapping[str, Any]
    decisions: Decisions
    is_header: HeaderTest | None

    def part(self, title: str) -> "Choices":
        """Those of one worksheet or range. The only one has no title."""
        return self._replace(decisions=self.decisions.part(title)) if title else self
