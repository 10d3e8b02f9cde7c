"""Which estimator and design did best across species."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtr

from stemmap.analysis.aggregation import BREAKS
from stemmap.analysis.evaluation.result import COLUMNS, DESIGN, Result
from stemmap.estimators.catalogue import FLOOR

CANDIDATE = ["estimator", *DESIGN]
MOST_FAILED = 0.1
SIGNIFICANCE = 0.05
CLUMPED = BREAKS[0]
MANY_CENSORED = 0.25
# Their censored forms take the trees beyond the radius to stand at random.
_ASSUME_RANDOM = (
    *("cottam", "cottam-exact", "dahdouh-guebas", "pollard", "poisson-mle"),
    *("morisita1", "shen"),
)
# Estimators that are the same formula on some design must tie, whatever their rounding errors.
_DECIMALS = 6


def ranking(accuracy: pd.DataFrame, *, floor: str | None = FLOOR) -> pd.DataFrame:
    """One row for each estimator and design, best first. The floor is last, and has no rank.

    Each species ranks the candidates by rrmse. One that failed in more than 10% of its surveys
    ranks last there and counts as an infinite error in the median, so that giving up on hard
    species never pays.

    - `mean_rank`, `rank_se`: among all candidates, whatever their designs cost.
    - `design_rank`, `design_rank_se`: among the estimators of the same design, like for like.
    - `p_value`, `better_than_average`: Magnussen's (2008) one-sided t-test of `design_rank`.
    - `close_to_best`: a paired t-test of the ranks cannot tell it from the first row.
    - `rrmse`, `rbias`: medians. `coverage`, `censored`, `failed`, `points`: means.
    - `failed_species`: how many species it failed for. `flagged`: `failed` is above 10%.
    """
    candidate = accuracy.groupby(CANDIDATE, dropna=False).ngroup()
    rows = accuracy.assign(error=usable_error(accuracy), candidate=candidate)
    errors = rows.pivot(index="species", columns="candidate", values="error").fillna(np.inf)
    table = _summaries(rows, errors)
    table["floor"] = table["estimator"] == floor
    contenders = table[~table["floor"]]
    ranks = _ranks(errors[contenders.index])
    table["mean_rank"], table["rank_se"] = ranks.mean(), ranks.sem()
    table = table.join(_within_designs(contenders, errors))
    table["better_than_average"] = table["p_value"] < SIGNIFICANCE
    table = table.sort_values(["floor", "mean_rank", "rrmse"], kind="stable")
    table["close_to_best"] = table.index.isin(_close_to(table.index[0], ranks))
    first = ["estimator", "points", "sectors", "order", "radius", "mean_rank", "rank_se"]
    return table[[*first, *table.columns.drop(first)]].reset_index(drop=True)


def judged(result: Result) -> pd.DataFrame:
    """The accuracy table, with each row's `error` (see `usable_error`) and if it is `untrusted`.

    On a clumped species, a form that fills in censored sectors as if the pattern were random is too
    high at a narrow radius and too low at a wide one. A small error in between is an accident.
    """
    rows = result.accuracy
    index = rows["species"].map(result.species.set_index("species")["hopkins_skellam"])
    fills_in = rows["estimator"].isin(_ASSUME_RANDOM) & (rows["censored"] > MANY_CENSORED)
    return rows.assign(error=usable_error(rows), untrusted=fills_in & (index >= CLUMPED))


def best_by_species(result: Result, ranks: pd.DataFrame) -> pd.DataFrame:
    """Each species' trusted row of lowest rrmse, if it has one, beside the leader and the floor.

    The index is the species. `leader_rrmse` and `floor_rrmse` are infinite where they failed.
    `passed_over` names the estimator of an untrusted row that would else have been the best.
    """
    rows, leader = judged(result), ranks.iloc[0]
    is_floor = rows["estimator"] == FLOOR
    usable = rows[~is_floor & np.isfinite(rows["error"])]
    usable = usable.round({"error": _DECIMALS}).sort_values(["error", "untrusted"], kind="stable")
    lowest = usable.drop_duplicates("species").set_index("species")
    best = usable[~usable["untrusted"]].drop_duplicates("species").set_index("species")
    leading = rows_of(rows, leader).set_index("species")
    return (
        result.species.set_index("species")
        .join(best[[*CANDIDATE, "points", "rrmse", "rbias", "coverage", "censored", "failed"]])
        .assign(
            leader=leader["estimator"],
            leader_rrmse=leading["error"],
            leader_untrusted=leading["untrusted"],
            floor_rrmse=rows_of(rows[is_floor], leader, DESIGN).set_index("species")["error"],
            passed_over=lowest.loc[lowest["untrusted"], "estimator"],
        )
    )


def best_by_group(result: Result) -> pd.DataFrame:
    """The row of groups.csv with the lowest mean rrmse, for each aggregation group and design.

    Only the estimators that failed for the fewest of the group's species are considered, and one
    that is untrusted for most of them is named only if no other is left.
    """
    rows = judged(result).merge(result.species[["species", "group"]], on="species")
    rows["failed_species"] = np.isinf(rows["error"])
    keys = ["group", *CANDIDATE]
    failures = rows.groupby(keys, dropna=False, as_index=False).agg(
        failed_species=("failed_species", "sum"), untrusted=("untrusted", "mean")
    )
    failures["untrusted"] = failures["untrusted"] > 0.5
    groups = result.groups[result.groups["estimator"] != FLOOR].dropna(subset="rrmse")
    groups = groups[COLUMNS["groups"]].merge(failures, on=keys).round({"rrmse": _DECIMALS})
    best = groups.sort_values(["untrusted", "failed_species", "rrmse"], kind="stable")
    best = best.drop_duplicates(["group", *DESIGN])
    best["place"] = best["group"].map(result.run["groups"].index)
    return best.sort_values([*DESIGN, "place"]).drop(columns="place").reset_index(drop=True)


def shared_accuracy(results: Sequence[Result]) -> pd.DataFrame:
    """The accuracy of the candidates that ran on every plot. Each plot's species count apart."""
    tables = [result.accuracy for result in results]
    rows = pd.concat(
        [t.assign(species=f"{i}: " + t["species"], plot=i) for i, t in enumerate(tables)],
        ignore_index=True,
    )
    plots = rows.groupby(CANDIDATE, dropna=False)["plot"].transform("nunique")
    return rows[plots == len(results)]


