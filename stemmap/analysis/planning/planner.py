"""`plan`: from a target and what is known of a stand to the survey that should be made."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from stemmap.analysis.planning import routes
from stemmap.analysis.planning.candidates import Limits
from stemmap.analysis.planning.forecast import Forecast
from stemmap.analysis.planning.goal import UNUSABLE, Goal
from stemmap.analysis.planning.result import Findings, Plan, Workings
from stemmap.analysis.planning.shortlist import designs_table
from stemmap.analysis.planning.waypoints import points_region, waypoints
from stemmap.analysis.planning.wording import advice
from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError, listing, warn
from stemmap.base.lists import distinct
from stemmap.base.types import Progress, no_progress
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import FLOOR, entry_named
from stemmap.io.folders import run_record
from stemmap.io.sheets.reading import Source, read_sheet
from stemmap.io.sheets.sheet import Sheet
from stemmap.io.windows import Window, WindowSource, read_window
from stemmap.maps.stem_map import StemMap
from stemmap.survey.design import Effort

KIND = "plan"
USUAL_ERROR = 0.1
_NOTABLE_STRIP = 0.25


def plan(
    stem_map: StemMap | None = None,
    *,
    species: str | Sequence[str] | None = None,
    pilot: Sheet | Source | None = None,
    density: float | None = None,
    hopkins_skellam: float | None = None,
    cluster_size: float | None = None,
    error: float | None = None,
    level: float | None = None,
    budget: float | None = None,
    point_time: float = Effort.point_time,
    distance_time: float = Effort.distance_time,
    sectors: int | Iterable[int] = (1, 2, 4),
    max_order: int = 3,
    max_radius: float = 20.0,
    min_points: int = 10,
    max_points: int = 1000,
    estimators: str | Iterable[str] | None = None,
    placement: str = "lhs",
    window: WindowSource | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """The quickest survey that reaches an `error`, or the most accurate within a `budget`.

    `error` (0.1 by default) is the rrmse or, with a `level`, the margin that this share of surveys
    stay within. `budget`, `point_time` and `distance_time` are minutes.

    Say what is known of the stand with at most one of: a `stem_map` and its `species` (several are
    taken together; by default all trees); a `pilot` sheet; a `density` per hectare, with its
    `hopkins_skellam` index and the trees in a cluster (`cluster_size`, 30). With none of them the
    pattern is taken to be random. `window` is the boundary of the stand to place points in.

    >>> plan(error=0.1, level=0.95, sectors=4, max_order=1).design["points"]
    97
    """
    _check_sources(stem_map, species, pilot, density, hopkins_skellam, cluster_size)
    require_whole("seed", seed, least=0)
    error = USUAL_ERROR if error is None and budget is None else error
    goal = Goal(error, budget, level, Effort(point_time, distance_time), min_points, max_points)
    _check_budget(goal, goal.effort.per_point(1))
    named = None if estimators is None else distinct("estimators", estimators)
    species = None if species is None else distinct("species", species)
    chosen = None if named is None else [entry_named(name) for name in named]
    limits = Limits(distinct("sectors", sectors), max_order, max_radius, placement, chosen)
    stand = None if window is None else read_window(window)
    task = routes.Task(goal, limits, stand, seed, jobs, progress or no_progress)

    if stem_map is not None:
        findings = routes.from_map(task, stem_map, species)
    elif pilot is not None:
        findings = routes.from_pilot(task, pilot if isinstance(pilot, Sheet) else read_sheet(pilot))
    elif density is not None:
        findings = routes.from_simulation(task, density, hopkins_skellam, cluster_size)
    else:
        findings = routes.from_nothing(task)

    settings = {
        **{"species": species, "density": density, "hopkins_skellam": hopkins_skellam},
        **{"error": error, "level": level, "budget": budget, **asdict(goal.effort)},
        **{"sectors": limits.sectors, "max_order": max_order, "estimators": named},
        "max_radius": max_radius if math.isfinite(max_radius) else None,
        **{"min_points": min_points, "max_points": max_points, "placement": placement},
    }
    details = {"basis": findings.basis, **findings.about, "settings": settings, "seed": seed}
    return _assembled(findings, task, run_record(KIND, details))


def _assembled(findings: Findings, task: routes.Task, run: dict[str, Any]) -> Plan:
    goal, stand, best = task.goal, task.stand, findings.shortlist.recommended
    _check_budget(goal, best.time_per_point)
    if goal.rank(best)[0] == UNUSABLE:
        raise StemmapError(
            f"No design within the limits can be relied on to give an estimate: the best gives "
            f"none in {best.failed:.0%} of surveys. Widen --max-radius, or allow more --estimators."
        )
    designs = designs_table(findings.shortlist, goal)
    if findings.basis == routes.PILOT:
        designs["rbias"] = math.nan
    points = None
    if stand is not None:
        points = waypoints(stand, best.design, task.seed)
        _warn_of_small_stand(stand, best)
    return Plan(
        designs,
        advice(findings, goal, stand),
        points,
        findings.tables,
        run,
        Workings(findings, goal, stand),
    )


def _check_sources(
    stem_map: object,
    species: object,
    pilot: object,
    density: object,
    hopkins_skellam: object,
    cluster_size: object,
) -> None:
    sources = {"a map": stem_map, "--pilot": pilot, "--density": density}
    if len(given := [name for name, source in sources.items() if source is not None]) > 1:
        raise StemmapError(f"A plan rests on one thing. Give only one of {listing(given)}.")
    if species is not None and stem_map is None:
        raise StemmapError("--species picks trees of a map, and no map is given.")
    if density is None and (hopkins_skellam is not None or cluster_size is not None):
        raise StemmapError("--hopkins-skellam and --cluster-size go with --density.")


def _check_budget(goal: Goal, time_per_point: float) -> None:
    least = goal.min_points * time_per_point
    if goal.budget is not None and goal.budget < least:
        raise StemmapError(
            f"A budget of {goal.budget:g} minutes is too short: {goal.min_points} points "
            f"(--min-points) take {least:,.0f} or more. The budget is in minutes, not hours."
        )


def _warn_of_small_stand(stand: Window, best: Forecast) -> None:
    area = stand.in_metres().polygon.area
    # A search that finds its trees stops short, so only the censored ones are sure to be whole.
    whole = 1.0 if best.entry.name == FLOOR else best.censored
    if best.points * whole * math.pi * (best.design.radius or 0) ** 2 > area:
        warn(
            f"The searches add up to more ground than the window's {area / HECTARE:.3g} ha. "
            "Counting every tree in it may well be quicker."
        )
    strip = 1 - points_region(stand, best.design).area / area
    if strip > _NOTABLE_STRIP:
        warn(
            f"Points keep {best.design.margin:g} m from the boundary, which closes {strip:.0%} of "
            "the window to them. If its edge differs from its middle, that is a bias which no "
            "number of points removes. A smaller --max-radius narrows the strip."
        )
