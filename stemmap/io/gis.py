"""Layers of points or polygons from GeoPackage, Shapefile, GeoJSON and GeoParquet files."""

import json
import re
import sqlite3
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError

from stemmap.base.errors import StemmapError, listing
from stemmap.base.problems import refusal
from stemmap.base.spelling import option_name
from stemmap.io.decoding import decode
from stemmap.io.projection import WGS84, parse_crs
from stemmap.io.unpacking import check_readable, check_rows, damaged

_SHAPEFILE, _DATABASE = b"\0\0\x27\x0a", b"SQLite format 3\0"
_DRIVERS = ("GPKG", "SQLite", "ESRI Shapefile")
_LINKED_TABLE = re.compile(rb"(?is)\bvirtual\b.*virtual(?:ogr|shape|dbf|text|xl|geojson|postgres)")
_SUFFIXES = (".gpkg", ".shp", ".geojson")
_FAILURES = (DataLayerError, DataSourceError, shapely.errors.ShapelyError, UnicodeError, CRSError)
_MALFORMED = (ValueError, TypeError, KeyError, AttributeError, RecursionError, *_FAILURES)


def is_gis_file(path: Path) -> bool:
    check_readable(path)
    start = _first_bytes(path)
    if start.startswith(b"PK"):
        return bool(_zipped_members(path, ".shp"))
    if start.startswith(b"PAR1"):
        return _is_geoparquet(path)
    if _is_json(start) or start.startswith((_DATABASE, _SHAPEFILE)):
        return True
    if path.suffix.lower() in _SUFFIXES:
        raise damaged(path.name, "GIS file")
    return False


def _is_json(start: bytes) -> bool:
    return start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def _zipped_members(path: Path, suffix: str) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except zipfile.BadZipFile:
        return []
    return [m for m in members if m.lower().endswith(suffix) and not m.startswith("__MACOSX")]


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
    if _first_bytes(path).startswith(b"PAR1"):
        return _read_geoparquet(path), ()
    if _is_json(_first_bytes(path)):
        return _read_geojson(path)
    layers = layers_of(path)
    fitting = [name for name, (_, kind) in layers.items() if shape in kind or kind == "Unknown"]
    if wanted is not None and wanted not in layers:
        raise StemmapError(f'{path.name} has no layer "{wanted}", only {listing(layers)}.')
    name = wanted or _choose_layer(path, shape, fitting, usual)
    notes = (f'Read the layer "{name}" of {path.name}.',) if len(fitting) > 1 else ()
    layer = _read_with_gdal(path, layers[name][0], name)
    if layers[name][0].lower().endswith(".shp") and not _states_encoding(path, name):
        layer, judged = _decoded_again(layer, path.name)
        return layer, notes + judged
    return layer, notes


def _choose_layer(path: Path, shape: str, fitting: list[str], usual: str | None) -> str:
    if usual in fitting:
        return str(usual)
    if not fitting:
        raise StemmapError(f"{path.name} has no layer of {shape.lower()}s.")
    if len(fitting) == 1:
        return str(fitting[0])
    holds = f"{path.name} holds the layers {listing(fitting)}."
    if shape != "Point":
        raise StemmapError(f"{holds} Name one after the file, as in {path.name}:{fitting[0]}.")
    fixes = {f'For "{name}"': {"table": name} for name in fitting[:6]}
    raise refusal("several-tables", f"{holds} Choose one with {option_name('table')}.", fixes)


def layers_of(path: Path) -> dict[str, tuple[str, str]]:
    """For each layer with geometry, where GDAL finds it and the kind of geometry."""
    start = _first_bytes(path)
    if start.startswith(b"PAR1") or _is_json(start):
        return {}
    places = _places_for_gdal(path, start)
    with _using_gdal(path):
        found = [(place, *layer) for place in places for layer in pyogrio.list_layers(place)]
    return {name: (place, kind) for place, name, kind in found if kind}


