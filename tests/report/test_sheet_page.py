from pathlib import Path

import geopandas as gpd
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
    assert images == [["data:", True]] * 4
    for expected in (
        "1 of 240 searches were removed",
        "no size is given for 1 of the trees",
        "At 60 points on 6 transects",
        PAPERS["Morisita 1957"],
        f"{pd.read_csv(folder / 'comparisons.csv')['ratio'][0]:.2f}",
    ):
        assert expected in text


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
