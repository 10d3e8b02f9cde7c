"""Results and reports as folders."""

import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import shapely

from stemmap.analysis.evaluation.result import (
    COLUMNS,
    KIND,
    SHAPES,
    WITH_RADIUS,
    Result,
    plot_names,
    read_result,
    with_every_design,
)
from stemmap.base.errors import StemmapError
from stemmap.base.new_files import cause_of
from stemmap.base.spelling import option_name
from stemmap.base.types import Progress
from stemmap.io.csv_output import write_csv
from stemmap.io.folders import staged_folder, updated_folder
from stemmap.report.paper_tables import BEST, RANKING, write_tables

PAGE = "report.html"
REPORT_KIND = "report"
Saved = Result | str | Path


def write_result(
    result: Result, output: str | Path, *, report: bool = True, progress: Progress | None = None
) -> None:
    """Write a result's tables, report and figures as a folder, which `read_result` opens.

    Parameters
    ----------
    result : Result
        From `evaluate`.
    output : path
        A new or empty folder, or one that this function wrote before.
    report : bool
        Whether to draw report.html and the figures, which `write_report` can do later.
    progress : callable, optional
        Called with a stage, the steps done and the steps in all.

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.evaluate(lansing, order=1, estimators="pollard", replicates=5)
    >>> stemmap.write_result(result, "out", report=False)
    >>> import pandas as pd
    >>> len(pd.read_csv("out/species.csv"))
    6
    """
    fault = None
    with staged_folder(Path(output), KIND, result.run) as stage:
        _write_tables(result, stage)
        try:
            if report:
                _draw([result], stage, progress)
        except (OSError, MemoryError) as error:
            # The tables may have taken hours, and the report can be drawn from them again.
            fault = cause_of(error) if isinstance(error, OSError) else "memory ran out"
            shutil.rmtree(stage / "figures", ignore_errors=True)
            for name in (PAGE, RANKING, BEST):
                (stage / name).unlink(missing_ok=True)
    if fault:
        raise StemmapError(
            f"The results are in {output}, but their report could not be written: {fault}. "
            "Make room, and draw the report from that folder."
        )


def _write_tables(result: Result, folder: Path) -> None:
    for name in COLUMNS:
        if name != "stand_accuracy" or result.run["settings"].get("stand"):
            write_csv(getattr(result, name), folder / f"{name}.csv")
    (folder / "map").mkdir()
    result.trees.to_parquet(folder / "map" / "trees.parquet", index=False)
    shapes = {name: shapely.to_wkt(getattr(result, name), -1) for name in SHAPES}
    (folder / "map" / "shapes.json").write_text(json.dumps(shapes, indent=2) + "\n", "utf-8")
    if result.with_radius is not None:
        with staged_folder(folder / WITH_RADIUS, KIND, result.with_radius.run) as stage:
            _write_tables(result.with_radius, stage)
            write_tables([result.with_radius], [result.name], stage)


def write_report(
    results: Saved | Iterable[Saved],
    output: str | Path | None = None,
    *,
    progress: Progress | None = None,
) -> Path:
    """Draw the report of one result, or of several side by side.

    Parameters
    ----------
    results : Result, path or list of them
        Results, or their folders.
    output : path, optional
        The folder for the report. Without it, a single result's folder is redrawn in place.
    progress : callable, optional
        Called with a stage, the steps done and the steps in all.

    Returns
    -------
    Path
        The page, to open in a browser.

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.evaluate(lansing, order=1, estimators="pollard", replicates=5)
    >>> stemmap.write_report(result, "out").name
    'report.html'
    """
    sources = [results] if isinstance(results, Saved) else list(results)
    if not sources:
        raise StemmapError("There is no result to report on. Name at least one.")
    home = _own_folder(sources)
    if output is None and home is None:
        raise StemmapError(f"Name a folder for the report with {option_name('output')}.")
    opened = [one if isinstance(one, Result) else read_result(one) for one in sources]
    folder = Path(output or home or "")
    if home is not None and folder.resolve() == home.resolve():
        staging = updated_folder(folder, KIND, (PAGE, RANKING, BEST, "figures/"))
    else:
        inputs = [result.run["input"] for result in opened]
        staging = staged_folder(folder, REPORT_KIND, {"inputs": inputs})
    with staging as stage:
        _draw(opened, stage, progress)
    return folder / PAGE


def _own_folder(sources: list[Saved]) -> Path | None:
    """The folder of a single saved result, in which its report can be redrawn."""
    if len(sources) > 1 or isinstance(sources[0], Result):
        return None
    folder = Path(sources[0])
    if (folder / "aggregation.csv").is_file():
        raise StemmapError(
            f"{folder} holds many plots. Name one of the folders in {folder / 'plots'}, or "
            "evaluate them again to redraw their report: finished plots are not surveyed twice."
        )
    return folder


def _draw(results: list[Result], folder: Path, progress: Progress | None) -> None:
    # Imported here so that a run without a report never loads matplotlib.
    from stemmap.report.drawing import report_drawings, save_drawings
    from stemmap.report.page import report_page

    write_tables(results, plot_names(results), folder)
    results = [with_every_design(result) for result in results]
    with TemporaryDirectory(dir=folder) as previews:
        pictures = save_drawings(report_drawings(results), folder, progress, Path(previews))
        (folder / PAGE).write_text(report_page(results, pictures), encoding="utf-8")
