"""The steps from a census file to a `StemMap`, in the order in which rows are left out."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, noting_warnings
from stemmap.base.problems import WARNING
from stemmap.base.reading_options import CensusOptions, takes_options
from stemmap.base.recipe import RecipeSource
from stemmap.base.spelling import option_name
from stemmap.base.types import Mask, Progress
from stemmap.base.units import METRES_PER_UNIT
from stemmap.io.attempt import Attempt, Reader, as_problems
from stemmap.io.census import (
    coverage,
    diameters,
    layouts,
    plots,
    positions,
    rows,
    selection,
    species,
    status,
    stems,
    wide,
)
from stemmap.io.census.draft import Census, recording_problems
from stemmap.io.census.sources import CensusSource, census_source, credit_for, open_census
from stemmap.io.presets import find_preset
from stemmap.io.roles import check_roles
from stemmap.io.trials import read_or_refuse
from stemmap.io.windows import read_window
from stemmap.maps.stem_map import StemMap


@takes_options(CensusOptions)
def read_census(
    source: CensusSource,
    *,
    recipe: RecipeSource | None = None,
    progress: Progress | None = None,
    **options: Unpack[CensusOptions],
) -> StemMap:
    """The live trees of one census of one plot.

    Parameters
    ----------
    source : str, path, DataFrame or GeoDataFrame
        A file, a table, or a bundled map: lansing, longleaf, bei or urkiola.
    recipe : Recipe or path
        From `check` or from a folder of results. The other options overrule it.
    progress : callable, optional
        Called with a stage, the steps done and their total.
    column : dict, optional
        The column for a role, or "" for none. The roles are x, y, species, dbh, girth, status,
        tree, census, plot, quadrat, local-x, local-y, azimuth and distance.
    keep : dict, optional
        The values to keep in a column. In a status column, the values that mean alive.
    **options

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
    if column := options.get("column"):
        options["column"] = {role: header or "" for role, header in column.items()}
    with noting_warnings() as noted:
        attempt = read_or_refuse(CENSUSES, census_source(source, progress), recipe, options)
    # Those about the recipe are given before the reading starts.
    return _with_warnings(attempt.result, noted)


def _with_warnings(stem_map: StemMap, warnings: list[str]) -> StemMap:
    if stem_map.account is None or stem_map.account.warnings == tuple(warnings):
        return stem_map
    return replace(stem_map, account=replace(stem_map.account, warnings=tuple(warnings)))


def _check_options(options: Mapping[str, Any]) -> None:
    min_dbh, dbh_unit = options.get("min_dbh", 0), options.get("dbh_unit", "cm")
    size = options.get("quadrat_size", 1)
    if not 0 <= min_dbh < math.inf:
        raise StemmapError(f"{option_name('min_dbh')} must be 0 or more cm, not {min_dbh:g}.")
    if dbh_unit not in METRES_PER_UNIT:
        units = listing(METRES_PER_UNIT)
        raise StemmapError(f'{option_name("dbh_unit")} is one of {units}, not "{dbh_unit}".')
    if not 0 < size < math.inf:
        raise StemmapError(f"{option_name('quadrat_size')} must be above 0 m, not {size:g}.")
    check_roles(options.get("column", {}), layouts.ROLES)
    if "plot" in options:
        find_preset(options["plot"])


def _read_stem_map(attempt: Attempt) -> StemMap:
    with recording_problems() as held:
        census = open_census(attempt)
        _select_one_census_of_one_plot(census)

        # The dead are placed too, for the figure of what was left out.
        live = _live_rows(census)
        with_dead = replace(census)
        census.leave_out(~live, "dead")
        status.warn_of_unread_deaths(census)
        species.warn_of_other_things(census)
        located = positions.read_positions(with_dead, live)
        places = pd.DataFrame(located.xy, with_dead.rows, ["x", "y"])

        census.trees = diameters.read_diameters(census).join(places)
        census.trees["species"] = species.species_names(census)
        stems.join_stems(census)
        window = coverage.fit_window(census, located.window)
        if located.window is None:
            plots.warn_of_distant_plots(census)

        # Species and sizes go last, so that the window and the unit are judged by the whole stand.
        diameters.convert_to_centimetres(census)
        rows.leave_out_unselected(census, census.columns("species"))
        diameters.leave_out_small_trees(census)

    if credit := credit_for(attempt.source):
        census.notes = [credit]
    account = census.account(
        window_inferred=located.window is None,
        warnings=tuple(str(own) for own in as_problems(held) if own.severity == WARNING),
        min_dbh=attempt.options.get("min_dbh") or None,
        keep=census.keep or None,
        plot=attempt.options.get("plot", "").lower() or None,
        recipe=attempt.recipe().to_text(),
    )
    attempt.rows_read, trees = census.rows, census.trees.reset_index(drop=True)
    trees["geometry"] = gpd.points_from_xy(trees["x"], trees["y"], crs=located.crs)
    frame = gpd.GeoDataFrame(trees[["species", "dbh", "geometry", "basal_area"]])
    left_out = census.reasons.dropna().rename_axis("row").to_frame("reason").join(places)
    name = attempt.options.get("name") or (attempt.source.name if attempt.source.path else "map")
    return StemMap(frame, window, name, account, census.table.sha256, left_out)


CENSUSES = Reader("census", _check_options, _read_stem_map, lambda attempt, options: True)


def _select_one_census_of_one_plot(census: Census) -> None:
    rows.set_aside_other_rows(census)
    rows.warn_of_odd_rows(census)
    census.open_account()
    if "window" in census.options:
        census.window = read_window(census.options["window"])
    elif "plot" in census.options:
        preset = find_preset(census.options["plot"])
        census.window = read_window((preset.width, preset.height))
    census.keep = rows.values_to_keep(census)
    layouts.find_roles(census)
    wide.select_census_columns(census)
    census.attempt.roles = layouts.roles_to_show(census)
    later = census.columns("status", "species")
    rows.leave_out_unselected(census, [column for column in census.keep if column not in later])
    plots.check_one_plot(census, positions.rough_positions(census))
    selection.select_census_rows(census)
    selection.check_measured_once(census)


def _live_rows(census: Census) -> Mask:
    live = np.ones(len(census), bool)
    if "numbered" in census:
        live = wide.present(census)
    elif not census.filled("status"):
        status.report_absence(census)
    live[live] = status.live_rows(census.part(live))
    return live
