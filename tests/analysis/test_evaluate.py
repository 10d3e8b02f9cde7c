from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import stemmap
from stemmap import Estimator, StemmapError
from stemmap.estimators.catalogue import CATALOGUE


@pytest.fixture(scope="module")
def lansing():
    return stemmap.read_census("lansing")


def rows(result, **values):
    table = result.accuracy
    keep = np.all([table[name].isin(np.atleast_1d(v)) for name, v in values.items()], axis=0)
    return table[keep].reset_index(drop=True)


def test_the_whole_catalogue_runs_on_lansing_and_nothing_fails_on_its_common_species(lansing):
    result = stemmap.evaluate(lansing, replicates=30)
    assert set(result.accuracy["estimator"]) == {n for n, e in CATALOGUE.items() if e.by_default}
    common = rows(result, species=["hickory", "maple", "redoak", "whiteoak"])
    assert (common["failed"] == 0).all()
    assert np.isfinite(common[["mean", "rbias", "rsd", "rrmse", "coverage"]]).all(axis=None)


def test_the_running_totals_equal_the_plain_formulas(lansing):
    design = {"points": 3000, "order": 3, "radius": 2.2, "replicates": 150, "seed": 4}
    result = stemmap.evaluate(lansing, species="misc", estimators="pollard", **design)
    sample = stemmap.resurvey(lansing, "misc", **design)
    estimates = CATALOGUE["pollard"].run(sample)
    truth, given = 105 / lansing.area, np.isfinite(estimates.density)
    ratio = estimates.density[given] / truth
    lower, upper = estimates.interval()
    expected = {
        "density": truth * 1e4,
        "mean": ratio.mean() * truth * 1e4,
        "rbias": ratio.mean() - 1,
        "rsd": ratio.std(ddof=1),
        "rrmse": np.sqrt(np.mean((ratio - 1) ** 2)),
        "censored": np.isinf(sample.distances).mean(),
        "failed": 1 - given.mean(),
        "coverage": np.mean((lower[given] <= truth) & (truth <= upper[given])),
    }
    row = rows(result, estimator="pollard").iloc[0]
    assert 0.05 < row["failed"] < 0.95
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert row["note"] == "no tree was found within the radius"


def test_groups_hold_the_mean_of_their_species(lansing):
    result = stemmap.evaluate(lansing, order=1, estimators="shen", replicates=20, breaks=[3])
    own = rows(result, estimator="shen", species=["maple", "misc"])
    row = result.groups.query("estimator == 'shen' and group == '3 and above'").iloc[0]
    expected = [2, own["rrmse"].mean(), abs(own["rrmse"].diff().iloc[1]) / 2, own["rbias"].mean()]
    assert_allclose(row[["species", "rrmse", "rrmse_se", "rbias"]].astype(float), expected)


@pytest.mark.parametrize("edges", [{}, {"radius": 15}, {"buffer": 40}], ids=str)
def test_one_seed_gives_the_same_numbers_however_the_work_is_cut(lansing, edges):
    settings = {"points": 1000, "sectors": 2, "replicates": 26, "seed": 7, **edges}
    quick = [
        name
        for name, entry in CATALOGUE.items()
        if name != "picard" and (entry.censored_form or "radius" not in edges)
    ]
    both = {"species": ["hickory", "maple"], "order": [1, 2], "estimators": quick, **settings}
    whole = stemmap.evaluate(lansing, jobs=1, **both)
    threaded = stemmap.evaluate(lansing, jobs=2, **both)
    for table in ("species", "accuracy", "groups"):
        assert_frame_equal(getattr(threaded, table), getattr(whole, table), check_exact=True)

    some = [name for name in quick[::-3] if name != "morisita1"]
    part = stemmap.evaluate(lansing, species="maple", order=1, estimators=some, **settings)
    expected = rows(whole, species="maple", order=1).set_index("estimator")
    found = part.accuracy.set_index("estimator")
    assert_frame_equal(found, expected.loc[found.index], check_exact=True)


