"""The rows under a header: cells as typed, under the file's own row numbers."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from string import ascii_letters, digits
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from stemmap.base.errors import StemmapError, listing, suggestion
from stemmap.base.lists import cell_text
from stemmap.base.problems import SuggestedFixes, refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Mask
from stemmap.io.grids import column_number, letters_of
from stemmap.io.headers import header_key, parse_header
from stemmap.io.numbers import TEXT, is_missing, parse_numbers

# The column that says which of several worksheets or ranges a row is from.
WORKSHEET = "worksheet"
# More rows than this are no slip, so a fix does not list them.
_MOST_ROWS_FIXED = 50
# A larger table would take twice the memory if it kept the text of its columns.
_MOST_ROWS_REMEMBERED = 150_000
_FULL_WIDTH = {ord(plain) + 0xFEE0: plain for plain in f"{ascii_letters}{digits}."}


class TablePosition(NamedTuple):
    """Where a table stands in its grid. `worksheet` is empty unless several are read."""

    worksheet: str
    columns: Mapping[str, int]
    header: range
    rows: pd.Index
    is_turned: bool


def row_label(row: int, title: str) -> int | str:
    return f'{row} of "{title}"' if title else row


def split_label(label: int | str) -> tuple[int, str]:
    """The row's number, and the title of its worksheet or range if there are several."""
    number, _, title = str(label).partition(" of ")
    return int(number), title[1:-1]


@dataclass(frozen=True, eq=False)
class Table:
    """The rows under a header, empty ones included.

    The index of `cells` is the row number that a spreadsheet or R would show. Read columns
    through `text` and `numbers`, which give the same whatever kind of file they came from.
    `short_rows` are the lines of a text file that had fewer cells than the header, and `titles`
    the lines above the header. `places` has one entry for each worksheet or range in the table.
    """

    name: str
    cells: pd.DataFrame
    notes: tuple[str, ...] = ()
    sha256: str | None = None
    short_rows: tuple[int | str, ...] = ()
    titles: tuple[str, ...] = ()
    places: Mapping[str, TablePosition] = field(default_factory=dict)
    # The decimal mark that the rest of a text file shows, and the one that the user gave.
    decimal_seen: str = ""
    decimal_said: str = ""

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def where(self, row: int | str) -> str:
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
                return self._only_match(matches)
        return None

    def has(self, name: str) -> bool:
        return any(header_key(c) == header_key(name) for c in self.columns) or bool(self._at(name))

    def column(self, name: str) -> str:
        """The column that a user named, by its header or as "column D". It has to exist."""
        exact = [c for c in self.columns if c.strip() == name.strip()]
        found = self._only_match(exact) if exact else self.find(name) or self._at(name)
        if found is None:
            raise refusal(
                "no-such-column",
                f'{self.name} has no column "{name}".{suggestion(name, self.columns)} '
                f"Its columns are {listing(self.columns, 40)}.",
            )
        return found

    def _at(self, name: str) -> str | None:
        match = re.fullmatch(r"(?i)\s*column ([a-z]{1,3})\s*", name)
        for place in self.places.values():
            for column, number in place.columns.items():
                if match and number == column_number(match[1].upper()) and column in self.cells:
                    return column
        return None

    def name_for(self, column: str) -> str:
        """How an option names a column: by its letter, if its header stands over several."""
        numbers = [own.columns[column] for own in self.places.values() if column in own.columns]
        is_repeated = f"{column.strip()} " in self.cells
        return f"column {letters_of(numbers[0])}" if is_repeated and numbers else column

    def _only_match(self, matches: list[str]) -> str:
        first, *others = matches
        if any(not self.text(other).equals(self.text(first)) for other in others):
            both = " and ".join(f'"{match.strip()}"' for match in matches)
            names = " or ".join(f'"{self.name_for(match)}"' for match in matches)
            cause = f"{self.name} has columns {both}, which differ. Name {names} with"
            raise refusal("same-header", f"{cause} {option_name('column')}.", column=first)
        return first

    def with_column(self, column: str, cells: Any) -> Table:
        return replace(self, cells=self.cells.assign(**{column: cells}))

    def unit(self, column: str) -> str | None:
        """The unit of length that a header ends in, as a key of `METRES_PER_UNIT`."""
        return parse_header(column).unit

    def text(self, column: str) -> pd.Series:
        """The cells without surrounding spaces. An empty cell is "", while NA stays "NA"."""
        if len(self) > _MOST_ROWS_REMEMBERED:
            return _as_text(self.cells[column]).rename(column)
        if column not in self._texts:
            self._texts[column] = _as_text(self.cells[column]).rename(column)
        return self._texts[column]

    @cached_property
    def _texts(self) -> dict[str, pd.Series]:
        return {}

    def as_text(self) -> Table:
        """The table with its `text` in every cell, but for those that are NA."""
        cells = {
            c: self.text(c).mask(self.cells[c].isna()) if self.cells[c].hasnans else self.text(c)
            for c in self.columns
        }
        table = replace(self, cells=pd.DataFrame(cells, self.cells.index))
        table._texts.update(self._texts)
        return table

    def texts(self) -> pd.DataFrame:
        """The `text` of every column."""
        return pd.DataFrame({c: self.text(c).array for c in self.columns}, self.cells.index)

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

        def refuse(code: str, flagged: Mask, fault: str, fixes: SuggestedFixes) -> StemmapError:
            wrong = texts[flagged]
            row, rows = wrong.index[0], wrong.index.unique()
            cause = f'{self.where(row)}: {column} "{wrong.iloc[0][:60]}" {fault}'
            if not fixes:
                cause = " ".join(filter(None, [cause, hint, self.how_to_correct(row, column)]))
                fixes = self.emptying(column, rows)
            return refusal(code, cause, fixes, self.labels(rows), column)

        return parse_numbers(texts, refuse, self.decimal_seen, self.decimal_said)

    def emptying(self, column: str, rows: pd.Index) -> SuggestedFixes:
        label, typed = "If it is not known", self.text(column)[rows].unique()
        if len(typed) < len(rows) and len(typed) <= 5:
            return {label: {"replace": {self.name_for(column): dict.fromkeys(typed, "")}}}
        return self.correcting(label, column, dict.fromkeys(rows, ""))

    def labels(self, rows: Iterable[int | str]) -> list[int | str]:
        """The rows as a problem lists them, with their worksheet if several are read."""
        title = next(iter(self.places), "")
        return [row if isinstance(row, str) else row_label(int(row), title) for row in rows]

    def references(self, rows: Iterable[int | str]) -> list[int | str]:
        """The rows as an option names them: 5, or North!5."""
        parts = map(split_label, self.labels(rows))
        return [f"{title}!{number}" if title else number for number, title in parts]

    def listed(self, references: Iterable[int | str]) -> Mask:
        """Which rows an option names."""
        rows = self.cells.index
        if rows.dtype.kind == "i":
            return rows.isin([number for number, _ in self._rows_named(references)])
        return rows.isin([row_label(*row) for row in self._rows_named(references)])

    def _rows_named(self, references: Iterable[int | str]) -> list[tuple[int, str]]:
        """A bare number is a row of every worksheet or range."""
        named = [str(reference).rpartition("!") for reference in references]
        return [
            (int(number), title)
            for title, place in self.places.items()
            for part, _, number in named
            if part.casefold() in ("", title.casefold(), place.worksheet.casefold())
        ]

    def spans(self, reference: int | str) -> bool:
        """Whether the row is in the table's range, titles and header included."""
        return any(n in self.places[title].rows for n, title in self._rows_named([reference]))

    def address(self, row: int | str, column: str) -> str | None:
        """Of a cell in the user's file, such as D12. A column that was derived has none."""
        number, title = split_label(self.labels([row])[0])
        place = self.places.get(title)
        if place is None or column not in place.columns:
            return None
        across, down = place.columns[column], number
        if place.is_turned:
            across, down = down, across
        return f"{place.worksheet}!{letters_of(across)}{down}".lstrip("!")

    def how_to_correct(self, row: int | str, column: str = "") -> str:
        address = self.address(row, column or self.columns[-1])
        return f"{option_name('correct', {address: 'VALUE'})} corrects a cell." if address else ""

    def skipping(self, rows: Sequence[int | str]) -> dict[str, dict[str, Any]]:
        if not 0 < len(rows) <= _MOST_ROWS_FIXED:
            return {}
        label = "If that row is no data" if len(rows) == 1 else "If those rows are no data"
        return {label: {"skip_rows": self.references(rows)}}

    def correcting(
        self, label: str, column: str, texts: Mapping[Any, str]
    ) -> dict[str, dict[str, Any]]:
        """The way that gives some rows a new text in one column."""
        cells = {self.address(row, column): text for row, text in texts.items()}
        is_possible = 0 < len(cells) <= _MOST_ROWS_FIXED and None not in cells
        return {label: {"correct": cells}} if is_possible else {}


