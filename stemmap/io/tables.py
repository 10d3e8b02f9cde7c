"""Any file of rows and columns as a `Table`: cells as typed, under the file's own row numbers."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from io import BytesIO
from pathlib import Path
from string import ascii_letters, digits
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from stemmap.base.errors import StemmapError, listing, quoted, suggestion
from stemmap.base.spelling import spelled
from stemmap.base.types import Floats, Mask, Progress
from stemmap.io import r_data, workbooks
from stemmap.io.decoding import decode
from stemmap.io.delimited import read_delimited
from stemmap.io.headers import (
    HeaderTest,
    distinct_names,
    has_unread_unit,
    header_key,
    parse_header,
    units_in_row,
)
from stemmap.io.numbers import TEXT, decimal_marks, is_missing, parse_numbers
from stemmap.io.unpacking import (
    SeveralTables,
    check_bytes,
    check_rows,
    damaged,
    file_hash,
    members,
    unpack,
)

ALL = "all"
# A larger table would take twice the memory if it kept the text of its columns.
_MOST_ROWS_REMEMBERED = 150_000
_FULL_WIDTH = {ord(plain) + 0xFEE0: plain for plain in f"{ascii_letters}{digits}."}


@dataclass(frozen=True, eq=False)
class Table:
    """The rows under a header, empty ones included.

    The index of `cells` is the row number that a spreadsheet or R would show. Read columns
    through `text` and `numbers`, which give the same whatever kind of file they came from.
    `short_rows` are the lines of a text file that had fewer cells than the header, and `titles`
    the lines above the header.
    """

    name: str
    cells: pd.DataFrame
    notes: tuple[str, ...] = ()
    sha256: str | None = None
    separator: str | None = None
    short_rows: tuple[int, ...] = ()
    titles: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def where(self, row: int) -> str:
        """How a message names a row, given its number in the file."""
        return f"{self.name}, row {row}"

    def select(self, rows: Mask) -> Table:
        """Some of the rows, still under their own numbers."""
        return self if rows.all() else replace(self, cells=self.cells[rows])

    def find(self, *names: str) -> str | None:
        """The column with the first of these names, whatever its case, punctuation or unit."""
        for name in names:
            matches = [c for c in self.columns if header_key(c) == header_key(name)]
            if matches:
                return self._only(matches)
        return None

    def column(self, name: str) -> str:
        """The column that a user named, which has to exist."""
        exact = [c for c in self.columns if c.strip() == name.strip()]
        found = self._only(exact) if exact else self.find(name)
        if found is None:
            raise StemmapError(
                f'{self.name} has no column "{name}".{suggestion(name, self.columns)} '
                f"Its columns are {listing(self.columns, 40)}."
            )
        return found

    def _only(self, matches: list[str]) -> str:
        first, *others = matches
        if any(not self.text(other).equals(self.text(first)) for other in others):
            both = " and ".join(f'"{match.strip()}"' for match in matches)
            raise StemmapError(
                f"{self.name} has columns {both}, which differ. Rename one, "
                f"or choose one with {spelled('column')}."
            )
        return first

    def unit(self, column: str) -> str | None:
        """The unit of length that a header ends in, as a key of `METRES_PER_UNIT`."""
        if has_unread_unit(column):
            raise StemmapError(
                f'{self.name}: "{column}" is in a unit that is not read. Convert it to metres, and '
                "say so in its header."
            )
        return parse_header(column).unit

    def text(self, column: str) -> pd.Series:
        """The cells without surrounding spaces. An empty cell is "", while NA stays "NA"."""
        if len(self) > _MOST_ROWS_REMEMBERED:
            return _as_text(self.cells[column])
        if column not in self._texts:
            self._texts[column] = _as_text(self.cells[column])
        return self._texts[column]

    @cached_property
    def _texts(self) -> dict[str, pd.Series]:
        return {}

    def texts(self) -> pd.DataFrame:
        """The `text` of every column."""
        return pd.DataFrame({c: self.text(c) for c in self.columns}, self.cells.index)

    def missing(self, column: str) -> Mask:
        """Which cells are empty or say NA, NULL, * or the like."""
        cells = self.cells[column]
        return cells.isna().to_numpy() if _is_numeric(cells) else is_missing(self.text(column))

    def empty_rows(self) -> Mask:
        empty = np.ones(len(self), bool)
        for column in self.columns:
            if not empty.any():
                break
            cells = self.cells[column][empty]
            empty[empty] = cells.isna() if _is_numeric(cells) else _as_text(cells) == ""
        return empty

    def numbers(self, column: str, *, hint: str = "") -> Floats:
        """The column's numbers, NaN where missing. `hint` ends the message about any other cell."""
        cells = self.cells[column]
        if _is_numeric(cells):
            values = np.array(cells.to_numpy(float, na_value=np.nan))
            if not np.isinf(values).any():
                return values
        return self.parse(self.text(column), column, hint=hint)

    def parse(self, texts: pd.Series, column: str, *, hint: str = "") -> Floats:
        """Like `numbers`, for texts taken from a column and still indexed by row (with repeats)."""
        texts = _as_text(texts)

        def blame(position: int) -> str:
            return f'{self.where(texts.index[position])}: {column} "{texts.iloc[position][:60]}"'

        return parse_numbers(texts, blame, lambda: self._decimal_marks, hint)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """What the top of a text file shows about its decimal mark."""
        if self.separator is None:
            return set()
        top = pd.concat([_as_text(self.cells[column].iloc[:1000]) for column in self.columns])
        marks = decimal_marks(top)
        # Between commas, a quoted "8,6" is as likely a list as a number.
        return marks - {","} if self.separator == "," else marks


