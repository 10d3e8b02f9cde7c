"""One invented forest, written down in many people's ways. Each must give the same trees."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from printed_commands import words_of

from stemmap import StemmapError, StemmapWarning, read_census

pytestmark = pytest.mark.filterwarnings("error::stemmap.StemmapWarning")

TREES = 300
RNG = np.random.default_rng(3)
X, Y = RNG.uniform(0, 100, (2, TREES)).round(2)
DBH = (1 + RNG.gamma(1.5, 10, TREES)).round(1)
TAG = np.arange(1, TREES + 1)
SPECIES = RNG.choice(["acru", "quru", "fagr"], TREES)
# Alive at the first visit, and at the second. Some died between, and some were recruited.
FIRST, ALIVE = TAG % 10 != 1, TAG % 5 != 0
STAND = pd.DataFrame({"sp": SPECIES, "x": X, "y": Y})
COLUMN, ROW = (X // 20).astype(int), (Y // 20).astype(int)
LOCAL = {"sp": SPECIES, "lx": X % 20, "ly": Y % 20}


def read(table, **options):
    return read_census(pd.DataFrame(table), **{"window": (100, 100)} | options)


def check(stem_map, rows=ALIVE, dbh=None):
    order, own = np.lexsort(stem_map.coordinates().round(4).T), np.lexsort((X[rows], Y[rows]))
    assert_allclose(stem_map.coordinates()[order], np.c_[X, Y][rows][own], atol=1e-6)
    if dbh is not None:
        assert_allclose(stem_map.trees["dbh"].to_numpy()[order], dbh[rows][own], atol=1e-3)
    assert stem_map.account.read == len(stem_map.trees) + len(stem_map.left_out)


def either(yes, no, rows=ALIVE):
    return np.where(rows, np.array(yes, object), np.array(no, object))


def visits(column, first, second, tags="tag"):
    table = STAND.assign(**{tags: TAG} if tags else {})
    before = table.assign(**{column: first}, dbh_cm=DBH, status="A")[FIRST]
    after = table.assign(**{column: second}, dbh_cm=DBH + 0.5, status=either("A", "D"))
    return pd.concat([after, before], ignore_index=True)


def days(start, form, span=200):
    return (pd.Timestamp(start) + pd.to_timedelta(TAG * span // TREES, "D")).strftime(form)


def plots(column, names, restart):
    tags = (TAG - 1) % 100 if restart else TAG
    return STAND.assign(**{column: np.repeat(names, 100)}, tag=tags)


def quadrat_codes(form, first=1):
    return [
        form.format(c + first, r + first, chr(65 + c)) for c, r in zip(COLUMN, ROW, strict=True)
    ]


@pytest.mark.parametrize(
    "headers",
    [
        "Spec x_tree y_tree DBH_cm",
        "spe TreeX TreeY Diam(cm)",
        "Essence X_L93 Y_L93 Diamètre_cm",
        "Espèce coord_x coord_y DHP_(cm)",
        "nombre_científico Este Norte DAP_cm",
        "Espécie Coordenada_X Coordenada_Y diâmetro_cm",
        "Baumart Rechtswert Hochwert BHD_[cm]",
        "code_species Xfield Yfield tree_dbh_cm",
        "common_name x_local y_local dbh2019_cm",
    ],
)
def test_headers(headers):
    stem_map = read(dict(zip(headers.split(), (SPECIES, X, Y, DBH), strict=True)))
    check(stem_map, TAG > 0, DBH)
    assert list(stem_map.trees["species"]) == list(SPECIES)


@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [
        ("status", 1, 0),
        ("Status", True, False),
        ("is_living", "Y", "N"),
        ("Survival", 1.0, 0.0),
        ("tree_alive", "TRUE", "FALSE"),
        ("Mortality", 0, 1),
        ("mort", "", "x"),
        ("is_dead", None, 1),
        ("vivant", "VRAI", "FAUX"),
        ("État", "vivant", "mort sur pied"),
        ("situação", "Viva", "Morta"),
        ("estado del árbol", "V", "M"),
        ("Zustand", "lebend", "tot"),
        ("condition", "L", "D"),
        ("state", 1, 0),
        ("plantStatus", "Live, insect damaged", "Lost, presumed dead"),
        ("Q7", "alive", "dead"),
    ],
)
def test_statuses(header, yes, no):
    check(read(STAND.assign(**{header: either(yes, no)})))


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"Vitalität": either(1, 5)}, "Vitalität"),
        ({"state": either(0, 1)}, "state"),
        ({"condition": RNG.choice(["G", "M", "P"], TREES)}, "condition"),
        ({"remarks": either("", "top dead")}, "remarks"),
        ({"code": either("L", "D")}, "code"),
        ({"status": "A", "crown_status": either(1, 4)}, "crown_status"),
        ({"survey": either("dry", "wet")}, "survey"),
        ({"year": either(2014, 2015)}, "year"),
        ({"date": either("2005-03-01", "2015-04-01")}, "date"),
        ({"dbh": DBH * ALIVE}, '0 or nothing under "dbh"'),
        ({"dbh": DBH, "dbh2005": DBH, "dbh2010": DBH}, "dbh2005, dbh2010"),
        ({"stand": np.where(X < 35 + 30 * (TAG % 2), "a", "b")}, "stand"),
        ({"Gebiet": np.repeat(["Nord", "Süd"], 150)}, "Gebiet"),
        ({"d1": DBH, "d2": DBH + RNG.normal(0, 0.1, TREES)}, "d1, d2"),
    ],
)
def test_a_column_that_might_matter_and_was_not_used_is_named(columns, named):
    with pytest.warns(StemmapWarning, match=named):
        check(read(STAND.assign(**columns)), TAG > 0)


@pytest.mark.parametrize(
    ("columns", "census"),
    [
        ({"D_1996 (cm)": either(DBH, None, FIRST), "D_2004 (cm)": either(DBH + 1, None)}, 1996),
        ({"dbh03_cm": either(DBH + 1, -999), "dbh98_cm": either(DBH, -999, FIRST)}, 1998),
        (
            {
                "DAP (cm) 1": DBH * FIRST,
                "DAP (cm) 2": either(DBH + 1, "muerto"),
                "DAP (cm) 3": None,
            },
            1,
        ),
        ({"2010 dbh mm": 10 * DBH * FIRST, "2015 dbh mm": 10 * (DBH + 1) * ALIVE}, "2010"),
        ({"gbh_c1_cm": np.pi * DBH * FIRST, "gbh_c2_cm": np.pi * (DBH + 1) * ALIVE}, 1),
        ({"dbh_cm": DBH * FIRST, "dbh2_cm": (DBH + 1) * ALIVE}, 1),
        (
            {"dbh1_cm": either(DBH, None, FIRST), "dbh2_cm": DBH + 1}
            | {"alive1": either(1, None, FIRST), "alive2": either(1, 0)},
            1,
        ),
        ({"dbh1_cm": DBH * FIRST, "dbh2_cm": DBH + 1, "status": either("A", "D")}, 1),
        ({"dbh1_cm": DBH * FIRST, "dbh2_cm": DBH + 1, "fate": either("alive", "dead")}, 1),
    ],
)
def test_a_column_for_each_census(columns, census):
    check(read(STAND.assign(**columns)), ALIVE, DBH + 1)
    check(read(STAND.assign(**columns), census=census), FIRST, DBH)


def test_a_column_for_each_stem_is_no_census():
    second = either(DBH / 2, None, ~ALIVE)
    stem_map = read(STAND.assign(dbh1_cm=DBH, dbh2_cm=second))
    check(stem_map, TAG > 0, DBH)
    assert_allclose(
        stem_map.trees["basal_area"], np.pi * (DBH / 200) ** 2 * np.where(ALIVE, 1, 1.25)
    )


@pytest.mark.parametrize("tags", ["tag", "Baum-Nr", None])
@pytest.mark.parametrize(
    ("column", "first", "second", "census"),
    [
        ("eventID", "vst_HARV_2015", "vst_HARV_2019", 2015),
        ("Campagne", "T9", "T10", "T9"),
        ("Aufnahme", 1, 2, 1),
        ("año", 2010 + TAG % 2, 2015 + TAG % 2, 2011),
        ("CensusYear", 2014, 2015, 2014),
        ("visit", "Dec 2014", "April 2015", "Dec 2014"),
        ("date", days("2010-10-01", "%Y-%m-%d"), days("2015-10-01", "%Y-%m-%d %H:%M"), 2010),
        (
            "Fecha",
            days("2020-02-01", "%d/%m/%Y", 40),
            days("2020-09-01", "%d/%m/%Y", 40),
            "01/02/2020",
        ),
        ("Datum", "03.04.2011", "01.02.2016", 2011),
        ("survey date", 40_000 + TAG // 9, 42_000 + TAG // 9, 40_000),
    ],
)
def test_rows_for_each_visit(column, first, second, census, tags):
    table = visits(column, first, second, tags)
    check(read(table), ALIVE, DBH + 0.5)
    check(read(table, census=census), FIRST, DBH)


def test_slips_of_typing_do_not_move_trees_in_silence():
    check(read(visits("survey", "Survey 1", np.where(TAG == 3, "SURVEY 2.", "Survey 2"))))
    dates = np.where(TAG == 5, "lost", days("2015-01-01", "%Y-%m-%d"))
    check(read(visits("date", days("2010-01-01", "%Y-%m-%d"), dates)))
    with pytest.warns(StemmapWarning, match='"RIDGE" under "site" is spelled almost as asked'):
        read(STAND.assign(site=np.where(TAG == 3, "RIDGE", "Ridge")), keep={"site": "Ridge"})


def test_marks_may_be_the_status():
    stem_map = read({"x": X, "y": Y, "marks": either("live", "dead")})
    assert list(map(len, stem_map.by_species().values())) == [ALIVE.sum()]


@pytest.mark.parametrize("first", [0, 1])
def test_the_window_shows_where_the_counting_of_far_quadrats_starts(first):
    codes = quadrat_codes("{:02}{:02}", 10 + first)
    stem_map = read(LOCAL | {"quadrat": codes}, quadrat_size=20, window=(200, 200, 300, 300))
    assert_allclose(stem_map.coordinates(), np.c_[X, Y] + 200)


def test_a_tag_used_twice_far_apart_is_two_trees():
    check(read(STAND.assign(tag=np.where(TAG == 7, 8, TAG))), TAG > 0)


def test_a_tree_has_the_basal_area_of_all_its_live_stems(tmp_path):
    stems = {"tag": [1, 1, 1, 2], "x": 5, "y": [6, 6, 6, 90], "dbh_mm": [300, 40, 500, None]}
    stem_map = read(stems | {"status": ["A", "A", "D", "A"]})
    expected = [math.pi * (0.15**2 + 0.02**2), np.nan]
    assert_allclose(stem_map.trees[["dbh", "basal_area"]].T, [[30, np.nan], expected])
    assert stem_map.left_out.to_dict("index") == {
        2: {"reason": "extra_stem", "x": 5, "y": 6},
        3: {"reason": "dead", "x": 5, "y": 6},
    }
    stem_map.to_geopackage(tmp_path / "map.gpkg")
    assert_allclose(read_census(tmp_path / "map.gpkg").trees["basal_area"], expected)


def test_a_stem_measured_at_two_heights_has_one_basal_area():
    stems = {"treeID": 1, "stemID": [1, 1, 2], "x": 5, "y": 6, "dbh_cm": [20, 18, 10]}
    assert_allclose(read(stems).trees["basal_area"], math.pi * (0.1**2 + 0.05**2))


@pytest.mark.parametrize(
    "columns",
    [
        {"parcela": COLUMN},
        {"Quadrat": 5 * COLUMN + ROW, "subplot": TAG % 4},
        {"cuadrante": 20 * (X // 5) + Y // 5},
        {"subplot": X % 50 // 25 + 2 * (Y % 50 // 25)},
        {"subplot": np.hypot(X - 50, Y - 50) // 25},
        {
            "Feld": COLUMN.astype(str).astype(object) + "a",
            "tag": pd.Series(TAG).groupby(COLUMN).cumcount(),
        },
        {"Qudrat": 5 * COLUMN + ROW, "Tag": pd.Series(TAG).groupby(5 * COLUMN + ROW).cumcount()},
    ],
)
def test_parts_of_one_plot_are_one_plot(columns):
    check(read(STAND.assign(**columns)), TAG > 0)


@pytest.mark.parametrize(
    "columns",
    [
        {"quadrat": quadrat_codes("{:02}{:02}", 0)},
        {"quadrat": list(map(int, quadrat_codes("{:02}{:02}", 0)))},
        {"Quad": list(map(int, quadrat_codes("{:02}{:02}")))},
        {"cuadrante": quadrat_codes("Q{:02}{:02}")},
        {"subplot": quadrat_codes("{}{}")},
        {"quadrat": quadrat_codes("{},{}", 0)},
        {"quadrat": quadrat_codes("C{}R{}")},
        {"quadrat": quadrat_codes("{2}{1}")},
        {"quadrat": quadrat_codes("{2}-{1}", 0)},
        {"quadrat": quadrat_codes("{}{:02}.0")},
        {"col": COLUMN + 1, "row": ROW + 1},
        {"quadrat": [f"{20 * c}_{20 * r}" for c, r in zip(COLUMN, ROW, strict=True)]},
    ],
)
def test_coordinates_within_quadrats(columns):
    check(read(LOCAL | columns, quadrat_size=20), TAG > 0)


@pytest.mark.parametrize(
    ("x", "y", "metres", "options"),
    [
        ("x", "y", 0.3048, {"coordinate_unit": "feet", "window": (100 / 0.3048,) * 2}),
        ("x", "y", 0.3048, {"coordinate_unit": "ft"}),
        ("x", "y", 0.1, {"coordinate_unit": "dm", "window": "1000x1000"}),
        ("X (dm)", "Y (dm)", 0.1, {}),
        ("x_cm", "y_cm", 0.01, {"window": "10000x10000"}),
    ],
)
def test_units_of_coordinates(x, y, metres, options):
    stem_map = read({x: X / metres, y: Y / metres}, **options)
    check(stem_map, TAG > 0)
    assert stem_map.area == pytest.approx(10_000)


def test_a_presets_window_is_in_metres_whatever_the_trees_are_in():
    assert read_census(pd.DataFrame({"x_dm": 50 * X, "y_dm": 40 * Y}), plot="tts").area == 200_000


@pytest.mark.parametrize(
    ("azimuth", "turn", "distance", "metres"),
    [
        ("Bearing (°)", 360, "horizontal distance (m)", 1),
        ("Azimut", 400, "Entfernung_cm", 0.01),
        ("azimut (gr)", 400, "distance_dm", 0.1),
        ("azimute_graus", 360, "distância", 1),
    ],
)
def test_azimuth_and_distance_beside_the_plots_own_coordinates(azimuth, turn, distance, metres):
    east, north = X - 50, Y - 50
    rows = np.hypot(east, north) <= 50
    table = pd.DataFrame(
        {
            azimuth: np.arctan2(east, north) % (2 * np.pi) * turn / (2 * np.pi),
            distance: np.hypot(east, north) / metres,
        }
    ).assign(longitude=8.5, latitude=47.1)
    stem_map = read(table[rows], window="circle:50")
    assert_allclose(stem_map.coordinates(), np.c_[east, north][rows], atol=1e-9)
    assert stem_map.area == pytest.approx(np.pi * 50**2, rel=1e-4)


def test_the_american_inventory_is_in_feet_and_inches():
    tally = {"STATUSCD": 1, "SPCD": 316, "DIA": [10, 5], "AZIMUTH": [90, 180], "DIST": [20, 10]}
    stem_map = read(tally, window="circle:24")
    assert_allclose(stem_map.coordinates(), [[6.096, 0], [0, -3.048]], atol=1e-9)
    assert list(stem_map.trees["dbh"]) == [25.4, 12.7]
    assert stem_map.area == pytest.approx(4046.86 / 24, rel=0.01)


def test_a_tree_at_the_radius_is_inside_in_any_direction():
    rim = {"azimuth": np.arange(0, 360, 0.1), "distance": 17.84}
    with pytest.warns(StemmapWarning, match="has no tree at all"):
        assert read(rim, window="circle:17.84").account.kept == 3600


@settings(max_examples=30)
@given(st.floats(0, np.pi), st.sampled_from([0, 5e5, 9e6]), st.booleans())
def test_an_inferred_window_has_the_plots_shape_and_holds_every_tree(angle, origin, is_round):
    xy = np.c_[X - 50, Y - 50]
    xy = xy[np.hypot(*xy.T) < 50] if is_round else xy * [1, 0.5]
    turned = xy @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]] + origin
    with pytest.warns(StemmapWarning, match="inferred"):
        stem_map = read_census(pd.DataFrame(turned, columns=["x", "y"]))
    assert stem_map.account.kept == len(xy)
    assert stem_map.area == pytest.approx(np.pi * 2500 if is_round else 5000, rel=0.04)
    near = shapely.transform(stem_map.window, lambda corners: corners - origin)
    assert is_round or math.isclose(near.area, shapely.oriented_envelope(near).area, rel_tol=1e-6)


@pytest.mark.parametrize("trees", [6, 20, TREES])
def test_trees_in_a_corner_of_the_window_are_warned_of(trees):
    with pytest.warns(StemmapWarning, match="has no tree at all"):
        read((STAND[["x", "y"]] / 5)[:trees])


@pytest.mark.parametrize(("plot", "per_cm", "unit"), [("bci", 1, "cm"), ("hsd", 10, "mm")])
def test_a_presets_unit_is_checked_against_the_values(plot, per_cm, unit):
    table = pd.DataFrame({"gx": 10 * X, "gy": 5 * Y, "dbh": per_cm * DBH})
    with pytest.warns(StemmapWarning, match=f"can only be {unit}"):
        assert_allclose(read_census(table, plot=plot).trees["dbh"], DBH)


SPARSE = pd.DataFrame(LOCAL | {"quadrat": quadrat_codes("{:02}{:02}")})[:45]
CODED = either("Live, leaning", "Live, top dead")


@pytest.mark.parametrize(
    ("table", "flags", "message", "counts"),
    [
        (
            plots("Placette", ["a", "b", "c"], False),
            "",
            "Placette a, b, c lie on",
            [100, 100, 100, 300],
        ),
        (plots("PLOT_NO", [1, 2, 3], True), "", "PLOT_NO 1, 2, 3 lie on", [100]),
        (plots("Wald", [7, 8, 9], True), "", "Wald 7, 8, 9 lie on", [100]),
        (plots("Wald", ["a", "b", "c"], True).sort_values("x"), "", "Wald . ?,", [100]),
        (
            plots("site", ["a", "b", "c"], True).assign(year=np.repeat([2001, 2006, 2011], 100)),
            "",
            "site",
            [100],
        ),
        (plots("unit name", ["Oak, upper", "Oak, lower", "c"], True), "", "unit name", [100]),
        (
            STAND.assign(site=either("a", "b"), x=X / either(1, 5), y=Y / either(1, 5)),
            "",
            "site",
            [240],
        ),
        (
            STAND.assign(quadrat=quadrat_codes("{}-{}")),
            "--quadrat-size 20",
            "outside a quadrat",
            [300],
        ),
        (SPARSE, "", "quadrats of one plot", [45]),
        (SPARSE, "--quadrat-size 10", "outside a quadrat of 10 m", [45]),
        (visits("visit", "pre", "post"), "", "which is the latest", [270, 240]),
        (visits("Z", "p", "q"), "", 'under another "Z"', [270, 240]),
        (visits("date", "03/04/2020", "02/09/2020"), "", 'under another "date"', [270, 240]),
        (visits("Z", "", ""), "", "no column tells stems from censuses", [300]),
        (STAND.assign(status=either(1, 2)), "", "whether status", [240, 60]),
        (STAND.assign(status=either(0, 1)), "", "whether status", [240, 60]),
        (STAND.assign(status=CODED), "", "Live, top dead", [240, 300]),
        (STAND.assign(fate=either("", "dead")), "", "has no fate", [240]),
        (STAND.assign(dbh1=DBH, dbh2=DBH + 1), "--census 3", "censuses 1, 2, not for 3", [300]),
        (STAND.assign(CAP=DBH), "--column dbh=CAP", "is a girth", [300]),
    ],
)
def test_what_the_file_cannot_decide_is_refused_with_commands_that_work(
    command, tmp_path, table, flags, message, counts
):
    table.to_csv(tmp_path / "a b.csv", index=False)
    refusal = command("describe", tmp_path / "a b.csv", "--window", "100x100", *flags.split())
    error, *offers = refusal.err.splitlines()
    assert refusal.status == 2
    assert pd.Series(error).str.contains(message).all(), error
    for offer, count in zip(offers[: len(counts)], counts, strict=True):
        assert f" {count} trees kept" in command(*words_of(offer)[2:]).err
    assert [command(*words_of(offer)[2:]).status for offer in offers] == [0] * len(offers)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (LOCAL | {"quadrat": 5 * COLUMN + ROW + 1}, {"quadrat_size": 20}, "a column and a row"),
        (LOCAL, {"quadrat_size": 20}, "no column of quadrats"),
        (STAND, {"quadrat_size": 0}, "above 0"),
        (STAND, {"coordinate_unit": "cubits"}, 'not "cubits"'),
        (STAND, {"coordinate_unit": "ft", "crs": 32618}, "cannot be both"),
        (STAND, {"window": "circle:0"}, "radius above 0"),
        ({"azimuth": [10, 999], "dist": [3, 4]}, {}, "row 2: azimuth is not a direction"),
        ({"azimuth": [10, 20], "dist": [3, -9]}, {}, "row 2: dist is negative"),
    ],
)
def test_bad_positions_are_refused(table, options, message):
    with pytest.raises(StemmapError, match=message):
        read(table, **options)


def test_a_tick_under_snag_or_a_flag_under_surv_is_a_status():
    check(read(STAND.assign(snag=either("", "Y"))))
    check(read(STAND.assign(surv=either(1, 0))))


@pytest.mark.parametrize(
    ("column", "living", "dead"),
    [
        ("decay_class", "", 3),
        ("year_died", "", 2011),
        ("MortYear", "", 2011),
        ("health", "H", "D"),
        ("harvested", "no", "yes"),
        ("type", "tree", "stump"),
        ("sp", SPECIES, "Morta"),
        ("sp", SPECIES, "SNAG"),
    ],
)
def test_without_a_status_other_signs_of_death_are_named(column, living, dead):
    with pytest.warns(StemmapWarning, match=f'"{column}" may mark dead trees'):
        assert len(read(STAND.assign(**{column: either(living, dead)})).trees) == TREES


def test_beside_a_status_the_health_of_the_living_is_no_warning():
    check(read(STAND.assign(status=either("A", "D"), health=TAG % 3)))


@pytest.mark.parametrize(("before", "after"), [("old_dbh", "new_dbh"), ("prev_dbh", "dbh")])
def test_trees_measured_only_under_another_header_are_named(before, after):
    table = STAND.assign(**{before: DBH, after: np.where(ALIVE, DBH + 1, np.nan)})
    with pytest.warns(StemmapWarning, match=f'nothing under "{after}", though measured'):
        read(table)
    with pytest.warns(StemmapWarning):
        check(read(table, column={"dbh": after}, dbh_unit="cm", min_dbh=0.1))


@pytest.mark.parametrize("code", ["D", "DS", "M;DC", "dt"])
def test_a_field_code_for_death_is_named(code):
    with pytest.warns(StemmapWarning, match='"codes" may mark dead trees'):
        read(STAND.assign(codes=either("", code)))
    check(read(STAND.assign(codes=either("", "M;L"))), TAG > 0)


@pytest.mark.parametrize(
    ("column", "tree", "other"),
    [("habit", "canopy", "Liana"), ("forma", "árbol", "bejuco"), ("sp", "acru", "Corner post")],
)
def test_lianas_and_posts_are_named(column, tree, other):
    table = STAND.assign(**{column: either(tree, other)})
    with pytest.warns(StemmapWarning, match=f'"{column}" says {other}'):
        read(table)
    assert len(read(table, keep={column: tree}).trees) == ALIVE.sum()


def test_a_post_oak_with_a_liana_on_it_is_a_tree():
    check(
        read(STAND.assign(sp=either("Post oak", "Vine maple"), notes=either("", "liana"))), TAG > 0
    )


def test_plots_that_are_named_only_in_the_tags_are_noticed():
    tags = [f"P{tag // 100 + 1}-{tag % 100:03}" for tag in range(TREES)]
    with pytest.warns(StemmapWarning, match=r'"start of tag" \(P1, P2, P3\)'):
        read(STAND.assign(tag=tags))
    check(read(STAND.iloc[np.argsort(X)].assign(tag=tags)), TAG > 0)


@pytest.mark.parametrize("suffix", [".1", "b", "-2"])
def test_stems_with_a_suffix_to_their_trees_tag_are_named(suffix):
    stems = STAND.assign(tag=[f"{tag}{suffix}" for tag in TAG], x=X * 0.999)[~ALIVE]
    table = pd.concat([STAND.assign(tag=TAG.astype(str)), stems], ignore_index=True)
    with pytest.warns(StemmapWarning, match="only by a suffix.*and 57 more"):
        read(table)


def test_a_harvest_beside_a_status_is_named():
    with pytest.warns(StemmapWarning, match='"harvested" may mark dead trees'):
        read(STAND.assign(status="alive", harvested=either("no", "yes")))


def test_overlaid_harvest_units_are_noticed():
    with pytest.warns(StemmapWarning) as caught:
        read(plots("harvest_unit", ["u1", "u2", "u3"], restart=False))
    assert any('in blocks by "harvest_unit"' in str(warning.message) for warning in caught)
