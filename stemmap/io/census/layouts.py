"""Which column of a census holds what."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stemmap.base.errors import StemmapError, listing, suggestion
from stemmap.io.headers import header_key
from stemmap.io.tables import Table

ROLES = ("x", "y", "species", "dbh", "status", "tree", "census", "plot")
# The columns that a GIS layer's points are put in.
GEOMETRY = ("geometry x", "geometry y")

# Every list runs from the most to the least trusted name.
_DEGREES = [
    *(("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat")),
    *(("decimallongitude", "decimallatitude"), ("londd", "latdd"), ("经度", "纬度")),
]
_AXIS_FORMS = (
    "g_ p_ _ _coord _coordinate coord_ global_ _global plot_ _plot _pos pos_ _position "
    "point_ utm_ _utm nad83_ _坐标"
)
_COORDINATES = [
    ("geometryx", "geometryy"),
    *((form.replace("_", "x"), form.replace("_", "y")) for form in _AXIS_FORMS.split()),
    *(("easting", "northing"), ("utmeasting", "utmnorthing"), ("utme", "utmn"), ("east", "north")),
    *_DEGREES,
]
_NAMES = {
    "species": "sp mnemonic spcode speciescode species spp sppcode spcd taxon taxonid latin "
    "latinname scientificname speciesname treespecies spname binomial speciesid especie espece "
    "baumart spcn 物种 树种 种名 marks",
    "dbh": "dbh diameter diam dia stemdiameter d130 dap bhd 胸径",
    "tree": "treeid idtree individualid treetag tag tagno tagnumber treeno treenumber treenum "
    "tree individual",
    "census": "plotcensusnumber censusnumber censusno census censusid censusyear year yr "
    "surveyyear measyear invyr survey visit inventory",
    "status": "status dfstatus treestatus stemstatus plantstatus vitalstatus statuscd "
    "statuscode livedead alivedead alive isalive live dead isdead 状态",
    "plot": "plotname plotid plot site subplot quadrat quadratname",
}


@dataclass(frozen=True)
class Layout:
    """The columns of each role. All those of status and plot are checked; the rest are joined."""

    columns: Mapping[str, tuple[str, ...]]
    chosen: frozenset[str]
    in_degrees: bool

    @property
    def xy(self) -> tuple[str, str]:
        return self.columns["x"][0], self.columns["y"][0]

    def first(self, role: str) -> str | None:
        return next(iter(self.columns[role]), None)


def could_be_header(cells: Sequence[str], column: Mapping[str, str]) -> bool:
    keys = set(map(header_key, cells))
    return any(
        {header_key(column.get("x") or x), header_key(column.get("y") or y)} <= keys
        for x, y in _COORDINATES
    )


def recognise(table: Table, column: Mapping[str, str]) -> Layout:
    """Find each role's columns. `column` overrides: "A+B" joins two, and "" means there is none."""
    for role in column:
        if role not in ROLES:
            raise StemmapError(
                f'--column has no role "{role}".{suggestion(role, ROLES)} '
                f"The roles are {listing(ROLES)}."
            )
    columns = {role: _named(table, role, name) for role, name in column.items()}
    columns |= {role: _found(table, role) for role in _NAMES if role not in columns}
    x, y = _coordinates(table, columns.get("x"), columns.get("y"))
    keys = header_key(x), header_key(y)
    if keys[::-1] in _DEGREES:
        raise StemmapError(f'x is the longitude and y the latitude, not "{x}" and "{y}".')
    return Layout(columns | {"x": (x,), "y": (y,)}, frozenset(column), keys in _DEGREES)


def _named(table: Table, role: str, name: str) -> tuple[str, ...]:
    if not name:
        return ()
    joined = role in ("species", "tree", "status") and name not in table.columns
    return tuple(map(table.column, name.split("+") if joined else [name]))


def _found(table: Table, role: str) -> tuple[str, ...]:
    names = _NAMES[role].split()
    found = [c for name in names for c in table.columns if header_key(c) == name]
    if role == "status" and not found:
        found = [c for c in table.columns if re.fullmatch(r"status\d+", header_key(c))]
        if len(found) > 1:
            raise StemmapError(
                f"{table.name} has the columns {listing(found)}, one for each census. "
                f"Choose one, for instance with --column status={found[-1]}."
            )
    if role == "plot" and any(header_key(c).startswith("quadrat") for c in found):
        # Subplots are then numbered within each quadrat, and so rightly share the ground.
        found = [c for c in found if header_key(c) != "subplot"]
    if role in ("status", "plot"):
        return tuple(found)
    # A database export has all its columns, whether or not the site filled them in.
    filled = next((c for c in found if not table.missing(c).all()), next(iter(found), None))
    return (str(table.find(filled)),) if filled else ()


def _coordinates(table: Table, x: Sequence[str] | None, y: Sequence[str] | None) -> tuple[str, str]:
    keys = set(map(header_key, table.columns))
    for x_name, y_name in _COORDINATES:
        if (x or x_name in keys) and (y or y_name in keys):
            pair = str(x[0] if x else table.find(x_name)), str(y[0] if y else table.find(y_name))
            if pair[0] == pair[1]:
                raise StemmapError(f'"{pair[0]}" cannot be both x and y. Give --column for each.')
            return pair
    raise StemmapError(
        f"{table.name} has no columns of coordinates, such as gx and gy or x and y. Its columns "
        f"are {listing(table.columns, 40)}. Name them with --column x=NAME --column y=NAME."
    )


def conventional_dbh_unit(table: Table) -> tuple[str, str] | None:
    """The name of a known layout and its unit of diameter.

    Punctuation counts here: Harvard's tree.id goes with centimetres, ForestGEO's treeID with mm.
    """
    names = {name.lower() for name in table.columns}
    for layout, signature, unit in (
        ("ForestGEO", {"treeid", "gx", "gy", "dfstatus"}, "mm"),
        ("ViewFullTable", {"treeid", "px", "py", "mnemonic"}, "mm"),
        ("Harvard Forest", {"tree.id", "stem.id", "gx", "gy"}, "cm"),
        ("Tiantong", {"spcn", "gx", "gy"}, "cm"),
    ):
        if signature <= names:
            return layout, unit
    return None
