"""The species and the basal area of each tree on a sheet."""

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, quoted, warn, which_rows
from stemmap.base.types import Floats, Mask
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.sheets.columns import Columns
from stemmap.io.sheets.units import header_unit, unit_in_titles
from stemmap.io.sheets.vocabulary import DITTO_MARKS, VACANCY_WORDS, find_series
from stemmap.io.tables import Table

_BETWEEN_STEMS = r"\s*[+;&|]\s*|,\s+|\s+"


def read_species(table: Table, columns: Columns, width: int) -> np.ndarray | None:
    """[row, column of distances], with "" for no name."""
    if len(columns.peek("species")) != width:
        return None
    names = []
    for column in columns.use("species"):
        text = table.text(column)
        nothing = table.missing(column) | text.str.lower().isin(VACANCY_WORDS)
        names.append(_without_dittos(table, column, text.mask(nothing, ""), width).to_numpy(object))
    return np.column_stack(names)


def _without_dittos(table: Table, column: str, names: pd.Series, width: int) -> pd.Series:
    dittos = names.str.lower().isin(DITTO_MARKS)
    if not dittos.any():
        return names
    above = names.mask(dittos | (names == "")).ffill()
    # On a wide sheet it may repeat the name to its left as well as the one above.
    if (unclear := dittos & (above.isna() | (width > 1))).any():
        raise StemmapError(
            f'{table.where(unclear.idxmax())}: "{column}" has a ditto mark, and it is not clear '
            "which name it repeats. Write the name."
        )
    rows = which_rows(names.index[dittos].tolist())
    warn(f'{table.name}: a ditto mark in "{column}" was read as the name above it, in {rows}.')
    return names.mask(dittos, above)


def read_basal_areas(
    table: Table, columns: Columns, vacant: Mask, unit: str | None, titles: tuple[str, ...]
) -> Floats | None:
    """[row, column of distances] in m², NaN where unmeasured or the distance is marked `vacant`.

    No density rests on them, so sizes that cannot be read cost only the basal area.
    """
    role = "dbh" if "dbh" in columns else "circumference"
    names, width = columns.peek(role), vacant.shape[1]
    try:
        if width == 1 and role not in columns.declared:
            _refuse_several(table, names, role)
        if not names or (width > 1 and len(names) != width):
            return None
        unitless = [name for name in names if not header_unit(table, name)]
        _refuse_unit_in_title(table, unitless, titles)
        areas = pd.DataFrame(
            {
                name: _basal_areas(table, name, role, columns, vacant[:, position % width])
                for position, name in enumerate(names)
            }
        )
    except StemmapError as error:
        warn(f"{error} Basal area and importance are left out.")
        return None
    columns.use(role)
    if unit in ("ft", "in") and unitless:
        warn(
            f"{table.name}: {quoted(names)} was read as centimetres, though the distances are in "
            f'{unit}. If it is in inches, end its header in "(in)".'
        )
    return (areas if width > 1 else areas.sum(axis=1, min_count=1).to_frame()).to_numpy(float)


def _refuse_unit_in_title(table: Table, unitless: list[str], titles: tuple[str, ...]) -> None:
    unit, title = unit_in_titles(titles, "dbh") or ("cm", "")
    if unitless and unit != "cm":
        raise StemmapError(
            f'{table.name} has the title "{title[:120]}", but no unit in {quoted(unitless)}. End '
            f'that header in "({unit})" or "(cm)".'
        )


def _refuse_several(table: Table, names: list[str], role: str) -> None:
    numbered = find_series(table.columns, ["dbh", "circumference"])
    further = [c for c in table.columns for name in names if c.strip(" ._2") == name and c != name]
    several = list(
        dict.fromkeys([*names, *further, *(numbered.columns.values() if numbered else ())])
    )
    if len(several) > 1:
        role = numbered.kind if numbered else role
        raise StemmapError(
            f"{table.name} has the sizes {quoted(several)}. Name one with --column {role}=NAME, "
            "or all, with commas between them, if they are the stems of one tree."
        )


def _basal_areas(table: Table, column: str, role: str, columns: Columns, vacant: Mask) -> pd.Series:
    text = table.text(column).astype(object)
    text = text.mask(text.str.lower().isin(VACANCY_WORDS) | vacant, "").str.lstrip("'")
    _refuse_unclear_commas(table, column, text, columns)
    stems = text.str.split(_BETWEEN_STEMS, regex=True).explode()
    sizes = table.parse(stems, column, hint="Write several stems as 8+6.")
    if (sizes < 0).any():
        row = stems.index[(sizes < 0).argmax()]
        raise StemmapError(f'{table.where(row)}: {column} "{text[row]}" is negative.')
    metres = sizes * METRES_PER_UNIT[header_unit(table, column) or "cm"]
    diameters = metres if role == "dbh" else metres / np.pi
    return pd.Series(np.pi * diameters**2 / 4, stems.index).groupby(level=0).sum(min_count=1)


def _refuse_unclear_commas(table: Table, column: str, text: pd.Series, columns: Columns) -> None:
    """Among decimal points "8,6" may be two stems, unless stems are seen to be joined by +."""
    tight = text.str.contains(r"\d,\d").astype(bool)
    points = any(
        table.text(c).str.contains(".", regex=False).any() for c in columns.peek("distance")
    )
    if tight.any() and points and not text.str.contains(r"[+;]").any():
        row = tight.idxmax()
        raise StemmapError(
            f'{table.where(row)}: {column} "{text[row]}" could be one stem or several. Write '
            "decimals with a point, as the distances are, and several stems as 8+6."
        )
