"""Diameters in centimetres, from diameters or girths in a unit that something states."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, warn
from stemmap.base.problems import NOTE, WARNING, problem, problem_of, refusal
from stemmap.base.recipe_format import ASSUMED
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.base.units import basal_area, metres_per
from stemmap.io.census.layouts import CensusColumns, known_layout
from stemmap.io.census.ledger import Ledger
from stemmap.io.census.rows import loose_numbers
from stemmap.io.headers import has_unread_unit, header_key, is_called, parse_header
from stemmap.io.presets import Preset
from stemmap.io.table import Table
from stemmap.io.words import CENSUS_HEADERS

# In centimetres. Outside these a stand's diameters are probably in another unit.
_LEAST_MEDIAN, _MOST_UPPER_PERCENTILE = 1.0, 300.0
_THICKEST_TRUNK = 900.0
# The presets' plots are old forests censused from 1 cm: what their 5th and 99th percentiles can
# be, and what the thickest of a thousand trees reaches.
_PRESET_RANGE, _PRESET_REACH = (0.8, 150.0), 30.0

Unit = tuple[str, str]


def read_diameters(
    table: Table, layout: CensusColumns, needed: bool, ledger: Ledger
) -> pd.DataFrame:
    """`dbh` and `basal_area` as if the file's unit were cm. Zero and codes like -999 are NaN."""
    if needed and not layout.sizes:
        raise refusal(
            "no-sizes",
            f"{option_name('min_dbh')} needs diameters, "
            f"and {table.name} has no column such as dbh or "
            f"girth. Its columns are {listing(table.columns, 40)}. Name one with "
            f"{option_name('column', {'dbh': 'NAME'})}.",
            {f'If it is "{c}"': {"column": {"dbh": c}} for c in _could_be_sizes(table, layout)},
        )
    for column in layout.columns["dbh"]:
        if is_called(column, f"{CENSUS_HEADERS['girth']}|[cg]bh.*|.*(?:girth|circ|perimet).*"):
            girths = "+".join(layout.columns["dbh"])
            ways = {"To give it that role": {"column": {"dbh": "", "girth": girths}}}
            raise refusal("girth", f'{table.name}: "{column}" is a girth.', ways, column=column)
    try:
        columns = {column: table.numbers(column) for column in layout.sizes}
    except StemmapError as error:
        if needed:
            raise
        question = problem_of(error)
        message = f"{question.message} The trees were counted, without their diameters."
        ledger.warnings.append(replace(question, severity=WARNING, message=message))
        columns = {}
    stems = pd.DataFrame(columns, table.cells.index, dtype=float)
    stems = stems.where(stems > 0) / (1 if layout.columns["dbh"] else np.pi)
    areas = basal_area(stems).sum(axis="columns", min_count=1)
    return pd.DataFrame({"dbh": stems.max(axis="columns"), "basal_area": areas}, dtype=float)


def _could_be_sizes(table: Table, layout: CensusColumns) -> list[str]:
    numeric = [c for c in layout.unused(table) if (loose_numbers(table, c) > 0).mean() > 0.5]
    return sorted(numeric, key=lambda c: not re.search("marks|d|size", header_key(c)))[:3]


def diameter_unit(
    table: Table, column: str, values: Floats, preset: Preset | None, ledger: Ledger
) -> str:
    """The unit of a column of sizes, or "" if it has none."""

    def detect() -> str:
        unit, ground = _detect_unit(table, column, values, preset, ledger) or ("", "")
        if unit:
            ledger.notes.append(f'"{column}" is in {unit}, as {ground}.')
        return unit

    return ledger.decide("units", detect, column).removesuffix(ASSUMED)


