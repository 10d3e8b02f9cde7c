"""The evidence of clumping in one survey: the fitted k, and a test against randomness."""

import math

import numpy as np
from scipy.special import gammaincc

from stemmap.analysis.aggregation import verdict
from stemmap.base.types import Floats
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.moments import FOUND, R_SQUARED, moments
from stemmap.estimators.poisson import poisson_mle_density
from stemmap.survey.samples import (
    SectorSample,
)
from stemmap.survey.subsamples import lacks_radius

_LEAST_TREES = 5
_BATCH_DISTANCES = 1_000_000


def fitted_by(sample: SectorSample) -> tuple[str, str]:
    """The estimators that fit the random and the clumped model."""
    return (
        "pollard" if lacks_radius(sample) else "poisson-mle",
        "nbd-mle" if sample.counts is None else "nbd-counts",
    )


def clumping(sample: SectorSample) -> dict[str, float | str]:
    """A row of the clumping table, with the densities of the two fitted models."""
    p_value, direction = randomness_test(sample)
    random, clumped = (CATALOGUE[name].run(sample) for name in fitted_by(sample))
    return {
        "k": float(clumped.extras["k"][0]) if clumped.density[0] > 0 else math.nan,
        "p_value": p_value,
        "pattern": verdict(p_value, direction),
        "random_density": float(random.density[0]) * HECTARE,
        "clumped_density": float(clumped.density[0]) * HECTARE,
    }


def randomness_test(sample: SectorSample, simulations: int = 1999) -> tuple[float, str]:
    """A two-sided Monte Carlo p-value, and whether the survey leans "clumped" or "regular".

    Each simulated survey is cut off where it has found as many trees as the real one. The test
    then needs neither the density nor the radius. Its seed is fixed, so a sheet has one p-value.
    """
    areas = sample.distances[:1] ** 2
    found = np.isfinite(areas)
    trees = int(found.sum())
    if trees < _LEAST_TREES or sample.points < 2 or np.isnan(areas).any() or not areas[found].any():
        return math.nan, ""
    observed = _overdispersion(areas, trees, sample.order)[0]
    generator = np.random.default_rng(0)
    batch = max(_BATCH_DISTANCES // areas.size, 1)
    above = 0
    for done in range(0, simulations, batch):
        shape = (min(batch, simulations - done), *areas.shape[1:])
        simulated = generator.standard_gamma(sample.order, shape)
        above += int((_overdispersion(simulated, trees, sample.order) >= observed).sum())
    tail = min(above, simulations - above)
    return min(2 * (tail + 1) / (simulations + 1), 1.0), "clumped" if tail == above else "regular"


def _overdispersion(areas: Floats, trees: int, order: int) -> Floats:
    """The score for a density that varies from sector to sector, plus that from point to point."""
    edge = np.partition(areas.reshape(len(areas), -1), trees - 1)[:, trees - 1]
    areas = areas / edge[:, None, None]
    found = areas <= 1
    sample = SectorSample(np.where(found, np.sqrt(areas), np.inf), order, 1.0)
    density = poisson_mle_density(sample, *moments(sample, FOUND, R_SQUARED))
    expected = np.minimum(areas, 1) * (density * math.pi / sample.sectors)[:, None, None]
    # The cumulative hazard makes any order look like order 1 on a random pattern.
    hazard = expected if order == 1 else -np.log(np.maximum(gammaincc(order, expected), 1e-300))
    residuals = found - hazard
    return (residuals**2).sum(axis=(1, 2)) + (residuals.sum(axis=2) ** 2).sum(axis=1)
