"""From every candidate to one design: screen, try, and confirm on fresh random numbers.

The best of hundreds of noisy results is mostly the luckiest. So no figure that helped to choose a
design is reported: each is measured again, at the very number of points that it is shown with.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stemmap.analysis.planning.candidates import (
    MOST_OUT_OF_SIGHT,
    Candidates,
    Limits,
    key,
    no_design,
)
from stemmap.analysis.planning.forecast import Forecast
from stemmap.analysis.planning.goal import Goal
from stemmap.analysis.planning.rehearsal import Care, Rehearsal
from stemmap.analysis.planning.shortlist import RUNNERS_UP, Shortlist
from stemmap.analysis.trials import Trial
from stemmap.base.types import Progress

_SCREEN_POINTS = 100
_SCREEN = Care(36_000, 360, 1000)
_TRY = Care(60_000, 100, 600)
_COMPARE = Care(150_000, 300, 2000)
_CONFIRM = Care(600_000, 1000, 6000)
_CURVE = Care(60_000, 200, 1000)
_TRIED, _TRIED_OF_A_SHAPE, _PLOTS_TRIED = 10, 3, 2
# Aiming a little under the target lets most designs pass at the first attempt.
_AIM = 0.985
_ATTEMPTS = 4
# A design that passes is measured again only if that would save more points than this.
_WORTH_SAVING = 0.12


def search(
    rehearsal: Rehearsal, candidates: Candidates, goal: Goal, limits: Limits, progress: Progress
) -> Shortlist:
    progress("Screening designs", 0, None)
    points = min(_SCREEN_POINTS, goal.max_points)
    trials = [Trial(replace(design, points=points), entry) for design, entry in candidates.trials]
    screened = {key(_trial(f)): goal.sized(f) for f in rehearsal.run(trials, _SCREEN)}
    contenders = [screened[key(trial)] for trial in candidates.contenders]
    contenders = [f for f in contenders if f.out_of_sight <= MOST_OUT_OF_SIGHT]
    if not contenders:
        raise no_design(limits)
    circles = sorted((screened[key(trial)] for trial in candidates.plots), key=goal.rank)

    progress("Trying the best", 0, None)
    finals = _Finals(rehearsal, goal)
    tried = finals.tried(_varied(sorted(contenders, key=goal.rank), _TRIED, _TRIED_OF_A_SHAPE))
    finalists = [finals.settled(f, _COMPARE) for f in _varied(tried, 1 + RUNNERS_UP, 1)]
    plots = finals.settled(finals.tried(circles[:_PLOTS_TRIED])[0], _COMPARE)

    progress("Confirming", 0, None)
    finalists = finals.with_confirmed_leader(finalists)
    has_plots = any(finalist.entry is plots.entry for finalist in finalists)
    if not (goal.is_met(finalists[0]) or has_plots) and goal.rank(plots) < goal.rank(finalists[0]):
        finalists = finals.with_confirmed_leader([plots, *finalists])
    quarter = finals.beside(screened[key(candidates.quarter)], finalists[0])
    # A design that is both a finalist and a comparison is shown with one set of figures.
    same = {key(_trial(finalist)): finalist for finalist in finalists}
    return Shortlist(
        finalists[0],
        finalists[1 : 1 + RUNNERS_UP],
        same.get(key(_trial(quarter)), quarter),
        same.get(key(_trial(plots)), plots),
    )


def measured_curve(rehearsal: Rehearsal, design: Forecast, points: Sequence[int]) -> list[Forecast]:
    """Measured rather than scaled, since well-spread points can beat 1/√n."""
    trials = [Trial(replace(design.design, points=n), design.entry) for n in points]
    return [replace(f, time_per_point=design.time_per_point) for f in rehearsal.run(trials, _CURVE)]


class _Finals:
    def __init__(self, rehearsal: Rehearsal, goal: Goal) -> None:
        self._rehearsal, self._goal = rehearsal, goal

    def tried(self, forecasts: Sequence[Forecast]) -> list[Forecast]:
        """Each sized again after a run at the points it was thought to need, best first."""
        resized = [self._goal.sized(f, _AIM) for f in self._measured(forecasts, _TRY)]
        return sorted(resized, key=self._goal.rank)

    def settled(self, forecast: Forecast, care: Care) -> Forecast:
        """Measured again and again with other points, until it has about those it needs."""
        goal, attempts = self._goal, []
        for _ in range(_ATTEMPTS):
            [measured] = self._measured([forecast], care)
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
        return self._until_met(forecast, care)

    def beside(self, forecast: Forecast, leader: Forecast) -> Forecast:
        """With the points it needs or, if it cannot reach the error, with the leader's time."""
        goal = self._goal
        if goal.is_met(forecast):
            return self.settled(forecast, _COMPARE)
        points = round(leader.time / forecast.time_per_point)
        points = min(max(points, goal.min_points), goal.max_points)
        return self._measured([forecast.scaled(points, goal.margin_level)], _COMPARE)[0]

    def _until_met(self, forecast: Forecast, care: Care) -> Forecast:
        """For a design that keeps just missing: ever longer steps, as far as the limit."""
        most, step = self._goal.max_points, 1.0
        while True:
            step *= 1.05
            points = min(math.ceil(forecast.points * step), most)
            [forecast] = self._measured([forecast.scaled(points, self._goal.margin_level)], care)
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

    def _measured(self, forecasts: Sequence[Forecast], care: Care) -> list[Forecast]:
        """Each keeps the time per point that it was screened with, so a budget stays met."""
        measured = self._rehearsal.run([_trial(f) for f in forecasts], care)
        return [
            replace(new, time_per_point=old.time_per_point)
            for old, new in zip(forecasts, measured, strict=True)
        ]


def _trial(forecast: Forecast) -> Trial:
    return Trial(forecast.design, forecast.entry)


def _varied(ranked: Sequence[Forecast], count: int, of_a_shape: int) -> list[Forecast]:
    """The first few, passing over the surplus of any one choice of sectors and order."""
    seen: Counter[tuple[int, int]] = Counter()
    is_surplus = []
    for forecast in ranked:
        shape = forecast.design.sectors, forecast.design.order
        is_surplus.append(seen[shape] >= of_a_shape)
        seen[shape] += 1
    return [ranked[place] for place in sorted(np.argsort(is_surplus, kind="stable")[:count])]
