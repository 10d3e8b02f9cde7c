"""From any coordinate reference system to metres on the ground."""

from contextlib import suppress
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion
from pyproj.exceptions import CRSError, ProjError

from stemmap.base.errors import StemmapError
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.maps.polygons import Region

LOCAL = "local"
WGS84 = "EPSG:4326"

# UTM and national grids stay within this; Web Mercator, away from the equator, does not.
_AREA_DISTORTION = 0.005
# About 200 km. No stem map is that wide, so numbers that spread further are not degrees.
_WIDEST_IN_DEGREES = 2.0
# In metres, of GRS 80 and WGS 84. A named datum on these with no known shift needs none.
_MODERN_RADIUS = 6_378_137


def parse_crs(crs: Any) -> CRS | None:
    """A CRS from anything that pyproj takes, or None for plain metres."""
    if crs is None or (isinstance(crs, str) and crs.lower() == LOCAL):
        return None
    try:
        parsed = CRS.from_user_input(crs)
    except CRSError:
        parsed = None
    if parsed is None or not (parsed.is_geographic or parsed.is_projected or parsed.is_engineering):
        raise StemmapError(
            f'"{str(crs)[:60]}" is not a coordinate reference system for a map. '
            f"Give a code such as EPSG:32617, or {LOCAL} for plain metres."
        )
    return None if parsed.name.lower().startswith("undefined") else parsed.to_2d()


def looks_like_degrees(xy: Floats) -> bool:
    """Whether these would be finely measured longitudes and latitudes, or a plot under 2 m wide."""
    if not len(xy) or np.abs(np.median(xy, axis=0)).max() > 360:
        return False
    # Not the extremes, so that a few zeros or -999 for missing positions do not hide the rest.
    high, low = (
        np.quantile(xy, 0.9, axis=0, method="higher"),
        np.quantile(xy, 0.1, axis=0, method="lower"),
    )
    spread = (high - low).max()
    is_fine = not np.allclose(xy, xy.round(2), rtol=0, atol=1e-5)
    return bool(spread < _WIDEST_IN_DEGREES / 2 and (is_fine or 0 < spread < 0.05))


def metric_crs(crs: CRS, xy: Floats, name: str) -> CRS:
    """`crs` if its metres are true around these points, and otherwise one whose metres are."""
    if crs.is_engineering:
        return _with_axes_in_metres(crs)
    if crs.is_geographic:
        _check_degrees(xy, name)
    middle = np.quantile(xy, 0.5, axis=0, method="nearest")[np.newaxis]
    (longitude, latitude), *_ = transform(middle, crs, CRS(WGS84), name)
    if crs.is_projected and _is_true_to_scale(crs, longitude, latitude):
        return _with_axes_in_metres(crs)
    if lacks_datum_shift(middle, crs, CRS(WGS84)):
        centred = LambertAzimuthalEqualAreaConversion(round(latitude, 2), round(longitude, 2))
        return CRS(ProjectedCRS(centred, f"{crs.name}, equal-area", geodetic_crs=crs.geodetic_crs))
    return CRS(f"+proj=laea +lon_0={longitude:.2f} +lat_0={latitude:.2f} +datum=WGS84 +units=m")


def lacks_datum_shift(xy: Floats, source: CRS, target: CRS) -> bool:
    """Whether PROJ would take two datums for one, which can be a kilometre wrong."""
    if not (source.ellipsoid and target.ellipsoid) or all(map(_is_geocentric, (source, target))):
        return False
    transformer = Transformer.from_crs(source, target, always_xy=True)
    transformer.transform(*xy[0])
    # Where there are several candidates, the one taken depends on the place.
    with suppress(ProjError):
        transformer = transformer.get_last_used_operation()
    return "ballpark" in transformer.description.lower()


def _is_geocentric(crs: CRS) -> bool:
    """An ellipsoid alone does not show it: the Greek Grid is on GRS 80, and 325 m off."""
    if not (crs.ellipsoid and crs.datum) or round(crs.ellipsoid.semi_major_metre) != _MODERN_RADIUS:
        return False
    is_named = not crs.datum.name.lower().startswith(("unknown", "not specified"))
    return is_named or "WGS" in crs.ellipsoid.name


def _is_true_to_scale(crs: CRS, longitude: float, latitude: float) -> bool:
    """Whether steps of 100 m in four directions on the ground are that long on the map."""
    headings = np.array([0.0, 45.0, 90.0, 135.0])
    origin = np.full(4, longitude), np.full(4, latitude)
    ends = np.column_stack(Geod(ellps="WGS84").fwd(*origin, headings, np.full(4, 100.0))[:2])
    mapped = transform(np.vstack([[longitude, latitude], ends]), CRS(WGS84), crs, crs.name)
    lengths = np.hypot(*(mapped[1:] - mapped[0]).T) * crs.axis_info[0].unit_conversion_factor
    return bool(np.abs((lengths / 100) ** 2 - 1).max() <= _AREA_DISTORTION)


def _with_axes_in_metres(crs: CRS) -> CRS:
    if crs.axis_info[0].unit_conversion_factor == 1:
        return crs
    definition = (crs.source_crs if crs.is_bound and crs.source_crs else crs).to_json_dict()
    definition.pop("id", None)
    definition["name"] += ", in metres"
    for axis in definition["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    return CRS.from_json_dict(definition)


def could_be_degrees(xy: Floats) -> bool:
    longitude, latitude = xy.T
    # The second span is that of a plot which lies across the date line.
    span = max(min(np.ptp(longitude), np.ptp(longitude % 360)), np.ptp(latitude))
    in_range = np.abs(latitude).max() <= 90 and np.abs(longitude).max() <= 360
    return bool(in_range and span <= _WIDEST_IN_DEGREES)


def _check_degrees(xy: Floats, name: str) -> None:
    if not could_be_degrees(xy):
        longitude, latitude = xy.T
        raise refusal(
            "crs",
            f"{name} should hold the longitudes and latitudes of one plot, but they run from "
            f"{longitude.min():g} to {longitude.max():g} and from {latitude.min():g} to "
            f"{latitude.max():g}. Name swapped columns with {option_name('column')}, and "
            f"leave out stray points with {option_name('skip_rows')}. If these are not degrees, "
            f"give their {option_name('crs')}.",
            {"For plain metres": {"crs": LOCAL}},
        )


def transform(xy: Floats, source: CRS, target: CRS, name: str) -> Floats:
    if source == target:
        return xy
    if source.is_engineering and target.is_engineering:
        factors = [crs.axis_info[0].unit_conversion_factor for crs in (source, target)]
        return xy * factors[0] / factors[1]
    try:
        transformer = Transformer.from_crs(source, target, always_xy=True)
        moved = transformer.transform(xy[:, 0], xy[:, 1], errcheck=True)
    except ProjError:
        raise StemmapError(
            f"The coordinates of {name} make no sense in {source.name}. Check its CRS."
        ) from None
    return np.column_stack(moved)


def transform_polygon(polygon: Region, source: CRS, target: CRS, name: str) -> Region:
    return shapely.transform(polygon, lambda xy: transform(xy, source, target, name))
