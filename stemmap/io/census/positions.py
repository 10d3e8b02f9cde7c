"""The trees and their window, in the same true metres."""

import re
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from stemmap.base.errors import StemmapError, listing
from stemmap.base.problems import refusal
from stemmap.base.recipe_format import ASSUMED
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Mask
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io import projection
from stemmap.io.census import quadrats
from stemmap.io.census.layouts import CensusColumns, known_layout
from stemmap.io.census.ledger import TOLERATED_SHARE, Ledger
from stemmap.io.census.rows import loose_numbers
from stemmap.io.census.sources import OpenedFile
from stemmap.io.headers import has_unread_unit, header_key, parse_header
from stemmap.io.r_data import GEOMETRY
from stemmap.io.table import Table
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
class CoordinateOptions:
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


def rough_positions(
    table: Table,
    layout: CensusColumns,
    source: OpenedFile,
    given: CoordinateOptions,
    ledger: Ledger,
) -> Floats:
    """Good enough to tell plots apart, from rows that may never count."""
    unheard = Ledger(table.name, table.cells.index, decisions=deepcopy(ledger.decisions))
    pairs = np.column_stack([loose_numbers(table, column) for column in layout.xy])
    pairs[np.abs(pairs) > _BEYOND_ANY_GRID] = np.nan
    return _on_a_plane(
        table, layout, pairs, _coordinate_unit(table, layout, source, given, ledger), given, unheard
    )


def read_positions(
    table: Table,
    live: Mask,
    layout: CensusColumns,
    source: OpenedFile,
    given: CoordinateOptions,
    ledger: Ledger,
) -> Positions:
    """Each row's position in metres. Only live rows decide the unit, the CRS and the extent."""
    (x, y), window = layout.xy, given.window or source.window
    pairs = np.empty((len(table), 2))
    pairs[live] = np.column_stack([table.select(live).numbers(column) for column in layout.xy])
    pairs[~live] = np.column_stack([loose_numbers(table.select(~live), c) for c in layout.xy])
    _check_numbers(table.select(live), layout, pairs[live])
    unit = _coordinate_unit(table, layout, source, given, ledger)
    xy = _on_a_plane(table, layout, pairs, unit, given, ledger)
    placed = live & ~np.isnan(xy).any(axis=1)
    if not placed.any():
        raise refusal("no-trees", f"{table.name} has no live tree with values of {x} and {y}.")
    xy[~_near_the_trees(xy, placed)] = np.nan

    origin = _stated_crs(layout, source, given, ledger)
    is_relative = layout.is_polar or given.quadrat_size is not None
    if origin is None and given.crs is None and not is_relative:
        origin = _borrowed_crs(xy[placed], unit, window, ledger)
    if origin is None:
        return _in_plain_metres(xy, placed, unit, window, given, ledger)
    if given.unit or is_relative:
        raise refusal(
            "crs",
            f"The trees of {table.name} cannot be both in {origin.name} and in "
            f"{given.unit or 'distances from a centre or a corner'}.",
            {"For plain metres": {"crs": projection.LOCAL}},
        )
    # A CRS has its own unit.
    return _on_the_ground(xy / _metres_per_unit(unit), placed, origin, window, ledger)


def _near_the_trees(xy: Floats, placed: Mask) -> Mask:
    low, high = xy[placed].min(axis=0), xy[placed].max(axis=0)
    return (np.abs(xy - (low + high) / 2) <= 2 * (high - low).max()).all(axis=1)


def _stated_crs(
    layout: CensusColumns, source: OpenedFile, given: CoordinateOptions, ledger: Ledger
) -> CRS | None:
    """The CRS that the user gave, or else the file's own, or WGS 84 for degrees."""
    if given.crs is not None:
        return projection.parse_crs(given.crs)
    own: CRS | str | None = None
    if layout.xy == GEOMETRY:
        own = source.crs
    elif layout.in_degrees:
        own = projection.WGS84
    crs = projection.parse_crs(own)
    if layout.in_degrees:
        x, y = layout.xy
        ledger.notes.append(
            f'"{x}" and "{y}" were taken as WGS 84. {option_name("crs")} gives another.'
        )
    return crs


def _in_plain_metres(
    xy: Floats,
    placed: Mask,
    unit: str | None,
    window: Window | None,
    given: CoordinateOptions,
    ledger: Ledger,
) -> Positions:
    factor = _metres_per_unit(unit)
    if factor != 1:
        ledger.notes.append(f"Coordinates were converted from {unit} to metres.")
    polygon = window and _window_in_metres(window.polygon, xy[placed], factor, given, ledger)
    return Positions(xy, polygon, None)


def _on_the_ground(
    xy: Floats, placed: Mask, origin: CRS, window: Window | None, ledger: Ledger
) -> Positions:
    near = ~np.isnan(xy).any(axis=1)
    target = projection.metric_crs(origin, xy[placed], ledger.name)
    if target != origin:
        ledger.notes.append(
            f"Coordinates were converted from {origin.name} to metres on the ground."
        )
    if window and window.crs and projection.lacks_datum_shift(xy[placed], origin, window.crs):
        ledger.warn(
            "crs",
            f"No shift from {origin.name} to the window's {window.crs.name} is known, so the "
            "window could be a kilometre off. Give it in the trees' own CRS.",
        )
    xy[near] = projection.transform(xy[near], origin, target, ledger.name)
    return Positions(xy, _project_window(window, origin, target) if window else None, target)


