"""The steps from a census file to a `StemMap`, in the order in which rows are left out."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, warn
from stemmap.base.spelling import spelled
from stemmap.base.types import Mask, Progress
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.census import coverage, diameters, plots, selection, status, stems, wide
from stemmap.io.census.layouts import Layout, recognise
from stemmap.io.census.ledger import Ledger
from stemmap.io.census.positions import Survey, read_positions, rough_positions
from stemmap.io.census.rows import data_rows, loose_numbers, selected
from stemmap.io.census.sources import CensusSource, open_source
from stemmap.io.keeping import Keep, resolve_keep
from stemmap.io.presets import find_preset
from stemmap.io.r_data import GEOMETRY
from stemmap.io.tables import Table
from stemmap.io.windows import WindowSource, read_window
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
    coordinate_unit: str | None = None,
    quadrat_size: float | None = None,
    crs: Any = None,
    table: str | None = None,
    name: str | None = None,
    progress: Progress | None = None,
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
        m, ft, dm, cm and so on, for coordinates or distances whose header does not say.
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
    _check_options(min_dbh, dbh_unit, quadrat_size)
    preset = None if plot is None else find_preset(plot)
    is_preset = window is None and preset is not None
    window = (preset.width, preset.height) if preset and is_preset else window
    given = None if window is None else read_window(window)
    survey = Survey(given, is_preset, crs, coordinate_unit, quadrat_size)
    column = {role.lower().replace("_", "-"): name for role, name in (column or {}).items()}
    opened = open_source(source, table, column, progress)
    rows, ledger = data_rows(opened.table)
    layout = recognise(rows, column, quadrat_size is not None)
    wanted = {c: _rejoined(rows, c, own) for c, own in resolve_keep(rows, keep or {}).items()}

    layout = status.with_status(rows, layout, wanted)
    layout, is_wide = wide.one_of_each(rows, layout, census, ledger)
    for header in wanted:
        if header not in layout.columns["status"] + layout.columns["species"]:
            chosen = selected(rows.text(header), wanted[header], header, ledger)
            rows = ledger.keep(rows, chosen, "not_selected")
    layout = plots.check_one_plot(
        rows, layout, rough_positions(rows, layout, opened, survey), ledger
    )
    chosen = selection.one_census(rows, layout, None if is_wide else census, ledger)
    rows = ledger.keep(rows, chosen, "other_census")
    selection.check_measured_once(rows, layout, ledger)
    live = _live(rows, layout, is_wide, wanted, ledger)
    everyone, rows = rows, ledger.keep(rows, live, "dead")
    status.warn_of_unread_deaths(rows, layout, wanted, ledger)
    stems.warn_of_other_things(rows, layout, wanted, ledger)

    positions = read_positions(everyone, live, layout, opened, survey, ledger)
    places = pd.DataFrame(positions.xy, everyone.cells.index, ["x", "y"])
    trees = diameters.read_diameters(rows, layout, bool(min_dbh), ledger).join(places)
    trees["species"] = stems.species_names(rows, layout, ledger)
    trees = stems.main_stems(trees, rows, layout, ledger)
    is_own_window = given is None and opened.window is not None
    is_round = layout.is_polar and quadrat_size is None
    trees, polygon = _mapped(trees, positions.window, is_own_window, is_round, ledger)

    # Species and sizes go last, so that the window and the unit are judged by the whole stand.
    if trees["dbh"].notna().any():
        unit = (dbh_unit, f"{spelled('dbh_unit')} says") if dbh_unit else None
        sizes = trees["dbh"].to_numpy()
        unit = unit or diameters.diameter_unit(rows, layout.sizes[0], sizes, preset, ledger)
        trees = diameters.in_centimetres(trees, layout, unit, bool(min_dbh), ledger)
    if layout.xy == GEOMETRY and SAVED_BASAL_AREA in rows.columns and not layout.columns["tree"]:
        trees["basal_area"] = pd.Series(loose_numbers(rows, SAVED_BASAL_AREA), rows.cells.index)
    for header in wanted.keys() & set(layout.columns["species"]):
        chosen = selected(rows.text(header)[trees.index], wanted[header], header, ledger)
        trees = ledger.keep(trees, chosen, "not_selected")
    if min_dbh:
        unmeasured = trees.index[trees["dbh"].isna()]
        ledger.remark("Counted as too small, for having no diameter", unmeasured, len(trees))
        trees = ledger.keep(trees, (trees["dbh"] >= min_dbh).to_numpy(), "too_small")

    if opened.credit:
        ledger.notes[:] = [opened.credit]
    account = replace(ledger.account(), min_dbh=min_dbh or None, keep=dict(wanted) or None)
    for message in account.warnings:
        warn(message)
    points = gpd.points_from_xy(trees["x"], trees["y"], crs=positions.crs)
    frame = gpd.GeoDataFrame(trees[["species", "dbh"]].reset_index(drop=True), geometry=points)
    frame["basal_area"] = trees["basal_area"].to_numpy()
    left_out = ledger.left_out().to_frame().join(places)
    return StemMap(frame, polygon, name or opened.name, account, rows.sha256, left_out)


def _check_options(min_dbh: float | None, dbh_unit: str | None, quadrat_size: float | None) -> None:
    if min_dbh is not None and not 0 <= min_dbh < math.inf:
        raise StemmapError(f"{spelled('min_dbh')} must be 0 or more centimetres, not {min_dbh:g}.")
    if dbh_unit is not None and dbh_unit not in METRES_PER_UNIT:
        units = listing(METRES_PER_UNIT)
        raise StemmapError(f'{spelled("dbh_unit")} is one of {units}, not "{dbh_unit}".')
    if quadrat_size is not None and not 0 < quadrat_size < math.inf:
        raise StemmapError(f"{spelled('quadrat_size')} must be above 0 m, not {quadrat_size:g}.")


def _rejoined(rows: Table, column: str, values: list[str]) -> list[str]:
    """A list typed with commas has cut values such as "Live, leaning" in two."""
    typed = "\0".join(["", *values, ""])
    for whole in sorted((t for t in rows.text(column).unique() if "," in t), key=len, reverse=True):
        pieces = "\0".join(["", *map(str.strip, whole.split(",")), ""])
        typed = typed.replace(pieces, f"\0{whole}\0")
    return typed.split("\0")[1:-1]


def _live(rows: Table, layout: Layout, is_wide: bool, wanted: Wanted, ledger: Ledger) -> Mask:
    live = wide.present(rows, layout, ledger) if is_wide else np.ones(len(rows), bool)
    if not (is_wide or any(not rows.missing(c).all() for c in layout.columns["status"])):
        status.report_absence(rows, layout, wanted, ledger)
    live[live] = status.live_rows(rows.select(live), layout, wanted, ledger)
    return live


def _mapped(
    trees: pd.DataFrame, window: Region | None, is_own_window: bool, is_round: bool, ledger: Ledger
) -> tuple[pd.DataFrame, Region]:
    unplaced = trees["x"].isna().to_numpy()
    missed = "Missing from every density, for having no coordinates"
    ledger.remark(missed, trees.index[unplaced], len(trees))
    trees = ledger.keep(trees, ~unplaced, "no_coordinates")
    xy = trees[["x", "y"]].to_numpy()
    window = coverage.inferred_window(xy, is_round, ledger) if window is None else window
    within = coverage.in_window(xy, window, ledger)
    coverage.warn_if_crowded(int(within.sum()), window, ledger)
    # A simulated or single-species map that brings its own window may well have large gaps.
    if not is_own_window:
        coverage.warn_if_partly_empty(xy[within], window, ledger)
    return ledger.keep(trees, within, "outside_window"), window
