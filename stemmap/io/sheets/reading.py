"""`read_sheet`: any field sheet as a sample, with an account of how it was understood."""

import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, quoted
from stemmap.base.lists import as_list
from stemmap.io.sheets.annotations import doubt_dead, doubt_noted_vacancies
from stemmap.io.sheets.columns import Chosen, Columns, find_columns, header_test
from stemmap.io.sheets.rows import filled_down, without_gaps, without_summaries
from stemmap.io.sheets.searches import Reading, read_searches
from stemmap.io.sheets.settings import IN_SECTORS, REAL_ZEROS, Settings, complete, unit_named
from stemmap.io.sheets.sheet import Contents, Sheet
from stemmap.io.sheets.single_rows import read_single_rows
from stemmap.io.sheets.units import read_titles
from stemmap.io.tables import Table, read_table
from stemmap.survey.samples import readings_of

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Markers = str | float | Sequence[str | float] | None


def read_sheet(
    source: Source,
    *,
    protocol: str | None = None,
    sectors: int | None = None,
    order: int | None = None,
    radius: float | None = None,
    strip_width: float | None = None,
    unit: str | None = None,
    vacant: Markers = None,
    by: str | Sequence[str] | None = None,
    column: Chosen | None = None,
    table: str | None = None,
) -> Sheet:
    """Read a field sheet, long or wide, from a file or a data frame.

    Whatever is left out is taken from the sheet: `protocol` and `sectors` from its columns, `order`
    from its ranks (else 1), `unit` from its headers (else metres). `radius` and `strip_width` are
    metres whatever the unit. `vacant` is what the crew wrote where it found no tree, `by` the
    columns to estimate separately, `column` maps roles to headers that are not recognised, and
    `table` names a worksheet.
    """
    markers = tuple(str(marker).strip().lower() or "empty" for marker in as_list(vacant))
    marks = tuple(marker for marker in markers if marker != REAL_ZEROS)
    design = (protocol, sectors, order, radius, strip_width)
    stated = Settings(*design, unit_named(unit), marks, real_zeros=REAL_ZEROS in markers)
    cells = read_table(source, table=table, is_header=header_test(column or {}))
    notes, titles = list(cells.notes), read_titles(source, table, cells)
    found = find_columns(cells, column or {})
    groups = list(dict.fromkeys(cells.column(name) for name in as_list(by)))
    cells = without_summaries(cells, found, notes)
    settings = complete(replace(stated, titles=titles), cells, found)
    cells = without_gaps(cells, found, settings)
    if settings.protocol in IN_SECTORS:
        reading = read_searches(cells, found, settings, groups, bool(protocol) or settings.strict)
    else:
        reading = read_single_rows(cells, found, settings, groups)
    origin = _origin(cells, found, settings)
    used = {name for names in found.used.values() for name in names} | set(groups)
    unused = [name for name in cells.columns if name not in used]
    species = [name for name in found.peek("species") if name not in groups]
    counted = reading.trees if settings.protocol in IN_SECTORS else cells.cells
    doubt_dead(cells, [*species, *unused], counted.index)
    doubt_noted_vacancies(cells, unused, reading.vacant_rows, marks)
    summary = (*_describe(cells, found, settings, reading, unused), *notes)
    options = {**asdict(stated), "vacant": markers, "column": column, "table": table}
    del options["strict"], options["real_zeros"], options["titles"]
    places = [name for name in found.peek("place") if name in reading.visits.names]
    contents = Contents(
        cells, reading.visits, reading.sample, reading.trees, origin, places, groups, options
    )
    return Sheet(summary, contents)


def _origin(table: Table, columns: Columns, settings: Settings) -> str | None:
    if settings.protocol != "points-and-trees" and "origin" not in columns:
        return None
    column = columns.required("origin", table)
    origins = filled_down(table, column).str.lower()
    expected = {"points-and-trees": ["point", "tree"], "tree-to-tree": ["tree"]}
    allowed = expected.get(str(settings.protocol), ["point"])
    if (wrong := ~origins.isin(allowed)).any():
        raise StemmapError(
            f'{table.where(wrong.idxmax())}: {column} "{origins[wrong.idxmax()]}" has to be '
            f"{' or '.join(allowed)} for the protocol {settings.protocol}."
        )
    return column if settings.protocol == "points-and-trees" else None


def _describe(
    table: Table, columns: Columns, settings: Settings, reading: Reading, unused: list[str]
) -> list[str]:
    sample, visits = reading.sample, reading.visits
    points = visits.point.max() + 1
    design = [f"{points} point{'s' * int(points != 1)}"]
    if visits.layers:
        design.append(f"{len(visits) // points} layers")
    if sectors := getattr(sample, "sectors", None):
        design.append(f"{sectors} sector{'s' * (sectors != 1)}")
    if hasattr(sample, "order"):
        design.append(f"order {sample.order}")
    if settings.strip_width is not None:
        design.append(f"strips {settings.strip_width:g} m wide")
    if hasattr(sample, "radius"):
        design.append(f"radius {settings.radius:g} m" if settings.radius else "no radius given")
    vacant = np.isinf(readings_of(sample))
    roles = "; ".join(f"{role} = {quoted(names)}" for role, names in columns.used.items())
    return [
        f"{table.name}: protocol {settings.protocol}, {', '.join(design)}.",
        f"Vacant: {vacant.sum()} of {vacant.size}. Unit: {reading.unit or 'm (assumed)'}.",
        f"Columns: {roles}." + (f" Not used: {quoted(unused)}." if unused else ""),
    ]
