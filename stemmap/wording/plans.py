"""A plan in words."""

from stemmap.analysis.planning import basis
from stemmap.analysis.planning.closed_forms import batcheler_points
from stemmap.analysis.planning.forecast import K_TREE, PLOT, PRISM, SECTORS, Forecast
from stemmap.analysis.planning.goal import ON_TARGET, Goal, doubt_about
from stemmap.analysis.planning.pilot import CONFIDENCE, Pilot
from stemmap.analysis.planning.result import Findings, Plan, SurveyedForest, findings_of
from stemmap.analysis.planning.shortlist import Shortlist, roughly
from stemmap.analysis.planning.waypoints import whereabouts
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY
from stemmap.base.errors import listing
from stemmap.base.phrases import counted, percent
from stemmap.base.spelling import option_name
from stemmap.survey.protocols import PROTOCOLS
from stemmap.wording.designs import design_label, fieldwork, trained_here
from stemmap.wording.names import WHY_ERRORS_CANCEL, estimator_to_type
from stemmap.wording.readable import rounded

_NOTABLE_BIAS = 0.02
_NOTABLE_SAVING = 0.05
# Another kind of survey is "much quicker" if it saves this share of the time.
_GREAT_SAVING = 0.25
_KIND_NAMES = {SECTORS: "Sectors", K_TREE: "The nearest trees", PLOT: "Plots", PRISM: "A prism"}


def advice(plan: Plan) -> list[str]:
    findings = findings_of(plan)
    goal, shortlist, best = findings.goal, findings.shortlist, findings.recommended
    label = "Recommended" if goal.is_met(best) else "The best to be had"
    if best.why:
        label = f"Nothing within the limits can be trusted. The least bad ({best.why}) is"
    is_stand = plan.run["settings"]["stand"]
    paragraphs = [
        [_quicker_kind_sentence(findings) if is_stand else ""],
        [f"Target: {target(goal, is_stand)}.", _basis_sentence(plan)],
        [_boundary_sentence(findings)],
        [_out_of_reach(shortlist, goal)],
        [
            f"{label}: {_instruction(best)}.",
            _expected_error(best, goal),
            _other_quantity(findings),
        ],
        [_error_range_sentence(plan)],
        [_bias_sentence(best), _cancelling_bias_sentence(best, goal), _doubt_sentence(best)],
        ["" if is_stand else _plots_sentence(shortlist, goal), _unusual_estimator(plan)],
        [_unknown_radius(findings), _random_pattern_warning(plan), *trained_here(plan.run)],
    ]
    return [" ".join(filter(None, sentences)) for sentences in paragraphs if any(sentences)]


def _boundary_sentence(findings: Findings) -> str:
    if findings.boundary is None:
        return ""
    return f"The stand to be surveyed is {whereabouts(findings.boundary)}."


def target(goal: Goal, is_stand: bool = False) -> str:
    of = ""
    if is_stand or goal.quantity == BASAL_AREA:
        of = f" in {_in_words(goal.quantity)}"
    if goal.error is None:
        return f"the least error{of} in {goal.budget:,.10g} minutes"
    if goal.level is None:
        return f"an error of {percent(goal.error)}{of} (root mean square, as a share of the truth)"
    return f"within ±{percent(goal.error)} of the truth{of} in {percent(goal.level)} of surveys"


def _in_words(quantity: str | None) -> str:
    return (quantity or DENSITY).replace("_", " ")


def _basis_sentence(plan: Plan) -> str:
    evidence, run = findings_of(plan).evidence, plan.run
    if isinstance(evidence, Pilot):
        pilot = evidence.forecast
        unit = "m²" if evidence.quantity == BASAL_AREA else "trees"
        return (
            f"The {pilot.points} points of {run['input']['name']} give "
            f"{rounded(evidence.estimate)} {unit} per ha{_by(pilot)}, with a standard error of "
            f"{pilot.rrmse:.1%}."
        )
    if not isinstance(evidence, SurveyedForest):
        return "Nothing is known of the stand, so these are the closed forms for a random pattern."
    tried = f"{evidence.trials} pairs of design and estimator were tried on"
    pattern = f"Hopkins-Skellam index {evidence.hopkins_skellam:,.2f}"
    if run["basis"] == basis.SIMULATION:
        assumed = ""
        if not run["settings"]["density"]:
            assumed = f" (assumed: give {option_name('density')})"
        density = run["simulation"]["density"]
        return f"{tried} a simulated stand of {density:,g} trees per ha{assumed}, {pattern}."
    whose = listing(run["settings"]["species"] or ["all trees"])
    least = (run["account"] or {}).get("min_dbh")
    if least:
        whose += f" (dbh from {least:g} cm)"
    trees = f"{counted(evidence.trees, 'tree')}, {rounded(evidence.density)} per ha"
    return f"{tried} {whose} of {run['input']['name']}: {trees}, {pattern}."


