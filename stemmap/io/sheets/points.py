"""Stage 3: which rows belong to one search around one point, and the order of the points."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, quoted, warn
from stemmap.base.spelling import spelled
from stemmap.base.types import Integers, Mask
from stemmap.io.headers import header_key
from stemmap.io.keeping import matching, resolve_keep
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.sectors import Slots
from stemmap.io.sheets.vocabulary import ABOUT_A_STEM, PLOT, has_role, named


@dataclass(frozen=True, eq=False)
class Visits:
    """A visit is the search for one layer at one point; without layers, simply a point.

    `names` has a row for each visit. `unsure` are those of its columns that tell visits apart
    but are not known to be places, which have their own points, or layers, which share them.
    A transect's visits are consecutive, and in their order along it.
    """

    names: pd.DataFrame
    layers: list[str]
    unsure: list[str]
    transect: Integers | None
    # A row of the whole sheet at each visit's point, and at each row's point.
    anchor: Integers
    anchor_of_row: Integers

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def point(self) -> Integers:
        """The number of each visit's point."""
        return pd.factorize(self.anchor)[0]

    @cached_property
    def layer(self) -> Integers:
        return codes(self.names[self.layers])

    def describe(self, visit: int) -> str:
        return ", ".join(f"{key.strip()} {name}" for key, name in self.names.iloc[visit].items())

    def listed(self, flagged: Mask) -> str:
        found = np.flatnonzero(flagged)
        rest = f" and {len(found) - 3} more" * (len(found) > 3)
        return listing(f"({self.describe(visit)})" for visit in found[:3]) + rest

    def select(self, chosen: Integers | Mask) -> "Visits":
        transect = None if self.transect is None else self.transect[chosen]
        names = self.names.iloc[chosen].reset_index(drop=True)
        return replace(self, names=names, transect=transect, anchor=self.anchor[chosen])

    def shared(self, cells: pd.Series) -> tuple[pd.Series, Mask]:
        """A column's first value at each visit's point, and the rows that have another."""
        first = cells.groupby(self.anchor_of_row).transform("first")
        differs = (cells.notna() & (cells != first)).to_numpy(bool, na_value=False)
        return first.iloc[self.anchor].reset_index(drop=True), differs


def codes(names: pd.DataFrame) -> Integers:
    """A number for each distinct row, in order of appearance."""
    if names.shape[1] == 0:
        return np.zeros(len(names), np.int64)
    return names.groupby(list(names.columns), sort=False).ngroup().to_numpy(np.int64)


def labels(draft: Draft, visits: Visits, column: str, *, fill: bool = True) -> pd.Series:
    """A column's value at each visit, for a column that describes points and not trees."""
    if column in visits.names:
        return visits.names[column]
    text = draft.table.text(column)
    names = draft.names(column) if fill else text
    typed, differs = visits.shared(names.mask(text == ""))
    draft.refuse_rows(
        differs,
        "changes within its point, so it describes trees and cannot choose points. The nearest "
        "tree of one kind hides the others: the stand table shares the density out among species. "
        f"If each kind had its own search, add {spelled('column', {'layer': column})}.",
        column,
    )
    if fill and (unnamed := typed.isna().sum()):
        draft.warn(f'"{column}" is empty at {unnamed} points, which took the one above.')
    return typed.fillna(visits.shared(names)[0])


def find_visits(draft: Draft, slots: Slots, by: list[str]) -> tuple[Visits, Integers]:
    """The visits that are kept, and each row's visit, or -1."""
    keep = resolve_keep(draft.table, draft.settings.keep)
    names = _point_names(draft, slots)
    layers, unsure = _searched_again(draft, names, slots, [*by, *keep])
    visits = _every_visit(names, layers, unsure)
    if slots.numbered is None:
        _doubt_numbering(draft, visits)
    order, transect = _along_transects(draft, visits)
    kept = order[_kept(draft, visits, keep)[order]]
    visits = replace(visits, transect=transect).select(kept)
    of_row = pd.Index(kept).get_indexer(codes(names))
    _refuse_crowding(draft, visits, slots, of_row, by)
    if (absent := ~np.isin(np.arange(len(visits)), of_row)).any():
        draft.warn(
            f"there is no row for {visits.listed(absent)}. Other layers were measured there, so "
            "every sector was read as vacant. If a layer was not searched for at every point, "
            "give it a sheet of its own."
        )
    chosen = [c for c in keep if c in visits.names and visits.names[c].nunique() == 1]
    layers, unsure = ([c for c in columns if c not in chosen] for columns in (layers, unsure))
    return replace(visits, layers=layers, unsure=unsure), of_row


