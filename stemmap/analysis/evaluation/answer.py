"""An evaluation's answer in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stemmap.analysis.evaluation.cautions import (
    WHY_UNTRUSTED,
    cautions_across_plots,
    cautions_for_plot,
)
from stemmap.analysis.evaluation.ranking import (
    MOST_FAILED,
    best_by_species,
    judged,
    ranking,
    rows_of,
    usable_error,
)
from stemmap.analysis.evaluation.result import DESIGN, Result
from stemmap.analysis.evaluation.wording import design_words, measures, protocol_of
from stemmap.analysis.phrases import share
from stemmap.base.errors import listing
from stemmap.estimators.catalogue import FLOOR

# Beyond this rrmse, a survey is often out by half: it gives the order of magnitude and no more.
USEFUL_RRMSE = 0.5
_ABOUT_AS_GOOD = 1.1
_NO_MEDIAN = "It has no typical error, as it failed for at least half of the species."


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
    best = ranks.iloc[0]
    rows = rows_of(result.accuracy, best)
    if np.isinf(usable_error(rows)).all():
        return Answer(_nothing_works(best), [*filter(None, [_floor(ranks)])], [])
    winners = best_by_species(result, ranks)
    findings = [
        _error(best, rows),
        _floor(ranks),
        _in_sectors(result, ranks),
        _lighter([result], ranks),
        "" if best["floor"] else _hopeless(winners),
        _passed_over(winners),
    ]
    cautions = cautions_for_plot(result, ranks)
    return Answer(_advice(result, ranks), [*filter(None, findings)], cautions)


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
    error = f"Its error (rrmse) for the median species is {share(best['rrmse'])}."
    findings = [
        _NO_MEDIAN if pd.isna(best["rrmse"]) else error,
        _floor(ranks),
        _lighter(results, ranks),
    ]
    return Answer(advice, [*filter(None, findings)], cautions_across_plots(results, ranks))


def hopeless_species(winners: pd.DataFrame) -> list[str]:
    """The species of `best_by_species` for which no distance method has a useful error."""
    tried = winners["leader"] != FLOOR
    return list(winners.index[tried & ~(winners["rrmse"] <= USEFUL_RRMSE)])


def _advice(result: Result, ranks: pd.DataFrame) -> str:
    best = ranks.iloc[0]
    choice = f"{best['estimator']} with {design_words(best)}"
    if words := measures(result, best):
        choice += f" (measure: {words})"
    if best["floor"] or (~ranks["floor"]).sum() == 1:
        return f"On {result.name}, there is no choice to make: only {choice} was tried."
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
        return _NO_MEDIAN
    error = f"Expect an error (rrmse) of {share(best['rrmse'])} of the true density"
    bias = ("-" if round(best["rbias"], 3) < 0 else "+") + share(abs(best["rbias"]))
    if len(rows) == 1:
        return f"{error}. The bias is {bias}."
    worst = rows.loc[rows["rrmse"].idxmax()]
    poor = (rows["rrmse"] > USEFUL_RRMSE).sum()
    tail = f", and is above {USEFUL_RRMSE:.0%} for {poor} species" if poor else ""
    return (
        f"{error} for the median species. It runs from {share(rows['rrmse'].min())} to "
        f"{share(worst['rrmse'])} (for {worst['species']}){tail}. The median bias is {bias}."
    )


def _floor(ranks: pd.DataFrame) -> str:
    best = ranks.iloc[0]
    floor = rows_of(ranks[ranks["floor"]], best, DESIGN).dropna(subset="rrmse")
    if best["floor"] or floor.empty:
        return ""
    return (
        f"Counting every tree in a circle at each point ({FLOOR}, the floor) gives "
        f"{share(floor['rrmse'].iloc[0])} on that design."
    )


def _in_sectors(result: Result, ranks: pd.DataFrame) -> str:
    """Most crews know the quarter method, so its best is named if another protocol wins."""
    sectors = ranks[[protocol_of(result, name) == "sectors" for name in ranks["estimator"]]]
    if sectors.empty or sectors.index[0] == 0 or pd.isna((best := sectors.iloc[0])["rrmse"]):
        return ""
    return (
        f"If the crew measures in sectors, as in the quarter method, the best is "
        f"{best['estimator']} with {design_words(best)}, at {_median([result], best)}."
    )


def _lighter(results: Sequence[Result], ranks: pd.DataFrame) -> str:
    """A lighter design that does about as well, or else what the lightest one would give."""
    # Work can be compared by counting trees only within one protocol.
    protocols = ranks["estimator"].map(lambda name: protocol_of(results[0], name))
    contenders = ranks[~ranks["floor"] & (protocols == protocols[0])].dropna(subset="rrmse")
    if 0 not in contenders.index:
        return ""
    effort = contenders["design_points"] * contenders["sectors"] * contenders["order"]
    # Only the first of each design, or one of its many estimators would look good by chance.
    leaders = contenders.drop_duplicates(DESIGN)
    leaders = leaders[effort[leaders.index] < effort[0]]
    if leaders.empty:
        return ""
    as_good = leaders[leaders["rrmse"] <= _ABOUT_AS_GOOD * contenders["rrmse"][0]]
    row = leaders.loc[effort[(leaders if as_good.empty else as_good).index].idxmin()]
    lead = "Less work costs accuracy" if as_good.empty else "A lighter design does about as well"
    return (
        f"{lead}: {row['estimator']} with {design_words(row)} gives {_median(results, row)}, "
        f"and asks for {effort[row.name] / effort[0]:.0%} as many trees."
    )


def _median(results: Sequence[Result], row: pd.Series) -> str:
    untrusted = sum(rows_of(judged(result), row)["untrusted"].sum() for result in results)
    return share(row["rrmse"]) + (f" (untrusted for {untrusted} species)" if untrusted else "")


def _hopeless(winners: pd.DataFrame) -> str:
    names, species = hopeless_species(winners), len(winners)
    if species == 1:
        return ""
    if not names:
        return f"Every species has a distance method with an error below {USEFUL_RRMSE:.0%}."
    return (
        f"No distance method tried works for {len(names)} of {species} species (error above "
        f"{USEFUL_RRMSE:.0%}, too many surveys with no estimate, or untrusted): "
        f"{listing(names, 8)}."
    )


def _passed_over(winners: pd.DataFrame) -> str:
    passed = winners["passed_over"].dropna()
    if passed.empty:
        return ""
    names = listing((f"{species} ({estimator})" for species, estimator in passed.items()), 5)
    return (
        f"For {len(passed)} species the lowest error is untrusted, and does not count as the "
        f"best: {names}. {WHY_UNTRUSTED}"
    )
