"""Stage 1: the rows that are measurements, without totals, remarks and spacing, as one table."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import mode
from typing import TypeAlias

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, quoted, remedies_of, which_rows
from stemmap.base.lists import as_list
from stemmap.base.types import Mask
from stemmap.io.headers import line_of, parse_header, titles_in
from stemmap.io.sheets.asides import find_headers, find_remarks, find_totals
from stemmap.io.sheets.blocks import join_stems, read_headings
from stemmap.io.sheets.draft import Draft, refusal
from stemmap.io.sheets.roles import header_test, with_roles
from stemmap.io.sheets.settings import Settings
from stemmap.io.sheets.units import header_unit
from stemmap.io.sheets.vocabulary import ROLES, WORKSHEET, has_role, is_note, is_part_of
from stemmap.io.tables import ALL, Table, read_table, read_tables
from stemmap.io.unpacking import SeveralTables

SheetSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_ROWS_NAMED = 8
_NO_ROWS = "there are no rows of measurements under the header."
_MAY_BE_ADDED = ("place", "layer", "transect", "point")
_SAME_THROUGHOUT = ("point", "sector", "rank", "distance", "length", "count", "area")


def read_cells(source: SheetSource, table: str | Sequence[str] | None, settings: Settings) -> Table:
    is_header, names = header_test(settings.column), as_list(table)
    is_one = table is None or (isinstance(table, str) and table != ALL and "," not in table)
    if is_one or not names or isinstance(source, pd.DataFrame):
        try:
            found = read_table(source, table=next(iter(names), None), is_header=is_header)
        except SeveralTables as error:
            whole = refusal(str(error), {"To read them together": {"table": ALL}})
            raise StemmapError(str(whole), *remedies_of(whole), *remedies_of(error)) from None
        return _measurements(found, settings).table
    tables = read_tables(source, names, is_header).items()
    drafts = {title: _measurements(one, settings) for title, one in tables}
    return _stacked(drafts, os.path.split(source)[1])


def _stacked(drafts: dict[str, Draft], name: str) -> Table:
    """One table, with a column for the worksheet. Headers may differ, but not what they mean."""

    def meaning(draft: Draft) -> tuple[object, ...]:
        units = (header_unit(draft, c) for c in draft.peek("distance", "length"))
        return (*(len(draft.peek(role)) for role in _SAME_THROUGHOUT), *units)

    usual = mode(sorted(map(meaning, drafts.values()), key=lambda m: not any(m[3:])))
    alike = [title for title, draft in drafts.items() if meaning(draft) == usual]
    if odd := [title for title in drafts if title not in alike]:
        cause = f"{name}: the columns or units of {quoted(odd)} differ from those of the others."
        raise refusal(cause, {"To read only those": {"table": alike}})
    first, parts = drafts[alike[0]], []
    alike_but_for_case = {parse_header(c): c for c in first.table.columns}
    for title, draft in drafts.items():
        headers = {
            own: shared
            for role, columns in draft.roles.items()
            for own, shared in zip(columns, first.peek(role), strict=False)
            if shared not in draft.table.columns
            and (role in _SAME_THROUGHOUT or role == "species" or len(columns) == 1)
            and header_unit(draft, own) == header_unit(first, shared)
        }
        for own in draft.without_role():
            shared = alike_but_for_case.get(parse_header(own), own)
            headers |= {own: shared} if shared not in draft.table.columns else {}
        cells = draft.table.cells.rename(index=lambda row, t=title: f'{row} of "{t}"')
        parts.append(cells.rename(columns=headers).assign(**{WORKSHEET: title}))
    tables = [draft.table for draft in drafts.values()]
    notes = tuple(dict.fromkeys(note for table in tables for note in table.notes))
    titles = tuple(line for table in tables for line in table.titles)
    return replace(first.table, name=name, cells=pd.concat(parts), notes=notes, titles=titles)


def _measurements(table: Table, settings: Settings) -> Draft:
    text, empty = table.texts(), table.empty_rows()
    # The columns for worksheets and headings are not there yet, though a role may name them.
    chosen = {
        role: names
        for role, names in settings.column.items()
        if role not in _MAY_BE_ADDED or all(map(table.find, as_list(names)))
    }
    settings = replace(settings, column=chosen)
    draft = with_roles(replace(table, cells=text.mask(table.cells.isna())), settings)
    if empty.all():
        raise draft.refusal(_NO_ROWS)
    measures = draft.peek("distance") or draft.peek("length", "count", "area")
    headers = find_headers(draft, text, measures)
    _refuse_changed_headers(draft, text[headers])
    totals = find_totals(draft, text, measures) & ~headers
    asides = np.zeros(len(text), bool)
    asides[~headers] = find_remarks(draft, text[~headers], measures) & ~totals[~headers]
    is_data = ~(totals | headers | asides | empty)
    remarks = asides & ~read_headings(draft, text, asides, headers, is_data)
    notes = [
        f"Left out {which_rows(draft.rows(rows), _ROWS_NAMED)}: {what}."
        for rows, what in ((totals, "a total or mean"), (headers, "the header again"))
        if rows.any()
    ]
    if remarks.any():
        first = line_of(text[remarks].iloc[0])[:60]
        draft.warn(
            f'left out {which_rows(draft.rows(remarks), _ROWS_NAMED)} as a remark: "{first}".'
        )
    draft = with_roles(draft.table.select(~(totals | headers | asides)), settings)
    join_stems(draft)
    draft.table = draft.table.select(~_spacing(draft))
    # A footnote may give a unit, as a title does, and so may a note that is about no one amount.
    said = (note for c in filter(is_note, text) for note in text[c].unique() if note)
    titles = (*table.titles, *titles_in(text[asides].to_numpy().tolist()))
    titles += tuple(note for note in said if not re.search(r"\d", note))
    draft.table = replace(draft.table, notes=(*draft.table.notes, *notes), titles=titles)
    return draft


def _spacing(draft: Draft) -> Mask:
    """The empty rows, but for those that are points which found no tree."""
    table, settings = draft.table, draft.settings
    empty = table.empty_rows()
    if empty.all():
        raise draft.refusal(_NO_ROWS)
    if "point" in draft or "sector" in draft or not empty.any():
        return empty
    inner = empty & (np.arange(len(table)) < np.flatnonzero(~empty)[-1])
    if "empty" in (*settings.vacant, *settings.not_measured):
        if rows := draft.rows(empty & ~inner):
            draft.warn(f'left out the empty {which_rows(rows)}. Write "vacant" in any point.')
        return empty & ~inner
    # A wholly vacant point is likely where others are half vacant, or searches stop at a radius.
    gaps = [(table.text(column) == "")[~empty].to_numpy(bool) for column in draft.peek("distance")]
    has_sparse_points = bool(gaps) and np.mean(gaps, axis=0).max() >= 0.5
    may_be_points = has_sparse_points or (settings.radius is not None and not settings.vacant)
    where = which_rows(draft.rows(inner if inner.any() else empty), _ROWS_NAMED)
    ways = {"If such a row is a point that found no tree": draft.vacant_too("empty")}
    if inner.any() and may_be_points:
        raise draft.refusal(f"there is nothing in {where}. Delete it if it is no point.", ways)
    if inner.any() or may_be_points:
        draft.warn(f"left out the empty {where}.", ways)
    return empty


def _refuse_changed_headers(draft: Draft, headers: pd.DataFrame) -> None:
    """A header that comes again with a change would change what the numbers under it mean."""
    for row, cells in headers.drop_duplicates().iterrows():
        if line_of(cells) in draft.table.titles[-1:]:
            continue
        for column, cell in cells[cells != ""].items():
            if not _means_the_same(cell, str(column)):
                fault = f'repeats the header with "{cell}" in place of "{column}". Make the columns'
                flagged = draft.table.cells.index == row
                draft.refuse_rows(flagged, f"{fault} alike, or give each part a file.")


def _means_the_same(cell: str, column: str) -> bool:
    first, second = parse_header(column), parse_header(cell)
    is_alike = first.key == second.key or is_note(cell) or first.key.startswith("column")
    is_alike |= any(has_role(column, role) and has_role(cell, role) for role in ROLES)
    return is_part_of(cell, column) or (is_alike and second.unit in (None, first.unit))
