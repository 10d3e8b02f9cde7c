"""What the studies' figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stemmap.report.style import MUTED, line_style

SCALE_LABEL = "Cluster scale σ (m)"


def reference_line(axes: Axes, level: float = 0) -> None:
    axes.axhline(level, color=MUTED, linewidth=0.6, zorder=1)


def series(
    axes: Axes, table: pd.DataFrame, estimators: Sequence[str], x: str, y: str, bars: str = ""
) -> None:
    """A line for each estimator. With bars they stand a little apart, so that none is hidden."""
    places = np.unique(table[x])
    step = 0.08 * np.diff(places).min() if bars and len(places) > 1 else 0
    for number, estimator in enumerate(estimators):
        rows = table[table["estimator"] == estimator].sort_values(x)
        shift = step * (number - (len(estimators) - 1) / 2)
        style: dict[str, Any] = line_style(estimator) | {"markersize": 3, "elinewidth": 0.7}
        axes.errorbar(rows[x] + shift, rows[y], rows[bars] if bars else None, **style)
    axes.grid(axis="y")
