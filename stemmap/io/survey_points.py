"""The points of a survey, as files for a spreadsheet, a GIS and a GPS receiver."""

import warnings
from pathlib import Path

import geopandas as gpd

from stemmap.io.csv_output import write_csv
from stemmap.io.projection import WGS84
from stemmap.io.windows import Window
from stemmap.maps.stem_map import WINDOW_LAYER

POINT_LAYER = "points"
# About a centimetre, either way.
_DECIMALS, _DECIMALS_OF_DEGREES = 2, 7


def write_points(points: gpd.GeoDataFrame, window: Window, folder: Path) -> None:
    """Write points.csv and points.gpkg, and points.gpx if the points have a place on the globe."""
    table = points[["point"]].copy()
    if points.crs is None or not points.crs.is_geographic:
        table[["x", "y"]] = points.get_coordinates().round(_DECIMALS)
    if points.crs is not None and not points.crs.is_engineering:
        degrees = points.to_crs(WGS84)
        table[["longitude", "latitude"]] = degrees.get_coordinates().round(_DECIMALS_OF_DEGREES)
        # Receivers sort names as text.
        names = degrees["point"].astype(str).str.zfill(len(str(len(points))))
        named = gpd.GeoDataFrame({"name": names}, geometry=degrees.geometry)
        named.to_file(folder / "points.gpx", driver="GPX", layer="waypoints")
    write_csv(table, folder / "points.csv")
    boundary = gpd.GeoDataFrame(geometry=[window.polygon], crs=window.crs)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        points.to_file(folder / "points.gpkg", layer=POINT_LAYER, index=False)
        boundary.to_file(folder / "points.gpkg", layer=WINDOW_LAYER)
