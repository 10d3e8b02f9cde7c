"""Figures of accuracy, species by species and design by design."""

import math
from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stemmap.analysis.evaluation.ranking import rows_of
from stemmap.analysis.evaluation.result import DESIGN, Result
from stemmap.analysis.judge import usable_error
from stemmap.base.errors import StemmapError
from stemmap.report import scales, style
from stemmap.report.selection import DesignChoice, Estimators, design_of_row, select, varying
from stemmap.report.spreads import (
    LABELS,
    Spread,
    draw_line,
    draw_reference_line,
    draw_spreads,
    scale_for,
    values_of,
)
from stemmap.report.style import INK, MUTED, house_style


@house_style()
def true_against_estimated(
    result: Result, *, estimators: Estimators = None, **design: Unpack[DesignChoice]
) -> Figure:
    """Each species' mean estimate against its true density, each estimator on its best design.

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
        A panel for each estimator, in trees per hectare.

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.evaluate(lansing, order=1, estimators="pollard", replicates=5)
    >>> figure = stemmap.figures.true_against_estimated(result, estimators="pollard")
    """
    chosen = select(result.accuracy, estimators, design)
    count = len(chosen.estimators)
    columns = min(max(math.ceil(math.sqrt(count)), 3), 5)
    figure, panels = style.new_panels(count, columns, 6.2 / columns, 1.1)
    density = chosen.accuracy["density"]
    limits = density.min() / 3, density.max() * 3
    differing = varying(chosen.accuracy)
    index = result.species.set_index("species")["hopkins_skellam"]
    for place, (axes, name) in enumerate(zip(panels, chosen.estimators, strict=True)):
        rows = chosen.on_own_best(name)
        for axis in (axes.xaxis, axes.yaxis):
            scales.log_axis(axis, limits, most_ticks=5 if columns == 3 else 3)
        axes.tick_params(labelleft=place % columns == 0, labelbottom=place >= count - columns)
        _scatter_estimates(axes, rows.assign(index=rows["species"].map(index)))
        _name_panel(axes, rows, differing)
    shared = design_of_row(chosen.best, [column for column in DESIGN if column not in differing])
    figure.supxlabel(f"True density (trees/ha)\n{shared}")
    figure.supylabel("Mean estimate (trees/ha)")
    scales.aggregation_key(figure, panels)
    return figure


def _scatter_estimates(axes: Axes, rows: pd.DataFrame) -> None:
    axes.axline((1, 1), (10, 10), color=INK, linewidth=0.6, zorder=1)
    rows = rows.sort_values("index", na_position="first")
    means = scales.mark_beyond(axes, "y", rows["density"], rows["mean"], INK)
    shades = scales.aggregation_colours().to_rgba(np.ma.masked_invalid(rows["index"].to_numpy()))
    failed = np.isinf(usable_error(rows)).to_numpy()
    size = 7 if len(rows) > 40 else 22
    density = rows["density"].to_numpy()
    axes.scatter(density[~failed], means[~failed], size, shades[~failed], linewidths=0)
    if failed.any():
        crosses = density[failed], means[failed], size, shades[failed]
        axes.scatter(*crosses, marker="x", linewidths=0.6)


def _name_panel(axes: Axes, rows: pd.DataFrame, differing: list[str]) -> None:
    first = rows.iloc[0]
    axes.set_title(style.estimator_label(first["estimator"]), y=1, pad=3)
    notes = [design_of_row(first, [column]) for column in differing]
    failed = np.isinf(usable_error(rows)).sum()
    if failed:
        notes.append(f"failed for {failed} species")
    text = "\n".join(notes)
    axes.text(0.04, 0.95, text, transform=axes.transAxes, va="top", fontsize=6.5, color=MUTED)


@house_style()
def error_by_estimator(
    result: Result, *, estimators: Estimators = None, **design: Unpack[DesignChoice]
) -> Figure:
    """How rrmse, rbias and coverage are spread over species, for each estimator and order.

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
    >>> figure = stemmap.figures.error_by_estimator(result)
    """
    chosen = select(result.accuracy, estimators, design)
    shared = [column for column in DESIGN if column != "order"]
    rows = rows_of(chosen.accuracy, chosen.best, shared)
    spreads: list[Spread] = []
    middles, place = {}, 0.0
    for name in chosen.estimators:
        orders = [group for _, group in rows[rows["estimator"] == name].groupby("order")]
        if orders:
            spreads += [Spread(place + step, name, group) for step, group in enumerate(orders)]
            middles[style.estimator_label(name)] = place + (len(orders) - 1) / 2
            place += len(orders) + 0.8
    figure, panels = style.new_panels(len(LABELS), len(LABELS), 0.125 * place, 0.8)
    drawn = rows[rows["estimator"].isin(chosen.estimators)]
    for axes, measure in zip(panels, LABELS, strict=True):
        scale_for(axes.xaxis, measure, values_of(drawn, measure))
        draw_spreads(axes, spreads, measure, chosen.all_estimators)
        axes.set_yticks([])
        if len(spreads) > 40:
            axes.tick_params(labeltop=True)
    draw_reference_line(panels[0], rows_of(rows, chosen.best, DESIGN))
    _name_rows(panels[0], middles, spreads)
    figure.supxlabel(design_of_row(chosen.best, shared))
    return figure


