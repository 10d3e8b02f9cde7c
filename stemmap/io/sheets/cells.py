"""Stage 1: the rows that are measurements, without totals, remarks and spacing, as one table."""

import re
from collections.abc import Callable
from dataclasses import replace
from statistics import mode

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, quoted, which_rows
from stemmap.base.lists import as_list
from stemmap.base.problems import SuggestedFixes, refusal
from stemmap.base.types import Mask
from stemmap.io.attempt import Attempt
from stemmap.io.edits import having, skipped_rows, values_to_skip
from stemmap.io.headers import line_of, parse_header, titles_in
from stemmap.io.sheets import asides
from stemmap.io.sheets.blocks import read_headings
from stemmap.io.sheets.draft import Draft, codes
from stemmap.io.sheets.role_detection import header_test
from stemmap.io.sheets.roles import NAMING, with_roles, with_roles_so_far, with_tags_read
from stemmap.io.sheets.settings import Settings
from stemmap.io.sheets.stems import join_stems
from stemmap.io.sheets.units import header_unit
from stemmap.io.sheets.vocabulary import ROLES, SIZES, has_role, is_note, is_part_of
from stemmap.io.table import Table, stacked
from stemmap.io.tables import read_tables

_ROWS_NAMED = 8
_SAME_THROUGHOUT = ("point", "sector", "rank", "distance", "length", "count", "area")
_AS_DATA = "If that is a measurement"


def read_cells(attempt: Attempt, settings: Settings) -> Draft:
    """The measurements of every worksheet or range, with the roles of their columns."""
    drafts = {}
    for table in read_tables(attempt, header_test(settings.column)):
        (title,) = table.places
        decisions = attempt.decisions.part(title) if title else attempt.decisions
        draft = Draft(table=table, settings=settings, attempt=attempt, decisions=decisions)
        drafts[title] = _measurement_rows(with_tags_read(draft), is_part=bool(title))
    draft = drafts[""] if "" in drafts else _stack_parts(drafts, attempt)
    draft = with_roles(draft)
    draft.notes[:0] = draft.table.notes
    return draft


def _measurement_rows(draft: Draft, is_part: bool) -> Draft:
    draft.table = draft.table.as_text()
    draft = _without_skipped(draft)
    _refuse_if_empty(draft)
    draft = _without_asides(with_roles_so_far(draft))
    _refuse_if_empty(draft)
    join_stems(draft)
    no_search = _rows_of_kind(draft, "no_search", lambda: asides.find_events(draft))
    _set_aside(draft, no_search, "no search", "no search for a tree")
    draft.table = _drop_rows_keeping_names(draft.table, no_search, draft.columns(*NAMING, "x", "y"))
    draft.table = draft.table.select(~_spacer_rows(draft))
    return with_roles(draft, is_part=True) if is_part else draft


def _refuse_if_empty(draft: Draft) -> None:
    if draft.table.empty_rows().all():
        raise draft.refusal("no-rows", "there are no rows of measurements under the header.")


def _rows_of_kind(draft: Draft, key: str, detect: Callable[[], Mask]) -> Mask:
    """The rows of one kind, as the recipe lists them or else as they are detected."""
    index = draft.table.cells.index
    rows = draft.decisions.decide(key, lambda: index[detect()].tolist())
    return index.isin(rows) & ~draft.confirmed()


def _set_aside(draft: Draft, flagged: Mask, reason: str, what: str) -> None:
    if rows := draft.set_aside(flagged, reason):
        fixes = None if reason == "skipped" else draft.confirming(_AS_DATA, rows)
        message = f"Left out {which_rows(draft.table.labels(rows), _ROWS_NAMED)}: {what}."
        draft.note(reason.replace(" ", "-"), message, fixes, rows)


def _without_skipped(draft: Draft) -> Draft:
    table, options = draft.table, draft.attempt.options
    skipped = skipped_rows(table, options)
    if not skipped.any():
        return draft
    _refuse_if_empty(rest := replace(draft, table=table.select(~skipped)))
    rest = with_roles_so_far(rest)
    naming = rest.columns(*NAMING)
    for column, values in values_to_skip(table, options).items():
        if column in naming:
            # A name on a point's first row holds for the rows below it.
            names = table.text(column).replace("", None).ffill().fillna("")
            skipped |= having(names, values) & ~draft.confirmed()
    _doubt_emptied_points(replace(draft, roles=rest.roles), skipped)
    _set_aside(draft, skipped, "skipped", "skipped, as asked")
    draft.table = _drop_rows_keeping_names(table, skipped, naming)
    return draft


