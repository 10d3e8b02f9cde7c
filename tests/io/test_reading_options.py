"""One invented survey in the layouts of ordinary files. The options have to reach each of them."""

import gzip
import warnings
import zipfile
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from stemmap import StemmapError, StemmapWarning, check, estimate, read_census, read_sheet
from stemmap.io.sheets.sheet import contents_of

pytestmark = [
    pytest.mark.filterwarnings("error::stemmap.StemmapWarning"),
    pytest.mark.filterwarnings("ignore:Fewer than|.*are pooled:stemmap.StemmapWarning"),
]

CASES = Path(__file__).parent / "sheet_cases"
RNG = np.random.default_rng(5)
METRES = (0.4 + RNG.rayleigh(3, (6, 4))).round(2)
SIZES = (10 + RNG.gamma(3, 5, (6, 4))).round(1)
POINT, QUARTER = np.indices(METRES.shape).reshape(2, -1) + 1
LONG = pd.DataFrame({"point": POINT, "quarter": QUARTER, "distance": METRES.ravel()})
LONG["dbh"] = SIZES.ravel()
WIDE = pd.DataFrame(METRES, columns=["q1", "q2", "q3", "q4"])
BODY = LONG.to_csv(index=False, header=False)
PLAIN = "point,quarter,distance,dbh\n" + BODY


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def saved(folder, content, name="sheet.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def diameters(sheet):
    return 200 * np.sqrt(contents_of(sheet).trees["basal_area"].to_numpy() / np.pi)


def side_by_side():
    halves = [half.reset_index(drop=True) for half in (LONG[:12], LONG[12:])]
    return pd.concat(halves, axis=1).to_csv(index=False)


def tall_header():
    names = [
        ["", "", "Tree", ""],
        ["Point", "Quarter", "Distance", "DBH"],
        ["no.", "", "to tree", ""],
    ]
    return lines([*names, ["", "", "(m)", "(cm)"]]) + BODY


def measures_down():
    rows = [["", "point", *range(1, 7)]]
    for q in range(4):
        rows += [[f"Q{q + 1}", "distance", *METRES[:, q]], ["", "dbh", *SIZES[:, q]]]
    return lines(rows)


def changed_header():
    swapped = LONG[12:][["point", "quarter", "dbh", "distance"]]
    return LONG[:12].to_csv(index=False) + swapped.to_csv(index=False)


FEET = METRES / 0.3048
IN_FEET = LONG.drop(columns="distance").assign(
    distance_ft=FEET.ravel() // 1, inches=FEET.ravel() % 1 * 12
)
# Each with what would be said of it, which `check` has to offer by itself.
LAYOUTS = {
    "side by side": (side_by_side(), {"cells": "A:D,E:H"}),
    "tall header": (tall_header(), {"header_rows": "1-4"}),
    "no header": (
        lines(METRES),
        {"header_rows": 0, "column": {"distance": "column A,column B,column C,column D"}},
    ),
    "points as columns": (
        lines(
            [
                ["Quarter", *(f"P{n}" for n in range(1, 7))],
                *([q + 1, *METRES[:, q]] for q in range(4)),
            ]
        ),
        {"transpose": True, "column": {"point": "Quarter"}},
    ),
    "measures down": (measures_down(), {"transpose": True, "header_rows": "1-2"}),
    "changed header": (changed_header(), {"cells": "1:13,14:"}),
    "two marks": (PLAIN.replace(",", ";").replace(".", ",", 5), {"decimal": ".,"}),
    "colons": (PLAIN.replace(",", ":"), {"separator": ":"}),
    "remark past the end": (PLAIN.rstrip() + ",leaning,hollow\n", {"cells": "A:D"}),
    "bare dittos": (
        lines(
            [LONG.columns, *([p if q == 1 else '"', q, *r] for p, q, *r in LONG.to_numpy(object))]
        ),
        {"quote": "none"},
    ),
    "numbers that start again": (
        LONG.assign(point=(POINT - 1) % 3 + 1).to_csv(index=False),
        {"column": {"point": ""}},
    ),
    "decimetres": (
        LONG.assign(distance=10 * METRES.ravel())
        .to_csv(index=False)
        .replace("distance", "dist_dm"),
        {"unit": 0.1, "dbh_unit": "cm", "column": {"distance": "dist_dm"}},
    ),
    "feet and inches": (
        IN_FEET.to_csv(index=False),
        {"column": {"remainder": "inches"}, "dbh_unit": "cm"},
    ),
    "unknown words": (
        PLAIN.replace("distance", "afstand")
        .replace("quarter", "kwadrant")
        .replace("point", "punt"),
        {"column": {"distance": "afstand", "point": "punt"}},
    ),
}


def is_the_survey(sheet):
    distances = sheet.sample.distances[0]
    return distances.shape == METRES.shape and np.allclose(distances, METRES)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_options_reach_a_layout(layout, tmp_path):
    content, options = LAYOUTS[layout]
    assert is_the_survey(read_sheet(saved(tmp_path, content), **options))


def is_reached(path, recipe=None, steps=3):
    checked = check(path, recipe=recipe)
    if checked.sheet is not None and is_the_survey(checked.sheet):
        return True
    fixes = checked.found[0].fixes[:3] if steps and checked.found else ()
    return any(is_reached(path, fix.apply(checked.recipe), steps - 1) for fix in fixes)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_fixes_of_check_lead_to_a_layout(layout, tmp_path):
    assert is_reached(saved(tmp_path, LAYOUTS[layout][0]))


def test_a_range_leaves_out_what_stands_around_the_table(tmp_path):
    rows = [["Crew", "A", "", "", "", "mean"], ["", *LONG.columns, 3.1]]
    rows += [["x", *row, 7] for row in LONG.to_numpy(object)] + [["", 99, 1, 5.5, 20, ""]]
    path = tmp_path / "sheet.xlsx"
    pd.DataFrame(rows).to_excel(path, header=False, index=False)
    assert is_the_survey(read_sheet(path, cells="B2:E26"))


def test_stem_rows_on_a_wide_sheet(tmp_path):
    sizes = pd.DataFrame(SIZES, columns=["dbh1", "dbh2", "dbh3", "dbh4"])
    rows = pd.concat([WIDE, sizes], axis=1).assign(point=range(1, 7))
    rows.loc[1.5] = {"dbh2": 12.0, "dbh4": 9.0}
    path = saved(tmp_path, rows.sort_index().to_csv(index=False))
    with pytest.raises(StemmapError, match="stems='rows'"):
        read_sheet(path)
    expected = SIZES.copy()
    expected[1, [1, 3]] = np.hypot(SIZES[1, [1, 3]], [12, 9])
    assert_allclose(diameters(read_sheet(path, stems="rows")), expected.ravel())


def test_a_skipped_row_hands_on_its_name_and_a_skipped_name_takes_its_rows(tmp_path):
    rows = LONG.astype(object).assign(point=np.where(QUARTER == 1, POINT, None))
    false_start = rows.loc[[4]].assign(distance=77.0).set_axis([3.5])
    rows.loc[4, "point"] = None
    trial = rows[:4].assign(point=["test", None, None, None]).set_axis(range(30, 34))
    path = saved(tmp_path, pd.concat([rows, false_start, trial]).sort_index().to_csv(index=False))
    assert is_the_survey(read_sheet(path, skip_rows=6, skip={"point": "test"}))


def test_cells_are_corrected_and_names_merged_without_touching_the_file(tmp_path):
    rows = LONG.assign(species=["Quercus alba"] * 23 + ["Quercus albo"])
    rows.loc[4, "distance"] = 500
    path = saved(tmp_path, typed := rows.to_csv(index=False))
    merged = {"species": {"Quercus albo": "Quercus alba"}}
    sheet = read_sheet(path, correct={"C6": METRES[1, 0]}, replace=merged)
    assert is_the_survey(sheet)
    assert set(contents_of(sheet).trees["species"]) == {"Quercus alba"}
    assert path.read_bytes() == typed.encode()


def test_rows_and_cells_are_named_with_their_worksheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        LONG[:12].to_excel(book, sheet_name="North", index=False)
        south = pd.concat([LONG[12:], LONG[-1:]], ignore_index=True)
        south.assign(distance=south["distance"].mask(south.index == 0, 1.0)).to_excel(
            book, sheet_name="South", index=False
        )
    copy = check(path, table="all").found[0]
    assert (copy.rows, copy.fixes[0].flags) == (
        ('14 of "South"',),
        "--skip-rows 'South!14'".replace("'", copy.fixes[0].flags[-1]),
    )
    options = {"skip_rows": "South!14", "correct": {"South!C2": METRES[3, 0]}}
    assert is_the_survey(read_sheet(path, table="all", **options))


def test_a_row_taken_for_a_total_can_be_used():
    rows = WIDE.assign(point=range(1, 7))
    rows.loc[6] = [*METRES.sum(axis=0), 7]
    assert read_sheet(rows).sample.points == 6
    assert read_sheet(rows, use_rows=7).sample.points == 7


def test_a_quarter_without_a_row_can_be_one_that_was_not_searched():
    sample = read_sheet(LONG.drop(index=6), not_measured="no-row").sample
    assert np.flatnonzero(sample.unmeasured).tolist() == [6]


def test_a_distance_of_inf_beside_a_size_draws_a_warning():
    rows = LONG.assign(distance=LONG["distance"].mask(LONG.index == 6, np.inf))
    with pytest.warns(StemmapWarning, match="a size stands beside a vacancy in row 7"):
        assert np.flatnonzero(np.isinf(read_sheet(rows).sample.distances)).tolist() == [6]
    lost = check(rows).found[0].fixes[0].options
    assert np.flatnonzero(read_sheet(rows, **lost).sample.unmeasured).tolist() == [6]


def test_a_remainder_needs_no_unit_in_a_header():
    rows = IN_FEET.rename(columns={"distance_ft": "distance", "inches": "rest"})
    options = {"column": {"remainder": "rest"}, "dbh_unit": "cm"}
    assert is_the_survey(
        read_sheet(rows, **options, **check(rows, **options).found[0].fixes[0].options)
    )


@pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
@pytest.mark.parametrize(
    ("name", "role"), [("density", None), ("pattern", "place"), ("trees", "layer"), ("k", "visit")]
)
def test_groups_may_be_named_like_a_column_of_the_results(name, role):
    again = LONG.assign(distance=SIZES.ravel() / 9, point=POINT + 6 * (role is None))
    rows = pd.concat([LONG.assign(kind="a"), again.assign(kind="b")], ignore_index=True)

    def result(header):
        column = {role: header} if role else None
        table = rows.rename(columns={"kind": header})
        return estimate(table, by=header, column=column, estimators="cottam")

    clashing, plain = result(name), result("kind")
    assert clashing.by == [f"{name} (sheet)"]
    for table in ("estimates", "totals", "clumping", "points", "comparisons"):
        expected = getattr(plain, table).rename(columns={"kind": clashing.by[0]})
        pd.testing.assert_frame_equal(getattr(clashing, table), expected)
    assert str(clashing).count("\n") == str(plain).count("\n")


def test_an_encoding_can_be_given(tmp_path):
    path = saved(tmp_path, LONG.assign(species="Buk lesní").to_csv(index=False).encode("cp852"))
    assert set(contents_of(read_sheet(path, encoding="cp852")).trees["species"]) == {"Buk lesní"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cells": "F:A"}, "takes ranges"),
        ({"header_rows": "3-1"}, "is a row such as"),
        ({"skip_rows": "five"}, "takes rows"),
        ({"skip_rows": 99}, "has no row 99"),
        ({"skip": {"pont": "1"}}, 'no column "pont"'),
        ({"correct": {"12D": 1}}, "takes cells"),
        ({"correct": {"Z3": 1}}, "has no cell Z3"),
        ({"correct": {"Nord!C3": 1}}, 'no worksheet "Nord"'),
        ({"encoding": "klingon"}, "is a name such as"),
        ({"separator": ";;"}, "one character"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(options, message, tmp_path):
    with pytest.raises(StemmapError, match=message):
        read_sheet(saved(tmp_path, PLAIN), **options)


def test_a_census_takes_the_same_options(tmp_path):
    top = ["Easting;;Northing;Kind", "(ft);;(ft);", "10,5;;20;oka", "30;;40;oak", "0;;0;post"]
    path = saved(tmp_path, "\n".join([*top, "50;;600;ash", ""]))
    options = {"header_rows": "1-2", "column": {"species": "Kind"}, "skip": {"Kind": "post"}}
    options |= {"replace": {"Kind": {"oka": "oak"}}, "correct": {"C6": 60}, "window": "70x70"}
    stem_map = read_census(path, **options)
    assert_allclose(stem_map.coordinates() / 0.3048, [[10.5, 20], [30, 40], [50, 60]])
    assert list(stem_map.trees["species"]) == ["oak", "oak", "ash"]


def cottam(name, **options):
    with warnings.catch_warnings(action="ignore"):
        result = estimate(CASES / f"sheet_{name}", estimators="cottam", **options)
    return result.estimates["density"].round(2).tolist()


@pytest.mark.parametrize(
    ("name", "options", "densities"),
    [
        ("status_says_vacant.csv", {"column": {"status": "status"}}, [674.41]),
        ("r_units.rds", {}, [308.72]),
        (
            "sample_is_the_survey_round.csv",
            {"column": {"visit": "sample", "point": "plot"}},
            [1092.82, 369.82],
        ),
        ("logger_gps_row.csv", {}, [513.03]),
        ("logger_event_rows.csv", {}, [513.03]),
        (
            "logger_event_rows_unknown_point.csv",
            {"column": {"point": "Points within Zone"}},
            [513.03],
        ),
        ("header_of_three_rows.csv", {"header_rows": "1-3"}, [653.27]),
        ("side_by_side.csv", {"cells": "A:F"}, [617.26]),
        ("side_by_side.csv", {"cells": "A:F,H:M", "by": "zone"}, [617.26, 2479.30]),
    ],
)
def test_the_cases(name, options, densities):
    assert cottam(name, **options)[:2] == densities


@pytest.mark.parametrize(
    ("name", "options", "basal_area"),
    [
        ("header_of_three_rows", {"header_rows": "1-3"}, 29.38),
        ("girth_of_99", {}, 26.41),
        ("record_saved_twice", {"skip_rows": 8}, 31.92),
    ],
)
def test_the_basal_areas_of_the_cases(name, options, basal_area):
    sheet = read_sheet(CASES / f"sheet_{name}.csv", **options)
    mean_area = contents_of(sheet).trees["basal_area"].mean()
    assert 1e4 * mean_area / sheet.sample.distances.mean() ** 2 == pytest.approx(
        basal_area, abs=0.005
    )


def test_a_t_square_distance_has_the_manuals_word():
    options = {"column": {"distance": "x", "t-square": "y"}}
    result = estimate(CASES / "sheet_tsquare_x_y.csv", estimators="byth", **options)
    assert result.estimates["density"].item() == pytest.approx(210.55, abs=0.005)


def test_a_place_called_dead_is_no_dead_tree():
    read_sheet(CASES / "sheet_zone_called_dead.csv")
    with pytest.warns(StemmapWarning, match="1 row says dead"):
        read_sheet(LONG.assign(condition=["dead"] + ["sound"] * 23))


@pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
def test_visits_share_their_points_and_are_never_pooled():
    first = pd.concat(
        [LONG.assign(layer="trees"), LONG.assign(layer="poles", distance=SIZES.ravel() / 9)]
    )
    second = first[first["point"] < 6].assign(distance=lambda rows: 2 * rows["distance"])
    rows = pd.concat([first.assign(year=2010), second.assign(year=2020)])
    table = estimate(rows, column={"visit": "year"}, by="layer", estimators="cottam").estimates
    assert set(table["year"]) == {"2010", "2020"}
    # The point that was not visited again is no vacancy.
    assert table.groupby("year")["points"].unique().map(list).to_dict() == {
        "2010": [6],
        "2020": [5],
    }
    for _, own in table.groupby("year"):
        density = own.set_index("layer")["density"]
        assert density["(all)"] == pytest.approx(density["trees"] + density["poles"])


@pytest.mark.parametrize("packing", ["plain", "gzip", "zip"])
def test_a_matlab_sheet(packing, tmp_path):
    savemat(content := BytesIO(), {name: LONG[name].to_numpy() for name in LONG})
    packed = gzip.compress(content.getvalue()) if packing == "gzip" else content.getvalue()
    path = saved(tmp_path, packed, "sheet.mat")
    if packing == "zip":
        with zipfile.ZipFile(path := tmp_path / "sheet.zip", "w") as archive:
            archive.writestr("sheet.mat", packed)
    assert_array_equal(read_sheet(path).sample.distances[0], METRES)


@pytest.mark.parametrize(
    "rename", [str.upper, lambda part: part.replace("/", "\\")], ids=["case", "slashes"]
)
def test_the_parts_of_a_workbook_may_be_named_loosely_and_it_may_be_zipped(rename, tmp_path):
    LONG.to_excel(content := BytesIO(), index=False)
    with zipfile.ZipFile(content) as tidy, zipfile.ZipFile(loose := BytesIO(), "w") as copy:
        for part in tidy.namelist():
            copy.writestr(rename(part) if part.startswith("xl/") else part, tidy.read(part))
    with zipfile.ZipFile(path := tmp_path / "sheets.zip", "w") as archive:
        archive.writestr("sheet.xlsm", loose.getvalue())
    assert is_the_survey(read_sheet(path))
