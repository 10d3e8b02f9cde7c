"""What to bear in mind about the first in a ranking. A caution that does not apply is empty."""

import math
from collections.abc import Sequence

import pandas as pd

from stemmap.analysis.evaluation.ranking import MOST_FAILED, rows_of
from stemmap.analysis.evaluation.result import Result
from stemmap.analysis.evaluation.wording import protocol_of
from stemmap.analysis.phrases import counted, share
from stemmap.base.errors import listing
from stemmap.survey.protocols import PROTOCOLS

_LOW_COVERAGE = 0.9


def cautions_for_plot(result: Result, ranks: pd.DataFrame) -> list[str]:
    best = ranks.iloc[0]
    cautions = [
        _failures(best, rows_of(result.accuracy, best)),
        _coverage(best),
        _dearer(result, best),
        _copies(result, best),
        _rivals(ranks),
        _luck(ranks),
        _noise(result.run["settings"]["replicates"]),
    ]
    return [*filter(None, cautions)]


def cautions_across_plots(results: Sequence[Result], ranks: pd.DataFrame) -> list[str]:
    differing = [
        name.replace("_", " ")
        for name in ("replicates", "min_trees", "placement", "buffer", "equal_effort", "pool")
        if len({result.run["settings"].get(name) for result in results}) > 1
    ]
    cautions = [
        "Every species counts once on each plot, so the richest plot has the most say. Only "
        "estimators and designs that ran on all plots are ranked.",
        f"The runs differ in {listing(differing)}." if differing else "",
        _coverage(ranks.iloc[0]),
        _dearer(results[0], ranks.iloc[0]),
        _rivals(ranks),
        _luck(ranks),
    ]
    return [*filter(None, cautions)]


def _failures(best: pd.Series, rows: pd.DataFrame) -> str:
    if not best["failed"] > 0:
        return ""
    failed = share(best["failed"]) if best["failed"] >= 0.001 else "under 0.1%"
    sentence = f"{best['estimator']} gave no estimate in {failed} of the surveys"
    if best["failed_species"]:
        sentence += f", and in more than {MOST_FAILED:.0%} for {best['failed_species']} species"
    reasons = rows.loc[(rows["failed"] > 0) & (rows["note"] != ""), "note"].mode()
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


def _dearer(result: Result, best: pd.Series) -> str:
    protocol = PROTOCOLS.get(protocol_of(result, best["estimator"]))
    if protocol is None or protocol.legs == protocol.stops == 1:
        return ""
    if result.run["settings"].get("equal_effort"):
        return ""
    return (
        f"{best['estimator']} measures from trees as well as from points, so it takes longer than "
        "most of its rivals. Evaluate with --equal-effort to give them all the same time."
    )


def _copies(result: Result, best: pd.Series) -> str:
    wraps = pd.isna(best["radius"]) and result.run["settings"].get("buffer") is None
    needed = int(best["sectors"] * best["order"])
    rare = (result.species["trees"] < needed).sum()
    if not wraps or not rare:
        return ""
    return (
        f"The design asks for {needed} trees at each point, more than the plot holds for {rare} "
        "species. Their searches went on over copies of the map, so their errors are not those "
        "of a real survey. Evaluate rare species with a --radius."
    )


def _rivals(ranks: pd.DataFrame) -> str:
    species = ranks["species"].iloc[0]
    rivals = ranks.loc[ranks["close_to_best"], "estimator"].drop_duplicates().iloc[1:]
    if rivals.empty:
        return ""
    if species == 1:
        return "With one species the ranking cannot be tested: a small lead may be chance."
    return f"Over {species} species, the leader is not clearly ahead of {listing(rivals, 5)}."


def _luck(ranks: pd.DataFrame) -> str:
    contenders = (~ranks["floor"]).sum()
    if contenders < 2:
        return ""
    return (
        f"The leader is the best of {contenders} candidates on the very surveys that measure its "
        "error, so that error is somewhat optimistic, and another forest may rank them differently."
    )


def _noise(replicates: int) -> str:
    # The relative standard error of a root mean square of unbiased, normal errors.
    uncertainty = 1 / math.sqrt(2 * replicates)
    return (
        f"With {counted(replicates, 'replicate')}, a species' rrmse is itself uncertain by about "
        f"{uncertainty:.0%} of its value, and by far more where a few wild estimates drive it."
    )
