"""The searches of a fixed shape: the trees in circles, and the first trees along a strip."""

import math

import numpy as np

from stemmap.base.compiled import inline_kernel, kernel
from stemmap.base.types import Floats, Integers
from stemmap.survey.index import MOST_LEVELS, Index, Tiling

# On copies of a nearly empty map, a strip can follow a lane between the trees almost for ever.
_MOST_STRETCHES = 1_000_000
# Lists have room for this many trees at first, and are made again if one needs more.
_USUAL_LIST = 40
# So many trees are tested against a strip at once, and those in it noted as the bits of a number.
_TESTED_TOGETHER = 63
# The place of a single bit, by its remainder: no two of them leave the same after division by 67.
_BIT_PLACES = np.zeros(67, np.int64)
_BIT_PLACES[2 ** np.arange(_TESTED_TOGETHER) % 67] = np.arange(_TESTED_TOGETHER)


def count_within(index: Index, tiling: Tiling, centres: Floats, radius: float) -> Integers:
    return _count(index, tiling, np.array(centres, dtype=float, order="C"), float(radius))


def list_within(
    index: Index, tiling: Tiling, centres: Floats, reaches: Floats
) -> tuple[Integers, Floats]:
    """The rows and distances of the trees that stand within their own reach of each centre.

    Both are [centre, tree], filled up with −1 and NaN. `reaches` has one for each row of the map.
    """
    centres, reaches = np.array(centres, dtype=float, order="C"), reaches[index.rows].astype(float)
    room = _USUAL_LIST
    while True:
        rows, distances = np.full((len(centres), room), -1), np.full((len(centres), room), np.nan)
        longest = _list(index, tiling, centres, reaches, rows, distances)
        if longest <= room:
            return rows[:, : max(longest, 1)], distances[:, : max(longest, 1)]
        room = longest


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


@kernel
def _longest_reaches(spans: Integers, reaches: Floats) -> Floats:
    """Among the trees of each node of the index."""
    longest = np.zeros(len(spans))
    for node in range(len(spans) - 1, -1, -1):
        if node < len(spans) // 2:
            longest[node] = max(longest[2 * node + 1], longest[2 * node + 2])
        else:
            for tree in range(spans[node, 0], spans[node, 1]):
                longest[node] = max(longest[node], reaches[tree])
    return longest


@kernel
def _list(
    index: Index,
    tiling: Tiling,
    centres: Floats,
    reaches: Floats,
    rows: Integers,
    distances: Floats,
) -> int:
    """Fill `rows` and `distances` as far as they have room, and return the room needed."""
    xy, boxes, spans, rows_on_map = index
    longest, waiting = _longest_reaches(spans, reaches), np.empty(MOST_LEVELS, np.int64)
    radius, first_leaf, most = longest[0], len(boxes) // 2, 0
    for m in range(len(centres)):
        px, py, count = centres[m, 0], centres[m, 1], 0
        for i in range(*_tiles(px - radius, px + radius, tiling.west, tiling.width)):
            for j in range(*_tiles(py - radius, py + radius, tiling.south, tiling.height)):
                x, y = px - i * tiling.width, py - j * tiling.height
                waiting[0], top = 0, 1
                while top:
                    top -= 1
                    node = waiting[top]
                    across = max(boxes[node, 0] - x, x - boxes[node, 2], 0.0)
                    up = max(boxes[node, 1] - y, y - boxes[node, 3], 0.0)
                    if across**2 + up**2 > longest[node] ** 2:
                        continue
                    if node < first_leaf:
                        waiting[top], waiting[top + 1] = 2 * node + 1, 2 * node + 2
                        top += 2
                        continue
                    for tree in range(spans[node, 0], spans[node, 1]):
                        squared = (xy[tree, 0] - x) ** 2 + (xy[tree, 1] - y) ** 2
                        if squared <= reaches[tree] ** 2:
                            if count < rows.shape[1]:
                                rows[m, count] = rows_on_map[tree]
                                distances[m, count] = math.sqrt(squared)
                            count += 1
        most = max(most, count)
    return most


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
    """Each strip crosses the copies of the map a row or column at a time, as it is heading."""
    xy, boxes, spans, _ = index
    xs, ys = xy[:, 0].copy(), xy[:, 1].copy()
    lengths, waiting = np.full((len(starts), depth), np.inf), np.empty(MOST_LEVELS, np.int64)
    last, wraps = depth - 1, tiling.width > 0
    for m in range(len(starts) if len(xy) else 0):
        px, py, ux, uy = starts[m, 0], starts[m, 1], headings[m, 0], headings[m, 1]
        # Axis a is the one along which the strip crosses copies the faster, and b the other.
        a = px - tiling.west, ux, tiling.width
        b = py - tiling.south, uy, tiling.height
        is_upright = abs(uy) * tiling.width > abs(ux) * tiling.height
        (pa, ua, size_a), (pb, ub, size_b) = (b, a) if is_upright else (a, b)
        step, slack, line, ends = (1 if ua > 0 else -1), half_width * abs(ub / ua), 0, (0, 1)
        if wraps:
            line = (
                math.ceil((pa - half_width) / size_a) - 1
                if ua > 0
                else math.floor((pa + half_width) / size_a)
            )
        for _ in range(_MOST_STRETCHES if wraps else 1):
            if wraps:
                one, other = (line * size_a - pa) / ua, ((line + 1) * size_a - pa) / ua
                begin, end = max(min(one, other) - slack, 0.0), max(one, other) + slack
                if begin >= lengths[m, last]:
                    break
                low, high = pb + min(begin * ub, end * ub), pb + max(begin * ub, end * ub)
                ends = _tiles(low - half_width, high + half_width, 0.0, size_b)
            for other_line in range(ends[0], ends[1]):
                i, j = (other_line, line) if is_upright else (line, other_line)
                x, y = px - i * tiling.width, py - j * tiling.height
                waiting[0], top = 0, 1
                while top:
                    top -= 1
                    node = waiting[top]
                    near, far = _extent(boxes, node, x, y, ux, uy)
                    left, right = _extent(boxes, node, x, y, uy, -ux)
                    if (
                        (far < 0)
                        | (near >= lengths[m, last])
                        | (left > half_width)
                        | (right < -half_width)
                    ):
                        continue
                    first, count = spans[node, 0], spans[node, 1] - spans[node, 0]
                    if count > _TESTED_TOGETHER:
                        child = 2 * node + 1
                        nearest = _extent(boxes, child, x, y, ux, uy)[0]
                        swap = _extent(boxes, child + 1, x, y, ux, uy)[0] < nearest
                        waiting[top], waiting[top + 1] = child + 1 - swap, child + swap
                        top += 2
                        continue
                    inside = np.int64(0)
                    for place in range(count):
                        tree = np.uint64(first + place)
                        across = uy * (xs[tree] - x) - ux * (ys[tree] - y)
                        inside |= np.int64(abs(across) <= half_width) << place
                    while inside:
                        tree = np.uint64(first + _BIT_PLACES[(inside & -inside) % 67])
                        inside &= inside - 1
                        along = ux * (xs[tree] - x) + uy * (ys[tree] - y)
                        along = along if along >= 0 else np.inf
                        for rank in range(depth):
                            held = lengths[m, rank]
                            lengths[m, rank], along = min(held, along) + 0.0, max(held, along)
            line += step
    return lengths
