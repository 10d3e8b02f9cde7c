"""A zipped workbook rewritten in memory, where calamine would misread it.

calamine gives a failed formula as an empty cell, which reads as no tree, so errors become text. It
takes memory for a worksheet's whole rectangle, so the way to a stray far cell is cut short.
"""

import re
import struct
import zipfile
from collections.abc import Iterator
from io import BytesIO
from xml.etree import ElementTree

from stemmap.base.errors import StemmapError
from stemmap.io.grids import column_number, letters_of
from stemmap.io.unpacking import check_bytes, part_key

# More empty rows than this in a run are not spacing within a table.
LONGEST_GAP = 1000
# Starts a row that stands for the number of empty rows that follows the mark.
SKIP = "\ue000"

_MOST_EMPTY_CELLS = 5_000_000
_NEAR_COLUMNS = 200
_UNCALCULATED = b"#UNCALCULATED"
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 42: "#N/A"}

_CELL = re.compile(rb"<((?:\w+:)?)c(\s[^>]*)?(?<!/)>(.*?)</\1c>", re.DOTALL)
_FAILED = re.compile(rb"""\st=["']e["']""")
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_PLACE = re.compile(rb"""(\sr=["'])([A-Z]*)(\d+)""")
_ONLY_FORMATTED = rb"<(?:\w+:)?%b(?=\s)[^>]*?\sr=[^>]*(?:/>|>\s*</(?:\w+:)?%b>)"
_ODS_FORMULA = re.compile(
    rb"<table:table-cell(\s[^>]*?table:formula=[^>]*?)(?:/>|>(.*?)</table:table-cell>)", re.DOTALL
)
_ODS_ERROR = re.compile(rb"<text:p>(#[^\s<#]+|Err?\w*\s?:\s?\d+)</text:p>\s*$")
_ODS_GAP = re.compile(
    rb'<table:table-row\s[^>]*?number-rows-repeated="(\d{4,})"[^>]*(?<!/)>'
    rb"(?:\s*<table:table-cell[^>]*/>)*\s*</table:table-row>"
)
_ODS_TEXT = b'<table:table-cell office:value-type="string"%b><text:p>%b</text:p></table:table-cell>'


def mended(content: bytes, name: str) -> tuple[bytes, dict[str, list[int]]]:
    """The workbook, and the true row numbers of each worksheet whose rows were moved up."""
    archive = zipfile.ZipFile(BytesIO(content))
    check_bytes(name, sum(part.file_size for part in archive.infolist()))
    changed, renumbered = {}, {}
    for title, part in _worksheet_parts(archive):
        typed = archive.read(part)
        if part == "content.xml":
            cells = _mend_ods(typed)
        elif part.lower().endswith(".bin"):
            cells = b"".join(_mend_xlsb_records(typed, name))
        else:
            cells, renumbered[title] = _without_empty_stretches(_with_errors_as_text(typed), name)
        if cells != typed:
            changed[part] = cells
    if not changed and not any("\\" in part for part in archive.namelist()):
        return content, {}
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for part in dict.fromkeys(archive.namelist()):
            copy.writestr(part.replace("\\", "/"), changed.get(part) or archive.read(part))
    return buffer.getvalue(), renumbered


def _worksheet_parts(archive: zipfile.ZipFile) -> list[tuple[str, str]]:
    """The parts that hold cells, each with its worksheet's name if the format is .xlsx."""
    parts = {part_key(part): part for part in archive.namelist()}
    if "xl/workbook.xml" not in parts:
        holds_cells = re.compile(r"content\.xml|xl/worksheets/[^/]+\.bin").fullmatch
        return [("", part) for key, part in parts.items() if holds_cells(key)]
    links = ElementTree.fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): part_key(link.attrib["Target"]) for link in links}
    sheets = ElementTree.fromstring(archive.read(parts["xl/workbook.xml"])).iterfind(".//{*}sheet")
    return [
        (sheet.attrib["name"], parts["xl/" + targets[link].removeprefix("xl/")])
        for sheet in sheets
        for key, link in sheet.items()
        if key.endswith("}id")
    ]


