"""The four things that may be known of a stand, and the designs that each leads to."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

from stemmap.analysis.aggregation import hopkins_skellam
from stemmap.analysis.phrases import counted
from stemmap.analysis.planning import closed_forms
from stemmap.analysis.planning.candidates import Limits, candidates_for
from stemmap.analysis.planning.goal import ENDLESS, Goal
from stemmap.analysis.planning.pilot import CONFIDENCE, Pilot, pilot_of, scaled_curve
from stemmap.analysis.planning.rehearsal import Rehearsal
from stemmap.analysis.planning.result import Findings
from stemmap.analysis.planning.search import measured_curve, search
from stemmap.analysis.planning.shortlist import Shortlist
from stemmap.analysis.planning.stand_in import stand_in
from stemmap.analysis.selection import trees_of
from stemmap.base.errors import StemmapError, listing, warn
from stemmap.base.types import Progress
from stemmap.base.units import HECTARE
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.io.windows import Window
from stemmap.maps.stem_map import StemMap
from stemmap.survey.stand import Stand

MAP, SIMULATION, PILOT, RANDOM_PATTERN = "map", "simulation", "pilot", "random pattern"
_FEW_TREES = 50
_NOTABLY_WIDER = 1.05


@dataclass(frozen=True)
class Task:
    goal: Goal
    limits: Limits
    stand: Window | None
    seed: int
    jobs: int | None
    progress: Progress


def from_map(task: Task, stem_map: StemMap, species: Sequence[str] | None) -> Findings:
    xy = trees_of(stem_map, species)
    whose = "all trees" if species is None else listing(species)
    account = stem_map.account
    if account and account.min_dbh:
        whose += f" (dbh from {account.min_dbh:g} cm)"
    if len(xy) < _FEW_TREES:
        warn(
            f"With only {counted(len(xy), 'tree')} mapped, the plan says little of any other stand."
        )
    rehearsal = Rehearsal(
        xy, stem_map.window, task.goal, task.limits.max_radius, task.seed, task.jobs
    )
    stand = None if task.stand is None else task.stand.in_metres().polygon
    index = hopkins_skellam(stem_map.window.wkb, Stand(xy))
    candidates = candidates_for(task.limits, rehearsal.density, index, stem_map.window, stand)
    shortlist = search(rehearsal, candidates, task.goal, task.limits, task.progress)
    opening = (
        f"{len(candidates.trials)} pairs of design and estimator were tried on {whose} of "
        f"{stem_map.name}: {counted(len(xy), 'tree')}, {rehearsal.density * HECTARE:,.1f} per ha, "
        f"Hopkins-Skellam index {index:,.2f}."
    )
    caveat = "These figures hold for this map, and for another stand as far as it is like this one."
    about = {
        "input": {"name": stem_map.name, "sha256": stem_map.sha256, "trees": len(xy)},
        "account": None if account is None else asdict(account),
    }
    return Findings(MAP, shortlist, partial(measured_curve, rehearsal), opening, [caveat], about)


def from_simulation(
    task: Task, density: float, index: float | None, cluster_size: float | None
) -> Findings:
    task.progress("Simulating a stand", 0, None)
    simulated = stand_in(density, index, cluster_size, task.seed)
    findings, recipe = from_map(task, simulated.stem_map, None), simulated.recipe
    caveat = "Few natural stands are this even, and clumping calls for many more points."
    if recipe["process"] == "poisson":
        caveat = f"The simulated pattern is random. {caveat} Try --hopkins-skellam 3 to see."
    elif recipe["process"] == "thomas":
        caveat = (
            f"The simulated clusters hold {recipe['cluster_size']:g} trees, with a standard "
            f"deviation of {recipe['cluster_scale']:g} m. A real stand with the same index may be "
            "patchy on larger scales too, and can then have two or three times this error. Try a "
            "larger --cluster-size, and prefer a map or a pilot."
        )
    opening = findings.opening.replace(f"all trees of {recipe['process']}", "a simulated stand")
    about = {"simulation": recipe}
    return replace(findings, basis=SIMULATION, opening=opening, caveats=[caveat], about=about)


def from_pilot(task: Task, sheet: Sheet) -> Findings:
    goal = task.goal
    pilot = pilot_of(sheet, task.limits.estimators, goal, task.limits.placement, task.seed)
    shortlist = Shortlist(goal.sized(pilot.forecast), cautious=goal.sized(pilot.cautious))
    opening = (
        f"The {pilot.forecast.points} points of {sheet.name} give {pilot.density:,.1f} trees per "
        f"ha by {pilot.forecast.entry.name}, with a standard error of {pilot.forecast.rsd:.1%}."
    )
    caveats = [
        _price_of_caution(pilot, goal),
        _wider_interval(pilot, goal),
        _unknown_radius(pilot),
        _uncertainty(pilot, goal),
        "A pilot shows variance and not bias, which these figures leave out, and it speaks only "
        "for its own design. To compare designs, plan from --density "
        f"{float(f'{pilot.density:.3g}'):g} and a guess at --hopkins-skellam.",
    ]
    contents = contents_of(sheet)
    about = {"input": {"name": sheet.name, "sha256": contents.table.sha256, **contents.options}}
    curve = partial(scaled_curve, goal)
    return Findings(PILOT, shortlist, curve, opening, caveats, about, protocol=pilot.protocol)


def _price_of_caution(pilot: Pilot, goal: Goal) -> str:
    if pilot.if_random is None:
        return ""
    own, random = pilot.forecast, pilot.if_random
    if goal.error is None:
        error, least = (goal.error_of(goal.sized(each)) for each in (own, random))
        is_better, gain = round(least, 3) < round(error, 3), f"the error would be {least:.1%}"
    else:
        points, fewest = (goal.points_unlimited(each) or ENDLESS for each in (own, random))
        is_better, gain = fewest < points, f"{fewest:,} points would do"
    if not is_better:
        return ""
    return (
        f"If the stand were known to be random, {gain} (--estimators {random.entry.name}). The "
        "rest is the price of not assuming so, and a small pilot cannot rule clumping out."
    )


def _wider_interval(pilot: Pilot, goal: Goal) -> str:
    if not pilot.widening > _NOTABLY_WIDER:
        return ""
    return (
        f"The margin is how far estimates scatter. The {goal.margin_level:.0%} interval that "
        f"{pilot.forecast.entry.name} reports will be wider: the pilot's is {pilot.widening:.1f} "
        "times as wide as its standard error implies, on the log scale."
    )


def _unknown_radius(pilot: Pilot) -> str:
    if pilot.forecast.design.radius is not None or not pilot.forecast.censored > 0:
        return ""
    return (
        f"The pilot gave up {pilot.forecast.censored:.0%} of its searches, at a radius that is not "
        "known. These figures are for a crew that gives up at the same distance: give it with "
        "--radius, or the crew's sheet and steps will have no limit."
    )


def _uncertainty(pilot: Pilot, goal: Goal) -> str:
    ends = pilot.hopeful, pilot.cautious
    if goal.error is None:
        low, high = (goal.error_of(goal.sized(end)) for end in ends)
        span = f"the error anywhere from {low:.1%} to {high:.1%}"
    else:
        fewest, most = (goal.points_unlimited(end) for end in ends)
        span = f"the points needed anywhere from {fewest or 0:,} to {most or 0:,}"
    return (
        f"A pilot of {pilot.forecast.points} points leaves {span} ({CONFIDENCE:.0%} confidence): "
        '"cautious" is the upper end. In a strongly clumped stand even that is often too low, '
        "since a small pilot misses the densest clumps: plan again as the sheet grows."
    )


def from_nothing(task: Task) -> Findings:
    goal, level = task.goal, task.goal.margin_level
    if task.limits.estimators is not None:
        raise StemmapError(
            "The closed forms are those of pollard. To choose among --estimators, give a map, a "
            "--pilot or a --density."
        )
    shortlist = closed_forms.random_pattern_shortlist(goal, task.limits)
    best = shortlist.recommended
    margin = goal.error if goal.error and goal.level else float(f"{best.margin:.3g}")
    tables = {
        "rules": closed_forms.rules_table(margin, level, best.design),
        "batcheler": closed_forms.batcheler_table(level),
    }
    even, random, clumped = (closed_forms.batcheler_points(a, margin, level) for a in (0.5, 1, 3))
    caveats = [
        "Few natural stands are random. In a clumped one this estimator is too low and these "
        "points far too few: give a map, a --pilot, or --density and --hopkins-skellam. "
        f"For ±{margin:.1%}, Batcheler's method needs {even:,} points in an even stand (his index "
        f"0.5), {random:,} in a random one (1) and {clumped:,} in a very clumped one (3)."
    ]
    opening = "Nothing is known of the stand, so these are the closed forms for a random pattern."
    curve = partial(closed_forms.random_pattern_curve, goal)
    return Findings(RANDOM_PATTERN, shortlist, curve, opening, caveats, tables=tables)
