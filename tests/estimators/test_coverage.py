"""How often the 95% intervals hold the true density."""

import numpy as np
import pytest

import stemmap
from stemmap.estimators.poisson import chi_square_interval

CENSUSES = {"bci": ("bci2005.csv.gz", 67), "harvard": ("Harvard_forest_plot.RData", 20)}


def coverage_by_order(stem_map, estimator, **design):
    """Each species' coverage, grouped by order."""
    accuracy = stemmap.evaluate(stem_map, estimators=estimator, jobs=1, **design).accuracy
    return accuracy[accuracy["estimator"] == estimator].groupby("order")["coverage"]


@pytest.fixture(scope="module")
def random_stand():
    return stemmap.simulate("poisson", density=100, window=(3000, 3000))


@pytest.mark.parametrize("plot", CENSUSES)
def test_nbd_counts_holds_on_the_common_species_of_a_real_plot(real_data, plot):
    file, species = CENSUSES[plot]
    census = stemmap.read_census(real_data / "census" / file, plot=plot)
    coverage = coverage_by_order(census, "nbd-counts", radius=20, min_trees=500, replicates=500)
    assert coverage.count().tolist() == [species] * 3
    assert (coverage.mean() >= [0.85, 0.92, 0.92]).all(), coverage.mean()


@pytest.mark.parametrize("plot", CENSUSES)
@pytest.mark.parametrize("radius", [20, 30])
def test_nbd_rings_holds_at_order_1(real_data, plot, radius):
    census = stemmap.read_census(real_data / "census" / CENSUSES[plot][0], plot=plot)
    design = {"order": 1, "radius": radius, "min_trees": 500, "replicates": 500}
    assert coverage_by_order(census, "nbd-rings", **design).mean()[1] >= 0.92


@pytest.mark.parametrize("points", [30, 120])
@pytest.mark.parametrize("radius", [None, 20])
def test_nbd_counts_is_neither_short_nor_wide_on_a_random_pattern(random_stand, points, radius):
    design = {"points": points, "radius": radius, "replicates": 3000}
    coverage = coverage_by_order(random_stand, "nbd-counts", **design).mean()
    assert coverage.between(0.93, 0.97).tolist() == [True] * 3, coverage


def chi_square_coverage(stand, replicates):
    sample = stemmap.resurvey(stand, points=30, replicates=replicates)
    lower, upper = chi_square_interval(sample, 0.95)
    truth = len(stand.trees) / stand.area
    assert np.isfinite(upper).all()
    return np.mean((lower <= truth) & (truth <= upper))


def test_the_textbook_interval_holds_on_a_random_pattern_only(random_stand):
    assert 0.93 <= chi_square_coverage(random_stand, 3000) <= 0.97
    clumped = stemmap.simulate("thomas", density=100, window=(500, 500))
    assert chi_square_coverage(clumped, 200) < 0.1
