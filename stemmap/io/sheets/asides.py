"""The rows that are no measurements: the header again, totals, headings and remarks."""

import re

import numpy as np
import pandas as pd

from stemmap.base.types import Floats, Mask
from stemmap.io.headers import line_of, parse_header
from stemmap.io.sheets.blocks import places_in
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.vocabulary import (
    HEADING,
    NOTES,
    ROLES,
    SUMMARY,
    TRANSECT,
    VACANCY_WORDS,
    has_role,
    words_of,
)


def find_headers(draft: Draft, text: pd.DataFrame, measures: list[str]) -> Mask:
    """The rows that repeat the header. One that changes it would change what the numbers mean."""
    if not measures:
        return np.zeros(len(text), bool)
    found = (text[measures] == [name.strip() for name in measures]).all(axis=1)
    wordy = text[~_has_number(text[[*measures, *draft.peek("point", "sector")]])]
    names, echoes = text.columns.str.strip().str.lower(), wordy.astype(object)
    for column, cells in wordy.items():
        own = [cell for cell in cells.unique() if _is_part(cell, str(column))]
        echoes[column] = cells.where(cells.isin(own) | cells.str.lower().isin(names))
    # One word again and again is a mark, such as an x under x1 to x4.
    known = echoes.nunique(axis=1)
    found[known.index[known > 1]] = True
    # The upper row of a header of two was taken for the last title.
    upper = [
        row
        for row in known.index[(known > 0) & found.shift(-1, fill_value=False)[known.index]]
        if line_of(text.loc[row]) in draft.table.titles[-1:]
    ]
    for row, cells in text[found & ~text.index.isin(upper)].drop_duplicates().iterrows():
        for column, cell in cells[cells != ""].items():
            if not _means_the_same(cell, str(column)):
                fault = f'repeats the header with "{cell}" in place of "{column}". Make the columns'
                draft.refuse_rows(text.index == row, f"{fault} alike, or give each part a file.")
    return found.to_numpy(bool) | text.index.isin(upper)


def _is_part(cell: str, column: str) -> bool:
    words = {*words_of(cell)}
    return not all(map(str.isdigit, words)) and words <= {*words_of(column)}


def _means_the_same(cell: str, column: str) -> bool:
    first, second = parse_header(column), parse_header(cell)
    is_alike = first.key == second.key or is_note(cell) or first.key.startswith("column")
    is_alike |= any(has_role(column, role) and has_role(cell, role) for role in ROLES)
    return _is_part(cell, column) or (is_alike and second.unit in (None, first.unit))


def find_totals(draft: Draft, text: pd.DataFrame, measures: list[str]) -> Mask:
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


def find_asides(draft: Draft, text: pd.DataFrame, measures: list[str]) -> pd.Series:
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
        is_label = cells.str.fullmatch(rf"(?i)\pL[\pL .#°]*:|{TRANSECT}|date")
        is_odd = opens & (words != "") & ~words.isin(words[is_data & ~is_label].unique())
        found |= is_odd & is_label & (is_label.mean() < 1 / 3)
        for row, parts in text[is_odd & ~is_data].iterrows():
            found[row] |= ":" in cells[row] or bool(places_in(line_of(parts)).keys() - {HEADING})
        opens &= cells == ""
        if not opens.any():
            break
    return found
