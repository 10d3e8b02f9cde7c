"""The tables of R's .rdata, .rda and .rds files: data frames, sf points and spatstat patterns."""

import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats, Progress
from stemmap.io.decoding import code_page
from stemmap.io.headers import parse_header, unit_spelled
from stemmap.io.numbers import TEXT
from stemmap.io.r_objects import INTEGER, LIST, LOGICAL, REAL, STRINGS, RObject, read_objects
from stemmap.io.r_objects import SIGNATURES as SIGNATURES
from stemmap.io.unpacking import check_rows

# The columns in which a spatial object's points, and what it says about them, join its table.
GEOMETRY = ("geometry x", "geometry y")
CRS_COLUMN, UNIT_COLUMN, WINDOW_COLUMN = "geometry crs", "geometry unit", "geometry window"

# A list with a class, its length, and then the type and the length of its first vector.
_FIRST_COLUMN = re.compile(rb"\0\0\x03\x13.{4}\0\0.[\x0a\x0d\x0e\x10](.{4})", re.DOTALL)
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, EOFError, struct.error)
_DEEPEST_LIST = 8
_WORTH_A_WORD = 50_000_000
_RECTANGLES = ("rect", "bbox", "window")


def read_data_frames(
    content: bytes, name: str, progress: Progress | None
) -> tuple[dict[str, pd.DataFrame], tuple[str, ...]]:
    """Every table by its name, including those in a list, and a note on each that is unreadable."""
    if progress and len(content) > _WORTH_A_WORD:
        progress(f"Reading {name}", 0, None)
    try:
        objects = read_objects(content)
    except (*_MALFORMED, OverflowError):
        if first_column := _FIRST_COLUMN.search(content, 0, 512):
            check_rows(name, int.from_bytes(first_column[1]))
        raise StemmapError(
            f"{name} is a damaged or incomplete R data file. "
            "Download it again, or save the table from R with write.csv()."
        ) from None
    unread: list[str] = []
    frames = dict(_tables(objects, _DEEPEST_LIST, unread))
    if unread and not frames:
        raise StemmapError(f"{name} holds no data frame that can be read. {' '.join(unread)}")
    return frames, tuple(unread)


def _tables(
    objects: dict[str, RObject], depth: int, unread: list[str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, found in objects.items():
        if found.kind != LIST or not depth:
            continue
        # An object that is not what its class says must not keep the others from being read.
        try:
            if "data.frame" in _attribute_texts(found, "class"):
                yield name, _to_data_frame(found)
            elif "ppp" in _attribute_texts(found, "class"):
                yield name, _spatstat_pattern(dict(_named_parts(found)))
            else:
                parts = {f"{name}${key}".lstrip("$"): part for key, part in _named_parts(found)}
                for title, frame in _tables(parts, depth - 1, unread):
                    yield title, _with_parts(frame, found) if title in parts else frame
        except _MALFORMED as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
            unread.append(f'"{name or "Its object"}" was not read: {cause.rstrip(".")}.')


def _with_parts(frame: pd.DataFrame, whole: RObject) -> pd.DataFrame:
    """A list may keep the species of a table's rows, and the plot's rectangle, beside it."""
    parts = dict(_named_parts(whole))
    tables = [part for part in parts.values() if "data.frame" in _attribute_texts(part, "class")]
    if len(tables) != 1:
        return frame
    for name, part in parts.items():
        if name in _RECTANGLES and part.kind in (INTEGER, REAL) and len(part.values) == 4:
            x0, y0, x1, y1 = part.values
            if x0 < x1 and y0 < y1:
                outline = f"POLYGON (({x0} {y0}, {x1} {y0}, {x1} {y1}, {x0} {y1}, {x0} {y0}))"
                frame[WINDOW_COLUMN] = pd.Series([outline])
        elif _is_column(part) and len(part.values) == len(frame) > 1 and name not in frame:
            frame[_with_unit(name, part)] = _column_values(part)
    return frame


def _is_column(found: RObject) -> bool:
    """A matrix or a list has no one value for a row."""
    width = np.prod(found.attributes.get("dim", RObject()).values[1:])
    return found.kind in (LOGICAL, INTEGER, REAL, STRINGS) and width == 1


def _with_unit(name: str, column: RObject) -> str:
    """The units package keeps a column's unit beside its numbers."""
    unit = column.attributes.get("units", RObject())
    if "symbolic_units" not in _attribute_texts(unit, "class"):
        return name
    above, below = (list(_decode_strings(part.values)) for part in unit.values)
    if len(above) != 1 or below or parse_header(name).unit == unit_spelled(above[0]) is not None:
        return name
    return f"{name} ({above[0].removeprefix('US_survey_').removeprefix('international_')})"


def _decode_strings(values: Sequence[bytes | None]) -> Any:
    try:
        return pd.array(pa.array(values, pa.binary()).cast(pa.string()), dtype=TEXT)
    except pa.ArrowInvalid:
        texts: dict[bytes | None, str | None] = {None: None}
    for value in filter(None, dict.fromkeys(values)):
        with suppress(UnicodeDecodeError):
            texts[value] = value.decode()
    legacy = [value for value in dict.fromkeys(values) if value is not None and value not in texts]
    page = code_page(b"\n".join(legacy))
    texts |= {value: value.decode(page) for value in legacy}
    return pd.array([texts[value] for value in values], dtype=TEXT)


def _attribute_texts(found: RObject, attribute: str) -> list[str]:
    texts = found.attributes.get(attribute, RObject())
    return list(_decode_strings(texts.values).fillna("")) if texts.kind == STRINGS else []


def _named_parts(found: RObject) -> list[tuple[str, RObject]]:
    names = _attribute_texts(found, "names") or [""] * len(found.values)
    return [(names[i] or str(i + 1), part) for i, part in enumerate(found.values)]


def _to_data_frame(found: RObject) -> pd.DataFrame:
    columns = []
    for name, part in _named_parts(found):
        if _is_column(part):
            check_rows("it", len(part.values))
            columns.append(pd.Series(_column_values(part), name=_with_unit(name, part)))
        elif [name] == _attribute_texts(found, "sf_column"):
            columns += _sf_points(part)
    if len(set(map(len, columns))) > 1:
        raise ValueError("its columns differ in length")
    return pd.concat(columns, axis="columns") if columns else pd.DataFrame()


def _column_values(found: RObject) -> Any:
    values, classes = found.values, _attribute_texts(found, "class")
    if found.kind == STRINGS:
        return _decode_strings(values)
    if found.kind == LOGICAL:
        return np.where(np.isnan(values), np.array(None), values != 0)
    if "factor" in classes:
        codes = np.nan_to_num(values).astype(int) - 1
        return _decode_strings(found.attributes["levels"].values).take(codes, allow_fill=True)
    if "integer64" in classes:
        integers = values.view(np.int64)
        return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)
    if values.dtype.kind == "f":
        # R's NA is a signalling NaN, on which arithmetic would warn.
        values = np.where(np.isnan(values), np.nan, values)
    if "POSIXct" in classes:
        values = _local_seconds(values, _attribute_texts(found, "tzone")) / 86_400
    if "POSIXct" in classes or "Date" in classes:
        codes, days = pd.factorize(np.floor(values))
        dates = days.astype("datetime64[D]").astype(str)
        return pd.array(dates, dtype=TEXT).take(codes, allow_fill=True)
    return values


def _local_seconds(seconds: Floats, zones: list[str]) -> Floats:
    """R counts a time in UTC, and shows it in its own zone, where the day may be another."""
    try:
        local = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zones[0] or "UTC")
    except (LookupError, ValueError, OverflowError, OSError):
        return seconds
    return np.asarray((local.tz_localize(None) - pd.Timestamp(0)).total_seconds())


