"""Which column of a census holds what."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from stemmap.base.errors import StemmapError, listing
from stemmap.base.lists import as_list
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.io import words as header_words
from stemmap.io.census import vocabulary
from stemmap.io.census.ledger import Ledger
from stemmap.io.census.rows import loose_numbers
from stemmap.io.headers import header_key, is_called
from stemmap.io.roles import (
    UNUSED,
    Chosen,
    Roles,
    check_roles,
    named_columns,
    recipe_columns,
    refusal_of_lacking,
)
from stemmap.io.table import Table
from stemmap.io.words import CENSUS_HEADERS, COORDINATES, DEGREES

ROLES = (
    *("x", "y", "species", "dbh", "girth", "status", "tree", "census", "plot"),
    *("quadrat", "local-x", "local-y", "azimuth", "distance", UNUSED),
)
_XY, _LOCAL_XY, _POLAR = ("x", "y"), ("local-x", "local-y"), ("azimuth", "distance")
_PAIRS = (_XY, _LOCAL_XY, _POLAR)
_JOINED = ("species", "tree", "status", "quadrat", "dbh", "girth", UNUSED)
_ALL_CHECKED = ("status", "plot", "census")
_ROWS_SAMPLED = 20_000


@dataclass(frozen=True)
class CensusColumns:
    """The columns of each role, and the two of `xy` that place the trees.

    All those of status, plot and census are looked at; those of other roles are joined.
    """

    columns: Mapping[str, tuple[str, ...]]
    chosen: frozenset[str]
    xy: tuple[str, str]
    is_polar: bool

    def first(self, role: str) -> str | None:
        return next(iter(self.columns[role]), None)

    def using(self, **columns: tuple[str, ...]) -> "CensusColumns":
        return replace(self, columns={**self.columns, **columns})

    @property
    def in_degrees(self) -> bool:
        return tuple(map(header_key, self.xy)) in DEGREES

    @property
    def sizes(self) -> tuple[str, ...]:
        return self.columns["dbh"] or self.columns["girth"]

    @property
    def is_wide(self) -> bool:
        """Whether each census has its own columns."""
        return bool(self.columns.get("numbered"))

    @property
    def roles(self) -> dict[str, tuple[str, ...]]:
        """The columns under the roles that a user can give."""
        axes = _POLAR if self.is_polar else _XY
        own = {role: self.columns.get(role, ()) for role in ROLES if role not in _POLAR}
        return own | {axis: (column,) for axis, column in zip(axes, self.xy, strict=True)}

    def unused(self, table: Table) -> list[str]:
        used = {*self.xy, *(column for own in self.columns.values() for column in own)}
        return [column for column in table.columns if column not in used]


def could_be_header(cells: Sequence[str], column: Chosen) -> bool:
    keys = set(map(header_key, cells))
    named = [name for pair in _PAIRS for role in pair for name in as_list(column.get(role)) if name]
    if named:
        return set(map(header_key, named)) <= keys
    return any(_coordinate_pairs(keys)) or all(
        any(is_called(c, CENSUS_HEADERS[r]) for c in cells) for r in _POLAR
    )


def recognise(
    table: Table,
    column: Chosen,
    in_quadrats: bool,
    refine: Callable[[CensusColumns], CensusColumns],
    ledger: Ledger,
) -> CensusColumns:
    """Each role's columns, as the user says and else as the recipe does.

    `refine` adds to detection what only the values show.
    """
    said = {role: tuple(own) for role, own in named_columns(table, column, _JOINED).items()}
    if said.get("girth") and not said.get("dbh"):
        said["dbh"] = ()
    if unused := said.get(UNUSED, ()):
        table = replace(table, cells=table.cells.drop(columns=list(unused)))

    def layout_of(columns: Mapping[str, tuple[str, ...]], xy: Sequence[str]) -> CensusColumns:
        is_polar = tuple(xy) == (*columns["azimuth"], *columns["distance"])
        return CensusColumns(columns, frozenset(column), (xy[0], xy[1]), is_polar)

    def detect() -> Roles:
        taken = {name for role, own in said.items() if role != "quadrat" for name in own}
        columns = {
            role: _detect_role(table, role, taken) for role in CENSUS_HEADERS if role not in said
        } | said
        layout = refine(layout_of(columns, _detect_coordinates(table, columns, said, in_quadrats)))
        return {role: [*own] for role, own in layout.columns.items() if own and role not in said}

    found = ledger.decisions.decide("columns", detect)
    check_roles(found, [*ROLES, *CENSUS_HEADERS], "found.columns")
    roles, lacking = recipe_columns(table, found)
    if lacking := [role for role in lacking if role not in said and not {*found[role]} & {*unused}]:
        raise refusal_of_lacking(table, found, lacking, detect)
    columns = {role: tuple(roles.get(role, ())) for role in CENSUS_HEADERS} | said
    xy = ledger.decisions.decide(
        "positions", lambda: list(_detect_coordinates(table, columns, said, in_quadrats))
    )
    if len(xy) != 2:
        raise StemmapError('The recipe\'s "found.positions" has to name two columns.')
    layout = layout_of(
        columns, [name if name in table.cells else table.column(name) for name in xy]
    )
    _check_positions(layout.xy, layout.is_polar)
    return layout


def _detect_role(table: Table, role: str, taken: set[str]) -> tuple[str, ...]:
    free = [c for c in table.columns if c not in taken or role in ("species", "plot")]
    found = [c for name in CENSUS_HEADERS[role].split() for c in free if is_called(c, name)]
    if role in _ALL_CHECKED:
        return tuple(dict.fromkeys(found))
    if role == "quadrat" and not found:
        return _quadrat_column_and_row(free)
    if role == "species":
        found = [c for c in found if not _is_numeric_marks(table, c)]
    return _first_filled(table, found) if found else ()


def _first_filled(table: Table, columns: list[str]) -> tuple[str, ...]:
    """A database export has all its columns, whether or not the site filled them in."""
    filled = next((c for c in columns if not table.missing(c).all()), columns[0])
    return (str(table.find(filled)),) if filled else ()


def _quadrat_column_and_row(columns: list[str]) -> tuple[str, ...]:
    pair = [
        next((c for c in columns if is_called(c, n)), "")
        for n in (header_words.QUADRAT_COLUMN, header_words.QUADRAT_ROW)
    ]
    return tuple(pair) if all(pair) else ()


def _is_numeric_marks(table: Table, column: str) -> bool:
    """spatstat's marks may be diameters as well as species."""
    if header_key(column) != "marks":
        return False
    is_numeric = table.cells[column].dtype.kind in "fiu"
    return is_numeric or bool(table.text(column).str.fullmatch(r"\d+[.,]\d+").any())


