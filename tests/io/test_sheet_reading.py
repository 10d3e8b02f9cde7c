import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from stemmap import StemmapError, StemmapWarning, read_sheet
from stemmap.survey.samples import NearestSample, TSquareSample

pytestmark = [
    pytest.mark.filterwarnings("error::stemmap.StemmapWarning"),
    pytest.mark.usefixtures("flags"),
]

INF = np.inf
FULL = [[1.5, 2.5, 0.5, 4.0], [3.0, 1.0, 2.0, 6.5]]
VACANT = [[1.5, INF, 0.5, 4.0], [3.0, 1.0, 2.0, INF]]
WIDE = "1.5,2.5,0.5,4|3,1,2,6.5"
LONG = "1,1,1.5|1,2,2.5|1,3,0.5|1,4,4|2,1,3|2,2,1|2,3,2|2,4,6.5"
HEAD = "point,quarter,distance|"


@pytest.fixture
def read(tmp_path):
    """Read a sheet typed with | between its rows."""

    def run(text, **options):
        path = tmp_path / "sheet.csv"
        path.write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return read_sheet(path, **options)

    return run


def distances(sheet):
    return sheet.sample.distances[0]


def each_row(rows, before="", after=""):
    return "|".join(before + row + after for row in rows.split("|"))


@pytest.mark.parametrize(
    "header",
    [
        "q1,q2,q3,q4",
        "\ufeffQtr 1 ,Qtr 2 ,Qtr 3 ,Qtr 4 ",
        "I,II,III,IV",
        "NE,SE,SW,NW",
        "North-east,South-east,South-west,North-west",
        "N,E,S,W",
        "a,b,c,d",
        "d1,d2,d3,d4",
        "X1,X2,X3,X4",
        "dist_NE,dist_SE,dist_SW,dist_NW",
        "Q1 distance (m),Q2 distance (m),Q3 distance (m),Q4 distance (m)",
        "Quarter A,Quarter B,Quarter C,Quarter D",
    ],
)
def test_headers_of_a_wide_sheet(read, header):
    assert_array_equal(distances(read(f"{header}|{WIDE}")), FULL)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + LONG,
        f"Plot 7, May|||{HEAD}{LONG}|,,|Total,,21",
        f"{HEAD}{LONG}|,Mean,2.6",
        f"{HEAD}{LONG}|,,21",
        HEAD + LONG.replace("|2,1", f"|{HEAD}2,1"),
        HEAD + "1,1,1.5|,2,2.5|,3,0.5|,4,4|2,1,3|,2,1|,3,2|,4,6.5",
        HEAD + "1,4,4|2,Q3,2|1,q1,1.5|2,01,3|1,2.0,2.5|1,3,0.5|2,2,1|2,4,6.5",
        "Sample,Distance|1,1.5|1,2.5|1,0.5|1,4|2,3|2,1|2,2|2,6.5",
        "quarter,dist|1,1.5|2,2.5|3,0.5|4,4|1,3|2,1|3,2|4,6.5",
        "Distance along tape,point,quarter,Distance to tree|" + each_row(LONG, "10,"),
        "Distance,point,quarter,Distance to tree|" + each_row(LONG, "10,"),
        "point,quarter,distance,order,rank,origin|" + each_row(LONG, after=",Pinales,genus,native"),
        "point,quarter,distance,N,E,d,h|" + each_row(LONG, after=",1,2,3,4"),
        "point,Distance,q1,q2,q3,q4|1,0,1.5,2.5,0.5,4|2,20,3,1,2,6.5",
        "point,1,2,3,4,Total|1,1.5,2.5,0.5,4,8.5|2,3,1,2,6.5,12.5|Sum,4.5,3.5,2.5,10.5,21",
        "site,transect,point,q1,q2,q3,q4|x,A,1,1.5,2.5,0.5,4|y,A,1,3,1,2,6.5",
        "q1 (cm),q2 (cm),q3 (cm),q4 (cm)|150,250,50,400|300,100,200,650",
        "point,quarter,distance,unit|1,1,150,cm|1,2,250,|1,3,50,|1,4,400,|2,1,300,|2,2,100,|"
        "2,3,200,|2,4,650,",
        "site,q1,q2,q3,q4|" + each_row(WIDE, "SD,"),
        "point,q1,q2,q3,q4|SD1,1.5,2.5,0.5,4|Sum2,3,1,2,6.5|Max,3,2.5,2,6.5",
        HEAD + ",,cm|1,1,150|1,2,250|1,3,50|1,4,400|2,1,300|2,2,100|2,3,200|2,4,650",
        "q1;q2;q3;q4|1,5;2,5;0,5;4|3;1;2;6,5",
    ],
)
def test_habits_that_change_nothing(read, text):
    assert_allclose(distances(read(text)), FULL)


