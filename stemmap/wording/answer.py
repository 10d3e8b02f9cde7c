"""An evaluation's answer in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from stemmap.analysis.evaluation.ranking import best_by_species, ranking, rows_of
from stemmap.analysis.evaluation.result import DESIGN, Result
from stemmap.analysis.judge import MAX_REACH, OUT_OF_REACH, USEFUL_RRMSE
from stemmap.analysis.stand.traits import BASAL_AREA, WHOLE
from stemmap.base.errors import listing
from stemmap.base.phrases import share
from stemmap.base.spelling import spelled
from stemmap.estimators.catalogue import FLOOR
from stemmap.survey.design import Design
from stemmap.survey.protocols import PROTOCOLS
from stemmap.wording.cautions import cautions_across_plots, cautions_for_plot
from stemmap.wording.designs import fieldwork
from stemmap.wording.tables import Titled

_ROWS_SHOWN = 10


@dataclass(frozen=True)
class Answer:
    """What to use, at most four lines on what to expect, and what to bear in mind on this plot."""

    advice: str
    findings: list[str]
    cautions: list[str]

    @property
    def sentences(self) -> list[str]:
        return [self.advice, *self.findings, *self.cautions]


def answer(result: Result, ranks: pd.DataFrame | None = None) -> Answer:
    """`ranks` saves ranking the result again."""
    ranks = ranking(result.accuracy) if ranks is None else ranks
    best, winners = ranks.iloc[0], best_by_species(result, ranks)
    cautions = cautions_for_plot(result, ranks)
    if best["floor"]:
        advice = f"On {result.name}, there is no choice to make: only {FLOOR} was tried."
        return Answer(advice, [_expectation(best, "It")] * bool(best["served_species"]), cautions)
    if best["served_species"]:
        advice = f"On {result.name}, use {best['estimator']}: {design_words(result, best)}."
        lines = [_expectation(best, "It"), _quarters(result, ranks), _unserved(result, winners)]
    else:
        advice = f"On {result.name}, nothing tried can be trusted, so nothing is recommended."
        lines = [_nearest_miss(result, ranks), _unserved(result, winners)]
    lines.append(_basal_area(result, best) or _floor(ranks))
    return Answer(advice, [*filter(None, lines)], cautions)


def answer_across_plots(results: Sequence[Result], ranks: pd.DataFrame | None) -> Answer:
    """The answer for several plots, from the ranking of what they share, if they share anything."""
    if ranks is None or ranks["floor"].all():
        advice = "These plots share no distance method on any one design, so none is ranked first."
        return Answer(advice, ["Evaluate them with the same settings to compare them."], [])
    best, cautions = ranks.iloc[0], cautions_across_plots(results, ranks)
    over = f"Over the {best['species']} species of these {len(results)} plots"
    if not best["served_species"]:
        return Answer(f"{over}, nothing that they share can be trusted.", [], cautions)
    advice = f"{over}, use {best['estimator']}: {design_words(results[0], best)}."
    lines = [_expectation(best, "It"), _quarters(results[0], ranks), _floor(ranks)]
    return Answer(advice, [*filter(None, lines)], cautions)


def leading_rows(ranks: pd.DataFrame) -> Titled:
    rows = ranks[(ranks.index < _ROWS_SHOWN) | ranks["floor"]]
    formats = {"served": "d", "hours": ",.0f", "reach": ",.0f", "rrmse": ".1%", "rbias": "+z.1%"}
    formats |= {"coverage": ".0%", "rrmse of all": ".1%", "failed": ".0%"}
    title = "By error in equal field time, with plot counts last"
    if ranks["species"].iloc[0] > 1:
        title = (
            "By each species' ranking of error in equal field time, with plot counts last. "
            "Hours to coverage are medians over the species served (trusted, with an error of "
            f"{USEFUL_RRMSE:.0%} at most)"
        )
        of_served = rows.filter(like="served_").rename(columns=lambda c: c.removeprefix("served_"))
        rows = rows.assign(**of_served, **{"rrmse of all": rows["rrmse"]})
    else:
        del formats["rrmse of all"]
    rows = rows.assign(served=rows["served_species"], hours=rows["minutes"] / 60)
    design = [c for c in ("points", "sectors", "order", "radius") if ranks[c].nunique() > 1]
    return Titled(title, rows[["estimator", *design, *formats]], formats)


def design_words(result: Result, row: pd.Series) -> str:
    settings, protocol = (
        result.run["settings"],
        result.run["estimators"][row["estimator"]]["protocol"],
    )
    radius = None if pd.isna(row["radius"]) else row["radius"]
    lines = {name: settings.get(name) for name in ("transects", "spacing")}
    points, sectors, order = (int(row[name]) for name in ("most_points", "sectors", "order"))
    design = Design(points, sectors, order, radius, **lines)
    return fieldwork(protocol, design) if protocol in PROTOCOLS else f"by the protocol {protocol}"


def _expectation(row: pd.Series, subject: str) -> str:
    served, species = row["served_species"], row["species"]
    whom = (
        "is trusted, with an"
        if species == 1
        else f"serves {served} of {species} species, with a median"
    )
    reach = ""
    if pd.isna(row["radius"]) and pd.notna(row["served_reach"]):
        reach = f"; 95% of searches end within {row['served_reach']:,.0f} m"
    return (
        f"{subject} {whom} error (rrmse) of {share(row['served_rrmse'])} for "
        f"{row['served_minutes'] / 60:,.0f} hours of fieldwork{reach}."
    )


def _quarters(result: Result, ranks: pd.DataFrame) -> str:
    """Most crews take the nearest tree in four quarters, whatever else would do better."""
    protocols = ranks["estimator"].map(lambda name: result.run["estimators"][name]["protocol"])
    plain = ranks[(protocols == "sectors") & (ranks["sectors"] == 4) & (ranks["order"] == 1)]
    if plain.empty:
        return ""
    best, lead = plain.iloc[0], "For a plain quarter survey (the nearest tree in four quarters)"
    if not best["served_species"]:
        return f"{lead}, no estimator can be trusted."
    if plain.index[0] == 0:
        return "That is the plain quarter survey."
    within = "" if pd.isna(best["radius"]) else f" within {best['radius']:g} m"
    return _expectation(best, f"{lead}, use {best['estimator']}{within}: it")


def _nearest_miss(result: Result, ranks: pd.DataFrame) -> str:
    best = ranks[~ranks["floor"]].sort_values("mean_rank").iloc[0]
    rows = rows_of(result.accuracy, best).sort_values("rrmse")
    row = rows.iloc[(len(rows) - 1) // 2]
    why = row["why"] or f"an error of {share(row['rrmse'])}"
    whose = f" (for {row['species']})" * (len(rows) > 1)
    return f"The least error was that of {best['estimator']}, but it fails too: {why}{whose}."


def _unserved(result: Result, winners: pd.DataFrame) -> str:
    names, rows = winners.index[~winners["served"]], result.accuracy
    if names.empty:
        return "Every species is served by some distance method." * (len(winners) > 1)
    rows = rows[rows["species"].isin(names) & (rows["estimator"] != FLOOR)]
    too_far = rows["why"].str.contains(OUT_OF_REACH).groupby(rows["species"]).mean() > 0.5
    remedy = ""
    if too_far.any():
        limit = result.run["settings"].get("max_reach") or MAX_REACH
        whose = "Most" if too_far.all() else f"For {too_far.sum()} of them, most"
        remedy = f" {whose} searches pass {limit:g} m: try {spelled('radius', min(limit, 20))}."
    if len(winners) == 1:
        return remedy.strip()
    commonest = winners.loc[names].sort_values("trees", ascending=False, kind="stable").index
    return f"No distance method serves {len(names)} species: {listing(commonest, 5)}.{remedy}"


def _basal_area(result: Result, best: pd.Series) -> str:
    rows = result.stand_accuracy
    rows = rows[
        (rows["quantity"] == BASAL_AREA) & (rows[["species", "size_class"]] == WHOLE).all(axis=1)
    ]
    like = best.copy()
    like["points"] = best["design_points"]
    rows = rows_of(rows, like, ["points", "sectors", "order", "radius"]).set_index("method")
    if "weighted" not in rows.index or "textbook" not in rows.index:
        return ""
    weighted, textbook = rows.loc["weighted"], rows.loc["textbook"]
    return (
        f"Basal area ({weighted['truth']:.1f} m²/ha) has an error of {share(weighted['rrmse'])} "
        f"and a bias of {weighted['rbias']:+z.0%}; by the textbook, {share(textbook['rrmse'])} and "
        f"{textbook['rbias']:+z.0%}."
    )


def _floor(ranks: pd.DataFrame) -> str:
    floor = rows_of(ranks[ranks["floor"] & (ranks["served_species"] > 0)], ranks.iloc[0], DESIGN)
    return (
        ""
        if floor.empty
        else _expectation(floor.iloc[0], f"Counting every tree in a circle ({FLOOR})")
    )
