"""The search from a tree on to its neighbour, read off lists that many points share.

`nearest` gives the same distances. The lists save about 6 s of `evaluate` on Barro Colorado Island.
"""

import math

import numpy as np

from stemmap.base.compiled import kernel
from stemmap.base.types import Floats, Integers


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
