import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from stemmap import StemmapError, StemmapWarning, estimate, read_sheet
from stemmap.analysis.sheets.clumping import randomness_test
from stemmap.io.spellings import other_spellings
from stemmap.survey.samples import SectorSample

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")


def random_distances(seed, points, density=0.04, order=1):
    trees = np.random.default_rng(seed).standard_gamma(order, (points, 4))
    return np.sqrt(4 * trees / (np.pi * density))


def long_sheet(distances, **columns):
    point, quarter = np.indices(distances.shape).reshape(2, -1) + 1
    return pd.DataFrame({"point": point, "quarter": quarter, "distance": distances.ravel()}).assign(
        **columns
    )


def by_estimator(result):
    return result.estimates.set_index([*result.by, "estimator"])


# The answers of Mitchell (arXiv:1010.3303) and of the other sheets' authors.
@pytest.mark.parametrize(
    ("name", "options", "densities"),
    [
        (
            "mitchell_lamington_wide",
            {},
            {"cottam": 2200.70, "pollard": 2160.95, "morisita2": 2078.42, "patil": 2200.97},
        ),
        ("mitchell_lamington_vacant_wide", {}, {"cottam": 2024.03}),
        ("mitchell_table1_long_multistem", {}, {"cottam": 2391.19}),
        ("mitchell_pauoa_flats_long", {}, {"cottam": 3156.17}),
        ("balza_penguin_goffre_wide_semicolon", {}, {"pollard": 95.05}),
        ("mangroveStructure_pcqm_long", {}, {"cottam": 881.15, "pollard": 877.62}),
        ("phytoin_point_long_plus_multistem", {}, {"cottam": 3243.77, "pollard": 3134.00}),
        (
            "tenerife_transects_long",
            {"by": ["Id_transect", "Id_layer"]},
            {
                ("A", "L1", "cottam"): 85.56,
                ("B", "L1", "cottam"): 288.60,
                ("T", "L3", "cottam"): 2153.49,
                ("C", "L1", "pollard"): 453.68,
                ("A", "L2", "pollard"): 5461.60,
            },
        ),
        (
            "truncatedpcqm_readme_example_9999",
            {"vacant": 9999, "order": 2, "radius": 20},
            {"nbd-mle": 143.66, "pollard": 103.31, "shen": 115.46, "morisita1": 117.23},
        ),
    ],
)
def test_published_densities(real_data, name, options, densities):
    found = by_estimator(estimate(real_data / "sheets" / f"{name}.csv", **options))["density"]
    assert {key: found[key] for key in densities} == pytest.approx(densities, abs=0.005)


def test_other_published_figures(real_data):
    def result(name, **options):
        return estimate(next((real_data / "sheets").glob(f"*{name}*")), **options)

    def chi_square(name):
        return list(by_estimator(result(name)).loc["pollard"].filter(like="chi_square"))

    def importance(name):
        return result(name).stand.set_index("species")["importance"].round(2).to_dict()

    assert chi_square("lamington_wide") == pytest.approx([1676.98, 2787.47], abs=0.005)
    assert chi_square("penguin") == pytest.approx([72.38, 124.97], abs=0.005)
    assert round(by_estimator(result("alaska")).loc["pollard", "density"]) == 7037
    assert round(result("9999", vacant=9999, order=2, radius=20).clumping["k"][0], 4) == 0.7026
    assert importance("pauoa")["Acacia koa"] == 139.31
    assert importance("table1") == {
        **{"Eucalyptus": 125.71, "Acacia": 76.38, "Casuarina": 61.23, "Callitris": 36.68}
    }
    assert round(result("table1").stand["basal_area_cottam"].sum(), 2) == 99.52


def test_vacancies_without_a_radius_leave_the_estimators_that_need_none():
    distances = random_distances(1, 40)
    sheet = long_sheet(np.where(distances > 8, np.nan, distances))
    with pytest.warns(StemmapWarning, match="with `radius`"):
        result = estimate(sheet)
    assert result.recommended == "calibrated"
    assert result.estimates["upper"].notna().all()
    assert "nbd-counts" not in set(result.estimates["estimator"])
    assert "radius" in estimate(sheet, estimators="nbd-counts").estimates["note"][0]
    assert estimate(sheet, radius=8).recommended == "calibrated"
    assert estimate(sheet, order=2).recommended == "cottam-exact"