def _places_for_gdal(path: Path, start: bytes) -> list[str]:
    """GDAL goes by content, and some of its formats, such as VRT, name other files for it to open.

    Turning those off would hold for the caller's whole process. So it is only ever shown what
    starts as a Shapefile or a database does, with a zero byte at which its search for text ends.
    """
    whole = str(path.resolve())
    if members := _zipped_members(path, ".shp"):
        _check_zipped_shapefiles(path, members)
        return [f"/vsizip/{{{whole}}}/{member}" for member in members]
    if start.startswith(_SHAPEFILE):
        _check_shapefile(path, start)
    else:
        _check_database(path)
    # pyogrio takes a path for a URL or an archive, by its punctuation, unless it is one of GDAL's.
    return [f"/vsisubfile/0,{whole}" if re.search(r"[!;?]|\.zip$", whole) else whole]


def _check_zipped_shapefiles(path: Path, members: list[str]) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [entry for entry in archive.infolist() if entry.filename in members]
            starts = {archive.open(entry).read(len(_SHAPEFILE)) for entry in entries}
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError):
        starts = set()
    if starts != {_SHAPEFILE}:
        raise damaged(path.name, "Shapefile")


def _check_database(path: Path) -> None:
    # Unless a GIS has changes waiting beside it, SQLite need not write its lock files there.
    mode = "mode=ro" if Path(f"{path.resolve()}-wal").exists() else "immutable=1"
    address = f"file:{quote(bytes(path.resolve()), safe='')}?{mode}"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.text_factory = bytes
            rows = database.execute("SELECT CAST(sql AS TEXT) FROM sqlite_master").fetchall()
    except (sqlite3.Error, UnicodeError):
        raise damaged(path.name, "GIS file") from None
    if any(_LINKED_TABLE.search(definition or b"") for (definition,) in rows):
        raise StemmapError(
            f"{path.name} links to other files, and links are not followed. Give the file that "
            "holds the data."
        )


@contextmanager
def _using_gdal(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except _FAILURES:
        raise damaged(path.name, "GIS file") from None


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _read_geoparquet(path: Path) -> gpd.GeoDataFrame:
    from pyarrow import ArrowException

    try:
        with path.open("rb") as file:
            return gpd.read_parquet(file)
    except (ArrowException, OSError, *_MALFORMED):
        raise damaged(path.name, "GeoParquet file") from None


def _states_encoding(path: Path, layer: str) -> bool:
    beside = (path.with_suffix(suffix).exists() for suffix in (".cpg", ".CPG"))
    return any(beside) or any(
        Path(member).stem == layer for member in _zipped_members(path, ".cpg")
    )


def _decoded_again(layer: gpd.GeoDataFrame, name: str) -> tuple[gpd.GeoDataFrame, tuple[str, ...]]:
    """Without a .cpg file GDAL takes text for Latin-1, which at least keeps its bytes."""
    columns = [c for c in layer if pd.api.types.infer_dtype(layer[c]) == "string"]
    texts = {*layer.columns, *(text for c in columns for text in layer[c].dropna().unique())}
    odd = sorted(text for text in texts if not text.isascii() and "\n" not in text)
    if not odd or max(map(max, odd)) > "\xff":
        return layer, ()
    text, notes = decode("\n".join(odd).encode("latin_1"), name)
    meant = dict(zip(odd, text.split("\n"), strict=True))
    return layer.replace(dict.fromkeys(columns, meant)).rename(columns=meant), notes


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
    except _MALFORMED:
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


def _read_with_gdal(path: Path, place: str, layer: str) -> gpd.GeoDataFrame:
    with _using_gdal(path):
        about = pyogrio.read_info(place, layer=layer)
        if about["driver"] not in _DRIVERS:
            raise damaged(path.name, "GIS file")
        check_rows(path.name, about["features"])
        return pyogrio.read_dataframe(place, layer=layer, force_2d=True)
