"""Each habit of real field sheets: its case file, and the same habit under other spellings."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from printed_commands import words_of

from stemmap import StemmapError, StemmapWarning, estimate, read_sheet
from stemmap.io.sheets.sheet import contents_of

pytestmark = [
    pytest.mark.filterwarnings("error::stemmap.StemmapWarning"),
    pytest.mark.filterwarnings("ignore:Fewer than 30|.*are pooled:stemmap.StemmapWarning"),
    pytest.mark.usefixtures("flags"),
]

CASES = Path(__file__).parent / "sheet_cases"
LINK, INCH = 0.201168, 0.0254
METRES = (0.3 + np.sqrt(np.random.default_rng(2).exponential(30, (12, 4)))).round(2)
POINT, QUARTER = np.indices(METRES.shape).reshape(2, -1) + 1


def long(**columns):
    return pd.DataFrame({"point": POINT, "quarter": QUARTER, "distance": METRES.ravel()} | columns)


def wide(values=METRES):
    return pd.DataFrame(values, columns=["q1", "q2", "q3", "q4"])


def changed(rows, column, cells):
    rows = rows.astype({column: object})
    for row, cell in cells.items():
        rows.loc[row, column] = cell
    return rows


def distances(source, **options):
    return read_sheet(source, **options).sample.distances[0]


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments, **options)


def cottam(sample):
    return 1e4 / np.nanmean(sample.distances) ** 2


@pytest.mark.parametrize(
    ("name", "options", "points", "searches", "density"),
    [
        ("joined_key", {}, 12, 48, 418.63),
        ("links", {}, 12, 48, 393.40),
        ("not_measured", {"not_measured": "cliff"}, 12, 45, 557.01),
        ("code_88888", {"not_measured": 88888}, 12, 46, 606.99),
        ("note_says_average", {}, 12, 48, 327.59),
        ("french", {}, 12, 48, 417.20),
        ("units_in_cells", {}, 12, 48, 427.07),
    ],
)
def test_the_cases(name, options, points, searches, density):
    sample = read_sheet(CASES / f"sheet_{name}.csv", **options).sample
    assert (sample.points, np.isfinite(sample.distances).sum()) == (points, searches)
    assert cottam(sample) == pytest.approx(density, abs=0.005)


def test_the_french_girths_give_the_basal_area():
    stand = estimate(CASES / "sheet_french.csv", estimators="cottam").stand
    assert stand["basal_area_cottam"].sum() == pytest.approx(19.27, abs=0.005)


def test_the_lost_decimal_marks_are_named():
    with pytest.warns(StemmapWarning, match="rows 8, 13, 26, 45: .*decimal mark"):
        read_sheet(CASES / "sheet_lost_decimals.csv")
    mended = pd.read_csv(CASES / "sheet_lost_decimals.csv")
    mended.loc[[6, 11, 24, 43], "distance"] /= 10
    assert cottam(read_sheet(mended).sample) == pytest.approx(366.26, abs=0.005)


@pytest.mark.parametrize("slips", [{5: 10}, {5: 100, 6: 100}, {2: 10, 20: 100, 41: 1000}])
def test_wild_distances_are_named_in_each_layer(slips):
    rows = long()
    rows.loc[list(slips), "distance"] *= list(slips.values())
    named = ", ".join(str(row + 1) for row in slips)
    layers = pd.concat([rows.assign(layer="a"), long(distance=METRES.ravel() * 9, layer="b")])
    for sheet in (rows, layers):
        with pytest.warns(StemmapWarning, match=f"rows? {named}: a distance"):
            read_sheet(sheet)


@pytest.mark.parametrize("code", [88888, 888, 7777, -9999, 99.9, 500, 1000])
def test_a_repeated_code_is_an_error_until_declared(code):
    rows = changed(long(), "distance", {3: code, 9: code})
    for options in ({}, {"radius": 20}):
        with pytest.raises(StemmapError, match=f"rows 4, 10.*--not-measured {code}"):
            read_sheet(rows, **options)
    assert np.flatnonzero(read_sheet(rows, not_measured=code).sample.unmeasured).tolist() == [3, 9]


KEYS = [
    ("point", "{t}.{p}{q}", "abcd"),
    ("Sample", "T{t}P{p}Q{q}", "1234"),
    ("ID", "T{t}-P{p:02}-{q}", ["NE", "SE", "SW", "NW"]),
    ("code", "{t}_{p}_{q}", ["I", "II", "III", "IV"]),
    ("Point/Quarter", "{t}/{p}/{q}", "1234"),
    ("Punto", "{T}{p} {q}", ["NE", "SE", "SO", "NO"]),
    ("station", "{T}-{p}-{q}", "NESW"),
    ("quarter", "{t}.{p}.{q}", "ABCD"),
    ("key", "Ridge-Tr{t}-pt{p}-q{q}", "1234"),
    ("Point no", "{q}-T{t}P{p}", ["NE", "SE", "SW", "NW"]),
]


@pytest.mark.parametrize(("header", "form", "quarters"), KEYS)
def test_a_joined_key_in_any_order_of_rows(header, form, quarters):
    # Points 8 to 13, so that sorting them as text would go wrong.
    parts = zip((POINT - 1) // 6, (POINT - 1) % 6 + 8, QUARTER, strict=True)
    keys = [form.format(t=t + 1, T="AB"[t], p=p, q=quarters[q - 1]) for t, p, q in parts]
    rows = pd.DataFrame({header: keys, "distance": METRES.ravel()})
    shuffled = pd.concat([rows[:1], rows[1:].sample(frac=1, random_state=1)])
    sample = read_sheet(shuffled).sample
    assert_array_equal(np.sort(sample.distances[0]), np.sort(METRES))
    assert sample.transects.tolist() == [[0] * 6 + [1] * 6]


@pytest.mark.parametrize("form", ["{p}{q}", "P{p}-{q}", "{p}.{q}", "Ridge {p} Q{q}"])
def test_a_key_without_a_transect(form):
    keys = [form.format(p=p, q=q) for p, q in zip(POINT, QUARTER, strict=True)]
    sample = read_sheet(pd.DataFrame({"point": keys, "distance": METRES.ravel()})).sample
    assert_array_equal(sample.distances[0], METRES)
    assert sample.transects is None


def test_a_key_beside_other_names():
    keys = [f"{p}{'abcd'[q - 1]}" for p, q in zip(POINT, QUARTER, strict=True)]
    assert_array_equal(distances(long(point=keys)), METRES)
    assert_array_equal(distances(long(quarter=keys)), METRES)
    rows = pd.DataFrame({"No": range(48), "Tag": keys, "distance": METRES.ravel()})
    assert_array_equal(distances(rows), METRES)
    with pytest.raises(StemmapError, match='row 8: Tag "2e" does not name a sector'):
        read_sheet(changed(rows, "Tag", {7: "2e"}))


def test_names_that_only_look_like_keys():
    names = [f"T{point // 4}-{point % 4 + 1}" for point in range(48)]
    four_rows_each = pd.DataFrame({"point": np.repeat(names[:12], 4), "distance": METRES.ravel()})
    assert_array_equal(distances(four_rows_each), METRES)
    closest = pd.DataFrame({"point": names, "distance": METRES.ravel()})
    assert distances(closest, sectors=1).shape == (48, 1)


def kinds(header, canopy, sapling):
    rows = pd.read_csv(CASES / "sheet_kinds_share_points.csv")
    rows["tree_type"] = rows["tree_type"].map({"Canopy": canopy, "Sapling": sapling})
    return rows.rename(columns={"tree_type": header})


@pytest.mark.parametrize(
    ("header", "canopy", "sapling"),
    [
        ("tree_type", "Canopy", "Sapling"),
        ("Stand", "Overstory", "Understory"),
        ("class", "Mature trees", "saplings"),
        ("Estrato", "Arbóreo", "Arbustivo"),
        ("Schicht", "Baum", "Verjüngung"),
        ("Catégorie", "Adultes", "Régénération"),
    ],
)
def test_kinds_that_share_points_are_layers(header, canopy, sapling):
    rows, options = kinds(header, canopy, sapling), {"radius": 15, "estimators": "cottam"}
    with pytest.warns(StemmapWarning, match="every sector was read as vacant"):
        table = estimate(rows, by=header, **options).estimates
    alone = quietly(estimate, rows, keep={header: sapling}, **options).estimates
    for row in (table.iloc[1], alone.iloc[0]):
        assert (row["points"], round(row["density"], 2)) == (12, 89.05)


def test_the_form_of_each_tree_is_no_layer():
    rows = pd.concat([long(year=2020, form="tree"), long(year=2024, form=["tree", "shrub"] * 24)])
    visits = contents_of(read_sheet(rows, by="year")).visits
    assert (len(visits), visits.layers) == (24, [])


def test_where_the_values_do_not_tell_the_note_gives_both_answers():
    rows, options = kinds("group", "A", "B"), {"radius": 15, "estimators": "cottam"}
    notes = quietly(estimate, rows, by="group", **options).estimates["note"].tolist()
    assert notes[0] == ""
    assert "181.08 on the 8 points with rows; 89.05 on 12" in notes[1]
    with pytest.warns(StemmapWarning) as caught:
        read_sheet(rows, keep={"group": "B"})
    assert "--column layer=group" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("cells", "marks"),
    [
        ({"distance": "River"}, "river"),
        ({"distance": "?"}, "?"),
        ({"distance": "cliff, steep"}, ["cliff", " steep"]),
        ({"distance": "not measured"}, None),
        ({"distance": ""}, "empty"),
        ({"distance": None}, "NA"),
        ({"distance": "", "species": "Water"}, "water"),
        ({"distance": "", "species": "", "dbh": "", "notes": "fell off a cliff"}, "cliff"),
        ({"distance": "-1,0", "dbh": "-1"}, -1),
    ],
)
def test_a_search_that_was_not_made_is_removed(cells, marks):
    rows = long(species="oak", dbh=20, notes="")
    for column, cell in cells.items():
        rows = changed(rows, column, dict.fromkeys([1, 8, 9, 10, 11], cell))
    sheet = read_sheet(rows, not_measured=marks)
    expected = np.delete(METRES, 2, axis=0)
    expected[0, 1] = np.nan
    assert_array_equal(sheet.sample.distances[0], expected)
    assert_array_equal(sheet.sample.unmeasured[0], np.isnan(expected))
    assert_array_equal(sheet.sample.counts[0], np.isfinite(expected))
    assert np.bincount(contents_of(sheet).trees["visit"]).tolist() == [3] + [4] * 10
    assert "5 of 48 searches were removed, and 1 point that had none left" in repr(sheet)


def test_vacant_and_not_measured_stay_apart():
    rows = changed(long(), "distance", {0: "", 1: "cliff", 2: "vacant"})
    assert_array_equal(distances(rows, not_measured="cliff")[0, :3], [np.inf, np.nan, np.inf])
    assert read_sheet(long(), not_measured="cliff").sample.unmeasured is None
    with pytest.raises(StemmapError, match="both vacant and not measured"):
        read_sheet(rows, vacant="cliff", not_measured="Cliff")


def test_one_row_may_remove_a_whole_point_and_takes_its_layers_along():
    shrubs = changed(long(layer="shrub").drop([5, 6, 7]), "distance", {4: "lake"})
    rows = pd.concat([long(layer="tree"), changed(shrubs, "quarter", {4: ""})])
    result = estimate(rows, by="layer", not_measured="lake", estimators="cottam")
    assert result.estimates["points"].tolist() == [11, 11, 11]
    assert "from every layer" in repr(result.sheet)


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ({"r1": [1, 2, 3], "r2": [2, "x", 4]}, {}),
        ({"distance": [1, 2, 3], "t-square": [2, "x", 4]}, {}),
        ({"distance": [1, 2, 3], "neighbour": [2, "x", 4], "next neighbour": [1, "", 1]}, {}),
        ({"length": [1, "x", 3]}, {"order": 3, "strip_width": 2}),
        ({"count": [1, "x", 3]}, {"radius": 5}),
    ],
)
def test_with_one_search_to_a_point_the_point_goes(rows, options):
    rows = pd.DataFrame(rows)
    sample = read_sheet(rows, not_measured="x", **options).sample
    for name, value in vars(read_sheet(rows.drop(1), **options).sample).items():
        assert_array_equal(getattr(sample, name), value)


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("Distance (yards)", 0.9144),
        ("dist_lks", LINK),
        ("Links", LINK),
        ("Distance in chains", 100 * LINK),
        ("Distancia en pies", 0.3048),
        ("Abstand [Zentimeter]", 0.01),
    ],
)
def test_units_in_headers(header, scale):
    assert_allclose(distances(long().rename(columns={"distance": header})), METRES * scale)


@pytest.mark.parametrize(
    ("cell", "metres"),
    [
        ("3.2m", 3.2),
        ("320 cm", 3.2),
        ("3.2 Metres", 3.2),
        ("12 ft 6 in", 3.81),
        ("12'6\"", 3.81),
        ("4 yds.", 3.6576),
        ("0 ch 25 lk", 25 * LINK),
    ],
)
def test_a_cell_may_have_its_own_unit(cell, metres):
    rows = changed(long(), "distance", {0: cell})
    assert_allclose(distances(rows, unit="m").ravel(), [metres, *METRES.ravel()[1:]])


def test_bare_numbers_among_other_units_are_not_guessed():
    with pytest.raises(StemmapError, match=r"--unit m.*--unit cm"):
        read_sheet(changed(long(), "distance", {0: "85 cm"}))
    in_feet = long(distance=[f"{value} ft".replace(".", ",") for value in METRES.ravel()])
    assert_allclose(distances(in_feet), METRES * 0.3048)


def test_left_is_no_link():
    rows = pd.DataFrame(METRES[:, :2], columns=["Abstand links", "Abstand rechts"])
    assert_array_equal(distances(rows, column={"distance": list(rows)}), METRES[:, :2])


@pytest.mark.parametrize(
    ("sizes", "options"),
    [
        ({"dbh": 10}, {"dbh_unit": "inches"}),
        ({"dbh": '10"'}, {}),
        ({"dbh": "2.54E+01"}, {}),
        ({"dbh": "２５．４"}, {}),
        ({"dbh": "6 in + 8 in"}, {}),
        ({"DBH (mm)": "25.4 cm"}, {}),
        ({"girth": 0.254 * np.pi}, {"dbh_unit": "m"}),
    ],
)
def test_distances_to_the_bark_gain_half_a_diameter(sizes, options):
    assert_allclose(distances(long(**sizes), to="bark", **options), METRES + 5 * INCH)
    assert_array_equal(distances(long(**sizes), to="centre", **options), METRES)


def test_the_bark_needs_sizes():
    with pytest.raises(StemmapError, match="need the sizes"):
        read_sheet(long(), to="bark")
    with pytest.warns(StemmapWarning, match="no size in row 1"):
        found = distances(changed(long(dbh=20), "dbh", {0: ""}), to="bark")
    assert_allclose((found - METRES).ravel(), [0] + [0.1] * 47)


def test_a_thick_tree_may_lose_its_rank():
    rows = pd.DataFrame({"point": 1, "rank": [1, 2], "distance": [2.0, 2.1], "dbh": [100, 20]})
    assert_allclose(distances(rows, to="bark"), [[2.2, 2.5]])


@pytest.mark.parametrize(
    "headers",
    [
        "N° du point;Quartier;Essence;Distance à l'arbre (m);Circonférence à 1,30 m (cm)",
        "Punto de muestreo;Cuadrante;Especie;Distancia al árbol (metros);Perímetro (cm)",
        "Ponto amostral;Quadrante;Nome científico;Distância ponto-árvore (m);CAP (cm)",
        "Punkt-Nr.;Sektor;Baumart;Abstand zum Baum [m];Stammumfang [cm]",
    ],
)
def test_headers_in_other_languages(headers):
    rows = long(species="oak", girth=10 * np.pi)[
        ["point", "quarter", "species", "distance", "girth"]
    ]
    # A day of the month, and a piece of land that is called a sector.
    sheet = read_sheet(rows.set_axis(headers.split(";"), axis=1).assign(Dia=17, Setor="Norte"))
    assert_array_equal(sheet.sample.distances[0], METRES)
    assert set(contents_of(sheet).trees["species"]) == {"oak"}
    assert_allclose(contents_of(sheet).trees["basal_area"], np.pi * 0.05**2)


@pytest.mark.parametrize(
    "headers",
    [
        "NE,SE,SO,NO",
        "NO,SO,SW,NW",
        "Norte,Sur,Este,Oeste",
        "Nord-Est,Sud-Est,Sud-Ouest,Nord-Ouest",
        "Noreste,Sureste,Suroeste,Noroeste",
        "Nordost,Südost,Südwest,Nordwest",
        "Cuadrante 1,Cuadrante 2,Cuadrante 3,Cuadrante 4",
        "Distance,Distance,Distance,Distance",
        "Dist,Dist.1,Dist.2,Dist.3",
    ],
)
def test_more_headers_of_a_wide_sheet(headers):
    assert_array_equal(distances(wide().set_axis(headers.split(","), axis=1)), METRES)


@pytest.mark.parametrize("label", ["", "Σ", "Média", "Alle Punkte"])
@pytest.mark.parametrize("statistic", [np.sum, np.mean])
def test_a_total_is_known_by_its_numbers(label, statistic):
    blocks = [METRES[:6], statistic(METRES[:6], 0), METRES[6:], statistic(METRES[6:], 0)]
    values = np.vstack([*blocks, statistic(METRES, 0)]).round(2)
    sheet = read_sheet(wide(values).assign(point=[*range(6), label, *range(6, 12), label, label]))
    assert_array_equal(sheet.sample.distances[0], METRES)
    assert "Left out rows 7, 14, 15" in repr(sheet)


@pytest.mark.parametrize("note", ["average", "Total blowdown", "Mean slope 20°", "max"])
def test_a_word_in_a_note_makes_no_total(note):
    notes = [""] * 11 + [note]
    assert_array_equal(distances(wide().assign(Notes=notes)), METRES)
    unlabelled = long(point=np.where(QUARTER == 1, POINT.astype(str), ""), notes=[""] * 47 + [note])
    assert_array_equal(distances(unlabelled.drop(columns="quarter")), METRES)


def test_statistics_under_a_total_go_with_it():
    values = np.vstack([METRES, METRES.sum(0), METRES.mean(0), METRES.std(0)]).round(2)
    rows = wide(values).assign(notes=[""] * 12 + ["Total", "Average", "SD"])
    assert_array_equal(distances(rows), METRES)


def test_a_tree_at_the_mean_distance_is_no_total():
    rows = changed(
        long(notes=[""] * 47 + ["average tree"]), "distance", {47: METRES.ravel()[:47].mean()}
    )
    assert np.isfinite(distances(rows)).all()
    assert np.isfinite(distances(rows.drop(columns="quarter"))).all()


def test_foreign_words_for_other_things_take_no_role():
    rows = long(Linha=range(48), Setor="Norte", links=3).rename(columns={"distance": "d"})
    assert_array_equal(distances(rows.drop(columns="quarter")), METRES)


@pytest.mark.parametrize("error", ["#N/A", "#VALUE!", "#¡DIV/0!", "Err:502"])
def test_a_formula_error_is_no_vacancy_in_a_text_file_either(error):
    with pytest.raises(StemmapError, match="rows 3, 8: the distance is a formula's error"):
        read_sheet(changed(long(), "distance", {2: error, 7: error}), vacant="empty")
    with pytest.raises(StemmapError, match=r"row 3.*formula's error"):
        read_sheet(changed(long(), "point", {2: error}))


def test_only_kept_points_are_read():
    rows = long(
        site=np.where(POINT < 7, "Ridge", "Valley"), habitat=np.where(POINT % 2, "wet", "dry")
    )
    rows = changed(rows, "distance", {47: "smudge"})
    rows.loc[rows["site"].duplicated(), "site"] = ""
    rows.loc[QUARTER > 1, "habitat"] = ""
    assert_array_equal(distances(rows, keep={"site": "ridge"}), METRES[:6])
    assert_array_equal(distances(rows, keep={"site": "Ridge", "habitat": "dry"}), METRES[1:6:2])
    years = pd.concat([long(year=2020, radius=20), long(year=2024, radius=30)])
    assert read_sheet(years, keep={"year": 2024}).sample.radius == 30


@pytest.mark.parametrize("keep", [{"species": "oak"}, {"quarter": "1,2"}])
def test_keeping_some_trees_of_a_point_is_refused(keep):
    with pytest.raises(StemmapError, match="describes trees"):
        read_sheet(long(species=["oak", "ash"] * 24), keep=keep)


def book(path, **sheets):
    with pd.ExcelWriter(path) as writer:
        for name, rows in sheets.items():
            rows.to_excel(writer, sheet_name=name, index=False)
    return path


def test_several_worksheets_are_one_sheet(tmp_path):
    total = pd.DataFrame({"distance": [METRES.sum()]})
    south = long(distance=2 * METRES.ravel()).rename(columns={"distance": "Dist", "point": "Pt"})
    sheets = {"About": pd.DataFrame({"Notes": ["rain"]}), "North": pd.concat([long(), total])}
    path = book(tmp_path / "book.xlsx", **sheets, South=south)
    for table in ("all", "north,South", ["North", "South"]):
        result = estimate(path, table=table, by="worksheet", estimators="cottam")
        assert result.estimates["worksheet"].tolist() == ["North", "South", "(all)"]
        assert_allclose(result.estimates["density"], 1e4 / (METRES.mean() * np.r_[1, 2, 1.5]) ** 2)
    path = book(path, North=long(), South=changed(long(), "distance", {3: "?"}))
    with pytest.raises(StemmapError, match='row 5 of "South"'):
        read_sheet(path, table="all")


def test_worksheets_may_be_layers_or_transects(tmp_path):
    layers = read_sheet(book(tmp_path / "a.xlsx", Trees=long(), Saplings=long()), table="all")
    assert contents_of(layers).visits.layers == ["worksheet"]
    transects = read_sheet(book(tmp_path / "b.xlsx", T1=wide(), T2=wide()), table="all")
    assert transects.sample.transects.tolist() == [[0] * 12 + [1] * 12]


def test_the_tables_of_an_archive_are_read_like_worksheets(tmp_path):
    (tmp_path / "in").mkdir()
    for name in ("a", "b"):
        wide().to_csv(tmp_path / "in" / f"{name}.csv", index=False)
    path = shutil.make_archive(tmp_path / "sheets", "zip", tmp_path / "in")
    assert_array_equal(distances(path, table="all"), np.vstack([METRES, METRES]))


def test_the_yellow_river_corners(real_data):
    def morisita2(**options):
        path, marks = real_data / "sheets" / "yellow_river_corners.csv", [88888, 99999, "NA"]
        found = quietly(distances, path, unit="links", dbh_unit="in", not_measured=marks, **options)
        whole = found[np.isfinite(found).all(axis=1)]
        assert not np.isinf(found).any()
        return len(whole), 1e4 * np.mean(2 / (np.pi * (whole**2).sum(axis=1)))

    assert morisita2() == pytest.approx((2766, 189.76), abs=0.005)
    assert morisita2(to="bark") == pytest.approx((2766, 156.9), abs=0.05)


def test_a_zero_is_a_tree_only_if_one_is_described():
    rows = pd.DataFrame({"sp": ["Oak", "Elm"], "diam": [9, 12], "dist": [0, 30]})
    rows = rows.assign(sp2=["Ash", "NA"], diam2=[8, 0], dist2=[20, 0])
    options = {"unit": "links", "dbh_unit": "in"}
    assert_allclose(quietly(distances, rows, **options) / LINK, [[0, 20], [30, np.inf]])
    found = quietly(distances, rows.iloc[:, ::-1], not_measured="NA", **options)
    assert_allclose(found / LINK, [[0, 20], [30, np.nan]])


def test_a_header_alone_and_a_row_of_dashes_for_units():
    with pytest.raises(StemmapError, match="no rows of measurements"):
        read_sheet(long()[:0])
    dashes = pd.DataFrame({"point": ["-"], "quarter": "-", "distance": "-", "species": ""})
    with pytest.warns(StemmapWarning, match="left out row 1"):
        assert_array_equal(distances(pd.concat([dashes, long(species="oak")])), METRES)


TWICE = pd.concat([long(zone="x"), long(zone="y")])
REFUSED = {
    "a word": (changed(long(), "distance", {1: "cliff, steep", 2: "x"}), "--vacant x"),
    "a code": (changed(long(), "distance", {1: -9, 2: 8888}), ""),
    "an error": (changed(long(), "distance", {1: "#REF!"}), ""),
    "a lost distance": (changed(long(species="oak"), "distance", {1: "NA"}), ""),
    "a gap": (changed(long(), "distance", {1: "x", 2: ""}), "--vacant x"),
    "zeros": (changed(long(), "distance", dict.fromkeys(range(0, 48, 3), 0)), ""),
    "more than": (changed(long(), "distance", {1: ">60 ft"}), ""),
    "no distance": (long().rename(columns={"distance": "Tape reading"}), ""),
    "no distances": (wide().set_axis(["len 1", "len 2", "len 3", "len 4"], axis=1), ""),
    "no point": (long().rename(columns={"point": "Stop"}).drop(3), ""),
    "two distances": (long(dist=METRES.ravel() + 1), ""),
    "chains": (
        long(chainstree=METRES.ravel()).drop(columns="distance"),
        "--column distance=chainstree",
    ),
    "two units": (long().rename(columns={"distance": "dist_chains"}), "--unit links"),
    "some units": (changed(long(), "distance", {1: "85 cm"}), ""),
    "points twice": (TWICE, ""),
    "layers": (TWICE.rename(columns={"zone": "layer"}), ""),
    "three sectors": (long().query("quarter != 3"), ""),
    "two rows": (long().query("quarter < 3").drop(columns="quarter"), ""),
    "sorted": (wide(np.sort(METRES)).set_axis(["d1", "d2", "d3", "d4"], axis=1), ""),
    "not sorted": (wide().set_axis([f"tree{n}_dist" for n in "1234"], axis=1), ""),
    "a neighbour": (wide().iloc[:, :2].set_axis(["distance", "neighbour"], axis=1), ""),
    "an order": (long(order=2), "--order 1"),
    "a radius": (wide().iloc[:, :2].set_axis(["distance", "t-square"], axis=1), "--radius 9"),
    "no sizes": (long(), "--to bark"),
    "a place": (long(location=QUARTER), ""),
    "worksheets": ({"North": long(), "South": long()}, ""),
    "unlike worksheets": ({"A": long(), "B": long(), "Sums": long()[["point"]]}, "--table all"),
    "one table": (long(), "--table North"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_every_command_that_a_refusal_prints_works(command, tmp_path, name):
    rows, options = REFUSED[name]
    if isinstance(rows, dict):
        path = book(tmp_path / "my sheet.xlsx", **rows)
    else:
        rows.to_csv(path := tmp_path / "my sheet.csv", index=False)
    refused = command("estimate", path, *options.split())
    commands = [line[5:] for line in refused.err.splitlines() if line[:5] in ("Try: ", " or: ")]
    assert refused.status == 2
    assert commands
    for printed in commands:
        outcome = command(*words_of(printed)[1:])
        assert outcome.status == 0, f"{printed}\n{outcome.err}"


SIZES = (10 + np.random.default_rng(3).gamma(2, 9, 48)).round(1)


def diameters(source, **options):
    areas = contents_of(read_sheet(source, **options)).trees["basal_area"]
    return 200 * np.sqrt(areas.to_numpy() / np.pi)


@pytest.mark.parametrize("cell", ["12'-6\"", "12 ft - 6 in", "12ft6in", "4 yd 6 in"])
def test_a_length_in_two_units_is_their_sum(cell):
    assert_allclose(distances(changed(long(), "distance", {0: cell}), unit="m")[0, 0], 150 * INCH)


@pytest.mark.parametrize("cell", ["2 m 5 m", "6 in 12 ft"])
def test_two_lengths_in_a_cell_are_not_added(cell):
    with pytest.raises(StemmapError, match="not a number"):
        distances(changed(long(), "distance", {0: cell}), unit="m")


@pytest.mark.parametrize(("cell", "size"), [("1 ft 6 in", 45.72), ("30 cm 40 cm", 50)])
def test_feet_and_inches_are_one_stem(cell, size):
    assert_allclose(diameters(changed(long(dbh=SIZES), "dbh", {0: cell}), dbh_unit="cm")[0], size)


@pytest.mark.parametrize("rest", ["(in)", "inches", "distance (in)"])
def test_inches_in_a_column_of_their_own_are_not_passed_over(rest):
    rows = long().drop(columns="distance")
    rows = rows.assign(**{"distance (ft)": np.arange(48) + 3, rest: np.arange(48) % 12})
    with pytest.warns(StemmapWarning, match="was not added"):
        read_sheet(rows, column={"distance": "distance (ft)"})


@pytest.mark.parametrize("header", ["DBH units", "diameter_unit", "Unit"])
def test_a_column_may_give_the_unit_of_sizes(header):
    rows = long(dbh=SIZES / 2.54, **{header: "in"})
    assert_allclose(diameters(rows), SIZES)
    assert_array_equal(distances(rows), METRES)


@pytest.mark.parametrize(("scale", "unit"), [(10, "mm"), (0.01, "m")])
def test_sizes_that_no_forest_has_draw_a_warning(scale, unit):
    with pytest.warns(StemmapWarning, match="If a unit is wrong"):
        read_sheet(long(dbh=SIZES * scale))
    assert_allclose(diameters(long(dbh=SIZES * scale), dbh_unit=unit), SIZES)


def test_a_unit_in_a_footnote_is_not_passed_over():
    rows = changed(long(), "point", {48: "Distances are in feet"})
    with pytest.raises(StemmapError, match="For ft, add"):
        quietly(read_sheet, rows)
    assert_allclose(quietly(distances, rows, unit="ft"), METRES * 12 * INCH)


def test_a_lone_d_in_centimetres_is_not_taken_for_the_distance_beside_a_tape():
    rows = long(**{"D (cm)": SIZES}).rename(columns={"distance": "Tape (m)"})
    with pytest.raises(StemmapError, match="several columns could be the distance"):
        read_sheet(rows)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("sectors", [["NE", "SE", "SW", "NW"], ["Q1", "Q2", "Q3", "Q4"]])
def test_a_heading_may_span_the_sectors(tmp_path, suffix, sectors):
    above = ["Point", "DBH (cm)", "", "", "", "Distance (m)", "", "", ""]
    body = np.column_stack([np.arange(12) + 1, SIZES.reshape(12, 4), METRES]).tolist()
    rows, path = pd.DataFrame([above, ["", *sectors * 2], *body]), tmp_path / f"two.{suffix}"
    (rows.to_csv if suffix == "csv" else rows.to_excel)(path, header=False, index=False)
    assert_array_equal(distances(path), METRES)
    assert_allclose(diameters(path), SIZES)


def test_columns_of_one_name_are_chosen_by_their_letters():
    rows = pd.concat([long(), long(distance=SIZES)], axis=1)
    with pytest.raises(StemmapError, match=r'add --cells A:C,D:F.*"distance=column F"'):
        read_sheet(rows)
    assert_array_equal(distances(rows, column={"distance": "column F"}).ravel(), SIZES)


@pytest.mark.parametrize("names", ["First Second Third Fourth", "1st 2nd 3rd 4th", "NE SE SW NW"])
def test_a_quarter_may_follow_its_name(names):
    rows = wide().set_axis([f"{name} quarter" for name in names.split()], axis=1)
    assert_array_equal(distances(rows), METRES)


@pytest.mark.parametrize(
    "word", ["Standard deviation", "Standardabweichung", "Desvio padrão", "Écart-type"]
)
def test_a_standard_deviation_is_no_point(word):
    rows = changed(changed(long(), "point", {48: word}), "distance", {48: METRES.std()})
    assert_array_equal(distances(rows), METRES)


def test_full_width_letters_name_the_same_place():
    assert_array_equal(
        distances(changed(long(site="Ridge 1"), "site", {0: "Ｒｉｄｇｅ １"})), METRES
    )
