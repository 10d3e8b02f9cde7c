"""Where calamine alone would lose a cell, or take memory for a whole rectangle."""

import re
import struct
import tracemalloc
import zipfile
from io import BytesIO
from pathlib import Path

import openpyxl
import pytest
from openpyxl.styles import Font

from stemmap import StemmapError, read_sheet
from stemmap.io.tables import read_table

CASES = Path(__file__).parent / "sheet_cases"
ODS = (CASES / "sheet_formula_error.ods").read_bytes()


def rewritten(content, part, change):
    source, buffer = zipfile.ZipFile(BytesIO(content)), BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, change(source.read(name)) if part in name else source.read(name))
    return buffer.getvalue()


def xlsx(**cells):
    book, buffer = openpyxl.Workbook(), BytesIO()
    book.active.append(["point", "distance"])
    for row in range(48):
        book.active.append([row // 4 + 1, 1 + row * 7 % 11])
    for place, value in cells.items():
        book.active[place] = value
        book.active[place].font = Font(bold=True)
    book.save(buffer)
    return buffer.getvalue()


def prefixed(xml):
    return re.sub(rb"<(/?)(\w+)(?=[ />])", rb"<\1x:\2", xml).replace(b'xmlns="', b'xmlns:x="')


def xlsb(far_row=None):
    """A minimal binary workbook, with a typed error in row 9 and a calculated one in row 24."""

    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def row(number, kind, value, column=0):
        start = record(0, struct.pack("<I", number - 1) + bytes(21))
        return start + record(kind, struct.pack("<II", column, 0) + value)

    cells = {n: (5, struct.pack("<d", n)) for n in range(2, 30)}
    cells |= {1: (6, text("distance")), 9: (3, b"\x07"), 24: (11, b"\x07" + bytes(10))}
    rows = b"".join(row(number, *cells[number]) for number in sorted(cells))
    rows += row(far_row, 6, text("x"), 999) if far_row else b""
    parts = {
        "xl/workbook.bin": record(156, bytes(8) + text("rId1") + text("Data"))
        + record(144)
        + record(157),
        "xl/_rels/workbook.bin.rels": '<Relationships><Relationship Id="rId1" '
        'Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" '
        'Target="worksheets/sheet1.bin"/></Relationships>',
        "xl/worksheets/sheet1.bin": record(148, struct.pack("<4I", 0, 28, 0, 0))
        + record(145)
        + rows
        + record(146),
    }
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


FAILED = {
    "ods": ODS,
    "ods with 0 behind the error": rewritten(
        ODS,
        "content.xml",
        lambda xml: xml.replace(b'"string" office:string-value=""', b'"float" office:value="0"'),
    ),
    "xls": (CASES / "sheet_formula_error.xls").read_bytes(),
    "xlsx": xlsx(B9="#DIV/0!", B24="#N/A"),
    "prefixed xlsx": rewritten(xlsx(B9="#DIV/0!", B24="#N/A"), "worksheets/", prefixed),
    "never calculated": rewritten(xlsx(B9="=1+1", B24="=2+2"), "worksheets/", prefixed),
    "xlsb": xlsb(),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "book").write_bytes(content)
        return tmp_path / "book"

    return save


@pytest.mark.parametrize("form", FAILED)
def test_a_failed_formula_is_never_a_vacancy(saved, form):
    with pytest.raises(StemmapError, match="rows 9, 24: the distance is a formula's error"):
        read_sheet(saved(FAILED[form]))


def far_in_ods(xml):
    gap = b'<table:table-row table:number-rows-repeated="999950">'
    gap += b"<table:table-cell/></table:table-row>"
    stray = (
        b'<table:table-row><table:table-cell table:number-columns-repeated="16000"/>'
        b'<table:table-cell office:value-type="string"><text:p>x</text:p></table:table-cell>'
    )
    return xml.replace(b"</table:table>", gap + stray + b"</table:table-row></table:table>")


@pytest.mark.parametrize(
    ("content", "rows", "last"),
    [
        (xlsx(XFD1048576=None), 48, 49),
        (xlsx(XFD1000000="x"), 49, 1_000_000),
        (rewritten(xlsx(AN1000000="x"), "worksheets/", prefixed), 49, 1_000_000),
        (rewritten(ODS, "content.xml", far_in_ods), 49, 1_000_000),
        ((CASES / "stray_cell.xls").read_bytes(), 31, 65_000),
    ],
    ids=["formatted", "xlsx", "prefixed", "ods", "xls"],
)
def test_a_far_cell_takes_no_memory_and_keeps_its_row(saved, content, rows, last):
    tracemalloc.start()
    table = read_table(saved(content))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(table), table.cells.index[-1]) == (rows, last)
    assert peak < 5e7


def test_a_stray_cell_is_no_point(saved):
    with pytest.warns(match="left out row 1000000"):
        assert read_sheet(saved(xlsx(AN1000000="x"))).sample.points == 12


def test_the_empty_columns_before_a_stray_cell_are_not_read(saved):
    table = read_table(saved(xlsx(CV30="x")))
    assert table.columns == ["point", "distance", "column 3", "column 100"]
    assert (table.text("column 100")[30], table.address(30, "column 100")) == ("x", "CV30")


def test_a_far_cell_that_cannot_be_drawn_in_is_refused(saved):
    with pytest.raises(StemmapError, match="1,000,000 rows by 1,000 columns"):
        read_table(saved(xlsb(far_row=1_000_000)))


def test_a_damaged_old_workbook_is_refused(saved):
    with pytest.raises(StemmapError, match="damaged or incomplete"):
        read_table(saved(FAILED["xls"][:2000]))
