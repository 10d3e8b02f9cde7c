"""A reading laid over the user's own grid: the role of each column, and what became of each row."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from stemmap.base.errors import StemmapError
from stemmap.base.lists import as_list
from stemmap.base.problems import Problem
from stemmap.io.attempt import Attempt
from stemmap.io.grids import column_number, letters_of
from stemmap.io.headers import parse_header
from stemmap.io.roles import UNUSED
from stemmap.io.sheets.vocabulary import SEVERAL
from stemmap.io.table import Table, split_label
from stemmap.maps.account import REASONS

_OF_TREES = {
    "species": "the tree's species",
    "dbh": "its diameter",
    "girth": "its girth",
}
ROLES = {
    "sheet": {
        "transect": "the line that the point lies on",
        "place": "the site, plot or block",
        "point": "the point's name or number",
        "sector": "the quarter or sector",
        "distance": "from the point to the tree",
        **_OF_TREES,
        "status": "whether the search found a tree",
        "layer": "a separate search from the same point",
        "visit": "a survey of the same points at another time",
        "x": "the point's easting or longitude",
        "y": "the point's northing or latitude",
        "rank": "first, second or third nearest",
        "count": "the trees found",
        "remainder": "the inches of a distance in feet",
        "neighbour": "from the tree to its neighbour, as in T-square",
        "next-neighbour": "from that neighbour to the next",
        "origin": "measured from a point or from a tree",
        "length": "the length of a strip",
        "area": "the area searched, or that of the plot",
        "baf": "the prism's factor",
        "borderline": "whether a prism's tree counts half",
        "radius": "where the search was given up",
        "strip-width": "the width of a strip",
        "order": "which tree was measured",
        "sectors": "the number of sectors",
        "protocol": "the kind of survey",
        "unit": "the unit of the distances",
        "dbh-unit": "the unit of the sizes",
    },
    "census": {
        "x": "the easting or longitude",
        "y": "the northing or latitude",
        **_OF_TREES,
        "status": "alive or dead",
        "tree": "the tag that a tree's stems share",
        "census": "the census or year",
        "plot": "the plot",
        "quadrat": "the quadrat",
        "local-x": "x within the quadrat",
        "local-y": "y within the quadrat",
        "azimuth": "the direction from the plot's centre",
        "distance": "the distance from the plot's centre",
    },
}
_COLUMNS = ["header", "name", "role", "unit", "source"]
_WITH_UNITS = ("distance", "dbh", "girth", "x", "y", "neighbour", "length", "radius")


def grid_of(attempt: Attempt) -> pd.DataFrame:
    if attempt.shown is None:
        return pd.DataFrame()
    return attempt.shown[1].as_typed().rename(columns=letters_of)


def _shown_tables(attempt: Attempt) -> dict[str, Table]:
    """Those that were cut from the grid, by their titles."""
    return {
        title: table
        for table in attempt.tables
        for title, place in table.places.items()
        if attempt.shown and place.worksheet in ("", attempt.shown[0])
    }


def columns_of(attempt: Attempt) -> pd.DataFrame:
    rows = {}
    for title, table in _shown_tables(attempt).items():
        for column, number in table.places[title].columns.items():
            role, unit, source = _role_of(column, attempt), "", ""
            if role in _WITH_UNITS:
                unit = attempt.units.get(column) or parse_header(column).unit or ""
            if role:
                source = "the user" if role in attempt.options.get("column", {}) else "the header"
            rows[letters_of(number)] = (column.strip(), table.name_for(column), role, unit, source)
    return pd.DataFrame(list(rows.values()), list(rows), _COLUMNS)


def _role_of(column: str, attempt: Attempt) -> str:
    roles = {role for role, columns in attempt.roles.items() if column in columns}
    if "kind" in roles:
        # Layers that were known by their values and not by their header.
        roles.add("layer")
    return next((role for role in ROLES[str(attempt.kind)] if role in roles), "")


def with_role(columns: pd.DataFrame, letter: str, role: str, attempt: Attempt) -> dict[str, Any]:
    """The change to the option `column` that gives one column this role and no other."""
    if role and role not in ROLES[str(attempt.kind)]:
        raise StemmapError(f'A {attempt.kind} has no role "{role}".')
    name, header, role = columns["name"][letter], columns["header"][letter], role or UNUSED
    said = {own: as_list(names) for own, names in attempt.options.get("column", {}).items()}
    others = {own: [n for n in names if n not in (name, header, "")] for own, names in said.items()}
    change = {own: others[own] or None for own in said if name in said[own]}
    found = columns["name"][columns["role"] == role].tolist()
    several = SEVERAL if attempt.kind == "sheet" else ("species", "tree", "quadrat", UNUSED)
    names = {name}
    if len(found) > 1 and role not in said:
        names.update(found)
    elif role in several:
        names.update(others.get(role, []))
    order = {own: position for position, own in enumerate(columns["name"])}
    return change | {role: sorted(names, key=lambda own: order.get(own, -1))}


def rows_set_aside(attempt: Attempt) -> dict[int, str]:
    tables, reasons = _shown_tables(attempt), {}
    if not tables or attempt.shown is None:
        return {}
    within = {row for title, table in tables.items() for row in table.places[title].rows}
    if "cells" in attempt.options:
        reasons = {
            row: "outside the cells" for row in attempt.shown[1].cells.index if row not in within
        }
    for title, table in tables.items():
        place = table.places[title]
        reasons |= dict.fromkeys(place.rows[place.rows < place.header[0]].tolist(), "title")
        reasons |= dict.fromkeys(place.header, "header")
    left_out = getattr(attempt.result, "left_out", None)
    of_census = {} if left_out is None else left_out["reason"].map(REASONS).to_dict()
    for label, reason in (of_census | attempt.set_aside).items():
        row, title = split_label(label)
        if title in tables:
            reasons[row] = reason
    return dict(sorted(reasons.items()))


def doubtful_cells(attempt: Attempt, found: Sequence[Problem]) -> pd.DataFrame:
    tables, cells = _shown_tables(attempt), []
    for position, problem in enumerate(found):
        for row, title in map(split_label, problem.rows):
            if title in tables:
                number = tables[title].places[title].columns.get(problem.column, 0)
                cells.append((row, letters_of(number), problem.severity, position))
    return pd.DataFrame(cells, columns=["row", "column", "severity", "problem"])


def on_worksheet(attempt: Attempt, reference: str) -> str:
    worksheets = {own.places[title].worksheet for title, own in _shown_tables(attempt).items()}
    return f"{max(worksheets, default='')}!{reference}".lstrip("!")


def address(attempt: Attempt, row: int, letter: str) -> str:
    """Of a cell of the grid, in the user's file."""
    if attempt.options.get("transpose"):
        return on_worksheet(attempt, f"{letters_of(row)}{column_number(letter.upper())}")
    return on_worksheet(attempt, f"{letter.upper()}{row}")
