"""Running totals of the estimates' errors, so that no estimate has to be kept."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stemmap.analysis.trials import Round
from stemmap.base.lists import in_batches
from stemmap.base.types import Floats, Integers, Mask
from stemmap.survey.crew import BLOCK_POINTS, Block, Crew
from stemmap.survey.samples import joined
from stemmap.survey.stand import Stand

_BLOCKS_TOGETHER = 8
_FROM_POINTS = ("sectors", "k-tree", "fixed-area", "batcheler")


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
        for task, reason in sorted(self.failures, key=lambda key: (self.failures[key], key)):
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


def blocks_together(round_: Round) -> int:
    """How many blocks go through the estimators as one sample.

    Searches within a radius are so quick that, a block at a time, threads would mostly queue for
    the interpreter. Surveys from trees cannot be joined, as their size differs between species.
    """
    quick = all(r.design.radius and r.protocol in _FROM_POINTS for r in round_.requests)
    return _BLOCKS_TOGETHER if quick and round_.points <= BLOCK_POINTS else 1


def survey_and_tally(round_: Round, blocks: Sequence[Block], *stands: Stand) -> list[Tally]:
    """A tally for each block, surveyed on its own stand."""
    batches = in_batches(zip(blocks, stands, strict=True), blocks_together(round_))
    return [tally for surveys in batches for tally in _tally_together(round_, surveys)]


def _tally_together(round_: Round, surveys: list[tuple[Block, Stand]]) -> Iterator[Tally]:
    bounds = np.cumsum([0, *(block.replicates for block, _ in surveys)])
    points = np.empty(len(round_.tasks), np.int64)
    values = np.empty((4, len(round_.tasks), bounds[-1]))
    failed: dict[tuple[int, str], Mask] = {}
    crews = (Crew(stand, round_.ground, block).carry_out(round_.work) for block, stand in surveys)
    for measured in zip(*crews, strict=True):
        requests, samples = zip(*measured, strict=True)
        sample = joined(samples)
        for task, entry in round_.work[requests[0]]:
            estimates = entry.run(sample)
            values[:, task] = estimates.density, *estimates.interval(), sample.censored
            points[task] = sample.points
            failed |= {(task, reason): mask for reason, mask in estimates.reasons.items()}
    for (_, stand), (start, end) in zip(surveys, pairwise(bounds), strict=True):
        failures = Counter({key: int(mask[start:end].sum()) for key, mask in failed.items()})
        own, truth = values[..., start:end], len(stand.xy) / round_.ground.area
        yield _tally(own[:3] / truth, points, own[3].sum(axis=1), +failures)


def _tally(
    ratios: Floats, points: Integers, censored: Floats, failures: Counter[tuple[int, str]]
) -> Tally:
    ratio, lower, upper = ratios
    given = np.isfinite(ratio)
    mean = np.where(given, ratio, 0).sum(axis=1) / np.maximum(given.sum(axis=1), 1)
    with np.errstate(over="ignore"):
        squared_deviations = (np.where(given, ratio - mean[:, None], 0) ** 2).sum(axis=1)
    intervals, covering = np.isfinite(lower).sum(axis=1), ((lower <= 1) & (upper >= 1)).sum(axis=1)
    return Tally(
        ratio.shape[1],
        points,
        censored,
        given.sum(axis=1),
        mean,
        squared_deviations,
        intervals,
        covering,
        failures,
    )
