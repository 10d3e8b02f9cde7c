"""Whatever was given as a census, as a table with any CRS and window that came with it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from stemmap.base.errors import StemmapError, listing, suggestion
from stemmap.base.types import Progress
from stemmap.io import gis, matlab
from stemmap.io.census.layouts import could_be_header
from stemmap.io.projection import parse_crs
from stemmap.io.r_data import CRS_COLUMN, GEOMETRY, UNIT_COLUMN, WINDOW_COLUMN
from stemmap.io.tables import Table, read_table
from stemmap.io.unpacking import file_hash
from stemmap.io.windows import Window, is_wkt, read_window
from stemmap.maps.bundled_maps import CREDITS, bundled_path
from stemmap.maps.stem_map import TREE_LAYER, WINDOW_LAYER

CensusSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass(frozen=True)
class OpenedFile:
    name: str
    table: Table
    crs: CRS | None = None
    window: Window | None = None
    credit: str | None = None
    unit: str | None = None


def open_source(
    source: CensusSource, table: str | None, column: Mapping[str, str], progress: Progress | None
) -> OpenedFile:
    if isinstance(source, gpd.GeoDataFrame):
        return _from_layer("map", source)
    if isinstance(source, pd.DataFrame):
        return _from_table("map", read_table(source))
    if not isinstance(source, str | os.PathLike):
        raise StemmapError(
            f"A census is a file, a bundled map or a data frame, not a {type(source).__name__}."
        )
    path, typed = Path(source).expanduser(), str(source)
    if typed.lower() in CREDITS and not path.is_file():
        name = typed.lower()
        rows = replace(read_table(bundled_path(name)), name=name)
        return replace(_from_table(name, rows), credit=f"{CREDITS[name]}; from spatstat.data.")
    if typed.isalnum() and not os.path.exists(typed):  # noqa: PTH110 (Path.exists can raise)
        raise StemmapError(
            f'"{typed}" is neither a file nor a bundled map.{suggestion(typed, CREDITS)} '
            f"The bundled maps are {listing(CREDITS)}."
        )
    if gis.is_gis_file(path):
        return _from_gis_file(path, table)
    is_header = partial(could_be_header, column=column)
    if matlab.is_matlab_file(path):
        return _from_table(path.name, matlab.read_matlab(path, table, is_header))
    rows = read_table(path, table=table, is_header=is_header, progress=progress)
    return _from_table(path.name, rows)


def _from_table(name: str, table: Table) -> OpenedFile:
    about = [c for c in (CRS_COLUMN, UNIT_COLUMN) if c in table.columns and len(table)]
    stated = {column: table.text(column).iloc[0] or None for column in about}
    column = table.find(WINDOW_COLUMN, WINDOW_LAYER)
    polygons = list(filter(is_wkt, table.text(column).unique())) if column else []
    if len(polygons) > 1:
        raise StemmapError(f'{table.name} holds several polygons under "{column}". Leave one.')
    rows = replace(table, cells=table.cells.drop(columns=about + [column] * len(polygons)))
    window = read_window(polygons[0]) if polygons else None
    return OpenedFile(
        name, rows, parse_crs(stated.get(CRS_COLUMN)), window, unit=stated.get(UNIT_COLUMN)
    )


def _from_layer(name: str, layer: gpd.GeoDataFrame, label: str = "the data frame") -> OpenedFile:
    """The attributes, with each point's coordinates as two more columns."""
    table = replace(read_table(pd.DataFrame(layer.select_dtypes(exclude="geometry"))), name=label)
    if layer.active_geometry_name not in layer:
        return OpenedFile(name, table)
    shapes = layer.geometry.to_numpy()
    counts = shapely.get_num_coordinates(shapes)
    if (counts > 1).any():
        first = (counts > 1).argmax()
        raise StemmapError(
            f"{table.where(first + 1)} is a {shapes[first].geom_type}, not the one point of a tree."
        )
    xy = np.full((len(shapes), 2), np.nan)
    xy[counts == 1] = shapely.get_coordinates(shapes)
    cells = table.cells.assign(**dict(zip(GEOMETRY, xy.T, strict=True)))
    return OpenedFile(name, replace(table, cells=cells), layer.crs)


def _from_gis_file(path: Path, wanted: str | None) -> OpenedFile:
    layer, notes = gis.read_layer(path, "Point", wanted=wanted, usual=TREE_LAYER)
    source = _from_layer(path.name, layer, path.name)
    table = replace(source.table, notes=notes, sha256=file_hash(path))
    window = read_window(path) if WINDOW_LAYER in gis.layers_of(path) else None
    return replace(source, table=table, window=window)
