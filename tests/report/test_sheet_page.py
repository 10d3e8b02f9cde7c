import json
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest

import stemmap
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.papers import PAPERS

pytestmark = [
    pytest.mark.filterwarnings("ignore::stemmap.StemmapWarning"),
    pytest.mark.xdist_group("sheet page"),
]
SAMPLE = Path(__file__).parents[2] / "data" / "sheets" / "stand.csv"
MARKUP = '<img src=x onerror="alert(1)"><b>$\\oak$</b>'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    sheet = pd.read_csv(SAMPLE).replace({"Quercus robur": MARKUP, "Ridge": "=Ridge()"})
    sheet = sheet.assign(note="wet", FID=7).astype({"Distance (m)": object})
    sheet.loc[5, ["Distance (m)", "Species", "DBH (cm)"]] = "cliff", None, None
    sheet.loc[9, "DBH (cm)"] = None
    options = {"by": "Site", "not_measured": "cliff", "dbh_classes": [10, 30], "mean": "Height (m)"}
    folder = tmp_path_factory.mktemp("sheet")
    stemmap.write_estimate(stemmap.estimate(sheet, **options), folder)
    return folder


def test_the_record_calls_only_unused_columns_unused(folder):
    record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    [unused] = re.findall("Not used: (.*)", " ".join(record["understood"]))
    assert '"FID"' in unused
    assert "Height" not in unused


@pytest.mark.parametrize("width", [1200, 360])
def test_the_page_shows_text_as_text_and_fits_its_window(browser, folder, width):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get((folder / "report.html").as_uri())
    text = browser.find_element("tag name", "main").text
    assert browser.get_log("browser") == []
    assert MARKUP in text
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    images = browser.execute_script(
        "return [...document.images].map(i => [i.src.slice(0, 5), i.naturalWidth > 0])"
    )
    assert images == [["data:", True]] * 5
    for expected in (
        "1 of 240 searches were removed",
        "no size is given for 1 of the trees",
        "at 60 points on 6 transects",
        PAPERS["Morisita 1957"],
        f"Valley was {1 / pd.read_csv(folder / 'comparisons.csv')['ratio'][0]:.2f} times",
    ):
        assert expected in text


def test_a_copied_table_is_a_table_in_which_names_stay_text(browser, folder):
    browser.get((folder / "report.html").as_uri())
    browser.execute_script(
        "window.addEventListener('copy', (event) => window.copied ="
        " ['text/html', 'text/plain'].map((kind) => event.clipboardData.getData(kind)))"
    )
    browser.find_element("css selector", "button.copy").click()
    html, text = browser.execute_script("return window.copied")
    assert html.startswith("<table")
    assert re.search(r"mso-number-format[^>]*>=Ridge\(\)<", html)
    assert text.splitlines()[0].split("\t") == ["", "'=Ridge()", "Valley", "Both"]


def test_the_page_has_none_of_the_programs_own_words(command, tmp_path):
    layers = SAMPLE.with_name("layers.csv")
    assert "--radius" in command("estimate", layers, "--by", "Transect,Layer", "-o", tmp_path).err
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    text = re.sub(r"<[^>]*>", " ", page[page.index("<main>") : page.index("</main>")])
    assert re.findall(r"\(all\)|--\w+|\w+_\w+|\binf\b|\bnan\b|`", text) == []
    assert "the option “radius”" in text


def test_the_workbook_has_every_number_of_every_table(folder):
    book = pd.read_excel(folder / "results.xlsx", sheet_name=None, engine="calamine")
    assert next(iter(book)) == "contents"
    assert set(book) - {"contents"} <= set(book["contents"].dropna()["Worksheet"])
    for path in folder.glob("*.csv"):
        table, sheet = pd.read_csv(path), book[path.stem]
        assert table.shape == sheet.shape
        for place in np.flatnonzero(table.dtypes == "float64"):
            written = sheet.iloc[:, place].replace("∞", np.inf).to_numpy(float)
            np.testing.assert_allclose(written, table.iloc[:, place], rtol=1e-14)
    assert "Basal area, lower 95% limit (m²/ha)" in book["stand"]


def test_the_workbook_keeps_text_as_text(folder):
    book = openpyxl.load_workbook(folder / "results.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=Ridge()"} == {"s"}
    assert not any(cell.data_type in "fe" for cell in cells)
    assert {MARKUP, "Fagus sylvatica"} <= {cell.value for cell in book["rounded"]["A"]}


def test_the_map_has_each_group_at_its_coordinates():
    sheet = pd.read_csv(SAMPLE)
    figure = stemmap.figures.point_map(stemmap.estimate(sheet, by="Site", estimators="cottam"))
    for line, (_, rows) in zip(figure.axes[0].lines, sheet.groupby("Site"), strict=True):
        places = rows[["Easting", "Northing"]].drop_duplicates().to_numpy()
        assert line.get_xydata().tolist() == places.tolist()


def test_points_keep_the_sheets_own_columns_in_the_table_and_on_the_map(folder):
    points, layer = pd.read_csv(folder / "points.csv"), gpd.read_file(folder / "points.gpkg")
    assert len(points) == 60
    assert set(points["note (sheet)"]) == {"wet"}
    assert points["note"].dropna().to_dict() == {1: "1 of 4 not measured"}
    assert not points["Site"].str.startswith("=").any()
    assert (
        layer.get_coordinates().to_numpy().tolist()
        == points[["Easting", "Northing"]].to_numpy().tolist()
    )
    assert layer["basal_area"].to_numpy() == pytest.approx(points["basal_area"].to_numpy())


def test_every_work_that_the_catalogue_cites_has_a_full_reference():
    cited = {part for entry in CATALOGUE.values() for part in entry.source.split("; ")}
    assert {part.removeprefix("stemmap, after ") for part in cited} - {"stemmap"} <= set(PAPERS)
