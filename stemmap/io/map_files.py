"""A map as one file that holds its window too."""

from pathlib import Path

import pandas as pd
import shapely

from stemmap.base.errors import StemmapError
from stemmap.base.new_files import new_file
from stemmap.io.csv_output import write_csv
from stemmap.maps.stem_map import WINDOW_LAYER, StemMap

_LONGEST_SPREADSHEET_CELL = 32_767


def write_map(stem_map: StemMap, path: Path, *, overwrite: bool = False) -> None:
    """A GeoPackage, or a CSV file whose first row has the window as WKT in a column of its own."""
    if path.suffix.lower() == ".gpkg":
        return stem_map.to_geopackage(path, overwrite=overwrite)
    if path.suffix.lower() != ".csv":
        raise StemmapError(f"{path}: a map is written to a .csv or a .gpkg file.")
    window = shapely.to_wkt(stem_map.window, rounding_precision=-1)
    if len(window) > _LONGEST_SPREADSHEET_CELL:
        raise StemmapError("The window has too many corners for a CSV cell. Write a .gpkg file.")
    x, y = stem_map.coordinates().T
    table = pd.DataFrame({"species": stem_map.trees["species"].to_numpy(), "x_m": x, "y_m": y})
    with new_file(path, overwrite) as draft:
        return write_csv(table.join(pd.Series([window], name=WINDOW_LAYER), how="outer"), draft)
