"""The cells of a worksheet before any row is taken for its header, and their addresses."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import pandas as pd

from stemmap.base.errors import StemmapError
from stemmap.base.lists import as_list, cell_text
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.io.numbers import TEXT
from stemmap.io.unpacking import check_rows

MOST_COLUMNS = 16_384
_RANGE = re.compile(r"([A-Z]{1,3})?(\d{1,9})?:([A-Z]{1,3})?(\d{1,9})?")
_ADDRESS = re.compile(r"(?:(.+)!)?([A-Za-z]{1,3})(\d{1,9})")


def letters_of(column: int) -> str:
    """
    >>> letters_of(1), letters_of(27), column_number("AA")
    ('A', 'AA', 27)
    """
    return letters_of((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""


def column_number(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters, 0)


class Range(NamedTuple):
    """Rows and columns, both counted from 1. A slice includes its end, and None is no limit."""

    title: str
    rows: slice
    columns: slice


def ranges_in(given: object) -> list[Range]:
    """From A:F, A3:K250, A3:K or 3:250, with commas between several."""
    if not given:
        return []
    ranges = []
    for typed in ",".join(map(str, as_list(given))).split(","):
        title = re.sub(r"[\s$]", "", typed).upper()
        match = _RANGE.fullmatch(title)
        left, top, right, bottom = match.groups() if match else [None] * 4
        rows = slice(top and int(top), bottom and int(bottom))
        columns = slice(left and column_number(left), right and column_number(right))
        is_reversed = any(0 < (span.stop or 0) < (span.start or 0) for span in (rows, columns))
        if not (left or top) or is_reversed:
            raise StemmapError(
                f'{option_name("cells")} takes ranges such as A:F, A3:K or A3:K250, not "{typed}".'
            )
        ranges.append(Range(title, rows, columns))
    return ranges


def corrections_in(given: Mapping[str, str]) -> list[tuple[str, int, int, str]]:
    """The worksheet ("" for any), row, column and text of each."""
    corrections = []
    for address, text in given.items():
        match = _ADDRESS.fullmatch(address.strip())
        if not match:
            raise StemmapError(
                f'{option_name("correct")} takes cells such as D12 or North!D12, not "{address}".'
            )
        corrections.append((match[1] or "", int(match[3]), column_number(match[2].upper()), text))
    return corrections


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells under the numbers of their rows and columns, which start at 1.

    A data frame brings its own `names`. For text, `lengths` has the cells on each line.
    """

    cells: pd.DataFrame
    names: Mapping[int, str] | None = None
    notes: tuple[str, ...] = ()
    separator: str | None = None
    lengths: pd.Series | None = None
    # The first of a text, and whether its last line lacks a line break.
    opening: str = ""
    ends_abruptly: bool = False

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, name: str, notes: tuple[str, ...] = ()) -> Grid:
        check_rows(name, len(frame))
        levels = [level for level in frame.index.names if level and level not in frame.columns]
        cells = pd.DataFrame(frame.reset_index(levels) if levels else frame)
        names = dict(enumerate(map(str, cells.columns), 1))
        cells = cells.set_axis(list(names), axis="columns")
        return cls(cells.set_axis(pd.RangeIndex(1, len(cells) + 1)), names, notes)

    @classmethod
    def of_rows(cls, rows: Mapping[int, list[str]]) -> Grid:
        width = max(map(len, rows.values()))
        padded = [row + [""] * (width - len(row)) for row in rows.values()]
        return cls(pd.DataFrame(padded, list(rows), range(1, width + 1), dtype=TEXT))

    def rows(self, numbers: Iterable[int]) -> list[list[str]]:
        """These rows as they were typed. A line of text ends where its cells do."""
        numbers = list(numbers)
        cells = self.cells.reindex(numbers).to_numpy(object, na_value="").tolist()
        if self.names is not None:
            return [list(map(cell_text, row)) for row in cells]
        if self.lengths is None:
            return cells
        lengths = self.lengths.reindex(numbers, fill_value=0)
        return [row[:length] for row, length in zip(cells, lengths, strict=True)]

    def as_typed(self) -> pd.DataFrame:
        """Every cell as text, with a data frame's names in row 0."""
        if self.names is None:
            return self.cells
        cells = self.cells.astype(object).map(cell_text, na_action="ignore").fillna("")
        return pd.concat([pd.DataFrame(self.names, [0]), cells]).astype(TEXT)

    def corrected(self, row: int, column: int, text: str, name: str) -> Grid:
        if self.names is not None and row == 0 and column in self.names:
            return replace(self, names={**self.names, column: text})
        if row not in self.cells.index or column not in self.cells.columns:
            cause = f"{name} has no cell {letters_of(column)}{row}."
            raise refusal("no-such-cell", cause, {"To correct nothing": {"correct": None}})
        cells, lengths = self.cells.copy(deep=False), self.lengths
        if self.names is not None:
            cells[column] = cells[column].astype(object)
        cells.loc[row, column] = text
        if lengths is not None:
            lengths = lengths.mask((lengths.index == row) & (lengths < column), column)
        return replace(self, cells=cells, lengths=lengths)

    def turned(self, name: str) -> Grid:
        """Columns as rows. A data frame's names become the first column."""
        if len(self.cells) > MOST_COLUMNS:
            cause = f"{name} has too many rows to become columns."
            raise refusal("too-many-rows", cause, {"To read it as it is": {"transpose": None}})
        cells = self.as_typed()
        if self.names is not None:
            cells = cells.set_axis(cells.index + 1)
        return Grid(cells.T.astype(TEXT), notes=self.notes, separator=self.separator)

    def within(self, columns: Any) -> Grid:
        """Some of the columns. What stands beside them on a line no longer counts."""
        if columns == slice(None):
            return self
        return replace(self, cells=self.cells.loc[:, columns], lengths=None)
