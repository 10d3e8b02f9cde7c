"""The trees of one species, ready to be searched."""

from threading import Lock

import numpy as np
import shapely

from stemmap.base.types import Floats, Integers
from stemmap.survey.ground import Ground
from stemmap.survey.index import Index, build_index


class Stand:
    """Only the coordinates travel to another process, which builds its own index, once."""

    def __init__(self, xy: Floats) -> None:
        self.xy = xy
        self._lock = Lock()
        self._index: Index | None = None
        self._focal: dict[Ground, Integers] = {}

    def __reduce__(self) -> tuple[type, tuple[Floats]]:
        return Stand, (self.xy,)

    @property
    def index(self) -> Index:
        with self._lock:
            if self._index is None:
                self._index = build_index(self.xy)
            return self._index

    def focal_trees(self, ground: Ground) -> Integers:
        """The rows of the index that stand where points may."""
        xy = self.index.xy
        with self._lock:
            if ground not in self._focal:
                inside = ground.margin == 0 or shapely.intersects_xy(ground.region(), xy)
                self._focal[ground] = np.flatnonzero(np.broadcast_to(inside, len(xy)))
            return self._focal[ground]
