"""The figures of Shen, Wang and He (2020)."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stemmap.report import scales
from stemmap.report.drawing import Drawings
from stemmap.report.style import (
    INK,
    MUTED,
    PALETTE,
    colour,
    house_style,
    marker,
    new_figure,
    safe_label,
)
from stemmap.studies.panels import SCALE_LABEL, reference_line, series, series_key
from stemmap.studies.published import SHEN_AGGREGATED_SIZE
from stemmap.studies.shen2020 import FIVE, RIVALS, SIZES
from stemmap.studies.study_run import Tables

_MEASURES = {
    "rbias": "Accuracy: relative bias",
    "cv": "Precision: CV of the estimates",
    "sensitivity": "Sensitivity: CV over sample sizes",
}


def drawings(tables: Tables) -> Drawings:
    figures: Drawings = {
        "figure2": partial(against_scale, tables["figure2"]),
        "sample-size": partial(sample_size, tables["sample-size"]),
    }
    if "censuses" in tables:
        for name, estimators in (("figure3", FIVE), ("figure4", ["shen", *RIVALS])):
            species, groups = tables[f"{name}-species"], tables[f"{name}-groups"]
            for place, plot in enumerate(species["map"].unique(), 1):
                of_plot = (table[table["map"] == plot] for table in (species, groups))
                figures[f"{name}-map{place}"] = partial(census_panels, plot, estimators, *of_plot)
    return figures


@house_style()
def against_scale(table: pd.DataFrame) -> Figure:
    figure = new_figure(3.0)
    panels = figure.subplots(1, len(_MEASURES))
    for axes, (measure, title) in zip(panels, _MEASURES.items(), strict=True):
        series(axes, table, FIVE, "cluster_scale", measure, f"{measure}_sd")
        low, high = axes.get_ylim()
        scales.percent_axis(axes.yaxis, (low if measure == "rbias" else 0, high))
        axes.set(title=title, xlabel=SCALE_LABEL)
    reference_line(panels[0])
    panels[0].set_ylabel("Mean ± SD over populations")
    series_key(figure, panels[0])
    return figure


@house_style()
def sample_size(table: pd.DataFrame) -> Figure:
    figure = new_figure(3.2, 4.6)
    axes = figure.subplots()
    scales.log_axis(axes.yaxis, (min(SIZES) / 1.3, max(SIZES) * 1.1))
    readings = {"for_95_percent": "±10% in 95% of surveys", "for_rrmse": "Relative RMSE of 10%"}
    scale = table["cluster_scale"]
    for number, (column, label) in enumerate(readings.items()):
        shade = PALETTE[3 + 4 * number]
        axes.plot(scale, table[column], marker="os"[number], color=shade, label=label)
        beyond = table[column].fillna(np.inf)
        scales.mark_beyond(axes, "y", scale + 0.08 * number - 0.04, beyond, shade)
    axes.plot([1, 3], [SHEN_AGGREGATED_SIZE] * 2, "--", color=INK, label="Published")
    axes.set(xlabel=SCALE_LABEL, ylabel="Distances to the fourth tree")
    axes.set_title(f"What shen needs (triangles: not reached with {max(SIZES)})", pad=9)
    axes.grid(axis="y")
    figure.legend(loc="outside lower center", ncols=3, columnspacing=1)
    return figure


@house_style()
def census_panels(
    name: str, estimators: list[str], species: pd.DataFrame, groups: pd.DataFrame
) -> Figure:
    """The paper overlays its estimators. A panel for each keeps hundreds of species legible."""
    figure = new_figure(4.9)
    top, bottom = figure.subfigures(2, height_ratios=[1, 1.35], squeeze=False).flat
    limits = species["density"].min() / 5, species["density"].max() * 5
    panels = top.subplots(1, len(estimators), sharex=True, sharey=True)
    for axis in (panels[0].xaxis, panels[0].yaxis):
        scales.log_axis(axis, limits, most_ticks=3)
    for axes, estimator in zip(panels, estimators, strict=True):
        rows, shade = species[species["estimator"] == estimator], colour(estimator)
        shown = scales.mark_beyond(axes, "y", rows["density"], rows["mean"], shade)
        axes.plot(rows["density"], shown, marker(estimator), color=shade, markersize=1.6, alpha=0.7)
        axes.plot(limits, limits, color=MUTED, linewidth=0.6, zorder=1)
        axes.set(title=estimator, box_aspect=1)
    panels[0].set_ylabel("Estimate (trees/ha)")
    top.supxlabel("True density (trees/ha)")
    by_group = bottom.subplots()
    _groups(by_group, groups, estimators)
    figure.suptitle(f"{safe_label(name)}: {species['species'].nunique()} species")
    series_key(figure, by_group)
    return figure


def _groups(axes: Axes, groups: pd.DataFrame, estimators: list[str]) -> None:
    counts = groups.groupby("group", sort=False)["species"].max()
    rows = groups.assign(place=groups["group"].map({g: i for i, g in enumerate(counts.index)}))
    scales.log_axis(axes.yaxis, scales.rrmse_limits(rows["rrmse"], tail=0), scales.percent)
    for estimator, of_estimator in rows.groupby("estimator"):
        scales.mark_beyond(
            axes, "y", of_estimator["place"], of_estimator["rrmse"], colour(estimator)
        )
    series(axes, rows, estimators, "place", "rrmse", "rrmse_se")
    axes.set_xticks(range(len(counts)), [f"{group}\n{n} species" for group, n in counts.items()])
    axes.set(xlabel=scales.AGGREGATION_LABEL, ylabel="Mean relative RMSE ± SE")
