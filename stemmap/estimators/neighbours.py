"""Estimators that pair the distance to a tree with the distance on to its neighbour."""

import math

import numpy as np
from scipy.special import poch

from stemmap.estimators.delta import from_means
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import Entry, PlotStyle
from stemmap.survey.samples import NeighbourSample, TSquareSample


def byth(sample: TSquareSample) -> Estimates:
    return _over_mean_distances(sample, sample.order / 2**1.5)


def byth_exact(sample: TSquareSample) -> Estimates:
    return _over_mean_distances(sample, math.sqrt(2) * poch(sample.order, 0.5) ** 2 / math.pi)


def _over_mean_distances(sample: TSquareSample, constant: float) -> Estimates:
    return from_means(lambda r, t: constant / (r * t), sample.to_tree, sample.to_neighbour)


def diggle(sample: NeighbourSample) -> Estimates:
    constant = (sample.points * sample.order - 1) / (sample.points * math.pi)
    return from_means(
        lambda r, z: constant / np.sqrt(r * z), sample.to_tree**2, sample.to_neighbour**2
    )


def clayton5(sample: TSquareSample) -> Estimates:
    r, t = sample.to_tree, sample.to_neighbour
    return from_means(lambda far, r, t: (0.35 + 0.01 * far) / (r * t), t > 2 * r, r, t)


def clayton6(sample: TSquareSample) -> Estimates:
    return _clayton_on_squares(sample, 0.44, far_beyond=2)


def clayton7(sample: TSquareSample) -> Estimates:
    return _clayton_on_squares(sample, 0.45, far_beyond=1.5)


def _clayton_on_squares(sample: TSquareSample, base: float, far_beyond: float) -> Estimates:
    r, t = sample.to_tree, sample.to_neighbour
    return from_means(
        lambda far, r, t: (base + 0.08 * far) / np.sqrt(r * t), t > far_beyond * r, r**2, t**2
    )


_BALANCED = "clumping lengthens one of its two distances and shortens the other"
_LOST_EXPONENTS = (
    "Magnussen's Table 1 has lost its exponents. Reading the distances as root mean squares "
    "could not be checked against Clayton and Cox's own paper."
)

ENTRIES = [
    Entry(
        "byth",
        byth,
        protocol="t-square",
        source="Byth 1982; Magnussen 2008",
        formula="k / (2^1.5 r̄ₖ t̄ₖ)",
        random={4: 0.835, 6: 0.818},
        remark="Byth's constant is right for k = 1 only.",
        look=PlotStyle("v", "#CC3311"),
    ),
    Entry(
        "byth-exact",
        byth_exact,
        protocol="t-square",
        source="stemmap, after Byth 1982; Magnussen 2008",
        formula="√2 Γ²(k+½) / (π Γ²(k) r̄ₖ t̄ₖ)",
        preference=50,
        merit=f"{_BALANCED}, and its constant is right at every order",
        look=PlotStyle("s", "#66BBDD"),
    ),
    Entry(
        "diggle",
        diggle,
        protocol="neighbour",
        source="Diggle 1977; Magnussen 2008",
        formula="(nk − 1) / (nπ √(mean(rₖ²) mean(zₖ²)))",
        random={4: 0.988, 6: 0.993},
        remark="Magnussen's Table 1 has lost the reciprocal of the root.",
        preference=50,
        merit=_BALANCED,
        look=PlotStyle("v", "#8C510A"),
    ),
    Entry(
        "clayton5",
        clayton5,
        protocol="closest-t-square",
        source="Clayton and Cox 1986; Magnussen 2008",
        formula="(0.35 + 0.01 share(t₁ > 2r₁)) / (r̄₁ t̄₁)",
        random=1.001,
        look=PlotStyle("v", "#9988DD"),
    ),
    Entry(
        "clayton6",
        clayton6,
        protocol="closest-t-square",
        source="Clayton and Cox 1986; Magnussen 2008",
        formula="(0.44 + 0.08 share(t₁ > 2r₁)) / √(mean(r₁²) mean(t₁²))",
        random=1.038,
        reconstructed=True,
        remark=_LOST_EXPONENTS,
        look=PlotStyle("v", "#888888"),
    ),
    Entry(
        "clayton7",
        clayton7,
        protocol="closest-t-square",
        source="Clayton and Cox 1986; Magnussen 2008",
        formula="(0.45 + 0.08 share(t₁ > 1.5r₁)) / √(mean(r₁²) mean(t₁²))",
        random=1.085,
        reconstructed=True,
        remark=_LOST_EXPONENTS,
        look=PlotStyle("v", "#EE3377"),
    ),
]
