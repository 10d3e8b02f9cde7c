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
from stemmap.estimators.point_densities import point_densities
from stemmap.survey.samples import SectorSample, TreeSample

# Trees of nearly one size have nearly that mean size, however they are weighted. Without a limit,
# a slip of the network's would move all weight to the largest or the smallest of them.
_MOST_TILT = 0.5
# In units of the mean size. A tree with no breadth at breast height is still a tree.
_LEAST_SIZE = 1e-3
_HALVINGS = 24


@dataclass(frozen=True, eq=False)
class MeasuredTrees:
    """The trees that surveys measured: the row of each in `Traits`, and its point.

    Points are numbered through all the replicates of `sample`.
    """

    sample: SectorSample
    rows: Integers
    points: Integers

    @property
    def replicates(self) -> Integers:
        """That of each tree."""
        return self.points // self.sample.points

    @classmethod
    def virtually(cls, sample: SectorSample) -> "MeasuredTrees":
        assert sample.tree_rows is not None
        [found] = np.nonzero(sample.tree_rows.ravel() >= 0)
        return cls(sample, sample.tree_rows.ravel()[found], found // sample.tree_rows.shape[2])


def can_weigh(sample: SectorSample) -> bool:
    """One distance to a nearest tree says nothing usable of the density at its point."""
    searches = sample.sectors if sample.unmeasured is None else (~sample.unmeasured).sum(2).max()
    return not isinstance(sample, TreeSample) and searches * sample.order > 1


def own_densities(measured: MeasuredTrees) -> Floats:
    """Each point's. One at which a single tree was sought is given the mean of the others."""
    own = point_densities(measured.sample)
    lone = np.isnan(own)
    return np.where(lone, np.nanmean(own, axis=1, keepdims=True), own) if lone.any() else own


def shared_out(measured: MeasuredTrees, of_points: Floats) -> Floats:
    """The weight of each measured tree, if those of a point share that point's equally."""
    trees = np.bincount(measured.points, minlength=of_points.size)
    return np.asarray((of_points.ravel() / np.maximum(trees, 1))[measured.points])


def tilted(measured: MeasuredTrees, weights: Floats, sizes: Floats, mean_size: Floats) -> Floats:
    """The weights times that power of each tree's size which gives each survey this mean size."""
    replicate, replicates = measured.replicates, measured.sample.replicates

    def sums(values: Floats) -> Floats:
        return np.asarray(np.bincount(replicate, values, replicates), float)

    with np.errstate(all="ignore"):
        relative = sizes / mean_size[replicate]
        logs, excess = np.log(relative.clip(_LEAST_SIZE)), relative - 1
        low, high = np.full(replicates, -_MOST_TILT), np.full(replicates, _MOST_TILT)
        for _ in range(_HALVINGS):
            power = (low + high) / 2
            result = weights * np.exp(power[replicate] * logs)
            too_large = sums(result * excess) > 0
            low, high = np.where(too_large, low, power), np.where(too_large, power, high)
    return np.where(np.isfinite(sums(result))[replicate], result, weights)


def point_totals(measured: MeasuredTrees, traits: Traits, weights: Floats, density: Floats) -> Any:
    """Each point's own total of every column per m², scaled to a mean density of `density`."""
    replicates, points = measured.sample.replicates, measured.sample.points
    with np.errstate(all="ignore"):
        scale = density * points / np.bincount(measured.replicates, weights, replicates)
    shape = replicates * points, len(traits.species)
    by_point = sparse.csr_array(
        (weights * scale[measured.replicates], (measured.points, measured.rows)), shape
    )
    return (by_point @ traits.values).tocsc()
