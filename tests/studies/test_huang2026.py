import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

import stemmap
from stemmap.studies import huang2026, huang2026_figures, published
from stemmap.studies.study_run import StudyRun


@pytest.fixture(scope="module")
def table_1():
    """At the paper's full size: ten patterns of each density, each surveyed 200 times."""
    study_run = StudyRun(quick=False, seed=0, workers={"jobs": 1}, progress=lambda *_: None)
    return huang2026.over_patterns(
        pd.concat(huang2026.random_patterns(study_run)), "nominal_density"
    )


def disagreeing(table):
    return [row.quantity for row in huang2026.compare_table_1(table) if not row.agrees]


def test_table_1_holds_within_monte_carlo_error(table_1):
    assert len(list(huang2026.compare_table_1(table_1))) == 69
    # At the 99% level, three or more of 69 would miss by chance in 3% of runs.
    assert len(disagreeing(table_1)) <= 2


def test_every_bias_of_table_1_is_within_three_points(table_1):
    theirs = published.huang_table_1()
    theirs["nominal_density"] = (theirs.pop("intensity") * 10_000).round().astype(int)
    both = theirs.merge(table_1, on=["nominal_density", "order", "estimator"])
    informed = both[both["censored_x"] < 0.99]
    assert len(informed) == 27
    assert_allclose(informed["rbias_y"], informed["rbias_x"], atol=0.03)
    assert_allclose(informed["rsd_y"], informed["rsd_x"], rtol=0.1)


def test_the_comparison_would_notice_estimates_three_percent_too_high(table_1):
    assert len(disagreeing(table_1.assign(rbias=table_1["rbias"] + 0.03))) >= 20


def test_censored_rates_are_the_poisson_chance_of_too_few_trees(table_1):
    rows = table_1[table_1["estimator"] == "pollard"]
    in_a_sector = rows["nominal_density"] / 10_000 * np.pi * 10**2 / 4
    assert_allclose(rows["censored"], poisson.cdf(rows["order"] - 1, in_a_sector), atol=0.01)


def test_a_quick_run_on_a_map_gives_the_papers_tables_and_figures():
    tables = stemmap.study("huang2026", {"harvard": "lansing"}, quick=True)
    assert set(tables["censuses"]["species"]) == {"hickory", "maple"}
    assert set(tables["figure2"]["radius"]) == {10, 20, 30, 40}
    counted = tables["comparison"].iloc[-1]
    assert (counted["published"], counted["ours"], counted["agrees"]) == (20, 2, False)

    error = tables["figure1"].query("order == 2").set_index(["estimator", "cluster_scale"])["rrmse"]
    assert error["morisita1", 1] > 2 * error["nbd-mle", 1]
    assert error["morisita1", 1] > 2 * error["morisita1", 5.5]

    drawings = huang2026_figures.drawings(tables)
    assert drawings["figure2-map1-40m"]().get_suptitle() == "harvard: 2 species, radius 40 m"
    assert [len(drawings[name]().axes) for name in ("figure1", "censored-rates")] == [3, 3]


@pytest.mark.parametrize(
    ("density", "window", "cause"),
    [(100, (200, 200), "at least 500 trees, and poisson has none"), (900, (80, 200), "no room")],
)
def test_a_map_that_cannot_take_the_design_is_refused(density, window, cause):
    with pytest.raises(stemmap.StemmapError, match=cause):
        stemmap.study("huang2026", stemmap.simulate("poisson", density=density, window=window))
