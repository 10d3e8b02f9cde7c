"""Writing GIS files."""

import shutil
import warnings
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
from pyogrio.errors import DataLayerError, DataSourceError


def write_layers(layers: Mapping[str, gpd.GeoDataFrame], path: Path) -> None:
    """Write the layers to one file, by way of a temporary one.

    pyogrio would take a path with "!" in it for an archive.
    """

    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        draft = Path(folder, "layers").with_suffix(path.suffix)
        for name, layer in layers.items():
            shape = "Point" if layer.empty else None
            try:
                layer.to_file(
                    draft, path.suffix[1:].upper(), layer=name, index=False, geometry_type=shape
                )
            except (DataLayerError, DataSourceError) as error:
                raise OSError(f"is the disk full? Of {path.name}, GDAL says: {error}") from error
        shutil.copyfile(draft, path)