def _coordinate_pairs(keys: set[str]) -> Iterator[tuple[bool, str, str]]:
    """Pairs of keys that are coordinates, each with whether it looks local to a quadrat."""
    yield from ((False, x, y) for x, y in COORDINATES if {x, y} <= keys)
    for key in sorted(keys):
        for x in re.finditer("x", key):
            before, after = key[: x.start()], key[x.end() :]
            if before + "y" + after in keys and not is_called(before + after, header_words.NO_AXES):
                yield is_called(before + after, header_words.LOCAL_AXES), key, before + "y" + after


def _detect_coordinates(
    table: Table, columns: Mapping[str, tuple[str, ...]], named: Chosen, local: bool
) -> tuple[str, str]:
    keys = set(map(header_key, table.columns))
    role_pairs = (_LOCAL_XY, _XY) if local else (_XY, _LOCAL_XY)
    for x_role, y_role in role_pairs:
        pair = _completed_pair(table, keys, columns.get(x_role), columns.get(y_role))
        if pair:
            return pair
    names = {header_key(column): column for column in reversed(table.columns)}
    pairs = [
        (names[x], names[y])
        for _, x, y in sorted(_coordinate_pairs(keys), key=lambda p: p[0] != local)
    ]
    if columns["azimuth"] and columns["distance"]:
        polar = columns["azimuth"][0], columns["distance"][0]
        if any(named.get(role) for role in _POLAR):
            return polar
        pairs.append(polar)
    if not pairs:
        raise _refusal_without_positions(table, columns)
    return _first_that_varies(table, pairs)


