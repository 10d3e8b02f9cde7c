"""How much less the points of a transect tell than as many scattered ones.

Two measures are blended. One is how far whole transects differ, which assumes nothing and needs
many of them. The other is how alike neighbouring points are, with the likeness taken to fade as
one over the square root of the distance, as in Fairfield Smith's law for field trials.
"""

from dataclasses import replace

import numpy as np

from stemmap.base.types import Floats, Integers
from stemmap.estimators.estimates import Estimates, Interval, t_quantile
from stemmap.survey.samples import PlotSample, PrismSample, Sample, readings_of

# The neighbours count as much as this many degrees of freedom between transects.
_WORTH = 4
_CHANCE_PAIRS = 8


def design_effect(values: Floats, transects: Integers | None) -> tuple[Floats, Floats]:
    """The variance of a mean over that for independent points, and its degrees of freedom.

    Points are on the second axis of `values`, and `transects` has a number for each.
    """
    points, ones = values.shape[1], np.ones_like(values[:, 0], float)
    linked = np.zeros(0, bool) if transects is None else np.diff(transects) == 0
    if not linked.any() or points < 4:
        return ones, ones * (points - 1)
    starts = np.flatnonzero(np.append(True, ~linked))
    lengths = np.diff(starts, append=points)
    residuals = values - values.mean(axis=1, keepdims=True)
    variance = (residuals**2).sum(axis=1) / (points - 1)
    with np.errstate(all="ignore"):
        unlike = (np.diff(residuals, axis=1)[:, linked] ** 2).mean(axis=1) / (2 * variance)
        # The likeness of a point to all others of its transect, for each unit to its neighbour.
        reach = 2 * np.cumsum(np.cumsum(np.arange(1.0, lengths.max()) ** -0.5))
        reach = reach[lengths[lengths > 1] - 2].sum() / points
        # Both are measured about the survey's own mean, which hides part of the likeness.
        alike = (1 - unlike) / np.maximum(1 - unlike * reach / (points - 1), 0.1)
        # Among a few pairs of neighbours, a close likeness is mostly chance.
        alike = np.clip(alike, -1, 0.9 * linked.sum() / (linked.sum() + _CHANCE_PAIRS))
        effect = (1 + alike * reach) / (1 - np.maximum(alike, 0) * reach / (points - 1))
        between = len(starts) - 1
        if between:
            totals = (np.add.reduceat(residuals, starts, axis=1) ** 2).sum(axis=1)
            direct = totals / (points - (lengths**2).sum() / points) / variance
            effect = (_WORTH * effect + between * direct) / (_WORTH + between)
    effect = np.fmax(effect, 1)
    return effect, np.maximum((points - 1) / effect, between + 2).clip(max=points - 1)


def allowing_for_transects(estimates: Estimates, sample: Sample) -> Estimates:
    """Any estimator's interval, widened by the likeness of how crowded the points are."""
    assert sample.transects is not None
    effect, freedom = design_effect(_crowding(sample), sample.transects[0])

    def limits(level: float) -> Interval:
        widening = (
            np.sqrt(effect) * t_quantile(freedom, level) / t_quantile(sample.points - 1, level)
        )
        lower, upper = estimates.interval(level)
        centre = np.where(estimates.density > 0, estimates.density, upper)
        return centre * (lower / centre) ** widening, centre * (upper / centre) ** widening

    error = estimates.relative_se
    return replace(
        estimates, limits=limits, relative_se=None if error is None else error * np.sqrt(effect)
    )


def _crowding(sample: Sample) -> Floats:
    """A bounded measure of the density at each point: [replicate, point]."""
    if isinstance(sample, PlotSample):
        return sample.counts / sample.areas
    if isinstance(sample, PrismSample):
        return sample.counts * sample.baf
    readings = readings_of(getattr(sample, "from_points", sample))
    readings = readings.reshape(sample.replicates, sample.points, -1)
    found = np.isfinite(readings)
    usual = np.where(found, readings, 0).sum(axis=(1, 2)) / found.sum(axis=(1, 2))
    nearness = 1 / (1 + (readings / usual[:, None, None]) ** 2)
    return np.nansum(nearness, axis=2) / (~np.isnan(readings)).sum(axis=2).clip(1)
