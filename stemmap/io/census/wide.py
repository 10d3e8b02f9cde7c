"""Numbered columns, such as dbh1 and dbh2: one for each census, or one for each stem.

Those of censuses get the role "numbered", and a status that is not theirs "outdated".
"""

import re
from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise

import numpy as np
import pandas as pd

from stemmap.base.errors import listing
from stemmap.base.lists import cell_text
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Mask
from stemmap.io.census.draft import Census
from stemmap.io.census.status import DEATH
from stemmap.io.edits import having
from stemmap.io.headers import header_key, is_called
from stemmap.io.roles import Roles
from stemmap.io.words import CENSUS_HEADERS, LIKELY_STATUS

_FAMILIES = {
    "dbh": CENSUS_HEADERS["dbh"].replace(" ", "|") + r"|d|(?:x|y|year|)(?=(?:19|20)\d\d$)",
    "girth": CENSUS_HEADERS["girth"].replace(" ", "|"),
    "status": CENSUS_HEADERS["status"].replace(" ", "|") + f"|{LIKELY_STATUS}",
}
_WHEN = "(?:census|censo|survey|visit|year|yr|c|t|y)?"
_UNIT = "(?:mm|cm|in|inch|inches|m)?"
_LEAST_GROWING, _LEAST_IN_BOTH = 0.75, 1 / 3
# So many trees of one plot do not all die between two censuses.
_FEWEST_MISSED = 20

# Columns under the numbers in their headers.
Family = dict[int, str]


def select_census_columns(census: Census) -> None:
    def detect() -> Roles:
        found = _detect_columns(census)
        return {role: own for role, own in found.items() if own != census.roles.get(role)}

    for role, own in census.decide("numbered", detect).items():
        census.roles[role] = census.in_table(own)


def _detect_columns(census: Census) -> Roles:
    diameters, girths, statuses = (_numbered_columns(census, role) for role in _FAMILIES)
    are_girths = girths and not diameters and "dbh" not in census
    role, sizes = ("girth", girths) if are_girths else ("dbh", diameters)
    members = {column: number for own in (statuses, sizes) for number, column in own.items()}
    named = census.columns(*filter(census.declares, ("status", role)))
    are_censuses = len(statuses) > 1 or _sizes_are_of_censuses(census, sizes)
    if census.declares("census") or not are_censuses or set(named) - set(members):
        found = _sizes_of_stems(census, role, sizes)
        if len(statuses) == 1 and not census.declares("status"):
            found["status"] = list(statuses.values())
        return found

    numbers, number = _censuses_and_chosen(census, members, named)
    found = _columns_of_census(census, role, sizes, statuses, number, number == numbers[-1])
    roles = census.roles | found
    read = listing([*(roles["dbh"] or roles["girth"]), *roles["status"]])
    census.notes.append(
        f"Used census {number} of {listing(numbers)}, from {read}. "
        f"{option_name('census')} chooses another."
    )
    return found | {"numbered": list(members)}


def _number_in_header(column: str, role: str) -> int | None:
    if is_called(column, CENSUS_HEADERS[role]):
        return None
    word, key = f"(?:{_FAMILIES[role]})", header_key(column)
    found = re.fullmatch(rf"{word}{_UNIT}{_WHEN}(\d{{1,4}})|{_WHEN}(\d{{1,4}}){word}", key)
    return int(found[1] or found[2]) if found else None


def _numbered_columns(census: Census, role: str) -> Family:
    """The largest set of columns that differ only in their number. Empty ones are yet to come."""
    alike: dict[str, Family] = defaultdict(dict)
    for column in census.table.columns:
        number = _number_in_header(column, role)
        if number is not None and not census.table.missing(column).all():
            alike[re.sub(r"\d+", "", header_key(column))][number] = column
    family, plain = max(alike.values(), key=len, default={}), census.columns(role)
    if not family or not plain or plain[0] in family.values():
        return {number: family[number] for number in _in_order_of_time(family)}
    # dbh and dbh2 are the first and the second. Beside dbh2010, dbh is the one to use.
    if min(family) == 2 and role != "status":
        return {1: plain[0]} | family
    if len(family) > 1 and not census.declares(role):
        census.warn(
            "census",
            f'"{plain[0]}" was used, though {listing(family.values())} look like censuses. '
            f"For one of those, give {option_name('column', {role: family[max(family)]})}.",
        )
    return {}


def _in_order_of_time(numbers: Collection[int]) -> list[int]:
    """dbh98 comes before dbh03."""
    spans_2000 = any(50 <= number < 100 for number in numbers)
    return sorted(set(numbers), key=lambda n: n + 100 if n < 50 and spans_2000 else n)


def _sizes_by_column(census: Census, family: Family) -> list[Floats]:
    return [np.nan_to_num(census.loose_numbers(column)).clip(0) for column in family.values()]