def _sf_points(shapes: RObject) -> list[pd.Series]:
    """The coordinates and the CRS of sf's column of geometry, if each shape is one point."""
    xy = np.full((len(shapes.values), 2), np.nan)
    for row, shape in enumerate(shapes.values):
        if len(shape.values):
            size = shape.attributes.get("dim")
            if shape.kind == LIST or (size and size.values[0] > 1):
                return []
            xy[row] = shape.values[:2]
    xy = _column_values(RObject(REAL, xy))
    crs = dict(_named_parts(shapes.attributes["crs"]))
    definition = _column_values(crs.get("wkt") or crs["proj4string"])[0]
    columns = {**dict(zip(GEOMETRY, xy.T, strict=True)), CRS_COLUMN: pd.Series([definition])}
    return [column for _, column in pd.DataFrame(columns, range(len(xy))).items()]


def _spatstat_pattern(parts: dict[str, RObject]) -> pd.DataFrame:
    """spatstat's unit is a name and a multiplier: one unit of Lansing Woods is 924 feet."""
    window = dict(_named_parts(parts["window"]))
    named = window.get("units", RObject())
    # Early versions of spatstat keep only the unit's names.
    units = {"singular": named} if named.kind == STRINGS else dict(_named_parts(named))
    scale = float(units["multiplier"].values[0]) if "multiplier" in units else 1.0
    table = pd.DataFrame({n: parts[a].values * scale for n, a in zip(GEOMETRY, "xy", strict=True)})
    if (marks := parts.get("marks", RObject())).kind == LIST:
        table = pd.concat([table, _to_data_frame(marks)], axis="columns")
    elif len(marks.values):
        table["marks"] = _column_values(marks)
    table[WINDOW_COLUMN] = pd.Series([_window_wkt(window, scale)])
    if units and (unit := _column_values(units["singular"])[0]) != "unit":
        table[UNIT_COLUMN] = pd.Series([unit])
    return table


def _window_wkt(window: dict[str, RObject], scale: float) -> str:
    import shapely

    (x0, x1), (y0, y1) = window["xrange"].values, window["yrange"].values
    outline: Any = shapely.box(x0, y0, x1, y1)
    if "bdry" in window:
        rings = (dict(_named_parts(ring)) for ring in window["bdry"].values)
        shapes = (shapely.Polygon(np.c_[ring["x"].values, ring["y"].values]) for ring in rings)
        # A ring within a ring is a hole.
        outline = reduce(shapely.symmetric_difference, map(shapely.make_valid, shapes))
    elif "m" in window:
        rows, columns = window["m"].attributes["dim"].values
        x, y = np.linspace(x0, x1, columns + 1), np.linspace(y0, y1, rows + 1)
        pixels = np.pad(window["m"].values.reshape(columns, rows) == 1, ((0, 0), (1, 1)))
        i, ends = np.nonzero(np.diff(pixels))
        strips = shapely.box(x[i[::2]], y[ends[::2]], x[i[::2] + 1], y[ends[1::2]])
        outline = shapely.union_all(strips).simplify(0)
    return str(shapely.to_wkt(shapely.transform(outline, lambda xy: xy * scale), -1))
