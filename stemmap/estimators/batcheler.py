"""Batcheler's corrected point distance, with its indices of non-randomness and its PLE."""

import math

import numpy as np

from stemmap.base.compiled import summing_kernel
from stemmap.base.types import Floats
from stemmap.estimators.estimates import Estimates, Interval, t_quantile
from stemmap.estimators.estimator import Entry, PlotStyle
from stemmap.survey.samples import BatchelerSample

TOO_FEW = "it needs two points with a tree, and a neighbour and next neighbour, within the limit"
# The shares of the point distances kept by the limits that `batcheler_best` tries.
STEPS = np.array([0.5, 0.6, 0.7, 0.8, 0.9, 1.0])
_LONGEST = np.finfo(float).max


def batcheler(sample: BatchelerSample) -> Estimates:
    return _best_of(sample, _own_limit(sample))


def batcheler_best(sample: BatchelerSample) -> Estimates:
    """The estimate at the limit that gives the smallest PLE relative to the density."""
    ordered = np.sort(sample.distances[..., 0], axis=1)
    found = np.isfinite(ordered).sum(axis=1)
    ranks = np.maximum(np.ceil(STEPS[:, None] * found - 1e-9).astype(int) - 1, 0)
    steps = ordered[np.arange(sample.replicates), ranks]
    return _best_of(sample, np.concatenate([_own_limit(sample), steps]))


def probable_error(index: Floats | float, points: int, level: float = 0.95) -> Floats | float:
    """PLE / D = tĀ / √N."""
    return t_quantile(points - 1, level) * index / math.sqrt(points)


def _own_limit(sample: BatchelerSample) -> Floats:
    return np.full((1, sample.replicates), np.inf if sample.radius is None else sample.radius)


def _best_of(sample: BatchelerSample, limits: Floats) -> Estimates:
    """`limits` is [candidate, replicate]."""
    tried = np.stack(_at_limits(sample, limits), axis=1)
    indices = (tried[:, 1] + tried[:, 2]) / 2
    best = np.where(np.isnan(indices), np.inf, indices).argmin(axis=0)
    replicates = np.arange(sample.replicates)
    density, first, second, enough = tried[best, :, replicates].T

    def ple_interval(level: float) -> Interval:
        error = probable_error((first + second) / 2, sample.points, level)
        error = np.where(error > 1e-6, error, np.nan)
        return density * np.maximum(1 - error, 0), density * (1 + error)

    extras = {"a1": first, "a2": second, "limit": limits[best, replicates]}
    estimates = Estimates(density, None, sample.points, ple_interval, extras)
    return estimates.refusing(enough == 0, TOO_FEW)


@summing_kernel
def _sums(distances: Floats, limits: Floats) -> Floats:
    """At each limit: the three links' numbers and lengths, and the first's squared lengths."""
    replicates, points, _ = distances.shape
    sums, links = np.empty((7, len(limits), replicates)), np.empty((3, points))
    for r in range(replicates):
        for i in range(points):
            for link in range(3):
                links[link, i] = distances[r, i, link]
        for c in range(len(limits)):
            limit = _LONGEST if limits[c, r] > _LONGEST else limits[c, r]
            p = n = m = to_tree = to_neighbour = to_next = squares = 0.0
            for i in range(points):
                first, second, third = links[0, i], links[1, i], links[2, i]
                one = first <= limit
                two = one & (second <= limit)
                three = two & (third <= limit)
                p, n, m = (
                    p + (1.0 if one else 0.0),
                    n + (1.0 if two else 0.0),
                    m + (1.0 if three else 0.0),
                )
                first = first if one else 0.0
                to_tree, squares = to_tree + first, squares + first * first
                to_neighbour += second if two else 0.0
                to_next += third if three else 0.0
            for row, value in enumerate((p, n, m, to_tree, to_neighbour, to_next, squares)):
                sums[row, c, r] = value
    return sums


def _at_limits(sample: BatchelerSample, limit: Floats) -> tuple[np.ndarray, ...]:
    """Batcheler's equations 1 to 7: D, A₁, A₂, and whether there was enough to compute them."""
    points, distances = sample.points, np.ascontiguousarray(sample.distances, float)
    p, n, m, to_tree, to_neighbour, to_next, squares = _sums(distances, limit.astype(float))
    enough = (p >= 2) & (m >= 1)

    f = p / points
    d = p / (math.pi * (squares + np.where(p < points, (points - p) * limit**2, 0)))
    expected_cv = np.exp(-1.0319 + 0.4892 * f**2 - 0.7182 * f**4 + 0.6095 * f**6)
    spread = np.where(enough, np.maximum(p * squares - to_tree**2, 0) * points / to_tree, np.nan)
    first = np.sqrt(spread * n**2 / (to_neighbour * p**3)) / expected_cv
    second = np.sqrt(spread * m**2 / (to_next * p**2 * n)) / expected_cv
    a, b = 1 + 2.473 * f, 1 + 2.717 * f
    correction = (b**first + b**second) / (2 * a)
    # A correction this large has overflowed in all but name: its square would.
    return d * np.where(correction < 1e100, correction, np.nan), first, second, enough


ENTRIES = [
    Entry(
        "batcheler",
        batcheler,
        protocol="batcheler",
        source="Batcheler 1975",
        formula="d (b^A₁ + b^A₂) / 2a: his equations 1 to 7",
        censored_form=True,
        random=0.946,
        remark="In equations 3 and 4, all that follows the root sign is under it and all that "
        "follows the slash divides. The interval is his PLE, tĀD / √N. The indices are exponents, "
        "so tight clumps can make it absurdly high.",
        preference=50,
        merit="it corrects for clumping, without a limit chosen after seeing the distances",
        look=PlotStyle("P", "#8C510A"),
    ),
    Entry(
        "batcheler-best",
        batcheler_best,
        protocol="batcheler",
        source="Batcheler 1975",
        formula="`batcheler` at the limit R that minimises PLE / D",
        censored_form=True,
        random=None,
        remark="The paper leaves the steps of R open. These are the limits that keep 50, 60, … "
        "100% of the point distances, and the survey's own.",
        look=PlotStyle("P", "#CC3311"),
    ),
]
