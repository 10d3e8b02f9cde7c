"""The edge rules: where in a window points may stand, and what lies beyond its boundary."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.survey.design import Design
from stemmap.survey.discs import areas_inside
from stemmap.survey.index import NO_TILING, Tiling

_CORNER_SEGMENTS = 16


@dataclass(frozen=True)
class Ground:
    """Shapes are kept as WKB, since shapely's objects may not be shared between threads."""

    window_wkb: bytes
    region_wkb: bytes
    setback: float
    tiling: Tiling

    @classmethod
    def of(cls, window: shapely.Geometry, design: Design) -> "Ground":
        west, south, east, north = window.bounds
        tiling = NO_TILING
        if design.wraps:
            if not is_rectangle(window):
                way_out = f"Give a search {option_name('radius')}, or keep"
                if design.wrap:
                    way_out = f"Leave out {option_name('wrap')}, and give a radius or keep"
                raise StemmapError(
                    "The window is not a rectangle, so the search cannot go on over copies of the "
                    f"map. {way_out} the points away from the boundary with "
                    f"{option_name('buffer')}."
                )
            tiling = Tiling(west, south, east - west, north - south)
        region = inner_region(window, design.setback)
        if region.area == 0:
            widest = shapely.maximum_inscribed_circle(window).length
            raise StemmapError(
                f"Points must stand {design.setback:g} m from the boundary, but no place in this "
                f"window of {east - west:.5g} × {north - south:.5g} m is more than {widest:.4g} m "
                "from it. Use a smaller radius or buffer."
            )
        return cls(window.wkb, region.wkb, design.setback, tiling)

    def region(self) -> shapely.Geometry:
        """Where points may stand."""
        return shapely.from_wkb(self.region_wkb)

    @cached_property
    def area(self) -> float:
        return float(shapely.from_wkb(self.window_wkb).area)

    def edge_bias(self, xy: Floats, radius: float) -> float:
        """The exact bias of counting the trees within a radius of points that keep off the edge.

        A tree is counted from as much of the points' region as lies within the radius of it.
        """
        edges, area = self._region_edges
        seen_from = areas_inside(np.ascontiguousarray(xy), float(radius), edges).mean()
        return float(seen_from / (math.pi * radius**2) * self.area / area - 1)

    @cached_property
    def _region_edges(self) -> tuple[Floats, float]:
        region = self.region()
        return edges_of(region), region.area

    @cached_property
    def boundary(self) -> Floats:
        return edges_of(shapely.from_wkb(self.window_wkb))


@dataclass(frozen=True, eq=False)
class AlignedWindow:
    """A rotation that aligns a rectangular window with the axes, so that it can be tiled."""

    window: shapely.Geometry
    rotation: Floats | None = None

    @classmethod
    def of(cls, window: shapely.Geometry, wraps: bool = True) -> "AlignedWindow":
        """Any other window stays as it is, and so does one that is not to be wrapped."""
        if not wraps or is_rectangle(window):
            return cls(window)
        envelope = shapely.oriented_envelope(window)
        if not math.isclose(window.area, envelope.area, rel_tol=1e-6):
            return cls(window)
        corners = shapely.get_coordinates(envelope)
        angle = math.remainder(math.atan2(*(corners[1] - corners[0])[::-1]), math.pi / 2)
        cosine, sine = math.cos(angle), math.sin(angle)
        rotation = np.array([[cosine, -sine], [sine, cosine]])
        return cls(shapely.multipoints(corners @ rotation).envelope, rotation)

    def inward(self, xy: Floats) -> Floats:
        return xy if self.rotation is None else xy @ self.rotation

    def outward(self, shape: shapely.Geometry) -> shapely.Geometry:
        turn = self.rotation
        return shape if turn is None else shapely.transform(shape, lambda xy: xy @ turn.T)


def is_rectangle(window: shapely.Geometry) -> bool:
    """Whether the window is a rectangle with its sides along the axes."""
    return math.isclose(window.area, window.envelope.area, rel_tol=1e-9)


def can_wrap(window: shapely.Geometry) -> bool:
    return is_rectangle(AlignedWindow.of(window).window)


def edges_of(shape: shapely.Geometry) -> Floats:
    """Every edge as (x, y, x, y), with the inside on its left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    corners = map(shapely.get_coordinates, rings)
    edges = np.concatenate([np.hstack([ring[:-1], ring[1:]]) for ring in corners])
    return edges[(edges[:, :2] != edges[:, 2:]).any(axis=1)]


def inner_region(window: shapely.Geometry, setback: float) -> shapely.Geometry:
    """The part of a window at least `setback` from its boundary."""
    if setback == 0:
        return window
    if is_rectangle(window):
        west, south, east, north = np.array(window.bounds) + setback * np.array([1, 1, -1, -1])
        has_room = west < east and south < north
        return shapely.box(west, south, east, north) if has_room else shapely.Polygon()
    # A negative buffer simplifies the boundary and cuts corners, leaving points too close to it.
    edges = edges_of(window)
    sides = shapely.buffer(shapely.linestrings(edges.reshape(-1, 2, 2)), setback, cap_style="flat")
    enclosing = setback / math.cos(math.pi / (4 * _CORNER_SEGMENTS))
    corners = shapely.buffer(shapely.points(edges[:, :2]), enclosing, quad_segs=_CORNER_SEGMENTS)
    parts = shapely.get_parts(window.difference(shapely.union_all([*sides, *corners])))
    return shapely.multipolygons(parts[shapely.area(parts) > 1e-9 * window.area])
