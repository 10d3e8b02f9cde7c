"""Sample sizes for a random pattern, which need nothing known of the stand."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincc

from stemmap.analysis.planning.candidates import DesignLimits
from stemmap.analysis.planning.forecast import Forecast, normal_margin
from stemmap.analysis.planning.goal import ENDLESS, Goal, fewest
from stemmap.analysis.planning.shortlist import RUNNERS_UP, Shortlist
from stemmap.estimators.batcheler import probable_error
from stemmap.estimators.catalogue import CATALOGUE, REFERENCE, TEXTBOOK
from stemmap.survey.design import Design

# Shen and colleagues (2020): the trees to measure for each margin.
SHEN = {0.1: 428.2, 0.05: 1623.0}
# The rows and columns of Table 1 of Batcheler (1975).
BATCHELER_POINTS = (10, 20, 40, 80, 120, 200, 300, 400, 500, 1000, 2000)
BATCHELER_INDICES = (0.5, 0.75, 1.0, 1.5, 2.0, 2.5, 3.0)


def too_high(trees: int, margin: float) -> float:
    """The chance that Pollard's estimate, (N − 1) / Gamma(N) of the truth, is so much too high."""
    return float(gammainc(trees, (trees - 1) / (1 + margin)))


def outside(trees: int, margin: float) -> float:
    """The chance that it is so much too high or too low."""
    too_low = float(gammaincc(trees, (trees - 1) / (1 - margin))) if margin < 1 else 0.0
    return too_high(trees, margin) + too_low


def random_pattern_shortlist(goal: Goal, limits: DesignLimits) -> Shortlist:
    def sized(design: Design, name: str) -> Forecast:
        at = partial(_forecast, design, name, goal)
        return at(goal.points_for(at))

    best, *others = sorted((sized(shape, "pollard") for shape in limits.shapes()), key=goal.rank)
    return Shortlist(
        best,
        others[:RUNNERS_UP],
        sized(limits.shared, TEXTBOOK),
        sized(best.design, REFERENCE),
    )


def random_pattern_curve(goal: Goal, design: Forecast, points: Sequence[int]) -> list[Forecast]:
    return [_forecast(design.design, design.entry.name, goal, n) for n in points]


def _forecast(design: Design, name: str, goal: Goal, points: int) -> Forecast:
    """Exact for Pollard's estimator. The others are given their large-sample normal law."""
    trees, level = points * design.trees, goal.margin_level
    variance = {
        "pollard": 1 / (trees - 2),
        TEXTBOOK: (16 / math.pi - 4) / trees,
        REFERENCE: 1 / trees,
    }
    rsd = math.sqrt(variance[name])
    margin = normal_margin(0, rsd, level)
    if name == "pollard":
        margin = brentq(lambda size: outside(trees, size) - (1 - level), 0, 1e9)
    time = goal.effort.per_point(design.trees + (name == REFERENCE))
    entry, design = CATALOGUE[name], replace(design, points=points)
    return Forecast(entry, design, time, 0.0, rsd, rsd, margin, protocol=entry.protocol)


def rules_table(margin: float, level: float, design: Design) -> pd.DataFrame:
    """The trees (n·q·ℓ) that each rule asks for, and the points that makes with this design."""
    rules: dict[str, Callable[[float, float, int], bool]] = {
        "exact": lambda size, risk, trees: outside(trees, size) <= risk,
        "exact, each tail": lambda size, risk, trees: too_high(trees, size) <= risk / 2,
    }
    rows: list[tuple[str, float, float, float]] = []
    for size, share in dict.fromkeys([(margin, level), *((size, 0.95) for size in SHEN)]):
        for rule, is_enough in rules.items():
            rows.append(
                (rule, size, share, fewest(partial(is_enough, size, 1 - share), 3, ENDLESS))
            )
        if size in SHEN and share == 0.95:
            rows.append(("Shen 2020", size, share, SHEN[size]))
    table = pd.DataFrame(rows, columns=["rule", "margin", "level", "trees"])
    return table.assign(points=(table["trees"] / design.trees).map(math.ceil))


def batcheler_table(level: float) -> pd.DataFrame:
    """Batcheler's probable limit of error, as a share of the density, by points and index."""
    columns = {
        f"index_{index:g}": [probable_error(index, points, level) for points in BATCHELER_POINTS]
        for index in BATCHELER_INDICES
    }
    return pd.DataFrame({"points": BATCHELER_POINTS, **columns})


def batcheler_points(index: float, margin: float, level: float) -> int:
    return fewest(lambda points: bool(probable_error(index, points, level) <= margin), 2, ENDLESS)
