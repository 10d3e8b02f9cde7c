"""Numbered columns, such as dbh1 and dbh2: one for each census, or one for each stem."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from stemmap.base.errors import listing
from stemmap.base.lists import cell_text
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Mask
from stemmap.io.census.layouts import CensusColumns
from stemmap.io.census.ledger import Ledger
from stemmap.io.census.rows import loose_numbers
from stemmap.io.census.status import DEATH
from stemmap.io.headers import header_key
from stemmap.io.table import Table
from stemmap.io.words import CENSUS_HEADERS, LIKELY_STATUS

_FAMILIES = {
    "dbh": CENSUS_HEADERS["dbh"].replace(" ", "|") + r"|d|(?:x|y|year|)(?=(?:19|20)\d\d$)",
    "girth": CENSUS_HEADERS["girth"],
    "status": CENSUS_HEADERS["status"].replace(" ", "|") + f"|{LIKELY_STATUS}",
}
_WHEN = "(?:census|censo|survey|visit|year|yr|c|t|y)?"
_UNIT = "(?:mm|cm|in|inch|inches|m)?"
_LEAST_GROWING, _LEAST_IN_BOTH = 0.75, 1 / 3
# So many trees of one plot do not all die between two censuses.
_FEWEST_MISSED = 20

Family = dict[int, str]


def select_census_columns(
    table: Table, kept: Mask, layout: CensusColumns, census: int | str | None, ledger: Ledger
) -> CensusColumns:
    """The layout with one census's columns. If there are several, "numbered" has them all."""

    def detect() -> dict[str, list[str]]:
        columns = _detect_columns(table, kept, layout, census, ledger).columns
        return {role: [*own] for role, own in columns.items() if own != layout.columns.get(role)}

    changed = ledger.decide("numbered", detect)
    named = {
        role: [c if c in table.cells else table.column(c) for c in own]
        for role, own in changed.items()
    }
    return layout.using(**{role: tuple(own) for role, own in named.items()})


def year_of(layout: CensusColumns, census: int | str | None) -> int | None:
    """Of the census that is read, if the option or a header gives it."""
    headers = [c for c in layout.sizes if c in layout.columns.get("numbered", ())]
    found = re.search(r"(?<!\d)(?:18|19|20)\d\d(?!\d)", " ".join([str(census), *headers]))
    return int(found[0]) if found else None


def _detect_columns(
    table: Table, kept: Mask, layout: CensusColumns, census: int | str | None, ledger: Ledger
) -> CensusColumns:
    families = {role: _numbered_columns(table, layout, role, ledger) for role in _FAMILIES}
    role = _role_of_sizes(families, layout)
    sizes, statuses = families[role], families["status"]
    members = {column: number for own in (statuses, sizes) for number, column in own.items()}
    named = [c for r in ("status", role) if r in layout.chosen for c in layout.columns[r]]
    is_asked = census is not None and not layout.columns["census"]
    is_wide = len(statuses) > 1 or _sizes_are_of_censuses(table, sizes, is_asked)
    if "census" in layout.chosen or not is_wide or set(named) - set(members):
        return _without_censuses(table, layout, role, families, ledger)

    numbers, number = _censuses_and_chosen(table, kept, members, named, census)
    layout = _with_census(layout, families, role, number, number == numbers[-1], ledger)
    read = listing([*layout.sizes, *layout.columns["status"]])
    ledger.notes.append(
        f"Used census {number} of {listing(numbers)}, from {read}. "
        f"{option_name('census')} chooses another."
    )
    return layout.using(numbered=tuple(members))


def _role_of_sizes(families: dict[str, dict[int, str]], layout: CensusColumns) -> str:
    has_diameters = families["dbh"] or layout.columns["dbh"]
    return "girth" if families["girth"] and not has_diameters else "dbh"


