"""Whatever was given as a census, as a table with any CRS and window that came with it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from stemmap.base.errors import StemmapError, holding_warnings, listing, suggestion
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Progress
from stemmap.io import gis
from stemmap.io.attempt import Attempt, recipe_for
from stemmap.io.census.draft import Census
from stemmap.io.census.layouts import could_be_header
from stemmap.io.grids import Grid
from stemmap.io.headers import parse_header
from stemmap.io.projection import parse_crs
from stemmap.io.r_data import CRS_COLUMN, GEOMETRY, UNIT_COLUMN, WINDOW_COLUMN
from stemmap.io.source import Book, Source
from stemmap.io.table import Table, stacked
from stemmap.io.tables import read_tables
from stemmap.io.windows import is_wkt, read_window
from stemmap.maps.bundled_maps import CREDITS, bundled_path
from stemmap.maps.stem_map import TREE_LAYER, WINDOW_LAYER

CensusSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def census_source(given: CensusSource, progress: Progress | None = None) -> Source:
    """A file, a data frame, or the file of a bundled map."""
    if isinstance(given, pd.DataFrame):
        return Source(given)
    if not isinstance(given, str | os.PathLike):
        raise StemmapError(
            f"A census is a file, a bundled map or a data frame, not a {type(given).__name__}."
        )
    typed = str(given)
    if typed.lower() in CREDITS and not Path(given).is_file():
        source = Source(bundled_path(typed.lower()))
        source.name = typed.lower()
        return source
    if typed.isalnum() and not os.path.exists(typed):  # noqa: PTH110 (Path.exists can raise)
        raise StemmapError(
            f'"{typed}" is neither a file nor a bundled map.{suggestion(typed, CREDITS)} '
            f"The bundled maps are {listing(CREDITS)}."
        )
    return Source(given, progress)


def open_census(attempt: Attempt) -> Census:
    source, path = attempt.source, attempt.source.path
    if isinstance(source.given, gpd.GeoDataFrame):
        return _from_layer(attempt, source.given)
    if path is None or not gis.is_gis_file(path):
        return _from_table(attempt)
    wanted = attempt.options.get("table")
    layer, notes = source.once(
        ("layer", wanted), lambda: gis.read_layer(path, "Point", wanted=wanted, usual=TREE_LAYER)
    )
    census = _from_layer(attempt, layer, notes)
    if WINDOW_LAYER in gis.layers_of(path):
        census.own_window = read_window(path)
    return census


def credit_for(source: Source) -> str:
    """To those who made a bundled map. Any other has none."""
    if source.name in CREDITS and source.path == bundled_path(source.name):
        return f"{CREDITS[source.name]}; from spatstat.data."
    return ""


def has_own_window(given: CensusSource, options: Mapping[str, Any]) -> bool:
    source, others = census_source(given), dict(options)
    with holding_warnings():
        recipe = recipe_for(source, others.pop("recipe", None), others)
        if "window" in recipe.options:
            return True
        return open_census(Attempt(source, recipe.options)).own_window is not None


def _one_table(attempt: Attempt, book: Book | None = None) -> Table:
    is_header = partial(could_be_header, column=attempt.options.get("column", {}))
    first, *others = tables = read_tables(attempt, is_header, book)
    if "" in first.places:
        return first
    spellings = {parse_header(column): column for column in first.columns}
    for table in others:
        if set(map(parse_header, table.columns)) != set(spellings):
            cause = f"The columns of {table.name} are not those of {first.name}."
            options = f"{option_name('table')} or {option_name('cells')}"
            raise refusal("parts-differ", f"{cause} Choose the parts to read with {options}.")
    renamed = [{c: spellings[parse_header(c)] for c in table.columns} for table in tables]
    return stacked(tables, attempt.source.name, renamed)


def _as_census(attempt: Attempt, table: Table) -> Census:
    return Census(table=table, attempt=attempt, decisions=attempt.decisions, notes=[*table.notes])


def _from_table(attempt: Attempt) -> Census:
    """Columns may state the CRS, the unit and the window."""
    table = _one_table(attempt)
    census = _as_census(attempt, table)
    stated = {
        column: table.text(column).iloc[0] or None
        for column in (CRS_COLUMN, UNIT_COLUMN)
        if column in table.columns and len(table)
    }
    census.own_crs, census.own_unit = parse_crs(stated.get(CRS_COLUMN)), stated.get(UNIT_COLUMN)
    column = table.find(WINDOW_COLUMN, WINDOW_LAYER)
    if column and (polygons := list(filter(is_wkt, table.text(column).unique()))):
        stated[column] = None
        if len(polygons) == 1:
            census.own_window = read_window(polygons[0])
        elif not attempt.options.keys() & {"window", "plot"}:
            cause = f'there are several polygons under "{column}". Give {option_name("window")}.'
            fixes = {"To take none": {"replace": {column: dict.fromkeys(polygons, "")}}}
            raise census.refusal("several-windows", cause, fixes if len(polygons) < 10 else None)
    census.table = replace(table, cells=table.cells.drop(columns=list(stated)))
    return census


def _from_layer(attempt: Attempt, layer: gpd.GeoDataFrame, notes: tuple[str, ...] = ()) -> Census:
    """The attributes, with each point's coordinates as two more columns."""
    frame, name = pd.DataFrame(layer.select_dtypes(exclude="geometry")), attempt.source.name
    crs = None
    if layer.active_geometry_name in layer:
        frame[list(GEOMETRY)], crs = _coordinates(layer, name), layer.crs
    table = _one_table(attempt, Book({"": Grid.of_frame(frame, name, notes)}))
    return replace(_as_census(attempt, table), own_crs=crs)


def _coordinates(layer: gpd.GeoDataFrame, name: str) -> Floats:
    shapes = layer.geometry.to_numpy()
    counts = shapely.get_num_coordinates(shapes)
    if (counts > 1).any():
        first = (counts > 1).argmax()
        raise StemmapError(
            f"{name}, row {first + 1} is a {shapes[first].geom_type}, not the one point of a tree."
        )
    xy = np.full((len(shapes), 2), np.nan)
    xy[counts == 1] = shapely.get_coordinates(shapes)
    return xy
