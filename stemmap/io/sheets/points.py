"""Stage 3: which rows belong to one search around one point, and the order of the points."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, quoted
from stemmap.base.spelling import option_name
from stemmap.base.types import Integers, Mask
from stemmap.io.edits import matching, resolve_keep
from stemmap.io.headers import is_called
from stemmap.io.sheets.crowding import crowded_rows, refusal_of_crowding
from stemmap.io.sheets.draft import Draft, Offers, codes
from stemmap.io.sheets.gaps import account_for_gaps
from stemmap.io.sheets.sectors import Slots
from stemmap.io.sheets.settings import NO_ROW
from stemmap.io.words import PLOT, named


@dataclass(frozen=True, eq=False)
class Visits:
    """A visit is the search for one layer at one point; without layers, simply a point.

    `names` has a row for each visit. `unsure` are those of its columns that tell visits apart
    but are not known to be places, which have their own points, or layers, which share them.
    `rounds` are those of the role `visit`: surveys of the same points at other times.
    A transect's visits are consecutive, and in their order along it.
    """

    names: pd.DataFrame
    layers: list[str]
    unsure: list[str]
    transect: Integers | None
    # A row of the whole sheet at each visit's point, and at each row's point.
    anchor: Integers
    anchor_of_row: Integers
    rounds: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def point(self) -> Integers:
        """The number of each visit's point, which its layers and its rounds share."""
        if self.rounds:
            return codes(self.names.drop(columns=[*self.layers, *self.rounds]))
        return pd.factorize(self.anchor)[0]

    @cached_property
    def layer(self) -> Integers:
        return codes(self.names[self.layers])

    @cached_property
    def round(self) -> Integers:
        return codes(self.names[self.rounds])

    def describe(self, visit: int) -> str:
        return ", ".join(f"{key.strip()} {name}" for key, name in self.names.iloc[visit].items())

    def listed(self, flagged: Mask) -> str:
        found = np.flatnonzero(flagged)
        rest = f" and {len(found) - 3} more" if len(found) > 3 else ""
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


def labels(draft: Draft, visits: Visits, column: str, *, fill: bool = True) -> pd.Series:
    """A column's value at each visit, for a column that describes points and not trees."""
    if column in visits.names:
        return visits.names[column]
    text = draft.table.text(column)
    names = draft.names(column) if fill else text
    typed, differs = visits.shared(names.mask(text == ""))
    draft.refuse_rows(
        "describes-trees",
        differs,
        "changes within its point, so it describes trees and cannot choose points. The nearest "
        "tree of one kind hides the others: the stand table shares the density out among species.",
        column,
        {"If each kind had its own search": {"column": {"layer": column}}},
    )
    if fill and (unnamed := typed.isna().sum()):
        cause = f'"{column}" is empty at {unnamed} points, which took the one above.'
        draft.warn("name-missing", cause, column=column)
    return typed.fillna(visits.shared(names)[0])


def find_visits(draft: Draft, slots: Slots, by: list[str]) -> tuple[Visits, Slots, Integers]:
    """The visits that are kept; and for each row its slot, and its visit or -1."""
    keep = resolve_keep(draft.table, draft.settings.keep)
    names = _point_names(draft, slots)
    layers, unsure = _add_search_columns(draft, names, slots, [*by, *keep])
    names, slots = account_for_gaps(draft, names, layers, slots)
    visits = replace(_every_visit(names, layers, unsure), rounds=draft.columns("visit"))
    order, transect = _along_transects(draft, visits)
    kept = order[_kept_visits(draft, visits, keep)[order]]
    visits = replace(visits, transect=transect).select(kept)
    of_row = pd.Index(kept).get_indexer(codes(names))
    if crowded_rows(of_row, slots).any():
        raise refusal_of_crowding(draft, slots, of_row, visits.describe, by)
    absent = ~np.isin(np.arange(len(visits)), of_row)
    if absent.any() and NO_ROW not in draft.settings.vacant:
        cause = (
            f"there is no row for {visits.listed(absent)}. Other layers were measured there, so "
            "every sector was read as vacant."
        )
        draft.warn("layer-missing", cause, layers_apart(draft, layers))
    chosen = [c for c in keep if c in visits.names and visits.names[c].nunique() == 1]
    layers, unsure = ([c for c in columns if c not in chosen] for columns in (layers, unsure))
    return replace(visits, layers=layers, unsure=unsure), slots, of_row


