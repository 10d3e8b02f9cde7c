import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import stemmap
from stemmap import StemmapError, StemmapWarning, estimate
from stemmap.analysis.sheets.groups import Group
from stemmap.analysis.sheets.runs import run
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.transects import design_effect
from stemmap.survey.crew import Block, Crew
from stemmap.survey.design import Design
from stemmap.survey.ground import Ground
from stemmap.survey.samples import SectorSample
from stemmap.survey.trees import Trees

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
SAMPLE = Path(__file__).parents[2] / "data" / "sheets" / "stand.csv"
QUICK = {"estimators": "morisita2"}


def sheet_of(distances, **columns):
    point, quarter = np.indices(np.shape(distances)).reshape(2, -1) + 1
    columns = {name: np.resize(values, len(point)) for name, values in columns.items()}
    return pd.DataFrame(
        {"point": point, "quarter": quarter, "distance": np.ravel(distances), **columns}
    )


def random_sheet(seed, points=20, density=0.04, **columns):
    rng = np.random.default_rng(seed)
    distances = np.sqrt(4 * rng.exponential(size=(points, 4)) / (np.pi * density))
    trees = {
        "species": rng.choice(["ash", "elm", "oak"], 4 * points),
        "dbh": 5 + rng.gamma(2, 8, 4 * points),
    }
    return sheet_of(distances, **trees, **columns)


def totals(result, column="estimate"):
    return result.totals.set_index("quantity")[column]


def test_each_tree_stands_for_the_density_at_its_own_point():
    # Morisita's 3 / (π Σr² / 4) is 3/π at the first point and 3/(4π) at the second.
    sheet = sheet_of(
        [[1] * 4, [2] * 4], species=["holly"] * 4 + ["oak"] * 4, dbh=[10] * 4 + [40] * 4
    )
    result = estimate(sheet, **QUICK)
    stand = result.stand.set_index("species").loc[["holly", "oak"]]
    densities = np.array([3, 3 / 4]) / math.pi / 2 * 1e4
    assert_allclose(stand["density"], densities)
    assert_allclose(stand["basal_area"], densities * math.pi * np.array([0.05, 0.2]) ** 2)
    assert_allclose(stand["share_density"], [0.8, 0.2])
    assert_allclose(stand["relative_density"], 50)
    assert_allclose(stand["density_cottam"], 1e4 / 1.5**2 / 2)
    assert_allclose(result.points["density"], 2 * densities)
    assert totals(result)["quadratic_mean_diameter"] == pytest.approx(
        math.sqrt(0.8 * 100 + 0.2 * 1600)
    )
    assert set(stand["note"]) == {"no interval: found at fewer than 3 points"}


@settings(max_examples=24)
@given(
    st.integers(0, 10**6),
    st.sampled_from([None, 5.0]),
    st.sampled_from(["nbd-rings", "calibrated", "cottam"]),
)
def test_the_tables_add_up_to_the_totals(seed, radius, estimator):
    sheet = random_sheet(seed, points=12)
    sheet["mass (kg)"], sheet["height"] = 3.0, 7.0
    sheet.loc[sheet["distance"] > (radius or np.inf), "distance":] = np.nan
    result = estimate(
        sheet,
        radius=radius,
        estimators=estimator,
        dbh_classes=[10, 20],
        sum="mass (kg)",
        mean="height",
    )
    whole = totals(result)
    for quantity in ("density", "basal_area"):
        for table in (result.stand, result.sizes):
            assert table[quantity].sum() == pytest.approx(whole[quantity])
            assert table[f"share_{quantity}"].sum() == pytest.approx(1)
            assert not (table[f"{quantity}_lower"] > table[quantity]).any()
            assert not (table[f"{quantity}_upper"] < table[quantity]).any()
        assert result.points[quantity].mean() == pytest.approx(whole[quantity])
    assert whole["density"] == result.estimates["density"].item()
    mean_tree = math.pi * (whole["quadratic_mean_diameter"] / 200) ** 2
    assert whole["basal_area"] == pytest.approx(whole["density"] * mean_tree)
    assert whole[["mass (kg)", "height"]].tolist() == pytest.approx([3 * whole["density"], 7])
    assert totals(result, "unit")["mass (kg)"] == "kg/ha"


