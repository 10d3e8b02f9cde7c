"""Sheets in the project's own layout: filled in from a sample, or blank for a crew."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError
from stemmap.base.new_files import new_file
from stemmap.io.csv_output import write_csv
from stemmap.survey.design import Design
from stemmap.survey.protocols import request_for
from stemmap.survey.samples import (
    BatchelerSample,
    ChainSample,
    NearestSample,
    NeighbourSample,
    PairedSample,
    PlotSample,
    Sample,
    SectorSample,
    TransectSample,
    TreeSample,
    TSquareSample,
    ran_out,
)

VACANT = "vacant"
_LENGTHS = ("distance_m", "neighbour_m", "next_neighbour_m", "length_m")
_MEASURED = (*_LENGTHS, "count")


def write_sheet(sample: Sample, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a survey as a CSV field sheet that `read_sheet` reads back with no options.

    The design goes into columns of its own. Several replicates get a `replicate` column.
    """
    path = Path(path)
    if not isinstance(sample, Sample):
        raise StemmapError(f"write_sheet takes a sample, not a {type(sample).__name__}.")
    if path.suffix.lower() != ".csv":
        raise StemmapError(f"A sheet is written as CSV: end its name in .csv, not {path.name}.")
    if sample.points == 0 or ran_out(sample).any():
        raise StemmapError(
            "This survey ran out of trees at the edge of the map, which a sheet cannot record. "
            "Survey again with a radius or another buffer."
        )
    table = _table(sample)
    for column in table.columns.intersection(_LENGTHS):
        table[column] = table[column].astype(object).mask(np.isinf(table[column]), VACANT)
    with new_file(path, overwrite) as draft:
        write_csv(table, draft)


def blank_sheet(design: Design, protocol: str = "sectors") -> pd.DataFrame:
    """A sheet for a crew to fill in, with a row for each measurement and the design beside it.

    Its `protocol` column makes the reader strict: a search that found no tree has to say
    "vacant", so a cell that was never filled in is an error.
    """
    protocol, design = request_for(protocol, design)
    table = _table(_placeholder(design, protocol))
    table[table.columns.intersection(_MEASURED)] = ""
    if protocol == "chain" or (protocol == "fixed-area" and design.radius is None):
        table["area_m2"] = ""
    if "sector" in table or "rank" in table:
        after = table.columns.get_loc("protocol")
        table.insert(after, "dbh_cm", "")
        table.insert(after, "species", "")
    return table


def _placeholder(design: Design, protocol: str) -> Sample:
    order, radius = design.order, design.radius

    def ones(*shape: int) -> np.ndarray:
        return np.ones((1, design.points, *shape))

    counts = ones(design.sectors).astype(int)
    from_points = SectorSample(ones(design.sectors), order, radius, counts)
    from_trees = TreeSample(ones(design.sectors), order, radius, counts)
    return {
        "sectors": from_points,
        "tree-to-tree": from_trees,
        "points-and-trees": PairedSample(from_points, from_trees),
        "k-tree": NearestSample(ones(order), radius),
        "fixed-area": PlotSample(ones().astype(int), ones() * np.pi * (radius or 1) ** 2),
        "transect": TransectSample(ones(), order, design.strip_width),
        "chain": ChainSample(ones(), order),
        "t-square": TSquareSample(ones(), ones(), order),
        "neighbour": NeighbourSample(ones(), ones(), order),
        "batcheler": BatchelerSample(ones(3), radius),
    }[protocol]


def _table(sample: Sample) -> pd.DataFrame:
    match sample:
        case PairedSample():
            halves = {"point": sample.from_points, "tree": sample.from_trees}
            table = pd.concat({origin: _table(half) for origin, half in halves.items()})
            table = table.rename_axis(["origin", None]).reset_index("origin")
            return table.reset_index(drop=True).assign(protocol="points-and-trees")
        case SectorSample():
            columns: dict[str, np.ndarray] = {"distance_m": sample.distances}
            if sample.counts is not None and sample.order > 1 and sample.radius is not None:
                columns["count"] = sample.counts
            protocol = "tree-to-tree" if isinstance(sample, TreeSample) else "sectors"
            design = {"sectors": sample.sectors, "order": sample.order, "radius_m": sample.radius}
            return _rows(columns, protocol, "sector", **design)
        case NearestSample():
            columns = {"distance_m": sample.distances}
            return _rows(columns, "k-tree", "rank", order=sample.order, radius_m=sample.radius)
        case PlotSample():
            return _rows({"count": sample.counts, "area_m2": sample.areas}, "fixed-area")
        case TransectSample():
            columns = {"length_m": sample.lengths}
            return _rows(columns, "transect", order=sample.order, strip_width_m=sample.strip_width)
        case ChainSample():
            return _rows({"area_m2": sample.areas}, "chain", order=sample.order)
        case NeighbourSample():
            columns = {"distance_m": sample.to_tree, "neighbour_m": sample.to_neighbour}
            protocol = "t-square" if isinstance(sample, TSquareSample) else "neighbour"
            return _rows(columns, protocol, order=sample.order)
        case BatchelerSample():
            columns = dict(zip(_LENGTHS, np.moveaxis(sample.distances, 2, 0), strict=False))
            return _rows(columns, "batcheler", radius_m=sample.radius)
    raise StemmapError(f"There is no sheet for a {type(sample).__name__}.")


def _rows(
    columns: dict[str, np.ndarray], protocol: str, *within: str, **design: float | None
) -> pd.DataFrame:
    shape = next(iter(columns.values())).shape
    numbers = np.indices(shape).reshape(len(shape), -1) + 1
    table = pd.DataFrame(dict(zip(("replicate", "point", *within), numbers, strict=True)))
    table = table.assign(**{name: values.ravel() for name, values in columns.items()})
    settings = {name: value for name, value in design.items() if value is not None}
    return table.assign(protocol=protocol, **settings).iloc[:, int(shape[0] == 1) :].copy()
