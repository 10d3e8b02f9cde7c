"""The trees and their window, in the same true metres."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from stemmap.base.errors import StemmapError, listing
from stemmap.base.spelling import spelled
from stemmap.base.types import Floats, Mask
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io import projection
from stemmap.io.census import quadrats
from stemmap.io.census.layouts import Layout, known_layout
from stemmap.io.census.ledger import TOLERATED_SHARE, Ledger
from stemmap.io.census.rows import loose_numbers
from stemmap.io.census.sources import OpenedFile
from stemmap.io.headers import header_key, parse_header
from stemmap.io.r_data import GEOMETRY
from stemmap.io.tables import Table
from stemmap.io.windows import Window
from stemmap.maps.polygons import Region, inside

_BEYOND_ANY_GRID = 1e10
_OTHER_UNITS = {
    "dm": (0.1, "dm|d[eé][cz]imet(?:er|re|ro)s?"),
    "km": (1e3, "km|kilomet(?:er|re|ro)s?"),
}
_METRES = METRES_PER_UNIT | {unit: metres for unit, (metres, _) in _OTHER_UNITS.items()}
_FULL_TURNS = {"gon|grades?|grads|(?<!de)gr": 400.0, "(?<!g)rad|radians?": 2 * np.pi}


@dataclass(frozen=True)
class Survey:
    """What the user says about positions. A preset's window is in metres whatever the trees are."""

    window: Window | None
    is_preset: bool
    crs: Any
    unit: str | None
    quadrat_size: float | None


@dataclass(frozen=True)
class Positions:
    """Coordinates with NaN where there are none, and the window if one was given."""

    xy: Floats
    window: Region | None
    crs: CRS | None


def rough_positions(table: Table, layout: Layout, source: OpenedFile, survey: Survey) -> Floats:
    """Good enough to tell plots apart, from rows that may never count."""
    unheard = Ledger(table.name, table.cells.index)
    pairs = np.column_stack([loose_numbers(table, column) for column in layout.xy])
    pairs[np.abs(pairs) > _BEYOND_ANY_GRID] = np.nan
    return _on_a_plane(table, layout, pairs, _unit(table, layout, source, survey), survey, unheard)


def read_positions(
    table: Table, live: Mask, layout: Layout, source: OpenedFile, survey: Survey, ledger: Ledger
) -> Positions:
    """The rows that are not live are placed too, where they can be, but decide nothing."""
    (x, y), window, crs = layout.xy, survey.window or source.window, survey.crs
    pairs = np.empty((len(table), 2))
    pairs[live] = np.column_stack([table.select(live).numbers(column) for column in layout.xy])
    pairs[~live] = np.column_stack([loose_numbers(table.select(~live), c) for c in layout.xy])
    _check_numbers(table.select(live), layout, pairs[live])
    unit = _unit(table, layout, source, survey)
    xy = _on_a_plane(table, layout, pairs, unit, survey, ledger)
    placed = live & ~np.isnan(xy).any(axis=1)
    if not placed.any():
        raise StemmapError(f"{table.name} has no live tree with values of {x} and {y}.")
    low, high = xy[placed].min(axis=0), xy[placed].max(axis=0)
    near = (np.abs(xy - (low + high) / 2) <= 2 * (high - low).max()).all(axis=1)
    xy[~near] = np.nan

    own = source.crs if layout.xy == GEOMETRY else projection.WGS84 if layout.in_degrees else None
    origin = projection.parse_crs(own if crs is None else crs)
    if layout.in_degrees and crs is None:
        ledger.notes.append(
            f'"{x}" and "{y}" were taken as WGS 84. {spelled("crs")} gives another.'
        )
    is_relative = layout.is_polar or survey.quadrat_size is not None
    if origin is None and crs is None and not is_relative:
        origin = _borrowed_crs(xy[placed], unit, window, ledger)
    if origin is None:
        factor = _METRES[unit or "m"]
        if factor != 1:
            ledger.notes.append(f"Coordinates were converted from {unit} to metres.")
        polygon = window and _in_metres(window.polygon, xy[placed], factor, survey, ledger)
        return Positions(xy, polygon, None)
    if survey.unit or is_relative:
        raise StemmapError(
            f"The trees of {table.name} cannot be both in {origin.name} and in "
            f"{survey.unit or 'distances from a centre or a corner'}.",
            {"crs": projection.LOCAL},
        )
    # A CRS has its own unit.
    xy /= _METRES[unit or "m"]
    target = projection.metric_crs(origin, xy[placed], table.name)
    if target != origin:
        ledger.notes.append(
            f"Coordinates were converted from {origin.name} to metres on the ground."
        )
    if window and window.crs and projection.lacks_datum_shift(xy[placed], origin, window.crs):
        ledger.warnings.append(
            f"No shift from {origin.name} to the window's {window.crs.name} is known, so the "
            "window could be a kilometre off. Give it in the trees' own CRS."
        )
    xy[near] = projection.transform(xy[near], origin, target, table.name)
    return Positions(xy, _projected(window, origin, target) if window else None, target)


