"""One search for trees at each of some points, and the density that its tables add up to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stemmap.analysis.stand import weights
from stemmap.analysis.stand.totals import Stratum, estimates_of, limits_of
from stemmap.analysis.stand.traits import BASAL_AREA, Traits
from stemmap.base.types import Floats
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import TEXTBOOK, entry_named
from stemmap.estimators.estimates import Estimates, Interval
from stemmap.estimators.estimator import Entry
from stemmap.estimators.recommendation import preferred
from stemmap.survey.samples import SectorSample
from stemmap.survey.subsamples import with_sizes

# How a density is shared among the measured trees. Each goes with its own kind of estimator.
EQUAL, BY_POINT, LEARNT = "equal", "by point", "learnt"


def weighting_of(entry: Entry, estimates: Estimates, sample: SectorSample) -> str:
    """An estimator that takes all ground to be alike must take all trees to be alike too."""
    if entry.assumes_random or not weights.can_weigh(sample):
        return EQUAL
    return BY_POINT if estimates.point_weights is None else LEARNT


@dataclass(frozen=True, eq=False)
class Layer:
    measured: weights.MeasuredTrees
    traits: Traits

    def by(self, entry: Entry, estimates: Estimates) -> Stratum:
        """The trees as they are weighted for this estimator, adding up to its estimates."""
        return self._stratum(self._tree_weights(entry, estimates), estimates)

    def textbook(self, density: Floats | None = None) -> Stratum:
        """Equal shares of a density, by default the one that textbooks use."""
        if density is None:
            density = entry_named(TEXTBOOK).run(self.measured.sample).density
        return self._stratum(np.ones(len(self.measured.rows)), Estimates(density))

    def recommended(self, entries: Sequence[Entry]) -> tuple[Estimates, Stratum]:
        """For each replicate, what `estimate` would give if that were a sheet."""
        sample = self.measured.sample
        in_sectors = [entry for entry in entries if entry.protocol == "sectors"]
        first, *rest = preferred(in_sectors, sample) or in_sectors or [entry_named(TEXTBOOK)]
        estimates = first.run(sample)
        own = self._tree_weights(first, estimates)
        for entry in rest:
            if (lacking := np.isnan(estimates.density)).any():
                other = entry.run(sample)
                own = np.where(
                    lacking[self.measured.replicates], self._tree_weights(entry, other), own
                )
                estimates = _or_else(estimates, other)
        return estimates, self._stratum(own, estimates)

    def _tree_weights(self, entry: Entry, estimates: Estimates) -> Floats:
        measured, sizes = self.measured, self.traits.basal_areas
        if weighting_of(entry, estimates, measured.sample) == EQUAL:
            return np.ones(len(measured.rows))
        if estimates.point_weights is None:
            return weights.shared_out(measured, weights.own_densities(measured))
        steady = weights.shared_out(measured, estimates.point_weights())
        if estimates.basal_area is None or sizes is None:
            return steady
        with np.errstate(all="ignore"):
            mean_size = estimates.basal_area.density / estimates.density
        return weights.tilted(measured, steady, sizes[measured.rows], mean_size)

    def _stratum(self, own: Floats, estimates: Estimates) -> Stratum:
        sample = self.measured.sample
        values = weights.point_totals(self.measured, self.traits, own, estimates.density)
        transects = None if sample.transects is None else sample.transects[0]
        learnt = estimates.basal_area if weights.can_weigh(sample) else None
        return Stratum(values, sample.points, transects, basal_area=learnt)


def _or_else(first: Estimates, second: Estimates) -> Estimates:
    lacking = np.isnan(first.density)

    def either(one: Any, other: Any) -> Any:
        return np.where(lacking, np.nan if other is None else other, np.nan if one is None else one)

    def limits(level: float) -> Interval:
        lower, upper = either(first.interval(level), second.interval(level))
        return lower, upper

    errors = either(first.relative_se, second.relative_se)
    learnt = first.basal_area and first.basal_area.refusing(lacking, "another estimator was used")
    density = either(first.density, second.density)
    return Estimates(density, errors, first.points, limits, basal_area=learnt)


@dataclass(frozen=True, eq=False)
class BasalArea:
    """A map's basal area as an estimator, in trees of the true mean size for each m²."""

    entry: Entry
    traits: Traits

    def __call__(self, sample: SectorSample) -> Estimates:
        assert self.traits.basal_areas is not None
        sample = with_sizes(sample, self.traits.basal_areas)
        density, figure = self.entry.run(sample), self.traits.whole(BASAL_AREA)
        strata = [
            Layer(weights.MeasuredTrees.virtually(sample), self.traits).by(self.entry, density)
        ]
        unit = HECTARE * self.traits.basal_areas.mean()

        def limits(level: float) -> Interval:
            lower, upper = limits_of(strata, figure, level, density)[..., 0] / unit
            return lower, upper

        estimates = estimates_of(strata, figure)[:, 0] / unit
        unknown = np.isnan(density.density)
        return replace(density, density=np.where(unknown, np.nan, estimates), limits=limits)
