"""The samples that can be read off another, without going back to the forest."""

import math
from dataclasses import fields, replace
from typing import TypeVar

import numpy as np

from stemmap.base.types import Floats, Integers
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

AnySample = TypeVar("AnySample", bound=Sample)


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
        within["angle"] = sample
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


def from_points(sample: Sample) -> SectorSample | None:
    """The part of a sample that was searched from points. A strip or a chain is a circle's area."""
    match sample:
        case TreeSample():
            return None
        case SectorSample():
            return sample
        case PairedSample():
            return sample.from_points
        case NearestSample():
            return ranked(sample, sample.order)
        case NeighbourSample():
            return SectorSample(sample.to_tree[..., None], sample.order)
        case BatchelerSample():
            return SectorSample(sample.distances[..., :1].copy(), 1, sample.radius)
        case TransectSample():
            return _as_circles(sample.lengths * sample.strip_width, sample.order)
        case ChainSample():
            return _as_circles(sample.areas, sample.order)
    return None


def _as_circles(areas: Floats, order: int) -> SectorSample:
    return SectorSample(np.sqrt(areas / math.pi)[..., None], order)


def lacks_radius(sample: Sample) -> bool:
    """Whether searches were given up at a distance that is not known."""
    searched = from_points(sample) or sample
    return bool(sample.censored.any()) and getattr(searched, "radius", 0) is None


def at_points(sample: AnySample, points: Integers) -> AnySample:
    """From a sample's first replicate, a new one for each row of point numbers."""
    values = {field.name: getattr(sample, field.name) for field in fields(sample)}
    chosen = np.atleast_2d(points)
    return replace(
        sample, **{name: v[0][chosen] for name, v in values.items() if isinstance(v, np.ndarray)}
    )