def usable_error(accuracy: pd.DataFrame) -> pd.Series:
    """rrmse, or infinity where too many surveys gave no estimate for it to mean much."""
    usable = accuracy["failed"].round(_DECIMALS) <= MOST_FAILED
    return accuracy["rrmse"].where(usable).fillna(np.inf)


def rows_of(table: pd.DataFrame, like: pd.Series, columns: list[str] = CANDIDATE) -> pd.DataFrame:
    """The rows of a table that agree with `like` in these columns, a missing radius included."""
    same = np.ones(len(table), dtype=bool)
    for column in columns:
        value = like[column]
        same &= (table[column].isna() if pd.isna(value) else table[column] == value).to_numpy()
    return table[same]


def _summaries(rows: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    grouped = rows.groupby("candidate")
    table = grouped[CANDIDATE].first()
    table["points"] = grouped["points"].mean().round().astype(int)
    table["most_points"] = grouped["points"].max()
    table["species"] = len(errors)
    table["rrmse"] = errors.median().replace(np.inf, np.nan)
    table["rbias"] = grouped["rbias"].median()
    table = table.join(grouped[["coverage", "censored", "failed"]].mean())
    table["failed_species"] = np.isinf(errors).sum()
    table["flagged"] = table["failed"].round(_DECIMALS) > MOST_FAILED
    return table


def _ranks(errors: pd.DataFrame) -> pd.DataFrame:
    return errors.round(_DECIMALS).rank(axis="columns")


def _within_designs(contenders: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    tests = pd.DataFrame(
        np.nan, index=contenders.index, columns=["design_rank", "design_rank_se", "p_value"]
    )
    for _, design in contenders.groupby(DESIGN, dropna=False):
        ranks = _ranks(errors[design.index])
        # The paper tests against m / 2, but the average of the ranks 1 to m is (m + 1) / 2.
        p_value = _p_below_zero(ranks - (len(design) + 1) / 2)
        tests.loc[design.index] = np.column_stack([ranks.mean(), ranks.sem(), p_value])
    return tests


def _p_below_zero(differences: pd.DataFrame) -> pd.Series:
    """The one-sided t-test of each column's mean. NaN with one row, or if every value is zero."""
    count, mean, error = len(differences), differences.mean(), differences.sem()
    p_value = pd.Series(stdtr(count - 1, (mean / error).to_numpy(float)), index=mean.index)
    # Equal ranks for a few species make t infinite, but prove no more than a run of heads.
    return p_value.mask((error == 0) & (mean < 0), 0.5**count)


def _close_to(best: int, ranks: pd.DataFrame) -> pd.Index:
    if best not in ranks:
        return pd.Index([])
    worse = _p_below_zero(ranks.rsub(ranks[best], axis="index")) < SIGNIFICANCE
    return ranks.columns[~worse]