def test_a_tree_on_a_break_is_in_the_class_above_and_an_empty_class_has_a_row():
    sheet = sheet_of(np.ones((3, 4)), species="oak", dbh=[9.9, 10, 20, None])
    sizes = estimate(sheet, dbh_classes=[10, 20, 50], **QUICK).sizes
    assert sizes["dbh_from"].tolist()[:4] == [0, 10, 20, 50]
    assert sizes["trees"].tolist() == [3, 3, 3, 0, 3]
    assert sizes["note"].iloc[-1] == "trees with no size"


def test_what_is_missing_is_named_with_its_cause(command, tmp_path):
    unsized = random_sheet(0).drop(columns="dbh")
    with pytest.warns(StemmapWarning, match="no size classes. The sheet has no column of diam"):
        result = estimate(unsized, dbh_classes=[10])
    assert result.sizes.empty
    assert list(result.totals["quantity"]) == ["density"]
    with pytest.raises(StemmapError, match="rising"):
        estimate(unsized, dbh_classes=[20, 10])
    with pytest.raises(StemmapError, match='no column "mass"'):
        estimate(unsized, sum="mass")


def test_one_distance_at_a_point_gets_the_textbook_table_alone(command, tmp_path):
    random_sheet(1).query("quarter == 1").drop(columns="quarter").to_csv(
        tmp_path / "one.csv", index=False
    )
    result = estimate(tmp_path / "one.csv", sectors=1)
    assert_allclose(result.stand["share_density"], result.stand["trees"] / 20)
    assert result.stand["basal_area_upper"].isna().all()
    assert result.points["density"].isna().all()
    assert "the textbook's alone" in command("estimate", tmp_path / "one.csv", "--sectors", 1).out


@pytest.mark.parametrize(
    "sheet", [sheet_of(np.full((9, 4), "vacant"), species="", dbh=np.nan), random_sheet(2, 1)]
)
def test_a_sheet_with_next_to_nothing_still_gets_its_folder(sheet, tmp_path):
    stemmap.write_estimate(estimate(sheet, radius=50), tmp_path)
    assert pd.read_csv(tmp_path / "totals.csv")["quantity"][0] == "density"


def test_a_group_without_trees_or_without_an_estimate_spoils_no_other():
    bare = random_sheet(0).assign(site="bare", distance=np.nan, species="", dbh=np.nan)
    sheet = pd.concat([bare, random_sheet(1).assign(site="wood")])
    alone = totals(estimate(random_sheet(1), radius=30, estimators="nbd-counts"))
    for estimator, density in (("nbd-counts", 0), ("cottam", np.nan)):
        result = estimate(sheet, by="site", radius=30, estimators=estimator, dbh_classes=[20])
        found = result.totals.set_index(["site", "quantity"])["estimate"]
        assert_allclose(found["bare", "density"], density)
        assert result.comparisons["p_value"].isna().all()
        assert found["wood", "basal_area"] > 0
    assert_allclose(
        totals(estimate(sheet, keep={"site": "wood"}, radius=30, estimators="nbd-counts")), alone
    )


@pytest.fixture(scope="module")
def forest():
    """Big oaks stand alone, and small hollies in thickets."""
    shape = {"window": (500, 500), "seed": 4}
    oaks = stemmap.simulate("poisson", density=150, **shape).coordinates()
    hollies = stemmap.simulate(
        "thomas", density=300, cluster_size=40, cluster_scale=12, **shape
    ).coordinates()
    x, y = np.vstack([oaks, hollies]).T
    species = np.repeat(["oak", "holly"], [len(oaks), len(hollies)])
    dbh = np.where(species == "oak", 40, 8) * np.random.default_rng(0).lognormal(0, 0.2, len(x))
    return stemmap.StemMap.from_arrays(x, y, shapely.box(0, 0, 500, 500), species=species, dbh=dbh)


