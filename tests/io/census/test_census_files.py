"""Censuses in other programs' files. R wrote spatial.rda, with the script beside it."""

import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pyarrow.parquet import read_table, write_table
from scipy.io import savemat
from scipy.spatial.distance import pdist

import stemmap
from stemmap import StemmapError, StemmapWarning, read_census

pytestmark = pytest.mark.filterwarnings("error::stemmap.StemmapWarning")

SPATIAL = Path(__file__).parents[1] / "r_files/spatial.rda"
XY = np.array([[0.1, 0.1], [0.9, 0.2], [0.8, 0.9], [0.15, 0.85]])
NAMES = ["马尾松", "细枝柃", "木荷", "木荷"]
VECTORS = {"x": 100 * XY[:, 0], "y": 100 * XY[:, 1], "sp": np.array(["a", "bb", "a", "a"], object)}


def test_a_pattern_brings_its_window_unit_and_marks():
    stem_map = read_census(SPATIAL, table="in_feet")
    assert_allclose(stem_map.coordinates(), XY * 30.48)
    assert stem_map.area == pytest.approx(30.48**2)
    assert list(stem_map.trees["species"]) == ["oak", "ash", "oak", "oak"]


def test_a_pattern_may_have_a_hole_and_a_table_of_marks():
    stem_map = read_census(SPATIAL, table="holed")
    assert (stem_map.area, list(stem_map.trees["dbh"])) == (9600, [10, 20, 40])


def test_a_pattern_may_have_a_mask_and_numbers_for_marks():
    stem_map = read_census(SPATIAL, table="masked")
    assert stem_map.window.equals(shapely.box(0, 0, 30, 10) | shapely.box(20, 10, 30, 20))
    assert set(stem_map.trees["species"]) == {"all"}
    sized = read_census(SPATIAL, table="masked", column={"dbh": "marks"}, dbh_unit="cm")
    assert list(sized.trees["dbh"]) == [12, 30, 7]


def test_a_pattern_in_an_unknown_unit_is_refused():
    with pytest.raises(StemmapError, match='not "furlong"'):
        read_census(SPATIAL, table="furlongs")


def test_sf_points_bring_their_crs():
    window = gpd.GeoSeries([shapely.box(630_000, 4_540_000, 630_100, 4_540_100)], crs=32618)
    assert read_census(SPATIAL, table="points", window=window).trees.crs == "EPSG:32618"
    with pytest.warns(StemmapWarning, match="no coordinates: row 2"):
        stem_map = read_census(SPATIAL, table="degrees", window=window)
    assert_allclose(pdist(stem_map.coordinates()), pdist(100 * XY[[0, 2, 3]]), rtol=1e-3)


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        (VECTORS, {"oned_as": "column"}),
        (
            VECTORS | {"title": "Plot 7", "years": [1, 2], "grid": np.eye(4, 200)},
            {"do_compression": True},
        ),
        (VECTORS | {"sp": ["a", "bb", "a", "a"]}, {"format": "4"}),
        ({"plot": VECTORS, "soil": {"ph": [4, 5]}}, {}),
        ({"trees": pd.DataFrame(VECTORS).to_records(index=False)}, {}),
    ],
)
def test_matlab_vectors_and_structs(tmp_path, variables, options):
    savemat(tmp_path / "plot.mat", variables, **options)
    stem_map = read_census(tmp_path / "plot.mat", window="100x100")
    assert_allclose(stem_map.coordinates(), 100 * XY)
    assert list(stem_map.trees["species"]) == ["a", "bb", "a", "a"]


def test_a_matlab_matrix_has_a_column_for_each_census(tmp_path):
    savemat(tmp_path / "plot.mat", VECTORS | {"dbh": [[5, 6], [7, 0], [0, 2], [9, 11]]})
    stem_map = read_census(tmp_path / "plot.mat", window="100x100", dbh_unit="cm")
    assert list(stem_map.trees["dbh"]) == [6, 2, 11]


