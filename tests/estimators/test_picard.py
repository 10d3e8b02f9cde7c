import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import minimize
from scipy.special import gammaln, xlogy
from scipy.stats import gamma, kstest

import stemmap
from stemmap.estimators import matern_fit
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.matern_grid import grid_for
from stemmap.estimators.nbd import NO_MAXIMUM
from stemmap.survey.samples import SectorSample

PICARD = CATALOGUE["picard"]


def total(at, distances, k):
    r, grid = np.sort(np.atleast_1d(distances).astype(float)), grid_for(k)
    work = matern_fit.workspace.py_func(k, grid)
    return np.array(matern_fit.log_likelihood(tuple(at), (r**2, np.log(r)), grid, work))


def pdf(distances, k, parents, size, radius):
    at = np.log([math.pi * parents * size, size, radius])
    return np.array([2 * r ** (2 * k - 1) * np.exp(total(at, r, k)[0]) for r in distances])


def survival(distances, k, *model):
    r = np.linspace(1e-6, max(distances), 2000)
    return 1 - np.interp(distances, r, cumulative_trapezoid(pdf(r, k, *model), r, initial=0))


def slow_survival(r, k, parents, size, radius, steps=20_000):
    """The compound Poisson count in a circle, by the midpoint rule and the law of cosines."""
    inner, step = abs(r - radius), 2 * min(r, radius) / steps
    u = inner + step * (np.arange(steps) + 0.5)
    first = np.arccos((u**2 + r**2 - radius**2) / (2 * u * r))
    second = np.arccos((u**2 + radius**2 - r**2) / (2 * u * radius))
    lens = r**2 * first + radius**2 * second - u * r * np.sin(first)
    m = size * np.append(lens / math.pi, min(r, radius) ** 2) / radius**2
    centres = parents * math.pi * np.append(2 * u * step, inner**2)
    c = [centres @ np.exp(xlogy(j, m) - m - gammaln(j + 1)) for j in range(k)]
    p = [math.exp(centres @ np.expm1(-m))]
    for i in range(1, k):
        p.append(sum(j * c[j] * p[i - j] for j in range(1, i + 1)) / i)
    return sum(p)


def slow_pdf(distances, *model):
    return [
        (slow_survival(0.9999 * r, *model) - slow_survival(1.0001 * r, *model)) / (0.0002 * r)
        for r in distances
    ]


def matern(size, radius, side=1000):
    return stemmap.simulate(
        "matern", density=500, window=(side, side), cluster_size=size, cluster_scale=radius
    )


def survey(stand, points, k, replicates):
    return stemmap.resurvey(
        stand, protocol="kth-tree", points=points, sectors=k, replicates=replicates
    )


def of_distances(distances, k):
    return PICARD.run(SectorSample(np.atleast_2d(distances)[..., None].astype(float), k))


def test_the_distribution_has_the_values_of_an_independent_calculation():
    assert_allclose(survival([3, 5, 8], 4, 0.01, 5, 5), [0.8776, 0.5403, 0.1549], atol=6e-5)


@pytest.mark.parametrize(
    ("k", "parents", "size", "radius", "distances"),
    [
        (4, 0.01, 5, 5, [0.5, 3, 4.9, 5.2, 12]),
        (2, 0.01, 1, 0.05, [1, 5, 15]),
        (12, 0.01, 5, 2, [4, 8, 15]),
        (4, 0.001, 3000, 10, [0.2, 0.4, 1, 9, 25]),
        (12, 0.0001, 20_000, 100, [1.5, 2, 4, 20]),
        (40, 0.01, 30, 4, [4.5, 7, 11]),
        (100, 0.01, 30, 4, [8, 11, 14]),
    ],
)
def test_the_density_is_the_slope_of_a_slow_quadrature(k, parents, size, radius, distances):
    model = (k, parents, size, radius)
    assert_allclose(pdf(distances, *model), slow_pdf(distances, *model), rtol=5e-3)


def test_the_spline_rounds_the_corner_between_points_in_and_outside_clusters_only_a_little():
    model, r = (12, 0.0001, 20_000, 100), np.linspace(2, 4, 9)
    assert_allclose(pdf(r, *model), slow_pdf(r, *model), rtol=0.02)


@pytest.mark.parametrize("radius", [0.1, 1, 30])
def test_clusters_of_hardly_any_trees_are_a_random_pattern(radius):
    r = np.linspace(0.2, 2.5, 9)
    expected = gamma.pdf(math.pi * r**2, 6) * 2 * math.pi * r
    assert_allclose(pdf(r, 6, 1e10, 1e-10, radius), expected, rtol=1e-5)