def _check_numbers(table: Table, layout: Layout, pairs: Floats) -> None:
    x, y = layout.xy
    faults = {f"{x} or {y} is not on Earth": (np.abs(pairs) > _BEYOND_ANY_GRID).any(axis=1)}
    if layout.is_polar:
        faults[f"{x} is not a direction"] = np.abs(pairs[:, 0]) > 400
        faults[f"{y} is negative"] = pairs[:, 1] < 0
    for fault, rows in faults.items():
        if rows.any():
            place = table.where(table.cells.index[rows][0])
            raise StemmapError(f"{place}: {fault}. Leave the cell empty if it is not known.")


def _on_a_plane(
    table: Table, layout: Layout, pairs: Floats, unit: str | None, survey: Survey, ledger: Ledger
) -> Floats:
    if layout.is_polar:
        (azimuth, distance), key = pairs.T, header_key(layout.xy[0])
        turn = next((t for name, t in _FULL_TURNS.items() if re.search(f"(?:{name})$", key)), 360.0)
        if ((azimuth > 360) & (azimuth <= 400)).sum() > max(TOLERATED_SHARE * len(table), 1):
            turn = 400.0
        ledger.notes.append(
            f'"{layout.xy[0]}" runs clockwise from north, {turn:.4g} to the circle.'
        )
        angles = azimuth * (2 * np.pi / turn)
        # The tree at the centre has no direction.
        angles[distance == 0] = 0
        pairs = distance[:, np.newaxis] * np.column_stack([np.sin(angles), np.cos(angles)])
    xy = pairs * _METRES[unit or "m"]
    if survey.quadrat_size is None:
        return xy
    return quadrats.across_the_plot(table, layout, xy, survey.quadrat_size, survey.window, ledger)


def _in_metres(
    polygon: Region, xy: Floats, factor: float, survey: Survey, ledger: Ledger
) -> Region:
    """A window is in the trees' unit, unless only as metres it is the plot that they fill."""
    if factor == 1 or survey.is_preset:
        return polygon
    scaled = shapely.transform(polygon, lambda corners: corners * factor)
    sides = np.diff(np.reshape(polygon.bounds, (2, 2)), axis=0)
    is_filled = inside(polygon, xy).mean() > 0.95 and (np.ptp(xy, axis=0) > 0.85 * sides).all()
    if survey.window and is_filled and abs(np.log(factor)) > 1:
        ledger.notes.append("The window was taken to be in metres, as the trees then fill it.")
        return polygon
    ledger.notes.append("The window was taken to be in the same unit, and converted too.")
    return scaled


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


def _unit(table: Table, layout: Layout, source: OpenedFile, survey: Survey) -> str | None:
    if stated := survey.unit or source.unit:
        if unit := _unit_named(stated) or parse_header(f"x {stated}").unit:
            return unit
        whose = spelled("coordinate_unit") if survey.unit else f"The unit of {table.name}"
        raise StemmapError(f'{whose} has to be one of {listing(_METRES)}, not "{stated}".')
    columns = layout.xy[layout.is_polar :]
    units = {_unit_named(re.split(r"[\W_]+", c.strip(" )]"))[-1]) or table.unit(c) for c in columns}
    if len(units := units - {None}) > 1:
        raise StemmapError(f"{table.name}: {listing(columns)} are in different units. Use one.")
    known = known_layout(table) if layout.is_polar else None
    return next(iter(units), known and known[2])


def _unit_named(word: str) -> str | None:
    return next(
        (u for u, (_, forms) in _OTHER_UNITS.items() if re.fullmatch(forms, word, re.I)), None
    )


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
            f"The coordinates in {ledger.name} look like degrees ({xy[0, 0]:g}, {xy[0, 1]:g}). Say "
            f"with {spelled('crs')} whether x and y are longitude and latitude, or metres. "
            "If they were rescaled to a unit square, convert them to metres first.",
            {"crs": projection.WGS84},
            {"crs": projection.LOCAL},
        )
    if window and window.crs:
        raise StemmapError(
            f"The window is in longitude and latitude, and the trees of {ledger.name} have no CRS. "
            f"Give theirs with {spelled('crs')}, or {spelled('crs', projection.LOCAL)} if both are "
            "plain metres."
        )
    return None
