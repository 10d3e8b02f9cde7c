"""The report's conclusions as CSV files. Their columns are public."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from stemmap.analysis.evaluation.ranking import (
    best_by_species,
    ranking,
    shared_accuracy,
)
from stemmap.analysis.evaluation.result import Result
from stemmap.io.csv_output import write_csv

RANKING, BEST = "ranking.csv", "best.csv"
_ALL_PLOTS = "all plots"
_CHOICE = ["estimator", "points", "sectors", "order", "radius", "design_points"]
_MEASURES = ["rrmse", "rbias", "coverage", "censored", "failed"]
COLUMNS = {
    RANKING: [
        *("plot", *_CHOICE, "species", "mean_rank", "rank_se", "design_rank", "design_rank_se"),
        *("p_value", "better_than_average", "close_to_best", *_MEASURES),
        *("failed_species", "untrusted_species", "served_species", "time_rank", "time_rank_se"),
        *("p_adjusted", "minutes", "reach", "may_cancel"),
    ],
    BEST: [
        *("plot", "species", "trees", "density", "hopkins_skellam", *_CHOICE, *_MEASURES),
        *("leader", "leader_rrmse", "leader_untrusted", "floor_rrmse", "passed_over"),
        *("served", "minutes", "reach", "leader_why", "may_cancel"),
    ],
}


def write_tables(results: Sequence[Result], names: Sequence[str], folder: Path) -> None:
    """The same columns for one plot or several. Several are also ranked together, first."""
    rankings, bests = [], []
    shared = shared_accuracy(results)
    if len(results) > 1 and not shared.empty:
        rankings.append(ranking(shared).assign(plot=_ALL_PLOTS))
    for result, name in zip(results, names, strict=True):
        ranks = ranking(result.accuracy)
        rankings.append(ranks.assign(plot=name))
        bests.append(best_by_species(result, ranks).reset_index().assign(plot=name))
    whole = dict.fromkeys(["points", "sectors", "order", "design_points"], "Int64")
    for file, parts in ((RANKING, rankings), (BEST, bests)):
        table = pd.concat(parts, ignore_index=True)[COLUMNS[file]]
        write_csv(table.astype(whole).replace(np.inf, np.nan), folder / file)