def scored_on(forest, **options):
    result = stemmap.evaluate(forest, stand=True, dbh_classes=[20], replicates=300, **options)
    names = ["quantity", "species", "size_class", "method"]
    return result.stand_accuracy.set_index(names).sort_index()


def test_learnt_weights_remove_the_bias_in_shares_and_err_no_more_than_the_first_weights(forest):
    first = Path(__file__).parents[1] / "fixtures" / "weights-1.npz"
    now, before = (
        scored_on(forest, estimators="calibrated", calibration=own) for own in (None, first)
    )
    assert abs(now.loc[("share_density", "oak", "all", "weighted"), "rbias"]) < 0.1
    for quantity in ("density", "basal_area"):
        whole = (quantity, "all", "all", "weighted")
        assert now.loc[whole, "rrmse"] <= before.loc[whole, "rrmse"]


def test_weighting_removes_the_textbooks_bias_on_a_map(forest):
    rows = scored_on(forest, **QUICK)
    area, share = rows.loc["basal_area", "all", "all"], rows.loc["share_density", "oak", "all"]
    assert_allclose(area["truth"], (np.pi * (forest.trees["dbh"] / 200) ** 2).sum() / 25)
    assert_allclose(share["truth"], (forest.trees["species"] == "oak").mean())
    assert abs(area.loc["weighted", "rbias"]) < 0.05
    assert abs(share.loc["weighted", "rbias"]) < 0.1 < 0.3 < share.loc["textbook", "rbias"]
    assert area.loc["weighted", "coverage"] > 0.93


@pytest.mark.parametrize("design", [{}, {"radius": 6, "transects": 3}])
def test_evaluate_scores_the_very_numbers_that_estimate_prints(forest, design):
    own = Design(30, **design)
    crew = Crew(Trees(forest.coordinates()), Ground.of(forest.window, own), Block(0, 0, 1), True)
    sample = crew.sectors(own)
    trees = forest.trees.reindex(forest.trees.index[sample.tree_rows.ravel()])
    sheet = sheet_of(sample.distances[0], species=trees["species"].astype(str), dbh=trees["dbh"])
    sheet.loc[np.isinf(sheet["distance"]), "distance":] = np.nan
    if own.transects:
        sheet["transect"] = np.repeat(own.transect_numbers, 4)
    result = estimate(sheet, radius=own.radius)
    scored = stemmap.evaluate(forest, stand=True, points=30, **design, replicates=1).stand_accuracy
    means = scored.set_index(["species", "method", "quantity"])["mean"].sort_index()
    for method, column in (("weighted", "estimate"), ("textbook", "textbook")):
        assert_allclose(means["all", method][totals(result).index], totals(result, column))
    oak = result.stand.set_index("species").loc["oak", means["oak", "weighted"].index]
    assert_allclose(means["oak", "weighted"], oak.astype(float))


def test_a_map_without_diameters_gives_composition_alone():
    lansing = stemmap.read_census("lansing")
    rows = stemmap.evaluate(lansing, stand=True, replicates=5).stand_accuracy
    assert set(rows["quantity"]) == {"density", "share_density", "species", "shannon", "simpson"}
    with pytest.raises(StemmapError, match="Size classes need diameters"):
        stemmap.evaluate(lansing, stand=True, dbh_classes=[10])


@pytest.mark.parametrize(("transects", "length"), [(3, 10), (6, 20), (12, 5)])
def test_the_design_effect_keeps_a_t_interval_honest(transects, length):
    rng, lines = np.random.default_rng(0), np.repeat(np.arange(transects), length)
    values = rng.normal(size=(4000, transects, length))
    for step in range(1, length):
        values[..., step] = 0.5 * values[..., step - 1] + 0.75**0.5 * values[..., step]
    values = values.reshape(4000, -1)
    effect, freedom = design_effect(values, lines)
    plain = abs(values.mean(axis=1)) / stats.sem(values, axis=1)
    assert np.mean(plain < stats.t.ppf(0.975, len(lines) - 1)) < 0.85
    assert 0.92 < np.mean(plain / effect**0.5 < stats.t.ppf(0.975, freedom)) < 0.98


