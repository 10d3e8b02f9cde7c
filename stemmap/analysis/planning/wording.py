"""A plan in words."""

import math

from stemmap.analysis.phrases import nth_nearest
from stemmap.analysis.planning.forecast import Forecast
from stemmap.analysis.planning.goal import ON_TARGET, Goal, doubt_about
from stemmap.analysis.planning.result import Findings
from stemmap.analysis.planning.shortlist import Shortlist, roughly
from stemmap.analysis.planning.waypoints import whereabouts
from stemmap.analysis.sheets.doubts import FEW_POINTS
from stemmap.estimators.catalogue import FLOOR
from stemmap.io.windows import Window
from stemmap.survey.protocols import PROTOCOLS

_NOTABLE_BIAS = 0.02
_NOTABLE_SAVING = 0.05
_NOTABLE_UNDERCOVERAGE = 0.07
_USUAL_AT_ORDER_1 = "nbd-rings"


def advice(findings: Findings, goal: Goal, stand: Window | None) -> list[str]:
    shortlist, best = findings.shortlist, findings.shortlist.recommended
    label = "Recommended" if goal.is_met(best) else "The best to be had"
    paragraphs = [
        [f"Target: {target(goal)}.", findings.opening],
        ["" if stand is None else f"The stand to be surveyed is {whereabouts(stand)}."],
        [_out_of_reach(shortlist, goal)],
        [f"{label}: {_fieldwork(best)}.", _promise(best, goal)],
        [
            _bias(best),
            _cancelling(best, goal),
            _interval(best, goal),
            _doubt(best),
            _plots(shortlist, goal),
        ],
        *([caveat] for caveat in findings.caveats),
        [_other_estimator(best)],
    ]
    return [text for sentences in paragraphs if (text := " ".join(filter(None, sentences)))]


def target(goal: Goal) -> str:
    if goal.error is None:
        return f"the least error in {goal.budget:,.10g} minutes"
    if goal.level is None:
        return f"a relative root mean squared error (rrmse) of {percent(goal.error)}"
    return f"within ±{percent(goal.error)} of the truth in {percent(goal.level)} of surveys"


def percent(share: float) -> str:
    return f"{share * 100:.6g}%"


def _fieldwork(best: Forecast) -> str:
    design = best.design
    if best.entry.name == FLOOR:
        return f"count the trees in {design.points:,} plots of radius {design.radius:g} m"
    work = PROTOCOLS[best.entry.protocol].measures + f" (order {design.order})"
    if best.entry.protocol in ("sectors", "kth-tree"):
        work = f"to the {nth_nearest(design.order)} tree"
        work += f" in each of {design.sectors} sectors" * (design.sectors > 1)
    reach = "" if design.radius is None else f", searching as far as {design.radius:g} m"
    kept = "" if design.buffer is None else f" at least {design.buffer:g} m from the boundary"
    return (
        f"at {design.points:,} points{kept}, measure {work}{reach}; estimate by {best.entry.name}"
    )


def _promise(best: Forecast, goal: Goal) -> str:
    words = (
        f"That takes {best.time:,.0f} minutes ({best.time / 60:,.1f} hours), for an rrmse of "
        f"{best.rrmse:.1%}: {percent(goal.margin_level)} of such surveys come within "
        f"±{best.margin:.1%} of the truth."
    )
    if best.replicates:
        words += (
            f" This was measured on {best.replicates:,} fresh surveys, with a standard error of "
            f"{best.rrmse_se:.2%} in the rrmse."
        )
    if best.points == goal.min_points and goal.error is not None and goal.is_met(best):
        words += " No design is given fewer points (--min-points)."
    if best.points == goal.max_points and goal.error is None:
        words += " No design is given more points (--max-points)."
    return words


def _out_of_reach(shortlist: Shortlist, goal: Goal) -> str:
    best = shortlist.recommended
    if goal.is_met(best):
        return ""
    contenders = [best, *shortlist.runners_up, *filter(None, [shortlist.plots])]
    needs = [(points, each) for each in contenders if (points := goal.points_unlimited(each))]
    if not needs:
        return (
            "Bias puts the target out of reach at any number of points, for all the best designs "
            "within the limits."
        )
    points, design = min(needs, key=lambda need: need[0])
    return (
        f"The target is out of reach with {goal.max_points:,} points (--max-points). "
        f"{design.entry.name} would need about {roughly(points):,}, which is an extrapolation."
    )


def _bias(best: Forecast) -> str:
    if not best.replicates or max(abs(best.rbias), abs(best.own_bias)) < _NOTABLE_BIAS:
        return ""
    words = f"Its bias is {best.rbias:+z.1%}, which more points cannot be expected to remove."
    if math.isnan(best.edge_bias):
        return f"{words} It includes that of points which keep away from the boundary."
    if abs(best.edge_bias) < _NOTABLE_BIAS / 4:
        return f"{words} It is the estimator's own, and not due to the edge."
    return (
        f"{words} {best.edge_bias:+.1%} comes of the strip along this map's edge, which points "
        f"{best.design.margin:g} m inside it undersample, and {best.own_bias:+.1%} is the "
        "estimator's own."
    )


def _cancelling(best: Forecast, goal: Goal) -> str:
    hidden = goal.hidden_error(best)
    if hidden is None:
        return ""
    return f"In a stand whose edge is like its middle, expect an error of about {hidden:.1%}."


def _interval(best: Forecast, goal: Goal) -> str:
    if best.coverage < goal.margin_level - _NOTABLE_UNDERCOVERAGE:
        return (
            f"The {percent(goal.margin_level)} interval that such a survey reports for itself "
            f"holds the truth only {best.coverage:.0%} of the time."
        )
    if best.points < FEW_POINTS:
        return (
            f"With under {FEW_POINTS} points a survey cannot show whether the stand is as was "
            f"assumed: --min-points {FEW_POINTS} is safer."
        )
    return ""


def _other_estimator(best: Forecast) -> str:
    name = best.entry.name
    if best.entry.protocol != "sectors" or best.design.order > 1 or name == _USUAL_AT_ORDER_1:
        return ""
    return (
        f"These figures are for {name}. Without --estimators, estimate recommends "
        f"{_USUAL_AT_ORDER_1} at order 1, whose interval holds more often on real forests and "
        "whose error may be larger."
    )


def _doubt(best: Forecast) -> str:
    doubt = doubt_about(best)
    return doubt and f"No safer design came close, but take care: {doubt}."


def _plots(shortlist: Shortlist, goal: Goal) -> str:
    best, plots = shortlist.recommended, shortlist.plots
    if plots is None or not plots.replicates:
        return ""
    if plots.entry is best.entry:
        plotless = [each for each in shortlist.runners_up if each.entry is not plots.entry]
        beaten = plotless and not any(map(goal.is_met, plotless))
        return "No plotless design within the limits does as well." if beaten else ""
    (own_class, own, _), (plots_class, theirs, _) = goal.rank(best), goal.rank(plots)
    if (plots_class, theirs) > (own_class, own * (1 - _NOTABLE_SAVING)):
        return ""
    gain = f"reach an rrmse of {plots.rrmse:.1%} (±{plots.margin:.1%})"
    if own_class == ON_TARGET:
        gain = f"take {1 - plots.time / best.time:.0%} less time"
    return (
        f"Plots of radius {plots.design.radius:g} m would {gain}, if a tree is as quick to count "
        f"as to measure to: --estimators {FLOOR} plans for them."
    )
