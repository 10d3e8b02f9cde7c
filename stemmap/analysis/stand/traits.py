"""What is known of each tree, and the statistics of a stand that are made from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from stemmap.base.errors import StemmapError, listing
from stemmap.base.lists import as_list
from stemmap.base.types import Floats, Integers
from stemmap.base.units import basal_area, stem_diameter

WHOLE = "all"
DENSITY, BASAL_AREA, BIOMASS = "density", "basal_area", "biomass"
QUADRATIC_MEAN = "quadratic_mean_diameter"
# A total per hectare; a part of a total; the mean of a value; the diameter of the mean basal area.
TOTAL, SHARE, MEAN, AS_DIAMETER = range(4)
# The column of `Traits.values` that is 1 for every tree.
_TREES = 0
# The table that a statistic belongs to.
OF_STAND, OF_SPECIES, OF_SIZE = range(3)


class StandStatistic(NamedTuple):
    """The sum of a column of `Traits.values` over a stand, or its ratio to that of another."""

    quantity: str
    form: int
    numerator: int
    denominator: int = _TREES
    table: int = OF_STAND
    # The number of its species or size class.
    member: int = -1


@dataclass(frozen=True, eq=False)
class Traits:
    """Each array has a value for every tree. `species` indexes `names`, and basal areas are m²."""

    species: Integers
    names: Sequence[str]
    basal_areas: Floats | None = None
    # NaN for a tree whose basal area is only assumed, which then has a size class of its own.
    diameters: Floats | None = None
    breaks: Sequence[float] = ()
    sums: Mapping[str, Floats] = field(default_factory=dict)
    means: Mapping[str, Floats] = field(default_factory=dict)
    # In Mg.
    biomass: Floats | None = None

    @property
    def classes(self) -> list[tuple[float, float]]:
        if self.diameters is None or not self.breaks:
            return []
        return [*pairwise([0.0, *self.breaks, math.inf]), (math.nan, math.nan)]

    @cached_property
    def size_class(self) -> Integers:
        assert self.diameters is not None
        places = np.searchsorted(self.breaks, self.diameters, side="right")
        return np.where(np.isnan(self.diameters), len(self.breaks) + 1, places)

    @property
    def values(self) -> Any:
        """A sparse [tree, column]."""
        return self._values_and_statistics[0]

    @property
    def statistics(self) -> pd.DataFrame:
        """A `StandStatistic` in each row."""
        return self._values_and_statistics[1]

    def whole(self, *quantities: str) -> pd.DataFrame:
        """The statistics of these quantities for the whole stand."""
        every = self.statistics
        return every[every["quantity"].isin(quantities) & (every["table"] == OF_STAND)]

    @property
    def species_columns(self) -> Integers:
        """The column of `values` that counts each species."""
        every = self.statistics
        of_species = (every["quantity"] == DENSITY) & (every["table"] == OF_SPECIES)
        return np.asarray(every.loc[of_species, "numerator"])

    @cached_property
    def _values_and_statistics(self) -> tuple[Any, pd.DataFrame]:
        columns = _Columns(len(self.species))
        wholes = {quantity: columns.add(values) for quantity, values in self._additive.items()}
        statistics = self._of_stand(columns, wholes)
        statistics += self._of_parts(columns, wholes, OF_SPECIES, self.species, len(self.names))
        if self.classes:
            classes = len(self.classes)
            statistics += self._of_parts(columns, wholes, OF_SIZE, self.size_class, classes)
        return sparse.hstack(columns.blocks, format="csr"), pd.DataFrame(statistics)

    @property
    def _additive(self) -> dict[str, Any]:
        """Each tree's part of the totals that species and size classes add up to."""
        values = {DENSITY: 1.0, BASAL_AREA: self.basal_areas, BIOMASS: self.biomass}
        return {quantity: own for quantity, own in values.items() if own is not None}

    def _of_stand(self, columns: "_Columns", wholes: dict[str, int]) -> list[StandStatistic]:
        found = [StandStatistic(quantity, TOTAL, column) for quantity, column in wholes.items()]
        if BASAL_AREA in wholes:
            found.append(StandStatistic(QUADRATIC_MEAN, AS_DIAMETER, wholes[BASAL_AREA]))
        for name, values in self.sums.items():
            found.append(StandStatistic(name, TOTAL, columns.add(values)))
        for name, values in self.means.items():
            found.append(columns.mean(name, values))
        return found

    def _of_parts(
        self, columns: "_Columns", wholes: dict[str, int], table: int, part: Integers, parts: int
    ) -> list[StandStatistic]:
        found = []
        for quantity, values in self._additive.items():
            first, whole = columns.add(values, part, parts), wholes[quantity]
            for member in range(parts):
                column, share = first + member, f"share_{quantity}"
                found.append(StandStatistic(quantity, TOTAL, column, _TREES, table, member))
                found.append(StandStatistic(share, SHARE, column, whole, table, member))
        return found


class _Columns:
    """The columns of `Traits.values`, as they are added."""

    def __init__(self, trees: int) -> None:
        self._trees = trees
        self.blocks: list[Any] = []

    def add(self, values: Any, part: Any = 0, parts: int = 1) -> int:
        """A column for each part, with the values of its trees. Gives the number of the first."""
        first = int(sum(block.shape[1] for block in self.blocks))
        places = np.arange(self._trees), np.broadcast_to(part, self._trees)
        cells = np.broadcast_to(np.asarray(values, float), self._trees)
        self.blocks.append(sparse.csr_array((cells, places), (self._trees, parts)))
        return first

    def mean(self, name: str, values: Floats) -> StandStatistic:
        """Over the trees that have a value."""
        known = ~np.isnan(values)
        return StandStatistic(name, MEAN, self.add(np.where(known, values, 0)), self.add(known))


def basal_areas_of(trees: pd.DataFrame) -> Floats:
    """Of a map's trees, in m², and NaN without a diameter. Several stems are added up."""
    sizes = trees.reindex(columns=["dbh", "basal_area"]).astype(float)
    return np.asarray(sizes["basal_area"].fillna(basal_area(sizes["dbh"])))


def diameters_of(basal_areas: Floats) -> Floats:
    """In cm: that of one stem with the basal area of them all."""
    # Rounded, or a tree of exactly 20 cm could come back in the class below.
    return stem_diameter(basal_areas).round(9)


def class_breaks(given: Any) -> tuple[float, ...]:
    breaks = as_list(given)
    try:
        rising = all(low < high for low, high in pairwise([-1e-9, *breaks, math.inf]))
    except TypeError:
        rising = False
    if not rising:
        raise StemmapError(
            f"The diameter classes must start at rising numbers of cm, not {listing(breaks)}."
        )
    return tuple(float(limit) for limit in breaks if limit > 0)


def class_label(low: float, high: float) -> str:
    """In words, because a spreadsheet turns "10-20" into a date."""
    if math.isnan(low):
        return "no size"
    return f"{low:g} and above" if math.isinf(high) else f"{low:g} to {high:g}"
