"""A recipe reads its file again with no detection, serves other files, and opens for ever."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal
from replay import detection_off, numbers

from stemmap import Recipe, StemmapError, StemmapWarning, check, read_census, read_sheet
from stemmap.analysis.checking.tidy import tidy_census, tidy_sheet
from stemmap.base.errors import remedies_of
from stemmap.io.csv_output import write_csv

pytestmark = pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning")
HERE = Path(__file__).parent
FIXTURES = HERE.parent / "fixtures" / "recipes"
FILES = [*HERE.glob("sheet_cases/*"), *HERE.glob("census/cases/*")]
FILES += (HERE.parents[1] / "data" / "sheets").glob("*.csv")
FILES += (HERE.parents[1] / "data" / "censuses").glob("*.csv")
OPTIONS = {
    "sheet_tsquare_x_y.csv": {"column": {"distance": "x", "t-square": "y"}},
    "sheet_prism.csv": {"protocol": "prism", "baf": 4},
    "sheet_circular_plots_tree_list.csv": {"protocol": "fixed-area", "radius": 10},
}


def assert_close(first, second):
    if isinstance(first, dict | list) and len(first) and not isinstance(next(iter(first)), int):
        pairs = zip(
            *(list(own.values()) if isinstance(own, dict) else own for own in (first, second)),
            strict=True,
        )
        for pair in pairs:
            assert_close(*pair)
    elif np.asarray(first).dtype.kind == "f":
        assert_allclose(first, second, rtol=1e-9)
    else:
        assert_equal(first, second)


def answered(read, path, **options):
    """What is read once each question has its first fix."""
    recipe = Recipe().edit(**options)
    for _ in range(4):
        try:
            return read(path, recipe=recipe)
        except StemmapError as error:
            recipe = recipe.edit(**remedies_of(error)[0])
    raise AssertionError("the questions do not end")


def assert_reads_again(path, folder, **options):
    is_sheet = "sheet" in path.parent.name or path.name.startswith("sheet")
    read, tidy = (read_sheet, tidy_sheet) if is_sheet else (read_census, tidy_census)
    first = answered(read, path, **options)
    with detection_off():
        again = read(path, recipe=Recipe.from_text(first.recipe.to_text()))
    assert_equal(numbers(again), numbers(first))
    if folder is not None:
        write_csv(tidy(first), folder / "tidy.csv")
        by = {"by": first.recipe.options.get("by")} if is_sheet else {}
        assert_close(numbers(first), numbers(read(folder / "tidy.csv", **by)))


@pytest.mark.parametrize("path", sorted(FILES), ids=lambda path: path.name)
def test_the_recipe_and_the_tidy_table_give_the_same_again(path, tmp_path):
    assert_reads_again(path, tmp_path, **OPTIONS.get(path.name, {}))


def test_so_do_those_of_real_sheets(real_data, tmp_path):
    for path in sorted((real_data / "sheets").glob("*.csv")):
        land_survey = {"unit": "links", "not_measured": [88888, 99999, "NA"], "dbh_unit": "in"}
        assert_reads_again(path, tmp_path, **land_survey if "corners" in path.name else {})


@pytest.mark.parametrize("folder", ["census", "forests", "cases"])
def test_so_do_the_recipes_of_all_other_real_files(folder, real_data):
    others = {path.name for path in FILES} | {"README.md", "index.csv", "bigwoods_window.wkt"}
    paths = [path for path in sorted((real_data / folder).iterdir()) if path.name not in others]
    assert paths
    for path in paths:
        assert_reads_again(path, None)


ROWS = "1,1,2.5,30\n1,2,4,21\n1,3,1.5,14\n1,4,6,40\n2,1,3,25\n2,2,1,33\n2,3,2,18\n2,4,5.5,27\n"
SHEET = "pt,quarter,d,other\n" + ROWS


@pytest.fixture
def sheet(tmp_path):
    (tmp_path / "sheet.csv").write_text(SHEET)
    return tmp_path / "sheet.csv"


def test_an_edited_recipe_is_obeyed(sheet):
    text = check(sheet).recipe.to_text()
    in_feet = Recipe.from_text(text.replace('"m (assumed)"', '"ft"'))
    assert read_sheet(sheet, recipe=in_feet).sample.distances[0, 0, 0] == 2.5 * 0.3048
    other = Recipe.from_text(text.replace('distance = ["d"]', 'distance = ["other"]'))
    assert read_sheet(sheet, recipe=other).sample.distances[0, 0, 0] == 30
    # An option overrules its own key, and leaves the edit alone.
    assert read_sheet(sheet, recipe=other, unit="cm").sample.distances[0, 0, 0] == 0.3


def test_next_seasons_file_is_read_by_the_layout_and_not_by_the_rows(sheet):
    recipe = Recipe.from_text(check(sheet, unit="ft", correct={"C2": "9"}).recipe.to_text())
    assert read_sheet(sheet, recipe=recipe).sample.distances[0, 0, 0] == 9 * 0.3048
    rows = pd.read_csv(sheet).rename(columns=str.upper).iloc[:, ::-1]
    sheet.write_text(rows.to_csv(index=False) + ",25.5,,Total\n", newline="")
    with pytest.warns(StemmapWarning, match="its `correct` did not apply"):
        later = read_sheet(sheet, recipe=recipe).sample.distances[0]
    assert_allclose(later / 0.3048, rows["D"].to_numpy().reshape(2, 4))


def test_a_file_of_another_layout_is_a_question(sheet):
    recipe = Recipe.from_text(check(sheet).recipe.to_text())
    ranged = check(sheet, cells="A1:D5").recipe
    sheet.write_text(SHEET.replace(",d,", ",distance,"))
    with pytest.raises(StemmapError, match=r"found\.columns\.distance.*'distance': \['distance'\]"):
        read_sheet(sheet, recipe=recipe)
    with pytest.raises(StemmapError, match=r"gives the cells A1:D5.*`cells='A1:D'`"):
        read_sheet(sheet, recipe=ranged)


def test_a_recipe_takes_the_latest_census_of_a_later_file():
    trees = pd.DataFrame({"tag": range(30), "x": np.arange(30.0), "y": np.arange(30) * 7 % 30})
    censuses = [trees[: 30 - n].assign(census=n) for n in (1, 2, 3)]
    recipe = read_census(pd.concat(censuses[:2]), window="30x30").recipe
    assert len(read_census(pd.concat(censuses), recipe=recipe).trees) == 27


def test_the_command_warns_of_row_numbers_that_a_census_has_outgrown(command, tmp_path):
    typed = (HERE / "census" / "cases" / "census_spanish.csv").read_bytes()
    (path := tmp_path / "plot.csv").write_bytes(typed)
    read_census(path, window="100x100", skip_rows=2).recipe.save(tmp_path / "plot.toml")
    path.write_bytes(typed + b"\n")
    outcome = command("describe", path, "--recipe", tmp_path / "plot.toml", "--pool", "--csv")
    assert "its --skip-rows did not apply" in outcome.err


def test_a_window_goes_in_as_text(tmp_path):
    window = shapely.Point(50.1, 50.3).buffer(90).difference(shapely.box(-9, 40, -1, 41))
    (tmp_path / "plot.wkt").write_text(shapely.to_wkt(window, -1))
    path = HERE / "census" / "cases" / "census_spanish.csv"
    first = read_census(path, window=tmp_path / "plot.wkt")
    (tmp_path / "plot.wkt").unlink()
    assert read_census(path, recipe=first.recipe).window == first.window


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("options.unit = 'm'", 'lacks the key "format"'),
        ("format = 99", "Upgrade stemmap"),
        ("format = 1\n[options", "not a recipe in TOML"),
        ("format = 1\noptions.radious = 3", 'no use for "options.radious". Did you mean "radius"'),
        ("format = 1\noptions.radius = 'far'", '"options.radius" has to be'),
        ("format = 1\noptions.radius = -1", "radius must be a number above 0"),
        ("format = 1\noptions.skip_rows = [3]", '"options.skip_rows" names rows'),
        ("format = 1\noptions.window = 'plot.wkt'", '"options.window" .* names no file'),
        ("format = 1\noptions.crs = '+init=/grids/mine:1'", '"options.crs" names a file'),
        ("format = 1\nfound.units.d = 'furlong'", '"found.units.d" has to be one of'),
        ("format = 1\nfound.columns.distanse = ['d']", '"found.columns" has no role "distanse"'),
        ("format = 1\nfound.columns.distance = 'd'", '"found.columns.distance" has to be a list'),
        ("format = 1\nfound.sectors = 0", '"found.sectors" has to be'),
        ("format = 1\nfound.header_rows = 'top'", '"found.header_rows" has to be'),
        ("format = 1\nfound.separator = 'many'", '"found.separator" has to be'),
        ("format = 1\nfound.encoding = 'klingon'", '"found.encoding" has to be'),
        ("format = 1\nkind = 'census'", '"kind" is a census'),
    ],
)
def test_a_faulty_recipe_is_refused_by_its_key(text, message, sheet):
    with pytest.raises(StemmapError, match=message):
        read_sheet(sheet, recipe=Recipe.from_text(text))


NAMES = st.text(st.characters(codec="utf-8"), max_size=8)


@settings(max_examples=50)
@given(st.dictionaries(NAMES, st.dictionaries(NAMES, NAMES, min_size=1, max_size=2), max_size=2))
def test_any_text_survives_in_a_recipe(names):
    recipe = Recipe().edit(replace=names, radius=0.1 + 0.2)
    assert Recipe.from_text(recipe.to_text()) == recipe


@pytest.mark.parametrize(
    ("name", "path", "expected"),
    [
        ("format-1-sheet", "sheet_cases/sheet_side_by_side.csv", 14),
        ("format-1-key", "sheet_cases/sheet_header_of_three_rows.csv", 4),
        ("format-1-census", "census/cases/census_wide_zero_is_absent.csv", 105),
    ],
)
def test_a_released_recipe_still_reads_its_file(name, path, expected):
    """These files are never edited. A new format adds its own."""
    checked = check(HERE / path, recipe=FIXTURES / f"{name}.toml")
    assert (
        checked.sheet.sample.points if checked.sheet else len(checked.stem_map.trees)
    ) == expected
