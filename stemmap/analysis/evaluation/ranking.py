"""The judge's verdicts on single species, summed up over a plot."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtr

from stemmap.analysis.aggregation import SIGNIFICANCE
from stemmap.analysis.evaluation.result import COLUMNS, DESIGN, Result
from stemmap.analysis.judge import (
    DECIMALS,
    MOST_FAILED,
    error_in_equal_time,
    error_to_rank,
    is_reliable,
    usable_error,
)
from stemmap.base.multiplicity import holm
from stemmap.estimators.catalogue import CATALOGUE, REFERENCE

CANDIDATE = ["estimator", *DESIGN]
_OF_SERVED = ["rrmse", "rbias", "coverage", "minutes", "reach"]


def ranking(accuracy: pd.DataFrame, *, reference: str | None = REFERENCE) -> pd.DataFrame:
    """One row for each estimator and design, best first. The `reference` is last, with no rank.

    - `time_rank`, `time_rank_se`: each species ranks the candidates by their error in equal field
      time. Those that are not reliable for it share its last place. This orders the rows.
    - `mean_rank`, `rank_se`: by rrmse at the points of each design, whatever they cost and whether
      trusted or not. One that failed in over 10% of its surveys ranks last, and counts as an
      infinite error in the median, so that giving up on hard species never pays.
    - `design_rank`, `design_rank_se`: the same among the estimators of one design.
    - `p_value`: Magnussen's (2008) one-sided t-test of `design_rank`. `p_adjusted` is Holm's, over
      the estimators of the design, and decides `better_than_average`.
    - `close_to_best`: paired t-tests of `time_rank`, by Holm's rule, cannot tell it from the first.
    - Medians: `rrmse`, `rbias`, `minutes`, `reach`.
    - `served_rrmse` and its like: medians over the species for which it is reliable ("served").
    - Means: `coverage`, `censored`, `failed`, `points`.
    - `served_species`, `untrusted_species`, `failed_species`: counts. `flagged`: `failed` > 10%.
    - `may_cancel`: whether that holds for half or more of those species.
    """
    rows = accuracy.assign(
        candidate=accuracy.groupby(CANDIDATE, dropna=False).ngroup(),
        error=usable_error(accuracy),
        reliable=is_reliable(accuracy),
        in_time=error_in_equal_time(accuracy),
    )
    rows["timed"] = rows["in_time"].where(rows["reliable"], np.inf)
    by_species = rows.pivot(index="species", columns="candidate", values=["error", "timed"])
    errors, timed = (by_species[name].fillna(np.inf) for name in ("error", "timed"))
    table = _summarise_over_species(rows, errors)
    table["is_reference"] = table["estimator"] == reference
    contenders = table[~table["is_reference"]]
    ranks, timed = _rank_errors(errors[contenders.index]), timed[contenders.index]
    time_ranks = _rank_errors(timed).mask(np.isinf(timed), len(contenders))
    table["mean_rank"], table["rank_se"] = ranks.mean(), ranks.sem()
    table["time_rank"], table["time_rank_se"] = time_ranks.mean(), time_ranks.sem()
    table = table.join(_within_designs(contenders, errors))
    table["better_than_average"] = table["p_adjusted"] < SIGNIFICANCE
    table["idle"] = table["served_species"] == 0
    table = table.sort_values(
        ["is_reference", "idle", "time_rank", "mean_rank", "rrmse"], kind="stable"
    )
    table["close_to_best"] = table.index.isin(tied_with_best(table.index[0], time_ranks))
    first = ["estimator", "points", "sectors", "order", "radius", "mean_rank", "rank_se"]
    return table[[*first, *table.columns.drop([*first, "idle"])]].reset_index(drop=True)


def plots_beat_all(accuracy: pd.DataFrame) -> pd.Series | None:
    """The count in circles that ranks first when it is ranked with the distance methods, if any.

    A circle with no radius is sized by the true density, which no crew knows. So it is left out
    wherever one with a radius was tried.
    """
    is_count, has_radius = accuracy["estimator"] == REFERENCE, accuracy["radius"].notna()
    if is_count.all():
        return None
    rows = accuracy[~is_count | has_radius] if has_radius.any() else accuracy
    first = ranking(rows, reference=None).iloc[0]
    return first if first["estimator"] == REFERENCE and first["served_species"] else None


def passed_over_for_cancelling(accuracy: pd.DataFrame, ranks: pd.DataFrame) -> pd.Series | None:
    """The method that would lead if errors that may cancel were taken at face value, if another."""
    if ranks["may_cancel"].iloc[0] or not ranks["may_cancel"].any():
        return None
    first = rows_of(ranks, ranking(accuracy.assign(may_cancel=False)).iloc[0]).iloc[0]
    return first if first["may_cancel"] else None


def best_by_species(result: Result, ranks: pd.DataFrame) -> pd.DataFrame:
    """Each species' best trusted method, with the errors of the leader and of counts in circles.

    The index is the species. `leader_rrmse` and `floor_rrmse` are infinite where they failed.
    `passed_over` names the estimator of an untrusted row that would else have been the best.
    """
    rows, leader = result.accuracy, ranks.iloc[0]
    rows = rows.assign(error=usable_error(rows), reliable=is_reliable(rows))
    rows["in_time"] = error_in_equal_time(rows).round(DECIMALS)
    is_reference = rows["estimator"] == REFERENCE
    usable = rows[~is_reference & np.isfinite(rows["error"])]
    usable = usable.sort_values(["in_time", "trusted"], ascending=[True, False], kind="stable")
    lowest = usable.drop_duplicates("species").set_index("species")
    trusted = usable[usable["trusted"]].sort_values("reliable", ascending=False, kind="stable")
    best = trusted.drop_duplicates("species").set_index("species")
    leading = rows_of(rows, leader).set_index("species")
    measures = ["points", "rrmse", "rbias", "coverage", "censored", "failed", "minutes", "reach"]
    return (
        result.species.set_index("species")
        .join(best[[*CANDIDATE, *measures]])
        .assign(
            served=lambda table: table.index.isin(best.index[best["reliable"]]),
            may_cancel=lambda table: table.index.isin(best.index[best["may_cancel"]]),
            leader=leader["estimator"],
            leader_rrmse=leading["error"],
            leader_untrusted=~leading["trusted"],
            leader_why=leading["why"],
            floor_rrmse=rows_of(rows[is_reference], leader, DESIGN).set_index("species")["error"],
            passed_over=lowest.loc[~lowest["trusted"], "estimator"],
        )
    )


def best_by_group(result: Result) -> pd.DataFrame:
    """The row of groups.csv with the lowest mean rrmse, for each aggregation group and design.

    Only the estimators that failed for the fewest of the group's species are considered, and one
    that is untrusted for most of them is named only if no other is left. Errors that may cancel
    have their handicap.
    """
    rows = result.accuracy.merge(result.species[["species", "group"]], on="species")
    rows["failed_species"] = np.isinf(usable_error(rows))
    rows["handicap"] = (error_to_rank(rows) - rows["rrmse"]).where(rows["may_cancel"], 0)
    keys = ["group", *CANDIDATE]
    failures = rows.groupby(keys, dropna=False, as_index=False).agg(
        failed_species=("failed_species", "sum"),
        trusted=("trusted", "mean"),
        handicap=("handicap", "mean"),
        may_cancel=("may_cancel", "mean"),
    )
    failures["untrusted"] = failures.pop("trusted") < 0.5
    failures["may_cancel"] = failures["may_cancel"] >= 0.5
    groups = result.groups[result.groups["estimator"] != REFERENCE].dropna(subset="rrmse")
    groups = groups[COLUMNS["groups"]].merge(failures, on=keys).round({"rrmse": DECIMALS})
    groups["ranked_by"] = groups["rrmse"] + groups.pop("handicap")
    best = groups.sort_values(["untrusted", "failed_species", "ranked_by"], kind="stable")
    best = best.drop_duplicates(["group", *DESIGN])
    best["place"] = best["group"].map(result.run["groups"].index)
    return (
        best.sort_values([*DESIGN, "place"])
        .drop(columns=["place", "ranked_by"])
        .reset_index(drop=True)
    )


def shared_accuracy(results: Sequence[Result]) -> pd.DataFrame:
    """The accuracy of the candidates that ran on every plot. Each plot's species count apart."""
    tables = [result.accuracy for result in results]
    rows = pd.concat(
        [t.assign(species=f"{i}: " + t["species"], plot=i) for i, t in enumerate(tables)],
        ignore_index=True,
    )
    plots = rows.groupby(CANDIDATE, dropna=False)["plot"].transform("nunique")
    return rows[plots == len(results)]


