"""The figures of Huang, Shen, Xing and Zhao (2026)."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stemmap.analysis.judge import MOST_FAILED
from stemmap.report import scales
from stemmap.report.drawing import Drawings
from stemmap.report.style import INK, MUTED, colour, house_style, new_figure, safe_label
from stemmap.studies.huang2026 import FOR_CLUMPS, FOR_RANDOM, RADII
from stemmap.studies.panels import SCALE_LABEL, reference_line, series, series_key
from stemmap.studies.study_run import Tables

_SEVEN = FOR_RANDOM + FOR_CLUMPS
_ORDERS = (1, 2, 3)


def drawings(tables: Tables) -> Drawings:
    figures: Drawings = {"figure1": partial(thomas_series, tables["figure1"])}
    if "censuses" in tables:
        censuses = tables["censuses"][tables["censuses"]["estimator"].isin(_SEVEN)]
        for place, (name, rows) in enumerate(censuses.groupby("map", sort=False), 1):
            for radius in RADII:
                panels = partial(census_panels, name, rows[rows["radius"] == radius])
                figures[f"figure2-map{place}-{radius}m"] = panels
        figures["censored-rates"] = partial(censored_rates, censuses)
    return figures


@house_style()
def thomas_series(table: pd.DataFrame) -> Figure:
    figure = new_figure(2.9)
    panels = figure.subplots(1, len(_ORDERS), sharey=True)
    for axes, order in zip(panels, _ORDERS, strict=True):
        series(axes, table[table["order"] == order], FOR_CLUMPS, "cluster_scale", "rbias", "rsd")
        reference_line(axes)
        axes.set(title=f"ℓ = {order}", xlabel=SCALE_LABEL)
    scales.percent_axis(panels[0].yaxis, panels[0].get_ylim())
    panels[0].set_ylabel("Relative bias ± relative SD")
    series_key(figure, panels[-1])
    return figure


@house_style()
def census_panels(name: str, rows: pd.DataFrame) -> Figure:
    figure = new_figure(6.2)
    grid = figure.subplots(len(_ORDERS), 2, sharex="col", sharey=True)
    scales.percent_axis(grid[0, 0].xaxis, scales.rbias_limits(rows["rbias"]))
    scales.log_axis(grid[0, 1].xaxis, scales.rrmse_limits(rows["rrmse"]), scales.percent)
    for (left, right), order in zip(grid, _ORDERS, strict=True):
        by_estimator = [rows[(rows["order"] == order) & (rows["estimator"] == e)] for e in _SEVEN]
        for axes, measure in ((left, "rbias"), (right, "rrmse")):
            _boxes(axes, [table[measure] for table in by_estimator], [colour(e) for e in _SEVEN])
            axes.axhline(len(FOR_RANDOM) - 0.5, color=MUTED, linewidth=0.5, linestyle=":")
        for place, table in enumerate(by_estimator):
            failed = (table["failed"] > MOST_FAILED).sum()
            if failed:
                where = right.get_yaxis_transform()
                right.text(1.03, place, f"{failed} fail", transform=where, size=6.5, va="center")
        left.axvline(0, color=INK, linewidth=0.6, zorder=1)
        left.set_title(f"ℓ = {order}")
    grid[0, 0].set_yticks(range(len(_SEVEN)), _SEVEN)
    grid[0, 0].set_ylim(len(_SEVEN) - 0.4, -0.6)
    grid[-1, 0].set_xlabel("Relative bias")
    grid[-1, 1].set_xlabel("Relative RMSE")
    species, radius = rows["species"].nunique(), rows["radius"].iloc[0]
    figure.suptitle(f"{safe_label(name)}: {species} species, radius {radius:g} m")
    figure.supxlabel(
        f"Triangles are off the scale. A species fails with no estimate in over {MOST_FAILED:.0%} "
        "of its surveys.",
        color=MUTED,
        size=7,
    )
    return figure


@house_style()
def censored_rates(censuses: pd.DataFrame) -> Figure:
    maps = censuses[censuses["estimator"] == "pollard"].groupby("map", sort=False)
    figure = new_figure(0.5 + 1.5 * len(maps))
    grid = figure.subplots(len(maps), len(_ORDERS), sharex=True, sharey=True, squeeze=False)
    scales.percent_axis(grid[0, 0].xaxis, (-0.03, 1.03))
    for panels, (name, rows) in zip(grid, maps, strict=True):
        for axes, order in zip(panels, _ORDERS, strict=True):
            of_order = rows[rows["order"] == order]
            rates = [of_order["censored"][of_order["radius"] == radius] for radius in RADII]
            _boxes(axes, rates, [MUTED] * len(RADII))
            axes.set_title(f"{safe_label(name, 22)}, ℓ = {order}")
        panels[0].set_ylabel("Radius (m)")
    grid[0, 0].set_yticks(range(len(RADII)), [str(radius) for radius in RADII])
    grid[0, 0].set_xticks([0, 0.5, 1])
    figure.supxlabel("Censored sectors, by species")
    return figure


def _boxes(axes: Axes, samples: Sequence[pd.Series], colours: Sequence[str]) -> None:
    for place, (sample, shade) in enumerate(zip(samples, colours, strict=True)):
        values = sample[np.isfinite(sample)]
        if len(values):
            line = {"color": shade, "linewidth": 0.8}
            axes.boxplot(
                values,
                positions=[place],
                widths=0.6,
                orientation="horizontal",
                manage_ticks=False,
                patch_artist=True,
                showcaps=False,
                boxprops={"facecolor": (shade, 0.45), "edgecolor": shade, "linewidth": 0.8},
                whiskerprops=line,
                medianprops={"color": INK},
                flierprops={"marker": ".", "markersize": 2, "markeredgecolor": shade},
            )
            scales.mark_beyond(axes, "x", place, values, shade)
    axes.grid(axis="x")
