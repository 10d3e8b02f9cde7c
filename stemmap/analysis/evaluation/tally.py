"""Running totals of the estimates' errors, so that no estimate has to be kept."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from stemmap.analysis.trials import Round
from stemmap.base.types import Floats, Integers
from stemmap.survey.crew import Block, Crew
from stemmap.survey.stand import Stand


@dataclass(frozen=True, eq=False)
class Tally:
    """Each array has one value for each task of a round. Estimates are in units of the truth."""

    replicates: int
    points: Integers
    censored: Floats
    estimates: Integers
    mean: Floats
    squared_deviations: Floats
    intervals: Integers
    covering: Integers
    failures: Counter[tuple[int, str]]

    def __add__(self, other: "Tally") -> "Tally":
        estimates = self.estimates + other.estimates
        shift, share = other.mean - self.mean, other.estimates / np.maximum(estimates, 1)
        with np.errstate(over="ignore", invalid="ignore"):
            between = shift**2 * self.estimates * share
        return Tally(
            self.replicates + other.replicates,
            self.points,
            self.censored + other.censored,
            estimates,
            self.mean + shift * share,
            self.squared_deviations + other.squared_deviations + between,
            self.intervals + other.intervals,
            self.covering + other.covering,
            self.failures + other.failures,
        )

    def columns(self) -> dict[str, np.ndarray]:
        """The columns of the accuracy table, for each task."""
        estimates = np.where(self.estimates > 0, self.estimates, np.nan)
        rbias = np.where(self.estimates > 0, self.mean - 1, np.nan)
        notes = np.full(len(rbias), "", dtype=object)
        for (task, reason), _ in reversed(self.failures.most_common()):
            notes[task] = reason
        return {
            "points": self.points,
            "rbias": rbias,
            "rsd": np.sqrt(
                self.squared_deviations / np.where(estimates > 1, estimates - 1, np.nan)
            ),
            "rrmse": np.hypot(rbias, np.sqrt(self.squared_deviations / estimates)),
            "censored": self.censored / self.replicates,
            "failed": (self.replicates - self.estimates) / self.replicates,
            "coverage": np.where(self.intervals > 0, self.covering / estimates, np.nan),
            "note": notes,
        }


def survey_and_tally(round_: Round, block: Block, stand: Stand) -> Tally:
    tasks = len(round_.tasks)
    points, censored = np.empty(tasks, np.int64), np.empty(tasks)
    values = np.empty((3, tasks, block.replicates))
    failures: Counter[tuple[int, str]] = Counter()
    for request, sample in Crew(stand, round_.ground, block).carry_out(round_.work):
        for task, entry in round_.work[request]:
            estimates = entry.run(sample)
            values[:, task] = estimates.density, *estimates.interval()
            points[task], censored[task] = sample.points, sample.censored.sum()
            for reason, replicates in estimates.reasons.items():
                failures[task, reason] = int(replicates.sum())

    ratio, lower, upper = values / (len(stand.xy) / round_.ground.area)
    given = np.isfinite(ratio)
    mean = np.where(given, ratio, 0).sum(axis=1) / np.maximum(given.sum(axis=1), 1)
    with np.errstate(over="ignore"):
        squared_deviations = (np.where(given, ratio - mean[:, None], 0) ** 2).sum(axis=1)
    intervals, covering = np.isfinite(lower).sum(axis=1), ((lower <= 1) & (upper >= 1)).sum(axis=1)
    return Tally(
        block.replicates,
        points,
        censored,
        given.sum(axis=1),
        mean,
        squared_deviations,
        intervals,
        covering,
        +failures,
    )
