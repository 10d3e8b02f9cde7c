"""Stage 5: the measurements of a sheet as a sample, with a point for each visit, and its trees."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stemmap.base.spelling import option_name
from stemmap.base.types import Integers, Mask
from stemmap.io.sheets import lengths, slips, trees
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.points import Visits
from stemmap.io.sheets.roles import required
from stemmap.io.sheets.sectors import (
    Slots,
    doubt_equal,
    find_ranks,
    find_sectors,
    refuse_sorted,
    whole_numbers,
)
from stemmap.io.sheets.settings import NO_ROW
from stemmap.io.sheets.units import add_remainders
from stemmap.survey.samples import NearestSample, Sample, SectorSample, TreeSample


class Measurements(NamedTuple):
    sample: Sample
    # The searches that were not made: [visit, search].
    lost: Mask
    trees: pd.DataFrame
    why_no_sizes: str
    # The visit, sector and rank of each cell of distances, under its row's number.
    searches: pd.DataFrame | None = None


def read_searches(draft: Draft, visits: Visits, slots: Slots, visit: Integers) -> Measurements:
    """A sheet of distances by sector or by rank. `visit` is that of each row."""
    columns = draft.use("distance") if draft.series else [required(draft, "distance")]
    add_remainders(draft)
    slips.warn_of_vacant_trees(draft, columns)
    slips.apply_status(draft, columns)
    species = trees.read_species(draft, len(columns))
    no_tree = trees.without_tree(draft, species, len(columns))
    metres, lost = lengths.read_lengths(draft, "distance", columns, no_tree)
    slips.ask_about_status(draft, metres)
    slips.warn_of_slope(draft)
    sizes, why_no_sizes = trees.read_basal_areas(draft, np.isinf(metres) | lost)
    for column in draft.columns("rank")[:1] or draft.columns("sector")[:1]:
        unnamed = np.isfinite(metres).any(axis=1) & ~draft.says(column, r"\w")
        draft.refuse_rows("sector-unnamed", unnamed, "is empty beside a distance.", column)
    sector, sectors = find_sectors(draft, slots, visit, len(columns))
    rank, order = find_ranks(draft, slots, visit, metres)

    # From here on there is one record for each cell of distances, whatever the layout.
    row, position = np.indices(metres.shape)
    fields = {"visit": visit[row], "column": position, "sector": sector, "rank": rank}
    fields |= {"metres": metres, "lost": lost, "species": species, "basal_area": sizes}
    records = {name: values.ravel() for name, values in fields.items() if values is not None}
    cells = pd.DataFrame(records, index=draft.table.cells.index[row.ravel()])
    _check_empty(draft, columns, cells, visits)
    _check_ranks(draft, columns, cells)
    _check_absent(draft, cells, visits, sectors)
    slips.warn_of_noted_vacancies(draft, ~np.isfinite(metres) & ~lost, lost)

    unmeasured = _unmeasured_sectors(draft, cells[cells["rank"] <= order], len(visits), sectors)
    counted = (sector >= 0) & (rank <= order) & ~unmeasured[visit[row], sector]
    typed = np.where(counted, np.where(np.isnan(metres), np.inf, metres), np.nan)
    metres = lengths.within_radius(draft, trees.to_centres(draft, typed, sizes))
    trees.doubt_sizes(draft, metres, sizes, sectors)
    lengths.warn_of_outliers(draft, metres, visit, visits.layer[visit])
    cells = cells.assign(metres=metres.ravel(), measured=np.isfinite(typed).ravel())
    found = cells[np.isfinite(cells["metres"])].drop(columns=["lost", "measured"])
    sample = _build_sample(draft, cells, unmeasured, order)
    return Measurements(sample, unmeasured, found, why_no_sizes, cells[["visit", "sector", "rank"]])


def _build_sample(draft: Draft, cells: pd.DataFrame, unmeasured: Mask, order: int) -> Sample:
    typed, radius = cells[cells["measured"]], draft.settings.radius
    distances = np.full((*unmeasured.shape, order), np.nan)
    distances[typed["visit"], typed["sector"], typed["rank"] - 1] = typed["metres"]
    every_rank = not (np.isnan(distances[..., :-1]) & np.isfinite(distances[..., 1:])).any()
    distances[np.isnan(distances)] = np.inf
    if every_rank:
        # Measured to the bark, a thick tree's centre may lie beyond that of the next.
        distances.sort()
    counts = _trees_found(draft, cells, np.isfinite(distances), every_rank, unmeasured)
    distances[unmeasured] = np.nan
    if draft.protocol == "k-tree" and every_rank:
        return NearestSample(distances[None, :, 0], radius)
    last = distances[None, ..., -1].copy()
    doubt_equal(draft, last[0])
    slips.warn_of_copied_points(draft, last[0], cells)
    labelled = "sector" in draft or (draft.series and draft.series.names_sectors)
    if not (draft.settings.protocol or draft.strict or labelled):
        refuse_sorted(draft, last[0])
    kind = TreeSample if draft.protocol == "tree-to-tree" else SectorSample
    return kind(last, order, radius, counts, unmeasured=unmeasured[None])


def _unmeasured_sectors(draft: Draft, cells: pd.DataFrame, visits: int, sectors: int) -> Mask:
    """A mark in a row without a sector holds for every sector of its point that has no row."""
    lost, written = np.zeros((2, visits, sectors + 1), bool)
    written[cells["visit"], cells["sector"]] = True
    lost[cells["visit"][cells["lost"]], cells["sector"][cells["lost"]]] = True
    if NO_ROW in draft.settings.not_measured:
        lost[:, -1] |= ~written[:, -1]
    return lost[:, :-1] | (lost[:, -1:] & ~written[:, :-1])


def _check_empty(draft: Draft, columns: list[str], cells: pd.DataFrame, visits: Visits) -> None:
    """Empty cells that are unlikely to be vacancies."""
    if "empty" in draft.settings.vacant:
        return
    empty = (cells["metres"].isna() & ~cells["lost"]).to_numpy()
    if empty.all():
        raise draft.refusal("no-rows", "there is no distance filled in.")
    # One direction is not vacant at every point while the others mostly find a tree.
    blank, found = empty.reshape(-1, len(columns)).all(axis=0), np.isfinite(cells["metres"])
    if blank.any() and found.sum() > max(10, len(draft.table) * (~blank).sum() / 2):
        cause = f'"{columns[blank.argmax()]}" is empty in every row.'
        others = [column for column, is_blank in zip(columns, blank, strict=True) if not is_blank]
        fixes = draft.marking(["empty"]) | {"If it is no sector": draft.giving("distance", others)}
        raise draft.refusal("distance-missing", cause, fixes, column=columns[blank.argmax()])
    described = np.asarray(cells.get("basal_area", 0)) > 0
    # Where each species has its own search, its name stands beside its vacancies too.
    if "species" in cells and not {*draft.columns("species")} & {*visits.names}:
        described = described | (cells["species"] != "").to_numpy(bool)
    fault = "has a tree but no distance. A lost measurement is not a vacancy."
    lengths.refuse_empty(draft, columns, empty & described, fault)


def _check_ranks(draft: Draft, columns: list[str], cells: pd.DataFrame) -> None:
    ordered = cells.reset_index(drop=True).sort_values("rank", kind="stable")
    farthest = ordered["metres"].fillna(0).groupby([ordered["visit"], ordered["sector"]]).cummax()
    farthest = farthest.sort_index().to_numpy()
    fault = "has a tree nearer than one of a lower rank, or one that follows a vacancy."
    wide = {"protocol": "sectors", "column": {"sector": ""}}
    fixes = {"If the columns of distances are sectors": wide} if draft.series else None
    draft.refuse_rows("rank-order", cells["metres"] < farthest, fault, fixes=fixes)
    empty = (cells["metres"].isna() & ~cells["lost"]).to_numpy()
    lengths.refuse_gaps(draft, columns, empty & np.isfinite(farthest))


def _check_absent(draft: Draft, cells: pd.DataFrame, visits: Visits, sectors: int) -> None:
    """Vacancies that the sheet only implies: sectors without a row, and points left empty."""

    def tally(flagged: pd.Series) -> Integers:
        return np.bincount(cells["visit"][flagged.to_numpy()], minlength=len(visits))

    def rows_at(flagged: Mask) -> pd.Index:
        return cells.index[flagged[cells["visit"]]].unique()

    written = tally(~cells.duplicated(["visit", "sector"]) | (cells["sector"] < 0))
    if (crowded := written > sectors).any():
        rows = cells.index[crowded[cells["visit"]] & (cells["sector"] < 0)].unique()
        cause = f"{visits.listed(crowded)} has more rows than its {sectors} sectors."
        raise draft.refusal("extra-rows", cause, draft.table.skipping(rows), rows)
    size = tally(cells["visit"] >= 0)
    untouched = (tally(cells["metres"].notna() | cells["lost"]) == 0) & (size > 0)
    is_marked = tally(cells["lost"] & (cells["sector"] < 0)) > 0
    absent = np.where(untouched | is_marked | (size == 0), 0, sectors - written)
    draft.share_implied = absent.sum() / (sectors * len(visits))
    if "empty" in draft.settings.vacant:
        return
    fixes = {"If they were searched and had no tree": draft.vacant_too("empty")}
    lost = {"If they were not searched": draft.lost_too(NO_ROW)}
    is_open = NO_ROW not in (*draft.settings.vacant, *draft.settings.not_measured)
    short = (size > 0) & ((written < sectors) | (size < size.max()))
    if draft.strict and is_open and short.any():
        cause = f"it lacks rows at {visits.listed(short)}."
        raise draft.refusal("sector-missing", cause, fixes | lost, rows_at(short))
    if is_open and absent.any():
        cause = f"sectors without a row ({absent.sum()}) were read as vacant, at"
        cause += f" {visits.listed(absent > 0)}."
        draft.warn("sector-missing", cause, fixes | lost, rows_at(absent > 0))
    if untouched.any():
        cause = f"no distance at all is given at {visits.listed(untouched)}: read as vacant."
        fixes = draft.marking(["empty"], "every empty distance")
        draft.warn("point-empty", cause, fixes, rows_at(untouched))


def _trees_found(
    draft: Draft, cells: pd.DataFrame, found: Mask, every_rank: bool, unmeasured: Mask
) -> Integers | None:
    """The trees found in each sector, if the sheet tells for every sector that fell short."""
    order = found.shape[2]
    if order > 1 and found[..., :-1].any() and every_rank:
        return found.sum(axis=2)[None]
    counts = np.where(found[..., -1], order, np.where(unmeasured | (order == 1), 0, np.nan))
    counts[cells["visit"][cells.index.isin(draft.added_rows)]] = 0
    if "count" in draft and not draft.series and draft.protocol != "k-tree":
        column, measured = required(draft, "count"), cells["measured"].to_numpy()
        last = ((cells["rank"] == order) & cells["metres"].notna()).to_numpy()
        typed = whole_numbers(draft, column, 0, draft.table.text(column).where(last, ""))
        fault = f"does not fit the distance to tree {order}. Check {option_name('order')}."
        misfits = np.where(measured, typed < order, typed >= order)
        draft.refuse_rows("count", misfits, fault, column)
        short = last & ~measured & (order > 1)
        counts[cells["visit"][short], cells["sector"][short]] = typed[short]
        if unknown := np.isnan(counts).sum():
            doubt = f'"{column}" is not known for {unknown} sectors that fell short'
            fixes = {"If they had no tree": {"replace": {column: {"": "0"}}}}
            draft.warn("count", f"{doubt}, so no count is used.", fixes, column=column)
    return None if np.isnan(counts).any() else counts.astype(np.int64)[None]
