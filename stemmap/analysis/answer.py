"""An evaluation's answer in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stemmap.analysis.ranking import MOST_FAILED, ranking, rows_of, usable_error
from stemmap.analysis.result import DESIGN, Result
from stemmap.base.errors import listing
from stemmap.estimators.catalogue import FLOOR
from stemmap.survey.protocols import PROTOCOLS

# Beyond this rrmse, a survey is often out by half: it gives the order of magnitude and no more.
USEFUL_RRMSE = 0.5
_LOW_COVERAGE = 0.9
_ABOUT_AS_GOOD = 1.1


@dataclass(frozen=True)
class Answer:
    """What to use, what to expect of it, and what to bear in mind."""

    advice: str
    findings: list[str]
    cautions: list[str]

    @property
    def sentences(self) -> list[str]:
        return [self.advice, *self.findings, *self.cautions]


def answer(result: Result, ranks: pd.DataFrame | None = None) -> Answer:
    """The answer. `ranks` saves ranking the result again."""
    ranks = ranking(result.accuracy) if ranks is None else ranks
    accuracy = result.accuracy
    best = ranks.iloc[0]
    rows = rows_of(accuracy, best)
    if np.isinf(usable_error(rows)).all():
        return Answer(_nothing_works(best), [_floor(ranks)] if _floor(ranks) else [], [])
    findings = [
        _error(best, rows),
        _floor(ranks),
        _in_sectors(result, ranks),
        _cheaper(ranks),
        _hopeless(accuracy),
    ]
    cautions = [
        _failures(best, rows),
        _coverage(best),
        _dearer(result, best),
        _rivals(ranks),
        _luck(ranks, result.run.get("settings", {}).get("replicates")),
    ]
    return Answer(_advice(result, ranks), [*filter(None, findings)], [*filter(None, cautions)])


def answer_across_plots(results: Sequence[Result], ranks: pd.DataFrame | None) -> Answer:
    """The answer for several plots, from the ranking of what they share, if they share anything."""
    if ranks is None or ranks["floor"].all():
        advice = "These plots share no distance method on any one design, so none is ranked first."
        return Answer(advice, ["Evaluate them with the same settings to compare them."], [])
    best = ranks.iloc[0]
    advice = (
        f"Over the {best['species']} species of these {len(results)} plots, {best['estimator']} "
        f"ranks first, with {design_words(best)}."
    )
    error = (
        "It failed for at least half of the species."
        if pd.isna(best["rrmse"])
        else f"Its error (rrmse) for the median species is {_share(best['rrmse'])}."
    )
    weight = (
        "Every species counts once on each plot, so the richest plot has the most say. Only "
        "estimators and designs that ran on all plots are ranked."
    )
    differing = [
        name.replace("_", " ")
        for name in ("replicates", "min_trees", "placement", "buffer")
        if len({str(result.run["settings"].get(name)) for result in results}) > 1
    ]
    unlike = f"The runs differ in {listing(differing)}." if differing else ""
    return Answer(
        advice,
        [*filter(None, [error, _floor(ranks), _cheaper(ranks)])],
        [*filter(None, [weight, unlike, _coverage(best), _rivals(ranks), _luck(ranks, None)])],
    )


def design_words(row: pd.Series) -> str:
    """A row's design as a crew would be told it."""
    reach = "no search limit" if pd.isna(row["radius"]) else f"a radius of {row['radius']:g} m"
    points, sectors = counted(row["points"], "point"), counted(row["sectors"], "sector")
    return f"{points}, {sectors}, order {row['order']:g} and {reach}"


def measures(result: Result, row: pd.Series) -> str:
    """What a crew measures for a row's estimator, with the design's numbers filled in."""
    protocol = _protocol(result, row["estimator"])
    if protocol not in PROTOCOLS:
        return ""
    order, trees = int(row["order"]), int(row["sectors"] * row["order"])
    words = PROTOCOLS[protocol].measures.replace("ℓ-th", _nth(order)).replace("k-th", _nth(trees))
    return words.replace(" k ", f" {trees} ")


