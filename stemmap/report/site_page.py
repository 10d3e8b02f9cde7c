"""The content of the report across sites."""

from pathlib import Path

import pandas as pd

from stemmap.analysis.evaluation.ranking import rows_of
from stemmap.analysis.evaluation.sites import METHOD, PlotsResult, notable_methods, winners
from stemmap.base.phrases import counted
from stemmap.estimators.catalogue import REFERENCE
from stemmap.report.html import render
from stemmap.report.page import settings_of, terms
from stemmap.report.tables import Cell, Table, error_cell, estimator_cell, number_cell, with_error
from stemmap.wording.answer import answer
from stemmap.wording.sites import answer_across_sites, design_name

_LEADING_ROWS = 12


def site_page(result: PlotsResult, pictures: dict[str, Path]) -> str:
    first, sites = next(iter(result.results.values())), result.sites["site"].nunique()
    settings = result.run["settings"] | {"least diameter (cm)": result.run["min_dbh"]}
    plots = result.plots.set_index("name")
    return render(
        "sites.html",
        title=f"{counted(len(result.results), 'plot')} at {counted(sites, 'site')}",
        answer=answer_across_sites(result),
        unit="stand" if settings["pool"] else "species",
        is_seen=result.sites["seen"].any(),
        pictures=pictures,
        ranking=[_ranking_row(result, row) for _, row in result.ranking.iterrows()],
        leading_rows=_LEADING_ROWS,
        by_group=_winners_table(result, result.aggregation, "group", "Hopkins-Skellam"),
        by_site=_winners_table(result, result.sites, "site", "Site"),
        aggregation=[_group_row(result, row) for _, row in result.aggregation.iterrows()],
        plots=[
            {
                "name": name,
                "row": plots.loc[name],
                "answer": answer(of_plot),
                "warnings": (of_plot.run["account"] or {}).get("warnings", ()),
            }
            for name, of_plot in result.results.items()
        ],
        left_out=plots.loc[plots["problem"] != "", "problem"].to_dict(),
        settings=settings_of(first.run | {"settings": settings}),
        **terms(first.run["estimators"]),
    )


def _method_cells(result: PlotsResult, row: pd.Series) -> dict[str, Cell]:
    is_seen = row.get("sites_seen") or row.get("seen")
    return {
        "Estimator": estimator_cell(row["estimator"], " ‡" if is_seen else ""),
        "Design": Cell(design_name(row, result.ranking)),
    }


def _measure_cells(row: pd.Series) -> dict[str, Cell]:
    return {
        "Reliable": number_cell(row["reliable"], ".0%"),
        "Error": error_cell(row["rrmse"]),
        "Bias": number_cell(row["rbias"], "+z,.1%"),
        "Coverage": number_cell(row["coverage"], ".0%"),
    }


def _ranking_row(result: PlotsResult, row: pd.Series) -> dict[str, Cell]:
    won = float("nan") if row["estimator"] == REFERENCE else row["sites_won"]
    return {
        **_method_cells(result, row),
        "Mean rank": with_error(row["rank"], row["rank_se"], ".1f"),
        "First": number_cell(row["first"], ".0%"),
        "Sites won": number_cell(won, "d"),
        **_measure_cells(row),
        "Worst error": error_cell(row["worst_rrmse"]),
        "Worst bias": number_cell(row["worst_rbias"], "+z,.0%"),
        "Hours": number_cell(row["minutes"] / 60, ",.0f"),
    }


def _group_row(result: PlotsResult, row: pd.Series) -> dict[str, Cell]:
    group = {"Hopkins-Skellam": Cell(row["group"], row.name)}
    rank = {"Mean rank": number_cell(row["rank"], ".1f")}
    return group | _method_cells(result, row) | rank | _measure_cells(row)


def _winners_table(result: PlotsResult, table: pd.DataFrame, key: str, heading: str) -> Table:
    """The best distance method of each site or group, beside the overall leader and the counts."""
    parts, rows = notable_methods(result), []
    beside = {
        title: rows_of(table, parts[part], METHOD).set_index(key)["rrmse"]
        for part, title in (("leader", "Error of the leader"), ("counts", "Error of counts"))
        if part in parts
    }
    for _, row in winners(table, key).sort_index().iterrows():
        cells = {heading: Cell(row[key], row.name)}
        if key == "site":
            cells["Hopkins-Skellam"] = number_cell(row["hopkins_skellam"], ".1f")
        else:
            cells["Sites"] = number_cell(row["sites"], "d")
        cells["Stands" if result.run["settings"]["pool"] else "Species"] = number_cell(
            row["species"], "d"
        )
        cells |= _method_cells(result, row) | _measure_cells(row)
        rows.append(
            cells | {title: error_cell(errors[row[key]]) for title, errors in beside.items()}
        )
    return rows
