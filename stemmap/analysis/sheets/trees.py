"""The trees of a sheet as the traits that its stand tables add up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from stemmap.analysis.sheets.biomass import Biomass, BiomassRequest, biomass_of
from stemmap.analysis.sheets.groups import Group
from stemmap.analysis.sheets.tree_slips import UNNAMED as UNNAMED
from stemmap.analysis.sheets.tree_slips import warn_of_tree_slips
from stemmap.analysis.stand.counted import CountedTrees
from stemmap.analysis.stand.traits import (
    BASAL_AREA,
    BIOMASS,
    DENSITY,
    QUADRATIC_MEAN,
    Traits,
    diameters_of,
)
from stemmap.analysis.stand.weights import MeasuredTrees
from stemmap.base.errors import StemmapError, warn
from stemmap.base.types import Floats, Integers, Mask
from stemmap.base.units import HECTARE
from stemmap.io.sheets.sheet import Contents, Sheet, contents_of
from stemmap.survey.samples import PlotSample, PrismSample, SectorSample
from stemmap.survey.subsamples import from_points

UNITS = {DENSITY: "trees/ha", BASAL_AREA: "m²/ha", QUADRATIC_MEAN: "cm"}
_CLASS_WIDTHS, _MOST_CLASSES = (1, 2, 5, 10, 20, 50), 9
_FILLED = "{} uses the mean of the others of their species, and is empty if there are none."


class TreeRequest(NamedTuple):
    """What was asked of the trees, beyond their species and basal area."""

    breaks: Sequence[float]
    sums: list[str]
    means: list[str]
    biomass: BiomassRequest | None


@dataclass(frozen=True, eq=False)
class SheetTrees:
    """`visits` has each tree's. `counted` marks the visits whose trees make the tables."""

    traits: Traits
    visits: Integers
    counted: Mask
    units: dict[str, str]
    # The trees per m² that each stands for, if they were counted in plots or with a prism.
    weights: Floats | None = None
    # The trees that each row of such a sheet records.
    tallies: Floats | None = None
    biomass: Biomass | None = None

    @cached_property
    def _by_visit(self) -> tuple[Integers, Integers]:
        order = np.argsort(self.visits, kind="stable")
        return order, np.searchsorted(self.visits[order], np.arange(len(self.counted) + 1))

    def measured_in(self, group: Group) -> MeasuredTrees | CountedTrees:
        order, starts = self._by_visit
        visits = group.visits[self.counted[group.visits]]
        counts = starts[visits + 1] - starts[visits]
        points = np.repeat(np.arange(len(visits)), counts)
        places = np.arange(len(points)) + (starts[visits] - counts.cumsum() + counts)[points]
        if isinstance(group.sample, PlotSample | PrismSample):
            assert self.weights is not None
            return CountedTrees(group.sample, order[places], points, self.weights[order[places]])
        sample = from_points(group.sample) or group.sample
        assert isinstance(sample, SectorSample)
        return MeasuredTrees(sample, order[places], points)


