"""Virtual surveys of candidate designs, each on random numbers that no other has seen."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from stemmap.analysis.memory import require_memory
from stemmap.analysis.planning.forecast import Forecast, time_spent
from stemmap.analysis.planning.goal import Goal
from stemmap.analysis.trials import Trial
from stemmap.analysis.workers import workers_for
from stemmap.base.types import Floats
from stemmap.survey.crew import BLOCK_POINTS, Block, Crew, block_count, nth_block, quick_points
from stemmap.survey.design import Design
from stemmap.survey.discs import areas_inside
from stemmap.survey.ground import Ground, edges_of
from stemmap.survey.protocols import request_for
from stemmap.survey.samples import SectorSample
from stemmap.survey.stand import Stand


class Care(NamedTuple):
    """How many surveys to run: enough to visit so many points, within limits."""

    visits: int
    least: int
    most: int

    def replicates(self, points: int) -> int:
        return min(max(self.visits // points, self.least), self.most)


class _Outcome(NamedTuple):
    """One value for each survey."""

    ratio: Floats
    covers: Floats
    censored: Floats
    out_of_sight: Floats
    time_per_point: Floats


class Rehearsal:
    def __init__(
        self,
        xy: Floats,
        window: shapely.Geometry,
        goal: Goal,
        sight: float,
        seed: int,
        jobs: int | None,
    ) -> None:
        self._stand, self._window, self._goal = Stand(xy), window, goal
        self._sight, self._jobs = sight, jobs
        self._seeds = np.random.default_rng(seed)
        self._grounds: dict[tuple[float | None, float | None], Ground] = {}
        self._edge_biases: dict[Ground, float] = {}
        self.density = len(xy) / window.area

    def run(self, trials: Sequence[Trial], care: Care) -> list[Forecast]:
        """A forecast for each trial. Those with the same points and radius share their searches."""
        seed = int(self._seeds.integers(2**62))
        shared: dict[tuple[int, Ground], list[int]] = {}
        for number, (design, _) in enumerate(trials):
            shared.setdefault((design.points, self._ground(design)), []).append(number)
        blocks = [
            (numbers, ground, nth_block(seed, points, care.replicates(points), block))
            for (points, ground), numbers in shared.items()
            for block in range(block_count(points, care.replicates(points)))
        ]
        jobs = (
            (partial(self._survey, [trials[n] for n in numbers], ground, block), self._stand)
            for numbers, ground, block in blocks
        )
        outcomes: list[list[_Outcome]] = [[] for _ in trials]
        with workers_for(self._jobs) as workers:
            for design, _ in trials:
                require_memory(max(design.points, BLOCK_POINTS), design.trees, 16 * workers.threads)
            for (numbers, *_), answers in zip(blocks, workers.map(jobs), strict=True):
                for number, outcome in zip(numbers, answers, strict=True):
                    outcomes[number].append(outcome)
        return list(map(self._forecast, trials, outcomes))

    def _ground(self, design: Design) -> Ground:
        edge_rule = design.radius, design.buffer
        if edge_rule not in self._grounds:
            ground = self._grounds[edge_rule] = Ground.of(self._window, design)
            self._edge_biases[ground] = edge_bias(self._stand.xy, ground, design)
        return self._grounds[edge_rule]

    def _survey(
        self, trials: Sequence[Trial], ground: Ground, block: Block, stand: Stand
    ) -> list[_Outcome]:
        requests = [request_for(entry.protocol, design) for design, entry in trials]
        crew = Crew(stand, ground, block, quick_points)
        samples = dict(crew.carry_out(dict.fromkeys(requests)))
        outcomes = []
        for (design, entry), request in zip(trials, requests, strict=True):
            sample = samples[request]
            estimates = entry.run(sample)
            lower, upper = estimates.interval(self._goal.margin_level)
            out_of_sight = np.zeros(block.replicates)
            if isinstance(sample, SectorSample) and design.radius is None:
                out_of_sight = (~(sample.distances <= self._sight)).mean(axis=(1, 2))
            time = time_spent(sample, entry.protocol, design, self._goal.effort)
            outcomes.append(
                _Outcome(
                    estimates.density / self.density,
                    (lower <= self.density) & (self.density <= upper),
                    sample.censored,
                    out_of_sight,
                    np.full(block.replicates, time),
                )
            )
        return outcomes

    def _forecast(self, trial: Trial, blocks: list[_Outcome]) -> Forecast:
        outcome = _Outcome(*map(np.concatenate, zip(*blocks, strict=True)))
        given = np.isfinite(outcome.ratio)
        forecast = Forecast(
            trial.entry,
            trial.design,
            # Rounded, so that the times printed add up.
            float(f"{outcome.time_per_point.mean():.3g}"),
            *(math.nan,) * 4,
            edge_bias=self._edge_biases[self._ground(trial.design)],
            censored=float(outcome.censored.mean()),
            failed=float(1 - given.mean()),
            out_of_sight=float(outcome.out_of_sight.mean()),
            replicates=len(given),
        )
        if not given.any():
            return forecast
        # The cap keeps the fourth power of a wild estimate finite.
        errors = np.minimum(outcome.ratio[given] - 1, 1e30)
        squared = float(np.mean(errors**2))
        return replace(
            forecast,
            rbias=float(errors.mean()),
            rsd=float(errors.std()),
            rrmse=math.sqrt(squared),
            margin=float(np.quantile(np.abs(errors), self._goal.margin_level)),
            coverage=float(outcome.covers[given].mean()),
            kurtosis=float(np.mean(errors**4)) / squared**2 if squared else 3.0,
        )


def edge_bias(xy: Floats, ground: Ground, design: Design) -> float:
    """The exact bias of counting the trees within the radius of points that keep off the edge.

    A tree is counted from as much of the points' region as lies within the radius of it.
    """
    if design.wraps:
        return 0.0
    if design.radius is None:
        return math.nan
    region = ground.region()
    seen_from = areas_inside(xy, design.radius, edges_of(region)).mean()
    return float(seen_from / (math.pi * design.radius**2) * ground.area / region.area - 1)
