import warnings
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from stemmap import StemmapError, StemmapWarning, read_census

pytestmark = pytest.mark.filterwarnings("error::stemmap.StemmapWarning")

SAMPLES = Path(__file__).parents[3] / "data/censuses"
TREES = 400


@pytest.fixture
def stand():
    rng = np.random.default_rng(1)
    x, y = rng.uniform(0, [[100], [50]], (2, TREES)).round(2)
    sizes = np.arange(TREES) % 40 + 1.0
    return pd.DataFrame({"sp": np.resize(["acru", "quru"], TREES), "gx": x, "gy": y, "dbh": sizes})


def read(table, **options):
    return read_census(table, **{"window": (100, 50)} | options)


def alternating(*values):
    return np.resize(np.array(values, object), TREES)


ROW = st.fixed_dictionaries(
    {
        "tag": st.integers(1, 8),
        "census": st.sampled_from([2, 10]),
        "status": st.sampled_from(["A", "alive", "D", "AB", "P"]),
        "dbh_mm": st.sampled_from([np.nan, 10, 99, 100, 350]),
    }
)


@settings(max_examples=40)
@given(st.lists(ROW, min_size=8, max_size=30), st.sampled_from([None, 10]))
def test_trees_match_a_count_made_row_by_row(rows, min_dbh):
    place = {1: np.nan, 2: 120.0}
    latest = [row for row in rows if row["census"] == max(row["census"] for row in rows)]
    live = [row for row in latest if row["status"] in ("A", "alive")]
    trees = {row["tag"] for row in live}
    thickest = {
        tag: max(np.nan_to_num(row["dbh_mm"]) for row in live if row["tag"] == tag) / 10
        for tag in trees - {1, 2}
    }
    kept = {tag: dbh for tag, dbh in thickest.items() if dbh >= (min_dbh or 0)}
    assume(kept)

    table = pd.DataFrame([row | {"x": place.get(row["tag"], row["tag"]), "y": 5} for row in rows])
    with warnings.catch_warnings(action="ignore", category=StemmapWarning):
        stem_map = read(table, min_dbh=min_dbh)

    assert (
        dict(zip(stem_map.coordinates()[:, 0], stem_map.trees["dbh"].fillna(0), strict=True))
        == kept
    )
    expected = {
        "read": len(rows),
        "other_census": len(rows) - len(latest),
        "dead": len(latest) - len(live),
        "extra_stem": len(live) - len(trees),
        "no_coordinates": 1 in trees,
        "outside_window": 2 in trees,
        "too_small": len(thickest) - len(kept),
        "kept": len(kept),
    }
    assert expected.items() <= asdict(stem_map.account).items()


def test_the_sample_stem_table_matches_a_count_in_pandas():
    rows = pd.read_csv(SAMPLES / "stems.csv").query("CensusID == 2 and status == 'A'")
    stem_map = read_census(SAMPLES / "stems.csv", window="100x80")
    assert_allclose(stem_map.trees["dbh"], rows.groupby("treeID")["dbh"].max() / 10)
    assert "Used census 2, the latest of 1, 2" in stem_map.account.notes[0]


