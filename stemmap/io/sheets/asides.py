"""Detection of the rows that are no measurements: the header again, totals and remarks."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from stemmap.base.types import Mask
from stemmap.io.headers import line_of
from stemmap.io.sheets.blocks import places_in
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.vocabulary import (
    HEADING,
    MOST_KINDS,
    SIZES,
    VACANCY_WORDS,
    is_note,
    is_part_of,
    is_sector_label,
    sector_label,
)
from stemmap.io.totals import is_total_word, with_statistics_below, with_unlabelled
from stemmap.io.words import TRANSECT

_RULE = r"[-–—=_:]+"
# Without the short words, such as SUM and MAX, which are also codes of species.
_TOTAL = "(?:totals?|count|mean|average|median|gesamt|summe|somme|moyenne|promedio|mittelwert|合计)"
_LABEL = rf"(?i)\pL[\pL .#°]*:|{TRANSECT}|date"


def each_cell(text: pd.DataFrame, test: Callable[[pd.Series], pd.Series]) -> pd.DataFrame:
    """A test of every cell. All columns go in one call, since a pattern is slow to compile."""
    if text.empty:
        return pd.DataFrame(False, text.index, text.columns)
    cells = pd.concat([text[column] for column in text])
    passed = test(cells).to_numpy(bool).reshape(text.shape[1], -1)
    return pd.DataFrame(passed.T, text.index, text.columns)


def has_number(text: pd.DataFrame) -> pd.Series:
    return each_cell(text, lambda cells: cells.str.match(r"\d")).any(axis=1)


def find_headers(draft: Draft, text: pd.DataFrame, measures: list[str]) -> Mask:
    """The rows that repeat the header."""
    measures = measures or draft.columns("species")
    if not measures:
        return np.zeros(len(text), bool)
    found = (text[measures] == [name.strip() for name in measures]).all(axis=1)
    wordy = text[~has_number(text[list({*measures, *draft.columns("point", "sector")})])]
    if wordy.empty:
        return found.to_numpy(bool)
    names_repeated = _names_repeated(wordy)
    # One word again and again is a mark, such as an x under x1 to x4.
    found[names_repeated.index[names_repeated > 1]] = True
    # The upper row of a header of two was taken for the last title.
    is_above_header = found.shift(-1, fill_value=False)[wordy.index]
    for row in wordy.index[(names_repeated > 0) & is_above_header]:
        found[row] |= line_of(text.loc[row]) in draft.table.titles[-1:]
    return found.to_numpy(bool)


def _names_repeated(text: pd.DataFrame) -> pd.Series:
    """For each row, how many different column names, or parts of its own, its cells repeat."""
    names, repeated = text.columns.str.strip().str.lower(), text.astype(object)
    for column, cells in text.items():
        parts = [cell for cell in cells.unique() if is_part_of(cell, str(column))]
        repeated[column] = cells.where(cells.isin(parts) | cells.str.lower().isin(names))
    return repeated.nunique(axis=1)


def find_totals(draft: Draft, text: pd.DataFrame, measures: list[str]) -> Mask:
    """The rows whose numbers are totals, or that have such a word in place of a point's name."""
    # The columns that every row of measurements fills in.
    naming = draft.columns("sector", "rank") or (draft.columns("point") if draft.series else [])
    is_unnamed = (text[naming or draft.columns("point")] == "").all(axis=1).to_numpy(bool)
    has_word, is_labelled = _total_words(draft, text, measures, naming, is_unnamed)
    is_odd = _has_word_for_point(draft, text)
    if not naming:
        is_labelled |= _totals_of_a_list(draft, text)
    # Three numbers are not all totals by chance. Fewer may be, so the row must also look like one.
    is_wide = len(measures) > 2
    if not (is_wide or is_odd.any() or is_unnamed.any()):
        return is_labelled
    digits = text[measures].apply(lambda cells: cells.str.replace(",", "."))
    values = digits.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    has_numbers = ~np.isnan(values).all(axis=1)
    is_at_end = has_numbers[::-1].cumsum()[::-1] <= (2 if len(measures) > 1 else 1)
    stands_apart = is_unnamed & (is_at_end | bool(naming))
    may_be_sum = (is_odd | stands_apart | is_wide) & has_numbers
    may_be_mean = is_odd | (is_wide & (stands_apart | has_word))
    found = with_unlabelled(values, is_labelled, may_be_sum, may_be_mean)
    return with_statistics_below(found, has_word & is_unnamed)


