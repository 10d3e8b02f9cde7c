"""Estimators that fit the negative binomial model by maximum likelihood."""

import math

import numpy as np

from stemmap.base.types import Floats
from stemmap.estimators import nbd_fit
from stemmap.estimators.estimates import Estimates, allowing_no_trees
from stemmap.estimators.estimator import Entry, PlotStyle
from stemmap.estimators.moments import FOUND, R_SQUARED, edge_area, moments
from stemmap.estimators.poisson import poisson_mle_density
from stemmap.survey.samples import SectorSample, searches_made

NO_MAXIMUM = "the likelihood has no maximum for these distances"
NO_COUNTS = "it needs the number of trees found in each sector that fell short"
_UNCOUNTED = np.zeros((1, 1, 1), dtype=np.int64)


def nbd_mle(sample: SectorSample) -> Estimates:
    """Huang's fit, in which a censored sector says only that its last tree is beyond the radius."""
    poisson = poisson_mle_density(sample, *moments(sample, FOUND, R_SQUARED))
    return _fitted(sample, poisson, nbd_fit.CENSORED)


def nbd_counts(sample: SectorSample) -> Estimates:
    """The same model, told how many trees each censored sector did hold."""
    found, squared = moments(sample, FOUND, R_SQUARED)
    searches = searches_made(sample)
    if sample.order == 1 or not sample.censored.any():
        trees, shortfall = found * sample.order, nbd_fit.CENSORED
    elif sample.counts is None:
        return Estimates(np.full(sample.replicates, np.nan)).refusing(True, NO_COUNTS)
    else:
        trees, shortfall = sample.counts.sum(axis=(1, 2)) / searches, nbd_fit.COUNTED
    area = math.pi * squared / sample.sectors + (1 - found) * edge_area(sample)
    estimates = _fitted(sample, trees / area, shortfall)
    return allowing_no_trees(estimates, trees == 0, area * searches)


def nbd_truncated(sample: SectorSample) -> Estimates:
    """The same model on the found trees alone, as if the censored sectors had not been noted."""
    found, squared = moments(sample, FOUND, R_SQUARED)
    start = sample.order * sample.sectors * found / (math.pi * squared)
    return _fitted(sample, start, nbd_fit.TRUNCATED)


def _fitted(sample: SectorSample, start: Floats, shortfall: int) -> Estimates:
    """`start` sets the scale and, unless the sample is truncated, is the exact Poisson answer."""
    scale = np.where(np.isfinite(start) & (start > 0), start, np.nan)
    distances = np.require(sample.distances, float, "C").view()
    distances.flags.writeable = False
    counts = _UNCOUNTED
    if shortfall == nbd_fit.COUNTED:
        counts = np.ascontiguousarray(sample.counts, dtype=np.int64)
    relative, k, relative_se = nbd_fit.fit(
        distances,
        scale * math.pi / sample.sectors,
        counts,
        scale * edge_area(sample),
        int(sample.order),
        shortfall,
    )
    if shortfall != nbd_fit.TRUNCATED or sample.radius is None:
        relative[np.isinf(k)] = 1.0
    estimates = Estimates(relative * scale, relative_se, sample.points, extras={"k": k})
    return estimates.refusing(np.isnan(estimates.density), NO_MAXIMUM)


def clumped_fit(sample: SectorSample) -> str:
    """The estimator that stands for the clumped model."""
    return "nbd-mle" if sample.counts is None else "nbd-counts"


ENTRIES = [
    Entry(
        "nbd-mle",
        nbd_mle,
        source="Huang 2026",
        formula="the maximum of the negative binomial likelihood, in λ and k",
        censored_form=True,
        remark="Huang's equations 7 and 18. A pattern no more variable than a random one gets the "
        "Poisson answer, and k = ∞.",
        takes_gaps=True,
        preference=30,
        merit="it allows for clumping and for vacant sectors, and needs no count of their trees",
        look=PlotStyle("o", "#332288"),
    ),
    Entry(
        "nbd-counts",
        nbd_counts,
        source="stemmap, after Huang 2026",
        formula="the maximum of Σ c ln(λ/k) − (k+c) ln(1 + λa/k) + ln Γ(k+c) − ln Γ(k), for c "
        "trees found in an area a of each sector",
        censored_form=True,
        remark="`nbd-mle`, with the trees that a censored sector did hold; the two are equal at "
        "order 1 and without censoring. No tree at all gives 0, with a one-sided upper limit.",
        takes_gaps=True,
        uses_counts=True,
        preference=20,
        merit="it allows for clumping and for vacant sectors, and gives the random-pattern answer "
        "when there is no clumping",
        look=PlotStyle("o", "#117733"),
    ),
]
