"""The compiled sandwich errors, against numerical derivatives of scipy's distributions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from patterns import clumped_map
from scipy import stats

import stemmap
from stemmap.estimators.nbd import nbd_counts, nbd_mle, nbd_truncated

STEP = 1e-3


def log_likelihood_by_point(estimator, sample, density, k):
    """The area out to the ℓ-th tree is beta prime, and the count in an area negative binomial."""
    areas = np.pi * sample.distances[0] ** 2 / sample.sectors
    found = np.isfinite(areas)
    expected = density * np.pi * (sample.radius or 1) ** 2 / sample.sectors
    if np.isinf(k):
        area, count = stats.gamma(sample.order, scale=1 / density), stats.poisson(expected)
    else:
        area = stats.betaprime(sample.order, k, scale=k / density)
        count = stats.nbinom(k, k / (k + expected))
    of_found = area.logpdf(np.where(found, areas, 1))
    if estimator is nbd_truncated:
        of_found, of_short = of_found - count.logsf(sample.order - 1), 0
    elif estimator is nbd_counts and not found.all():
        of_short = count.logpmf(sample.counts[0])
    else:
        of_short = count.logcdf(sample.order - 1)
    return np.where(found, of_found, of_short).sum(axis=1)


def slow_sandwich(estimator, sample, density, k):
    """In (ln λ, ln k), or in ln λ alone where k is infinite."""
    steps = STEP * np.eye(2)[: 1 if np.isinf(k) else 2]

    def scores(shift):
        def at(change):
            return log_likelihood_by_point(estimator, sample, *[density, k] * np.exp(change))

        return np.array([at(shift + step) - at(shift - step) for step in steps]) / (2 * STEP)

    hessian = np.array([(scores(step) - scores(-step)).sum(axis=1) for step in steps]) / (2 * STEP)
    influences = np.linalg.solve(hessian, scores(0))[0]
    assert abs(influences.sum()) < 1e-4, "the fit is not at the maximum"
    return np.sqrt(sample.points * influences.var(ddof=1))


def assert_same_error(estimator, sample):
    fitted = estimator(sample)
    density, k = fitted.density[0], fitted.extras["k"][0]
    expected = slow_sandwich(estimator, sample, density, k)
    assert_allclose(fitted.relative_se[0], expected, rtol=1e-3)
    spread = np.exp(stats.t.ppf(0.95, sample.points - 1) * expected)
    assert_allclose(np.ravel(fitted.interval(0.9)), [density / spread, density * spread], rtol=1e-3)
    return k


@pytest.mark.parametrize("estimator", [nbd_counts, nbd_mle])
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("radius", [None, 7, 14])
def test_on_a_clumped_stand(estimator, order, radius):
    sample = stemmap.resurvey(clumped_map(), order=order, radius=radius)
    assert np.isfinite(assert_same_error(estimator, sample))


@pytest.mark.parametrize("order", [1, 3])
def test_on_the_found_trees_alone(order):
    sample = stemmap.resurvey(clumped_map(), order=order, radius=18)
    assert sample.censored[0] > 0
    assert np.isfinite(assert_same_error(nbd_truncated, sample))


@pytest.mark.parametrize("estimator", [nbd_counts, nbd_mle])
@pytest.mark.parametrize("order", [1, 3])
def test_on_a_regular_stand_it_is_that_of_the_poisson_fit(estimator, order):
    stand = stemmap.simulate("regular", density=400, window=(200, 200))
    sample = stemmap.resurvey(stand, points=30, order=order, radius=5 * order**0.5)
    assert sample.censored[0] > 0
    assert np.isinf(assert_same_error(estimator, sample))


@pytest.mark.parametrize("order", [1, 2, 3])
def test_on_a_few_tight_clumps(order):
    stand = stemmap.simulate("thomas", density=50, cluster_size=100, window=(500, 500))
    sample = stemmap.resurvey(stand, order=order, radius=20)
    assert assert_same_error(nbd_counts, sample) < 0.1
