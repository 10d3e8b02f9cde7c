"""The rows of a table that can stand for a stem, and those that the user chose to keep."""

import math
import re

import pandas as pd

from stemmap.base.errors import quoted, which_rows
from stemmap.base.spelling import option_name
from stemmap.base.types import Mask
from stemmap.io.census.draft import Census
from stemmap.io.edits import matching, resolve_keep, skipped_rows
from stemmap.io.headers import header_key
from stemmap.io.roles import columns_called
from stemmap.io.totals import labelled_at_foot
from stemmap.io.words import TALLY


def set_aside_other_rows(census: Census) -> None:
    """Empty rows, skipped rows and totals are not in the account."""
    is_skipped = skipped_rows(census.table, census.options)
    skipped = census.rows[is_skipped]
    table = census.table = census.table.select(~census.table.empty_rows() & ~is_skipped)
    found = census.decisions.decide("totals", lambda: census.rows[labelled_at_foot(table)].tolist())
    is_total = census.rows.isin(found) & ~census.confirmed()
    totals = census.rows[is_total]
    census.table = table.select(~is_total)
    if not len(census):
        raise census.refusal("no-rows", "it has column names but no trees.")
    census.attempt.set_aside |= dict.fromkeys(skipped, "skipped") | dict.fromkeys(totals, "total")
    census.remark("skipped", "Skipped, as asked", skipped, tolerated=math.inf)
    fixes = census.confirming("If that is a tree", totals)
    census.remark("total", "Not read, as a summary of the others", totals, fixes, math.inf)


def warn_of_odd_rows(census: Census) -> None:
    table = census.table
    if short := census.rows.intersection(table.short_rows).tolist():
        message = (
            f"There are fewer cells than column names in {which_rows(short)}. The last "
            "cells were taken to be empty. If one has slipped to the left, "
            f"{option_name('correct')} puts it right."
        )
        census.warn("missing-cells", message, rows=short)
    for column in columns_called(table.columns, TALLY):
        if (table.text(column)[~table.missing(column)] != "1").any():
            message = f'No row counts as more than one tree, whatever "{column}" says.'
            census.warn("tally", message, column=column)


def values_to_keep(census: Census) -> dict[str, list[str]]:
    """A list typed with commas has cut values such as "Live, leaning" in two. These are whole."""
    keep = resolve_keep(census.table, census.options.get("keep", {}))
    for column, values in keep.items():
        typed = "\0".join(["", *values, ""])
        with_commas = [text for text in census.table.text(column).unique() if "," in text]
        for whole in sorted(with_commas, key=len, reverse=True):
            pieces = "\0".join(["", *map(str.strip, whole.split(",")), ""])
            typed = typed.replace(pieces, f"\0{whole}\0")
        keep[column] = typed.split("\0")[1:-1]
    return keep


def leave_out_unselected(census: Census, columns: list[str]) -> None:
    for column in census.keep:
        if column in columns:
            chosen = selected(census, census.table.text(column), census.keep[column], column)
            census.leave_out(~chosen, "not_selected")


def selected(census: Census, texts: pd.Series, values: list[str], column: str) -> Mask:
    """The rows with one of the values, and a warning of any that differ only in how it is typed."""
    rows = matching(texts, values, column, census.table.name)
    keys = {header_key(value) for value in values if re.search(r"[^\W\d]", value)}
    if near := [text for text in texts[~rows].unique() if header_key(text) in keys]:
        left_out = texts.index[texts.isin(near)]
        message = f'{quoted(near)} under "{column}" is spelled almost as asked, and was left out'
        fixes = {"To keep it too": {"keep": {column: [*values, *near]}}}
        census.warn("spelling", f"{message}: {which_rows(left_out)}.", fixes, left_out, column)
    return rows
