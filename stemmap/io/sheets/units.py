"""Stage 4: the unit of each length, from its cell, its header, the options or a title."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from stemmap.base.errors import quoted
from stemmap.base.recipe_format import ASSUMED
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.base.units import METRES_PER_UNIT, metres_per
from stemmap.io.headers import has_unread_unit, header_key, parse_header, titles_in, unit_spelled
from stemmap.io.sheets.draft import Draft, Offers
from stemmap.io.sheets.vocabulary import NOUNS, SIZES, words_of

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
# The unit of a remainder, by that of its distance.
_PARTS = {"ft": "in", "chains": "links", "m": "cm"}
_ROWS_OF_NOTES = 60
_ASSUMED = {"unit": "m", "dbh_unit": "cm"}
_OTHER_UNITS = {"dm|de[cz]i": 0.1, "km|kilo": 1000, "rod|perch": 5.0292}


def _units_in(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each unit of length in a text, with the words since the one before it."""
    before: list[str] = []
    for word in words_of(_INCHES.sub("inches ", _QUANTITY.sub(" ", text))):
        unit = word if has_unread_unit(f"length {word}") else unit_spelled(word)
        if unit and word not in ("in", "foot"):
            yield unit, before
            before = []
        else:
            before.append(word)


def header_unit(draft: Draft, column: str) -> str | None:
    """A column's unit of length, if its header or the recipe gives one."""
    found = draft.decisions.decide_for("units", column, lambda: _detect_unit(draft, column))
    option = "dbh_unit" if column in draft.columns(*SIZES) else "unit"
    if found not in ("", _ASSUMED[option] + ASSUMED):
        return found.removesuffix(ASSUMED)
    word, said = _unit_in_header(column), getattr(draft.settings, option)
    if word and word not in METRES_PER_UNIT and said in (None, *METRES_PER_UNIT):
        cause = f'"{column}" is in a unit that is not read. Give its length in metres with '
        known = [metres for forms, metres in _OTHER_UNITS.items() if re.match(forms, word)]
        fixes = {f"For {word}": {option: metres} for metres in known}
        raise draft.refusal("unit", f"{cause}{option_name(option)}.", fixes, column=column)
    return None


def design_unit(draft: Draft, column: str) -> float:
    """In metres, the unit of a column of radii or widths: its own, or else the distances'."""
    others = (header_unit(draft, own) for own in draft.columns("distance", "length"))
    usual = draft.settings.unit or next(filter(None, others), "m")
    return metres_per(header_unit(draft, column) or usual)


def fixes_to_head(draft: Draft, column: str, headers: dict[str, str]) -> Offers:
    """For each unit, the options that give a column the header which states it."""
    row = next(iter(draft.table.places.values())).header[-1]
    fixes: Offers = {}
    for unit, header in headers.items():
        fixes |= draft.table.correcting(f"For {unit}", column, {row: header})
    # An option that names the column has to follow its header.
    for role, columns in draft.roles.items():
        if column in columns and draft.declares(role):
            for way, header in zip(fixes.values(), headers.values(), strict=False):
                way["column"] = {role: [header if own == column else own for own in columns]}
    return fixes


def _detect_unit(draft: Draft, column: str) -> str:
    unit = _unit_in_header(column)
    is_a_side = unit == "links" and _has_sides(draft)
    return unit if unit in METRES_PER_UNIT and not is_a_side else ""


def _unit_in_header(column: str) -> str:
    """Wherever it stands. One that has no known length, such as paces, is given as typed."""
    if has_unread_unit(column):
        return words_of(column)[-1]
    last = parse_header(column).unit or ""
    for unit, before in _units_in(column):
        # After a number it is an amount, as in "5 cm", unless that is a sector's: "Q1 cm".
        is_amount = before and before[-1].isdigit() and before[-2:-1] not in (["q"], ["d"])
        if not is_amount and (before or unit in ("links", "chains")):
            is_last_sure = last and unit in METRES_PER_UNIT and not _QUANTITY.search(column)
            return last if is_last_sure else unit
    return last


def _has_sides(draft: Draft) -> bool:
    """In German, "links" is left."""
    return "rechts" in " ".join(draft.table.columns).lower()


def _unit_in_titles(titles: tuple[str, ...], option: str) -> tuple[str, str] | None:
    """The unit that a title gives to distances or to sizes, and that title."""
    found = []
    for title in titles:
        for unit, before in _units_in(title):
            options, is_sure = _measures_named(before)
            if option in options:
                found.append((is_sure, unit, title))
    return max(found, key=lambda mention: mention[0])[1:] if found else None


