"""Diameters in centimetres, from diameters or girths in a unit that something states."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing
from stemmap.base.spelling import spelled
from stemmap.base.types import Floats
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.census.layouts import Layout, known_layout
from stemmap.io.census.ledger import Ledger
from stemmap.io.census.vocabulary import NAMES
from stemmap.io.headers import is_called, parse_header
from stemmap.io.presets import Preset
from stemmap.io.tables import Table
from stemmap.maps.stem_map import basal_area

# In centimetres. Outside these a stand's diameters are probably in another unit.
_LEAST_MEDIAN, _MOST_UPPER_PERCENTILE = 1.0, 300.0
_THICKEST_TRUNK = 900.0
# The presets' plots are old forests censused from 1 cm: what their 5th and 99th percentiles can
# be, and what the thickest of a thousand trees reaches.
_PRESET_RANGE, _PRESET_REACH = (0.8, 150.0), 30.0

Unit = tuple[str, str]


def read_diameters(table: Table, layout: Layout, needed: bool, ledger: Ledger) -> pd.DataFrame:
    """`dbh` and `basal_area` as if the file's unit were cm. Zero and codes like -999 are NaN."""
    if needed and not layout.sizes:
        raise StemmapError(
            f"{spelled('min_dbh')} needs diameters, and {table.name} has no column such as dbh or "
            f"girth. Its columns are {listing(table.columns, 40)}. Name one with "
            f"{spelled('column', {'dbh': 'NAME'})}.",
            *([{"column": {"dbh": "marks"}}] if "marks" in layout.unused(table) else []),
        )
    for column in layout.columns["dbh"]:
        if is_called(column, f"{NAMES['girth']}|[cg]bh.*|.*(?:girth|circ|perimet).*"):
            girths = "+".join(layout.columns["dbh"])
            raise StemmapError(
                f'{table.name}: "{column}" is a girth. Give it that role.',
                {"column": {"dbh": "", "girth": girths}},
            )
    hint = "Give each stem a row, and leave unmeasured ones empty."
    try:
        columns = {column: table.numbers(column, hint=hint) for column in layout.sizes}
    except StemmapError as error:
        if needed:
            raise
        ledger.warnings.append(f"{error} The trees were counted, without their diameters.")
        columns = {}
    stems = pd.DataFrame(columns, table.cells.index, dtype=float)
    stems = stems.where(stems > 0) / (1 if layout.columns["dbh"] else np.pi)
    areas = basal_area(stems).sum(axis="columns", min_count=1)
    return pd.DataFrame({"dbh": stems.max(axis="columns"), "basal_area": areas}, dtype=float)


def diameter_unit(
    table: Table, column: str, values: Floats, preset: Preset | None, ledger: Ledger
) -> Unit | None:
    """The unit and what it rests on, unless nothing gives it or two conventions disagree."""
    # In "DBH (cm) 2015" the unit is not last.
    if in_header := table.unit(column) or parse_header(re.sub(r"\W*\d+\W*$", "", column)).unit:
        return in_header, "the header says"
    known = known_layout(table)
    usual = {known[1]: f"is usual in the {known[0]} layout"} if known else {}
    if not preset:
        return next(iter(usual.items()), None)
    usual[preset.dbh_unit] = "the preset has it"
    fitting = [unit for unit in ("mm", "cm") if _fits_a_preset(values * _centimetres(unit))]
    if len(fitting) != 1:
        return next(iter(usual.items())) if len(usual) == 1 else None
    if fitting[0] not in usual:
        ledger.warnings.append(
            f'The preset has diameters in {preset.dbh_unit}, but "{column}" runs from '
            f"{np.nanmin(values):g} to {np.nanmax(values):g}, which in this forest can only be "
            f"{fitting[0]}. Confirm it with {spelled('dbh_unit', fitting[0])}."
        )
    return fitting[0], usual.get(fitting[0], "the values show")


def _centimetres(unit: str) -> float:
    return 100 * METRES_PER_UNIT[unit]


def _fits_a_preset(centimetres: Floats) -> bool:
    low, high = np.nanquantile(centimetres, [0.05, 0.99])
    reaches = len(centimetres) < 1000 or np.nanmax(centimetres) >= _PRESET_REACH
    return bool(_PRESET_RANGE[0] <= low and high <= _PRESET_RANGE[1] and reaches)


def in_centimetres(
    trees: pd.DataFrame, layout: Layout, unit: Unit | None, needed: bool, ledger: Ledger
) -> pd.DataFrame:
    column, is_girth = layout.sizes[0], not layout.columns["dbh"]
    if unit is None:
        typed = trees["dbh"] * (np.pi if is_girth else 1)
        if needed:
            likeliest = (
                ("mm", "cm") if trees["dbh"].quantile(0.99) > _PRESET_RANGE[1] else ("cm", "mm")
            )
            raise StemmapError(
                f'{spelled("min_dbh")} is in centimetres, but the unit of "{column}" in '
                f"{ledger.name} is not certain (it runs from {typed.min():g} to "
                f"{typed.max():g}). Give {spelled('dbh_unit')}: mm, cm, m or in.",
                *({"dbh_unit": name} for name in likeliest),
            )
        ledger.notes.append(
            f'"{column}" has no known unit and is not used. {spelled("dbh_unit")} gives it one.'
        )
        return trees.assign(dbh=np.nan, basal_area=np.nan)
    name, ground = unit
    # Rounded, so that neither 100 mm nor a single-precision 9.9 falls a hair under its limit.
    centimetres = (trees["dbh"] * _centimetres(name)).round(4)
    what = f'The girths under "{column}" were divided by π and' if is_girth else "Diameters were"
    ledger.notes.append(f"{what} read in {name}, as {ground}.")
    (median, upper), largest = centimetres.quantile([0.5, 0.99]), centimetres.max()
    if median < _LEAST_MEDIAN or upper > _MOST_UPPER_PERCENTILE or largest > _THICKEST_TRUNK:
        ledger.warnings.append(
            f"Read in {name}, the median diameter is {median:g} cm and the largest {largest:g} cm. "
            f"Check {spelled('dbh_unit')}, and look for a code such as 9999 for no measurement."
        )
    return trees.assign(dbh=centimetres, basal_area=trees["basal_area"] * _centimetres(name) ** 2)
