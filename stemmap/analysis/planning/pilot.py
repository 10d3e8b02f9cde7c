"""More points of the same design as a pilot survey, judged by the pilot's own variance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from stemmap.analysis.planning.candidates import DesignLimits
from stemmap.analysis.planning.forecast import Forecast, normal_margin
from stemmap.analysis.planning.goal import Goal
from stemmap.analysis.sheets.estimate import estimate
from stemmap.analysis.sheets.result import SheetResult
from stemmap.analysis.sheets.runs import run_on
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY
from stemmap.base.errors import StemmapError, listing
from stemmap.base.phrases import significant
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Integers
from stemmap.estimators.estimates import Estimates, t_quantile
from stemmap.estimators.estimator import Entry
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.survey.crew import BLOCK_POINTS
from stemmap.survey.design import STRIP_WIDTH, Design
from stemmap.survey.protocols import PROTOCOLS, protocol_of
from stemmap.survey.samples import STAND, PlotSample, PrismSample, Sample, fieldwork_of
from stemmap.survey.subsamples import at_points

CONFIDENCE = 0.9
_LEAST_POINTS = 5
_RESAMPLES = 1000
_MANY_POINTS = 1000


@dataclass(frozen=True)
class Pilot:
    """The pilot as it was, and as it would be at the two confidence limits of its variance."""

    quantity: str
    # Of that quantity, per hectare.
    estimate: float
    forecast: Forecast
    hopeful: Forecast
    cautious: Forecast

    def on_its_transects(self, sized: Forecast) -> Forecast:
        """More points mean more transects of the pilot's length, for which its variance holds."""
        design = self.forecast.design
        if design.transects is None:
            return sized
        transects = math.ceil(sized.points * design.transects / design.points)
        return replace(sized, design=replace(sized.design, transects=transects))


def pilot_of(sheet: Sheet, limits: DesignLimits, goal: Goal, seed: int) -> Pilot:
    sample, protocol = sheet.sample, _checked_protocol(sheet, limits)
    result, entry = _estimate_pilot(sheet, limits)
    totals = result.totals.set_index("quantity")["estimate"].dropna()
    quantity = _quantity_of(sheet, set(totals.index), goal.quantity, limits.is_stand)

    def errors_at(points: Integers) -> Floats:
        return _relative_errors(run_on(entry, at_points(sample, points)))

    of_density = error = float(errors_at(np.arange(sample.points))[0])
    if quantity == BASAL_AREA:
        error, resampled = _of_basal_area(result)
    if not error > 0:
        raise StemmapError(
            f"{sheet.name} cannot show how much {entry.name} varies: it has too few trees, or "
            f"every point reads the same. Add points, or plan from a {option_name('density')}."
        )
    lasting = 0.0
    if not PROTOCOLS[protocol].counts_by_size:
        lasting = min(_error_left_with_many_points(errors_at, of_density, sample.points), error)
    distances, searched, _ = fieldwork_of(sample)
    time = significant(goal.effort.per_point(distances, searched), 3)
    design = _design(sample, limits.shared)

    def forecast(factor: float) -> Forecast:
        rsd = factor * math.sqrt(error**2 - lasting**2)
        errors = (
            lasting,
            rsd,
            math.hypot(lasting, rsd),
            normal_margin(lasting, rsd, goal.margin_level),
        )
        censored = float(sample.censored[0])
        return Forecast(
            entry, design, time, *errors, censored=censored, distances=distances, protocol=protocol
        )

    low, high = _variance_limit_factors(
        resampled if quantity == BASAL_AREA else errors_at, sample.points, seed
    )
    density = result.estimates.loc[result.estimates["recommended"], "density"].iloc[-1]
    found = float(totals.get(quantity, density))
    return Pilot(quantity, found, forecast(1), forecast(low), forecast(high))


def _quantity_of(sheet: Sheet, known: set[str], asked: str | None, is_stand: bool) -> str:
    """A prism's counts have no density, so they are planned for basal area, stand or not."""
    if asked is None or (DENSITY not in known and not is_stand):
        return BASAL_AREA if BASAL_AREA in known else DENSITY
    if asked == BASAL_AREA and BASAL_AREA not in known:
        raise StemmapError(f"{sheet.name} gives no basal area to plan for.", {"quantity": DENSITY})
    return asked


def _estimate_pilot(sheet: Sheet, limits: DesignLimits) -> tuple[SheetResult, Entry]:
    """The pilot's own result, and the estimator that it recommends."""
    offered = limits.estimators or limits.offered_for(sheet.sample)
    result = estimate(sheet, estimators=offered, population=STAND if limits.is_stand else None)
    if result.recommended is None:
        raise StemmapError(f"{sheet.name} gives no density, so there is no variance to scale.")
    [entry] = [e for e in limits.estimators or limits.catalogue if e.name == result.recommended]
    return result, entry


