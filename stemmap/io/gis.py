"""Layers of points or polygons from GeoPackage, Shapefile, GeoJSON and GeoParquet files."""

import json
import warnings
import zipfile
from pathlib import Path

import geopandas as gpd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from stemmap.base.errors import StemmapError, listing
from stemmap.io.decoding import decode
from stemmap.io.projection import WGS84, parse_crs
from stemmap.io.unpacking import check_readable, check_rows, damaged

_SHAPEFILE = b"\0\0\x27\x0a"
_SUFFIXES = (".gpkg", ".shp", ".geojson")
_FAILURES = (DataLayerError, DataSourceError, shapely.errors.ShapelyError, UnicodeError)


def is_gis_file(path: Path) -> bool:
    check_readable(path)
    start = _start(path)
    if start.startswith(b"PK"):
        return bool(_zipped_shapefiles(path))
    if start.startswith(b"PAR1"):
        return _is_geoparquet(path)
    if _is_json(start) or start.startswith((b"SQLite format 3", _SHAPEFILE)):
        return True
    if path.suffix.lower() in _SUFFIXES:
        raise damaged(path.name, "GIS file")
    return False


def _is_json(start: bytes) -> bool:
    return start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def _zipped_shapefiles(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except zipfile.BadZipFile:
        return []
    return [m for m in members if m.lower().endswith(".shp") and not m.startswith("__MACOSX")]


def _is_geoparquet(path: Path) -> bool:
    from pyarrow import ArrowException
    from pyarrow.parquet import read_metadata

    try:
        metadata = read_metadata(path)
    except (ArrowException, OSError):
        raise damaged(path.name, "Parquet file") from None
    check_rows(path.name, metadata.num_rows)
    return b"geo" in (metadata.metadata or {})


def read_layer(
    path: Path, shape: str, *, wanted: str | None = None, usual: str | None = None
) -> tuple[gpd.GeoDataFrame, tuple[str, ...]]:
    """The layer called `wanted`, else the only one of this shape, and a note if there were others.

    Among several of that shape, one with the `usual` name is taken.
    """
    if _start(path).startswith(b"PAR1"):
        return gpd.read_parquet(path), ()
    if _is_json(_start(path)):
        return _read_geojson(path)
    layers = layers_of(path)
    fitting = [name for name, (_, kind) in layers.items() if shape in kind or kind == "Unknown"]
    if wanted is not None and wanted not in layers:
        raise StemmapError(f'{path.name} has no layer "{wanted}", only {listing(layers)}.')
    chosen = [wanted] if wanted else [usual] if usual in fitting else fitting
    if not chosen:
        raise StemmapError(f"{path.name} has no layer of {shape.lower()}s.")
    if len(chosen) > 1:
        way_out = "Choose one with --table" if shape == "Point" else "Save one on its own"
        raise StemmapError(f"{path.name} holds the layers {listing(chosen)}. {way_out}.")
    name = str(chosen[0])
    notes = (f'Read the layer "{name}" of {path.name}.',) if len(fitting) > 1 else ()
    return _read(path, layers[name][0], name), notes


def layers_of(path: Path) -> dict[str, tuple[str, str]]:
    """For each layer with geometry, where GDAL finds it and the kind of geometry."""
    start = _start(path)
    if start.startswith(b"PAR1") or _is_json(start):
        return {}
    if start.startswith(_SHAPEFILE):
        _check_shapefile(path, start)
    whole = str(path.resolve())
    places = [f"/vsizip/{{{whole}}}/{member}" for member in _zipped_shapefiles(path)] or [whole]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = [(place, *layer) for place in places for layer in pyogrio.list_layers(place)]
    except _FAILURES:
        raise damaged(path.name, "GIS file") from None
    return {name: (place, kind) for place, name, kind in found if kind}


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _read_geojson(path: Path) -> tuple[gpd.GeoDataFrame, tuple[str, ...]]:
    """Not through GDAL, which passes over a malformed feature without a word."""
    text, notes = decode(path.read_bytes(), path.name)
    try:
        content = json.loads(text)
        features = content.get(
            "features", [content if "geometry" in content else {"geometry": content}]
        )
        check_rows(path.name, len(features))
        layer = gpd.GeoDataFrame.from_features({"properties": {}} | feature for feature in features)
        crs = (content.get("crs") or {}).get("properties", {}).get("name", WGS84)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, *_FAILURES):
        raise damaged(path.name, "GeoJSON file") from None
    if not features:
        raise StemmapError(f"{path.name} has no features.")
    return layer.set_crs(parse_crs(crs)) if parse_crs(crs) else layer, notes


def _check_shapefile(path: Path, header: bytes) -> None:
    """GDAL reads a cut or incomplete Shapefile as one with fewer points or no columns."""
    if path.stat().st_size < 2 * int.from_bytes(header[24:28]):
        raise damaged(path.name, "Shapefile")
    for suffix in (".shx", ".dbf"):
        if not any(path.with_suffix(s).exists() for s in (suffix, suffix.upper())):
            raise StemmapError(
                f"{path.name} is one part of a Shapefile, and {path.stem}{suffix} is not beside it."
            )


def _read(path: Path, place: str, layer: str) -> gpd.GeoDataFrame:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            check_rows(path.name, pyogrio.read_info(place, layer=layer)["features"])
            return pyogrio.read_dataframe(place, layer=layer, force_2d=True)
    except _FAILURES:
        raise damaged(path.name, "GIS file") from None
