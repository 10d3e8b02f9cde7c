"""Sheets of prisms and of plots, against sums worked by hand and against mapped stands."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy import stats

import stemmap
from stemmap import StemmapError, StemmapWarning, estimate

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
CASES = Path(__file__).parents[1] / "io" / "sheet_cases"
PRISM = {"protocol": "prism", "baf": 4}
PLOTS = {"protocol": "fixed-area", "radius": 10}


def totals(rows, **options):
    return estimate(rows, **options).totals.set_index("quantity")["estimate"]


def area_of(dbh):
    return math.pi * (np.asarray(dbh) / 200) ** 2


@pytest.fixture
def trees():
    return pd.DataFrame(
        {
            "point": [1, 1, 2, 3, 4, 4, 4],
            "species": ["oak", "ash", "oak", "no tree", "ash", "oak", "oak"],
            "dbh_cm": [40, 10, 50, None, 12, 30, 60],
        }
    )


def test_the_prism_sheet_counts_its_empty_point():
    found = totals(CASES / "sheet_prism.csv", **PRISM)
    assert (found["basal_area"], found["density"]) == pytest.approx((22.0, 382.24), abs=0.005)


def test_the_tree_list_of_circular_plots():
    found = totals(CASES / "sheet_circular_plots_tree_list.csv", **PLOTS, column={"point": "id"})
    assert found["density"] == pytest.approx(278.52, abs=0.005)


def test_each_species_and_size_of_a_prism_sheet(trees):
    result = estimate(trees, **PRISM, dbh_classes=[20])
    stand = result.stand.set_index("species")
    assert stand["basal_area"].to_dict() == pytest.approx({"oak": 4, "ash": 2})
    assert stand.loc["ash", "density"] == pytest.approx((1 / area_of([10, 12])).sum())
    assert stand["frequency"].to_dict() == {"oak": 75, "ash": 50}
    assert result.sizes["basal_area"].tolist() == pytest.approx([2, 4])
    assert result.points["basal_area"].tolist() == pytest.approx([8, 4, 0, 12])
    assert result.points["density"].mean() == pytest.approx(stand["density"].sum())


def test_a_factor_in_square_feet_as_an_option_or_a_column(trees):
    expected = 1.5 * 20 * 0.09290304 / 0.40468564
    assert totals(trees, protocol="prism", baf="20ft")["basal_area"] == pytest.approx(expected)
    in_column = trees.assign(**{"BAF (ft2/acre)": 20})
    assert totals(in_column, protocol="prism")["basal_area"] == pytest.approx(expected)


def test_each_point_may_have_its_own_factor(trees):
    assert totals(trees.assign(baf=[2, 2, 2, 2, 4, 4, 4]))["basal_area"] == pytest.approx(18 / 4)


@pytest.mark.parametrize(
    "half", [{"borderline": ["yes", "", "no", "", "", "", ""]}, {"count": [0.5, 1, 1, 0, 1, 1, 1]}]
)
def test_a_borderline_tree_counts_half(trees, half):
    found = totals(trees.assign(**half), **PRISM)
    assert found["basal_area"] == pytest.approx(5.5)
    lost = 0.5 / area_of(40)
    assert found["density"] == pytest.approx(totals(trees, **PRISM)["density"] - lost)


def test_counts_alone_give_basal_area_and_no_density(tmp_path, command):
    rng = np.random.default_rng(0)
    counts = rng.poisson([[3, 1]] * 20 + [[6, 2]] * 20)
    rows = pd.DataFrame({"point": np.repeat(range(1, 41), 2), "species": ["oak", "ash"] * 40})
    rows = rows.assign(count=counts.ravel(), site=np.repeat(["ridge", "valley"], 40))
    result = estimate(rows, **PRISM, by="site")
    whole = result.totals.query("site == '(all)'").set_index("quantity")
    assert whole.loc["basal_area", "estimate"] == pytest.approx(4 * counts.sum() / 40)
    assert whole.drop("basal_area")["estimate"].isna().all()
    assert result.stand.filter(regex="^(share_|relative_)?density|importance").isna().all(axis=None)
    oaks = result.stand.query("site == 'ridge' and species == 'oak'").iloc[0]
    assert (oaks["trees"], oaks["basal_area"]) == pytest.approx(
        counts[:20, 0].sum() * np.r_[1, 0.2]
    )

    [compared] = result.comparisons.itertuples()
    by_point = counts.sum(axis=1).reshape(2, 20)
    assert compared.ratio == pytest.approx(by_point[0].mean() / by_point[1].mean())
    error = math.hypot(*(stats.sem(by_point, axis=1) / by_point.mean(axis=1)))
    assert math.log(compared.upper / compared.ratio) == pytest.approx(2.03 * error, rel=0.03)

    rows.to_csv(tmp_path / "counts.csv", index=False)
    options = ("--protocol", "prism", "--baf", 4, "--by", "site", "-o", tmp_path / "out")
    outcome = command("estimate", tmp_path / "counts.csv", *options)
    assert "only with the diameters" in outcome.out
    assert "Bitterlich" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_prism_tree_without_a_diameter_costs_no_basal_area(trees):
    trees.loc[0, "dbh_cm"] = None
    with pytest.warns(StemmapWarning, match="no diameter"):
        result = estimate(trees, **PRISM)
    stand = result.stand.set_index("species")
    assert stand.loc["oak", "basal_area"] == pytest.approx(4)
    assert stand.loc["oak", "density"] == pytest.approx((1 / area_of([50, 30, 60])).sum() * 4 / 3)
    assert result.estimates["density"][0] == pytest.approx(stand["density"].sum())


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({}, {"area": 400}),
        ({}, {"area": "0.04 ha"}),
        ({}, {"radius": (400 / math.pi) ** 0.5}),
        ({"area_m2": 400}, {}),
        ({"Plot area (ha)": 0.04}, {}),
        ({"radius_ft": (400 / math.pi) ** 0.5 / 0.3048}, {}),
    ],
)
def test_the_size_of_the_plots_in_any_form(trees, columns, options):
    found = totals(trees.assign(**columns), protocol="fixed-area", **options)
    assert found["density"] == pytest.approx(6 / 0.16)
    assert found["basal_area"] == pytest.approx(area_of(trees["dbh_cm"].dropna()).sum() / 0.16)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({}, {"nested": {5: 4, 30: 10}}),
        ({}, {"nested": "30=10, 5=4"}),
        ({"radius_m": [10, 4, 10, None, 4, 10, 10]}, {}),
    ],
)
def test_nested_circles(trees, columns, options):
    result = estimate(trees.assign(**columns), protocol="fixed-area", **options)
    expected = {"oak": 1e4 / (math.pi * 100), "ash": 0.5e4 / (math.pi * 16)}
    assert result.stand.set_index("species")["density"].to_dict() == pytest.approx(expected)
    assert result.estimates["density"][0] == pytest.approx(sum(expected.values()))


def test_sums_are_per_hectare_and_means_are_over_the_forest(trees):
    found = totals(
        trees.assign(mass=2.0, height=trees["dbh_cm"] / 2), **PRISM, sum="mass", mean="height"
    )
    dbh = trees["dbh_cm"].dropna()
    assert found["mass"] == pytest.approx(2 * found["density"])
    assert found["height"] == pytest.approx(np.average(dbh / 2, weights=dbh**-2.0))


@pytest.mark.parametrize("design", [PRISM, PLOTS])
def test_a_gap_in_the_numbers_is_a_question(trees, design):
    without = trees[trees["point"] != 3]
    with pytest.raises(StemmapError, match="point 3"):
        estimate(without, **design)
    [question] = [own for own in stemmap.check(without, **design).found if own.fixes]
    empty, skipped = (totals(without, **design, **fix.options) for fix in question.fixes)
    assert_allclose(empty, totals(trees, **design))
    assert skipped["density"] == pytest.approx(empty["density"] * 4 / 3)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"protocol": "prism"}, "factor"),
        ({}, {"protocol": "fixed-area"}, "how large"),
        ({"baf": 2}, PRISM, "says 4"),
        ({"baf": [2, 4, 2, 2, 2, 2, 2]}, {}, "within its point"),
        ({}, PLOTS | {"area": 400}, "only one of"),
        ({}, PLOTS | {"baf": 4}, "has no"),
        ({}, {"protocol": "fixed-area", "nested": "11=4,30=10"}, "thinner"),
        ({"dbh_cm": ["8+6", 10, 50, None, 12, 30, 60]}, PRISM, "stem"),
        ({"borderline": "perhaps"}, PRISM, "yes or no"),
        ({"count": [1, -1, 1, 0, 1, 1, 1]}, PRISM, "count"),
        ({"count": [1, None, 1, 0, 1, 1, 1], "dbh_cm": None}, PRISM, "no count"),
    ],
)
def test_mistakes_are_explained(trees, columns, options, message):
    with pytest.raises(StemmapError, match=message):
        estimate(trees.assign(**columns), **options)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"distance_m": [9, 2, 14, None, 2, 5, 9]}, PLOTS, "beyond"),
        ({"distance_m": [9, 3, 4, None, 2, 5, 9]}, PRISM, "beyond"),
        ({}, {"protocol": "prism", "baf": 20, "dbh_unit": "in"}, "ft²/acre"),
    ],
)
def test_doubts_are_raised(trees, columns, options, message):
    with pytest.warns(StemmapWarning, match=message):
        estimate(trees.rename(columns={"dbh_cm": "dbh"}).assign(**columns), **options)


def test_on_a_torus_counts_are_unbiased_and_all_intervals_hold():
    rng = np.random.default_rng(0)
    xy = (rng.random((250, 1, 2)) * 200 + rng.normal(0, 6, (250, 8, 2))).reshape(-1, 2) % 200
    dbh = 8 + rng.exponential(12, 2000)
    stand = stemmap.StemMap.from_arrays(*xy.T, shapely.box(0, 0, 200, 200), species="oak", dbh=dbh)
    design = {"points": 30, "order": 2, "placement": "random", "estimators": "nbd-counts"}
    rows = stemmap.evaluate(stand, stand=True, **design, replicates=1200).stand_accuracy
    rows = rows.query("species == size_class == 'all' and quantity in ('density', 'basal_area')")
    counts = rows[rows["method"].isin(["fixed-area", "prism"])]
    assert len(counts) == 4
    assert (counts["rbias"].abs() < 3 * counts["rrmse"] / 1200**0.5).all()
    assert (rows["coverage"].dropna() > 0.92).all()
    assert counts["baf"].dropna().tolist() == pytest.approx([area_of(dbh).sum() / 4 / 8] * 2)
    plots = counts[counts["method"] == "fixed-area"].iloc[0]
    assert plots["plot_radius"] == pytest.approx((8 / 0.05 / math.pi) ** 0.5)
    assert plots["minutes"] == pytest.approx(30 * (22 + 9 + 1.6), rel=0.01)


@pytest.mark.parametrize("edges", [{}, {"buffer": 0, "transects": 3}], ids=str)
def test_a_virtual_prism_is_written_and_read_back(tmp_path, edges):
    rng = np.random.default_rng(1)
    window, dbh = shapely.box(0, 0, 100, 100), rng.uniform(10, 60, 200)
    stand = stemmap.StemMap.from_arrays(*rng.random((2, 200)) * 100, window, dbh=dbh)
    sample = stemmap.resurvey(stand, protocol="prism", baf=8, points=24, **edges)
    assert (sample.counts == 0).any()
    stemmap.write_sheet(sample, tmp_path / "prism.csv")
    read = estimate(tmp_path / "prism.csv")
    pd.testing.assert_frame_equal(read.estimates, estimate(sample).estimates)
    assert read.totals["estimate"][1] == pytest.approx(8 * sample.counts.mean())


@pytest.mark.parametrize(
    "design", [PRISM, PLOTS, {"nested": {5: 4, 30: 10}}, PRISM | {"vacant": "no-row"}], ids=str
)
def test_the_tidy_table_and_the_recipe_give_the_same_answer(trees, design, tmp_path):
    rows = trees[trees["point"] != 3] if "vacant" in design else trees
    checked = stemmap.check(rows, **design)
    checked.recipe.save(tmp_path / "recipe.toml")
    assert_allclose(totals(checked.tidy), totals(trees, **design))
    assert_allclose(totals(rows, recipe=tmp_path / "recipe.toml"), totals(trees, **design))


def test_a_column_of_counts_for_each_species():
    rows = pd.DataFrame({"point": [1, 2, 3], "oak": [2, 0, 3.5], "ash": [1, 0, None]})
    [question] = stemmap.check(rows, **PRISM).found
    result = estimate(rows, **PRISM, **question.fixes[0].options)
    found = result.stand.set_index("species")["basal_area"].to_dict()
    assert found == pytest.approx({"oak": 22 / 3, "ash": 4 / 3})


@pytest.mark.parametrize("design", [PRISM, PLOTS])
def test_a_second_column_of_counts_or_a_stands_area_changes_nothing(design):
    rows = pd.DataFrame({"point": [1, 2, 3], "count": [4, 3, 5]})
    assert_allclose(
        totals(rows.assign(trees=[4, 3, 5], area_ha=12), **design), totals(rows, **design)
    )


def test_the_plot_is_the_point_and_a_trees_number_is_not(trees):
    numbered = trees.rename(columns={"point": "plot"}).assign(id=range(1, 8))
    assert_allclose(totals(numbered, **PLOTS), totals(trees, **PLOTS))
    with pytest.raises(StemmapError, match="counted together"):
        estimate(numbered.drop(columns="plot"), **PLOTS)


def test_numbers_that_start_again_are_not_added_up(trees):
    twice = pd.concat([trees.assign(unit_name="A"), trees.assign(unit_name="B")], ignore_index=True)
    with pytest.raises(StemmapError, match='once for each "unit_name"'):
        estimate(twice, **PRISM)
    sites = twice.rename(columns={"unit_name": "site"})
    assert_allclose(totals(sites, **PRISM), totals(trees, **PRISM))


def test_a_prisms_counts_serve_as_a_pilot():
    counts = np.random.default_rng(2).poisson(7, 20)
    plan = stemmap.plan(pilot=pd.DataFrame({"point": range(1, 21), "count": counts}), **PRISM)
    needed = (counts.std(ddof=1) / counts.mean() / 0.1) ** 2
    assert needed < plan.design["points"] < 3 * needed
    assert set(plan.sheet["baf"]) == {4}


def test_nearest_trees_that_all_fall_short_are_plots_of_the_radius():
    rows = pd.DataFrame({"point": np.repeat(range(1, 11), 6), "rank": [*range(1, 7)] * 10})
    rows["distance"] = [1.5, 2, 4, "vacant", "vacant", "vacant"] * 10
    rows["dbh_cm"] = [20, 30, 40, None, None, None] * 10
    found = totals(rows, protocol="k-tree", radius=5)
    assert found["basal_area"] == pytest.approx(
        area_of([20, 30, 40]).sum() * 1e4 / (25 * math.pi), 0.01
    )
