"""Single estimators against published values, other software and slow obvious twins."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from patterns import indexed, survey_for
from scipy import optimize, special, stats

from stemmap.estimators.catalogue import CATALOGUE, entry_named
from stemmap.estimators.nbd import NO_COUNTS
from stemmap.estimators.poisson import chi_square_interval
from stemmap.survey.samples import BatchelerSample, NearestSample, SectorSample

# The reference's own optimisers stop early, and it is printed to seven digits.
AGREEMENT = {"nbd-mle": 1e-3, "poisson-mle": 1e-2}


def run(name, sample):
    return entry_named(name).run(sample)


def survey(name, **design):
    return survey_for(CATALOGUE[name], **design)


def test_censored_estimates_match_huangs_r_package(real_data):
    expected = pd.read_csv(real_data / "reference" / "censored-estimates.csv", index_col="sample")
    samples = pd.read_csv(real_data / "reference" / "censored-samples.csv").groupby("sample")
    assert len(samples) == 12
    for label, rows in samples:
        distances = rows.filter(like="q").fillna(np.inf).to_numpy()[None]
        sample = SectorSample(distances, int(rows["order"].iloc[0]), rows["radius"].iloc[0])
        for name, value in expected.loc[label].drop(["censored", "k"]).items():
            assert_allclose(run(name, sample).density, value, rtol=AGREEMENT.get(name, 1e-6))
        assert_allclose(run("nbd-mle", sample).extras["k"], expected.loc[label, "k"], rtol=1e-3)


def area_law(density, k, order):
    """The area to the order-th tree when the local density is gamma-distributed."""
    return stats.betaprime(order, k, scale=k / density)


def slow_log_likelihood(name, sample, density, k):
    areas = np.pi * sample.distances.ravel() ** 2 / sample.sectors
    short, edge = np.isinf(areas), np.pi * sample.radius**2 / sample.sectors
    law = area_law(density, k, sample.order)
    found = law.logpdf(areas[~short]).sum()
    if name == "nbd-counts":
        counts = sample.counts.ravel()[short]
        return found + stats.nbinom.logpmf(counts, k, k / (k + density * edge)).sum()
    if name == "gampoi-truncated":
        return found - (~short).sum() * law.logcdf(edge)
    return found + short.sum() * law.logsf(edge)


@pytest.mark.parametrize(
    ("name", "design"),
    [
        ("nbd-mle", {"order": 1, "radius": 6.0}),
        ("nbd-mle", {"order": 3, "radius": 9.0}),
        ("nbd-counts", {"order": 3, "radius": 5.0}),
        ("nbd-counts", {"order": 2, "radius": 12.0}),
        ("gampoi-truncated", {"order": 1, "radius": 12.0}),
    ],
)
def test_the_newton_fits_find_the_maximum_that_scipy_finds(name, design):
    samples = survey(name, points=200, **design)
    for replicate in range(samples.replicates):
        sample = indexed(samples, slice(replicate, replicate + 1))
        best = optimize.minimize(
            lambda x, sample=sample: -slow_log_likelihood(name, sample, *np.exp(x)),
            np.log([0.04, 2]),
            method="Nelder-Mead",
            options={"xatol": 1e-6},
        )
        estimates = run(name, sample)
        assert_allclose([estimates.density[0], estimates.extras["k"][0]], np.exp(best.x), rtol=1e-4)


@pytest.mark.parametrize("k", [0.03, 0.3, 3, 30])
def test_the_fit_recovers_clumping_from_slight_to_extreme(k):
    areas = area_law(0.01, k, 2).rvs((1, 50_000, 4), random_state=1)
    distances = np.sqrt(4 * areas / np.pi)
    estimates = run("nbd-mle", SectorSample(np.where(distances <= 30, distances, np.inf), 2, 30.0))
    assert estimates.density[0] == pytest.approx(0.01, rel=0.05)
    assert estimates.extras["k"][0] == pytest.approx(k, rel=0.15)


def test_the_censored_poisson_fit_is_the_maximum_that_scipy_finds():
    sample = indexed(survey("poisson-mle", order=3, radius=6.0), slice(1))
    areas, edge = np.pi * sample.distances.ravel() ** 2 / 4, np.pi * 9

    def loss(density):
        law = stats.gamma(3, scale=1 / density)
        return -np.where(np.isinf(areas), law.logsf(edge), law.logpdf(np.fmin(areas, edge))).sum()

    best = optimize.minimize_scalar(loss, bounds=(1e-3, 1), options={"xatol": 1e-10})
    assert run("poisson-mle", sample).density[0] == pytest.approx(best.x, rel=1e-6)


def test_a_regular_pattern_gets_the_poisson_answer():
    sample = SectorSample(np.random.default_rng(0).uniform(4, 5, (3, 30, 4)))
    estimates = run("nbd-mle", sample)
    assert_allclose(estimates.density, run("poisson-mle", sample).density, rtol=1e-12)
    assert np.isinf(estimates.extras["k"]).all()


@pytest.mark.parametrize("design", [{"order": 1, "radius": 5.0}, {"order": 3}])
def test_counts_add_nothing_at_order_one_or_without_censoring(design):
    sample = survey("nbd-mle", **design)
    assert_allclose(run("nbd-counts", sample).density, run("nbd-mle", sample).density, rtol=1e-7)


def test_counts_that_were_not_noted_are_asked_for():
    sample = replace(survey("nbd-counts", radius=5.0), counts=None)
    assert run("nbd-counts", sample).reason() == NO_COUNTS


def test_warde_petranka_is_huangs_equation_10():
    sample = replace(survey("cottam", order=1, radius=5.0), radius=None)
    r = sample.distances[0][np.isfinite(sample.distances[0])]
    vacant = 1 - r.size / sample.distances[0].size
    lower_gamma = special.gammainc(1.5, -math.log(vacant)) * math.gamma(1.5)
    expected = 4 / (math.pi * r.mean() ** 2) * lower_gamma**2 / (1 - vacant) ** 2
    assert run("warde-petranka", sample).density[0] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["shen", "gampoi-moments"])
def test_the_moment_fits_recover_the_model_they_assume(name):
    areas = area_law(0.01, 6, 3).rvs((1, 400_000, 1), random_state=2)
    estimates = run(name, SectorSample(np.sqrt(areas / np.pi), 3))
    assert estimates.density[0] == pytest.approx(0.01, rel=0.01)
    assert estimates.extras["k"][0] == pytest.approx(6, rel=0.05)


def test_gampoi_turns_to_moments_where_the_likelihood_is_flat():
    regular = SectorSample(np.random.default_rng(0).uniform(4, 5, (3, 30, 1)), 4)
    assert_allclose(run("gampoi", regular).density, run("morisita-ktree", regular).density)
    clumped = survey("gampoi")
    assert_allclose(run("gampoi", clumped).density, run("nbd-mle", clumped).density)


def test_orbit_at_one_point_is_magnussens_equations_3_and_4():
    r1, r2, r3, r4, r5, r6 = r = np.array([0.7, 1.9, 2.2, 3.8, 4.0, 5.3])
    first = math.sqrt(math.log(2)) * r1**2
    four = 28 / (math.pi * (r3 * (13 * r4 - 2 * r2) - 2 * r1 * r2 - 9 * first))
    six = 330 / (
        math.pi * (85 * r5 * r6 - 6 * (r4 * r5 + r3 * r4 + r2 * r3 + r1 * r2) - 61 * first)
    )
    assert run("orbit", NearestSample(r[None, None, :4])).density[0] == pytest.approx(four)
    assert run("orbit", NearestSample(r[None, None])).density[0] == pytest.approx(six)


def test_patil_takes_the_sixteenth_of_64_distances():
    sample = SectorSample(np.arange(1.0, 65).reshape(1, 64, 1))
    assert run("patil", sample).density[0] == pytest.approx(15 / (64 * math.pi * 16**2))


def test_the_composite_is_shens_equation_4():
    sample = survey("composite", points=6, order=1)
    sums = [(half.distances[0] ** 2).sum() for half in (sample.from_points, sample.from_trees)]
    expected = (
        4 * math.gamma(24) ** 2 / (math.pi * math.gamma(23.5) ** 2 * math.sqrt(math.prod(sums)))
    )
    assert run("composite", sample).density[0] == pytest.approx(expected)


def slow_batcheler(links, limit):
    """D, A₁ and A₂, from Batcheler's equations 1 to 7."""
    rp = [a for a, _, _ in links if a <= limit]
    rn = [b for a, b, _ in links if max(a, b) <= limit]
    rm = [c for a, b, c in links if max(a, b, c) <= limit]
    points, p, n, m = len(links), len(rp), len(rn), len(rm)
    f, squares = p / points, sum(r * r for r in rp)
    d = p / (math.pi * (squares + (points - p) * min(limit, 1e9) ** 2))
    cv = math.exp(-1.0319 + 0.4892 * f**2 - 0.7182 * f**4 + 0.6095 * f**6)
    spread = p * squares - sum(rp) ** 2
    a1 = math.sqrt(spread * n**2 * points / (sum(rp) * sum(rn) * p**3)) / cv
    a2 = math.sqrt(spread * m**2 * points / (sum(rp) * sum(rm) * p**2 * n)) / cv
    a, b = 1 + 2.473 * f, 1 + 2.717 * f
    return d / (2 * a) * (b**a1 + b**a2), a1, a2


