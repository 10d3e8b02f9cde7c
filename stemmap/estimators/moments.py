"""The moments E_u of a sector sample, with Huang's two corrections for censored sectors."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import erfcx, gammainc, gammaincinv

from stemmap.base.compiled import kernel
from stemmap.base.types import Floats, Mask
from stemmap.estimators.delta import PointMeans
from stemmap.estimators.estimates import Estimates
from stemmap.survey.samples import SectorSample

# Means over all sectors of a power of r, in which a censored sector counts as 0. FOUND is the
# power 0: the share of sectors that found their tree.
FOUND, R, R_SQUARED, INVERSE, INVERSE_SQUARED = range(5)

# Several estimators read the same sample, and one pass over its distances serves them all.
_known: WeakKeyDictionary[SectorSample, PointMeans] = WeakKeyDictionary()


def _power_means(sample: SectorSample) -> PointMeans:
    if sample not in _known:
        distances = np.ascontiguousarray(sample.distances, dtype=float)
        if sample.unmeasured is None:
            _known[sample] = PointMeans.of(_powers_by_point(distances))
        else:
            powers = _powers_by_point(np.where(sample.unmeasured, np.inf, distances))
            _known[sample] = _per_search(powers, 1 - sample.unmeasured.mean(axis=2))
    return _known[sample]


def _per_search(powers: Floats, made: Floats) -> PointMeans:
    """Ratios to the searches made, where `made` is each point's share of them."""
    ratio = powers.sum(axis=2, keepdims=True) / made.sum(axis=1, keepdims=True)
    residuals = PointMeans.of((powers - ratio * made) / made.mean(axis=1, keepdims=True))
    # The division can leave a share of found trees just off 1.
    ratio[FOUND] = ratio[FOUND].round(12)
    return replace(residuals, means=ratio[..., 0])


def from_moments(sample: SectorSample, formula: Callable[..., Floats], *powers: int) -> Estimates:
    return _power_means(sample).estimates(formula, *powers)


def moments(sample: SectorSample, *powers: int) -> Floats:
    return _power_means(sample).means[list(powers)]


def has_zero_distance(sample: SectorSample) -> Mask:
    return np.isinf(moments(sample, INVERSE)[0])


def edge_area(sample: SectorSample) -> float:
    """The area of a sector out to the radius; 0 if there is no radius and so no censoring."""
    return math.pi * (sample.radius or 0.0) ** 2 / sample.sectors


def adjusted(sample: SectorSample, power: int, found: Floats, partial: Floats) -> Floats:
    """Huang's M_u: the found sectors' moment, over the share a random pattern would leave them."""
    # Replicates and estimators share few values of `found`, and the gamma functions are slow.
    shares, places = np.unique(found, return_inverse=True)
    return partial / _kept(sample.order, power, shares.tobytes())[places]


@lru_cache(maxsize=32)
def _kept(order: int, power: int, shares: bytes) -> Floats:
    return gammainc(order + power / 2, gammaincinv(order, np.frombuffer(shares)))


def imputed(
    sample: SectorSample, power: int, found: Floats, partial: Floats, density: Floats
) -> Floats:
    """The moment with each censored r^u replaced by its mean on a random pattern of `density`."""
    if sample.radius is None:
        return partial
    trees = density * edge_area(sample)
    beyond = _upper_gamma(sample.order + power / 2, trees) / _upper_gamma(sample.order, trees)
    return partial + (1 - found) * beyond * float(sample.radius) ** power


def _upper_gamma(shape: float, x: Floats) -> Floats:
    """Γ(shape, x) eˣ / x^shape for a whole or half shape. Unlike Γ itself, it cannot underflow."""
    start, value = (1.0, 1 / x) if shape % 1 == 0 else (0.5, np.sqrt(np.pi / x) * erfcx(np.sqrt(x)))
    for step in range(int(shape - start)):
        value = ((start + step) * value + 1) / x
    return value


@kernel
def _powers_by_point(distances: Floats) -> Floats:
    replicates, points, sectors = distances.shape
    powers, column = np.zeros((5, replicates, points)), np.empty(points)
    share = 1 / sectors
    for r in range(replicates):
        found, first, second = powers[FOUND, r], powers[R, r], powers[R_SQUARED, r]
        inverse_first, inverse_second = powers[INVERSE, r], powers[INVERSE_SQUARED, r]
        # A sector at a time, so that the points lie side by side for vector instructions.
        for s in range(sectors):
            for p in range(points):
                column[p] = distances[r, p, s]
            for p in range(points):
                inverse, is_found = 1 / column[p], column[p] < np.inf
                distance = column[p] if is_found else 0.0
                found[p] += 1.0 if is_found else 0.0
                first[p] += distance * share
                second[p] += distance * distance * share
                inverse_first[p] += inverse * share
                inverse_second[p] += inverse * inverse * share
        for p in range(points):
            found[p] /= sectors
    return powers
