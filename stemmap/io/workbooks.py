"""The worksheets of an Excel or OpenDocument workbook."""

import re
import zipfile
from collections.abc import Sequence
from functools import reduce
from io import BytesIO
from xml.etree import ElementTree

import pandas as pd

from stemmap.io import unpacking
from stemmap.io.headers import HeaderTest, distinct_names, find_header
from stemmap.io.numbers import TEXT

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_Cells = dict[tuple[int, int], str]
_CELL = re.compile(rb"<c ([^>]*)(?<!/)>(.*?)</c>", re.DOTALL)
_PLACE = re.compile(rb'\br="([A-Z]+)(\d+)"')
_LAST_CELL = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
# Every cell of a worksheet's rectangle takes memory, filled or not.
_BYTES_A_CELL = 32


def read_worksheets(
    content: bytes, name: str, is_header: HeaderTest | None
) -> dict[str, pd.DataFrame]:
    """The cells under the header of each worksheet that has any, indexed by their row."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        failures = _inspect(content, name) if content.startswith(b"PK") else {}
        workbook = CalamineWorkbook.from_filelike(BytesIO(content))
        grids = {
            title: workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in workbook.sheet_names
        }
    except (CalamineError, ElementTree.ParseError, KeyError, *unpacking.DAMAGE):
        raise unpacking.damaged(name, "workbook (or one that needs a password)") from None
    texts = {title: _texts(grid, failures.get(title, {})) for title, grid in grids.items()}
    return {title: _cells(rows, is_header) for title, rows in texts.items() if any(map(any, rows))}


def _inspect(content: bytes, name: str) -> dict[str, _Cells]:
    """Check the size of a zipped workbook, and find the failed formulas of each worksheet."""
    archive = zipfile.ZipFile(BytesIO(content))
    unpacking.check_bytes(name, sum(part.file_size for part in archive.infolist()))
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): link.attrib["Target"].removeprefix("/xl/") for link in links}
    failures = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        xml = archive.read(f"xl/{parts[link]}")
        if corner := _LAST_CELL.search(xml, 0, 4096):
            row, column = _position(*corner.groups())
            unpacking.check_bytes(name, _BYTES_A_CELL * row * column)
        failures[sheet.attrib["name"]] = _failed_formulas(xml)
    return failures


def _failed_formulas(xml: bytes) -> _Cells:
    """calamine gives #DIV/0! and a formula never calculated as empty, which reads as no tree."""
    if b't="e"' not in xml and b"</f>" not in xml:
        return {}
    failures = {}
    for attributes, inner in _CELL.findall(xml):
        value, place = re.search(rb"<v>([^<]+)", inner), _PLACE.search(attributes)
        is_uncalculated = b"<f" in inner and not value and b't="str"' not in attributes
        if place and (is_uncalculated or b't="e"' in attributes):
            failures[_position(*place.groups())] = value[1].decode() if value else "#UNCALCULATED"
    return failures


def _position(letters: bytes, digits: bytes) -> tuple[int, int]:
    column = reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0)
    return int(digits) - 1, column - 1


def _texts(grid: Sequence[Sequence[object]], failures: _Cells) -> list[list[str]]:
    rows = [list(map(cell_text, row)) for row in grid]
    for (row, column), text in failures.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


def cell_text(value: object) -> str:
    """A cell as a person would have typed it: 7, not 7.0."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def _cells(rows: list[list[str]], is_header: HeaderTest | None) -> pd.DataFrame:
    position, _ = find_header(rows, is_header)
    return pd.DataFrame(
        rows[position + 1 :],
        index=pd.RangeIndex(position + 2, len(rows) + 1),
        columns=distinct_names(rows[position]),
        dtype=TEXT,
    )