def _instruction(best: Forecast) -> str:
    work = fieldwork(best.protocol, best.design)
    return work if PROTOCOLS[best.protocol].is_count else f"{work}; estimate{_by(best)}"


def _by(forecast: Forecast) -> str:
    if PROTOCOLS[forecast.protocol].is_count:
        return ""
    return f" by {estimator_to_type(forecast.entry.name)}"


def _quicker_kind_sentence(findings: Findings) -> str:
    """Of the other kinds of survey, the best, if it is far better than the one recommended."""
    goal, best = findings.goal, findings.recommended
    other = min(findings.shortlist.of_each_kind(), key=goal.rank, default=best)
    if other.why or not (goal.is_met(other) and goal.saves(other, best, _GREAT_SAVING)):
        return ""
    kind, label = _KIND_NAMES[other.protocol], design_label(other.protocol, other.design)
    if goal.error is None:
        words = (
            f"{kind} would be much more accurate for {_in_words(goal.quantity)} in this time: an "
            f"error of {other.rrmse:.1%}, against {best.rrmse:.1%} for the survey below"
        )
    elif goal.is_met(best) and other.time < best.time:
        words = (
            f"{kind} would be much quicker for {_in_words(goal.quantity)}: {_hours(other)}, "
            f"against {_hours(best)} for the survey below"
        )
    else:
        words = f"{kind} would be surer to reach the target than the survey below: {_hours(other)}"
    words += f" ({counted(other.points, 'point')}, {label})."
    if other.protocol in findings.other:
        words += f" {_other_error(goal, findings.other[other.protocol], 'would be')}"
    return f"{words} {option_name('protocol', other.protocol)} plans that."


def _hours(forecast: Forecast) -> str:
    return f"{forecast.time / 60:,.1f} hours"


def _unusual_estimator(plan: Plan) -> str:
    findings = findings_of(plan)
    is_users_choice = bool(plan.run["settings"]["estimators"])
    if findings.recommended.may_cancel:
        words = f"That estimator {WHY_ERRORS_CANCEL}."
        if is_users_choice:
            return words
        return f"{words} It is named because no sound method did about as well."
    if is_users_choice or not findings.is_unusual:
        return ""
    return (
        "That method did clearly better on this map than stemmap's usual ones, but it may owe that "
        "to errors that cancel here. If your forest may differ from the map, take runner-up 1."
    )


def _expected_error(best: Forecast, goal: Goal) -> str:
    words = (
        f"That takes {best.time:,.0f} minutes ({_hours(best)}), for an error of "
        f"{best.rrmse:.1%}: {percent(goal.margin_level)} of such surveys come within "
        f"±{best.margin:.1%} of the truth."
    )
    if best.replicates:
        words += (
            f" That error was measured on {best.replicates:,} fresh surveys, to within "
            f"{best.rrmse_se:.2%}."
        )
    if best.points == goal.min_points and goal.error is not None and goal.is_met(best):
        words += f" No design is given fewer points ({option_name('min_points')})."
    if best.points == goal.max_points and goal.error is None:
        words += f" No design is given more points ({_limiting_options(best)})."
    return words


def _limiting_options(best: Forecast) -> str:
    if best.design.transects:
        return f"{option_name('max_points')}, or room on the {option_name('transects')}"
    return option_name("max_points")


def _other_quantity(findings: Findings) -> str:
    other = findings.other.get(findings.recommended.protocol)
    return "" if other is None else _other_error(findings.goal, other, "is")


def _other_error(goal: Goal, other: Forecast, verb: str) -> str:
    quantity = DENSITY if goal.quantity == BASAL_AREA else BASAL_AREA
    return f"The error in {_in_words(quantity)} {verb} {other.rrmse:.1%}."


def _error_range_sentence(plan: Plan) -> str:
    findings = findings_of(plan)
    if findings.shortlist.span is None:
        return ""
    goal, evidence = findings.goal, findings.evidence
    low, high = map(goal.error_of, findings.shortlist.span)
    measure = "an error" if goal.level is None else "a margin"
    span = f"{measure} from {low:.1%} to {high:.1%}"
    if isinstance(evidence, Pilot):
        return (
            f"A pilot of {evidence.forecast.points} points leaves {span} ({CONFIDENCE:.0%} "
            "confidence). The plan takes the upper end: plan again as the sheet grows."
        )
    known = "density"
    if plan.run["settings"]["hopkins_skellam"] is not None:
        known += " and index"
    return (
        f"Real forests of this {known} differ: expect {span}. A map or a {option_name('pilot')} "
        "narrows that."
    )


