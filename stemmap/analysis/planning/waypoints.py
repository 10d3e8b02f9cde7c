"""Where in a stand the points of a planned survey go."""

import math
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from stemmap.analysis.planning.goal import ENDLESS
from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.base.units import HECTARE
from stemmap.io.projection import WGS84, transform
from stemmap.io.windows import Window
from stemmap.survey.design import Design
from stemmap.survey.ground import Ground, inner_region
from stemmap.survey.placement import most_points, place_points

_LINES = 1000


def whereabouts(boundary: Window) -> str:
    """The area and any place on the globe, in which a wrong unit or swapped axes show.

    >>> whereabouts(Window(shapely.box(0, 0, 410, 300)))
    '12.3 ha'
    """
    ground = boundary.in_metres()
    hectares = ground.polygon.area / HECTARE
    area = f"{hectares:.3g} ha" if hectares < 100 else f"{hectares:,.0f} ha"
    if ground.crs is None or ground.crs.is_engineering:
        return area
    centre = shapely.get_coordinates(ground.polygon.centroid)
    [[east, north]] = transform(centre, ground.crs, CRS(WGS84), "the window")
    north_or_south = "S" if north < 0 else "N"
    east_or_west = "W" if east < 0 else "E"
    return f"{area}, centred on {abs(north):.2f}°{north_or_south} {abs(east):.2f}°{east_or_west}"


def points_region(boundary: Window, design: Design) -> shapely.Geometry:
    """In metres. A real stand has no copies to search over, so its shape is free."""
    return Ground.of(boundary.in_metres().polygon, Design(buffer=design.setback)).region()


def room_for_points(windows: Sequence[shapely.Geometry], designs: Sequence[Design]) -> int:
    """The most that the designs' transects hold on a map, and in a forest as straight lines."""
    design = max(designs, key=lambda design: design.setback)
    if design.transects is None:
        return ENDLESS
    mapped, *real = (inner_region(window, design.setback) for window in windows)
    lengths = [np.median([_length(chord) for chord in _chords(region)]) for region in real]
    rooms = [design.transects * (1 + int(length / (design.spacing or 0))) for length in lengths]
    return min([most_points(mapped, design), *rooms])


def waypoints(boundary: Window, design: Design, seed: int) -> gpd.GeoDataFrame:
    """Numbered in an order to walk them in, in the coordinates that the boundary came in."""
    region, rng = points_region(boundary, design), np.random.default_rng(seed)
    numbers = {"point": np.arange(1, design.points + 1)}
    if design.transect_numbers is not None:
        xy = _along_lines(region, design, rng)
        numbers["transect"] = np.array(design.transect_numbers) + 1
    else:
        if design.placement == "random":
            from pointpats.random import poisson

            xy = np.reshape(poisson(region, size=int(design.points), rng=rng), (-1, 2))
        else:
            [xy] = place_points(region, design, 1, rng)
        xy = xy[_walking_order(xy, region.area)]
    points = gpd.GeoDataFrame(numbers, geometry=shapely.points(xy), crs=boundary.in_metres().crs)
    return points if boundary.crs is None else points.to_crs(boundary.crs)


def _chords(region: shapely.Geometry) -> list[Floats]:
    """The ends of the longest stretch inside the region of many lines along its length."""
    corners = shapely.get_coordinates(shapely.oriented_envelope(region))
    across, along = sorted([corners[1] - corners[0], corners[3] - corners[0]], key=np.linalg.norm)
    starts = corners[0] + (np.arange(_LINES)[:, None] + 0.5) / _LINES * across
    inside = shapely.intersection(
        shapely.linestrings(np.stack([starts, starts + along], 1)), region
    )
    longest = [max(shapely.get_parts(line), key=shapely.length) for line in inside if line.length]
    ends = [shapely.get_coordinates(line)[[0, -1]] for line in longest]
    return [pair[np.argsort(pair @ along)] for pair in ends]


def _length(chord: Floats) -> float:
    return math.dist(*chord)


def _along_lines(region: shapely.Geometry, design: Design, rng: np.random.Generator) -> Floats:
    """Straight and parallel, one in each equal band of the ground, and walked to and fro."""
    counts, spacing = np.bincount(design.transect_numbers or []), design.spacing or 0
    chords = [chord for chord in _chords(region) if _length(chord) >= (counts.max() - 1) * spacing]
    if not chords:
        raise StemmapError(
            f"A transect of {counts.max()} points {spacing:g} m apart does not fit in the window. "
            f"Give a shorter {option_name('spacing')}."
        )
    ground = np.cumsum([_length(chord) for chord in chords])
    places = (np.arange(len(counts)) + rng.random(len(counts))) / len(counts) * ground[-1]
    lines = []
    for number, (count, place) in enumerate(zip(counts, places, strict=True)):
        chord = chords[np.searchsorted(ground, place)]
        start, end = chord
        if number % 2:
            start, end = end, start
        steps = np.arange(count) * spacing
        steps = steps + rng.uniform(0, _length(chord) - steps[-1])
        lines.append(start + steps[:, None] / _length(chord) * (end - start))
    return np.concatenate(lines)


def _walking_order(xy: Floats, area: float) -> np.ndarray:
    # Lanes √3 spacings wide give the shortest such walk through scattered points.
    lane = (xy[:, 1] - xy[:, 1].min()) // math.sqrt(3 * area / len(xy))
    return np.lexsort((np.where(lane % 2, -xy[:, 0], xy[:, 0]), lane))
