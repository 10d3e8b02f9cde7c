"""Searches that start from trees. Each gives what `nearest` would, and sooner."""

import math

import numpy as np

from stemmap.base.compiled import kernel
from stemmap.base.types import Floats, Integers
from stemmap.survey.index import MOST_LEVELS, Index


def to_nearest_neighbour(index: Index) -> Floats:
    """For each tree of the index, on a map with no copies. Infinite for a lone tree."""
    return _to_nearest_neighbour(index.xy, index.boxes, index.spans)


@kernel
def _to_nearest_neighbour(xy: Floats, boxes: Floats, spans: Integers) -> Floats:
    """A tree's own leaf gives a close bound at once, which rules out most of the index."""
    distances, waiting = np.empty(len(xy)), np.empty(2 * MOST_LEVELS, np.int64)
    first_leaf = len(boxes) // 2
    for leaf in range(first_leaf, len(boxes)):
        # The siblings of the leaf and of its ancestors hold all the other trees.
        siblings, node = 0, leaf
        while node:
            waiting[siblings] = node + 1 if node & 1 else node - 1
            siblings, node = siblings + 1, (node - 1) // 2
        for tree in range(spans[leaf, 0], spans[leaf, 1]):
            x, y, best = xy[tree, 0], xy[tree, 1], np.inf
            for other in range(spans[leaf, 0], spans[leaf, 1]):
                squared = (xy[other, 0] - x) ** 2 + (xy[other, 1] - y) ** 2
                best = min(best, np.inf if other == tree else squared)
            for sibling in range(siblings):
                waiting[siblings], top = waiting[sibling], siblings + 1
                while top > siblings:
                    top -= 1
                    node = waiting[top]
                    dx = max(boxes[node, 0] - x, x - boxes[node, 2], 0.0)
                    dy = max(boxes[node, 1] - y, y - boxes[node, 3], 0.0)
                    if dx * dx + dy * dy >= best:
                        continue
                    if node < first_leaf:
                        waiting[top], waiting[top + 1] = 2 * node + 1, 2 * node + 2
                        top += 2
                        continue
                    for other in range(spans[node, 0], spans[node, 1]):
                        best = min(best, (xy[other, 0] - x) ** 2 + (xy[other, 1] - y) ** 2)
            distances[tree] = math.sqrt(best)
    return distances


@kernel
def to_neighbour_ahead(offsets: Floats, trees: Integers, facing: Floats, order: int) -> Floats:
    """From each of `trees`, the distance to its neighbour of this order that is not behind it.

    `offsets` is [tree, rank, 2]: where each tree's neighbours stand, seen from it and nearest
    first. The distance is NaN where too few of those are ahead.
    """
    distances = np.full(len(trees), np.nan)
    for m, tree in enumerate(trees):
        ahead = 0
        for rank in range(offsets.shape[1]):
            dx, dy = offsets[tree, rank, 0], offsets[tree, rank, 1]
            ahead += dx * facing[m, 0] + dy * facing[m, 1] >= 0
            if ahead == order:
                distances[m] = math.sqrt(dx * dx + dy * dy)
                break
    return distances
