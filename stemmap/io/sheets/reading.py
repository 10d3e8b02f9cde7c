"""`read_sheet`: a field sheet taken through the stages, with an account of how it was read."""

from collections.abc import Sequence
from copy import copy
from dataclasses import asdict, replace

import numpy as np

from stemmap.base.errors import noting_warnings, quoted
from stemmap.base.lists import as_list
from stemmap.io.headers import header_key
from stemmap.io.keeping import Keep, resolve_keep
from stemmap.io.sheets.cells import SheetSource, read_cells
from stemmap.io.sheets.design import complete_design, find_protocol, settle
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.keys import read_names
from stemmap.io.sheets.points import Visits, find_visits
from stemmap.io.sheets.roles import required, with_roles
from stemmap.io.sheets.sample import Reading, read_searches
from stemmap.io.sheets.sectors import find_slots
from stemmap.io.sheets.settings import LAYOUTS, Chosen, Settings, marks_in
from stemmap.io.sheets.sheet import Contents, Sheet
from stemmap.io.sheets.single_rows import read_single_rows
from stemmap.io.sheets.trees import doubt_dead
from stemmap.survey.samples import PairedSample, TreeSample, readings_of
from stemmap.survey.subsamples import at_points

Markers = str | float | Sequence[str | float] | None