def _measures_named(before: list[str]) -> tuple[set[str], bool]:
    """The options that the words before a unit speak of, and whether they surely do."""
    singular = [word.removesuffix("s") for word in before]
    roles = {role for role in NOUNS for word in singular if re.fullmatch(NOUNS[role], word)}
    if options := {"unit" if role == "distance" else "dbh_unit" for role in roles - {"species"}}:
        return options, "unit" in options or not before[-1].isdigit()
    is_general = before[-1:] in (["in"], []) or _ALL_LENGTHS & set(before)
    return {"unit"} if is_general and _OTHER_LENGTHS.isdisjoint(before) else set(), False


def column_units(draft: Draft, role: str, columns: list[str]) -> list[str | None]:
    """The unit of each column's bare numbers, or None where nothing says."""
    option = "dbh_unit" if role in SIZES else "unit"
    stated, own = getattr(draft.settings, option), [header_unit(draft, name) for name in columns]
    if stated:
        _compare_with_headers(draft, role, option, dict(zip(columns, own, strict=True)))
        units = [stated] * len(columns)
    elif any(own):
        units = _filled_in(draft, option, columns, own)
    else:
        _refuse_hint(draft, columns, option)
        _warn_of_unit_elsewhere(draft, columns, option)
        draft.decisions.get("units").update(dict.fromkeys(columns, _ASSUMED[option] + ASSUMED))
        units = own
    for column, unit in zip(columns, units, strict=True):
        draft.attempt.units[column] = unit or _ASSUMED[option]
    return units


def _compare_with_headers(
    draft: Draft, role: str, option: str, headers: dict[str, str | None]
) -> None:
    stated = getattr(draft.settings, option)
    for column, unit in headers.items():
        if unit in (None, stated):
            continue
        cause = f'the header "{column}" says {unit}, but {option_name(option)} says {stated}'
        if not draft.declares(role):
            fixes = {"If it is right": {option: None}}
            fixes["If it is wrong"] = draft.giving(role, draft.columns(role))
            raise draft.refusal("unit", f"{cause}.", fixes, column=column)
        draft.warn("unit-overruled", f"{cause}, which was used.", column=column)


def _filled_in(
    draft: Draft, option: str, columns: list[str], own: list[str | None]
) -> list[str | None]:
    """A column without a unit takes that of the others."""
    said = list(dict.fromkeys(filter(None, own)))
    if len(said) > 1 and None in own:
        column = columns[own.index(None)]
        fixes = fixes_to_head(draft, column, {unit: f"{column} ({unit})" for unit in said})
        cause = f'"{column}" has no unit, and the others have two.'
        raise draft.refusal("unit", cause, fixes, column=column)
    hint = _unit_in_titles(draft.table.titles, option)
    if hint and hint[0] not in said:
        cause = f'it has the line "{hint[1][:120]}", but {quoted(columns)} was read in {said[0]}.'
        draft.warn("unit", cause, {"If that is right": {option: said[0]}}, column=columns[0])
    return [unit or said[0] for unit in own]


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
        fixes = {f"For {unit}": {option: unit} for unit in known}
        raise draft.refusal("unit", cause, fixes, column=columns[0])


def _warn_of_unit_elsewhere(draft: Draft, columns: list[str], option: str) -> None:
    """A workbook may keep its units on a worksheet of notes."""
    assumed = _ASSUMED[option]
    grids = draft.attempt.unread
    rows = [row for grid in grids for row in grid.rows(grid.cells.index[:_ROWS_OF_NOTES])]
    unit, line = _unit_in_titles(titles_in(rows), option) or (assumed, "")
    if unit != assumed and unit in METRES_PER_UNIT:
        cause = (
            f'{quoted(columns)} was read in {assumed}, but another worksheet says "{line[:120]}".'
        )
        fixes = {f"For {own}": {option: own} for own in (unit, assumed)}
        draft.warn("unit", cause, fixes, column=columns[0])


def amounts_in(cell: str) -> list[tuple[str, str]]:
    """The numbers and units of a cell such as "2.7 m" or "12 ft 6 in", if that is all it holds."""
    # The dash of 12'-6" is no minus sign.
    match = re.fullmatch(rf"{_AMOUNT}(?:[-\s]*{_AMOUNT})?\s*", cell)
    pairs = [match.group(n, n + 1) for n in (1, 3) if match[n]] if match else []
    amounts = [(n, _SIGNS.get(unit.lower()) or unit_spelled(unit) or "") for n, unit in pairs]
    units = [unit for _, unit in amounts]
    if all(units) and all(metres_per(first) > metres_per(rest) for first, rest in pairwise(units)):
        return amounts
    return []