@pytest.mark.parametrize("design", [{}, {"radius": 3.0}])
def test_batcheler_and_his_ple_follow_the_paper(design):
    sample = survey("batcheler", **design)
    density, a1, a2 = slow_batcheler(sample.distances[0], design.get("radius", np.inf))
    estimates = run("batcheler", sample)
    found = [estimates.density[0], estimates.extras["a1"][0], estimates.extras["a2"][0]]
    assert_allclose(found, [density, a1, a2])
    ple = stats.t.ppf(0.975, 39) * (a1 + a2) / 2 * density / math.sqrt(40)
    assert_allclose(np.array(estimates.interval())[:, 0], [density - ple, density + ple])


def test_batcheler_best_takes_the_limit_with_the_least_relative_ple():
    links = survey("batcheler").distances[0]
    limits = [np.inf, *np.sort(links[:, 0])[[19, 23, 27, 31, 35, 39]]]
    best = min((slow_batcheler(links, limit) for limit in limits), key=lambda d: d[1] + d[2])
    assert run("batcheler-best", BatchelerSample(links[None])).density[0] == pytest.approx(best[0])


def test_the_chi_square_interval_holds_95_percent_of_random_surveys_however_small():
    areas = np.random.default_rng(0).gamma(2, 1 / 0.05, (40_000, 2, 4))
    lower, upper = chi_square_interval(SectorSample(np.sqrt(4 * areas / np.pi), 2), 0.95)
    assert_allclose([(lower > 0.05).mean(), (upper < 0.05).mean()], 0.025, atol=0.003)


BY_DELTA_METHOD = [
    *("cottam", "cottam-exact", "dahdouh-guebas", "pollard", "poisson-mle", "morisita1", "shen"),
    *("morisita2", "keuls", "kleinn", "kleinn-vilcko", "orbit", "lewis", "gampoi-moments"),
    *("fixed-area", "transect", "kendall-moran", "byth", "diggle", "clayton5", "clayton7"),
]


@pytest.mark.parametrize("name", BY_DELTA_METHOD)
def test_the_standard_error_agrees_with_a_jackknife_over_points(name):
    design = {"radius": 8.0} if CATALOGUE[name].censored_form else {}
    sample = survey(name, points=400, replicates=1, **design)
    others = np.array([np.delete(np.arange(400), point) for point in range(400)])
    left_out = np.log(run(name, indexed(sample, 0, others)).density)
    assert run(name, sample).relative_se[0] == pytest.approx(left_out.std() * 399**0.5, rel=0.05)
