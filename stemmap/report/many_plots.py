"""A run over many plots, and the folder that lets it carry on after an interruption."""

import os
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from stemmap.analysis.evaluation.evaluate import evaluate
from stemmap.analysis.evaluation.listed_plots import full_settings, inputs_digest, settings_for
from stemmap.analysis.evaluation.result import Result, read_result
from stemmap.analysis.evaluation.sites import COLUMNS, KIND, PlotsResult, summarise_sites
from stemmap.analysis.workers import shared_workers
from stemmap.base.errors import StemmapError, StemmapWarning, warn
from stemmap.base.phrases import numbered_if_alike
from stemmap.base.types import Progress, no_progress
from stemmap.io.csv_output import write_csv
from stemmap.io.folders import check_output, run_record, staged_folder
from stemmap.io.plot_lists import ListedPlot, listed_plots
from stemmap.report.writing import PAGE, write_result

_PLOTS = "plots"
_LONGEST_NAME = 40


def evaluate_plots(
    folder: str | os.PathLike[str],
    *,
    plots: str | os.PathLike[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    min_dbh: float | None = None,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> PlotsResult:
    """Evaluate many maps alike, and compare the methods with sites as the units.

    A map that cannot be read or surveyed is left out with a warning, and the others go on.

    Parameters
    ----------
    folder : path
        The folder of the census files.
    plots : path, optional
        A table with a row for each map: its file, and perhaps its site, name, plot, window, table,
        dbh_unit, min_dbh and calibration. By default the folder's plots.csv, or else every file.
    output : path, optional
        A folder for the tables, the report and each plot's result. A plot that an earlier run left
        there is not surveyed again, if the map, the settings and the weights are the same.
    min_dbh : float, optional
        On every map, trees thinner than so many cm are left out.
    report : bool
        Whether to draw report.html and the figures.
    jobs, scheduler, executor, progress
        As for `evaluate`.
    **settings
        The other arguments of `evaluate`. With no radius or buffer, rectangles are wrapped, also
        for the radius that is tried. A window that cannot be wrapped gets a buffer.

    Returns
    -------
    PlotsResult

    Examples
    --------
    >>> import pathlib, stemmap
    >>> pathlib.Path("maps").mkdir()
    >>> _ = pathlib.Path("maps/plots.csv").write_text("file\\nlansing\\nlongleaf\\n")
    >>> result = stemmap.evaluate_plots("maps", order=1, estimators="pollard", replicates=5)
    >>> result.plots["species"].tolist()
    [6, 1]
    """
    shared = full_settings(settings)
    home = None if output is None else Path(output)
    listed = listed_plots(Path(folder), plots)
    if not listed:
        raise StemmapError(f"{plots or folder} lists no census.")
    if home is not None:
        check_output(home, KIND)
    if min_dbh is not None:
        listed = [replace(plot, options={**plot.options, "min_dbh": min_dbh}) for plot in listed]
    rows, results = [], {}
    with shared_workers(jobs, scheduler, executor) as workers:
        run = _Run(shared, workers, home, progress or no_progress)
        names = numbered_if_alike([plot.options.get("name") or plot.file.name for plot in listed])
        for number, (plot, name, place) in enumerate(
            zip(listed, names, folder_names(names), strict=True), 1
        ):
            row = {"name": name, "site": plot.site, "file": plot.file.name}
            outcome = run.outcome(plot, name, place, f"Plot {number} of {len(listed)}, {name}")
            if isinstance(outcome, Result):
                results[name] = outcome
                rows.append(row | _plot_summary(outcome) | {"folder": place, "problem": ""})
            else:
                rows.append(row | {"folder": "", "problem": outcome})
    table = pd.DataFrame(rows).reindex(columns=COLUMNS["plots"])
    _report_problems(table[table["problem"] != ""], len(table))
    table = table.astype({"trees": "Int64", "species": "Int64"})
    first = next(iter(results.values())).run["settings"]
    recorded = first | {name: shared[name] for name in ("buffer", "wrap", "calibration")}
    result = summarise_sites(
        table, results, run_record(KIND, {"settings": recorded, "min_dbh": min_dbh})
    )
    if home is not None:
        _write_summary_folder(result, home, report, progress)
    return result


@dataclass
class _Run:
    settings: Mapping[str, Any]
    workers: Mapping[str, Any]
    home: Path | None
    progress: Progress
    has_written: bool = False

    def outcome(self, plot: ListedPlot, name: str, place: str, stage: str) -> Result | str:
        """The plot's result, which is saved at once, or else the reason that it has none."""
        self.progress(stage, 0, None)
        saved = None if self.home is None else self.home / place
        with _warnings_about(name):
            try:
                stem_map = replace(plot.read(), name=name)
                settings = settings_for(plot, stem_map, self.settings)
                key = inputs_digest(stem_map, settings)
                earlier = _earlier_result(saved, key) if saved and key else None
                if earlier is not None:
                    return earlier
                result = evaluate(
                    stem_map,
                    **settings,
                    **self.workers,
                    progress=lambda _, done, total: self.progress(stage, done, total),
                )
            except StemmapError as error:
                return str(error)
            except MemoryError:
                return "Memory ran out."
        result.run["fingerprint"] = key
        if self.home is not None:
            self._claim_folder(self.home)
            write_result(result, self.home / place, report=False)
        return result

    def _claim_folder(self, home: Path) -> None:
        """Mark the folder as ours, and clear the summary of an earlier run, now out of date."""
        if not self.has_written:
            with staged_folder(home, KIND, {}):
                self.has_written = True


def _earlier_result(folder: Path, key: str) -> Result | None:
    with suppress(StemmapError):
        result = read_result(folder)
        return result if result.run.get("fingerprint") == key else None
    return None


@contextmanager
def _warnings_about(name: str) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StemmapWarning)
        yield
    for warning in caught:
        if issubclass(warning.category, StemmapWarning):
            warn(f"{name}: {warning.message}")
        else:
            warnings.warn(warning.message, stacklevel=1)


def folder_names(names: Sequence[str]) -> list[str]:
    """A folder for each plot, in ASCII. It goes by the name, so a new row moves no other."""
    folders: list[str] = []
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
        stem = folder = "-".join(["plot", *re.findall("[a-z0-9]+", letters)])[:_LONGEST_NAME]
        number = 1
        while folder in folders:
            number += 1
            folder = f"{stem}_{number}"
        folders.append(folder)
    return [f"{_PLOTS}/{folder}" for folder in folders]


def _plot_summary(result: Result) -> dict[str, Any]:
    about, further = result.run["input"], result.with_radius
    return {
        "hectares": about["hectares"],
        "trees": about["trees"],
        "species": len(result.species),
        "radius": float("nan") if further is None else further.run["settings"]["radius"][0],
    }


def _report_problems(failed: pd.DataFrame, listed: int) -> None:
    if len(failed) == listed:
        if failed["problem"].nunique() == 1:
            raise StemmapError(failed["problem"].iloc[0])
        each = "".join(f"\n{row.name}: {row.problem}" for row in failed.itertuples())
        raise StemmapError(f"No plot could be evaluated.{each}")
    for row in failed.itertuples():
        warn(f"{row.name} was left out. {row.problem}")


def _write_summary_folder(
    result: PlotsResult, home: Path, report: bool, progress: Progress | None
) -> None:
    with staged_folder(home, KIND, result.run) as stage:
        for name in COLUMNS:
            write_csv(getattr(result, name), stage / f"{name}.csv")
        if report:
            # Imported here so that a run without a report never loads matplotlib.
            from stemmap.report.drawing import save_drawings
            from stemmap.report.site_figures import site_drawings
            from stemmap.report.site_page import site_page

            with TemporaryDirectory(dir=stage) as previews:
                pictures = save_drawings(site_drawings(result), stage, progress, Path(previews))
                (stage / PAGE).write_text(site_page(result, pictures), encoding="utf-8")
