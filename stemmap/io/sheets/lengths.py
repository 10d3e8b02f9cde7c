"""Cells of distances as metres, with vacancies told from gaps, markers and slips."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, warn
from stemmap.base.types import Floats, Mask
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.numbers import is_missing
from stemmap.io.sheets.settings import REAL_ZEROS, Settings, unit_of
from stemmap.io.sheets.units import unit_in_titles
from stemmap.io.sheets.vocabulary import VACANCY_WORDS, unit_spelled
from stemmap.io.tables import Table

_HINT = "If it marks a search that found no tree, name it with --vacant."
_NINES = re.compile(r"99+(?:\.9+)?")
_LIKE_A_NUMBER = re.compile(r"[-+−.,'’\s]*\d[\d.,'’\s]*(?:e[-+]?\d+)?")
_MORE_THAN = re.compile(r"(?:>=?|[≥＞]|(?=.*\+$))\s*(\d+(?:[.,]\d+)?)\s*([a-z]*)\+?")


def read_lengths(table: Table, names: list[str], settings: Settings) -> tuple[Floats, str | None]:
    """[row, column] in metres, infinite where marked vacant and NaN where empty; and the unit."""
    units = [unit_of(table, name, settings.unit) for name in names]
    stated = list(dict.fromkeys(filter(None, units)))
    if len(stated) > 1 and None in units:
        raise StemmapError(
            f'{table.name}: "{names[units.index(None)]}" has no unit, and the other distances are '
            f"in {' and '.join(stated)}. Put its unit in its header."
        )
    usual = stated[0] if stated else "m"
    if not stated:
        _refuse_unit_in_title(table, settings)
    scales = {name: METRES_PER_UNIT[unit or usual] for name, unit in zip(names, units, strict=True)}
    marked = {name: _marked(table, name, scales[name], settings) for name in names}
    _refuse_words(table, marked)
    typed = np.column_stack([_as_typed(table, name, marked[name], settings) for name in names])
    _refuse_markers(table, names, typed)
    metres = typed * [scales[name] for name in names]
    found = metres[np.isfinite(metres)]
    if not stated and len(found) and np.median(found) > 50:
        warn(
            f"{table.name} gives no unit, and half its distances are over "
            f"{np.median(found):.0f}. They were read as metres: if they are not, add --unit."
        )
    return metres, " and ".join(stated) or None


def _refuse_unit_in_title(table: Table, settings: Settings) -> None:
    unit, title = unit_in_titles(settings.titles, "distance") or ("m", "")
    if unit != "m":
        remedy = f"add --unit {unit}" if unit in METRES_PER_UNIT else "convert them to metres"
        raise StemmapError(
            f'{table.name} has the title "{title[:120]}", but no unit in the header of its '
            f"distances. If they are in {unit}, {remedy}; if in metres, add --unit m."
        )


def _marked(table: Table, column: str, scale: float, settings: Settings) -> Mask:
    """The cells that say vacant: by a word, a declared mark, or as ">20" at a radius of 20."""
    text = table.text(column).str.lower()
    marks = [*VACANCY_WORDS, *settings.vacant]
    for row, cell in text[~text.isin(marks)].drop_duplicates().items():
        match = _MORE_THAN.fullmatch(cell)
        if match is None or (match[2] and not unit_spelled(match[2])):
            continue
        limit = float(match[1].replace(",", "."))
        limit *= METRES_PER_UNIT.get(unit_spelled(match[2]) or "", scale)
        # A radius converted from feet has been rounded.
        if settings.radius is None or limit < 0.99 * settings.radius:
            raise StemmapError(
                f'{table.where(row)}: {column} "{cell}" is a search given up at {limit:g} m. To '
                f"read it as vacant, give that as the radius: --radius {limit:g}."
            )
        marks.append(cell)
    return text.isin(marks).to_numpy(bool)


def _refuse_words(table: Table, marked: dict[str, Mask]) -> None:
    """All the unknown marks in one message. A single one is left to the reader of numbers."""
    rows: dict[str, int] = {}
    for column, known in marked.items():
        text = table.text(column).str.lower()
        for row, cell in text[~known & ~is_missing(text)].drop_duplicates().items():
            if not _LIKE_A_NUMBER.fullmatch(cell):
                rows.setdefault(cell, row)
    if len(rows) > 1:
        words = listing(f'"{cell[:60]}" (row {row})' for cell, row in rows.items())
        raise StemmapError(
            f"{table.name} has distances that are not numbers: {words}. Name those that mark a "
            "search that found no tree with --vacant, with commas between them."
        )


def _as_typed(table: Table, column: str, marked: Mask, settings: Settings) -> Floats:
    values = table.parse(table.text(column).mask(marked, ""), column, hint=_HINT)
    markers = pd.to_numeric(pd.Series(settings.vacant, dtype=object), errors="coerce").dropna()
    return np.where(marked | np.isin(values, markers.to_numpy(float)), np.inf, values)


def _refuse_markers(table: Table, names: list[str], typed: Floats) -> None:
    def cell(value: float) -> str:
        row, column = np.argwhere(typed == value)[0]
        return f"{table.where(table.cells.index[row])}: {names[column]} {value:.10g}"

    values, repeats = np.unique(typed[np.isfinite(typed)], return_counts=True)
    if len(values) and values[0] < 0:
        raise StemmapError(f"{cell(values[0])} is negative. {_HINT}")
    for position in np.flatnonzero(values >= 99):
        value = values[position]
        apart = position == 0 or value > 2 * values[position - 1]
        if _NINES.fullmatch(f"{value:.10g}") and (value >= 9999 or apart):
            raise StemmapError(
                f"{cell(value)} looks like a marker, not a distance. If it marks a search that "
                f"found no tree, add --vacant {value:.10g}. If it was measured, write "
                f"{value + 0.01:.10g}."
            )
    if len(values) >= 5 and values[-1] > 5 * values[-2]:
        times = f" ({repeats[-1]} times)" if repeats[-1] > 1 else ""
        warn(
            f"{cell(values[-1])}{times} is far beyond the next largest, {values[-2]:g}, and was "
            f"read as a distance. Check its decimal mark. {_HINT}"
        )


def refuse_gaps(table: Table, names: list[str], gaps: Mask, settings: Settings) -> None:
    """On a sheet that has its own mark for a vacancy, an empty cell is work not done.

    `gaps` runs through the columns `names`, row by row.
    """
    if not gaps.any() or settings.empty_is_vacant or not (settings.strict or settings.vacant):
        return
    mark = settings.vacant[0] if settings.vacant else "vacant"
    others = f", like {gaps.sum() - 1} more" if gaps.sum() > 1 else ""
    row, column = divmod(int(gaps.argmax()), len(names))
    typed = table.text(names[column]).iloc[row]
    fault = f'says "{typed}", which may mean not measured' if typed else "is not filled in"
    every = f'"{typed}"' if typed else "empty cell"
    marks = ",".join([*settings.vacant, typed.lower() or "empty"])
    raise StemmapError(
        f"{table.where(table.cells.index[row])}: the distance {fault}{others}. Write "
        f'"{mark}" where no tree was found, and delete the rows of points that were not visited. '
        f"If every {every} is a vacancy, add --vacant {marks}."
    )


def within_radius(table: Table, rows: pd.Index, metres: Floats, settings: Settings) -> Floats:
    """The distances with those beyond the radius censored, and warnings of any that look odd."""
    radius = np.inf if settings.radius is None else settings.radius
    beyond = np.isfinite(metres) & (metres > radius * (1 + 1e-9))
    if beyond.any():
        warn(
            f"{table.name}: {beyond.sum()} of the distances, the first in row "
            f"{rows[beyond.argmax()]}, lie beyond the radius of {radius:g} m (up to "
            f"{metres[beyond].max():g} m). They count as vacant, as a search that stopped there "
            "would have missed them. If the crew searched further, correct the radius."
        )
    metres = np.where(beyond, np.inf, metres)
    found = metres[np.isfinite(metres)]
    if (metres == 0).any() and not settings.real_zeros:
        _doubt_zeros(table.name, rows[(metres == 0).argmax()], found)
    if len(found) >= 10:
        _doubt_farthest(table.name, found, len(found) < len(metres), settings)
    return metres


def _doubt_zeros(name: str, first_row: int, found: Floats) -> None:
    zeros = int((found == 0).sum())
    start = f"{name}: {zeros} of the distances, the first in row {first_row}, are 0"
    # Distances that round to one step cover eight times the ground of those that round to 0.
    step = np.diff(np.unique(found)).min(initial=np.inf)
    one_step = ((found > 0) & (found < 1.5 * step)).sum()
    if zeros > max(3, 0.02 * len(found)) + one_step / 2:
        raise StemmapError(
            f"{start}: far more than rounding explains. If 0 marks a vacancy, add --vacant 0. If "
            f"each is a tree on the point, add --vacant {REAL_ZEROS}."
        )
    warn(f"{start} and were read as a tree on the point. If 0 marks a vacancy, add --vacant 0.")


def _doubt_farthest(name: str, found: Floats, has_vacancies: bool, settings: Settings) -> None:
    values, repeats = np.unique(found, return_counts=True)
    farthest = values[-1]
    piled_up = len(values) > 3 and repeats[-1] >= max(3, 2 * repeats[-4:-1].max())
    if piled_up and not has_vacancies:
        warn(
            f"{name}: {repeats[-1]} distances are exactly the largest, {farthest:g} m. If the crew "
            "wrote the radius where it found no tree, name that value with --vacant."
        )
    if has_vacancies and settings.radius is not None and farthest < settings.radius / 2:
        warn(
            f"{name}: some searches found no tree within {settings.radius:g} m, yet no tree was "
            f"found beyond {farthest:.3g} m. Check the radius, which is in metres whatever the "
            "sheet's unit, and that the vacancies are not lost measurements."
        )
