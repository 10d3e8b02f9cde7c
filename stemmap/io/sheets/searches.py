"""From the cells of a sheet of sectors or ranks to its sample and its trees."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, warn
from stemmap.base.types import Floats, Integers, Mask
from stemmap.io.sheets.columns import Columns
from stemmap.io.sheets.lengths import read_lengths, refuse_gaps, within_radius
from stemmap.io.sheets.points import Visits, find_visits
from stemmap.io.sheets.sectors import Slots, find_sectors, find_slots, refuse_sorted, whole_numbers
from stemmap.io.sheets.settings import Settings
from stemmap.io.sheets.sizes import read_basal_areas, read_species
from stemmap.io.tables import Table
from stemmap.survey.samples import NearestSample, Sample, SectorSample, TreeSample


@dataclass(frozen=True, eq=False)
class Reading:
    sample: Sample
    visits: Visits
    trees: pd.DataFrame
    unit: str | None
    vacant_rows: tuple[int, ...] = ()


def read_searches(
    table: Table, columns: Columns, settings: Settings, by: list[str], protocol_stated: bool
) -> Reading:
    names = columns.use("distance") if columns.series else [columns.required("distance", table)]
    metres, unit = read_lengths(table, names, settings)
    _refuse_empty_column(table, names, metres, settings)
    slots = find_slots(table, columns, settings, np.isfinite(metres).sum(axis=1) > 0)
    ranked_by_row = settings.protocol == "k-tree" and not (columns.series or "rank" in columns)
    if ranked_by_row and slots.numbered is None:
        if settings.order is None:
            raise StemmapError(f"{table.name} has no ranks. Give the trees a point with --order.")
        slots = Slots(slots.names, settings.order, None)
    visits = find_visits(table, columns, by, slots.names, slots.rows_each, slots.numbered)
    sector, sectors = find_sectors(table, columns, settings, slots, visits)

    # From here on there is one record for each cell of distances, whatever the layout.
    width = len(names)
    cells = pd.DataFrame(
        {"visit": visits.of_row.repeat(width), "sector": sector.ravel(), "metres": metres.ravel()},
        index=table.cells.index.repeat(width),
    )
    described = {
        "species": read_species(table, columns, width),
        "basal_area": read_basal_areas(table, columns, np.isinf(metres), unit, settings.titles),
    }
    cells = cells.assign(**{k: v.ravel() for k, v in described.items() if v is not None})
    cells["rank"], order = _ranks(table, columns, settings, slots, cells)
    species_are_layers = bool({*columns.peek("species")} & {*visits.layers})
    _check_cells(table, names, cells, settings, species_are_layers)
    _check_absent(table.name, cells, visits, sectors, settings)
    vacant_rows = tuple(table.cells.index[~np.isfinite(metres).all(axis=1)])
    cells = cells[(cells["sector"] >= 0) & (cells["rank"] <= order)]
    typed = cells["metres"].to_numpy()
    cells = cells.assign(metres=within_radius(table, cells.index, typed, settings))
    trees = cells[np.isfinite(cells["metres"])]

    distances = np.full((len(visits), sectors, order), np.inf)
    distances[trees["visit"], trees["sector"], trees["rank"] - 1] = trees["metres"]
    labelled = "sector" in slots.names or (columns.series and columns.series.names_sectors)
    if not (protocol_stated or labelled) and sectors > 1:
        refuse_sorted(table.name, distances[..., -1])
    if settings.protocol == "k-tree" and _every_rank(distances):
        nearest = NearestSample(distances[None, :, 0], settings.radius)
        return Reading(nearest, visits, trees, unit, vacant_rows)
    counts = _counts(table, columns, cells, distances, np.isfinite(typed))
    kind = TreeSample if settings.protocol == "tree-to-tree" else SectorSample
    sample = kind(distances[None, ..., -1].copy(), order, settings.radius, counts)
    return Reading(sample, visits, trees, unit, vacant_rows)


def _refuse_empty_column(
    table: Table, names: list[str], metres: Floats, settings: Settings
) -> None:
    """One direction is not vacant at every point while the others mostly find a tree."""
    empty = np.isnan(metres).all(axis=0)
    found = np.isfinite(metres).sum()
    if empty.any() and found > max(10, metres[:, ~empty].size / 2) and not settings.empty_is_vacant:
        raise StemmapError(
            f'{table.name}: "{names[empty.argmax()]}" is empty in every row. Fill it in or '
            "delete it; if it never found a tree, add --vacant empty."
        )


def _ranks(
    table: Table, columns: Columns, settings: Settings, slots: Slots, cells: pd.DataFrame
) -> tuple[Integers, int]:
    """The rank of each cell's tree in its sector, and the order of the survey."""
    width = len(cells) // len(table)
    by_column = width > 1 and (settings.protocol == "k-tree" or "sector" in slots.names)
    if "rank" in slots.names and by_column:
        raise StemmapError(f"{table.name} has a rank column, so it takes one column of distances.")
    if "rank" in slots.names:
        ranks = slots.names["rank"].to_numpy().repeat(width)
    elif by_column:
        ranks = np.tile(np.arange(1, width + 1), len(table))
    elif settings.protocol != "k-tree":
        return np.full(len(cells), settings.order or 1), settings.order or 1
    elif slots.numbered is None:
        ranks = cells.groupby("visit")["metres"].rank(method="first", na_option="bottom")
        ranks = ranks.to_numpy(np.int64)
    else:
        raise StemmapError(
            f"{table.name} needs a point column. For one distance a point, use kth-tree."
        )
    seen, repeats = np.unique(ranks, return_counts=True)
    if settings.order is None and (
        np.diff(seen).max(initial=1) > 1 or repeats[-1] < repeats[0] / 5
    ):
        raise StemmapError(
            f"{table.where(cells.index[ranks.argmax()])} has rank {seen[-1]}, which few sectors "
            "reach. Mend it, or say with --order how many trees were sought in each."
        )
    order = settings.order or int(seen[-1])
    if order > seen[-1] and not settings.radius:
        raise StemmapError(
            f"{table.name} has ranks up to {seen[-1]}, so it is not of order {order}."
        )
    if order < seen[0]:
        raise StemmapError(
            f"{table.name} has no rank below {seen[0]}, so it is not of order {order}."
        )
    return ranks, order


