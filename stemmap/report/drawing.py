"""Which figures a folder gets, and their files."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from stemmap.analysis.evaluation.ranking import ranking, rows_of, shared_accuracy
from stemmap.analysis.evaluation.result import DESIGN, Result
from stemmap.base.types import Progress
from stemmap.report import accuracy_figures, map_figures, ranking_figures, stand_figures
from stemmap.report.selection import featured, varying
from stemmap.report.style import save_figure

FIGURES = "figures"
_OTHER_ORDERS = 3
# By file name, within the folder of figures and without an ending. Users' text is never part of it.
Drawings = dict[str, Callable[[], Figure]]


def plot_prefix(place: int, plots: int) -> str:
    """The subfolder for the figures of one plot among several."""
    return f"plot-{place + 1}/" if plots > 1 else ""


def report_drawings(results: Sequence[Result]) -> Drawings:
    drawings: Drawings = {}
    if len(results) > 1 and not shared_accuracy(results).empty:
        drawings["error-across-plots"] = partial(ranking_figures.error_across_plots, results)
        if any(result.groups["rrmse"].notna().any() for result in results):
            drawings["groups-across-plots"] = partial(ranking_figures.groups_across_plots, results)
    for place, result in enumerate(results):
        for name, draw in _plot_drawings(result).items():
            drawings[plot_prefix(place, len(results)) + name] = draw
    return drawings


def _plot_drawings(result: Result) -> Drawings:
    ranks = ranking(result.accuracy)
    leading = featured(ranks)
    others = ranks[~ranks["estimator"].isin(leading)]
    layout = [column for column in DESIGN if column != "order"]
    alike = rows_of(others, ranks.iloc[0], layout)
    scatter = partial(accuracy_figures.true_against_estimated, result)
    spread = partial(accuracy_figures.error_by_estimator, result)
    drawings: Drawings = {
        "survey-map": partial(map_figures.survey_map, result),
        "true-against-estimated": scatter,
        "error-by-estimator": spread,
    }
    if ranks["served_species"][0] or ranks[["rrmse", "minutes"]].notna().all(axis=1).any():
        drawings["error-against-time"] = partial(ranking_figures.error_against_time, result)
    if len(result.stand_accuracy):
        drawings["stand-against-truth"] = partial(stand_figures.stand_against_truth, result)
    if len(others):
        drawings["true-against-estimated-others"] = partial(scatter, estimators=others["estimator"])
    if len(alike):
        drawings["error-by-estimator-others"] = partial(spread, estimators=alike["estimator"])
    if result.groups["rrmse"].notna().any():
        drawings["aggregation-groups"] = partial(ranking_figures.aggregation_groups, result)
        drawings |= _groups_at_other_orders(result, rows_of(ranks, ranks.iloc[0], layout))
    if varying(ranks):
        drawings["error-by-design"] = partial(accuracy_figures.error_by_design, result)
    if len(ranks.dropna(subset=["radius", "censored"])):
        drawings["censored-rates"] = partial(accuracy_figures.censored_rates, result)
    if (~ranks["is_reference"]).sum() > 1:
        drawings["mean-ranks"] = partial(ranking_figures.mean_ranks, result)
    return drawings


def _groups_at_other_orders(result: Result, ranks: pd.DataFrame) -> Drawings:
    best = ranks.iloc[0]
    draw = partial(
        ranking_figures.aggregation_groups,
        result,
        points=best["design_points"],
        sectors=best["sectors"],
        radius=best["radius"],
    )
    orders = sorted({*ranks["order"]} - {best["order"]})[:_OTHER_ORDERS]
    return {f"aggregation-groups-order-{order}": partial(draw, order=order) for order in orders}


def save_drawings(
    drawings: Drawings, folder: Path, progress: Progress | None, previews: Path | None = None
) -> dict[str, Path]:
    """Draw and save the figures. Returns the PNG of each, or its light copy in `previews`."""
    pictures = {}
    for done, (name, draw) in enumerate(drawings.items()):
        if progress:
            progress("Drawing the figures", done, len(drawings))
        path = folder / FIGURES / name
        preview = None if previews is None else previews / f"{name}.png"
        png = save_figure(draw(), path.parent, path.name, preview)
        pictures[name] = preview or png
    return pictures