def _sizes_are_of_censuses(table: Table, sizes: dict[int, str], is_asked: bool) -> bool:
    """Whether numbered columns of sizes stand for censuses, and not for stems."""
    return len(sizes) > 1 and (is_asked or min(sizes) > 1800 or _sizes_grow(table, sizes))


def _censuses_and_chosen(
    table: Table, kept: Mask, members: dict[str, int], named: list[str], census: int | str | None
) -> tuple[list[int], int]:
    """The censuses' numbers in order of time, and the one to read."""
    numbers = sorted(set(members.values()), key=lambda n: _year_order(n, members.values()))
    if census is not None:
        return numbers, _number_asked(table, numbers, cell_text(census).strip())
    # The plot that is kept may have missed the last census of the others.
    made = {members[c] for c in members if kept.all() or _has_entries(table, c)[kept].any()}
    numbers = numbers[: max(map(numbers.index, made), default=len(numbers)) + 1]
    return numbers, members[named[0]] if named else numbers[-1]


def _has_entries(table: Table, column: str) -> Mask:
    return ~table.missing(column) & (loose_numbers(table, column) != 0)


def _number_asked(table: Table, numbers: list[int], asked: str) -> int:
    for number in numbers:
        if asked.isdigit() and int(asked) in (number, number + 1900, number + 2000):
            return number
    cause = f"{table.name} has columns for the censuses {listing(numbers)}, not for {asked}."
    raise refusal("census", cause, {f"For {own}": {"census": own} for own in numbers[-2:]})


def _with_census(
    layout: CensusColumns,
    families: dict[str, Family],
    role: str,
    number: int,
    is_latest: bool,
    ledger: Ledger,
) -> CensusColumns:
    sizes, statuses = families[role], families["status"]
    own: dict[str, tuple[str, ...]] = {
        r: (families[r][number],) if number in families[r] else () for r in (role, "status")
    }
    # A status with no number tells who is alive now.
    now = () if statuses else layout.columns["status"]
    if now and is_latest:
        own["status"] = now
    elif now:
        ledger.notes.append(f'"{now[0]}" was taken to describe the latest census, and not used.')
    if not sizes:
        del own[role]
    return layout.using(**{r: own[r] for r in own.keys() - layout.chosen}, census=(), outdated=now)


def present(table: Table, layout: CensusColumns, ledger: Ledger) -> Mask:
    """The rows with a size in this census, or with a status of its own to say more."""
    own = layout.columns["numbered"]
    sizes, statuses = (
        [c for c in cs if c in own] for cs in (layout.sizes, layout.columns["status"])
    )
    if not sizes:
        stated = np.any([~table.missing(column) for column in statuses], axis=0)
        # With nothing else to go by, only a tree with a status in another census was absent.
        return stated | np.all([table.missing(column) for column in own], axis=0)
    worded = table.text(sizes[0]).str.fullmatch(f"{DEATH}|d|m|x", case=False).to_numpy(bool)
    found = np.zeros(len(table), bool)
    hint = "An empty cell, or 0, is a tree that is dead or not yet recruited."
    found[~worded] = table.select(~worded).numbers(sizes[0], hint=hint) > 0
    _warn_of_plots_not_visited(table, layout, found, sizes[0], ledger)
    if statuses:
        return found | ~table.missing(statuses[0])
    ledger.notes.append(f'Trees with 0 or nothing under "{sizes[0]}" count as dead or absent.')
    before = [c for c in own if c != sizes[0] and _number_in_header(c, "dbh") is not None]
    most = max([(loose_numbers(table, column) > 0).sum() for column in before], default=0)
    if found.sum() < most / 2:
        ledger.warn(
            "census-unfinished",
            f'"{sizes[0]}" has {found.sum():,} trees, and another census {most:,}. If it is '
            f"unfinished, choose another with {option_name('census')}.",
        )
    return found


