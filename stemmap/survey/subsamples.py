"""The samples that can be read off another, without going back to the forest."""

import math
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from stemmap.base.types import Floats, Integers
from stemmap.survey.samples import (
    BatchelerSample,
    ChainSample,
    NearestSample,
    NeighbourSample,
    PairedSample,
    Sample,
    SectorSample,
    TransectSample,
    TreeSample,
    map_arrays,
)

AnySample = TypeVar("AnySample", bound=Sample)


def _with_fields_of(whole: Sample, part: AnySample) -> AnySample:
    return replace(part, transects=whole.transects, population=whole.population)


def ranked(sample: NearestSample, order: int) -> SectorSample:
    """The distance to one rank of the nearest trees: the whole circle is a single sector."""
    counts = np.isfinite(sample.distances[..., :order]).sum(axis=-1, keepdims=True)
    distances = np.ascontiguousarray(sample.distances[..., order - 1 : order])
    return _with_fields_of(sample, SectorSample(distances, order, sample.radius, counts))


def in_sectors(sample: Sample) -> SectorSample | None:
    """What a crew that measured only the last tree of each sector would have written down."""
    holds_more = isinstance(sample, PairedSample | NearestSample)
    return from_points(sample) if holds_more or type(sample) is SectorSample else None


def closest(sample: Sample) -> SectorSample | None:
    """The nearest tree in any direction. That is not known where a sector was not searched."""
    if isinstance(sample, NearestSample):
        return ranked(sample, 1)
    whole = in_sectors(sample)
    if whole is None or whole.order > 1:
        return None
    distances = whole.distances.min(axis=-1, keepdims=True)
    unmeasured = None if whole.unmeasured is None else np.isnan(distances)
    return _with_fields_of(whole, SectorSample(distances, 1, whole.radius, unmeasured=unmeasured))


def from_points(sample: Sample) -> SectorSample | None:
    """The searches made from points. A strip or a chain becomes a circle of the same area."""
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
            return _with_fields_of(sample, SectorSample(sample.to_tree[..., None], sample.order))
        case BatchelerSample():
            return _with_fields_of(
                sample, SectorSample(sample.distances[..., :1].copy(), 1, sample.radius)
            )
        case TransectSample():
            return _with_fields_of(
                sample, _as_circles(sample.lengths * sample.strip_width, sample.order)
            )
        case ChainSample():
            return _with_fields_of(sample, _as_circles(sample.areas, sample.order))
    return None


def _as_circles(areas: Floats, order: int) -> SectorSample:
    return SectorSample(np.sqrt(areas / math.pi)[..., None], order)


def lacks_radius(sample: Sample) -> bool:
    """Whether searches were given up at a distance that is not known."""
    searched = from_points(sample) or sample
    return bool(sample.censored.any()) and getattr(searched, "radius", 0) is None


def at_points(sample: AnySample, points: Integers) -> AnySample:
    """From a sample's first replicate, a new one for each row of point numbers."""
    chosen = np.atleast_2d(points)
    return cast(AnySample, map_arrays(sample, lambda values: values[0][chosen]))


def with_sizes(sample: SectorSample, basal_areas: Floats) -> SectorSample:
    """A virtual survey that knows which trees it found, with their sizes from those of the map."""
    assert sample.tree_rows is not None
    sizes = np.where(np.isfinite(sample.distances), basal_areas[sample.tree_rows], np.nan)
    return replace(sample, basal_areas=sizes)


def ranked_with_trees(sample: NearestSample) -> SectorSample:
    """A virtual k-tree survey as its sheet is read: the last distance, and all of the trees."""
    return replace(ranked(sample, sample.order), tree_rows=sample.tree_rows)
