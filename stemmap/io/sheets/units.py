"""Units that a sheet gives elsewhere than at the end of a header: inside one, or in a title."""

import os
import re
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

import pandas as pd

from stemmap.base.errors import StemmapError
from stemmap.io import workbooks
from stemmap.io.decoding import decode
from stemmap.io.headers import has_unread_unit
from stemmap.io.sheets.vocabulary import names_role, unit_spelled, words_of
from stemmap.io.tables import Table
from stemmap.io.unpacking import unpack

# Breast height, and limits such as "trees > 10 cm", are not the unit of a column.
_QUANTITY = re.compile(r"(?:\d[.,]\d+|13\d|(?:[<>≥≤]=?|over|above)\s*\d+)\s*[a-z]+", re.I)
# Anywhere else, "in" is the English word.
_INCHES = re.compile(r"(?<=[(\[])in(?=\.?[)\]])|(?<=[_.])in(?=[_.]?\d)|(?<=\bin )in\b", re.I)
_OTHER_LENGTHS = {"height", "heights", "elevation", "altitude", "depth", "coordinates"}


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


def _is_amount(before: list[str]) -> bool:
    """Whether a unit follows a number that is not a sector's, as in "5 cm" but not "Q1 cm"."""
    return before[-1].isdigit() and before[-2:-1] not in (["q"], ["d"])


def header_unit(table: Table, column: str) -> str | None:
    """The unit of length in a header, wherever it stands."""
    at_end = table.unit(column)
    for unit, before in _units_in(column):
        if not before or _is_amount(before):
            continue
        if not unit_spelled(unit):
            raise StemmapError(
                f'{table.name}: "{column}" is in a unit that is not read. Convert it to metres.'
            )
        return at_end if at_end and not _QUANTITY.search(column) else unit
    return at_end


def read_titles(
    source: str | os.PathLike[str] | pd.DataFrame, wanted: str | None, table: Table
) -> tuple[str, ...]:
    """The rows above the header of the `table` that was read from `source`."""
    rows = int(table.cells.index[0]) - 2 if len(table) else 0
    if isinstance(source, pd.DataFrame) or rows < 1:
        return ()
    content, _ = unpack(Path(source).expanduser(), wanted)
    if content.startswith(workbooks.SIGNATURES):
        lines = _top_of_worksheet(content, table, rows)
    else:
        lines = decode(content, table.name)[0].splitlines()
        lines = [line for line in lines[: rows + 1] if not re.match('(?i)"?sep=', line)][:rows]
    return tuple(filter(None, (line.strip(' \t,;"') for line in lines)))


def _top_of_worksheet(content: bytes, table: Table, rows: int) -> list[str]:
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_filelike(BytesIO(content))
    # A table's name has its worksheet's unless every other worksheet is empty.
    named = [name for name in workbook.sheet_names if table.name.endswith(f'"{name}"')]
    return [
        " ".join(map(str, row))
        for name in named or workbook.sheet_names
        for row in workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)[:rows]
    ]


def unit_in_titles(titles: tuple[str, ...], role: str) -> tuple[str, str] | None:
    """The unit that a title gives to the "distance" or the "dbh", and that title."""
    found = []
    for title in titles:
        for unit, before in _units_in(title):
            singular = [word.removesuffix("s") for word in before]
            sizes = any(names_role(word, "dbh", "circumference") for word in singular)
            if any(names_role(word, "distance") for word in singular):
                about, certainty = {"distance", "dbh"} if sizes else {"distance"}, 2
            elif sizes:
                about, certainty = {"dbh"}, 1 if before[-1].isdigit() else 2
            elif _OTHER_LENGTHS.isdisjoint(before) and (
                before[-1:] in (["in"], []) or {"radius", "unit", "units"} & set(before)
            ):
                about, certainty = {"distance"}, 1
            else:
                continue
            if role in about:
                found.append((certainty, unit, title))
    return max(found, key=lambda mention: mention[0])[1:] if found else None
