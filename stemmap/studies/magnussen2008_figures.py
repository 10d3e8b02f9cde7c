"""Magnussen, Kleinn and Picard's (2008) tables and rank test, drawn."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from stemmap.report import scales
from stemmap.report.drawing import Drawings
from stemmap.report.style import MUTED, colour, house_style, marker, new_figure
from stemmap.studies.magnussen2008 import SEVEN, table_name
from stemmap.studies.panels import reference_line, series, series_key
from stemmap.studies.published import MAGNUSSEN_SITES, magnussen_tables
from stemmap.studies.study_run import Tables

_LABELS = {"rrmse": "Relative RMSE", "rbias": "Relative bias", "rsd": "Relative SD"}


def drawings(tables: Tables) -> Drawings:
    figures: Drawings = {"ranks": partial(ranks, tables["ranks"])}
    for measure in _LABELS:
        figures[table_name(measure)] = partial(beside_paper, tables[table_name(measure)], measure)
    return figures


@house_style()
def beside_paper(table: pd.DataFrame, measure: str) -> Figure:
    theirs = magnussen_tables().query("measure == @measure").rename(columns={"published": measure})
    sources = {
        f"paper, {len(MAGNUSSEN_SITES)} sites": theirs,
        f"here, {table['sites'].max()} sites": table,
    }
    figure = new_figure(3.2)
    panels = iter(figure.subplots(1, 4, sharex=True, sharey=True))
    for k in (4, 6):
        for source, rows in sources.items():
            axes = next(panels)
            series(axes, rows[rows["order"] == k], SEVEN, "design_points", measure)
            if measure == "rbias":
                reference_line(axes)
            axes.set(title=f"k = {k}: {source}", xlabel="Nominal points", xticks=range(10, 51, 10))
    scales.percent_axis(axes.yaxis, axes.get_ylim())
    figure.axes[0].set_ylabel(f"{_LABELS[measure]}, mean over sites")
    series_key(figure, axes)
    return figure


@house_style()
def ranks(table: pd.DataFrame) -> Figure:
    rows = table.sort_values("mean_rank", ignore_index=True)
    figure = new_figure(4.4, 5.6)
    axes = figure.subplots()
    for place, row in enumerate(rows.itertuples()):
        shade, shape = colour(row.estimator), marker(row.estimator)
        axes.errorbar(row.mean_rank, place, xerr=row.rank_se, color=shade, marker=shape)
    axes.axvline((len(rows) + 1) / 2, color=MUTED, linewidth=0.6)
    axes.set_yticks(rows.index, rows["estimator"])
    for label in axes.get_yticklabels():
        label.set_fontweight("bold" if label.get_text() in SEVEN else "normal")
    axes.set(xlim=(0.5, len(rows) + 0.5), ylim=(len(rows) - 0.4, -0.6), xticks=[1, 5, 10, 15, 19])
    axes.set(xlabel="Mean rank ± SE over sites (1 is best)", title="The paper's seven are in bold")
    axes.grid(axis="y")
    counts = axes.secondary_yaxis("right")
    counts.set_yticks(
        rows.index, [f"{r.better_than_average} of {r.designs}" for r in rows.itertuples()]
    )
    counts.set_ylabel("Designs in which it is better than average")
    return figure
