"""The populations that are surveyed for training: parts of real plots, and simulated ones."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.random import Generator

from stemmap.analysis.stand.traits import basal_areas_of
from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats, Mask
from stemmap.maps.stem_map import StemMap
from stemmap.survey.ground import AlignedWindow, is_rectangle
from stemmap.survey.samples import SPECIES, STAND
from stemmap.training import patterns
from stemmap.training.patterns import log_uniform

_LEAST_TREES = {SPECIES: 50, STAND: 150}
_LEAST_SIDE = 100.0
_ATTEMPTS = 200
_MOST_OF_A_STAND = 0.7
_EVEN = (patterns.random, patterns.planted, patterns.spaced)
_PATTERNS = (*_EVEN, patterns.patchy, patterns.clustered)
# Each pattern's share of the simulations. A whole stand is seldom as clumped as one species.
_SHARES = {SPECIES: [0.17, 0.13, 0.05, 0.35, 0.3], STAND: [0.38, 0.3, 0.12, 0.11, 0.09]}
# Basal areas are raised to a power in this range, or the network would know a site by its sizes.
_POWERS = (0.5, 1.4)


@dataclass(frozen=True, eq=False)
class TrainingPopulation:
    xy: Floats
    window: shapely.Geometry
    kind: str
    # In any one unit, and NaN if they are not known.
    basal_areas: Floats
    is_even: bool = False
    # Whether it is most of the trees where it grows, as a stand of one species is.
    fills_its_ground: bool = True


def simulated(kind: str, rng: Generator) -> TrainingPopulation:
    pattern = _PATTERNS[rng.choice(len(_PATTERNS), p=_SHARES[kind])]
    is_even = pattern in _EVEN
    trees = round(log_uniform(rng, 1000 if kind == STAND or is_even else 200, 20_000))
    side = log_uniform(rng, 250, 700)
    xy = pattern(trees, rng) * side
    basal_areas = rng.lognormal(0, log_uniform(rng, 0.02, 1.3), len(xy))
    if not is_even:
        basal_areas *= _room_around(xy) ** rng.uniform(0, 1)
    return TrainingPopulation(
        xy, shapely.box(0, 0, side, side), kind, basal_areas, is_even, kind == STAND or is_even
    )


def _room_around(xy: Floats) -> Floats:
    """Trees in a thicket are small. Each has the m² out to its eighth neighbour, up to a limit."""
    from scipy.spatial import KDTree

    room = KDTree(xy).query(xy, k=[9])[0][:, 0] ** 2
    return np.minimum(room, np.quantile(room, 0.9))


class TrainingPlot:
    """A real plot, which gives species, size classes and stands, on all of it or on a part."""

    def __init__(self, stem_map: StemMap) -> None:
        frame, trees = AlignedWindow.of(stem_map.window), stem_map.trees
        self._name, self._window = stem_map.name, frame.window.wkb
        self.area = stem_map.area
        self._xy = frame.inward(stem_map.coordinates())
        self._species = trees["species"].factorize()[0]
        self._basal_areas = basal_areas_of(trees)
        # Ranks, so that the unit of the diameters does not matter.
        self._ranks = trees["dbh"].rank(pct=True).to_numpy()
        if np.isnan(self._ranks).all():
            self._ranks = np.ones(len(trees))

    def offers(self, kind: str) -> bool:
        common = np.bincount(self._species[self._ranks >= 0], minlength=1).max()
        return kind == STAND or bool(common >= _LEAST_TREES[SPECIES])

    def draw(self, kind: str, rng: Generator) -> TrainingPopulation:
        least = min(_LEAST_TREES[kind], max(len(self._xy) // 2, _LEAST_TREES[SPECIES]))
        for _ in range(_ATTEMPTS):
            window = self._rectangle(rng)
            west, south, east, north = window.bounds
            x, y = self._xy.T
            kept = (west <= x) & (x <= east) & (south <= y) & (y <= north) & self._sized(kind, rng)
            everything = kept.sum()
            if kind == SPECIES:
                kept &= self._one_species(kept, rng)
            if kept.sum() >= least:
                basal_areas = self._basal_areas[kept] ** rng.uniform(*_POWERS)
                fills = kept.sum() > _MOST_OF_A_STAND * everything
                return TrainingPopulation(self._xy[kept], window, kind, basal_areas, False, fills)
        raise StemmapError(
            f"{self._name} has no rectangle with {least} trees to train on. Leave it out."
        )

    def _one_species(self, among: Mask, rng: Generator) -> Mask:
        counts = np.bincount(self._species[among], minlength=1)
        odds = np.minimum(counts, 1000) ** 0.7 * (counts >= _LEAST_TREES[SPECIES])
        if not odds.any():
            return np.zeros_like(among)
        return np.asarray(self._species == rng.choice(len(odds), p=odds / odds.sum()))

    def _sized(self, kind: str, rng: Generator) -> Mask:
        """Crews leave out the smallest trees, which are most of them, and sometimes the largest."""
        if rng.random() < (0.15 if kind == STAND else 0.55):
            return self._ranks >= 0
        least = 1 - log_uniform(rng, 0.05, 1)
        most = 1.0 if rng.random() < 0.88 else rng.uniform(least, 1)
        return (least <= self._ranks) & (self._ranks <= most)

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