def test_another_seed_gives_other_numbers(lansing):
    first, second = (
        stemmap.evaluate(lansing, estimators="pollard", replicates=3, seed=seed) for seed in (0, 1)
    )
    assert (first.accuracy["rrmse"] != second.accuracy["rrmse"]).all()


def test_lists_run_every_combination_with_the_estimators_that_can_use_each(lansing):
    result = stemmap.evaluate(
        lansing, species="maple", points=[10, 20], sectors=[2, 4], radius=[10, 20], replicates=2
    )
    designs = result.accuracy.groupby("estimator").size()
    assert designs[["pollard", "morisita1", "dahdouh-guebas"]].tolist() == [24, 16, 8]
    assert all(CATALOGUE[name].censored_form for name in designs.index)


def test_the_tables_show_the_points_really_used(lansing):
    result = stemmap.evaluate(
        lansing,
        species="misc",
        order=1,
        estimators=["pollard", "byth", "patil", "pollard-tree"],
        equal_effort=True,
        point_time=10,
        replicates=2,
    )
    expected = {"pollard": 120, "byth": 93, "patil": 153, "pollard-tree": 105, "fixed-area": 120}
    for table in (result.accuracy, result.groups):
        assert table.set_index("estimator")["points"].to_dict() == expected
        assert (table["design_points"] == 120).all()


def test_with_no_tree_inside_the_buffer_tree_to_tree_surveys_say_so(lansing):
    result = stemmap.evaluate(lansing, species="misc", buffer=139, estimators="composite", order=1)
    row = rows(result, estimator="composite").iloc[0]
    assert (row["failed"], np.isnan(row["rrmse"])) == (1, True)
    assert "far enough from the boundary" in row["note"]


def own_pollard(sample):
    trees = sample.points * sample.sectors * sample.order
    return sample.sectors * (trees - 1) / (np.pi * (sample.distances**2).sum(axis=(1, 2)))


def test_a_users_function_is_evaluated_like_the_catalogues(lansing):
    thompson = Estimator("mine", own_pollard, protocol="kth-tree")
    chosen = ["pollard", own_pollard, "thompson", thompson]
    result = stemmap.evaluate(lansing, estimators=chosen, replicates=5)
    for theirs, ours in (("own_pollard", "pollard"), ("mine", "thompson")):
        assert_allclose(
            rows(result, estimator=theirs)["mean"], rows(result, estimator=ours)["mean"]
        )
        assert rows(result, estimator=theirs)["coverage"].isna().all()


def test_a_users_interval_gets_its_coverage(lansing):
    def half_of_them(sample):
        density, truth = own_pollard(sample), 514 / lansing.area
        return density, truth * np.resize([0.9, 1.05], len(density)), density * 0 + truth * 1.1

    result = stemmap.evaluate(lansing, species="maple", estimators=half_of_them, replicates=10)
    assert (rows(result, estimator="half_of_them")["coverage"] == 0.5).all()


def masked(sample):
    return 4 / np.pi / (np.ma.masked_invalid(sample.distances) ** 2).mean(axis=(1, 2))


@pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
def test_masked_values_and_zeros_from_infinite_distances_are_failures(lansing):
    mine = [Estimator(f.__name__, f, censored_form=True) for f in (masked, own_pollard)]
    design = {"species": "misc", "order": 1, "radius": 2, "points": 10}
    result = stemmap.evaluate(lansing, estimators=[*mine, "pollard"], **design)
    table = result.accuracy.set_index("estimator")
    assert table.loc["masked", "failed"] == table.loc["pollard", "failed"] > 0.5
    assert table.loc["own_pollard", "failed"] == pytest.approx(1 - table.loc["pollard", "failed"])


def test_a_mean_over_the_wrong_axes_is_caught_even_when_its_length_fits(lansing):
    with pytest.raises(StemmapError, match="first axis"):
        stemmap.evaluate(
            lansing, points=30, replicates=30, estimators=lambda s: s.distances.mean(axis=(0, 2))
        )


def test_an_answer_per_hectare_draws_a_warning(lansing):
    with pytest.warns(stemmap.StemmapWarning, match="per m²"):
        stemmap.evaluate(lansing, estimators=lambda s: own_pollard(s) * 1e4, replicates=101)