def _check_cells(
    table: Table,
    names: list[str],
    cells: pd.DataFrame,
    settings: Settings,
    species_are_layers: bool,
) -> None:
    metres = cells["metres"].to_numpy()
    described = np.zeros(len(cells), bool)
    # Where each species has its own search, its name stands beside its vacancies too.
    if "species" in cells and not species_are_layers:
        described |= (cells["species"] != "").to_numpy(bool)
    if "basal_area" in cells:
        described |= (cells["basal_area"] > 0).to_numpy()
    if (lost := np.isnan(metres) & described).any() and not settings.empty_is_vacant:
        raise StemmapError(
            f"{table.where(cells.index[lost.argmax()])} has a tree but no distance. A lost "
            "measurement is not a vacancy: fill it in or delete the whole point. If no tree was "
            'found, write "vacant" as the distance, or add --vacant empty.'
        )
    if np.isnan(metres).all() and not settings.empty_is_vacant:
        raise StemmapError(f"{table.name} has no distance filled in.")
    ordered = cells.reset_index(names="row").sort_values("rank", kind="stable")
    searches = [ordered["visit"], ordered["sector"]]
    farthest = ordered["metres"].fillna(0).groupby(searches).cummax()
    if (falling := ordered["metres"] < farthest).any():
        raise StemmapError(
            f"{table.where(ordered['row'][falling].min())}: this tree is nearer than one of a "
            "lower rank, or follows a vacancy. Rank 1 is the nearest tree."
        )
    gaps = (ordered["metres"].isna() & np.isfinite(farthest)).sort_index().to_numpy()
    refuse_gaps(table, names, gaps, settings)


def _check_absent(
    name: str, cells: pd.DataFrame, visits: Visits, sectors: int, settings: Settings
) -> None:
    """Vacancies that the sheet only implies: sectors without a row, and a tail of empty points."""
    rows = cells[cells["sector"] >= 0].drop_duplicates(["visit", "sector"])
    written = np.bincount(pd.concat([rows, cells[cells["sector"] < 0]])["visit"])
    if (written > sectors).any():
        crowded = visits.describe(int((written > sectors).argmax()))
        raise StemmapError(f"{name}: {crowded} has more rows than its {sectors} sectors.")
    if settings.empty_is_vacant:
        return
    untouched = cells.groupby("visit")["metres"].count().to_numpy() == 0
    size = cells.groupby("visit").size().to_numpy()
    if settings.strict and (short := (written < sectors) | (size < size.max())).any():
        raise StemmapError(
            f"{name} lacks rows at {visits.describe(int(short.argmax()))}. Give each search its "
            'row, if only to say "vacant", or add --vacant empty.'
        )
    absent = np.where(untouched, 0, sectors - written)
    if absent.any():
        where = listing((f"({visits.describe(int(v))})" for v in np.flatnonzero(absent)), 3)
        warn(
            f"{name}: sectors without a row ({absent.sum()}) were read as vacant, at {where}. If "
            "they were not searched, delete those points; if they were, --vacant empty says so."
        )
    tail = len(untouched) - 1 - np.flatnonzero(~untouched)[-1]
    if untouched.any():
        first = len(untouched) - tail if tail else untouched.argmax()
        warn(
            f"{name}: no distance at all is given at {untouched.sum()} of the points"
            + (f", {tail} of them at the end from " if tail else ", the first at ")
            + f"{visits.describe(int(first))}. They were read as vacant in every sector. If they "
            "were not visited, delete their rows; if they were, --vacant empty says so."
        )


def _every_rank(distances: Floats) -> bool:
    found = np.isfinite(distances)
    return not (found[..., 1:] & ~found[..., :-1]).any()


def _counts(
    table: Table, columns: Columns, cells: pd.DataFrame, distances: Floats, measured: Mask
) -> Integers | None:
    """The trees found in each sector, if the sheet tells for every sector that fell short."""
    order = distances.shape[2]
    found = np.isfinite(distances)
    if order > 1 and found[..., :-1].any() and _every_rank(distances):
        return found.sum(axis=2)[None]
    counts = np.where(found[..., -1], order, 0 if order == 1 else np.nan)
    if "count" not in columns or columns.series:
        return None if np.isnan(counts).any() else counts.astype(np.int64)[None]
    column = columns.required("count", table)
    typed = pd.Series(whole_numbers(table, column, 0), table.cells.index)[cells.index].to_numpy()
    last = (cells["rank"] == order).to_numpy()
    if (wrong := last & np.where(measured, typed < order, typed >= order)).any():
        row = int(wrong.argmax())
        raise StemmapError(
            f"{table.where(cells.index[row])}: {column} is {typed[row]:g}, yet there is "
            f"{'a' if measured[row] else 'no'} distance to tree {order}. Check --order. A sector "
            "that fell short has its count and no distance."
        )
    short = last & ~measured & (order > 1)
    counts[cells["visit"][short], cells["sector"][short]] = typed[short]
    if np.isnan(counts).any():
        warn(
            f'{table.name}: "{column}" is not known for {np.isnan(counts).sum()} sectors that fell '
            "short, so no count is used. Write 0 where there was no tree."
        )
        return None
    return counts.astype(np.int64)[None]
