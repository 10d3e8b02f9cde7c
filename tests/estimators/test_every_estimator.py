"""What must hold for each entry of the catalogue."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from patterns import clumped_map, indexed, overwritten, scaled, survey_for

import stemmap
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.estimator import NO_TREE, RAN_OUT

FOOT = 0.3048
every = pytest.mark.parametrize("entry", CATALOGUE.values(), ids=CATALOGUE)
BY_DISTANCE = {name: entry for name, entry in CATALOGUE.items() if name != "prism"}
every_by_distance = pytest.mark.parametrize("entry", BY_DISTANCE.values(), ids=BY_DISTANCE)
CENSORED = {name: entry for name, entry in CATALOGUE.items() if entry.censored_form}
every_censored = pytest.mark.parametrize("entry", CENSORED.values(), ids=CENSORED)

# The values on a random pattern are stated to three decimals, and at many points. Where they are
# stated more loosely, so is the tolerance.
ROUNDING = {"patil": 0.005, "adaptive": 0.03}
SECTOR_PROTOCOLS = ("sectors", "tree-to-tree", "points-and-trees")


@pytest.fixture(scope="module")
def on_random_pattern():
    xy = np.random.default_rng(0).random((1_000_000, 2)) * 4000
    diameters = np.random.default_rng(1).uniform(10, 50, len(xy))
    stem_map = stemmap.StemMap.from_arrays(*xy.T, shapely.box(0, 0, 4000, 4000), dbh=diameters)
    names = [name for name in CATALOGUE if name != "patil"]
    many = stemmap.evaluate(stem_map, points=3000, sectors=2, replicates=40, estimators=names)
    few = stemmap.evaluate(stem_map, sectors=2, replicates=2000, estimators="patil")
    return {"patil": (few.accuracy, 2000), None: (many.accuracy, 40)}


@pytest.mark.xdist_group("random")
@pytest.mark.parametrize("name", [n for n, entry in CATALOGUE.items() if entry.random is not None])
def test_on_a_random_pattern_it_gives_its_stated_value(name, on_random_pattern):
    entry = CATALOGUE[name]
    accuracy, replicates = on_random_pattern.get(name, on_random_pattern[None])
    rows = accuracy[accuracy["estimator"] == name]
    by_order = entry.protocol in SECTOR_PROTOCOLS
    rows = rows.assign(key=rows["order"] * (1 if by_order else 2))
    rows = rows[by_order | (rows["key"] >= 4)]
    expected = rows["key"].map(entry.random) if isinstance(entry.random, dict) else entry.random
    # A million trees leave the map itself a chance error of about 0.1%.
    error = np.hypot(rows["rsd"] / np.sqrt(replicates), 0.001)
    tolerance = 3.5 * error + ROUNDING.get(name, 0.0005)
    assert len(rows) > 0
    assert (rows["failed"] == 0).all()
    assert ((1 + rows["rbias"] - expected).abs() < tolerance).all(), rows[["order", "rbias"]]


def samples_for(entry):
    return [survey_for(entry), *([survey_for(entry, radius=7.0)] if entry.censored_form else [])]


def outcome(entry, sample):
    estimates = entry.run(sample)
    return np.array([estimates.density, *estimates.interval()])


@every
@pytest.mark.parametrize("factor", [1 / FOOT, 1e-6, 1e6])
def test_another_unit_of_length_only_rescales_it(entry, factor):
    for sample in samples_for(entry):
        expected = outcome(entry, sample)
        assert np.isfinite(expected).all(axis=0).any()
        assert_allclose(outcome(entry, scaled(sample, factor)) * factor**2, expected, rtol=1e-6)


@every
def test_the_order_of_the_points_does_not_matter(entry):
    for sample in samples_for(entry):
        shuffled = indexed(sample, slice(None), np.random.default_rng(0).permutation(40))
        assert_allclose(outcome(entry, shuffled), outcome(entry, sample), rtol=1e-6)


@every
def test_a_replicate_alone_gives_what_it_gives_among_others(entry):
    for sample in samples_for(entry):
        alone = outcome(entry, indexed(sample, slice(2, 3)))
        assert_allclose(alone[:, 0], outcome(entry, sample)[:, 2], rtol=1e-6)


@pytest.mark.parametrize("edges", [{}, {"radius": 8}, {"buffer": 30}], ids=str)
def test_shifting_the_map_changes_nothing(edges):
    here, shift = clumped_map(), np.array([625_000, 9_011_000])
    window = shapely.transform(here.window, lambda xy: xy + shift)
    there = stemmap.StemMap.from_arrays(*(here.coordinates() + shift).T, window)
    first, second = (
        stemmap.evaluate(stem_map, points=30, order=[1, 2], replicates=3, **edges).accuracy
        for stem_map in (here, there)
    )
    assert_allclose(second["mean"], first["mean"], rtol=1e-5)


def assert_density_or_reason(entry, sample):
    estimates = entry.run(sample)
    lower, upper = estimates.interval()
    for replicate, density in enumerate(estimates.density):
        assert np.isnan(density) == bool(estimates.reason(replicate))
        assert (
            np.isnan(density)
            or 0 < density < np.inf
            or entry.name in ("calibrated", "nbd-counts", "nbd-rings", "fixed-area", "prism")
        )
        assert (
            np.isnan(upper[replicate]) or lower[replicate] <= density <= upper[replicate] < np.inf
        )
    return estimates


@every
@pytest.mark.parametrize("shape", [(1, 1), (4, 1), (2, 3)], ids=str)
def test_one_point_gives_no_interval(entry, shape):
    sample = survey_for(entry, points=1, sectors=shape[0], order=shape[1])
    estimates = assert_density_or_reason(entry, sample)
    assert np.isnan(estimates.interval()[1][estimates.density > 0]).all()


@every
def test_identical_distances_give_a_density_or_a_reason(entry):
    for order in (1, 2):
        assert_density_or_reason(entry, overwritten(survey_for(entry, order=order), 3.0))


@every_by_distance
def test_distances_that_are_all_zero_give_no_estimate(entry):
    estimates = assert_density_or_reason(entry, overwritten(survey_for(entry), 0.0))
    assert np.isnan(estimates.density).all()


@every
def test_one_point_on_a_tree_stops_only_those_that_divide_by_it(entry):
    sample = overwritten(survey_for(entry), 0.0, slice(None), 0)
    estimates = assert_density_or_reason(entry, sample)
    if entry.name in ("morisita1", "morisita2", "shen", "keuls", "kleinn-vilcko"):
        assert "zero" in estimates.reason()
    elif entry.name in ("pollard", "cottam", "poisson-mle", "nbd-mle", "nbd-counts", "gampoi"):
        assert np.isfinite(estimates.density).all()


@every_censored
def test_no_tree_within_the_radius_is_never_a_density(entry):
    estimates = assert_density_or_reason(entry, survey_for(entry, radius=1e-4))
    if entry.name in ("calibrated", "nbd-counts", "nbd-rings", "fixed-area"):
        searched = 40 * np.pi * 1e-8
        lower, upper = estimates.interval()
        assert (estimates.density == 0).all()
        assert (lower == 0).all()
        assert_allclose(np.exp(-upper * searched), 0.05)
    else:
        assert estimates.reason() == NO_TREE


@pytest.mark.parametrize("name", [name for name in BY_DISTANCE if name not in CENSORED])
def test_censored_searches_are_refused_without_a_censored_form(name):
    sample = overwritten(survey_for(CATALOGUE[name]), np.inf)
    assert np.isnan(assert_density_or_reason(CATALOGUE[name], sample).density).all()
    sample = overwritten(survey_for(CATALOGUE[name]), np.inf, slice(None), 0)
    assert "no censored form" in CATALOGUE[name].run(sample).reason()


@every
def test_a_search_that_ran_off_the_map_spoils_only_its_own_replicate(entry):
    sample = survey_for(entry)
    estimates = assert_density_or_reason(entry, overwritten(sample, np.nan, 1, 0))
    assert estimates.reason(1) == RAN_OUT
    assert_allclose(estimates.density[2:], entry.run(sample).density[2:], rtol=1e-9)


@pytest.mark.parametrize("name", [name for name in CENSORED if name != "fixed-area"])
def test_a_radius_that_censors_nothing_changes_nothing(name):
    entry = CATALOGUE[name]
    sample = survey_for(entry)
    assert_allclose(outcome(entry, replace(sample, radius=1e6)), outcome(entry, sample), rtol=2e-4)
