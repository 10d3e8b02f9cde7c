"""The rows that a user asked for: `--keep`, and one census of several."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing
from stemmap.base.types import Mask
from stemmap.io.census.layouts import Layout
from stemmap.io.census.ledger import Ledger
from stemmap.io.headers import header_key
from stemmap.io.tables import Table
from stemmap.io.workbooks import cell_text

Keep = Mapping[str, object]

# Between two censuses of one plot, far more of the trees than this are measured again.
_LEAST_REMEASURED = 0.1
_LEAST_COMPLETE = 0.8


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


def matching(texts: pd.Series, values: list[str], column: str, ledger: Ledger) -> Mask:
    present = list(texts.unique())
    matches = {
        value: [value]
        if value in present
        else [p for p in present if _comparable(p) == _comparable(value)]
        for value in values
    }
    if absent := [f'"{value}"' for value, found in matches.items() if not found]:
        message = (
            f"{ledger.name} has no {listing(absent)} under {column}, "
            f"only {listing(value or '(empty)' for value in sorted(present))}."
        )
        if len(absent) == len(matches):
            raise StemmapError(message)
        ledger.warnings.append(message)
    return texts.isin([value for found in matches.values() for value in found]).to_numpy(bool)


def one_census(table: Table, layout: Layout, census: int | str | None, ledger: Ledger) -> Mask:
    """The rows of the census asked for, or else of the latest."""
    column = layout.first("census")
    if column is None:
        if census is not None:
            raise StemmapError(
                f"{table.name} has no column that numbers its censuses. "
                "Leave out --census, or name the column with --column census=NAME."
            )
        return np.ones(len(table), bool)
    labels, blank = table.text(column), table.missing(column)
    sizes = labels[~blank].value_counts()
    if census is not None:
        chosen = matching(labels, [cell_text(census)], column, ledger)
    # ForestGEO leaves the census blank on the rows that were not measured.
    if len(sizes) <= 1:
        return np.ones(len(table), bool)
    if census is None:
        remeasured = _remeasured_share(table.select(~blank), layout, column) >= _LEAST_REMEASURED
        if not remeasured and header_key(column) == "year" and "census" not in layout.chosen:
            ledger.notes.append(
                f"The trees of one {column} do not recur in another, so all count as one census."
            )
            return np.ones(len(table), bool)
        chosen = (labels == _latest(sizes, column, remeasured, ledger)).to_numpy(bool)
    ledger.remark(f"{blank.sum():,} rows with no {column} were left out.", float(blank.mean()))
    return chosen


def _latest(sizes: pd.Series, column: str, remeasured: bool, ledger: Ledger) -> str:
    numbers = pd.to_numeric(sizes.index.to_series(), errors="coerce").sort_values()
    if numbers.isna().any() or numbers.duplicated().any():
        raise StemmapError(
            f"{ledger.name} holds the censuses {listing(sorted(sizes.index))} under {column}. "
            "Choose one with --census."
        )
    *_, previous, latest = numbers.index
    ledger.notes.append(
        f"Used census {latest}, the latest of {listing(numbers.index)} under {column}. "
        "--census chooses another."
    )
    if not remeasured:
        ledger.warnings.append(
            f"Hardly any tree recurs from one {column} to another. "
            "If all rows belong to one census, say so with --column census=."
        )
    elif sizes[latest] < _LEAST_COMPLETE * sizes[previous]:
        ledger.warnings.append(
            f"Census {latest} has {sizes[latest]:,} rows and census {previous} has "
            f"{sizes[previous]:,}. If the latest is unfinished, use --census {previous}."
        )
    return str(latest)


def _remeasured_share(table: Table, layout: Layout, column: str) -> float:
    """Trees seen again in another census, as a share of those there could have been."""
    identity = layout.columns["tree"] or layout.columns["x"] + layout.columns["y"]
    cells = table.cells[list(dict.fromkeys([*identity, column]))].drop_duplicates()
    if not identity:
        return 1.0
    repeats = cells.duplicated(list(identity)).sum()
    return float(repeats / max(len(cells) - cells[column].value_counts().max(), 1))
