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
from stemmap.base.types import Floats, Mask
from stemmap.io.headers import parse_header, titles_in
from stemmap.io.sheets.blocks import join_stems, places_in, read_headings
from stemmap.io.sheets.draft import Draft, refusal
from stemmap.io.sheets.roles import header_test, with_roles
from stemmap.io.sheets.settings import Settings
from stemmap.io.sheets.units import header_unit
from stemmap.io.sheets.vocabulary import NOTES, ROLES, SUMMARY, VACANCY_WORDS, WORKSHEET, has_role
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
    for title, draft in drafts.items():
        headers = {
            own: shared
            for role, columns in draft.roles.items()
            for own, shared in zip(columns, first.peek(role), strict=False)
            if shared not in draft.table.columns
            and (role in _SAME_THROUGHOUT or role == "species" or len(columns) == 1)
            and header_unit(draft, own) == header_unit(first, shared)
        }
        cells = draft.table.cells.rename(index=lambda row, t=title: f'{row} of "{t}"')
        parts.append(cells.rename(columns=headers).assign(**{WORKSHEET: title}))
    tables = [draft.table for draft in drafts.values()]
    notes = tuple(dict.fromkeys(note for table in tables for note in table.notes))
    titles = tuple(line for table in tables for line in table.titles)
    return replace(first.table, name=name, cells=pd.concat(parts), notes=notes, titles=titles)


def _measurements(table: Table, settings: Settings) -> Draft:
    text = pd.DataFrame({c: table.text(c) for c in table.columns}, table.cells.index)
    # The columns for worksheets and headings are not there yet, though a role may name them.
    chosen = {
        role: names
        for role, names in settings.column.items()
        if role not in _MAY_BE_ADDED or all(map(table.find, as_list(names)))
    }
    settings = replace(settings, column=chosen)
    draft = with_roles(replace(table, cells=text.mask(table.cells.isna())), settings)
    if table.empty_rows().all():
        raise draft.refusal(_NO_ROWS)
    measures = draft.peek("distance") or draft.peek("length", "count", "area")
    headers = _headers(draft, text, measures)
    totals = _totals(draft, text, measures) & ~headers
    asides = (
        _asides(draft, text.mask(pd.Series(headers, text.index), "", axis=0), measures).to_numpy(
            bool
        )
        & ~totals
    )
    is_data = ~(totals | headers | asides | table.empty_rows())
    remarks = asides & ~read_headings(draft, text, asides, headers, is_data)
    notes = [
        f"Left out {which_rows(draft.rows(rows), _ROWS_NAMED)}: {what}."
        for rows, what in ((totals, "a total or mean"), (headers, "the header again"))
        if rows.any()
    ]
    if remarks.any():
        first = titles_in(text[remarks].to_numpy()[:1].tolist())[0][:60]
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


def _headers(draft: Draft, text: pd.DataFrame, measures: list[str]) -> Mask:
    """The rows that repeat the header. One that changes it would change what the numbers mean."""
    names = text.columns.str.strip()
    found = (text[measures] == [name.strip() for name in measures]).all(axis=1) & bool(measures)
    unmeasured = text[~_has_number(text[measures])]
    known = unmeasured.apply(lambda cells: cells.str.lower().isin(names.str.lower()))
    found[unmeasured.index[known.sum(axis=1) > 1]] = bool(measures)
    for row, cells in text[found].drop_duplicates().iterrows():
        for column, cell in cells[cells != ""].items():
            if not _means_the_same(str(column), cell):
                fault = f'repeats the header with "{cell}" in place of "{column}". Make the columns'
                draft.refuse_rows(text.index == row, f"{fault} alike, or give each part a file.")
    return found.to_numpy(bool)


def _means_the_same(column: str, repeat: str) -> bool:
    first, second = parse_header(column), parse_header(repeat)
    is_alike = second.key in first.key or is_note(repeat) or first.key.startswith("column")
    is_alike |= any(has_role(column, role) and has_role(repeat, role) for role in ROLES)
    return is_alike and second.unit in (None, first.unit)


def _totals(draft: Draft, text: pd.DataFrame, measures: list[str]) -> Mask:
    """The rows whose numbers are totals, or that have such a word in place of a point's name."""
    words = text.apply(lambda cells: cells.str.fullmatch(SUMMARY)).astype(bool)
    # A name that fills several rows on end is a site's or a species', whatever it looks like.
    words &= (text != text.shift(1, fill_value="")) & (text != text.shift(-1, fill_value=""))
    naming = draft.peek("sector", "rank") or (draft.peek("point") if draft.series else [])
    unnamed = (text[naming or draft.peek("point")] == "").all(axis=1)
    labels = [c for c in text if (words[c] == (text[c] != "")).all() and not is_note(c)]
    worded = words.drop(columns=draft.peek("species") * (not naming)).any(axis=1)
    labelled = words[draft.peek("point", "sector") + measures].any(axis=1)
    labelled |= unnamed & (worded if naming else words[labels + draft.peek("place")].any(axis=1))

    digits = text[measures].apply(lambda cells: cells.str.replace(",", "."))
    values = digits.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    has_numbers = ~np.isnan(values).all(axis=1)
    at_end = has_numbers[::-1].cumsum()[::-1] <= 1 + (len(measures) > 1)
    lettered = text[draft.peek("point")].apply(lambda c: c.str.fullmatch(r"\D+")).any(axis=1)
    odd = lettered & (lettered.mean() < 0.3) & (text[draft.peek("sector")] == "").all(axis=1)
    # Three numbers are not all totals by chance. Fewer may be, so the row must also look like one.
    is_wide, apart = len(measures) > 2, unnamed & (at_end | bool(naming))
    may_be_sum, may_be_mean = odd | apart | is_wide, odd | (apart & is_wide) | (worded & is_wide)
    masks = (np.array(rows, bool) for rows in (labelled, may_be_sum & has_numbers, may_be_mean))
    found = _by_numbers(values, *masks)
    # Under a total, a row with the name of another statistic is one, whatever its numbers.
    for row in np.flatnonzero((worded & unnamed)[1:]) + 1:
        found[row] |= found[row - 1]
    return found