def is_citable(name: str) -> bool:
    """Whether a paper gives this estimator as it is computed here."""
    return name in CATALOGUE and CATALOGUE[name].published and not CATALOGUE[name].reconstructed


def rows_of(table: pd.DataFrame, like: pd.Series, columns: list[str] = CANDIDATE) -> pd.DataFrame:
    """The rows of a table that agree with `like` in these columns, a missing radius included."""
    same = np.ones(len(table), dtype=bool)
    for column in columns:
        value = like[column]
        same &= (table[column].isna() if pd.isna(value) else table[column] == value).to_numpy()
    return table[same]


def _summarise_over_species(rows: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    grouped = rows.groupby("candidate")
    table = grouped[CANDIDATE].first()
    table["points"] = grouped["points"].mean().round().astype(int)
    table["most_points"] = grouped["points"].max()
    table["species"] = len(errors)
    table["rrmse"] = errors.median().replace(np.inf, np.nan)
    table = table.join(grouped[["rbias", "minutes", "reach"]].median())
    table = table.join(grouped[["coverage", "censored", "failed"]].mean())
    served = rows[rows["reliable"]].groupby("candidate")
    table = table.join(served[_OF_SERVED].median().add_prefix("served_"))
    table["served_species"] = grouped["reliable"].sum()
    table["may_cancel"] = served["may_cancel"].mean().reindex(table.index) >= 0.5
    table["untrusted_species"] = grouped.size() - grouped["trusted"].sum()
    table["failed_species"] = np.isinf(errors).sum()
    table["flagged"] = table["failed"].round(DECIMALS) > MOST_FAILED
    return table


def _rank_errors(errors: pd.DataFrame) -> pd.DataFrame:
    return errors.round(DECIMALS).rank(axis="columns")


def _within_designs(contenders: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    columns = ["design_rank", "design_rank_se", "p_value", "p_adjusted"]
    tests = pd.DataFrame(np.nan, index=contenders.index, columns=columns)
    for _, design in contenders.groupby(DESIGN, dropna=False):
        ranks = _rank_errors(errors[design.index])
        # The paper tests against m / 2, but the average of the ranks 1 to m is (m + 1) / 2.
        p_value = _p_below_zero(ranks - (len(design) + 1) / 2)
        tests.loc[design.index] = np.column_stack(
            [ranks.mean(), ranks.sem(), p_value, holm(p_value)]
        )
    return tests


def _p_below_zero(differences: pd.DataFrame) -> np.ndarray:
    """The one-sided t-test of each column's mean. NaN with one row, or if every value is zero."""
    count, mean, error = len(differences), differences.mean(), differences.sem()
    p_value = stdtr(count - 1, (mean / error).to_numpy(float))
    # Equal ranks for a few species make t infinite, so a sign test is used instead.
    return np.where((error == 0) & (mean < 0), 0.5**count, p_value)


def tied_with_best(best: int, ranks: pd.DataFrame) -> pd.Index:
    """The columns that paired t-tests cannot tell from the best one."""
    if best not in ranks:
        return pd.Index([])
    worse = holm(_p_below_zero(ranks.rsub(ranks[best], axis="index"))) < SIGNIFICANCE
    return ranks.columns[~worse]


def groups_table(
    species: pd.DataFrame, accuracy: pd.DataFrame, labels: Sequence[str]
) -> pd.DataFrame:
    """Means over each group's species. `species` counts those for which there was an estimate."""
    places = {label: place for place, label in enumerate(labels)}
    place_of = dict(zip(species["species"], species["group"].map(places), strict=True))
    rows = accuracy.assign(place=accuracy["species"].map(place_of)).dropna(subset="place")
    table = (
        rows.groupby(["place", *DESIGN, "estimator"], dropna=False, sort=False)
        .agg(
            points=("points", "mean"),
            species=("rrmse", "count"),
            rrmse=("rrmse", "mean"),
            rrmse_se=("rrmse", "sem"),
            rbias=("rbias", "mean"),
            failed=("failed", "mean"),
        )
        .reset_index()
        .sort_values("place", kind="stable", ignore_index=True)
    )
    table["group"] = pd.Series([labels[int(place)] for place in table["place"]], dtype=str)
    table["points"] = table["points"].round().astype(int)
    return table[COLUMNS["groups"]]
