"""What a user asked to keep, to skip or to replace among the cells of a table."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, quoted
from stemmap.base.lists import cell_text
from stemmap.base.problems import doubt, refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Mask
from stemmap.io.table import Table

Keep = Mapping[str, object]
_MOST_ROWS_CHECKED = 1000


def resolve_keep(table: Table, keep: Keep) -> dict[str, list[str]]:
    """The values under each column's real name. Text is split at commas."""
    resolved: dict[str, list[str]] = {}
    for name, values in keep.items():
        column = table.column(name)
        if isinstance(values, str):
            values = [values] if (table.text(column) == values).any() else values.split(",")
        listed = values if isinstance(values, Iterable) else [values]
        resolved.setdefault(column, []).extend(cell_text(value).strip() for value in listed)
    return resolved


def _comparison_key(text: str) -> str:
    """The same for "A" and "a", and for 7 and "7.0", but not for "007" and "7"."""
    whole, point, fraction = text.partition(".")
    return whole if point and whole.isdigit() and not fraction.strip("0") else text.casefold()


def _matching_cells(texts: pd.Series, values: Iterable[str]) -> dict[str, list[str]]:
    """For each value the cell that is just that, or else those that are comparable."""
    present = list(texts.unique())
    return {
        value: [value]
        if value in present
        else [cell for cell in present if _comparison_key(cell) == _comparison_key(value)]
        for value in values
    }


def having(texts: pd.Series, values: Iterable[str]) -> Mask:
    cells = [cell for own in _matching_cells(texts, values).values() for cell in own]
    return texts.isin(cells).to_numpy(bool)


def matching(texts: pd.Series, values: list[str], column: str, name: str) -> Mask:
    """The rows to keep. A value that the file `name` lacks is a warning, and all a refusal."""
    spellings = _matching_cells(texts, values)
    if absent := [value for value in spellings if not spellings[value]]:
        present = listing(value or "(empty)" for value in sorted(texts.unique()))
        message = f"{name} has no {quoted(absent)} under {column}, only {present}."
        if len(absent) == len(spellings):
            raise refusal("no-such-value", message, column=column)
        doubt("no-such-value", message, column=column)
    return having(texts, values)


def _edits_for_table(table: Table, by_column: Mapping[str, Any]) -> dict[str, Any]:
    """Among several tables, an edit is for those that have its column."""
    return {name: values for name, values in by_column.items() if table.has(name)}


def values_to_skip(table: Table, options: Mapping[str, Any]) -> dict[str, list[str]]:
    return resolve_keep(table, _edits_for_table(table, options.get("skip", {})))


def skipped_rows(table: Table, options: Mapping[str, Any]) -> Mask:
    skipped = np.zeros(len(table), bool)
    for column, values in values_to_skip(table, options).items():
        skipped |= having(table.text(column), values)
    skipped &= ~table.listed(options.get("use_rows", ()))
    return skipped | table.listed(options.get("skip_rows", ()))


def with_replacements(table: Table, options: Mapping[str, Any]) -> Table:
    for name, pairs in _edits_for_table(table, options.get("replace", {})).items():
        column = table.column(name)
        texts = cells = table.text(column)
        for old, new in pairs.items():
            cells = cells.mask(having(texts, [old.strip()]), new)
        count = int((cells != texts).sum())
        note = f'Cells replaced under "{column.strip()}": {count:,}.'
        table = replace(table.with_column(column, cells), notes=(*table.notes, note))
    return table


def check_edits(tables: list[Table], options: Mapping[str, Any]) -> None:
    """A mistyped column, value or row would otherwise change nothing, and go unnoticed."""
    for name in (*options.get("skip", {}), *options.get("replace", {})):
        if not any(table.has(name) for table in tables):
            tables[0].column(name)
    for name, values in options.get("skip", {}).items():
        _warn_of_absent_values([table for table in tables if table.has(name)], name, values)
    for option in ("skip_rows", "use_rows"):
        rows = options.get(option, [])[:_MOST_ROWS_CHECKED]
        if absent := [row for row in rows if not any(table.spans(row) for table in tables)]:
            cause = (
                f"{tables[0].name} has no row {listing(absent)}, which {option_name(option)} names."
            )
            raise refusal("no-such-row", cause, {"To name none": {option: None}})


def _warn_of_absent_values(tables: list[Table], name: str, values: object) -> None:
    texts = pd.concat([table.text(table.column(name)) for table in tables])
    (listed,) = resolve_keep(tables[0], {name: values}).values()
    if absent := [value for value, cells in _matching_cells(texts, listed).items() if not cells]:
        doubt("no-such-value", f"{tables[0].name} has no {quoted(absent)} under {name} to skip.")
