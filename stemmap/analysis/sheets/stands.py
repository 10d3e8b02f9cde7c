"""Each group of a sheet as a stand: its points' totals, and every figure made from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stemmap.analysis.sheets.groups import Group
from stemmap.analysis.sheets.runs import run, sample_for
from stemmap.analysis.sheets.trees import SheetTrees
from stemmap.analysis.stand.counted import COUNTED, CountedTrees, unscaled
from stemmap.analysis.stand.survey import EQUAL, LEARNT, Layer, weighting_of
from stemmap.analysis.stand.totals import LEAST_POINTS, Stratum, estimates_of, limits_of
from stemmap.analysis.stand.traits import (
    AS_DIAMETER,
    BASAL_AREA,
    DENSITY,
    MEAN,
    OF_STAND,
    SHARE,
    TOTAL,
)
from stemmap.analysis.stand.weights import MeasuredTrees, can_weigh, own_densities, shared_out
from stemmap.base.types import Floats
from stemmap.estimators.catalogue import TEXTBOOK, entry_named
from stemmap.estimators.estimator import Entry

UNWEIGHTED = "textbook shares, with no interval: one distance at a point cannot weight its tree"
TOO_FEW = f"no interval: found at fewer than {LEAST_POINTS} points"
ALL_ALIKE = "no interval: these points cannot show how much it varies"
EQUAL_PARTS = "no interval: with equal shares, it would leave out how the layers or strata vary"
NO_VALUE = "unknown: no tree of some species has a value"
NO_TREE = "no tree was found"
NO_DENSITY = "unknown: a prism gives this only with diameters"


@dataclass(frozen=True, eq=False)
class Stands:
    """The groups of a sheet, with the density by `entry` that their tables add up to."""

    trees: SheetTrees
    groups: list[Group]
    entry: Entry

    @cached_property
    def _measured(self) -> dict[Group, MeasuredTrees | CountedTrees]:
        innermost = (group for group in self.groups if not (group.parts or group.strata))
        return {group: self.trees.measured_in(group) for group in innermost}

    @property
    def _searched(self) -> dict[Group, MeasuredTrees]:
        return {
            group: trees
            for group, trees in self._measured.items()
            if isinstance(trees, MeasuredTrees)
        }

    @cached_property
    def is_weighted(self) -> bool:
        return all(can_weigh(trees.sample) for trees in self._searched.values())

    @cached_property
    def weighting(self) -> str:
        """EQUAL, BY_POINT or LEARNT; or COUNTED, for plots and prisms."""
        if self.trees.weights is not None:
            return COUNTED
        if not self.is_weighted:
            return EQUAL
        found = {
            weighting_of(self.entry, run(self.entry, group), trees.sample)
            for group, trees in self._searched.items()
        }
        return LEARNT if LEARNT in found else found.pop()

    def strata(self, group: Group, entry: Entry | None = None) -> list[Stratum]:
        """Weighted as the tables are, or else in equal shares of the density by `entry`."""
        if group.parts:
            layers = zip(*(self.strata(part, entry) for part in group.parts), strict=True)
            return [_sum_layers(of_stratum) for of_stratum in layers]
        if group.strata:
            return [
                self.strata(stratum, entry)[0]._replace(share=share)
                for stratum, share in group.strata
            ]
        measured = self._measured[group]
        if isinstance(measured, CountedTrees):
            return [measured.stratum(self.trees.traits)]
        layer = Layer(measured, self.trees.traits)
        if entry is None and self.is_weighted:
            return [layer.by(self.entry, run(self.entry, group))]
        return [layer.textbook(run(entry or self.entry, group).density)]

    def own_basal_areas(self, group: Group) -> Floats | None:
        """Each point's own density times the mean size of its trees: [1, point]."""
        measured, sizes = self._measured[group], self.trees.traits.basal_areas
        if sizes is None:
            return None
        if isinstance(measured, CountedTrees):
            of_trees = measured.weights * sizes[measured.rows]
        else:
            of_trees = shared_out(measured, own_densities(measured)) * sizes[measured.rows]
        return np.bincount(measured.points, of_trees, measured.sample.points)[None].astype(float)

    def adds_equal_shares(self, group: Group) -> bool:
        """Each part's density is then spread evenly over its trees, which hides its error."""
        return self.weighting == EQUAL and bool(group.parts or group.strata)

    def figures(self, level: float) -> pd.DataFrame:
        """Those of `Traits.figures` that each `group` has trees for, with their values."""
        rows = [self._figures(group, level) for group in self.groups]
        found = {name: np.concatenate([of_group[name] for of_group in rows]) for name in rows[0]}
        table = self.trees.traits.statistics.iloc[found.pop("figure")].reset_index(drop=True)
        sizes = [len(of_group["figure"]) for of_group in rows]
        table = table.assign(**found, group=np.repeat(np.arange(len(rows)), sizes))
        notes = {
            "": table["lower"].notna() | ((table["form"] == SHARE) & (table["estimate"] == 1)),
            NO_TREE: table["all_trees"] == 0,
            NO_DENSITY: table["lacks_density"],
            NO_VALUE: table["estimate"].isna(),
            UNWEIGHTED: np.full(len(table), not self.is_weighted),
            EQUAL_PARTS: np.repeat(list(map(self.adds_equal_shares, self.groups)), sizes),
            TOO_FEW: table["points"] < LEAST_POINTS,
        }
        return table.assign(note=np.select(list(notes.values()), list(notes), ALL_ALIKE))

    def _figures(self, group: Group, level: float) -> dict[str, np.ndarray]:
        density, every = run(self.entry, group), self.trees.traits.statistics
        rows = np.concatenate([self._measured[inner].rows for inner in _innermost_groups(group)])
        values = self.trees.traits.values[rows]
        trees = np.bincount(values.indices, minlength=values.shape[1])
        chosen = np.flatnonzero((trees[every["numerator"]] > 0) | (every["table"] == OF_STAND))
        has_density, is_counted = density.density[0] >= 0, self.weighting == COUNTED
        figures = every.iloc[chosen if has_density or is_counted else []]
        of_area = figures["quantity"].isin([BASAL_AREA, f"share_{BASAL_AREA}"]).to_numpy()
        is_known = of_area | has_density
        strata, classic = self.strata(group), entry_named(TEXTBOOK)
        has_classic = sample_for(classic, group.sample) and run(classic, group).density[0] >= 0
        equal = self.strata(group, classic if has_classic else self.entry)
        equally = estimates_of(equal, figures)[0]
        lower, upper = limits_of(
            strata, figures, level, unscaled(density) if is_counted else density
        )[:, 0]
        numerator, form = figures["numerator"].to_numpy(), figures["form"].to_numpy()
        is_density = (figures["quantity"].to_numpy() == DENSITY) & (numerator == 0)
        has_limits = is_known & (is_density | self.is_weighted)
        if self.adds_equal_shares(group):
            has_limits &= (form == TOTAL) & (figures["table"].to_numpy() == OF_STAND)
        present = [np.diff(stratum.values.tocsc().indptr)[numerator] for stratum in equal]
        return {
            "figure": figures.index.to_numpy(),
            "estimate": np.where(is_known, estimates_of(strata, figures)[0], np.nan),
            "lacks_density": ~is_known,
            "lower": np.where(has_limits, lower, np.nan),
            "upper": np.where(has_limits, upper, np.nan),
            "textbook": np.where(
                is_known & (bool(has_classic) | np.isin(form, [SHARE, MEAN, AS_DIAMETER])),
                equally,
                np.nan,
            ),
            "trees": trees[numerator],
            "all_trees": np.full(len(numerator), len(rows)),
            "points": sum(present),
            "frequency": sum(
                100 * s.share * n / s.points for s, n in zip(equal, present, strict=True)
            ),
        }


def _sum_layers(layers: Sequence[Stratum]) -> Stratum:
    return layers[0]._replace(values=sum(one.values for one in layers), basal_area=None)


def _innermost_groups(group: Group) -> list[Group]:
    below = group.parts or [stratum for stratum, _ in group.strata]
    return [leaf for inner in below for leaf in _innermost_groups(inner)] or [group]
