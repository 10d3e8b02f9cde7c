"""Measuring the error of candidate designs by virtual surveys of one forest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stemmap.analysis.aggregation import hopkins_skellam, randomness_p_value
from stemmap.analysis.evaluation.accuracy import Forest
from stemmap.analysis.evaluation.trials import Scoring, Trial
from stemmap.analysis.judge import is_clumped, may_cancel
from stemmap.analysis.planning.forecast import K_TREE, Candidate, Forecast
from stemmap.analysis.planning.goal import Goal
from stemmap.analysis.stand.counted import CountedBasalArea
from stemmap.analysis.stand.survey import BasalArea
from stemmap.analysis.stand.traits import BASAL_AREA, Traits
from stemmap.base.phrases import significant
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import Entry
from stemmap.survey.protocols import PROTOCOLS
from stemmap.survey.samples import NearestSample
from stemmap.survey.subsamples import ranked_with_trees


class ReplicateBudget(NamedTuple):
    """How many surveys to run: enough to visit so many points, within limits."""

    visits: int
    least: int
    most: int

    def replicates(self, points: int) -> int:
        return min(max(self.visits // points, self.least), self.most)


COMPARE = ReplicateBudget(150_000, 300, 2000)
_CURVE = ReplicateBudget(60_000, 200, 1000)
_MEASURES = {field.name for field in fields(Forecast)} - {"protocol"}


class DesignEvaluator:
    """Evaluations of one forest, each on random numbers that no other has seen."""

    def __init__(
        self, forest: Forest, goal: Goal, traits: Traits | None, seed: int, jobs: int | None
    ) -> None:
        self.forest, self.goal, self._jobs = forest, goal, jobs
        # Only the whole stand is scored, and a column for each species would slow that.
        self._traits = None
        if traits is not None:
            self._traits = replace(traits, species=0 * traits.species, names=traits.names[:1])
        self._seeds = np.random.default_rng(seed)

    @cached_property
    def hopkins_skellam(self) -> float:
        [trees] = self.forest.populations.values()
        return hopkins_skellam(self.forest.window.wkb, trees)

    @cached_property
    def _is_clumped(self) -> bool:
        [trees] = self.forest.populations.values()
        index, count = np.array(self.hopkins_skellam), np.array(len(trees.xy))
        return bool(is_clumped(index, randomness_p_value(index, count, self.forest.window)))

    def run(
        self, candidates: Sequence[Candidate], budget: ReplicateBudget, other: bool = False
    ) -> list[Forecast]:
        """With `other`, for density if the goal is in basal area, and the other way round."""
        traits = self._traits if (self.goal.quantity == BASAL_AREA) != other else None
        trials = [
            Trial(candidate.design, _entry_to_score(candidate, traits)) for candidate in candidates
        ]
        scoring = Scoring(self.goal.margin_level, keeps_errors=True, identifies=traits is not None)
        with self.forest.with_workers(self._jobs):
            rounds = self.forest.rounds(trials, budget.replicates, scoring)
            rows = self.forest.accuracy([rounds], int(self._seeds.integers(2**62)))
        rows["may_cancel"] = may_cancel(rows, self._is_clumped)
        # Rounded, so that the times printed add up.
        rows["time_per_point"] = [significant(t, 3) for t in rows["minutes"] / rows["points"]]
        measured = rows[rows.columns.intersection(list(_MEASURES))].to_dict("records")
        done = [(trial.entry.name, trial.design) for round_ in rounds for trial in round_.trials]
        of_trial = dict(zip(done, measured, strict=True))
        return [
            Forecast(**candidate._asdict(), **of_trial[trial.entry.name, trial.design])
            for candidate, trial in zip(candidates, trials, strict=True)
        ]

    def remeasure(self, forecast: Forecast, other: bool = False) -> Forecast:
        return self.run([forecast.candidate], COMPARE, other)[0]

    def other_quantity(self, forecast: Forecast) -> Forecast | None:
        return None if self._traits is None else self.remeasure(forecast, other=True)

    def curve(self, forecast: Forecast, points: Sequence[int]) -> list[Forecast]:
        """Measured rather than scaled, since well-spread points can beat 1/√n."""
        candidates = [forecast.candidate.with_points(n) for n in points]
        measured = self.run(candidates, _CURVE) if candidates else []
        return [replace(result, time_per_point=forecast.time_per_point) for result in measured]


def _entry_to_score(candidate: Candidate, traits: Traits | None) -> Entry:
    """The candidate's estimator or, given `traits`, the basal area that its sheet would give."""
    entry, protocol = candidate.entry, candidate.protocol
    if traits is None:
        return entry
    function: Callable[[Any], Estimates] = BasalArea(entry, traits)
    if PROTOCOLS[protocol].is_count:
        function = CountedBasalArea(entry, traits)
    elif protocol == K_TREE:
        function = _OfNearestTrees(function)
    # One estimator may serve two protocols in a round, which knows its entries by name.
    name = f"{entry.name} on {protocol}"
    return replace(entry, name=name, function=function, protocol=protocol, knows_transects=True)


@dataclass(frozen=True)
class _OfNearestTrees:
    function: Callable[[Any], Estimates]

    def __call__(self, sample: NearestSample) -> Estimates:
        return self.function(ranked_with_trees(sample))
