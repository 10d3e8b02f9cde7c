"""A kd-tree over one species, and the tiling that continues a map beyond its edges.

A grid is as fast on a random pattern, but not for five trees in 50 ha or thousands in one corner.
"""

from typing import NamedTuple

import numpy as np

from stemmap.base.compiled import kernel
from stemmap.base.types import Floats, Integers

_LEAF_TREES = 12
# No search keeps more nodes waiting than the tree has levels.
MOST_LEVELS = 64


class Index(NamedTuple):
    """Node i has the children 2i+1 and 2i+2, and the second half of the nodes are leaves."""

    xy: Floats  # the trees, reordered so that each node's are together
    boxes: Floats  # [node, (west, south, east, north)], tight around the node's trees
    spans: Integers  # [node, (first tree, one past the last)]
    rows: Integers  # where each tree stood before the reordering


class Tiling(NamedTuple):
    """The rectangle whose copies cover the plane; a width of 0 means there are no copies."""

    west: float
    south: float
    width: float
    height: float


NO_TILING = Tiling(0.0, 0.0, 0.0, 0.0)


def build_index(xy: Floats) -> Index:
    leaves = 1
    while leaves * _LEAF_TREES < len(xy):
        leaves *= 2
    reordered = np.array(xy, dtype=float, order="C").reshape(-1, 2)
    boxes, spans = np.empty((2 * leaves - 1, 4)), np.empty((2 * leaves - 1, 2), np.int64)
    index = Index(reordered, boxes, spans, np.arange(len(reordered), dtype=np.int64))
    _split(*index)
    return index


@kernel
def _split(xy: Floats, boxes: Floats, spans: Integers, rows: Integers) -> None:
    spans[0, 0], spans[0, 1] = 0, len(xy)
    for node in range(len(boxes)):
        first, end = spans[node, 0], spans[node, 1]
        west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
        for i in range(first, end):
            west, east = min(west, xy[i, 0]), max(east, xy[i, 0])
            south, north = min(south, xy[i, 1]), max(north, xy[i, 1])
        boxes[node, 0], boxes[node, 1], boxes[node, 2], boxes[node, 3] = west, south, east, north
        if node < len(boxes) // 2:
            middle = (first + end) // 2
            _select(xy, rows, first, end - 1, middle, int(north - south > east - west))
            spans[2 * node + 1, 0], spans[2 * node + 1, 1] = first, middle
            spans[2 * node + 2, 0], spans[2 * node + 2, 1] = middle, end


@kernel
def _select(xy: Floats, rows: Integers, low: int, high: int, middle: int, axis: int) -> None:
    """Hoare's selection: afterwards no tree before `middle` lies beyond one after it."""
    while low < high:
        a, b, c = xy[low, axis], xy[(low + high) // 2, axis], xy[high, axis]
        pivot = max(min(a, b), min(max(a, b), c))
        i, j = low, high
        while i <= j:
            while xy[i, axis] < pivot:
                i += 1
            while xy[j, axis] > pivot:
                j -= 1
            if i <= j:
                xy[i, 0], xy[j, 0] = xy[j, 0], xy[i, 0]
                xy[i, 1], xy[j, 1] = xy[j, 1], xy[i, 1]
                rows[i], rows[j] = rows[j], rows[i]
                i, j = i + 1, j - 1
        if middle <= j:
            high = j
        elif middle >= i:
            low = i
        else:
            return