@pytest.mark.parametrize(
    ("points", "radius", "message"), [(10, None, "Fewer than 30"), (40, 3, "Over half")]
)
def test_warnings(points, radius, message):
    with pytest.warns(StemmapWarning, match=message):
        estimate(long_sheet(random_distances(1, points)), radius=radius)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "between 0 and 1"),
        ({"estimators": "byth"}, "does not hold"),
        ({"radius": 5}, "already read"),
        ({"by": "species"}, "describes trees"),
        ({"by": "quarter"}, "describes trees"),
    ],
)
def test_requests_that_make_no_sense(options, message):
    sheet = read_sheet(long_sheet(random_distances(1, 5), species=["oak", "ash"] * 10))
    with pytest.raises(StemmapError, match=message):
        estimate(sheet, **options)


def test_one_doubled_row_does_not_make_species_a_layer():
    sheet = long_sheet(random_distances(1, 10), species=["oak", "ash"] * 20)
    with pytest.raises(StemmapError, match="has 2 rows"):
        estimate(pd.concat([sheet, sheet[:1].assign(species="elm")]), by="species")


def test_strata_are_estimated_apart_and_pooled_as_one_sample():
    parts = {"x": random_distances(1, 12), "y": random_distances(2, 20, 0.1)}
    sheet = pd.concat([long_sheet(distances, site=site) for site, distances in parts.items()])
    table = estimate(sheet, by="site").estimates.drop(columns="note")
    for site, distances in (parts | {"(all)": np.vstack(list(parts.values()))}).items():
        own = table[table["site"] == site].drop(columns="site").reset_index(drop=True)
        assert_frame_equal(own, estimate(long_sheet(distances)).estimates.drop(columns="note"))


def test_a_transect_without_trees_is_zero_and_counts_in_the_pool():
    parts = [long_sheet(random_distances(1, 20), transect=name) for name in "AB"]
    sheet = pd.concat([parts[0], parts[1].assign(distance=np.nan)])
    table = by_estimator(estimate(sheet, by="transect", radius=25))
    assert table.loc[("B", "nbd-counts"), "density"] == 0
    assert np.isnan(table.loc[("B", "cottam"), "density"])
    assert table.loc[("(all)", "nbd-counts"), ["points", "censored"]].tolist() == [40, 0.5]


@pytest.mark.parametrize("likeness", [0.0, 0.6, 1.0])
def test_layers_add_up_and_their_errors_add_as_they_are_correlated(likeness):
    first = random_distances(1, 150)
    second = likeness * first + (1 - likeness) * random_distances(2, 150)
    sheet = pd.concat([long_sheet(first, layer="a"), long_sheet(second, layer="b")[::-1]])
    table = estimate(sheet, by="layer", estimators="pollard").estimates
    assert table["points"].tolist() == [150] * 3
    assert table["density"][2] == pytest.approx(table["density"][:2].sum())
    # A point moves pollard through its sum of squares alone.
    correlations = np.corrcoef((first**2).sum(axis=1), (second**2).sum(axis=1))
    *errors, total = table["standard_error"]
    assert total == pytest.approx(np.sqrt(errors @ correlations @ errors), rel=0.002)


def test_layers_with_their_own_point_numbers_are_not_mixed():
    sheet = long_sheet(random_distances(1, 10), layer=["tree"] * 20 + ["shrub"] * 20)
    with pytest.raises(StemmapError, match=r"add `by=\['layer'\]`"):
        estimate(sheet)


def test_a_layer_is_vacant_where_only_others_have_rows():
    trees = long_sheet(random_distances(1, 10), layer="trees")
    shrubs = long_sheet(random_distances(2, 10), layer="shrubs").query("point > 2")
    with pytest.warns(StemmapWarning, match="point 1, layer shrubs"):
        sheet = read_sheet(pd.concat([trees, shrubs]))
    table = by_estimator(estimate(sheet, by="layer"))
    assert table.loc[("shrubs", "cottam"), ["points", "censored"]].tolist() == [10, 0.2]
    with pytest.raises(StemmapError, match=r"add `by=\['layer'\]`"):
        estimate(sheet)


def test_groups_of_unknown_kind_are_not_pooled_until_declared():
    sheet = pd.concat([long_sheet(random_distances(year, 10), year=year) for year in (1, 2)])
    with pytest.warns(StemmapWarning, match="no pooled figure"):
        assert estimate(sheet, by="year", estimators="cottam").estimates["year"].tolist() == [
            "1",
            "2",
        ]
    for role, points in (("place", 20), ("layer", 10)):
        pooled = estimate(sheet, by="year", column={role: "year"}).estimates.iloc[-1]
        assert (pooled["year"], pooled["points"]) == ("(all)", points)


