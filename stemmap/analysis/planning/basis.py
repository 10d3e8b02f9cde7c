"""Planning from each basis: a map, a guessed density, a pilot survey, or nothing."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

from stemmap.analysis.evaluation.accuracy import Forest
from stemmap.analysis.evaluation.first_run import suited_radius
from stemmap.analysis.evaluation.stand_accuracy import sized_stand, traits_of
from stemmap.analysis.evaluation.trials import trained_on
from stemmap.analysis.planning import closed_forms
from stemmap.analysis.planning.candidates import DesignLimits, ForestFacts, candidates_for
from stemmap.analysis.planning.evaluator import DesignEvaluator
from stemmap.analysis.planning.forecast import SECTORS
from stemmap.analysis.planning.goal import Goal
from stemmap.analysis.planning.pilot import pilot_of, scaled_curve
from stemmap.analysis.planning.result import Findings, SurveyedForest
from stemmap.analysis.planning.search import search
from stemmap.analysis.planning.shortlist import Shortlist
from stemmap.analysis.planning.simulated_forests import ForestGuess, simulated_forests
from stemmap.analysis.planning.waypoints import room_for_points
from stemmap.analysis.selection import only_species, selected_trees
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY
from stemmap.base.errors import StemmapError, warn
from stemmap.base.phrases import counted, significant
from stemmap.base.spelling import option_name
from stemmap.base.types import Progress
from stemmap.base.units import HECTARE, basal_area
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.io.windows import Window
from stemmap.maps.stem_map import StemMap
from stemmap.survey.ground import AlignedWindow
from stemmap.survey.samples import SPECIES, STAND
from stemmap.survey.trees import Trees

MAP, SIMULATION, PILOT, RANDOM_PATTERN = "map", "simulation", "pilot", "random pattern"
_FEW_TREES = 50


@dataclass(frozen=True)
class PlanRequest:
    goal: Goal
    limits: DesignLimits
    # The forest to be surveyed.
    boundary: Window | None
    seed: int
    jobs: int | None
    progress: Progress


def from_map(request: PlanRequest, stem_map: StemMap, species: Sequence[str] | None) -> Findings:
    trees = selected_trees(stem_map, species)
    if len(trees.xy) < _FEW_TREES:
        warn(
            f"With only {counted(len(trees.xy), 'tree')} mapped, the plan says little of any other "
            "stand."
        )
    if request.limits.is_stand:
        stem_map = sized_stand(stem_map)
        trees = selected_trees(stem_map, species)
    evaluator = _evaluator(request, only_species(stem_map, species), trees)
    findings = _search_designs(request, evaluator, is_mapped=True)
    about = {
        "input": {"name": stem_map.name, "sha256": stem_map.sha256, "trees": len(trees.xy)},
        "account": None if stem_map.account is None else asdict(stem_map.account),
        "trained_here": trained_on(stem_map, [findings.shortlist.recommended.entry]),
    }
    return replace(findings, about=about)


def _evaluator(request: PlanRequest, stem_map: StemMap, trees: Trees) -> DesignEvaluator:
    goal = request.goal
    traits = traits_of(stem_map.trees) if request.limits.is_stand else None
    if traits is not None and traits.basal_areas is None:
        if goal.quantity == BASAL_AREA:
            raise StemmapError(
                f"{stem_map.name} has no diameters, so it cannot show the error in basal area.",
                {"quantity": DENSITY},
            )
        traits = None
    goal = replace(goal, quantity=goal.quantity or (BASAL_AREA if traits else DENSITY))
    forest = Forest({stem_map.name: trees}, AlignedWindow.of(stem_map.window), goal.field_limits)
    return DesignEvaluator(forest, goal, traits, request.seed, request.jobs)


def _search_designs(request: PlanRequest, evaluator: DesignEvaluator, is_mapped: bool) -> Findings:
    [trees], window = evaluator.forest.populations.values(), evaluator.forest.window
    windows = [window]
    if request.boundary is not None:
        windows.append(request.boundary.in_metres().polygon)
    density, per_hectare = len(trees.xy) / window.area, None
    if is_mapped and trees.diameters is not None:
        per_hectare = float(basal_area(trees.diameters).sum()) * HECTARE / window.area
    facts = ForestFacts(
        density, windows, trees.diameters is not None, per_hectare, suited_radius(window, [trees])
    )
    # `evaluate` gives its advice for a map, and for density.
    with_rivals = is_mapped and evaluator.goal.quantity == DENSITY
    reach = evaluator.goal.field_limits.max_reach
    candidates = candidates_for(request.limits, reach, facts, with_rivals)
    designs = [candidate.design for candidate in [*candidates.usual, *candidates.unusual]]
    evaluator.goal = evaluator.goal.within(room_for_points(windows, designs))
    shortlist = search(evaluator, candidates, request.limits, request.progress)
    tried = SurveyedForest(
        len(designs), len(trees.xy), density * HECTARE, evaluator.hopkins_skellam
    )
    others = {best.protocol: evaluator.other_quantity(best) for best in shortlist.of_each_kind()}
    other = {kind: forecast for kind, forecast in others.items() if forecast is not None}
    is_unusual = not request.limits.is_usual(shortlist.recommended.candidate)
    return Findings(
        MAP, evaluator.goal, shortlist, evaluator.curve, tried, other, is_unusual=is_unusual
    )


def from_simulation(request: PlanRequest, guess: ForestGuess) -> Findings:
    request.progress("Simulating forests", 0, None)
    maps = simulated_forests(guess, request.seed)
    population = STAND if guess.is_stand else SPECIES
    easy, usual, hard = (
        _evaluator(
            request,
            stem_map,
            Trees(stem_map.coordinates(), population, selected_trees(stem_map, None).diameters),
        )
        for stem_map, _ in maps
    )
    findings = _search_designs(request, usual, is_mapped=False)
    best = findings.shortlist.recommended
    request.progress("Trying other forests", 0, None)
    span = sorted([best, easy.remeasure(best), hard.remeasure(best)], key=findings.goal.error_of)
    shortlist = replace(findings.shortlist, span=(span[0], span[-1]))
    return replace(
        findings, basis=SIMULATION, shortlist=shortlist, about={"simulation": maps[1][1]}
    )


def from_pilot(request: PlanRequest, sheet: Sheet) -> Findings:
    pilot = pilot_of(sheet, request.limits, request.goal, request.seed)
    goal = replace(request.goal, quantity=pilot.quantity)
    # Sized and promised at the upper limit of the pilot's variance: a small pilot costs points.
    cautious = pilot.on_its_transects(goal.sized(pilot.cautious))
    hopeful = pilot.hopeful.scaled(cautious.points, goal.margin_level)
    shortlist = Shortlist(cautious, cautious=cautious, span=(hopeful, cautious))
    contents = contents_of(sheet)
    source = {"name": sheet.name, "sha256": contents.table.sha256, **contents.options}
    about = {"input": source, "recipe": sheet.recipe.to_text()}
    return Findings(PILOT, goal, shortlist, partial(scaled_curve, goal), pilot, about=about)


def from_nothing(request: PlanRequest) -> Findings:
    goal, level = replace(request.goal, quantity=DENSITY), request.goal.margin_level
    if request.limits.estimators is not None or request.limits.shared.transects is not None:
        raise StemmapError(
            "The closed forms are those of pollard on scattered points. For "
            f"{option_name('estimators')} or {option_name('transects')}, give a map, "
            f"a {option_name('pilot')} "
            f"or a {option_name('density')}."
        )
    if request.limits.protocol not in (None, SECTORS) or request.limits.baf is not None:
        raise StemmapError(
            f"The closed forms are for sectors. For another {option_name('protocol')}, "
            "give a map, a "
            f"{option_name('pilot')} or a {option_name('density')}."
        )
    shortlist = closed_forms.random_pattern_shortlist(goal, request.limits)
    best = shortlist.recommended
    margin = goal.error if goal.error and goal.level else significant(best.margin, 3)
    tables = {
        "rules": closed_forms.rules_table(margin, level, best.design),
        "batcheler": closed_forms.batcheler_table(level),
    }
    curve = partial(closed_forms.random_pattern_curve, goal)
    return Findings(RANDOM_PATTERN, goal, shortlist, curve, tables=tables)