@pytest.mark.parametrize(("size", "radius", "k"), [(5, 5, 4), (40, 4, 8)])
def test_distances_on_a_simulated_pattern_follow_the_distribution(size, radius, k):
    stand = matern(size, radius, side=2500)
    r = survey(stand, 3000, k, 1).distances.ravel()
    parents = len(stand.trees) / stand.area / size
    assert kstest(survival(r, k, parents, size, radius), "uniform").pvalue > 0.01
    assert kstest(survival(r, k, 1.2 * parents, size, radius), "uniform").pvalue < 1e-4


@pytest.mark.parametrize("at", [(1.5, 1.0, 0.2), (3.0, 5.0, -1.0), (1.4, -1.0, -3.0)])
def test_the_derivatives_are_those_of_the_log_likelihood(at):
    r = np.random.default_rng(0).gamma(3, 0.3, 30)
    steps = 1e-5 * np.eye(3)
    slopes = np.array([total(at + d, r, 4) - total(at - d, r, 4) for d in steps]) / 2e-5
    exact = total(at, r, 4)
    assert_allclose(exact[1:4], slopes[:, 0], rtol=1e-5, atol=1e-4)
    assert_allclose(exact[4:], slopes[:, 1:4][np.tril_indices(3)], rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize(("size", "radius", "k"), [(5, 5, 6), (5, 2, 4), (30, 15, 12)])
def test_another_optimiser_finds_the_same_maximum_from_several_starts(size, radius, k):
    for r in survey(matern(size, radius, side=400), 50, k, 4).distances[..., 0]:
        r = r / np.sqrt(np.mean(r**2))
        searches = [
            minimize(
                lambda at, r=r: -total(at, r, k)[0],
                [math.log(k), v, w],
                method="Nelder-Mead",
                bounds=[(-2, 8), (-8, 16), (-matern_fit.WIDEST, matern_fit.WIDEST)],
                options={"xatol": 1e-3, "fatol": 1e-6},
            )
            for v, w in [(1, -2), (1, -0.5), (2, 0.5), (4, 2)]
        ]
        best = min(searches, key=lambda search: search.fun)
        assert_allclose(of_distances(r, k).density, math.exp(best.x[0]) / math.pi, rtol=2e-3)


@pytest.mark.parametrize(("size", "radius"), [(5, 5), (5, 2), (1, 1)])
def test_it_is_within_five_percent_on_matern_patterns_and_its_interval_holds(size, radius):
    stand = matern(size, radius)
    estimates = PICARD.run(survey(stand, 50, 6, 1000))
    truth = len(stand.trees) / stand.area
    lower, upper = estimates.interval()
    assert estimates.density.mean() == pytest.approx(truth, rel=0.05)
    assert 0.91 < np.mean((lower < truth) & (truth < upper)) < 0.98


def test_rounding_error_does_not_steer_the_search_where_the_radius_is_undetermined():
    r = survey(matern(1, 1, side=400), 30, 4, 500).distances[..., 0]
    nudged = r + np.random.default_rng(0).normal(0, 1e-9, r.shape)
    assert_allclose(of_distances(nudged, 4).density, of_distances(r, 4).density, rtol=1e-6)


def test_a_regular_pattern_gets_the_poisson_answer():
    sample = survey(stemmap.simulate("regular", density=400, window=(200, 200)), 50, 6, 20)
    estimates = PICARD.run(sample)
    assert_allclose(estimates.density, 6 / (math.pi * np.mean(sample.distances**2, axis=(1, 2))))
    assert np.isfinite(estimates.interval()).all()


@pytest.mark.parametrize("shortest", [0, 1e-7])
def test_a_likelihood_that_rises_to_the_end_of_the_search_gives_no_density(shortest):
    # Distances to the edges of solid clusters, and one from inside a cluster of no bounded density.
    r = np.sqrt(-np.log((np.arange(40) + 0.5) / 40))
    estimates = of_distances(np.append(r, shortest), 6)
    assert np.isnan(estimates.density[0])
    assert estimates.reason() == NO_MAXIMUM


@pytest.mark.parametrize("k", [1, 2, 3, 12, 100, 101])
def test_wild_distances_give_a_density_well_inside_the_search_or_a_reason(k):
    rng = np.random.default_rng(k)
    for points in (1, 2, 5, 40):
        r = np.exp(rng.normal(size=(12, points)) * np.geomspace(1e-3, 30, 12)[:, None])
        r[::3, 1:2] = 0
        estimates = of_distances(r, k)
        given = np.isfinite(estimates.density)
        assert [not estimates.reason(i) for i in range(12)] == given.tolist()
        assert given.any() == (1 < k <= 100)
        over_poisson = estimates.density * math.pi * np.mean(r**2, axis=1) / k
        assert (np.abs(np.log(over_poisson[given])) < 8).all()


def test_no_fit_fails_on_lansing():
    result = stemmap.evaluate(stemmap.read_census("lansing"), estimators="picard")
    assert (result.accuracy["failed"] == 0).all()
