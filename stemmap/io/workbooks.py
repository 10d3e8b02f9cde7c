"""The worksheets of an Excel or OpenDocument workbook."""

import zipfile
from io import BytesIO

import pandas as pd

from stemmap.io import unpacking
from stemmap.io.headers import HeaderTest, distinct_names, find_header
from stemmap.io.numbers import TEXT

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_worksheets(
    content: bytes, name: str, is_header: HeaderTest | None
) -> dict[str, pd.DataFrame]:
    """The cells under the header of each worksheet that has any, indexed by their row."""
    from python_calamine import CalamineError, CalamineWorkbook

    if content.startswith(b"PK"):
        parts = zipfile.ZipFile(BytesIO(content)).infolist()
        if sum(part.file_size for part in parts) > unpacking.MAX_BYTES:
            raise unpacking.too_many_bytes(name)
    try:
        workbook = CalamineWorkbook.from_filelike(BytesIO(content))
        grids = {
            title: workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in workbook.sheet_names
        }
    except CalamineError:
        raise unpacking.damaged(name, "workbook, or one that needs a password") from None
    texts = {title: [list(map(cell_text, row)) for row in grid] for title, grid in grids.items()}
    return {title: _cells(rows, is_header) for title, rows in texts.items() if any(map(any, rows))}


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
