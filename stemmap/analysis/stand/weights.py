"""How many trees each measured tree stands for.

A tree in a gap is the nearest one over more ground than a tree in a thicket, and big trees stand in
gaps. So each tree is weighted by the density at its own point, and not given an equal share.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from stemmap.analysis.stand.traits import Traits
from stemmap.base.types import Floats, Integers
from stemmap.survey.samples import SectorSample, TreeSample


@dataclass(frozen=True, eq=False)
class Measured:
    """The trees that surveys measured: the row of each in `Traits`, and its point.

    Points are numbered through all the replicates of `sample`.
    """

    sample: SectorSample
    rows: Integers
    points: Integers

    @classmethod
    def virtually(cls, sample: SectorSample) -> "Measured":
        assert sample.tree_rows is not None
        [found] = np.nonzero(sample.tree_rows.ravel() >= 0)
        return cls(sample, sample.tree_rows.ravel()[found], found // sample.sectors)


def can_weigh(sample: SectorSample) -> bool:
    """One distance to a nearest tree says nothing usable of the density at its point."""
    searches = sample.sectors if sample.unmeasured is None else (~sample.unmeasured).sum(2).max()
    return not isinstance(sample, TreeSample) and searches * sample.order > 1


def point_densities(sample: SectorSample) -> Floats:
    """Trees per m² at each point: c (1 − c/m²) / T, for c trees found of m sought in an area T.

    Without a vacancy this is Morisita's (1957) estimate. NaN where only one tree was sought.
    """
    distances = sample.distances
    found, made = np.isfinite(distances), ~np.isnan(distances)
    over_survey: dict[str, Any] = {"axis": (1, 2), "keepdims": True}
    # An unknown radius is taken as the longest distance, and a zero as half the shortest.
    edge = sample.radius or np.max(distances, initial=0, where=found, **over_survey)
    shortest = np.min(distances, initial=np.inf, where=found & (distances > 0), **over_survey)
    lengths = np.where(made, np.minimum(np.maximum(distances, shortest / 2 * found), edge), 0)
    areas = np.pi / sample.sectors * (lengths**2).sum(axis=2)
    counts = sample.order * found if sample.counts is None else sample.counts
    trees, sought = counts.sum(axis=2), sample.order * made.sum(axis=2)
    with np.errstate(all="ignore"):
        densities = np.where(trees > 0, trees * (1 - trees / sought**2) / areas, 0)
    return np.where(sought > 1, densities, np.nan)


def weighted(measured: Measured, traits: Traits, density: Floats) -> Any:
    """Each point's own total of every column per m², scaled to a mean density of `density`."""
    own = point_densities(measured.sample)
    lone = np.isnan(own)
    if lone.any():
        own = np.where(lone, np.nanmean(own, axis=1, keepdims=True), own)
    trees = np.bincount(measured.points, minlength=own.size)
    return _spread(measured, traits, (own.ravel() / np.maximum(trees, 1))[measured.points], density)


def textbook(measured: Measured, traits: Traits, density: Floats) -> Any:
    """The same, with an equal share of `density` for every tree."""
    return _spread(measured, traits, np.ones(len(measured.rows)), density)


def _spread(measured: Measured, traits: Traits, weights: Floats, density: Floats) -> Any:
    replicates, points = measured.sample.replicates, measured.sample.points
    replicate = measured.points // points
    with np.errstate(all="ignore"):
        scale = density * points / np.bincount(replicate, weights, replicates)
    shape = replicates * points, len(traits.species)
    by_point = sparse.csr_array(
        (weights * scale[replicate], (measured.points, measured.rows)), shape
    )
    return (by_point @ traits.values).tocsc()
