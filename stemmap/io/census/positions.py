"""The trees and their window, in the same true metres."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io import projection
from stemmap.io.census.layouts import GEOMETRY, Layout
from stemmap.io.census.ledger import Ledger
from stemmap.io.tables import Table
from stemmap.io.windows import Window
from stemmap.maps.polygons import Region

_BEYOND_ANY_GRID = 1e10


@dataclass(frozen=True)
class Positions:
    """Coordinates with NaN where there are none, and the window if one was given."""

    xy: Floats
    window: Region | None
    crs: CRS | None


def read_positions(
    table: Table,
    layout: Layout,
    layer_crs: CRS | None,
    window: Window | None,
    crs: Any,
    ledger: Ledger,
) -> Positions:
    """A window without a CRS of its own is in the same coordinates as the trees."""
    x, y = layout.xy
    xy = np.column_stack([table.numbers(x), table.numbers(y)])
    unit = _unit(table, x, y)
    own = layer_crs if layout.xy == GEOMETRY else projection.WGS84 if layout.in_degrees else None
    if (absurd := (np.abs(xy) > _BEYOND_ANY_GRID).any(axis=1)).any():
        raise StemmapError(
            f"{table.where(table.cells.index[absurd][0])}: {x} or {y} is not on Earth."
        )
    placed = ~np.isnan(xy).any(axis=1)
    xy[~placed] = np.nan
    if not placed.any():
        raise StemmapError(f"{table.name} has no live tree with values of {x} and {y}.")
    source = projection.parse_crs(own if crs is None else crs)
    if layout.in_degrees and crs is None:
        ledger.notes.append(f'"{x}" and "{y}" were taken as WGS 84. --crs gives another datum.')
    if source is None and crs is None:
        source = _borrowed_crs(xy[placed], unit, window, ledger)
    if source is None:
        return _plain(xy, unit, window, ledger)
    target = projection.metric_crs(source, xy[placed], table.name)
    if target != source:
        ledger.notes.append(
            f"Coordinates were converted from {source.name} to metres on the ground."
        )
    xy[placed] = projection.transform(xy[placed], source, target, table.name)
    return Positions(xy, _projected(window, source, target) if window else None, target)


def _projected(window: Window, source: CRS, target: CRS) -> Region:
    crs = window.crs or source
    if crs.is_geographic and not projection.could_be_degrees(
        shapely.get_coordinates(window.polygon)
    ):
        raise StemmapError(
            "The window is read as longitude and latitude, but it is far too large for a plot. "
            "Give its corners in degrees, or a GIS file that states its CRS."
        )
    return Window(window.polygon, crs).to_crs(target).polygon


def _unit(table: Table, x: str, y: str) -> str | None:
    units = {table.unit(x), table.unit(y)} - {None}
    if len(units) > 1:
        raise StemmapError(f'{table.name}: "{x}" and "{y}" are in different units. Use one.')
    return next(iter(units), None)


def _borrowed_crs(
    xy: Floats, unit: str | None, window: Window | None, ledger: Ledger
) -> CRS | None:
    """The window's CRS, for trees that have none, if it can be theirs."""
    in_degrees = unit is None and projection.looks_like_degrees(xy)
    if window and window.crs and window.crs.is_geographic == in_degrees:
        ledger.notes.append(f"The trees were taken to be in the window's CRS, {window.crs.name}.")
        return window.crs
    if in_degrees:
        raise StemmapError(
            f"The coordinates in {ledger.name} look like degrees ({xy[0, 0]:g}, {xy[0, 1]:g}). "
            f"If x is the longitude and y the latitude, add --crs {projection.WGS84}. "
            f"If they are metres, add --crs {projection.LOCAL}."
        )
    if window and window.crs:
        raise StemmapError(
            f"The window is in longitude and latitude, and the trees of {ledger.name} have no CRS. "
            f"Give theirs with --crs, or --crs {projection.LOCAL} if both are plain metres."
        )
    return None


def _plain(xy: Floats, unit: str | None, window: Window | None, ledger: Ledger) -> Positions:
    factor = METRES_PER_UNIT[unit or "m"]
    if factor != 1:
        also = " and the window" if window else ""
        ledger.notes.append(f"Coordinates{also} were converted from {unit} to metres.")
    polygon = (
        shapely.transform(window.polygon, lambda corners: corners * factor) if window else None
    )
    return Positions(xy * factor, polygon, None)
