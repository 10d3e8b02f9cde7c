"""Which estimator to report. Sheets, stand tables and plans all follow this one choice."""

from collections.abc import Mapping, Sequence
from typing import Any

from stemmap.estimators.estimator import Entry
from stemmap.survey.samples import STAND

# With fewer points in a whole stand, allowing for clumping adds more error than it takes away.
_FEW_POINTS = 8


def preferred(entries: Sequence[Entry], survey: Any) -> list[Entry]:
    """Those that are ever recommended, best first, less any that is biased on a random pattern.

    `survey` is a design or a sample in sectors, or None for a survey that has none.
    """
    order = getattr(survey, "order", 1)

    is_small_stand = getattr(survey, "population", None) == STAND and survey.points < _FEW_POINTS

    def place(entry: Entry) -> tuple[bool, int]:
        loses = bool(survey and entry.loses and entry.loses(survey))
        return loses or (is_small_stand and not entry.assumes_random), entry.preference or 0

    def is_fit(entry: Entry) -> bool:
        by_order = isinstance(entry.random, dict) and entry.protocol == "sectors"
        return not by_order or entry.random.get(order) == 1  # type: ignore[union-attr]

    known = [entry for entry in entries if entry.preference is not None and is_fit(entry)]
    return sorted(known, key=place)


def recommend(entries: Sequence[Entry], estimated: Mapping[str, int], survey: Any) -> Entry | None:
    """One estimator for a whole sheet, so that its groups can be compared.

    `estimated` counts, for each estimator, the groups that it gave a density for.
    """
    ran = [entry for entry in entries if estimated.get(entry.name)]
    return max(preferred(ran, survey) or ran[:1], key=lambda e: estimated[e.name], default=None)
