import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stemmap
from stemmap.estimators.papers import PAPERS, papers_behind
from stemmap.wording.checks import merged, without_flags
from stemmap.wording.sheet_comparisons import differences
from stemmap.wording.sheet_methods import methods
from stemmap.wording.sheet_tables import importance_table
from stemmap.wording.sheet_textbook import gaps_from_textbook
from stemmap.wording.sheets import assumptions
from stemmap.wording.species import Italics

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
SHEETS = Path(__file__).parents[2] / "data" / "sheets"


def quarters(points, seed=0):
    point, quarter = np.indices((points, 4)).reshape(2, -1) + 1
    generator = np.random.default_rng(seed)
    distances = 4 * np.sqrt(generator.exponential(size=4 * points))
    return pd.DataFrame({"point": point, "quarter": quarter, "distance": distances, "dbh": 20.0})


def patchy():
    """Every other point stands in a gap."""
    sheet = quarters(40)
    in_gap = sheet["point"] % 2 == 0
    return sheet.assign(distance=sheet["distance"] * np.where(in_gap, 3, 1)), in_gap


def test_the_forest_comes_first_and_the_method_last(command):
    lines = command("estimate", SHEETS / "stand.csv", "--by", "Site").out.splitlines()
    assert [line.split()[0] for line in lines[:4]] == ["Site", "Ridge", "Valley", "Both"]
    assert not any(re.search(r"calibrated|\(all\)", line) for line in lines[:8])
    assert "add -o" in lines[-1]


def test_many_groups_and_species_fit_a_screen(command, tmp_path):
    sheet = quarters(200)
    sheet["site"], sheet["species"] = (sheet["point"] - 1) // 5, [f"sp{n % 70}" for n in range(800)]
    sheet.to_csv(tmp_path / "many.csv", index=False)
    for by in ([], ["--by", "site"]):
        outcome = command("estimate", tmp_path / "many.csv", *by)
        assert len((outcome.out + outcome.err).splitlines()) <= 28
        assert "rows are not shown" in outcome.out


def test_a_gap_from_the_textbook_is_not_blamed_on_sizes_when_all_trees_are_alike():
    [gap] = gaps_from_textbook(stemmap.estimate(patchy()[0], estimators="morisita2"))
    [(whole, of_density)] = re.findall(r"(\d+)% lower: its density is (\d+)% lower\.$", gap)
    assert whole == of_density


@pytest.mark.parametrize(("in_gaps", "words"), [(60, "bigger trees"), (5, "smaller trees")])
def test_a_gap_from_the_textbook_names_the_trees_that_stand_in_the_gaps(in_gaps, words):
    sheet, in_gap = patchy()
    sheet["dbh"] = np.where(in_gap, in_gaps, 20)
    [gap] = gaps_from_textbook(stemmap.estimate(sheet, estimators="morisita2"))
    assert f"the {words} here stand in the gaps" in gap


@pytest.mark.parametrize("order", [1, -1])
def test_a_ratio_is_given_the_readable_way_up(order):
    thick = quarters(12).assign(site="Thick")
    sparse = thick.assign(site="Open", distance=20 * thick["distance"])
    result = stemmap.estimate(pd.concat([sparse, thick][::order]), by="site", estimators="cottam")
    [(ratio, lower, upper)] = re.findall(
        r"^Density in Thick was (\d+) times that in Open \((\d+) to (\d+)",
        differences(result, 1)[0],
    )
    assert int(lower) < int(ratio) == 400 < int(upper)


def test_the_table_of_importance_values_is_mitchells(real_data):
    result = stemmap.estimate(real_data / "sheets" / "mitchell_table1_long_multistem.csv")
    table = importance_table(result, (), result.stand)
    rows = pd.DataFrame(table.rows, columns=table.headings).set_index("Species")
    assert rows["Importance value"].tolist() == ["125.7", "76.4", "61.2", "36.7", "300.0"]
    assert rows.loc["Total", "Density (trees/ha)":"Basal area (m²/ha)"].tolist() == [
        "2,391",
        "99.5",
    ]


