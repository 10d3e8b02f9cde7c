"""Diameters in centimetres, from diameters or girths in a unit that something states."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, warn
from stemmap.base.problems import WARNING, problem_of
from stemmap.base.recipe_format import ASSUMED
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.base.units import basal_area, metres_per
from stemmap.io.census import coverage
from stemmap.io.census.draft import Census
from stemmap.io.census.layouts import known_layout
from stemmap.io.headers import has_unread_unit, header_key, is_called, unit_anywhere
from stemmap.io.presets import find_preset
from stemmap.io.r_data import GEOMETRY
from stemmap.io.unused_sizes import warn_of_unused_sizes
from stemmap.io.words import CENSUS_HEADERS, HINT_OF_SIZE, SOURCE_ROW
from stemmap.maps.stem_map import SAVED_BASAL_AREA

_LIKE_A_GIRTH = "^[cg]bh|girth|circ|perimet"
# In centimetres. Outside these a stand's diameters are probably in another unit.
_LEAST_MEDIAN, _MOST_UPPER_PERCENTILE = 1.0, 300.0
_THICKEST_TRUNK = 900.0
# The presets' plots are old forests censused from 1 cm: what their 5th and 99th percentiles can
# be, and what the thickest of a thousand trees reaches.
_PRESET_RANGE, _PRESET_REACH = (0.8, 150.0), 30.0


def read_diameters(census: Census) -> pd.DataFrame:
    """`dbh` and `basal_area` as if the file's unit were cm. Zero and codes like -999 are NaN."""
    are_needed = bool(census.options.get("min_dbh"))
    if are_needed and not census.sizes:
        raise _refusal_without_sizes(census)
    if not census.sizes and not census.declares("dbh", "girth"):
        _warn_of_no_sizes(census)
    if census.sizes:
        warn_of_unused_sizes(census, "dbh" if "dbh" in census else "girth")
    for column in census.columns("dbh"):
        if is_called(column, f"{CENSUS_HEADERS['girth']}|.*(?:{_LIKE_A_GIRTH}).*"):
            girths = "+".join(census.columns("dbh"))
            fixes = {"To give it that role": {"column": {"dbh": "", "girth": girths}}}
            raise census.refusal("girth", f'"{column}" is a girth.', fixes, column=column)
    try:
        columns = {column: _typed_sizes(census, column) for column in census.sizes}
    except StemmapError as error:
        if are_needed:
            raise
        question = problem_of(error)
        message = f"{question.message} The trees were counted, without their diameters."
        warn(replace(question, severity=WARNING, message=message))
        columns = {}
    stems = pd.DataFrame(columns, census.rows, dtype=float)
    stems = stems.where(stems > 0) / (1 if "dbh" in census else np.pi)
    areas = basal_area(stems).sum(axis="columns", min_count=1)
    return pd.DataFrame({"dbh": stems.max(axis="columns"), "basal_area": areas}, dtype=float)


def _typed_sizes(census: Census, column: str) -> Floats:
    """The cells may repeat the unit that the header or the user gives, but no other."""
    table, unit = census.table, census.options.get("dbh_unit") or unit_anywhere(column)
    try:
        return table.numbers(column)
    except StemmapError:
        cells, hint = table.text(column), ""
    if unit:
        cells = cells.str.replace(rf"(?i)(\d)\s*{unit}$", r"\1", regex=True)
    elif cells.str.contains(r"(?i)\d\s*(?:[cm]?m|in)$").any():
        hint = f"If all are in one unit, give it with {option_name('dbh_unit')}."
    return table.parse(cells, column, hint=hint)


def _warn_of_no_sizes(census: Census) -> None:
    hinted = [c for c in census.without_role() if re.search(HINT_OF_SIZE, header_key(c))]
    # Of several, the choice of a census has spoken already.
    if len(hinted) == 1 and (census.loose_numbers(hinted[0]) > 0).any():
        role = "girth" if re.search(f"[cg]bh|{_LIKE_A_GIRTH}", header_key(hinted[0])) else "dbh"
        message = f'"{hinted[0]}" was not used, so the trees have no diameters.'
        fixes = {"If it holds their sizes": census.giving(role, hinted)}
        census.warn("column-unused", message, fixes, column=hinted[0])


def _refusal_without_sizes(census: Census) -> StemmapError:
    numeric = [c for c in census.without_role() if (census.loose_numbers(c) > 0).mean() > 0.5]
    numeric.sort(key=lambda column: not re.search("marks|d|size", header_key(column)))
    cause = (
        f"{option_name('min_dbh')} needs diameters, and there is no column such as dbh or girth. "
        f"Its columns are {listing(census.table.columns, 40)}. Name one with "
        f"{option_name('column', {'dbh': 'NAME'})}."
    )
    fixes = {f'If it is "{column}"': {"column": {"dbh": column}} for column in numeric[:3]}
    return census.refusal("no-sizes", cause, fixes)


def convert_to_centimetres(census: Census) -> None:
    """Sizes whose unit nothing gives are not used."""
    if census.trees["dbh"].notna().any():
        unit = census.options.get("dbh_unit")
        if not unit:
            unit = census.decide("units", lambda: _detect_unit(census), census.sizes[0])
            unit = unit.removesuffix(ASSUMED)
        likely = "mm" if census.trees["dbh"].quantile(0.99) > _PRESET_RANGE[1] else "cm"
        sized = _in_centimetres(census.trees, unit or likely)
        coverage.warn_of_nested_sizes(census, sized, None if unit else likely)
        if unit:
            census.attempt.units |= dict.fromkeys(census.sizes, unit)
            _judge_sizes(census, sized["dbh"], unit)
            census.trees = sized
        else:
            _drop_sizes(census, likely)
    # A map that stemmap saved has the area of all of a tree's stems.
    headers = census.table.columns
    is_ours = census.columns("positions") == list(GEOMETRY) or SOURCE_ROW in headers
    if is_ours and SAVED_BASAL_AREA in headers and "tree" not in census:
        census.trees["basal_area"] = census.loose_numbers(SAVED_BASAL_AREA)


