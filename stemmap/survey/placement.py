"""Where the points of a survey stand."""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely

from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.survey.design import Design
from stemmap.survey.ground import edges_of


def place_points(
    region: shapely.Geometry, design: Design, replicates: int, rng: np.random.Generator
) -> Floats:
    """[replicate, point, 2]: exactly so many points, each uniform over the region."""
    points = design.points
    if design.transects is not None:
        return _on_transects(region, design, replicates, rng)
    if design.placement == "random":
        across, up = rng.random((2, replicates, points))
    elif design.placement == "grid":
        across, up = _grid(region, points, replicates, rng)
    else:
        strata = rng.permuted(np.broadcast_to(np.arange(points), (2, replicates, points)), axis=-1)
        across, up = (strata + rng.random(strata.shape)) / points
    return spread_over(region, across, up)


def most_points(region: shapely.Geometry, design: Design) -> int:
    """As many as the design's transects hold if each spans the region."""
    assert design.transects is not None
    span = 2 * shapely.minimum_bounding_radius(region)
    return design.transects * (1 + int(span / (design.spacing or 0)))


def _on_transects(
    region: shapely.Geometry, design: Design, replicates: int, rng: np.random.Generator
) -> Floats:
    """Each has a random start and bearing.

    It rebounds from the region's bounding box and skips places outside the region. Unlike whole
    lines fitted inside, which shun the edge, that visits all ground equally often.
    """
    if design.points > most_points(region, design):
        raise StemmapError(
            f"{design.points} points {design.spacing:g} m apart on {design.transects} transects "
            f"do not fit in this window. Give more {option_name('transects')}, or fewer points."
        )
    lengths = np.bincount(design.transect_numbers or [])
    lines, longest = replicates * len(lengths), lengths.max()
    low, high = np.reshape(region.bounds, (2, 2))
    starts = spread_over(region, *rng.random((2, lines, 1)))
    bearings = rng.uniform(0, math.tau, (lines, 1))
    steps = (design.spacing or 0) * np.stack([np.sin(bearings), np.cos(bearings)], axis=-1)
    xy, short, walked = np.empty((lines, longest, 2)), np.arange(lines), longest
    shapely.prepare(region)
    while len(short):
        unfolded = starts[short] + steps[short] * np.arange(walked)[:, None]
        places = high - np.abs((unfolded - low) % (2 * (high - low)) - (high - low))
        inside = shapely.intersects_xy(region, places[..., 0], places[..., 1])
        first = np.argsort(~inside, axis=1, kind="stable")[:, :longest, None]
        xy[short] = np.take_along_axis(places, first, axis=1)
        short, walked = short[inside.sum(axis=1) < longest], 2 * walked
    return xy.reshape(replicates, len(lengths), longest, 2)[
        :, np.arange(longest) < lengths[:, None]
    ]


def _grid(
    region: shapely.Geometry, points: int, replicates: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Even steps along even rows from a random start; rows are staggered unless they divide n."""
    west, south, east, north = region.bounds
    square = min(max(math.sqrt(points * (north - south) / (east - west)), 1), points)
    near = range(math.ceil(square / 1.3), min(math.floor(square * 1.3), points) + 1)
    rows = min(
        near, key=lambda rows: (points % rows > 0, abs(rows - square)), default=round(square)
    )
    along, up = rng.random((2, replicates, 1))
    row, across = np.divmod((np.arange(points) + along) * rows / points, 1)
    return across, (row + up) / rows


def spread_over(region: shapely.Geometry, across: Floats, up: Floats) -> Floats:
    """Carry points from the unit square into a region, keeping equal areas equal.

    `across` is the share of the region's area west of a point, and `up` the share of the region's
    north-south slice below it, so a Latin hypercube or a grid stays one in any shape.
    """
    xs, spans = _slabs(region.wkb)
    heights = (spans[..., 1] - spans[..., 0]).sum(axis=2)
    areas = heights.mean(axis=0) * np.diff(xs)
    before = np.concatenate([[0], np.cumsum(areas)])
    target = across.ravel() * before[-1]
    slab = np.minimum(np.searchsorted(before, target, side="right") - 1, len(areas) - 1)
    share = np.clip((target - before[slab]) / areas[slab], 0, 1)
    # The slice's height is linear across a slab, so the area west of x is quadratic in it.
    west, east = heights[:, slab]
    root = west + np.sqrt(west**2 + share * (east**2 - west**2))
    part = share * (west + east) / np.where(root > 0, root, 1)

    pieces = spans[0, slab] + part[:, None, None] * (spans[1, slab] - spans[0, slab])
    above = np.cumsum(pieces[..., 1] - pieces[..., 0], axis=1)
    level = up.ravel() * above[:, -1]
    piece = (above < level[:, None]).sum(axis=1)
    each = np.arange(len(level))
    y = pieces[each, piece, 1] - (above[each, piece] - level)
    x = xs[slab] + part * (xs[slab + 1] - xs[slab])
    return np.stack([x, y], axis=-1).reshape(*across.shape, 2)


@lru_cache(maxsize=16)
def _slabs(region_wkb: bytes) -> tuple[Floats, Floats]:
    """Cut at the x of every corner, a region falls into slabs of trapezoids.

    Returns the cuts, and [west or east side, slab, trapezoid, bottom or top].
    """
    edges = edges_of(shapely.from_wkb(region_wkb))
    xs = np.unique(edges[:, 0])
    lows, highs = np.sort(edges[:, [0, 2]], axis=1).T
    slabs = []
    for west, east in pairwise(xs):
        x0, y0, x1, y1 = edges[(lows <= west) & (highs >= east)].T
        sides = y0 + (np.array([[west], [east]]) - x0) / (x1 - x0) * (y1 - y0)
        slabs.append(sides[:, np.argsort(sides.sum(axis=0))].reshape(2, -1, 2))
    spans = np.zeros((2, len(slabs), max(slab.shape[1] for slab in slabs), 2))
    for number, slab in enumerate(slabs):
        spans[:, number, : slab.shape[1]] = slab
    return xs, spans