def _sizes_are_of_censuses(census: Census, sizes: Family) -> bool:
    if len(sizes) < 2:
        return False
    if min(sizes) > 1800 or ("census" in census.options and "census" not in census):
        return True
    # Second stems are few, and a second calliper reading is as often smaller as larger.
    earlier, later = np.concatenate(list(pairwise(_sizes_by_column(census, sizes))), axis=1)
    both = (earlier > 0) & (later > 0)
    grew, shrank = (both & (later > earlier)).sum(), (both & (later < earlier)).sum()
    are_many = both.sum() > _LEAST_IN_BOTH * (earlier > 0).sum()
    return bool(are_many and grew > _LEAST_GROWING * (grew + shrank))


def _sizes_of_stems(census: Census, role: str, sizes: Family) -> Roles:
    columns = list(sizes.values())
    if not columns or census.declares("dbh", "girth"):
        return {}
    if len(columns) > 1:
        first, second, *_ = (own > 0 for own in _sizes_by_column(census, sizes))
        if (second & ~first).any() or second.sum() > 0.8 * first.sum():
            census.warn(
                "census",
                f"{listing(columns)} look neither like censuses nor like stems, so every row "
                f"counts. For censuses, choose one with {option_name('census', max(sizes))}; "
                f"for stems, give {option_name('column', {role: '+'.join(columns)})}.",
            )
            return {}
        census.notes.append(f"{listing(columns)} were taken as the stems of one tree.")
    return {role: columns}


def _censuses_and_chosen(
    census: Census, members: dict[str, int], named: list[str]
) -> tuple[list[int], int]:
    """The censuses' numbers in order of time, and the one to read."""
    numbers = _in_order_of_time(members.values())
    if "census" in census.options:
        asked = cell_text(census.options["census"]).strip()
        for number in numbers:
            if asked.isdigit() and int(asked) in (number, number + 1900, number + 2000):
                return numbers, number
        cause = f"it has columns for the censuses {listing(numbers)}, not for {asked}."
        raise census.refusal("census", cause, {f"For {n}": {"census": n} for n in numbers[-2:]})
    # The plot that is kept may have missed the last census of the others.
    kept = np.ones(len(census), bool)
    for column in census.keep.keys() & {*census.columns("plot"), *census.without_role()}:
        kept &= having(census.table.text(column), census.keep[column])
    made = {members[c] for c in members if kept.all() or _has_entries(census, c)[kept].any()}
    numbers = numbers[: max(map(numbers.index, made), default=len(numbers)) + 1]
    return numbers, members[named[0]] if named else numbers[-1]


def _has_entries(census: Census, column: str) -> Mask:
    return ~census.table.missing(column) & (census.loose_numbers(column) != 0)


def _columns_of_census(
    census: Census, role: str, sizes: Family, statuses: Family, number: int, is_latest: bool
) -> Roles:
    found = {"status": [statuses[number]] if number in statuses else []}
    if sizes:
        found[role] = [sizes[number]] if number in sizes else []
    # A status with no number tells who is alive now.
    now = [] if statuses else census.columns("status")
    if now and is_latest:
        found["status"] = now
    elif now:
        census.notes.append(f'"{now[0]}" was taken to describe the latest census, and not used.')
    found = {role: own for role, own in found.items() if not census.declares(role)}
    return found | {"census": [], "outdated": now}


def present(census: Census) -> Mask:
    """The rows with a size in this census, or with a status of its own to say more."""
    table, numbered = census.table, census.columns("numbered")
    statuses = [column for column in census.columns("status") if column in numbered]
    size = next((column for column in census.sizes if column in numbered), None)
    if size is None:
        stated = np.any([~table.missing(column) for column in statuses], axis=0)
        # With nothing else to go by, only a tree with a status in another census was absent.
        return stated | np.all([table.missing(column) for column in numbered], axis=0)
    worded = table.text(size).str.fullmatch(f"{DEATH}|d|m|x", case=False).to_numpy(bool)
    found = np.zeros(len(table), bool)
    hint = "An empty cell, or 0, is a tree that is dead or not yet recruited."
    found[~worded] = table.select(~worded).numbers(size, hint=hint) > 0
    _warn_of_plots_not_visited(census, found, size)
    if statuses:
        return found | ~table.missing(statuses[0])
    census.notes.append(f'Trees with 0 or nothing under "{size}" count as dead or absent.')
    others = [c for c in numbered if c != size and _number_in_header(c, "dbh") is not None]
    most = max([(census.loose_numbers(column) > 0).sum() for column in others], default=0)
    if found.sum() < most / 2:
        census.warn(
            "census-unfinished",
            f'"{size}" has {found.sum():,} trees, and another census {most:,}. If it is '
            f"unfinished, choose another with {option_name('census')}.",
        )
    return found


def _warn_of_plots_not_visited(census: Census, found: Mask, column: str) -> None:
    for plots in census.columns("plot"):
        groups = pd.Series(found, census.rows).groupby(census.table.text(plots))
        if len(missed := groups.size().index[~groups.any() & (groups.size() >= _FEWEST_MISSED)]):
            message = f'No tree of {plots} {listing(missed)} has "{column}", so all count as dead.'
            fixes = {"If that part was not censused": {"skip": {plots: list(missed)}}}
            census.warn("census-unfinished", message, fixes, column=column)
            return
