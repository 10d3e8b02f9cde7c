"""Which column of a sheet holds what."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from stemmap.base.errors import StemmapError, listing, quoted, suggestion, warn
from stemmap.io.headers import HeaderTest, header_key
from stemmap.io.sheets.vocabulary import (
    DISTANCE_SERIES,
    LOOSE,
    ROLES,
    Series,
    find_series,
    has_role,
    is_whole_set,
    qualifier,
)
from stemmap.io.tables import Table

Chosen = Mapping[str, str | Sequence[str]]
TREE_ROLES = ("species", "dbh", "circumference")
_SEVERAL = ("point", "place", "layer", "distance", *TREE_ROLES)


@dataclass
class Columns:
    """The columns of each role. A wide sheet has a `series` of distances, one for each sector."""

    by_role: dict[str, list[str]]
    declared: set[str]
    series: Series | None = None
    used: dict[str, list[str]] = field(default_factory=dict)

    def __contains__(self, role: str) -> bool:
        return bool(self.by_role.get(role))

    def peek(self, *roles: str) -> list[str]:
        return [column for role in roles for column in self.by_role.get(role, [])]

    def use(self, role: str) -> list[str]:
        """The role's columns, which from now on count as read."""
        if role in self:
            self.used[role] = self.peek(role)
        return self.peek(role)

    def one(self, role: str, table: Table) -> str | None:
        first, *others = self.use(role) or [""]
        if any(not table.text(other).equals(table.text(first)) for other in others):
            raise StemmapError(
                f"{table.name} has several columns that could be the {role}: "
                f"{quoted(self.peek(role))}. Choose one with --column {role}=NAME."
            )
        return first or None

    def required(self, role: str, table: Table) -> str:
        column = self.one(role, table)
        if column is None:
            wide = " or, for a wide sheet, one for each sector" if role == "distance" else ""
            raise StemmapError(
                f"{table.name} has no {role} column. Its columns are {quoted(table.columns)}. "
                f"Name one with --column {role}=NAME{wide}."
            )
        return column


def header_test(chosen: Chosen) -> HeaderTest:
    named = {
        header_key(part)
        for names in chosen.values()
        for name in ([names] if isinstance(names, str) else names)
        for part in (name, *name.split(","))
    } - {""}

    def is_header(cells: Sequence[str]) -> bool:
        words = [cell for cell in cells if re.search(r"[^\W\d]", cell)]
        if any(header_key(cell) in named or has_role(cell, "distance") for cell in words):
            return True
        return any(has_role(cell, "point") for cell in words) or (
            len(words) > 1 and find_series(words, DISTANCE_SERIES) is not None
        )

    return is_header


def find_columns(table: Table, chosen: Chosen) -> Columns:
    by_role = {role: _named(table, role, names) for role, names in chosen.items()}
    taken = {column for names in by_role.values() for column in names}
    free = [column for column in table.columns if column not in taken]
    for role in ROLES:
        if role not in by_role or (role == "place" and by_role[role]):
            found = [column for column in free if has_role(column, role)]
            by_role[role] = by_role.get(role, []) + found
    if {"dbh", "circumference"} & set(chosen):
        by_role |= {role: [] for role in ("dbh", "circumference") if role not in chosen}
    columns = Columns(by_role, set(chosen))
    _drop_false_friends(table, columns)
    _find_point(columns, free)
    _find_distances(table, columns, free)
    for roles in (("species",), ("dbh", "circumference")):
        if columns.declared.isdisjoint(roles):
            _match_to_distances(table, columns, free, roles)
    return columns


def _named(table: Table, role: str, names: str | Sequence[str]) -> list[str]:
    if role not in ROLES:
        raise StemmapError(
            f'There is no role "{role}" for a column.{suggestion(role, ROLES)} '
            f"The roles are {listing(ROLES, len(ROLES))}."
        )
    if isinstance(names, str):
        names = [names] if names in table.columns else [n for n in names.split(",") if n.strip()]
    if len(names) > 1 and role not in _SEVERAL:
        raise StemmapError(f"The {role} is one column, not {quoted(names)}.")
    return [table.column(name) for name in names]


def _drop_false_friends(table: Table, columns: Columns) -> None:
    """An order or a rank can be a taxon's, an origin native or planted, a unit a piece of land."""
    expected = {
        "order": r"\d+(?:[.,]0+)?",
        "rank": r"\d+(?:[.,]0+)?",
        "origin": "(?i)point|tree",
        "unit": "(?i)[cdkm]?m|in|ft|yds?|feet|foot|inch(?:es)?|yards?|paces?|\\w*met(?:er|re)s?",
    }
    for role in set(expected) - columns.declared:
        columns.by_role[role] = [
            column
            for column in columns.peek(role)
            if table.text(column).str.fullmatch(expected[role]).any()
        ]
    if "order" in columns and "rank" not in columns and "order" not in columns.declared:
        orders = table.text(columns.peek("order")[0])
        if orders[orders.str.fullmatch(expected["order"])].nunique() > 1:
            columns.by_role |= {"rank": columns.peek("order"), "order": []}
    if "species" not in columns.declared:
        columns.by_role["species"] = sorted(
            columns.peek("species"), key=lambda column: header_key(column) != "species"
        )[:1]


