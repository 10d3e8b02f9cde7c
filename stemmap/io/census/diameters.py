"""Diameters in centimetres, from a unit that was stated and never from the look of the values."""

import re

import numpy as np

from stemmap.base.errors import StemmapError, listing
from stemmap.base.types import Floats
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.census.layouts import conventional_dbh_unit
from stemmap.io.census.ledger import Ledger
from stemmap.io.headers import header_key
from stemmap.io.presets import Preset
from stemmap.io.tables import Table

# In centimetres. Outside these a stand's diameters are probably in another unit.
_LEAST_MEDIAN, _MOST_UPPER_PERCENTILE = 1.0, 300.0
_THICKEST_TRUNK = 900.0
_GIRTH = re.compile("^[cg]bh|girth|circ|perimet")


def read_diameters(table: Table, column: str | None, needed: bool, ledger: Ledger) -> Floats:
    """In the file's unit, with NaN for zero and for negative codes such as -999."""
    if column is None:
        if needed:
            raise StemmapError(
                f"--min-dbh needs diameters, and {table.name} has no column such as dbh. Its "
                f"columns are {listing(table.columns, 40)}. Name one with --column dbh=NAME."
            )
        return np.full(len(table), np.nan)
    if _GIRTH.search(header_key(column)):
        raise StemmapError(f'{table.name}: "{column}" is a girth. Divide it by π for a diameter.')
    try:
        values = table.numbers(
            column, hint="Give each stem a row, and leave unmeasured ones empty."
        )
    except StemmapError as error:
        if needed:
            raise
        ledger.warnings.append(f"{error} The trees were counted, without their diameters.")
        return np.full(len(table), np.nan)
    return np.where(values > 0, values, np.nan)


def diameter_unit(
    table: Table, column: str, stated: str | None, preset: Preset | None
) -> tuple[str, str] | None:
    """The unit and what it rests on, unless nothing gives it or two conventions disagree."""
    if stated:
        return stated, "--dbh-unit says"
    if in_header := table.unit(column):
        return in_header, "the header says"
    layout, conventional = conventional_dbh_unit(table) or (None, None)
    if preset:
        agreed = conventional in (None, preset.dbh_unit)
        return (preset.dbh_unit, "the preset has it") if agreed else None
    return (conventional, f"is usual in the {layout} layout") if conventional else None


def in_centimetres(
    values: Floats, column: str, unit: tuple[str, str] | None, needed: bool, ledger: Ledger
) -> Floats:
    if np.isnan(values).all():
        return values
    if unit is None:
        if needed:
            raise StemmapError(
                f'--min-dbh is in centimetres, but the unit of "{column}" in {ledger.name} is not '
                f"certain (it runs from {np.nanmin(values):g} to {np.nanmax(values):g}). "
                "Add --dbh-unit mm, cm or in."
            )
        ledger.notes.append(
            f'"{column}" has no known unit and is not used. --dbh-unit gives it one.'
        )
        return np.full(len(values), np.nan)
    name, ground = unit
    # Rounded, so that neither 100 mm nor a single-precision 9.9 falls a hair under its limit.
    centimetres = (values * (100 * METRES_PER_UNIT[name])).round(4)
    ledger.notes.append(f"Diameters were read in {name}, as {ground}.")
    median, upper = np.nanquantile(centimetres, [0.5, 0.99])
    largest = np.nanmax(centimetres)
    if median < _LEAST_MEDIAN or upper > _MOST_UPPER_PERCENTILE or largest > _THICKEST_TRUNK:
        ledger.warnings.append(
            f"Read in {name}, the median diameter is {median:g} cm and the largest {largest:g} cm. "
            "Check --dbh-unit, and look for a code such as 9999 that stands for no measurement."
        )
    return centimetres
