"""How a study's numbers and verdicts are set beside the paper's."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd
from scipy.special import stdtrit

from stemmap.studies.study_run import Tables

# With a hundred cells compared, a 95% range would flag five of them by chance.
LEVEL = 0.99


class ComparedValue(NamedTuple):
    source: str
    quantity: str
    published: float
    ours: float
    criterion: str
    agrees: bool


class Claim(NamedTuple):
    claim: str
    data: str
    reproduces: bool
    evidence: str


def within(
    source: str, quantity: str, published: float, ours: float, margin: float
) -> ComparedValue:
    criterion = f"within {margin:.2g}" if margin else "equal"
    agrees = abs(ours - published) <= margin + 1e-12
    return ComparedValue(source, quantity, published, ours, criterion, bool(agrees))


def chance_margin(sd: float, count: int, their_sd: float, their_count: int) -> float:
    """How far apart two means of independent runs may fall by chance, by Student's t."""
    quantile = stdtrit(min(count, their_count) - 1, (1 + LEVEL) / 2)
    return float(quantile * math.sqrt(sd**2 / count + their_sd**2 / their_count))


def count_of(holds: pd.Series) -> str:
    return f"{holds.sum()} of {len(holds)}"


def percentages(values: pd.Series, form: str = ".1%") -> str:
    return ", ".join(f"{label} {value:{form}}" for label, value in values.items())


def verdicts(
    comparison: Iterable[ComparedValue], claims: Iterable[Claim], notes: Iterable[str]
) -> Tables:
    """The three tables that every study ends with."""
    return {
        "comparison": pd.DataFrame(comparison).astype({"published": float, "agrees": bool}),
        "claims": pd.DataFrame(claims).astype({"reproduces": bool}),
        "notes": pd.DataFrame({"note": list(notes)}),
    }
