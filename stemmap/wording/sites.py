"""The answer across many sites, in plain words."""

import pandas as pd

from stemmap.analysis.evaluation.ranking import rows_of
from stemmap.analysis.evaluation.sites import METHOD, PlotsResult, notable_methods
from stemmap.base.errors import listing
from stemmap.base.phrases import counted, share
from stemmap.estimators.catalogue import REFERENCE
from stemmap.wording.answer import Answer, circles, design_words
from stemmap.wording.cautions import diameter_limits, few_replicates
from stemmap.wording.names import WHY_ERRORS_CANCEL, estimator_named, estimators_listed
from stemmap.wording.readable import estimator_title
from stemmap.wording.tables import TitledTable

_ROWS_SHOWN = 8
# With fewer sites, resampling them understates the doubt.
_FEW_SITES = 8


def answer_across_sites(result: PlotsResult) -> Answer:
    parts, sites = notable_methods(result), result.sites["site"].nunique()
    cautions = [*filter(None, _cautions(result, parts))]
    where = f"Across {counted(sites, 'site')}, for {_stands_or_species(result)}"
    if "leader" not in parts:
        return Answer(f"{where}, no distance method tried can be trusted.", [], cautions)
    leader, counts = parts["leader"], parts.get("counts")
    method = f"{estimator_named(leader['estimator'])}: {_fieldwork_text(result, leader)}"
    advice = f"{where}, the best distance method is {method}."
    if counts is not None and counts["rank"] < leader["rank"]:
        advice = (
            f"{where}, counting the trees in {_circles_text(result, counts)} beats every distance "
            f"method. If you measure distances, the best is {method}."
        )
    lines = [
        _expected_error_sentence(result, leader, "That method"),
        _lead_sentence(result, leader),
    ]
    lines.append(_most_wins(result, leader))
    if counts is not None:
        of_counts, theirs = (rows_of(result.sites, row, METHOD) for row in (counts, leader))
        ahead = (of_counts["rank"].to_numpy() < theirs["rank"].to_numpy()).sum()
        lines.append(
            f"{_expected_error_sentence(result, counts, 'Counting in circles')} "
            f"It ranks above the best distance method at {ahead} of {counted(sites, 'site')}."
        )
    told = {leader.name}
    for part, lead in (
        ("quarters", "For a plain quarter survey, the best is"),
        ("published", "The best published estimator is"),
        ("published quarters", "The best published one for plain quarters is"),
    ):
        if part in parts and parts[part].name not in told:
            row = parts[part]
            told.add(row.name)
            lines.append(
                f"{lead} {estimator_named(row['estimator'])}, at {design_name(row)}. "
                + _expected_error_sentence(result, row, "It")
            )
    return Answer(advice, [*filter(None, lines)], cautions)


def leading_methods(result: PlotsResult) -> TitledTable:
    ranking = result.ranking
    rows = ranking[(ranking.index < _ROWS_SHOWN) | (ranking["estimator"] == REFERENCE)]
    table = {
        "Estimator": rows["estimator"].map(estimator_title),
        "Name": rows["estimator"],
        "Design": [design_name(row, ranking) for _, row in rows.iterrows()],
        "Rank": rows["rank"],
        "Error": rows["rrmse"],
        "Bias": rows["rbias"],
        "Coverage": rows["coverage"],
    }
    formats = {"Rank": ".1f", "Error": ".1%", "Bias": "+z.1%", "Coverage": ".0%"}
    title = "By error in equal field time. Error and bias are those of the median site"
    return TitledTable(title, pd.DataFrame(table), formats)


def design_name(row: pd.Series, among: pd.DataFrame | None = None) -> str:
    """Points and sectors are named only if they differ `among` the methods."""
    parts = [
        counted(row[column], noun)
        for column, noun in (("design_points", "point"), ("sectors", "sector"))
        if among is not None and among[column].nunique() > 1
    ]
    has_radius = row["own_radius"] or pd.notna(row["radius"])
    if row["estimator"] != REFERENCE or not has_radius:
        parts.append(f"order {row['order']}")
    if row["own_radius"]:
        return ", ".join([*parts, "with a radius"])
    return ", ".join([*parts, f"within {row['radius']:g} m" if has_radius else "no radius"])


def _stands_or_species(result: PlotsResult) -> str:
    return "whole stands" if result.run["settings"]["pool"] else "single species"


def _own_radii(result: PlotsResult) -> str:
    least, most = result.plots["radius"].min(), result.plots["radius"].max()
    if least == most:
        return f"{most:g} m"
    return f"{least:g} to {most:g} m, to suit the plot"