def in_metres(
    draft: Draft, column: str, cells: pd.Series, unit: str | None, option: str
) -> tuple[Floats, Floats]:
    """The cells as metres, and as the numbers that were typed. A cell's own unit comes first."""
    amounts = _cells_with_units(cells)
    has_unit = cells.isin(list(amounts)).to_numpy(bool)
    typed = draft.table.parse(cells.mask(has_unit, ""), column)
    has_bare, assumed = not np.isnan(typed).all(), _ASSUMED[option]
    units = list(dict.fromkeys(unit for found in amounts.values() for _, unit in found))
    if has_bare and unit is None and set(units) - {assumed}:
        cause = f'only some cells of "{column}" have a unit, as "{min(amounts)}".'
        fixes = {f"If the rest are {own}": {option: own} for own in (assumed, *units)}
        raise draft.refusal("unit", cause, fixes, column=column)
    metres = typed * metres_per(unit or assumed)
    if amounts:
        metres[has_unit] = _added_up(draft, column, cells[has_unit].astype(object).map(amounts))
        typed[has_unit] = metres[has_unit] / metres_per(unit or units[0])
    if unit and (has_bare or not units):
        units.append(unit)
        _doubt_remainder(draft, column, unit, typed)
    if option == "unit":
        draft.units += units
    return metres, typed


def _cells_with_units(cells: pd.Series) -> dict[str, list[tuple[str, str]]]:
    lettered = cells[~cells.str.fullmatch(r"[-+\d.,]*")].unique()
    read = {cell: amounts_in(cell) for cell in lettered}
    return {cell: amounts for cell, amounts in read.items() if amounts}


def _added_up(draft: Draft, column: str, amounts: pd.Series) -> Floats:
    """In metres, from a list of numbers and units for each cell."""
    parts = amounts.reset_index(drop=True).explode()
    numbers = draft.table.parse(parts.str[0].set_axis(amounts.index[parts.index]), column)
    return (numbers * parts.str[1].map(METRES_PER_UNIT).astype(float)).groupby(level=0).sum()


def _doubt_remainder(draft: Draft, column: str, unit: str, typed: Floats) -> None:
    """Whole feet or chains may have their inches or links in the next column."""
    beside = dict(pairwise(draft.table.columns)).get(column, "")
    is_alike = header_key(beside) == header_key(column) and beside.strip() != column
    rest = unit_spelled(beside) or (is_alike and parse_header(beside).unit)
    are_whole = (typed[~np.isnan(typed)] % 1 == 0).all()
    if rest and are_whole and "remainder" not in draft and metres_per(rest) < metres_per(unit):
        fixes: Offers = {}
        if draft.columns("distance") == [column]:
            roles = {"distance": column, "remainder": beside}
            fixes["If it is the rest of that length"] = {"column": roles}
        draft.warn("remainder", f'"{beside}" was not added to "{column}".', fixes, column=beside)


def add_remainders(draft: Draft) -> None:
    """Feet and inches, or chains and links, from two columns into one cell: 12 ft 6 in."""
    columns, rests = draft.columns("distance"), draft.use("remainder")
    if rests and len(rests) != len(columns):
        raise draft.refusal("no-column", f"{len(columns)} distances need as many remainders.")
    for column, rest in zip(columns, rests, strict=False):
        units = [unit_spelled(own) or header_unit(draft, own) for own in (column, rest)]
        units[0] = units[0] or draft.settings.unit
        if units[0] not in _PARTS and None in units:
            fixes = {f"For {unit} and {part}": {"unit": unit} for unit, part in _PARTS.items()}
            cause = f'the units of "{column}" and "{rest}" are not both given.'
            raise draft.refusal("unit", cause, fixes, column=column)
        units[1] = units[1] or _PARTS[str(units[0])]
        draft.notes.append(f'"{rest}" ({units[1]}) was added to "{column}" ({units[0]}).')
        whole, part = draft.table.text(column), draft.table.text(rest)
        has_rest = ~draft.table.missing(rest) & whole.str.fullmatch(r"[\d.,]*")
        joined = whole.replace("", "0") + f" {units[0]} " + part + f" {units[1]}"
        draft.table = draft.table.with_column(column, whole.mask(has_rest, joined))