def _completed_pair(
    table: Table, keys: set[str], x: tuple[str, ...] | None, y: tuple[str, ...] | None
) -> tuple[str, str] | None:
    """The columns of x and y, if one is known and the other is too or has a usual header."""
    if not (x or y):
        return None
    for x_key, y_key in [*COORDINATES, *(pair[1:] for pair in _coordinate_pairs(keys))]:
        if (x or x_key in keys) and (y or y_key in keys):
            return x[0] if x else str(table.find(x_key)), y[0] if y else str(table.find(y_key))
    return None


def _first_that_varies(table: Table, pairs: list[tuple[str, str]]) -> tuple[str, str]:
    """Inventories give every tree the coordinates of its plot, and its own position beside them."""
    sample = table.cells.iloc[:: len(table) // _ROWS_SAMPLED + 1]
    places = [len(sample[list(pair)].drop_duplicates()) for pair in pairs]
    x_name, y_name = next(p for p, n in zip(pairs, places, strict=True) if 3 * n > max(places))
    return str(table.find(x_name)), str(table.find(y_name))


def _refusal_without_positions(
    table: Table, columns: Mapping[str, tuple[str, ...]]
) -> StemmapError:
    """Coordinates mostly stand side by side, and have many values."""
    taken = {column for own in columns.values() for column in own}
    top = table.select(np.arange(len(table)) < _ROWS_SAMPLED)
    fitting = [
        column
        for column in table.columns
        if column not in taken
        and top.text(column).str.match(r"-?[\d.,]+$").mean() > 0.8
        and top.text(column).nunique() > min(len(top) / 5, 30)
        and not (np.diff(loose_numbers(top, column)) == 1).all()
    ]
    pairs = [(x, y) for x, y in pairwise(table.columns) if x in fitting and y in fitting]
    ways = {
        f'If they are "{x}" and "{y}"': {"column": {"x": table.name_for(x), "y": table.name_for(y)}}
        for x, y in pairs[:3]
    }
    cause = (
        f"{table.name} has no columns of coordinates, such as gx and gy, x and y, or azimuth "
        f"and distance. Its columns are {listing(table.columns, 40)}. Name them with "
        f"{option_name('column', {'x': 'NAME', 'y': 'NAME'})}."
    )
    return refusal("no-column", cause, ways)


def _check_positions(xy: tuple[str, str], is_polar: bool) -> None:
    x, y = xy
    if x == y:
        raise refusal(
            "coordinates", f'"{x}" cannot be both x and y. Give {option_name("column")} for each.'
        )
    if (header_key(y), header_key(x)) in DEGREES:
        raise refusal(
            "coordinates",
            f'x is the longitude and y the latitude, not "{x}" and "{y}".',
            {"To swap them": {"column": {"x": y, "y": x}}},
        )
    if is_polar:
        return
    for azimuth, distance in ((x, y), (y, x)):
        if is_called(azimuth, CENSUS_HEADERS["azimuth"]):
            polar = {"column": {"x": "", "y": "", "azimuth": azimuth, "distance": distance}}
            cause = f'"{azimuth}" is a direction, not a coordinate.'
            raise refusal("coordinates", cause, {"To give it the role azimuth": polar})


def known_layout(table: Table) -> tuple[str, str, str] | None:
    """The name of a well-known layout, and its units of diameter and of distance."""
    names = {name.lower() for name in table.columns}
    known = vocabulary.KNOWN_LAYOUTS
    return next(((name, dbh, xy) for name, own, dbh, xy in known if own <= names), None)
