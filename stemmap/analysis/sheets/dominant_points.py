"""Naming the points that a sheet's answer rests on, and saying what it would be without them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stemmap.analysis.sheets.groups import Group
from stemmap.analysis.sheets.runs import run, sample_for
from stemmap.analysis.sheets.stands import Stands
from stemmap.analysis.stand.influence import dominant
from stemmap.analysis.stand.totals import estimates_of
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY, OF_SPECIES
from stemmap.analysis.stand.weights import can_weigh
from stemmap.base.errors import listing, which_rows
from stemmap.base.types import Floats, Integers, Mask
from stemmap.base.units import HECTARE
from stemmap.estimators.estimator import Entry
from stemmap.estimators.point_densities import point_densities
from stemmap.io.sheets.sheet import Contents
from stemmap.survey.samples import PairedSample, SectorSample
from stemmap.survey.subsamples import at_points, from_points

NOTE = "carries far more than a point should"
# Changes that are worth telling of: in an estimator's density, and in a species' share of trees.
_NOTABLE_RATIO, _NOTABLE_SHARE = 1.25, 0.1


@dataclass(frozen=True, eq=False)
class DominantPoints:
    """Those of one group. `searched` is the part of its sample that was measured from points."""

    contents: Contents
    group: Group
    searched: SectorSample
    flags: Mask
    # DENSITY or BASAL_AREA, and each point's own.
    quantity: str
    values: Floats

    @property
    def visits(self) -> Integers:
        """Those of the group's points."""
        return self.group.visits[~self.contents.from_tree[self.group.visits]]

    @property
    def name(self) -> str:
        names = map(self.contents.visits.describe, self.visits[self.flags])
        return listing(names, 3)

    @cached_property
    def without(self) -> Group:
        whole = self.searched if isinstance(self.group.sample, PairedSample) else self.group.sample
        kept = np.flatnonzero(~self.flags)
        return Group(self.group.labels, at_points(whole, kept), self.visits[kept])

    def density_without(self, entry: Entry) -> float:
        if sample_for(entry, self.without.sample) is None:
            return np.nan
        return float(run(entry, self.without).density[0]) * HECTARE


def dominant_points(
    contents: Contents, groups: list[Group], stands: Stands | None
) -> list[DominantPoints]:
    found = []
    for group in (group for group in groups if not group.is_pooled):
        searched = from_points(group.sample)
        if searched is None or not can_weigh(searched):
            continue
        densities = point_densities(searched)
        basal_areas = None if stands is None else stands.own_basal_areas(group)
        flags = dominant(searched, densities, basal_areas)[0]
        if not flags.any():
            continue
        quantity, values = DENSITY, densities[0]
        if basal_areas is not None and not dominant(searched, densities).any():
            quantity, values = BASAL_AREA, basal_areas[0]
        found.append(DominantPoints(contents, group, searched, flags, quantity, values))
    return found


def warn_of(points: DominantPoints, entry: Entry | None, stands: Stands | None) -> None:
    """With an estimator, it also gives the answer without these points."""
    draft, visits = points.contents.draft, points.contents.visits
    anchors = visits.anchor[points.visits[points.flags]]
    rows = draft.rows(np.isin(visits.anchor_of_row, anchors))
    carries, it = ("carries", "it") if points.flags.sum() == 1 else ("carry", "them")
    share = np.nansum(points.values[points.flags]) / np.nansum(points.values)
    sentences = [
        f"{points.name} ({which_rows(draft.table.labels(rows), 8)}) {carries} {share:.0%} of the "
        f"{points.quantity.replace('_', ' ')} summed over {len(points.flags)} points.",
        _causes(points),
    ]
    if entry is not None and (changes := _changes_without(points, entry, stands)):
        sentences.append(f"Without {it}: {'; '.join(changes)}.")
    sentences.append("Nothing was left out: check the field notes.")
    fixes = {"If a mistake cannot be corrected": {"skip_rows": draft.table.references(rows)}}
    draft.warn("dominant-point", " ".join(sentences), fixes, rows)


def _causes(points: DominantPoints) -> str:
    if points.quantity == BASAL_AREA:
        return "That may be a real giant close by, or a wrong diameter, girth or distance."
    distances = points.searched.distances[0, points.flags]
    furthest = distances[np.isfinite(distances)].max()
    return (
        f"The trees there stand within {furthest:.2g} m: a real thicket, the stems of one plant "
        "taken as several trees, or a slipped decimal mark."
    )


def _changes_without(points: DominantPoints, entry: Entry, stands: Stands | None) -> list[str]:
    before, after = run(entry, points.group).density[0] * HECTARE, points.density_without(entry)
    if not np.isfinite([before, after]).all():
        return []
    changes = [_change(before, after, "trees/ha")]
    return changes if stands is None else changes + _changes_of_stand(points, stands)


def _changes_of_stand(points: DominantPoints, stands: Stands) -> list[str]:
    traits, changes = stands.trees.traits, []
    others = Stands(stands.trees, [points.without], stands.entry)
    whole, rest = stands.strata(points.group), others.strata(points.without)

    def compared(figures: pd.DataFrame) -> tuple[Floats, Floats]:
        return estimates_of(whole, figures)[0], estimates_of(rest, figures)[0]

    before, after = compared(traits.whole(BASAL_AREA))
    if len(before) and np.isfinite([before, after]).all():
        changes.append(_change(before[0], after[0], "m²/ha"))
    every = traits.statistics
    shares = every[(every["quantity"] == f"share_{DENSITY}") & (every["table"] == OF_SPECIES)]
    before, after = compared(shares)
    most = int(np.nan_to_num(before - after).argmax())
    if before[most] - after[most] > _NOTABLE_SHARE:
        species = traits.names[shares["member"].iloc[most]]
        changes.append(f"{species} has {after[most]:.0%} of the trees, not {before[most]:.0%}")
    return changes


def _change(before: float, after: float, unit: str) -> str:
    if _figure(after) == _figure(before):
        return f"{_figure(after)} {unit}, the same"
    return f"{_figure(after)} {unit}, not {_figure(before)}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def note_estimates(estimates: pd.DataFrame, points: DominantPoints, chosen: list[Entry]) -> None:
    """In place, on the rows of the estimators that these points move much."""
    of_group = _of_group(estimates, points.group)
    for entry in chosen:
        row = of_group & (estimates["estimator"] == entry.name)
        after = points.density_without(entry)
        if (estimates.loc[row, "density"] > _NOTABLE_RATIO * after).any():
            _add_note(estimates, row, f"{_figure(after)} without {points.name}")


def note_tables(tables: dict[str, pd.DataFrame], points: DominantPoints) -> None:
    """In place, on the points themselves and on the comparisons of their group."""
    of_points, comparisons = tables["points"], tables["comparisons"]
    _add_note(of_points, of_points.index.isin(points.visits[points.flags]), NOTE)
    is_compared = (comparisons[["first", "second"]] == points.group.name).any(axis=1)
    _add_note(comparisons, is_compared, f"{points.name} {NOTE}")


def _of_group(table: pd.DataFrame, group: Group) -> pd.Series:
    return (table[list(group.labels)] == pd.Series(group.labels, dtype=object)).all(axis=1)


def _add_note(table: pd.DataFrame, rows: pd.Series | Mask, note: str) -> None:
    table.loc[rows, "note"] = [
        f"{old}; {note}".removeprefix("; ") for old in table.loc[rows, "note"]
    ]
