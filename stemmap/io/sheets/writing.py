"""Sheets in the project's own layout: filled in from a sample, or blank for a crew."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError
from stemmap.base.new_files import new_file
from stemmap.base.types import Integers
from stemmap.io.csv_output import write_csv
from stemmap.io.sheets.settings import PROTOCOL_COLUMNS
from stemmap.io.sheets.vocabulary import NOT_MEASURED
from stemmap.survey.design import Design
from stemmap.survey.protocols import PROTOCOLS, request_for
from stemmap.survey.samples import PairedSample, PlotSample, PrismSample, Sample, readings_of

VACANT = "vacant"
_UNITS = {"count": "", "sectors": "", "order": "", "area": "_m2"}


def write_sheet(sample: Sample, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a survey as a CSV field sheet that `read_sheet` reads back with no options.

    Parameters
    ----------
    sample : Sample
        A survey. Its lengths are written in metres, and its design, replicates and transects go
        into columns of their own.
    path : path
        A name that ends in .csv.
    overwrite : bool
        Whether to replace a file that exists.

    Examples
    --------
    >>> import stemmap
    >>> survey = stemmap.resurvey(stemmap.simulate("thomas", density=300, window=(200, 200)))
    >>> stemmap.write_sheet(survey, "survey.csv")
    >>> stemmap.read_sheet("survey.csv").sample.points
    120
    """
    path = Path(path)
    if not isinstance(sample, Sample):
        raise StemmapError(f"write_sheet takes a sample, not a {type(sample).__name__}.")
    if path.suffix.lower() != ".csv":
        raise StemmapError(f"A sheet is written as CSV: end its name in .csv, not {path.name}.")
    if isinstance(sample, PlotSample) and (sample.counts % 1 > 0).any():
        raise StemmapError("Counts cannot record nested plots. Use the tidy table of `check`.")
    table = filled_sheet(sample)
    with new_file(path, overwrite) as draft:
        write_csv(table, draft)


def _header(name: str) -> str:
    return name.replace("-", "_") + _UNITS.get(name, "_m")


def filled_sheet(sample: Sample) -> pd.DataFrame:
    if isinstance(sample, PairedSample):
        return _stack_paired(filled_sheet(sample.from_points), filled_sheet(sample.from_trees))
    if isinstance(sample, PrismSample):
        return _prism_sheet(sample)
    return _row_for_each_reading(sample)


def _row_for_each_reading(sample: Sample) -> pd.DataFrame:
    protocol = next(
        (p for p, layout in PROTOCOL_COLUMNS.items() if layout.sample is type(sample)), None
    )
    if protocol is None:
        raise StemmapError(f"There is no sheet for a {type(sample).__name__}.")
    layout, readings = PROTOCOL_COLUMNS[protocol], readings_of(sample)
    unmeasured = getattr(sample, "unmeasured", None)
    if sample.points == 0 or (np.isnan(readings) & (unmeasured is None or ~unmeasured)).any():
        raise StemmapError(
            "This survey ran out of trees at the edge of the map, which a sheet cannot record. "
            "Survey again with a radius or another buffer."
        )
    headers = [_header(role) for role in layout.measures if role != "count"]
    values = pd.DataFrame(readings.reshape(-1, len(headers)), columns=headers)
    values = values.astype(object).mask(np.isinf(values), VACANT).mask(values.isna(), NOT_MEASURED)
    counts = getattr(sample, "counts", None)
    if counts is not None and (layout.within is None or _needs_counts(sample)):
        values.insert(int(bool(layout.within)), "count", counts.ravel())
    shape = readings.shape[: 3 if layout.within else 2]
    return _sheet_rows(protocol, shape, values, sample, sample.transects)


def _prism_sheet(sample: PrismSample) -> pd.DataFrame:
    if np.isnan(sample.baf).any():
        raise StemmapError("This prism counted nothing, as the map lacks diameters.")
    shape = sample.baf.shape
    points = _sheet_rows(
        "prism", shape, pd.DataFrame({"baf": sample.baf.ravel()}), sample, sample.transects
    )
    is_written = sample.tallies > 0
    is_written[..., 0] = True
    table = points.iloc[np.flatnonzero(is_written) // is_written.shape[2]].reset_index(drop=True)
    table.insert(table.columns.get_loc("baf"), "count", sample.tallies[is_written])
    table.insert(table.columns.get_loc("baf"), "dbh_cm", sample.diameters[is_written])
    return table


def blank_tree_list(design: Design, protocol: str, rows: int) -> pd.DataFrame:
    """For a prism or a plot, with so many rows at each point. Those not needed stay empty."""
    columns: dict[str, Any] = {"species": "", "dbh_cm": ""}
    if PROTOCOLS[protocol].counts_by_size:
        columns |= {"borderline": "", "baf": design.baf or ""}
    else:
        columns["radius_m"] = design.radius
    numbers = design.transect_numbers
    transects = None if numbers is None else np.array(numbers)
    values = pd.DataFrame(columns, range(design.points))
    points = _sheet_rows(protocol, (1, design.points), values, design, transects)
    return points.loc[points.index.repeat(rows)].reset_index(drop=True)


def _needs_counts(design: Any) -> bool:
    return design.order > 1 and design.radius is not None


def _stack_paired(from_points: pd.DataFrame, from_trees: pd.DataFrame) -> pd.DataFrame:
    table = pd.concat({"point": from_points, "tree": from_trees}, names=["origin", None])
    if "transect" in table:
        table["transect"] = table["transect"].fillna(0).astype(int)
    return table.reset_index("origin").reset_index(drop=True).assign(protocol="points-and-trees")


def blank_sheet(
    design: Design, protocol: str = "sectors", *, transects: Integers | None = None
) -> pd.DataFrame:
    """A sheet for a crew to fill in, with a row for each measurement and the design beside it.

    Its `protocol` column makes the reader strict: a search that found no tree has to say
    "vacant", so a cell that was never filled in is an error. `transects` has each point's.
    """
    protocol, design = request_for(protocol, design)
    layout = PROTOCOL_COLUMNS[protocol]
    rows = {"sector": [design.sectors], "rank": [design.order], None: []}[layout.within]
    shape = (1, design.points, *rows)
    headers = list(map(_header, layout.measures))
    if layout.within == "sector" and _needs_counts(design):
        headers.append(_header("count"))
    if layout.within is not None:
        headers += ["species", "dbh_cm"]
    values = pd.DataFrame("", range(np.prod(shape)), headers)
    if "area_m2" in values and design.radius is not None:
        values["area_m2"] = np.pi * design.radius**2
    table = _sheet_rows(protocol, shape, values, design, transects)
    if layout.sample is PairedSample:
        return _stack_paired(table, _sheet_rows(protocol, shape, values, design, None))
    return table


def _sheet_rows(
    protocol: str,
    shape: tuple[int, ...],
    values: pd.DataFrame,
    design: object,
    transects: Integers | None,
) -> pd.DataFrame:
    layout, numbers = PROTOCOL_COLUMNS[protocol], np.indices(shape).reshape(len(shape), -1)
    names = ("replicate", "point", layout.within)
    table = pd.DataFrame(dict(zip(names, numbers + 1, strict=False)))
    if transects is not None:
        from_one = np.unique(transects, return_inverse=True)[1].reshape(shape[:2]) + 1
        table.insert(1, "transect", from_one[numbers[0], numbers[1]])
    settings = {_header(name): getattr(design, name) for name in layout.design}
    stated = {header: value for header, value in settings.items() if value is not None}
    table = table.join(values).assign(protocol=protocol, **stated)
    return table if shape[0] > 1 else table.drop(columns="replicate")
