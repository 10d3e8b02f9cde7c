"""The edge rules: where in a window points may stand, and what lies beyond its boundary."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats
from stemmap.survey.design import Design
from stemmap.survey.index import NO_TILING, Tiling

_CORNER_SEGMENTS = 16


@dataclass(frozen=True)
class Ground:
    """Shapes are kept as WKB, since shapely's objects may not be shared between threads."""

    window_wkb: bytes
    region_wkb: bytes
    margin: float
    tiling: Tiling

    @classmethod
    def of(cls, window: shapely.Geometry, design: Design) -> "Ground":
        west, south, east, north = window.bounds
        tiling = NO_TILING
        if design.wraps:
            if not is_rectangle(window):
                raise StemmapError(
                    "The window is not a rectangle with sides along the axes, so the search cannot "
                    "go on over copies of the map. Give a search radius (--radius) or keep the "
                    "points away from the boundary (--buffer)."
                )
            tiling = Tiling(west, south, east - west, north - south)
        region = inner_region(window, design.margin)
        if region.area == 0:
            widest = shapely.maximum_inscribed_circle(window).length
            raise StemmapError(
                f"Points must stand {design.margin:g} m from the boundary, but no place in this "
                f"window of {east - west:.5g} × {north - south:.5g} m is more than {widest:.4g} m "
                "from it. Use a smaller radius or buffer."
            )
        return cls(window.wkb, region.wkb, design.margin, tiling)

    def region(self) -> shapely.Geometry:
        """Where points may stand."""
        return shapely.from_wkb(self.region_wkb)

    @cached_property
    def area(self) -> float:
        return float(shapely.from_wkb(self.window_wkb).area)

    @cached_property
    def boundary(self) -> Floats:
        return edges_of(shapely.from_wkb(self.window_wkb))


def is_rectangle(window: shapely.Geometry) -> bool:
    return math.isclose(window.area, window.envelope.area, rel_tol=1e-9)


def edges_of(shape: shapely.Geometry) -> Floats:
    """Every edge as (x, y, x, y), with the inside on its left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    corners = map(shapely.get_coordinates, rings)
    edges = np.concatenate([np.hstack([ring[:-1], ring[1:]]) for ring in corners])
    return edges[(edges[:, :2] != edges[:, 2:]).any(axis=1)]


def inner_region(window: shapely.Geometry, margin: float) -> shapely.Geometry:
    """The part of a window at least `margin` from its boundary."""
    if margin == 0:
        return window
    if is_rectangle(window):
        west, south, east, north = np.array(window.bounds) + margin * np.array([1, 1, -1, -1])
        has_room = west < east and south < north
        return shapely.box(west, south, east, north) if has_room else shapely.Polygon()
    # A negative buffer simplifies the boundary and cuts corners, leaving points too close to it.
    edges = edges_of(window)
    sides = shapely.buffer(shapely.linestrings(edges.reshape(-1, 2, 2)), margin, cap_style="flat")
    enclosing = margin / math.cos(math.pi / (4 * _CORNER_SEGMENTS))
    corners = shapely.buffer(shapely.points(edges[:, :2]), enclosing, quad_segs=_CORNER_SEGMENTS)
    parts = shapely.get_parts(window.difference(shapely.union_all([*sides, *corners])))
    return shapely.multipolygons(parts[shapely.area(parts) > 1e-9 * window.area])