def test_a_search_for_each_species_makes_them_layers():
    parts = [long_sheet(random_distances(1, 10), species=name) for name in ("oak", "ash")]
    parts[1].loc[3, "distance"] = np.nan
    table = estimate(pd.concat(parts), by="species", estimators="cottam").estimates
    assert table["censored"].tolist() == [0, 1 / 40, 1 / 80]


STAND = {
    "species": ["oak", "oak", "ash", "", "oak", "oak", "oak", "oak"],
    "distance": [1, 2, 3, np.nan, 2, 1, 4, 2],
}


@pytest.mark.parametrize(
    "sizes",
    [
        {"dbh": ["10", "6+8", "20", "", "8, 6", "10", "6; 8", "10"]},
        {"DBH (mm)": [100, 100, 200, None, 100, 100, 100, None]},
        {"girth": np.pi * np.array([10, 10, 20, np.nan, 10, 10, 10, 10])},
    ],
)
def test_the_stand_table_by_hand(sizes):
    result = estimate(long_sheet(np.ones((2, 4)), **STAND, **sizes))
    density = result.estimates.query("recommended")["density"].item()
    oak = result.stand.set_index("species").loc["oak"]
    assert result.stand["density"].sum() == pytest.approx(density)
    assert oak["basal_area"] == pytest.approx(oak["density"] * np.pi * 0.05**2)
    assert oak["density_cottam"] == pytest.approx(result.totals["textbook"][0] * 6 / 7)
    assert oak["importance"] == pytest.approx(100 * (6 / 7 + 6 / 10 + 2 / 3))


def test_a_wide_sheet_has_the_stand_table_of_a_long_one():
    long = long_sheet(np.ones((2, 4)), **STAND, dbh=[5, 6, 7, None, 9, 10, 11, 12])
    wide = long.pivot(index="point", columns="quarter")
    wide.columns = [f"{name} {quarter}" for name, quarter in wide.columns]
    assert_frame_equal(estimate(wide).stand, estimate(long).stand)


@pytest.mark.parametrize("size", ["8,6", "big", "-4"])
def test_a_size_that_cannot_be_read_costs_only_the_basal_area(size):
    sheet = long_sheet(random_distances(1, 2), species="oak", dbh=["10"] * 7 + [size])
    with pytest.warns(StemmapWarning, match="row 8.*Basal area and importance are left out"):
        stand = estimate(sheet).stand
    assert stand["density"][0] > 0
    assert stand[["basal_area", "importance"]].isna().all(axis=None)


def test_alike_names_are_pointed_out_and_kept_apart():
    sheet = long_sheet(random_distances(1, 2), species=["Acacia koa", "Acasia koa"] * 4)
    with pytest.warns(StemmapWarning, match="spelled two ways"):
        assert len(estimate(sheet).stand) == 2
    names = ["Inga sp. 1", "Inga sp. 2", "Pcan", "Pcav", "pcan", "Quercus alba", "Quercus rubra"]
    assert other_spellings(pd.Series(names), allow_a_letter=True) == {"pcan": "Pcan"}


@pytest.mark.parametrize(("order", "radius"), [(1, np.inf), (1, 4.0), (2, 8.0)])
def test_random_patterns_give_uniform_p_values(order, radius):
    p_values = []
    for seed in range(400):
        distances = random_distances(seed + 1, 10, order=order)[None]
        sample = SectorSample(np.where(distances > radius, np.inf, distances), order)
        p_values.append(randomness_test(sample, simulations=199)[0])
    # Three standard errors of 400 surveys and 199 simulations.
    assert np.mean(np.array(p_values) <= 0.2) == pytest.approx(0.2, abs=0.13)
    assert np.mean(np.array(p_values) <= 0.05) < 0.11


def test_clumped_and_regular_patterns_are_told_apart():
    patchy = random_distances(1, 30) * np.random.default_rng(2).lognormal(0, 0.5, (30, 1))
    even = random_distances(1, 30, order=4)
    patterns = [estimate(long_sheet(d)).clumping["pattern"][0] for d in (patchy, even)]
    assert patterns == ["clumped", "regular"]
