"""The worksheets of an Excel or OpenDocument workbook."""

import datetime
import struct
from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO, StringIO
from typing import Any
from xml.etree import ElementTree

from stemmap.base.lists import cell_text
from stemmap.io import unpacking
from stemmap.io.grids import Grid
from stemmap.io.workbook_mending import LONGEST_GAP, SKIP, mended

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

# The cells of each row, under the number that a spreadsheet shows.
_Rows = Iterable[tuple[int, Sequence[object]]]


def read_worksheets(content: bytes, name: str) -> dict[str, Grid]:
    """Each worksheet that has any cells."""
    read = _read_zipped_workbook if content.startswith(b"PK") else _read_xls
    texts = {title: _rows_as_text(rows) for title, rows in read(content, name)}
    return {title: Grid.of_rows(rows) for title, rows in texts.items() if rows}


def _refusal_of_damaged(name: str) -> Exception:
    return unpacking.damaged(name, "workbook (or one that needs a password)")


def _read_zipped_workbook(content: bytes, name: str) -> Iterator[tuple[str, _Rows]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        content, renumbered = mended(content, name)
        workbook = CalamineWorkbook.from_filelike(BytesIO(content))
        for title in workbook.sheet_names:
            grid = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            numbers = renumbered.get(title)
            yield title, zip(numbers, grid, strict=False) if numbers else _numbered_rows(grid)
    except (CalamineError, ElementTree.ParseError, LookupError, struct.error, *unpacking.DAMAGE):
        raise _refusal_of_damaged(name) from None


def _numbered_rows(grid: Sequence[Sequence[object]]) -> _Rows:
    number = 1
    for row in grid:
        if row and isinstance(row[0], str) and row[0].startswith(SKIP):
            number += int(row[0].removeprefix(SKIP))
        else:
            yield number, row
            number += 1


def _read_xls(content: bytes, name: str) -> Iterator[tuple[str, _Rows]]:
    """calamine gives this format's errors as empty cells, and fills in the whole rectangle."""
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 1e6:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            if cell.value < 1:
                return moment.time()
            return moment.date() if moment.time() == datetime.time() else moment
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    try:
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=StringIO(),
            ragged_rows=True,
            ignore_workbook_corruption=True,
        )
    except MemoryError:
        raise
    except Exception:  # A damaged file ends in whatever error xlrd's parser runs into.
        raise _refusal_of_damaged(name) from None
    for sheet in book.sheets():
        yield sheet.name, enumerate(([*map(value, row)] for row in sheet.get_rows()), 1)


def _rows_as_text(rows: _Rows) -> dict[int, list[str]]:
    """The rows as text, without empty cells at their ends or long runs of empty rows."""
    texts: dict[int, list[str]] = {}
    last = 0
    for number, row in rows:
        if row.count("") == len(row):
            continue
        if number - last <= LONGEST_GAP:
            texts.update((empty, []) for empty in range(last + 1, number))
        end = next(end for end in range(len(row), 0, -1) if row[end - 1] != "")
        texts[number], last = list(map(cell_text, row[:end])), number
    return texts
