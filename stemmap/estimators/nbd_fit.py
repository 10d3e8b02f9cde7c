"""Maximum likelihood for gamma-distributed local density, by Newton's method.

A sector with c trees in an area a adds c·ln θ − (k+c)·ln(1 + θa) + Σ_{j<c} ln(k+j) to the
log-likelihood, where θ = λ/k. The parameters are t = ln θ and v = ln k, and areas come scaled so
that a density of 1 is a fair start. A "term" is a value and its derivatives, in the order
(value, t, v, tt, tv, vv).
"""

import math

import numpy as np

from stemmap.base.compiled import kernel, summing_kernel
from stemmap.base.types import Floats, Integers

# What is known of a sector that fell short: that it did, its count, or not even that it exists.
CENSORED, COUNTED, TRUNCATED = range(3)
# Beyond this k, the model is a Poisson one to within 0.01% of the density.
POISSON_K = 1e4
_LOWEST_V, _HIGHEST_V = math.log(1e-6), math.log(POISSON_K)


@kernel
def fit(
    distances: Floats, scales: Floats, counts: Integers, edges: Floats, order: int, shortfall: int
) -> tuple[Floats, Floats, Floats]:
    """Density, k and the sandwich error of ln(density) for each replicate; NaN if there is no fit.

    `distances` is [replicate, point, sector], and `scales` turns a replicate's squares into areas.
    A distance is infinite where a sector fell short within the replicate's area in `edges`, and NaN
    where it was not searched. `counts` is read only if `shortfall` is COUNTED. k is infinite for a
    pattern no more variable than a random one.
    """
    replicates, points, sectors = distances.shape
    density, clumping = np.full(replicates, np.nan), np.full(replicates, np.nan)
    relative_se = np.full(replicates, np.nan)
    found, room = np.empty(points * sectors), np.empty((3, points))
    areas = np.empty((points, sectors))
    own = areas.ravel()
    # A row for each count from 0 to order − 1, one for any of them, and one for a found tree.
    terms, weights, total = np.empty((order + 2, 6)), np.empty(order + 2), np.empty(6)
    for r in range(replicates):
        if not edges[r] >= 0:
            continue
        weights[:] = 0
        size = short = 0
        for place, distance in enumerate(distances[r].ravel()):
            own[place] = distance * distance * scales[r]
        for area in own:
            found[np.uint64(size)] = area
            size += int(area < np.inf)
        for i in range(len(own)):
            short += own[i] == np.inf
        for p in range(points if shortfall == COUNTED else 0):
            for s in range(sectors):
                if areas[p, s] == np.inf:
                    weights[counts[r, p, s]] += 1
        if shortfall != COUNTED and edges[r] > 0:
            weights[order] = size if shortfall == TRUNCATED else short
        weights[order + 1] = size
        data = (found[:size], weights, edges[r], shortfall == TRUNCATED)
        t, v = _maximum(data, terms, total)
        if np.isnan(t):
            continue
        density[r] = math.exp(t + v)
        clumping[r] = math.exp(v) if v < _HIGHEST_V else np.inf
        own_counts = counts[r] if shortfall == COUNTED else counts[0]
        relative_se[r] = _sandwich(areas, own_counts, shortfall, t, v, terms, total, room)
    return density, clumping, relative_se


@kernel
def _maximum(data: tuple, terms: Floats, total: Floats) -> tuple[float, float]:
    """The Poisson fit if clumping does not improve on it, else the first maximum uphill from it."""
    poisson = _climb(-_HIGHEST_V, _HIGHEST_V, False, data, terms, total)
    slope, curvature = _profile(total)
    if np.isnan(poisson[0]) or slope >= 0:
        return poisson
    # Near the Poisson end the likelihood is a parabola in 1/k, whose top gives the start.
    information = -(slope + curvature)
    k = POISSON_K * information / (information - slope) if information > 0 else 1.0
    v = math.log(min(max(0.7 * k, 0.1), 0.9 * POISSON_K))
    return _climb(poisson[0] + poisson[1] - v, v, True, data, terms, total)


