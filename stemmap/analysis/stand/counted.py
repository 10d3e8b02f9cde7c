"""Plots and prisms: a counted tree stands for one on all the ground from which it is counted."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from stemmap.analysis.stand.totals import Stratum, estimates_of, limits_of
from stemmap.analysis.stand.traits import BASAL_AREA, Traits
from stemmap.base.types import Floats, Integers
from stemmap.base.units import HECTARE
from stemmap.estimators.estimates import Estimates, Interval
from stemmap.estimators.estimator import Entry
from stemmap.survey.samples import PlotSample, PrismSample, prism_weights

# Beside the weightings of distance methods.
COUNTED = "counted"


@dataclass(frozen=True, eq=False)
class CountedTrees:
    """Each counted tree's row in `Traits`, its point, and the trees per m² that it stands for.

    Points are numbered through all the replicates of `sample`.
    """

    sample: PlotSample | PrismSample
    rows: Integers
    points: Integers
    weights: Floats

    @classmethod
    def virtually(cls, sample: PlotSample | PrismSample) -> "CountedTrees":
        assert sample.tree_rows is not None
        counted = sample.tree_rows >= 0
        points = np.flatnonzero(counted) // counted.shape[2]
        if isinstance(sample, PrismSample):
            weights = prism_weights(sample)[counted]
        else:
            weights = 1 / sample.areas.ravel()[points]
        return cls(sample, sample.tree_rows[counted], points, weights)

    def stratum(self, traits: Traits) -> Stratum:
        sample, weights = self.sample, self.weights
        if isinstance(sample, PlotSample):
            # As in the density, all trees over all the ground: a larger plot weighs more.
            sizes = sample.areas / sample.areas.mean(axis=1, keepdims=True)
            weights = weights * sizes.ravel()[self.points]
        shape = sample.replicates * sample.points, len(traits.species)
        by_point = sparse.csr_array((weights, (self.points, self.rows)), shape)
        transects = None if sample.transects is None else sample.transects[0]
        return Stratum((by_point @ traits.values).tocsc(), sample.points, transects)


def unscaled(density: Estimates) -> Estimates:
    """For `limits_of`. Counted totals are no shares of the density, and may be surer than it."""
    return replace(density, relative_se=None, limits=density.interval)


@dataclass(frozen=True, eq=False)
class CountedBasalArea:
    """A map's basal area as an estimator, in trees of the true mean size for each m²."""

    entry: Entry
    traits: Traits

    def __call__(self, sample: PlotSample | PrismSample) -> Estimates:
        strata = [CountedTrees.virtually(sample).stratum(self.traits)]
        figure, density = self.traits.whole(BASAL_AREA), unscaled(self.entry.run(sample))
        assert self.traits.basal_areas is not None
        unit = HECTARE * self.traits.basal_areas.mean()

        def limits(level: float) -> Interval:
            lower, upper = limits_of(strata, figure, level, density)[..., 0] / unit
            return lower, upper

        return Estimates(estimates_of(strata, figure)[:, 0] / unit, limits=limits)
