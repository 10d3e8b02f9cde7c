"""What the analysis takes from a sheet besides its distances: transects, trees and points."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import stemmap
from stemmap import StemmapError, read_sheet, write_sheet
from stemmap.analysis.sheets.groups import split
from stemmap.io.sheets.sheet import contents_of
from stemmap.io.sheets.writing import blank_sheet
from stemmap.survey.design import Design
from stemmap.survey.protocols import PROTOCOLS
from stemmap.survey.samples import PairedSample, SectorSample, readings_of

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")


def points(**columns):
    """A wide sheet whose first distance is its row, from 1."""
    rows = pd.DataFrame(columns)
    return rows.assign(q1=rows.index + 1.0, q2=9.5, q3=0.5, q4=2.5)


def walked(rows, **options):
    sample = read_sheet(rows, **options).sample
    transects = None if sample.transects is None else sample.transects[0].tolist()
    return sample.distances[0, :, 0].tolist(), transects


@pytest.mark.parametrize("header", ["Transect", "Id_transect", "Transecto", "Linie", "N° layon"])
def test_points_follow_their_transects(header):
    rows = points(**{header: list("BABAB")}, point=["P10", "P2", "P9", "P1", "P11"])
    assert walked(rows) == ([3, 1, 5, 4, 2], [0, 0, 0, 1, 1])
    assert walked(rows, column={"transect": ""}) == ([1, 2, 3, 4, 5], None)


@pytest.mark.parametrize(
    ("columns", "options", "transects"),
    [
        ({"transect": "A", "point": [1, 2, 3, 4]}, {}, [0, 0, 0, 0]),
        ({"transect": "A", "site": list("xxyy"), "point": [1, 2, 1, 2]}, {}, [0, 0, 1, 1]),
        ({"transect": list("AABB"), "plot": [1, 2, 1, 2]}, {}, [0, 0, 1, 1]),
        ({"plot": [1, 1, 2, 2], "transect": "A"}, {}, [0, 0, 1, 1]),
        ({"point": ["T1-1", "T1-2", "T2-1", "T2-2"]}, {}, [0, 0, 1, 1]),
        ({"walk": list("AABB"), "point": [1, 2, 1, 2]}, {"transect": "walk"}, [0, 0, 1, 1]),
        ({"site": list("AABB"), "point": [1, 2, 1, 2]}, {}, None),
        ({"point": ["Ridge-1", "Ridge-2", "Marsh-1", "Marsh-2"]}, {}, None),
        ({"point": ["P1", "P2", "P3", "P4"]}, {}, None),
        ({"line": [1, 2, 3, 4]}, {}, None),
    ],
)
def test_what_is_a_transect(columns, options, transects):
    assert walked(points(**columns), column=options) == ([1, 2, 3, 4], transects)


@settings(max_examples=8)
@given(st.integers(0, 1000))
def test_groups_stay_aligned_with_their_visits_in_any_order_of_rows(seed):
    names = pd.MultiIndex.from_product(
        [[1, 2], [2, 9, 10], ["tree", "shrub"], range(4)],
        names=["transect", "point", "layer", "quarter"],
    ).to_frame(index=False)
    rows = names.assign(distance=20 * names["transect"] + names["point"])
    sheet = read_sheet(rows.sample(frac=1, random_state=seed))
    visits = contents_of(sheet).visits.names
    first, second, _ = split(sheet, ["layer"], None, None)[0]
    assert_array_equal(first.sample.distances, second.sample.distances)
    for group in (first, second):
        own = visits.loc[group.visits, ["transect", "point"]].astype(int)
        assert own["point"].tolist() == [2, 9, 10] * 2
        assert group.sample.transects.tolist() == [[0, 0, 0, 1, 1, 1]]
        assert_array_equal(group.sample.distances[0, :, 0], own @ [20, 1])


@pytest.fixture(scope="module")
def stand():
    return stemmap.simulate("thomas", density=300, window=(200, 200), seed=1)


@pytest.mark.parametrize(
    "protocol", [name for name, p in PROTOCOLS.items() if not (p.case_of or p.counts_by_size)]
)
def test_transects_are_written_and_read_back(stand, tmp_path, protocol):
    transects = np.arange(12)[None] // 4
    sample = replace(stemmap.resurvey(stand, protocol=protocol, points=12), transects=transects)
    if isinstance(sample, PairedSample):
        sample = replace(sample, from_points=replace(sample.from_points, transects=transects))
    write_sheet(sample, tmp_path / "survey.csv")
    read = read_sheet(tmp_path / "survey.csv").sample
    assert_array_equal(read.transects, transects)
    assert_array_equal(readings_of(read), readings_of(sample))
    blank = blank_sheet(Design(points=12), protocol, transects=transects[0])
    assert blank["transect"].tolist() == pd.read_csv(tmp_path / "survey.csv")["transect"].tolist()


def test_searches_not_made_are_written_and_read_back(tmp_path):
    distances = np.array([[[1, np.nan, np.inf, 2], [3, 1, 2, 4]]])
    counts = np.array([[[2, 0, 1, 2], [2, 2, 2, 2]]])
    sample = SectorSample(distances, 2, 5.0, counts, unmeasured=np.isnan(distances))
    write_sheet(sample, tmp_path / "survey.csv")
    read = read_sheet(tmp_path / "survey.csv").sample
    for name in ("distances", "counts", "unmeasured"):
        assert_array_equal(getattr(read, name), getattr(sample, name))


LONG = pd.DataFrame(
    {
        "point": np.repeat([1, 2], 4),
        "quarter": [1, 2, 3, 4] * 2,
        "distance": [2, "vacant", 1, 3, 4, 1, "x", 2],
        "dbh": ["6+8", "", 10, 10, 20, 20, 20, 20],
        "Height": [7, "vacant", "", 9, 10, "x", 12, 13.5],
    }
)


@pytest.mark.parametrize("form", [None, "{}{}", "{} Q{}", "{1}_{0}"])
def test_the_values_of_each_tree(form):
    rows = LONG
    if form:
        rows = LONG.pivot(index="point", columns="quarter")
        rows.columns = [form.format(*pair) for pair in rows.columns]
    rows = rows.rename(columns=lambda name: f"{name} (ft)" if "Height" in name else name)
    contents = contents_of(read_sheet(rows, not_measured="x"))
    assert contents.trees["visit"].tolist() == [0, 0, 0, 1, 1, 1]
    assert_array_equal(contents.tree_values("height"), [7, np.nan, 9, 10, np.nan, 13.5])
    assert_allclose(contents.tree_values("dbh"), [10, 10, 10, 20, 20, 20])
    assert [contents.tree_unit(name) for name in ("height", "dbh")] == ["ft", "cm"]
    with pytest.raises(StemmapError, match="biomass"):
        contents.tree_values("biomass")


@pytest.mark.parametrize(
    ("header", "unit"), [("Biomass (kg)", "kg"), ("volume_m3", "m3"), ("Age", None)]
)
def test_the_unit_of_any_column(header, unit):
    contents = contents_of(read_sheet(LONG.assign(**{header: 1}), not_measured="x"))
    assert contents.tree_unit(header) == unit


def test_it_says_why_there_are_no_sizes():
    def why(rows):
        return contents_of(read_sheet(rows, not_measured="x")).why_no_sizes

    assert why(LONG) == ""
    assert "no column of diameters" in why(LONG.drop(columns="dbh"))
    assert why(LONG.assign(dbh="big")) == 'the data frame, row 1: dbh "big" is not a number.'


def test_the_table_of_points():
    rows = LONG.assign(habitat=["wet", "", "", "", *["dry"] * 4], tag=np.repeat(["007", "010"], 4))
    rows = rows.assign(elevation=np.repeat(["310", "320"], 4), slope=np.repeat(["2,5", "NA"], 4))
    table = contents_of(read_sheet(rows, not_measured="x")).point_table()
    assert table.fillna({"slope": -1}).to_dict("list") == {
        "point": ["1", "2"],
        "habitat": ["wet", "dry"],
        "tag": ["007", "010"],
        "elevation": [310, 320],
        "slope": [2.5, -1],
    }


def test_a_name_on_a_removed_point_still_holds_for_those_below():
    rows = points(habitat=["wet", "", "dry", ""]).astype(object)
    rows.loc[2, ["q1", "q2", "q3", "q4"]] = "x"
    labels = contents_of(read_sheet(rows, not_measured="x")).labels("habitat")
    assert labels.tolist() == ["wet", "wet", "dry"]


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ({"X_UTM": [549870, 549801], "Y_UTM": [4561227, 4562848]}, {}, ("X_UTM", "Y_UTM", False)),
        ({"Latitud": [4.1, 6.2], "Longitud": [-70.1, -72.2]}, {}, ("Longitud", "Latitud", True)),
        ({"x": [10, 30], "y": [5, 45]}, {}, ("x", "y", False)),
        ({"x": [8.501, 8.502], "y": [47.31, 47.32]}, {}, ("x", "y", True)),
        ({"E": [10, 30], "N": [5, 45]}, {"x": "E", "y": "N"}, ("E", "N", False)),
        ({"x": [10, 30]}, {}, None),
    ],
)
def test_coordinates(columns, options, expected):
    assert contents_of(read_sheet(points(**columns), column=options)).coordinates == expected
