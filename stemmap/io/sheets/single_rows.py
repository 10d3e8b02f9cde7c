"""Sheets with one row a point: plots, transects, chains, T-squares and Batcheler's distances."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats
from stemmap.io.headers import parse_header
from stemmap.io.sheets.columns import Columns
from stemmap.io.sheets.lengths import read_lengths, refuse_gaps, within_radius
from stemmap.io.sheets.points import find_visits
from stemmap.io.sheets.searches import Reading
from stemmap.io.sheets.sectors import whole_numbers
from stemmap.io.sheets.settings import Settings
from stemmap.io.tables import Table
from stemmap.survey.samples import (
    BatchelerSample,
    ChainSample,
    NeighbourSample,
    PlotSample,
    Sample,
    TransectSample,
    TSquareSample,
)

_OTHER_AREA_UNIT = re.compile(r"(?:ha|hectares?|ac|acres?|(?:ft|yd|[cdk]m)2|sq(?:ft|yd))$")


def read_single_rows(table: Table, columns: Columns, settings: Settings, by: list[str]) -> Reading:
    numbered = None if "point" in columns else np.arange(len(table))
    visits = find_visits(table, columns, by, pd.DataFrame(index=table.cells.index), 1, numbered)
    if len(visits) > len(table):
        raise StemmapError(
            f"{table.name} has no row for {visits.describe(len(table))}. With this protocol, "
            "every layer needs a row at every point."
        )
    reader = {"fixed-area": _plots, "transect": _strips, "chain": _chains, "batcheler": _batcheler}
    sample, unit = reader.get(str(settings.protocol), _neighbours)(table, columns, settings)
    return Reading(sample, visits, pd.DataFrame({"visit": []}), unit)


def _filled(table: Table, column: str, values: Floats) -> Floats:
    if (gaps := ~np.isfinite(values)).any():
        raise StemmapError(
            f'{table.where(table.cells.index[gaps.argmax()])}: "{column}" has no measurement, and '
            "this protocol allows no vacancy. Fill it in, or delete a point that was not visited."
        )
    return values[None]


def _stated(value: float | None, table: Table, what: str, flag: str) -> float:
    if value is None:
        raise StemmapError(f"{table.name} does not say {what}. Give it with {flag}.")
    return value


def _areas(table: Table, columns: Columns, settings: Settings) -> Floats:
    column = columns.required("area", table)
    header = parse_header(column)
    in_other_unit = header.unit or _OTHER_AREA_UNIT.search(header.key)
    if settings.unit not in (None, "m") or in_other_unit or header.aside not in ("", "m2", "sqm"):
        raise StemmapError(f'{table.name}: "{column}" has to be in m², under the header area_m2.')
    areas = _filled(table, column, table.numbers(column))
    if (areas <= 0).any():
        row = table.cells.index[(areas <= 0).argmax()]
        raise StemmapError(f'{table.where(row)}: "{column}" has to be above 0.')
    return areas


def _plots(table: Table, columns: Columns, settings: Settings) -> tuple[Sample, str | None]:
    column = columns.required("count", table)
    counts = _filled(table, column, whole_numbers(table, column, 0)).astype(np.int64)
    if "area" in columns and settings.radius is None:
        return PlotSample(counts, _areas(table, columns, settings)), "m"
    if "area" in columns:
        raise StemmapError(f"{table.name} gives the area of each plot. Leave out the radius.")
    radius = _stated(settings.radius, table, "how large the plots are", "--radius")
    return PlotSample(counts, np.full(counts.shape, np.pi * radius**2)), "m"


def _strips(table: Table, columns: Columns, settings: Settings) -> tuple[Sample, str | None]:
    column = columns.required("length" if "length" in columns else "distance", table)
    metres, unit = read_lengths(table, [column], settings)
    order = _stated(settings.order, table, "at which tree a strip ended", "--order")
    width = _stated(settings.strip_width, table, "how wide the strips were", "--strip-width")
    return TransectSample(_filled(table, column, metres[:, 0]), int(order), width), unit


def _chains(table: Table, columns: Columns, settings: Settings) -> tuple[Sample, str | None]:
    order = _stated(settings.order, table, "how many trees a chain has", "--order")
    return ChainSample(_areas(table, columns, settings), int(order)), "m"


def _neighbours(table: Table, columns: Columns, settings: Settings) -> tuple[Sample, str | None]:
    names = [columns.required(role, table) for role in ("distance", "neighbour")]
    metres, unit = read_lengths(table, names, settings)
    to_tree, onward = (_filled(table, *pair) for pair in zip(names, metres.T, strict=True))
    kind = TSquareSample if settings.protocol == "t-square" else NeighbourSample
    return kind(to_tree, onward, settings.order or 1), unit


def _batcheler(table: Table, columns: Columns, settings: Settings) -> tuple[Sample, str | None]:
    if (settings.order or 1) > 1:
        raise StemmapError("Batcheler's method measures nearest trees only. Leave out the order.")
    names = [columns.required(role, table) for role in ("distance", "neighbour", "next-neighbour")]
    metres, unit = read_lengths(table, names, settings)
    rows = table.cells.index.repeat(3)
    given_up = np.logical_or.accumulate(np.isinf(metres), axis=1)
    refuse_gaps(table, names, (np.isnan(metres) & ~given_up).ravel(), settings)
    ended = np.logical_or.accumulate(~np.isfinite(metres), axis=1)
    if (stray := (ended & np.isfinite(metres)).ravel()).any():
        raise StemmapError(
            f"{table.where(rows[stray.argmax()])} measures on from a tree that was not found."
        )
    metres = within_radius(table, rows, np.where(ended, np.inf, metres).ravel(), settings)
    metres = metres.reshape(-1, 3)
    metres[np.logical_or.accumulate(np.isinf(metres), axis=1)] = np.inf
    return BatchelerSample(metres[None], settings.radius), unit
