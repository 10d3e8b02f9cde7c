"""Numbered columns, such as dbh1 and dbh2: one for each census, or one for each stem."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from stemmap.base.errors import StemmapError, listing
from stemmap.base.spelling import spelled
from stemmap.base.types import Floats, Mask
from stemmap.io.census.layouts import Layout
from stemmap.io.census.ledger import Ledger
from stemmap.io.census.rows import loose_numbers
from stemmap.io.census.status import DEATH
from stemmap.io.census.vocabulary import LIKELY_STATUS, NAMES
from stemmap.io.headers import header_key
from stemmap.io.tables import Table
from stemmap.io.workbooks import cell_text

_FAMILIES = {
    "dbh": NAMES["dbh"].replace(" ", "|") + r"|d|(?:x|y|year|)(?=(?:19|20)\d\d$)",
    "girth": NAMES["girth"],
    "status": NAMES["status"].replace(" ", "|") + f"|{LIKELY_STATUS}",
}
_WHEN = "(?:census|censo|survey|visit|year|yr|c|t|y)?"
_UNIT = "(?:mm|cm|in|inch|inches|m)?"
_LEAST_GROWING, _LEAST_IN_BOTH = 0.75, 1 / 3

Family = dict[int, str]


def one_of_each(
    table: Table, layout: Layout, census: int | str | None, ledger: Ledger
) -> tuple[Layout, bool]:
    """The layout with one census's columns, and whether the table has columns for several."""
    families = {role: _family(table, layout, role, ledger) for role in _FAMILIES}
    role = (
        "girth" if families["girth"] and not (families["dbh"] or layout.columns["dbh"]) else "dbh"
    )
    sizes, statuses = families[role], families["status"]
    members = {column: number for own in (statuses, sizes) for number, column in own.items()}
    named = [c for r in ("status", role) if r in layout.chosen for c in layout.columns[r]]
    is_asked = census is not None and not layout.columns["census"]
    is_wide = len(statuses) > 1 or (
        len(sizes) > 1 and (is_asked or min(sizes) > 1800 or _grow(table, sizes))
    )
    if "census" in layout.chosen or not is_wide or not set(named) <= set(members):
        return _without_censuses(table, layout, role, families, ledger), False

    numbers = sorted(set(members.values()), key=lambda n: _time(n, members.values()))
    number = members[named[0]] if named else numbers[-1]
    if census is not None:
        asked = cell_text(census).strip()
        fitting = [n for n in numbers if asked.isdigit() and int(asked) in (n, n + 1900, n + 2000)]
        if not fitting:
            raise StemmapError(
                f"{table.name} has columns for the censuses {listing(numbers)}, not for {asked}.",
                *({"census": own} for own in numbers[-2:]),
            )
        number = fitting[0]
    own: dict[str, tuple[str, ...]] = {
        r: (families[r][number],) if number in families[r] else () for r in (role, "status")
    }
    # A status with no number tells who is alive now.
    now = () if statuses else layout.columns["status"]
    if now and number == numbers[-1]:
        own["status"] = now
    elif now:
        ledger.notes.append(f'"{now[0]}" was taken to describe the latest census, and not used.')
    if not sizes:
        del own[role]
    layout = layout.using(**{r: own[r] for r in own.keys() - layout.chosen}, census=())
    read = listing([*layout.sizes, *layout.columns["status"]])
    ledger.notes.append(
        f"Used census {number} of {listing(numbers)}, from {read}. "
        f"{spelled('census')} chooses another."
    )
    return layout.using(numbered=tuple(members), outdated=now), True


def present(table: Table, layout: Layout, ledger: Ledger) -> Mask:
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
    hint = "Leave the cell empty, or 0, for a tree that is dead or not yet recruited."
    found[~worded] = table.select(~worded).numbers(sizes[0], hint=hint) > 0
    if statuses:
        return found | ~table.missing(statuses[0])
    ledger.notes.append(f'Trees with 0 or nothing under "{sizes[0]}" count as dead or absent.')
    before = [c for c in own if c != sizes[0] and _number(c, "dbh") is not None]
    most = max([(loose_numbers(table, column) > 0).sum() for column in before], default=0)
    if found.sum() < most / 2:
        ledger.warnings.append(
            f'"{sizes[0]}" has {found.sum():,} trees, and another census {most:,}. If it is '
            f"unfinished, choose another with {spelled('census')}."
        )
    return found


def _number(column: str, role: str) -> int | None:
    if re.fullmatch(NAMES[role].replace(" ", "|"), key := header_key(column)):
        return None
    word = f"(?:{_FAMILIES[role]})"
    found = re.fullmatch(rf"{word}{_UNIT}{_WHEN}(\d{{1,4}})|{_WHEN}(\d{{1,4}}){word}", key)
    return int(found[1] or found[2]) if found else None


def _family(table: Table, layout: Layout, role: str, ledger: Ledger) -> Family:
    """The largest set of columns that differ only in their number. Empty ones are yet to come."""
    alike: dict[str, Family] = defaultdict(dict)
    for column in table.columns:
        if (number := _number(column, role)) is not None and not table.missing(column).all():
            alike[re.sub(r"\d+", "", header_key(column))][number] = column
    family = max(alike.values(), key=len, default={})
    if family and (plain := layout.first(role)) and plain not in family.values():
        # dbh and dbh2 are the first and the second. Beside dbh2010, dbh is the one to use.
        if min(family) == 2 and role != "status":
            return {1: plain} | family
        if len(family) > 1 and role not in layout.chosen:
            ledger.warnings.append(
                f'"{plain}" was used, though {listing(family.values())} look like censuses. '
                f"For one of those, give {spelled('column', {role: family[max(family)]})}."
            )
        return {}
    return dict(sorted(family.items(), key=lambda item: _time(item[0], family)))


def _time(number: int, among: Iterable[int]) -> int:
    """dbh98 comes before dbh03."""
    return number + 100 * (number < 50 and any(50 <= n < 100 for n in among))


def _sizes(table: Table, family: Family) -> list[Floats]:
    return [np.nan_to_num(loose_numbers(table, column)).clip(0) for column in family.values()]


def _grow(table: Table, family: Family) -> bool:
    """Second stems are few, and a second calliper reading is as often smaller as larger."""
    pairs = list(pairwise(_sizes(table, family)))
    earlier, later = np.concatenate(pairs, axis=1)
    both = (earlier > 0) & (later > 0)
    grew, shrank = (both & (later > earlier)).sum(), (both & (later < earlier)).sum()
    return bool(
        both.sum() > _LEAST_IN_BOTH * (earlier > 0).sum()
        and grew > _LEAST_GROWING * (grew + shrank)
    )


def _without_censuses(
    table: Table, layout: Layout, role: str, families: dict[str, Family], ledger: Ledger
) -> Layout:
    if len(families["status"]) == 1 and "status" not in layout.chosen:
        layout = layout.using(status=tuple(families["status"].values()))
    columns = tuple(families[role].values())
    if not columns or {"dbh", "girth"} & layout.chosen:
        return layout
    if len(columns) > 1:
        first, second, *_ = (sizes > 0 for sizes in _sizes(table, families[role]))
        if (second & ~first).any() or second.sum() > 0.8 * first.sum():
            ledger.warnings.append(
                f"{listing(columns)} look neither like censuses nor like stems, so every row "
                f"counts. For censuses, choose one with {spelled('census', max(families[role]))}; "
                f"for stems, give {spelled('column', {role: '+'.join(columns)})}."
            )
            return layout
        ledger.notes.append(f"{listing(columns)} were taken as the stems of one tree.")
    return layout.using(**{role: columns})
