"""The steps from a census file to a `StemMap`, in the order in which rows are left out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, noting_warnings, warn
from stemmap.base.recipe import RecipeSource
from stemmap.base.spelling import option_name
from stemmap.base.types import Mask, Progress
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.attempt import Attempt, Reader
from stemmap.io.census import coverage, diameters, plots, selection, status, stems, wide
from stemmap.io.census.layouts import ROLES, CensusColumns, recognise
from stemmap.io.census.ledger import Ledger
from stemmap.io.census.positions import CoordinateOptions, read_positions, rough_positions
from stemmap.io.census.rows import data_rows, loose_numbers, selected
from stemmap.io.census.sources import CensusSource, OpenedFile, census_source, open_census
from stemmap.io.edits import Keep, having, resolve_keep
from stemmap.io.presets import Preset, find_preset
from stemmap.io.r_data import GEOMETRY
from stemmap.io.roles import check_roles
from stemmap.io.table import Table
from stemmap.io.trials import read_or_refuse
from stemmap.io.windows import WindowSource, read_window
from stemmap.io.words import SOURCE_ROW
from stemmap.maps.polygons import Region
from stemmap.maps.stem_map import SAVED_BASAL_AREA, StemMap

Wanted = Mapping[str, list[str]]


def read_census(
    source: CensusSource,
    *,
    plot: str | None = None,
    window: WindowSource | None = None,
    min_dbh: float | None = None,
    census: int | str | None = None,
    column: Mapping[str, str] | None = None,
    keep: Keep | None = None,
    dbh_unit: str | None = None,
    coordinate_unit: str | float | None = None,
    quadrat_size: float | None = None,
    crs: Any = None,
    table: str | None = None,
    name: str | None = None,
    progress: Progress | None = None,
    recipe: RecipeSource | None = None,
    cells: str | Sequence[str] | None = None,
    header_rows: int | str | None = None,
    transpose: bool | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    quote: str | None = None,
    decimal: str | None = None,
    skip: Keep | None = None,
    skip_rows: int | str | Sequence[int | str] | None = None,
    use_rows: int | str | Sequence[int | str] | None = None,
    replace: Mapping[str, Mapping[Any, Any]] | None = None,
    correct: Mapping[str, Any] | None = None,
) -> StemMap:
    """The live trees of one census of one plot.

    Parameters
    ----------
    source : str, path, DataFrame or GeoDataFrame
        A file, a table, or a bundled map: lansing, longleaf, bei or urkiola.
    plot : str, optional
        bci, hsd, tts, harvard or scbi, which gives the window and the unit of diameter.
    window : optional
        (width, height), (x0, y0, x1, y1), "circle:RADIUS", a polygon, a GeoDataFrame, WKT or a
        file. Unless it has a CRS it is in the trees' own coordinates. Without one it is inferred,
        with a warning.
    min_dbh : float, optional
        The least diameter in centimetres, of a tree's thickest live stem.
    census : int or str, optional
        The number, name, year or date of one census of several; by default the latest.
    column : dict, optional
        The column for a role, or "" for none. The roles are x, y, species, dbh, girth, status,
        tree, census, plot, quadrat, local-x, local-y, azimuth and distance.
    keep : dict, optional
        The values to keep in a column. In a status column, the values that mean alive.
    dbh_unit : str, optional
        mm, cm, m, in or ft, for diameters or girths whose header, preset or layout does not say.
    coordinate_unit : str, optional
        m, ft, dm, cm and so on, for coordinates or distances whose header does not say. A number
        is the unit's length in metres.
    quadrat_size : float, optional
        The side of a quadrat in metres, where coordinates start again in each.
    crs : optional
        The CRS of the coordinates, or "local" for plain metres.
    table : str, optional
        The worksheet, R object, MATLAB struct, layer or zipped file, where there are several.
    name : str, optional
        What tables and figures call the map; by default the file's name.
    progress : callable, optional
        Called with a stage, the steps done and their total.
    recipe, cells, header_rows, transpose, encoding, separator, quote, decimal
        As for `read_sheet`.
    skip, skip_rows, use_rows, replace, correct
        As for `read_sheet`.

    Returns
    -------
    StemMap
        Its `trees` have the columns species, dbh (cm), geometry (m) and basal_area (m²). Its
        `account` and `left_out` say what became of every other row.

    Examples
    --------
    >>> import pandas as pd
    >>> from stemmap import read_census
    >>> read_census("longleaf")
    <StemMap longleaf: 584 trees of 1 species in 4 ha>
    >>> tally = pd.DataFrame({"azimuth": [0, 90, 200], "distance": [3, 9, 7], "alive": [1, 1, 0]})
    >>> read_census(tally, window="circle:10").account.summary()
    '3 rows read; 1 dead or absent; 2 trees kept'
    """
    options = dict(locals())
    for other in ("source", "progress", "recipe"):
        del options[other]
    options["column"] = column and {role: header or "" for role, header in column.items()}
    with noting_warnings() as noted:
        attempt = read_or_refuse(CENSUSES, census_source(source, progress), recipe, options)
    return _with_warnings(attempt.result, tuple(noted))


def _with_warnings(stem_map: StemMap, warnings: tuple[str, ...]) -> StemMap:
    """Those about the recipe and the table are given before the account is opened."""
    if stem_map.account is None or stem_map.account.warnings == warnings:
        return stem_map
    return replace(stem_map, account=replace(stem_map.account, warnings=warnings))


def _check_options(options: Mapping[str, Any]) -> None:
    min_dbh, dbh_unit = options.get("min_dbh", 0), options.get("dbh_unit", "cm")
    quadrat_size = options.get("quadrat_size", 1)
    if not 0 <= min_dbh < math.inf:
        raise StemmapError(
            f"{option_name('min_dbh')} must be 0 or more centimetres, not {min_dbh:g}."
        )
    if dbh_unit not in METRES_PER_UNIT:
        units = listing(METRES_PER_UNIT)
        raise StemmapError(f'{option_name("dbh_unit")} is one of {units}, not "{dbh_unit}".')
    if not 0 < quadrat_size < math.inf:
        raise StemmapError(
            f"{option_name('quadrat_size')} must be above 0 m, not {quadrat_size:g}."
        )
    check_roles(options.get("column", {}), ROLES)
    _preset_in(options)


def _preset_in(options: Mapping[str, Any]) -> Preset | None:
    return find_preset(options["plot"]) if "plot" in options else None


def _coordinate_options(options: Mapping[str, Any]) -> CoordinateOptions:
    window, preset = options.get("window"), _preset_in(options)
    is_preset = window is None and preset is not None
    if preset and is_preset:
        window = preset.width, preset.height
    unit = options.get("coordinate_unit")
    return CoordinateOptions(
        None if window is None else read_window(window),
        is_preset,
        options.get("crs"),
        None if unit is None else str(unit),
        options.get("quadrat_size"),
    )


def _read_stem_map(attempt: Attempt) -> StemMap:
    opened = open_census(attempt)
    rows, ledger = data_rows(opened.table, attempt)
    try:
        return _stem_map(attempt, opened, rows, ledger)
    finally:
        for problem in ledger.warnings:
            warn(problem)


CENSUSES = Reader("census", _check_options, _read_stem_map, lambda attempt, options: True)


def _stem_map(attempt: Attempt, opened: OpenedFile, rows: Table, ledger: Ledger) -> StemMap:
    options, given = attempt.options, _coordinate_options(attempt.options)
    keep, min_dbh = resolve_keep(rows, options.get("keep", {})), options.get("min_dbh")
    wanted = {column: _rejoin_split_values(rows, column, values) for column, values in keep.items()}
    everyone, layout = _one_census_of_one_plot(attempt, opened, rows, given, wanted, ledger)
    live = _live_mask(everyone, layout, wanted, ledger)
    rows = ledger.keep(everyone, live, "dead")
    year = wide.year_of(layout, options.get("census"))
    status.warn_of_unread_deaths(rows, layout, wanted, year, ledger)
    stems.warn_of_other_things(rows, layout, wanted, ledger)

    positions = read_positions(everyone, live, layout, opened, given, ledger)
    places = pd.DataFrame(positions.xy, everyone.cells.index, ["x", "y"])
    trees = diameters.read_diameters(rows, layout, bool(min_dbh), ledger).join(places)
    trees["species"] = stems.species_names(rows, layout, ledger)
    trees = stems.main_stems(trees, rows, layout, ledger)
    is_own_window = given.window is None and opened.window is not None
    is_round = layout.is_polar and given.quadrat_size is None
    trees, polygon = _trees_in_window(trees, positions.window, is_own_window, is_round, ledger)
    if ledger.window_inferred:
        mapped = rows.select(rows.cells.index.isin(trees.index))
        xy = trees.loc[mapped.cells.index, ["x", "y"]].to_numpy()
        plots.warn_of_distant_plots(mapped, layout, xy, ledger)

    # Species and sizes go last, so that the window and the unit are judged by the whole stand.
    trees = _with_sizes(trees, rows, layout, attempt, ledger)
    trees = _chosen_trees(trees, rows, layout, wanted, min_dbh, ledger)
    if opened.credit:
        ledger.notes[:] = [opened.credit]
    account = replace(ledger.account(), min_dbh=min_dbh or None, keep=dict(wanted) or None)
    plot = options.get("plot")
    account = replace(account, plot=plot and plot.lower(), recipe=attempt.recipe().to_text())
    points = gpd.points_from_xy(trees["x"], trees["y"], crs=positions.crs)
    frame = gpd.GeoDataFrame(trees[["species", "dbh"]].reset_index(drop=True), geometry=points)
    frame["basal_area"] = trees["basal_area"].to_numpy()
    left_out, name = ledger.left_out().to_frame().join(places), options.get("name") or opened.name
    attempt.rows_read = trees.index
    return StemMap(frame, polygon, name, account, rows.sha256, left_out)


def _one_census_of_one_plot(
    attempt: Attempt,
    opened: OpenedFile,
    rows: Table,
    given: CoordinateOptions,
    wanted: Wanted,
    ledger: Ledger,
) -> tuple[Table, CensusColumns]:
    column, census = attempt.options.get("column", {}), attempt.options.get("census")
    refine = partial(status.with_status, rows, keep=wanted)
    layout = recognise(rows, column, given.quadrat_size is not None, refine, ledger)
    in_plot = np.ones(len(rows), bool)
    for header in wanted.keys() & {*layout.columns["plot"], *layout.unused(rows)}:
        in_plot &= having(rows.text(header), wanted[header])
    layout = wide.select_census_columns(rows, in_plot, layout, census, ledger)
    attempt.roles = layout.roles
    for header in wanted:
        if header not in layout.columns["status"] + layout.columns["species"]:
            chosen = selected(rows.text(header), wanted[header], header, ledger)
            rows = ledger.keep(rows, chosen, "not_selected")
    xy = rough_positions(rows, layout, opened, given, ledger)
    layout = plots.check_one_plot(rows, layout, xy, ledger)
    chosen = selection.one_census(rows, layout, None if layout.is_wide else census, ledger)
    rows = ledger.keep(rows, chosen, "other_census")
    selection.check_measured_once(rows, layout, ledger)
    return rows, layout


def _with_sizes(
    trees: pd.DataFrame, rows: Table, layout: CensusColumns, attempt: Attempt, ledger: Ledger
) -> pd.DataFrame:
    options, least = attempt.options, attempt.options.get("min_dbh", 0)
    if trees["dbh"].notna().any():
        unit = options.get("dbh_unit") or diameters.diameter_unit(
            rows, layout.sizes[0], trees["dbh"].to_numpy(), _preset_in(options), ledger
        )
        supposed = None if unit else diameters.likely_unit(trees)
        sized = diameters.in_centimetres(trees, supposed or unit)
        coverage.warn_of_nested_sizes(sized[sized["dbh"] >= least], supposed, ledger)
        if unit:
            attempt.units |= dict.fromkeys(layout.sizes, unit)
            diameters.judge_sizes(sized, layout, unit, ledger)
        trees = sized if unit else diameters.without_sizes(trees, layout, bool(least), ledger)
    is_ours = layout.xy == GEOMETRY or SOURCE_ROW in rows.columns
    if is_ours and SAVED_BASAL_AREA in rows.columns and not layout.columns["tree"]:
        trees["basal_area"] = pd.Series(loose_numbers(rows, SAVED_BASAL_AREA), rows.cells.index)
    return trees


def _chosen_trees(
    trees: pd.DataFrame,
    rows: Table,
    layout: CensusColumns,
    wanted: Wanted,
    least: float | None,
    ledger: Ledger,
) -> pd.DataFrame:
    for header in wanted.keys() & set(layout.columns["species"]):
        chosen = selected(rows.text(header)[trees.index], wanted[header], header, ledger)
        trees = ledger.keep(trees, chosen, "not_selected")
    if not least:
        return trees
    message, unmeasured = "Counted as too small, for having no diameter", trees["dbh"].isna()
    ledger.remark("size-missing", message, trees.index[unmeasured], len(trees))
    return ledger.keep(trees, (trees["dbh"] >= least).to_numpy(), "too_small")


def _rejoin_split_values(rows: Table, column: str, values: list[str]) -> list[str]:
    """A list typed with commas has cut values such as "Live, leaning" in two."""
    typed = "\0".join(["", *values, ""])
    for whole in sorted((t for t in rows.text(column).unique() if "," in t), key=len, reverse=True):
        pieces = "\0".join(["", *map(str.strip, whole.split(",")), ""])
        typed = typed.replace(pieces, f"\0{whole}\0")
    return typed.split("\0")[1:-1]


def _live_mask(rows: Table, layout: CensusColumns, wanted: Wanted, ledger: Ledger) -> Mask:
    live = wide.present(rows, layout, ledger) if layout.is_wide else np.ones(len(rows), bool)
    if not (layout.is_wide or any(not rows.missing(c).all() for c in layout.columns["status"])):
        status.report_absence(rows, layout, wanted, ledger)
    live[live] = status.live_rows(rows.select(live), layout, wanted, ledger)
    return live


def _trees_in_window(
    trees: pd.DataFrame, window: Region | None, is_own_window: bool, is_round: bool, ledger: Ledger
) -> tuple[pd.DataFrame, Region]:
    unplaced = trees["x"].isna().to_numpy()
    missed = "Missing from every density, for having no coordinates"
    ledger.remark("position-missing", missed, trees.index[unplaced], len(trees))
    trees = ledger.keep(trees, ~unplaced, "no_coordinates")
    xy = trees[["x", "y"]].to_numpy()
    window = coverage.inferred_window(xy, is_round, ledger) if window is None else window
    within = coverage.in_window(xy, window, ledger)
    coverage.warn_if_crowded(int(within.sum()), window, ledger)
    # A simulated or single-species map that brings its own window may well have large gaps.
    if not is_own_window:
        coverage.warn_if_partly_empty(xy[within], window, ledger)
    return ledger.keep(trees, within, "outside_window"), window