def layers_apart(draft: Draft, layers: list[str]) -> Offers:
    apart = draft.giving("place", [*draft.columns("place"), *layers])
    apart["column"]["layer"] = ""
    return {"If each layer has only its own points": apart}


def _every_visit(names: pd.DataFrame, layers: list[str], unsure: list[str]) -> Visits:
    """Layers share their points, so one without a row at a point found nothing there."""
    points = names.drop(columns=layers)
    point = codes(points)
    anchor = _first_rows(point)[point]
    if not layers:
        firsts = _first_rows(point)
        return Visits(names.iloc[firsts].reset_index(drop=True), [], unsure, None, firsts, anchor)
    kinds = names[layers].iloc[_first_rows(codes(names[layers]))]
    every = points.assign(_anchor=anchor).drop_duplicates().merge(kinds, how="cross")
    visits = pd.concat([names.assign(_anchor=anchor), every]).drop_duplicates(ignore_index=True)
    return Visits(visits[names.columns], layers, unsure, None, visits["_anchor"].to_numpy(), anchor)


def _first_rows(numbers: Integers) -> Integers:
    return np.unique(numbers, return_index=True)[1]


def _point_names(draft: Draft, slots: Slots) -> pd.DataFrame:
    if not draft.declares("place"):
        draft.roles["place"] = [c for c in draft.columns("place") if draft.says(c, ".").any()]
    roles = ("origin", "visit", "place", "point")
    columns = [column for role in roles for column in draft.use(role)]
    names = pd.DataFrame({c: draft.names(c) for c in columns}, index=draft.table.cells.index)
    if slots.numbered is not None:
        # Each round starts again at its first point.
        by_round = pd.Series(slots.numbered).groupby(codes(names[draft.columns("visit")]))
        numbers = slots.numbered - by_round.transform("min").to_numpy() + 1
        return names.assign(**{"point number": numbers.astype(str)})
    # A point's name does not carry over into the next transect, and a statistic is no point.
    point, places = columns[-1], codes(names.drop(columns=draft.columns("point")))
    unnamed = (np.diff(places, prepend=places[0]) != 0) & ~draft.says(point, ".")
    draft.refuse_rows("name-missing", unnamed, "is empty where a new place starts.", point)
    numbered = names[point].str.contains(r"\d").to_numpy(bool)
    if numbered.mean() > 0.5 and not (numbered[-1] or draft.confirmed()[-1] or draft.is_tidy):
        rows = names.index[-1:]
        fixes = draft.table.skipping(rows) | draft.confirming("If it is a point", rows)
        draft.refuse_rows("odd-point", names.index.isin(rows), "follows numbers.", point, fixes)
    if not (draft.declares("place") or draft.is_list):
        _refuse_places_within_points(draft, names, slots)
    return names


def _refuse_places_within_points(draft: Draft, names: pd.DataFrame, slots: Slots) -> None:
    """A "location" that differs among a point's trees would make it several, mostly vacant."""
    for column in draft.columns("place"):
        without = codes(names.drop(columns=column))
        if without.max() < codes(names).max() and not crowded_rows(without, slots).any():
            fixes = {"If they are separate points": {"column": {"place": column}}}
            if draft.columns("place") == [column]:
                fixes["If it only describes the trees"] = {"column": {"place": ""}}
            mixed = names[column].groupby(without).transform("nunique") > 1
            fault = "changes among the rows of this point."
            draft.refuse_rows("place-varies", mixed, fault, column, fixes)


