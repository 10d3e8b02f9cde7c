"""The search for the nearest trees in each sector around many points.

Sectors are numbered clockwise from north and each holds its first edge. A tree on the point itself
is in sector 0, and one exactly at the radius is found.
"""

import math
from typing import NamedTuple

import numpy as np

from stemmap.base.compiled import inline_kernel, kernel
from stemmap.base.types import Floats, Integers
from stemmap.survey.index import MOST_LEVELS, NO_TILING, Index, Tiling

# A tree's identity is its row in the index and the column and row of its copy of the map.
_TREES, _TILES = 2**27, 2**18
NOBODY = -(2**63)

Box = tuple[float, float, float, float]
# Copies of the map: the first and last column, and the first and last row.
Copies = tuple[int, int, int, int]


class Found(NamedTuple):
    distances: Floats  # [rank, origin, sector], infinite where no tree was found
    identities: Integers  # the same shape, if they were asked for


def nearest(
    index: Index,
    origins: Floats,
    depth: int,
    *,
    sectors: int = 1,
    radius: float | None = None,
    tiling: Tiling = NO_TILING,
    skip: Integers | None = None,
    facing: Floats | None = None,
    identify: bool = False,
) -> Found:
    """The `depth` nearest trees in each sector around each origin.

    `skip` is [origin, any]: identities left out of that origin's search. `facing` is [origin, 2]:
    a direction, behind which trees are left out.
    """
    shape = (depth, len(origins), sectors)
    found = Found(np.empty(shape), np.empty(shape if identify else (0, 0, 0), np.int64))
    _search(
        index,
        tiling,
        np.array(origins, dtype=float, order="C"),
        _sector_edges(sectors),
        _limit(radius),
        np.empty((len(origins), 0), np.int64) if skip is None else np.array(skip, order="C"),
        np.empty((0, 2)) if facing is None else np.array(facing, dtype=float, order="C"),
        found,
    )
    return found


def sweep(
    index: Index, origins: Floats, depth: int, sectors: int, radius: float
) -> tuple[Floats, Integers]:
    """The distances that `nearest` gives within a radius, and the count of trees in each circle.

    It looks at every tree in every circle, which is faster unless a circle holds hundreds.
    """
    distances, counts = np.empty((depth, len(origins), sectors)), np.empty(len(origins), np.int64)
    origins = np.array(origins, dtype=float, order="C")
    _sweep(index.xy, origins, _sector_edges(sectors), _limit(radius), distances, counts)
    return distances, counts


def _limit(radius: float | None) -> float:
    """The least squared distance that is too far."""
    return np.inf if radius is None else math.nextafter(float(radius) * float(radius), np.inf)


