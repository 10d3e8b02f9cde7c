"""Magnussen's GAMPOI: the negative binomial model on the distance to the k-th tree."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import poch

from stemmap.base.types import Floats
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import Entry, PlotStyle
from stemmap.estimators.moments import R_SQUARED, R, from_moments
from stemmap.estimators.nbd import nbd_mle, nbd_truncated
from stemmap.survey.samples import SectorSample


def gampoi(sample: SectorSample) -> Estimates:
    """By likelihood, or by moments where the likelihood has no top at a finite α."""
    likely, by_moments = nbd_mle(sample), gampoi_moments(sample)
    assert likely.relative_se is not None
    assert by_moments.relative_se is not None
    flat = ~np.isfinite(likely.extras["k"])
    return Estimates(
        np.where(flat, by_moments.density, likely.density),
        np.where(flat, by_moments.relative_se, likely.relative_se),
        sample.points,
        extras={"k": np.where(flat, by_moments.extras["k"], likely.extras["k"])},
    )


def gampoi_moments(sample: SectorSample) -> Estimates:
    """The α and β that give the distances their observed mean and variance."""
    k, n = sample.order, sample.points
    extras = {}

    def formula(mean: Floats, squared: Floats) -> Floats:
        squared = mean**2 + (squared - mean**2) * n / np.float64(n - 1)
        poisson = poch(k, 0.5) ** 2 / (math.pi * mean**2)
        # The distances' spread as a multiple of a random pattern's.
        spread = squared * math.pi * poisson / k
        alpha = 1 + _alpha_less_one(spread)
        extras["k"] = alpha[0]
        return np.where(spread <= 1, poisson, k / (math.pi * squared * (1 - 1 / alpha)))

    return replace(from_moments(sample, formula, R, R_SQUARED), extras=extras)


def _alpha_less_one(spread: Floats) -> Floats:
    """Solve x Γ²(x) / Γ²(x+½) = spread; infinite for a spread of 1 or less."""
    excess = np.maximum(spread - 1, 0)
    x = 0.25 / excess
    # x times the excess only moves between 1/4 and 1/π, so this iteration settles fast.
    for _ in range(10):
        near = np.minimum(x, 1e3)
        x = near * (near / poch(near, 0.5) ** 2 - 1) / excess
    return x


ENTRIES = [
    Entry(
        "gampoi",
        gampoi,
        protocol="kth-tree",
        source="Magnussen 2008",
        formula="`nbd-mle` with one sector at order k",
        remark='The paper turns to the moment fit when the likelihood is "flat" in α, and gives no '
        "rule. Here that is when it has no maximum below α = 10,000.",
        look=PlotStyle("s", "#8C510A"),
    ),
    Entry(
        "gampoi-moments",
        gampoi_moments,
        protocol="kth-tree",
        source="Magnussen 2008",
        formula="αβ, where r̄ₖ = Γ(α−½) Γ(k+½) / (√(πβ) Γ(α) Γ(k)) and mean(rₖ²) = k / (πβ(α−1))",
        remark="Magnussen's equations 8 and 9, derived anew because the print is inconsistent. "
        "Distances less variable than a random pattern's give α = ∞ and `morisita-ktree`.",
        look=PlotStyle("s", "#9988DD"),
    ),
    Entry(
        "gampoi-truncated",
        nbd_truncated,
        protocol="kth-tree",
        source="Magnussen 2008",
        formula="`gampoi`'s likelihood for the points that found k trees, over P(rₖ < radius)",
        censored_form=True,
        by_default=False,
        remark="Magnussen's equation 10, for records that left out the points that fell short. It "
        "runs only when named: if those points were noted, use `nbd-mle`, which counts them.",
        look=PlotStyle("D", "#EE3377"),
    ),
]
