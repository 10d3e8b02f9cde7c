"""From a grid to a table: its range of cells, its header, and the lines that do not fit it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from stemmap.base.problems import refusal
from stemmap.io.decisions import Decisions
from stemmap.io.delimited import has_row_names
from stemmap.io.grids import Grid, Range, letters_of
from stemmap.io.header_rows import detect_header, has_units_row, header_rows_in, names_in
from stemmap.io.headers import ROWS_SEARCHED, HeaderTest, distinct_names, titles_in
from stemmap.io.numbers import detect_decimal_mark
from stemmap.io.table import Table, TablePosition

WHOLE = Range("", slice(None), slice(None))


class TableSelection(NamedTuple):
    """One table to take from a file. `title` is empty unless there are several."""

    name: str
    title: str
    worksheet: str
    grid: Grid
    cells: Range


def cut_table(
    cut: TableSelection,
    options: Mapping[str, Any],
    decisions: Decisions,
    is_header: HeaderTest | None,
) -> Table:
    grid = cut.grid.within(cut.cells.columns)
    numbers = grid.cells.loc[cut.cells.rows].index
    if grid.cells.shape[1] == 0 or (cut.cells.title and numbers.empty):
        cause = f"{cut.name} has nothing in {cut.cells.title or 'it'}."
        raise refusal("empty-range", cause, {"To read all of it": {"cells": None}})
    header, join = _header_rows_and_join(grid, numbers, options, decisions, is_header)
    names, body = _column_names(grid, header, join), numbers[numbers > header[-1]]
    if grid.lengths is not None and decisions.decide(
        "row_names", lambda: _has_row_names(grid, len(names), body)
    ):
        names = ["row name", *names]
    names = distinct_names(names[: grid.cells.shape[1]] or [""])
    cells = grid.cells.iloc[:, : len(names)].loc[body[0] : body[-1]] if len(body) else None
    cells = (grid.cells.iloc[:0, : len(names)] if cells is None else cells).set_axis(names, axis=1)
    # The upper row of two may name the block under it, as a title does.
    above = numbers[numbers < header[1 if join in ("repeats", "gaps") and header[1:] else 0]]
    columns = dict(zip(names, grid.cells.columns, strict=False))
    place = TablePosition(cut.worksheet, columns, header, numbers, bool(options.get("transpose")))
    titles = titles_in(grid.rows(above[-ROWS_SEARCHED:]))
    table = Table(cut.name, cells, grid.notes, titles=titles, places={cut.title: place})
    if grid.separator is not None:
        mark = decisions.decide("decimal", lambda: detect_decimal_mark(cells, grid.separator))
        table = replace(table, decimal_seen=mark)
    return replace(table, decimal_said=options.get("decimal", ""))


def _header_rows_and_join(
    grid: Grid,
    numbers: pd.Index,
    options: Mapping[str, Any],
    decisions: Decisions,
    is_header: HeaderTest | None,
) -> tuple[range, str]:
    def detect() -> str:
        if grid.names is not None:
            first, last, join = 0, 0, ""
            if has_units_row(grid.rows(numbers[:2])):
                last, join = numbers[0], "units"
        else:
            first, last, join = detect_header(grid.rows(numbers[:ROWS_SEARCHED]), is_header)
            first, last = numbers[first], numbers[last]
        if join:
            decisions.record("header_join", join)
        return f"{first}-{last}" if join else str(first)

    if "header_rows" in options:
        return header_rows_in(options["header_rows"]), "all"
    rows = header_rows_in(decisions.decide("header_rows", detect))
    return rows, decisions.get("header_join", "all")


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


def with_lines_checked(table: Table, cut: TableSelection, options: Mapping[str, Any]) -> Table:
    """Refuse the lines of a text whose cells may have slipped, and note those that are short."""
    grid, width = cut.grid, len(table.columns)
    if grid.lengths is None or cut.cells.columns != slice(None):
        return table
    lengths = grid.lengths[table.cells.index]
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
        ways = {"If the extra cells are only remarks": rest} | table.skipping(long)
        raise refusal("extra-cells", cause, ways, table.labels(long))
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
    ways = {"If only its last cells are empty": {"use_rows": table.references(short)}}
    raise refusal("missing-cells", cause, ways | table.skipping(short), table.labels(short))
