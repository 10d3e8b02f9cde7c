"""What the caller says about a sheet, and what each protocol's sheet holds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from stemmap.base.checks import require_positive, require_whole
from stemmap.base.errors import StemmapError, listing
from stemmap.base.lists import as_list
from stemmap.base.spelling import option_name
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.edits import Keep
from stemmap.io.headers import unit_spelled
from stemmap.io.roles import Chosen, check_roles
from stemmap.io.sheets.vocabulary import NOT_MEASURED, ROLES, VACANCY_WORDS
from stemmap.survey import samples
from stemmap.survey.protocols import protocol_named

# Among the marks of vacancy, this confirms that 0 is not one.
REAL_ZEROS = "not-0"
# Among the marks of either kind, this stands for a point or a sector without a row.
NO_ROW = "no-row"


class ProtocolColumns(NamedTuple):
    """A protocol's sample, the roles of what it measures, and the design that goes with it."""

    sample: Any
    measures: tuple[str, ...]
    design: tuple[str, ...]
    # What tells the rows of a point apart, if it has several.
    within: str | None = None


_BY_SECTOR = (("distance",), ("sectors", "order", "radius"), "sector")
PROTOCOL_COLUMNS = {
    "sectors": ProtocolColumns(samples.SectorSample, *_BY_SECTOR),
    "tree-to-tree": ProtocolColumns(samples.TreeSample, *_BY_SECTOR),
    "points-and-trees": ProtocolColumns(samples.PairedSample, *_BY_SECTOR),
    "k-tree": ProtocolColumns(samples.NearestSample, ("distance",), ("order", "radius"), "rank"),
    "fixed-area": ProtocolColumns(samples.PlotSample, ("count", "area"), ()),
    "prism": ProtocolColumns(samples.PrismSample, ("count",), ()),
    "transect": ProtocolColumns(samples.TransectSample, ("length",), ("order", "strip_width")),
    "chain": ProtocolColumns(samples.ChainSample, ("area",), ("order",)),
    "t-square": ProtocolColumns(samples.TSquareSample, ("distance", "neighbour"), ("order",)),
    "neighbour": ProtocolColumns(samples.NeighbourSample, ("distance", "neighbour"), ("order",)),
    "batcheler": ProtocolColumns(
        samples.BatchelerSample, ("distance", "neighbour", "next-neighbour"), ("radius",)
    ),
}


@dataclass
class Settings:
    """The options of `read_sheet`. None is what nobody has stated."""

    protocol: str | None = None
    sectors: int | None = None
    order: int | None = None
    radius: float | None = None
    strip_width: float | None = None
    baf: float | str | None = None
    area: float | str | None = None
    nested: str | None = None
    unit: str | None = None
    dbh_unit: str | None = None
    to: str | None = None
    vacant: tuple[str, ...] = ()
    not_measured: tuple[str, ...] = ()
    column: Chosen = field(default_factory=dict)
    keep: Keep = field(default_factory=dict)
    stems: str | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Settings":
        own = {field.name: options[field.name] for field in fields(cls) if field.name in options}
        return cls(**own)

    def __post_init__(self) -> None:
        check_roles(self.column, ROLES)
        self.vacant, self.not_measured = _marks_in(self.vacant), _marks_in(self.not_measured)
        if self.stems not in (None, "rows", "commas", "none"):
            raise StemmapError(
                f'{option_name("stems")} is rows, commas or none, not "{self.stems}".'
            )
        for name in ("sectors", "order", "radius", "strip_width"):
            require = require_whole if name in ("sectors", "order") else require_positive
            if getattr(self, name) is not None:
                require(name.replace("_", " "), getattr(self, name))
        if self.protocol is not None:
            protocol_named(self.protocol)
        if self.to not in (None, "centre", "center", "bark"):
            raise StemmapError(f'{option_name("to")} is "centre" or "bark", not "{self.to}".')
        if both := set(self.vacant) & set(self.not_measured):
            raise StemmapError(f"{listing(sorted(both))} cannot be both vacant and not measured.")
        self.unit, self.dbh_unit = unit_named(self.unit), unit_named(self.dbh_unit)

    @property
    def marks_of_vacancy(self) -> tuple[str, ...]:
        return *VACANCY_WORDS, *self.vacant

    @property
    def marks_of_loss(self) -> tuple[str, ...]:
        return NOT_MEASURED, *self.not_measured


def _marks_in(given: object) -> tuple[str, ...]:
    return tuple(str(mark).strip().lower() or "empty" for mark in as_list(given))


def unit_named(typed: str | float | None) -> str | None:
    """A unit's name, or its length in metres, as for a pace."""
    if typed is None:
        return None
    is_length = re.fullmatch(r"\d*\.?\d+", str(typed)) and float(typed) > 0
    unit = str(typed) if is_length else unit_spelled(str(typed))
    if unit is None:
        raise StemmapError(
            f'There is no unit "{typed}". Choose from {listing(METRES_PER_UNIT)}, or give its '
            "length in metres."
        )
    return unit
