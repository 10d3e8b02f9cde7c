"""A field sheet once it is understood."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, warn
from stemmap.base.types import Integers, Mask
from stemmap.io.sheets.points import Visits
from stemmap.io.sheets.rows import filled_down
from stemmap.io.tables import Table
from stemmap.survey.samples import PairedSample, Sample, SectorSample, TreeSample
from stemmap.survey.subsamples import at_points


@dataclass(frozen=True, eq=False)
class Contents:
    """The cells of a sheet and what was made of them, which are not public."""

    table: Table
    visits: Visits
    # One point for each visit, with those from points and from trees still together.
    measured: Sample
    # A row for each tree: its visit and, where the sheet has them, species and basal_area.
    trees: pd.DataFrame
    # The column that tells the two halves of a points-and-trees survey apart.
    origin: str | None
    # The sites, transects and so on that the points belong to.
    places: list[str]
    by: list[str]
    options: dict[str, object]

    @property
    def from_tree(self) -> Mask:
        return (self.visits.names[self.origin].str.lower() == "tree").to_numpy(bool)

    def sample_of(self, visits: Integers) -> Sample:
        if self.origin is None:
            return at_points(self.measured, visits)
        assert isinstance(self.measured, SectorSample)
        is_tree = self.from_tree[visits]
        trees = at_points(self.measured, visits[is_tree])
        return PairedSample(
            at_points(self.measured, visits[~is_tree]),
            TreeSample(trees.distances, trees.order, trees.radius, trees.counts),
        )

    def labels(self, column: str) -> pd.Series:
        """A column's value at each visit, for a column that describes points and not trees."""
        table, visits = self.table, self.visits
        if column in visits.names:
            return visits.names[column]
        point = visits.point[visits.of_row]
        names = filled_down(table, column)
        typed = names.mask(table.text(column) == "").groupby(point)
        if (mixed := typed.nunique() > 1).any():
            visit = int((visits.point == mixed.idxmax()).argmax())
            raise StemmapError(
                f'{table.name}: "{column}" changes within {visits.describe(visit)}, so it '
                "describes trees and cannot split the points. The nearest tree of one kind hides "
                "those of the others: the stand table shares the density out among species. If "
                f"each kind had its own search, add --column layer={column}."
            )
        if unnamed := typed.first().isna().sum():
            warn(
                f'{table.name}: "{column}" is empty at {unnamed} points, which took the one above.'
            )
        by_point = typed.first().fillna(names.groupby(point).first())
        return by_point[visits.point].reset_index(drop=True)


@dataclass(frozen=True, eq=False, repr=False)
class Sheet:
    """What `read_sheet` understood. Print it to see; pass it to `estimate`.

    `sample` holds the measurements in metres, and `summary` the lines that describe them.
    """

    summary: tuple[str, ...]
    _contents: Contents

    @property
    def name(self) -> str:
        return self._contents.table.name

    @property
    def sample(self) -> Sample:
        return self._contents.sample_of(np.arange(len(self._contents.visits)))

    def __repr__(self) -> str:
        return "\n".join(self.summary)


def contents_of(sheet: Sheet) -> Contents:
    return sheet._contents
