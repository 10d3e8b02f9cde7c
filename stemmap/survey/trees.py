"""The trees of one species or of a whole stand, ready to be searched."""

import math
from functools import cached_property
from threading import Lock
from typing import Any

import numpy as np
import shapely

from stemmap.base.types import Floats, Integers
from stemmap.base.units import HECTARE, basal_area
from stemmap.survey.ground import Ground
from stemmap.survey.index import Index, build_index
from stemmap.survey.samples import SPECIES


class Trees:
    """Trees with their search index. The index is not pickled: each process builds its own.

    `diameters` are in cm, and None unless every tree has one.
    """

    def __init__(
        self, xy: Floats, population: str = SPECIES, diameters: Floats | None = None
    ) -> None:
        self.xy, self.population, self.diameters = xy, population, diameters
        self._lock = Lock()
        self._index: Index | None = None
        self._focal: dict[Ground, Integers] = {}

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Trees, (self.xy, self.population, self.diameters)

    @cached_property
    def basal_areas(self) -> Floats:
        assert self.diameters is not None
        return np.asarray(basal_area(self.diameters))

    @property
    def index(self) -> Index:
        with self._lock:
            if self._index is None:
                self._index = build_index(self.xy)
            return self._index

    def radius_for(self, trees: int, area: float) -> float:
        """The radius of a plot that holds so many trees on average, on a map of this area."""
        return math.sqrt(trees * area / (math.pi * len(self.xy)))

    def factor_for(self, trees: int, area: float) -> float:
        """The factor, in m²/ha, of a prism that counts so many trees on average."""
        assert self.diameters is not None
        return float(HECTARE * self.basal_areas.sum() / area / trees)

    def focal(self, ground: Ground) -> Integers:
        """The places in the index of the trees that stand where points may."""
        xy = self.index.xy
        with self._lock:
            if ground not in self._focal:
                inside = ground.setback == 0 or shapely.intersects_xy(ground.region(), xy)
                self._focal[ground] = np.flatnonzero(np.broadcast_to(inside, len(xy)))
            return self._focal[ground]
