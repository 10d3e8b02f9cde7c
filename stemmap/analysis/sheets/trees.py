"""The trees of a sheet as the traits that its stand tables add up."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stemmap.analysis.sheets.groups import Group
from stemmap.analysis.sheets.tree_slips import UNNAMED as UNNAMED
from stemmap.analysis.sheets.tree_slips import warn_of_tree_slips
from stemmap.analysis.stand.counted import Counted
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY, DIAMETER, Traits, diameters_of
from stemmap.analysis.stand.weights import Measured
from stemmap.base.errors import StemmapError, warn
from stemmap.base.types import Floats, Integers, Mask
from stemmap.base.units import HECTARE
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.survey.samples import PlotSample, PrismSample, SectorSample
from stemmap.survey.subsamples import from_points

UNITS = {DENSITY: "trees/ha", BASAL_AREA: "m²/ha", DIAMETER: "cm"}
_CLASS_WIDTHS, _MOST_CLASSES = (1, 2, 5, 10, 20, 50), 9
_FILLED = "{} uses the mean of the others of their species, and is empty if there are none."


@dataclass(frozen=True, eq=False)
class SheetTrees:
    """`visits` has each tree's. `counted` marks the visits whose trees make the tables."""

    traits: Traits
    visits: Integers
    counted: Mask
    units: dict[str, str]
    # The trees per m² that each stands for, if they were counted in plots or with a prism.
    weights: Floats | None = None

    @cached_property
    def _by_visit(self) -> tuple[Integers, Integers]:
        order = np.argsort(self.visits, kind="stable")
        return order, np.searchsorted(self.visits[order], np.arange(len(self.counted) + 1))

    def measured_in(self, group: Group) -> Measured | Counted:
        order, starts = self._by_visit
        visits = group.visits[self.counted[group.visits]]
        counts = starts[visits + 1] - starts[visits]
        points = np.repeat(np.arange(len(visits)), counts)
        places = np.arange(len(points)) + (starts[visits] - counts.cumsum() + counts)[points]
        if isinstance(group.sample, PlotSample | PrismSample):
            assert self.weights is not None
            return Counted(group.sample, order[places], points, self.weights[order[places]])
        sample = from_points(group.sample) or group.sample
        assert isinstance(sample, SectorSample)
        return Measured(sample, order[places], points)


def trees_of(
    sheet: Sheet, groups: list[Group], breaks: Sequence[float], sums: list[str], means: list[str]
) -> SheetTrees | None:
    """None if the sheet says nothing of its trees but where they stand."""
    contents = contents_of(sheet)
    counted = (
        np.ones(len(contents.visits), bool) if contents.origin is None else ~contents.from_tree
    )
    trees = contents.trees.reindex(columns=["visit", "species", BASAL_AREA])
    trees["species"] = trees["species"].astype(object).fillna("")
    if (sums or means) and trees.empty:
        raise StemmapError(
            f'{sheet.name} has no row of a tree to take "{[*sums, *means][0]}" from.'
        )
    kept = counted[trees["visit"]]
    summed = {name: contents.tree_values(name, adds=True)[kept] for name in sums}
    averaged = {name: contents.tree_values(name)[kept] for name in means}
    trees = trees[kept]
    is_sized = trees[BASAL_AREA].notna().any()
    if breaks and not is_sized:
        warn(f"There are no size classes. {contents.why_no_sizes or 'No tree has a size.'}")
    weights, prism_areas = _counted(contents.trees[kept])
    if (trees["species"] == "").all() and not (
        is_sized or sums or means or "baf" in contents.trees
    ):
        return None
    warn_of_tree_slips(contents, trees)
    if prism_areas is None:
        _doubt_gaps(sheet.name, "size", _FILLED.format("Basal area"), trees[BASAL_AREA])
    species, names = trees["species"].replace("", UNNAMED).factorize(sort=True)
    group = np.empty(len(counted), int)
    for number, own in enumerate(own for own in groups if not own.is_pooled):
        group[own.visits] = number

    def filled(known: Floats) -> Floats:
        return _filled(known, weights, [group[trees["visit"]], species])

    units = dict(UNITS)

    def label(name: str, kind: str) -> str:
        """The column's name, unless that would stand for two things."""
        own = f"{kind} of {name}" if name in UNITS or (name in sums and name in means) else name
        unit = contents.tree_unit(name) or ""
        units[own] = unit if kind == "mean" else f"{unit}/ha" if unit else "per ha"
        return own

    for name in sums:
        _doubt_gaps(
            sheet.name, f'"{name}"', _FILLED.format("Its sum"), pd.Series(summed[name], trees.index)
        )
    for name in means:
        rest = "Its mean is that of the others."
        _doubt_gaps(sheet.name, f'"{name}"', rest, pd.Series(averaged[name], trees.index))
    areas = trees[BASAL_AREA].to_numpy(float)
    sizes = prism_areas
    if sizes is None and is_sized:
        sizes = filled(areas)
    traits = Traits(
        species,
        list(names),
        sizes,
        diameters_of(areas) if is_sized else None,
        breaks or _usual_breaks(diameters_of(areas)),
        {label(name, "sum"): filled(summed[name]) for name in sums},
        {label(name, "mean"): averaged[name] for name in means},
    )
    return SheetTrees(traits, trees["visit"].to_numpy(), counted, units, weights)


def _counted(trees: pd.DataFrame) -> tuple[Floats | None, Floats | None]:
    """The trees per m² that each tree of a plot or a prism stands for; and a prism's sizes."""
    if "plot_area" in trees:
        return (trees["tally"] / trees["plot_area"]).to_numpy(float), None
    if "baf" not in trees:
        return None, None
    # A tree adds the factor to the basal area whatever its size, so any size will do where none
    # is known. The density is then unknown, and `Stands` gives nothing that rests on it.
    areas = trees["assumed_basal_area"].fillna(1.0).to_numpy(float)
    return (trees["tally"] * trees["baf"]).to_numpy(float) / HECTARE / areas, areas


def _filled(known: Floats, weights: Floats | None, kinds: list[Integers]) -> Floats:
    """A tree with no value takes the mean of its kind, as they stand in the forest."""
    values = pd.Series(known)
    own = values.notna() * (1.0 if weights is None else weights)
    means = (own * values).groupby(kinds).transform("sum") / own.groupby(kinds).transform("sum")
    return values.fillna(means).to_numpy(float)


def _usual_breaks(diameters: Floats) -> list[float]:
    """The narrowest classes of a round width that are few. The last is open, for the giants."""
    known = diameters[~np.isnan(diameters)]
    if not len(known):
        return []
    for width in _CLASS_WIDTHS:
        first, last = int(known.min() // width), int(np.quantile(known, 0.98) // width)
        if last - first < _MOST_CLASSES:
            break
    last = min(max(last, 1), first + _MOST_CLASSES)
    return [float(width * number) for number in range(max(first, 1), last + 1)]


def _doubt_gaps(name: str, what: str, outcome: str, values: pd.Series) -> None:
    if (lacking := values.isna()).any() and not lacking.all():
        warn(
            f"{name}: no {what} is given for {lacking.sum()} of the trees, the first in row "
            f"{lacking.idxmax()}. {outcome}"
        )
