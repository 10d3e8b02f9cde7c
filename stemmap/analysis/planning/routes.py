"""The four things that may be known of a forest, and the designs that each leads to."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

from stemmap.analysis.aggregation import hopkins_skellam
from stemmap.analysis.evaluation.accuracy import Forest
from stemmap.analysis.evaluation.evaluate import trained_on
from stemmap.analysis.evaluation.stand_accuracy import sized_stand, traits_of
from stemmap.analysis.planning import closed_forms
from stemmap.analysis.planning.candidates import Limits, candidates_for
from stemmap.analysis.planning.goal import Goal
from stemmap.analysis.planning.pilot import pilot_of, scaled_curve
from stemmap.analysis.planning.result import Findings, Tried
from stemmap.analysis.planning.search import Tryouts, measured_curve, search
from stemmap.analysis.planning.shortlist import Shortlist
from stemmap.analysis.planning.stand_in import Guess, stand_ins
from stemmap.analysis.planning.waypoints import room_for_points
from stemmap.analysis.selection import only_species, trees_of
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY
from stemmap.base.errors import StemmapError, warn
from stemmap.base.phrases import counted
from stemmap.base.spelling import spelled
from stemmap.base.types import Progress
from stemmap.base.units import HECTARE
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.io.windows import Window
from stemmap.maps.stem_map import StemMap
from stemmap.survey.ground import Frame
from stemmap.survey.samples import SPECIES, STAND
from stemmap.survey.trees import Trees

MAP, SIMULATION, PILOT, RANDOM_PATTERN = "map", "simulation", "pilot", "random pattern"
_FEW_TREES = 50


@dataclass(frozen=True)
class Brief:
    goal: Goal
    limits: Limits
    # The forest to be surveyed.
    boundary: Window | None
    seed: int
    jobs: int | None
    progress: Progress


def from_map(brief: Brief, stem_map: StemMap, species: Sequence[str] | None) -> Findings:
    trees = trees_of(stem_map, species)
    if len(trees.xy) < _FEW_TREES:
        warn(
            f"With only {counted(len(trees.xy), 'tree')} mapped, the plan says little of any other "
            "stand."
        )
    if brief.limits.is_stand:
        stem_map = sized_stand(stem_map)
        trees = trees_of(stem_map, species)
    findings = _searched(brief, _tryouts(brief, only_species(stem_map, species), trees))
    about = {
        "input": {"name": stem_map.name, "sha256": stem_map.sha256, "trees": len(trees.xy)},
        "account": None if stem_map.account is None else asdict(stem_map.account),
        "trained_here": trained_on(stem_map, [findings.shortlist.recommended.estimator]),
    }
    return replace(findings, about=about)


def _tryouts(brief: Brief, stem_map: StemMap, trees: Trees) -> Tryouts:
    goal, traits = brief.goal, traits_of(stem_map.trees) if brief.limits.is_stand else None
    if traits is not None and traits.basal_areas is None:
        if goal.quantity == BASAL_AREA:
            raise StemmapError(
                f"{stem_map.name} has no diameters, so it cannot show the error in basal area.",
                {"quantity": DENSITY},
            )
        traits = None
    goal = replace(goal, quantity=goal.quantity or (BASAL_AREA if traits else DENSITY))
    forest = Forest({stem_map.name: trees}, Frame.of(stem_map.window), goal.standard)
    return Tryouts(forest, goal, traits, brief.seed, brief.jobs)


def _searched(brief: Brief, tryouts: Tryouts) -> Findings:
    [trees], window = tryouts.forest.populations.values(), tryouts.forest.window
    windows = [window, *([] if brief.boundary is None else [brief.boundary.in_metres().polygon])]
    density = len(trees.xy) / window.area
    candidates = candidates_for(brief.limits, tryouts.goal, density, windows)
    designs = [trial.design for trial in candidates.trials]
    tryouts.goal = tryouts.goal.within(room_for_points(windows, designs))
    shortlist = search(tryouts, candidates, brief.limits, brief.progress)
    index = hopkins_skellam(window.wkb, trees)
    tried = Tried(len(candidates.trials), len(trees.xy), density * HECTARE, index)
    other = tryouts.other_quantity(shortlist.recommended)
    return Findings(MAP, tryouts.goal, shortlist, partial(measured_curve, tryouts), tried, other)


def from_simulation(brief: Brief, guess: Guess) -> Findings:
    brief.progress("Simulating forests", 0, None)
    maps = stand_ins(guess, brief.seed)
    population = STAND if guess.is_stand else SPECIES
    easy, usual, hard = (
        _tryouts(brief, own, Trees(own.coordinates(), population, trees_of(own, None).diameters))
        for own, _ in maps
    )
    findings = _searched(brief, usual)
    best = findings.shortlist.recommended
    brief.progress("Trying other forests", 0, None)
    span = sorted([best, easy.again(best), hard.again(best)], key=findings.goal.error_of)
    shortlist = replace(findings.shortlist, span=(span[0], span[-1]))
    return replace(
        findings, basis=SIMULATION, shortlist=shortlist, about={"simulation": maps[1][1]}
    )


def from_pilot(brief: Brief, sheet: Sheet) -> Findings:
    pilot = pilot_of(sheet, brief.limits, brief.goal, brief.seed)
    goal = replace(brief.goal, quantity=pilot.quantity)
    # Sized and promised at the upper limit of the pilot's variance: a small pilot costs points.
    cautious = pilot.on_its_transects(goal.sized(pilot.cautious))
    hopeful = pilot.hopeful.scaled(cautious.points, goal.margin_level)
    shortlist = Shortlist(cautious, cautious=cautious, span=(hopeful, cautious))
    contents = contents_of(sheet)
    about = {"input": {"name": sheet.name, "sha256": contents.table.sha256, **contents.options}}
    return Findings(PILOT, goal, shortlist, partial(scaled_curve, goal), pilot, about=about)


def from_nothing(brief: Brief) -> Findings:
    goal, level = replace(brief.goal, quantity=DENSITY), brief.goal.margin_level
    if brief.limits.estimators is not None or brief.limits.shared.transects is not None:
        raise StemmapError(
            "The closed forms are those of pollard on scattered points. For "
            f"{spelled('estimators')} or {spelled('transects')}, give a map, a {spelled('pilot')} "
            f"or a {spelled('density')}."
        )
    shortlist = closed_forms.random_pattern_shortlist(goal, brief.limits)
    best = shortlist.recommended
    margin = goal.error if goal.error and goal.level else float(f"{best.margin:.3g}")
    tables = {
        "rules": closed_forms.rules_table(margin, level, best.design),
        "batcheler": closed_forms.batcheler_table(level),
    }
    curve = partial(closed_forms.random_pattern_curve, goal)
    return Findings(RANDOM_PATTERN, goal, shortlist, curve, tables=tables)
