"""A paper's design, run again and set beside what the paper printed."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from stemmap.analysis.workers import shared_workers
from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError, listing, suggestion
from stemmap.base.recipe import RECIPE_FILE
from stemmap.base.spelling import option_name
from stemmap.base.types import Progress, no_progress
from stemmap.io.census.reader import read_census
from stemmap.io.csv_output import write_csv
from stemmap.io.folders import check_output, staged_folder
from stemmap.io.plot_lists import listed_plots
from stemmap.maps.stem_map import StemMap
from stemmap.report.drawing import Drawings, save_drawings
from stemmap.report.many_plots import folder_names
from stemmap.studies import (
    batcheler1975,
    batcheler1975_figures,
    batcheler1975_findings,
    huang2026,
    huang2026_figures,
    magnussen2008,
    magnussen2008_figures,
    shen2020,
    shen2020_figures,
    shen2020_findings,
)
from stemmap.studies.study_run import SIMULATED, Maps, StudyRun, Tables

KIND = "study"
MapSource = StemMap | str | os.PathLike[str]
_QUICK_RUN_NOTE = "This was a quick run, too small for its numbers or verdicts to be quoted."


class Paper(NamedTuple):
    """Only `measure` surveys. The rest follows from the tables that it returns."""

    measure: Callable[[StudyRun, Maps], Tables]
    conclude: Callable[[Tables], Tables]
    drawings: Callable[[Tables], Drawings]


PAPERS = {
    "huang2026": Paper(huang2026.measure, huang2026.conclude, huang2026_figures.drawings),
    "shen2020": Paper(shen2020.measure, shen2020_findings.conclude, shen2020_figures.drawings),
    "magnussen2008": Paper(
        magnussen2008.measure, magnussen2008.conclude, magnussen2008_figures.drawings
    ),
    "batcheler1975": Paper(
        batcheler1975.measure, batcheler1975_findings.conclude, batcheler1975_figures.drawings
    ),
}


def study(
    name: str,
    maps: MapSource | Iterable[MapSource] | Mapping[str, MapSource] = (),
    *,
    plots: str | os.PathLike[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    quick: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[str, pd.DataFrame]:
    """Run a paper's design again, and set the outcome beside what the paper printed.

    Parameters
    ----------
    name : {"huang2026", "shen2020", "magnussen2008", "batcheler1975"}
        The paper. Its simulations always run.
    maps : StemMap, path, or list or dict of them
        Plots for the paper's design on real forests. In a dict, one called bci, harvard, hsd or tts
        is compared with the paper's values for that plot.
    plots : path, optional
        A table of maps and their sites, as for `evaluate_plots`. `maps` is then their folder. In
        "magnussen2008" each site counts once.
    output : path, optional
        A folder for the tables and the figures.
    quick : bool
        Whether to run a version that is too small to be quoted.
    seed, jobs, scheduler, executor, progress
        As for `evaluate`.

    Returns
    -------
    dict of DataFrame
        The paper's tables by name. Among them "comparison" has our value beside each published one,
        "claims" a verdict on each main claim, and "notes" where the study departs from the paper.

    Examples
    --------
    >>> import stemmap
    >>> tables = stemmap.study("huang2026", quick=True)
    >>> {"comparison", "claims", "notes"} <= tables.keys()
    True
    """
    paper = paper_named(name)
    require_whole("seed", seed, least=0)
    if output is not None:
        check_output(Path(output), KIND)
    sites: Mapping[str, str] = {}
    if plots is None:
        named = _maps_by_name(maps)
    else:
        named, sites = _maps_in_plot_table(maps, plots)
    with shared_workers(jobs, scheduler, executor) as workers:
        study_run = StudyRun(quick, int(seed), workers, progress or no_progress, sites)
        measured = paper.measure(study_run, named)
    tables = measured | paper.conclude(measured)
    if quick:
        tables["notes"] = pd.DataFrame({"note": [*tables["notes"]["note"], _QUICK_RUN_NOTE]})
    if output is not None:
        inputs = [
            {"map": key, "name": one.name, "sha256": one.sha256, "trees": len(one.trees)}
            for key, one in named.items()
        ]
        details = {"study": name.lower(), "quick": quick, "seed": seed, "inputs": inputs}
        with staged_folder(Path(output), KIND, details) as stage:
            for title, table in tables.items():
                write_csv(table, stage / f"{title}.csv")
            _write_recipes(named, stage)
            save_drawings(paper.drawings(tables), stage, progress)
    return tables


def _write_recipes(maps: Maps, stage: Path) -> None:
    """Among several maps each has a folder, as in the results of many plots."""
    folders = folder_names(list(maps)) if len(maps) > 1 else [""]
    for folder, stem_map in zip(folders, maps.values(), strict=False):
        if stem_map.recipe is not None:
            (stage / folder).mkdir(parents=True, exist_ok=True)
            stem_map.recipe.save(stage / folder / RECIPE_FILE)


def paper_named(name: str) -> Paper:
    if name.lower() not in PAPERS:
        raise StemmapError(
            f'There is no study "{name}".{suggestion(name, PAPERS)} Choose from {listing(PAPERS)}.'
        )
    return PAPERS[name.lower()]


def _maps_in_plot_table(
    folder: object, plots: str | os.PathLike[str]
) -> tuple[Maps, dict[str, str]]:
    """The maps and their sites. A map takes its preset's name, by which the studies know it."""
    if not isinstance(folder, str | os.PathLike):
        raise StemmapError(f"With {option_name('plots')}, give one folder in place of the maps.")
    listed = listed_plots(Path(folder), plots)
    keys = [
        plot.options.get("plot", "").lower() or plot.options.get("name") or plot.file.name
        for plot in listed
    ]
    maps = _require_distinct_names(
        [(key, plot.read()) for key, plot in zip(keys, listed, strict=True)]
    )
    return maps, {key: plot.site for key, plot in zip(keys, listed, strict=True)}


def _maps_by_name(maps: MapSource | Iterable[MapSource] | Mapping[str, MapSource]) -> Maps:
    if isinstance(maps, Mapping):
        pairs = [(str(key), _as_map(source)) for key, source in maps.items()]
    else:
        sources = [maps] if isinstance(maps, StemMap | str | os.PathLike) else maps
        pairs = [(stem_map.name, stem_map) for stem_map in map(_as_map, sources)]
    return _require_distinct_names(pairs)


def _require_distinct_names(pairs: list[tuple[str, StemMap]]) -> Maps:
    names = [SIMULATED, *(key for key, _ in pairs)]
    for key in names:
        if names.count(key) > 1:
            raise StemmapError(
                f'The name "{key}" is taken twice, so the tables could not tell the maps apart. '
                "Give each map its own (in Python, as the keys of a dict)."
            )
    return dict(pairs)


def _as_map(source: MapSource) -> StemMap:
    return source if isinstance(source, StemMap) else read_census(source)
