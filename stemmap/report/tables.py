"""The tables of the report, as cells of plain text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stemmap.analysis.evaluation.answer import USEFUL_RRMSE
from stemmap.analysis.evaluation.ranking import ranking, rows_of
from stemmap.analysis.evaluation.result import DESIGN, Result
from stemmap.estimators.catalogue import CATALOGUE, FLOOR
from stemmap.report.selection import design_label, varying
from stemmap.report.style import colour
from stemmap.survey.protocols import PROTOCOLS

_NOTHING = "–"
_UNTRUSTED = " †"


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
    cells = {"Estimator": _estimator(row["estimator"])}
    if differing:
        cells["Design"] = Cell(design_label(row, differing))
    if row["points"] != row["design_points"]:
        about = "" if row["points"] == row["most_points"] else "about "
        cells["Estimator"] = _estimator(row["estimator"], f" ({about}{row['points']} points)")
    cells["Mean rank"] = _with_error(row["mean_rank"], row["rank_se"], ".1f")
    if differing:
        cells["Rank in design"] = _with_error(row["design_rank"], row["design_rank_se"], ".1f")
    failures = f" ({row['failed_species']} sp.)" if row["failed_species"] else ""
    return cells | {
        "Better than average": _test(row),
        "rrmse": _number(row["rrmse"], ",.1%"),
        "rbias": _number(row["rbias"], "+z,.1%"),
        "Coverage": _number(row["coverage"], ".0%"),
        "Failed": _number(row["failed"], ".1%", failures, alert=row["flagged"]),
    }


def _test(row: pd.Series) -> Cell:
    p_value = row["p_value"]
    if pd.isna(p_value):
        return Cell("floor" if row["floor"] else _NOTHING, numeric=True)
    size = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
    return Cell(f"yes, {size}" if row["better_than_average"] else "no", p_value, numeric=True)


def group_table(result: Result, winners: pd.DataFrame) -> Table:
    """The best estimator of each group, from rows of `best_by_group`, beside the floor."""
    floors = result.groups[result.groups["estimator"] == FLOOR]
    differing = varying(winners)
    table = []
    for _, row in winners.iterrows():
        cells = {"Design": Cell(design_label(row, differing))} if differing else {}
        floor = rows_of(floors, row, ["group", *DESIGN])["rrmse"].mean()
        table.append(
            cells
            | {
                "Group": Cell(row["group"], result.run["groups"].index(row["group"])),
                "Best estimator": _estimator(row["estimator"], _UNTRUSTED * row["untrusted"]),
                "Species": _number(row["species"], ",.0f"),
                "Mean rrmse": _with_error(row["rrmse"], row["rrmse_se"], ",.1%"),
                "Floor": _number(floor, ",.1%"),
                "Species failed": _number(row["failed_species"], "d", alert=row["failed_species"]),
            }
        )
    return table


def species_table(winners: pd.DataFrame, differing: list[str]) -> Table:
    """Each row of `best_by_species`: the error of the leader and of the floor, and its own best."""
    table = []
    for species, row in winners.iterrows():
        cells = {
            "Species": Cell(species),
            "Trees": _number(row["trees"], ",.0f"),
            "Trees/ha": _number(row["density"], ",.1f" if row["density"] >= 10 else ".2f"),
            "Hopkins-Skellam": _number(row["hopkins_skellam"], ",.2f"),
            f"rrmse of {row['leader']}": _error(
                row["leader_rrmse"], row["leader_untrusted"] is True
            ),
            "Floor": _error(row["floor_rrmse"]),
            "Lowest trusted rrmse": _error(row["rrmse"]),
            "Reached by": Cell(_NOTHING),
        }
        if pd.notna(row["estimator"]):
            where = f", {design_label(row, differing)}" if differing else ""
            cells["Reached by"] = _estimator(row["estimator"], where)
        table.append(cells)
    return table


def plot_table(results: Sequence[Result], names: Iterable[str]) -> Table:
    table = []
    for result, name in zip(results, names, strict=True):
        best = ranking(result.accuracy).iloc[0]
        table.append(
            {
                "Plot": Cell(name),
                "Area (ha)": _number(result.run["input"]["area"], ",.2f"),
                "Species": _number(best["species"], ",d"),
                "Best estimator": _estimator(best["estimator"]),
                "Design": Cell(design_label(best)),
                "rrmse": _number(best["rrmse"], ",.1%"),
                "Failed": _number(best["failed"], ".1%", alert=best["flagged"]),
            }
        )
    return table


def estimator_table(known: dict[str, dict[str, str]]) -> Table:
    """What each estimator of a run's record measures, and where it comes from."""
    table = []
    for name, record in sorted(known.items()):
        protocol, entry = PROTOCOLS.get(record["protocol"]), CATALOGUE.get(name)
        source = record["source"] or "your own"
        table.append(
            {
                "Estimator": _estimator(name),
                "Measures": Cell(protocol.measures if protocol else record["protocol"]),
                "Source": Cell(source + " (reconstructed)" * bool(entry and entry.reconstructed)),
                "Remarks": Cell(entry.remark.replace("`", "") if entry else ""),
            }
        )
    return table


def _estimator(name: str, suffix: str = "") -> Cell:
    return Cell(name + suffix, swatch=colour(name))


def _number(value: float, form: str, suffix: str = "", alert: object = False) -> Cell:
    if pd.isna(value):
        return Cell(_NOTHING, numeric=True)
    text = format(value, form if abs(value) < 1e7 else ".1e").replace("-", "−")
    return Cell(text + suffix, float(value), numeric=True, alert=bool(alert))


def _with_error(value: float, error: float, form: str) -> Cell:
    return _number(value, form, "" if pd.isna(error) else f" ± {_number(error, form).text}")


def _error(rrmse: float, untrusted: bool = False) -> Cell:
    if np.isinf(rrmse):
        return Cell("failed", np.finfo(float).max, numeric=True, alert=True)
    return _number(rrmse, ",.1%", _UNTRUSTED * untrusted, alert=rrmse > USEFUL_RRMSE)
