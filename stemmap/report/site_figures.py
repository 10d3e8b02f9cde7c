"""Figures that compare methods across sites."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stemmap.analysis.evaluation.ranking import rows_of
from stemmap.analysis.evaluation.sites import METHOD, PlotsResult, notable_methods
from stemmap.base.phrases import counted
from stemmap.estimators.catalogue import REFERENCE
from stemmap.report import scales, style
from stemmap.report.drawing import Drawings
from stemmap.report.spreads import scale_for
from stemmap.report.style import INK, house_style
from stemmap.wording.readable import estimator_title
from stemmap.wording.sites import design_name

_MEASURES = ("rrmse", "rbias", "coverage")
_RANKS_SHOWN = 20


def site_drawings(result: PlotsResult) -> Drawings:
    drawings: Drawings = {"error-by-site": partial(error_by_site, result)}
    if len(result.aggregation):
        drawings["against-aggregation"] = partial(against_aggregation, result)
    if result.ranking["first"].notna().any():
        drawings["places"] = partial(places, result)
    return drawings


@house_style()
def against_aggregation(result: PlotsResult) -> Figure:
    table, methods = result.aggregation, _featured_methods(result)
    groups = table.drop_duplicates("group").set_index("group")["sites"]
    lines = [
        rows_of(table, row, METHOD).set_index("group").reindex(groups.index) for row, _ in methods
    ]
    figure, panels = style.new_panels(3, 3, 2.5, 1.1)
    for axes, measure in zip(panels, _MEASURES, strict=True):
        scale_for(axes.yaxis, measure, pd.concat(lines)[measure].to_numpy(float), tail=0)
        for line, (_, look) in zip(lines, methods, strict=True):
            across = np.arange(len(groups))
            axes.plot(
                across, scales.mark_beyond(axes, "y", across, line[measure], look["color"]), **look
            )
        labels = [f"{_short_group_label(group)}\n({sites})" for group, sites in groups.items()]
        axes.set_xticks(range(len(groups)), labels, fontsize=6.5)
        axes.set_xlim(-0.4, len(groups) - 0.6)
    panels[1].set_xlabel("Clumping: Hopkins-Skellam index, 1 at random (sites)")
    _add_legend(figure, result, methods)
    return figure


@house_style()
def error_by_site(result: PlotsResult) -> Figure:
    methods = _featured_methods(result)
    sites = result.sites.groupby("site")["hopkins_skellam"].first().sort_values()
    lines = [
        rows_of(result.sites, row, METHOD).set_index("site").loc[sites.index] for row, _ in methods
    ]
    figure, panels = style.new_panels(3, 3, 0.19 * len(sites) + 0.6, 0.8)
    for axes, measure in zip(panels, _MEASURES, strict=True):
        scale_for(axes.xaxis, measure, pd.concat(lines)[measure].to_numpy(float), tail=0)
        down = np.arange(len(sites))
        for line, (_, look) in zip(lines, methods, strict=True):
            shown = scales.mark_beyond(axes, "x", down, line[measure], look["color"])
            axes.plot(shown, down, **look, alpha=0.85)[0].set_linestyle("")
        axes.set_yticks(
            down, [f"{style.safe_label(site, 24)} ({h:.1f})" for site, h in sites.items()]
        )
        axes.set_ylim(len(sites) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0, labelleft=axes is panels[0])
        axes.grid(axis="y")
    _add_legend(figure, result, methods)
    return figure


@house_style()
def places(result: PlotsResult) -> Figure:
    rows = result.ranking[result.ranking["estimator"] != REFERENCE].head(_RANKS_SHOWN)
    figure, (axes,) = style.new_panels(1, 1, 0.19 * len(rows), 0.7)
    labels = []
    for down, (_, row) in enumerate(rows.iterrows()):
        shade, shape = style.colour(row["estimator"]), style.marker(row["estimator"])
        axes.plot([row["place_lower"], row["place_upper"]], [down] * 2, color=shade, linewidth=2)
        face = shade if row["close_to_best"] else "white"
        axes.plot(down + 1, down, shape, color=shade, mfc=face, markersize=5.5)
        labels.append(_method_label(result, row))
    axes.set_yticks(range(len(rows)), labels)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlim=(0, None))
    axes.set_xlabel(f"Place over {counted(rows['sites'].iloc[0], 'site')} (1 is best)")
    axes.locator_params(axis="x", integer=True)
    axes.tick_params(axis="y", length=0)
    axes.grid(True)
    return figure


def _featured_methods(result: PlotsResult) -> list[tuple[pd.Series, dict[str, Any]]]:
    """Each with its style. An estimator's second design is hollow, and its third a triangle."""
    rows = {row.name: row for part, row in notable_methods(result).items() if part != "unseen"}
    featured: list[tuple[pd.Series, dict[str, Any]]] = []
    for _, row in sorted(rows.items()):
        look = style.line_style(row["estimator"])
        before = sum(other["estimator"] == row["estimator"] for other, _ in featured)
        if before:
            look |= {
                "linestyle": ":",
                "mfc": "white",
                "marker": "^" if before > 1 else look["marker"],
            }
        featured.append((row, look))
    return featured


def _method_label(result: PlotsResult, row: pd.Series) -> str:
    label = f"{estimator_title(row['estimator'])}: {design_name(row, result.ranking)}"
    return style.safe_label(label + (" ‡" if row["sites_seen"] else ""), 80)


def _add_legend(figure: Figure, result: PlotsResult, methods: list[tuple[pd.Series, Any]]) -> None:
    lines = [Line2D([], [], **look) for _, look in methods]
    labels = [_method_label(result, row) for row, _ in methods]
    figure.legend(lines, labels, loc="outside lower center", ncols=2, labelcolor=INK)


def _short_group_label(group: str) -> str:
    if group.endswith(" and above"):
        return "≥" + group.removesuffix(" and above")
    return group.replace("below ", "<").replace(" to ", "–")