def positions(index: Index, tiling: Tiling, identities: Integers) -> Floats:
    """Where found trees stand, on whichever copy of the map; NaN for no tree."""
    tile, row = np.divmod(identities, _TREES)
    across, up = np.divmod(tile + _TILES // 2, _TILES)
    shift = np.stack([across * tiling.width, (up - _TILES // 2) * tiling.height], axis=-1)
    return np.where((identities == NOBODY)[..., None], np.nan, index.xy[row] + shift)


def on_the_map(identities: Integers) -> Integers:
    """The same trees on the map itself, where shared positions are equal without rounding."""
    return np.where(identities == NOBODY, NOBODY, identities % _TREES)


def _sector_edges(sectors: int) -> Floats:
    """Each sector's first edge, and the end of the last, on the scale that `_sector` uses."""
    quadrant, within = np.divmod(4 * np.arange(sectors), sectors)
    sine, cosine = np.sin(within / sectors * np.pi / 2), np.cos(within / sectors * np.pi / 2)
    # Rounded so that a diagonal, on which gridded trees really stand, is exactly 0.5.
    return np.append(quadrant + np.round(sine / (sine + cosine), 14), np.inf)


@kernel
def _sector(dx: float, dy: float, edges: Floats) -> int:
    sectors = len(edges) - 1
    if sectors == 1:
        return 0
    western = (dx < 0) | ((dx == 0) & (dy < 0))
    odd = ((dx > 0) & (dy <= 0)) | ((dx < 0) & (dy >= 0))
    quadrant = 2 * western + odd
    if sectors == 4 or (dx == 0 and dy == 0):
        return quadrant
    # This rises with the bearing, from 0 to 4, and needs no arc tangent.
    turn = quadrant + abs(dy if odd else dx) / (abs(dx) + abs(dy))
    sector = min(int(turn * sectors / 4), sectors - 1)
    while turn < edges[sector]:
        sector -= 1
    while turn >= edges[sector + 1]:
        sector += 1
    return sector


@kernel
def _gap(boxes: Floats, node: int, x: float, y: float) -> float:
    dx = max(boxes[node, 0] - x, x - boxes[node, 2], 0.0)
    dy = max(boxes[node, 1] - y, y - boxes[node, 3], 0.0)
    return dx * dx + dy * dy


@kernel
def _outer_corners(west: float, south: float, east: float, north: float) -> Box:
    """The first and last corner, clockwise, of a box that does not hold the origin."""
    if west > 0:
        return (west if north > 0 else east), north, (west if south < 0 else east), south
    if east < 0:
        return (east if south < 0 else west), south, (east if north > 0 else west), north
    if south > 0:
        return west, south, east, south
    return east, north, west, north


@kernel
def _search(
    index: Index,
    tiling: Tiling,
    origins: Floats,
    edges: Floats,
    limit: float,
    skip: Integers,
    facing: Floats,
    found: Found,
) -> None:
    depth, _, sectors = found.distances.shape
    best, who = np.empty((sectors, depth)), np.empty((sectors, depth), np.int64)
    stack = np.empty(MOST_LEVELS, np.int64), np.empty(MOST_LEVELS)
    for m in range(len(origins)):
        px, py = origins[m, 0], origins[m, 1]
        ahead = (facing[m, 0], facing[m, 1]) if len(facing) else (0.0, 0.0)
        best[:], who[:] = limit, NOBODY
        searching = len(index.xy) > 0 and not np.isnan(px)
        i = j = 0
        if tiling.width > 0 and searching:
            i = math.floor((px - tiling.west) / tiling.width)
            j = math.floor((py - tiling.south) / tiling.height)
        searched = strip = (i, i, j, j)
        while searching:
            for i in range(strip[0], strip[1] + 1):
                for j in range(strip[2], strip[3] + 1):
                    x, y = px - i * tiling.width, py - j * tiling.height
                    copy = (i * _TILES + j) * _TREES
                    _search_copy(index, copy, x, y, ahead, edges, skip, m, best, who, stack)
            searched, strip, gap = _next_strip(tiling, px, py, searched)
            searching = tiling.width > 0 and gap < _bounds(best)[1]
        for s in range(sectors):
            for rank in range(depth):
                found.distances[rank, m, s] = _distance(best[s, rank], limit)
                if len(found.identities):
                    found.identities[rank, m, s] = who[s, rank]


@inline_kernel
def _search_copy(
    index: Index,
    copy: int,
    x: float,
    y: float,
    ahead: tuple[float, float],
    edges: Floats,
    skip: Integers,
    origin: int,
    best: Floats,
    who: Integers,
    stack: tuple[Integers, Floats],
) -> None:
    """Improve `best`, the squared distances by sector and rank, with one copy of the map."""
    xy, boxes, spans, _ = index
    waiting, gaps = stack
    last, (fx, fy) = best.shape[1] - 1, ahead
    faces = fx != 0 or fy != 0
    narrowest, widest = _bounds(best)
    waiting[0], gaps[0], top = 0, _gap(boxes, 0, x, y), 1
    while top:
        top -= 1
        node, gap = waiting[top], gaps[top]
        if gap >= widest:
            continue
        box = boxes[node, 0] - x, boxes[node, 1] - y, boxes[node, 2] - x, boxes[node, 3] - y
        if faces and max(fx * box[0], fx * box[2]) + max(fy * box[1], fy * box[3]) < 0:
            continue
        if gap >= narrowest and gap > 0 and not _any_sector_wants(box, gap, edges, best):
            continue
        if node < len(boxes) // 2:
            child = 2 * node + 1
            one, other = _gap(boxes, child, x, y), _gap(boxes, child + 1, x, y)
            swap = other < one
            waiting[top], gaps[top] = child + 1 - swap, max(one, other)
            top += max(one, other) < widest
            waiting[top], gaps[top] = child + swap, min(one, other)
            top += 1
            continue
        for tree in range(spans[node, 0], spans[node, 1]):
            dx, dy = xy[tree, 0] - x, xy[tree, 1] - y
            squared = dx * dx + dy * dy
            s = _sector(dx, dy, edges) if len(best) <= 4 or squared < widest else 0
            if squared >= best[s, last] or (faces and dx * fx + dy * fy < 0):
                continue
            skipped = False
            for place in range(skip.shape[1]):
                skipped |= skip[origin, place] == copy + tree
            if not skipped:
                rank = last
                while rank > 0 and best[s, rank - 1] > squared:
                    best[s, rank], who[s, rank] = best[s, rank - 1], who[s, rank - 1]
                    rank -= 1
                best[s, rank], who[s, rank] = squared, copy + tree
        narrowest, widest = _bounds(best)


@kernel
def _bounds(best: Floats) -> tuple[float, float]:
    """The squared distances within which every sector, and beyond which none, wants a tree."""
    narrowest = widest = best[0, -1]
    for s in range(1, len(best)):
        narrowest, widest = min(narrowest, best[s, -1]), max(widest, best[s, -1])
    return narrowest, widest


@inline_kernel
def _any_sector_wants(box: Box, gap: float, edges: Floats, best: Floats) -> bool:
    ax, ay, bx, by = _outer_corners(box[0], box[1], box[2], box[3])
    s, final = _sector(ax, ay, edges), _sector(bx, by, edges)
    while s != final and gap >= best[s, -1]:
        s = s + 1 if s + 1 < len(best) else 0
    return gap < best[s, -1]


@kernel
def _next_strip(
    tiling: Tiling, x: float, y: float, searched: Copies
) -> tuple[Copies, Copies, float]:
    """Widen the searched copies on their nearest side: the new range, its strip, and its gap²."""
    left, right, low, high = searched
    x, y = x - tiling.west, y - tiling.south
    to_left, to_right = x - left * tiling.width, (right + 1) * tiling.width - x
    to_low, to_high = y - low * tiling.height, (high + 1) * tiling.height - y
    closest = min(to_left, to_right, to_low, to_high)
    gap = max(closest, 0.0) ** 2
    if closest == to_left:
        return (left - 1, right, low, high), (left - 1, left - 1, low, high), gap
    if closest == to_right:
        return (left, right + 1, low, high), (right + 1, right + 1, low, high), gap
    if closest == to_low:
        return (left, right, low - 1, high), (left, right, low - 1, low - 1), gap
    return (left, right, low, high + 1), (left, right, high + 1, high + 1), gap


@kernel
def _distance(squared: float, limit: float) -> float:
    return math.sqrt(squared) if squared < limit else np.inf


@kernel
def _sweep(
    xy: Floats, origins: Floats, edges: Floats, limit: float, distances: Floats, counts: Integers
) -> None:
    """Offer each tree to the origins around it, which are sorted into rows of narrow cells."""
    depth, size, sectors = distances.shape
    reach = math.sqrt(limit) * (1 + 1e-9)
    west, south = origins[:, 0].min(), origins[:, 1].min()
    width, height = origins[:, 0].max() - west, origins[:, 1].max() - south
    # No more cells than origins, however small the radius.
    tall = max(reach / 2, height / math.sqrt(size))
    wide = max(reach / 8, width / math.sqrt(size))
    rows, columns = int(height / tall) + 1, int(width / wide) + 1
    cells, starts = np.empty(size, np.int64), np.zeros(rows * columns + 2, np.int64)
    for m in range(size):
        cells[m] = int((origins[m, 1] - south) / tall) * columns + int(
            (origins[m, 0] - west) / wide
        )
        starts[cells[m] + 2] += 1
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    places, xs, ys = np.empty(size, np.int64), np.empty(size), np.empty(size)
    for m in range(size):
        places[m] = starts[cells[m] + 1]
        starts[cells[m] + 1] += 1
        xs[places[m]], ys[places[m]] = origins[m, 0], origins[m, 1]

    best, inside = np.full((size, sectors, depth), limit), np.zeros(size, np.int64)
    for tree in range(len(xy)):
        x, y = xy[tree, 0], xy[tree, 1]
        first = min(max(math.floor((x - west - reach) / wide), 0), columns)
        end = max(min(math.floor((x - west + reach) / wide) + 1, columns), first)
        lowest = max(math.floor((y - south - reach) / tall), 0)
        for row in range(lowest, min(math.floor((y - south + reach) / tall) + 1, rows)):
            for place in range(starts[row * columns + first], starts[row * columns + end]):
                dx, dy = x - xs[place], y - ys[place]
                squared, s = dx * dx + dy * dy, _sector(dx, dy, edges)
                inside[place] += squared < limit
                for rank in range(depth):
                    held = best[place, s, rank]
                    best[place, s, rank], squared = min(held, squared), max(held, squared)
    for m in range(size):
        counts[m] = inside[places[m]]
        for s in range(sectors):
            for rank in range(depth):
                distances[rank, m, s] = _distance(best[places[m], s, rank], limit)
