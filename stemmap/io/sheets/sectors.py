"""The sector and the rank of each distance, on a long sheet or a wide one."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from stemmap.base.errors import listing
from stemmap.base.spelling import spelled
from stemmap.base.types import Floats, Integers
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.keys import QUARTERS
from stemmap.io.sheets.settings import LAYOUTS
from stemmap.io.sheets.vocabulary import COMPASSES, COUNTING, is_whole_set, sector_label


class Slots(NamedTuple):
    """A search has room for `room` rows with the same `names`: their sector and rank."""

    names: pd.DataFrame
    room: int
    # Each row's point, on a sheet that does not name them.
    numbered: Integers | None


def whole_numbers(draft: Draft, column: str, least: int, cells: pd.Series | None = None) -> Floats:
    values = draft.table.parse(draft.table.text(column) if cells is None else cells, column)
    wrong = (values < least) | (values % 1 > 0) | (values > 1e6)
    draft.refuse_rows(wrong, f"is not a whole number from {least} to a million.", column)
    return values


def find_slots(draft: Draft) -> Slots:
    table, settings, within = draft.table, draft.settings, LAYOUTS[draft.protocol].within
    names = pd.DataFrame(index=table.cells.index)
    if within and (column := draft.one("sector")):
        text = draft.names(column) if "rank" in draft else table.text(column)
        labels = text.astype(object).map({typed: sector_label(typed) for typed in text.unique()})
        # Vacant rows need no sector, and several of them at one point are not the same row twice.
        names["sector"] = labels.mask(labels == "", "?" + names.index.astype(str))
    if within and (column := draft.one("rank")):
        names["rank"] = np.nan_to_num(whole_numbers(draft, column, 1), nan=1).astype(int)
    one_row_each = not within or draft.series or names.shape[1]
    if "point" in draft:
        if within == "rank" and not one_row_each and settings.order is None:
            raise draft.refusal(f"it has no ranks. Say how many trees with {spelled('order')}.")
        rows = settings.order if within == "rank" else settings.sectors
        return Slots(names, 1 if one_row_each else rows or QUARTERS, None)
    # Unnamed points can be told apart only if each has the same rows in the same order.
    room = 1 if one_row_each else settings.sectors or 1
    size = len(names.drop_duplicates()) if names.shape[1] else room
    position = np.arange(len(table))
    if len(table) % size or (names.to_numpy() != names.to_numpy()[position % size]).any():
        raise draft.refusal(
            f"there is no point column, and the rows do not come in even rounds of {size}. Name "
            f"the column that tells points apart with {spelled('column', {'point': 'NAME'})}.",
            {f'If it is "{c}"': {"column": {"point": c}} for c in _could_name_points(draft, names)},
        )
    return Slots(names, room, position // size)


def _could_name_points(draft: Draft, slots: pd.DataFrame) -> list[str]:
    cells = draft.table.cells
    unused = [c for c in draft.without_role() if cells[c].nunique() <= len(cells) / 2]
    return [c for c in unused if not slots.assign(point=cells[c]).duplicated().any()][:2]


def find_sectors(draft: Draft, slots: Slots, visit: Integers, width: int) -> tuple[Integers, int]:
    """The sector of each distance [row, column], -1 if it has none; and the sectors at a point."""
    stated, series = draft.settings.sectors, draft.series
    sector = np.zeros((len(visit), width), int)
    if draft.protocol == "k-tree" or ("rank" in slots.names and not (series or "sector" in draft)):
        if "sector" in slots.names or (stated or 1) > 1:
            raise draft.refusal("a k-tree survey has no sectors, and others need a sector column.")
        return sector, 1
    if "sector" in slots.names:
        sector[:], sectors = _labelled(draft, slots.names["sector"], visit)
    elif series:
        sector[:], sectors = np.arange(width), width
        if stated not in (None, width):
            cause = f"there are {width} columns of distances, not {stated}."
            raise draft.refusal(cause, {"To read them all": {"sectors": None}})
    else:
        sector[:, 0] = pd.Series(visit).groupby(visit).cumcount()
        sectors = stated or _usual_rows(draft, np.bincount(visit))
    if not stated and (sectors == 3 or (series and series.kind == "bare" and sectors != QUARTERS)):
        doubt = f"read as {sectors} sectors. Is a quarter lost, or another column taken for one?"
        draft.warn(doubt, {"If not": {"sectors": sectors}})
    return sector, sectors


def _labelled(draft: Draft, labels: pd.Series, visit: Integers) -> tuple[Integers, int]:
    known, stated = ~labels.str.startswith("?").to_numpy(bool), draft.settings.sectors
    seen = pd.Series(visit[known]).groupby(labels[known].to_numpy()).nunique()
    names, sectors = set(seen.index), stated or len(seen)
    in_a_scheme = any(names <= set(scheme) for scheme in (*COUNTING, *COMPASSES))
    rare = seen.min() < max(seen.max(), (visit.max() + 1) / 2) / 2
    doubtful = sectors != QUARTERS and (rare or (in_a_scheme and not is_whole_set(names)))
    if len(seen) > sectors or (stated is None and (doubtful or not names)):
        rarest = draft.rows(labels == seen.idxmin() if names else ~known)[0]
        cause = f"it names {len(seen)} sectors ({listing(seen.index)}), the rarest in row {rarest}."
        most = max(len(seen), QUARTERS)
        raise draft.refusal(
            cause, {f"If that is no slip, and a point has {most}": {"sectors": most}}
        )
    return seen.index.get_indexer(labels)[:, None], sectors


def _usual_rows(draft: Draft, rows: Integers) -> int:
    most = int(rows.max())
    ways = {f"If a point has {n} sector{'s' * (n > 1)}": {"sectors": n} for n in (QUARTERS, most)}
    if most == 1:
        doubt = "a point's one distance was read as the closest tree in any direction."
        draft.warn(f"{doubt} If the rows are quarters, the density is 4 times as high.", ways)
    elif most < QUARTERS or np.median(rows[rows > 0]) < 2:
        raise draft.refusal(f"there is no sector column, and up to {most} rows a point.", ways)
    return most


def find_ranks(draft: Draft, slots: Slots, visit: Integers, metres: Floats) -> tuple[Integers, int]:
    """The rank of each distance [row, column] in its sector, and the order of the survey."""
    stated, width, ranks = draft.settings.order, metres.shape[1], np.zeros(metres.shape, int)
    by_column = width > 1 and (draft.protocol == "k-tree" or "sector" in slots.names)
    if "rank" in slots.names and by_column:
        raise draft.refusal("it has a rank column, so it takes one column of distances.")
    if "rank" in slots.names or by_column:
        ranks[:] = np.arange(1, width + 1) if by_column else slots.names[["rank"]]
    elif draft.protocol != "k-tree":
        return ranks + (stated or 1), stated or 1
    elif slots.numbered is None:
        ranks[:] = pd.DataFrame(metres).groupby(visit).rank(method="first", na_option="bottom")
    else:
        raise draft.refusal("it needs a point column. For one distance a point, use kth-tree.")
    seen, repeats = np.unique(ranks, return_counts=True)
    if stated is None and (np.diff(seen).max(initial=1) > 1 or repeats[-1] < repeats[0] / 5):
        usual = int(seen[repeats >= repeats[0] / 5][-1])
        ways = {f"If {usual} trees were sought in each": {"order": usual}}
        draft.refuse_rows(ranks == seen[-1], f"has rank {seen[-1]}, which few reach.", ways=ways)
    order = stated or int(seen[-1])
    if order < seen[0] or (order > seen[-1] and not draft.settings.radius):
        cause = f"its ranks run from {seen[0]} to {seen[-1]}, so it is not of order {order}."
        raise draft.refusal(cause, {"To go by the ranks": {"order": int(seen[-1])}})
    return ranks, order


def refuse_sorted(draft: Draft, distances: Floats) -> None:
    """Sectors come in no order of distance. The nearest trees do, and mean another density."""
    sectors, whole = distances.shape[1], distances[~np.isnan(distances).any(axis=1)]
    varied = (whole != whole[:, :1]).any(axis=1) & np.isfinite(whole).all(axis=1)
    rising = (whole[:, 1:] >= whole[:, :-1]).all()
    if rising and varied.sum() * math.lgamma(sectors + 1) > math.log(1e5):
        ranked = {"protocol": "k-tree", "order": sectors, "sectors": None}
        ways = {"If they are those": ranked, "If they are sectors": {"protocol": "sectors"}}
        raise draft.refusal("the distances rise at every point, as to its nearest trees.", ways)


def doubt_equal(draft: Draft, distances: Floats) -> None:
    """One value for all of a point's trees is its place on the tape, or their mean."""
    whole = distances[np.isfinite(distances).all(axis=1)]
    equal = whole[(whole == whole[:, :1]).all(axis=1)]
    if whole.shape[1] > 1 and len(np.unique(equal)) > 2 and len(equal) > 0.9 * len(whole):
        draft.warn(
            "the trees of a point all have one distance. If that is the point's place on the tape, "
            f"name the distances to trees with {spelled('column', {'distance': 'NAME'})}."
        )