def _check_numbers(table: Table, layout: CensusColumns, pairs: Floats) -> None:
    x, y = layout.xy
    faults = [
        (layout.xy[n], np.abs(pairs[:, n]) > _BEYOND_ANY_GRID, "not on Earth") for n in (0, 1)
    ]
    if layout.is_polar:
        faults += [
            (x, np.abs(pairs[:, 0]) > 400, "not a direction"),
            (y, pairs[:, 1] < 0, "negative"),
        ]
    for column, wrong, fault in faults:
        if len(rows := table.cells.index[wrong]):
            cause = f"{table.where(rows[0])}: {column} is {fault}."
            raise refusal("coordinates", cause, table.emptying(column, rows), rows, column)


def _on_a_plane(
    table: Table,
    layout: CensusColumns,
    pairs: Floats,
    unit: str | None,
    given: CoordinateOptions,
    ledger: Ledger,
) -> Floats:
    if layout.is_polar:
        (azimuth, distance), key = pairs.T, header_key(layout.xy[0])
        turn = ledger.decisions.decide("full_circle", lambda: _full_circle(key, azimuth))
        ledger.notes.append(
            f'"{layout.xy[0]}" runs clockwise from north, {turn:.4g} to the circle.'
        )
        angles = azimuth * (2 * np.pi / turn)
        # The tree at the centre has no direction.
        angles[distance == 0] = 0
        pairs = distance[:, np.newaxis] * np.column_stack([np.sin(angles), np.cos(angles)])
    xy = pairs * _metres_per_unit(unit)
    if given.quadrat_size is None:
        return xy
    return quadrats.across_the_plot(table, layout, xy, given.quadrat_size, given.window, ledger)


def _full_circle(key: str, azimuths: Floats) -> float:
    if ((azimuths > 360) & (azimuths <= 400)).sum() > max(TOLERATED_SHARE * len(azimuths), 1):
        return 400.0
    return next((t for name, t in _FULL_TURNS.items() if re.search(f"(?:{name})$", key)), 360.0)


def _window_in_metres(
    polygon: Region, xy: Floats, factor: float, given: CoordinateOptions, ledger: Ledger
) -> Region:
    """A window is in the trees' unit, unless only as metres it is the plot that they fill."""
    if factor == 1 or given.is_preset:
        return polygon
    scaled = shapely.transform(polygon, lambda corners: corners * factor)

    def is_filled() -> bool:
        sides = np.diff(np.reshape(polygon.bounds, (2, 2)), axis=0)
        is_spanned = (np.ptp(xy, axis=0) > 0.85 * sides).all()
        return bool(inside(polygon, xy).mean() > 0.95 and is_spanned and abs(np.log(factor)) > 1)

    if given.window and ledger.decisions.decide("window_in_metres", is_filled):
        ledger.notes.append("The window was taken to be in metres, as the trees then fill it.")
        return polygon
    ledger.notes.append("The window was taken to be in the same unit, and converted too.")
    return scaled


def _project_window(window: Window, source: CRS, target: CRS) -> Region:
    crs = window.crs or source
    if crs.is_geographic and not projection.could_be_degrees(
        shapely.get_coordinates(window.polygon)
    ):
        raise StemmapError(
            "The window is read as longitude and latitude, but it is far too large for a plot. "
            "Give its corners in degrees, or a GIS file that states its CRS."
        )
    return Window(window.polygon, crs).to_crs(target).polygon


def _metres_per_unit(unit: str | None) -> float:
    return _METRES.get(unit or "m") or float(str(unit))


def _coordinate_unit(
    table: Table,
    layout: CensusColumns,
    source: OpenedFile,
    given: CoordinateOptions,
    ledger: Ledger,
) -> str | None:
    """A unit's name, or its length in metres."""
    if stated := given.unit or source.unit:
        if unit := _unit_named(stated) or parse_header(f"x {stated}").unit:
            return unit
        if re.fullmatch(r"\d*\.?\d+", stated) and float(stated) > 0:
            return stated
        whose = option_name("coordinate_unit") if given.unit else f"The unit of {table.name}"
        raise StemmapError(
            f'{whose} has to be one of {listing(_METRES)}, or a length in metres, not "{stated}".'
        )
    columns = layout.xy[layout.is_polar :]
    units = {
        ledger.decisions.decide_for("units", c, partial(_detect_unit, table, layout, c))
        for c in columns
    }
    if len(units := units - {""}) > 1:
        cause = f"{table.name}: {listing(columns)} are in different units."
        ways = {f"If both are in {unit}": {"coordinate_unit": unit} for unit in sorted(units)}
        raise refusal("coordinate-unit", cause, ways)
    return units.pop().removesuffix(ASSUMED) if units else None


def _detect_unit(table: Table, layout: CensusColumns, column: str) -> str:
    if unit := _unit_named(re.split(r"[\W_]+", column.strip(" )]"))[-1]) or table.unit(column):
        return unit
    if has_unread_unit(column):
        cause = f'{table.name}: "{column}" is in a unit that is not read. Give its length in metres'
        raise refusal("coordinate-unit", f"{cause} with {option_name('coordinate_unit')}.")
    known = known_layout(table)
    has_own = any(table.unit(other) for other in layout.xy)
    return known[2] if known and layout.is_polar and not has_own else ""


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
        raise refusal(
            "crs",
            f"The coordinates in {ledger.name} look like degrees ({xy[0, 0]:g}, {xy[0, 1]:g}). Say "
            f"with {option_name('crs')} whether x and y are longitude and latitude, or metres. "
            "If they were rescaled, give their unit's length with "
            f"{option_name('coordinate_unit')}.",
            {"For degrees": {"crs": projection.WGS84}, "For metres": {"crs": projection.LOCAL}},
        )
    if window and window.crs:
        raise StemmapError(
            f"The window is in longitude and latitude, and the trees of {ledger.name} have no CRS. "
            f"Give theirs with {option_name('crs')}, "
            f"or {option_name('crs', projection.LOCAL)} if both are "
            "plain metres."
        )
    return None
