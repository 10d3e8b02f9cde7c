"""The content of report.html."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from stemmap.analysis import judge
from stemmap.analysis.evaluation.ranking import (
    best_by_group,
    best_by_species,
    ranking,
    rows_of,
    shared_accuracy,
)
from stemmap.analysis.evaluation.result import DESIGN, Result
from stemmap.base.errors import listing
from stemmap.base.phrases import numbered_if_alike
from stemmap.estimators.papers import papers_behind
from stemmap.maps.account import Account
from stemmap.report import tables
from stemmap.report.drawing import plot_prefix
from stemmap.report.html import render
from stemmap.report.selection import design_of_row, varying
from stemmap.report.species_data import species_data
from stemmap.wording.answer import answer, answer_across_plots
from stemmap.wording.names import plot_title

_LEADING_ROWS = 10
_UNITS = dict.fromkeys(["radius", "buffer", "strip_width", "spacing", "max_reach"], " (m)")
_UNITS |= {"point_time": " (min)", "distance_time": " (min)", "search_time": " (min per 100 m²)"}


def report_page(results: Sequence[Result], pictures: dict[str, Path]) -> str:
    names = numbered_if_alike([plot_title(result.run) for result in results])
    known = {name: record for r in results for name, record in r.run["estimators"].items()}
    return render(
        "report.html",
        title=listing(names, 6),
        plots=[
            _plot_section(result) | {"name": name, "prefix": plot_prefix(place, len(results))}
            for place, (result, name) in enumerate(zip(results, names, strict=True))
        ],
        comparison=_comparison_section(results, names) if len(results) > 1 else None,
        pictures=pictures,
        tried_radius=any(result.run["settings"].get("try_radius") for result in results),
        leading_rows=_LEADING_ROWS,
        **terms(known),
    )


def terms(known: dict[str, dict[str, str]]) -> dict[str, Any]:
    """What terms.html needs, for the estimators of a run's record."""
    return {
        "estimators": tables.estimator_table(known),
        "papers": papers_behind(record["source"] for record in known.values()),
        "most_failed": f"{judge.MOST_FAILED:.0%}",
        "useful": f"{judge.USEFUL_RRMSE:.0%}",
        "most_bias": f"{judge.MOST_BIAS:.0%}",
        "least_coverage": f"{0.95 - judge.MOST_UNDERCOVERAGE:.0%}",
    }


def _plot_section(result: Result) -> dict[str, Any]:
    ranks = ranking(result.accuracy)
    best, winners = ranks.iloc[0], best_by_group(result)
    by_species = best_by_species(result, ranks)
    return {
        "answer": answer(result, ranks),
        "surveys": tables.surveys_table(result.stand_accuracy),
        "stand": tables.stand_table(result.stand_accuracy),
        "design": design_of_row(best),
        "designs_differ": bool(varying(ranks)),
        "input": result.run["input"],
        "account": _account_from_record(result.run.get("account")),
        "min_dbh": (result.run.get("account") or {}).get("min_dbh"),
        "settings": settings_of(result.run),
        "groups": tables.group_table(result, rows_of(winners, best, DESIGN)),
        "all_groups": tables.group_table(result, winners),
        "ranking": tables.ranking_table(ranks),
        "ranked_species": best["species"],
        "species": tables.species_table(by_species, varying(ranks)),
        "unserved": list(by_species.index[~by_species["served"]]),
        "species_data": species_data(result, ranks),
    }


def _comparison_section(results: Sequence[Result], names: list[str]) -> dict[str, Any]:
    shared = shared_accuracy(results)
    ranks = None if shared.empty else ranking(shared)
    return {
        "answer": answer_across_plots(results, ranks),
        "plots": tables.plot_table(results, names),
        "ranking": [] if ranks is None else tables.ranking_table(ranks),
    }


def _account_from_record(record: dict[str, Any] | None) -> Account | None:
    if not record:
        return None
    return Account(**{f.name: record[f.name] for f in fields(Account) if f.name in record})


def settings_of(run: dict[str, Any]) -> dict[str, str]:
    settings = {**run["settings"], "estimators": len(run["estimators"]), "seed": run["seed"]}
    protocols = {record["protocol"] for record in run["estimators"].values()}
    idle = [] if "transect" in protocols else ["strip_width"]
    return {
        name.replace("_", " ") + _UNITS.get(name, ""): _setting_text(value)
        for name, value in settings.items()
        if name not in idle and value is not None and value is not False
    }


def _setting_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return listing(map(_setting_text, value))
    if isinstance(value, dict):
        return listing(f"{name} {_setting_text(part)}" for name, part in value.items())
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    return f"{value:g}" if isinstance(value, float) else str(value)