def _every_visit(names: pd.DataFrame, layers: list[str], unsure: list[str]) -> Visits:
    """Layers share their points, so one without a row at a point found nothing there."""
    points, kinds = names.drop(columns=layers), names[layers].iloc[_firsts(codes(names[layers]))]
    anchor = _firsts(codes(points))[codes(points)]
    every = points.assign(_anchor=anchor).drop_duplicates().merge(kinds, how="cross")
    visits = pd.concat([names.assign(_anchor=anchor), every]).drop_duplicates(ignore_index=True)
    return Visits(visits[names.columns], layers, unsure, None, visits["_anchor"].to_numpy(), anchor)


def _firsts(numbers: Integers) -> Integers:
    return np.unique(numbers, return_index=True)[1]


def _crowded(visit: Integers, slots: Slots) -> Mask:
    """The rows for which their visit has no room."""
    slot = pd.Series(codes(slots.names.assign(visit=visit)))
    return (slot.groupby(slot).cumcount() >= slots.room).to_numpy() & (visit >= 0)


def _point_names(draft: Draft, slots: Slots) -> pd.DataFrame:
    if not draft.declares("place"):
        draft.roles["place"] = [c for c in draft.peek("place") if draft.says(c, ".").any()]
    columns = [*draft.use("origin"), *draft.use("place"), *draft.use("point")]
    names = pd.DataFrame({c: draft.names(c) for c in columns}, index=draft.table.cells.index)
    if slots.numbered is not None:
        return names.assign(**{"point number": (slots.numbered + 1).astype(str)})
    # A point's name does not carry over into the next transect, and a statistic is no point.
    point, places = columns[-1], codes(names.drop(columns=draft.peek("point")))
    unnamed = (np.diff(places, prepend=places[0]) != 0) & ~draft.says(point, ".")
    draft.refuse_rows(unnamed, f'starts a new place, but "{point}" is empty. Name each point.')
    numbered = names[point].str.contains(r"\d")
    last = ~numbered & (np.arange(len(names)) == len(names) - 1) & (numbered.mean() > 0.5)
    draft.refuse_rows(last, "follows numbers. Give it one, or delete a statistic's row.", point)
    # A "location" that differs among a point's trees would make it several, mostly vacant.
    for column in () if draft.declares("place") else draft.peek("place"):
        without = codes(names.drop(columns=column))
        if without.max() < codes(names).max() and not _crowded(without, slots).any():
            ways = {"If they are separate points": {"column": {"place": column}}}
            if draft.peek("place") == [column]:
                ways["If it only describes the trees"] = {"column": {"place": ""}}
            mixed = names[column].groupby(without).transform("nunique") > 1
            draft.refuse_rows(mixed, "changes among the rows of this point.", column, ways)
    return names


def _searched_again(
    draft: Draft, names: pd.DataFrame, slots: Slots, asked: list[str]
) -> tuple[list[str], list[str]]:
    """Add to `names` the columns for whose values a point was searched anew: layers, and others."""
    layers: list[str] = []
    unsure: list[str] = []
    for column in dict.fromkeys([*draft.peek("layer"), *asked, *draft.peek("kind")]):
        if column in names or not draft.says(column, ".").any():
            continue
        visit, text = codes(names), draft.table.text(column).str.lower()
        values = text.mask(text == "").ffill().fillna("")
        mixed = (values.groupby(visit).transform("nunique") > 1).sum()
        before = _crowded(visit, slots).sum()
        after = _crowded(codes(names.assign(**{column: values})), slots).sum()
        # A few doubled rows are slips, which a tree's own species would happen to tell apart.
        is_layer = column in draft.peek("layer")
        repeats = before - after > 0.15 * mixed and (is_layer or column in asked or not after)
        if repeats or (is_layer and draft.declares("layer")):
            (layers if column in draft.peek("layer", "kind", "species") else unsure).append(column)
        elif is_layer and not mixed and values.mask(draft.table.missing(column)).nunique() > 1:
            unsure.append(column)
        if column in (*layers, *unsure):
            names[column] = draft.names(column)
    draft.used |= {"layer": layers} if layers else {}
    return layers, unsure


def _kept(draft: Draft, visits: Visits, keep: dict[str, list[str]]) -> Mask:
    kept = np.ones(len(visits), bool)
    for column, values in keep.items():
        found = labels(draft, visits, column, fill=False)
        if "" not in values and (blank := (found == "").sum()):
            draft.warn(f'"{column}" is empty at {blank} points, which were left out.')
        kept &= matching(found, values, column, draft.table.name, warn)
        points = codes(visits.names.drop(columns=visits.unsure))
        if column in visits.unsure and len(set(points[kept])) <= points.max() < len(points) - 1:
            way = {"If it holds layers, which were vacant there": {"column": {"layer": column}}}
            draft.warn(f'the points that have only another "{column}" were left out.', way)
        draft.notes.append(f'Kept only the points whose "{column}" is {quoted(values)}.')
    if not kept.any():
        raise draft.refusal(f"no point meets every condition of {spelled('keep')}.")
    return kept