def _detect_unit(
    table: Table, column: str, values: Floats, preset: Preset | None, ledger: Ledger
) -> Unit | None:
    """The unit and what it rests on, unless nothing gives it or two conventions disagree."""
    if has_unread_unit(column):
        return None
    # In "DBH (cm) 2015" the unit is not last.
    if in_header := table.unit(column) or parse_header(re.sub(r"\W*\d+\W*$", "", column)).unit:
        return in_header, "the header says"
    known = known_layout(table)
    usual = {known[1]: f"is usual in the {known[0]} layout"} if known else {}
    if not preset:
        return next(iter(usual.items()), None)
    usual[preset.dbh_unit] = "the preset has it"
    fitting = [unit for unit in ("mm", "cm") if _fits_a_preset(values * _centimetres_per(unit))]
    if len(fitting) != 1:
        return next(iter(usual.items())) if len(usual) == 1 else None
    if fitting[0] not in usual:
        ledger.warn(
            "dbh-unit",
            f'The preset has diameters in {preset.dbh_unit}, but "{column}" runs from '
            f"{np.nanmin(values):g} to {np.nanmax(values):g}, which in this forest can only be "
            f"{fitting[0]}.",
            {"To confirm it": {"dbh_unit": fitting[0]}},
        )
    return fitting[0], usual.get(fitting[0], "the values show")


def _centimetres_per(unit: str) -> float:
    return 100 * metres_per(unit)


def _fits_a_preset(centimetres: Floats) -> bool:
    low, high = np.nanquantile(centimetres, [0.05, 0.99])
    reaches = len(centimetres) < 1000 or np.nanmax(centimetres) >= _PRESET_REACH
    return bool(_PRESET_RANGE[0] <= low and high <= _PRESET_RANGE[1] and reaches)


def likely_unit(trees: pd.DataFrame) -> str:
    return "mm" if trees["dbh"].quantile(0.99) > _PRESET_RANGE[1] else "cm"


def in_centimetres(trees: pd.DataFrame, unit: str) -> pd.DataFrame:
    # Rounded, so that neither 100 mm nor a single-precision 9.9 falls a hair under its limit.
    centimetres = (trees["dbh"] * _centimetres_per(unit)).round(4)
    return trees.assign(
        dbh=centimetres, basal_area=trees["basal_area"] * _centimetres_per(unit) ** 2
    )


def without_sizes(
    trees: pd.DataFrame, layout: CensusColumns, needed: bool, ledger: Ledger
) -> pd.DataFrame:
    """For sizes whose unit nothing gives."""
    column, typed = layout.sizes[0], trees["dbh"] * (1 if layout.columns["dbh"] else np.pi)
    ways = {f"For {unit}": {"dbh_unit": unit} for unit in (likely_unit(trees), "cm", "mm")}
    if needed:
        cause = (
            f'{option_name("min_dbh")} is in centimetres, but the unit of "{column}" in '
            f"{ledger.name} is not certain (it runs from {typed.min():g} to "
            f"{typed.max():g}). Give {option_name('dbh_unit')}: mm, cm, m or in."
        )
        raise refusal("dbh-unit", cause, ways, column=column)
    message = (
        f'"{column}" has no known unit and is not used. {option_name("dbh_unit")} gives it one.'
    )
    ledger.notes.append(message)
    warn(problem(NOTE, "dbh-unit", message, ways, column=column))
    return trees.assign(dbh=np.nan, basal_area=np.nan)


def judge_sizes(trees: pd.DataFrame, layout: CensusColumns, unit: str, ledger: Ledger) -> None:
    if not layout.columns["dbh"]:
        ledger.notes.append(f'The girths under "{layout.sizes[0]}" were divided by π.')
    (median, upper), largest = trees["dbh"].quantile([0.5, 0.99]), trees["dbh"].max()
    if median < _LEAST_MEDIAN or upper > _MOST_UPPER_PERCENTILE or largest > _THICKEST_TRUNK:
        ledger.warn(
            "dbh-unit",
            f"Read in {unit}, the median diameter is {median:g} cm and the largest {largest:g} cm. "
            f"Check {option_name('dbh_unit')}, "
            "and look for a code such as 9999 for no measurement.",
            rows=trees.index[trees["dbh"] > _THICKEST_TRUNK],
            column=layout.sizes[0],
        )
