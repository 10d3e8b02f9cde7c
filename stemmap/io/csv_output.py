"""CSV files in which users' text stays text, even in a spreadsheet."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

# Apostrophes already there are matched too, so that adding one can always be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def protected(value: object) -> object:
    """Text that a spreadsheet would run as a formula, behind an apostrophe."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unprotected(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(table: pd.DataFrame) -> str:
    safe = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        safe[column] = table[column].astype(object).map(protected)
    return safe.rename(columns=protected).to_csv(index=False, lineterminator="\n")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    text = csv_text(table)
    # Without a byte-order mark, Excel reads anything beyond ASCII in the local code page.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def read_written_csv(path: Path, text_columns: Collection[str]) -> pd.DataFrame:
    """A table as `write_csv` was given it: a species called NA or 007 comes back as that."""
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    for column in table:
        cells = table[column]
        table[column] = (
            cells.map(unprotected).astype(str) if column in text_columns else _restore_type(cells)
        )
    return table


def _restore_type(cells: pd.Series) -> pd.Series:
    if cells.str.fullmatch(r"-?\d+").all():
        return cells.astype("int64")
    if cells.isin(["True", "False"]).all():
        return cells == "True"
    try:
        # Python's own parser, which returns the very number that was written.
        return cells.map(lambda cell: np.nan if cell in ("", "NA") else float(cell)).astype(float)
    except ValueError:
        return cells