def _doubt_emptied_points(draft: Draft, skipped: Mask) -> None:
    """Skipping some trees of a list, such as the dead, may take the last row of a plot."""
    skip, naming = values_to_skip(draft.table, draft.attempt.options), draft.columns(*NAMING)
    if (
        not (skip and naming)
        or draft.columns("sector", "rank")
        or len(draft.columns("distance")) > 1
    ):
        return
    names = draft.filled_down()[naming].fillna("")
    point = codes(names)
    for column, values in skip.items():
        own = having(draft.table.text(column), values) & skipped
        is_emptied = own & ~np.isin(point, point[~skipped])
        if column not in naming and 0 < is_emptied.sum() < own.sum():
            lost = listing(map(" ".join, names[is_emptied].drop_duplicates().to_numpy()))
            cause = f"no row is left of point {lost}. A point with no tree has to count."
            way = draft.leaving_out(column, values) | {"skip": None}
            is_only_edit = len(draft.attempt.options["skip"]) == 1 and "distance" not in draft
            fixes = {"To leave out only the trees": way} if is_only_edit else {}
            draft.warn("point-emptied", cause, fixes, draft.rows(is_emptied), column)


def _drop_rows_keeping_names(table: Table, going: Mask, columns: list[str]) -> Table:
    """The table without some rows, whose names pass to the next row if that has none."""
    if not going.any():
        return table
    # A word alone in its row is a remark, and names nothing.
    is_full = (table.texts() != "").sum(axis=1) > 1
    run = np.concatenate([[0], np.cumsum(~going)[:-1]])
    for column in columns:
        text = table.text(column)
        carried = text.where(going & is_full & (text != "")).groupby(run).ffill()
        table = table.with_column(column, text.mask((text == "") & carried.notna(), carried))
    return table.select(~going)


def _without_asides(draft: Draft) -> Draft:
    table, text = draft.table, draft.table.texts()
    measures = draft.columns("distance") or draft.columns("length", "count", "area")
    measures = measures or draft.columns(*SIZES)[:1]

    def find_remarks() -> Mask:
        found = np.zeros(len(text), bool)
        found[~headers] = asides.find_remarks(draft, text[~headers], measures)
        return found & ~totals

    headers = _rows_of_kind(draft, "headers", lambda: asides.find_headers(draft, text, measures))
    _refuse_changed_headers(draft, text[headers])
    totals = _rows_of_kind(
        draft, "totals", lambda: asides.find_totals(draft, text, measures) & ~headers
    )
    remarks = _rows_of_kind(draft, "remarks", find_remarks)
    going = totals | headers | remarks
    headings = read_headings(draft, text, remarks, headers, ~(going | table.empty_rows()))
    _set_aside(draft, totals, "total", "a total or mean")
    _set_aside(draft, headers, "header", "the header again")
    draft.set_aside(headings, "heading")
    if rows := draft.set_aside(remarks & ~headings, "remark"):
        first = line_of(text.loc[rows[0]])[:60]
        fixes = {"If it is one": {"skip_rows": table.references(rows)}}
        cause = f'left out {which_rows(rows, _ROWS_NAMED)} as a remark: "{first}".'
        draft.warn("remark", cause, fixes | draft.confirming(_AS_DATA, rows), rows)
    # A footnote may give a unit, as a title does, and so may a note that is about no one amount.
    notes = (note for column in filter(is_note, text) for note in text[column].unique() if note)
    titles = (*table.titles, *titles_in(text[remarks].to_numpy().tolist()))
    titles += tuple(note for note in notes if not re.search(r"\d", note))
    draft.table = draft.table.select(~going)
    if titles != table.titles:
        draft.table = replace(draft.table, titles=titles)
    return with_roles_so_far(draft) if going.any() else draft


def _refuse_changed_headers(draft: Draft, headers: pd.DataFrame) -> None:
    """A header that comes again with a change would change what the numbers under it mean."""
    for row, cells in headers.drop_duplicates().iterrows():
        changed = [c for c, cell in cells.items() if cell and not _means_the_same(cell, str(c))]
        if changed and line_of(cells) not in draft.table.titles[-1:]:
            (place,) = draft.table.places.values()
            starts, ends = [place.header[0], *headers.index], [*(headers.index - 1), ""]
            ranges = ",".join(f"{start}:{end}" for start, end in zip(starts, ends, strict=True))
            fixes: SuggestedFixes = {
                "To read each part under its own header": {"cells": ranges},
                "If the columns are the same": {"skip_rows": draft.table.references([row])},
            }
            fault = f'repeats the header with "{cells[changed[0]]}" in place of "{changed[0]}".'
            draft.refuse_rows("header-changed", draft.table.cells.index == row, fault, fixes=fixes)


