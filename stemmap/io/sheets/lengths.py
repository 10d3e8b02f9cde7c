"""Cells of distances as metres, with vacancies told from what was not measured, codes and slips."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, which_rows
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Integers, Mask
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.numbers import MISSING, is_missing
from stemmap.io.sheets.draft import Draft, is_mark
from stemmap.io.sheets.settings import NO_ROW, REAL_ZEROS
from stemmap.io.sheets.units import amounts_in, column_units, in_metres
from stemmap.io.sheets.vocabulary import FAILED_FORMULA, SIZES

_LIKE_A_NUMBER = r"[-+−.,'’\s]*\d[\d.,'’\s\pZ]*(?:e[-+]?\d+)?|"
_MORE_THAN = re.compile(r"(?:>=?|[≥＞]|(?=.*\+$))\s*(\d+(?:[.,]\d+)?)\s*([a-z]*)\+?")


def split_stems(cells: pd.Series, between: str) -> tuple[pd.Series, pd.Index]:
    """The parts of cells such as 8+6, each under its row's number, and its cell's position."""
    if not cells.str.contains("[^0-9.]").any():
        return cells, pd.RangeIndex(len(cells))
    stems = cells.reset_index(drop=True).str.split(between, regex=True).explode()
    return stems.astype(cells.dtype).set_axis(cells.index[stems.index]), stems.index


def read_lengths(
    draft: Draft, role: str, columns: list[str], no_tree: Mask | None = None
) -> tuple[Floats, Mask]:
    """[row, column] in metres, infinite where marked vacant, else NaN; and what was not measured.

    A zero where there is `no_tree` stands for an empty cell.
    """
    units = column_units(draft, role, columns)
    cells = pd.DataFrame({n: draft.table.cells[name].str.lower() for n, name in enumerate(columns)})
    if no_tree is not None and no_tree.any():
        cells = _without_filler_zeros(draft, cells, no_tree)
    lost = np.column_stack([not_measured(draft, cells[n]) for n in cells])
    cells = cells.fillna("").mask(lost, "")
    vacant = np.column_stack([_vacant_cells(draft, cells[n], columns[n], units[n]) for n in cells])
    cells = cells.mask(vacant, "")
    _refuse_words(draft, cells, columns)
    read = [in_metres(draft, columns[n], cells[n], units[n], "unit") for n in cells]
    metres, typed = np.moveaxis(np.array(read), 0, -1)
    refuse_codes(draft, typed, columns)
    found = metres[np.isfinite(metres)]
    if len(found) and (median := np.median(found)) > (500 if draft.units else 50):
        unit = draft.units[0] if draft.units else "metres"
        cause = f"read as {unit}, half the distances are over {median:.0f} m."
        cause += f" If they are in another unit, add {option_name('unit')}."
        fixes = None if draft.units else {f"For {own}": {"unit": own} for own in ("cm", "ft")}
        draft.warn("unit", cause, fixes, column=columns[0])
    return np.where(vacant, np.inf, metres), lost


def _without_filler_zeros(draft: Draft, cells: pd.DataFrame, no_tree: Mask) -> pd.DataFrame:
    if {"0", REAL_ZEROS} & {*draft.settings.vacant} or "0" in draft.settings.not_measured:
        return cells
    fillers = no_tree & cells.fillna("").apply(is_mark, marks=("0",)).to_numpy()
    if rows := draft.rows(fillers):
        message = f"A distance of 0 with no tree was read as empty, in {which_rows(rows)}."
        draft.note("zero", message, rows=rows)
    return cells.mask(fillers)


def not_measured(draft: Draft, cells: pd.Series) -> Mask:
    """The cells with a declared mark, and the empty ones that have such a word in their row."""
    marks, text = draft.settings.marks_of_loss, cells.fillna("")
    lost = is_mark(text, marks) | (cells.isna().to_numpy() & ("na" in marks))
    empty = is_missing(text)
    if not empty.any():
        return lost
    empty = empty & ~is_mark(text, draft.settings.vacant)
    lost |= empty & ("empty" in marks) & ~text.str.fullmatch(FAILED_FORMULA).to_numpy(bool)
    words = [re.escape(m) for m in marks if m not in (*MISSING, "empty") and m[0].isalpha()]
    for column in draft.columns("species") + draft.without_role():
        lost |= empty & draft.says(column, rf"(?:^|\PL)(?:{'|'.join(words)})(?:$|\PL)")
    return lost


def _vacant_cells(draft: Draft, cells: pd.Series, column: str, unit: str | None) -> Mask:
    """The cells that say vacant: by a word, a declared mark, or as ">20" at a radius of 20."""
    vacant = is_mark(cells, draft.settings.marks_of_vacancy)
    for cell in cells[~vacant & cells.str.contains("[>≥＞+]")].unique():
        match = _MORE_THAN.fullmatch(cell)
        if match and (amounts := amounts_in(match[1] + (match[2] or unit or "m"))):
            limit = float(match[1].replace(",", ".")) * METRES_PER_UNIT[amounts[0][1]]
            # A radius converted from feet has been rounded.
            if limit < 0.99 * (draft.settings.radius or np.inf):
                fixes = {"To read it as vacant": {"radius": limit}}
                fault = f"was given up at {limit:g} m."
                draft.refuse_rows("no-radius", cells == cell, fault, column, fixes)
            vacant |= (cells == cell).to_numpy(bool)
    return vacant


def _refuse_words(draft: Draft, cells: pd.DataFrame, columns: list[str]) -> None:
    """All the failed formulas, or all the unknown marks, in one message."""
    texts = pd.concat([cells[n] for n in cells])
    texts = texts[texts.str.contains("[^0-9.]")]
    if texts.empty:
        return
    if failed := texts[texts.str.fullmatch(FAILED_FORMULA)].unique().tolist():
        rows, column = _cells_among(draft, cells.isin(failed).to_numpy(), columns)
        cause = f"{which_rows(rows, 12)}: the distance is a formula's error"
        cause += f" ({listing(failed).upper()}). {draft.table.how_to_correct(rows[0], column)}"
        fixes = {"If it was not measured": draft.lost_too(*failed)}
        raise draft.refusal("formula-error", cause.strip(), fixes, rows, column)
    odd = texts[~is_missing(texts) & ~texts.str.fullmatch(_LIKE_A_NUMBER)].drop_duplicates()
    if words := {cell: row for row, cell in odd.items() if not amounts_in(cell)}:
        rows, column = _cells_among(draft, cells.isin(list(words)).to_numpy(), columns)
        where = listing(f'"{cell[:60]}" (row {row})' for cell, row in words.items())
        cause = f"a distance is not a number: {where}."
        if any(re.search(r"\d", word) for word in words):
            cause += f" {draft.table.how_to_correct(rows[0], column)}"
        fixes = draft.marking(list(words), "the search") if len(words) <= 12 else {}
        fixes |= draft.skipping(rows)
        raise draft.refusal("not-a-number", cause.strip(), fixes, rows, column)


def _cells_among(draft: Draft, flagged: Mask, columns: list[str]) -> tuple[list[int], str]:
    """The rows of the cells that are flagged, and the column of the first."""
    return draft.rows(flagged), columns[int(np.argwhere(flagged)[0, 1])]


def refuse_codes(draft: Draft, typed: Floats, columns: list[str], *, gap: float = 2) -> None:
    """Numbers that nobody measured. A lone 99 is one if it is `gap` times the next below it."""
    if draft.is_tidy:
        return
    typed = np.where(draft.confirmed()[:, None] & (typed >= 0), np.nan, typed)
    values, repeats = np.unique(typed[np.isfinite(typed)], return_counts=True)
    codes = values < 0
    for position in np.flatnonzero(values >= 50)[-8:]:
        below = values[:position][~codes[:position]].max(initial=0)
        is_repeated = repeats[position] > 1 and position >= 4
        codes[position] = _is_code(values[position], below, is_repeated, gap)
    if not codes.any():
        return
    marks = [f"{value:.10g}" for value in values[codes]]
    rows, column = _cells_among(draft, np.isin(typed, values[codes]), columns)
    fixes = draft.marking(marks[:12])
    if values[0] >= 0:
        fixes |= draft.confirming("If it was measured", rows)
    fault = "is negative." if values[0] < 0 else "looks like a code."
    cause = f"{which_rows(rows)}: {column} {listing(marks)} {fault}"
    raise draft.refusal("code", cause, fixes, rows, column)


def _is_code(value: float, below: float, is_repeated: bool, gap: float) -> bool:
    """A run of one digit, or any number that is repeated far from the rest."""
    digits = f"{value:.10g}"
    is_run = re.fullmatch(r"(\d)\1+(?:\.\1+)?", digits)
    if is_run and (digits[0] == "9" or value > 1000 or is_repeated):
        return value > (2 if is_repeated or value > 99 else gap) * below or value >= 9999
    return is_repeated and value > 5 * below


def refuse_gaps(draft: Draft, columns: list[str], gaps: Mask) -> None:
    """On a sheet that has its own mark for a vacancy, an empty cell is work not done."""
    marks = set(draft.settings.vacant) - {REAL_ZEROS, NO_ROW}
    if "empty" not in marks and (draft.strict or marks):
        fault = f"has a distance not filled in ({gaps.sum()} in all)."
        refuse_empty(draft, columns, gaps, fault)


def refuse_empty(draft: Draft, columns: list[str], flagged: Mask, fault: str) -> None:
    if flagged.any():
        cells = np.column_stack([draft.table.text(column) for column in columns]).ravel()
        typed = {cell if cell.lower() in MISSING else "" for cell in cells[flagged.ravel()]}
        marks = sorted(mark or "empty" for mark in typed)
        fixes = draft.marking(marks, f"every {' or '.join(marks)} distance")
        rows, column = _cells_among(draft, flagged.reshape(len(draft.table), -1), columns)
        if draft.columns(*SIZES) and not draft.settings.stems:
            fixes["If it is a further stem of the tree above"] = {"stems": "rows"}
        cause = f"{draft.table.where(rows[0])} {fault}"
        raise refusal("distance-missing", cause, fixes, draft.table.labels(rows), column)


def within_radius(draft: Draft, metres: Floats) -> Floats:
    """[row, column] with those beyond the radius censored, and warnings of any that look odd."""
    radius = draft.settings.radius or np.inf
    if (beyond := np.isfinite(metres) & (metres > radius * (1 + 1e-9))).any():
        draft.warn(
            "beyond-radius",
            f"the distances in {which_rows(draft.rows(beyond))} lie beyond the radius (up to "
            f"{metres[beyond].max():g} m). They count as vacant, as a search that stopped there "
            f"would have missed them. If the crew searched further, raise {option_name('radius')}.",
            rows=draft.rows(beyond),
        )
    has_vacancies = (beyond | np.isinf(metres)).any()
    metres = np.where(beyond, np.inf, metres)
    values, repeats = np.unique(metres[np.isfinite(metres)], return_counts=True)
    if (metres == 0).any() and REAL_ZEROS not in draft.settings.vacant:
        _doubt_zeros(draft, metres == 0, values, repeats)
    if repeats.sum() < 10:
        return metres
    if len(values) > 3 and repeats[-1] >= max(3, 2 * repeats[-4:-1].max()) and not has_vacancies:
        draft.warn(
            "radius-as-distance",
            f"{repeats[-1]} distances are exactly the largest, {values[-1]:g} m. If the crew wrote "
            f"the radius where it found no tree, name that value with {option_name('vacant')}.",
            rows=draft.rows(metres == values[-1]),
        )
    if has_vacancies and values[-1] < radius / 2 < np.inf:
        draft.warn(
            "radius",
            f"some searches found no tree within {radius:g} m, yet no tree was found beyond "
            f"{values[-1]:.3g} m. Check the radius, which is in metres whatever the sheet's unit, "
            "and that the vacancies are not lost measurements.",
        )
    return metres


def _doubt_zeros(draft: Draft, zeros: Mask, values: Floats, repeats: Integers) -> None:
    start = f"{zeros.sum()} of the distances, the first in row {draft.rows(zeros)[0]}, are 0"
    # Distances that round to one step cover eight times the ground of those that round to 0.
    one_step = repeats[(values > 0) & (values < 1.5 * np.diff(values).min(initial=np.inf))].sum()
    fixes = draft.marking(["0"], "a 0")
    fixes["If each is a tree on the point"] = draft.vacant_too(REAL_ZEROS)
    rows = draft.rows(zeros)
    if zeros.sum() > max(3, 0.02 * repeats.sum()) + one_step / 2 and not draft.is_tidy:
        raise draft.refusal("zero", f"{start}: far more than rounding explains.", fixes, rows)
    draft.warn("zero", f"{start} and were read as a tree on the point.", fixes, rows)


def outliers_among(metres: Floats, visit: Integers) -> Mask:
    """The distances of one layer that stand far beyond the rest, as a lost decimal mark puts them.

    Either a gap parts them from all the others, or they are far out for the sheet and for their
    own point: in a glade, the other trees of the point are far away too.
    """
    found = np.where(np.isfinite(metres), metres, 0)
    falling = np.sort(found[found > 0])[::-1]
    if len(np.unique(falling)) < 5:
        return np.zeros(len(metres), bool)
    low, median, high = np.quantile(falling, [0.25, 0.5, 0.75])
    most = max(1, len(falling) // 6)
    gaps = falling[:most] > np.maximum(2.5 * falling[1 : most + 1], 5 * median)
    order = np.lexsort((-found, visit))
    following = np.zeros(len(found))
    following[order[:-1]] = np.where(np.diff(visit[order]) == 0, found[order[1:]], 0)
    far_out = found > max(5 * median, high * (high / low) ** 2)
    alone = far_out & (found > 4 * following) & (following > 0)
    return alone | (found >= falling[:most][gaps].min(initial=np.inf))


def warn_of_outliers(draft: Draft, metres: Floats, visit: Integers, layer: Integers) -> None:
    """`metres` is [row, column], and `visit` and `layer` have a number for each row."""
    wild = np.zeros(metres.shape, bool)
    for own in map(layer.__eq__, np.unique(layer)):
        found = outliers_among(metres[own].ravel(), visit[own].repeat(metres.shape[1]))
        wild[own] = found.reshape(-1, metres.shape[1])
    wild &= ~draft.confirmed()[:, None]
    if not wild.any():
        return
    columns = draft.columns("distance", "length", "neighbour", "next-neighbour")
    rows, column = _cells_among(draft, wild, columns)
    values = listing((f"{value:.4g}" for value in metres[wild]), 8)
    cause = (
        f"{which_rows(rows, 8)}: a distance of {values} m is far beyond the usual "
        f"{np.median(metres[np.isfinite(metres)]):.3g} m, and was used. Check its decimal mark. "
        f"{draft.table.how_to_correct(rows[0], column)}"
    )
    draft.warn("outlier", cause.strip(), draft.confirming("If it is right", rows), rows, column)
