"""The populations that are surveyed for training: parts of real plots, and simulated ones."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.random import Generator

from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats, Mask
from stemmap.maps.stem_map import StemMap
from stemmap.survey.ground import Frame, is_rectangle
from stemmap.survey.samples import SPECIES, STAND
from stemmap.training import patterns
from stemmap.training.patterns import log_uniform

_LEAST_TREES = 50
_LEAST_SIDE = 100.0
_ATTEMPTS = 200
# Each pattern's share of the simulations, how often it is a whole stand, and whether it is even.
_PATTERNS: list[tuple[patterns.Pattern, float, float, bool]] = [
    (patterns.random, 0.22, 0.4, True),
    (patterns.planted, 0.16, 0.4, True),
    (patterns.spaced, 0.07, 0.4, True),
    (patterns.patchy, 0.3, 0.08, False),
    (patterns.clustered, 0.25, 0.08, False),
]


@dataclass(frozen=True, eq=False)
class Population:
    xy: Floats
    window: shapely.Geometry
    kind: str
    is_even: bool = False


def simulated(rng: Generator) -> Population:
    place = rng.choice(len(_PATTERNS), p=[share for _, share, _, _ in _PATTERNS])
    pattern, _, as_stand, is_even = _PATTERNS[place]
    kind = STAND if rng.random() < as_stand else SPECIES
    trees = round(log_uniform(rng, 1000 if kind == STAND or is_even else 200, 20_000))
    side = log_uniform(rng, 250, 700)
    return Population(pattern(trees, rng) * side, shapely.box(0, 0, side, side), kind, is_even)


class Plot:
    """A real plot, which gives species, size classes and stands, on all of it or on a part."""

    def __init__(self, stem_map: StemMap) -> None:
        frame = Frame.of(stem_map.window)
        self._name, self._window = stem_map.name, frame.window.wkb
        self._xy = frame.inward(stem_map.coordinates())
        self._species = stem_map.trees["species"].factorize()[0]
        # Ranks, so that the unit of the diameters does not matter.
        self._sizes = stem_map.trees["dbh"].rank(pct=True).fillna(0.5).to_numpy()

    def draw(self, rng: Generator) -> Population:
        kind = STAND if rng.random() < 0.4 else SPECIES
        for _ in range(_ATTEMPTS):
            window = self._rectangle(rng)
            west, south, east, north = window.bounds
            x, y = self._xy.T
            kept = (west <= x) & (x <= east) & (south <= y) & (y <= north) & self._sized(kind, rng)
            counts = np.bincount(self._species[kept], minlength=1)
            if kind == SPECIES and counts.max() >= _LEAST_TREES:
                odds = np.minimum(counts, 1000) ** 0.7 * (counts >= _LEAST_TREES)
                kept &= self._species == rng.choice(len(odds), p=odds / odds.sum())
            if counts.max() >= _LEAST_TREES or (kind == STAND and kept.sum() >= _LEAST_TREES):
                return Population(self._xy[kept], window, kind)
        raise StemmapError(
            f"{self._name} has no rectangle with {_LEAST_TREES} trees of one species to train on. "
            "Leave it out."
        )

    def _sized(self, kind: str, rng: Generator) -> Mask:
        """Crews leave out the smallest trees, which are most of them, and sometimes the largest."""
        if rng.random() < (0.1 if kind == STAND else 0.55):
            return self._sizes >= 0
        least = 1 - log_uniform(rng, 0.05, 1)
        most = 1.0 if rng.random() < 0.88 else rng.uniform(least, 1)
        return (least <= self._sizes) & (self._sizes <= most)

    def _rectangle(self, rng: Generator) -> shapely.Geometry:
        window = shapely.from_wkb(self._window)
        if is_rectangle(window) and rng.random() < 0.45:
            return window
        low, high = np.reshape(window.bounds, (2, 2))
        for _ in range(_ATTEMPTS):
            sides = rng.uniform(np.minimum(_LEAST_SIDE, (high - low) / 2), high - low)
            corner = rng.uniform(low, high - sides)
            part = shapely.box(*corner, *(corner + sides))
            if window.covers(part) and abs(math.log(sides[0] / sides[1])) < math.log(3):
                return part
        return shapely.Point(*low)
