"""The design of a survey, from the caller's options and from the sheet's own columns."""

from dataclasses import dataclass, replace

import numpy as np

from stemmap.base.checks import require_positive, require_whole
from stemmap.base.errors import StemmapError, listing
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.headers import header_key
from stemmap.io.sheets.columns import Columns
from stemmap.io.sheets.units import header_unit
from stemmap.io.sheets.vocabulary import unit_spelled
from stemmap.io.tables import Table
from stemmap.survey.protocols import PROTOCOLS, protocol_named

IN_SECTORS = ("sectors", "tree-to-tree", "points-and-trees", "k-tree")
# Among the marks of vacancy, this confirms that 0 is not one.
REAL_ZEROS = "not-0"


@dataclass(frozen=True)
class Settings:
    """None is what nobody has stated. `strict` sheets spell out every vacancy."""

    protocol: str | None = None
    sectors: int | None = None
    order: int | None = None
    radius: float | None = None
    strip_width: float | None = None
    unit: str | None = None
    vacant: tuple[str, ...] = ()
    real_zeros: bool = False
    strict: bool = False
    titles: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("sectors", "order"):
            if getattr(self, name) is not None:
                require_whole(name, getattr(self, name))
        for name in ("radius", "strip_width"):
            if getattr(self, name) is not None:
                require_positive(name.replace("_", " "), getattr(self, name))
        if self.protocol is not None:
            protocol_named(self.protocol)

    @property
    def empty_is_vacant(self) -> bool:
        """Whether the caller has said that empty cells are vacancies, and not gaps."""
        return "empty" in self.vacant


def unit_named(typed: str | None) -> str | None:
    unit = None if typed is None else unit_spelled(typed)
    if typed is not None and unit is None:
        raise StemmapError(f'There is no unit "{typed}". Choose from {listing(METRES_PER_UNIT)}.')
    return unit


def unit_of(table: Table, column: str, stated: str | None) -> str | None:
    """The unit of a column of lengths, if its header or the caller gives one."""
    own = header_unit(table, column)
    if own and stated and own != stated:
        raise StemmapError(
            f'{table.name}: the header "{column}" says {own}, but --unit says {stated}. '
            "Leave out --unit, or mend the header."
        )
    return own or stated


def complete(stated: Settings, table: Table, columns: Columns) -> Settings:
    """The options, with what the sheet's columns add to them."""
    own = _own_protocol(table, columns)
    if own and stated.protocol and _layout(own) != _layout(stated.protocol):
        raise StemmapError(f'{table.name} says its protocol is "{own}", not "{stated.protocol}".')
    named = stated.protocol or own
    protocol = _layout(named) if named else _guess_protocol(table, columns)
    settings = replace(stated, protocol=protocol, strict=own is not None)
    if named in ("kth-tree", "closest-tree") and "sector" not in columns and not columns.series:
        settings = replace(settings, sectors=stated.sectors or 1)
    settings = _with_unit_column(settings, table, columns)
    roles = ["sectors", "order", "radius"] + ["strip-width"] * (protocol == "transect")
    for role in roles:
        settings = _with_column(settings, role, table, columns)
    if settings.radius is not None and not PROTOCOLS[protocol].takes_radius:
        raise StemmapError(f'The protocol "{protocol}" has no search radius. Leave it out.')
    if settings.strip_width is not None and protocol != "transect":
        raise StemmapError("A strip width goes with --protocol transect only.")
    if named == "kth-tree" and settings.order is None and "rank" not in columns:
        raise StemmapError("Say with --order which tree was measured: 6 for the sixth nearest.")
    return settings


def _layout(protocol: str) -> str:
    return PROTOCOLS[protocol].case_of or protocol


def _own_protocol(table: Table, columns: Columns) -> str | None:
    for column in columns.peek("protocol"):
        names = set(table.text(column).str.lower()) & set(PROTOCOLS)
        if len(names) > 1:
            raise StemmapError(
                f"{table.name} mixes the protocols {listing(sorted(names))}. Give each its own "
                "sheet."
            )
        if names:
            columns.use("protocol")
            return names.pop()
    return None


def _guess_protocol(table: Table, columns: Columns) -> str:
    if "origin" in columns:
        return "points-and-trees"
    if any("focal" in header_key(column) for column in columns.peek("point")):
        return "tree-to-tree"
    if "sector" in columns:
        return "sectors"
    if columns.series is not None:
        return "k-tree" if columns.series.kind == "rank" else "sectors"
    if "next-neighbour" in columns:
        return "batcheler"
    if "neighbour" in columns:
        column = columns.peek("neighbour")[0]
        if "tsquare" in header_key(column):
            return "t-square"
        raise StemmapError(
            f'{table.name}: say how "{column}" was measured: --protocol t-square (only beyond the '
            "tree), neighbour (in any direction) or tree-to-tree (from trees chosen at random)."
        )
    if "distance" not in columns and "length" in columns:
        return "transect"
    if "distance" not in columns and "count" in columns:
        return "fixed-area"
    return "k-tree" if "rank" in columns else "sectors"


def _with_unit_column(settings: Settings, table: Table, columns: Columns) -> Settings:
    column = columns.one("unit", table)
    if column is None:
        return settings
    units = {unit_named(typed) for typed in table.text(column)[~table.missing(column)]}
    units = (units | {settings.unit}) - {None}
    if len(units) > 1:
        raise StemmapError(
            f'{table.name}: "{column}" and --unit name {listing(sorted(map(str, units)))}. Give '
            "all distances in one unit."
        )
    return replace(settings, unit=next(iter(units), None))


def _with_column(settings: Settings, role: str, table: Table, columns: Columns) -> Settings:
    column = columns.one(role, table)
    if column is None:
        return settings
    flag, name = f"--{role}", role.replace("-", "_")
    hint = f"If that is not the survey's {role}, add --column {role}= to leave it out."
    values = table.numbers(column, hint=hint)
    values = np.unique(values[~np.isnan(values)])
    if len(values) == 0:
        return settings
    if len(values) > 1:
        raise StemmapError(
            f'{table.name}: "{column}" holds {listing(f"{v:g}" for v in values)}, but a sheet has '
            f"one {role}. Give each its own sheet. {hint}"
        )
    value = float(values[0])
    if role in ("radius", "strip-width"):
        value *= METRES_PER_UNIT[
            header_unit(table, column) or _sheet_unit(settings, table, columns)
        ]
    stated = getattr(settings, name)
    if stated is not None and not np.isclose(stated, value):
        raise StemmapError(
            f'{table.name}: "{column}" gives the {role} as {value:g}, but {flag} says {stated:g}. '
            f"Leave out {flag}, or add --column {role}= to overrule the sheet."
        )
    whole = role in ("sectors", "order") and value.is_integer()
    return replace(settings, **{name: int(value) if whole else value})  # type: ignore[arg-type]


def _sheet_unit(settings: Settings, table: Table, columns: Columns) -> str:
    units = (header_unit(table, column) for column in columns.peek("distance", "length"))
    return settings.unit or next(filter(None, units), "m")
