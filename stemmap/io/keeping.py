"""The rows that a user asked to keep."""

from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from stemmap.base.errors import StemmapError, listing
from stemmap.base.types import Mask
from stemmap.io.tables import Table
from stemmap.io.workbooks import cell_text

Keep = Mapping[str, object]


def resolve_keep(table: Table, keep: Keep) -> dict[str, list[str]]:
    """The values to keep under each column's real name. Text is split at commas."""
    resolved: dict[str, list[str]] = {}
    for name, values in keep.items():
        column = table.column(name)
        if isinstance(values, str):
            values = [values] if (table.text(column) == values).any() else values.split(",")
        listed = values if isinstance(values, Iterable) else [values]
        resolved.setdefault(column, []).extend(cell_text(value).strip() for value in listed)
    return resolved


def _comparable(text: str) -> str:
    """The same for "A" and "a", and for 7 and "7.0", but not for "007" and "7"."""
    whole, point, fraction = text.partition(".")
    return whole if point and whole.isdigit() and not fraction.strip("0") else text.casefold()


def matching(
    texts: pd.Series, values: list[str], column: str, name: str, doubt: Callable[[str], None]
) -> Mask:
    """The rows with one of the values. `doubt` hears of a value that the file `name` lacks."""
    present = list(texts.unique())
    matches = {
        value: [value]
        if value in present
        else [p for p in present if _comparable(p) == _comparable(value)]
        for value in values
    }
    if absent := [f'"{value}"' for value, found in matches.items() if not found]:
        message = (
            f"{name} has no {listing(absent)} under {column}, "
            f"only {listing(value or '(empty)' for value in sorted(present))}."
        )
        if len(absent) == len(matches):
            raise StemmapError(message)
        doubt(message)
    return texts.isin([value for found in matches.values() for value in found]).to_numpy(bool)