def _total_words(
    draft: Draft, text: pd.DataFrame, measures: list[str], naming: list[str], is_unnamed: Mask
) -> tuple[Mask, Mask]:
    """The rows with a word such as Total, and those where it can only be the row's label."""
    words = each_cell(text, is_total_word)
    if not words.to_numpy().any():
        return np.zeros(len(text), bool), np.zeros(len(text), bool)
    # A name that fills several rows on end is a site's or a species', whatever it looks like.
    words &= (text != text.shift(1, fill_value="")) & (text != text.shift(-1, fill_value=""))
    if naming:
        has_word = beside_no_name = words.any(axis=1)
    else:
        has_word = words.drop(columns=draft.columns("species")).any(axis=1)
        labels = [c for c in text if (words[c] == (text[c] != "")).all() and not is_note(c)]
        beside_no_name = words[labels + draft.columns("place")].any(axis=1)
    in_place_of_name = words[draft.columns("point", "sector") + measures].any(axis=1)
    return has_word.to_numpy(bool), np.array(in_place_of_name | (is_unnamed & beside_no_name), bool)


def _totals_of_a_list(draft: Draft, text: pd.DataFrame) -> Mask:
    """In a list of trees the label may stand for the species, or follow a name: "3 Total"."""
    found = np.zeros(len(text), bool)
    for column in draft.columns("place", "point", "species"):
        names = text[column].str.replace(rf"(?i)\s+{_TOTAL}\W*$", "", regex=True)
        if (has_label := names != text[column]).any():
            found |= (has_label & names.isin(text[column].unique())).to_numpy(bool)
    for column in draft.columns("species"):
        found |= draft.says(column, rf"^(?:grand |sub-? ?)?{_TOTAL}(?:\s|\W*$)")
    return found


def _has_word_for_point(draft: Draft, text: pd.DataFrame) -> Mask:
    """The few rows without a sector whose point has no digit in its name."""
    points = text[draft.columns("point")]
    is_word = each_cell(points, lambda cells: cells.str.fullmatch(r"\D+")).to_numpy().any(axis=1)
    if not 0 < is_word.mean() < 0.3:
        return np.zeros(len(text), bool)
    return is_word & (text[draft.columns("sector")] == "").all(axis=1).to_numpy(bool)


def find_remarks(draft: Draft, text: pd.DataFrame, measures: list[str]) -> Mask:
    """A rule under the header, stray cells, labels, and lone words unlike their column's."""
    filled = each_cell(text, lambda cells: cells != "")
    remarks = _lone_words(draft, text, measures, filled.sum(axis=1) == 1)
    if measures:
        if unheaded := [c for c in draft.without_role() if re.fullmatch(r"column \d+", c)]:
            remarks |= filled.any(axis=1) & ~filled.drop(columns=unheaded).any(axis=1)
        remarks |= _heading_rows(draft, text, measures)
    if _starts_with_rule(text, measures):
        remarks.iloc[0] = True
    return remarks.to_numpy(bool)


def _starts_with_rule(text: pd.DataFrame, measures: list[str]) -> bool:
    """Dashes across the first row, unless dashes also mark vacancies further down."""
    first = [cell for cell in text.iloc[:1].to_numpy().ravel() if cell]
    if not first or not all(re.fullmatch(_RULE, cell) for cell in first):
        return False
    below = each_cell(text[measures].iloc[1:], lambda cells: cells.str.fullmatch(_RULE))
    return not below.to_numpy().any()


