"""`nbd-rings`, against a slow implementation and against patterns whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from patterns import clumped_map
from scipy import optimize, stats

import stemmap
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.rings import NEAR_POWER, NO_RING
from stemmap.survey.samples import SectorSample

run = CATALOGUE["nbd-rings"].run


def slow_fit(sample, power, tapered):
    """The density, and each point's influence on its logarithm."""
    distances = sample.distances[0]
    found = np.sort(distances[np.isfinite(distances)])
    lasts = np.unique(found[-(-len(found) * np.arange(1, 13) // 12) - 1])
    edges = [(last + found[found > last][0]) / 2 for last in lasts[:-1]]
    if sample.radius and len(found) < distances.size:
        edges.append(sample.radius)
    bounds = np.array([-1, *edges])
    entered, passed = (
        (distances[..., None] > limit).sum(axis=1) for limit in (bounds[:-1], bounds[1:])
    )
    within = np.searchsorted(found, bounds, side="right") / len(found)
    weights = 2 - within[:-1] - within[1:] if tapered else 1
    areas = np.pi * bounds[1:] ** 2 / sample.sectors

    def chances(at):
        z = np.expm1(at[1]) * (areas / areas[-1]) ** power
        return -np.expm1(-np.diff(np.exp(at[0]) * areas * np.log1p(z) / z, prepend=0))

    def loss(at):
        rings = stats.binom.logpmf((entered - passed).sum(0), entered.sum(0), chances(at))
        return -np.sum(weights * rings) - stats.logistic.logpdf(at[1])

    start = [np.log(1 / areas[-1]), 0.5]
    best = optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-7}).x
    chance, slopes = chances(best), optimize.approx_fprime(best, chances, 1e-7).T
    gain = weights * slopes / (chance * (1 - chance))
    information = (gain * entered.sum(0)) @ slopes.T + np.diag([0, 2 * stats.logistic.pdf(best[1])])
    scores = gain @ (entered - passed - entered * chance).T
    return np.exp(best[0]), np.linalg.solve(information, scores)[0]


@pytest.mark.parametrize("radius", [None, 3, 10])
@pytest.mark.parametrize("decimals", [0, 9])
@pytest.mark.parametrize("points", [12, 100])
def test_it_equals_a_slow_implementation(radius, decimals, points):
    sample = stemmap.resurvey(clumped_map(), points=points, radius=radius)
    sample = replace(sample, distances=sample.distances.round(decimals))
    densities, influences = map(
        np.array, zip(slow_fit(sample, 1, False), slow_fit(sample, NEAR_POWER, True), strict=True)
    )
    errors, t = np.sqrt(points * influences.var(axis=1, ddof=1)), stats.t.ppf(0.975, points - 1)
    allowance = np.clip(stats.skew(influences[1]) * (2 * t * t + 1) / (6 * points**0.5), 0, 1)
    lower = min(densities * np.exp(-t * errors))
    upper = max(densities * np.exp(np.array([t, t + allowance]) * errors))
    estimates = run(sample)
    expected = [stats.gmean(densities), lower, upper]
    assert_allclose(np.ravel([estimates.density, *estimates.interval()]), expected, rtol=1e-4)


@pytest.mark.parametrize("decimals", [0, 9])
def test_a_dense_random_stand_is_right_even_in_whole_metres(decimals):
    areas = np.random.default_rng(0).exponential(1 / 0.5, (1, 200_000, 4))
    sample = SectorSample(np.sqrt(4 * areas / np.pi).round(decimals))
    assert_allclose(run(sample).density, 0.5, rtol=0.01)


def test_a_plantation_is_far_closer_than_by_a_model_that_stops_at_random():
    sample = stemmap.resurvey(
        stemmap.simulate("regular", density=400, jitter=0, window=(200, 200)), replicates=20
    )
    counts = CATALOGUE["nbd-counts"].run(sample).density.mean()
    assert abs(run(sample).density.mean() - 0.04) < abs(counts - 0.04) / 5


def test_a_radius_that_the_distances_contradict_is_not_used():
    sample = stemmap.resurvey(clumped_map(), radius=10)
    assert run(replace(sample, radius=5)).density == run(replace(sample, radius=None)).density


def test_one_distance_needs_a_vacancy_and_a_radius():
    distances = np.array([[[3.0, 3.0, 3.0, np.inf]]])
    assert run(SectorSample(distances)).reason() == NO_RING
    assert_allclose(run(SectorSample(distances, radius=4)).density, np.log(4) / (4 * np.pi), 1e-5)
