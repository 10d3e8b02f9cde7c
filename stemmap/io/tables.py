"""The tables that a recipe takes from a file: one, or several worksheets or ranges."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from stemmap.base.errors import StemmapError, quoted
from stemmap.base.lists import as_list
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Progress
from stemmap.io.attempt import Attempt
from stemmap.io.cutting import WHOLE, TableSelection, cut_table, with_lines_checked
from stemmap.io.decisions import Decisions
from stemmap.io.edits import check_edits, with_replacements
from stemmap.io.grids import Grid, Range, corrections_in, ranges_in
from stemmap.io.headers import HeaderTest
from stemmap.io.source import Book, Source, TableSource
from stemmap.io.table import Table as Table

ALL = "all"
_MOST_OFFERED = 6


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
    options = attempt.options
    if book is not None:
        grids, kind, notes = book.grids, "", list[str]()
    elif len(attempt.source.members) > 1:
        grids, kind, notes = _zip_member_grids(attempt, is_header)
    else:
        grids, kind, notes = _worksheets(attempt, is_header)
    is_several = len(grids) > 1 or _is_list(options.get("table"), grids)
    _check_corrections(attempt, grids, is_several)
    tables = []
    for worksheet, grid in grids.items():
        name = attempt.source.name
        if kind and (is_several or len(attempt.worksheets) > 1):
            name += f', {kind} "{worksheet}"'
        grid = _prepare_grid(grid, name, worksheet, options)
        attempt.show(worksheet, grid)
        for cut in _cuts(name, worksheet if is_several else "", grid, options):
            tables.append(_cut_and_check(attempt, cut, is_header, notes))
    check_edits(tables, options)
    return [with_replacements(table, options) for table in tables]


def _cuts(
    name: str, worksheet: str, grid: Grid, options: Mapping[str, Any]
) -> Iterator[TableSelection]:
    ranges = ranges_in(options.get("cells")) or [WHOLE]
    for cells in ranges:
        cut = TableSelection(name, worksheet, worksheet, grid, _as_turned(cells, options))
        if len(ranges) > 1:
            title = f"{worksheet}!{cells.title}".lstrip("!")
            cut = cut._replace(name=f"{name}, cells {cells.title}", title=title)
        yield cut


def _check_corrections(attempt: Attempt, worksheets: Collection[str], is_several: bool) -> None:
    known = {title.casefold() for title in worksheets}
    for worksheet, *_ in corrections_in(attempt.options.get("correct", {})):
        if worksheet and worksheet.casefold() not in known:
            cause = f'no worksheet "{worksheet}" is read, which {option_name("correct")} names.'
        elif is_several and not worksheet:
            cause = "among several worksheets, name a cell with its own, as in North!D12."
        else:
            continue
        ways = {"To correct nothing": {"correct": None}}
        raise refusal("no-such-cell", f"{attempt.source.name}: {cause}", ways)


def _cut_and_check(
    attempt: Attempt, cut: TableSelection, is_header: HeaderTest | None, notes: list[str]
) -> Table:
    decisions = attempt.decisions.part(cut.title) if cut.title else attempt.decisions
    table = cut_table(cut, attempt.options, decisions, is_header)
    table = replace(table, notes=(*notes, *table.notes), sha256=attempt.source.sha256)
    attempt.tables.append(table)
    return with_lines_checked(table, cut, attempt.options)


def _is_list(asked: object, titles: Collection[str]) -> bool:
    """Whether the option `table` asks for a list of tables, however many it turns out to have."""
    if not isinstance(asked, str):
        return bool(asked)
    return (asked == ALL or "," in asked) and asked.strip().casefold() not in map(
        str.casefold, titles
    )


def _prepare_grid(grid: Grid, name: str, worksheet: str, options: Mapping[str, Any]) -> Grid:
    for own, row, column, text in corrections_in(options.get("correct", {})):
        if own.casefold() in ("", worksheet.casefold()):
            grid = grid.corrected(row, column, text, name)
    return grid.turned(name) if options.get("transpose") else grid


def _as_turned(cells: Range, options: Mapping[str, Any]) -> Range:
    return Range(cells.title, cells.columns, cells.rows) if options.get("transpose") else cells


def _zip_member_grids(
    attempt: Attempt, is_header: HeaderTest | None
) -> tuple[dict[str, Grid], str, list[str]]:
    """The grids of the files that are asked for in a zip archive."""
    source, asked = attempt.source, as_list(attempt.options.get("table"))
    paths = list(map(PurePosixPath, source.members))
    stems = [path.stem for path in paths]
    titles = dict(
        zip(stems if len(set(stems)) == len(stems) else source.members, source.members, strict=True)
    )
    attempt.worksheets = list(titles)
    if not asked:
        raise _refusal_of_several(source.name, "file", source.members)
    aliases = {path.name: str(path) for path in paths} | {str(path): str(path) for path in paths}
    grids, notes = {}, []
    chosen = (
        list(titles)
        if asked == [ALL] and ALL not in titles
        else _split_unknown_names(asked, titles | aliases)
    )
    for title in _find_titles(titles | aliases, source.name, "file", chosen):
        member = (titles | aliases)[title]
        decisions = attempt.decisions.part(title) if len(chosen) > 1 else attempt.decisions
        book = source.book(member, attempt.options, decisions, is_header)
        grids[title] = book.grids[
            _choose_worksheet(book, source.name, attempt.options, decisions, is_header)
        ]
        notes.append(f"Read {member} from {source.name}.")
    return grids, "file" if len(grids) > 1 else "", notes


def _worksheets(
    attempt: Attempt, is_header: HeaderTest | None
) -> tuple[dict[str, Grid], str, list[str]]:
    source, name = attempt.source, attempt.source.name
    asked, notes = as_list(attempt.options.get("table")), list[str]()
    for member in map(PurePosixPath, source.members):
        notes.append(f"Read {member} from {name}.")
        asked = [own for own in asked if own not in (str(member), member.name, member.stem)]
    book = source.book(None, attempt.options, attempt.decisions, is_header)
    if not book.kind:
        if asked not in ([], [ALL]):
            cause = f"{name} is a single table, with no {quoted(asked)} in it."
            raise refusal("no-such-table", cause, {"To read it": {"table": None}})
        return {PurePosixPath(name).stem: book.grids[""]}, "", notes
    attempt.worksheets = list(book.grids)
    attempt.show(*next(iter(book.grids.items())))
    chosen = _chosen(attempt, book, asked, is_header)
    if len(book.grids) > 1:
        others = quoted(title for title in book.grids if title not in chosen)
        kind = book.kind if len(chosen) == 1 else f"{book.kind}s"
        ending = f", not {others}." if others else "."
        notes.append(f"Read the {kind} {quoted(chosen)} of {name}{ending}")
    return {title: book.grids[title] for title in chosen}, book.kind, notes


def _chosen(
    attempt: Attempt, book: Book, asked: list[str], is_header: HeaderTest | None
) -> list[str]:
    name, options = attempt.source.name, attempt.options
    if not asked:
        return [_choose_worksheet(book, name, options, attempt.decisions, is_header)]
    if asked == [ALL] and ALL not in map(str.casefold, book.grids):
        asked = attempt.decisions.decide(
            "all_tables", lambda: _likely_worksheets(book, options, is_header)
        )
    return _find_titles(book.grids, name, book.kind, _split_unknown_names(asked, book.grids))


def _choose_worksheet(
    book: Book,
    name: str,
    options: Mapping[str, Any],
    decisions: Decisions,
    is_header: HeaderTest | None,
) -> str:
    def detect() -> str:
        first, *others = _likely_worksheets(book, options, is_header)
        if others:
            raise _refusal_of_several(name, book.kind, [first, *others])
        return first

    if len(book.grids) == 1:
        return next(iter(book.grids))
    return _find_titles(book.grids, name, book.kind, [decisions.decide("table", detect)])[0]


def _refusal_of_several(name: str, kind: str, titles: Sequence[str]) -> StemmapError:
    ways = {f'For "{title}"': {"table": title} for title in titles[:_MOST_OFFERED]}
    cause = f"{name} holds the {kind}s {quoted(titles)}. Choose one with {option_name('table')}."
    return refusal("several-tables", cause, {"To read them together": {"table": ALL}} | ways)


def _likely_worksheets(
    book: Book, options: Mapping[str, Any], is_header: HeaderTest | None
) -> list[str]:
    """Those with a header that the caller knows, or else all that have rows."""
    cells, columns = _as_turned((ranges_in(options.get("cells")) or [WHOLE])[0], options), {}
    for title, grid in book.grids.items():
        try:
            grid = grid.turned(title) if options.get("transpose") else grid
            table = cut_table(
                TableSelection(title, "", "", grid, cells), options, Decisions(), is_header
            )
        except StemmapError:
            continue
        if len(table):
            columns[title] = table.columns
    known = [title for title in columns if is_header and is_header(columns[title])]
    return known or list(columns or book.grids)


def _split_unknown_names(names: Sequence[str], known: Collection[str]) -> list[str]:
    """A name that the file lacks is split at its commas."""
    titles = {title.strip().casefold() for title in known}
    parts = ([name] if name.strip().casefold() in titles else name.split(",") for name in names)
    return [part for each in parts for part in each]


def _find_titles(titles: Collection[str], name: str, kind: str, asked: list[str]) -> list[str]:
    chosen = []
    for wanted in asked:
        alike = [title for title in titles if title.strip().casefold() == wanted.strip().casefold()]
        if not alike:
            cause = f'{name} has no {kind} "{wanted.strip()}", only {quoted(titles)}.'
            ways = {f'For "{title}"': {"table": title} for title in list(titles)[:_MOST_OFFERED]}
            raise refusal("no-such-table", cause, ways)
        chosen.append(wanted if wanted in titles else alike[0])
    return list(dict.fromkeys(chosen))
