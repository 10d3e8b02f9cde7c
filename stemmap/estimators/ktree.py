"""Closed-form estimators on the distances from a point to its nearest trees."""

import math

import numpy as np
from scipy.special import gammaincinv, ndtri

from stemmap.base.types import Floats
from stemmap.estimators.delta import from_means
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import ZERO_DISTANCE, Entry, PlotStyle
from stemmap.estimators.moments import INVERSE_SQUARED, from_moments, has_zero_distance
from stemmap.estimators.poisson import cottam_exact, pollard
from stemmap.survey.samples import NearestSample, SectorSample


def keuls(sample: SectorSample) -> Estimates:
    """The mean of each point's k / πr², nearly."""
    constant = (sample.points * sample.order - 1) / (sample.points * math.pi)
    estimates = from_moments(sample, lambda inverse: constant * inverse, INVERSE_SQUARED)
    return estimates.refusing(has_zero_distance(sample), ZERO_DISTANCE)


def persson(sample: SectorSample) -> Estimates:
    """k trees in a circle of the median distance."""
    return _in_median_circle(sample, sample.order)


def persson_exact(sample: SectorSample) -> Estimates:
    return _in_median_circle(sample, gammaincinv(sample.order, 0.5))


def _in_median_circle(sample: SectorSample, trees: float) -> Estimates:
    # A median's error is read from the order statistics that bound its own 95% interval.
    z = ndtri(0.975)
    reach = min(z / (2 * math.sqrt(sample.points)), 0.5)
    # Quantiles as `np.quantile` takes them, which is ten times slower than a sort.
    ordered = np.sort(sample.distances[..., 0], axis=1).T
    ranks = np.array([0.5 - reach, 0.5, 0.5 + reach]) * (sample.points - 1)
    below, above = ordered[np.floor(ranks).astype(int)], ordered[np.ceil(ranks).astype(int)]
    low, median, high = below + (above - below) * (ranks % 1)[:, None]
    estimates = Estimates(trees / (math.pi * median**2), np.log(high / low) / z, sample.points)
    return estimates.refusing(median == 0, ZERO_DISTANCE)


def kleinn(sample: NearestSample) -> Estimates:
    """k trees in a circle between the mean distances to the k-th tree and to the next."""
    k = sample.order - 1
    last, beyond = sample.distances[..., -2], sample.distances[..., -1]
    return from_means(lambda last, beyond: k / (math.pi * last * beyond), last, beyond)


def kleinn_vilcko(sample: NearestSample) -> Estimates:
    """The mean of each point's own density, in a circle midway to the next tree."""
    radii = (sample.distances[..., -2] + sample.distances[..., -1]) / 2
    estimates = from_means(lambda mean: mean, (sample.order - 1) / (math.pi * radii**2))
    return estimates.refusing((radii == 0).any(axis=1), ZERO_DISTANCE)


def orbit(sample: NearestSample) -> Estimates:
    """Each tree gets the ring it stands in; the last ring is predicted from those inside it."""
    return from_means(lambda area: sample.order / area, orbit_areas(sample))


def orbit_areas(sample: NearestSample) -> Floats:
    """The area of each point's k rings: [replicate, point]."""
    k, r = sample.order, sample.distances
    areas, inner = np.zeros(r.shape[:2]), math.sqrt(math.log(2)) * r[..., 0]
    squares = sum(rank**2 for rank in range(1, k))
    for rank in range(1, k):
        weight = 1 + k * rank / squares
        areas += math.pi * weight * r[..., rank - 1] * (r[..., rank] - inner)
        inner = r[..., rank - 1]
    return areas


def lewis(sample: NearestSample) -> Estimates:
    first, second = sample.distances[..., 0] ** 2, sample.distances[..., 1] ** 2
    return from_means(lambda first, second: 0.767 / second - 0.065 / first, first, second)


def patil(sample: SectorSample) -> Estimates:
    """The slope at zero of the distribution of nearest distances, which assumes no pattern."""
    ordered = np.sort(sample.distances[..., 0], axis=1)
    found = np.isfinite(ordered).sum(axis=1)
    m = found ** (2 / 3)
    # The floor of m in whole numbers: in floating point, 64 ** (2 / 3) falls short of 16.
    rank = np.rint(m).astype(np.int64)
    rank -= rank**3 > found**2
    distance = ordered[np.arange(sample.replicates), np.maximum(rank - 1, 0)]
    density = (m - 1) / (sample.points * math.pi * distance**2)
    estimates = Estimates(density, 1 / np.sqrt(m), sample.points)
    return estimates.refusing(distance == 0, ZERO_DISTANCE).refusing(
        found < 2, "it needs at least two points that found a tree"
    )


