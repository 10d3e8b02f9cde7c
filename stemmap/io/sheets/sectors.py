"""The sector and the rank of each distance, on a long sheet or a wide one."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing
from stemmap.base.phrases import counted
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Integers
from stemmap.io.sheets.draft import Draft, Offers
from stemmap.io.sheets.keys import QUARTERS
from stemmap.io.sheets.settings import PROTOCOL_COLUMNS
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
    fault = f"is not a whole number from {least} to a million."
    draft.refuse_rows("not-a-number", wrong, fault, column)
    return values


def find_slots(draft: Draft) -> Slots:
    settings, within = draft.settings, PROTOCOL_COLUMNS[draft.protocol].within
    names = _slot_names(draft) if within else pd.DataFrame(index=draft.table.cells.index)
    one_row_each = bool(not within or draft.series or names.shape[1])
    if "point" not in draft:
        room = 1 if one_row_each else settings.sectors or 1
        return Slots(names, room, _numbered_points(draft, names, room))
    if one_row_each:
        return Slots(names, 1, None)
    if within == "sector":
        return Slots(names, settings.sectors or draft.decisions.get("sectors", QUARTERS), None)
    if settings.order is None:
        cause = f"it has no ranks. Say how many trees with {option_name('order')}."
        raise draft.refusal("no-order", cause)
    return Slots(names, settings.order, None)


def _slot_names(draft: Draft) -> pd.DataFrame:
    names = pd.DataFrame(index=draft.table.cells.index)
    if column := draft.one("sector"):
        text = draft.names(column) if "rank" in draft else draft.table.text(column)
        labels = text.astype(object).map({typed: sector_label(typed) for typed in text.unique()})
        # Vacant rows need no sector, and several of them at one point are not the same row twice.
        names["sector"] = labels.mask(labels == "", "?" + names.index.astype(str))
    if column := draft.one("rank"):
        names["rank"] = np.nan_to_num(whole_numbers(draft, column, 1), nan=1).astype(int)
    return names


def _numbered_points(draft: Draft, names: pd.DataFrame, room: int) -> Integers:
    """Unnamed points can be told apart only if each has the same rows in the same order."""
    size = len(names.drop_duplicates()) if names.shape[1] else room
    position = np.arange(len(names))
    if len(names) % size or (names.to_numpy() != names.to_numpy()[position % size]).any():
        cause = "there is no point column, and the rows do not come in even rounds."
        raise which_is_the_point(draft, cause, _could_name_points(draft, names))
    return position // size


def which_is_the_point(draft: Draft, cause: str, offered: list[str]) -> StemmapError:
    option = option_name("column", {"point": "NAME"})
    cause += f" Name the column that tells points apart with {option}."
    fixes = {f'If it is "{column}"': draft.giving("point", [column]) for column in offered}
    return draft.refusal("no-point", cause, fixes)


def _could_name_points(draft: Draft, slots: pd.DataFrame) -> list[str]:
    """The unused columns that leave few sectors twice, those with the fewest values first."""
    cells = draft.filled_down()
    places = {
        f"place {n}": cells[column] for n, column in enumerate(draft.columns("place", "layer"))
    }
    unused = [c for c in draft.without_role() if 1 < cells[c].nunique() <= len(cells) / 2]
    twice = {c: slots.assign(**places, point=cells[c]).duplicated().mean() for c in unused}
    fitting = [column for column in unused if twice[column] <= min(twice.values()) + 0.02]
    return sorted(fitting, key=lambda c: (draft.table.missing(c).any(), cells[c].nunique()))[:3]


def find_sectors(draft: Draft, slots: Slots, visit: Integers, width: int) -> tuple[Integers, int]:
    """The sector of each distance [row, column], -1 if it has none; and the sectors at a point."""
    stated, series = draft.settings.sectors, draft.series
    sector = np.zeros((len(visit), width), int)
    if draft.protocol == "k-tree" or ("rank" in slots.names and not (series or "sector" in draft)):
        if "sector" in slots.names or (stated or 1) > 1:
            cause = "a k-tree survey has no sectors, and others need a sector column."
            raise draft.refusal("design-differs", cause)
        return sector, 1
    if "sector" in slots.names:
        sector[:], sectors = _sectors_from_labels(draft, slots.names["sector"], visit)
    elif series:
        sector[:], sectors = np.arange(width), width
        if stated not in (None, width):
            raise draft.conflict(
                f"there are {width} columns of distances, not {stated}.", "sectors"
            )
    else:
        sector[:, 0] = pd.Series(visit).groupby(visit).cumcount()
        sectors = stated or draft.decisions.decide("sectors", lambda: _usual_rows(draft, visit))
    if not stated:
        _doubt_sectors(draft, sectors, is_labelled="sector" in slots.names)
    return sector, sectors


def _doubt_sectors(draft: Draft, sectors: int, is_labelled: bool) -> None:
    series = draft.series
    if sectors == 3 or (series and series.kind == "bare" and sectors != QUARTERS):
        cause = f"read as {sectors} sectors. Is a quarter lost, or another column taken for one?"
        draft.warn("sectors", cause, {"If not": {"sectors": sectors}})
    elif sectors == 1 and not (series or is_labelled):
        cause = "a point's one distance was read as the closest tree in any direction."
        cause += " If the rows are quarters, the density is 4 times as high."
        draft.warn("sectors", cause, _fixes_to_count(QUARTERS, 1))


def _fixes_to_count(*counts: int) -> dict[str, dict[str, int]]:
    return {f"If a point has {counted(count, 'sector')}": {"sectors": count} for count in counts}


def _sectors_from_labels(draft: Draft, labels: pd.Series, visit: Integers) -> tuple[Integers, int]:
    known = ~labels.str.startswith("?").to_numpy(bool)
    points = pd.Series(visit[known]).groupby(labels[known].to_numpy()).nunique()

    def detect() -> int:
        names = set(points.index)
        in_a_scheme = any(names <= set(scheme) for scheme in (*COUNTING, *COMPASSES))
        is_rare = points.min() < max(points.max(), (visit.max() + 1) / 2) / 2
        is_doubtful = is_rare or (in_a_scheme and not is_whole_set(names))
        if not names or (len(names) != QUARTERS and is_doubtful):
            raise _refusal_of_labels(draft, labels, points)
        return len(names)

    sectors = draft.settings.sectors or draft.decisions.decide("sectors", detect)
    if len(points) > sectors:
        raise _refusal_of_labels(draft, labels, points)
    return points.index.get_indexer(labels)[:, None], sectors


def _refusal_of_labels(draft: Draft, labels: pd.Series, points: pd.Series) -> StemmapError:
    """`points` has the number of points at which each label stands."""
    column, most = draft.columns("sector")[0], max(len(points), QUARTERS)
    is_rarest = labels == points.idxmin() if len(points) else labels.str.startswith("?")
    rows, fixes = draft.rows(is_rarest), {}
    named = listing(points.index)
    cause = f"it names {len(points)} sectors ({named}), the rarest in row {rows[0]}."
    if len(points) > QUARTERS:
        cause = f"{cause} {draft.table.how_to_correct(rows[0], column)}".strip()
        fixes = _fixes_to_mend(draft, labels, points, rows)
    fixes[f"If that is no slip, and a point has {most}"] = {"sectors": most}
    return draft.refusal("odd-sector", cause, fixes, rows, column)


def _fixes_to_mend(draft: Draft, labels: pd.Series, points: pd.Series, rows: list[int]) -> Offers:
    """An odd label may stand for the one that as many points lack, or its rows for nothing."""
    column, usual = draft.columns("sector")[0], points.nlargest(QUARTERS)
    if usual.max() - usual.min() < points.min():
        return draft.table.skipping(rows)
    typed, meant = draft.table.text(column)[rows[0]], usual.idxmin()
    meant = draft.table.text(column)[labels == meant].iloc[0]
    return {f'If "{typed}" stands for "{meant}"': {"replace": {column: {typed: meant}}}}


def _usual_rows(draft: Draft, visit: Integers) -> int:
    rows = np.bincount(visit)
    most = int(rows.max())
    if most > 1 and (most < QUARTERS or np.median(rows[rows > 0]) < 2):
        cause = f"there is no sector column, and up to {most} rows a point."
        raise draft.refusal("sectors", cause, _fixes_to_count(QUARTERS, most))
    return most


def find_ranks(draft: Draft, slots: Slots, visit: Integers, metres: Floats) -> tuple[Integers, int]:
    """The rank of each distance [row, column] in its sector, and the order of the survey."""
    stated, width, ranks = draft.settings.order, metres.shape[1], np.zeros(metres.shape, int)
    by_column = width > 1 and (draft.protocol == "k-tree" or "sector" in slots.names)
    if "rank" in slots.names and by_column:
        cause = "it has a rank column, so it takes one column of distances."
        raise draft.refusal("design-differs", cause, {"To leave it out": {"column": {"rank": ""}}})
    if "rank" in slots.names or by_column:
        ranks[:] = np.arange(1, width + 1) if by_column else slots.names[["rank"]]
    elif draft.protocol != "k-tree":
        return ranks + (stated or 1), stated or 1
    elif slots.numbered is None:
        ranks[:] = pd.DataFrame(metres).groupby(visit).rank(method="first", na_option="bottom")
    else:
        fixes = {"For one distance a point": {"protocol": "kth-tree"}}
        raise draft.refusal("no-point", "it needs a point column.", fixes)
    order = stated or draft.decisions.decide("order", lambda: _highest_rank(draft, ranks))
    _check_order(draft, ranks, order)
    return ranks, order


def _check_order(draft: Draft, ranks: Integers, order: int) -> None:
    lowest, highest = int(ranks.min()), int(ranks.max())
    if order < lowest or (order > highest and not draft.settings.radius):
        cause = f"its ranks run from {lowest} to {highest}, so it is not of order {order}."
        raise draft.refusal("design-differs", cause, {"To go by the ranks": {"order": highest}})


def _highest_rank(draft: Draft, ranks: Integers) -> int:
    seen, repeats = np.unique(ranks, return_counts=True)
    if np.diff(seen).max(initial=1) > 1 or repeats[-1] < repeats[0] / 5:
        usual = int(seen[repeats >= repeats[0] / 5][-1])
        fixes = {f"If {usual} trees were sought in each": {"order": usual}}
        fault = f"has rank {seen[-1]}, which few reach."
        draft.refuse_rows("odd-rank", ranks == seen[-1], fault, fixes=fixes)
    return int(seen[-1])


def refuse_sorted(draft: Draft, distances: Floats) -> None:
    """Sectors come in no order of distance. The nearest trees do, and mean another density."""
    sectors, whole = distances.shape[1], distances[~np.isnan(distances).any(axis=1)]
    varied = (whole != whole[:, :1]).any(axis=1) & np.isfinite(whole).all(axis=1)
    rising = (whole[:, 1:] >= whole[:, :-1]).all()
    if rising and varied.sum() * math.lgamma(sectors + 1) > math.log(1e5):
        ranked = {"protocol": "k-tree", "order": sectors, "sectors": None}
        fixes = {"If they are those": ranked, "If they are sectors": {"protocol": "sectors"}}
        cause = "the distances rise at every point, as to its nearest trees."
        raise draft.refusal("no-protocol", cause, fixes)


def doubt_equal(draft: Draft, distances: Floats) -> None:
    """One value for all of a point's trees is its place on the tape, or their mean."""
    whole = distances[np.isfinite(distances).all(axis=1)]
    equal = whole[(whole == whole[:, :1]).all(axis=1)]
    if whole.shape[1] > 1 and len(np.unique(equal)) > 2 and len(equal) > 0.9 * len(whole):
        draft.warn(
            "equal-distances",
            "the trees of a point all have one distance. If that is the point's place on the tape, "
            f"name the distances to trees with {option_name('column', {'distance': 'NAME'})}.",
        )
