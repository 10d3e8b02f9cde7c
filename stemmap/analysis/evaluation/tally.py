"""Running totals of the estimates' errors, so that no estimate has to be kept."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np

from stemmap.analysis.evaluation.trials import Round
from stemmap.base.lists import in_batches
from stemmap.base.types import Floats, Integers, Mask
from stemmap.survey.crew import BLOCK_POINTS, Block, Crew
from stemmap.survey.protocols import PROTOCOLS, carry_out
from stemmap.survey.samples import Sample, concatenate_samples, fieldwork_of, map_arrays
from stemmap.survey.trees import Trees

# With more trees at each point, joining blocks would cost much memory and save little time.
_MOST_TREES_JOINED = 32
# The fieldwork of a block is measured on about this many of its points.
_POINTS_TIMED = 1500
_REACHED = 0.95
# Means over surveys. `distances` and `searched` (m²) are for a point, and `search` for a search.
FIELDWORK = ("censored", "points", "distances", "searched", "search", "reach")


@dataclass(frozen=True, eq=False)
class Tally:
    """Each array has one value for each thing estimated. Estimates are in units of the truth."""

    replicates: int
    estimates: Integers
    mean: Floats
    squared_deviations: Floats
    intervals: Integers
    covering: Integers
    # The sums over surveys of `FIELDWORK`.
    fieldwork: Floats | float = 0.0
    failures: Counter[tuple[int, str]] = field(default_factory=Counter)
    kept: tuple[Floats, ...] = ()

    @classmethod
    def of(cls, ratios: Floats) -> "Tally":
        """From the estimates and their lower and upper limits: [3, thing, replicate]."""
        ratio, lower, upper = ratios
        given = np.isfinite(ratio)
        mean = np.where(given, ratio, 0).sum(axis=1) / np.maximum(given.sum(axis=1), 1)
        with np.errstate(over="ignore"):
            deviations = (np.where(given, ratio - mean[:, None], 0) ** 2).sum(axis=1)
        intervals = np.isfinite(lower).sum(axis=1)
        covering = ((lower <= 1) & (upper >= 1)).sum(axis=1)
        return cls(ratio.shape[1], given.sum(axis=1), mean, deviations, intervals, covering)

    def __add__(self, other: "Tally") -> "Tally":
        estimates = self.estimates + other.estimates
        shift, share = other.mean - self.mean, other.estimates / np.maximum(estimates, 1)
        with np.errstate(over="ignore", invalid="ignore"):
            between = shift**2 * self.estimates * share
        return Tally(
            self.replicates + other.replicates,
            estimates,
            self.mean + shift * share,
            self.squared_deviations + other.squared_deviations + between,
            self.intervals + other.intervals,
            self.covering + other.covering,
            self.fieldwork + other.fieldwork,
            self.failures + other.failures,
            self.kept + other.kept,
        )

    def columns(self) -> dict[str, np.ndarray]:
        estimates = np.where(self.estimates > 0, self.estimates, np.nan)
        rbias = np.where(self.estimates > 0, self.mean - 1, np.nan)
        notes = np.full(len(rbias), "", dtype=object)
        for run, reason in sorted(self.failures, key=lambda key: (self.failures[key], key)):
            notes[run] = reason
        freedom = np.where(estimates > 1, estimates - 1, np.nan)
        return {
            "rbias": rbias,
            "rsd": np.sqrt(self.squared_deviations / freedom),
            "rrmse": np.hypot(rbias, np.sqrt(self.squared_deviations / estimates)),
            "failed": (self.replicates - self.estimates) / self.replicates,
            "coverage": np.where(self.intervals > 0, self.covering / estimates, np.nan),
            "note": notes,
        }


def blocks_together(round_: Round) -> int:
    """How many blocks go through the estimators as one sample.

    A block at a time, threads would mostly queue for the interpreter. Searches within a radius are
    the quickest, and so need the most.
    """
    designs = [trial.design for trial in round_.trials]
    if round_.points > BLOCK_POINTS or max(design.trees for design in designs) > _MOST_TREES_JOINED:
        return 1
    return 8 if designs[0].radius else 4


def survey_and_tally(round_: Round, blocks: Sequence[Block], *trees: Trees) -> list[Tally]:
    """A tally for each block, surveyed among its own trees."""
    from_trees = not all(PROTOCOLS[request.protocol].from_points for request in round_.work)

    def size(survey: tuple[Block, Trees]) -> int:
        """Only samples of one size can be joined, and a rare species has few trees to draw."""
        return min(len(survey[1].focal(round_.ground)), round_.points) if from_trees else 0

    return [
        tally
        for batch in in_batches(zip(blocks, trees, strict=True), blocks_together(round_))
        for _, surveys in groupby(batch, size)
        for tally in _tally_together(round_, list(surveys))
    ]


def _tally_together(round_: Round, surveys: list[tuple[Block, Trees]]) -> Iterator[Tally]:
    bounds = np.cumsum([0, *(block.replicates for block, _ in surveys)])
    values = np.empty((3, len(round_.runs), bounds[-1]))
    fieldwork = np.empty((len(surveys), len(FIELDWORK), len(round_.runs)))
    failed: dict[tuple[int, str], Mask] = {}
    ground, scoring = round_.ground, round_.scoring
    crews = (Crew(trees, ground, block, scoring.identifies) for block, trees in surveys)
    for measured in zip(*(carry_out(crew, round_.work) for crew in crews), strict=True):
        requests, samples = zip(*measured, strict=True)
        sample = concatenate_samples(samples)
        censored = np.add.reduceat(sample.censored, bounds[:-1])
        work = np.column_stack([censored, [_fieldwork_sums(surveyed) for surveyed in samples]])
        for run, entry in round_.work[requests[0]]:
            estimates = entry.run(sample)
            values[:, run] = estimates.density, *estimates.interval(scoring.level)
            fieldwork[..., run] = work
            failed |= {(run, reason): mask for reason, mask in estimates.reasons.items()}
    for (_, trees), work, (start, end) in zip(surveys, fieldwork, pairwise(bounds), strict=True):
        failures = Counter({key: np.count_nonzero(mask[start:end]) for key, mask in failed.items()})
        ratios = values[..., start:end] / (len(trees.xy) / ground.area)
        kept = (ratios[0],) if scoring.keeps_errors else ()
        yield replace(Tally.of(ratios), fieldwork=work, failures=+failures, kept=kept)


def _fieldwork_sums(sample: Sample) -> Floats:
    """The sums over a sample's surveys of `FIELDWORK`, less the first."""
    some = math.ceil(_POINTS_TIMED / max(sample.points, 1))
    distances, searched, lengths = fieldwork_of(map_arrays(sample, lambda values: values[:some]))
    rank = int(_REACHED * (len(lengths) - 1))
    search = math.sqrt(np.square(lengths).sum() / len(lengths))
    # A partition is slow where many values are equal, as they are at a radius.
    longest = lengths.max()
    is_longest = np.count_nonzero(lengths < longest) <= rank
    reach = longest if is_longest else np.partition(lengths, rank)[rank]
    return sample.replicates * np.array([sample.points, distances, searched, search, reach])
