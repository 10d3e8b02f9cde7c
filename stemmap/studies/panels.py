"""What the studies' figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stemmap.report.style import MUTED, colour, estimator_label, line_style

SCALE_LABEL = "Cluster scale σ (m)"


def reference_line(axes: Axes, level: float = 0) -> None:
    axes.axhline(level, color=MUTED, linewidth=0.6, zorder=1)


def series(
    axes: Axes, table: pd.DataFrame, estimators: Sequence[str], x: str, y: str, bars: str = ""
) -> None:
    """A line for each estimator. With bars they stand a little apart, so that none is hidden."""
    places = np.unique(table[x])
    step = 0.06 * np.diff(places).min() if bars and len(places) > 1 else 0
    colours = [colour(estimator) for estimator in estimators]
    for number, estimator in enumerate(estimators):
        rows = table[table["estimator"] == estimator].sort_values(x)
        shift = step * (number - (len(estimators) - 1) / 2)
        style: dict[str, Any] = line_style(estimator) | {"markersize": 3, "elinewidth": 0.7}
        alike = colours[:number].count(colours[number])
        if alike:
            style["linestyle"] = ":" if alike % 2 else "-."
        line = axes.errorbar(rows[x] + shift, rows[y], rows[bars] if bars else None, **style)[0]
        line.set_label(estimator_label(estimator))
    axes.grid(axis="y")


def series_key(figure: Figure, axes: Axes) -> None:
    """The legend of the `series` in one panel."""
    lines = [line for line in axes.get_lines() if not str(line.get_label()).startswith("_")]
    figure.legend(handles=lines, loc="outside lower center", ncols=4 if len(lines) > 5 else 5)