def _warn_of_plots_not_visited(
    table: Table, layout: CensusColumns, found: Mask, column: str, ledger: Ledger
) -> None:
    for plots in layout.columns["plot"]:
        groups = pd.Series(found, table.cells.index).groupby(table.text(plots))
        if len(missed := groups.size().index[~groups.any() & (groups.size() >= _FEWEST_MISSED)]):
            message = f'No tree of {plots} {listing(missed)} has "{column}", so all count as dead.'
            ways = {"If that part was not censused": {"skip": {plots: list(missed)}}}
            ledger.warn("census-unfinished", message, ways, column=column)
            return


def _number_in_header(column: str, role: str) -> int | None:
    if re.fullmatch(CENSUS_HEADERS[role].replace(" ", "|"), key := header_key(column)):
        return None
    word = f"(?:{_FAMILIES[role]})"
    found = re.fullmatch(rf"{word}{_UNIT}{_WHEN}(\d{{1,4}})|{_WHEN}(\d{{1,4}}){word}", key)
    return int(found[1] or found[2]) if found else None


def _numbered_columns(table: Table, layout: CensusColumns, role: str, ledger: Ledger) -> Family:
    """The largest set of columns that differ only in their number. Empty ones are yet to come."""
    alike: dict[str, Family] = defaultdict(dict)
    for column in table.columns:
        if (number := _number_in_header(column, role)) is not None and not table.missing(
            column
        ).all():
            alike[re.sub(r"\d+", "", header_key(column))][number] = column
    family = max(alike.values(), key=len, default={})
    if family and (plain := layout.first(role)) and plain not in family.values():
        # dbh and dbh2 are the first and the second. Beside dbh2010, dbh is the one to use.
        if min(family) == 2 and role != "status":
            return {1: plain} | family
        if len(family) > 1 and role not in layout.chosen:
            ledger.warn(
                "census",
                f'"{plain}" was used, though {listing(family.values())} look like censuses. '
                f"For one of those, give {option_name('column', {role: family[max(family)]})}.",
            )
        return {}
    return dict(sorted(family.items(), key=lambda item: _year_order(item[0], family)))


def _year_order(number: int, among: Iterable[int]) -> int:
    """dbh98 comes before dbh03."""
    return number + 100 * (number < 50 and any(50 <= n < 100 for n in among))


def _sizes_by_column(table: Table, family: Family) -> list[Floats]:
    return [np.nan_to_num(loose_numbers(table, column)).clip(0) for column in family.values()]


def _sizes_grow(table: Table, family: Family) -> bool:
    """Second stems are few, and a second calliper reading is as often smaller as larger."""
    pairs = list(pairwise(_sizes_by_column(table, family)))
    earlier, later = np.concatenate(pairs, axis=1)
    both = (earlier > 0) & (later > 0)
    grew, shrank = (both & (later > earlier)).sum(), (both & (later < earlier)).sum()
    return bool(
        both.sum() > _LEAST_IN_BOTH * (earlier > 0).sum()
        and grew > _LEAST_GROWING * (grew + shrank)
    )


def _without_censuses(
    table: Table, layout: CensusColumns, role: str, families: dict[str, Family], ledger: Ledger
) -> CensusColumns:
    if len(families["status"]) == 1 and "status" not in layout.chosen:
        layout = layout.using(status=tuple(families["status"].values()))
    columns = tuple(families[role].values())
    if not columns or {"dbh", "girth"} & layout.chosen:
        return layout
    if len(columns) > 1:
        first, second, *_ = (sizes > 0 for sizes in _sizes_by_column(table, families[role]))
        if (second & ~first).any() or second.sum() > 0.8 * first.sum():
            ledger.warn(
                "census",
                f"{listing(columns)} look neither like censuses nor like stems, so every row "
                "counts. For censuses, choose one with "
                f"{option_name('census', max(families[role]))}; "
                f"for stems, give {option_name('column', {role: '+'.join(columns)})}.",
            )
            return layout
        ledger.notes.append(f"{listing(columns)} were taken as the stems of one tree.")
    return layout.using(**{role: columns})
