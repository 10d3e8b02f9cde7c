"""Stage 4: the unit of each length, from its cell, its header, the options or a title."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from stemmap.base.errors import quoted
from stemmap.base.spelling import spelled
from stemmap.base.types import Floats
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.headers import has_unread_unit, header_key, parse_header, unit_spelled
from stemmap.io.sheets.draft import Draft
from stemmap.io.sheets.vocabulary import NOUNS, words_of

# Breast height, and limits such as "trees > 10 cm", are not the unit of a column.
_QUANTITY = re.compile(r"(?:\d[.,]\d+|13\d|(?:[<>≥≤]=?|over|above)\s*\d+)\s*[a-z]+", re.I)
# Anywhere else, "in" is the English word.
_INCHES = re.compile(r"(?<=[(\[])in(?=\.?[)\]])|(?<=[_.])in(?=[_.]?\d)|(?<=\bin )in\b", re.I)
_OTHER_LENGTHS = {"height", "heights", "elevation", "altitude", "depth", "coordinates"}
_ALL_LENGTHS = {"radius", "unit", "units", "measurements"}
_AMOUNT = r"""([-+]?[\d.,]*\d)\s*([^\W\d_]+|''|['"’”′″])\.?"""
_SIGNS = {"ch": "chains", "lk": "links", "l": "links", "''": "in"}
_SIGNS |= dict.fromkeys("'’′", "ft") | dict.fromkeys('"”″', "in")
_SURVEYORS_UNIT = re.compile(r"chains|links|\b(?:ch|lk)\b")
_ASSUMED = {"unit": "m", "dbh_unit": "cm"}


def _units_in(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each unit of length in a text, with the words since the one before it."""
    before: list[str] = []
    for word in words_of(_INCHES.sub("inches ", _QUANTITY.sub(" ", text))):
        unit = word if has_unread_unit(f"length {word}") else unit_spelled(word)
        if unit and word not in ("in", "foot"):
            yield unit, before
        before = [] if unit and word not in ("in", "foot") else [*before, word]


def header_unit(draft: Draft, column: str) -> str | None:
    """The unit of length in a header, wherever it stands."""
    found = draft.table.unit(column)
    for unit, before in _units_in(column):
        # After a number it is an amount, as in "5 cm", unless that is a sector's: "Q1 cm".
        is_amount = before and before[-1].isdigit() and before[-2:-1] not in (["q"], ["d"])
        if not is_amount and (before or unit in ("links", "chains")):
            if unit not in METRES_PER_UNIT:
                raise draft.refusal(f'"{column}" is in a unit that is not read. Convert it.')
            found = found if found and not _QUANTITY.search(column) else unit
            break
    return None if found == "links" and _has_sides(draft) else found


def _has_sides(draft: Draft) -> bool:
    """In German, "links" is left."""
    return "rechts" in " ".join(draft.table.columns).lower()


def _unit_in_titles(titles: tuple[str, ...], option: str) -> tuple[str, str] | None:
    """The unit that a title gives to distances or to sizes, and that title."""
    found = []
    for title in titles:
        for unit, before in _units_in(title):
            singular = [word.removesuffix("s") for word in before]
            said = {role for role in NOUNS for word in singular if re.fullmatch(NOUNS[role], word)}
            about = {"unit" if role == "distance" else "dbh_unit" for role in said - {"species"}}
            is_sure = "unit" in about or (bool(about) and not before[-1].isdigit())
            is_general = before[-1:] in (["in"], []) or _ALL_LENGTHS & set(before)
            if not about and is_general and _OTHER_LENGTHS.isdisjoint(before):
                about = {"unit"}
            if option in about:
                found.append((is_sure, unit, title))
    return max(found, key=lambda mention: mention[0])[1:] if found else None


def column_units(draft: Draft, role: str, columns: list[str]) -> list[str | None]:
    """The unit of each column's bare numbers, or None where nothing says."""
    option = "dbh_unit" if role in ("dbh", "circumference") else "unit"
    stated, own = getattr(draft.settings, option), [header_unit(draft, name) for name in columns]
    for column, unit in zip(columns, own, strict=True):
        if stated and unit and unit != stated:
            doubt = f'the header "{column}" says {unit}, but {spelled(option)} says {stated}'
            overrule = {"If it is wrong": {"column": {role: draft.peek(role)}}}
            if not draft.declares(role):
                raise draft.refusal(f"{doubt}.", {"If it is right": {option: None}} | overrule)
            draft.warn(f"{doubt}, which was used.")
    said = [stated] if stated else list(dict.fromkeys(filter(None, own)))
    if len(said) > 1 and None in own:
        raise draft.refusal(f'"{columns[own.index(None)]}" has no unit, and the others have two.')
    if not said:
        _refuse_hint(draft, columns, option)
    elif (
        not stated and (hint := _unit_in_titles(draft.table.titles, option)) and hint[0] not in said
    ):
        draft.warn(
            f'it has the line "{hint[1][:120]}", but {quoted(columns)} was read in {said[0]}.'
        )
    return [stated or unit or next(iter(said), None) for unit in own]


def _refuse_hint(draft: Draft, columns: list[str], option: str) -> None:
    """A title, or a unit run into another word, is no proof, but too much to pass over."""
    assumed = _ASSUMED[option]
    unit, title = _unit_in_titles(draft.table.titles, option) or (assumed, "")
    cause, units = f'it has the line "{title[:120]}", but no unit in {quoted(columns)}.', [unit]
    if _SURVEYORS_UNIT.search(" ".join(words_of(columns[0]))) and not _has_sides(draft):
        cause = f"{quoted(columns)} may be in links or in chains: such headers are often wrong."
        units = ["links", "chains"]
    if units != [assumed]:
        known = [unit for unit in (*units, assumed) if unit in METRES_PER_UNIT]
        raise draft.refusal(cause, {f"For {unit}": {option: unit} for unit in known})


def amounts_in(cell: str) -> list[tuple[str, str]]:
    """The numbers and units of a cell such as "2.7 m" or "12 ft 6 in", if that is all it holds."""
    # The dash of 12'-6" is no minus sign.
    match = re.fullmatch(rf"{_AMOUNT}(?:[-\s]*{_AMOUNT})?\s*", cell)
    pairs = [match.group(n, n + 1) for n in (1, 3) if match[n]] if match else []
    amounts = [(n, _SIGNS.get(unit.lower()) or unit_spelled(unit) or "") for n, unit in pairs]
    units = [unit for _, unit in amounts]
    is_length = all(units) and all(
        METRES_PER_UNIT[a] > METRES_PER_UNIT[b] for a, b in pairwise(units)
    )
    return amounts if is_length else []


def in_metres(
    draft: Draft, column: str, cells: pd.Series, unit: str | None, option: str
) -> tuple[Floats, Floats]:
    """The cells as metres, and as the numbers that were typed. A cell's own unit comes first."""
    lettered = cells[~cells.str.fullmatch(r"[-+\d.,]*")].unique()
    amounts = {cell: found for cell in lettered if (found := amounts_in(cell))}
    has_unit = cells.isin(list(amounts)).to_numpy(bool)
    typed = draft.table.parse(cells.mask(has_unit, ""), column)
    has_bare, assumed = not np.isnan(typed).all(), _ASSUMED[option]
    units = list(dict.fromkeys(unit for found in amounts.values() for _, unit in found))
    if has_bare and unit is None and set(units) - {assumed}:
        cause = f'only some cells of "{column}" have a unit, as "{min(amounts)}".'
        raise draft.refusal(cause, {f"If the rest are {u}": {option: u} for u in (assumed, *units)})
    metres = typed * METRES_PER_UNIT[unit or assumed]
    if amounts:
        parts = cells.astype(object).reset_index(drop=True)[has_unit].map(amounts).explode()
        numbers = draft.table.parse(parts.str[0].set_axis(cells.index[parts.index]), column)
        lengths = numbers * parts.str[1].map(METRES_PER_UNIT).astype(float)
        metres[has_unit] = lengths.groupby(level=0).sum()
        typed[has_unit] = metres[has_unit] / METRES_PER_UNIT[unit or units[0]]
    if unit and has_bare and (np.nan_to_num(typed) % 1 == 0).all():
        _doubt_remainder(draft, column, unit)
    if option == "unit":
        draft.units += [*units, *([unit] if unit and (has_bare or not units) else [])]
    return metres, typed


def _doubt_remainder(draft: Draft, column: str, unit: str) -> None:
    """Whole feet or chains may have their inches or links in the next column."""
    beside = dict(pairwise(draft.table.columns)).get(column, "")
    is_alike = header_key(beside) == header_key(column) and beside.strip() != column
    rest = unit_spelled(beside) or (is_alike and parse_header(beside).unit)
    if rest and METRES_PER_UNIT[rest] < METRES_PER_UNIT[unit]:
        draft.warn(
            f'"{beside}" was not added to "{column}". If it is the rest of that length, write '
            f"both in one cell, as 12 {unit} 6 {rest}."
        )