@pytest.mark.parametrize(
    ("columns", "options", "kept"),
    [
        ({"Status": alternating("Alive", "dead", "Broken below", "a")}, {}, 200),
        ({"alive": alternating(True, False)}, {}, 200),
        ({"dead": alternating(0, 0, 0, 1)}, {}, 300),
        ({"dead": alternating("", "", "", "yes")}, {}, 300),
        ({"status2015": alternating("A", "D")}, {}, 200),
        ({"status": alternating(1, 2, 3, 4)}, {"keep": {"status": [1, 3, 4]}}, 300),
        ({"status": alternating("", "dead")}, {"keep": {"status": ""}}, 200),
        ({"status": alternating("A", "D")}, {"column": {"status": ""}}, 400),
        ({"fate": alternating("A", "D")}, {"column": {"status": "fate"}}, 200),
        (
            {"status": alternating("A", "AB"), "DFstatus": alternating("alive", "broken below")},
            {"keep": {"status": "A,AB"}},
            400,
        ),
        ({"year": alternating(2010, 2011)}, {"column": {"census": ""}}, 400),
        ({"date": alternating("2010-12-20", "2011-01-09", "?")}, {}, 400),
        ({"CensusID": alternating(171, None)}, {}, 400),
        ({"tag": alternating(None, "?")}, {}, 400),
        ({"sp": "SUM"}, {}, 400),
        ({"dbh": np.float32(9.9)}, {"min_dbh": 9.9, "dbh_unit": "cm"}, 400),
        ({"quadrat": lambda s: s.gx // 20, "subplot": alternating(1, 2)}, {}, 400),
        ({"habitat": alternating("ridge", "swamp")}, {"keep": {"Habitat": "Ridge"}}, 200),
        ({}, {"keep": {"sp": "acru"}}, 200),
    ],
)
def test_which_rows_count(stand, columns, options, kept):
    assert read(stand.assign(**columns), **options).account.kept == kept


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"status": alternating("A", "AD")}, {}, r'row 2.*"AD" \(200\).*`keep`'),
        ({"status": alternating("", "dead")}, {}, "has no status in rows 1, 3, 5"),
        ({"status": "D"}, {}, "no tree to map: 400 rows read; 400 dead"),
        ({"tag": np.arange(TREES) % 100}, {}, "tag does not identify a tree"),
        ({"plot": alternating("north", "south")}, {}, "lie on top of one another"),
        ({"census": alternating("spring", "autumn")}, {}, "Choose one with `census`"),
        ({"census": alternating(1, 2)}, {"census": 3}, 'no "3" under census, only 1, 2'),
        ({}, {"census": 3}, "no column that numbers its censuses"),
        ({}, {"min_dbh": 10}, "Give `dbh_unit`"),
        ({}, {"min_dbh": -1}, "0 or more"),
        ({"dbh": "8+6"}, {"min_dbh": 10, "dbh_unit": "cm"}, r'row 1: dbh "8\+6"'),
        ({}, {"keep": {"sp": "acer"}}, 'no "acer" under sp, only acru, quru'),
        ({}, {"column": {"specie": "sp"}}, 'Did you mean "species"'),
        ({}, {"column": {"x": "gy"}}, "both x and y"),
        ({"GBH (cm)": 30}, {"column": {"dbh": "GBH (cm)"}}, "is a girth"),
        ({"gx": 1e300}, {}, "row 1: gx is not on Earth"),
        ({}, {"plot": "bic"}, "Choose from bci"),
        ({}, {"window": "500,500,600,600"}, "leaves out 400 of the 400"),
    ],
)
def test_what_would_give_a_wrong_count_is_refused(stand, columns, options, message):
    with pytest.raises(StemmapError, match=message):
        read(stand.assign(**columns), **options)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda s: s, {"window": None}, "inferred as the rectangle"),
        (lambda s: s, {"window": (90, 50)}, "leaves out"),
        (lambda s: s, {"window": (100, 65)}, "has no tree at all"),
        (lambda s: s, {"window": (50, 100)}, "x and y swapped"),
        (lambda s: s[abs(s.gx - 50) > 26], {}, "has no tree at all"),
        (lambda s: pd.concat([s, s[:50]]), {}, "If they are extra stems"),
        (lambda s: s.assign(fate=alternating("1", "2")), {}, '"fate" may mark dead trees'),
        (lambda s: s.assign(count=3), {}, "more than one tree"),
        (lambda s: s.assign(sp=alternating("Acru", "acru")), {}, "differ only in case"),
        (lambda s: s.assign(gx=s.gx.mask(s.dbh < 3)), {}, "for having no coordinates"),
        (lambda s: s.mask(s.dbh < 3, 0, axis=0).assign(sp=s.sp), {}, r"one point \(0, 0\)"),
        (lambda s: s.assign(dbh=s.dbh * 10), {"dbh_unit": "cm"}, "Check `dbh_unit`"),
        (lambda s: s.assign(dbh=s.dbh / 10), {"dbh_unit": "mm"}, "Check `dbh_unit`"),
        (lambda s: s.assign(census=alternating(1, 2)), {}, "Hardly any tree recurs"),
        (lambda s: pd.concat([s.assign(census=1), s[::2].assign(census=2)]), {}, "unfinished"),
        (lambda s: pd.concat([s.assign(tag=s.index, stem=1)] * 2), {}, "more than once"),
    ],
)
def test_doubts_are_warned_of_and_kept_in_the_account(stand, change, options, message):
    with pytest.warns(StemmapWarning) as caught:
        account = read(change(stand.astype({"sp": object})), **options).account
    assert account.warnings == tuple(str(warning.message) for warning in caught)
    assert any(pd.Series(account.warnings).str.contains(message))


