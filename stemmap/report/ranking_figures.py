"""Figures that compare estimators: by rank, by aggregation group and from plot to plot."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stemmap.analysis.evaluation.ranking import CANDIDATE, best_by_group, rows_of, shared_accuracy
from stemmap.analysis.evaluation.result import DESIGN, Result, plot_names
from stemmap.analysis.judge import MOST_FAILED, is_reliable, usable_error
from stemmap.base.errors import StemmapError
from stemmap.estimators.catalogue import REFERENCE
from stemmap.report import scales, style
from stemmap.report.selection import DesignChoice, Estimators, Selection, design_of_row, select
from stemmap.report.spreads import (
    Spread,
    draw_line,
    draw_reference_line,
    draw_spreads,
    scale_for,
    values_of,
)
from stemmap.report.style import MUTED, house_style

_GROUP_LABEL = "Aggregation group (Hopkins-Skellam index)"


@house_style()
def error_against_time(
    result: Result, *, estimators: Estimators = None, **design: Unpack[DesignChoice]
) -> Figure:
    """Median rrmse against hours in the field, over the species where the leader is reliable.

    Parameters
    ----------
    result : Result
        From `evaluate`.
    estimators : str, Estimator, callable or list of them, optional
        By default the best few, the classics, your own and the counts in circles.
    **design
        Any of `points`, `sectors`, `order` and `radius`, to narrow the designs.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.evaluate(lansing, order=1, estimators="pollard", replicates=5)
    >>> figure = stemmap.figures.error_against_time(result)
    """
    chosen = select(result.accuracy, estimators, design)
    leading = rows_of(chosen.accuracy, chosen.best)
    served = leading.loc[is_reliable(leading), "species"]
    rows = chosen.accuracy[chosen.accuracy["species"].isin(served) | served.empty]
    rows = rows.assign(rrmse=usable_error(rows), hours=rows["minutes"] / 60)
    measures = ["rrmse", "rbias", "hours", "trusted"]
    rows = rows.groupby(CANDIDATE, dropna=False, as_index=False)[measures].median()
    rows = rows[np.isfinite(rows["rrmse"] + rows["hours"])]
    if rows.empty:
        raise StemmapError("No estimator of this result gave estimates for most species.")
    drawn = rows[rows["estimator"].isin(chosen.estimators)]
    drawn = drawn if len(drawn) else rows
    figure, (axes,) = style.new_panels(1, 1, 3.3, 0.7)
    hours = drawn["hours"].min() / 1.25, drawn["hours"].max() * 1.25
    scales.log_axis(axes.xaxis, hours, most_ticks=8)
    scales.log_axis(axes.yaxis, scales.rrmse_limits(drawn["rrmse"]), scales.percent, most_ticks=8)
    if estimators is None:
        axes.plot(rows["hours"], rows["rrmse"], ".", color="#c4cac5", ms=3, zorder=1)
    for row in drawn.itertuples():
        shade = style.colour(row.estimator)
        shape = style.marker(row.estimator, chosen.all_estimators)
        face = shade if row.trusted > 0.5 else "white"
        error = scales.mark_beyond(axes, "y", [row.hours], [row.rrmse], shade)
        axes.plot(row.hours, error, shape, color=shade, mfc=face, ms=5.5)
    leader = rows_of(rows, chosen.best)
    if len(served) and len(leader):
        best = leader.iloc[0]
        grid = np.geomspace(*hours)
        variance = max(best["rrmse"] ** 2 - best["rbias"] ** 2, 0) * best["hours"] / grid
        axes.plot(grid, np.sqrt(best["rbias"] ** 2 + variance), color=MUTED, lw=0.7, zorder=1)
        name = f"{style.safe_label(best['estimator'])}, order {best['order']}"
        line = {"arrowstyle": "-", "color": MUTED, "linewidth": 0.5}
        at = best["hours"], best["rrmse"]
        # Plots cost about as much and err less, so their marks lie just below.
        is_at_left = best["hours"] < hours[0] * (hours[1] / hours[0]) ** 0.25
        aside, side = (18, "left") if is_at_left else (-14, "right")
        axes.annotate(name, at, (aside, 12), textcoords="offset points", ha=side, arrowprops=line)
    axes.set(xlabel="Hours in the field", ylabel="Error")
    axes.grid(True)
    style.estimator_key(figure, list(drawn["estimator"].unique()), chosen.all_estimators)
    return figure


@house_style()
def mean_ranks(
    result: Result, *, estimators: Estimators = None, **design: Unpack[DesignChoice]
) -> Figure:
    """Mean ranks on one design, with standard errors. Filled markers pass Magnussen's test.

    Parameters
    ----------
    result : Result
        From `evaluate`.
    estimators : str, Estimator, callable or list of them, optional
        By default all that ran on the design, but for the counts in circles.
    **design
        Any of `points`, `sectors`, `order` and `radius`, to narrow the designs.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.evaluate(lansing, order=1, estimators=["cottam", "shen"], replicates=5)
    >>> figure = stemmap.figures.mean_ranks(result)
    """
    chosen = select(result.accuracy, estimators, design)
    rivals = rows_of(select(result.accuracy, None, design).ranks, chosen.best, DESIGN)
    rivals = rivals[~rivals["is_reference"]].sort_values("design_rank", kind="stable")
    shown = rivals
    if estimators is not None:
        shown = rivals[rivals["estimator"].isin(chosen.estimators)]
    if shown.empty:
        raise StemmapError(
            f"There is nothing to rank: {REFERENCE} is the yardstick, and has no rank."
        )
    figure, (axes,) = style.new_panels(1, 1, 0.16 * len(shown), 1.0)
    for place, row in enumerate(shown.itertuples()):
        shade = style.colour(row.estimator)
        ends = row.design_rank + np.array([-1, 1]) * row.design_rank_se
        axes.plot(ends, [place] * 2, color=shade)
        face = shade if row.better_than_average else "white"
        shape = style.marker(row.estimator, chosen.all_estimators)
        axes.plot(row.design_rank, place, shape, color=shade, mfc=face, ms=5)
        if row.failed_species:
            text = f" failed for {row.failed_species} species"
            axes.text(1, place, text, transform=axes.get_yaxis_transform(), va="center", size=7)
    average = (len(rivals) + 1) / 2
    axes.axvline(average, color=MUTED, linewidth=0.7, zorder=1)
    axes.text(average, -0.8, "average", ha="center", va="bottom", color=MUTED, size=7)
    axes.set_yticks(range(len(shown)), map(style.estimator_label, shown["estimator"]))
    axes.set(xlim=(0.5, len(rivals) + 0.5), ylim=(len(shown) - 0.3, -0.7))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set_xlabel(f"Mean rank over species (1 is best)\n{design_of_row(chosen.best)}")
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y")
    return figure


@house_style()
def aggregation_groups(
    result: Result, *, estimators: Estimators = None, **design: Unpack[DesignChoice]
) -> Figure:
    """Mean rrmse and its standard error in each aggregation group, with the group's best.

    Parameters
    ----------
    result : Result
        From `evaluate`.
    estimators : str, Estimator, callable or list of them, optional
        By default the best few, the classics, your own and the counts in circles.
    **design
        Any of `points`, `sectors`, `order` and `radius`, to narrow the designs.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.evaluate(lansing, order=1, estimators="pollard", replicates=5)
    >>> figure = stemmap.figures.aggregation_groups(result)
    """
    if result.groups["rrmse"].isna().all():
        raise StemmapError("No species of this result has both a group and an estimate.")
    chosen = select(result.accuracy, estimators, design)
    winners = rows_of(best_by_group(result), chosen.best, DESIGN).set_index("group")["estimator"]
    names = chosen.estimators
    if estimators is None:
        names = [name for name in chosen.ranks["estimator"].unique() if name in {*names, *winners}]
    rows = _group_rows(result, chosen, names)
    figure, (axes,) = style.new_panels(1, 1, 3.3, 0.9)
    labels = _draw_groups(axes, result, rows, rows, chosen.all_estimators)
    for group, label in labels.items():
        if group in winners and len(labels) <= 6:
            labels[group] = f"{label}\nbest: {style.safe_label(winners[group], 18)}"
    axes.set_xticklabels(labels.values())
    axes.set_xlabel(_GROUP_LABEL)
    axes.set_title(design_of_row(chosen.best))
    style.estimator_key(figure, list(rows["estimator"].unique()), chosen.all_estimators)
    return figure


@house_style()
def groups_across_plots(
    results: Sequence[Result], *, estimators: Estimators = None, **design: Unpack[DesignChoice]
) -> Figure:
    """Mean rrmse by aggregation group, one panel for each plot, on a design they share.

    Parameters
    ----------
    results : list of Result
        One for each plot.
    estimators : str, Estimator, callable or list of them, optional
        By default the best few, the classics, your own and the counts in circles.
    **design
        Any of `points`, `sectors`, `order` and `radius`, to narrow the designs.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import stemmap
    >>> plots = [stemmap.read_census(name) for name in ("lansing", "longleaf")]
    >>> results = [stemmap.evaluate(p, order=1, estimators="pollard", replicates=5) for p in plots]
    >>> figure = stemmap.figures.groups_across_plots(results)
    """
    chosen = _select_shared(results, estimators, design)
    tables = [_group_rows(result, chosen, chosen.estimators) for result in results]
    everything = pd.concat(tables)
    figure, panels = style.new_panels(len(results), 2, 2.7, 0.9)
    for axes, result, rows, name in zip(panels, results, tables, plot_names(results), strict=True):
        labels = _draw_groups(axes, result, rows, everything, chosen.all_estimators)
        axes.set_xticklabels([label.replace(" species", " sp.") for label in labels.values()])
        axes.set(title=style.safe_label(name), xlabel=_GROUP_LABEL)
    figure.suptitle(design_of_row(chosen.best))
    drawn = [name for name in chosen.estimators if name in {*everything["estimator"]}]
    style.estimator_key(figure, drawn, chosen.all_estimators)
    return figure


@house_style()
def error_across_plots(
    results: Sequence[Result], *, estimators: Estimators = None, **design: Unpack[DesignChoice]
) -> Figure:
    """How rrmse is spread over species, one panel for each plot, on a design they share.

    Parameters
    ----------
    results : list of Result
        One for each plot.
    estimators : str, Estimator, callable or list of them, optional
        By default the best few, the classics, your own and the counts in circles.
    **design
        Any of `points`, `sectors`, `order` and `radius`, to narrow the designs.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import stemmap
    >>> plots = [stemmap.read_census(name) for name in ("lansing", "longleaf")]
    >>> results = [stemmap.evaluate(p, order=1, estimators="pollard", replicates=5) for p in plots]
    >>> figure = stemmap.figures.error_across_plots(results)
    """
    chosen = _select_shared(results, estimators, design)
    rows = rows_of(chosen.accuracy, chosen.best, DESIGN)
    names = [name for name in chosen.estimators if name in {*rows["estimator"]}]
    values = values_of(rows[rows["estimator"].isin(names)], "rrmse")
    figure, panels = style.new_panels(len(results), 3, 0.22 * len(names) + 0.7, 0.3)
    for place, (axes, plot) in enumerate(zip(panels, plot_names(results), strict=True)):
        of_plot = rows[rows["plot"] == place]
        scale_for(axes.xaxis, "rrmse", values)
        spreads = [
            Spread(row, n, of_plot[of_plot["estimator"] == n]) for row, n in enumerate(names)
        ]
        draw_spreads(axes, spreads, "rrmse", chosen.all_estimators)
        draw_reference_line(axes, of_plot)
        axes.set_yticks(range(len(names)), map(style.estimator_label, names))
        axes.tick_params(labelleft=place % 3 == 0)
        axes.set_title(style.safe_label(plot, 28))
    figure.supxlabel(design_of_row(chosen.best))
    return figure


def _select_shared(
    results: Sequence[Result], estimators: Estimators, design: DesignChoice
) -> Selection:
    accuracy = shared_accuracy(results) if results else pd.DataFrame()
    if accuracy.empty:
        raise StemmapError(
            "These results share no estimator on any one design, so they cannot be compared. "
            "Evaluate the plots with the same points, sectors, order and radius."
        )
    return select(accuracy, estimators, design)


def _group_rows(result: Result, chosen: Selection, names: list[str]) -> pd.DataFrame:
    rows = rows_of(result.groups, chosen.best, DESIGN)
    return pd.concat([rows[rows["estimator"] == name] for name in names])


def _draw_groups(
    axes: Axes, result: Result, rows: pd.DataFrame, beside: pd.DataFrame, all_estimators: list[str]
) -> dict[str, str]:
    """Draw the rows on scales that also suit those `beside` them, and return the groups' labels."""
    sizes = result.species["group"].value_counts()
    groups = [group for group in result.run["groups"] if group in {*sizes.index, *beside["group"]}]
    scales.log_axis(
        axes.yaxis, scales.rrmse_limits(beside["rrmse"], tail=0), scales.percent, most_ticks=7
    )
    names = rows["estimator"].unique()
    for step, name in enumerate(names):
        line = rows[rows["estimator"] == name].set_index("group").reindex(groups)
        places = np.arange(len(groups)) + 0.28 * ((step + 0.5) / len(names) - 0.5)
        look = style.line_style(name, all_estimators)
        means = draw_line(axes, name, places, line["rrmse"], all_estimators)
        error = line["rrmse_se"].to_numpy(float)
        lowest = np.maximum(means - error, axes.get_ylim()[0])
        axes.vlines(places, lowest, means + error, look["color"], linewidth=0.7)
        failed = (line["failed"] > MOST_FAILED).to_numpy()
        axes.plot(places[failed], means[failed], look["marker"], color=look["color"], mfc="white")
    axes.set_xticks(range(len(groups)))
    axes.set(xlim=(-0.5, max(len(groups), 1) - 0.5), ylabel="Mean error")
    axes.grid(axis="y")
    return {group: f"{style.safe_label(group)}\n{sizes.get(group, 0)} species" for group in groups}