def test_transects_widen_every_interval_where_their_points_are_alike(command):
    sheet = pd.concat(
        random_sheet(n, 10, density).assign(transect=n)
        for n, density in enumerate([0.01, 0.04, 0.16])
    )
    scattered = sheet.assign(point=sheet["point"] + 10 * sheet.pop("transect"))
    lined = scattered.assign(transect=(scattered["point"] - 1) // 10)
    one, other = (estimate(own).estimates.dropna(subset="upper") for own in (lined, scattered))
    assert (one["upper"] / one["lower"] > 1.3 * other["upper"] / other["lower"]).all()
    one, other = (estimate(own, **QUICK).stand for own in (lined, scattered))
    assert (one["basal_area_upper"] > other["basal_area_upper"]).all()
    assert "6 transects" in command("estimate", SAMPLE, "--by", "Site").out


def two_sites(**second):
    return pd.concat([random_sheet(0).assign(site="A"), random_sheet(1, **second).assign(site="B")])


def test_a_comparison_is_welchs_test_of_the_logarithms():
    result = estimate(two_sites(density=0.02, points=200), by="site", **QUICK)
    own = [points["density"] for _, points in result.points.groupby("site")]
    errors = np.array([stats.sem(values) / values.mean() for values in own])
    row = result.comparisons.iloc[0]
    assert row[["quantity", "first", "second", "paired"]].tolist() == ["density", "A", "B", False]
    assert row["ratio"] == pytest.approx(own[0].mean() / own[1].mean())
    freedom = (errors**2).sum() ** 2 / (errors**4 / [19, 199]).sum()
    half = stats.t.ppf(0.975, freedom) * np.hypot(*errors)
    # The jackknife of a logarithm is a little wider than the delta method.
    assert 1 < math.log(row["upper"] / row["ratio"]) / half < 1.1
    areas = result.totals.query("quantity == 'basal_area'")["estimate"].to_numpy()
    assert result.comparisons["ratio"][1] == pytest.approx(areas[0] / areas[1])


def test_groups_at_the_same_points_are_paired():
    rng = np.random.default_rng(0)
    first = random_sheet(0)
    second = first.assign(distance=first["distance"] * 1.1 * rng.lognormal(0, 0.02, 80))
    layers = pd.concat([first.assign(layer="trees"), second.assign(layer="saplings")])
    paired = estimate(layers, by="layer", **QUICK).comparisons
    sites = pd.concat([first.assign(site="A"), second.assign(site="B")])
    apart = estimate(sites, by="site", **QUICK).comparisons
    assert paired["paired"].all()
    assert_allclose(paired["ratio"], apart["ratio"])
    assert paired["p_value"].max() < 0.001 < 0.1 < apart["p_value"].min()
    years = layers.rename(columns={"layer": "year"}).replace({"trees": 2010, "saplings": 2020})
    lacking = estimate(years.iloc[:-4], by="year", **QUICK).comparisons
    assert lacking["paired"].all()


def test_surveys_of_one_stand_seldom_differ_and_many_comparisons_are_allowed_for():
    sheet = pd.concat(random_sheet(seed, 30).assign(site=seed) for seed in range(60))
    table = estimate(sheet, by="site", **QUICK).comparisons
    for _, rows in table.groupby("quantity"):
        assert len(rows) == 60 * 59 / 2
        assert 0.02 < (rows["p_unadjusted"] < 0.05).mean() < 0.09
        assert rows["p_value"].min() == pytest.approx(
            min(len(rows) * rows["p_unadjusted"].min(), 1)
        )


def test_strata_are_weighted_by_their_areas():
    result = estimate(two_sites(density=0.01), by="site", weights={"A": 1, "B": 3}, **QUICK)
    for _, rows in result.totals[result.totals["unit"] != "cm"].groupby("quantity"):
        a, b, whole = rows["estimate"]
        assert whole == pytest.approx((a + 3 * b) / 4)
    a, b, whole = result.estimates["standard_error"]
    assert whole == pytest.approx(math.hypot(a / 4, 3 * b / 4))
    pooled = result.stand.query("site == '(all)'")
    assert pooled["density"].sum() == pytest.approx(result.estimates["density"].iloc[-1])
    assert (pooled["basal_area_lower"] < pooled["basal_area"]).all()


def test_the_interval_of_a_weighted_mean_holds():
    rng, held = np.random.default_rng(0), 0

    def stratum(density):
        distances = np.sqrt(4 * rng.exponential(size=(1, 15, 4)) / (np.pi * density))
        return Group({}, SectorSample(distances), np.arange(15))

    for _ in range(1000):
        strata = [(stratum(0.04), 0.25), (stratum(0.01), 0.75)]
        lower, upper = run(CATALOGUE["pollard"], replace(strata[0][0], strata=strata)).interval()
        held += (lower < (0.04 + 3 * 0.01) / 4 < upper).item()
    assert 0.935 < held / 1000 < 0.975


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--weights", "Ridge=1"], 'no area for "Valley"'),
        (["--weights", "Ridge=1,Valey=2"], 'Did you mean "Valley"'),
        (["--weights", "Ridge=1,Valley=0"], "above 0"),
        (["--weights", "Ridge=1,5,Valley=2"], "5,Valley"),
        (["--weights", "Ridge=1,Valley=2,5"], "decimal point"),
        (["--population", "forest"], '"species" or "stand"'),
        (["--mean", "Species"], "row 2"),
    ],
)
def test_mistaken_options_are_explained(command, options, message):
    outcome = command("estimate", SAMPLE, "--by", "Site", *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_layers_add_up_within_weighted_strata():
    sheet = pd.concat(
        two_sites().assign(layer=name, distance=two_sites()["distance"] / n)
        for name, n in (("trees", 1), ("saplings", 2))
    )
    result = estimate(sheet, by=["site", "layer"], weights={"A": 1, "B": 1}, **QUICK)
    areas = result.totals.query("quantity == 'basal_area'").set_index(["site", "layer"])["estimate"]
    assert areas["(all)", "(all)"] == pytest.approx(
        5 * (areas["A", "trees"] + areas["B", "trees"]) / 2
    )
    assert len(result.comparisons) == 2 * 4


def test_the_population_is_inferred_and_can_be_stated():
    mixed = random_sheet(0)
    assert estimate(mixed, **QUICK).population == "stand"
    assert estimate(mixed.assign(species="oak"), **QUICK).population == "species"
    bare = mixed.drop(columns="species")
    as_stand, as_species = (
        estimate(bare, population=p).totals["estimate"][0] for p in ("stand", None)
    )
    assert as_stand == estimate(mixed).totals["estimate"][0] != as_species


def test_a_plan_for_a_stand_keeps_its_promise_and_lays_out_its_transects(forest):
    elsewhere = replace(forest, name="elsewhere")
    plan = stemmap.plan(forest, stand=True, error=0.12, transects=6, sectors=4, window=(900, 900))
    rows = stemmap.evaluate(
        elsewhere, stand=True, **plan.design, replicates=1500, seed=9
    ).stand_accuracy
    found = rows.query("quantity == 'basal_area' and species == 'all' and method == 'weighted'")
    assert found["rrmse"].item() == pytest.approx(plan.designs["rrmse"][0], rel=0.1)
    assert plan.sheet["transect"].nunique() == 6
    for _, line in plan.points.groupby("transect"):
        assert_allclose(np.hypot(*np.diff(line.get_coordinates(), axis=0).T), 10)
    first = plan.sheet.drop_duplicates("point")
    assert first["transect"].tolist() == plan.points["transect"].tolist()