def test_censuses_under_dates_do_not_pass_for_stems(stand):
    first = stand.assign(tag=stand.index, date="2010-06-01", status="A")
    both = pd.concat([first, first.assign(date="2015-06-03", status=alternating("A", "D"))])
    assert read(both).account.kept == 200
    assert read(both, keep={"date": "2015-06-03"}).account.kept == 200
    forks = first.assign(date="2010-06-02", dbh=first["dbh"] / 3)[::3]
    assert read(pd.concat([first, forks])).account.kept == 400


def test_tags_that_restart_in_each_quadrat_can_be_joined_to_it(stand):
    quadrat = stand["gx"] // 20
    table = stand.assign(quadrat=quadrat, tag=stand.groupby(quadrat).cumcount())
    assert read(table, column={"tree": "quadrat+tag"}).account.kept == TREES


def test_a_tree_has_its_thickest_live_stem_and_any_stems_position():
    stems = pd.DataFrame(
        {"tag": 1, "x": [5, None, None], "y": [6, None, None], "dbh_cm": [8, 12, 30]}
    ).assign(status=["A", "A", "D"], sp=["libe", "acru", "quru"])
    with pytest.warns(StemmapWarning, match="stems of two species"):
        stem_map = read(stems)
    assert stem_map.trees[["species", "dbh"]].to_numpy().tolist() == [["acru", 12]]
    assert stem_map.coordinates().tolist() == [[5, 6]]


FORESTGEO = {"treeID": range(TREES), "DFstatus": "alive"}


@pytest.mark.parametrize(
    ("header", "columns", "options", "centimetres"),
    [
        ("DBH (mm)", {}, {}, 1),
        ("dbh_in", {}, {}, 25.4),
        ("dbh", {}, {"dbh_unit": "mm"}, 1),
        ("dbh", {}, {"plot": "harvard"}, 10),
        ("dbh cm", {}, {"plot": "bci"}, 10),
        ("dbh", FORESTGEO, {}, 1),
        ("dbh", FORESTGEO, {"plot": "harvard"}, np.nan),
        ("dbh", {"tree.id": range(TREES), "stem.id": 1, "df.status": "alive"}, {}, 10),
        ("dbh", {"treeID": range(TREES), "stemID": 1}, {}, np.nan),
        ("dbh", {}, {}, np.nan),
    ],
)
def test_the_unit_of_diameter_is_stated_or_unknown(stand, header, columns, options, centimetres):
    table = stand.drop(columns="dbh").assign(**{header: 10}, **columns)
    assert_allclose(read(table, **options).trees["dbh"], centimetres)


def test_species_codes_survive_and_totals_are_not_trees(tmp_path):
    path = tmp_path / "plot.csv"
    path.write_text("Species,X,Y\nNA,10,10\n007,90,10\n7,50,40\n,20,30\n\nMean,42.5,22.5\n")
    assert list(read(path).trees["species"]) == ["NA", "007", "7", "unknown"]


def test_totals_have_the_words_of_field_sheets_and_a_code_like_one_is_a_tree(stand):
    foot = pd.DataFrame({"sp": ["SOMA", "Moyenne", "Min", "Max"], "gx": [1, 50, 0, 99], "gy": 25})
    names = read(pd.concat([stand, foot], ignore_index=True)).trees["species"]
    assert set(names) == {"acru", "quru", "SOMA"}


def test_a_row_with_a_cell_too_few_is_pointed_out(tmp_path):
    path = tmp_path / "plot.csv"
    path.write_text("sp,x,y,dbh\nacru,10,10,5\nacru,30,5\nacru,90,40,5\n")
    with pytest.warns(StemmapWarning, match="fewer cells than column names in row 3"):
        read(path)


def test_an_epithet_is_joined_to_its_genus(stand):
    table = stand.drop(columns="sp").assign(Genus=alternating("Quercus", "Morus"), Species="alba")
    assert list(read(table).by_species()) == ["Morus alba", "Quercus alba"]


def test_a_window_is_inferred_from_all_species_and_sizes(stand):
    with pytest.warns(StemmapWarning, match="inferred"):
        few = read_census(stand, keep={"sp": "quru"}, min_dbh=40, dbh_unit="cm")
    assert few.account.window_inferred
    assert few.window.bounds == (*stand[["gx", "gy"]].min(), *stand[["gx", "gy"]].max())
