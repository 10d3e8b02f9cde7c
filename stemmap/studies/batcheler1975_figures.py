"""The figures of Batcheler (1975), and how often his PLE holds."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stemmap.estimators.batcheler import probable_error
from stemmap.report import scales
from stemmap.report.drawing import Drawings
from stemmap.report.style import INK, MUTED, PALETTE, house_style, new_figure, safe_label
from stemmap.studies.batcheler1975 import (
    FREQUENCY_CLASSES,
    LIMITS,
    POINTS,
    USUAL_POINTS,
    frequency_class,
)
from stemmap.studies.panels import reference_line
from stemmap.studies.study_run import SIMULATED, Tables

_BLUE, _ORANGE, _GREEN = PALETTE[3], PALETTE[7], PALETTE[9]
_OUTCOMES = {True: (_BLUE, "o", "The PLE holds the truth"), False: (_ORANGE, "s", "It does not")}


def drawings(tables: Tables) -> Drawings:
    accuracy, coverage = (
        tables[t].query("estimator == 'batcheler'") for t in ("accuracy", "coverage")
    )
    first = accuracy[accuracy["points"] == USUAL_POINTS].dropna(subset="first_error")
    first = first.assign(
        ratio=1 + first["first_error"],
        ple=probable_error(first["first_index"].to_numpy(), USUAL_POINTS),
    )
    first["held"] = first["first_error"].abs() <= first["ple"] * first["ratio"]
    simulated = first[(first["map"] == SIMULATED) & (first["limit"] == "none")]
    return {
        "figure2": partial(against_index, simulated),
        "figure3": partial(against_ple, first),
        "coverage": partial(coverage_by_pattern, coverage),
    }


@house_style()
def against_index(surveys: pd.DataFrame) -> Figure:
    figure = new_figure(3.4)
    axes = figure.subplots()
    index = surveys["first_index"]
    scales.log_axis(axes.xaxis, (index.min() / 1.1, index.max() * 1.1), most_ticks=9)
    scales.log_axis(axes.yaxis, (0.1, 10), most_ticks=7)
    for held, rows in surveys.sort_values("held", ascending=False).groupby("held", sort=False):
        shade, shape, label = _OUTCOMES[held]
        shown = scales.mark_beyond(axes, "y", rows["first_index"], rows["ratio"], shade)
        style: dict[str, Any] = {"color": shade, "ms": 2.5, "elinewidth": 0.6, "label": label}
        axes.errorbar(rows["first_index"], shown, shown * rows["ple"], fmt=shape, **style)
    reference_line(axes, 1)
    axes.set(xlabel="Index of non-randomness Ā", ylabel="Estimate ± PLE, over the true density")
    axes.set_title(
        f"One survey of {USUAL_POINTS} points in each simulated population, with no limit "
        "(triangles are off the scale)",
        pad=9,
    )
    figure.legend(loc="outside lower center", ncols=2)
    return figure


@house_style()
def against_ple(surveys: pd.DataFrame) -> Figure:
    """Both are shares of the estimate, so the PLE holds inside the wedge."""
    figure = new_figure(3.3)
    panels = figure.subplots(1, len(FREQUENCY_CLASSES), sharex=True, sharey=True)
    scales.percent_axis(panels[0].xaxis, (0, 1.2))
    scales.percent_axis(panels[0].yaxis, (-2, 1.2))
    classes = frequency_class(surveys["first_frequency"])
    for axes, title in zip(panels, FREQUENCY_CLASSES, strict=True):
        for simulated, rows in surveys[classes == title].groupby(surveys["map"] == SIMULATED):
            shade, label = (_BLUE, "Simulated") if simulated else (_GREEN, "Natural")
            error, ple = rows["first_error"] / rows["ratio"], np.minimum(rows["ple"], 1.2)
            scales.mark_beyond(axes, "x", error.clip(lower=-2), rows["ple"], shade)
            shown = scales.mark_beyond(axes, "y", ple, error, shade)
            label = label if axes is panels[-1] else "_"
            axes.plot(rows["ple"], shown, "so"[simulated], color=shade, markersize=2, label=label)
        axes.plot([1.2, 0, 1.2], [1.2, 0, -1.2], color=INK, linewidth=0.7)
        axes.set(title=title, xlabel="PLE / estimate")
    panels[0].set_ylabel("(Estimate − truth) / estimate")
    figure.suptitle(f"Surveys of {USUAL_POINTS} points: the PLE holds inside the wedge")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


@house_style()
def coverage_by_pattern(coverage: pd.DataFrame) -> Figure:
    names = coverage["pattern"].where(coverage["map"] == SIMULATED, coverage["map"])
    places, labels = pd.factorize(names)
    table = coverage.assign(place=places)
    figure = new_figure(1.2 + 0.2 * len(labels))
    panels = figure.subplots(1, len(LIMITS), sharex=True, sharey=True)
    for axes, limit in zip(panels, LIMITS, strict=True):
        for points, shade, shape in zip(POINTS, (_GREEN, _BLUE, _ORANGE), "^os", strict=True):
            rows = table[(table["limit"] == limit) & (table["points"] == points)]
            label = f"{points} points" if axes is panels[0] else "_"
            places = rows["place"] + 0.2 * (POINTS.index(points) - 1)
            axes.plot(rows["coverage"], places, shape, color=shade, markersize=3, label=label)
        axes.axvline(0.95, color=MUTED, linewidth=0.8, linestyle="--")
        axes.set_title("No limit" if limit == "none" else f"{limit.capitalize()} limit")
        axes.grid(axis="y")
    scales.percent_axis(panels[0].xaxis, (-0.04, 1.04))
    panels[0].set_xticks([0, 0.5, 0.95])
    panels[0].set_yticks(range(len(labels)), [safe_label(label, 24) for label in labels])
    panels[0].invert_yaxis()
    panels[1].set_xlabel("Surveys in which the 95% PLE holds the true density")
    figure.legend(loc="outside lower center", ncols=len(POINTS))
    return figure