def _circles_text(result: PlotsResult, row: pd.Series) -> str:
    if row["own_radius"]:
        return f"circles (radius {_own_radii(result)})"
    return circles(row)


def _fieldwork_text(result: PlotsResult, row: pd.Series) -> str:
    first = next(iter(result.results.values()))
    like = pd.Series({**row, "most_points": row["design_points"]})
    if not row["own_radius"]:
        return design_words(first, like)
    like["radius"] = radius = result.plots["radius"].max()
    return design_words(first, like).replace(f"as {radius:g} m", f"as {_own_radii(result)}")


def _expected_error_sentence(result: PlotsResult, row: pd.Series, subject: str) -> str:
    whom = "stands" if result.run["settings"]["pool"] else "a site's species"
    worst = "fails" if row["worst_rrmse"] == float("inf") else share(row["worst_rrmse"])
    if row["rrmse"] == float("inf"):
        return f"{subject} gives no estimate for most {whom}."
    return (
        f"{subject} is reliable for {row['reliable']:.0%} of {whom}. Its error is "
        f"{share(row['rrmse'])} at the median site and {worst} at the worst, and its intervals "
        f"hold in {row['coverage']:.0%} of surveys."
    )


def _lead_sentence(result: PlotsResult, leader: pd.Series) -> str:
    if pd.isna(leader["first"]):
        return ""
    ranking = result.ranking
    close = ranking.loc[ranking["close_to_best"] & (ranking["reliable"] > 0), "estimator"]
    rivals = close[close != leader["estimator"]].drop_duplicates()
    lead = f"When the sites are resampled, it comes first {leader['first']:.0%} of the time."
    if rivals.empty:
        return f"{lead} It is clearly ahead of every other estimator."
    return f"{lead} It is not clearly ahead of {estimators_listed(rivals)}."


def _most_wins(result: PlotsResult, leader: pd.Series) -> str:
    """A sentence on a method that wins more sites than the leader, but fails at others."""
    row = result.ranking.loc[result.ranking["sites_won"].idxmax()]
    if row["sites_won"] <= leader["sites_won"]:
        return ""
    return _expected_error_sentence(
        result,
        row,
        f"More sites ({row['sites_won']} against {leader['sites_won']}) are won by "
        f"{estimator_named(row['estimator'])}, at {design_name(row)}, which is less steady. It",
    )


def _cautions(result: PlotsResult, parts: dict[str, pd.Series]) -> list[str]:
    sites, replicates = result.sites["site"].nunique(), result.run["settings"]["replicates"]
    cautions = [*_trained_here(result, parts), diameter_limits(list(result.results.values()))]
    if "leader" in parts and parts["leader"]["may_cancel"] >= 0.5:
        cautions.append(f"The leading estimator {WHY_ERRORS_CANCEL}.")
    left_out = result.plots.loc[result.plots["problem"] != "", "name"]
    if len(left_out):
        cautions.insert(0, f"Left out, of {len(result.plots)} plots: {listing(left_out, 5)}.")
    unwrapped = [
        name for name, of_plot in result.results.items() if not of_plot.run["settings"]["wrap"]
    ]
    if result.run["settings"]["wrap"] and unwrapped:
        cautions.append(
            f"Points keep away from the boundary on {listing(unwrapped, 5)}, which cannot be "
            "wrapped. That adds to the error of species that live near it."
        )
    narrow = [name for name, of_plot in result.results.items() if of_plot.with_radius is None]
    if 0 < len(narrow) < len(result.results):
        cautions.append(f"No radius fits {listing(narrow, 5)}, so no search with one is compared.")
    if sites < _FEW_SITES:
        cautions.append(f"With {counted(sites, 'site')}, another forest may well rank otherwise.")
    return [*cautions, few_replicates(replicates)]


def _trained_here(result: PlotsResult, parts: dict[str, pd.Series]) -> list[str]:
    seen, sites = result.sites[result.sites["seen"]], result.sites["site"].nunique()
    cautions = [
        f"The weights of {estimator_named(name)} have seen {len(seen_sites)} of "
        f"{counted(sites, 'site')} ({listing(seen_sites, 5)}), so its figures flatter it."
        for name, seen_sites in seen.groupby("estimator")["site"].unique().items()
    ]
    if "unseen" in parts and parts["leader"]["sites_seen"]:
        row = parts["unseen"]
        cautions.append(
            f"The best method that has seen none is {estimator_named(row['estimator'])}, at "
            f"{design_name(row)}."
        )
    return cautions