def _by_numbers(values: Floats, found: Mask, suspect: Mask, may_be_mean: Mask) -> Mask:
    """Add the rows that sum or average those above: all of them, or those since the last total."""
    start = 0
    while suspect.any():
        counted = np.where(found[:, None], np.nan, values)
        running = np.cumsum([np.nan_to_num(counted), ~np.isnan(counted)], axis=1)
        above = np.pad(running, ((0, 0), (1, 0), (0, 0)))[:, :-1]
        last = np.maximum.accumulate(np.where(found & ~np.roll(found, 1), np.arange(len(found)), 0))
        # A mean may stand under a sum, so the rows since the total before the last count too.
        before = last[np.maximum(last - 1, 0)]
        fits = np.zeros(len(values), bool)
        for sums, rows in (above, above - above[:, last], above - above[:, before]):
            is_sum = np.isclose(values, sums, rtol=2e-3).all(axis=1) & values.all(axis=1)
            means = np.isclose(values, sums / np.maximum(rows, 1), rtol=0.02)
            varies = (values != np.roll(values, 1, axis=0)).any(axis=1)
            fits |= (rows.max(axis=1) >= 4) & (is_sum | (means.all(axis=1) & may_be_mean & varies))
        new = np.flatnonzero((fits & suspect & ~found)[start:])
        if not len(new):
            break
        start += int(new[0])
        found[start] = True
    return found


def _has_number(cells: pd.DataFrame) -> pd.Series:
    return cells.apply(lambda column: column.str.match(r"\d")).any(axis=1)


def is_note(column: str) -> bool:
    return re.search(NOTES, column.lower()) is not None


def _asides(draft: Draft, text: pd.DataFrame, measures: list[str]) -> pd.Series:
    """A rule under the header, stray cells, labels, and lone words unlike their column's."""
    filled = text != ""
    unheaded = [c for c in draft.without_role() if re.fullmatch(r"column \d+", c)]
    remarks = filled.any(axis=1) & ~filled.drop(columns=unheaded).any(axis=1) & bool(measures)
    alone = filled.sum(axis=1) == 1
    marks = (*VACANCY_WORDS, *draft.settings.not_measured)
    for column in text.columns if alone.any() else ():
        cells = text[column]
        shapes = cells.str.replace(r"\d+", "9", regex=True).str.replace(r"\pL+", "a", regex=True)
        wordy = cells.str.contains(r"\pL{3}") & ~cells.str.lower().isin(marks)
        # A word among the distances may be a mark of vacancy, so only a phrase is a remark.
        phrase = cells.str.contains(r"\s\S+\s") | (column not in measures)
        remarks |= alone & wordy & phrase & ~shapes.isin(shapes[~alone].unique())
    remarks |= _labels(draft, text, measures)
    dashes = text.apply(lambda cells: cells.str.fullmatch(r"[-–—=_:]+")).astype(bool)
    is_rule = (dashes == filled).all(axis=1) & dashes.any(axis=1) & (np.arange(len(text)) == 0)
    return remarks | (is_rule & (not dashes[measures].iloc[1:].to_numpy().any()))


def _labels(draft: Draft, text: pd.DataFrame, measures: list[str]) -> pd.Series:
    """Rows that open as a heading does, with a word that no row of data has in that column."""
    is_data = _has_number(text[measures])
    for column in draft.peek("sector") or draft.peek("point"):
        is_named = text[column].isin(text[column][is_data].unique()) & (text[column] != "")
        is_data |= is_named & ((text != "").sum(axis=1) > 2)
    found, opens = (pd.Series(value, text.index) for value in (False, True))
    for column in text.columns if measures else ():
        cells = text[column]
        words = cells.str.lower().str.replace(r"(?s)\PL.*", "", regex=True)
        # What follows "Transect:" may be any number, in any column.
        is_label = cells.str.fullmatch(r"\pL[\pL .#°]*:")
        is_odd = opens & (words != "") & ~words.isin(words[is_data & ~is_label].unique())
        found |= is_odd & is_label & (is_label.mean() < 1 / 3)
        for row, parts in text[is_odd & ~is_data].iterrows():
            found[row] |= ":" in cells[row] or bool(places_in(" ".join(filter(None, parts))))
        opens &= cells == ""
    return found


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
