"""From a grid to a table: its range of cells, its header, and the lines that do not fit it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from stemmap.base.problems import refusal
from stemmap.io.decisions import Choices
from stemmap.io.delimited import has_row_names
from stemmap.io.grids import Grid, Range, letters_of, ranges_in
from stemmap.io.header_rows import detect_header, has_units_row, header_rows_in, names_in
from stemmap.io.headers import ROWS_SEARCHED, distinct_names, titles_in
from stemmap.io.numbers import detect_decimal_mark
from stemmap.io.table import Table, TablePosition

# With no more columns than this that lack a header, all are kept.
_MOST_UNNAMED = 20


class Part(NamedTuple):
    """Which table of a file this is. A `worksheet` or a `range` is given only among several."""

    name: str
    worksheet: str = ""
    range: str = ""

    @property
    def title(self) -> str:
        return "!".join(filter(None, (self.worksheet, self.range)))


def ranges_to_cut(options: Mapping[str, Any]) -> list[Range]:
    """The user names the cells of the file, though the grid may have been turned."""
    ranges = ranges_in(options.get("cells")) or [Range("", slice(None), slice(None))]
    if options.get("transpose"):
        return [Range(cells.title, cells.columns, cells.rows) for cells in ranges]
    return ranges


def cut_table(grid: Grid, within: Range, part: Part, choices: Choices) -> Table:
    options, decisions = choices.options, choices.decisions
    name = f"{part.name}, cells {part.range}" if part.range else part.name
    grid = grid.within(within.columns)
    numbers = grid.cells.loc[within.rows].index
    if grid.cells.shape[1] == 0 or (within.title and numbers.empty):
        cause = f"{name} has nothing in {within.title or 'it'}."
        raise refusal("empty-range", cause, {"To read all of it": {"cells": None}})
    header, join = _header_rows_and_join(grid, numbers, choices)
    names, body = _column_names(grid, header, join), numbers[numbers > header[-1]]
    is_text = grid.lengths is not None
    if is_text and decisions.decide("row_names", lambda: _has_row_names(grid, len(names), body)):
        names = ["row name", *names]
    names = distinct_names(names[: grid.cells.shape[1]] or [""])
    cells = grid.cells.loc[within.rows].iloc[len(numbers) - len(body) :, : len(names)]
    cells = cells.set_axis(names, axis="columns")
    # The upper row of two may name the block under it, as a title does.
    top = header[1] if join in ("repeats", "gaps") and len(header) > 1 else header[0]
    titles = titles_in(grid.rows(numbers[numbers < top][-ROWS_SEARCHED:]))
    columns = dict(zip(names, grid.cells.columns, strict=False))
    place = TablePosition(part.worksheet, columns, header, numbers, bool(options.get("transpose")))
    table = Table(name, cells, grid.notes, titles=titles, places={part.title: place})
    if grid.separator is not None:
        mark = decisions.decide("decimal", lambda: detect_decimal_mark(cells, grid.separator))
        table = replace(table, decimal_seen=mark)
    return replace(table, decimal_said=options.get("decimal", ""))


def _header_rows_and_join(grid: Grid, numbers: pd.Index, choices: Choices) -> tuple[range, str]:
    def detect() -> str:
        if grid.names is None:
            top = grid.rows(numbers[:ROWS_SEARCHED])
            first, last, join = detect_header(top, choices.is_header)
            first, last = numbers[first], numbers[last]
        elif has_units_row(grid.rows(numbers[:2])):
            first, last, join = 0, numbers[0], "units"
        else:
            first, last, join = 0, 0, ""
        if not join:
            return str(first)
        choices.decisions.record("header_join", join)
        return f"{first}-{last}"

    if "header_rows" in choices.options:
        return header_rows_in(choices.options["header_rows"]), "all"
    rows = header_rows_in(choices.decisions.decide("header_rows", detect))
    return rows, choices.decisions.get("header_join", "all")


def _column_names(grid: Grid, header: range, join: str) -> list[str]:
    rows = grid.rows(header)
    if header[0] == 0:
        rows[0] = [(grid.names or {}).get(column, "") for column in grid.cells.columns]
    return names_in(rows, join)


def _has_row_names(grid: Grid, width: int, body: pd.Index) -> bool:
    if grid.cells.shape[1] <= width:
        return False
    rows = [row for row in grid.rows(body[:ROWS_SEARCHED]) if any(row)]
    return has_row_names(width, rows, grid.separator, grid.opening)


def with_lines_checked(table: Table, grid: Grid, options: Mapping[str, Any]) -> Table:
    """Refuse the lines of a text whose cells may have slipped, and note those that are short."""
    if grid.lengths is None:
        return table
    lengths, width = grid.lengths[table.cells.index], len(table.columns)
    odd = lengths[(lengths != width) & ~table.listed(options.get("skip_rows", ()))]
    if odd.empty:
        return table
    filled = grid.cells.loc[odd.index].apply(lambda cells: cells.str.strip() != "")
    if len(long := odd.index[filled.iloc[:, width:].any(axis=1)]):
        cause = (
            f"{table.where(long[0])}: {odd[long[0]]} cells under {width} column names. A cell may "
            f"hold the separator, as a decimal comma does. {table.how_to_correct(long[0])}"
        )
        rest = {"cells": f"A:{letters_of(width)}"}
        fixes = {"If the extra cells are only remarks": rest} | table.skipping(long)
        raise refusal("extra-cells", cause, fixes, table.labels(long))
    short = odd.index[(odd < width) & filled.any(axis=1)]
    doubtful = short[~short.isin(table.cells.index[table.listed(options.get("use_rows", ()))])]
    _refuse_short(table, doubtful, grid)
    return replace(table, short_rows=tuple(doubtful))


def _refuse_short(table: Table, short: pd.Index, grid: Grid) -> None:
    if list(short) == [grid.cells.index[-1]] and grid.ends_abruptly:
        cause = f"{table.name} stops in the middle of row {short[0]}, so it seems to be cut short."
    elif len(short) and grid.separator == " ":
        cause = f"{table.where(short[0])}: a cell is missing, and with only spaces between cells "
        cause += "there is no telling which."
    else:
        return
    fixes = {"If only its last cells are empty": {"use_rows": table.references(short)}}
    raise refusal("missing-cells", cause, fixes | table.skipping(short), table.labels(short))


def without_empty_stretches(table: Table) -> Table:
    """A stray cell far to the right brings hundreds of empty columns. One of each run is kept."""
    unnamed = [column for column in table.columns if re.fullmatch(r"column \d+", column)]
    if len(unnamed) <= _MOST_UNNAMED:
        return table
    empty = {column for column in unnamed if (table.text(column) == "").all()}
    going = [column for before, column in pairwise(table.columns) if {before, column} <= empty]
    ((title, place),) = table.places.items()
    columns = {name: number for name, number in place.columns.items() if name not in going}
    places = {title: place._replace(columns=columns)}
    return replace(table, cells=table.cells.drop(columns=going), places=places)
