import json
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pyproj import Geod
from scipy.spatial.distance import pdist

from stemmap import StemmapError, StemmapWarning, read_census
from stemmap.io.windows import read_window

pytestmark = pytest.mark.filterwarnings("error::stemmap.StemmapWarning")

UTM = "EPSG:32618"
PLOT = shapely.box(630_000, 4_540_000, 630_200, 4_540_100)


@pytest.fixture(scope="module")
def trees():
    xy = np.random.default_rng(2).uniform(PLOT.bounds[:2], PLOT.bounds[2:], (150, 2))
    return gpd.GeoDataFrame({"sp": ["007"] * 150}, geometry=shapely.points(xy), crs=UTM)


@pytest.fixture(scope="module")
def boundary():
    return gpd.GeoSeries([PLOT], crs=UTM)


def check(stem_map, trees):
    """Area and distances on the ellipsoid are the truth; UTM is within 0.1% of them."""
    ground = Geod(ellps="WGS84")
    area, _ = ground.geometry_area_perimeter(gpd.GeoSeries([PLOT], crs=UTM).to_crs(4326)[0])
    assert stem_map.area == pytest.approx(abs(area), rel=1e-3)
    assert_allclose(pdist(stem_map.coordinates()), pdist(trees.get_coordinates()), rtol=1e-3)
    assert set(stem_map.trees["species"]) == {"007"}


@pytest.mark.parametrize("window_crs", [UTM, 4326])
@pytest.mark.parametrize("crs", [UTM, 4326, 3857, 2263], ids=["UTM", "degrees", "web", "feet"])
def test_any_crs_gives_the_same_ground(trees, boundary, crs, window_crs):
    check(read_census(trees.to_crs(crs), window=boundary.to_crs(window_crs)), trees)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".parquet", ".zip"])
def test_gis_files_hold_trees_and_windows(tmp_path, trees, boundary, suffix):
    def save(layer, name):
        path = tmp_path / f"{name}{suffix}"
        if suffix == ".zip":
            layer.to_file(tmp_path / name)
            return shutil.make_archive(tmp_path / name, "zip", tmp_path, name)
        (layer.to_parquet if suffix == ".parquet" else layer.to_file)(path)
        return path

    window = save(boundary.to_crs(4326).to_frame("geometry"), "plot")
    check(read_census(save(trees.to_crs(2263), "stems"), window=window), trees)


def test_one_layer_of_several_is_chosen_without_editing_the_file(tmp_path, trees, boundary):
    path = tmp_path / "site.gpkg"
    layers = {"posts": trees[:4], "stems": trees, "reserve": boundary.buffer(99), "plot": boundary}
    for name, layer in layers.items():
        layer.to_file(path, layer=name)
    with pytest.raises(StemmapError, match=r"reserve, plot.* as in site.gpkg:reserve"):
        read_census(path, table="stems", window=path)
    with pytest.raises(StemmapError, match="For \"stems\", add `table='stems'`"):
        read_census(path, window=f"{path}:plot")
    with pytest.raises(StemmapError, match='no layer "plots"'):
        read_census(path, table="stems", window=f"{path}:plots")
    check(read_census(path, table="stems", window=f"{path}:plot"), trees)


def test_a_given_window_settles_which_of_several_in_a_column_holds():
    boxes = [shapely.box(0, 0, side, side).wkt for side in range(10, 22)]
    rows = pd.DataFrame({"x": range(12), "y": [1, 11, 6] * 4, "window": boxes})
    with pytest.raises(StemmapError, match=r"several polygons.*Give `window`"):
        read_census(rows)
    assert read_census(rows, window="12x12").area == 144


def test_a_bad_cell_is_answered_with_an_option(tmp_path):
    path = tmp_path / "plot.csv"
    path.write_text("quadrat,x,y\n1-1,1,2\n2-2,9,9\nlost,8,3\n")
    options = {"window": "20x20", "quadrat_size": 10}
    with pytest.raises(StemmapError, match=r"row 4.*`correct=\{'A4'"):
        read_census(path, **options)
    assert read_census(path, **options, correct={"A4": "2-1"}).coordinates()[2].tolist() == [18, 3]


def plain(trees, crs, x, y):
    return trees.to_crs(crs).get_coordinates().set_axis([x, y], axis="columns").assign(sp="007")


