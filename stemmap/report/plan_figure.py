"""The figure of a plan."""

import math
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from stemmap.analysis.planning import shortlist, wording
from stemmap.analysis.planning.result import Plan, workings_of
from stemmap.estimators.catalogue import FLOOR
from stemmap.report.scales import log_axis, percent
from stemmap.report.style import INK, MUTED, PALETTE, house_style, new_figure

# By role and not by estimator, since several designs often share one.
_LINES: dict[str, dict[str, Any]] = {
    shortlist.RECOMMENDED: {"color": PALETTE[3], "linewidth": 2.2, "zorder": 4},
    shortlist.CAUTIOUS: {"color": PALETTE[3], "linestyle": ":"},
    shortlist.QUARTER_METHOD: {"color": PALETTE[0]},
    shortlist.PLOTS: {"color": INK, "linestyle": "--"},
}
_RUNNERS_UP = (PALETTE[9], PALETTE[2], PALETTE[5])
_MOST_ERROR = 5.0


@house_style()
def error_against_effort(plan: Plan) -> Figure:
    """How the error of each design of a plan falls with time in the field."""
    goal = workings_of(plan).goal
    measure = "rrmse" if goal.level is None else "margin"
    curve = plan.curve.assign(hours=plan.curve["time"] / 60)
    figure = new_figure(4.2)
    axes = figure.add_subplot()
    colours = iter(_RUNNERS_UP)
    for place, (_, row) in enumerate(plan.designs.iterrows(), 1):
        style = _LINES.get(row["role"]) or {"color": next(colours), "linewidth": 0.9}
        along = curve[curve["design"] == place]
        own = [int((along["points"] < row["points"]).sum())]
        marks: dict[str, Any] = {
            "marker": "o",
            "markevery": own,
            "markersize": 6,
            "markeredgecolor": "white",
        }
        axes.plot(along["hours"], along[measure], label=_label(row), **marks, **style)

    errors = pd.Series([*curve[measure], goal.error], dtype=float).clip(1e-4, _MOST_ERROR)
    hours = pd.Series([*curve["hours"], goal.budget and goal.budget / 60], dtype=float)
    log_axis(axes.xaxis, (hours.min() / 1.15, hours.max() * 1.15), most_ticks=9)
    log_axis(axes.yaxis, (errors.min() / 1.2, errors.max() * 1.2), percent, most_ticks=9)
    rule: dict[str, Any] = {
        "color": MUTED,
        "linewidth": 0.8,
        "linestyle": (0, (1, 1.5)),
        "zorder": 1,
    }
    if goal.error is not None:
        axes.axhline(goal.error, label="target", **rule)
    else:
        axes.axvline((goal.budget or math.nan) / 60, label="budget", **rule)
    margin = f"Margin that {wording.percent(goal.margin_level)} of surveys stay within"
    axes.set_ylabel("Relative root mean squared error" if goal.level is None else margin)
    axes.set_xlabel("Hours in the field")
    axes.set_title(f"Target: {wording.target(goal)}. Dots mark the designs as planned.")
    axes.grid()
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _label(row: pd.Series) -> str:
    parts = [f"{row['points']:,} points"]
    if row["estimator"] != FLOOR:
        parts += [row["estimator"], f"q = {row['sectors']}", f"ℓ = {row['order']}"]
    if not math.isnan(row["radius"]):
        parts.append(f"{row['radius']:g} m")
    return f"{row['role']}: {', '.join(parts)}"
