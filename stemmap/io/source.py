"""A file or a data frame, opened once however many recipes are tried on it."""

import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import pandas as pd
import pyarrow as pa

from stemmap.base.errors import StemmapError
from stemmap.base.types import Progress
from stemmap.io import matlab, r_data, workbooks
from stemmap.io.decisions import Choices
from stemmap.io.decoding import decode_as, detect_encoding, note_on_encoding
from stemmap.io.delimited import detect_separator, read_delimited, separator_named
from stemmap.io.grids import Grid
from stemmap.io.unpacking import (
    check_bytes,
    check_readable,
    check_rows,
    damaged,
    members,
    unpack,
)

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Value = TypeVar("Value")


class Book(NamedTuple):
    """The grids of a file by title, and what it calls them: nothing, if it can hold only one."""

    grids: dict[str, Grid]
    kind: str = ""
    notes: Sequence[str] = ()


class Source:
    def __init__(self, given: TableSource, progress: Progress | None = None) -> None:
        self.given, self.progress = given, progress
        self.path, self.name = None, "the data frame"
        if isinstance(given, str | os.PathLike):
            self.path = Path(given).expanduser()
            self.name = self.path.name
            check_readable(self.path)
        elif not isinstance(given, pd.DataFrame):
            raise StemmapError(f"A table is a file or a data frame, not a {type(given).__name__}.")
        self._opened: dict[tuple[object, ...], Any] = {}

    @cached_property
    def sha256(self) -> str | None:
        if self.path is None:
            return None
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    @cached_property
    def fingerprint(self) -> str:
        """What shows that the rows are still those that a recipe numbered."""
        if not isinstance(self.given, pd.DataFrame):
            return str(self.sha256)
        digest = hashlib.sha256(repr(list(self.given.columns)).encode())
        for _, cells in self.given.items():
            if cells.dtype.name != "geometry":
                hashable = cells.astype(str) if cells.dtype == object else cells
                digest.update(pd.util.hash_pandas_object(hashable, index=False).to_numpy())
        return digest.hexdigest()

    @cached_property
    def members(self) -> list[str]:
        """The tables of a zip archive."""
        return members(self.path) if self.path else []

    def once(self, key: tuple[object, ...], make: Callable[[], Value]) -> Value:
        if key not in self._opened:
            self._opened[key] = make()
        return self._opened[key]

    def close(self) -> None:
        self._opened.clear()

    def book(self, member: str | None, choices: Choices) -> Book:
        """Text, a workbook, Parquet, R or MATLAB data, known by its content and not its suffix."""
        path = self.path
        if path is None:
            return Book({"": Grid.of_frame(self.given, self.name)})
        content = self.once(("bytes", member), lambda: unpack(path, member))
        book = self.once(("book", member), lambda: self._read_binary(content, member or self.name))
        if book is None:
            return Book({"": self._read_text(content, member, choices)})
        if not book.grids:
            raise StemmapError(f"{self.name} holds no {book.kind} with anything in it.")
        return book

    def _read_binary(self, content: bytes, inner_name: str) -> Book | None:
        name = self.name
        if content.startswith(workbooks.SIGNATURES):
            return Book(workbooks.read_worksheets(content, name), "worksheet")
        if content.startswith(b"PAR1"):
            return Book({"": Grid.of_frame(_read_parquet(content, name), name)})
        if content.startswith(r_data.SIGNATURES):
            frames, notes = r_data.read_data_frames(content, name, self.progress)
            kind = "data frame"
        elif matlab.is_matlab(content, inner_name):
            frames, notes = matlab.read_frames(content, name)
            kind = "table"
        else:
            return None
        return Book({title: Grid.of_frame(own, name, notes) for title, own in frames.items()}, kind)

    def _read_text(self, content: bytes, member: str | None, choices: Choices) -> Grid:
        name, (options, decisions, is_header) = self.name, choices
        said, quote = options.get("encoding"), options.get("quote", '"')
        encoding = said or decisions.decide("encoding", lambda: detect_encoding(content, name))
        text = decode_as(content, name, encoding, is_said=bool(said))
        separator = separator_named(
            options.get("separator")
            or decisions.decide("separator", lambda: detect_separator(text, is_header))
        )
        key = ("grid", member, encoding, separator, quote)
        grid = self.once(key, lambda: read_delimited(text, name, separator, quote))
        return grid if said else replace(grid, notes=note_on_encoding(name, encoding))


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