@kernel
def _profile(total: Floats) -> tuple[float, float]:
    """The slope and curvature in v when t follows its own optimum."""
    lean = total[4] / total[3]
    return total[2] - lean * total[1], total[5] - lean * total[4]


@kernel
def _climb(
    t: float, v: float, free_k: bool, data: tuple, terms: Floats, total: Floats
) -> tuple[float, float]:
    best, dt, dv = -np.inf, 0.0, 0.0
    for _ in range(200):
        _log_likelihood(t + dt, v + dv, data, terms, total)
        if not total[0] >= best - 1e-10 * abs(best):
            dt, dv = dt / 2, dv / 2
            continue
        t, v, best = t + dt, v + dv, total[0]
        if v < _LOWEST_V or abs(t + v) > 40:
            break
        dv = 0.0
        concave = total[3] < 0
        if free_k and concave:
            slope, curvature = _profile(total)
            concave = curvature < 0
            dv = -slope / curvature if concave else math.copysign(1.0, slope)
            dv = min(max(dv, -1.5), 1.5, _HIGHEST_V - v)
        dt = -(total[1] + total[4] * dv) / total[3] if total[3] < 0 else math.copysign(1, total[1])
        size = max(abs(dt), abs(dv))
        # Convergence is quadratic, so the error after this last step is its square.
        if (concave or v >= _HIGHEST_V) and size < (1e-4 if free_k else 1e-3):
            return t + dt, v + dv
        if size > 3:
            dt, dv = 3 * dt / size, 3 * dv / size
    return np.nan, np.nan


@kernel
def _log_likelihood(t: float, v: float, data: tuple, terms: Floats, total: Floats) -> None:
    found, weights, edge, truncated = data
    order, k, theta = len(weights) - 2, math.exp(v), math.exp(t)
    _fill_terms(t, k, theta * edge, weights[order] > 0, truncated, terms)
    logs, first, second = _area_sums(found, theta)
    total[0], total[2], total[5] = -(k + order) * logs, -k * logs, -k * logs
    total[1], total[3], total[4] = -(k + order) * first, -(k + order) * second, -k * first
    for row in range(order + 2):
        if weights[row] > 0:
            for i in range(6):
                total[i] += weights[row] * terms[row, i]


@summing_kernel
def _area_sums(areas: Floats, theta: float) -> tuple[float, float, float]:
    """Σ ln(1 + θa), Σ w and Σ w(1 − w), with w = θa / (1 + θa)."""
    first = second = 0.0
    for i in range(len(areas)):
        rest = 1 / (1 + theta * areas[i])
        first += theta * areas[i] * rest
        second += theta * areas[i] * rest * rest
    # One logarithm of a long product is many times cheaper than one for each area.
    logs = 0.0
    for start in range(0, len(areas), 64):
        chunk = areas[start : start + 64]
        product = 1.0
        for i in range(len(chunk)):
            product *= 1 + theta * chunk[i]
        if product < np.inf:
            logs += math.log(product)
        else:
            for i in range(len(chunk)):
                logs += math.log1p(theta * chunk[i])
    return logs, first, second


@kernel
def _fill_terms(
    t: float, k: float, spread: float, pooled: bool, truncated: bool, terms: Floats
) -> None:
    """The terms of sectors that fell short, and the part of a found tree's free of its area."""
    order = len(terms) - 2
    log, w = math.log1p(spread), spread / (1 + spread)
    value = dv = dvv = 0.0
    for c in range(order):
        terms[c, 0] = c * t - (k + c) * log + value
        terms[c, 1], terms[c, 2] = c - (k + c) * w, dv - k * log
        terms[c, 3], terms[c, 4], terms[c, 5] = -(k + c) * w * (1 - w), -k * w, dvv - k * log
        value, dv, dvv = value + math.log(k + c), dv + k / (k + c), dvv + k * c / (k + c) ** 2
    terms[order] = 0
    terms[order + 1] = 0
    terms[order + 1, 0], terms[order + 1, 1] = order * t + value, order
    terms[order + 1, 2], terms[order + 1, 5] = dv, dvv
    if pooled:
        _pool(k, w, log, truncated, terms)


