"""What to bear in mind about the first in a ranking. A caution that does not apply is empty."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stemmap.analysis.evaluation.ranking import (
    is_citable,
    passed_over_for_cancelling,
    rows_of,
    shared_accuracy,
)
from stemmap.analysis.evaluation.result import Result
from stemmap.base.errors import listing
from stemmap.base.phrases import counted, share
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.survey.ground import AlignedWindow, can_wrap
from stemmap.wording.designs import trained_here
from stemmap.wording.names import WHY_ERRORS_CANCEL, estimator_named, estimators_listed, plot_title
from stemmap.wording.readable import estimator_title

_NOTABLE_EDGE = 0.1
_FEW_REPLICATES = 100


def cautions_for_plot(result: Result, ranks: pd.DataFrame) -> list[str]:
    cautions = [
        _cancelling_caution(result.accuracy, ranks),
        *_cautions_about_map(result, ranks),
        *_cautions_about_leader(ranks),
        few_replicates(result.run["settings"]["replicates"]),
    ]
    return [*filter(None, cautions)]


def few_replicates(replicates: int) -> str:
    if replicates >= _FEW_REPLICATES:
        return ""
    return f"With {counted(replicates, 'replicate')}, chance decides much of what is trusted."


def cautions_across_plots(results: Sequence[Result], ranks: pd.DataFrame) -> list[str]:
    compared = ("replicates", "min_trees", "placement", "buffer", "wrap", "equal_effort", "pool")
    differing = [
        name.replace("_", " ")
        for name in (*compared, "transects", "point_time", "distance_time", "search_time")
        if len({result.run["settings"].get(name) or None for result in results}) > 1
    ]
    cautions = [
        _cancelling_caution(shared_accuracy(results), ranks),
        f"The runs differ in {listing(differing)}." if differing else "",
        diameter_limits(results),
        *(
            f"{plot_title(r.run)}: {caution}"
            for r in results
            for caution in _cautions_about_map(r, ranks)
            if caution
        ),
        *_cautions_about_leader(ranks),
    ]
    return [*filter(None, cautions)]


def _cautions_about_map(result: Result, ranks: pd.DataFrame) -> list[str]:
    unrecorded = "This result has no record of its searches, so their time and reach are left out."
    return [
        *trained_here(result.run),
        "" if "search_time" in result.run["settings"] else unrecorded,
        _edge_bias_caution(result, ranks.iloc[0]),
        _different_regions_caution(result),
        _wrapped_search_caution(result, ranks),
    ]


def _cautions_about_leader(ranks: pd.DataFrame) -> list[str]:
    best = ranks.iloc[0]
    if best["is_reference"] or not best["served_species"]:
        return []
    no_interval = f"{estimator_title(best['estimator'])} gave no confidence intervals."
    return [
        no_interval if pd.isna(best["coverage"]) else "",
        _unpublished_caution(ranks),
        _close_rivals_caution(ranks),
    ]


def _cancelling_caution(accuracy: pd.DataFrame, ranks: pd.DataFrame) -> str:
    best = ranks.iloc[0]
    if best["may_cancel"]:
        return (
            f"The leading estimator {WHY_ERRORS_CANCEL}. It is named because no sound method that "
            "was tried did about as well."
        )
    lucky = passed_over_for_cancelling(accuracy, ranks)
    if lucky is None:
        return ""
    return (
        f"{estimator_named(lucky['estimator'])} did better at order {lucky['order']} within "
        f"{lucky['radius']:g} m, with an error of {share(lucky['served_rrmse'])}, but was passed "
        f"over. It {WHY_ERRORS_CANCEL}."
    )


def diameter_limits(results: Sequence[Result]) -> str:
    limits = [(result.run.get("account") or {}).get("min_dbh") or None for result in results]
    if len(set(limits)) == 1:
        return ""
    texts = ["none recorded" if limit is None else f"{limit:g} cm" for limit in limits]
    each = (f"{text} on {result.name}" for result, text in zip(results, texts, strict=True))
    return (
        f"The plots differ in their diameter limit ({listing(each, 5)}). It changes both "
        "density and pattern, so their errors are not like for like."
    )


def _edge_bias_caution(result: Result, best: pd.Series) -> str:
    biases = rows_of(result.accuracy, best).set_index("species")["edge_bias"]
    biases = biases[biases.abs() >= _NOTABLE_EDGE].sort_values(key=abs, ascending=False)
    if biases.empty:
        return ""
    names = listing((f"{species} {bias:+.0%}" for species, bias in biases.items()), 5)
    remedy = " Wrapping the map removes that." if can_wrap(result.window) else ""
    return (
        f"Points keep away from the boundary, which biases even a perfect count of {len(biases)} "
        f"species ({names}).{remedy}"
    )


def _different_regions_caution(result: Result) -> str:
    radii, settings = result.accuracy["radius"], result.run["settings"]
    if (
        radii.nunique(dropna=False) < 2
        or settings.get("buffer") is not None
        or settings.get("wrap")
        or settings.get("try_radius")
    ):
        return ""
    return (
        "Each radius keeps its own distance from the boundary, so each samples another region of "
        f"the plot. To compare radii on the same ground, give all a buffer of {radii.max():g} m."
    )


def _unpublished_caution(ranks: pd.DataFrame) -> str:
    name = ranks["estimator"].iloc[0]
    if name not in CATALOGUE or is_citable(name):
        return ""
    status = "is unpublished"
    if CATALOGUE[name].published:
        status = "is reconstructed from its paper"
    cited = ranks[
        ranks["estimator"].map(is_citable) & ~ranks["is_reference"] & (ranks["served_species"] > 0)
    ]
    if cited.empty:
        return (
            f"The leading estimator {status}, and no published estimator tried can be trusted here."
        )
    best = cited.iloc[0]
    within = "" if pd.isna(best["radius"]) else f" within {best['radius']:g} m"
    title = estimator_named(best["estimator"])
    whom = f" for {best['served_species']} species" if best["species"] > 1 else ""
    return (
        f"The leading estimator {status}. The best published one is {title}, "
        f"at order {best['order']}{within}. It is reliable{whom}, with an error of "
        f"{share(best['served_rrmse'])}{by_luck(best)}."
    )


def by_luck(ranked: pd.Series) -> str:
    """A clause for the end of a sentence on the error of a row of the ranking."""
    return ", but only as two errors cancel at that radius" if ranked["may_cancel"] else ""


def _wrapped_search_caution(result: Result, ranks: pd.DataFrame) -> str:
    rows = rows_of(result.accuracy, ranks.iloc[0])
    if pd.notna(ranks["radius"][0]) or result.run["settings"].get("buffer") is not None:
        return ""
    side = np.ptp(np.reshape(AlignedWindow.of(result.window).window.bounds, (2, 2)), axis=0).min()
    names = rows.loc[rows["trusted"] & (rows["reach"] > side / 2), "species"]
    if names.empty:
        return ""
    return (
        f"For {len(names)} species ({listing(names, 5)}), searches pass half the window's short "
        f"side of {side:,.4g} m and meet the same trees again on copies of the map. Evaluate them "
        f"with a radius, or on a wider window."
    )


def _close_rivals_caution(ranks: pd.DataFrame) -> str:
    close = ranks["close_to_best"] & (ranks["served_species"] > 0)
    rivals, species = ranks.loc[close, "estimator"].drop_duplicates().iloc[1:], ranks["species"][0]
    if rivals.empty or species == 1:
        return ""
    return (
        f"Over {species} species, the leader is not clearly ahead of {estimators_listed(rivals)}."
    )
