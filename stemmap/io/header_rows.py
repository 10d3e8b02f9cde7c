"""Which rows of a grid are its header, and the column names that they give together."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name
from stemmap.io.headers import HeaderTest, find_header, parse_header, unit_spelled, units_in_row

_MOST_ROWS = 20
Rows = Sequence[Sequence[str]]


def header_rows_in(given: object) -> range:
    """From 3 or "1-3". With 0, no row of the file is a header."""
    match = re.fullmatch(r"\s*(\d{1,9})\s*(?:[-:]\s*(\d{1,9})\s*)?", str(given))
    rows = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
    if not 0 < len(rows) <= _MOST_ROWS:
        raise StemmapError(
            f"{option_name('header_rows')} is a row such as 3, a run such as 1-3, or 0, "
            f'not "{given}".'
        )
    return rows


def detect_header(rows: Rows, is_header: HeaderTest | None) -> tuple[int, int, str]:
    """The positions of its first and last row, and how they are joined."""
    last, _ = find_header(rows, is_header)
    join = _join_with(rows[last - 1], rows[last], is_header) if last and is_header else ""
    first = last - 1 if join else last
    if has_units_row(rows[last + 1 : last + 3]):
        return first, last + 1, join or "units"
    return first, last, join


def has_units_row(top: Rows) -> bool:
    if len(top) < 2:
        return False
    pairs = list(zip_longest(*top, fillvalue=""))
    return bool(units_in_row([cell.strip() for cell, _ in pairs], [c.strip() for _, c in pairs]))


def _join_with(above: Sequence[str], names: Sequence[str], is_header: HeaderTest) -> str:
    times = Counter(filter(None, map(str.strip, names)))
    for name, heading in zip(names, _fill_merged_cells(above, len(names)), strict=True):
        if times[name.strip()] > 1 and is_header([heading]):
            return "repeats"
    return "gaps" if is_header([cell.strip() for cell in above]) else ""


def _fill_merged_cells(row: Sequence[str], width: int) -> list[str]:
    """A merged cell has its text in its first column only."""
    spread = [""]
    for cell in [*row, *[""] * width][:width]:
        spread.append(cell.strip() or spread[-1])
    return spread[1:]


def names_in(rows: Rows, join: str) -> list[str]:
    """The column names.

    Of two rows, the upper fills the "gaps" of the lower, or also tells its "repeats" apart. A
    further row holds "units". With "all", any number of rows are read downwards.

    >>> names_in([["Point", "Q1", "", "Q2", ""], ["", "d", "dbh", "d", "dbh"]], "repeats")
    ['Point', 'd Q1', 'dbh Q1', 'd Q2', 'dbh Q2']
    >>> names_in([["Tree", "", "Dist."], ["species", "GBH", "to tree"], ["", "(cm)", "m"]], "all")
    ['species', 'GBH (cm)', 'Dist. to tree m']
    """
    width = max(map(len, rows))
    rows = [[cell.strip() for cell in row] + [""] * (width - len(row)) for row in rows]
    if len(rows) == 1:
        return list(rows[0])
    if join == "all":
        return _read_downwards(rows)
    names, rest = list(rows[0]), rows[1:]
    if join != "units":
        names, rest = _with_upper_row(rows[0], rows[1], join == "repeats"), rows[2:]
    for position, unit in enumerate(map(unit_spelled, rest[0] if rest else [])):
        if unit and unit != parse_header(names[position]).unit:
            names[position] = f"{names[position] or f'column {position + 1}'} ({unit})"
    return names


def _with_upper_row(above: Sequence[str], names: Sequence[str], spans: bool) -> list[str]:
    times = Counter(filter(None, names))
    return [
        f"{name} {heading}" if spans and times[name] > 1 else name or top
        for name, top, heading in zip(
            names, above, _fill_merged_cells(above, len(names)), strict=True
        )
    ]


def _read_downwards(rows: Rows) -> list[str]:
    """Column names from several rows. A shared heading is added only to ambiguous names."""
    width, names, headings = len(rows[0]), [], []
    spread = [_fill_merged_cells(row, width) for row in rows]
    for column in range(width):
        own, shared = [], []
        for depth, row in enumerate(rows):
            if _is_shared_heading(rows, depth, column):
                shared.append(spread[depth][column])
            else:
                own.append(row[column])
        names.append(" ".join(filter(None, own)))
        headings.append(" ".join(filter(None, shared)))
    times = Counter(names)
    return [
        f"{heading} {name}".strip() if times[name] > 1 or _is_only_a_unit(name) else name
        for name, heading in zip(names, headings, strict=True)
    ]


def _is_shared_heading(rows: Rows, depth: int, column: int) -> bool:
    """Whether a cell of the header is part of a merged one, with names under it."""
    cell = rows[depth][column]
    has_more = any(lower[column] for lower in rows[depth + 1 :])
    beside = [lower[column + 1] for lower in rows[depth:] if column + 1 < len(rows[0])]
    is_merged = not cell or (any(beside) and not beside[0])
    is_own_row = any(upper[column] for upper in rows[:depth]) and not cell
    return has_more and is_merged and not is_own_row


def _is_only_a_unit(name: str) -> bool:
    return name.startswith(("(", "[")) or unit_spelled(name) is not None
