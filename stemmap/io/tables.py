"""The tables that a recipe takes from a file: one, or several worksheets or ranges."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from stemmap.base.errors import StemmapError
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Progress
from stemmap.io.attempt import Attempt
from stemmap.io.cutting import (
    Part,
    cut_table,
    ranges_to_cut,
    with_lines_checked,
    without_empty_stretches,
)
from stemmap.io.decisions import Choices
from stemmap.io.edits import check_edits, with_replacements
from stemmap.io.grids import Grid, corrections_in
from stemmap.io.headers import HeaderTest
from stemmap.io.source import Book, Source, TableSource
from stemmap.io.table import Table as Table
from stemmap.io.worksheets import ALL as ALL
from stemmap.io.worksheets import chosen_grids


def read_table(
    source: TableSource,
    *,
    table: str | None = None,
    is_header: HeaderTest | None = None,
    progress: Progress | None = None,
) -> Table:
    """The one table of a file, with everything about it detected.

    `is_header` says whether a row's cells could be the column names. It finds the header under
    title rows, and the right worksheet or R object unless `table` names one. If nothing passes
    it, the likeliest header is used, so that the caller can say which columns are lacking.
    """
    attempt = Attempt(Source(source, progress), {} if table is None else {"table": table})
    first, *others = read_tables(attempt, is_header)
    if others:
        raise StemmapError(f"Name one table of {attempt.source.name}, not several.")
    return first


def read_tables(
    attempt: Attempt, is_header: HeaderTest | None, book: Book | None = None
) -> list[Table]:
    """Each table that the recipe names. `book` stands for a file that is already open."""
    options, source = attempt.options, attempt.source
    choices = Choices(options, attempt.decisions, is_header)
    book = book or chosen_grids(attempt, choices)
    is_several = len(book.grids) > 1 or _asks_for_a_list(options.get("table"), book.grids)
    _check_corrections(attempt, book.grids, is_several)
    tables: list[Table] = []
    ranges = ranges_to_cut(options)
    for worksheet, grid in book.grids.items():
        name = source.name
        if book.kind and (is_several or len(attempt.worksheets) > 1):
            name += f', {book.kind} "{worksheet}"'
        grid = _corrected_and_turned(grid, name, worksheet, options)
        if not tables:
            attempt.shown = worksheet, grid
        for cells in ranges:
            part = Part(name, worksheet if is_several else "", cells.title if ranges[1:] else "")
            table = cut_table(grid, cells, part, choices.part(part.title))
            table = replace(table, notes=(*book.notes, *table.notes), sha256=source.sha256)
            attempt.tables.append(table)
            tables.append(with_lines_checked(table, grid.within(cells.columns), options))
    check_edits(tables, options)
    return [with_replacements(without_empty_stretches(table), options) for table in tables]


def _asks_for_a_list(asked: object, titles: Collection[str]) -> bool:
    """A list of worksheets gets its column of their names, however few it turns out to have."""
    if isinstance(asked, str):
        return asked == ALL and ALL not in map(str.casefold, titles)
    return bool(asked)


def _check_corrections(attempt: Attempt, worksheets: Collection[str], is_several: bool) -> None:
    known = {title.casefold() for title in worksheets}
    for worksheet, *_ in corrections_in(attempt.options.get("correct", {})):
        if worksheet and worksheet.casefold() not in known:
            cause = f'no worksheet "{worksheet}" is read, which {option_name("correct")} names.'
        elif is_several and not worksheet:
            cause = "among several worksheets, name a cell with its own, as in North!D12."
        else:
            continue
        fixes = {"To correct nothing": {"correct": None}}
        raise refusal("no-such-cell", f"{attempt.source.name}: {cause}", fixes)


def _corrected_and_turned(grid: Grid, name: str, title: str, options: Mapping[str, Any]) -> Grid:
    for worksheet, row, column, text in corrections_in(options.get("correct", {})):
        if worksheet.casefold() in ("", title.casefold()):
            grid = grid.corrected(row, column, text, name)
    return grid.turned(name) if options.get("transpose") else grid
