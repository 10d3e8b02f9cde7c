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
from stemmap.analysis.planning.evaluator import COMPARE, DesignEvaluator, ReplicateBudget
from stemmap.analysis.planning.forecast import K_TREE, PLOT, PRISM, Candidate, Forecast
from stemmap.analysis.planning.shortlist import RUNNERS_UP, Shortlist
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
    goal, steps = evaluator.goal, _DesignSearch(evaluator)
    screened = steps.screen(candidates.usual, _SCREEN)
    screened |= steps.screen(candidates.unusual, _SCREEN_RIVALS)

    def in_reach(group: Sequence[Candidate]) -> list[Forecast]:
        forecasts = sorted((screened[candidate.key] for candidate in group), key=goal.rank)
        return [forecast for forecast in forecasts if OUT_OF_REACH not in forecast.why]

    contenders = in_reach(candidates.contenders)
    if not contenders:
        raise no_design(limits, goal.field_limits.max_reach)

    progress("Trying the best", 0, None)
    tried = steps.try_at_size(_best_of_varied_shapes(contenders, _TRIED, _TRIED_OF_A_SHAPE))
    finalists = [
        steps.settle_points(forecast, COMPARE)
        for forecast in _best_of_varied_shapes(tried, 1 + RUNNERS_UP, 1)
    ]
    kinds = {
        kind: steps.best_of([screened[each.key] for each in of_kind])
        for kind, of_kind in candidates.kinds.items()
        if kind != limits.protocol
    }
    if limits.estimators is None and K_TREE in kinds and limits.allows(kinds[K_TREE].candidate):
        finalists.append(kinds[K_TREE])

    progress("Confirming", 0, None)
    finalists = steps.with_confirmed_leader(finalists)
    finalists = steps.with_best_rival(finalists, in_reach(candidates.unusual))
    if PLOT in kinds and not limits.is_stand and limits.protocol is None:
        finalists = steps.with_plots_as_last_resort(finalists, kinds[PLOT])
    quarter = steps.as_comparison(screened[candidates.quarter.key], finalists[0])
    return _shortlist(finalists, quarter, kinds)


def _shortlist(
    finalists: list[Forecast], quarter: Forecast, kinds: dict[str, Forecast]
) -> Shortlist:
    """A design that is both a finalist and a comparison is shown with one set of figures."""
    leader = finalists[0]
    same = {finalist.candidate.key: finalist for finalist in finalists}
    kinds = {kind: same.get(best.candidate.key, best) for kind, best in kinds.items()}
    kinds[leader.protocol] = leader
    return Shortlist(
        leader,
        finalists[1 : 1 + RUNNERS_UP],
        same.get(quarter.candidate.key, quarter),
        kinds.get(PLOT),
        k_tree=kinds.get(K_TREE),
        prism=kinds.get(PRISM),
    )


