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


@dataclass(frozen=True, eq=False)
class Layer:
    measured: weights.Measured
    traits: Traits

    def weighted(self, density: Floats) -> Stratum:
        return self._stratum(weights.weighted(self.measured, self.traits, density))

    def textbook(self, density: Floats | None = None) -> Stratum:
        """Equal shares of a density, by default the one that textbooks use."""
        if density is None:
            density = entry_named(TEXTBOOK).run(self.measured.sample).density
        return self._stratum(weights.textbook(self.measured, self.traits, density))

    def _stratum(self, values: Any) -> Stratum:
        sample = self.measured.sample
        transects = None if sample.transects is None else sample.transects[0]
        return Stratum(values, sample.points, transects)


def recommended_densities(entries: Sequence[Entry], sample: SectorSample) -> Estimates:
    """For each replicate, what `estimate` would recommend if that were a sheet."""
    in_sectors = [entry for entry in entries if entry.protocol == "sectors"]
    first, *rest = preferred(in_sectors, sample) or in_sectors or [entry_named(TEXTBOOK)]
    estimates = first.run(sample)
    for entry in rest:
        if np.isnan(estimates.density).any():
            estimates = _or_else(estimates, entry.run(sample))
    return estimates


def _or_else(first: Estimates, second: Estimates) -> Estimates:
    lacking = np.isnan(first.density)

    def either(one: Any, other: Any) -> Any:
        return np.where(lacking, np.nan if other is None else other, np.nan if one is None else one)

    def limits(level: float) -> Interval:
        lower, upper = either(first.interval(level), second.interval(level))
        return lower, upper

    errors = either(first.relative_se, second.relative_se)
    return Estimates(either(first.density, second.density), errors, first.points, limits)


@dataclass(frozen=True, eq=False)
class BasalArea:
    """A map's basal area as an estimator, in trees of the true mean size for each m²."""

    entry: Entry
    traits: Traits

    def __call__(self, sample: SectorSample) -> Estimates:
        density, figure = self.entry.run(sample), self.traits.whole(BASAL_AREA)
        layer = Layer(weights.Measured.virtually(sample), self.traits)
        is_textbook = self.entry.name == TEXTBOOK
        strata = [(layer.textbook if is_textbook else layer.weighted)(density.density)]
        assert self.traits.basal_areas is not None
        unit = HECTARE * self.traits.basal_areas.mean()

        def limits(level: float) -> Interval:
            lower, upper = limits_of(strata, figure, level, density)[..., 0] / unit
            return lower, upper

        estimates = estimates_of(strata, figure)[:, 0] / unit
        unknown = np.isnan(density.density)
        return replace(density, density=np.where(unknown, np.nan, estimates), limits=limits)
