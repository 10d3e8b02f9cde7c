"""Marks for a measure of accuracy: its scale, its spread over species, and its line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from numpy.typing import ArrayLike

from stemmap.analysis.evaluation.ranking import usable_error
from stemmap.base.types import Floats
from stemmap.estimators.catalogue import REFERENCE
from stemmap.report import scales
from stemmap.report.style import INK, MUTED, colour, line_style, marker

NOMINAL_COVERAGE = 0.95
LABELS = {"rrmse": "Error", "rbias": "Bias", "coverage": "Coverage of intervals"}
# Stands in for an infinite error, between which and another no quantile can be interpolated.
_HUGE = 1e300
# Half the height of a species' mark, in rows.
_TICK = 0.3


@dataclass(frozen=True)
class Spread:
    """One estimator on one design: its height on the axes, and its rows of accuracy."""

    place: float
    estimator: str
    rows: pd.DataFrame


def values_of(rows: pd.DataFrame, measure: str) -> Floats:
    """A measure for each species. Where the estimator failed, the error is infinite."""
    values = usable_error(rows) if measure == "rrmse" else rows[measure].dropna()
    return values.to_numpy(float)


def scale_for(axis: Axis, measure: str, values: Floats, tail: float = 0.02) -> None:
    """Set up an axis for a measure, with a line at its ideal value."""
    rule = axis.axes.axvline if axis is axis.axes.xaxis else axis.axes.axhline
    if measure == "rrmse":
        scales.log_axis(axis, scales.rrmse_limits(values, tail), scales.percent, most_ticks=4)
    elif measure == "rbias":
        scales.percent_axis(axis, scales.rbias_limits(values, tail))
        rule(0, color=MUTED, linewidth=0.7, zorder=1)
    else:
        scales.percent_axis(axis, (-0.04, 1.04))
        rule(NOMINAL_COVERAGE, color=MUTED, linewidth=0.7, zorder=1)
    axis.grid(True)
    axis.set_label_text(LABELS[measure])


def draw_spreads(
    axes: Axes, spreads: list[Spread], measure: str, all_estimators: Sequence[str] = ()
) -> None:
    """Species as dots, quartiles as a bar and the median as a marker, on a scale already set."""
    for spread in spreads:
        values = values_of(spread.rows, measure)
        if values.size:
            _draw_spread(
                axes, spread, np.minimum(values, _HUGE), marker(spread.estimator, all_estimators)
            )
    axes.set_ylim(max(spread.place for spread in spreads) + 0.8, -0.8)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def draw_reference_line(axes: Axes, rows: pd.DataFrame) -> None:
    """A dashed line at the median error of the counts in circles, if these rows have them."""
    counts_error = values_of(rows[rows["estimator"] == REFERENCE], "rrmse")
    if counts_error.size and np.isfinite(np.median(counts_error)):
        axes.axvline(
            float(np.median(counts_error)), color=INK, linestyle="--", linewidth=0.7, zorder=1
        )


def draw_line(
    axes: Axes,
    estimator: str,
    places: ArrayLike,
    values: ArrayLike,
    all_estimators: Sequence[str] = (),
) -> Floats:
    """An estimator's line, which runs on dotted to any value off the scale. Returns the rest."""
    look = line_style(estimator, all_estimators)
    shown = scales.mark_beyond(axes, "y", places, values, look["color"])
    to_edge = np.clip(np.asarray(values, float), *axes.get_ylim())
    if np.isnan(shown).sum() > np.isnan(to_edge).sum():
        axes.plot(places, to_edge, ":", color=look["color"], linewidth=0.7)
    axes.plot(places, shown, **look, linewidth=1)
    return shown


def _draw_spread(axes: Axes, spread: Spread, values: Floats, shape: str) -> None:
    shade, place = colour(spread.estimator), spread.place
    low, high = axes.get_xlim()
    shown = scales.mark_beyond(axes, "x", place, np.unique(values.clip(low - 1, high + 1)), shade)
    if values.size > 30:
        # One line with gaps, because a PDF writes markers one at a time.
        heights = np.tile([place - _TICK, place + _TICK, np.nan], shown.size)
        axes.plot(shown.repeat(3), heights, color=shade, alpha=0.35, lw=0.4, solid_capstyle="butt")
    else:
        axes.plot(shown, np.full(shown.size, place), ".", color=shade, alpha=0.6, ms=3.5, mew=0.5)
    first, median, third = np.quantile(values, [0.25, 0.5, 0.75])
    bar = np.clip([first, third], low, high)
    axes.plot(bar, [place] * 2, color=shade, linewidth=3.2, solid_capstyle="butt", alpha=0.85)
    if low <= median <= high:
        axes.plot(median, place, shape, color=shade, markersize=5.5, mec=INK, mew=0.5)
    beyond = int((values > high).sum())
    if beyond:
        axes.annotate(
            str(beyond),
            (high, place),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            fontsize=6,
            color=MUTED,
            annotation_clip=False,
        )
