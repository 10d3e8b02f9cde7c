"""The trees and their window, in the same true metres."""

import re
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from stemmap.base.errors import StemmapError, holding_warnings, listing
from stemmap.base.recipe_format import ASSUMED
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Mask
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io import projection
from stemmap.io.census import quadrats
from stemmap.io.census.draft import TOLERATED_SHARE, Census
from stemmap.io.census.layouts import known_layout
from stemmap.io.headers import has_unread_unit, header_key, parse_header, unit_anywhere
from stemmap.io.r_data import GEOMETRY
from stemmap.io.windows import Window
from stemmap.io.words import DEGREES
from stemmap.maps.polygons import Region, inside

_BEYOND_ANY_GRID = 1e10
_OTHER_UNITS = {"dm": "dm|d[eé][cz]imet(?:er|re|ro)s?", "km": "km|kilomet(?:er|re|ro)s?"}
_METRES = METRES_PER_UNIT | {"dm": 0.1, "km": 1e3}
_FULL_TURNS = {"gon|grades?|grads|(?<!de)gr": 400.0, "(?<!g)rad|radians?": 2 * np.pi}


class Positions(NamedTuple):
    """Coordinates with NaN where there are none, and the window if one was given."""

    xy: Floats
    window: Region | None
    crs: CRS | None


def rough_positions(census: Census) -> Floats:
    """Good enough to tell plots apart, from rows that may never count."""
    pairs, unit = _loose_pairs(census), _coordinate_unit(census)
    pairs[np.abs(pairs) > _BEYOND_ANY_GRID] = np.nan
    # What is said and decided waits for the rows that do count.
    with holding_warnings():
        trial = replace(census, notes=[], decisions=deepcopy(census.decisions))
        return _on_a_plane(trial, pairs, unit)


def read_positions(census: Census, live: Mask) -> Positions:
    """Each row's position in metres. Only live rows decide the unit, the CRS and the extent."""
    window, unit = census.window or census.own_window, _coordinate_unit(census)
    pairs = np.empty((len(census), 2))
    pairs[live], pairs[~live] = _checked_pairs(census.part(live)), _loose_pairs(census.part(~live))
    xy = _on_a_plane(census, pairs, unit)
    placed = live & ~np.isnan(xy).any(axis=1)
    if not placed.any():
        x, y = census.columns("positions")
        raise census.refusal("no-trees", f"it has no live tree with values of {x} and {y}.")
    low, high = xy[placed].min(axis=0), xy[placed].max(axis=0)
    is_near = (np.abs(xy - (low + high) / 2) <= 2 * (high - low).max()).all(axis=1)
    xy[~is_near] = np.nan

    if crs := _crs_of_trees(census, xy[placed], unit, window):
        # A CRS has its own unit.
        return _on_the_ground(census, xy / _metres_per(unit), placed, crs, window)
    if _metres_per(unit) != 1:
        census.notes.append(f"Coordinates were converted from {unit} to metres.")
    polygon = window and _window_in_metres(census, window.polygon, xy[placed], _metres_per(unit))
    return Positions(xy, polygon, None)


def _loose_pairs(census: Census) -> Floats:
    return np.column_stack([census.loose_numbers(c) for c in census.columns("positions")])


def _checked_pairs(census: Census) -> Floats:
    x, y = census.columns("positions")
    pairs = np.column_stack([census.table.numbers(x), census.table.numbers(y)])
    is_far = np.abs(pairs) > _BEYOND_ANY_GRID
    faults = [(x, is_far[:, 0], "not on Earth"), (y, is_far[:, 1], "not on Earth")]
    if census.is_polar:
        faults.append((x, np.abs(pairs[:, 0]) > 400, "not a direction"))
        faults.append((y, pairs[:, 1] < 0, "negative"))
    for column, is_wrong, fault in faults:
        if len(rows := census.rows[is_wrong]):
            fixes = census.table.emptying(column, rows)
            raise census.refusal_at("coordinates", f"{column} is {fault}.", fixes, rows, column)
    return pairs


def _on_a_plane(census: Census, pairs: Floats, unit: str | None) -> Floats:
    if census.is_polar:
        (azimuth, distance), (column,) = pairs.T, census.columns("azimuth")
        turn = census.decisions.decide("full_circle", lambda: _full_circle(column, azimuth))
        census.notes.append(f'"{column}" runs clockwise from north, {turn:.4g} to the circle.')
        angles = azimuth * (2 * np.pi / turn)
        # The tree at the centre has no direction.
        angles[distance == 0] = 0
        pairs = distance[:, np.newaxis] * np.column_stack([np.sin(angles), np.cos(angles)])
    xy = pairs * _metres_per(unit)
    return quadrats.across_the_plot(census, xy) if "quadrat_size" in census.options else xy


def _full_circle(column: str, azimuths: Floats) -> float:
    if ((azimuths > 360) & (azimuths <= 400)).sum() > max(TOLERATED_SHARE * len(azimuths), 1):
        return 400.0
    key = header_key(column)
    return next((t for name, t in _FULL_TURNS.items() if re.search(f"(?:{name})$", key)), 360.0)


def _crs_of_trees(
    census: Census, xy: Floats, unit: str | None, window: Window | None
) -> CRS | None:
    """The user's, or else the file's own, WGS 84 for degrees, or the window's."""
    x, y = census.columns("positions")
    is_relative = census.is_polar or "quadrat_size" in census.options
    crs = census.own_crs if (x, y) == GEOMETRY else None
    if (header_key(x), header_key(y)) in DEGREES and "crs" not in census.options:
        crs = CRS(projection.WGS84)
        message = f'"{x}" and "{y}" were taken as WGS 84. {option_name("crs")} gives another.'
        census.notes.append(message)
    crs = projection.parse_crs(census.options.get("crs", crs))
    if crs is None and "crs" not in census.options and not is_relative:
        crs = _borrowed_crs(census, xy, unit, window)
    given_unit = census.options.get("coordinate_unit")
    if crs and (given_unit or is_relative):
        other = given_unit or "distances from a centre or a corner"
        cause = f"the trees cannot be both in {crs.name} and in {other}."
        raise census.refusal("crs", cause, {"For plain metres": {"crs": projection.LOCAL}})
    return crs


