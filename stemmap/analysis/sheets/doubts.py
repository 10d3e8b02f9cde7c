"""What should make a reader slow to trust the estimates from a sheet."""

from collections.abc import Callable

from stemmap.analysis.sheets.groups import Group
from stemmap.base.errors import listing, warn
from stemmap.survey.samples import Sample
from stemmap.survey.subsamples import from_points, lacks_radius

FEW_POINTS = 30
HEAVY_CENSORING = 0.5


def warn_of_doubts(groups: list[Group]) -> None:
    """One warning for each doubt, naming the groups it holds for."""
    groups = [group for group in groups if not group.parts]

    def where(test: Callable[[Sample], object], detail: Callable[[Sample], str]) -> str:
        doubted = [group for group in groups if test(group.sample)]
        return listing((f"{g.name}: {detail(g.sample)}".removeprefix(": ") for g in doubted), 4)

    def vacant(sample: Sample) -> str:
        return f"{sample.censored[0]:.0%}"

    if few := where(lambda sample: sample.points < FEW_POINTS, lambda sample: str(sample.points)):
        warn(
            f"Fewer than {FEW_POINTS} points ({few}). Clumping is easily missed with so few, and "
            "the intervals hold less often than they claim."
        )
    if heavy := where(lambda sample: sample.censored[0] > HEAVY_CENSORING, vacant):
        warn(
            f"Over half the searches found no tree ({heavy}), so the estimates lean on their "
            "models. A wider radius would help."
        )
    if unknown := where(lacks_radius, vacant):
        warn(
            f"Some searches found no tree ({unknown}) and the radius is not given. With --radius, "
            "the distance at which the crew gave up, the likelihood fits (nbd-counts, nbd-mle and "
            "poisson-mle) and shen could run too."
        )
    if uncounted := where(_lacks_counts, vacant):
        warn(
            f"Some sectors fell short ({uncounted}) and the sheet does not say how many trees they "
            "held. With a count or a rank column, nbd-counts could use them and be more accurate."
        )


def _lacks_counts(sample: Sample) -> bool:
    part = from_points(sample)
    return part is not None and part.order > 1 and part.counts is None and bool(part.censored[0])