def _find_point(columns: Columns, free: list[str]) -> None:
    if "point" in columns or "point" in columns.declared:
        return
    stations = [column for column in columns.peek("place") if "station" in header_key(column)]
    loose = [column for column in free if has_role(column, "point", LOOSE)]
    samples = [column for column in loose if "sample" in header_key(column)]
    # A bare "id" may number the rows, so it names points only where a row is a point.
    one_row_each = "sector" not in columns and "rank" not in columns
    columns.by_role["point"] = stations or samples or (loose[:1] if one_row_each else [])
    columns.by_role["place"] = [c for c in columns.peek("place") if c not in stations]


def _find_distances(table: Table, columns: Columns, free: list[str]) -> None:
    if "distance" in columns.declared:
        named = columns.peek("distance")
        if len(named) > 1:
            labelled = {str(number): column for number, column in enumerate(named, 1)}
            columns.series = find_series(named, DISTANCE_SERIES)
            if columns.series is None or list(columns.series.columns.values()) != named:
                columns.series = Series("distance", labelled)
    else:
        series = _series(table, columns, free)
        if series is not None and _is_wide(table, columns, series):
            _check_series(table, series)
            columns.series = series
            columns.by_role["distance"] = list(series.columns.values())
        elif "distance" not in columns:
            columns.by_role["distance"] = [c for c in free if has_role(c, "distance", LOOSE)]
        else:
            _drop_tape_distance(table, columns)
    if columns.series is not None:
        for role in set(TREE_ROLES) - columns.declared:
            beside = find_series(free, [role])
            if beside is not None and set(beside.columns) == set(columns.series.columns):
                columns.by_role[role] = [beside.columns[label] for label in columns.series.columns]


def _match_to_distances(
    table: Table, columns: Columns, free: list[str], roles: tuple[str, ...]
) -> None:
    """Where trees and saplings stand side by side, each distance keeps to its own kind."""
    distances = columns.peek("distance")
    own = [qualifier(column, "distance") or frozenset() for column in distances]
    rivals = {qualifier(column, "distance") for column in free} - {None, *own}
    foreign = []
    for role in roles:
        matches = [[c for c in free if qualifier(c, role) == words] for words in own]
        if own and all(own) and all(matches):
            found = [c for each in matches for c in (each[:1] if role == "species" else each)]
            columns.by_role |= {other: [] for other in roles} | {role: found}
            return
        foreign += [c for c in columns.peek(role) if own and qualifier(c, role) in rivals]
        columns.by_role[role] = [c for c in columns.peek(role) if c not in foreign]
    if foreign and not columns.peek(*roles):
        warn(
            f"{table.name}: left out {quoted(foreign)}, which seems to go with another distance "
            f"than {quoted(distances)}. To use it, add --column {roles[0]}=NAME."
        )


def _series(table: Table, columns: Columns, free: list[str]) -> Series | None:
    """Columns for the sectors of a point or, if rows are sectors, for the trees of a sector."""
    if "sector" in columns:
        return None if "distance" in columns else find_series(free, ["distance", "rank"])
    series = find_series(free, DISTANCE_SERIES)
    numbers_only = series is not None and all(map(str.isdigit, series.columns.values()))
    # In a file without a header, the first point may happen to read 1, 2, 3, 4.
    return None if numbers_only and "point" not in columns and table.sha256 else series


def _is_wide(table: Table, columns: Columns, series: Series) -> bool:
    if "distance" not in columns or series.names_sectors:
        return True
    raise StemmapError(
        f"{table.name}: the distances to trees could be in {quoted(columns.peek('distance'))} or "
        f"in {quoted(list(series.columns.values()))}. Say which with --column distance=NAMES."
    )


def _check_series(table: Table, series: Series) -> None:
    if not is_whole_set(set(series.columns)):
        raise StemmapError(
            f"{table.name}: the columns {quoted(list(series.columns.values()))} are not a whole "
            "set of sectors: one is missing or repeated. Mend the headers, or list the columns "
            "with --column distance=NAMES."
        )


def _drop_tape_distance(table: Table, columns: Columns) -> None:
    """Of two distances, one that is the same for all of a point's trees is along the tape."""
    candidates, names = columns.peek("distance"), columns.peek("place", "point")
    if len(candidates) < 2 or "point" not in columns:
        return
    points = [table.text(name).mask(table.text(name) == "").ffill() for name in names]
    varying = [
        column
        for column in candidates
        if (table.text(column).mask(table.missing(column)).groupby(points).nunique() > 1).any()
    ]
    columns.by_role["distance"] = varying or candidates
