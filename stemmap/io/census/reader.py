"""The steps from a census file to a `StemMap`, in the order in which rows are left out."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import geopandas as gpd
import pandas as pd

from stemmap.base.errors import StemmapError, listing, warn
from stemmap.base.types import Progress
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.census import coverage, diameters, selection, status, stems
from stemmap.io.census.layouts import Layout, recognise
from stemmap.io.census.ledger import Ledger
from stemmap.io.census.positions import read_positions
from stemmap.io.census.rows import data_rows
from stemmap.io.census.sources import CensusSource, open_source
from stemmap.io.keeping import Keep, matching, resolve_keep
from stemmap.io.presets import Preset, find_preset
from stemmap.io.tables import Table
from stemmap.io.windows import Window, WindowSource, read_window
from stemmap.maps.polygons import Region
from stemmap.maps.stem_map import StemMap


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
    crs: Any = None,
    table: str | None = None,
    name: str | None = None,
    progress: Progress | None = None,
) -> StemMap:
    """The live trees of one census. `account` on the result says what became of every row.

    source: a file, a bundled map (lansing, longleaf, bei, urkiola), a DataFrame or a GeoDataFrame.
    plot: bci, hsd, tts, harvard or scbi, which gives the window and the unit of diameter.
    window: (width, height), (x0, y0, x1, y1), a polygon, a GeoDataFrame, WKT or a file. Unless it
        has a CRS it is in the trees' own coordinates. Without one it is inferred, with a warning.
    min_dbh: the least diameter in centimetres, of a tree's thickest live stem.
    census: which census of several; by default the latest.
    column: the column for a role (x, y, species, dbh, status, tree, census, plot), or "" for none.
    keep: the values to keep in a column. In a status column, the values that mean alive.
    dbh_unit: mm, cm, m, in or ft, where the header, the preset or the layout does not say.
    crs: the CRS of the coordinates, or "local" for plain metres.
    table: the worksheet, R object, layer or zipped file, where there are several.
    name: what tables and figures call the map; by default the file's name.

    >>> read_census("longleaf")
    <StemMap longleaf: 584 trees of 1 species in 4 ha>
    """
    _check_diameter_options(min_dbh, dbh_unit)
    preset = None if plot is None else find_preset(plot)
    given = _given_window(window, preset)
    column = {role.lower(): name for role, name in (column or {}).items()}
    opened = open_source(source, table, column, progress)
    layout = recognise(opened.table, column)
    rows, ledger = data_rows(opened.table)
    wanted = resolve_keep(rows, keep or {})
    rows = _live_rows(rows, layout, census, wanted, ledger)

    positions = read_positions(rows, layout, opened.crs, given or opened.window, crs, ledger)
    dbh, needs_dbh = layout.first("dbh"), bool(min_dbh)
    trees = pd.DataFrame(positions.xy, rows.cells.index, ["x", "y"]).assign(
        species=stems.species_names(rows, layout, ledger),
        dbh=diameters.read_diameters(rows, dbh, needs_dbh, ledger),
    )
    stems.check_one_plot(trees, rows, layout)
    trees = stems.main_stems(trees, rows, layout, ledger)
    is_own_window = given is None and opened.window is not None
    trees, polygon = _mapped(trees, positions.window, is_own_window, ledger)

    # Species and sizes go last, so that the window is judged against the whole stand.
    for header in wanted.keys() & set(layout.columns["species"]):
        chosen = matching(
            rows.text(header)[trees.index],
            wanted[header],
            header,
            ledger.name,
            ledger.warnings.append,
        )
        trees = trees[ledger.keep(chosen, "not_selected")]
    if dbh:
        unit = diameters.diameter_unit(rows, dbh, dbh_unit, preset)
        sizes = diameters.in_centimetres(trees["dbh"].to_numpy(), dbh, unit, needs_dbh, ledger)
        trees = trees.assign(dbh=sizes)
    if min_dbh:
        trees = _large_enough(trees, min_dbh, ledger)

    if opened.credit:
        ledger.notes[:] = [opened.credit]
    for message in ledger.warnings:
        warn(message)
    points = gpd.points_from_xy(trees["x"], trees["y"], crs=positions.crs)
    frame = gpd.GeoDataFrame(trees[["species", "dbh"]].reset_index(drop=True), geometry=points)
    account = replace(ledger.account(), min_dbh=min_dbh or None, keep=dict(wanted) or None)
    return StemMap(frame, polygon, name or opened.name, account, rows.sha256)


def _check_diameter_options(min_dbh: float | None, dbh_unit: str | None) -> None:
    if min_dbh is not None and not 0 <= min_dbh < math.inf:
        raise StemmapError(f"--min-dbh must be 0 or more centimetres, not {min_dbh:g}.")
    if dbh_unit is not None and dbh_unit not in METRES_PER_UNIT:
        raise StemmapError(f'--dbh-unit is one of {listing(METRES_PER_UNIT)}, not "{dbh_unit}".')


def _given_window(window: WindowSource | None, preset: Preset | None) -> Window | None:
    if window is not None:
        return read_window(window)
    return read_window((preset.width, preset.height)) if preset else None


def _live_rows(
    rows: Table,
    layout: Layout,
    census: int | str | None,
    wanted: Mapping[str, list[str]],
    ledger: Ledger,
) -> Table:
    for name, values in wanted.items():
        if name not in layout.columns["status"] + layout.columns["species"]:
            chosen = matching(rows.text(name), values, name, ledger.name, ledger.warnings.append)
            rows = rows.select(ledger.keep(chosen, "not_selected"))
    rows = rows.select(
        ledger.keep(selection.one_census(rows, layout, census, ledger), "other_census")
    )
    selection.check_measured_once(rows, layout, ledger)
    status.warn_of_unread_deaths(rows, layout, wanted, ledger)
    return rows.select(ledger.keep(status.live_rows(rows, layout, wanted, ledger), "dead"))


def _mapped(
    trees: pd.DataFrame, window: Region | None, is_own_window: bool, ledger: Ledger
) -> tuple[pd.DataFrame, Region]:
    unplaced = trees["x"].isna().to_numpy()
    missed = "Missing from every density, for having no coordinates"
    ledger.remark(missed, trees.index[unplaced], len(trees))
    trees = trees[ledger.keep(~unplaced, "no_coordinates")]
    xy = trees[["x", "y"]].to_numpy()
    window = coverage.inferred_window(xy, ledger) if window is None else window
    within = ledger.keep(coverage.in_window(xy, window, ledger), "outside_window")
    # A simulated or single-species map that brings its own window may well have large gaps.
    if not is_own_window:
        coverage.warn_if_partly_empty(xy[within], window, ledger)
    return trees[within], window


def _large_enough(trees: pd.DataFrame, min_dbh: float, ledger: Ledger) -> pd.DataFrame:
    unmeasured = trees.index[trees["dbh"].isna()]
    ledger.remark("Counted as too small, for having no diameter", unmeasured, len(trees))
    return trees[ledger.keep((trees["dbh"] >= min_dbh).to_numpy(), "too_small")]