def _checked_protocol(sheet: Sheet, limits: DesignLimits) -> str:
    contents, sample = contents_of(sheet), sheet.sample
    rounds = contents.visits.rounds if contents.visits.round.any() else []
    layers = [*contents.visits.layers, *contents.visits.unsure, *rounds]
    if layers:
        raise StemmapError(
            f"{sheet.name} has a search for each {listing(layers)} at a point, and a plan is for "
            f"one. Choose the one that matters most with {option_name('keep')}."
        )
    if limits.estimators and len(limits.estimators) > 1:
        raise StemmapError(
            "A pilot shows variance but not bias, so it cannot choose among estimators. Name one."
        )
    if limits.shared.transects is not None:
        raise StemmapError(
            "A pilot speaks only for its own placement of points, which the plan keeps. Leave out "
            f"{option_name('transects')}.",
            {"transects": None},
        )
    if sample.points < _LEAST_POINTS:
        raise StemmapError(
            f"{sheet.name} has {sample.points} points, and a pilot needs {_LEAST_POINTS} to say "
            f"anything of its variance. Add points, or plan from a {option_name('density')}."
        )
    protocol = protocol_of(sample)
    if not PROTOCOLS[protocol].from_points:
        raise StemmapError(
            f"{sheet.name} was measured from trees, and a plan is for a survey from points."
        )
    return protocol


def _design(sample: Sample, shared: Design) -> Design:
    radius = getattr(sample, "radius", None)
    if isinstance(sample, PlotSample):
        radius = significant(math.sqrt(sample.areas.mean() / math.pi), 4)
    if isinstance(sample, PrismSample) and np.ptp(sample.baf) > 0:
        raise StemmapError(
            f"A plan is for one prism. Choose its points with {option_name('keep')}."
        )
    is_lined = sample.transects is not None
    return Design(
        sample.points,
        getattr(sample, "sectors", 1),
        getattr(sample, "order", 1),
        radius,
        placement=Design.placement if is_lined else shared.placement,
        strip_width=getattr(sample, "strip_width", STRIP_WIDTH),
        transects=len(np.unique(np.asarray(sample.transects))) if is_lined else None,
        baf=float(sample.baf[0, 0]) if isinstance(sample, PrismSample) else None,
    )


def _relative_errors(estimates: Estimates) -> Floats:
    """Standard errors over densities, NaN where there is no interval."""
    _, upper = estimates.interval()
    with np.errstate(all="ignore"):
        errors = estimates.relative_se
        if errors is None:
            errors = (upper / estimates.density - 1) / t_quantile(estimates.points - 1, 0.95)
        return np.where(np.isfinite(upper) & (estimates.density > 0), errors, np.nan)


def _of_basal_area(result: SheetResult) -> tuple[float, Callable[[Integers], Floats]]:
    """Its relative standard error, and a measure of that for resamples of the points."""
    total = result.totals.set_index("quantity").loc[BASAL_AREA]
    values = result.points[BASAL_AREA].dropna().to_numpy()
    error = math.log(total["upper"] / total["lower"]) / (
        2 * t_quantile(len(values) - 1, result.level)
    )
    return error, lambda points: values[points].std(axis=1) / values[points].mean(axis=1).clip(1e-9)


def _error_left_with_many_points(
    errors_at: Callable[[Integers], Floats], error: float, points: int
) -> float:
    """The part of an estimator's own error that more points of the same kind would not remove."""
    copies = _MANY_POINTS // points
    if copies < 2:
        return 0.0
    later = float(errors_at(np.tile(np.arange(points), copies))[0])
    lasting = (later**2 * copies - error**2) / (copies - 1)
    return math.sqrt(lasting) if lasting > 0 else 0.0


def _variance_limit_factors(
    errors_at: Callable[[Integers], Floats], points: int, seed: int
) -> Floats:
    """The wider of the χ² limits and the bootstrap's, which is too sure of a small pilot."""
    tails = np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2
    rng, batch = np.random.default_rng(seed), max(1, 10 * BLOCK_POINTS // points)
    sizes = [min(batch, _RESAMPLES - done) for done in range(0, _RESAMPLES, batch)]
    errors = np.concatenate([errors_at(rng.integers(points, size=(n, points))) for n in sizes])
    # On the log scale, and in both directions: the pilot may have had a rare clump, or missed it.
    spread = np.log(errors[errors > 0]).std() if (errors > 0).any() else 0.0
    spread = np.exp(t_quantile(points - 1, CONFIDENCE) * spread)
    low, high = np.sqrt((points - 1) / chdtri(points - 1, tails))
    return np.array([min(low, 1 / spread), max(high, spread)])


def scaled_curve(goal: Goal, design: Forecast, points: Sequence[int]) -> list[Forecast]:
    return [design.scaled(n, goal.margin_level) for n in points]
