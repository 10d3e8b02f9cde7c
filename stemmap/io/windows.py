"""The boundary of a plot, from numbers, WKT, a GIS file or a geometry."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from stemmap.base.errors import StemmapError
from stemmap.base.lists import cell_text
from stemmap.base.spelling import option_name
from stemmap.io import gis, projection
from stemmap.io.decoding import decode
from stemmap.io.unpacking import unpack
from stemmap.maps.polygons import Region, check_window, circle
from stemmap.maps.stem_map import WINDOW_LAYER

WindowSource: TypeAlias = (
    str | os.PathLike[str] | Sequence[float] | Region | gpd.GeoDataFrame | gpd.GeoSeries
)

_FORMS = "WIDTHxHEIGHT, X0,Y0,X1,Y1, circle:RADIUS, a WKT polygon or a file that holds a polygon"
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_SIZE = re.compile(f"{_NUMBER}[xX×]{_NUMBER}")
_CORNERS = re.compile(",".join([_NUMBER] * 4))
_CIRCLE = re.compile(rf"\s*circle\s*:{_NUMBER}(?:,{_NUMBER},{_NUMBER})?", re.IGNORECASE)
_WKT = re.compile(
    r"\s*(?:SRID=([^;]+);)?\s*((?:MULTI)?POLYGON\b[\sZM]*\(.*)", re.IGNORECASE | re.DOTALL
)


@dataclass(frozen=True)
class Window:
    """A valid polygon in the coordinates it was given in, and their CRS if they have one."""

    polygon: Region
    crs: CRS | None = None

    def in_metres(self) -> Window:
        """The same ground in true metres. `crs` is then what leads back to the original's."""
        corners = shapely.get_coordinates(self.polygon)
        if self.crs is None:
            if projection.could_be_degrees(corners) and projection.looks_like_degrees(corners):
                raise StemmapError(
                    "The window seems to be in degrees but has no CRS. Give it as a GIS file, or "
                    "as WKT that starts with SRID=4326; for longitude and latitude."
                )
            return self
        return self.to_crs(projection.metric_crs(self.crs, corners, "The window"))

    def to_crs(self, crs: CRS) -> Window:
        polygon = projection.transform_polygon(self.polygon, self.crs or crs, crs, "the window")
        return Window(polygon, crs)


def is_wkt(text: str) -> bool:
    return bool(_WKT.fullmatch(text))


def read_window(source: WindowSource, *, crs: Any = None) -> Window:
    """Any form that the option `window` takes. `crs`, if given, replaces the source's own.

    >>> read_window("100x50").polygon.bounds
    (0.0, 0.0, 100.0, 50.0)
    """
    window = _parse_window(source)
    check_window(window.polygon)
    own_or_given = window.crs if crs is None else projection.parse_crs(crs)
    return Window(shapely.force_2d(window.polygon), own_or_given)


def window_text(source: WindowSource) -> str:
    """A window as a recipe keeps it, which is never the name of a file."""
    window = read_window(source)
    if isinstance(source, str) and any(
        f.fullmatch(source) for f in (_SIZE, _CORNERS, _CIRCLE, _WKT)
    ):
        return source
    if isinstance(source, list | tuple | np.ndarray):
        return ",".join(cell_text(float(bound)) for bound in window.polygon.bounds)
    # Python's own digits give back the very numbers, which those of GEOS do not always.
    polygons = (
        ", ".join(_ring_text(ring) for ring in shapely.get_rings(polygon))
        for polygon in shapely.get_parts(window.polygon)
    )
    text = ", ".join(f"({rings})" for rings in polygons)
    text = f"POLYGON {text}" if window.polygon.geom_type == "Polygon" else f"MULTIPOLYGON ({text})"
    if window.crs is None:
        return text
    # A definition stands in for a code, and a semicolon in its remarks would end it early.
    return f"SRID={window.crs.to_epsg(100) or window.crs.to_wkt().replace(';', ',')};{text}"


def _ring_text(ring: shapely.LinearRing) -> str:
    corners = shapely.get_coordinates(ring).tolist()
    return f"({', '.join(f'{cell_text(x)} {cell_text(y)}' for x, y in corners)})"


def _parse_window(source: Any) -> Window:
    if isinstance(source, Window):
        return source
    if isinstance(source, shapely.Geometry):
        return Window(source)
    if isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries):
        return _from_layer(source, "The window")
    if isinstance(source, str):
        if numbers := _SIZE.fullmatch(source) or _CORNERS.fullmatch(source):
            return _rectangle(numbers.groups())
        if numbers := _CIRCLE.fullmatch(source):
            radius, x, y = map(float, numbers.groups("0"))
            if not (radius > 0 and np.isfinite([radius, x, y]).all()):
                raise StemmapError(f'The window "{source}" needs a radius above 0.')
            return Window(circle(radius, x, y))
        if is_wkt(source):
            return _from_wkt(source, "The window")
    if isinstance(source, str | os.PathLike):
        return _from_file(source)
    return _rectangle(source)


def _rectangle(numbers: Any) -> Window:
    try:
        values = [float(number) for number in numbers]
        x0, y0, x1, y1 = [0.0, 0.0, *values] if len(values) == 2 else values
    except (TypeError, ValueError):
        raise StemmapError(f"A window is {_FORMS}, not {numbers!r}.") from None
    if not (np.isfinite(values).all() and x0 < x1 and y0 < y1):
        raise StemmapError(
            f"The window would run from x = {x0:g} to {x1:g} and y = {y0:g} to {y1:g}. "
            "Give a width and a height above 0, or the lower left corner and then the upper right."
        )
    return Window(shapely.box(x0, y0, x1, y1))


def _from_wkt(text: str, name: str) -> Window:
    match = _WKT.fullmatch(text)
    if not match:
        raise StemmapError(f"{name} holds no polygon. A window is {_FORMS}.")
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            polygon = shapely.from_wkt(match[2])
    except shapely.errors.ShapelyError as error:
        raise StemmapError(f"{name} is not a whole WKT polygon: {error}".strip()) from None
    crs = f"EPSG:{match[1]}" if match[1] and match[1].isdigit() else match[1]
    return Window(polygon, projection.parse_crs(crs))


def _from_file(source: str | os.PathLike[str]) -> Window:
    """A GIS file may have a colon and the name of a layer after it."""
    path, wanted = Path(source).expanduser(), None
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on very long text)
        file, _, wanted = str(source).rpartition(":")
        path = Path(file).expanduser()
        if not (os.path.isfile(path) and gis.is_gis_file(path)):  # noqa: PTH113
            raise StemmapError(
                f'{option_name("window")} takes {_FORMS}. "{source}" is none of these, nor a file.'
            )
    if gis.is_gis_file(path):
        layer, _ = gis.read_layer(path, "Polygon", wanted=wanted, usual=WINDOW_LAYER)
        return _from_layer(layer, path.name)
    text, _ = decode(unpack(path), path.name)
    return _from_wkt(text, path.name)


def _from_layer(layer: gpd.GeoDataFrame | gpd.GeoSeries, name: str) -> Window:
    """Several polygons, such as the quadrats of a plot, make one window together."""
    polygons = list(layer.geometry.dropna())
    if not polygons:
        raise StemmapError(f"{name} holds no polygon.")
    for polygon in polygons:
        check_window(polygon, name)
    whole = polygons[0] if len(polygons) == 1 else shapely.union_all(polygons).simplify(0)
    return Window(whole, projection.parse_crs(layer.crs))
