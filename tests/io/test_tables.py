import bz2
import gzip
import lzma
import subprocess
import sys
import tracemalloc
import zipfile
from io import BytesIO

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from stemmap import StemmapError
from stemmap.io import unpacking
from stemmap.io.tables import read_table

CLEAN = "species,x,y\nNA,1.5,20\n007,,3.25\nÉrable à sucre,1234.5,NULL\n"


def has_x(cells):
    return "x" in [cell.lower() for cell in cells]


def zipped(**members):
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


ROWS = [
    ["species", "x", "y"],
    ["NA", 1.5, 20],
    ["007", None, 3.25],
    ["Érable à sucre", 1234.5, None],
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
RESAVINGS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": EUROPEAN.encode(),
    "thousands with points": EUROPEAN.replace("1234", "1.234").encode(),
    "thousands with spaces": EUROPEAN.replace("1234", "1\u202f234").encode(),
    "thousands with commas": CLEAN.replace("1234.5", '"1,234.5"').encode(),
    "Excel directive": f"sep=;\n{EUROPEAN}".encode(),
    "title rows": f"Plot 7, x\n\nMeasured 2021,,\n{CLEAN}".encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n").encode(),
    "padding": CLEAN.replace(",", " , ").replace("species", " SPECIES").encode(),
    "trailing separators": CLEAN.replace("20\n", "20,,\n").encode(),
    "no last line break": CLEAN.strip().encode(),
    "accents apart": CLEAN.replace("É", "E\u0301").replace(" à", "\u00a0à").encode(),
    "stars": CLEAN.replace("NULL", "*").encode(),
    "write.table": '"species" "x" "y"\n"1" "NA" 1.5 20\n"2" "007" NA 3.25\n'
    '"3" "Érable à sucre" 1234.5 NA\n'.encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(README_txt="About", trees_csv=CLEAN),
    "workbook": workbook(notes=[["About"], ["Plot 7"]], trees=[["Plot 7"], [], *ROWS]),
    "zipped workbook": zipped(trees_xlsx=workbook(trees=ROWS)),
    "Parquet": pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_parquet(),
}


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "plot.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read_content


@pytest.mark.parametrize("form", RESAVINGS)
def test_every_resaving_gives_the_same_cells(read, form):
    table = read(RESAVINGS[form], is_header=has_x)
    table = table.select(~table.empty_rows())
    assert list(table.text(table.column("species"))) == ["NA", "007", "Érable à sucre"]
    assert_array_equal(table.numbers(table.column("x")), [1.5, np.nan, 1234.5])
    assert_array_equal(table.numbers(table.column("y")), [20, 3.25, np.nan])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["细枝柃", "木荷", "栲树"]),
        ("cp950", ["臺灣櫸", "紅楠", "長尾栲", "樟樹", "楓香", "九芎"]),
        ("cp932", ["ブナ", "コナラ", "杉"]),
        ("cp949", ["소나무", "신갈나무", "굴참나무", "느티나무", "밤나무"]),
        ("cp1251", ["Берёза", "Сосна обыкновенная"]),
        ("cp1252", ["Açaí", "Maçã", "Ipê", "“Ñandubay”"]),
    ],
)
def test_code_pages_are_told_apart_and_reported(read, encoding, names):
    table = read("".join(f"{name},1\n" for name in ["sp", *names]).encode(encoding))
    assert list(table.text("sp")) == names
    assert "not UTF-8" in table.notes[0]


@settings(max_examples=40)
@given(
    st.lists(st.floats(-1e7, 1e7), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("|", ".")]),
)
def test_numbers_come_back_exactly(tmp_path_factory, values, marks):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    written = pd.DataFrame({"x": values, "y": 0.5})
    written.to_csv(path, sep=marks[0], decimal=marks[1], index=False)
    assert_array_equal(read_table(path).numbers("x"), values)


def test_one_column_of_decimal_commas_is_not_two_columns(read):
    assert_array_equal(read("distance\n3,2\n4\n1,75\n").numbers("distance"), [3.2, 4, 1.75])