def _borrowed_crs(
    census: Census, xy: Floats, unit: str | None, window: Window | None
) -> CRS | None:
    """The window's CRS, for trees that have none, if it can be theirs."""
    in_degrees = unit is None and projection.looks_like_degrees(xy)
    if window and window.crs and window.crs.is_geographic == in_degrees:
        census.notes.append(f"The trees were taken to be in the window's CRS, {window.crs.name}.")
        return window.crs
    if in_degrees:
        cause = (
            f"the coordinates look like degrees ({xy[0, 0]:g}, {xy[0, 1]:g}). Say with "
            f"{option_name('crs')} whether x and y are longitude and latitude, or metres. If they "
            f"were rescaled, give their unit's length with {option_name('coordinate_unit')}."
        )
        fixes = {"For degrees": {"crs": projection.WGS84}, "For metres": {"crs": projection.LOCAL}}
        raise census.refusal("crs", cause, fixes)
    if window and window.crs:
        cause = (
            "the window is in longitude and latitude, and the trees have no CRS. Give theirs with "
            f"{option_name('crs')}, or {option_name('crs', projection.LOCAL)} if both are metres."
        )
        raise census.refusal("crs", cause)
    return None


def _on_the_ground(
    census: Census, xy: Floats, placed: Mask, origin: CRS, window: Window | None
) -> Positions:
    name, known = census.table.name, ~np.isnan(xy).any(axis=1)
    target = projection.metric_crs(origin, xy[placed], name)
    if target != origin:
        message = f"Coordinates were converted from {origin.name} to metres on the ground."
        census.notes.append(message)
    if window and window.crs and projection.lacks_datum_shift(xy[placed], origin, window.crs):
        census.warn(
            "crs",
            f"No shift from {origin.name} to the window's {window.crs.name} is known, so the "
            "window could be a kilometre off. Give it in the trees' own CRS.",
        )
    xy[known] = projection.transform(xy[known], origin, target, name)
    if window is None:
        return Positions(xy, None, target)
    crs, corners = window.crs or origin, shapely.get_coordinates(window.polygon)
    if crs.is_geographic and not projection.could_be_degrees(corners):
        raise StemmapError(
            "The window is read as longitude and latitude, but it is far too large for a plot. "
            "Give its corners in degrees, or a GIS file that states its CRS."
        )
    return Positions(xy, Window(window.polygon, crs).to_crs(target).polygon, target)


def _window_in_metres(census: Census, polygon: Region, xy: Floats, factor: float) -> Region:
    """A window is in the trees' unit, unless it is a preset's or only as metres they fill it."""
    if factor == 1 or (census.window and "window" not in census.options):
        return polygon

    def is_filled() -> bool:
        sides = np.diff(np.reshape(polygon.bounds, (2, 2)), axis=0)
        is_spanned = (np.ptp(xy, axis=0) > 0.85 * sides).all()
        return bool(inside(polygon, xy).mean() > 0.95 and is_spanned and abs(np.log(factor)) > 1)

    if census.window and census.decisions.decide("window_in_metres", is_filled):
        census.notes.append("The window was taken to be in metres, as the trees then fill it.")
        return polygon
    census.notes.append("The window was taken to be in the same unit, and converted too.")
    return shapely.transform(polygon, lambda corners: corners * factor)


def _metres_per(unit: str | None) -> float:
    return _METRES.get(unit or "m") or float(str(unit))


def _coordinate_unit(census: Census) -> str | None:
    """A unit's name, or its length in metres."""
    given = str(census.options.get("coordinate_unit", ""))
    if stated := given or census.own_unit:
        if unit := _other_unit(stated) or parse_header(f"x {stated}").unit:
            return unit
        if re.fullmatch(r"\d*\.?\d+", stated) and float(stated) > 0:
            return stated
        whose = option_name("coordinate_unit") if given else f"The unit of {census.table.name}"
        raise StemmapError(
            f'{whose} has to be one of {listing(_METRES)}, or a length in metres, not "{stated}".'
        )
    columns = census.columns("distance" if census.is_polar else "positions")
    decide = census.decisions.decide_for
    units = {decide("units", c, partial(_detect_unit, census, c)) for c in columns} - {""}
    if len(units) > 1:
        cause = f"{listing(columns)} are in different units."
        fixes = {f"If both are in {unit}": {"coordinate_unit": unit} for unit in sorted(units)}
        raise census.refusal("coordinate-unit", cause, fixes)
    return units.pop().removesuffix(ASSUMED) if units else None


def _detect_unit(census: Census, column: str) -> str:
    last_word = re.split(r"[\W_]+", column.strip(" )]"))[-1]
    if unit := _other_unit(last_word) or unit_anywhere(column):
        return unit
    if has_unread_unit(column):
        cause = f'"{column}" is in a unit that is not read. Give its length in metres with '
        raise census.refusal("coordinate-unit", f"{cause}{option_name('coordinate_unit')}.")
    known = known_layout(census.table)
    return known.distance_unit if known and census.is_polar else ""


def _other_unit(word: str) -> str | None:
    return next((u for u, forms in _OTHER_UNITS.items() if re.fullmatch(forms, word, re.I)), None)
