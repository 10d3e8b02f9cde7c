"""From every candidate to one design: screen, try, and confirm on fresh random numbers.

The best of hundreds of noisy results is mostly the luckiest. So no figure that helped to choose a
design is reported: each is measured again, at the very number of points that it is shown with.
"""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from stemmap.analysis.judge import OUT_OF_REACH
from stemmap.analysis.planning.candidates import Candidates, DesignLimits, no_design
from stemmap.analysis.planning.forecast import K_TREE, PLOT, PRISM, Candidate, Forecast
from stemmap.analysis.planning.shortlist import RUNNERS_UP, Shortlist
from stemmap.analysis.planning.tryouts import COMPARE, DesignEvaluator, ReplicateBudget
from stemmap.base.types import Progress

_SCREEN_POINTS = 100
_SCREEN = ReplicateBudget(36_000, 360, 1000)
# Rivals are many, and some are slow.
_SCREEN_RIVALS = ReplicateBudget(12_000, 120, 300)
_TRY = ReplicateBudget(60_000, 100, 600)
_CONFIRM = ReplicateBudget(600_000, 1000, 6000)
_TRIED, _TRIED_OF_A_SHAPE, _TRIED_OF_A_KIND, _RIVALS_TRIED = 10, 3, 2, 6
# Aiming a little under the target lets most designs pass at the first attempt.
_AIM = 0.985
_ATTEMPTS = 4
# A design that passes is measured again only if that would save more points than this.
_WORTH_SAVING = 0.12
# An estimator that `estimate` would not choose may owe its place to the accidents of one map.
# It is recommended only if it saves this share of the time.
_RIVAL_SAVING = 0.08


def search(
    evaluator: DesignEvaluator, candidates: Candidates, limits: DesignLimits, progress: Progress
) -> Shortlist:
    progress("Screening designs", 0, None)
    goal, finals = evaluator.goal, _Finals(evaluator)
    screened = finals.screened(candidates.usual, _SCREEN)
    screened |= finals.screened(candidates.unusual, _SCREEN_RIVALS)

    def in_reach(own: Sequence[Candidate]) -> list[Forecast]:
        forecasts = sorted((screened[candidate.key] for candidate in own), key=goal.rank)
        return [forecast for forecast in forecasts if OUT_OF_REACH not in forecast.why]

    contenders = in_reach(candidates.contenders)
    if not contenders:
        raise no_design(limits, goal.standard.max_reach)

    progress("Trying the best", 0, None)
    tried = finals.tried(_best_of_varied_shapes(contenders, _TRIED, _TRIED_OF_A_SHAPE))
    finalists = [
        finals.settled(own, COMPARE) for own in _best_of_varied_shapes(tried, 1 + RUNNERS_UP, 1)
    ]
    kinds = {
        kind: finals.best_of([screened[each.key] for each in own])
        for kind, own in candidates.kinds.items()
        if kind != limits.protocol
    }
    if limits.estimators is None and K_TREE in kinds and limits.allows(kinds[K_TREE].candidate):
        finalists.append(kinds[K_TREE])

    progress("Confirming", 0, None)
    finalists = finals.with_confirmed_leader(finalists)
    rivals = in_reach(candidates.unusual)
    finalists = finals.with_rival(finalists, [rival for rival in rivals if not rival.may_cancel])
    finalists = finals.with_rival(finalists, [rival for rival in rivals if rival.may_cancel])
    if PLOT in kinds and not limits.is_stand and limits.protocol is None:
        finalists = finals.with_plots_as_last_resort(finalists, kinds[PLOT])
    quarter = finals.beside(screened[candidates.quarter.key], finalists[0])
    return _shortlist(finalists, quarter, kinds)


def _shortlist(
    finalists: list[Forecast], quarter: Forecast, kinds: dict[str, Forecast]
) -> Shortlist:
    """A design that is both a finalist and a comparison is shown with one set of figures."""
    leader = finalists[0]
    same = {finalist.candidate.key: finalist for finalist in finalists}
    kinds = {kind: same.get(own.candidate.key, own) for kind, own in kinds.items()}
    kinds[leader.protocol] = leader
    return Shortlist(
        leader,
        finalists[1 : 1 + RUNNERS_UP],
        same.get(quarter.candidate.key, quarter),
        kinds.get(PLOT),
        k_tree=kinds.get(K_TREE),
        prism=kinds.get(PRISM),
    )