def _is_numeric(cells: pd.Series) -> bool:
    return cells.dtype.kind in "fiu"


def _as_text(cells: pd.Series) -> pd.Series:
    if not isinstance(cells.dtype, pd.StringDtype):
        cells = _each_value(cells, workbooks.cell_text)
    texts = cells.astype(TEXT).fillna("").str.strip()
    return (
        texts if pc.all(pc.string_is_ascii(pa.array(texts))).as_py() else _each_value(texts, _plain)
    )


def _each_value(cells: pd.Series, convert: Callable[[Any], str]) -> pd.Series:
    hashable = cells.map(convert, na_action="ignore") if cells.dtype == object else cells
    codes, values = pd.factorize(hashable)
    texts = pd.array([*map(convert, values), ""], dtype=TEXT)
    return pd.Series(texts.take(codes), index=cells.index)


def _plain(text: str) -> str:
    """One spelling for texts that look the same, so that they are not counted as two species."""
    composed = unicodedata.normalize("NFC", text).translate(_FULL_WIDTH)
    return re.sub("[\u200b\ufeff]", "", composed).replace("\u00a0", " ").strip()


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    table: str | None = None,
    is_header: HeaderTest | None = None,
    progress: Progress | None = None,
) -> Table:
    """Read text, a workbook, Parquet or R data, compressed or not, by content and not by suffix.

    `is_header` says whether a row's cells could be the column names. It finds the header under
    title rows, and the right worksheet or R object unless `table` names one. If nothing passes
    it, the likeliest header is used, so that the caller can say which columns are lacking.
    """
    if isinstance(source, pd.DataFrame):
        return Table("the data frame", _numbered(source, "the data frame"))
    path = Path(source).expanduser()
    content, member = unpack(path, table)
    if member and table in (member, Path(member).name, Path(member).stem):
        table = None
    tables, kind = _parse(content, path.name, is_header, progress)
    if not kind and table is not None:
        raise StemmapError(
            f'{path.name} is a single table, with no "{table}" in it. Leave out '
            f"{spelled('table')}.",
            {"table": None},
        )
    found = _with_units_row_in_header(_choose(tables, path.name, kind, table, is_header))
    notes = (f"Read {member} from {path.name}.",) if member else ()
    return replace(found, notes=notes + found.notes, sha256=file_hash(path))


def read_tables(
    path: str | os.PathLike[str], names: Sequence[str], is_header: HeaderTest | None = None
) -> dict[str, Table]:
    """Several worksheets, R data frames or members of a zip archive, by their names.

    A name that the file lacks is split at its commas, and `ALL` is every table with a header.
    """
    path = Path(path).expanduser()
    if len(inside := members(path)) > 1:
        stems = [Path(member).stem for member in inside]
        titles = stems if len(set(stems)) == len(stems) else inside
        asked = _split(names, [*stems, *inside])
        chosen = titles if asked == [ALL] and ALL not in stems else asked
        return {title: read_table(path, table=title, is_header=is_header) for title in chosen}
    tables, kind = _parse(unpack(path)[0], path.name, is_header, None)
    if not kind:
        wanted = None if ALL in names else listing(names)
        return {path.stem: read_table(path, table=wanted, is_header=is_header)}
    chosen = _split(names, tables)
    if chosen == [ALL] and ALL not in map(str.casefold, tables):
        chosen = _likely(tables, is_header)
    chosen = [title for name in chosen for title in _named(tables, path.name, kind, name)]
    note = f"Read the {kind}{'s' * (len(set(chosen)) > 1)} {quoted(dict.fromkeys(chosen))}"
    others = quoted(title for title in tables if title not in chosen)
    notes, sha256 = (f"{note} of {path.name}{', not ' * bool(others)}{others}.",), file_hash(path)
    return {
        title: replace(
            _with_units_row_in_header(tables[title]),
            name=f'{path.name}, {kind} "{title}"',
            notes=notes,
            sha256=sha256,
        )
        for title in chosen
    }


