"""What a survey costs, whether it can be trusted, and which ranks first.

`evaluate`, `plan`, the report and the studies all ask it. Trust rests only on what was measured, so
a user's own estimator is judged like any other.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stemmap.analysis.aggregation import SIGNIFICANCE
from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name
from stemmap.estimators.catalogue import CATALOGUE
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
# Below this Hopkins-Skellam index, or this share of searches given up, there is little to cancel.
_CLUMPED_INDEX, _NOTABLY_CENSORED = 1.25, 0.05
# A sound method does about as well as one whose errors may cancel, if its error is within this.
ABOUT_AS_WELL = 1.25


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


def judged(rows: pd.DataFrame, field_limits: FieldLimits, level: float = 0.95) -> pd.DataFrame:
    """Rows of accuracy, with their `minutes`, whether they are `trusted`, and `why` not."""
    per_point = field_limits.effort.per_point(rows["distances"], rows["searched"], rows["stops"])
    edge = rows["edge_bias"].fillna(0)
    own_bias = (1 + rows["rbias"]) / (1 + edge) - 1
    faults = {
        "no estimate in {:.0%} of surveys": rows["failed"].where(np.isinf(usable_error(rows))),
        "biased by {:+.0%}": own_bias.where(own_bias.abs() > MOST_BIAS).clip(upper=100),
        "intervals hold {:.0%}": rows["coverage"].where(
            rows["coverage"].round(DECIMALS) < round(level - MOST_UNDERCOVERAGE, DECIMALS)
        ),
        OUT_OF_REACH + " {:,.0f} m": rows["reach"].where(
            rows["reach"].round(DECIMALS) > field_limits.max_reach
        ),
        "needs a list of all the trees": rows["points"].where(rows["from_list"]),
    }
    why = np.full(len(rows), "", dtype=object)
    for words, values in faults.items():
        found = values.notna().to_numpy()
        why[found] += np.array([f"; {words.format(v)}" for v in values[found]], dtype=object)
    return rows.assign(
        # Until `with_may_cancel` is told of the trees' pattern.
        may_cancel=False,
        minutes=rows["points"] * per_point,
        trusted=why == "",
        why=pd.Series(why, rows.index, dtype=str).str.removeprefix("; "),
    )


def usable_error(accuracy: pd.DataFrame) -> pd.Series:
    """rrmse, or infinity where too many surveys gave no estimate for it to mean much."""
    usable = accuracy["failed"].round(DECIMALS) <= MOST_FAILED
    return accuracy["rrmse"].where(usable).fillna(np.inf)


def is_clumped(index: Any, p_value: Any) -> Any:
    """Whether a Hopkins-Skellam index rules out the formulas for a random pattern."""
    return (index >= _CLUMPED_INDEX) & (p_value <= SIGNIFICANCE)


def may_cancel(rows: pd.DataFrame, clumped: pd.Series | bool) -> pd.Series:
    """Whether a row is a formula for a random pattern, on clumped trees, with searches given up.

    Clumping makes such a formula too low, and its correction for vacancies makes it too high. At
    some radius the two cancel, but that radius is another in the next forest.
    """
    formulas = [name for name, entry in CATALOGUE.items() if entry.assumes_random]
    return rows["estimator"].isin(formulas) & (rows["censored"] >= _NOTABLY_CENSORED) & clumped


def with_may_cancel(accuracy: pd.DataFrame, species: pd.DataFrame) -> pd.DataFrame:
    """With that column, by the pattern of each species in the table of `describe`."""
    clumped = species.loc[is_clumped(species["hopkins_skellam"], species["p_value"]), "species"]
    return accuracy.assign(may_cancel=may_cancel(accuracy, accuracy["species"].isin(clumped)))


def uncancelled_bias(rbias: Any, edge_bias: Any) -> Any:
    """The size of the bias if the edge's part and the estimator's own were to add up."""
    edge_bias = np.nan_to_num(edge_bias)
    return abs(edge_bias) + abs((1 + rbias) / (1 + edge_bias) - 1)


def error_to_rank(accuracy: pd.DataFrame, times_as_long: pd.Series | float = 1.0) -> pd.Series:
    """The rrmse, but a row whose errors may cancel gets no credit for that, and must win clearly.

    It is for a survey that is so many times quicker, if variance is as 1/n and bias stays.
    """
    doubted = accuracy["may_cancel"]
    variance = (accuracy["rrmse"] ** 2 - accuracy["rbias"] ** 2).clip(lower=0)
    bias = accuracy["rbias"].mask(
        doubted, uncancelled_bias(accuracy["rbias"], accuracy["edge_bias"])
    )
    error = np.sqrt(bias**2 + variance * times_as_long)
    return error.mask(doubted, ABOUT_AS_WELL * error)


def error_in_equal_time(accuracy: pd.DataFrame) -> pd.Series:
    """`error_to_rank` in the time of each species' quickest survey. Infinite where it failed."""
    quickest = accuracy.groupby("species")["minutes"].transform("min")
    error = error_to_rank(accuracy, accuracy["minutes"] / quickest)
    return error.where(np.isfinite(usable_error(accuracy))).fillna(math.inf)


def is_reliable(accuracy: pd.DataFrame) -> pd.Series:
    """Whether a row may be recommended: it is trusted, and its error is small enough to use."""
    return accuracy["trusted"] & (accuracy["rrmse"] <= USEFUL_RRMSE)
