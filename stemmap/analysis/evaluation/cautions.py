"""What to bear in mind about the first in a ranking. A caution that does not apply is empty."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from stemmap.analysis.evaluation.ranking import MANY_CENSORED, MOST_FAILED, judged, rows_of
from stemmap.analysis.evaluation.result import DESIGN, Result
from stemmap.analysis.evaluation.wording import protocol_of
from stemmap.analysis.phrases import counted, share
from stemmap.base.errors import listing
from stemmap.estimators.catalogue import CATALOGUE, FLOOR
from stemmap.survey.design import Design
from stemmap.survey.ground import inner_region
from stemmap.survey.protocols import PROTOCOLS

WHY_UNTRUSTED = (
    f"Where a species is clumped and over {MANY_CENSORED:.0%} of the sectors are censored, a form "
    "that takes the unseen trees to stand at random is right only by accident: its bias changes "
    "with the radius and the density."
)
_LOW_COVERAGE = 0.9
# The edge is spoken of if this share of the window is closed to points, or the floor this biased.
_MUCH_CLOSED = 0.25
_GROSS_BIAS = 0.2
_SLIGHT_BIAS = 0.05


def cautions_for_plot(result: Result, ranks: pd.DataFrame) -> list[str]:
    best = ranks.iloc[0]
    cautions = [
        _untrusted([result], best),
        _edge(result, best),
        _regions(result),
        _copies(result, ranks),
        _failures(best, rows_of(result.accuracy, best)),
        _coverage(best),
        _dearer(result, best),
        _unpublished(result, best),
        _rivals(ranks),
        _luck(ranks),
        _noise(result.run["settings"]["replicates"]),
    ]
    return [*filter(None, cautions)]


def cautions_across_plots(results: Sequence[Result], ranks: pd.DataFrame) -> list[str]:
    best = ranks.iloc[0]
    differing = [
        name.replace("_", " ")
        for name in ("replicates", "min_trees", "placement", "buffer", "equal_effort", "pool")
        if len({result.run["settings"].get(name) for result in results}) > 1
    ]
    cautions = [
        "Every species counts once on each plot, so the richest plot has the most say. Only "
        "estimators and designs that ran on all plots are ranked.",
        f"The runs differ in {listing(differing)}." if differing else "",
        _diameters(results),
        _untrusted(results, best),
        *(
            f"{result.name}: {caution}"
            for result in results
            for caution in (_edge(result, best), _regions(result), _copies(result, ranks))
            if caution
        ),
        _coverage(best),
        _dearer(results[0], best),
        _unpublished(results[0], best),
        _rivals(ranks),
        _luck(ranks),
    ]
    return [*filter(None, cautions)]


def _diameters(results: Sequence[Result]) -> str:
    limits = [(result.run.get("account") or {}).get("min_dbh") or None for result in results]
    if len(set(limits)) == 1:
        return ""
    each = (
        f"{'none recorded' if limit is None else f'{limit:g} cm'} on {result.name}"
        for result, limit in zip(results, limits, strict=True)
    )
    return (
        f"The plots differ in their diameter limit ({listing(each)}). It changes both density and "
        "pattern, so their errors are not like for like."
    )


def _untrusted(results: Sequence[Result], best: pd.Series) -> str:
    rows = pd.concat([rows_of(judged(result), best) for result in results])
    names = rows.loc[rows["untrusted"], "species"]
    if names.empty:
        return ""
    return (
        f"The error of {best['estimator']} is untrusted for {len(names)} of {len(rows)} species "
        f"({listing(names.unique(), 5)}), though it counts in the ranking. {WHY_UNTRUSTED}"
    )


def _edge(result: Result, best: pd.Series) -> str:
    # Not `result.buffered_window`, which is that of the first design and may not be the leader's.
    radius = None if pd.isna(best["radius"]) else float(best["radius"])
    margin = Design(radius=radius, buffer=result.run["settings"].get("buffer")).margin
    if margin == 0:
        return ""
    closed = 1 - inner_region(result.window, margin).area / result.window.area
    biases = _floor_biases(result, best)
    if closed < _MUCH_CLOSED and not (biases.abs() >= _GROSS_BIAS).any():
        return ""
    sentence = (
        f"Points keep {margin:g} m from the boundary, which closes {share(closed)} of the window "
        "to them, while the true density is that of the whole window."
    )
    if biases.empty:
        return f"{sentence} A species that favours or avoids the edge will seem biased."
    names = listing((f"{species} {bias:+.0%}" for species, bias in biases.items()), 8)
    return (
        f"{sentence} Even the error of {FLOOR} is mostly bias for {len(biases)} species ({names}). "
        "That bias comes from the edge and enters every estimator's error, so one with the "
        "opposite bias looks better than it is."
    )


def _floor_biases(result: Result, best: pd.Series) -> pd.Series:
    """The floor's bias, largest first, for the species where it outweighs the noise."""
    rows = rows_of(result.accuracy[result.accuracy["estimator"] == FLOOR], best, DESIGN)
    rows = rows.set_index("species")
    # With few replicates it must also be three standard errors from zero.
    noise = rows["rsd"] * max(1, 3 / math.sqrt(result.run["settings"]["replicates"]))
    biases = rows.loc[rows["rbias"].abs() > np.maximum(noise, _SLIGHT_BIAS), "rbias"]
    return biases.sort_values(key=abs, ascending=False)


def _regions(result: Result) -> str:
    radii = result.accuracy["radius"]
    if radii.nunique(dropna=False) < 2 or result.run["settings"].get("buffer") is not None:
        return ""
    return (
        "Each radius keeps its own distance from the boundary, so each samples another region of "
        f"the plot. To compare radii on the same ground, evaluate with --buffer {radii.max():g}."
    )


def _unpublished(result: Result, best: pd.Series) -> str:
    name = best["estimator"]
    if result.run["estimators"].get(name, {}).get("source", "").startswith("stemmap"):
        return (
            f"{name} is stemmap's own, and no paper has tested it in this form. If you publish "
            "with it, say so, and give a published estimator beside it."
        )
    if name in CATALOGUE and CATALOGUE[name].reconstructed:
        return (
            f"{name} is reconstructed from an incomplete description, and may differ from what "
            "its authors ran. If you publish with it, say so."
        )
    return ""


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


def _copies(result: Result, ranks: pd.DataFrame) -> str:
    wrapping = ranks[ranks["radius"].isna()]
    if wrapping.empty or result.run["settings"].get("buffer") is not None:
        return ""
    west, south, east, north = result.window.bounds
    side = min(east - west, north - south)
    k = int((wrapping["sectors"] * wrapping["order"]).max())
    reach = np.sqrt(k * result.window.area / (math.pi * result.species["trees"]))
    names = result.species.loc[reach > side / 2, "species"]
    if names.empty:
        return ""
    return (
        f"For {len(names)} species ({listing(names, 8)}), a search for {counted(k, 'tree')} "
        f"usually goes further than half the window's short side of {side:,g} m. It goes on over "
        "copies of the map and meets the same trees again, which can give a large bias that no "
        "real survey would have. Evaluate such species with a --radius, or on a wider window."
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
