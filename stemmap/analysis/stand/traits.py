"""What is known of each tree, and the figures of a stand that are made from it."""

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
DENSITY, BASAL_AREA, DIAMETER = "density", "basal_area", "quadratic_mean_diameter"
BIOMASS = "biomass"
# A total per hectare; a part of a total; the mean of a value; the diameter of the mean basal area.
TOTAL, SHARE, MEAN, ROOT = range(4)
# The table that a figure belongs to.
OF_STAND, OF_SPECIES, OF_SIZE = range(3)


class StandStatistic(NamedTuple):
    """The sum of a column of `Traits.values` over a stand, or its ratio to that of another."""

    quantity: str
    form: int
    top: int
    bottom: int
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
        """A sparse [tree, column]. Column 0 is 1 for every tree."""
        return self._values_and_statistics[0]

    @property
    def figures(self) -> pd.DataFrame:
        """A `StandStatistic` in each row."""
        return self._values_and_statistics[1]

    def whole(self, *quantities: str) -> pd.DataFrame:
        """The figures of these quantities for the whole stand."""
        figures = self.figures
        return figures[figures["quantity"].isin(quantities) & (figures["table"] == OF_STAND)]

    @property
    def species_columns(self) -> Integers:
        """The column of `values` that counts each species."""
        figures = self.figures
        own = (figures["quantity"] == DENSITY) & (figures["table"] == OF_SPECIES)
        return np.asarray(figures.loc[own, "top"])

    @cached_property
    def _values_and_statistics(self) -> tuple[Any, pd.DataFrame]:
        trees = np.arange(len(self.species))
        blocks: list[Any] = []

        def column(values: Any, member: Any = 0, members: int = 1) -> int:
            places = trees, np.broadcast_to(member, len(trees))
            own = np.broadcast_to(np.asarray(values, float), len(trees))
            blocks.append(sparse.csr_array((own, places), (len(trees), members)))
            return int(sum(block.shape[1] for block in blocks[:-1]))

        shared_out: dict[str, Any] = {DENSITY: 1.0}
        if self.basal_areas is not None:
            shared_out[BASAL_AREA] = self.basal_areas
        if self.biomass is not None:
            shared_out[BIOMASS] = self.biomass
        wholes = {quantity: column(values) for quantity, values in shared_out.items()}
        figures = [StandStatistic(quantity, TOTAL, place, 0) for quantity, place in wholes.items()]
        if BASAL_AREA in wholes:
            figures.append(StandStatistic(DIAMETER, ROOT, wholes[BASAL_AREA], 0))
        figures += [
            StandStatistic(name, TOTAL, column(values), 0) for name, values in self.sums.items()
        ]
        for name, values in self.means.items():
            known = ~np.isnan(values)
            figures.append(
                StandStatistic(name, MEAN, column(np.where(known, values, 0)), column(known))
            )
        parts = [(OF_SPECIES, self.species, len(self.names))]
        if self.classes:
            parts.append((OF_SIZE, self.size_class, len(self.classes)))
        for table, member, members in parts:
            for quantity, values in shared_out.items():
                first, whole = column(values, member, members), wholes[quantity]
                for own in range(members):
                    figures.append(StandStatistic(quantity, TOTAL, first + own, 0, table, own))
                    figures.append(
                        StandStatistic(f"share_{quantity}", SHARE, first + own, whole, table, own)
                    )
        return sparse.hstack(blocks, format="csr"), pd.DataFrame(figures)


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
