"""The tables of the report, as cells of plain text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stemmap.analysis.evaluation.ranking import ranking, rows_of
from stemmap.analysis.evaluation.result import DESIGN, Result, first_design
from stemmap.analysis.judge import USEFUL_RRMSE
from stemmap.analysis.stand.traits import WHOLE
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import CATALOGUE, REFERENCE
from stemmap.report.selection import design_of_row, varying
from stemmap.report.style import colour
from stemmap.survey.protocols import PROTOCOLS
from stemmap.wording.readable import estimator_title, p_equals
from stemmap.wording.sheet_names import QUANTITY_NAMES
from stemmap.wording.surveys import surveys_compared

_NOTHING = "–"
_COMMON = 0.02


@dataclass(frozen=True)
class Cell:
    """What is shown, the number it sorts by if it has one, and an estimator's colour."""

    text: str
    value: float | None = None
    numeric: bool = False
    swatch: str = ""
    alert: bool = False


# Each row maps the headings to its cells.
Table = list[dict[str, Cell]]


def ranking_table(ranks: pd.DataFrame) -> Table:
    return [_ranking_row(row, varying(ranks)) for _, row in ranks.iterrows()]


def _ranking_row(row: pd.Series, differing: list[str]) -> dict[str, Cell]:
    remarks = _cancelling_mark(row)
    if row["points"] != row["design_points"]:
        about = "" if row["points"] == row["most_points"] else "about "
        remarks += f" ({about}{row['points']} points)"
    cells = {"Estimator": estimator_cell(row["estimator"], remarks)}
    if differing:
        cells["Design"] = Cell(design_of_row(row, differing))
    failures = f" ({row['failed_species']} sp.)" if row["failed_species"] else ""
    return cells | {
        "Rank in equal time": with_error(row["time_rank"], row["time_rank_se"], ".1f"),
        "Reliable for species": number_cell(row["served_species"], ",d"),
        "Hours": number_cell(row["served_minutes"] / 60, ",.0f"),
        "Reach (m)": number_cell(row["served_reach"], ",.0f"),
        "Error, where reliable": number_cell(row["served_rrmse"], ",.1%"),
        "Error, all": number_cell(row["rrmse"], ",.1%"),
        "Bias, all": number_cell(row["rbias"], "+z,.1%"),
        "Coverage, all": number_cell(row["coverage"], ".0%"),
        "Failed": number_cell(row["failed"], ".1%", failures, alert=row["flagged"]),
        "Rank at equal points": with_error(row["mean_rank"], row["rank_se"], ".1f"),
        "Better than average": _rank_test_cell(row),
    }


def _rank_test_cell(row: pd.Series) -> Cell:
    p_value = row["p_adjusted"]
    if pd.isna(p_value):
        return Cell(_NOTHING, numeric=True)
    verdict = f"yes, {p_equals(p_value)}" if row["better_than_average"] else "no"
    return Cell(verdict, p_value, numeric=True)


def group_table(result: Result, winners: pd.DataFrame) -> Table:
    """The best estimator of each group, from rows of `best_by_group`, beside the counts."""
    of_counts = result.groups[result.groups["estimator"] == REFERENCE]
    differing = varying(winners)
    table = []
    for _, row in winners.iterrows():
        cells = {"Design": Cell(design_of_row(row, differing))} if differing else {}
        counts_error = rows_of(of_counts, row, ["group", *DESIGN])["rrmse"].mean()
        table.append(
            cells
            | {
                "Group": Cell(row["group"], result.run["groups"].index(row["group"])),
                "Best estimator": estimator_cell(
                    row["estimator"], _untrusted_mark(row["untrusted"]) + _cancelling_mark(row)
                ),
                "Species": number_cell(row["species"], ",.0f"),
                "Mean error": with_error(row["rrmse"], row["rrmse_se"], ",.1%"),
                "Error of counts": number_cell(counts_error, ",.1%"),
                "Species failed": number_cell(
                    row["failed_species"], "d", alert=row["failed_species"]
                ),
            }
        )
    return table


def species_table(winners: pd.DataFrame, differing: list[str]) -> Table:
    """Each row of `best_by_species`: the errors of the leader, the counts and its own best."""
    table = []
    for species, row in winners.iterrows():
        cells = {
            "Species": Cell(species),
            "Trees": number_cell(row["trees"], ",.0f"),
            "Trees/ha": number_cell(row["density"], ",.1f" if row["density"] >= 10 else ".2f"),
            "Hopkins-Skellam": number_cell(row["hopkins_skellam"], ",.2f"),
            "Error of the leader": error_cell(row["leader_rrmse"], row["leader_untrusted"] is True),
            "Error of counts": error_cell(row["floor_rrmse"]),
            "Its own best": error_cell(row["rrmse"]),
            "Reached by": Cell(_NOTHING),
        }
        if pd.notna(row["estimator"]):
            where = f", {design_of_row(row, differing)}" if differing else ""
            cells["Reached by"] = estimator_cell(row["estimator"], where + _cancelling_mark(row))
        table.append(cells)
    return table


