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
        *index,
        tiling,
        np.array(origins, dtype=float, order="C"),
        _sector_edges(sectors),
        np.inf if radius is None else math.nextafter(float(radius) ** 2, np.inf),
        np.empty((len(origins), 0), np.int64) if skip is None else np.array(skip, order="C"),
        np.empty((0, 2)) if facing is None else np.array(facing, dtype=float, order="C"),
        *found,
    )
    return found


def positions(index: Index, tiling: Tiling, identities: Integers) -> Floats:
    """Where found trees stand, on whichever copy of the map; NaN for no tree."""
    tile, row = np.divmod(identities, _TREES)
    across, up = np.divmod(tile + _TILES // 2, _TILES)
    shift = np.stack([across * tiling.width, (up - _TILES // 2) * tiling.height], axis=-1)
    return np.where((identities == NOBODY)[..., None], np.nan, index.xy[row] + shift)


def _sector_edges(sectors: int) -> Floats:
    """Each sector's first edge, and the end of the last, on the scale that `_sector` uses."""
    quadrant, within = np.divmod(4 * np.arange(sectors), sectors)
    sine, cosine = np.sin(within / sectors * np.pi / 2), np.cos(within / sectors * np.pi / 2)
    # Rounded so that a diagonal, on which gridded trees really stand, is exactly 0.5.
    return np.append(quadrant + np.round(sine / (sine + cosine), 14), np.inf)


@inline_kernel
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


@inline_kernel
def _gap(boxes: Floats, node: int, x: float, y: float) -> float:
    dx = max(boxes[node, 0] - x, x - boxes[node, 2], 0.0)
    dy = max(boxes[node, 1] - y, y - boxes[node, 3], 0.0)
    return dx * dx + dy * dy


@inline_kernel
def _outer_corners(
    west: float, south: float, east: float, north: float
) -> tuple[float, float, float, float]:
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
    xy: Floats,
    boxes: Floats,
    spans: Integers,
    tiling: Tiling,
    origins: Floats,
    edges: Floats,
    limit: float,
    skip: Integers,
    facing: Floats,
    distances: Floats,
    identities: Integers,
) -> None:
    # One function, because arrays passed between kernels cost as much as a whole search.
    depth, _, sectors = distances.shape
    last, first_leaf = depth - 1, len(boxes) // 2
    best, who = np.empty((sectors, depth)), np.empty((sectors, depth), np.int64)
    waiting, gaps = np.empty(MOST_LEVELS, np.int64), np.empty(MOST_LEVELS)
    wraps, faces, identify = tiling.width > 0, len(facing) > 0, len(identities) > 0
    for m in range(len(origins)):
        px, py = origins[m, 0], origins[m, 1]
        fx, fy = (facing[m, 0], facing[m, 1]) if faces else (0.0, 0.0)
        for s in range(sectors):
            for rank in range(depth):
                best[s, rank], who[s, rank] = limit, NOBODY
        # Squared distances beyond which no sector, and within which every sector, wants a tree.
        widest = narrowest = limit
        searching = len(xy) > 0 and not np.isnan(px)
        left = low = 0
        if wraps and searching:
            left = math.floor((px - tiling.west) / tiling.width)
            low = math.floor((py - tiling.south) / tiling.height)
        # The copies searched so far, and the strip of them to search now.
        right, high = left, low
        i0, i1, j0, j1 = left, right, low, high
        i, j = i0, j0
        while searching:
            x, y = px - i * tiling.width, py - j * tiling.height
            tile = (i * _TILES + j) * _TREES
            waiting[0], gaps[0], top = 0, _gap(boxes, 0, x, y), 1
            while top:
                top -= 1
                node, gap = waiting[top], gaps[top]
                if gap >= widest:
                    continue
                if faces or (gap >= narrowest and gap > 0):
                    west, south = boxes[node, 0] - x, boxes[node, 1] - y
                    east, north = boxes[node, 2] - x, boxes[node, 3] - y
                    if max(fx * west, fx * east) + max(fy * south, fy * north) < 0:
                        continue
                    if gap >= narrowest and gap > 0:
                        ax, ay, bx, by = _outer_corners(west, south, east, north)
                        s, final = _sector(ax, ay, edges), _sector(bx, by, edges)
                        while s != final and gap >= best[s, last]:
                            s = s + 1 if s + 1 < sectors else 0
                        if gap >= best[s, last]:
                            continue
                if node < first_leaf:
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
                    s = _sector(dx, dy, edges) if sectors <= 4 or squared < widest else 0
                    if squared >= best[s, last] or (faces and dx * fx + dy * fy < 0):
                        continue
                    skipped = False
                    for other_tree in range(skip.shape[1]):
                        skipped |= skip[m, other_tree] == tile + tree
                    if skipped:
                        continue
                    rank = last
                    while rank > 0 and best[s, rank - 1] > squared:
                        best[s, rank], who[s, rank] = best[s, rank - 1], who[s, rank - 1]
                        rank -= 1
                    best[s, rank], who[s, rank] = squared, tile + tree
                widest = narrowest = best[0, last]
                for s in range(1, sectors):
                    widest, narrowest = max(widest, best[s, last]), min(narrowest, best[s, last])
            if i < i1 or j < j1:
                i, j = i + (i < i1), j + (j < j1)
                continue
            if not wraps:
                break
            to_west, to_south = px - tiling.west, py - tiling.south
            to_left, to_right = to_west - left * tiling.width, (right + 1) * tiling.width - to_west
            to_low, to_high = to_south - low * tiling.height, (high + 1) * tiling.height - to_south
            closest = min(to_left, to_right, to_low, to_high)
            searching = max(closest, 0.0) ** 2 < widest
            if closest in (to_left, to_right):
                i0 = i1 = left - 1 if closest == to_left else right + 1
                j0, j1, left, right = low, high, min(left, i0), max(right, i0)
            else:
                j0 = j1 = low - 1 if closest == to_low else high + 1
                i0, i1, low, high = left, right, min(low, j0), max(high, j0)
            i, j = i0, j0
        for s in range(sectors):
            for rank in range(depth):
                squared = best[s, rank]
                distances[rank, m, s] = math.sqrt(squared) if squared < limit else np.inf
                if identify:
                    identities[rank, m, s] = who[s, rank]