def _lone_words(
    draft: Draft, text: pd.DataFrame, measures: list[str], is_alone: pd.Series
) -> pd.Series:
    found = pd.Series(False, text.index)
    if not is_alone.any():
        return found
    marks = (*VACANCY_WORDS, *draft.settings.not_measured)
    for column, cells in text.items():
        shapes = cells.str.replace(r"\d+", "9", regex=True).str.replace(r"\pL+", "a", regex=True)
        is_wordy = cells.str.contains(r"\pL{3}") & ~cells.str.lower().isin(marks)
        if column in measures:
            # A word among the distances may be a mark of vacancy, so only a phrase is a remark.
            is_wordy &= cells.str.contains(r"\s\S+\s")
        found |= is_alone & is_wordy & ~shapes.isin(shapes[~is_alone].unique())
    return found


def _heading_rows(draft: Draft, text: pd.DataFrame, measures: list[str]) -> pd.Series:
    """Rows that open as a heading does, with a word that no row of data has in that column."""
    is_data = _looks_measured(draft, text, measures)
    found, is_first_cell = pd.Series(False, text.index), pd.Series(True, text.index)
    for _, cells in text.items():
        # What follows "Transect:" may be any number, in any column.
        is_label = cells.str.contains(f"(?i):$|^(?:{TRANSECT}|date)$")
        if is_label.any():
            is_label = cells.str.fullmatch(_LABEL)
        if is_label.any() or not is_data.all():
            words = cells.str.lower().str.replace(r"(?s)\PL.*", "", regex=True)
            is_odd = is_first_cell & (words != "")
            is_odd &= ~words.isin(words[is_data & ~is_label].unique())
            found |= is_odd & is_label & (is_label.mean() < 1 / 3)
            for row, parts in text[is_odd & ~is_data].iterrows():
                names_a_place = bool(places_in(line_of(parts)).keys() - {HEADING})
                found[row] |= ":" in cells[row] or names_a_place
        is_first_cell &= cells == ""
        if not is_first_cell.any():
            break
    return found


def _looks_measured(draft: Draft, text: pd.DataFrame, measures: list[str]) -> pd.Series:
    """The rows with a distance, and the full ones that name a sector or a point as those do."""
    is_data = has_number(text[measures])
    if is_data.all():
        return is_data
    for column in draft.columns("sector") or draft.columns("point"):
        is_named = text[column].isin(text[column][is_data].unique()) & (text[column] != "")
        is_data |= is_named & ((text != "").sum(axis=1) > 2)
    return is_data


def find_events(draft: Draft) -> Mask:
    """Rows that a logger writes beside a point's searches: its position, or "go to next point"."""
    table, found = draft.table, np.zeros(len(draft.table), bool)
    if (
        len(draft.columns("sector")) != 1
        or "point" not in draft
        or len(draft.columns("distance")) != 1
    ):
        return found
    measures = draft.columns("distance", "species", *SIZES)
    is_blank = np.all([table.text(column) == "" for column in measures], axis=0)
    if is_blank.all() or not is_blank.any():
        return found
    text, (sector,) = table.texts(), draft.columns("sector")
    labels = text[sector].map(sector_label)
    searched = set(labels[~is_blank]) - {""}
    marks = (*draft.settings.marks_of_vacancy, *draft.settings.marks_of_loss)
    pattern = rf"(?:^|\PL)(?:{'|'.join(map(re.escape, marks))})(?:$|\PL)"
    is_marked = each_cell(text, lambda cells: cells.str.lower().str.contains(pattern)).any(axis=1)
    is_odd = is_blank & ~is_marked & ~labels.isin(searched) & ~labels.map(is_sector_label)
    is_odd &= ~table.empty_rows()
    # A layer or a year makes another point, which may be vacant in a single row.
    kinds = [c for c in draft.without_role() if text[c][~is_blank].nunique() <= MOST_KINDS]
    kinds = [c for c in kinds if (text[c][~is_blank] != "").mean() > 0.5]
    naming = [*draft.columns("visit", "place", "point", "layer"), *kinds]
    point = text[naming].replace("", None).ffill().groupby(naming, dropna=False).ngroup()
    sectors = labels.where(~is_odd & (labels != "")).groupby(point).transform("nunique")
    if not (is_odd & (sectors >= (draft.settings.sectors or max(len(searched), 4)))).any():
        return found
    # A point with nothing else keeps one row, and is vacant.
    is_only_row = (sectors == 0) & (labels == "") & ~point.where(labels == "").duplicated()
    return (is_odd & ~is_only_row).to_numpy(bool)
