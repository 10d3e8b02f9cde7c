"""The searches of a fixed shape: the trees in a circle, and the first trees along a strip."""

import math

import numpy as np

from stemmap.base.compiled import inline_kernel, kernel
from stemmap.base.types import Floats, Integers
from stemmap.survey.index import MOST_LEVELS, Index, Tiling

# On copies of a nearly empty map, a strip can follow a lane between the trees almost for ever.
_MOST_STRETCHES = 1_000_000


def count_within(index: Index, tiling: Tiling, centres: Floats, radius: float) -> Integers:
    return _count(index, tiling, np.array(centres, dtype=float, order="C"), float(radius))


def along_strips(
    index: Index, tiling: Tiling, starts: Floats, bearings: Floats, width: float, depth: int
) -> Floats:
    """[rank, start]: how far along each strip its first trees stand; NaN if it has too few."""
    headings = np.stack([np.sin(bearings), np.cos(bearings)], axis=-1)
    starts = np.array(starts, dtype=float, order="C")
    lengths = _walk(index, tiling, starts, headings, width / 2, int(depth))
    return np.where(np.isinf(lengths), np.nan, lengths).T


@inline_kernel
def _tiles(low: float, high: float, edge: float, size: float) -> tuple[int, int]:
    """The range of the copies of the map that reach between two coordinates."""
    if size == 0:
        return 0, 1
    return math.ceil((low - edge) / size) - 1, math.floor((high - edge) / size) + 1


@kernel
def _count(index: Index, tiling: Tiling, centres: Floats, radius: float) -> Integers:
    xy, boxes, spans, _ = index
    counts, waiting = np.zeros(len(centres), np.int64), np.empty(MOST_LEVELS, np.int64)
    limit, first_leaf = radius * radius, len(boxes) // 2
    for m in range(len(centres)):
        px, py = centres[m, 0], centres[m, 1]
        for i in range(*_tiles(px - radius, px + radius, tiling.west, tiling.width)):
            for j in range(*_tiles(py - radius, py + radius, tiling.south, tiling.height)):
                x, y = px - i * tiling.width, py - j * tiling.height
                waiting[0], top = 0, 1
                while top:
                    top -= 1
                    node = waiting[top]
                    west, south = boxes[node, 0] - x, boxes[node, 1] - y
                    east, north = boxes[node, 2] - x, boxes[node, 3] - y
                    if max(west, -east, 0.0) ** 2 + max(south, -north, 0.0) ** 2 > limit:
                        continue
                    if max(-west, east) ** 2 + max(-south, north) ** 2 <= limit:
                        counts[m] += spans[node, 1] - spans[node, 0]
                    elif node < first_leaf:
                        waiting[top], waiting[top + 1] = 2 * node + 1, 2 * node + 2
                        top += 2
                    else:
                        for tree in range(spans[node, 0], spans[node, 1]):
                            counts[m] += (xy[tree, 0] - x) ** 2 + (xy[tree, 1] - y) ** 2 <= limit
    return counts


@inline_kernel
def _extent(
    boxes: Floats, node: int, x: float, y: float, ux: float, uy: float
) -> tuple[float, float]:
    """The least and the greatest distance of a box from (x, y) in the direction (ux, uy)."""
    west, east = ux * (boxes[node, 0] - x), ux * (boxes[node, 2] - x)
    south, north = uy * (boxes[node, 1] - y), uy * (boxes[node, 3] - y)
    return min(west, east) + min(south, north), max(west, east) + max(south, north)


@kernel
def _walk(
    index: Index,
    tiling: Tiling,
    starts: Floats,
    headings: Floats,
    half_width: float,
    depth: int,
) -> Floats:
    xy, boxes, spans, _ = index
    lengths, waiting = np.full((len(starts), depth), np.inf), np.empty(MOST_LEVELS, np.int64)
    last, first_leaf, wraps = depth - 1, len(boxes) // 2, tiling.width > 0
    stretch = np.inf
    if wraps:
        expected = depth * tiling.width * tiling.height / (2 * half_width * max(len(xy), 1))
        stretch = min(tiling.width, tiling.height, 2 * expected)
    for m in range(len(starts) if len(xy) else 0):
        px, py, ux, uy = starts[m, 0], starts[m, 1], headings[m, 0], headings[m, 1]
        begin = 0.0
        for _ in range(_MOST_STRETCHES if wraps else 1):
            end = begin + stretch
            low_x, high_x = px + min(begin * ux, end * ux), px + max(begin * ux, end * ux)
            low_y, high_y = py + min(begin * uy, end * uy), py + max(begin * uy, end * uy)
            rows = _tiles(low_y - half_width, high_y + half_width, tiling.south, tiling.height)
            columns = _tiles(low_x - half_width, high_x + half_width, tiling.west, tiling.width)
            for i in range(*columns):
                for j in range(*rows):
                    x, y = px - i * tiling.width, py - j * tiling.height
                    waiting[0], top = 0, 1
                    while top:
                        top -= 1
                        node = waiting[top]
                        near, far = _extent(boxes, node, x, y, ux, uy)
                        left, right = _extent(boxes, node, x, y, uy, -ux)
                        if far < begin or near >= min(end, lengths[m, last]):
                            continue
                        if left > half_width or right < -half_width:
                            continue
                        if node < first_leaf:
                            child = 2 * node + 1
                            one = _extent(boxes, child, x, y, ux, uy)[0]
                            swap = _extent(boxes, child + 1, x, y, ux, uy)[0] < one
                            waiting[top], waiting[top + 1] = child + 1 - swap, child + swap
                            top += 2
                            continue
                        for tree in range(spans[node, 0], spans[node, 1]):
                            dx, dy = xy[tree, 0] - x, xy[tree, 1] - y
                            along = ux * dx + uy * dy
                            inside = abs(uy * dx - ux * dy) <= half_width
                            if inside and begin <= along < min(end, lengths[m, last]):
                                rank = last
                                while rank > 0 and lengths[m, rank - 1] > along:
                                    lengths[m, rank] = lengths[m, rank - 1]
                                    rank -= 1
                                lengths[m, rank] = along
            if lengths[m, last] < np.inf:
                break
            begin = end
    return lengths
