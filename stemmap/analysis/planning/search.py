"""From every candidate to one design: screen, try, and confirm on fresh random numbers.

The best of hundreds of noisy results is mostly the luckiest. So no figure that helped to choose a
design is reported: each is measured again, at the very number of points that it is shown with.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from stemmap.analysis.evaluation.accuracy import Forest
from stemmap.analysis.evaluation.trials import Scoring, Trial
from stemmap.analysis.judge import OUT_OF_REACH
from stemmap.analysis.planning.candidates import Candidates, Limits, key, no_design
from stemmap.analysis.planning.forecast import Forecast
from stemmap.analysis.planning.goal import Goal
from stemmap.analysis.planning.shortlist import RUNNERS_UP, Shortlist
from stemmap.analysis.stand.survey import BasalArea
from stemmap.analysis.stand.traits import BASAL_AREA, Traits
from stemmap.base.types import Progress


class Care(NamedTuple):
    """How many surveys to run: enough to visit so many points, within limits."""

    visits: int
    least: int
    most: int

    def replicates(self, points: int) -> int:
        return min(max(self.visits // points, self.least), self.most)


_SCREEN_POINTS = 100
_SCREEN = Care(36_000, 360, 1000)
_TRY = Care(60_000, 100, 600)
_COMPARE = Care(150_000, 300, 2000)
_CONFIRM = Care(600_000, 1000, 6000)
_CURVE = Care(60_000, 200, 1000)
_TRIED, _TRIED_OF_A_SHAPE, _PLOTS_TRIED = 10, 3, 2
_MEASURES = {own.name for own in fields(Forecast)}
# Aiming a little under the target lets most designs pass at the first attempt.
_AIM = 0.985
_ATTEMPTS = 4
# A design that passes is measured again only if that would save more points than this.
_WORTH_SAVING = 0.12


class Tryouts:
    """Evaluations of one forest, each on random numbers that no other has seen."""

    def __init__(
        self, forest: Forest, goal: Goal, traits: Traits | None, seed: int, jobs: int | None
    ) -> None:
        self.forest, self.goal, self._jobs = forest, goal, jobs
        # Only the whole stand is scored, and a column for each species would slow that.
        self._traits = traits and replace(
            traits, species=0 * traits.species, names=traits.names[:1]
        )
        self._seeds = np.random.default_rng(seed)

    def run(self, trials: Sequence[Trial], care: Care, other: bool = False) -> list[Forecast]:
        """With `other`, for density if the goal is in basal area, and the other way round."""
        sized = self._traits if (self.goal.quantity == BASAL_AREA) != other else None
        if sized is not None:
            own = {t.entry.name: t.entry for t in trials}
            for name, entry in own.items():
                own[name] = replace(entry, function=BasalArea(entry, sized), knows_transects=True)
            trials = [trial._replace(entry=own[trial.entry.name]) for trial in trials]
        scoring = Scoring(self.goal.margin_level, keeps_errors=True, identifies=sized is not None)
        with self.forest.at_work(self._jobs):
            rounds = self.forest.rounds(trials, care.replicates, scoring)
            rows = self.forest.accuracy([rounds], int(self._seeds.integers(2**62)))
        # Rounded, so that the times printed add up.
        rows["time_per_point"] = [float(f"{t:.3g}") for t in rows["minutes"] / rows["points"]]
        measured = rows[rows.columns.intersection(list(_MEASURES))].to_dict("records")
        done = [(trial.entry.name, trial.design) for own in rounds for trial in own.trials]
        of_trial = dict(zip(done, measured, strict=True))
        return [Forecast(t.entry, t.design, **of_trial[t.entry.name, t.design]) for t in trials]

    def again(self, forecast: Forecast, other: bool = False) -> Forecast:
        return self.run([_trial(forecast)], _COMPARE, other)[0]

    def other_quantity(self, forecast: Forecast) -> Forecast | None:
        is_known = self._traits is not None and forecast.entry.protocol == "sectors"
        return self.again(forecast, other=True) if is_known else None


def search(
    tryouts: Tryouts, candidates: Candidates, limits: Limits, progress: Progress
) -> Shortlist:
    progress("Screening designs", 0, None)
    goal = tryouts.goal
    points = max(min(_SCREEN_POINTS, goal.max_points), goal.min_points)
    trials = [t._replace(design=replace(t.design, points=points)) for t in candidates.trials]
    screened = {key(_trial(f)): goal.sized(f) for f in tryouts.run(trials, _SCREEN)}
    contenders = [screened[key(trial)] for trial in candidates.contenders]
    contenders = [f for f in contenders if OUT_OF_REACH not in f.why]
    if not contenders:
        raise no_design(limits, goal)
    circles = sorted((screened[key(trial)] for trial in candidates.plots), key=goal.rank)

    progress("Trying the best", 0, None)
    finals = _Finals(tryouts, goal)
    tried = finals.tried(_varied(sorted(contenders, key=goal.rank), _TRIED, _TRIED_OF_A_SHAPE))
    finalists = [finals.settled(f, _COMPARE) for f in _varied(tried, 1 + RUNNERS_UP, 1)]
    plots = finals.settled(finals.tried(circles[:_PLOTS_TRIED])[0], _COMPARE) if circles else None

    progress("Confirming", 0, None)
    finalists = finals.with_confirmed_leader(finalists)
    if plots is not None and not any(each.entry is plots.entry for each in finalists):
        will_do = goal.is_met(finalists[0]) and not finalists[0].why
        if not (will_do or limits.is_stand) and goal.rank(plots) < goal.rank(finalists[0]):
            finalists = finals.with_confirmed_leader([plots, *finalists])
    quarter = finals.beside(screened[key(candidates.quarter)], finalists[0])
    # A design that is both a finalist and a comparison is shown with one set of figures.
    same = {key(_trial(finalist)): finalist for finalist in finalists}
    return Shortlist(
        finalists[0],
        finalists[1 : 1 + RUNNERS_UP],
        same.get(key(_trial(quarter)), quarter),
        plots and same.get(key(_trial(plots)), plots),
    )


def measured_curve(tryouts: Tryouts, design: Forecast, points: Sequence[int]) -> list[Forecast]:
    """Measured rather than scaled, since well-spread points can beat 1/√n."""
    trials = [Trial(replace(design.design, points=n), design.estimator) for n in points]
    measured = tryouts.run(trials, _CURVE) if trials else []
    return [replace(f, time_per_point=design.time_per_point) for f in measured]


class _Finals:
    def __init__(self, tryouts: Tryouts, goal: Goal) -> None:
        self._tryouts, self._goal = tryouts, goal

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
        measured = self._tryouts.run([_trial(f) for f in forecasts], care)
        return [
            replace(new, time_per_point=old.time_per_point)
            for old, new in zip(forecasts, measured, strict=True)
        ]


def _trial(forecast: Forecast) -> Trial:
    return Trial(forecast.design, forecast.estimator)


def _varied(ranked: Sequence[Forecast], count: int, of_a_shape: int) -> list[Forecast]:
    """The first few, passing over the surplus of any one choice of sectors and order."""
    seen: Counter[tuple[int, int]] = Counter()
    is_surplus = []
    for forecast in ranked:
        shape = forecast.design.sectors, forecast.design.order
        is_surplus.append(seen[shape] >= of_a_shape)
        seen[shape] += 1
    return [ranked[place] for place in sorted(np.argsort(is_surplus, kind="stable")[:count])]