def test_diameter_classes_come_unasked_and_hold_every_tree():
    sheet = quarters(30).assign(dbh=[*np.linspace(10, 64, 119), 190])
    sizes = stemmap.estimate(sheet, estimators="cottam").sizes
    assert sizes["dbh_from"].tolist() == [10, 20, 30, 40, 50, 60]
    edges = [*sizes["dbh_from"], np.inf]
    assert sizes["trees"].tolist() == np.histogram(sheet["dbh"], edges)[0].tolist()


def test_the_methods_tell_only_of_this_sheet():
    plain = methods(stemmap.estimate(quarters(30).drop(columns="dbh"), estimators="cottam"))
    assert papers_behind([plain]) == [PAPERS["Cottam and Curtis 1956"]]
    assert not re.search("transect|species|compared|vacanc", plain)
    vacant = methods(stemmap.estimate(SHEETS / "quarters_long.csv", radius=12, estimators="cottam"))
    assert PAPERS["Warde and Petranka 1981"] in papers_behind([vacant])
    assert "as far as 12 m" in vacant
    assert "quarter" not in methods(stemmap.estimate(SHEETS / "k_tree.csv"))


@pytest.mark.parametrize(
    ("names", "italic"),
    [
        (["Acacia koa", "Ficus sp.", "Unknown", "Myrtaceae"], ["Acacia koa", "Ficus"]),
        (["Pinus sylvestris L.", "Q. robur", "White oak"], ["Pinus sylvestris", "Q. robur"]),
        (["Acacia", "Eucalyptus", "Callitris"], ["Acacia", "Eucalyptus", "Callitris"]),
        (["Sugar maple", "Douglas fir", "Aspen", "Magnolia", "Beech"], []),
        (["Mangle rojo", "Ceiba blanca", "Pcan", "Csym", "ACRU"], []),
    ],
)
def test_only_scientific_names_are_in_italics(names, italic):
    runs = Italics(names).runs(text := ", ".join(names))
    assert [piece for piece, is_italic in runs if is_italic] == italic
    assert "".join(piece for piece, _ in runs) == text


def test_repeated_warnings_become_one():
    many = [f'Sheet "{n}" has {n} gaps. Fill them.' for n in range(9)]
    [one] = merged([*many, many[0]])
    assert one.count("Fill them.") == 1
    assert one.startswith('Sheet "0" has 0 gaps. Sheet "1"')
    assert "6 more" in one


def test_flags_become_words_and_users_dashes_stay():
    text = without_flags('Add --not-measured 0. "a --b" needs --by Site=x.', {"not_measured", "by"})
    assert text == (
        'Add the option “not measured” set to “0”. "a --b" needs the option “by” set to “Site=x”.'
    )


def test_the_methods_say_how_stems_were_combined():
    sheet = quarters(10).astype({"dbh": str})
    assert "stems" not in methods(stemmap.estimate(sheet))
    sheet.loc[[3, 8], "dbh"] = "8+6"
    assert "several stems (2 had them) counted once" in methods(stemmap.estimate(sheet))


@pytest.mark.parametrize("small_first", [True, False])
def test_a_group_too_small_for_the_usual_estimator_is_among_the_checks(small_first):
    sheet = quarters(26).assign(species=["oak", "ash"] * 52)
    is_small = sheet["point"] <= 6 if small_first else sheet["point"] > 20
    sheet["site"] = np.where(is_small, "Copse", "Wood")
    result = stemmap.estimate(sheet, by="site")
    assert result.recommended == "nbd-rings"
    assert "fewer than 8 points in Copse" in assumptions(result)[0]
    for other in (stemmap.estimate(sheet), stemmap.estimate(sheet, by="site", estimators="shen")):
        assert "usual estimator" not in " ".join(assumptions(other))
