"""The folder that `stemmap estimate -o` writes."""

import os
from pathlib import Path

from stemmap.analysis.sheets.estimate import SheetResult
from stemmap.io.csv_output import write_csv
from stemmap.io.folders import staged_folder
from stemmap.io.sheets.sheet import contents_of
from stemmap.report.sheet_figure import fitted_distances
from stemmap.report.style import save_figure

KIND = "estimate"


def write_estimate(result: SheetResult, output: str | os.PathLike[str]) -> None:
    """Write the tables of `estimate`, its figure, and a run.json of how the sheet was read."""
    details: dict[str, object] = {
        "settings": {"by": result.by, "level": result.level},
        **{name: getattr(result, name) for name in ("recommended", "reason", "pooling")},
    }
    if (sheet := result.sheet) is not None:
        contents = contents_of(sheet)
        details["input"] = {"name": sheet.name, "sha256": contents.table.sha256}
        details["settings"] = {"by": result.by, "level": result.level, **contents.options}
        details["understood"] = sheet.summary
    with staged_folder(Path(output), KIND, details) as stage:
        for name in ("estimates", "clumping", "stand"):
            if len(table := getattr(result, name)):
                write_csv(table, stage / f"{name}.csv")
        if len(result.clumping):
            save_figure(fitted_distances(result), stage / "figures", "fitted-distances")
