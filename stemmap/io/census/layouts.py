"""Which column of a census holds what."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stemmap.base.errors import StemmapError, listing
from stemmap.base.lists import as_list
from stemmap.base.spelling import option_name
from stemmap.io import words
from stemmap.io.census.draft import Census
from stemmap.io.census.status import status_by_values
from stemmap.io.headers import header_key, is_called
from stemmap.io.roles import UNUSED, Chosen, Roles, columns_called, found_columns, named_columns
from stemmap.io.table import Table
from stemmap.io.words import CENSUS_HEADERS

ROLES = (
    *("x", "y", "species", "dbh", "girth", "status", "tree", "census", "plot"),
    *("quadrat", "local-x", "local-y", "azimuth", "distance", UNUSED),
)
_XY, _LOCAL_XY, _POLAR = ("x", "y"), ("local-x", "local-y"), ("azimuth", "distance")
# The roles for which a user may join several columns, and those whose rivals are all looked at.
_JOINED = ("species", "tree", "status", "quadrat", "dbh", "girth", UNUSED)
_ALL_CHECKED = ("status", "plot", "census")
_ROWS_SAMPLED = 20_000


class KnownLayout(NamedTuple):
    name: str
    headers: set[str]
    dbh_unit: str
    distance_unit: str
    is_reworded: bool = False


# Punctuation counts: Harvard's tree.id goes with centimetres, ForestGEO's treeID with millimetres.
_KNOWN_LAYOUTS = (
    KnownLayout("ForestGEO", {"treeid", "gx", "gy", "dfstatus"}, "mm", "m"),
    KnownLayout("ViewFullTable", {"treeid", "px", "py", "mnemonic"}, "mm", "m"),
    KnownLayout("Harvard Forest", {"tree.id", "stem.id", "gx", "gy"}, "cm", "m"),
    KnownLayout("Tiantong", {"spcn", "gx", "gy"}, "cm", "m"),
    KnownLayout("FIA", {"statuscd", "spcd", "dia", "azimuth", "dist"}, "in", "ft"),
)


def known_layout(table: Table) -> KnownLayout | None:
    """Reworded as tree_id and df_status, Harvard's layout passes for ForestGEO's."""
    names = {name.lower() for name in table.columns}
    for headers in (names, {re.sub(r"[\W_]", "", name) for name in names}):
        for layout in _KNOWN_LAYOUTS:
            if layout.headers <= headers:
                return layout._replace(is_reworded=not layout.headers <= names)
    return None


def could_be_header(cells: Sequence[str], column: Chosen) -> bool:
    keys = set(map(header_key, cells))
    roles = (*_XY, *_LOCAL_XY, *_POLAR)
    if named := [name for role in roles for name in as_list(column.get(role)) if name]:
        return set(map(header_key, named)) <= keys
    if any(_coordinate_pairs(keys)):
        return True
    return all(columns_called(cells, CENSUS_HEADERS[role]) for role in _POLAR)


def find_roles(census: Census) -> None:
    """Each role's columns, as the user says and else as the recipe does."""
    table = census.table
    said = named_columns(table, census.options.get("column", {}), _JOINED)
    if said.get("girth"):
        said.setdefault("dbh", [])
    unused = said.get(UNUSED, [])
    usable = replace(census, table=replace(table, cells=table.cells.drop(columns=unused)))

    known = [*ROLES, *CENSUS_HEADERS]
    found = found_columns(table, census.decisions, known, said, lambda: _detect_roles(usable, said))
    found = {role: [c for c in found.get(role, []) if c not in unused] for role in CENSUS_HEADERS}
    census.roles = usable.roles = found | said
    positions = census.decisions.decide("positions", lambda: _detect_positions(usable))
    if len(positions) != 2:
        raise StemmapError('The recipe\'s "found.positions" has to name two columns.')
    census.roles["positions"] = usable.in_table(positions)
    _check_positions(census)


def roles_to_show(census: Census) -> Roles:
    """The columns under the roles that a user can give."""
    roles = {role: census.columns(role) for role in ROLES if role not in _POLAR}
    first, second = _POLAR if census.is_polar else _XY
    x, y = census.columns("positions")
    return roles | {first: [x], second: [y]}


def _detect_roles(census: Census, said: Roles) -> Roles:
    taken = {column for role, own in said.items() if role != "quadrat" for column in own}
    open_roles = [role for role in CENSUS_HEADERS if role not in said]
    found = {role: _detect_role(census.table, role, taken) for role in open_roles}
    census = replace(census, roles=found | said)
    # Without positions this may not be the header, and a recipe should keep nothing from it.
    census.roles["positions"] = _detect_positions(census)
    if status := status_by_values(census):
        found["status"] = [status]
        if status in found.get("species", []):
            found["species"] = []
    return {role: own for role, own in found.items() if own}


def _detect_role(table: Table, role: str, taken: set[str]) -> list[str]:
    free = [c for c in table.columns if c not in taken or role in ("species", "plot")]
    found = columns_called(free, CENSUS_HEADERS[role])
    if role in _ALL_CHECKED:
        return found
    if role == "quadrat" and not found:
        across, up = (columns_called(free, n) for n in (words.QUADRAT_COLUMN, words.QUADRAT_ROW))
        return [across[0], up[0]] if across and up else []
    return _first_filled(table, [c for c in found if not _is_numeric_marks(table, c)])


