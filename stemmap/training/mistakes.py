"""A crew's mistakes, made on purpose in virtual surveys."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from stemmap.base.types import Floats

# Each changes one point's distances, [sector], in place.
Mistake = Callable[[Floats, Generator], None]


def stems_of_one_plant(distances: Floats, rng: Generator) -> None:
    found = np.isfinite(distances)
    distances[found] = rng.uniform(0.1, 0.5, found.sum())


def point_at_a_tenth(distances: Floats, rng: Generator) -> None:
    distances /= 10


def distance_ten_times(distances: Floats, rng: Generator) -> None:
    distances[rng.integers(len(distances))] *= 10


# The share of the training surveys that has each. Among a clumped species' real tight points, false
# ones would teach it to doubt them all. In a stand, a point at a tenth is the hardest to tell.
OF_CLUMPED_SPECIES: dict[Mistake, float] = {distance_ten_times: 0.03}
OF_DOMINANT_SPECIES = OF_CLUMPED_SPECIES | {stems_of_one_plant: 0.04, point_at_a_tenth: 0.04}
OF_STANDS = OF_DOMINANT_SPECIES | {point_at_a_tenth: 0.1}
# A crew that has made a mistake makes it again at so many of its other points.
_AGAIN = 0.01


def make_mistakes(distances: Floats, shares: dict[Mistake, float], rng: Generator) -> None:
    """In some of the surveys, in place: [replicate, point, sector]."""
    points = distances.shape[1]
    for mistake, share in shares.items():
        for replicate in np.flatnonzero(rng.random(len(distances)) < share):
            count = 1 + rng.binomial(min(points, 200) - 1, _AGAIN)
            for point in rng.choice(points, count, replace=False):
                mistake(distances[replicate, point], rng)
