"""What an unused column or worksheet says against the reading is not passed over."""

import numpy as np
import pandas as pd
import pytest

from stemmap import check, read_census, read_sheet

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
rng = np.random.default_rng(0)
SHEET = pd.DataFrame(
    {
        "point": np.repeat(range(1, 11), 4),
        "quarter": [1, 2, 3, 4] * 10,
        "distance": rng.uniform(2, 7, 40).round(2),
        "DBH (cm)": rng.uniform(15, 35, 40).round(1),
    }
)
CENSUS = SHEET[["DBH (cm)"]].assign(x=rng.uniform(0, 50, 40), y=rng.uniform(0, 50, 40))
SOMETIMES = [8.5, None, None, None] * 10


def warnings_of(source, code, **options):
    found = check(source, **options).found
    return [own for own in found if own.code == code and own.severity == "warning"]


@pytest.mark.parametrize(("rows", "options"), [(SHEET, {}), (CENSUS, {"window": "50x50"})])
@pytest.mark.parametrize("header", ["Additional stems DBH", "2nd stem (cm)", "New DBH"])
def test_further_sizes_are_named_unless_their_column_is_empty(rows, options, header):
    [warning] = warnings_of(rows.assign(**{header: SOMETIMES}), "several-sizes", **options)
    assert header in warning.message
    assert warnings_of(rows.assign(**{header: None}), "several-sizes", **options) == []


def test_the_fix_for_a_census_adds_the_second_stems():
    rows = CENSUS.assign(**{"Stem 2 (cm)": SOMETIMES})
    [warning] = warnings_of(rows, "several-sizes", window="50x50")
    trees = read_census(rows, window="50x50", **warning.fixes[0].options).trees
    squares = (rows["DBH (cm)"] ** 2).sum() + 10 * 8.5**2
    assert trees["basal_area"].sum() == pytest.approx(np.pi * squares / 200**2)


def test_girths_among_diameters_are_named_and_can_be_converted(tmp_path):
    rows = SHEET.assign(taken=["girth", "diameter"] * 20)
    rows.loc[::2, "DBH (cm)"] *= np.pi
    rows.to_csv(path := tmp_path / "mixed.csv", index=False)
    [warning] = warnings_of(path, "mixed-sizes")
    assert list(warning.rows) == list(range(2, 42, 2))
    mended = check(path, **warning.fixes[-1].options).tidy
    assert mended.filter(like="dbh").iloc[:, 0].tolist() == pytest.approx(SHEET["DBH (cm)"], 1e-3)


@pytest.mark.parametrize(
    ("note", "is_doubted"),
    [("Distances are in feet", True), ("Distances in metres", False), ("Elevation in feet", False)],
)
def test_a_unit_on_a_worksheet_of_notes_is_brought_up(tmp_path, note, is_doubted):
    with pd.ExcelWriter(path := tmp_path / "survey.xlsx") as book:
        pd.DataFrame({"About": [note]}).to_excel(book, sheet_name="README", index=False)
        SHEET.to_excel(book, sheet_name="Data", index=False)
    assert bool(warnings_of(path, "unit")) == is_doubted
    assert read_sheet(path).sample.distances.ravel().tolist() == SHEET["distance"].tolist()


@pytest.mark.parametrize(
    ("header", "is_doubted"), [("Slope distance (m)", True), ("Slope-corrected distance", False)]
)
def test_distances_along_the_slope_are_brought_up(header, is_doubted):
    rows = SHEET.rename(columns={"distance": header})
    assert bool(warnings_of(rows, "slope", column={"distance": header})) == is_doubted


def test_a_basal_area_is_not_offered_as_a_diameter():
    def offered(header):
        found = check(SHEET.rename(columns={"DBH (cm)": header})).found
        return any(header in fix.label for problem in found for fix in problem.fixes)

    assert offered("Dikte")
    assert not offered("Basal area (cm2)")
