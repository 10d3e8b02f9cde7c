"""Unused columns that would change the trees' sizes, on a sheet or in a census."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import quoted, which_rows
from stemmap.io.headers import header_key
from stemmap.io.reading import Reading
from stemmap.io.roles import UNUSED
from stemmap.io.words import DIAMETER, FURTHER_SIZE, GIRTH

_MOST_KINDS = 4


def warn_of_unused_sizes(reading: Reading, role: str) -> None:
    """`role` is that of the sizes which were read: dbh or girth."""
    if not reading.declares(role):
        _warn_of_further_sizes(reading, role)
    for column in reading.without_role():
        _warn_of_mixed_kinds(reading, role, column)


def _warn_of_further_sizes(reading: Reading, role: str) -> None:
    used = reading.columns(role)
    further = [
        column
        for column in reading.without_role()
        if re.fullmatch(FURTHER_SIZE, header_key(column))
        and reading.table.text(column).str.match(r"[1-9]").any()
    ]
    if further:
        fixes = {
            "If they are the stems of one tree": reading.giving(role, [*used, *further]),
            f'If "{further[0]}" is the one to use': reading.giving(role, further[:1]),
            f"To keep to {quoted(used)}": reading.giving(role, used),
        }
        cause = f"the sizes are those of {quoted(used)}, and {quoted(further)} was not used."
        reading.warn("several-sizes", cause, fixes, column=further[0])


def _warn_of_mixed_kinds(reading: Reading, role: str, column: str) -> None:
    """A column may say of each tree whether its diameter or its girth was taken."""
    table = reading.table
    if table.cells[column].dtype.kind != "O":
        return
    kinds = table.text(column)
    if kinds.nunique() > _MOST_KINDS:
        return
    other_kind, factor = (GIRTH, 1 / np.pi) if role == "dbh" else (DIAMETER, np.pi)
    of_other_kind = [kind for kind in kinds.unique() if re.fullmatch(other_kind, header_key(kind))]
    rows = kinds.index[kinds.isin(of_other_kind)]
    if rows.empty:
        return
    size, *other_sizes = reading.columns(role)
    as_typed = reading.giving(UNUSED, [column])
    fixes = {"If the sizes are all of one kind": as_typed}
    converted = factor * pd.to_numeric(table.text(size)[rows], errors="coerce")
    if converted.notna().all() and not other_sizes:
        texts = converted.map("{:.4g}".format).to_dict()
        for label, options in table.correcting("To convert those", size, texts).items():
            fixes[label] = options | as_typed
    cause = (
        f'"{column}" says {quoted(of_other_kind)} in {which_rows(rows)}, but every size was read '
        f"as a {'diameter' if role == 'dbh' else 'girth'}."
    )
    reading.warn("mixed-sizes", cause, fixes, rows, column)
