"""Sheets of distances by sector or by rank, long or wide."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, warn
from stemmap.base.types import Floats, Integers
from stemmap.io.sheets.columns import Columns
from stemmap.io.sheets.points import Visits
from stemmap.io.sheets.rows import filled_down
from stemmap.io.sheets.settings import Settings
from stemmap.io.sheets.vocabulary import COMPASSES, COUNTING, is_whole_set, sector_label
from stemmap.io.tables import Table

QUARTERS = 4


@dataclass(frozen=True, eq=False)
class Slots:
    """How a sheet's rows fill a point: the arguments of `find_visits`, and the sectors known."""

    names: pd.DataFrame
    rows_each: int
    numbered: Integers | None


def whole_numbers(table: Table, column: str, least: int) -> Floats:
    values = table.numbers(column)
    wrong = ~np.isnan(values) & ((values < least) | (values != np.round(values)) | (values > 1e6))
    if wrong.any():
        raise StemmapError(
            f"{table.where(table.cells.index[wrong.argmax()])}: {column} {values[wrong][0]:g} is "
            f"not a whole number from {least} to a million."
        )
    return values


def find_slots(table: Table, columns: Columns, settings: Settings, has_tree: np.ndarray) -> Slots:
    names = pd.DataFrame(index=table.cells.index)
    if column := columns.one("sector", table):
        ranked = "rank" in columns
        text = filled_down(table, column) if ranked else table.text(column)
        names["sector"] = text.astype(object).map(sector_label)
        _refuse_unplaced(table, column, (names["sector"] == "").to_numpy(bool) & has_tree)
    if column := columns.one("rank", table):
        ranks = whole_numbers(table, column, 1)
        _refuse_unplaced(table, column, np.isnan(ranks) & has_tree)
        names["rank"] = np.nan_to_num(ranks, nan=1).astype(int)
    if "sector" in names:
        # Vacant rows need no sector, and several of them at one point are not the same row twice.
        unlabelled = (names["sector"] == "").to_numpy(bool)
        names.loc[unlabelled, "sector"] = [f"?{row}" for row in names.index[unlabelled]]
    one_row_each = columns.series is not None or names.shape[1] > 0
    rows_each = 1 if one_row_each else settings.sectors or QUARTERS
    if "point" in columns:
        return Slots(names, rows_each, None)
    if names.shape[1]:
        return Slots(names, 1, _cycles(table, names))
    size = 1 if columns.series is not None else settings.sectors or 1
    if len(table) % size:
        raise StemmapError(
            f"{table.name} has no point column, and its {len(table)} rows do not make whole "
            f"points of {size} sectors. Add a point column."
        )
    return Slots(names, size, np.arange(len(table)) // size)


def _refuse_unplaced(table: Table, column: str, unplaced: np.ndarray) -> None:
    if unplaced.any():
        raise StemmapError(
            f'{table.where(table.cells.index[unplaced.argmax()])} has a distance, but "{column}" '
            'is empty. Fill it in or, if the row is a total, write "Total" in it.'
        )


def _cycles(table: Table, names: pd.DataFrame) -> Integers:
    """Unnamed points can be told apart only if each has the same rows in the same order."""
    size = len(names.drop_duplicates())
    first = np.tile(names.to_numpy()[:size], (len(names) // size + 1, 1))[: len(names)]
    if len(names) % size or (names.to_numpy() != first).any():
        raise StemmapError(
            f"{table.name} has no point column, and its rows do not repeat in even rounds. Name "
            "the column that tells points apart with --column point=NAME."
        )
    return np.arange(len(names)) // size


def find_sectors(
    table: Table, columns: Columns, settings: Settings, slots: Slots, visits: Visits
) -> tuple[Integers, int]:
    """The sector of each cell [row, column of distances], and the sectors at a point."""
    rows, stated = len(table), settings.sectors
    if settings.protocol == "k-tree":
        if "sector" in slots.names or (stated or 1) > 1:
            raise StemmapError(f"{table.name}: a k-tree survey has no sectors. Is it one?")
        return np.zeros((rows, len(columns.peek("distance")) if columns.series else 1), int), 1
    if columns.series is not None and "sector" not in slots.names:
        width = len(columns.series.columns)
        if stated not in (None, width):
            raise StemmapError(f"{table.name} has {width} columns of distances, not {stated}.")
        sector, sectors = np.tile(np.arange(width), (rows, 1)), width
    elif "sector" in slots.names:
        sector, sectors = _labelled(table, slots.names["sector"], visits, stated)
        sector = sector.repeat(len(columns.series.columns) if columns.series else 1)
    else:
        sector, sectors = _unlabelled(table, slots, visits, stated)
    vague = columns.series is not None and columns.series.kind == "bare" and sectors != QUARTERS
    if stated is None and (sectors == 3 or vague):
        warn(
            f"{table.name} was read as {sectors} sectors a point. Is a quarter lost, or another "
            f"column taken for one? If not, --sectors {sectors} says so."
        )
    return sector.reshape(rows, -1), sectors


def _labelled(
    table: Table, labels: pd.Series, visits: Visits, stated: int | None
) -> tuple[Integers, int]:
    known = ~labels.str.startswith("?").to_numpy(bool)
    seen = pd.Series(visits.of_row[known]).groupby(labels[known].to_numpy()).nunique()
    names, sectors = set(seen.index), stated or len(seen)
    in_a_scheme = any(names <= set(scheme) for scheme in (*COUNTING, *COMPASSES))
    rare = seen.min() < max(seen.max(), len(visits) / 2) / 2
    doubtful = sectors != QUARTERS and (rare or (in_a_scheme and not is_whole_set(names)))
    if len(seen) > sectors or (stated is None and (doubtful or not names)):
        rarest = labels.index[labels == seen.idxmin()][0] if names else labels.index[0]
        raise StemmapError(
            f"{table.name} names {len(seen)} sectors ({listing(seen.index)}), the rarest in row "
            f"{rarest}. Mend any slip, or give the number at each point with --sectors."
        )
    return pd.Categorical(labels.where(known), list(seen.index)).codes.astype(np.int64), sectors


def _unlabelled(
    table: Table, slots: Slots, visits: Visits, stated: int | None
) -> tuple[Integers, int]:
    if "rank" in slots.names:
        if (stated or 1) > 1:
            raise StemmapError(f"{table.name} has ranks, so it needs a sector column too.")
        return np.zeros(len(table), np.int64), 1
    sector = pd.Series(visits.of_row).groupby(visits.of_row).cumcount().to_numpy(np.int64)
    most = int(sector.max()) + 1
    if stated is None and most == 1:
        warn(
            f"{table.name} has one distance a point and no sectors, so each was read as the "
            "closest tree in any direction (--sectors 1 says so). If the rows are quarters, the "
            "density is 4 times as high: add --sectors 4, or name the point with --column."
        )
    elif stated is None and (most < QUARTERS or np.median(np.bincount(visits.of_row)) < 2):
        raise StemmapError(
            f"{table.name} has no sector column, and up to {most} rows a point. Give the number "
            "of sectors with --sectors."
        )
    return sector, stated or most


def refuse_sorted(name: str, distances: Floats) -> None:
    """Sectors come in no order of distance. The nearest trees do, and mean another density."""
    sectors = distances.shape[1]
    varied = (distances != distances[:, :1]).any(axis=1) & np.isfinite(distances).all(axis=1)
    rising = (distances[:, 1:] >= distances[:, :-1]).all()
    if rising and varied.sum() * math.lgamma(sectors + 1) > math.log(1e5):
        raise StemmapError(
            f"{name}: the distances rise at every point, as those to its {sectors} nearest trees "
            "would. Say what they are with --protocol k-tree or --protocol sectors."
        )