@kernel
def _pool(k: float, w: float, log: float, truncated: bool, terms: Floats) -> None:
    """ln P(fewer than `order` trees), or for a truncated sample −ln(1 − P)."""
    order = len(terms) - 2
    pool = terms[order]
    # Each count's probability relative to that of none, which may underflow.
    odds = 1.0
    for c in range(order):
        dt, dv = terms[c, 1], terms[c, 2]
        pool[0] += odds
        pool[1] += odds * dt
        pool[2] += odds * dv
        pool[3] += odds * (terms[c, 3] + dt * dt)
        pool[4] += odds * (terms[c, 4] + dt * dv)
        pool[5] += odds * (terms[c, 5] + dv * dv)
        odds *= w * (k + c) / (c + 1)
    value, scale, sign = math.log(pool[0]) - k * log, 1 / pool[0], -1.0
    if truncated:
        rest = -math.expm1(value)
        # So few trees expected that the probability is all rounding: not a place for a maximum.
        value = -math.log(rest) if rest > 1e-9 else -np.inf
        scale, sign = math.exp(-k * log) / rest, 1.0
    dt, dv = pool[1] * scale, pool[2] * scale
    pool[0], pool[1], pool[2] = value, dt, dv
    pool[3] = pool[3] * scale + sign * dt * dt
    pool[4] = pool[4] * scale + sign * dt * dv
    pool[5] = pool[5] * scale + sign * dv * dv


@kernel
def _sandwich(
    areas: Floats,
    counts: Integers,
    shortfall: int,
    t: float,
    v: float,
    terms: Floats,
    total: Floats,
    room: Floats,
) -> float:
    """The standard error of t + v, from the scores summed by point."""
    points, sectors = areas.shape
    order, k, theta = len(terms) - 2, math.exp(v), math.exp(t)
    by_t, by_v = 1 / total[3], 0.0
    if v < _HIGHEST_V:
        determinant = total[3] * total[5] - total[4] ** 2
        by_t, by_v = (total[5] - total[4]) / determinant, (total[3] - total[4]) / determinant
    of_pool = by_t * terms[order, 1] + by_v * terms[order, 2]
    of_tree = by_t * terms[order + 1, 1] + by_v * terms[order + 1, 2]
    if shortfall == TRUNCATED:
        of_tree, of_pool = of_tree + of_pool, 0.0
    # The parts of each point's influence, a sector at a time for the sake of vector instructions.
    column, parts, products = room[0], room[1], room[2]
    parts[:], products[:], by_share = 0.0, 1.0, by_t * (k + order)
    of_short = 0.0 if shortfall == COUNTED else of_pool
    for s in range(sectors):
        for p in range(points):
            column[p] = areas[p, s]
        large = 0
        for p in range(points):
            area = column[p]
            spread = theta * area if area < np.inf else 0.0
            of_found = of_tree - by_share * spread / (1 + spread)
            parts[p] += of_found if area < np.inf else of_short if area == np.inf else 0.0
            products[p] = product = products[p] * (1 + spread)
            large += product > 1e200
        for p in range(points if shortfall == COUNTED else 0):
            if column[p] == np.inf:
                parts[p] += by_t * terms[counts[p, s], 1] + by_v * terms[counts[p, s], 2]
        for p in range(points if by_v != 0 and (large or s == sectors - 1) else 0):
            parts[p] -= by_v * k * math.log(products[p])
            products[p] = 1.0
    influences = squares = 0.0
    for influence in parts:
        influences += influence
        squares += influence * influence
    return math.sqrt(max(squares - influences**2 / points, 0.0) * points / (points - 1.0))
