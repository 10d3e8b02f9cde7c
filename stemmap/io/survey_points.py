"""The points of a survey, as files for a spreadsheet, a GIS and a GPS receiver."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from stemmap.base.errors import warn
from stemmap.io.csv_output import write_csv
from stemmap.io.projection import WGS84, lacks_datum_shift
from stemmap.io.windows import Window
from stemmap.maps.layers import write_layers
from stemmap.maps.stem_map import WINDOW_LAYER

POINT_LAYER = "points"
# About a centimetre, either way.
_DECIMALS, _DECIMALS_OF_DEGREES = 2, 7


def write_points(points: gpd.GeoDataFrame, window: Window, folder: Path) -> None:
    """Write points.csv and points.gpkg, and points.gpx if the points have a place on the globe."""
    table = pd.DataFrame(points.drop(columns="geometry"))
    in_degrees, for_gps = points.crs and points.crs.is_geographic, _is_on_the_globe(points)
    if not (in_degrees and for_gps):
        decimals = _DECIMALS_OF_DEGREES if in_degrees else _DECIMALS
        table[["x", "y"]] = points.get_coordinates().round(decimals)
    if for_gps:
        degrees = points.to_crs(WGS84)
        table[["longitude", "latitude"]] = degrees.get_coordinates().round(_DECIMALS_OF_DEGREES)
        # Receivers sort names as text.
        names = degrees["point"].astype(str).str.zfill(len(str(len(points))))
        named = gpd.GeoDataFrame({"name": names}, geometry=degrees.geometry)
        write_layers({"waypoints": named}, folder / "points.gpx")
    write_csv(table, folder / "points.csv")
    boundary = gpd.GeoDataFrame(geometry=[window.polygon], crs=window.crs)
    write_layers({POINT_LAYER: points, WINDOW_LAYER: boundary}, folder / "points.gpkg")


def _is_on_the_globe(points: gpd.GeoDataFrame) -> bool:
    if points.crs is None or points.crs.is_engineering:
        return False
    if not lacks_datum_shift(points.get_coordinates().to_numpy(), points.crs, CRS(WGS84)):
        return True
    # A warning alone would not travel with the file to the receiver.
    warn(
        f"No shift from {points.crs.name} to WGS 84 is known, so GPS positions could be a "
        "kilometre off, and points.gpx was not written. Give the boundary in WGS 84 or a "
        "modern national grid, or give its CRS as a PROJ string with +towgs84."
    )
    return False


def write_located(table: pd.DataFrame, x: str, y: str, in_degrees: bool, path: Path) -> None:
    """A table as a layer of points. A row without coordinates has no geometry."""
    shapes = gpd.points_from_xy(table[x], table[y])
    shapes[table[[x, y]].isna().any(axis=1).to_numpy()] = None
    # A GeoPackage keeps these names for itself, and does not tell upper case from lower.
    taken, names = {"fid", "geom", "geometry"}, []
    for name in table:
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        names.append(name)
    crs = WGS84 if in_degrees else None
    layer = gpd.GeoDataFrame(table.set_axis(names, axis=1), geometry=shapes, crs=crs)
    write_layers({POINT_LAYER: layer}, path)
