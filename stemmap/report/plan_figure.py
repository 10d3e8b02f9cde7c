"""The figures of a plan."""

import math
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure
from shapely.plotting import patch_from_polygon

from stemmap.analysis.planning import shortlist
from stemmap.analysis.planning.forecast import K_TREE, PRISM, Forecast
from stemmap.analysis.planning.result import Plan, findings_of
from stemmap.analysis.planning.waypoints import whereabouts
from stemmap.base import phrases
from stemmap.io.windows import Window
from stemmap.report.scales import log_axis, percent
from stemmap.report.style import FAINT, INK, MUTED, PALETTE, house_style, new_figure
from stemmap.wording import plans
from stemmap.wording.designs import design_label

# By role and not by estimator, since several designs often share one.
_LINES: dict[str, dict[str, Any]] = {
    shortlist.RECOMMENDED: {"color": PALETTE[3], "linewidth": 2.2, "zorder": 4},
    shortlist.QUARTER_METHOD: {"color": PALETTE[0]},
    shortlist.PLOTS: {"color": INK, "linestyle": "--"},
    K_TREE: {"color": PALETTE[1], "linestyle": "-."},
    PRISM: {"color": PALETTE[4], "linestyle": "--"},
}
_RUNNERS_UP = (PALETTE[9], PALETTE[2], PALETTE[5])
_MOST_ERROR = 5.0
_MOST_NUMBERS = 250


@house_style()
def error_against_effort(plan: Plan) -> Figure:
    """How the error of each design of a plan falls with time in the field.

    Parameters
    ----------
    plan : Plan
        From `plan`.

    Returns
    -------
    matplotlib.figure.Figure
        Time is in hours.

    Examples
    --------
    >>> import stemmap
    >>> plan = stemmap.plan(error=0.1, level=0.95, sectors=4, max_order=1)
    >>> figure = stemmap.figures.error_against_effort(plan)
    """
    goal = findings_of(plan).goal
    measure = "rrmse" if goal.level is None else "margin"
    curve = plan.curve.assign(hours=plan.curve["time"] / 60)
    figure = new_figure(4.2)
    axes = figure.add_subplot()
    colours = iter(_RUNNERS_UP)
    drawn: list[Forecast] = []
    for place, (role, forecast) in enumerate(findings_of(plan).shortlist.roles(), 1):
        if any(forecast is other for other in drawn):
            continue
        drawn.append(forecast)
        style = _LINES.get(role) or {"color": next(colours), "linewidth": 0.9}
        along = curve[curve["design"] == place]
        planned = [int((along["points"] < forecast.points).sum())]
        marks: dict[str, Any] = {
            "marker": "o",
            "markevery": planned,
            "markersize": 6,
            "markeredgecolor": "white",
        }
        axes.plot(along["hours"], along[measure], label=_label(role, forecast), **marks, **style)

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
    margin = f"Margin that {phrases.percent(goal.margin_level)} of surveys stay within"
    axes.set_ylabel("Relative root mean squared error" if goal.level is None else margin)
    axes.set_xlabel("Hours in the field")
    target = plans.target(goal, plan.run["settings"]["stand"])
    axes.set_title(f"Target: {target}. Dots mark the designs as planned.")
    axes.grid()
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _label(role: str, forecast: Forecast) -> str:
    label = design_label(forecast.protocol, forecast.design)
    return f"{role}: {forecast.points:,} points, {label}"


@house_style()
def points_map(points: gpd.GeoDataFrame, boundary: Window) -> Figure:
    """The boundary and the numbered points in walking order, in the boundary's coordinates."""
    polygon, xy = boundary.polygon, points.get_coordinates().to_numpy()
    labels, stretch = ("x", "y"), 1.0
    if boundary.crs is not None and boundary.crs.is_geographic:
        # Keeps a stand that lies across the date line in one piece.
        start = np.array([polygon.bounds[0] - 180, -180])
        polygon = shapely.transform(polygon, lambda corners: (corners - start) % 360 + start)
        xy = (xy - start) % 360 + start
        labels = "Longitude (°E)", "Latitude (°N)"
        stretch = 1 / math.cos(math.radians(polygon.centroid.y))
    left, bottom, right, top = polygon.bounds
    figure = new_figure(min(max(6.4 * stretch * (top - bottom) / (right - left), 1.5), 8) + 0.8)
    axes = figure.add_subplot()
    axes.add_patch(patch_from_polygon(polygon, fill=False, edgecolor=INK, linewidth=0.8))
    axes.plot(*xy.T, color=FAINT, linewidth=0.8, zorder=0)
    axes.plot(*xy.T, "o", color=PALETTE[3], markersize=3, markeredgewidth=0)
    step = math.ceil(len(xy) / _MOST_NUMBERS)
    for number, place in zip(points["point"][::step], xy[::step], strict=True):
        axes.annotate(str(number), place, (2, 2), textcoords="offset points", fontsize=5.5)
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.set_aspect(stretch, adjustable="datalim")
    axes.locator_params(nbins=5)
    axes.ticklabel_format(style="plain", useOffset=False)
    numbered = f" One in {step} is numbered." if step > 1 else ""
    figure.suptitle(f"{len(xy):,} points in {whereabouts(boundary)}.{numbered}")
    return figure
