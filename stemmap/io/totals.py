"""Detection of the rows that sum or average the others, by their label or by their numbers."""

import numpy as np
import pandas as pd

from stemmap.base.types import Floats, Mask
from stemmap.io.table import Table
from stemmap.io.words import PLOT, POINT, TRANSECT

_FOOT_ROWS = 5
_FEWEST_ROWS_SUMMED = 4
_TOTAL = (
    r"(?:grand |sub-? ?)?"
    r"(?:totals?|sum|summe|somme|gesamt|mean|average|moyenne|promedio|mittelwert|合计|总计)"
)
# These may also be codes of species, so the rest of the row has to bear them out.
_SUMMARY = (
    rf"(?i)(?:(?:{TRANSECT}|{PLOT}|{POINT}|site|t)\W*(?:\d+|\b[a-z])\W+)?"
    rf"(?:{_TOTAL}|(?:sub-? ?)?s[ou]ma)(?:[^\pL\d]+|\s.*|\W+\(.*)?"
    r"|(?:avg|median|min|minimum|max|maximum|sd|st(?:d\.?|andard)? ?(?:dev|deviation|abweichung)|"
    r"desv\pL+ (?:padr|est|t)\pL+|[ée]cart.type|variance|count)[^\pL\d]*"
)
# Each word of `_SUMMARY` holds one of these.
_IN_A_TOTAL_WORD = (
    r"(?i)total|sum|som|gesamt|me[ad]|aver|avg|moyen|promed|mittel|[合总]计|desv|cart|varian|count|"
    r"\b(?:min|max|sd|st(?:d|andard|\W|dev|abw))"
)


def is_total_word(cells: pd.Series) -> pd.Series:
    """The whole pattern takes longer to compile than an ordinary sheet takes to read."""
    may_be = cells.str.contains(_IN_A_TOTAL_WORD)
    return cells.str.fullmatch(_SUMMARY) if may_be.any() else may_be


def with_statistics_below(totals: Mask, has_word: Mask) -> Mask:
    """Under a total, a row with the name of another statistic is one, whatever its numbers."""
    totals = totals.copy()
    for row in np.flatnonzero(has_word[1:]) + 1:
        totals[row] |= totals[row - 1]
    return totals


def labelled_at_foot(table: Table) -> Mask:
    """Rows at the foot with a label such as Total. One that recurs is a species code."""
    foot = table.select(np.arange(len(table)) >= len(table) - _FOOT_ROWS)
    rows = []
    for column in table.columns[:3]:
        labels = foot.text(column)
        for row, label in labels[labels.str.fullmatch(f"{_TOTAL}:?", case=False)].items():
            if (table.text(column) == label).sum() == 1:
                has_word = is_total_word(labels).to_numpy(bool)
                rows += list(labels.index[with_statistics_below(labels.index == row, has_word)])
    return table.cells.index.isin(rows)


def with_unlabelled(values: Floats, totals: Mask, may_be_sum: Mask, may_be_mean: Mask) -> Mask:
    """The known totals, and the suspect rows whose values sum or average those above them."""
    totals, start = totals.copy(), 0
    while may_be_sum.any():
        fits = _sums_rows_above(values, totals, may_be_mean)
        new = np.flatnonzero((fits & may_be_sum & ~totals)[start:])
        if not len(new):
            break
        start += int(new[0])
        totals[start] = True
    return totals


def _sums_rows_above(values: Floats, totals: Mask, may_be_mean: Mask) -> Mask:
    """Of all the rows above, of those since the last total, or since the total before that."""
    counted = np.where(totals[:, None], np.nan, values)
    running = np.cumsum([np.nan_to_num(counted), ~np.isnan(counted)], axis=1)
    above = np.pad(running, ((0, 0), (1, 0), (0, 0)))[:, :-1]
    starts = np.where(totals & ~np.roll(totals, 1), np.arange(len(totals)), 0)
    last = np.maximum.accumulate(starts)
    # A mean may stand under a sum.
    before_last = last[np.maximum(last - 1, 0)]
    varies = (values != np.roll(values, 1, axis=0)).any(axis=1)
    fits = np.zeros(len(values), bool)
    for sums, rows in (above, above - above[:, last], above - above[:, before_last]):
        is_sum = np.isclose(values, sums, rtol=2e-3).all(axis=1) & values.all(axis=1)
        is_mean = np.isclose(values, sums / np.maximum(rows, 1), rtol=0.02).all(axis=1)
        has_rows = rows.max(axis=1) >= _FEWEST_ROWS_SUMMED
        fits |= has_rows & (is_sum | (is_mean & may_be_mean & varies))
    return fits
