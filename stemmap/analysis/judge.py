"""The one judge: what a survey costs, whether it can be trusted, and which ranks first.

`evaluate`, `plan`, the report and the studies all ask it. It reads only what was measured, so a
user's own estimator is judged like any other.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name
from stemmap.survey.design import Effort

MOST_FAILED = 0.1
MOST_BIAS = 0.1
# How far an interval's coverage may fall below its level.
MOST_UNDERCOVERAGE = 0.1
# Beyond this rrmse, a survey is often out by half: it gives the order of magnitude and no more.
USEFUL_RRMSE = 0.5
# In metres: the longest tape that crews carry.
MAX_REACH = 50.0
OUT_OF_REACH = "searches reach"
# Estimators that are the same formula on some design must tie, whatever their rounding errors.
DECIMALS = 6


@dataclass(frozen=True)
class FieldLimits:
    """What fieldwork costs, and how far a crew can search."""

    effort: Effort
    max_reach: float

    def __post_init__(self) -> None:
        if not (isinstance(self.max_reach, int | float | np.number) and self.max_reach > 0):
            raise StemmapError(
                f"{option_name('max_reach')} must be above 0, or inf for no limit, not "
                f"{self.max_reach}."
            )


def judged(rows: pd.DataFrame, standard: FieldLimits, level: float = 0.95) -> pd.DataFrame:
    """Rows of accuracy, with their `minutes`, whether they are `trusted`, and `why` not."""
    per_point = standard.effort.per_point(rows["distances"], rows["searched"], rows["stops"])
    edge = rows["edge_bias"].fillna(0)
    own_bias = (1 + rows["rbias"]) / (1 + edge) - 1
    faults = {
        "no estimate in {:.0%} of surveys": rows["failed"].where(np.isinf(usable_error(rows))),
        "biased by {:+.0%}": own_bias.where(own_bias.abs() > MOST_BIAS).clip(upper=100),
        "intervals hold {:.0%}": rows["coverage"].where(
            rows["coverage"].round(DECIMALS) < round(level - MOST_UNDERCOVERAGE, DECIMALS)
        ),
        OUT_OF_REACH + " {:,.0f} m": rows["reach"].where(
            rows["reach"].round(DECIMALS) > standard.max_reach
        ),
        "needs a list of all the trees": rows["points"].where(rows["from_list"]),
    }
    why = np.full(len(rows), "", dtype=object)
    for words, values in faults.items():
        found = values.notna().to_numpy()
        why[found] += np.array([f"; {words.format(v)}" for v in values[found]], dtype=object)
    return rows.assign(
        minutes=rows["points"] * per_point,
        trusted=why == "",
        why=pd.Series(why, rows.index, dtype=str).str.removeprefix("; "),
    )


def usable_error(accuracy: pd.DataFrame) -> pd.Series:
    """rrmse, or infinity where too many surveys gave no estimate for it to mean much."""
    usable = accuracy["failed"].round(DECIMALS) <= MOST_FAILED
    return accuracy["rrmse"].where(usable).fillna(np.inf)


def error_in_equal_time(accuracy: pd.DataFrame) -> pd.Series:
    """The rrmse in the time of a species' quickest survey, if variance is as 1/n and bias stays."""
    minutes = accuracy["minutes"] / accuracy.groupby("species")["minutes"].transform("min")
    variance = (accuracy["rrmse"] ** 2 - accuracy["rbias"] ** 2).clip(lower=0)
    error = np.sqrt(accuracy["rbias"] ** 2 + variance * minutes)
    return error.where(np.isfinite(usable_error(accuracy))).fillna(math.inf)


def is_recommendable(accuracy: pd.DataFrame) -> pd.Series:
    """Whether a row may be recommended: it is trusted, and its error is small enough to use."""
    return accuracy["trusted"] & (accuracy["rrmse"] <= USEFUL_RRMSE)
