"""The rows of a table that can stand for a stem, and ways to compare them."""

import re
import sys
from collections.abc import Iterable

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, holding_warnings, quoted, which_rows
from stemmap.base.problems import refusal
from stemmap.base.types import Floats, Integers, Mask
from stemmap.io.attempt import Attempt
from stemmap.io.census.ledger import Ledger
from stemmap.io.edits import matching, skipped_rows
from stemmap.io.headers import header_key
from stemmap.io.table import Table
from stemmap.io.totals import labelled_at_foot

_TALLIES = ("count", "tally", "abundance", "ntrees", "individuals")


def data_rows(table: Table, attempt: Attempt) -> tuple[Table, Ledger]:
    """The table without empty rows, skipped rows and totals, and a fresh account of it."""
    skipped = skipped_rows(table, attempt.options)
    rows = table.select(~table.empty_rows() & ~skipped)
    index, confirmed = rows.cells.index, rows.listed(attempt.options.get("use_rows", ()))
    found = attempt.decisions.decide("totals", lambda: index[labelled_at_foot(rows)].tolist())
    totals = index.isin(found) & ~confirmed
    rows = rows.select(~totals)
    if not len(rows):
        raise refusal("no-rows", f"{table.name} has column names but no trees.")
    ledger = Ledger(rows.name, rows.cells.index, list(rows.notes), attempt.decisions)
    attempt.set_aside |= dict.fromkeys(table.cells.index[skipped], "skipped")
    attempt.set_aside |= dict.fromkeys(index[totals], "total")
    ledger.remark("skipped", "Skipped, as asked", table.cells.index[skipped], sys.maxsize)
    ways = {"If that is a tree": {"use_rows": table.references(index[totals])}}
    message = "Not read, as a summary of the others"
    ledger.remark("total", message, index[totals], sys.maxsize, ways)
    _warn_of_odd_rows(rows, ledger)
    return rows, ledger


def _warn_of_odd_rows(rows: Table, ledger: Ledger) -> None:
    if short := rows.cells.index.intersection(rows.short_rows).tolist():
        message = f"{rows.name} has fewer cells than column names in {which_rows(short)}. The last "
        message += "cells were taken to be empty: check that none has slipped to the left."
        ledger.warn("missing-cells", message, rows=short)
    for column in (c for c in rows.columns if header_key(c) in _TALLIES):
        if (rows.text(column)[~rows.missing(column)] != "1").any():
            message = f'No row counts as more than one tree, whatever "{column}" says.'
            ledger.warn("tally", message, column=column)


def selected(texts: pd.Series, values: list[str], column: str, ledger: Ledger) -> Mask:
    """The rows with one of the values, and a warning of any that differ only in how it is typed."""
    with holding_warnings() as absent:
        rows = matching(texts, values, column, ledger.name)
    ledger.warnings += absent
    keys = {header_key(value) for value in values if re.search(r"[^\W\d]", value)}
    if near := [text for text in texts[~rows].unique() if header_key(text) in keys]:
        left_out = texts.index[texts.isin(near)]
        message = f'{quoted(near)} under "{column}" is spelled almost as asked, and was left out'
        ways = {"To keep it too": {"keep": {column: [*values, *near]}}}
        ledger.warn("spelling", f"{message}: {which_rows(left_out)}.", ways, left_out, column)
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