def stand_table(accuracy: pd.DataFrame) -> Table:
    """The totals, each size class's totals and the shares of species, on the first design."""
    rows, keys = first_design(accuracy), ["species", "size_class", "quantity"]
    is_share, of_species = rows["quantity"].str.startswith("share_"), rows["species"] != WHOLE
    is_common = (rows["truth"] >= _COMMON) & is_share & of_species
    rows = rows[(~of_species & ~is_share) | is_common]
    rows = rows.iloc[np.lexsort([rows["size_class"] != WHOLE, rows["species"] != WHOLE])]
    table = []
    for (species, size, quantity), both in rows.groupby(keys, sort=False):
        by_method = both.set_index("method").reindex(["weighted", "textbook"])
        cells = {
            "Of": Cell(_part_of_stand(species, size)),
            "Figure": Cell(QUANTITY_NAMES.get(quantity, quantity)),
        }
        cells["Truth"] = number_cell(both["truth"].iloc[0], ".1%" if species != WHOLE else ",.2f")
        for method, row in by_method.iterrows():
            cells[f"Bias, {method}"] = number_cell(row["rbias"], "+z,.1%")
            cells[f"Error, {method}"] = number_cell(row["rrmse"], ",.1%")
        table.append(
            cells | {"Coverage": number_cell(by_method.loc["weighted", "coverage"], ".0%")}
        )
    return table


def _part_of_stand(species: str, size_class: str) -> str:
    if species != WHOLE:
        return species
    return "the stand" if size_class == WHOLE else f"dbh {size_class}"


def surveys_table(stand_accuracy: pd.DataFrame) -> Table:
    table = []
    for survey, row in surveys_compared(stand_accuracy).iterrows():
        cells = {"Survey": Cell(str(survey)), "Hours": number_cell(row["hours"], ",.1f")}
        for quantity, error in row.drop("hours").items():
            cells[f"Error in {str(quantity).replace('_', ' ')}"] = number_cell(error, ".1%")
        table.append(cells)
    return table


def plot_table(results: Sequence[Result], names: Iterable[str]) -> Table:
    table = []
    for result, name in zip(results, names, strict=True):
        best = ranking(result.accuracy).iloc[0]
        table.append(
            {
                "Plot": Cell(name),
                "Area (ha)": number_cell(result.window.area / HECTARE, ",.2f"),
                "Species": number_cell(best["species"], ",d"),
                "Best estimator": estimator_cell(
                    best["estimator"], _untrusted_mark(not best["served_species"])
                ),
                "Reliable for species": number_cell(best["served_species"], ",d"),
                "Design": Cell(design_of_row(best)),
                "Error": number_cell(best["rrmse"], ",.1%"),
                "Failed": number_cell(best["failed"], ".1%", alert=best["flagged"]),
            }
        )
    return table


def estimator_table(known: dict[str, dict[str, str]]) -> Table:
    """What each estimator of a run's record measures, and where it comes from."""
    table = []
    for name, record in sorted(known.items()):
        protocol, entry = PROTOCOLS.get(record["protocol"]), CATALOGUE.get(name)
        source = record["source"] or "your own"
        if entry and entry.reconstructed:
            source += " (reconstructed)"
        table.append(
            {
                "Estimator": estimator_cell(name),
                "Name": Cell(name),
                "Measures": Cell(protocol.measures if protocol else record["protocol"]),
                "Source": Cell(source),
                "Remarks": Cell(entry.remark.replace("`", "") if entry else ""),
            }
        )
    return table


def _untrusted_mark(untrusted: object) -> str:
    return " †" if untrusted else ""


def _cancelling_mark(row: pd.Series) -> str:
    return " (errors may cancel)" if row["may_cancel"] else ""


def estimator_cell(name: str, suffix: str = "") -> Cell:
    return Cell(estimator_title(name) + suffix, swatch=colour(name))


def number_cell(value: float, form: str, suffix: str = "", alert: object = False) -> Cell:
    if pd.isna(value):
        return Cell(_NOTHING, numeric=True)
    text = format(value, form if abs(value) < 1e7 else ".1e").replace("-", "−")
    return Cell(text + suffix, float(value), numeric=True, alert=bool(alert))


def with_error(value: float, error: float, form: str) -> Cell:
    return number_cell(value, form, "" if pd.isna(error) else f" ± {number_cell(error, form).text}")


def error_cell(rrmse: float, untrusted: bool = False) -> Cell:
    if np.isinf(rrmse):
        return Cell("failed", np.finfo(float).max, numeric=True, alert=True)
    return number_cell(rrmse, ",.1%", _untrusted_mark(untrusted), alert=rrmse > USEFUL_RRMSE)
