"""More points of the same design as a pilot survey, judged by the pilot's own variance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from stemmap.analysis.planning.forecast import Forecast, normal_margin, time_spent
from stemmap.analysis.planning.goal import Goal
from stemmap.analysis.sheets.estimate import estimate
from stemmap.analysis.sheets.groups import run_on
from stemmap.base.errors import StemmapError, listing
from stemmap.base.types import Floats
from stemmap.estimators.catalogue import CATALOGUE, entries
from stemmap.estimators.estimates import Estimates, student
from stemmap.estimators.estimator import Entry
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.survey.crew import BLOCK_POINTS
from stemmap.survey.design import STRIP_WIDTH, Design
from stemmap.survey.samples import PairedSample, PlotSample, Sample, TreeSample
from stemmap.survey.subsamples import at_points, lacks_radius, samples_within

CONFIDENCE = 0.9
_LEAST_POINTS = 5
_RESAMPLES = 1000
_ASSUMES_RANDOM = "poisson-mle"
_ALLOW_FOR_CLUMPING = ("nbd-rings", "nbd-counts", "nbd-mle", "shen", "morisita1", "morisita2")


@dataclass(frozen=True)
class Pilot:
    """The pilot as it was, and as it would be at the two confidence limits of its variance."""

    protocol: str
    # Trees per hectare.
    density: float
    forecast: Forecast
    hopeful: Forecast
    cautious: Forecast
    # By an estimator that assumes a random pattern, if the pilot's own does not.
    if_random: Forecast | None
    # The log-width of the pilot's interval over the one that its standard error implies.
    widening: float


def pilot_of(
    sheet: Sheet, named: Sequence[Entry] | None, goal: Goal, placement: str, seed: int
) -> Pilot:
    _check(sheet, named)
    result = estimate(sheet, estimators=named)
    if result.recommended is None:
        raise StemmapError(f"{sheet.name} gives no density, so there is no variance to scale.")
    [entry] = named or entries(result.recommended)
    sample = sheet.sample
    estimates = run_on(entry, sample)
    rsd = float(_relative_errors(estimates)[0])
    if not rsd > 0:
        raise StemmapError(
            f"{sheet.name} cannot show how much {entry.name} varies: it has too few trees, or "
            "every point reads the same. Add points, or plan from a guess with --density."
        )
    protocol = next(name for name, part in samples_within(sample).items() if part is sample)
    design = _design(sample, placement)
    time = time_spent(sample, protocol, design, goal.effort)

    def forecast(rsd: float) -> Forecast:
        margin = normal_margin(0, rsd, goal.margin_level)
        return Forecast(
            entry, design, time, 0.0, rsd, rsd, margin, censored=float(sample.censored[0])
        )

    density = float(result.estimates.loc[result.estimates["recommended"], "density"].iloc[-1])
    low, high = _limits(entry, sample, rsd, seed)
    if_random = None
    if entry.name in _ALLOW_FOR_CLUMPING and not lacks_radius(sample):
        poisson = CATALOGUE[_ASSUMES_RANDOM]
        if (least := float(_relative_errors(run_on(poisson, sample))[0])) > 0:
            if_random = replace(forecast(least), entry=poisson)
    widening = _widening(estimates, goal.margin_level)
    return Pilot(
        protocol, density, forecast(rsd), forecast(low), forecast(high), if_random, widening
    )


def _widening(estimates: Estimates, level: float) -> float:
    """NaN if the estimator has no standard error apart from its interval."""
    lower, upper = estimates.interval(level)
    if estimates.relative_se is None or not lower[0] > 0:
        return math.nan
    implied = 2 * student(estimates.points, level) * estimates.relative_se[0]
    return float(math.log(upper[0] / lower[0]) / implied)


def _check(sheet: Sheet, named: Sequence[Entry] | None) -> None:
    contents = contents_of(sheet)
    if layers := [*contents.visits.layers, *contents.visits.unsure]:
        raise StemmapError(
            f"{sheet.name} has a search for each {listing(layers)} at a point, and a plan is for "
            "one. Keep the rows of the one that matters most."
        )
    if named and len(named) > 1:
        raise StemmapError(
            "A pilot shows variance but not bias, so it cannot choose among estimators. Name one."
        )
    if isinstance(sheet.sample, TreeSample | PairedSample):
        raise StemmapError(
            f"{sheet.name} was measured from trees, and a plan is for a survey from points."
        )
    if sheet.sample.points < _LEAST_POINTS:
        raise StemmapError(
            f"{sheet.name} has {sheet.sample.points} points, and a pilot needs {_LEAST_POINTS} to "
            "say anything of its variance. Add points, or plan from a guess with --density."
        )


def _design(sample: Sample, placement: str) -> Design:
    radius = getattr(sample, "radius", None)
    if isinstance(sample, PlotSample):
        radius = float(f"{math.sqrt(sample.areas.mean() / math.pi):.4g}")
    return Design(
        sample.points,
        getattr(sample, "sectors", 1),
        getattr(sample, "order", 1),
        radius,
        placement=placement,
        strip_width=getattr(sample, "strip_width", STRIP_WIDTH),
    )


def _relative_errors(estimates: Estimates) -> Floats:
    """Standard errors over densities, NaN where there is no interval."""
    _, upper = estimates.interval()
    with np.errstate(all="ignore"):
        errors = estimates.relative_se
        if errors is None:
            errors = (upper / estimates.density - 1) / student(estimates.points, 0.95)
        return np.where(np.isfinite(upper) & (estimates.density > 0), errors, np.nan)


def _limits(entry: Entry, sample: Sample, rsd: float, seed: int) -> tuple[float, float]:
    """The wider of the χ² limits and the bootstrap's, which is too sure of a small pilot."""
    points, tails = sample.points, np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2
    rng, batch = np.random.default_rng(seed), max(1, 10 * BLOCK_POINTS // points)
    sizes = [min(batch, _RESAMPLES - done) for done in range(0, _RESAMPLES, batch)]
    resamples = (at_points(sample, rng.integers(points, size=(size, points))) for size in sizes)
    errors = np.concatenate([_relative_errors(run_on(entry, each)) for each in resamples])
    errors = np.append(errors[errors > 0], rsd)
    # On the log scale, and in both directions: the pilot may have had a rare clump, or missed it.
    spread = np.exp(student(points, CONFIDENCE) * np.log(errors).std())
    low, high = np.sqrt((points - 1) / chdtri(points - 1, tails))
    return rsd * min(low, 1 / spread), rsd * max(high, spread)


def scaled_curve(goal: Goal, design: Forecast, points: Sequence[int]) -> list[Forecast]:
    return [design.scaled(n, goal.margin_level) for n in points]