def _is_numeric(cells: pd.Series) -> bool:
    return cells.dtype.kind in "fiu"


def _as_text(cells: pd.Series) -> pd.Series:
    if not isinstance(cells.dtype, pd.StringDtype):
        cells = _each_value(cells, cell_text)
    stripped = pc.utf8_trim_whitespace(pa.array(cells.array).fill_null(""))
    texts = pd.Series(pd.array(stripped, TEXT), cells.index)
    return (
        texts
        if pc.all(pc.string_is_ascii(stripped)).as_py()
        else _each_value(texts, _normalise_text)
    )


def _each_value(cells: pd.Series, convert: Callable[[Any], str]) -> pd.Series:
    hashable = cells.map(convert, na_action="ignore") if cells.dtype == object else cells
    codes, values = pd.factorize(hashable)
    texts = pd.array([*map(convert, values), ""], dtype=TEXT)
    return pd.Series(texts.take(codes), index=cells.index)


def _normalise_text(text: str) -> str:
    """One spelling for texts that look the same, so that they are not counted as two species."""
    composed = unicodedata.normalize("NFC", text).translate(_FULL_WIDTH)
    return re.sub("[\u200b\ufeff]", "", composed).replace("\u00a0", " ").strip()


def stacked(tables: Sequence[Table], name: str, renamed: Sequence[Mapping[str, str]]) -> Table:
    """Several worksheets or ranges as one table, with a column that says which is which."""
    parts, places = [], {}
    for table, names in zip(tables, renamed, strict=True):
        ((title, place),) = table.places.items()
        cells = table.cells.set_axis(table.labels(table.cells.index)).rename(columns=names)
        parts.append(cells.assign(**{WORKSHEET: title}))
        columns = {names.get(column, column): number for column, number in place.columns.items()}
        places[title] = place._replace(columns=columns)
    marks = {table.decimal_seen for table in tables} - {""}
    return replace(
        tables[0],
        name=name,
        cells=pd.concat(parts),
        notes=tuple(dict.fromkeys(note for table in tables for note in table.notes)),
        short_rows=tuple(row for table in tables for row in table.labels(table.short_rows)),
        titles=tuple(line for table in tables for line in table.titles),
        places=places,
        decimal_seen=marks.pop() if len(marks) == 1 else "",
    )