class _Finals:
    def __init__(self, evaluator: DesignEvaluator) -> None:
        self._evaluator, self._goal = evaluator, evaluator.goal

    def screened(
        self, candidates: Sequence[Candidate], budget: ReplicateBudget
    ) -> dict[Hashable, Forecast]:
        """Each sized from a run at one number of points."""
        goal = self._goal
        points = max(min(_SCREEN_POINTS, goal.max_points), goal.min_points)
        alike = [candidate.with_points(points) for candidate in candidates]
        measured = self._evaluator.run(alike, budget) if alike else []
        return {forecast.candidate.key: goal.sized(forecast) for forecast in measured}

    def best_of(self, forecasts: Sequence[Forecast]) -> Forecast:
        """A kind that is out of reach is still shown, with that as a reason not to trust it."""
        ranked = sorted(forecasts, key=self._goal.rank)
        best = [own for own in ranked if OUT_OF_REACH not in own.why] or ranked
        return self.settled(self.tried(best[:_TRIED_OF_A_KIND])[0], COMPARE)

    def with_rival(self, finalists: list[Forecast], rivals: Sequence[Forecast]) -> list[Forecast]:
        """Led by the best of the rivals, if fresh surveys confirm that it is clearly better."""
        leader = finalists[0]
        rivals = [rival for rival in rivals if not rival.may_cancel or self._beats(rival, leader)]
        if not rivals:
            return finalists
        rival = self.tried(rivals[:_RIVALS_TRIED])[0]
        if self._beats(rival, leader):
            rival = self.settled(rival, _CONFIRM)
            if self._beats(rival, leader):
                return [rival, *finalists]
        return finalists

    def _beats(self, rival: Forecast, leader: Forecast) -> bool:
        if rival.may_cancel:
            rival = self._goal.sized(rival.with_handicap(self._goal.margin_level))
        return self._goal.saves(rival, leader, _RIVAL_SAVING)

    def with_plots_as_last_resort(
        self, finalists: list[Forecast], plots: Forecast
    ) -> list[Forecast]:
        goal, leader = self._goal, finalists[0]
        will_do = goal.is_met(leader) and not leader.why
        has_plots = any(finalist.protocol == PLOT for finalist in finalists)
        if will_do or has_plots or goal.rank(leader) <= goal.rank(plots):
            return finalists
        return self.with_confirmed_leader([plots, *finalists])

    def tried(self, forecasts: Sequence[Forecast]) -> list[Forecast]:
        """Each sized again after a run at the points it was thought to need, best first."""
        resized = [self._goal.sized(f, _AIM) for f in self._measured(forecasts, _TRY)]
        return sorted(resized, key=self._goal.rank)

    def settled(self, forecast: Forecast, budget: ReplicateBudget) -> Forecast:
        """Measured again and again with other points, until it has about those it needs."""
        goal, attempts = self._goal, []
        for _ in range(_ATTEMPTS):
            [measured] = self._measured([forecast], budget)
            attempts.append(measured)
            forecast = goal.sized(measured, _AIM)
            if goal.is_met(measured):
                if forecast.points >= measured.points * (1 - _WORTH_SAVING):
                    break
            elif forecast.points == measured.points or not goal.is_met(forecast):
                break
        passed = [attempt for attempt in attempts if goal.is_met(attempt)]
        if passed or not goal.is_met(forecast):
            return (passed or attempts)[-1]
        return self._until_met(forecast, budget)

    def beside(self, forecast: Forecast, leader: Forecast) -> Forecast:
        """With the points it needs or, if it cannot reach the error, with the leader's time."""
        goal = self._goal
        if goal.is_met(forecast):
            return self.settled(forecast, COMPARE)
        points = round(leader.time / forecast.time_per_point)
        points = min(max(points, goal.min_points), goal.max_points)
        return self._measured([forecast.scaled(points, goal.margin_level)], COMPARE)[0]

    def _until_met(self, forecast: Forecast, budget: ReplicateBudget) -> Forecast:
        """For a design that keeps just missing: ever longer steps, as far as the limit."""
        most, step = self._goal.max_points, 1.0
        while True:
            step *= 1.05
            points = min(math.ceil(forecast.points * step), most)
            [forecast] = self._measured([forecast.scaled(points, self._goal.margin_level)], budget)
            if self._goal.is_met(forecast) or points == most:
                return forecast

    def with_confirmed_leader(self, finalists: list[Forecast]) -> list[Forecast]:
        """Whichever leads is confirmed, until one that was confirmed still leads."""
        confirmed: list[Forecast] = []
        while True:
            leader, *rest = finalists = sorted(finalists, key=self._goal.rank)
            if any(leader is other for other in confirmed):
                return finalists
            confirmed.append(self.settled(self._goal.sized(leader, _AIM), _CONFIRM))
            finalists = [confirmed[-1], *rest]

    def _measured(self, forecasts: Sequence[Forecast], budget: ReplicateBudget) -> list[Forecast]:
        """Each keeps the time per point that it was screened with, so a budget stays met."""
        measured = self._evaluator.run([own.candidate for own in forecasts], budget)
        return [
            replace(new, time_per_point=old.time_per_point)
            for old, new in zip(forecasts, measured, strict=True)
        ]


def _best_of_varied_shapes(
    ranked: Sequence[Forecast], count: int, of_a_shape: int
) -> list[Forecast]:
    """The first few, passing over the surplus of any one choice of sectors and order."""
    seen: Counter[tuple[int, int]] = Counter()
    is_surplus = []
    for forecast in ranked:
        shape = forecast.design.sectors, forecast.design.order
        is_surplus.append(seen[shape] >= of_a_shape)
        seen[shape] += 1
    return [ranked[place] for place in sorted(np.argsort(is_surplus, kind="stable")[:count])]