ENTRIES = [
    Entry(
        "morisita-ktree",
        cottam_exact,
        protocol="kth-tree",
        source="Morisita 1957; Magnussen 2008",
        formula="Γ²(k+½) / (π Γ²(k) r̄ₖ²)",
        remark="Magnussen's MORISITA. His Table 1 prints Γ(k+1), which would be k times too high.",
        assumes_random=True,
        look=PlotStyle("^", "#9988DD"),
    ),
    Entry(
        "thompson",
        pollard,
        protocol="kth-tree",
        source="Thompson 1956; Magnussen 2008",
        formula="(nk − 1) / (π Σ rₖ²)",
        assumes_random=True,
        look=PlotStyle("^", "#66BBDD"),
    ),
    Entry(
        "keuls",
        keuls,
        protocol="kth-tree",
        source="Keuls and others 1963; Magnussen 2008",
        formula="(nk − 1) / (nπ) × mean(rₖ⁻²)",
        least_trees=2,
        random={4: 1.333, 6: 1.2},
        remark="Too high by k / (k − 1) on a random pattern.",
        look=PlotStyle("^", "#8C510A"),
    ),
    Entry(
        "persson",
        persson,
        protocol="kth-tree",
        source="Persson 1964; Magnussen 2008",
        formula="k / (π median(rₖ)²)",
        random={4: 1.088, 6: 1.058},
        assumes_random=True,
        look=PlotStyle("D", "#DDAA33"),
    ),
    Entry(
        "persson-exact",
        persson_exact,
        protocol="kth-tree",
        source="stemmap, after Persson 1964; Magnussen 2008",
        formula="`persson` with the median of Gamma(k) in place of k",
        assumes_random=True,
        look=PlotStyle("D", "#8C510A"),
    ),
    Entry(
        "kleinn",
        kleinn,
        protocol="k-tree-plus-one",
        source="Kleinn and Vilčko 2006; Magnussen 2008",
        formula="k / (π r̄ₖ r̄ₖ₊₁)",
        random={4: 0.945, 6: 0.962},
        remark="Magnussen's Table 4 shows it nearly unbiased, which the formula of his Table 1 is "
        "not, even on a random pattern. This is the formula.",
        assumes_random=True,
        look=PlotStyle("P", "#888888"),
    ),
    Entry(
        "kleinn-vilcko",
        kleinn_vilcko,
        protocol="k-tree-plus-one",
        source="Kleinn and Vilčko 2006; Magnussen 2008",
        formula="mean over points of k / (π ((rₖ + rₖ₊₁) / 2)²)",
        random={4: 1.131, 6: 1.087},
        look=PlotStyle("P", "#9988DD"),
    ),
    Entry(
        "orbit",
        orbit,
        protocol="k-tree",
        source="Magnussen 2008",
        formula="nk / ΣΣ Aⱼ, with Aⱼ = π rⱼ (rⱼ₊₁ − rⱼ₋₁), r₀ = √ln 2 r₁, and Aₖ from a regression "
        "of Aⱼ on j",
        least_trees=2,
        random={4: 0.944, 6: 0.961},
        remark="The paper's 1.014 on a random pattern is an approximation that leaves out the "
        "regression. Its variance is by the delta method, as there.",
        assumes_random=True,
        look=PlotStyle("p", "#EE3377"),
    ),
    Entry(
        "angle",
        pollard,
        protocol="angle",
        source="Pollard 1971; Magnussen 2008",
        formula="`pollard` with k sectors at order 1",
        on_sheets=False,
        assumes_random=True,
        look=PlotStyle("D", "#9988DD"),
    ),
    Entry(
        "lewis",
        lewis,
        protocol="two-tree",
        source="Lewis 1975; Magnussen 2008",
        formula="0.767 / mean(r₂²) − 0.065 / mean(r₁²)",
        remark="Magnussen's Table 1 has lost the reciprocals.",
        look=PlotStyle("D", "#CC3311"),
    ),
    Entry(
        "patil",
        patil,
        protocol="closest-tree",
        source="Patil and others 1982; Magnussen 2008",
        formula="(m − 1) / (nπ r²), with m = n^⅔ and r the ⌊m⌋-th smallest nearest distance",
        censored_form=True,
        needs_radius=False,
        random=0.91,
        remark="Its bias falls slowly with n: 0.91 at 120 points, 0.95 at 1,000. When censored, m "
        "counts the points that found a tree. Its variance is λ² / m.",
        look=PlotStyle("D", "#888888"),
    ),
]