def trees_of(sheet: Sheet, groups: list[Group], asked: TreeRequest) -> SheetTrees | None:
    """None if the sheet says nothing of its trees but where they stand."""
    contents = contents_of(sheet)
    counted = ~contents.from_tree
    every = contents.trees.reindex(columns=["visit", "species", BASAL_AREA])
    every["species"] = every["species"].astype(object).fillna("")
    kept = counted[every["visit"]]
    trees, names = every[kept], every["species"].replace("", UNNAMED)
    biomass = biomass_of(contents, names, asked.biomass) if asked.biomass else None
    if not _has_traits(contents, trees, asked):
        return None
    warn_of_tree_slips(contents, trees)
    weights, sizes = _count_weights(contents.trees[kept])
    species, species_names = names[kept].factorize(sort=True)
    kinds = [_group_of_visits(groups, len(counted))[trees["visit"]], species]
    filled = partial(_fill_with_group_means, weights=weights, kinds=kinds)
    areas = trees[BASAL_AREA].to_numpy(float)
    is_sized = not np.isnan(areas).all()
    if sizes is None and is_sized:
        what = "Basal area, like biomass," if biomass else "Basal area"
        _doubt_gaps(sheet.name, "size", _FILLED.format(what), trees[BASAL_AREA])
        sizes = filled(areas)
    sums, means, units = _asked_columns(contents, kept, asked)
    traits = Traits(
        species,
        list(species_names),
        sizes,
        diameters_of(areas) if is_sized else None,
        asked.breaks or _usual_breaks(diameters_of(areas)),
        {name: filled(values) for name, values in sums.items()},
        means,
    )
    if biomass:
        # A mean stands in for a missing size, but not for a missing wood density or height.
        known = biomass.megagrams[kept]
        traits = replace(traits, biomass=np.where(np.isnan(areas), filled(known), known))
    tallies = None if weights is None else np.ceil(contents.trees["tally"].to_numpy(float))
    return SheetTrees(traits, trees["visit"].to_numpy(), counted, units, weights, tallies, biomass)


def _has_traits(contents: Contents, trees: pd.DataFrame, asked: TreeRequest) -> bool:
    columns, is_sized = [*asked.sums, *asked.means], trees[BASAL_AREA].notna().any()
    if columns and contents.trees.empty:
        raise StemmapError(
            f'{contents.table.name} has no row of a tree to take "{columns[0]}" from.'
        )
    if asked.breaks and not is_sized:
        warn(f"There are no size classes. {contents.why_no_sizes or 'No tree has a size.'}")
    return bool(columns or is_sized or "baf" in contents.trees or (trees["species"] != "").any())


def _group_of_visits(groups: list[Group], visits: int) -> Integers:
    numbers = np.empty(visits, int)
    for number, group in enumerate(own for own in groups if not own.is_pooled):
        numbers[group.visits] = number
    return numbers


def _asked_columns(
    contents: Contents, kept: Mask, asked: TreeRequest
) -> tuple[dict[str, Floats], dict[str, Floats], dict[str, str]]:
    """The values to sum and to average, and the unit of every quantity."""
    units = dict(UNITS)
    if asked.biomass:
        units[BIOMASS] = "Mg/ha"
    ambiguous = {*units, *(set(asked.sums) & set(asked.means))}
    rows, sheet = contents.trees.index[kept], contents.table.name
    sums, means = {}, {}
    for name in asked.sums:
        label, unit = f"sum of {name}" if name in ambiguous else name, contents.tree_unit(name)
        sums[label] = contents.tree_values(name, adds=True)[kept]
        units[label] = f"{unit}/ha" if unit else "per ha"
        _doubt_gaps(sheet, f'"{name}"', _FILLED.format("Its sum"), pd.Series(sums[label], rows))
    for name in asked.means:
        label = f"mean of {name}" if name in ambiguous else name
        means[label] = contents.tree_values(name)[kept]
        units[label] = contents.tree_unit(name) or ""
        outcome = "Its mean is that of the others."
        _doubt_gaps(sheet, f'"{name}"', outcome, pd.Series(means[label], rows))
    return sums, means, units


def _count_weights(trees: pd.DataFrame) -> tuple[Floats | None, Floats | None]:
    """The trees per m² that each tree of a plot or a prism stands for; and a prism's sizes."""
    if "plot_area" in trees:
        return (trees["tally"] / trees["plot_area"]).to_numpy(float), None
    if "baf" not in trees:
        return None, None
    # A tree adds the factor to the basal area whatever its size, so any size will do where none
    # is known. The density is then unknown, and `Stands` gives nothing that rests on it.
    areas = trees["assumed_basal_area"].fillna(1.0).to_numpy(float)
    return (trees["tally"] * trees["baf"]).to_numpy(float) / HECTARE / areas, areas


def _fill_with_group_means(known: Floats, weights: Floats | None, kinds: list[Integers]) -> Floats:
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