def _first_filled(table: Table, columns: list[str]) -> list[str]:
    """It is a question if another column has the same header and differs."""
    if not columns:
        return []
    filled = next((c for c in columns if not table.missing(c).all()), columns[0])
    return [str(table.find(filled))]


def _is_numeric_marks(table: Table, column: str) -> bool:
    """spatstat's marks may be diameters as well as species."""
    if header_key(column) != "marks":
        return False
    is_numeric = table.cells[column].dtype.kind in "fiu"
    return is_numeric or bool(table.text(column).str.fullmatch(r"\d+[.,]\d+").any())


def _coordinate_pairs(keys: set[str]) -> Iterator[tuple[bool, str, str]]:
    """Pairs of keys that are coordinates, each with whether it looks local to a quadrat."""
    yield from ((False, x, y) for x, y in words.COORDINATES if {x, y} <= keys)
    for key in sorted(keys):
        for x in re.finditer("x", key):
            before, after = key[: x.start()], key[x.end() :]
            if before + "y" + after in keys and not is_called(before + after, words.NO_AXES):
                yield is_called(before + after, words.LOCAL_AXES), key, before + "y" + after


def _detect_positions(census: Census) -> list[str]:
    table, in_quadrats = census.table, "quadrat_size" in census.options
    keys = set(map(header_key, table.columns))
    preferred = (_LOCAL_XY, _XY) if in_quadrats else (_XY, _LOCAL_XY)
    for x_role, y_role in preferred:
        if pair := _completed_pair(table, keys, census.columns(x_role), census.columns(y_role)):
            return pair
    names = {header_key(column): column for column in reversed(table.columns)}
    likeliest_first = sorted(_coordinate_pairs(keys), key=lambda pair: pair[0] != in_quadrats)
    pairs = [[names[x], names[y]] for _, x, y in likeliest_first]
    if "azimuth" in census and "distance" in census:
        polar = [*census.columns("azimuth"), *census.columns("distance")]
        if census.declares(*_POLAR):
            return polar
        pairs.append(polar)
    if not pairs:
        raise _refusal_without_positions(census)
    # Inventories give every tree the coordinates of its plot, and its own position beside them.
    sample = table.cells.iloc[:: len(table) // _ROWS_SAMPLED + 1]
    places = [len(sample[pair].drop_duplicates()) for pair in pairs]
    varied = next(pair for pair, n in zip(pairs, places, strict=True) if 3 * n > max(places))
    return [str(table.find(column)) for column in varied]


def _completed_pair(table: Table, keys: set[str], x: list[str], y: list[str]) -> list[str]:
    """The columns of x and y, if one is known and the other is too or has a usual header."""
    if not (x or y):
        return []
    for x_key, y_key in [*words.COORDINATES, *(pair[1:] for pair in _coordinate_pairs(keys))]:
        if (x or x_key in keys) and (y or y_key in keys):
            return (x or [str(table.find(x_key))]) + (y or [str(table.find(y_key))])
    return []


def _refusal_without_positions(census: Census) -> StemmapError:
    """Coordinates mostly stand side by side, and have many values."""
    table, top = census.table, census.part(np.arange(len(census)) < _ROWS_SAMPLED)
    fitting = [
        column
        for column in census.without_role()
        if top.table.text(column).str.match(r"-?[\d.,]+$").mean() > 0.8
        and top.table.text(column).nunique() > min(len(top) / 5, 30)
        and not (np.diff(top.loose_numbers(column)) == 1).all()
    ]
    pairs = [(x, y) for x, y in pairwise(table.columns) if x in fitting and y in fitting]
    fixes = {
        f'If they are "{x}" and "{y}"': {"column": {"x": table.name_for(x), "y": table.name_for(y)}}
        for x, y in pairs[:3]
    }
    cause = (
        "it has no columns of coordinates, such as gx and gy, x and y, or azimuth and distance. "
        f"Its columns are {listing(table.columns, 40)}. Name them with "
        f"{option_name('column', {'x': 'NAME', 'y': 'NAME'})}."
    )
    return census.refusal("no-column", cause, fixes)


def _check_positions(census: Census) -> None:
    x, y = census.roles["positions"]
    if x == y:
        cause = f'"{x}" cannot be both x and y. Give {option_name("column")} for each.'
        raise census.refusal("coordinates", cause)
    if (header_key(y), header_key(x)) in words.DEGREES:
        cause = f'x is the longitude and y the latitude, not "{x}" and "{y}".'
        raise census.refusal("coordinates", cause, {"To swap them": {"column": {"x": y, "y": x}}})
    for azimuth, distance in ((x, y), (y, x)):
        if is_called(azimuth, CENSUS_HEADERS["azimuth"]) and not census.is_polar:
            polar = {"column": {"x": "", "y": "", "azimuth": azimuth, "distance": distance}}
            cause = f'"{azimuth}" is a direction, not a coordinate.'
            raise census.refusal("coordinates", cause, {"To give it the role azimuth": polar})