def hopeless_species(accuracy: pd.DataFrame) -> list[str]:
    """The species for which no distance method, on any design, has a useful error."""
    rows = accuracy[accuracy["estimator"] != FLOOR]
    least = usable_error(rows).groupby(rows["species"]).min()
    return list(least.index[least > USEFUL_RRMSE])


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 or noun.endswith('s') else 's'}"


def _share(value: float) -> str:
    return f"{value:.1%}" if value < 0.1 else f"{value:,.0%}"


def _protocol(result: Result, estimator: str) -> str | None:
    return result.run.get("estimators", {}).get(estimator, {}).get("protocol")


def _nth(number: int) -> str:
    if number == 1:
        return "nearest"
    last = 0 if number % 100 in (11, 12, 13) else number % 10
    return f"{number}{ {1: 'st', 2: 'nd', 3: 'rd'}.get(last, 'th') }"


def _advice(result: Result, ranks: pd.DataFrame) -> str:
    best = ranks.iloc[0]
    choice = f"{best['estimator']} with {design_words(best)}"
    if words := measures(result, best):
        choice += f" (measure: {words})"
    if best["floor"] or (~ranks["floor"]).sum() == 1:
        return f"On {result.name}, there was nothing to compare with {choice}."
    if best["flagged"] or not best["rrmse"] <= USEFUL_RRMSE:
        return f"On {result.name}, nothing tried is reliable. The least bad is {choice}."
    return f"On {result.name}, use {choice}."


def _nothing_works(best: pd.Series) -> str:
    return (
        f"Nothing can be recommended: even the first in the ranking, {best['estimator']}, gave no "
        f"estimate in more than {MOST_FAILED:.0%} of the surveys of every species."
    )


def _error(best: pd.Series, rows: pd.DataFrame) -> str:
    if pd.isna(best["rrmse"]):
        return "It has no typical error, as it failed for at least half of the species."
    error = f"Expect an error (rrmse) of about {_share(best['rrmse'])} of the true density"
    bias = f"a bias of {best['rbias']:+z,.1%}"
    if len(rows) == 1:
        return f"{error}, with {bias}."
    worst = rows.loc[rows["rrmse"].idxmax()]
    poor = (rows["rrmse"] > USEFUL_RRMSE).sum()
    tail = f", and is above {USEFUL_RRMSE:.0%} for {poor} species" if poor else ""
    return (
        f"{error} for the median species, with {bias}. The error runs from "
        f"{_share(rows['rrmse'].min())} to {_share(worst['rrmse'])} (for {worst['species']}){tail}."
    )


def _floor(ranks: pd.DataFrame) -> str:
    best = ranks.iloc[0]
    floor = rows_of(ranks[ranks["floor"]], best, DESIGN).dropna(subset="rrmse")
    if best["floor"] or floor.empty:
        return ""
    return (
        f"Counting every tree in a circle at each point ({FLOOR}) gives "
        f"{_share(floor['rrmse'].iloc[0])} on that design: the floor, which distance methods seldom beat."
    )


def _in_sectors(result: Result, ranks: pd.DataFrame) -> str:
    """Most crews know the quarter method, so its best is named if another protocol wins."""
    sectors = ranks[[_protocol(result, name) == "sectors" for name in ranks["estimator"]]]
    if sectors.empty or sectors.index[0] == 0 or pd.isna((best := sectors.iloc[0])["rrmse"]):
        return ""
    return (
        f"If the crew measures in sectors, as in the quarter method, the best is "
        f"{best['estimator']} with {design_words(best)}, at {_share(best['rrmse'])}."
    )


