"""An estimator for order 1 whose interval allows for doubt about the model of clumping.

The density is the rate at which searches end as they leave the point. A fit to all distances
reads that rate off the far ones too, and is too low where clumps hold smaller clumps.
"""

import math

import numpy as np

from stemmap.estimators import ring_fit
from stemmap.estimators.estimates import (
    Estimates,
    Interval,
    allowing_no_trees,
    log_interval,
    t_quantile,
)
from stemmap.estimators.estimator import Entry, PlotStyle
from stemmap.estimators.moments import edge_area
from stemmap.estimators.nbd import NO_MAXIMUM
from stemmap.survey.samples import SectorSample, searches_made

NO_RING = "it needs two different distances, or a vacant sector and the radius"
# In the near fit, 1/k goes as the area searched to this power less 1. Chosen on the BCI plot.
NEAR_POWER = 0.8


def nbd_rings(sample: SectorSample) -> Estimates:
    """The geometric mean of a fit to all rings and one to the near rings, with limits from both."""
    distances = np.ascontiguousarray(sample.distances, dtype=float)
    ordered = np.sort(distances.reshape(sample.replicates, -1), axis=1)
    radius = math.nan if sample.radius is None else float(sample.radius)
    whole, whole_se, _ = ring_fit.fit(distances, ordered, radius, 1.0, False)
    near, near_se, skewness = ring_fit.fit(distances, ordered, radius, NEAR_POWER, True)
    whole, near = whole * sample.sectors / math.pi, near * sample.sectors / math.pi

    def limits(level: float) -> Interval:
        whole_lower, whole_upper = log_interval(whole, whole_se, sample.points, level)
        near_lower, near_upper = log_interval(near, near_se, sample.points, level)
        # A survey that misses the densest clumps is too low and too sure at once. The allowance is
        # the Cornish-Fisher term of a Studentised mean, in standard errors.
        allowance = np.clip(
            skewness * (2 * t_quantile(sample.points - 1, level) ** 2 + 1) / 6, 0, 1
        )
        near_upper = near_upper * np.exp(allowance * near_se)
        return np.minimum(whole_lower, near_lower), np.maximum(whole_upper, near_upper)

    # The two fits rise and fall together, so the error of their mean is close to their mean error.
    density, relative_se = np.sqrt(whole) * np.sqrt(near), (whole_se + near_se) / 2
    estimates = Estimates(density, relative_se, sample.points, limits)
    all_alike = ordered[:, 0] >= np.where(np.isfinite(ordered), ordered, 0).max(axis=1)
    estimates = estimates.refusing(np.isnan(density), NO_MAXIMUM)
    estimates = estimates.refusing(np.isnan(density) & all_alike, NO_RING)
    if sample.radius is None:
        return estimates
    searched = edge_area(sample) * searches_made(sample)
    return allowing_no_trees(estimates, sample.censored == 1, searched)


ENTRIES = [
    Entry(
        "nbd-rings",
        nbd_rings,
        source="stemmap",
        formula="√(λ₁λ₂), from two negative binomial fits to the searches that end in each of 12 "
        "rings: λ₁ weighs all rings alike, λ₂ favours the near ones",
        censored_form=True,
        needs_radius=False,
        most_order=1,
        remark="Its interval spans those of both fits, so it is wider than that of `nbd-counts` "
        "and holds more often. The model extends to regular stands. No tree at all gives 0, with "
        "a one-sided upper limit.",
        takes_gaps=True,
        preference=10,
        merit="it allows for clumping, even spacing and vacant sectors",
        look=PlotStyle("o", "#44AA99"),
    ),
]
