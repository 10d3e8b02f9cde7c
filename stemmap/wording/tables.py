"""A table made ready for a reader."""

from typing import NamedTuple

import pandas as pd
from rich.cells import cell_len, set_cell_size

from stemmap.base.phrases import one_line

# The heading of a last column that holds sentences.
NOTE = "Note"
# The heading of a lone column of figures, which plain text can do without.
ESTIMATE = "Estimate"
_LONGEST_CELL = 200


class TitledTable(NamedTuple):
    title: str
    table: pd.DataFrame
    # A format specification for each column of numbers.
    formats: dict[str, str]


class TextTable(NamedTuple):
    """A table as it would be printed in a journal: every cell is finished text."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    # So many columns name the row. The others hold figures, but for one headed NOTE.
    labels: int = 1
    note: str = ""
    ends_in_total: bool = False

    def is_figure(self, column: int) -> bool:
        return column >= self.labels and self.headings[column] != NOTE

    def as_text(self) -> str:
        """In columns that line up, however wide a script's letters are."""
        lines = [self.headings, *self.rows] if self.headings != ["", ESTIMATE] else self.rows
        lines = [[one_line(cell, _LONGEST_CELL) for cell in line] for line in lines]
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
        padded = ("  ".join(map(set_cell_size, line, widths)).rstrip() for line in lines)
        return "\n".join([*padded, self.note]).rstrip()

    def without_empty_columns(self) -> "TextTable":
        kept = [
            column
            for column in range(len(self.headings))
            if column < self.labels or any(row[column] for row in self.rows)
        ]
        return self._replace(
            headings=[self.headings[column] for column in kept],
            rows=[[row[column] for column in kept] for row in self.rows],
        )

    def cut_to(self, most: int) -> "TextTable":
        """The first rows, and the total if there is one, with a word on the rest."""
        if len(self.rows) <= most:
            return self
        rows = self.rows[:most]
        if self.ends_in_total:
            rows[-1] = self.rows[-1]
        note = f"{len(self.rows) - most:,} of {len(self.rows):,} rows are not shown. {self.note}"
        return self._replace(rows=rows, note=note.strip())
