"""Resurvey a map many times, and set each estimator's answers against the truth."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, replace
from itertools import product
from typing import Any

from stemmap.analysis.aggregation import Grouping
from stemmap.analysis.evaluation.evaluation import Evaluation
from stemmap.analysis.evaluation.first_run import leaves_design_open, suited_buffer, suited_radius
from stemmap.analysis.evaluation.result import Result
from stemmap.analysis.evaluation.stand_accuracy import sized_stand, traits_of
from stemmap.analysis.evaluation.trials import chosen_entries
from stemmap.analysis.judge import MAX_REACH, FieldLimits
from stemmap.analysis.memory import require_bytes
from stemmap.analysis.selection import chosen_species, only_species
from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError
from stemmap.base.lists import as_list, distinct
from stemmap.base.spelling import option_name
from stemmap.base.types import Progress, no_progress
from stemmap.estimators.catalogue import Choice, recalibrated
from stemmap.maps.stem_map import StemMap
from stemmap.survey.design import STRIP_WIDTH, Design, Effort
from stemmap.survey.ground import can_wrap
from stemmap.survey.prisms import basal_area_factor

_BYTES_PER_ROW = 1000


def evaluate(
    stem_map: StemMap,
    *,
    points: int | Iterable[int] = 120,
    sectors: int | Iterable[int] = 4,
    order: int | Iterable[int] | None = None,
    radius: float | Iterable[float] | None = None,
    buffer: float | None = None,
    wrap: bool = False,
    try_radius: bool | None = None,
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
    baf: float | str | None = None,
    breaks: Sequence[float] | None = None,
    quantiles: int | None = None,
    edge_correction: str = "none",
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    first_answer: Callable[[Result], object] | None = None,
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
    try_radius : bool, optional
        Whether to try a radius that suits the plot as well, as the result's `with_radius`. A window
        that is no rectangle then gets a buffer for the searches with no limit. By default it is
        tried unless `sectors`, `order`, `radius`, `buffer`, `wrap`, `stand` or `estimators` is
        given.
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
        Whether to survey all species together, and score basal area and composition too: for
        sectors, the nearest trees, plots and a prism.
    dbh_classes : list of float, optional
        With `stand`, the diameters in cm at which size classes start.
    sum, mean : str or list of str, optional
        With `stand`, columns of the map's trees to total per hectare, and to average.
    estimators : str, Estimator, callable or list of them, optional
        Names from the catalogue, your own, or "all" for the usual ones that can use a design, which
        is the default. "fixed-area" always runs, as the yardstick.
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
    baf : float or str, optional
        The factor of the prism in m²/ha, or such as "10ft" in ft²/acre. By default it counts
        sectors × order trees on average.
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
        Called with a stage, the steps done and the steps in all. An error that it raises
        stops the run.
    first_answer : callable, optional
        Called with `with_radius` as soon as that is ready, which is long before the rest.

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
    _check_try_radius(try_radius, radius, stand)
    if try_radius is None:
        try_radius = leaves_design_open(sectors, order, radius, buffer, estimators, stand, wrap)
    species = None if species is None else distinct("species", species)
    is_pooled = pool or stand
    trees, traits = chosen_species(stem_map, species, min_trees, is_pooled), None
    buffer = _choose_buffer(stem_map, buffer, wrap, try_radius)
    lists = _design_lists(points, sectors, order, radius, stand)
    shared = buffer, placement, strip_width, wrap, transects, spacing, basal_area_factor(baf)
    designs = [Design(n, q, rank, limit, *shared) for n, q, rank, limit in product(*lists.values())]
    max_reach = _max_reach(max_reach, designs)
    field_limits = FieldLimits(Effort(point_time, distance_time, search_time), max_reach)
    grouping = Grouping(breaks, quantiles, edge_correction)
    require_whole("number of replicates", replicates)
    require_whole("seed", seed, least=0)
    chosen = recalibrated(chosen_entries(estimators, designs, stand), calibration)
    of_stand = {"dbh_classes": dbh_classes, "sum": sum, "mean": mean}
    if stand:
        stem_map = sized_stand(stem_map)
        trees = chosen_species(stem_map, species, pool=True)
        traits = traits_of(only_species(stem_map, species).trees, dbh_classes, sum, mean)
    else:
        _refuse_without_stand(of_stand)
    rows = len(trees) * len(designs) * len(chosen)
    require_bytes(rows * _BYTES_PER_ROW, f"A table of {rows:,} rows")
    settings = {
        **asdict(designs[0]),
        **lists,
        "radius": None if radius is None else lists["radius"],
        **{"replicates": replicates, "min_trees": min_trees, "species": species},
        **{"pool": is_pooled, "stand": stand, "equal_effort": equal_effort},
        "try_radius": try_radius,
        **{name: as_list(value) or None for name, value in of_stand.items()},
        "estimators": [entry.name for entry in chosen],
        "calibration": calibration and os.fspath(calibration),
        **asdict(field_limits.effort),
        "max_reach": max_reach if math.isfinite(max_reach) else None,
        **asdict(grouping),
        "seed": seed,
    }
    evaluation = Evaluation(
        stem_map, trees, designs, chosen, field_limits, grouping, settings, traits
    )
    workers, show = (jobs, scheduler, executor), progress or no_progress
    with_radius = _with_radius(evaluation, workers, show, first_answer) if try_radius else None
    return replace(evaluation.result(workers, show), with_radius=with_radius)


def _design_lists(
    points: Any, sectors: Any, order: Any, radius: Any, stand: bool
) -> dict[str, list[Any]]:
    if order is None:
        order = (1,) if stand else (1, 2, 3)
    given = {"points": points, "sectors": sectors, "order": order, "radius": radius}
    return {name: distinct(name, values) for name, values in given.items()}


def _max_reach(given: float | None, designs: Sequence[Design]) -> float:
    if given is not None:
        return given
    return max(MAX_REACH, *(design.radius or 0 for design in designs))


def _choose_buffer(
    stem_map: StemMap, given: float | None, wrap: bool, try_radius: bool
) -> float | None:
    """The buffer given. If no design was, a window that cannot be wrapped gets one to suit it."""
    if given is not None or wrap or not try_radius or can_wrap(stem_map.window):
        return given
    return suited_buffer(stem_map.window)


def _refuse_without_stand(options: dict[str, Any]) -> None:
    for name, value in options.items():
        if value is not None:
            raise StemmapError(
                f"{option_name(name)} goes with {option_name('stand', True)}.", {"stand": True}
            )


def _with_radius(
    evaluation: Evaluation,
    workers: Sequence[Any],
    show: Progress,
    first_answer: Callable[[Result], object] | None,
) -> Result | None:
    window, wraps = evaluation.stem_map.window, evaluation.designs[0].wrap
    radius = suited_radius(
        window, evaluation.trees.values(), wraps, evaluation.field_limits.max_reach
    )
    within = None if radius is None else evaluation.within(radius)
    if within is None:
        return None
    result = within.result(workers, lambda stage, *steps: show(f"{stage} to {radius:g} m", *steps))
    if first_answer is not None:
        first_answer(result)
    return result


def _check_try_radius(asked: bool | None, radius: object, stand: bool) -> None:
    for name, is_given in (("radius", radius is not None), ("stand", stand)):
        if asked and is_given:
            raise StemmapError(
                f"{option_name('try_radius', True)} does not go with {option_name(name)}. "
                "Leave one out.",
                {"try_radius": None},
            )
