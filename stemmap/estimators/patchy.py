"""Closed-form sector estimators that allow the density to vary from place to place."""

import math
from dataclasses import replace

import numpy as np

from stemmap.base.types import Floats
from stemmap.estimators.delta import from_means
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import ZERO_DISTANCE, Entry, PlotStyle
from stemmap.estimators.moments import (
    FOUND,
    INVERSE,
    INVERSE_SQUARED,
    R_SQUARED,
    R,
    from_moments,
    has_zero_distance,
    imputed,
)
from stemmap.estimators.poisson import pollard_density
from stemmap.survey.samples import SectorSample


def morisita1(sample: SectorSample) -> Estimates:
    """Morisita's first estimator: the mean of each sector's own density."""

    def formula(found: Floats, squared: Floats, inverse_squared: Floats) -> Floats:
        start = pollard_density(sample, found, squared)
        moment = imputed(sample, -2, found, inverse_squared, start)
        return sample.sectors * (sample.order - 1) * moment / math.pi

    estimates = from_moments(sample, formula, FOUND, R_SQUARED, INVERSE_SQUARED)
    return estimates.refusing(has_zero_distance(sample), ZERO_DISTANCE)


def morisita2(sample: SectorSample) -> Estimates:
    """Morisita's second estimator: the mean of each point's own density."""
    areas = math.pi * np.einsum("rps,rps->rp", sample.distances, sample.distances) / sample.sectors
    of_points = (sample.sectors * sample.order - 1) / areas
    if sample.unmeasured is None:
        estimates = from_means(lambda mean: mean, of_points)
    else:
        whole = np.asarray(~sample.unmeasured.any(axis=2))
        estimates = from_means(np.divide, np.where(whole, of_points, 0), whole)
    return estimates.refusing((areas == 0).any(axis=1), ZERO_DISTANCE)


def shen(sample: SectorSample) -> Estimates:
    """The negative binomial model fitted by its moments E₋₁, E₁ and E₂."""
    order = sample.order
    extras = {}

    def formula(found: Floats, inverse: Floats, first: Floats, second: Floats) -> Floats:
        start = pollard_density(sample, found, second)
        inverse, first, second = (
            imputed(sample, power, found, partial, start)
            for power, partial in ((-1, inverse), (1, first), (2, second))
        )
        spread = (2 * order - 1) * inverse * second / (order * first)
        extras["k"] = 1 + 1 / (spread[0] - 2)
        # Equal distances at order 1 cancel to zero, and what rounding leaves is no estimate.
        excess = np.where(spread > 1 + 1e-9, spread - 1, np.nan)
        return sample.sectors * order * excess / (math.pi * second)

    estimates = from_moments(sample, formula, FOUND, INVERSE, R, R_SQUARED)
    return replace(estimates, extras=extras).refusing(has_zero_distance(sample), ZERO_DISTANCE)


ENTRIES = [
    Entry(
        "morisita1",
        morisita1,
        source="Morisita 1957; Shen 2020; Huang 2026",
        formula="q (ℓ − 1) E₋₂ / π",
        censored_form=True,
        least_order=2,
        remark="Its variance is infinite at order 2: one tree near a point can double it. The "
        "censored form is Huang's equation 17, started from `pollard`.",
        takes_gaps=True,
        look=PlotStyle("o", "#AA4499"),
    ),
    Entry(
        "morisita2",
        morisita2,
        source="Morisita 1957; Shen 2020",
        formula="mean over points of q (qℓ − 1) / (π Σ r²), summed over the point's sectors",
        least_trees=2,
        remark="Where some searches were not made, it uses the points that have them all.",
        takes_gaps=True,
        classic=True,
        preference=25,
        merit="it assumes randomness only around each point",
        look=PlotStyle("o", "#882255"),
    ),
    Entry(
        "shen",
        shen,
        source="Shen 2020; Huang 2026",
        formula="q (2ℓ − 1) E₋₁ / (π E₁) − qℓ / (π E₂)",
        censored_form=True,
        remark="The censored form is this formula on Huang's imputed moments, started from "
        "`pollard`, as in the authors' R package. Its k is 1 − ℓE₁ / ((1 − 2ℓ) E₋₁E₂ + 2ℓE₁); the "
        "density is kept when that is below 1, as it is for many patterns near random.",
        takes_gaps=True,
        classic=True,
        look=PlotStyle("o", "#EE7733"),
    ),
]
