"""`plan`: from a target and what is known of a forest to the survey that should be made."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

from stemmap.analysis.judge import FieldLimits
from stemmap.analysis.planning import basis
from stemmap.analysis.planning.candidates import DesignLimits
from stemmap.analysis.planning.forecast import Forecast
from stemmap.analysis.planning.goal import ENDLESS, UNUSABLE, Goal
from stemmap.analysis.planning.result import Findings, Plan
from stemmap.analysis.planning.shortlist import designs_table
from stemmap.analysis.planning.simulated_forests import ForestGuess
from stemmap.analysis.planning.waypoints import points_region, waypoints
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY
from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError, listing, warn
from stemmap.base.lists import distinct
from stemmap.base.spelling import option_name
from stemmap.base.types import Progress, no_progress
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import CATALOGUE, REFERENCE, entry_named, recalibrated
from stemmap.io.folders import run_record
from stemmap.io.sheets.reading import SheetSource, read_sheet
from stemmap.io.sheets.sheet import Sheet
from stemmap.io.windows import Window, WindowSource, read_window
from stemmap.maps.stem_map import StemMap
from stemmap.survey.design import Design, Effort
from stemmap.survey.prisms import basal_area_factor
from stemmap.survey.protocols import protocol_named

KIND = "plan"
USUAL_ERROR = 0.1
# Metres that a crew searches, and trees per hectare in a stand of which nothing is known.
USUAL_REACH, USUAL_DENSITY = 20.0, 500.0
_NOTABLE_STRIP = 0.25


def plan(
    stem_map: StemMap | None = None,
    *,
    species: str | Sequence[str] | None = None,
    pilot: Sheet | SheetSource | None = None,
    density: float | None = None,
    hopkins_skellam: float | None = None,
    cluster_size: float | None = None,
    stand: bool = False,
    quantity: str | None = None,
    protocol: str | None = None,
    baf: float | str | None = None,
    error: float | None = None,
    level: float | None = None,
    budget: float | None = None,
    point_time: float = Effort.point_time,
    distance_time: float = Effort.distance_time,
    search_time: float = Effort.search_time,
    sectors: int | Iterable[int] = (1, 2, 4),
    max_order: int = 3,
    max_reach: float | None = None,
    max_radius: float = USUAL_REACH,
    min_points: int = 10,
    max_points: int = 1000,
    estimators: str | Iterable[str] | None = None,
    calibration: str | os.PathLike[str] | None = None,
    placement: str = "lhs",
    transects: int | None = None,
    spacing: float | None = None,
    window: WindowSource | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """The quickest survey that reaches an `error`, or the most accurate within a `budget`.

    Say what is known of the forest with at most one of `stem_map`, `pilot` and `density`. With none
    of them, the pattern is taken to be random.

    Parameters
    ----------
    stem_map : StemMap, optional
        A mapped plot like the forest.
    species : str or list of str, optional
        The trees of the map that are sought, taken together. By default all.
    pilot : path, DataFrame or Sheet, optional
        A field sheet from the forest.
    density : float, optional
        A guess, in trees per hectare.
    hopkins_skellam, cluster_size : float, optional
        With `density`, the index of clumping (1 is random), and the trees in a cluster (30).
    stand : bool
        Whether the crew takes trees of any species, for a stand table. Sectors, the nearest
        trees, plots and a prism are then compared.
    quantity : {"density", "basal_area"}, optional
        What the error of a `stand` is about. By default basal area, if diameters are known.
    protocol : {"sectors", "k-tree", "fixed-area", "prism"}, optional
        The kind of survey to plan, or that of the `pilot`. By default the best distance method.
    baf : float or str, optional
        The factor of the crew's prism in m²/ha, or such as "10ft" in ft²/acre. By default it is
        chosen for the stand.
    error : float, optional
        The root mean square error to reach, as a share of the truth. By default 0.1, unless there
        is a `budget`.
    level : float, optional
        Makes `error` a margin, which this share of surveys stay within.
    budget : float, optional
        The minutes in the field.
    point_time, distance_time, search_time : float
        The minutes to reach a point, to measure or count a tree, and to search 100 m².
    sectors : int or list of int
        The numbers of sectors to try.
    max_order : int
        The highest order to try. A k-tree survey is tried with k = sectors × order trees.
    max_reach : float, optional
        The metres that a crew can search, or infinity. By default `max_radius`.
    max_radius : float
        Another name for `max_reach`.
    min_points, max_points : int
        The fewest and the most points.
    estimators : str or list of str, optional
        Choose only among these.
    calibration, placement, transects, spacing
        As for `evaluate`.
    window : tuple, polygon, str or path, optional
        The boundary of the forest, as for `read_census`. With it, the plan has points.
    seed, jobs, progress
        As for `evaluate`.

    Returns
    -------
    Plan
        The `advice`, the `designs` compared, a blank `sheet` and any `points`.

    Examples
    --------
    >>> import stemmap
    >>> plan = stemmap.plan(error=0.1, level=0.95, sectors=4, max_order=1)
    >>> plan.design["points"]
    97
    """
    _check_sources(stem_map, species, pilot, density, [hopkins_skellam, cluster_size])
    require_whole("seed", seed, least=0)
    error = USUAL_ERROR if error is None and budget is None else error
    max_reach = max_radius if max_reach is None else max_reach
    field_limits = FieldLimits(Effort(point_time, distance_time, search_time), max_reach)
    shared = Design(ENDLESS, placement=placement, transects=transects, spacing=spacing)
    goal = Goal(
        error, budget, level, field_limits, min_points, max_points, _quantity(quantity, stand)
    )
    goal = replace(goal, min_points=max(min_points, 2 * (transects or 0)))
    _check_budget(goal, goal.effort.per_point(1))
    named, species = _listed("estimators", estimators), _listed("species", species)
    chosen = None if named is None else recalibrated(map(entry_named, named), calibration)
    catalogue = recalibrated(CATALOGUE.values(), calibration)
    shared = replace(shared, points=max(Design.points, goal.min_points))
    limits = DesignLimits(
        shared, distinct("sectors", sectors), max_order, chosen, catalogue, stand, protocol
    )
    limits = replace(limits, baf=basal_area_factor(baf))
    boundary = None if window is None else read_window(window)
    request = basis.PlanRequest(goal, limits, boundary, seed, jobs, progress or no_progress)

    if stem_map is not None:
        findings = basis.from_map(request, stem_map, species)
    elif pilot is not None:
        findings = basis.from_pilot(request, _pilot_sheet(pilot, protocol, baf))
    else:
        findings = _from_guess(request, density, hopkins_skellam, cluster_size)
    reach = max_reach if math.isfinite(max_reach) else None
    settings = {
        **{"species": species, "density": density, "hopkins_skellam": hopkins_skellam},
        **{"stand": stand, "quantity": findings.goal.quantity},
        **{"protocol": protocol, "baf": limits.baf},
        **{"error": error, "level": level, "budget": budget, **asdict(goal.effort)},
        **{"sectors": limits.sectors, "max_order": max_order, "estimators": named},
        "calibration": calibration and os.fspath(calibration),
        **{"max_reach": reach, "max_radius": reach, "min_points": min_points},
        **{"max_points": max_points, "placement": shared.placement},
        **{"transects": transects, "spacing": shared.spacing},
    }
    details = {"basis": findings.basis, **findings.about, "settings": settings, "seed": seed}
    return _assemble_plan(replace(findings, boundary=boundary), seed, run_record(KIND, details))


def _listed(name: str, given: Any) -> list[str] | None:
    return None if given is None else distinct(name, given)


def _check_sources(
    stem_map: object, species: object, pilot: object, density: object, clumping: Sequence[object]
) -> None:
    sources = {"a map": stem_map, option_name("pilot"): pilot, option_name("density"): density}
    given = [name for name, source in sources.items() if source is not None]
    if len(given) > 1:
        raise StemmapError(f"A plan rests on one thing. Give only one of {listing(given)}.")
    if species is not None and stem_map is None:
        raise StemmapError(f"{option_name('species')} picks trees of a map, and no map is given.")
    if density is None and any(option is not None for option in clumping):
        raise StemmapError(
            f"{option_name('hopkins_skellam')} and {option_name('cluster_size')} go with "
            f"{option_name('density')}."
        )


def _pilot_sheet(
    pilot: Sheet | SheetSource, protocol: str | None, baf: float | str | None
) -> Sheet:
    if not isinstance(pilot, Sheet):
        return read_sheet(pilot, protocol=protocol, baf=baf)
    if protocol is not None and protocol_named(protocol).read_off(pilot.sample) is None:
        raise StemmapError(
            f"{pilot.name} is no survey by {option_name('protocol', protocol)}, and a plan from a "
            "pilot keeps the pilot's own."
        )
    return pilot


def _from_guess(
    request: basis.PlanRequest, density: float | None, index: float | None, cluster: float | None
) -> Findings:
    is_stand = request.limits.is_stand
    if density is None and not is_stand:
        return basis.from_nothing(request)
    guess = ForestGuess(USUAL_DENSITY if density is None else density, index, cluster, is_stand)
    return basis.from_simulation(request, guess)


def _quantity(given: str | None, is_stand: bool) -> str | None:
    quantity = given and given.strip().lower().replace("-", "_").replace(" ", "_")
    if quantity not in (None, DENSITY, BASAL_AREA):
        raise StemmapError(
            f'{option_name("quantity")} is {DENSITY} or {BASAL_AREA}, not "{given}".'
        )
    if quantity == BASAL_AREA and not is_stand:
        raise StemmapError(f"Basal area goes with {option_name('stand', True)}.", {"stand": True})
    return quantity if is_stand else DENSITY


def _assemble_plan(findings: Findings, seed: int, run: dict[str, Any]) -> Plan:
    goal, boundary, best = findings.goal, findings.boundary, findings.recommended
    _check_budget(goal, best.time_per_point)
    if goal.rank(best)[0] == UNUSABLE:
        raise StemmapError(
            f"No design within the limits can be relied on to give an estimate: the best gives "
            f"none in {best.failed:.0%} of surveys. Widen {option_name('max_reach')}, "
            "or allow more "
            f"{option_name('estimators')}."
        )
    designs = designs_table(findings.shortlist, goal)
    if findings.basis == basis.PILOT:
        designs["rbias"] = math.nan
    points = None
    if boundary is not None:
        points = waypoints(boundary, best.design, seed)
        _warn_of_small_forest(boundary, best)
    return Plan(designs, points, findings.tables, run, findings)


def _check_budget(goal: Goal, time_per_point: float) -> None:
    least = goal.min_points * time_per_point
    if goal.budget is not None and goal.budget < least:
        raise StemmapError(
            f"A budget of {goal.budget:g} minutes is too short: {goal.min_points} points "
            f"({option_name('min_points')}) take {least:,.0f} or more. It is in minutes, not hours."
        )


def _warn_of_small_forest(boundary: Window, best: Forecast) -> None:
    area = boundary.in_metres().polygon.area
    # A search that finds its trees stops short, so only the censored ones are sure to be whole.
    whole = 1.0 if best.entry.name == REFERENCE else best.censored
    if best.points * whole * math.pi * (best.design.radius or 0) ** 2 > area:
        warn(
            f"The searches add up to more ground than the window's {area / HECTARE:.3g} ha. "
            "Counting every tree in it may well be quicker."
        )
    strip = 1 - points_region(boundary, best.design).area / area
    if strip > _NOTABLE_STRIP:
        warn(
            f"Points keep {best.design.setback:g} m from the boundary, which closes {strip:.0%} of "
            "the window to them. If its edge differs from its middle, that is a bias which no "
            f"number of points removes. A smaller {option_name('max_reach')} narrows the strip."
        )
