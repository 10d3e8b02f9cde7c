"""Points that left only a gap in the numbers, against the same sheet with their rows written."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from stemmap import StemmapError, StemmapWarning, check, read_sheet

pytestmark = pytest.mark.filterwarnings("error::stemmap.StemmapWarning")

METRES = (0.4 + np.random.default_rng(3).rayleigh(3, (8, 4))).round(2).astype(object)
METRES[[2, 5]] = "vacant"
POINT, QUARTER = np.indices(METRES.shape).reshape(2, -1) + 1
LONG = pd.DataFrame({"point": POINT, "quarter": QUARTER, "distance": METRES.ravel()})
WIDE = pd.DataFrame(METRES, columns=["q1", "q2", "q3", "q4"]).assign(point=range(1, 9))
IS_VACANT = LONG["distance"] == "vacant"
SHEETS = {
    "long": (LONG.assign(species=np.where(IS_VACANT, "", "oak")), {}),
    "wide": (WIDE, {}),
    "no sector column": (LONG.drop(columns="quarter"), {}),
    "names on first rows": (LONG.assign(point=np.where(QUARTER == 1, POINT.astype(str), "")), {}),
    "prefixed": (LONG.assign(point=[f"P{number:02d}" for number in POINT]), {}),
    "transects": (LONG.assign(transect=(POINT - 1) // 4, point=(POINT - 1) % 4 + 1), {}),
    "names its protocol": (LONG.assign(protocol="sectors"), {}),
    "second trees": (LONG.assign(count=np.where(IS_VACANT, 0, 2)), {"order": 2}),
    "layers": (pd.concat([LONG.assign(layer="trees"), LONG.assign(layer="poles")]), {}),
}


def without_vacant_points(rows):
    return rows[~(rows == "vacant").any(axis=1)].reset_index(drop=True)


def by_rising_distances(sample):
    return np.sort(sample.distances[0], axis=0)


@pytest.mark.parametrize("layout", SHEETS)
def test_gaps_can_be_declared_vacant(layout):
    rows, options = SHEETS[layout]
    whole = read_sheet(rows.reset_index(drop=True), radius=10, **options).sample
    checked = check(without_vacant_points(rows), radius=10, **options)
    [problem] = [own for own in checked.found if own.code == "point-missing"]
    assert problem.severity == "warning"
    recipe = problem.fixes[0].apply(checked.recipe)
    filled = read_sheet(without_vacant_points(rows), recipe=recipe).sample
    assert_array_equal(by_rising_distances(filled), by_rising_distances(whole))
    assert filled.counts.sum() == whole.counts.sum()
    assert_array_equal(filled.transects, whole.transects)


def test_a_gap_is_named_with_its_transect_where_the_numbers_start_again():
    rows = pd.concat([without_vacant_points(LONG).assign(transect=name) for name in "AB"])
    with pytest.warns(StemmapWarning, match="no row for point A 3, A 6, B 3, B 6"):
        read_sheet(rows.reset_index(drop=True))


def test_gaps_in_several_worksheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for title in ("North", "South"):
            without_vacant_points(LONG).to_excel(book, sheet_name=title, index=False)
    checked = check(path, table="all", vacant="no-row", radius=10, by="worksheet")
    expected = np.tile(read_sheet(LONG, radius=10).sample.distances, (1, 2, 1))
    assert_array_equal(checked.sheet.sample.distances, expected)
    assert_array_equal(read_sheet(checked.tidy).sample.distances, expected)


def test_a_missing_plot_of_a_sheet_of_counts():
    rows = pd.DataFrame({"point": [1, 2, 4], "count": [3, 5, 2]})
    assert read_sheet(rows, radius=5, vacant="no-row").sample.counts.tolist() == [[3, 5, 0, 2]]


def test_a_point_that_was_skipped_is_no_vacancy():
    assert read_sheet(LONG, skip={"point": "2"}, vacant="no-row", radius=10).sample.points == 7


def test_places_on_a_tape_are_not_filled_in():
    with pytest.warns(StemmapWarning, match="too far apart"):
        assert read_sheet(LONG.assign(point=5 * POINT), vacant="no-row").sample.points == 8


def test_a_point_between_two_sites_is_not_given_to_either():
    rows = without_vacant_points(LONG.assign(site=np.where(POINT < 3, "Ridge", "Valley")))
    with pytest.raises(StemmapError, match="where point 3 is"):
        read_sheet(rows, vacant="no-row")


def test_a_list_of_trees_asks_about_a_gap_in_joined_names():
    rows = pd.DataFrame({"point": ["T1-1", "T1-2", "T1-4", "T1-4"], "dbh": [20, 30, 25, 40]})
    with pytest.raises(StemmapError, match="no row for point T1-3"):
        read_sheet(rows, protocol="prism", baf=4)
