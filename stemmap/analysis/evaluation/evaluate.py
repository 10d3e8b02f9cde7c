"""Resurvey a map many times, and set each estimator's answers against the truth."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import shapely

from stemmap.analysis.aggregation import Grouping
from stemmap.analysis.describe import describing
from stemmap.analysis.evaluation.accuracy import Forest
from stemmap.analysis.evaluation.ranking import groups_table
from stemmap.analysis.evaluation.result import COLUMNS, KIND, Result, empty_table
from stemmap.analysis.evaluation.trials import Round, Scoring, Trial, chosen_entries
from stemmap.analysis.judge import MAX_REACH, Standard
from stemmap.analysis.memory import require_bytes
from stemmap.analysis.selection import chosen_species, only_species
from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError, warn
from stemmap.base.lists import as_list, distinct
from stemmap.base.spelling import spelled
from stemmap.base.types import Progress, no_progress
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import CATALOGUE, Choice, recalibrated
from stemmap.estimators.estimator import Entry
from stemmap.io.folders import run_record
from stemmap.maps.stem_map import StemMap
from stemmap.survey.crew import nth_block, survey_points
from stemmap.survey.design import STRIP_WIDTH, Design, Effort
from stemmap.survey.ground import Frame
from stemmap.survey.protocols import PROTOCOLS, at_equal_effort
from stemmap.survey.trees import Trees

_BYTES_PER_ROW = 1000
_LISTED = ("points", "sectors", "order", "radius")


def evaluate(
    stem_map: StemMap,
    *,
    points: int | Iterable[int] = 120,
    sectors: int | Iterable[int] = 4,
    order: int | Iterable[int] | None = None,
    radius: float | Iterable[float] | None = None,
    buffer: float | None = None,
    wrap: bool = False,
    placement: str = "lhs",
    transects: int | None = None,
    spacing: float | None = None,
    replicates: int = 200,
    min_trees: int = 50,
    species: str | Sequence[str] | None = None,
    pool: bool = False,
    stand: bool = False,
    dbh_classes: Sequence[float] | None = None,
    sum: str | Sequence[str] | None = None,
    mean: str | Sequence[str] | None = None,
    estimators: Choice | Iterable[Choice] | None = None,
    calibration: str | os.PathLike[str] | None = None,
    equal_effort: bool = False,
    point_time: float = Effort.point_time,
    distance_time: float = Effort.distance_time,
    search_time: float = Effort.search_time,
    max_reach: float | None = None,
    strip_width: float = STRIP_WIDTH,
    breaks: Sequence[float] | None = None,
    quantiles: int | None = None,
    edge_correction: str = "none",
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """Resurvey a map many times, and score each estimator for each species on each design.

    The designs are every combination of `points`, `sectors`, `order` and `radius`. With neither a
    radius nor a buffer, a search goes on over copies of the map.

    Parameters
    ----------
    stem_map : StemMap
        The plot.
    points, sectors : int or list of int
        The points of a survey, and the sectors around each.
    order : int or list of int, optional
        Which tree of a sector is measured: 1 is the nearest. By default 1, 2 and 3, or 1 for a
        `stand`. Protocols without sectors measure k = sectors × order trees.
    radius : float or list of float, optional
        The metres at which a search is given up. Points keep that far from the boundary.
    buffer : float, optional
        The metres that points keep from the boundary.
    wrap : bool
        Whether to survey a rectangle as a torus, with no edge, even with a radius.
    placement : {"lhs", "random", "grid", "transects"}
        How points are laid out. "lhs" is a Latin hypercube.
    transects : int, optional
        The points are shared among so many transects.
    spacing : float, optional
        The metres between the points of a transect. By default 10.
    replicates : int
        The surveys of each species on each design.
    min_trees : int
        Species with fewer trees are left out, unless they are named.
    species : str or list of str, optional
        Only these.
    pool : bool
        Whether to take the species together, as "all".
    stand : bool
        Whether to survey all species together, and score basal area and composition too.
    dbh_classes : list of float, optional
        With `stand`, the diameters in cm at which size classes start.
    sum, mean : str or list of str, optional
        With `stand`, columns of the map's trees to total per hectare, and to average.
    estimators : str, Estimator, callable or list of them, optional
        Names from the catalogue, your own, or "all" for the usual ones that can use a design, which
        is the default. "fixed-area" always runs, as the floor.
    calibration : path, optional
        Weights from `calibrate`, in place of those in the package.
    equal_effort : bool
        Whether each protocol gets as many points as fit the time of the design's own.
    point_time, distance_time, search_time : float
        The minutes to reach a point, to measure or count a tree, and to search 100 m².
    max_reach : float, optional
        The metres that a crew can search. A method that needs more is not trusted. By default 50,
        or the largest radius if that is more.
    strip_width : float
        The width in metres of the strips of the estimator "transect".
    breaks, quantiles, edge_correction
        As for `describe`.
    seed : int
        The same seed gives the same numbers, however the work is spread.
    jobs : int, optional
        The threads to use. By default, every core.
    scheduler : str, optional
        The address of a Dask cluster to work on instead.
    executor : Executor, optional
        An executor of `concurrent.futures`, or a Dask client, to work on instead.
    progress : callable, optional
        Called with a stage, the steps done and the steps in all.

    Returns
    -------
    Result
        The tables `species`, `accuracy`, `groups` and `stand_accuracy`.

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.evaluate(lansing, order=1, estimators="pollard", replicates=5)
    >>> result.accuracy.query("species == 'maple'")[["estimator", "density"]].round(1)
        estimator  density
    4     pollard     64.8
    5  fixed-area     64.8
    """
    order = ((1,) if stand else (1, 2, 3)) if order is None else order
    lists = {
        n: distinct(n, v) for n, v in zip(_LISTED, (points, sectors, order, radius), strict=True)
    }
    shared = buffer, placement, strip_width, wrap, transects, spacing
    designs = [Design(n, q, rank, limit, *shared) for n, q, rank, limit in product(*lists.values())]
    if max_reach is None:
        max_reach = max(MAX_REACH, *(design.radius or 0 for design in designs))
    standard = Standard(Effort(point_time, distance_time, search_time), max_reach)
    grouping = Grouping(breaks, quantiles, edge_correction)
    require_whole("number of replicates", replicates)
    require_whole("seed", seed, least=0)
    chosen = recalibrated(chosen_entries(estimators, designs, stand), calibration)
    species = None if species is None else distinct("species", species)
    trees = chosen_species(stem_map, species, min_trees, pool or stand)
    of_stand = {"dbh_classes": dbh_classes, "sum": sum, "mean": mean}
    if stand:
        from stemmap.analysis.evaluation import stand_accuracy as stands

        stem_map = stands.sized_stand(stem_map)
        trees = chosen_species(stem_map, species, pool=True)
        traits = stands.traits_of(only_species(stem_map, species).trees, dbh_classes, sum, mean)
    elif given := [name for name, value in of_stand.items() if value is not None]:
        raise StemmapError(
            f"{spelled(given[0])} goes with {spelled('stand', True)}.", {"stand": True}
        )
    rows = len(trees) * len(designs) * len(chosen)
    require_bytes(rows * _BYTES_PER_ROW, f"A table of {rows:,} rows")
    show, stand_accuracy = progress or no_progress, empty_table("stand_accuracy")

    frame = Frame.of(stem_map.window, any(design.wraps for design in designs))
    forest = Forest(trees, frame, standard)
    with forest.at_work(jobs, scheduler, executor):
        trials = [Trial(d, entry) for d in designs for entry in chosen if not entry.objection(d)]
        rounds = _rounds(forest, trials, replicates, equal_effort)
        described = describing(forest.window, trees, forest.shared, grouping, forest.workers)
        accuracy = forest.accuracy(rounds, seed, show)[COLUMNS["accuracy"]]
        species_table, labels = described()
        if stand:
            trial = stands.StandTrial(traits, chosen, min_trees, replicates, seed)
            stand_accuracy = stands.stand_accuracy(forest, designs, trial, show)
    _warn_of_units(accuracy)
    _warn_of_buffer(accuracy, designs[0], chosen)

    settings = {
        **asdict(designs[0]),
        **lists,
        "radius": None if radius is None else lists["radius"],
        **{"replicates": replicates, "min_trees": min_trees, "species": species},
        **{"pool": pool or stand, "stand": stand, "equal_effort": equal_effort},
        **{name: as_list(value) or None for name, value in of_stand.items()},
        "estimators": [entry.name for entry in chosen],
        "calibration": calibration and os.fspath(calibration),
        **asdict(standard.effort),
        "max_reach": max_reach if math.isfinite(max_reach) else None,
        **asdict(grouping),
        "seed": seed,
    }
    details = {**_about(stem_map, chosen), "settings": settings, "seed": seed, "groups": labels}
    ground = forest.ground(designs[0])
    example = survey_points(ground, designs[0], nth_block(seed, designs[0].points, replicates, 0))
    return Result(
        species_table,
        accuracy,
        groups_table(species_table, accuracy, labels),
        stand_accuracy[COLUMNS["stand_accuracy"]],
        run_record(KIND, details),
        _trees_table(trees),
        stem_map.window,
        frame.outward(ground.region()) if designs[0].margin else stem_map.window,
        frame.outward(shapely.multipoints(example[0])),
    )


def _rounds(
    forest: Forest, trials: list[Trial], replicates: int, equal_effort: bool
) -> list[list[Round]]:
    """For each species. At equal effort, each protocol gets the points that it can afford."""
    if not equal_effort:
        return [forest.rounds(trials, lambda _: replicates, Scoring())] * len(forest.populations)
    rounds = []
    for trees in forest.populations.values():
        effort, density = forest.standard.effort, len(trees.xy) / forest.window.area
        own = [
            Trial(design, entry, at_equal_effort(entry.protocol, design, effort, density).points)
            for design, entry, _ in trials
        ]
        rounds.append(forest.rounds(own, lambda _: replicates, Scoring()))
    return rounds


def _warn_of_units(accuracy: pd.DataFrame) -> None:
    own = accuracy[~accuracy["estimator"].isin(CATALOGUE)]
    for name, rbias in own.groupby("estimator")["rbias"].median().items():
        if rbias > 100 or rbias < -0.999:
            warn(
                f"{name} gives {1 + rbias:.3g} times the true density. It is given distances in "
                "metres, and must return trees per m²."
            )


def _warn_of_buffer(accuracy: pd.DataFrame, design: Design, chosen: Sequence[Entry]) -> None:
    # A plot's area is cut to the window, so it does not mind crossing the boundary.
    searching = [entry.name for entry in chosen if not PROTOCOLS[entry.protocol].counts_all]
    rows = accuracy[accuracy["estimator"].isin(searching) & accuracy["radius"].isna()]
    reach = rows.groupby("species")["reach"].max()
    if design.buffer is not None and (beyond := reach[reach > design.buffer]).any():
        warn(
            f"The buffer of {design.buffer:g} m is narrower than the searches of {len(beyond)} of "
            f"{len(reach)} species. They run off the map, and the estimates come out too low. "
            f"{beyond.idxmax()} needs {spelled('buffer', math.ceil(beyond.max()))}; on a "
            f"rectangle, {spelled('wrap', True)} needs no buffer."
        )


def _about(stem_map: StemMap, chosen: Sequence[Entry]) -> dict[str, Any]:
    account, hectares = stem_map.account, stem_map.area / HECTARE
    return {
        # Released folders have the hectares under "area".
        "input": {
            **{"name": stem_map.name, "sha256": stem_map.sha256},
            **{"hectares": hectares, "area": hectares, "trees": len(stem_map.trees)},
            "species": stem_map.trees["species"].nunique(),
        },
        "account": None if account is None else asdict(account),
        "estimators": {e.name: {"source": e.source, "protocol": e.protocol} for e in chosen},
        "trained_here": trained_on(stem_map, chosen),
    }


def trained_on(stem_map: StemMap, entries: Iterable[Entry]) -> dict[str, str]:
    """For each estimator that has seen this map in training, the name that it knows it by."""
    learners = [entry for entry in entries if hasattr(entry.function, "recognises")]
    xy = stem_map.coordinates() if learners else None
    known = {entry.name: entry.function.recognises(xy) for entry in learners}  # type: ignore[attr-defined]
    return {name: plot for name, plot in known.items() if plot}


def _trees_table(trees: Mapping[str, Trees]) -> pd.DataFrame:
    x, y = np.concatenate([own.xy for own in trees.values()]).T
    codes = np.repeat(np.arange(len(trees)), [len(own.xy) for own in trees.values()])
    return pd.DataFrame({"species": pd.Categorical.from_codes(codes, list(trees)), "x": x, "y": y})
