"""Cells of distances as metres, with vacancies told from gaps, markers and slips."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, warn
from stemmap.base.types import Floats, Mask
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.sheets.settings import Settings, unit_of
from stemmap.io.sheets.vocabulary import VACANCY_WORDS
from stemmap.io.tables import Table

_HINT = "If it marks a search that found no tree, name it with --vacant."
_NINES = re.compile(r"99+(?:\.9+)?")


def read_lengths(table: Table, names: list[str], settings: Settings) -> tuple[Floats, str | None]:
    """[row, column] in metres, infinite where marked vacant and NaN where empty; and the unit."""
    typed = np.column_stack([_as_typed(table, name, settings) for name in names])
    _refuse_markers(table, names, typed)
    units = [unit_of(table, name, settings.unit) for name in names]
    stated = list(dict.fromkeys(filter(None, units)))
    if len(stated) > 1 and None in units:
        raise StemmapError(
            f'{table.name}: "{names[units.index(None)]}" has no unit, and the other distances are '
            f"in {' and '.join(stated)}. Put its unit in its header."
        )
    usual = stated[0] if stated else "m"
    metres = typed * [METRES_PER_UNIT[unit or usual] for unit in units]
    found = metres[np.isfinite(metres)]
    if not stated and len(found) and np.median(found) > 50:
        warn(
            f"{table.name} gives no unit, and half its distances are over "
            f"{np.median(found):.0f}. They were read as metres: if they are not, add --unit."
        )
    return metres, " and ".join(stated) or None


def _as_typed(table: Table, column: str, settings: Settings) -> Floats:
    text = table.text(column)
    marked = text.str.lower().isin([*VACANCY_WORDS, *settings.vacant]).to_numpy(bool)
    values = table.parse(text.mask(marked, ""), column, hint=_HINT)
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


def refuse_gaps(table: Table, rows: pd.Index, gaps: Mask, settings: Settings) -> None:
    """On a sheet that has its own mark for a vacancy, an empty cell is work not done."""
    if not gaps.any() or settings.empty_is_vacant or not (settings.strict or settings.vacant):
        return
    mark = settings.vacant[0] if settings.vacant else "vacant"
    others = f", like {gaps.sum() - 1} more" if gaps.sum() > 1 else ""
    raise StemmapError(
        f"{table.where(rows[gaps.argmax()])}: the distance is not filled in{others}. Write "
        f'"{mark}" where no tree was found, and delete the rows of points that were not visited. '
        f"If every empty cell is a vacancy, add --vacant {','.join([*settings.vacant, 'empty'])}."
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
    if (metres == 0).any():
        warn(
            f"{table.name}: {(metres == 0).sum()} of the distances, the first in row "
            f"{rows[(metres == 0).argmax()]}, are 0 and were read as a tree on the point. If 0 "
            "marks a vacancy, add --vacant 0."
        )
    if len(found) >= 10:
        _doubt_farthest(table.name, found, len(found) < len(metres), settings)
    return metres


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