@pytest.mark.parametrize(
    ("text", "vacant"),
    [
        ("q1,q2,q3,q4|1.5,,0.5,4|3,1,2,NA", None),
        ("q1,q2,q3,q4|1.5,Vacant,0.5,4|3,1,2,-", None),
        ("q1,q2,q3,q4|1.5,9999.00,0.5,4|3,1,2,9999", 9999),
        ("q1,q2,q3,q4|1.5,0,0.5,4|3,1,2,0.0", "0"),
        ("q1,q2,q3,q4|1.5,>20,0.5,4|3,1,2,", [">20", "empty"]),
        (HEAD + LONG.replace("2.5", "").replace("6.5", ""), None),
        (HEAD + LONG.replace("1,2,2.5", "1,,").replace("2,4,6.5", "2,,"), None),
        (HEAD + LONG.replace("|1,2,2.5", "").replace("|2,4,6.5", ""), "empty"),
    ],
)
def test_fixes_to_write_a_vacancy(read, text, vacant):
    assert_array_equal(distances(read(text, vacant=vacant)), VACANT)


def test_units(read):
    assert_allclose(distances(read(HEAD + LONG, unit="feet")), np.multiply(FULL, 0.3048))
    sheet = read("point,quarter,distance_ft,radius|" + each_row(LONG, after=",10"))
    assert sheet.sample.radius == pytest.approx(3.048)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HEAD + LONG.replace("6.5", "9999"), {}, "row 9: distance 9999 looks like a code"),
        (HEAD + LONG.replace("6.5", "99.9"), {}, "--vacant 99.9"),
        (HEAD + LONG.replace("6.5", "-1"), {}, "row 9.*negative"),
        (HEAD + LONG.replace("6.5", "3.2x"), {}, "not a number.*row 9"),
        (HEAD + LONG.replace("6.5", ""), {"vacant": 9999}, "row 9.*not filled in"),
        (HEAD + LONG + "|2,4,1", {}, r"point 2, sector 4 has 2 rows \(9, 10\)"),
        (HEAD + LONG + "|2,,vacant", {}, "more rows than its 4 sectors"),
        (f"{HEAD}{LONG}|{LONG}", {}, "numbers of the points start again"),
        (
            f"zone,{HEAD}{each_row(LONG, 'x,')}|{each_row(LONG, 'y,')}",
            {},
            "--by zone.*--column place=zone",
        ),
        ("point,distance|1,1|1,3|1,2|1,5|1,4", {}, "has 5 rows.*--sectors"),
        ("point,distance|1,1|1,3|2,2|2,5", {}, "--sectors"),
        (HEAD + LONG + "|3,1,1|3,2,1|3,3,1|3,44,1", {}, "5 sectors.*row 13"),
        (HEAD + "1,1,1|1,2,3|1,4,2|2,1,1|2,2,2|2,4,1", {}, "3 sectors"),
        (HEAD + LONG.replace("2,4,", "2,,"), {}, 'row 9: quarter "" is empty beside a distance'),
        ("quarter,dist|1,1|2,2|4,4|1,3|2,1|3,2|4,6", {}, "no point column"),
        (f"line,{HEAD}1,1,1,2|2,1,2,3|3,1,3,1|4,1,4,2", {}, 'line "1" changes among the rows'),
        ("point,q1,q2|1,1,2|2,4,3|Range,3,1", {}, "row 4.*follows numbers"),
        ("point,quarter,distance,unit|1,1,2,m|1,2,3,ft", {}, "one unit"),
        ("point,sector,dist1,dist2|1,1,3,2|1,2,1,2", {}, "row 2 has a tree nearer"),
        ("q1,q2,q3,q4" + "|2,1,3," * 5, {}, '"q4" is empty in every row'),
        ("q1,q2,q4|1,2,3", {}, "not a whole set"),
        ("NE,SE,SW,NV|1,2,3,4", {}, "not a whole set"),
        ("q1,q2,q3,q4,q4|1,2,3,4,5", {}, "not a whole set"),
        ("q1,q2,q3,q4|1,,,3|,,,|1,2,3,1", {}, "nothing in row 3"),
        ("distance,d1,d2,d3|1,2,3,4", {}, "could be in"),
        ("point,quarter,dist,distance|1,1,1,2|1,2,3,4", {}, "several columns"),
        ("point,quarter,distance,species|1,1,1,oak|1,2,,oak", {}, "row 3 has a tree but no"),
        (f"transect,{HEAD}A,1,1,1|B,,1,2", {}, "row 3.*where a new place starts"),
        ("point,quarter,distance_ft|" + LONG, {"unit": "m"}, "says ft"),
        ("point,quarter,distance (paces)|" + LONG, {}, "no distance column"),
        ("point,quarter,distance,order|" + each_row(LONG, after=",2"), {"order": 1}, "as 2"),
        ("d1,d2,d3,d4|1,2,3,4|2,3,4,6|1,3,5,7|2,4,5,6", {}, "--protocol k-tree"),
        ("point,distance,neighbour|1,2,3", {}, "--protocol t-square"),
        ("point,distance,t square|1,2,", {}, "row 2.*no measurement"),
        ("point,length|1,20", {"order": 3}, "--strip-width"),
        ("point,distance,neighbour,next neighbour|1,,2,3", {}, "tree that was not found"),
        ("point,rank,distance|1,1,3|1,2,2", {}, "row 3 has a tree nearer"),
        ("point,rank,distance|1,1,vacant|1,2,2", {}, "follows a vacancy"),
        ("point,rank,distance|1,1,1|1,2,2|2,1,1|2,22,2", {}, "rank 22"),
        ("point,quarter,distance,count|1,1,,1|1,2,3,2", {}, "row 2.*Check --order"),
        (HEAD + "1,1,|1,2,", {}, "no distance filled in"),
        (HEAD, {}, "no rows of measurements"),
        ("1,2,3,4|2,3,1,5", {}, "no distance column"),
        (HEAD + LONG, {"column": {"distnace": "x"}}, 'Did you mean "distance"'),
        (HEAD + LONG, {"unit": "paces"}, "no unit"),
        (HEAD + LONG, {"radius": -1}, "above 0"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(read, text, options, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(StemmapError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "message", "expected"),
    [
        (
            HEAD + LONG.replace("|1,2,2.5", "").replace("|2,4,6.5", ""),
            {},
            r"without a row \(2\)",
            VACANT,
        ),
        (HEAD + LONG + "|3,,", {}, r"no distance at all.*\(point 3\)", [*FULL, [INF] * 4]),
        (HEAD + LONG + "|Measured by AB,,", {}, "row 10 as a remark", FULL),
        (HEAD + LONG.replace("|2,", "|3,"), {}, "no row for point 2", FULL),
        (HEAD + LONG, {"radius": 5}, "row 9.*beyond", [FULL[0], [3, 1, 2, INF]]),
        (HEAD + LONG.replace("6.5", "65"), {}, "far beyond", [FULL[0], [3, 1, 2, 65]]),
        (HEAD + LONG.replace("6.5", "0"), {}, "--vacant 0", [FULL[0], [3, 1, 2, 0]]),
        ("q1,q2,q3,q4|" + WIDE.replace("|", "||"), {}, "empty row 3", FULL),
        ("q1,q2,q3,Qtrr4|" + WIDE, {}, "quarter lost", np.array(FULL)[:, :3]),
        ("V1,V2,V3,V4,V5|1,3,1,2,6", {}, "5 sectors", [[1, 3, 1, 2, 6]]),
        ("q1,q2,q3,q4|-,-,-,-|" + WIDE, {}, "row 2 as a remark", FULL),
        ("q1,q2,q3,q4|1.5,,0.5,4||3,1,2,", {}, "empty row 3", VACANT),
        ("distance|1|2", {}, "closest tree", [[1], [2]]),
        ("q1,q2|150,250|300,100", {}, "add --unit", [[150, 250], [300, 100]]),
    ],
)
def test_doubts_are_voiced(read, text, options, message, expected):
    with pytest.warns(StemmapWarning, match=message):
        assert_array_equal(distances(read(text, **options)), expected)


def test_the_radius_written_for_a_vacancy_is_noticed(read):
    with pytest.warns(StemmapWarning, match="4 distances are exactly the largest"):
        read(f"q1,q2,q3,q4|{WIDE}|10,10,10,10", radius=10)


def test_a_radius_in_feet_is_noticed(read):
    with pytest.warns(StemmapWarning, match="in metres whatever"):
        read(f"q1,q2,q3,q4|{WIDE}|7,,9,5", radius=10, unit="ft")


@pytest.mark.parametrize("last", ["9,7,5,21", "2.25,1.75,1.25,5.25"])
def test_a_last_row_of_sums_or_means_is_no_point(read, last):
    sheet = read(f"q1,q2,q3,q4|{WIDE}|{WIDE}|{last}")
    assert_array_equal(distances(sheet), FULL * 2)
    assert "Left out row 6" in repr(sheet)


def test_an_empty_row_is_a_point_when_declared(read):
    sheet = read("q1,q2,q3,q4|,,,|" + WIDE, vacant="empty")
    assert_array_equal(distances(sheet), [[INF] * 4, *FULL])


def test_one_column_can_be_quarters_or_closest_trees(read):
    text = "distance|" + WIDE.replace(",", "|")
    assert_array_equal(distances(read(text, sectors=4)), FULL)
    assert distances(read(text, sectors=1)).shape == (8, 1)


def test_columns_named_by_the_user(read):
    sheet = read(
        "Stop,Side,Way|" + LONG, column={"point": "stop", "sector": "Side", "distance": "Way"}
    )
    assert_array_equal(distances(sheet), FULL)
    assert_array_equal(distances(read("w,x,y,z|" + WIDE, column={"distance": "w,x,y,z"})), FULL)


def test_ranks_and_counts_tell_the_same(read):
    options = {"radius": 9, "vacant": "empty"}
    ranks = read(
        "point,sector,rank,distance|1,1,1,2|1,1,2,5|1,2,1,7|2,1,1,|2,2,2,4|2,2,1,3", **options
    )
    counts = read("point,sector,distance,count|1,1,5,|1,2,,1|2,1,,0|2,2,4,2", order=2, **options)
    side_by_side = read("point,sector,dist1,dist2|1,1,2,5|1,2,7,|2,1,,|2,2,3,4", **options)
    for sheet in (ranks, counts, side_by_side):
        assert sheet.sample.order == 2
        assert_array_equal(distances(sheet), [[5, INF], [INF, 4]])
        assert_array_equal(sheet.sample.counts, [[[2, 1], [0, 2]]])


def test_a_count_is_never_made_up(read):
    with pytest.warns(StemmapWarning, match="no count is used"):
        sheet = read("point,sector,distance,count|1,1,5,|1,2,,|2,1,,0|2,2,4,", order=2)
    assert sheet.sample.counts is None
    assert read("point,sector,rank,distance|1,1,2,5|1,2,2,").sample.counts is None


def test_a_lower_order_can_be_read_off_the_ranks(read):
    sheet = read("point,sector,rank,distance|1,1,1,2|1,1,2,5|1,2,1,7|1,2,2,8", order=1)
    assert_array_equal(distances(sheet), [[2, 7]])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("point,rank,distance|1,1,1|1,2,3|2,2,4|2,1,2", {}),
        ("r1,r2|1,3|2,4", {}),
        ("point,r2,r1|1,3,1|2,4,2", {}),
        ("d1,d2|1,3|2,4", {"protocol": "k-tree", "column": {"distance": "d1,d2"}}),
        ("point,distance|1,3|1,1|2,2|2,4", {"protocol": "k-tree", "order": 2}),
    ],
)
def test_k_tree_sheets(read, text, options):
    sample = read(text, **options).sample
    assert isinstance(sample, NearestSample)
    assert_array_equal(sample.distances, [[[1, 3], [2, 4]]])


def test_a_typed_t_square_sheet(read):
    sample = read("Point,Distance (cm),T-square (cm)|1,200,300|2,100,50").sample
    assert isinstance(sample, TSquareSample)
    assert_allclose([sample.to_tree, sample.to_neighbour], [[[2, 1]], [[3, 0.5]]])


def test_a_workbook_with_several_worksheets_and_a_data_frame(tmp_path):
    frame = pd.DataFrame(VACANT, columns=["NE", "SE", "SW", "NW"]).replace(INF, np.nan)
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["rain"]}).to_excel(book, sheet_name="About", index=False)
        frame.to_excel(book, sheet_name="Data", index=False, startrow=2)
    for source in (frame, tmp_path / "book.xlsx"):
        assert_array_equal(distances(read_sheet(source)), VACANT)


def test_it_says_what_it_understood(read):
    assert repr(read("point,quarter,distance_cm,height|" + each_row(LONG, after=",9"))) == (
        "sheet.csv: protocol sectors, 2 points, 4 sectors, order 1, no radius given.\n"
        "Vacant: 0 of 8. Unit: cm.\n"
        'Columns: distance = "distance_cm"; sector = "quarter"; point = "point". '
        'Not used: "height".'
    )