def test_matlab_files_that_cannot_be_read_say_why(tmp_path):
    path = tmp_path / "plot.mat"
    savemat(path, {"north": VECTORS, "south": VECTORS})
    with pytest.raises(StemmapError, match=r'"north", "south". Choose one'):
        read_census(path)
    assert read_census(path, table="south", window="100x100").account.kept == 4
    whole = path.read_bytes()
    for content, message in (
        (whole[:300], "damaged"),
        (whole[:124] + b"\0\2IM" + bytes(400), "MATLAB 7.3"),
    ):
        path.write_bytes(content)
        with pytest.raises(StemmapError, match=message):
            read_census(path)


def layer(names=NAMES, crs=3826):
    points = shapely.points(100 * XY + [250_000, 2_650_000])
    return gpd.GeoDataFrame({"sp": names}, geometry=points, crs=crs)


WINDOW = (250_000, 2_650_000, 250_100, 2_650_100)


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", NAMES),
        ("utf-8", NAMES),
        ("cp1251", ["сосна", "берёза"] * 2),
        ("cp1252", ["Érable"] * 4),
    ],
)
def test_a_shapefile_without_its_code_page_keeps_its_names(tmp_path, encoding, names, zipped):
    layer(names).to_file(tmp_path / "plot", encoding=encoding)
    (tmp_path / "plot/plot.cpg").unlink()
    path = tmp_path / "plot/plot.shp"
    path = shutil.make_archive(tmp_path / "plot", "zip", tmp_path, "plot") if zipped else path
    stem_map = read_census(path, window=WINDOW)
    assert list(stem_map.trees["species"]) == names
    assert ("not UTF-8" in stem_map.account.notes[0]) == (encoding != "utf-8")


@pytest.mark.parametrize("name", ["trees.gpkg", "trees.shp", "trees.parquet"])
def test_a_folders_name_may_have_any_punctuation(tmp_path, name):
    (tmp_path / "plain").mkdir()
    (layer().to_parquet if "parquet" in name else layer().to_file)(tmp_path / "plain" / name)
    folder = (tmp_path / "plain").rename(tmp_path / "done! #1; 50%")
    read_census(folder / name, window=WINDOW).to_geopackage(folder / "a!b.gpkg")
    assert list(read_census(folder / "a!b.gpkg").trees["species"]) == NAMES


def test_a_damaged_geoparquet_file_is_refused(tmp_path):
    path = tmp_path / "trees.parquet"
    layer().to_parquet(path)
    whole = path.read_bytes()
    write_table(read_table(path).replace_schema_metadata({"geo": "{}"}), path)
    for content in (whole[:10] + b"\xff" * 190 + whole[200:], path.read_bytes()):
        path.write_bytes(content)
        with pytest.raises(StemmapError, match="damaged or incomplete"):
            read_census(path)


def plan_points(folder, crs):
    stand = gpd.GeoSeries([shapely.box(250_000, 2_650_000, 250_400, 2_650_300)], crs=crs)
    stemmap.write_plan(stemmap.plan(window=stand, sectors=4, max_order=1), folder)
    return pd.read_csv(folder / "points.csv")


def test_no_gps_points_are_written_from_a_guessed_datum(tmp_path):
    """PROJ knows no shift from Taiwan's TWD67, which lies about 850 m from WGS 84."""
    with pytest.warns(StemmapWarning, match="No shift from TWD67"):
        assert "longitude" not in plan_points(tmp_path / "old", 3828)
    assert not (tmp_path / "old/points.gpx").exists()


@pytest.mark.parametrize(
    "crs",
    [
        3826,
        4547,
        "+proj=tmerc +lon_0=121 +k=0.9999 +x_0=250000 +ellps=aust_SA +towgs84=-752,-358,-179",
    ],
    ids=["TWD97", "CGCS2000", "stated shift"],
)
def test_gps_points_are_written_from_a_modern_or_shifted_datum(tmp_path, crs):
    assert "longitude" in plan_points(tmp_path / "new!", crs)
    assert (tmp_path / "new!/points.gpx").exists()


def test_a_map_stays_on_a_datum_that_cannot_be_shifted():
    trees, window = layer(crs=3828), gpd.GeoSeries([shapely.box(*WINDOW)], crs=3828)
    stem_map = read_census(trees.to_crs(3821), window=window)
    assert stem_map.trees.crs.datum == trees.crs.datum
    with pytest.warns(StemmapWarning, match="No shift from TWD67"):
        read_census(trees, window=window.to_crs(4326))