def _add_search_columns(
    draft: Draft, names: pd.DataFrame, slots: Slots, asked: list[str]
) -> tuple[list[str], list[str]]:
    """Add to `names` the columns for whose values a point was searched anew: layers, and others."""
    candidates = dict.fromkeys([*draft.columns("layer"), *asked, *draft.columns("kind")])
    columns = [c for c in candidates if c not in names and draft.says(c, ".").any()]
    if not columns:
        return [], []
    found = draft.decisions.decide(
        "searched_again", lambda: _detect_searches(draft, names.copy(), slots, columns, asked)
    )
    said = draft.columns("layer") if draft.declares("layer") else []
    layers = [c for c in columns if c in (*found.get("layers", []), *said)]
    unsure = [c for c in columns if c in found.get("unsure", []) and c not in layers]
    for column in (c for c in columns if c in (*layers, *unsure)):
        names[column] = draft.names(column)
    if layers:
        draft.used["layer"] = layers
    return layers, unsure


def _detect_searches(
    draft: Draft, names: pd.DataFrame, slots: Slots, columns: list[str], asked: list[str]
) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {"layers": [], "unsure": []}
    for column in columns:
        visit, text = codes(names), draft.table.text(column).str.lower()
        values = text.mask(text == "").ffill().fillna("")
        mixed = (values.groupby(visit).transform("nunique") > 1).sum()
        before = crowded_rows(visit, slots).sum()
        after = crowded_rows(codes(names.assign(**{column: values})), slots).sum()
        # A few doubled rows are slips, which a tree's own species would happen to tell apart.
        is_layer = column in draft.columns("layer")
        repeats = before - after > 0.15 * mixed and (is_layer or column in asked or not after)
        if repeats or (is_layer and draft.declares("layer")):
            kind = "layers" if column in draft.columns("layer", "kind", "species") else "unsure"
        elif is_layer and not mixed and values.mask(draft.table.missing(column)).nunique() > 1:
            kind = "unsure"
        else:
            continue
        found[kind].append(column)
        names[column] = draft.names(column)
    return found


def _kept_visits(draft: Draft, visits: Visits, keep: dict[str, list[str]]) -> Mask:
    kept = np.ones(len(visits), bool)
    for column, values in keep.items():
        found = labels(draft, visits, column, fill=False)
        if "" not in values and (blank := (found == "").sum()):
            cause = f'"{column}" is empty at {blank} points, which were left out.'
            draft.warn("name-missing", cause, column=column)
        kept &= matching(found, values, column, draft.table.name)
        points = codes(visits.names.drop(columns=visits.unsure))
        if column in visits.unsure and len(set(points[kept])) <= points.max() < len(points) - 1:
            way = {"If it holds layers, which were vacant there": {"column": {"layer": column}}}
            cause = f'the points that have only another "{column}" were left out.'
            draft.warn("layer-missing", cause, way)
        draft.notes.append(f'Kept only the points whose "{column}" is {quoted(values)}.')
    if not kept.any():
        raise draft.refusal("no-rows", f"no point meets every condition of {option_name('keep')}.")
    return kept


def _along_transects(draft: Draft, visits: Visits) -> tuple[Integers, Integers | None]:
    """The visits in their order on the ground, and the number of each one's transect."""
    names, columns = visits.names.drop(columns=visits.layers), draft.table.columns
    transects = [column for column in draft.columns("transect") if column in names]
    after = columns[columns.index(transects[0]) + 1 :] if transects else []
    plots = [c for c in after if c in names and is_called(c, named(PLOT))]
    along = names.columns.intersection([*plots, *draft.columns("point"), "point number"])
    transect = codes(names.drop(columns=along))
    if not transects or transect.max() == pd.factorize(visits.anchor)[0].max():
        return np.arange(len(visits)), None
    draft.used["transect"] = transects
    keys = [_natural_ranks(names[column]) for column in reversed(along)]
    return np.lexsort((visits.layer, *keys, transect)), transect


def _natural_ranks(names: pd.Series) -> Integers:
    """With every number padded to one length, P10 sorts after P9."""
    padded = names.str.lower().str.replace(r"(\d+)", "0" * 12 + r"\1", regex=True)
    return pd.factorize(padded.str.replace(r"0*(\d{12})", r"\1", regex=True), sort=True)[0]