def _along_transects(draft: Draft, visits: Visits) -> tuple[Integers, Integers | None]:
    """The visits in their order on the ground, and the number of each one's transect."""
    names, columns = visits.names.drop(columns=visits.layers), draft.table.columns
    transects = [column for column in draft.peek("transect") if column in names]
    after = columns[columns.index(transects[0]) + 1 :] if transects else []
    plots = [c for c in after if c in names and re.fullmatch(named(PLOT), header_key(c))]
    along = names.columns.intersection([*plots, *draft.peek("point"), "point number"])
    transect = codes(names.drop(columns=along))
    if not transects or transect.max() == visits.point.max():
        return np.arange(len(visits)), None
    draft.used["transect"] = transects
    keys = [_natural_ranks(names[column]) for column in reversed(along)]
    return np.lexsort((visits.layer, *keys, transect)), transect


def _natural_ranks(names: pd.Series) -> Integers:
    """With every number padded to one length, P10 sorts after P9."""
    padded = names.str.lower().str.replace(r"(\d+)", "0" * 12 + r"\1", regex=True)
    return pd.factorize(padded.str.replace(r"0*(\d{12})", r"\1", regex=True), sort=True)[0]


def _refuse_crowding(
    draft: Draft, visits: Visits, slots: Slots, of_row: Integers, by: list[str]
) -> None:
    if not (crowded := _crowded(of_row, slots)).any():
        return
    row, slot = int(crowded.argmax()), codes(slots.names.assign(visit=of_row))
    rows, most = draft.rows(slot == slot[row]), int(np.bincount(slot[of_row >= 0]).max())
    where = "".join(f", {role} {name}" for role, name in slots.names.iloc[row].items())
    cause = (
        f"{visits.describe(of_row[row])}{where} has {len(rows)} rows ({listing(rows)}), but room "
    )
    cause += f"for {slots.room}. Trees of one sector need a rank column, and stems one cell: 8+6."
    ways: dict[str, dict[str, object]] = {}
    for column in draft.without_role() + draft.peek("species") if crowded.mean() > 0.05 else ():
        values = pd.factorize(draft.table.cells[column].replace("", None).ffill())[0]
        parted = np.where(of_row < 0, -1, of_row * len(values) + values)
        if ways or values.max() >= len(values) / 2 or _crowded(parted, slots).any():
            continue
        if kinds := [v for v in draft.table.text(column).unique() if has_role(v, "distance")]:
            cause = f'the rows hold different measures, by "{column}". Give each its own columns.'
            raise draft.refusal(cause, {"For the density alone": {"keep": {column: kinds[:1]}}})
        if not re.search(ABOUT_A_STEM, header_key(column)):
            ways[f'If each "{column}" is a new search of the same points'] = {"by": [*by, column]}
            ways["If it has its own"] = {"column": {"place": [*draft.peek("place"), column]}}
    if not ways and crowded.mean() > 0.05:
        cause += " If point numbers restart, add a column for the transect."
    if re.search(r"\d\.\d$", visits.describe(of_row[row])):
        cause += " A spreadsheet turns point 1.10 into 1.1: write it as 1-10."
    if slots.room > 1:
        option = "order" if draft.protocol == "k-tree" else "sectors"
        ways[f"If a point has {most}"] = {option: most}
    raise draft.refusal(cause, ways)


def _doubt_numbering(draft: Draft, visits: Visits) -> None:
    """A point that found no tree leaves no trace on some sheets but a gap in the numbers."""
    point = draft.peek("point")[-1]
    points = visits.names.drop(columns=visits.layers).drop_duplicates()
    if not points[point].str.fullmatch(r"[0-9]{1,6}").all():
        return
    numbers = points[point].astype(int)
    places = points.drop(columns=point if numbers.duplicated().any() else points.columns)
    skipped = []
    for _, own in numbers.groupby(codes(places)):
        if len(own) <= np.ptp(own.to_numpy()) < 2 * len(own):
            gaps = sorted(set(range(own.min(), own.max())) - set(own))
            skipped += [" ".join([*places.loc[own.index[0]], str(number)]) for number in gaps]
    if skipped:
        draft.warn(
            f"there is no row for point {listing(skipped)}, taken as not visited. A point that was "
            'visited and found no tree needs a row that says "vacant", or the density is too high.'
        )
