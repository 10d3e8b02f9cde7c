"""A field sheet once it is understood."""

import re
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, quoted
from stemmap.base.recipe import Recipe
from stemmap.base.types import Floats, Integers, Mask
from stemmap.base.units import stem_diameter
from stemmap.io.headers import header_key, parse_header
from stemmap.io.sheets.draft import Draft, is_mark
from stemmap.io.sheets.lengths import split_stems
from stemmap.io.sheets.points import Visits, labels
from stemmap.io.sheets.role_detection import beside
from stemmap.io.sheets.vocabulary import SIZES, VACANCY_WORDS
from stemmap.io.table import Table
from stemmap.survey.samples import PairedSample, Sample, SectorSample, TreeSample
from stemmap.survey.subsamples import at_points

_UNIT = re.compile(r"[(\[]\s*([^)\]]+?)\s*[)\]]|[\s_.](k?g|t|Mg|lbs?|l|[cd]?m[23²³]|%)$")


class Coordinates(NamedTuple):
    x: str
    y: str
    degrees: bool


@dataclass(frozen=True, eq=False)
class Contents:
    """The cells of a sheet and what was made of them, which are not public."""

    draft: Draft
    visits: Visits
    # One point for each visit, with those from points and from trees still together.
    measured: Sample
    # A row for each tree: its visit and, where the sheet has them, species and basal_area in m².
    trees: pd.DataFrame
    # One sentence, or nothing if the sizes were read.
    why_no_sizes: str
    # The column that tells the two halves of a points-and-trees survey apart.
    origin: str | None
    by: list[str]
    options: dict[str, object]
    # The design, the vacancies and the roles of the columns; then those with none.
    account: list[str]
    unused: list[str]
    warnings: tuple[str, ...] = ()
    # The visit, sector and rank of each cell of distances, under its row's number.
    searches: pd.DataFrame | None = None

    def summary(self, used_later: Container[str] = ()) -> list[str]:
        unused = [column for column in self.unused if column not in used_later]
        *lines, columns = self.account
        if unused:
            columns += f" Not used: {quoted(unused)}."
        return [*lines, columns, *self.draft.notes]

    @property
    def table(self) -> Table:
        return self.draft.table

    @property
    def places(self) -> list[str]:
        """The sites, transects and so on that the points belong to."""
        return self.draft.columns("place")

    @cached_property
    def from_tree(self) -> Mask:
        """Which visits are the searches from trees of a points-and-trees survey."""
        if self.origin is None:
            return np.zeros(len(self.visits), bool)
        return (self.visits.names[self.origin].str.lower() == "tree").to_numpy(bool)

    def sample_of(self, visits: Integers) -> Sample:
        """The sample of these visits, which keep to their transects if they are in rising order."""
        if self.origin is None:
            return self._sample_at(visits)
        is_tree = self.from_tree[visits]
        points, trees = self._sample_at(visits[~is_tree]), self._sample_at(visits[is_tree])
        assert isinstance(points, SectorSample)
        assert isinstance(trees, SectorSample)
        measures = (trees.distances, trees.order, trees.radius, trees.counts)
        from_trees = TreeSample(*measures, unmeasured=trees.unmeasured)
        return PairedSample(points, from_trees, transects=points.transects)

    def _sample_at(self, visits: Integers) -> Sample:
        sample, transect = at_points(self.measured, visits), self.visits.transect
        if isinstance(sample, SectorSample) and not np.any(sample.unmeasured):
            sample = replace(sample, unmeasured=None)
        if transect is None:
            return sample
        return replace(sample, transects=pd.factorize(transect[visits])[0][None])

    def labels(self, column: str) -> pd.Series:
        """A column's value at each visit, for a column that describes points and not trees."""
        return labels(self.draft, self.visits, column)

    def tree_columns(self, name: str) -> list[str]:
        if (series := self.draft.series) is None:
            return [self.table.column(name)]
        key = header_key(name)
        stems = (key, *(key.replace(label, "", 1) for label in series.columns if label in key))
        for stem in stems:
            if found := beside(series, self.table.columns, re.escape(stem)):
                return found
        raise self.draft.refusal("no-column", f'it lacks a column of "{name}" for each distance.')

    def tree_values(self, name: str, *, adds: bool = False) -> Floats:
        """A number for each of `trees`, NaN where empty. On a wide sheet "Height" is Height1..4.

        A diameter or girth is in cm, and is that of one stem with the tree's basal area.
        The stems of a cell such as 8+6 are summed if the quantity `adds`, and else have to agree.
        """
        table, columns = self.table, self.tree_columns(name)
        if columns[0] in self.draft.columns(*SIZES) and not self.why_no_sizes:
            diameters = stem_diameter(self.trees["basal_area"].to_numpy())
            return diameters * (1 if columns[0] in self.draft.columns("dbh") else np.pi)
        if adds and "is_stem" in self.trees:
            row = self.trees.index[self.trees["is_stem"]][0]
            cause = f"its stems count one by one, but {name} is not given for each."
            raise StemmapError(f"{table.where(row)}: {cause}")
        values = np.full(len(self.trees), np.nan)
        marks = (*VACANCY_WORDS, *self.draft.settings.marks_of_loss)
        for position, column in enumerate(columns):
            own = (self.trees["column"] == position).to_numpy()
            cells = table.text(column).loc[self.trees.index[own]]
            cells = cells.mask(is_mark(cells, marks), "")
            stems, tree = split_stems(cells, r"(?<=\d)\+")
            by_tree = pd.Series(table.parse(stems, column)).groupby(tree)
            if not adds and (differ := (by_tree.nunique() > 1).to_numpy()).any():
                row, typed = cells.index[differ][0], cells[differ].iloc[0]
                cause = f'{column} "{typed}" has a value for each stem, and none for the tree.'
                cause += f" {table.how_to_correct(row, column)}"
                raise StemmapError(f"{table.where(row)}: {cause}".strip())
            values[own] = by_tree.sum(min_count=1) if adds else by_tree.first()
        return values

    def stem_diameters(self) -> pd.Series:
        """In cm, each under the position of its tree in `trees`."""
        if "is_stem" in self.trees:
            return stem_diameter(self.trees["basal_area"].reset_index(drop=True).dropna())
        trees = pd.DataFrame({"row": self.trees.index, "column": self.trees["column"].to_numpy()})
        stems = pd.concat(self.draft.stems.values()).rename_axis("row").reset_index()
        return trees.reset_index(names="tree").merge(stems).set_index("tree")["diameter"]

    def tree_unit(self, name: str) -> str | None:
        """The unit of `tree_values`, if the header has one."""
        column = self.tree_columns(name)[0]
        if column in self.draft.columns(*SIZES) and not self.why_no_sizes:
            return "cm"
        typed = _UNIT.search(column)
        return parse_header(column).unit or (typed and (typed[1] or typed[2]))

    def point_table(self) -> pd.DataFrame:
        """For each visit its names, as text, and every other column with one value at a point."""
        points = dict(self.visits.names.items())
        measured = self.draft.columns("distance", "sector", "rank", "species", *SIZES)
        for column in (c for c in self.table.columns if c not in (*points, *measured)):
            values, differs = self.visits.shared(self._typed_column(column))
            if values.notna().any() and not differs.any():
                points[column] = values.astype("int64") if _is_whole(values) else values
        return pd.DataFrame(points)

    def _typed_column(self, column: str) -> pd.Series:
        text = self.table.text(column)
        # A leading zero marks a code.
        if not text.str.match(r"0\d").any():
            with suppress(StemmapError):
                return pd.Series(self.table.numbers(column))
        return text.mask(text == "")

    @cached_property
    def coordinates(self) -> Coordinates | None:
        """The columns of `point_table` that place each point."""
        numbers = self.point_table().select_dtypes("number")
        xs, ys = ([c for c in self.draft.columns(role) if c in numbers] for role in "xy")
        if not (xs and ys):
            return None
        # With both metres and degrees on a sheet, the two columns have to be of one kind.
        is_angle = {c: bool(re.search("lon|lat|lng", header_key(c))) for c in xs + ys}
        x, y = min(((x, y) for x in xs for y in ys), key=lambda p: is_angle[p[0]] != is_angle[p[1]])
        in_range = (numbers[[x, y]].abs().max() <= [360, 90]).all()
        is_compact = (numbers[[x, y]].max() - numbers[[x, y]].min() < 1).all()
        return Coordinates(x, y, bool(in_range and (is_angle[x] or is_compact)))


def _is_whole(values: pd.Series) -> bool:
    return values.dtype.kind == "f" and bool(((values % 1 == 0) & (values.abs() < 2**53)).all())


@dataclass(frozen=True, eq=False, repr=False)
class Sheet:
    """What `read_sheet` understood. Print it to see; pass it to `estimate`.

    Attributes
    ----------
    summary : tuple of str
        The lines that say how the sheet was read, and what was left out.

    Examples
    --------
    >>> import pandas as pd
    >>> from stemmap import read_sheet
    >>> read_sheet(pd.DataFrame({"q1": [2], "q2": [5], "q3": [1], "q4": [3]})).sample.distances
    array([[[2., 5., 1., 3.]]])
    """

    summary: tuple[str, ...]
    _contents: Contents

    @property
    def name(self) -> str:
        """The file's name."""
        return self._contents.table.name

    @property
    def recipe(self) -> Recipe:
        """How it was read."""
        return self._contents.draft.attempt.recipe()

    @property
    def sample(self) -> Sample:
        """The measurements, in metres."""
        return self._contents.sample_of(np.arange(len(self._contents.visits)))

    def __repr__(self) -> str:
        return "\n".join(self.summary)


def contents_of(sheet: Sheet) -> Contents:
    return sheet._contents