def _detect_unit(census: Census) -> str:
    unit, ground = _unit_and_ground(census, census.sizes[0]) or ("", "")
    if unit:
        census.notes.append(f'"{census.sizes[0]}" is in {unit}, as {ground}.')
    return unit


def _unit_and_ground(census: Census, column: str) -> tuple[str, str] | None:
    """The unit and what it rests on, unless nothing gives it or two conventions disagree."""
    if has_unread_unit(column):
        return None
    if unit := unit_anywhere(column):
        return unit, "the header says"
    known, sizes = known_layout(census.table), census.trees["dbh"]
    usual = {known.dbh_unit: f"is usual in the {known.name} layout"} if known else {}
    fitting = _only_unit_that_fits(sizes)
    if known and known.is_reworded and known.dbh_unit not in ("in", fitting):
        usual = {}
    if "plot" not in census.options:
        return next(iter(usual.items()), None)
    preset = find_preset(census.options["plot"])
    usual[preset.dbh_unit] = "the preset has it"
    if fitting is None:
        return next(iter(usual.items())) if len(usual) == 1 else None
    if fitting not in usual:
        message = (
            f'The preset has diameters in {preset.dbh_unit}, but "{column}" runs from '
            f"{sizes.min():g} to {sizes.max():g}, which in this forest can only be {fitting}."
        )
        census.warn("dbh-unit", message, {"To confirm it": {"dbh_unit": fitting}})
    return fitting, usual.get(fitting, "the values show")


def _only_unit_that_fits(sizes: pd.Series) -> str | None:
    """mm or cm, if the sizes are those of an old forest in just one of them."""
    fitting = []
    for unit in ("mm", "cm"):
        centimetres = sizes * (100 * metres_per(unit))
        low, high = centimetres.quantile([0.05, 0.99])
        reaches = len(sizes) < 1000 or centimetres.max() >= _PRESET_REACH
        if _PRESET_RANGE[0] <= low and high <= _PRESET_RANGE[1] and reaches:
            fitting.append(unit)
    return fitting[0] if len(fitting) == 1 else None


def _in_centimetres(trees: pd.DataFrame, unit: str) -> pd.DataFrame:
    factor = 100 * metres_per(unit)
    # Rounded, so that neither 100 mm nor a single-precision 9.9 falls a hair under its limit.
    centimetres = (trees["dbh"] * factor).round(4)
    return trees.assign(dbh=centimetres, basal_area=trees["basal_area"] * factor**2)


def _drop_sizes(census: Census, likely_unit: str) -> None:
    column, typed = census.sizes[0], census.trees["dbh"] * (1 if "dbh" in census else np.pi)
    fixes = {f"For {unit}": {"dbh_unit": unit} for unit in (likely_unit, "cm", "mm")}
    option = option_name("dbh_unit")
    if census.options.get("min_dbh"):
        cause = (
            f'{option_name("min_dbh")} is in centimetres, but the unit of "{column}" is not '
            f"certain (it runs from {typed.min():g} to {typed.max():g}). "
            f"Give {option}: mm, cm, m or in."
        )
        raise census.refusal("dbh-unit", cause, fixes, column=column)
    message = f'"{column}" has no known unit and is not used. {option} gives it one.'
    known = known_layout(census.table)
    if known and known.is_reworded:
        message = f"The headers are not quite those of {known.name}, so {message}"
        census.warn("dbh-unit", message, fixes, column=column)
    else:
        census.note("dbh-unit", message, fixes, column=column)
    census.trees[["dbh", "basal_area"]] = np.nan


def _judge_sizes(census: Census, sizes: pd.Series, unit: str) -> None:
    """`sizes` are in centimetres, and those of the census still as they were typed."""
    column = census.sizes[0]
    if "dbh" not in census:
        census.notes.append(f'The girths under "{column}" were divided by π.')
    (median, upper), largest = sizes.quantile([0.5, 0.99]), sizes.max()
    if median < _LEAST_MEDIAN or upper > _MOST_UPPER_PERCENTILE or largest > _THICKEST_TRUNK:
        message = (
            f"Read in {unit}, the median diameter is {median:g} cm and the largest {largest:g} cm. "
            f"Check {option_name('dbh_unit')}. If a code such as 9999 stands for no measurement, "
            f"empty it with {option_name('replace')}."
        )
        census.warn("dbh-unit", message, None, sizes.index[sizes > _THICKEST_TRUNK], column)
    elif not (census.options.keys() & {"dbh_unit", "plot"} or unit_anywhere(column)):
        # Only the spelling of the other headers gave the unit.
        fitting = _only_unit_that_fits(census.trees["dbh"])
        if {unit, fitting} == {"mm", "cm"}:
            message = f'"{column}" was read in {unit}, but its values are more like {fitting}.'
            fixes = {f"For {own}": {"dbh_unit": own} for own in (fitting, unit)}
            census.warn("dbh-unit", message, fixes, column=column)


def leave_out_small_trees(census: Census) -> None:
    if least := census.options.get("min_dbh"):
        sizes = census.trees["dbh"].to_numpy()
        message = "Counted as too small, for having no diameter"
        census.remark("size-missing", message, census.rows[np.isnan(sizes)])
        census.leave_out(~(sizes >= least), "too_small")
