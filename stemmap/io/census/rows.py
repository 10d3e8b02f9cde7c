"""The rows of a table that can stand for a stem, and ways to compare them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, quoted, which_rows
from stemmap.base.types import Floats, Integers, Mask
from stemmap.io.census.ledger import Ledger
from stemmap.io.headers import header_key
from stemmap.io.keeping import matching
from stemmap.io.tables import Table
from stemmap.io.totals import labelled_at_foot

_TALLIES = ("count", "tally", "abundance", "ntrees", "individuals")


def data_rows(table: Table) -> tuple[Table, Ledger]:
    """The table without its empty rows and any row of totals, and a fresh account of it."""
    rows = table.select(~table.empty_rows())
    totals = list(rows.cells.index[labelled_at_foot(rows)])
    rows = rows.select(~rows.cells.index.isin(totals))
    if not len(rows):
        raise StemmapError(f"{table.name} has column names but no trees.")
    ledger = Ledger(rows.name, rows.cells.index, list(rows.notes))
    if totals:
        ledger.notes.append(f"Not read, as a summary of the others: {which_rows(totals)}.")
    if short := rows.cells.index.intersection(table.short_rows).tolist():
        ledger.warnings.append(
            f"{table.name} has fewer cells than column names in {which_rows(short)}. "
            "The last cells were taken to be empty: check that none has slipped to the left."
        )
    for column in rows.columns:
        if (
            header_key(column) in _TALLIES
            and (rows.text(column)[~rows.missing(column)] != "1").any()
        ):
            ledger.warnings.append(
                f'No row counts as more than one tree, whatever "{column}" says.'
            )
    return rows, ledger


def selected(texts: pd.Series, values: list[str], column: str, ledger: Ledger) -> Mask:
    """The rows with one of the values, and a warning of any that differ only in how it is typed."""
    rows = matching(texts, values, column, ledger.name, ledger.warnings.append)
    keys = {header_key(value) for value in values if re.search(r"[^\W\d]", value)}
    if near := [text for text in texts[~rows].unique() if header_key(text) in keys]:
        ledger.warnings.append(
            f'{quoted(near)} under "{column}" is spelled almost as asked, and was left out: '
            f"{which_rows(texts.index[texts.isin(near)])}. List it too, or correct the file."
        )
    return rows


def loose_numbers(table: Table, column: str) -> Floats:
    """For evidence, and for rows that do not count: NaN for whatever is not a number."""
    try:
        return table.numbers(column)
    except StemmapError:
        numbers = pd.to_numeric(table.text(column).str.replace(",", "."), errors="coerce")
        return np.nan_to_num(numbers.to_numpy(float, na_value=np.nan), True, np.nan, np.nan, np.nan)


def group_numbers(table: Table, columns: Iterable[str]) -> Integers:
    """A number for each row, from 0 up, which the rows that agree in these columns share."""
    cells = table.cells
    keys = pd.DataFrame(
        {c: cells[c] if cells[c].dtype.kind in "fiu" else table.text(c) for c in columns}
    )
    return keys.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()
