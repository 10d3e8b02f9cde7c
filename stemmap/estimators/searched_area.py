"""Estimators that divide the trees found by the area searched for them."""

from stemmap.base.types import Floats
from stemmap.estimators.delta import from_means
from stemmap.estimators.estimates import Estimates, allowing_no_trees
from stemmap.estimators.estimator import Entry, PlotStyle
from stemmap.survey.samples import ChainSample, PlotSample, TransectSample


def fixed_area(sample: PlotSample) -> Estimates:
    """The count in a circle: it needs no model, so it is the yardstick for distance methods."""
    estimates = from_means(lambda trees, area: trees / area, sample.counts, sample.areas)
    return allowing_no_trees(estimates, estimates.density == 0, sample.areas.sum(axis=1))


def transect(sample: TransectSample) -> Estimates:
    """Parker's variable-area transect."""
    return _until_found(sample.order, sample.lengths * sample.strip_width)


def kendall_moran(sample: ChainSample) -> Estimates:
    return _until_found(sample.order, sample.areas)


def _until_found(trees: int, areas: Floats) -> Estimates:
    """A search that stops at a tree has found one too many for its area, over the whole survey."""
    return from_means(lambda area: (trees - 1 / areas.shape[1]) / area, areas)


_OF_ITS_PROTOCOL = "it is the estimator of this protocol"

ENTRIES = [
    Entry(
        "fixed-area",
        fixed_area,
        protocol="fixed-area",
        source="Magnussen 2008",
        formula="trees counted / area of the circles",
        censored_form=True,
        remark="The circle has the search radius if there is one, and else holds k trees on "
        "average. Any part of it outside the window is left out of the area.",
        preference=50,
        merit="a count in plots assumes nothing about the pattern",
        look=PlotStyle("d", "#1d2521"),
    ),
    Entry(
        "transect",
        transect,
        protocol="transect",
        source="Parker 1979; Magnussen 2008",
        formula="(nk − 1) / (w Σ Lₖ), for strips of width w and length L",
        remark="Each strip has a random heading, and is 10 m wide by default.",
        assumes_random=True,
        preference=50,
        merit=_OF_ITS_PROTOCOL,
        look=PlotStyle("s", "#EE3377"),
    ),
    Entry(
        "kendall-moran",
        kendall_moran,
        protocol="chain",
        source="Kendall and Moran 1963; Magnussen 2008",
        formula="(nk − 1) / Σ area of the union of the k discs searched",
        remark="Magnussen's KM. The chain runs from the point to its nearest tree, and on to the "
        "nearest tree not yet visited. The union's area is exact.",
        assumes_random=True,
        preference=50,
        merit=_OF_ITS_PROTOCOL,
        look=PlotStyle("p", "#8C510A"),
    ),
]
