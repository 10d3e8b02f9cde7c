"""`read_sheet`: a field sheet taken through the stages, with an account of how it was read."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from stemmap.base.errors import noting_warnings, quoted
from stemmap.base.lists import as_list
from stemmap.base.phrases import counted
from stemmap.base.reading_options import SheetOptions, takes_options
from stemmap.base.recipe import RecipeSource
from stemmap.base.types import Integers
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.attempt import Attempt, Reader
from stemmap.io.edits import resolve_keep
from stemmap.io.roles import UNUSED
from stemmap.io.sheets import slips
from stemmap.io.sheets.cells import read_cells
from stemmap.io.sheets.design import complete_design, find_protocol, refuse_foreign_options
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.keys import QUARTERS, split_keys
from stemmap.io.sheets.listed_points import forget_areas_of_stands, is_tree_list, list_slots
from stemmap.io.sheets.points import Visits, find_visits
from stemmap.io.sheets.roles import required
from stemmap.io.sheets.sample import Measurements, read_searches
from stemmap.io.sheets.sectors import Slots, find_slots
from stemmap.io.sheets.settings import PROTOCOL_COLUMNS, Settings
from stemmap.io.sheets.sheet import Contents, Sheet, contents_of
from stemmap.io.sheets.single_rows import read_single_rows
from stemmap.io.sheets.tree_lists import read_tree_list
from stemmap.io.source import Source, TableSource
from stemmap.io.trials import read_or_refuse
from stemmap.survey.samples import PairedSample, TreeSample, readings_of
from stemmap.survey.subsamples import at_points

SheetSource = TableSource


@takes_options(SheetOptions)
def read_sheet(
    source: SheetSource, *, recipe: RecipeSource | None = None, **options: Unpack[SheetOptions]
) -> Sheet:
    """Read a field sheet, long or wide. Whatever is left out is taken from the sheet.

    Parameters
    ----------
    source : path or DataFrame
        A text file, a workbook, R data or Parquet.
    recipe : Recipe or path
        From `check` or from a folder of results. The other options overrule it.
    **options

    Returns
    -------
    Sheet
        Its `sample` in metres, and a `summary` of how it was read.

    Examples
    --------
    >>> import pandas as pd
    >>> from stemmap import read_sheet
    >>> rows = pd.DataFrame({"q1": [2, 4], "q2": [5, "cliff"], "q3": [1, 2], "q4": [3, 1]})
    >>> read_sheet(rows, not_measured="cliff").sample.distances[0, 1]
    array([ 4., nan,  2.,  1.])
    """
    with noting_warnings() as noted:
        sheet = read_or_refuse(SHEETS, Source(source), recipe, options).result
    return with_warnings(sheet, noted)


def with_warnings(sheet: Sheet, warnings: Sequence[str]) -> Sheet:
    return Sheet(sheet.summary, replace(contents_of(sheet), warnings=tuple(warnings)))


def _run_stages(attempt: Attempt) -> Sheet:
    draft = read_cells(attempt, Settings.of(attempt.options))
    stated, by = draft.settings, as_list(attempt.options.get("by"))
    find_protocol(draft)
    split_keys(draft, asked=[*by, *stated.keep])
    by = list(dict.fromkeys([*draft.columns("visit"), *map(draft.table.column, by)]))
    visits, slots, visit = find_visits(draft, _slots(draft, by), by)

    # Lengths are read last, so that a row which is not kept is not judged either.
    whole, kept = draft.table, visit >= 0
    draft.set_aside(~kept, "not kept")
    draft.table = whole.select(kept)
    slots, visit = slots._replace(names=slots.names[kept]), visit[kept]
    complete_design(draft)
    reading = _read_measurements(draft, visits, slots, visit)
    origin = _origin_column(draft)
    unused = _doubt_other_columns(draft, reading, [*by, *visits.names], visit, is_split=bool(by))
    visits, reading = _without_lost_points(draft, visits, reading)

    options = {"table": None} | attempt.options | asdict(stated)
    options["keep"] = resolve_keep(whole, stated.keep)
    options.pop("by", None)
    contents = Contents(
        draft=replace(draft, table=whole),
        visits=visits,
        measured=reading.sample,
        trees=reading.trees,
        why_no_sizes=reading.why_no_sizes,
        searches=reading.searches,
        origin=origin,
        by=by,
        options=options,
        account=_summary_lines(draft, visits, reading),
        unused=unused,
    )
    return Sheet(tuple(contents.summary()), contents)


def _read_measurements(draft: Draft, visits: Visits, slots: Slots, visit: Integers) -> Measurements:
    if draft.is_list:
        return read_tree_list(draft, visits, visit)
    if PROTOCOL_COLUMNS[draft.protocol].within:
        return read_searches(draft, visits, slots, visit)
    return read_single_rows(draft, visits, visit)


def _doubt_other_columns(
    draft: Draft, reading: Measurements, naming: list[str], visit: Integers, is_split: bool
) -> list[str]:
    """Warn of the dead trees and the years that they show. Those not used are returned."""
    used = {column for columns in draft.used.values() for column in columns} | {*naming}
    unused = [column for column in draft.table.columns if column not in used]
    open_to_doubt = [column for column in unused if column not in draft.columns(UNUSED)]
    of_trees = [column for column in draft.columns("species", "status") if column not in naming]
    is_single_row = not (draft.is_list or PROTOCOL_COLUMNS[draft.protocol].within)
    has_tree = draft.table.cells.index.isin(reading.trees.index) | is_single_row
    slips.warn_of_dead(draft, of_trees + open_to_doubt, has_tree, visit)
    if not is_split:
        slips.warn_of_years(draft, open_to_doubt)
    return unused


def _slots(draft: Draft, by: list[str]) -> Slots:
    refuse_foreign_options(draft)
    forget_areas_of_stands(draft)
    draft.is_list = is_tree_list(draft, by)
    if draft.is_list:
        return list_slots(draft)
    if not draft.series and "distance" in PROTOCOL_COLUMNS[draft.protocol].measures:
        required(draft, "distance")
    return find_slots(draft)


def _is_plausible(attempt: Attempt, options: Mapping[str, Any]) -> bool:
    """A fix that cuts points apart, or adds sectors, shows in the vacancies that it invents."""
    implied = contents_of(attempt.result).draft.share_implied
    if (options.get("sectors") or 0) > QUARTERS:
        return implied < 0.1
    parts_points = {"point", "place", "layer", "visit"} & set(options.get("column") or ())
    return implied < 0.6 or not (parts_points or "by" in options)


SHEETS = Reader("sheet", Settings.of, _run_stages, _is_plausible)


def _origin_column(draft: Draft) -> str | None:
    kind = PROTOCOL_COLUMNS[draft.protocol].sample
    if kind is not PairedSample and "origin" not in draft:
        return None
    column = required(draft, "origin")
    allowed = {PairedSample: ["point", "tree"], TreeSample: ["tree"]}.get(kind, ["point"])
    wrong = ~draft.names(column).str.lower().isin(allowed)
    fault = f"has to be {' or '.join(allowed)} for {draft.protocol}."
    draft.refuse_rows("origin", wrong, fault, column)
    return column if kind is PairedSample else None


def _without_lost_points(
    draft: Draft, visits: Visits, reading: Measurements
) -> tuple[Visits, Measurements]:
    """A point with no search left goes, and from every layer, since layers share their points."""
    lost = reading.lost
    kept = ~np.isin(visits.anchor, visits.anchor[lost.all(axis=1)])
    if not kept.any():
        raise draft.refusal("no-rows", "no point is left once what was not measured is removed.")
    if lost.any():
        note = f"Not measured: {lost.sum()} of {lost.size} searches were removed"
        if points := len(np.unique(visits.anchor[~kept])):
            where = " in a layer, from every layer" if visits.layers else ""
            note += f", and {counted(points, 'point')} that had none left{where}"
        draft.notes.insert(0, f"{note}.")
    if kept.all():
        return visits, reading

    def renumbered(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows[kept[rows["visit"]]]
        return rows.assign(visit=(kept.cumsum() - 1)[rows["visit"]])

    trees = renumbered(reading.trees)
    searches = None if reading.searches is None else renumbered(reading.searches)
    sample = at_points(reading.sample, np.flatnonzero(kept))
    return visits.select(kept), reading._replace(sample=sample, trees=trees, searches=searches)


def _summary_lines(draft: Draft, visits: Visits, reading: Measurements) -> list[str]:
    design = _design_in_words(draft, visits, reading)
    first = {role: draft.used[role] for role in ("distance", "sector") if role in draft.used}
    roles = "; ".join(f"{role} = {quoted(names)}" for role, names in (first | draft.used).items())
    return [
        f"{draft.table.name}: protocol {draft.protocol}, {design}.",
        _what_was_found(draft, reading),
        f"Columns: {roles}.",
    ]


def _design_in_words(draft: Draft, visits: Visits, reading: Measurements) -> str:
    sample, settings, points = reading.sample, draft.settings, int(visits.point.max()) + 1
    counts = {
        "point": points,
        "layer": int(visits.layer.max()) + 1 if visits.layers else 0,
        "visit": int(visits.round.max()) + 1 if visits.rounds else 0,
        "sector": getattr(sample, "sectors", 0),
        "transect": _transect_count(visits),
    }
    design = [counted(count, what).replace(",", "") for what, count in counts.items() if count]
    if hasattr(sample, "order"):
        design.append(f"order {sample.order}")
    if settings.strip_width is not None:
        design.append(f"strips {settings.strip_width:g} m wide")
    if hasattr(sample, "radius"):
        design.append(f"radius {settings.radius:g} m" if settings.radius else "no radius given")
    return ", ".join(design)


def _what_was_found(draft: Draft, reading: Measurements) -> str:
    sample, trees = reading.sample, reading.trees
    if "tally" in trees:
        empty = sample.points - trees["visit"].nunique()
        return f"Trees counted: {trees['tally'].sum():,.10g}. Points with none: {empty}."
    made = readings_of(sample)[~np.isnan(readings_of(sample))]
    units = (unit if unit in METRES_PER_UNIT else f"{unit} m" for unit in draft.units)
    unit = " and ".join(dict.fromkeys(units)) or "m (assumed)"
    return f"Vacant: {np.isinf(made).sum()} of {made.size}. Unit: {unit}."


def _transect_count(visits: Visits) -> int:
    """The most in any round, since each round numbers them anew."""
    if visits.transect is None:
        return 0
    return int(pd.Series(visits.transect).groupby(visits.round).nunique().max())
