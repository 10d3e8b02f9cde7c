import numpy as np
import pandas as pd
import pytest

import stemmap
from stemmap import StemmapError, StemmapWarning
from stemmap.wording.sheet_methods import methods

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
WOODS = {"Avicennia marina": 0.65, "Rhizophora mucronata": 0.85}


def sheet(**columns):
    """32 trees whose mean distance is 5 m, so that the textbook's density is 400 trees/ha."""
    point, quarter = np.indices((8, 4)).reshape(2, -1) + 1
    rows = pd.DataFrame({"point": point, "quarter": quarter, "distance": 5.0})
    rows["distance"] += np.linspace(-2, 2, 32)[np.random.default_rng(0).permutation(32)]
    rows = rows.assign(species=[*WOODS] * 16, dbh=np.linspace(6, 37, 32))
    return rows.assign(**columns)


def estimated(rows, **options):
    return stemmap.estimate(rows, estimators="cottam", **options)


def biomass(result):
    return result.totals.set_index("quantity").loc["biomass"]


def per_hectare(kilograms):
    return pytest.approx(400 * np.mean(kilograms) / 1000)


def test_each_equation_gives_its_formula():
    rows = sheet(height=np.linspace(4, 20, 32))
    diameter, rho = rows["dbh"], rows["species"].map(WOODS)
    expected = {
        "komiyama2005": 0.251 * rho * diameter**2.46,
        "chave2014": 0.0673 * (rho * diameter**2 * rows["height"]) ** 0.976,
    }
    for name, kilograms in expected.items():
        result = estimated(rows, biomass=name, wood_density=WOODS)
        total = biomass(result)
        assert (total["estimate"], total["unit"]) == (per_hectare(kilograms), "Mg/ha")
        assert total["lower"] < total["estimate"] < total["upper"]
        by_species = result.stand.set_index("species")["biomass"].to_dict()
        assert by_species == pytest.approx(dict(kilograms.groupby(rows["species"]).sum() / 80))
        assert result.sizes["biomass"].sum() == per_hectare(kilograms)
    for own in ("0.12,2.4", (0.12, 2.4)):
        assert biomass(estimated(rows, biomass=own))["estimate"] == per_hectare(
            0.12 * diameter**2.4
        )


def test_stems_are_weighed_one_by_one_however_they_are_written():
    plain = sheet().drop(columns="dbh")
    wide = plain.pivot(index="point", columns="quarter", values="distance").add_prefix("distance")
    girths = f"{8 * np.pi}+{6 * np.pi}"
    sheets = [
        (plain.assign(dbh="8+6"), {}),
        (plain.assign(girth=girths), {}),
        (plain.assign(a=80, b=60), {"column": {"dbh": ["a", "b"]}, "dbh_unit": "mm"}),
        (wide.assign(dbh1="8+6", dbh2="6+8", dbh3="8+6", dbh4="6+8"), {}),
    ]
    for rows, options in sheets:
        found = biomass(estimated(rows, biomass="0.1,2.5", **options))["estimate"]
        assert found == per_hectare(0.1 * (8**2.5 + 6**2.5))


def test_wood_density_comes_from_a_number_a_column_or_a_table(tmp_path, command):
    rows = sheet()
    rho, of_one = rows["species"].map(WOODS), 0.251 * rows["dbh"] ** 2.46
    lines = "Our woods", "Species;Wood density (kg/m3)", "avicennia  MARINA;650", "Rhizophora;850"
    (tmp_path / "woods.csv").write_text("\n".join([*lines, "Other;500"]))
    ways = [
        (rows, 0.7, 0.7),
        (rows, tmp_path / "woods.csv", rho),
        (rows, {"Avicennia marina": 0.65, "other": 0.85}, rho),
        (rows.assign(mine=rho), "mine", rho),
        (rows.assign(wood_density=rho.mask(rho.index == 3)), None, rho),
    ]
    for own, given, expected in ways:
        result = estimated(own, biomass="komiyama2005", wood_density=given)
        assert biomass(result)["estimate"] == per_hectare(expected * of_one)
    rows.to_csv(tmp_path / "sheet.csv", index=False)
    options = "--biomass", "komiyama2005", "--wood-density", tmp_path / "woods.csv"
    out = command("estimate", tmp_path / "sheet.csv", *options).out
    assert "Biomass (Mg/ha)" in out
    assert "covers sampling, not the error of its equation" in out


def test_a_species_without_a_wood_density_is_named_and_leaves_the_total_empty():
    with pytest.warns(StemmapWarning, match='no wood density for "Rhizophora mucronata"'):
        result = estimated(sheet(), biomass="komiyama2005", wood_density={"Avicennia": 0.65})
    assert np.isnan(biomass(result)["estimate"])
    known = result.stand.set_index("species")["biomass"].notna().to_dict()
    assert known == {"Avicennia marina": True, "Rhizophora mucronata": False}


def test_a_tree_without_a_height_is_named_and_read_off_the_others_curve():
    heights = 2 * sheet()["dbh"] ** 0.6
    options = {"biomass": "chave2014", "wood_density": 0.6}
    whole = biomass(estimated(sheet(**{"Height (ft)": heights / 0.3048}), **options))["estimate"]
    with pytest.warns(StemmapWarning, match="no height is given in rows 5, 21"):
        result = estimated(sheet(h=heights.drop([4, 20])), **options)
    assert biomass(result)["estimate"] == pytest.approx(whole)
    assert "For 2 trees without a height" in methods(result)
    with pytest.warns(StemmapWarning, match="too few trees have one"):
        result = estimated(sheet(tall=heights[:5]), height="tall", **options)
    assert np.isnan(biomass(result)["estimate"])


def test_a_column_called_biomass_is_kept_apart():
    result = estimated(sheet(biomass=2.0), sum="biomass", biomass="0.1,2.5")
    assert result.totals.set_index("quantity")["estimate"]["sum of biomass"] == pytest.approx(800)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"biomass": "chave"}, 'Did you mean "chave2014"'),
        ({}, {"biomass": "2.4,0.12"}, "B is between"),
        ({}, {"biomass": "komiyama2005"}, "needs wood densities"),
        ({}, {"biomass": "komiyama2005", "wood_density": 650}, "divide by 1,000"),
        ({}, {"biomass": "komiyama2005", "wood_density": "lost.csv"}, "none of them"),
        ({}, {"biomass": "chave2014", "wood_density": 0.6}, "needs the trees' heights"),
        ({"height": 1500}, {"biomass": "chave2014", "wood_density": 0.6}, "1500 m tall"),
        ({}, {"biomass": "0.1,2.4", "wood_density": 0.6}, "only for an equation"),
        ({"dbh": None}, {"biomass": "0.1,2.4"}, "needs the trees' diameters"),
    ],
)
def test_what_biomass_lacks_is_said(columns, options, message):
    with pytest.raises(StemmapError, match=message):
        estimated(sheet(**columns), **options)
