"""What a survey has to achieve, and what its crew can be asked to do."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real

from stemmap.analysis.judge import MOST_FAILED, FieldLimits
from stemmap.analysis.planning.forecast import Forecast
from stemmap.base.checks import require_positive, require_whole
from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name
from stemmap.survey.design import Effort

USUAL_LEVEL = 0.95
# More points than any survey has: what is not reached with these is not reached at all.
ENDLESS = 10**9
ON_TARGET, BY_ERROR, UNTRUSTED, OVER_BUDGET, UNUSABLE = range(5)
_LEAST_ERROR = 0.001
_MOST_KURTOSIS = 6.0
_MOST_FAILED_UNDOUBTED = 0.01
# Once the error is this close to what bias alone leaves, further points are wasted.
_NEAR_BIAS_ALONE = 1.05
_NOTABLY_WORSE = 1.1


@dataclass(frozen=True)
class Goal:
    """Either an `error` to reach or a `budget` to spend.

    The error is the rrmse or, given a `level`, the margin that this share of surveys stay within.
    """

    error: float | None
    budget: float | None
    level: float | None
    field_limits: FieldLimits
    min_points: int
    max_points: int
    # Whose error it is: "density" or "basal_area", or None until the forest shows which.
    quantity: str | None = None

    def __post_init__(self) -> None:
        if (self.error is None) == (self.budget is None):
            raise StemmapError(
                f"Give either {option_name('error')} or {option_name('budget')}, not both."
            )
        if self.budget is not None:
            require_positive("budget", self.budget)
        if self.error is not None and not (
            isinstance(self.error, Real) and _LEAST_ERROR <= self.error < 1
        ):
            raise StemmapError(
                f"The error must lie between {_LEAST_ERROR} and 1, such as 0.1 for 10%, not "
                f"{self.error}."
            )
        # Further out, a few thousand surveys could not place the margin.
        if self.level is not None and not (
            isinstance(self.level, Real) and 0.5 <= self.level <= 0.99
        ):
            raise StemmapError(
                f"The level must be from 0.5 to 0.99, such as 0.95 for 95%, not {self.level}."
            )
        require_whole("least number of points", self.min_points, least=3)
        require_whole("greatest number of points", self.max_points)
        if self.max_points < self.min_points:
            raise StemmapError(
                f"{option_name('max_points', self.max_points)} is below "
                f"{option_name('min_points', self.min_points)}."
            )

    def within(self, room: int) -> "Goal":
        """The same goal, with no more points than the transects have room for."""
        if room < self.min_points:
            raise StemmapError(
                f"These transects have room for only {room} points. Give more "
                f"{option_name('transects')} or a shorter {option_name('spacing')}."
            )
        return replace(self, max_points=min(self.max_points, room))

    @property
    def effort(self) -> Effort:
        return self.field_limits.effort

    @property
    def margin_level(self) -> float:
        return self.level or USUAL_LEVEL

    def error_of(self, forecast: Forecast) -> float:
        error = forecast.rrmse if self.level is None else forecast.margin
        return math.inf if math.isnan(error) else error

    def hidden_error(self, forecast: Forecast) -> float | None:
        """The error without the edge bias, if that cancels much of the estimator's own."""
        alone = forecast.scaled(forecast.points, self.margin_level, forecast.own_bias)
        is_hidden = self.error_of(alone) > _NOTABLY_WORSE * self.error_of(forecast)
        return self.error_of(alone) if is_hidden else None

    def is_met(self, forecast: Forecast) -> bool:
        if self.error is None:
            return forecast.time <= (self.budget or 0) and math.isfinite(forecast.rrmse)
        return self.error_of(forecast) <= self.error and not forecast.failed > MOST_FAILED

    def rank(self, forecast: Forecast) -> tuple[int, float, float]:
        """Best first: by time if the error is reached, else by error, doubled if in doubt."""
        error = self.error_of(forecast)
        if forecast.failed > MOST_FAILED:
            return UNUSABLE, forecast.failed, error
        if self.error is None and not self.is_met(forecast):
            return OVER_BUDGET, forecast.time, error
        if forecast.why:
            return UNTRUSTED, error, forecast.time
        if self.error is not None and self.is_met(forecast) and not doubt_about(forecast):
            return ON_TARGET, forecast.time, error
        return BY_ERROR, error * (2 if doubt_about(forecast) else 1), forecast.time

    def saves(self, one: Forecast, other: Forecast, share: float) -> bool:
        """Whether `one` does what `other` does with this share of the time to spare."""
        (own_class, value, _), (other_class, theirs, _) = self.rank(one), self.rank(other)
        if own_class != other_class:
            return own_class < other_class
        # Where they rank by error, that falls as the square root of the time.
        return value < theirs * (1 - share if own_class == ON_TARGET else math.sqrt(1 - share))

    def points_for(self, at: Callable[[int], Forecast], aim: float = 1.0) -> int:
        """The points to give a design that performs as `at` says, to reach `aim` × the error."""
        least = min(max(self.min_points, at(self.min_points).entry.least_points), self.max_points)
        if self.error is None:
            affordable = int((self.budget or 0) // at(self.min_points).time_per_point)
            return min(max(affordable, least), self.max_points)
        target = self.error * aim
        if self.error_of(at(self.max_points)) > self.error:
            target = self.error_of(at(ENDLESS)) * _NEAR_BIAS_ALONE
        return fewest(lambda n: self.error_of(at(n)) <= target, least, self.max_points)

    def sized(self, forecast: Forecast, aim: float = 1.0) -> Forecast:
        """A forecast scaled to the points that it needs."""
        at = self._scaling(forecast)
        return at(self.points_for(at, aim))

    def points_unlimited(self, forecast: Forecast) -> int | None:
        """The points that would reach the error if there were no limit, unless none would."""
        at = self._scaling(forecast)
        points = fewest(lambda n: self.is_met(at(n)), self.min_points, ENDLESS)
        return points if points < ENDLESS else None

    def _scaling(self, forecast: Forecast) -> Callable[[int], Forecast]:
        return lambda points: forecast.scaled(points, self.margin_level)


def fewest(is_enough: Callable[[int], bool], least: int, most: int) -> int:
    """The first whole number that is enough, or else the last."""
    return least + bisect_left(range(least, most), True, key=is_enough)


def doubt_about(forecast: Forecast) -> str:
    """Why a single survey may turn out worse than its forecast, if it may."""
    if forecast.failed > _MOST_FAILED_UNDOUBTED:
        return f"no estimate in {forecast.failed:.0%} of surveys"
    if forecast.kurtosis > _MOST_KURTOSIS:
        return "a few surveys go far wrong"
    return ""