def _with_errors_as_text(xml: bytes) -> bytes:
    def as_text(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, inner = cell[1], cell[2] or b"", cell[3]
        value, kind = re.search(rb"[<:]v>([^<]+)", inner), _TYPE.search(attributes)
        is_uncalculated = re.search(rb"<(?:\w+:)?f\b", inner) and not value
        if not _FAILED.search(attributes) and (not is_uncalculated or (kind and kind[1] == b"str")):
            return cell[0]
        text, others = value[1] if value else _UNCALCULATED, _TYPE.sub(b"", attributes)
        element = b'<%bc%b t="str"><%bv>' % (prefix, others, prefix)
        return element + text + b"</%bv></%bc>" % (prefix, prefix)

    signs = (b't="e"', b"t='e'", b"</f>", b":f>")
    return _CELL.sub(as_text, xml) if any(sign in xml for sign in signs) else xml


def _column_number(letters: bytes) -> int:
    return column_number(letters.decode())


def _without_empty_stretches(xml: bytes, name: str) -> tuple[bytes, list[int]]:
    """A mostly empty worksheet without its unused rows and columns, and the rows that are left."""
    far_columns = set(re.findall(rb' r="([A-Z]{2,3})\d', xml))
    width = max(map(_column_number, far_columns), default=26)
    last = _PLACE.match(xml, max(xml.rfind(b' r="'), 0))
    filled = xml.count(b"c>")
    if not last or int(last[3]) * width < _MOST_EMPTY_CELLS / 50 + 26 * filled:
        return xml, []
    for tag in (b"c", b"row"):
        xml = re.sub(_ONLY_FORMATTED % (tag, tag), b"", xml)
    places = _PLACE.findall(xml)
    rows = sorted({int(digits) for _, _, digits in places})
    used = {_column_number(letters) for letters in {letters for _, letters, _ in places}}
    # The columns near the table keep their letters, by which the user names cells.
    near = max((column for column in used if column <= _NEAR_COLUMNS), default=0)
    columns = [letters_of(column).encode() for column in sorted({*range(near + 1), *used})]
    _refuse_emptiness(name, len(rows), len(columns), filled)
    new_rows = {b"%d" % row: b"%d" % position for position, row in enumerate(rows, 1)}
    new_columns = {
        letters: letters_of(position).encode() for position, letters in enumerate(columns)
    }
    return _PLACE.sub(lambda at: at[1] + new_columns[at[2]] + new_rows[at[3]], xml), rows


def _refuse_emptiness(name: str, rows: int, columns: int, filled: int) -> None:
    if rows * columns > _MOST_EMPTY_CELLS + 26 * filled:
        raise StemmapError(
            f"{name} has a worksheet of {rows:,} rows by {columns:,} columns that is nearly empty. "
            "Delete the stray cells far from the table, or save the table as CSV."
        )


def _mend_ods(xml: bytes) -> bytes:
    def as_text(cell: re.Match[bytes]) -> bytes:
        error = _ODS_ERROR.search(cell[2] or b"")
        is_calculated = b"value-type" in cell[1] or b"<text:p" in (cell[2] or b"")
        if is_calculated and not error:
            return cell[0]
        repeats = re.search(rb'\stable:number-columns-repeated="\d+"|$', cell[1])
        return _ODS_TEXT % (repeats[0] if repeats else b"", error[1] if error else _UNCALCULATED)

    def as_mark(gap: re.Match[bytes]) -> bytes:
        mark = _ODS_TEXT % (b"", SKIP.encode() + gap[1])
        return gap[0] if b"value" in gap[0] else b"<table:table-row>%b</table:table-row>" % mark

    xml = _ODS_GAP.sub(as_mark, _ODS_FORMULA.sub(as_text, xml) if b":formula=" in xml else xml)
    # A cell that follows a thousand empty ones belongs to no table, wherever it is put.
    return re.sub(rb'(number-columns-repeated=")\d{4,}(?="\s*/>)', rb"\g<1>200", xml)


def _mend_xlsb_records(records: bytes, name: str) -> Iterator[bytes]:
    """Each record of a binary worksheet: its type and its length in groups of 7 bits, then data."""
    head = re.compile(rb"([\x80-\xff]?[\x00-\x7f])([\x80-\xff]{0,3}[\x00-\x7f])")
    start = row = last_row = last_column = filled = 0
    while found := head.match(records, start):
        size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(found[2]))
        kind, body = found[1][0], records[found.end() : found.end() + size]
        if kind == 0:
            (row,) = struct.unpack_from("<I", body)
        elif 2 <= kind <= 11:
            last_row, filled = row, filled + 1
            last_column = max(last_column, *struct.unpack_from("<I", body))
        if kind in (3, 11):  # An error, typed or calculated, becomes record 6, a text.
            text = _ERRORS.get(body[8], "#NUM!")
            body = body[:8] + struct.pack("<I", len(text)) + text.encode("utf-16-le")
            yield bytes([6, len(body)]) + body
        else:
            yield found[0] + body
        start = found.end() + size
    _refuse_emptiness(name, last_row + 1, last_column + 1, filled)
