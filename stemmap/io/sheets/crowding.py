"""A search that has more rows than room: a slip, a copy, a stem, or another search."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, which_rows
from stemmap.base.types import Integers, Mask
from stemmap.io.headers import header_key
from stemmap.io.sheets.draft import Draft, Offers, codes
from stemmap.io.sheets.roles import AS_COUNTS
from stemmap.io.sheets.sectors import Slots
from stemmap.io.sheets.vocabulary import SIZES, has_role
from stemmap.io.words import ABOUT_A_STEM, TIME

# Up to this share of the rows, or this many on a short sheet, doubled ones are slips.
_FEW_ROWS, _MOST_SLIPS = 0.05, 6
_AS_STEMS = {"If they are stems of one tree": {"stems": "rows"}}


def crowded_rows(visit: Integers, slots: Slots) -> Mask:
    """The rows for which their visit has no room."""
    slot = pd.Series(codes(slots.names.assign(visit=visit)))
    return (slot.groupby(slot).cumcount() >= slots.room).to_numpy() & (visit >= 0)


def refusal_of_crowding(
    draft: Draft, slots: Slots, visit: Integers, describe: Callable[[int], str], by: list[str]
) -> StemmapError:
    crowded, slot = crowded_rows(visit, slots), codes(slots.names.assign(visit=visit))
    is_layout = crowded.sum() > max(_FEW_ROWS * len(slot), min(_MOST_SLIPS, len(slot) / 5), 2)
    fixes = _other_searches(draft, slots, visit, by) if is_layout else {}
    if not fixes:
        fixes = _other_layouts(draft, slots, visit) if is_layout else {}
        _refuse_copies(draft, crowded, slot, fixes)
    row = int(crowded.argmax())
    rows, column = draft.rows(slot == slot[row]), next(iter(draft.columns("sector", "point")), "")
    cause = _too_many_rows(slots, row, rows, describe(visit[row]))
    if is_layout:
        rows = draft.rows(crowded)
    else:
        cause = f"{cause} {draft.table.how_to_correct(rows[-1], column)}".strip()
        fixes = _fixes_to_mend_twins(draft, slots, visit == visit[row], rows)
    fixes |= _more_room(draft, slots, np.bincount(slot[visit >= 0]))
    return draft.refusal("sector-twice", cause, fixes, rows, column)


def _refuse_copies(draft: Draft, crowded: Mask, slot: Integers, others: Offers) -> None:
    measures = draft.table.cells[draft.columns("distance", "species", *SIZES)].fillna("")
    copies = crowded & measures.assign(slot=slot).duplicated().to_numpy()
    if rows := draft.rows(copies & (measures != "").any(axis=1)):
        cause = f"the record in {which_rows(rows)} is the same as an earlier one of its search."
        fixes = {"If it was saved twice": {"skip_rows": draft.table.references(rows)}}
        raise draft.refusal("saved-twice", cause, fixes | others | _AS_STEMS, rows)


def _too_many_rows(slots: Slots, row: int, rows: list[int], point: str) -> str:
    where = "".join(f", {role} {name}" for role, name in slots.names.iloc[row].items())
    cause = f"{point}{where} has {len(rows)} rows ({listing(rows)}), but room for {slots.room}."
    if re.search(r"\d\.\d$", point):
        cause += " A spreadsheet turns point 1.10 into 1.1."
    return cause


def _more_room(draft: Draft, slots: Slots, sizes: Integers) -> Offers:
    """`sizes` has the rows of each search."""
    fixes: Offers = {}
    most = int(sizes.max())
    # More sectors than most points have rows would be vacancies that nobody searched.
    if slots.room > 1 and (sizes == most).sum() >= (sizes > 0).sum() / 2:
        option = "order" if draft.protocol == "k-tree" else "sectors"
        fixes[f"If a point has {most}"] = {option: most}
    return fixes | _AS_STEMS if draft.columns(*SIZES) else fixes


def _fixes_to_mend_twins(draft: Draft, slots: Slots, at_point: Mask, rows: list[int]) -> Offers:
    """A quarter twice stands for the one that its point lacks. If none, one row is too many."""
    fixes: Offers = {}
    twins = rows[::-1][:2]
    if list(slots.names) == ["sector"]:
        labels, column = slots.names["sector"], draft.columns("sector")[0]
        usual = labels.value_counts()
        usual = usual.index[usual > usual.max() / 2]
        if lacking := [label for label in usual if label not in set(labels[at_point])]:
            meant = draft.table.text(column)[labels == lacking[0]].iloc[0]
            for twin in twins:
                fixes |= draft.table.correcting(f"If row {twin} is {meant}", column, {twin: meant})
            return fixes
    if draft.series and not slots.names.shape[1]:
        fixes["If every row is a point of its own"] = {"column": {"point": ""}}
    for twin in twins:
        fixes[f"If row {twin} is no data"] = {"skip_rows": draft.table.references([twin])}
    return fixes


def _other_searches(draft: Draft, slots: Slots, visit: Integers, by: list[str]) -> Offers:
    """The roles for the first unused column that gives every row room."""
    columns, filled = draft.without_role() + draft.columns("species"), draft.filled_down()
    for column in sorted(columns, key=lambda c: draft.table.text(c).nunique()):
        cells = filled[column]
        values = pd.factorize(cells)[0]
        parted = np.where(visit < 0, -1, visit * len(values) + values)
        if values.max() >= len(values) / 2 or crowded_rows(parted, slots).mean() > _FEW_ROWS / 2:
            continue
        if kinds := [value for value in cells.dropna().unique() if has_role(value, "distance")]:
            cause = f'the rows hold different measures, by "{column}".'
            fixes = {"For the density alone": {"keep": {column: kinds[:1]}}}
            raise draft.refusal("sector-twice", cause, fixes, column=column)
        if not re.search(ABOUT_A_STEM, header_key(column)) and not _is_serial(cells, visit, slots):
            return _roles_for(draft, column, by)
    return {}


def _is_serial(cells: pd.Series, visit: Integers, slots: Slots) -> bool:
    """Whether a column only numbers the trees of each point."""
    steps = pd.to_numeric(cells, errors="coerce").astype(float).groupby(visit).diff().dropna()
    is_wide = not slots.names.shape[1] and np.ptp(np.bincount(visit[visit >= 0])) == 0
    return len(steps) > 0 and (steps == 1).mean() > 0.9 and not (is_wide and cells.nunique() < 4)


def _roles_for(draft: Draft, column: str, by: list[str]) -> Offers:
    as_visit = {f'If each "{column}" is a later visit': draft.giving("visit", [column])}
    fixes = {
        f'If each "{column}" is a new search of the same points': {"by": [*by, column]},
        "If it has its own": draft.giving("place", [*draft.columns("place"), column]),
    }
    return as_visit | fixes if re.search(TIME, header_key(column)) else fixes | as_visit


def _other_layouts(draft: Draft, slots: Slots, visit: Integers) -> Offers:
    fixes: Offers = {}
    if (np.diff(visit) != 0).sum() > len(np.unique(visit)) - 1:
        fixes["If the numbers of the points start again"] = {"column": {"point": ""}}
    if slots.names.shape[1] or draft.series:
        return fixes
    if np.ptp(np.bincount(visit[visit >= 0])) > 0:
        fixes |= AS_COUNTS
    for column in draft.without_role():
        labels = draft.table.text(column)
        if 1 < labels.nunique() <= 8 and not labels.to_frame().assign(_=visit).duplicated().any():
            fixes[f'If "{column}" names the sectors'] = draft.giving("sector", [column])
    return fixes
