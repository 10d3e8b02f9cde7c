"""The rows of a sheet that are measurements, without its totals, remarks and spacing."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, warn, which_rows
from stemmap.base.types import Mask
from stemmap.io.sheets.columns import Columns
from stemmap.io.sheets.settings import Settings
from stemmap.io.sheets.vocabulary import DITTO_MARKS, SUMMARY, VACANCY_WORDS
from stemmap.io.tables import Table

_ROWS_NAMED = 8
_MEASURES = ("distance", "length", "count", "area")


def without_summaries(table: Table, columns: Columns, notes: list[str]) -> Table:
    """The table without rows of totals, repeats of its header and remarks."""
    text = pd.DataFrame({column: table.text(column) for column in table.columns})
    measures = columns.peek("distance") or columns.peek(*_MEASURES)
    unplaced = (text[columns.peek("sector") or columns.peek("point")] == "").all(axis=1)
    says_total = text.map(lambda cell: SUMMARY.fullmatch(cell) is not None).astype(bool)
    # A name that fills several rows on end is a site's or a species', whatever it looks like.
    says_total &= (text != text.shift(1, fill_value="")) & (text != text.shift(-1, fill_value=""))
    if "sector" not in columns:
        says_total[columns.peek("species")] = False
    labels = list({*columns.peek("point", "sector"), *measures})
    totals = says_total[labels].any(axis=1) | (says_total.any(axis=1) & unplaced)
    headers = (text[measures] == [name.strip() for name in measures]).all(axis=1) & bool(measures)
    totals |= _bare_total(text[~totals & ~headers], measures, unplaced)
    for skipped, what in ((totals, "a total or mean"), (headers, "the header again")):
        if skipped.any():
            notes.append(f"Left out {which_rows(text.index[skipped], _ROWS_NAMED)}: {what}.")
    remarks = (_remarks(text, measures) | _rule(text, measures)) & ~totals & ~headers
    if remarks.any():
        rows = which_rows(text.index[remarks], _ROWS_NAMED)
        warn(f"{table.name}: left out {rows} as a remark, not a point.")
    return table.select(~(totals | headers | remarks).to_numpy(bool))


def _numbers(text: pd.DataFrame) -> pd.DataFrame:
    return text.apply(lambda cells: pd.to_numeric(cells.str.replace(",", "."), errors="coerce"))


def _bare_total(text: pd.DataFrame, measures: list[str], unplaced: pd.Series) -> pd.Series:
    """A last row without a name, in which each distance is the sum or mean of those above it."""
    found = pd.Series(False, unplaced.index)
    if not measures or len(text) <= 4:
        return found
    values = _numbers(text[measures]).astype(float).dropna(how="all")
    if len(values) > 4 and unplaced[values.index[-1]]:
        above, last = values.iloc[:-1], values.iloc[-1]
        is_sum = np.allclose(last, above.sum(), rtol=2e-3) and last.all()
        # One distance may well equal the mean of the others, but not three at once.
        is_mean = len(measures) > 2 and above.std().all() and np.allclose(last, above.mean(), 5e-3)
        found[values.index[-1]] = bool(is_sum or is_mean)
    return found


def _shape(cell: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", cell))


def _rule(text: pd.DataFrame, measures: list[str]) -> pd.Series:
    """A row of dashes under the header, on a sheet that does not mark vacancies that way."""
    dashes = text.map(lambda cell: re.fullmatch(r"[-–—=_:]+", cell) is not None).astype(bool)
    is_first = np.arange(len(text)) == 0
    return dashes.all(axis=1) & is_first & (not dashes[measures][1:].to_numpy().any())


def _remarks(text: pd.DataFrame, measures: list[str]) -> pd.Series:
    """Rows with a single cell, of words unlike what its column holds in the fuller rows."""
    remarks = pd.Series(False, text.index)
    alone = (text != "").sum(axis=1) == 1
    for column in text.columns if alone.any() else ():
        cells = text[column]
        usual = set(map(_shape, cells[~alone].unique()))
        for row, cell in cells[alone & (cells != "")].items():
            wordy = re.search(r"[^\W\d]{3}", cell) and cell.lower() not in VACANCY_WORDS
            # A word among the distances may be a marker of vacancy, so only a phrase is a remark.
            phrase = column not in measures or len(cell.split()) > 2
            remarks[row] = bool(wordy and phrase and _shape(cell) not in usual)
    return remarks


def without_gaps(table: Table, columns: Columns, settings: Settings) -> Table:
    """The table without its empty rows, unless such a row is a point that found no tree."""
    empty = table.empty_rows()
    if empty.all():
        raise StemmapError(f"{table.name} has no rows of measurements under its header.")
    inner: Mask = empty & (np.arange(len(table)) < np.flatnonzero(~empty)[-1])
    if "point" in columns or "sector" in columns or not empty.any():
        return table.select(~empty)
    if settings.empty_is_vacant:
        if (empty & ~inner).any():
            rows = which_rows(table.cells.index[empty & ~inner], _ROWS_NAMED)
            warn(
                f"{table.name}: left out the empty {rows} "
                'at the end. Write "vacant" in any that is a point.'
            )
        return table.select(~empty | inner)
    filled = table.select(~empty)
    # A wholly vacant point is likely where others are half vacant, or searches stop at a radius.
    gaps = [(filled.text(column) == "").to_numpy(bool) for column in columns.peek("distance")]
    has_sparse_points = bool(gaps) and np.mean(gaps, axis=0).max() >= 0.5
    may_be_points = has_sparse_points or (settings.radius is not None and not settings.vacant)
    advice = (
        "With no point column, an empty row may be a point that found no tree: if so, "
        'write "vacant" in it or add --vacant empty'
    )
    rows = which_rows(table.cells.index[inner if inner.any() else empty], _ROWS_NAMED)
    if inner.any() and may_be_points:
        raise StemmapError(f"{table.name} has nothing in {rows}. {advice}. If not, delete it.")
    if inner.any() or may_be_points:
        warn(f"{table.name}: left out the empty {rows}. {advice}.")
    return filled


def filled_down(table: Table, column: str) -> pd.Series:
    """A column of names, each of which holds until the next. Case does not tell names apart."""
    names = table.text(column)
    names = names.mask(names.str.lower().isin(["", *DITTO_MARKS])).ffill()
    if names.isna().any():
        raise StemmapError(f'{table.where(names.index[0])}: "{column}" is empty. Fill it in.')
    names = names.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    return names.groupby(names.str.lower().str.replace(r"\s+", " ", regex=True)).transform("first")