def test_columns_of_degrees_are_projected_or_refused(trees, boundary):
    check(read_census(plain(trees, 4326, "Longitude", "Latitude"), window=boundary), trees)
    unnamed = plain(trees, 4326, "x", "y")
    check(read_census(unnamed, window=boundary, crs="EPSG:4326"), trees)
    check(read_census(unnamed, window=boundary.to_crs(4326)), trees)
    for window in (None, "100x100", boundary):
        with pytest.raises(StemmapError, match="look like degrees"):
            read_census(unnamed, window=window)


def test_metres_and_degrees_are_not_mixed_up(trees, boundary):
    with pytest.raises(StemmapError, match="far too large"):
        read_census(trees.to_crs(4326), window="80x40")
    with pytest.raises(StemmapError, match="should hold the longitudes"):
        read_census(plain(trees, UTM, "lon", "lat"), window=boundary)
    with pytest.raises(StemmapError, match="have no CRS"):
        read_census(plain(trees, UTM, "x", "y"), window=boundary.to_crs(4326))
    with pytest.raises(StemmapError, match="x is the longitude"):
        read_census(plain(trees, 4326, "lon", "lat"), column={"x": "lat", "y": "lon"})


def test_feet_in_a_header_convert_the_trees_and_the_window():
    feet = pd.DataFrame({"X (ft)": [10, 90], "Y (ft)": [20, 80]})
    stem_map = read_census(feet, window="100x100")
    assert stem_map.area == pytest.approx(30.48**2)
    assert_allclose(stem_map.coordinates()[0], [3.048, 6.096])


def test_a_turned_plot_gets_a_turned_inferred_window():
    grid = np.mgrid[0:101:10, 0:51:10].reshape(2, -1).T @ [[0.8, 0.6], [-0.6, 0.8]]
    with pytest.warns(StemmapWarning, match="inferred"):
        stem_map = read_census(pd.DataFrame(grid + 5e6, columns=["x", "y"]))
    assert (stem_map.area, stem_map.account.kept) == (pytest.approx(5000), 66)


def test_geojson_loses_no_feature_and_can_be_in_plain_metres(tmp_path):
    points = [{"type": "Point", "coordinates": xy} for xy in ([5, 5], [40, 30])]
    features = [{"type": "feature", "geometry": point} for point in [*points, None]]
    features[-1]["properties"] = {"sp": "acru"}
    path = tmp_path / "trees.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-16")
    with pytest.raises(StemmapError, match="For plain metres, add `crs='local'`"):
        read_census(path, window="50x50")
    with pytest.warns(StemmapWarning, match="no coordinates: row 3"):
        assert read_census(path, window="50x50", crs="local").account.kept == 2


@pytest.mark.parametrize("part", [".gpkg", ".geojson", ".shp", ".shx", ".dbf"])
def test_a_cut_gis_file_is_refused(tmp_path, trees, part):
    path = tmp_path / f"trees{'.shp' if part in ('.shx', '.dbf') else part}"
    trees.to_file(path)
    content = path.with_suffix(part).read_bytes()
    path.with_suffix(part).write_bytes(content[: len(content) // 2])
    with pytest.raises(StemmapError, match="damaged or incomplete"):
        read_census(path, window=PLOT)


def test_polygons_are_not_trees(boundary):
    with pytest.raises(StemmapError, match="row 1 is a Polygon"):
        read_census(boundary.to_frame("geometry"))


@pytest.mark.parametrize(
    "window",
    [
        *("40x30", " 40 X 30", "4e1×30.0", "-10,-10,30,20", (40, 30), [5, 5, 45, 35]),
        "POLYGON Z ((0 0 1, 40 0 1, 40 30 1, 0 30 1, 0 0 1))",
        gpd.GeoSeries([shapely.box(0, 0, 20, 30), shapely.box(20, 0, 40, 30)]),
    ],
    ids=str,
)
def test_forms_of_a_window(window):
    polygon = read_window(window).polygon
    assert (polygon.area, len(polygon.exterior.coords), polygon.has_z) == (1200, 5, False)


@pytest.mark.parametrize(
    ("window", "message"),
    [
        ("100", "none of these"),
        ("0x30", "above 0"),
        ("0,100,0,50", "lower left corner"),
        ((1, 2, 3), "A window is"),
        ("POLYGON ((0 0, 9 9, 9 0, 0 9, 0 0))", "Self-intersection"),
        ("POLYGON ((0 0, 9 9", "not a whole WKT"),
        (shapely.Point(0, 0), "must be a polygon"),
        ("-72.001,44.001,-71.998,44.003", "seems to be in degrees"),
    ],
    ids=str,
)
def test_a_bad_window_is_refused(window, message):
    with pytest.raises(StemmapError, match=message):
        read_window(window).in_metres()