def test_all_stands_for_the_default_estimators_beside_a_users_own(lansing):
    design = {"species": "maple", "order": 1, "radius": 20, "replicates": 2}
    mine = Estimator("mine", masked, censored_form=True)
    usual = stemmap.evaluate(lansing, **design).accuracy["estimator"].tolist()
    both = stemmap.evaluate(lansing, estimators=[mine, "all"], **design).accuracy["estimator"]
    assert both.tolist() == ["mine", *usual]


def test_the_record_keeps_the_diameter_limit_and_the_maps_name():
    path = Path(__file__).parents[2] / "data" / "censuses" / "trees.csv"
    stem_map = stemmap.read_census(path, window="100x80", min_dbh=10, name="Ridge")
    result = stemmap.evaluate(stem_map, pool=True, estimators="pollard", replicates=2)
    assert (result.run["account"]["min_dbh"], result.name) == (10, "Ridge")


def test_a_users_function_cannot_change_what_the_others_read(lansing):
    def careless(sample):
        sample.distances[...] **= 2

    with pytest.raises(ValueError, match="read-only"):
        stemmap.evaluate(lansing, estimators=careless, replicates=2)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"estimators": "morisita2", "radius": 10}, "morisita2 .* no censored form"),
        ({"estimators": "morisita1", "order": 1}, "morisita1 .* order 2 or higher"),
        ({"estimators": "dahdouh-guebas", "order": 2}, "only up to order 1"),
        ({"estimators": "orbit", "sectors": 1, "order": 1}, "at least 2 trees"),
        ({"estimators": "polard"}, 'Did you mean "pollard"'),
        ({"estimators": []}, "empty"),
        ({"estimators": Estimator("shen", own_pollard)}, "another name"),
        ({"estimators": [lambda s: 1.0]}, "one density for each replicate"),
        ({"estimators": own_pollard, "radius": 10}, "censored_form=True"),
        ({"order": []}, "empty"),
        ({"replicates": 0}, "replicates"),
        ({"seed": -1}, "seed"),
        ({"jobs": 0}, "jobs"),
        ({"jobs": 1, "scheduler": "127.0.0.1:1"}, "only one of"),
        ({"points": 10**10}, r"10,000,000,000 points needs about [\d,]+ GB"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(lansing, wrong, message):
    with pytest.raises(StemmapError, match=message):
        stemmap.evaluate(lansing, **wrong)


# Two runs of the reference differ by half of these; morisita1's heavy tail doubles them.
PLOTS = {"bci": ("bci2005.csv.gz", 0.02), "harvard": ("Harvard_forest_plot.RData", 0.05)}


@pytest.mark.parametrize("plot", PLOTS)
def test_real_plots_match_r_and_spatstat(real_data, plot):
    file, tolerance = PLOTS[plot]
    stem_map = stemmap.read_census(real_data / "census" / file, plot=plot)
    result = stemmap.evaluate(stem_map, radius=20, min_trees=500)

    truth = pd.read_csv(real_data / "reference" / "census-truth.csv").query("plot == @plot")
    truth = truth.set_index("species").sort_index()
    for table in (result.species, stemmap.describe(stem_map, min_trees=500)):
        assert table["species"].tolist() == truth.index.tolist()
        assert table["trees"].tolist() == truth["trees"].tolist()
        assert_allclose(table["density"], truth["density"], rtol=1e-6)
        assert_allclose(table["hopkins_skellam"], truth["hopkins_skellam"], rtol=0.05)

    expected = pd.read_csv(real_data / "reference" / "census-accuracy.csv").query("plot == @plot")
    medians = result.accuracy.groupby(["order", "estimator"], as_index=False)[["rbias", "rrmse"]]
    both = expected.merge(medians.median())
    assert len(both) == 18
    allowed = tolerance * np.where(both["estimator"] == "morisita1", 2, 1)
    for metric in ("rbias", "rrmse"):
        assert ((both[metric] - both[f"median_{metric}"]).abs() <= allowed).all(), both