class _DesignSearch:
    def __init__(self, evaluator: DesignEvaluator) -> None:
        self._evaluator, self._goal = evaluator, evaluator.goal

    def screen(
        self, candidates: Sequence[Candidate], budget: ReplicateBudget
    ) -> dict[Hashable, Forecast]:
        """Survey every candidate at one number of points, and scale it to those that it needs."""
        goal = self._goal
        points = max(min(_SCREEN_POINTS, goal.max_points), goal.min_points)
        alike = [candidate.with_points(points) for candidate in candidates]
        measured = self._evaluator.run(alike, budget) if alike else []
        return {forecast.candidate.key: goal.sized(forecast) for forecast in measured}

    def best_of(self, forecasts: Sequence[Forecast]) -> Forecast:
        """The best design of one kind. If all search too far, one is still shown, as untrusted."""
        ranked = sorted(forecasts, key=self._goal.rank)
        best = [forecast for forecast in ranked if OUT_OF_REACH not in forecast.why] or ranked
        return self.settle_points(self.try_at_size(best[:_TRIED_OF_A_KIND])[0], COMPARE)

    def with_best_rival(
        self, finalists: list[Forecast], rivals: Sequence[Forecast]
    ) -> list[Forecast]:
        """Sound rivals are tried first, so that one whose errors may cancel has to beat them."""
        sound = [rival for rival in rivals if not rival.may_cancel]
        doubted = [rival for rival in rivals if rival.may_cancel]
        return self._with_rival(self._with_rival(finalists, sound), doubted)

    def _with_rival(self, finalists: list[Forecast], rivals: Sequence[Forecast]) -> list[Forecast]:
        """Put the best rival first, if fresh surveys confirm that it is clearly better."""
        leader = finalists[0]
        rivals = [rival for rival in rivals if not rival.may_cancel or self._beats(rival, leader)]
        if not rivals:
            return finalists
        rival = self.try_at_size(rivals[:_RIVALS_TRIED])[0]
        if self._beats(rival, leader):
            rival = self.settle_points(rival, _CONFIRM)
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

    def try_at_size(self, forecasts: Sequence[Forecast]) -> list[Forecast]:
        """Survey each design at its own number of points, and size it again. Best first."""
        resized = [self._goal.sized(f, _AIM) for f in self._measure(forecasts, _TRY)]
        return sorted(resized, key=self._goal.rank)

    def settle_points(self, forecast: Forecast, budget: ReplicateBudget) -> Forecast:
        """Survey and resize a design in turn, until it has about the points that it needs."""
        goal, attempts = self._goal, []
        for _ in range(_ATTEMPTS):
            [measured] = self._measure([forecast], budget)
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
        return self._add_points_until_met(forecast, budget)

    def as_comparison(self, forecast: Forecast, leader: Forecast) -> Forecast:
        """Survey a design with the points it needs, or in the leader's time if none would do."""
        goal = self._goal
        if goal.is_met(forecast):
            return self.settle_points(forecast, COMPARE)
        points = round(leader.time / forecast.time_per_point)
        points = min(max(points, goal.min_points), goal.max_points)
        return self._measure([forecast.scaled(points, goal.margin_level)], COMPARE)[0]

    def _add_points_until_met(self, forecast: Forecast, budget: ReplicateBudget) -> Forecast:
        """Add ever more points to a design that keeps just missing the target, up to the limit."""
        most, step = self._goal.max_points, 1.0
        while True:
            step *= 1.05
            points = min(math.ceil(forecast.points * step), most)
            [forecast] = self._measure([forecast.scaled(points, self._goal.margin_level)], budget)
            if self._goal.is_met(forecast) or points == most:
                return forecast

    def with_confirmed_leader(self, finalists: list[Forecast]) -> list[Forecast]:
        """Survey the leading design at length, and repeat that whenever another takes the lead."""
        confirmed: list[Forecast] = []
        while True:
            leader, *rest = finalists = sorted(finalists, key=self._goal.rank)
            if any(leader is other for other in confirmed):
                return finalists
            confirmed.append(self.settle_points(self._goal.sized(leader, _AIM), _CONFIRM))
            finalists = [confirmed[-1], *rest]

    def _measure(self, forecasts: Sequence[Forecast], budget: ReplicateBudget) -> list[Forecast]:
        """Each keeps the time per point that it was screened with, so a budget stays met."""
        measured = self._evaluator.run([forecast.candidate for forecast in forecasts], budget)
        return [
            replace(new, time_per_point=old.time_per_point)
            for old, new in zip(forecasts, measured, strict=True)
        ]


def _best_of_varied_shapes(
    ranked: Sequence[Forecast], count: int, of_a_shape: int
) -> list[Forecast]:
    """The best `count`, with at most `of_a_shape` of one sectors and order while others last."""
    seen: Counter[tuple[int, int]] = Counter()
    is_surplus = []
    for forecast in ranked:
        shape = forecast.design.sectors, forecast.design.order
        is_surplus.append(seen[shape] >= of_a_shape)
        seen[shape] += 1
    return [ranked[place] for place in sorted(np.argsort(is_surplus, kind="stable")[:count])]