def read_sheet(
    source: SheetSource,
    *,
    protocol: str | None = None,
    sectors: int | None = None,
    order: int | None = None,
    radius: float | None = None,
    strip_width: float | None = None,
    unit: str | None = None,
    dbh_unit: str | None = None,
    to: str | None = None,
    vacant: Markers = None,
    not_measured: Markers = None,
    by: str | Sequence[str] | None = None,
    keep: Keep | None = None,
    column: Chosen | None = None,
    table: str | Sequence[str] | None = None,
) -> Sheet:
    """Read a field sheet, long or wide. Whatever is left out is taken from the sheet.

    Parameters
    ----------
    source : path or DataFrame
        A text file, a workbook, R data or Parquet.
    protocol, sectors, order : str, int, int
        What was measured, in how many sectors, and to which tree (the nearest is 1).
    radius, strip_width : float
        Where a search was given up, and the width of a strip: metres, whatever the unit.
    unit, dbh_unit : {"m", "cm", "mm", "ft", "in", "yd", "links", "chains"}
        Of distances and of sizes, where no header or cell says. Else metres and centimetres.
    to : {"centre", "bark"}
        What the distances were measured to. "bark" adds half of each tree's diameter.
    vacant, not_measured : mark or list of marks
        What the crew wrote where a search found no tree, and where none was made or its distance
        is lost. The first counts as a search, and the second is removed. "empty" is an empty cell.
    by : str or list of str
        The columns to estimate separately.
    keep : dict
        For each column, the values whose points or layers are read.
    column : dict
        For each role, its headers, where they are not recognised.
    table : str or list of str
        The worksheets, or "all". Several get a column "worksheet".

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
    marks = (marks_in(vacant), marks_in(not_measured))
    design = (protocol, sectors, order, radius, strip_width)
    settings = Settings(*design, unit, dbh_unit, to, *marks, column or {}, keep or {})
    with noting_warnings() as noted:
        draft = with_roles(read_cells(source, table, settings), settings)
        contents = _read(draft, as_list(by), table)
    return Sheet(tuple(contents.summary()), replace(contents, warnings=tuple(noted)))


def _read(draft: Draft, by: list[str], table: object) -> Contents:
    stated = draft.settings
    for doubt in draft.doubts:
        draft.warn(*doubt)
    find_protocol(draft)
    settle(draft, "order" if LAYOUTS[draft.protocol].within == "rank" else "sectors")
    asked = set(map(header_key, [*by, *stated.keep]))
    read_names(draft, [column for column in draft.table.columns if header_key(column) in asked])
    by = list(dict.fromkeys(map(draft.table.column, by)))
    options = asdict(replace(stated, keep=resolve_keep(draft.table, stated.keep))) | {
        "table": table
    }
    slots = find_slots(draft)
    visits, visit = find_visits(draft, slots, by)

    # Lengths are read last, so that a row which is not kept is not judged either.
    whole, kept = copy(draft), visit >= 0
    draft.table = draft.table.select(kept)
    complete_design(draft)
    read = read_searches if LAYOUTS[draft.protocol].within else read_single_rows
    reading = read(draft, visits, slots._replace(names=slots.names[kept]), visit[kept])
    origin = _origin(draft)
    used = {name for names in draft.used.values() for name in names} | {*by, *visits.names}
    unused = [name for name in draft.table.columns if name not in used]
    counted = draft.table.cells.index.isin(reading.trees.index) | (read is read_single_rows)
    species = [name for name in draft.peek("species") if name not in (*by, *visits.names)]
    doubt_dead(draft, species + unused, counted)
    visits, reading = _without_lost_points(draft, visits, reading)
    account = _describe(draft, visits, reading)
    sample, _, trees, why_no_sizes = reading
    return Contents(
        whole, visits, sample, trees, why_no_sizes, origin, by, options, account, unused
    )


def _origin(draft: Draft) -> str | None:
    kind = LAYOUTS[draft.protocol].sample
    if kind is not PairedSample and "origin" not in draft:
        return None
    column = required(draft, "origin")
    allowed = {PairedSample: ["point", "tree"], TreeSample: ["tree"]}.get(kind, ["point"])
    wrong = ~draft.names(column).str.lower().isin(allowed)
    draft.refuse_rows(wrong, f"has to be {' or '.join(allowed)} for {draft.protocol}.", column)
    return column if kind is PairedSample else None


def _without_lost_points(draft: Draft, visits: Visits, reading: Reading) -> tuple[Visits, Reading]:
    """A point with no search left goes, and from every layer, since layers share their points."""
    lost = reading.lost
    kept = ~np.isin(visits.point, visits.point[lost.all(axis=1)])
    if not kept.any():
        raise draft.refusal("no point is left once what was not measured is removed.")
    if lost.any():
        note = f"Not measured: {lost.sum()} of {lost.size} searches were removed"
        if points := len(np.unique(visits.point[~kept])):
            note += f", and {points} point{'s' * (points > 1)} that had none left"
            note += " in a layer, from every layer" * bool(visits.layers)
        draft.notes.insert(0, f"{note}.")
    trees = reading.trees[kept[reading.trees["visit"]]]
    trees = trees.assign(visit=(kept.cumsum() - 1)[trees["visit"]])
    sample = at_points(reading.sample, np.flatnonzero(kept))
    return visits.select(kept), reading._replace(sample=sample, trees=trees)


def _describe(draft: Draft, visits: Visits, reading: Reading) -> list[str]:
    sample, settings, points = reading.sample, draft.settings, int(visits.point.max()) + 1
    counts = {
        "point": points,
        "layer": len(visits) // points if visits.layers else 0,
        "sector": getattr(sample, "sectors", 0),
        "transect": 0 if visits.transect is None else len(np.unique(visits.transect)),
    }
    design = [f"{count} {what}{'s' * (count != 1)}" for what, count in counts.items() if count]
    if hasattr(sample, "order"):
        design.append(f"order {sample.order}")
    if settings.strip_width is not None:
        design.append(f"strips {settings.strip_width:g} m wide")
    if hasattr(sample, "radius"):
        design.append(f"radius {settings.radius:g} m" if settings.radius else "no radius given")
    made = readings_of(sample)[~np.isnan(readings_of(sample))]
    unit = " and ".join(dict.fromkeys(draft.units)) or "m (assumed)"
    first = {role: draft.used[role] for role in ("distance", "sector") if role in draft.used}
    roles = "; ".join(f"{role} = {quoted(names)}" for role, names in (first | draft.used).items())
    return [
        f"{draft.table.name}: protocol {draft.protocol}, {', '.join(design)}.",
        f"Vacant: {np.isinf(made).sum()} of {made.size}. Unit: {unit}.",
        f"Columns: {roles}.",
    ]
