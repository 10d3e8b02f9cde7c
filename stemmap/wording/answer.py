"""An evaluation's answer in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from stemmap.analysis.evaluation.ranking import (
    best_by_species,
    plots_beat_all,
    ranking,
    rows_of,
    shared_accuracy,
)
from stemmap.analysis.evaluation.result import DESIGN, Result, with_every_design
from stemmap.analysis.judge import MAX_REACH, MOST_BIAS, OUT_OF_REACH, USEFUL_RRMSE
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY, WHOLE
from stemmap.base.errors import listing
from stemmap.base.phrases import counted, share
from stemmap.estimators.catalogue import CATALOGUE, REFERENCE
from stemmap.survey.design import Design
from stemmap.survey.protocols import PROTOCOLS
from stemmap.wording.cautions import by_luck, cautions_across_plots, cautions_for_plot
from stemmap.wording.designs import fieldwork
from stemmap.wording.names import estimator_named, plot_title
from stemmap.wording.readable import estimator_title
from stemmap.wording.surveys import surveys_compared
from stemmap.wording.tables import TitledTable

RELIABLE = (
    f"Reliable means an error of at most {USEFUL_RRMSE:.0%}, a bias within {MOST_BIAS:.0%}, "
    "intervals that hold, and searches that a crew can reach."
)
_ROWS_SHOWN = 8
_DESIGN_HEADINGS = {"points": "Points", "sectors": "Sectors", "order": "Order", "radius": "Radius"}


@dataclass(frozen=True)
class Answer:
    """What to use, a few lines on what to expect, and what to bear in mind on this plot."""

    advice: str
    findings: list[str]
    cautions: list[str]

    @property
    def sentences(self) -> list[str]:
        return [self.advice, *self.findings, *self.cautions]


def answer(result: Result, ranks: pd.DataFrame | None = None) -> Answer:
    """`ranks` saves ranking the result again, and has to be that of `with_every_design`."""
    result = with_every_design(result)
    ranks = ranking(result.accuracy) if ranks is None else ranks
    best, winners = ranks.iloc[0], best_by_species(result, ranks)
    cautions, where = cautions_for_plot(result, ranks), f"On {plot_title(result.run)}"
    if best["is_reference"]:
        advice = f"{where}, there is no choice to make: only counts in circles were tried."
        findings = []
        if best["served_species"]:
            findings.append(_expected_error_sentence(best, "They are"))
        return Answer(advice, findings, cautions)
    advice, lines = _headline_and_lines(where, result, result.accuracy, ranks)
    if not best["served_species"]:
        lines.append(_least_bad_sentence(result, ranks))
    lines += [
        _unreliable_species_sentence(result, winners),
        _basal_area(result, best),
        _other_surveys(result),
    ]
    return Answer(advice, [*filter(None, lines)], cautions)


def answer_across_plots(results: Sequence[Result], ranks: pd.DataFrame | None) -> Answer:
    """The answer for several plots, from the ranking of what they share, if they share anything."""
    if ranks is None or ranks["is_reference"].all():
        advice = "These plots share no distance method on any one design, so none is ranked first."
        return Answer(advice, ["Evaluate them with the same settings to compare them."], [])
    where = f"On these {len(results)} plots"
    advice, lines = _headline_and_lines(where, results[0], shared_accuracy(results), ranks)
    return Answer(advice, [*filter(None, lines)], cautions_across_plots(results, ranks))


def _headline_and_lines(
    where: str, result: Result, accuracy: pd.DataFrame, ranks: pd.DataFrame
) -> tuple[str, list[str]]:
    """The headline, and what to expect of the methods that it names."""
    best, counts = ranks.iloc[0], plots_beat_all(accuracy)
    if not best["served_species"]:
        if counts is None:
            return f"{where}, nothing tried can be trusted, so nothing is recommended.", []
        advice = (
            f"{where}, no distance method can be trusted: count the trees in {circles(counts)}."
        )
        return advice, [_expected_error_sentence(counts, "The counts are")]
    method = f"{estimator_named(best['estimator'])}: {design_words(result, best)}"
    over = f" over the {best['species']} species" if best["species"] > 1 else ""
    quarters = _quarter_method_sentence(result, ranks)
    if counts is None:
        advice = f"{where}, the best distance method{over} is {method}."
        return advice, [
            _expected_error_sentence(best, "It is"),
            quarters,
            _plot_counts_sentence(ranks),
        ]
    advice = (
        f"{where}, counting the trees in {circles(counts)} beats every distance method. "
        f"If you measure distances, the best{over} is {method}."
    )
    lines = [
        _expected_error_sentence(counts, "The counts are"),
        _expected_error_sentence(best, "That distance method is"),
    ]
    return advice, [*lines, quarters]


def leading_rows(ranks: pd.DataFrame) -> TitledTable:
    """The first distance methods and the counts, which are the same at every order of a radius."""
    counts = ranks[ranks["is_reference"]]
    is_repeat = counts["radius"].notna() & counts.duplicated(["design_points", "radius"])
    rows = pd.concat([ranks[~ranks["is_reference"]].head(_ROWS_SHOWN), counts[~is_repeat]])
    title, prefix = "By error in equal field time, with counts in circles last", ""
    if ranks["species"].iloc[0] > 1:
        title += ". Figures are medians over the species for which a method is reliable"
        prefix = "served_"
    table = pd.DataFrame({"Estimator": rows["estimator"].map(estimator_title)})
    table["Name"] = rows["estimator"]
    if rows["may_cancel"].any():
        title += ". A star marks errors that may cancel by luck, which rank lower"
        table.loc[rows["may_cancel"], "Estimator"] += " *"
    for column, heading in _DESIGN_HEADINGS.items():
        if rows[column].nunique(dropna=False) > 1:
            table[heading] = rows[column]
    table["Species"], table["Hours"] = rows["served_species"], rows[f"{prefix}minutes"] / 60
    for column, heading in (("rrmse", "Error"), ("rbias", "Bias"), ("coverage", "Coverage")):
        table[heading] = rows[prefix + column]
    formats = {"Species": "d", "Hours": ",.0f", "Error": ".1%", "Bias": "+z.1%", "Coverage": ".0%"}
    return TitledTable(title, table, formats)


def design_words(result: Result, row: pd.Series) -> str:
    settings = result.run["settings"]
    protocol = result.run["estimators"][row["estimator"]]["protocol"]
    radius = None if pd.isna(row["radius"]) else row["radius"]
    lines = {name: settings.get(name) for name in ("transects", "spacing")}
    points, sectors, order = (int(row[name]) for name in ("most_points", "sectors", "order"))
    design = Design(points, sectors, order, radius, baf=settings.get("baf"), **lines)
    if protocol not in PROTOCOLS:
        return f"by the protocol {protocol}"
    entry = CATALOGUE.get(row["estimator"])
    if entry and entry.uses_counts and radius and order > 1:
        return f"{fieldwork(protocol, design)}, and count the trees where there are fewer"
    return fieldwork(protocol, design)


def _expected_error_sentence(row: pd.Series, subject: str) -> str:
    served, species = row["served_species"], row["species"]
    whom = ", with an"
    if species > 1:
        whom = f" for {served} of {species} species, with a median"
    reach = ""
    if pd.isna(row["radius"]) and pd.notna(row["served_reach"]):
        reach = f"; 95% of searches end within {row['served_reach']:,.0f} m"
    return (
        f"{subject} reliable{whom} error of {share(row['served_rrmse'])} for "
        f"{row['served_minutes'] / 60:,.0f} hours of fieldwork{reach}{by_luck(row)}."
    )


def circles(row: pd.Series) -> str:
    if pd.isna(row["radius"]):
        return f"circles that hold {counted(row['sectors'] * row['order'], 'tree')} on average"
    return f"circles of radius {row['radius']:g} m"


def _quarter_method_sentence(result: Result, ranks: pd.DataFrame) -> str:
    """The best estimator for the nearest tree in four quarters, which most crews measure."""
    protocols = ranks["estimator"].map(lambda name: result.run["estimators"][name]["protocol"])
    plain = ranks[(protocols == "sectors") & (ranks["sectors"] == 4) & (ranks["order"] == 1)]
    if plain.empty:
        return ""
    best, lead = plain.iloc[0], "For a plain quarter survey (the nearest tree in four quarters)"
    if not best["served_species"]:
        return f"{lead}, no estimator can be trusted."
    if plain.index[0] == 0:
        return "That is the plain quarter survey."
    advice = f"{lead}, use {estimator_named(best['estimator'])}"
    if pd.notna(best["radius"]):
        advice += f", searching as far as {best['radius']:g} m"
    return _expected_error_sentence(best, f"{advice}. It is")


def _least_bad_sentence(result: Result, ranks: pd.DataFrame) -> str:
    best = ranks[~ranks["is_reference"]].sort_values("mean_rank").iloc[0]
    rows = rows_of(result.accuracy, best).sort_values("rrmse")
    row = rows.iloc[(len(rows) - 1) // 2]
    why = row["why"] or f"an error of {share(row['rrmse'])}"
    whose = f" (for {row['species']})" if len(rows) > 1 else ""
    name = estimator_named(best["estimator"])
    return f"The least error was that of {name}, but it fails too: {why}{whose}."


def _unreliable_species_sentence(result: Result, winners: pd.DataFrame) -> str:
    names, rows = winners.index[~winners["served"]], result.accuracy
    if names.empty and len(winners) > 1:
        return "Some distance method is reliable for every species."
    if names.empty:
        return ""
    rows = rows[rows["species"].isin(names) & (rows["estimator"] != REFERENCE)]
    too_far = rows["why"].str.contains(OUT_OF_REACH).groupby(rows["species"]).mean() > 0.5
    remedy = ""
    if too_far.any() and rows["radius"].isna().all():
        limit = result.run["settings"].get("max_reach") or MAX_REACH
        whose = "Most" if too_far.all() else f"For {too_far.sum()} of them, most"
        remedy = f" {whose} searches pass {limit:g} m: try a radius of {min(limit, 20):g} m."
    if len(winners) == 1:
        return remedy.strip()
    commonest = winners.loc[names].sort_values("trees", ascending=False, kind="stable").index
    names_shown = listing(commonest, 5)
    return f"No distance method is reliable for {len(names)} species: {names_shown}.{remedy}"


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


def _other_surveys(result: Result) -> str:
    rows = surveys_compared(result.stand_accuracy)
    if len(rows) < 2:
        return ""
    quantity = BASAL_AREA if BASAL_AREA in rows else DENSITY
    each = (
        f"{survey}, {share(row[quantity])} in {row['hours']:,.0f} hours"
        for survey, row in rows.iloc[1:].iterrows()
    )
    return f"Other surveys' errors in {quantity.replace('_', ' ')}: {'; '.join(each)}."


def _plot_counts_sentence(ranks: pd.DataFrame) -> str:
    counts = rows_of(
        ranks[ranks["is_reference"] & (ranks["served_species"] > 0)], ranks.iloc[0], DESIGN
    )
    if counts.empty:
        return ""
    return _expected_error_sentence(
        counts.iloc[0], f"Counting the trees in {circles(counts.iloc[0])} is"
    )