def _split(names: Sequence[str], known: Collection[str]) -> list[str]:
    titles = {title.strip().casefold() for title in known}
    parts = ([name] if name.strip().casefold() in titles else name.split(",") for name in names)
    return [part.strip() for each in parts for part in each]


def _parse(
    content: bytes, name: str, is_header: HeaderTest | None, progress: Progress | None
) -> tuple[dict[str, Table], str]:
    """The file's tables by name, and what it calls them: nothing, if it can hold only one."""
    if content.startswith(workbooks.SIGNATURES):
        sheets = workbooks.read_worksheets(content, name, is_header)
        tables = {t: Table(name, cells, titles=titles) for t, (cells, titles) in sheets.items()}
        kind = "worksheet"
    elif content.startswith(r_data.SIGNATURES):
        frames = r_data.read_data_frames(content, name, progress)
        tables = {title: Table(name, _numbered(frame, name)) for title, frame in frames.items()}
        kind = "data frame"
    elif content.startswith(b"PAR1"):
        tables, kind = {"": Table(name, _numbered(_read_parquet(content, name), name))}, ""
    else:
        text, notes = decode(content, name)
        cells, separator, short_rows, titles = read_delimited(text, name, is_header)
        tables, kind = {"": Table(name, cells, notes, None, separator, short_rows, titles)}, ""
    if not tables:
        raise StemmapError(f"{name} holds no {kind} with anything in it.")
    return tables, kind


def _with_units_row_in_header(table: Table) -> Table:
    top = [_as_text(row.astype(object)).tolist() for _, row in table.cells.iloc[:2].iterrows()]
    units = units_in_row(*top) if len(top) == 2 else []
    if not units:
        return table
    names = [
        f"{name} ({unit})" if unit and unit != table.unit(name) else name
        for name, unit in zip(table.columns, units, strict=True)
    ]
    return replace(
        table, cells=table.cells.iloc[1:].set_axis(distinct_names(names), axis="columns")
    )


def _read_parquet(content: bytes, name: str) -> pd.DataFrame:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(BytesIO(content))
        check_rows(name, file.metadata.num_rows)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_bytes(name, sum(group.total_byte_size for group in groups))
        return file.read().to_pandas()
    except (pa.ArrowException, OSError):
        raise damaged(name, "Parquet file") from None


def _numbered(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    check_rows(name, len(frame))
    named_levels = [level for level in frame.index.names if level and level not in frame.columns]
    cells = pd.DataFrame(frame.reset_index(named_levels) if named_levels else frame)
    cells = cells.set_axis(distinct_names(cells.columns), axis="columns")
    return cells.set_axis(pd.RangeIndex(1, len(cells) + 1))


def _named(tables: dict[str, Table], name: str, kind: str, wanted: str) -> list[str]:
    titles = [t for t in tables if t == wanted] or [
        t for t in tables if t.strip().casefold() == wanted.strip().casefold()
    ]
    if not titles:
        raise StemmapError(f'{name} has no {kind} "{wanted}", only {quoted(tables)}.')
    return titles


def _likely(tables: dict[str, Table], is_header: HeaderTest | None) -> list[str]:
    filled = [title for title, table in tables.items() if len(table)] or list(tables)
    return [title for title in filled if is_header and is_header(tables[title].columns)] or filled


def _choose(
    tables: dict[str, Table], name: str, kind: str, wanted: str | None, is_header: HeaderTest | None
) -> Table:
    titles = _likely(tables, is_header) if wanted is None else _named(tables, name, kind, wanted)
    if len(titles) > 1:
        raise SeveralTables(
            f"{name} holds the {kind}s {quoted(titles)}. Choose one with {spelled('table')}.",
            *({"table": title} for title in titles[:3]),
        )
    title = titles[0]
    if len(tables) == 1:
        return tables[title]
    others = quoted(other for other in tables if other != title)
    note = f'Read the {kind} "{title}" of {name}, not {others}.'
    return replace(tables[title], name=f'{name}, {kind} "{title}"', notes=(note,))