def test_another_column_settles_the_decimal_mark(read):
    assert_array_equal(read("x;y\n1,234;2,5\n").numbers("x"), [1.234])
    assert_array_equal(read("x;y\n1,234;2.5\n").numbers("x"), [1234])


def test_a_row_of_units_joins_the_header(read):
    table = read("sp,x,dbh\ncode,(ft),mm\nacru,3,120\n")
    assert [table.unit(column) for column in table.columns] == [None, "ft", "mm"]
    assert list(table.cells.index) == [3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\nx,y\n1,2\n\n3m,4\n", r'row 6: x "3m" is not a number'),
        (workbook(a=[[], ["x", "y"], [1, 2], ["3m", 4]]), r'row 4: x "3m" is not a number'),
        (workbook(a=[["x", "y"], [1, 2], ["#DIV/0!", 4]]), r'row 3: x "#DIV/0!"'),
        (workbook(a=[["x", "y"], [1, 2], ["=1+2"]]), r'row 3: x "#UNCALCULATED"'),
        ("x;y\n1,234;2\n", "could mean 1234 or 1.234"),
        ("x;y\n1.234;2,5\n", "could mean 1234 or 1.234"),
        ("x;y\n3.2;1\n1,234;2\n", "row 3.*could mean"),
        ("x;y\n3.2;1\n4.5;1\n1,5;2\n", "row 4.*another decimal mark"),
        ("x,y\n1e999,2\n", "too large"),
        ("x,y\n1,2\n3,4\n1,5,2\n", "row 4: 3 cells under 2"),
        ('x,y\n1,"tall\n3,4\n5,6\n', "row 2: a quotation mark"),
        ("x y z\n1 2 3\n4 5\n6 7 8\n", "row 3: a cell is missing"),
        ("x,y,z\n1,2,3\n4,5", "middle of row 3"),
        ("x,y,x\n1,2,3\n", "which differ"),
        ("x,sp\n1,Açaí é maçã\n".encode() + "2,é\n".encode() * 3 + b"2,\xe9\n", "line 6"),
        ("", "is empty"),
        (bytes(range(256)), "binary"),
        (b"%PDF-1.7", "PDF"),
        ("<!DOCTYPE html><html>", "web page"),
        (RESAVINGS["gzip"][:-9], "damaged or incomplete"),
        (RESAVINGS["workbook"][:-99], "damaged or incomplete"),
        (RESAVINGS["Parquet"][:-9], "damaged or incomplete"),
        (zipped(a_csv=CLEAN, b_csv=CLEAN), '"a.csv", "b.csv". Choose one with `table`'),
        (zipped(photo_png="1"), "no table in it"),
        (workbook(a=ROWS, b=ROWS), '"a", "b". Choose one with `table`'),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_for_certain_is_refused(read, content, message):
    with pytest.raises(StemmapError, match=f"plot.dat.*{message}"):
        (table := read(content, is_header=has_x)).numbers(table.column("x"))


def test_a_table_is_chosen_by_name_and_reported(read):
    table = read(workbook(a=ROWS, b=ROWS[:2]), table="B")
    assert len(table) == 1
    assert table.notes == ('Read the worksheet "b" of plot.dat, not "a".',)
    assert len(read(zipped(a_csv=CLEAN, b_csv="x,y\n1,2\n"), table="b.csv")) == 1


@pytest.mark.parametrize(
    ("filler", "limit", "message"),
    [
        (b"1,2\n", {}, "10,000,000 rows"),
        (b"1,2,", {"MAX_BYTES": 10**8, "_KEPT_UNCHECKED": 10**7}, "0.1 GB unpacked"),
    ],
)
def test_past_a_limit_a_file_is_refused_without_being_held(
    read, monkeypatch, filler, limit, message
):
    for name, value in limit.items():
        monkeypatch.setattr(unpacking, name, value)
    content = gzip.compress(filler * 10**6) * 1000
    tracemalloc.start()
    with pytest.raises(StemmapError, match=message):
        read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 7e7


def test_reading_a_table_needs_no_gis_library():
    check = "import sys, stemmap.io.tables; assert not {'geopandas', 'rdata'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
