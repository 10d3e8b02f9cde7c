"""One bad point is named and does little harm, and no figure mixes two methods."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import stemmap
from stemmap import estimate
from stemmap.analysis.stand.influence import dominant
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.extremes import limit_extremes
from stemmap.estimators.point_densities import point_densities
from stemmap.survey.samples import SectorSample
from stemmap.training import mistakes

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
CASES = Path(__file__).parent / "cases"
DOMINATED = CASES / "sheet_one_point_dominates.csv"
UNEVEN = CASES / "sheet_basal_area_follows_estimators.csv"
CALIBRATED = CATALOGUE["calibrated"]


def totals(result, column="estimate"):
    return result.totals.set_index("quantity")[column]


def warned(sheet, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = estimate(sheet, **options)
    return result, [str(one.message) for one in caught if " summed over " in str(one.message)]


@pytest.fixture
def clean():
    return pd.read_csv(DOMINATED).query("point != 17").reset_index(drop=True)


@pytest.fixture(scope="module")
def surveys():
    """Of a clumped stand of 500 trees/ha that no training saw, with a mean basal area of 1."""
    stand = stemmap.simulate(
        "thomas", density=500, cluster_size=6, cluster_scale=7, window=(400, 400), seed=5
    )
    sample = stemmap.resurvey(stand, points=30, placement="random", replicates=600)
    sizes = np.random.default_rng(0).lognormal(-0.5, 1, sample.distances.shape)
    return replace(sample, population="stand", basal_areas=sizes), len(stand.trees) / stand.area


def with_mistake(sample, mistake):
    distances, rng = sample.distances.copy(), np.random.default_rng(1)
    for sheet in distances:
        mistake(sheet[0], rng)
    return replace(sample, distances=distances)


def test_four_stems_of_one_plant_are_named_and_hardly_move_the_answer(clean):
    result, [warning] = warned(DOMINATED)
    without = estimate(clean)
    assert "point 17 (rows 66, 67, 68, 69) carries 89% of the density" in warning
    assert f"Without it: {totals(without)['density']:.0f} trees/ha" in warning
    assert f"{totals(without)['basal_area']:.3g} m²/ha" in warning
    assert "stems of one plant" in warning
    assert result.estimates["points"].eq(30).all()
    assert totals(result)["density"] == pytest.approx(461, rel=0.1)
    assert totals(result)["basal_area"] == pytest.approx(totals(without)["basal_area"], rel=0.1)
    assert result.stand["share_density"].max() < 0.55
    notes = result.estimates.set_index("estimator")["note"]
    assert (notes["morisita2"], notes["cottam"]) == ("441 without point 17", "")


def test_influence_is_the_change_in_morisitas_density_without_the_point():
    sheet = pd.read_csv(DOMINATED)
    whole = estimate(sheet, estimators="morisita2")
    left_out = [
        totals(estimate(sheet[sheet["point"] != point], estimators="morisita2"))["density"]
        for point in (1, 17, 30)
    ]
    expected = np.array(left_out) / totals(whole)["density"] - 1
    for result in (whole, estimate(sheet)):
        assert_allclose(result.points["influence"].iloc[[0, 16, 29]], expected)
        assert np.flatnonzero(result.points["note"] != "").tolist() == [16]


def test_the_shares_and_the_comparisons_that_rest_on_a_point_say_so(clean):
    _, [warning] = warned(DOMINATED, estimators="morisita2")
    assert "Ceriops tagal has 43% of the trees, not 94%" in warning
    sites = {"north": pd.read_csv(DOMINATED), "south": clean, "west": clean}
    sheet = pd.concat([own.assign(site=name) for name, own in sites.items()])
    result, [warning] = warned(sheet, by="site")
    assert "north" in warning
    noted = result.comparisons["note"].str.contains("point 17")
    assert noted.tolist() == result.comparisons["first"].eq("north").tolist()


def test_check_names_the_point_too_and_its_fix_leaves_it_out(clean):
    checked = stemmap.check(DOMINATED)
    [problem] = [own for own in checked.found if own.code == "dominant-point"]
    assert problem.rows == (66, 67, 68, 69)
    result, warnings = warned(DOMINATED, recipe=problem.fixes[0].apply(checked.recipe))
    assert warnings == []
    assert_allclose(totals(result), totals(estimate(clean)))


@pytest.mark.parametrize("wide", [False, True])
def test_one_distance_ten_times_too_long_does_not_cost_the_number(clean, wide):
    before = totals(estimate(clean))["density"]
    clean.loc[clean["distance_m"].idxmax(), "distance_m"] *= 10
    if wide:
        clean = clean.pivot(index="point", columns="quarter", values="distance_m").add_prefix("q")
    result = estimate(clean, population="stand")
    assert result.recommended == "calibrated"
    assert totals(result)["density"] == pytest.approx(before, rel=0.08)


def test_two_bad_points_do_not_hide_each_other(clean):
    clean.loc[clean["point"].isin([3, 20]), "distance_m"] /= 10
    _, [warning] = warned(clean)
    assert "point 3" in warning
    assert "point 20" in warning


def test_a_point_that_carries_the_basal_area_is_named_for_that(clean):
    clean.loc[clean["point"] == 5, "dbh_cm"] *= 10
    _, [warning] = warned(clean)
    assert "point 5 " in warning
    assert "of the basal area" in warning


def test_a_clean_sheet_draws_no_such_warning(clean):
    assert warned(clean)[1] == warned(UNEVEN, population="species")[1] == []


@pytest.mark.parametrize(
    "mistake", [mistakes.stems_of_one_plant, mistakes.point_at_a_tenth, mistakes.distance_ten_times]
)
def test_one_mistake_does_little_harm_to_a_stand(surveys, mistake):
    sample, truth = surveys

    def errors(sample):
        found = CALIBRATED.run(sample)
        ratios = np.array([found.density, found.basal_area.density]) / truth
        return np.sqrt(np.mean((ratios - 1) ** 2, axis=1))

    assert (errors(with_mistake(sample, mistake)) < 1.25 * errors(sample)).all()


def test_most_bad_points_are_named_and_few_good_ones(surveys):
    sample, _ = surveys

    def flags(sample):
        densities = point_densities(sample)
        return dominant(sample, densities, densities * sample.basal_areas.mean(axis=2))

    assert flags(sample).any(axis=1).mean() <= 0.05
    for mistake in (mistakes.stems_of_one_plant, mistakes.point_at_a_tenth):
        assert flags(with_mistake(sample, mistake))[:, 0].mean() >= 0.9


def test_both_learnt_intervals_hold_on_a_random_pattern(surveys):
    sample, truth = surveys
    areas = np.random.default_rng(2).exponential(size=sample.distances.shape)
    found = CALIBRATED.run(replace(sample, distances=np.sqrt(4 * areas / (np.pi * truth))))
    for lower, upper in (found.interval(), found.basal_area.interval()):
        assert np.mean((lower < truth) & (truth < upper)) >= 0.93


def test_extremes_are_held_to_the_next_most_extreme():
    distances = np.array([[[0.1, 0.1], [1, 1], [2, 2], [3, 3], [4, 50]]])
    of_species, moves = limit_extremes(SectorSample(distances))
    assert_allclose(of_species.distances[0], [[0.1, 0.1], [1, 1], [2, 2], [3, 3], [4, 5]])
    believable, _ = limit_extremes(SectorSample(distances.clip(0.8), population="stand"))
    assert_allclose(believable.distances[0, 0], 1)
    held, _ = limit_extremes(SectorSample(distances, population="stand"))
    assert_allclose(held.distances[0], [[3, 3], [1, 1], [2, 2], [3, 3], [4, 5]])
    assert_allclose(np.exp(moves), [[10, 50]])


def test_trees_of_one_size_have_the_basal_area_of_their_density(clean):
    whole = totals(estimate(clean.assign(dbh_cm=20)))
    assert whole["basal_area"] == pytest.approx(whole["density"] * np.pi * 0.1**2)


def test_the_tables_add_up_to_the_learnt_basal_area_and_keep_its_interval(clean):
    by_point = {name: clean[name].to_numpy().reshape(1, -1, 4) for name in ("distance_m", "dbh_cm")}
    sizes = np.pi * (by_point["dbh_cm"] / 200) ** 2
    sample = SectorSample(by_point["distance_m"], population="stand", basal_areas=sizes)
    learnt = CALIBRATED.run(sample).basal_area
    row = estimate(clean).totals.set_index("quantity").loc["basal_area"]
    expected = 1e4 * np.ravel([learnt.density, *learnt.interval()])
    assert_allclose(row[["estimate", "lower", "upper"]].astype(float), expected, rtol=1e-6)


def test_cottams_density_goes_with_the_textbooks_sizes():
    result = estimate(UNEVEN, estimators="cottam")
    assert totals(result)["basal_area"] == pytest.approx(24.36, abs=0.005)
    assert_allclose(totals(result), totals(result, "textbook"))
    assert_allclose(result.stand["density"], result.stand["density_cottam"])


@pytest.mark.parametrize("name", ["pollard", "cottam-exact", "poisson-mle", "dahdouh-guebas"])
def test_no_density_for_a_random_pattern_gets_weighted_sizes(name):
    diameters = pd.read_csv(UNEVEN)["dbh_cm"]
    whole = totals(estimate(UNEVEN, estimators=name))
    assert whole["quadratic_mean_diameter"] == pytest.approx(np.sqrt((diameters**2).mean()))


def test_a_stand_of_under_eight_points_gets_the_textbooks_figures():
    result = estimate(pd.read_csv(UNEVEN).query("point <= 7"))
    assert result.recommended == "cottam"
    assert_allclose(totals(result), totals(result, "textbook"))


def test_the_published_estimate_beside_the_answer_says_what_it_rests_on(command):
    assert "It gives 441 without point 17." in command("estimate", DOMINATED).out


def test_equal_shares_of_several_layers_claim_no_interval_for_composition(clean):
    layers = [clean.assign(layer=name, species=name) for name in ("canopy", "sapling")]
    result = estimate(pd.concat(layers), by="layer", estimators="cottam")
    together = result.stand[result.stand["layer"] == "(all)"]
    assert together["share_density"].tolist() == pytest.approx([0.5, 0.5])
    assert together["share_density_upper"].isna().all()
    assert together["note"].str.contains("layers or strata").all()
    assert result.totals.query("quantity == 'basal_area'")["upper"].notna().all()