def _dearer(result: Result, best: pd.Series) -> str:
    protocol = PROTOCOLS.get(_protocol(result, best["estimator"]) or "")
    if protocol is None or result.run["settings"].get("equal_effort"):
        return ""
    if protocol.legs == protocol.stops == 1:
        return ""
    return (
        f"{best['estimator']} measures from trees as well as from points, so it takes longer than "
        "most of its rivals. Evaluate with --equal-effort to give them all the same time."
    )


def _cheaper(ranks: pd.DataFrame) -> str:
    """A lighter design that does about as well, or else what the lightest one would give."""
    contenders = ranks[~ranks["floor"]].dropna(subset="rrmse")
    if 0 not in contenders.index:
        return ""
    effort = contenders["design_points"] * contenders["sectors"] * contenders["order"]
    lighter = effort[effort < effort[0]]
    if lighter.empty:
        return ""
    as_good = lighter[contenders["rrmse"] <= _ABOUT_AS_GOOD * contenders["rrmse"][0]]
    row = contenders.loc[(lighter if as_good.empty else as_good).idxmin()]
    lead = "Less work costs accuracy" if as_good.empty else "A lighter design does about as well"
    return (
        f"{lead}: {row['estimator']} with {design_words(row)} gives {_share(row['rrmse'])}, and "
        f"asks for {effort[row.name] / effort[0]:.0%} as many trees."
    )


def _hopeless(accuracy: pd.DataFrame) -> str:
    if (accuracy["estimator"] == FLOOR).all():
        return ""
    names, species = hopeless_species(accuracy), accuracy["species"].nunique()
    if species == 1:
        return ""
    if not names:
        return f"Every species has a distance method with an error below {USEFUL_RRMSE:.0%}."
    return (
        f"No distance method works for {len(names)} of {species} species (error above "
        f"{USEFUL_RRMSE:.0%}, or too many surveys with no estimate): {listing(names, 8)}."
    )


def _failures(best: pd.Series, rows: pd.DataFrame) -> str:
    if not best["failed"] > 0:
        return ""
    share = f"{best['failed']:.1%}" if best["failed"] >= 0.001 else "under 0.1%"
    sentence = f"{best['estimator']} gave no estimate in {share} of the surveys"
    if best["failed_species"]:
        sentence += f", and in more than {MOST_FAILED:.0%} for {best['failed_species']} species"
    reasons = rows.loc[rows["failed"] > 0, "note"].replace("", None).mode()
    reason = f", mostly because {reasons.iloc[0]}" if len(reasons) else ""
    return f"{sentence}{reason}. Its errors leave those surveys out."


def _coverage(best: pd.Series) -> str:
    if pd.isna(best["coverage"]):
        return f"{best['estimator']} gave no confidence intervals."
    if best["coverage"] >= _LOW_COVERAGE:
        return ""
    return (
        f"Do not trust the intervals of {best['estimator']}: they held the true density in only "
        f"{best['coverage']:.0%} of the surveys."
    )


def _rivals(ranks: pd.DataFrame) -> str:
    best = ranks.iloc[0]
    if best["species"] == 1:
        return "With one species the ranking cannot be tested: a small lead may be chance."
    rivals = ranks.loc[ranks["close_to_best"], "estimator"].drop_duplicates().iloc[1:]
    if rivals.empty:
        return ""
    return f"Over these {best['species']} species the ranks cannot tell the leader from {listing(rivals, 5)}."


def _luck(ranks: pd.DataFrame, replicates: int | None) -> str:
    contenders = int((~ranks["floor"]).sum())
    parts = []
    if contenders > 1:
        parts.append(
            f"The leader is the best of {contenders} candidates on the very surveys that measure "
            "its error, so that error is somewhat optimistic, and another forest may rank them "
            "differently."
        )
    if replicates:
        # The standard error of a root mean square of normal errors.
        parts.append(
            f"With {counted(replicates, 'replicate')}, a species' rrmse is itself uncertain by "
            f"about {1 / np.sqrt(2 * replicates):.0%} of its value, and by far more where a few "
            "wild estimates drive it."
        )
    return " ".join(parts)
