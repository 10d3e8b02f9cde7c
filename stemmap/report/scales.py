"""Scales that a few wild values cannot flatten, and the marks for values beyond them."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from stemmap.base.types import Floats

Limits = tuple[float, float]
AGGREGATION_LABEL = "Hopkins-Skellam index (1 is random, more is clumped)"
_MOST_RRMSE = 10.0
_MOST_RBIAS = 2.0


def percent(value: float, _: object = None) -> str:
    return f"{round(value * 100, 6) + 0:,g}%".replace("-", "−")


def number(value: float, _: object = None) -> str:
    return f"{value:,.10g}"


def log_axis(
    axis: Axis, limits: Limits, label: Callable[..., str] = number, most_ticks: int = 6
) -> None:
    """Make an axis logarithmic, with round ticks written as ordinary numbers."""
    low, high = limits
    letter = "x" if axis is axis.axes.xaxis else "y"
    axis.axes.set(**{f"{letter}scale": "log", f"{letter}lim": limits})
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        ticks = [s * 10.0**d for d in decades for s in steps if low <= s * 10.0**d <= high]
        if len(ticks) <= most_ticks:
            break
    if len(ticks) < 3:
        even = MaxNLocator(most_ticks - 1, steps=[1, 2, 5, 10]).tick_values(low, high)
        ticks = [tick for tick in even if low <= tick <= high]
    axis.set_major_locator(FixedLocator(ticks[:: max(1, math.ceil(len(ticks) / most_ticks))]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(label))


def percent_axis(axis: Axis, limits: Limits) -> None:
    axis.axes.set(**{"xlim" if axis is axis.axes.xaxis else "ylim": limits})
    axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(percent))


def rrmse_limits(values: ArrayLike, tail: float = 0.02) -> Limits:
    """A logarithmic range for all but the tails, which ends at about 1,000% at most."""
    known = _finite(values)
    known = known[known > 0]
    if not known.size:
        return 0.01, 1.0
    low, high = known.min(), min(known.max(), 2 * np.quantile(known, 1 - tail))
    return min(max(low, 0.001), 1.0) / 1.3, min(max(high, 0.002), _MOST_RRMSE) * 1.4


def rbias_limits(values: ArrayLike, tail: float = 0.02) -> Limits:
    """A range that holds zero and all but the tails, and ends at about +200% at most."""
    known = np.append(_finite(values), 0)
    low = min(known.min(), -0.02)
    reach = max(2 * np.quantile(known, 1 - tail), -low)
    high = np.clip(min(known.max(), reach), 0.02, _MOST_RBIAS)
    room = 0.08 * (high - low)
    return low - room, high + room


def mark_beyond(
    axes: Axes, along: str, places: ArrayLike, values: ArrayLike, colour: str
) -> Floats:
    """Draw a triangle on the edge for each value off the scale, and return those that are on it."""
    places, values = np.broadcast_arrays(np.asarray(places, float), np.asarray(values, float))
    low, high = axes.get_xlim() if along == "x" else axes.get_ylim()
    shapes = "<>" if along == "x" else "v^"
    for edge, beyond, shape in zip((low, high), (values < low, values > high), shapes, strict=True):
        if beyond.any():
            xy = np.full(beyond.sum(), edge), places[beyond]
            axes.plot(
                *(xy if along == "x" else xy[::-1]),
                marker=shape,
                linestyle="",
                markerfacecolor="white",
                markeredgewidth=0.8,
                color=colour,
                clip_on=False,
                zorder=4,
                in_layout=False,
            )
    return np.where((values < low) | (values > high), np.nan, values)


def aggregation_colours() -> ScalarMappable:
    """One scale for every plot, so that a colour always means the same clumping."""
    shades = ListedColormap(colormaps["viridis"](np.linspace(0.92, 0, 128)))
    return ScalarMappable(LogNorm(1, 24), shades.with_extremes(bad="#b0b0b0"))


def aggregation_key(figure: Figure, panels: list[Axes]) -> None:
    key = figure.colorbar(
        aggregation_colours(),
        ax=panels,
        location="top",
        extend="both",
        aspect=45,
        shrink=0.5,
        pad=0.18 / figure.get_figheight(),
    )
    key.set_ticks([1, 1.5, 3, 6, 12, 24], labels=["1", "1.5", "3", "6", "12", "24"])
    key.minorticks_off()
    key.set_label(AGGREGATION_LABEL)
    key.ax.spines["outline"].set_visible(False)


def _finite(values: ArrayLike) -> Floats:
    array = np.asarray(values, dtype=float)
    return array[np.isfinite(array)]