def _out_of_reach(shortlist: Shortlist, goal: Goal) -> str:
    best = shortlist.recommended
    if goal.is_met(best):
        return ""
    contenders = [best, *shortlist.runners_up, *filter(None, [shortlist.plots])]
    unlimited = [(goal.points_unlimited(design), design) for design in contenders]
    needs = [(points, design) for points, design in unlimited if points]
    if not needs:
        return (
            "Bias puts the target out of reach at any number of points, for all the best designs "
            "within the limits."
        )
    points, design = min(needs, key=lambda need: need[0])
    return (
        f"The target is out of reach with {goal.max_points:,} points ({_limiting_options(best)}). "
        f"With {design_label(design.protocol, design.design)}, a survey would need about "
        f"{roughly(points):,}, which is an extrapolation."
    )


def _bias_sentence(best: Forecast) -> str:
    if not best.replicates or max(abs(best.rbias), abs(best.own_bias)) < _NOTABLE_BIAS:
        return ""
    words = f"Its bias is {best.rbias:+z.1%}, which more points cannot be expected to remove."
    if not abs(best.edge_bias) >= _NOTABLE_BIAS / 4:
        return f"{words} It is the estimator's own, and not due to the edge."
    return (
        f"{words} {best.edge_bias:+.1%} comes of the strip along this map's edge, which points "
        f"{best.design.setback:g} m inside it undersample, and {best.own_bias:+.1%} is the "
        "estimator's own."
    )


def _cancelling_bias_sentence(best: Forecast, goal: Goal) -> str:
    hidden = goal.hidden_error(best) if best.replicates else None
    if hidden is None:
        return ""
    return f"In a stand whose edge is like its middle, expect an error of about {hidden:.1%}."


def _doubt_sentence(best: Forecast) -> str:
    doubt = doubt_about(best)
    if not doubt:
        return ""
    return f"No safer design came close, but take care: {doubt}."


def _plots_sentence(shortlist: Shortlist, goal: Goal) -> str:
    best, plots = shortlist.recommended, shortlist.plots
    if plots is None or not plots.replicates:
        return ""
    if plots.entry is best.entry:
        plotless = [each for each in shortlist.runners_up if each.entry is not plots.entry]
        beaten = plotless and not any(goal.is_met(each) and not each.why for each in plotless)
        return "No plotless design within the limits does as well." if beaten else ""
    (own_class, value, _), (plots_class, theirs, _) = goal.rank(best), goal.rank(plots)
    if (plots_class, theirs) > (own_class, value * (1 - _NOTABLE_SAVING)):
        return ""
    gain = f"reach an error of {plots.rrmse:.1%} (±{plots.margin:.1%})"
    if own_class == ON_TARGET:
        gain = f"take {1 - plots.time / best.time:.0%} less time"
    return (
        f"Plots of radius {plots.design.radius:g} m would {gain}, if a tree is as quick to count "
        f"as to measure to: {option_name('protocol', PLOT)} plans for them."
    )


def _unknown_radius(findings: Findings) -> str:
    best = findings.recommended
    if findings.basis != basis.PILOT or best.design.radius is not None or not best.censored > 0:
        return ""
    return (
        f"The pilot gave up {best.censored:.0%} of its searches, at a radius that is not known. "
        f"These figures are for a crew that gives up at the same distance: give it with "
        f"{option_name('radius')}, or the crew's sheet and steps will have no limit."
    )


def _random_pattern_warning(plan: Plan) -> str:
    if plan.run["basis"] != basis.RANDOM_PATTERN:
        return ""
    margin, level = plan.tables["rules"].loc[0, ["margin", "level"]]
    even, random, clumped = (batcheler_points(index, margin, level) for index in (0.5, 1, 3))
    return (
        "Few natural stands are random. In a clumped one this estimator is too low and these "
        f"points far too few: give a map, a {option_name('pilot')} or a "
        f"{option_name('density')}. For "
        f"±{margin:.1%}, Batcheler's method needs {even:,} points in an even stand (his index "
        f"0.5), {random:,} in a random one (1) and {clumped:,} in a very clumped one (3)."
    )