def _means_the_same(cell: str, column: str) -> bool:
    first, second = parse_header(column), parse_header(cell)
    is_alike = first.key == second.key or is_note(cell) or first.key.startswith("column")
    is_alike |= any(has_role(column, role) and has_role(cell, role) for role in ROLES)
    return is_part_of(cell, column) or (is_alike and second.unit in (None, first.unit))


def _spacer_rows(draft: Draft) -> Mask:
    """The empty rows, but for those that are points which found no tree."""
    table, settings = draft.table, draft.settings
    empty = table.empty_rows()
    if "point" in draft or "sector" in draft or not empty.any():
        return empty
    inner = empty & (np.arange(len(table)) < np.flatnonzero(~empty)[-1])
    if "empty" not in (*settings.vacant, *settings.not_measured):
        _doubt_empty_rows(draft, empty, inner)
        return empty
    last = empty & ~inner & ~draft.confirmed()
    if rows := draft.rows(last):
        fixes = draft.confirming("If each is a point", rows)
        draft.warn("empty-row", f"left out the empty {which_rows(rows)}.", fixes, rows)
    return last


def _doubt_empty_rows(draft: Draft, empty: Mask, inner: Mask) -> None:
    """A wholly vacant point is likely where others are half vacant, or searches have a radius."""
    table, settings = draft.table, draft.settings
    gaps = [
        (table.text(column) == "")[~empty].to_numpy(bool) for column in draft.columns("distance")
    ]
    has_sparse_points = bool(gaps) and np.mean(gaps, axis=0).max() >= 0.5
    may_be_points = has_sparse_points or (settings.radius is not None and not settings.vacant)
    rows = draft.rows(inner if inner.any() else empty)
    where = which_rows(rows, _ROWS_NAMED)
    fixes = {"If such a row is a point that found no tree": draft.vacant_too("empty")}
    fixes["If it is no point"] = {"skip_rows": table.references(rows)}
    if inner.any() and may_be_points:
        raise draft.refusal("empty-row", f"there is nothing in {where}.", fixes, rows)
    if inner.any() or may_be_points:
        draft.warn("empty-row", f"left out the empty {where}.", fixes, rows)


def _stack_parts(drafts: dict[str, Draft], attempt: Attempt) -> Draft:
    """One table, with a column for the worksheet. Headers may differ, but not what they mean."""

    def meaning(draft: Draft) -> tuple[object, ...]:
        units = (header_unit(draft, c) for c in draft.columns("distance", "length"))
        return (*(len(draft.columns(role)) for role in _SAME_THROUGHOUT), *units)

    name = attempt.source.name
    usual = mode(sorted(map(meaning, drafts.values()), key=lambda m: not any(m[3:])))
    alike = [title for title, draft in drafts.items() if meaning(draft) == usual]
    if odd := [title for title in drafts if title not in alike]:
        cause = f"{name}: the columns or units of {quoted(odd)} differ from those of the others."
        option = "cells" if "," in ",".join(as_list(attempt.options.get("cells"))) else "table"
        raise refusal("parts-differ", cause, {"To read only those": {option: alike}})
    first = drafts[alike[0]]
    renamed = [_as_in_first(draft, first) for draft in drafts.values()]
    table = stacked([draft.table for draft in drafts.values()], name, renamed)
    notes = [note for draft in drafts.values() for note in draft.notes]
    return replace(first, table=table, decisions=attempt.decisions, notes=notes, used={})


def _as_in_first(draft: Draft, first: Draft) -> dict[str, str]:
    """For the columns of one part, the headers that the first part has for the same things."""
    headers = {}
    for role, columns in draft.roles.items():
        if role in _SAME_THROUGHOUT or role == "species" or len(columns) == 1:
            for own, shared in zip(columns, first.columns(role), strict=False):
                if header_unit(draft, own) == header_unit(first, shared):
                    headers[own] = shared
    alike_but_for_case = {parse_header(column): column for column in first.table.columns}
    for own in draft.without_role():
        headers[own] = alike_but_for_case.get(parse_header(own), own)
    return {own: shared for own, shared in headers.items() if shared not in draft.table.cells}
