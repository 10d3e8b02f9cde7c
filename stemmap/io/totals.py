"""Detection of the rows that sum or average the others, by their label or by their numbers."""

import numpy as np

from stemmap.base.types import Floats, Mask
from stemmap.io.table import Table

_FOOT_ROWS = 5
_FEWEST_ROWS_SUMMED = 4
_TOTAL = r"(?:(?:grand )?totals?|sum|mean|average|合计|总计):?"


def labelled_at_foot(table: Table) -> Mask:
    """Rows at the foot with a label such as Total. One that recurs is a species code."""
    foot = table.select(np.arange(len(table)) >= len(table) - _FOOT_ROWS)
    rows = []
    for column in table.columns[:3]:
        labels = foot.text(column)
        for row, label in labels[labels.str.fullmatch(_TOTAL, case=False)].items():
            if (table.text(column) == label).sum() == 1:
                rows.append(row)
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
