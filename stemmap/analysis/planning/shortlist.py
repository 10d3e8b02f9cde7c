"""The designs that a plan shows, and the tables made of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stemmap.analysis.planning.forecast import K_TREE, PRISM, SECTORS, Forecast
from stemmap.analysis.planning.goal import Goal, doubt_about
from stemmap.base.phrases import counted
from stemmap.estimators.catalogue import REFERENCE

RUNNERS_UP = 3
RECOMMENDED, RUNNER_UP, CAUTIOUS = "recommended", "runner-up", "cautious"
QUARTER_METHOD, PLOTS = "quarter method", "plots"
_CURVE_STEPS = 7
_DESIGN = ["role", "estimator", "points", "sectors", "order", "radius"]
_CURVE_COLUMNS = [*_DESIGN, "time", "rrmse", "margin", "rbias", "rsd", "failed", "replicates"]

# How a design does with each of these numbers of points.
Curve = Callable[[Forecast, Sequence[int]], list[Forecast]]


@dataclass(frozen=True)
class Shortlist:
    recommended: Forecast
    runners_up: Sequence[Forecast] = ()
    quarter: Forecast | None = None
    plots: Forecast | None = None
    # For a pilot: the recommended design again, as released programs expect this role.
    cautious: Forecast | None = None
    # The recommended design at best and at worst, where the forest itself is not known.
    span: tuple[Forecast, Forecast] | None = None
    k_tree: Forecast | None = None
    prism: Forecast | None = None

    def of_each_kind(self) -> list[Forecast]:
        """The best design in sectors, of the nearest trees, in plots and by prism, if tried."""
        finalists = (self.recommended, *self.runners_up)
        in_sectors = next(
            (forecast for forecast in finalists if forecast.protocol == SECTORS), None
        )
        return [best for best in (in_sectors, self.k_tree, self.plots, self.prism) if best]

    def roles(self) -> list[tuple[str, Forecast]]:
        named = [
            (RECOMMENDED, self.recommended),
            (CAUTIOUS, self.cautious),
            *((RUNNER_UP, forecast) for forecast in self.runners_up),
            (QUARTER_METHOD, self.quarter),
            (PLOTS, self.plots),
            (K_TREE, self.k_tree),
            (PRISM, self.prism),
        ]
        return [(role, forecast) for role, forecast in named if forecast is not None]


def designs_table(shortlist: Shortlist, goal: Goal) -> pd.DataFrame:
    table = pd.DataFrame([_row(role, forecast, goal) for role, forecast in shortlist.roles()])
    low, high = map(goal.error_of, shortlist.span) if shortlist.span else (math.nan, math.nan)
    is_first, forecasts = table.index == 0, [forecast for _, forecast in shortlist.roles()]
    return table.assign(
        quantity=goal.quantity,
        error_low=np.where(is_first, low, math.nan),
        error_high=np.where(is_first, high, math.nan),
        protocol=[forecast.protocol for forecast in forecasts],
        baf=[forecast.design.baf or math.nan for forecast in forecasts],
    )


def curve_table(shortlist: Shortlist, goal: Goal, curve: Curve) -> pd.DataFrame:
    """Each design from a quarter of the recommended points to well beyond them."""
    planned = shortlist.recommended.points
    low = max(min(planned // 4, goal.max_points // 16), goal.min_points)
    high = min(max(planned * 4, low * 16), goal.max_points)
    steps = np.geomspace(low, high, _CURVE_STEPS).round().astype(int).tolist()
    rows = []
    for place, (role, forecast) in enumerate(shortlist.roles(), 1):
        # A step right beside the design's own points would show nothing but noise.
        others = sorted({n for n in steps if abs(math.log(n / forecast.points)) > 0.2})
        along = sorted([forecast, *curve(forecast, others)], key=lambda each: each.points)
        rows += [{"design": place, **_row(role, each, goal)} for each in along]
    return pd.DataFrame(rows)[["design", *_CURVE_COLUMNS]]


def _row(role: str, forecast: Forecast, goal: Goal) -> dict[str, Any]:
    design = forecast.design
    measures = ("rrmse", "margin", "rbias", "edge_bias", "rsd", "rrmse_se", "censored", "failed")
    return {
        "role": role,
        "estimator": forecast.entry.name,
        **{name: getattr(design, name) for name in ("points", "sectors", "order")},
        "radius": math.nan if design.radius is None else design.radius,
        "time": round(forecast.time, 6),
        **{name: getattr(forecast, name) for name in (*measures, "coverage", "replicates")},
        "buffer": math.nan if design.buffer is None else design.buffer,
        "meets_target": goal.is_met(forecast),
        "note": "; ".join(filter(None, _remarks(forecast, goal))),
        "transects": design.transects or math.nan,
        "reach": forecast.reach,
        "trusted": not forecast.why,
        "why": forecast.why,
    }


def _remarks(forecast: Forecast, goal: Goal) -> list[str]:
    remarks = []
    if not goal.is_met(forecast):
        remarks.append(_shortfall(forecast, goal))
    remarks.append(doubt_about(forecast))
    hidden = goal.hidden_error(forecast)
    if hidden:
        remarks.append(f"{hidden:.1%} if the edge bias did not cancel its own")
    if forecast.entry.name == REFERENCE and forecast.design.radius is None:
        remarks.append(f"each sized to hold {counted(forecast.design.trees, 'tree')} on average")
    if forecast.why:
        remarks.append(f"not trusted: {forecast.why}")
    return remarks


def _shortfall(forecast: Forecast, goal: Goal) -> str:
    if math.isnan(forecast.rrmse):
        return ""
    if goal.error is None:
        return "over budget"
    if goal.error_of(forecast) <= goal.error:
        return ""
    points = goal.points_unlimited(forecast)
    return "too biased" if points is None else f"needs about {roughly(points):,} points"


def roughly(points: int) -> int:
    """Rounded up to two significant figures."""
    unit = 10 ** max(len(str(points)) - 2, 0)
    return math.ceil(points / unit) * unit
