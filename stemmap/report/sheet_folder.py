"""The folder that `stemmap estimate -o` writes."""

import os
from functools import partial
from pathlib import Path

from stemmap.analysis.sheets.result import TABLES, SheetResult, asked_of, warnings_of
from stemmap.io.csv_output import write_csv
from stemmap.io.folders import staged_folder
from stemmap.io.sheets.sheet import contents_of
from stemmap.io.survey_points import write_located
from stemmap.report import stand_figures
from stemmap.report.drawing import Drawings, save_drawings
from stemmap.report.sheet_figure import fitted_distances
from stemmap.report.sheet_map import has_positions, point_map
from stemmap.report.sheet_page import sheet_page
from stemmap.report.workbook import WORKBOOK, write_workbook
from stemmap.report.writing import PAGE
from stemmap.wording.sheets import understood

KIND = "estimate"


def write_estimate(result: SheetResult, output: str | os.PathLike[str]) -> None:
    """Write the tables of `estimate`, its page, figures and workbook, and how the sheet was read.

    Parameters
    ----------
    result : SheetResult
        From `estimate`. Each of its tables that has rows becomes a CSV file and a worksheet.
    output : path
        A new or empty folder, or one that this function wrote before.

    Examples
    --------
    >>> import pandas as pd, stemmap
    >>> rows = pd.DataFrame({"q1": [2, 4], "q2": [5, 7], "q3": [6, 2], "q4": [3, 11]})
    >>> stemmap.write_estimate(stemmap.estimate(rows, estimators="cottam"), "out")
    >>> pd.read_csv("out/estimates.csv")["density"].round().tolist()
    [400.0]
    """
    settings = {"by": result.by, "level": result.level, **asked_of(result)}
    facts = ("recommended", "published", "reason", "pooling", "population")
    details = {"settings": settings, **{name: getattr(result, name) for name in facts}}
    sheet = result.sheet
    if sheet is not None:
        contents = contents_of(sheet)
        settings |= contents.options
        details["input"] = {"name": sheet.name, "sha256": contents.table.sha256}
        details["recipe"] = sheet.recipe.to_text()
        details |= {"understood": understood(result), "warnings": warnings_of(result)}
    with staged_folder(Path(output), KIND, details) as stage:
        for name in TABLES:
            table = getattr(result, name)
            if len(table):
                write_csv(table, stage / f"{name}.csv")
        _write_map(result, stage)
        write_workbook(result, stage / WORKBOOK)
        pictures = save_drawings(sheet_drawings(result), stage, None)
        (stage / PAGE).write_text(sheet_page(result, pictures), encoding="utf-8")


def sheet_drawings(result: SheetResult) -> Drawings:
    wanted = {
        "groups": (stand_figures.group_totals, result.by and len(result.totals)),
        "stand": (stand_figures.stand_composition, result.stand["species"].nunique() > 1),
        "sizes": (stand_figures.size_classes, len(result.sizes)),
        "points": (point_map, has_positions(result)),
        "fitted-distances": (fitted_distances, len(result.clumping)),
    }
    return {name: partial(draw, result) for name, (draw, has_rows) in wanted.items() if has_rows}


def _write_map(result: SheetResult, folder: Path) -> None:
    """A sheet names no CRS. Degrees are taken as a GPS receiver gives them, in WGS 84."""
    if result.sheet is None or result.points.empty:
        return
    place = contents_of(result.sheet).coordinates
    if place:
        write_located(result.points, *place, folder / "points.gpkg")
