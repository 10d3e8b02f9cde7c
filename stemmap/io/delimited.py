"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from io import StringIO
from itertools import islice, zip_longest
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from stemmap.base.errors import StemmapError
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.io.grids import MOST_COLUMNS, Grid
from stemmap.io.headers import ROWS_SEARCHED, HeaderTest, find_header
from stemmap.io.numbers import TEXT
from stemmap.io.unpacking import check_rows

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "colon": ":", "space": " "}
_BATCH = 500
_BLOCK = 1 << 20
_MOST_CELLS = 1_000_000_000
_EXCEL_DIRECTIVE = re.compile(r'"?sep=(.)"?[ ,;\t]*(?=[\r\n])', re.IGNORECASE)
_LINE_END = re.compile(r"\r\n|\r|\n")
_WITHOUT_QUOTES = {"If such marks are inches or dittos": {"quote": "none"}}


class _SeparatorScore(NamedTuple):
    """How well a separator splits a text. The first difference decides."""

    header_is_recognised: bool
    rows_fit_header: bool
    has_names: bool
    splits_header: bool
    names: int


def separator_named(typed: str) -> str:
    separator = SEPARATORS.get(typed.lower(), typed.replace("\\t", "\t"))
    if len(separator) != 1 or separator in '\r\n"':
        raise StemmapError(
            f'{option_name("separator")} is one character, tab or space, not "{typed}".'
        )
    return separator


def detect_separator(text: str, is_header: HeaderTest | None) -> str:
    if directive := _EXCEL_DIRECTIVE.match(text):
        return directive[1]
    start = text[:_BLOCK]
    merits = {mark: _score_separator(start, mark, is_header) for mark in "\t;,|" if mark in start}
    if not any(map(all, merits.values())):
        merits = {
            mark: merits.get(mark) or _score_separator(start, mark, is_header) for mark in "\t;,|"
        }
    best = max(merits, key=merits.__getitem__)
    if merits[best].splits_header:
        return best
    spaced = _score_separator(start, " ", is_header)
    return " " if spaced.rows_fit_header and spaced > merits[best] else best


def _score_separator(start: str, separator: str, is_header: HeaderTest | None) -> _SeparatorScore:
    rows: list[list[str]] = []
    with suppress(csv.Error):  # Reading the whole file reports it, with its row.
        rows.extend(islice(_csv_rows(start, separator, '"'), ROWS_SEARCHED))
    position, is_recognised = find_header(rows, is_header)
    names = (rows[position] if rows else []) or [""]
    body = [row for row in rows[position + 1 :] if any(row)]
    # The upper row of a header of two may be the longer.
    above = rows[position - 1] if position and is_recognised else []
    width = max(len(names) + has_row_names(len(names), body, separator, start), len(above))
    # A name that still holds a separator is a whole line that this one failed to split.
    is_split = len(names) > 1 or not any(mark in names[0] for mark in "\t;,")
    # The wrong separator can split the numbers of a row of data, but not the header.
    named = sum(bool(name) and not name[0].isdigit() for name in names)
    fits = is_split and _most_rows_fit(body, width)
    return _SeparatorScore(is_recognised and is_split, fits, named > 0, len(names) > 1, named)


def _most_rows_fit(rows: list[list[str]], width: int) -> bool:
    fitting = sum(not any(row[width:]) and len(row) >= min(width, 2) for row in rows)
    return 2 * fitting >= len(rows)


def has_row_names(width: int, body: list[list[str]], separator: str | None, start: str) -> bool:
    """R's write.table starts each row with a quoted name that has no header."""
    return (
        len(body) > 1
        and all(len(row) == width + 1 for row in body)
        and any(row[-1] for row in body)
        and len({row[0] for row in body}) == len(body)
        and (separator != "," or f'\n"{body[0][0]}",' in start)
    )


def read_delimited(text: str, name: str, separator: str, quote: str) -> Grid:
    if directive := _EXCEL_DIRECTIVE.match(text):
        text = text[directive.end() :]
    if not text.strip(' \t\r\n,;"'):
        raise StemmapError(f"{name} is empty.")
    rows = _csv_rows(text, separator, quote)
    chunks: list[list[pa.Array]] = []
    lengths: list[int] = []
    try:
        # Small batches die young, which spares the garbage collector most of its work.
        while batch := list(islice(rows, _BATCH)):
            _add_rows(chunks, batch, len(lengths), separator, name)
            lengths += map(len, batch)
            check_rows(name, len(lengths) - 1)
    except csv.Error:
        cause = f"{name}: a cell in row {len(lengths) + 1} or soon after never ends."
        cause += " Look for a quotation mark that is not closed."
        raise refusal("open-quote", cause, _WITHOUT_QUOTES) from None
    columns = (pa.chunked_array(chunk, pa.large_string()).combine_chunks() for chunk in chunks)
    index = pd.RangeIndex(1, len(lengths) + 1)
    cells = pd.DataFrame({n: pd.array(own, dtype=TEXT) for n, own in enumerate(columns, 1)}, index)
    ends_abruptly = not text.endswith(("\n", "\r"))
    return Grid(cells, None, (), separator, pd.Series(lengths, index), text[:_BLOCK], ends_abruptly)


def _add_rows(
    chunks: list[list[pa.Array]], batch: list[list[str]], before: int, separator: str, name: str
) -> None:
    """Add a chunk to each column. `before` is the number of rows that the columns have."""
    width = max(len(chunks), *map(len, batch))
    if width > MOST_COLUMNS or width * (before + len(batch)) > _MOST_CELLS:
        raise StemmapError(f"{name} has a row of {width:,} cells, which is past the limit.")
    chunks += [[pa.array([""] * before, pa.large_string())] for _ in range(width - len(chunks))]
    columns = zip_longest(*batch, fillvalue="")
    for chunk, cells in zip_longest(chunks, columns, fillvalue=[""] * len(batch)):
        _check_quotes(cells, separator, width, name, before + 1)
        chunk.append(pa.array(cells, pa.large_string()))


def _lines(text: str, separator: str) -> Iterator[str]:
    """Lines with their endings. A block at a time, as StringIO takes four bytes a character."""
    start = 0
    while start < len(text):
        ending = _LINE_END.search(text, start + _BLOCK)
        end = ending.end() if ending else len(text)
        lines = StringIO(text[start:end], newline="")
        if separator == " ":
            yield from (line.strip() + "\n" for line in lines)
        else:
            yield from lines
        start = end


def _csv_rows(text: str, separator: str, quote: str) -> Iterator[list[str]]:
    lines = _lines(text, separator)
    if quote == "none":
        return csv.reader(lines, delimiter=separator, skipinitialspace=True, quoting=csv.QUOTE_NONE)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, quotechar=quote)


def _check_quotes(cells: Sequence[str], separator: str, width: int, name: str, row: int) -> None:
    """A quotation mark that is never closed would swallow the rows after it unnoticed."""
    joined = "".join(cells)
    if "\n" not in joined and "\r" not in joined:
        return
    for row_number, cell in enumerate(cells, row):
        swallowed = [line for line in _LINE_END.split(cell)[1:] if line]
        if row_number > 1 and any(line.count(separator) >= width - 1 for line in swallowed):
            cause = f"{name}, row {row_number}: a quotation mark opens a cell that runs on over "
            raise refusal("open-quote", f"{cause}the next rows.", _WITHOUT_QUOTES, [row_number])
