"""Which worksheets, R objects or zipped files are read, of a file that has several."""

from collections.abc import Mapping
from pathlib import PurePosixPath

from stemmap.base.errors import StemmapError, quoted
from stemmap.base.lists import as_list
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.io.attempt import Attempt
from stemmap.io.cutting import Part, cut_table, ranges_to_cut
from stemmap.io.decisions import Choices, Decisions
from stemmap.io.source import Book

ALL = "all"
_MOST_OFFERED = 6


def chosen_grids(attempt: Attempt, choices: Choices) -> Book:
    """The part of the file that the option `table` names, or else the likeliest."""
    source, asked = attempt.source, as_list(choices.options.get("table"))
    if len(source.members) > 1:
        return _chosen_files(attempt, asked, choices)
    name, notes = source.name, []
    for member in source.members:
        notes.append(f"Read {member} from {name}.")
        asked = [own for own in asked if own not in _names_of(member)]
    book = source.book(None, choices)
    if not book.kind:
        if asked not in ([], [ALL]):
            cause = f"{name} is a single table, with no {quoted(asked)} in it."
            raise refusal("no-such-table", cause, {"To read it": {"table": None}})
        return Book({PurePosixPath(name).stem: book.grids[""]}, "", notes)
    attempt.worksheets, attempt.shown = list(book.grids), next(iter(book.grids.items()))
    chosen = _chosen_worksheets(book, name, asked, choices)
    attempt.unread = [grid for title, grid in book.grids.items() if title not in chosen]
    if len(book.grids) > 1:
        notes.append(_note_of_choice(book, name, chosen))
    return Book({title: book.grids[title] for title in chosen}, book.kind, notes)


def _note_of_choice(book: Book, name: str, chosen: list[str]) -> str:
    kind = book.kind if len(chosen) == 1 else f"{book.kind}s"
    others = quoted(title for title in book.grids if title not in chosen)
    ending = f", not {others}." if others else "."
    return f"Read the {kind} {quoted(chosen)} of {name}{ending}"


def _chosen_files(attempt: Attempt, asked: list[str], choices: Choices) -> Book:
    """Those of a zip archive, each under its name without the suffix if that tells them apart."""
    source = attempt.source
    members = {PurePosixPath(member).stem: member for member in source.members}
    if len(members) < len(source.members):
        members = {member: member for member in source.members}
    attempt.worksheets = chosen = list(members)
    if not asked:
        raise _refusal_of_several(source.name, "file", source.members)
    if asked != [ALL] or ALL in members:
        titles = {name: title for title in members for name in _names_of(members[title])}
        chosen = _titles_named(asked, titles, source.name, "file")
    grids = {}
    for title in chosen:
        own = choices.part(title if len(chosen) > 1 else "")
        book = source.book(members[title], own)
        (worksheet,) = _chosen_worksheets(book, source.name, [], own)
        grids[title] = book.grids[worksheet]
    notes = [f"Read {members[title]} from {source.name}." for title in chosen]
    return Book(grids, "file" if len(chosen) > 1 else "", notes)


def _names_of(member: str) -> tuple[str, str, str]:
    return member, PurePosixPath(member).name, PurePosixPath(member).stem


def _chosen_worksheets(book: Book, name: str, asked: list[str], choices: Choices) -> list[str]:
    def detect_one() -> str:
        first, *others = _likely_worksheets(book, choices)
        if others:
            raise _refusal_of_several(name, book.kind, [first, *others])
        return first

    if not asked and len(book.grids) == 1:
        return list(book.grids)
    if not asked:
        asked = [choices.decisions.decide("table", detect_one)]
    elif asked == [ALL] and ALL not in map(str.casefold, book.grids):
        asked = choices.decisions.decide("all_tables", lambda: _likely_worksheets(book, choices))
    return _titles_named(asked, {title: title for title in book.grids}, name, book.kind)


def _likely_worksheets(book: Book, choices: Choices) -> list[str]:
    """Those with a header that the caller knows, or else all that have rows."""
    cells, columns = ranges_to_cut(choices.options)[0], {}
    for title, grid in book.grids.items():
        try:
            grid = grid.turned(title) if choices.options.get("transpose") else grid
            table = cut_table(grid, cells, Part(title), choices._replace(decisions=Decisions()))
        except StemmapError:
            continue
        if len(table):
            columns[title] = table.columns
    known = [title for title in columns if choices.is_header and choices.is_header(columns[title])]
    return known or list(columns or book.grids)


def _titles_named(asked: list[str], titles: Mapping[str, str], name: str, kind: str) -> list[str]:
    """`titles` has each under every name that it has. An unknown name is split at its commas."""
    in_any_case = {own.strip().casefold(): title for own, title in reversed(list(titles.items()))}
    chosen = []
    for wanted in asked:
        if title := titles.get(wanted) or in_any_case.get(wanted.strip().casefold()):
            chosen.append(title)
        elif "," in wanted:
            chosen += _titles_named(wanted.split(","), titles, name, kind)
        else:
            present = list(dict.fromkeys(titles.values()))
            cause = f'{name} has no {kind} "{wanted.strip()}", only {quoted(present)}.'
            raise refusal("no-such-table", cause, _fixes_to_read_one(present))
    return list(dict.fromkeys(chosen))


def _refusal_of_several(name: str, kind: str, titles: list[str]) -> StemmapError:
    cause = f"{name} holds the {kind}s {quoted(titles)}. Choose one with {option_name('table')}."
    fixes = {"To read them together": {"table": ALL}} | _fixes_to_read_one(titles)
    return refusal("several-tables", cause, fixes)


def _fixes_to_read_one(titles: list[str]) -> dict[str, dict[str, str]]:
    return {f'For "{title}"': {"table": title} for title in titles[:_MOST_OFFERED]}
