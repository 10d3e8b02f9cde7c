"""Warnings of few points, many vacant searches, and a missing radius or counts."""

from collections.abc import Callable

from stemmap.analysis.sheets.groups import Group
from stemmap.base.errors import listing, warn
from stemmap.base.spelling import option_name
from stemmap.estimators.estimator import Entry
from stemmap.survey.samples import Sample
from stemmap.survey.subsamples import from_points, lacks_radius

FEW_POINTS = 30
HEAVY_CENSORING = 0.5


def warn_of_doubts(groups: list[Group], recommended: Entry | None) -> None:
    """One warning for each doubt, naming the groups it holds for."""
    groups = [group for group in groups if not group.parts]
    order = getattr(from_points(groups[0].sample), "order", 1)
    fell_short = "found no tree" if order == 1 else f"found fewer than {order} trees"
    # Above order 1, the count of a sector that fell short is a measurement like any other.
    uses_counts = order > 1 and recommended is not None and recommended.uses_counts

    def where(test: Callable[[Sample], object], detail: Callable[[Sample], str]) -> str:
        doubted = [group for group in groups if test(group.sample)]
        return listing((f"{g.name}: {detail(g.sample)}".removeprefix(": ") for g in doubted), 4)

    def vacant(sample: Sample) -> str:
        return f"{sample.censored[0]:.0%}"

    few = where(lambda sample: sample.points < FEW_POINTS, lambda sample: str(sample.points))
    if few:
        warn(
            f"Fewer than {FEW_POINTS} points ({few}). Clumping is easily missed with so few, and "
            "the intervals hold less often than they claim."
        )
    heavy = where(lambda sample: sample.censored[0] > HEAVY_CENSORING, vacant)
    if heavy and not uses_counts:
        remedy = "A wider radius" if order == 1 else "Using the counts of those trees"
        warn(
            f"Over half the searches {fell_short} ({heavy}), so the estimates lean on their "
            f"models. {remedy} would help."
        )
    unknown = where(lacks_radius, vacant)
    if unknown:
        warn(
            f"Some searches {fell_short} ({unknown}) and the radius is not given. Give the "
            f"distance at which the crew gave up with {option_name('radius')}: "
            "most estimators need it."
        )
    uncounted = where(_lacks_counts, vacant)
    if uncounted:
        warn(
            f"Some sectors fell short ({uncounted}) and the sheet does not say how many trees they "
            "held. With a count or a rank column, the estimate would be more accurate."
        )


def _lacks_counts(sample: Sample) -> bool:
    part = from_points(sample)
    return part is not None and part.order > 1 and part.counts is None and bool(part.censored[0])
