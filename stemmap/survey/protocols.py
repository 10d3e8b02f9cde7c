"""The field protocols: what each measures, what that costs, and which follow from which."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stemmap.base.errors import StemmapError, listing, suggestion
from stemmap.survey.samples import (
    BatchelerSample,
    ChainSample,
    NearestSample,
    NeighbourSample,
    PairedSample,
    PlotSample,
    Sample,
    SectorSample,
    TransectSample,
    TreeSample,
    TSquareSample,
)


@dataclass(frozen=True)
class Protocol:
    measures: str
    # The distances measured at each stop, given k = sectors × order.
    distances: Callable[[int], int] = lambda k: k
    stops: int = 1
    # Whether the search can be given up at a radius.
    takes_radius: bool = True


PROTOCOLS = {
    "sectors": Protocol("point to the ℓ-th tree in each sector"),
    "tree-to-tree": Protocol("tree to its ℓ-th neighbour in each sector"),
    "points-and-trees": Protocol("sectors around points and around trees", stops=2),
    "kth-tree": Protocol("point to the k-th tree"),
    "k-tree": Protocol("point to each of the k nearest trees"),
    "k-tree-plus-one": Protocol("point to the k-th tree and the next", lambda k: k + 1),
    "two-tree": Protocol("point to the two nearest trees", lambda k: 2),
    "closest-tree": Protocol("point to the nearest tree", lambda k: 1),
    "angle": Protocol("point to the nearest tree in each of k sectors"),
    "fixed-area": Protocol("count of the trees in a circle"),
    "transect": Protocol("length of a strip to its k-th tree", takes_radius=False),
    "chain": Protocol("chain of k nearest neighbours, with bearings", takes_radius=False),
    "t-square": Protocol(
        "point to the k-th tree, and on to its k-th neighbour facing away",
        lambda k: 2 * k,
        takes_radius=False,
    ),
    "closest-t-square": Protocol(
        "point to the nearest tree, and on to its neighbour facing away",
        lambda k: 2,
        takes_radius=False,
    ),
    "neighbour": Protocol(
        "point to the k-th tree, and on to its k-th neighbour", lambda k: 2 * k, takes_radius=False
    ),
    "batcheler": Protocol("point to tree, to its neighbour, to the next neighbour", lambda k: 3),
}


def protocol_named(name: str) -> Protocol:
    if name not in PROTOCOLS:
        raise StemmapError(
            f'There is no protocol "{name}".{suggestion(name, PROTOCOLS)} '
            f"The protocols are {listing(PROTOCOLS, len(PROTOCOLS))}."
        )
    return PROTOCOLS[name]


def ranked(sample: NearestSample, order: int) -> SectorSample:
    """The distance to one rank of the nearest trees: the whole circle is a single sector."""
    counts = np.isfinite(sample.distances[..., :order]).sum(axis=-1, keepdims=True)
    distances = np.ascontiguousarray(sample.distances[..., order - 1 : order])
    return SectorSample(distances, order, sample.radius, counts)


def samples_within(sample: Sample) -> dict[str, Sample]:
    """By protocol, every sample that can be read off what a crew measured."""
    match sample:
        case PairedSample():
            return {
                **samples_within(sample.from_points),
                "tree-to-tree": sample.from_trees,
                "points-and-trees": sample,
            }
        case TreeSample():
            return {"tree-to-tree": sample}
        case SectorSample():
            return _within_sectors(sample)
        case NearestSample():
            return _within_nearest(sample)
        case TSquareSample():
            return {"t-square": sample} | (
                {"closest-t-square": sample} if sample.order == 1 else {}
            )
    names = {
        NeighbourSample: "neighbour",
        PlotSample: "fixed-area",
        TransectSample: "transect",
        ChainSample: "chain",
        BatchelerSample: "batcheler",
    }
    return {names[type(sample)]: sample}


def _within_sectors(sample: SectorSample) -> dict[str, Sample]:
    within: dict[str, Sample] = {"sectors": sample}
    if sample.sectors == 1:
        within["kth-tree"] = sample
    if sample.order == 1:
        closest = sample.distances.min(axis=-1, keepdims=True)
        within["closest-tree"] = SectorSample(closest, 1, sample.radius)
    return within


def _within_nearest(sample: NearestSample) -> dict[str, Sample]:
    within = _within_sectors(ranked(sample, sample.order))
    within |= {"k-tree": sample, "closest-tree": ranked(sample, 1)}
    if sample.order >= 2:
        within["k-tree-plus-one"] = sample
        within["two-tree"] = NearestSample(sample.distances[..., :2], sample.radius)
    return within
