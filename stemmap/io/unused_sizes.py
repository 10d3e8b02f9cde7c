"""Unused columns that would change the trees' sizes, on a sheet or in a census."""

import numpy as np
import pandas as pd

from stemmap.base.errors import quoted, which_rows
from stemmap.io.headers import is_called
from stemmap.io.reading import Reading
from stemmap.io.roles import UNUSED, columns_called
from stemmap.io.words import DIAMETER, GIRTH, SIZE_OF_A_FURTHER_STEM, SIZE_OF_ANOTHER_YEAR

_MOST_KINDS = 4


def warn_of_unused_sizes(reading: Reading, role: str) -> None:
    """`role` is that of the sizes which were read: dbh or girth."""
    if not reading.declares(role):
        _warn_of_further_sizes(reading, role)
    for column in reading.without_role():
        _warn_of_mixed_kinds(reading, role, column)


def _warn_of_further_sizes(reading: Reading, role: str) -> None:
    used, fixes = reading.columns(role), {}
    stems = _filled_columns(reading, SIZE_OF_A_FURTHER_STEM)
    years = _filled_columns(reading, SIZE_OF_ANOTHER_YEAR)
    if stems:
        fixes["If they are the stems of one tree"] = reading.giving(role, [*used, *stems])
    # A series of years is left to the choice of a census.
    elif len(years) == 1:
        fixes[f'If "{years[0]}" is the one to use'] = reading.giving(role, years)
    else:
        return
    fixes[f"To keep to {quoted(used)}"] = reading.giving(role, used)
    unused = stems or years
    cause = f"the sizes are those of {quoted(used)}, without {quoted(unused)}."
    reading.warn("several-sizes", cause, fixes, column=unused[0])


def _filled_columns(reading: Reading, header: str) -> list[str]:
    named = columns_called(reading.without_role(), header)
    return [own for own in named if reading.table.text(own).str.match(r"[1-9]").any()]


def _warn_of_mixed_kinds(reading: Reading, role: str, column: str) -> None:
    """A column may say of each tree whether its diameter or its girth was taken."""
    table = reading.table
    if table.cells[column].dtype.kind != "O":
        return
    kinds = table.text(column)
    if kinds.nunique() > _MOST_KINDS:
        return
    other_kind, factor = (GIRTH, 1 / np.pi) if role == "dbh" else (DIAMETER, np.pi)
    of_other_kind = [kind for kind in kinds.unique() if is_called(kind, other_kind)]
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