def _name_rows(axes: Axes, middles: dict[str, float], spreads: list[Spread]) -> None:
    axes.set_yticks(list(middles.values()), list(middles))
    axes.tick_params(axis="y", pad=16)
    beside = axes.get_yaxis_transform()
    orders = [(-1.3, "order"), *((s.place, f"{s.rows['order'].iloc[0]:g}") for s in spreads)]
    for place, text in orders:
        axes.text(
            -0.05, place, text, transform=beside, ha="center", va="center", size=6.5, color=MUTED
        )


@house_style()
def error_by_design(
    result: Result, *, estimators: Estimators = None, **design: Unpack[DesignChoice]
) -> Figure:
    """Median rrmse and rbias and mean coverage on every design, one line for each estimator.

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
    >>> result = stemmap.evaluate(lansing, order=[1, 2], estimators="pollard", replicates=5)
    >>> figure = stemmap.figures.error_by_design(result)
    """
    chosen = select(result.accuracy, estimators, design)
    ranks = chosen.ranks[chosen.ranks["estimator"].isin(chosen.estimators)]
    *outer, inner = sorted(varying(ranks), key=lambda column: column == "order") or ["order"]
    designs = ranks[DESIGN].drop_duplicates().sort_values([*outer, inner])
    designs["block"] = designs.groupby(outer, dropna=False).ngroup() if outer else 0
    designs["place"] = np.arange(len(designs)) + 0.6 * designs["block"]
    ranks = ranks.merge(designs, on=DESIGN).sort_values("place")
    ranks["rrmse"] = ranks["rrmse"].fillna(np.inf)
    is_stacked = len(designs) > 4
    if is_stacked:
        figure, panels = style.new_panels(3, 1, 1.9, 1.0)
    else:
        figure, panels = style.new_panels(3, 3, 2.3, 0.8)
    for axes, measure in zip(panels, LABELS, strict=True):
        scale_for(axes.yaxis, measure, ranks[measure].to_numpy(float), tail=0)
        for (name, _), line in ranks.groupby(["estimator", "block"]):
            aside = 0.2 * ((chosen.estimators.index(name) + 0.5) / len(chosen.estimators) - 0.5)
            draw_line(axes, name, line["place"] + aside, line[measure], chosen.all_estimators)
        _name_designs(axes, designs, inner)
        if outer and (axes is panels[0] or not is_stacked):
            _name_blocks(axes, designs, outer)
    style.estimator_key(figure, chosen.estimators, chosen.all_estimators)
    return figure


def _name_designs(axes: Axes, designs: pd.DataFrame, column: str) -> None:
    labels = ["none" if pd.isna(value) else f"{value:g}" for value in designs[column]]
    axes.set_xticks(designs["place"], labels)
    axes.set_xlim(-0.4, designs["place"].max() + 0.4)
    names = {"design_points": "Points", "radius": "Radius (m)"}
    axes.set_xlabel(names.get(column, column.capitalize()))


def _name_blocks(axes: Axes, designs: pd.DataFrame, columns: list[str]) -> None:
    blocks = [block for _, block in designs.groupby("block")]
    for block in blocks:
        axes.text(
            block["place"].mean(),
            1.04,
            design_of_row(block.iloc[0], columns).replace(", ", "\n"),
            transform=axes.get_xaxis_transform(),
            ha="center",
            va="bottom",
            rotation=90 if len(blocks) > 7 else 0,
            fontsize=7,
        )


@house_style()
def censored_rates(result: Result) -> Figure:
    """The share of searches given up at the radius, against each species' density.

    Parameters
    ----------
    result : Result
        From `evaluate` with a `radius`.

    Returns
    -------
    matplotlib.figure.Figure
        Densities are per hectare.

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.evaluate(lansing, radius=10, estimators="pollard", replicates=5)
    >>> figure = stemmap.figures.censored_rates(result)
    """
    rows = result.accuracy.dropna(subset=["radius", "censored"])
    if rows.empty:
        raise StemmapError("No design of this result has a radius, so no search was censored.")
    rows, searches = _of_one_protocol(result, rows)
    rows = rows.drop_duplicates(["species", "sectors", "order", "radius"])
    layouts = [group for _, group in rows.groupby(["sectors", "radius"])]
    figure, panels = style.new_panels(len(layouts), 2 if len(layouts) == 4 else 3, 2.2, 0.6)
    orders = sorted(rows["order"].unique())
    shades = np.linspace(0.7, 0.05, len(orders)) if len(orders) > 1 else [0.2]
    keys = {}
    for axes, layout in zip(panels, layouts, strict=True):
        scales.log_axis(axes.xaxis, (rows["density"].min() / 1.5, rows["density"].max() * 1.5))
        scales.percent_axis(axes.yaxis, (-0.04, 1.04))
        for order, group in layout.groupby("order"):
            step = orders.index(order)
            (keys[order],) = axes.plot(
                group["density"], group["censored"], "os^Dv"[step % 5], c=str(shades[step]), mew=0
            )
        axes.set_title(design_of_row(layout.iloc[0], ["sectors", "radius"]))
        axes.set(xlabel="True density (trees/ha)", ylabel=f"Censored {searches}")
        axes.grid(True)
    labels = [f"order {order:g}" for order in keys]
    figure.legend(keys.values(), labels, loc="outside lower center", ncols=6)
    return figure


def _of_one_protocol(result: Result, rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Protocols are censored at different rates. Sectors are shown if they were surveyed."""
    known = result.run.get("estimators", {})
    in_sectors = [name for name in known if known[name].get("protocol") == "sectors"]
    sectors = rows["estimator"].isin(in_sectors)
    if sectors.any():
        return rows[sectors], "sectors"
    name = rows["estimator"].iloc[0]
    return rows[rows["estimator"] == name], f"searches of {style.safe_label(name)}"
