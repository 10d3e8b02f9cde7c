"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from io import StringIO
from itertools import islice

import pandas as pd
import pyarrow as pa

from stemmap.base.errors import StemmapError
from stemmap.io.headers import (
    ROWS_SEARCHED,
    HeaderTest,
    distinct_names,
    find_header,
    names_at,
    titles_in,
)
from stemmap.io.numbers import TEXT
from stemmap.io.unpacking import check_rows

_BATCH = 500
_BLOCK = 1 << 20
_EXCEL_DIRECTIVE = re.compile(r'"?sep=(.)"?[ ,;\t]*(?=[\r\n])', re.IGNORECASE)
_LINE_END = re.compile(r"\r\n|\r|\n")


@dataclass(frozen=True)
class _Dialect:
    separator: str
    header_row: int
    names: list[str]
    recognised: bool
    fits: bool
    row_names: bool


def read_delimited(
    text: str, name: str, is_header: HeaderTest | None
) -> tuple[pd.DataFrame, str, tuple[int, ...], tuple[str, ...]]:
    """The cells under the header by row, the separator, the rows left short, and any titles."""
    separators = "\t;,|"
    if directive := _EXCEL_DIRECTIVE.match(text):
        separators, text = directive[1], text[directive.end() :]
    if not text.strip(' \t\r\n,;"'):
        raise StemmapError(f"{name} is empty.")
    dialect = _sniff(text[:_BLOCK], separators, is_header)
    names = distinct_names(["row name"] * dialect.row_names + dialect.names)
    first_row = dialect.header_row + 2
    columns, short_rows = _read_columns(text, name, dialect, len(names), first_row)
    rows = pd.RangeIndex(first_row, first_row + len(columns[0]))
    if short_rows == [rows.stop - 1] and not text.endswith(("\n", "\r")):
        raise StemmapError(
            f"{name} stops in the middle of row {short_rows[0]}, so it seems to be cut short. "
            "Copy it again or, if it is whole, end that row with a line break."
        )
    if short_rows and dialect.separator == " ":
        raise StemmapError(
            f"{name}, row {short_rows[0]}: a cell is missing, and with only spaces between cells "
            "there is no telling which. Write NA in it."
        )
    cells = pd.DataFrame(
        {n: pd.array(column, dtype=TEXT) for n, column in zip(names, columns, strict=True)}
    )
    titles = titles_in(list(islice(_rows(text, dialect.separator), dialect.header_row)))
    return cells.set_axis(rows), dialect.separator, tuple(short_rows), titles


def _lines(text: str, separator: str) -> Iterator[str]:
    """Lines with their endings. A block at a time, as StringIO takes four bytes a character."""
    start = 0
    while start < len(text):
        ending = _LINE_END.search(text, start + _BLOCK)
        end = ending.end() if ending else len(text)
        lines = StringIO(text[start:end], newline="")
        yield from (line.strip() + "\n" for line in lines) if separator == " " else lines
        start = end


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True)


def _sniff(start: str, separators: str, is_header: HeaderTest | None) -> _Dialect:
    def merit(dialect: _Dialect) -> tuple[int, ...]:
        # The wrong separator can split the numbers of a row of data, but not the header.
        named = sum(bool(name) and not name[0].isdigit() for name in dialect.names)
        is_header_row = named > 0
        splits = len(dialect.names) > 1
        return dialect.recognised, dialect.fits, is_header_row, splits, named

    present = [_try(start, separator, is_header) for separator in separators if separator in start]
    if present and all(merit(best := max(present, key=merit))):
        return best
    best = max((_try(start, separator, is_header) for separator in separators), key=merit)
    if len(best.names) <= 1:
        spaced = _try(start, " ", is_header)
        if spaced.fits and merit(spaced) > merit(best):
            return spaced
    return best


def _try(start: str, separator: str, is_header: HeaderTest | None) -> _Dialect:
    rows: list[list[str]] = []
    with suppress(csv.Error):  # Reading the whole file reports it, with its row.
        rows.extend(islice(_rows(start, separator), ROWS_SEARCHED))
    position, recognised = find_header(rows, is_header)
    names = names_at(rows, position, is_header) or [""]
    body = [row for row in rows[position + 1 :] if any(row)]
    # R's write.table starts each row with a quoted name that has no header.
    row_names = (
        len(body) > 1
        and all(len(row) == len(names) + 1 for row in body)
        and any(row[-1] for row in body)
        and len({row[0] for row in body}) == len(body)
        and (separator != "," or f'\n"{body[0][0]}",' in start)
    )
    width = len(names) + row_names
    fitting = sum(not any(row[width:]) and len(row) >= min(width, 2) for row in body)
    # A name that still holds a separator is a whole line that this one failed to split.
    unsplit = len(names) == 1 and any(mark in names[0] for mark in "\t;,")
    fits = 2 * fitting >= len(body) and not unsplit
    return _Dialect(separator, position, names, recognised and not unsplit, fits, row_names)


def _read_columns(
    text: str, name: str, dialect: _Dialect, width: int, first_row: int
) -> tuple[list[pa.Array], list[int]]:
    rows = _rows(text, dialect.separator)
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    short_rows: list[int] = []
    row_number = first_row
    try:
        for _ in islice(rows, first_row - 1):
            pass
        # Small batches die young, which spares the garbage collector most of its work.
        while batch := list(islice(rows, _BATCH)):
            if set(map(len, batch)) != {width}:
                numbered = list(enumerate(batch, row_number))
                short_rows += [
                    n for n, row in numbered if len(row) < width and "".join(row).strip()
                ]
                batch = [_fitted(row, width, name, n) for n, row in numbered]
            for chunk, cells in zip(chunks, zip(*batch, strict=True), strict=True):
                _check_quotes(cells, dialect.separator, width, name, row_number)
                chunk.append(pa.array(cells, pa.large_string()))
            row_number += len(batch)
            check_rows(name, row_number - first_row)
    except csv.Error:
        raise StemmapError(
            f"{name}: a cell in row {row_number} or soon after never ends. "
            "Look for a quotation mark that is not closed."
        ) from None
    columns = [pa.chunked_array(chunk, pa.large_string()).combine_chunks() for chunk in chunks]
    return columns, short_rows


def _fitted(row: list[str], width: int, name: str, row_number: int) -> list[str]:
    if any(cell.strip() for cell in row[width:]):
        raise StemmapError(
            f"{name}, row {row_number}: {len(row)} cells under {width} column names. Name every "
            "column, and put quotation marks round any cell that holds the separator, such as "
            "a number with a decimal comma."
        )
    return row[:width] + [""] * (width - len(row))


def _check_quotes(cells: Sequence[str], separator: str, width: int, name: str, row: int) -> None:
    """A quotation mark that is never closed would swallow the rows after it unnoticed."""
    joined = "".join(cells)
    if "\n" not in joined and "\r" not in joined:
        return
    for row_number, cell in enumerate(cells, row):
        swallowed = [line for line in _LINE_END.split(cell)[1:] if line]
        if any(line.count(separator) >= width - 1 for line in swallowed):
            raise StemmapError(
                f"{name}, row {row_number}: a quotation mark opens a cell that runs on over the "
                "next rows. Close it or remove it."
            )
