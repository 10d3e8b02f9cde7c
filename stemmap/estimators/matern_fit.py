"""Maximum likelihood for the distance to the k-th tree of a Matérn cluster process.

The parameters are t = ln πλ, v = ln μ and w = ln R, for distances scaled to a mean square of 1.
The density of r² is πλ·q[k−1], where q is the distribution of the number of trees nearer than a
tree at r: those of its own cluster plus a compound Poisson count from all the others. A "total" is
a log-likelihood and its derivatives, in the order (value, t, v, w, tt, tv, vv, tw, vw, ww).
"""

import math

import numpy as np

from stemmap.base.compiled import inline_kernel, kernel, summing_kernel
from stemmap.base.types import Floats
from stemmap.estimators.matern_grid import QuadratureGrid

# Clusters e⁵ times wider or narrower than the distances look no different from their limits.
WIDEST = 5.0
# The search stops at e⁸ times the Poisson answer, or where the likelihood is this flat in t.
_DENSEST, _LEAST_INFORMATION = 8.0, 0.01
# With fewer siblings than this within reach of a tree, the pattern is a random one.
_FEWEST_SIBLINGS = 0.01
_TOLERANCE = 1e-5
# The radii worked on together, the series kept for each, and its other numbers.
_TOGETHER = 48
_CLUSTERS, _SIBLINGS, _OTHERS, _Q, _BY_A = range(5)
_TILT, _HITS, _SUMS = range(3)

# Kernels with one caller are inlined where that shortens the compilation.


@kernel
def fit(squares: Floats, logs: Floats, starts: Floats, order: int, grid: QuadratureGrid) -> Floats:
    """For each replicate, t, v, w and the sandwich error of t at the best of the maxima found.

    `squares` and `logs` are r² and ln r, [replicate, point], in rising order. `starts` is
    [replicate, start, parameter]. v is −∞ if no clustering improves on a random pattern, and t is
    NaN if the likelihood does not bound the density.
    """
    fits = np.empty((len(squares), 4))
    work = workspace(order, grid)
    for r in range(len(squares)):
        data = (squares[r], logs[r])
        poisson = squares.shape[1] * (order * (math.log(order) - 1) - math.lgamma(order))
        best, t, v, w = poisson, math.log(order), -np.inf, np.nan
        for s in range(starts.shape[1]):
            start = (starts[r, s, 0], starts[r, s, 1], starts[r, s, 2])
            value, top = _climb(start, poisson, data, grid, work)
            if value > best + _TOLERANCE or np.isnan(value):
                best, (t, v, w) = value, top
        error = np.nan
        if v > -np.inf:
            error = _sandwich((t, v, w), data, grid, work)
            t = t if best > poisson and error >= 0 and t < math.log(order) + _DENSEST else np.nan
        fits[r, 0], fits[r, 1], fits[r, 2], fits[r, 3] = t, v, w, error
    return fits


@inline_kernel
def workspace(order: int, grid: QuadratureGrid) -> tuple[Floats, ...]:
    """Room for the terms, the series in the count, the quadrature, and the radii in hand."""
    terms = np.empty((len(grid.squared_radii), 6))
    series, by_radius = np.zeros((5, order + 2, _TOGETHER)), np.empty((3, _TOGETHER))
    # The factorial of the last multiple of 5 below j, over that of j.
    shares = np.ones(order + 7)
    for j in range(1, len(shares)):
        shares[j] = (1.0 if j % 5 == 1 else shares[j - 1]) / j
    return terms, series, np.empty((2, grid.nodes.shape[3])), by_radius, shares


@inline_kernel
def _climb(at: tuple, poisson: float, data: tuple, grid: QuadratureGrid, work: tuple) -> tuple:
    """Newton's method within a trust region. Returns the top (NaN if none) and where it is.

    Until the last step, w moves by whole cells of the grid. Where the likelihood is flat in w, the
    spline's faint ripple would otherwise let rounding error decide where the search ends.
    """
    total = log_likelihood(at, data, grid, work)
    densest = math.log(work[1].shape[1] - 2) + _DENSEST
    reach, cell = 1.0, 1 / grid.axis[1]
    for _ in range(200):
        dt, dv, dw, gain = _step(total, at[2], reach, cell)
        if not gain > _TOLERANCE:
            dt, dv, dw, gain = _step(total, at[2], 2 * cell, 0.0)
            return total[0] + gain, (at[0] + dt, at[1] + dv, at[2] + dw)
        trial = (at[0] + dt, at[1] + dv, at[2] + dw)
        there = log_likelihood(trial, data, grid, work)
        size = math.sqrt(dt * dt + dv * dv + dw * dw)
        agreement = (there[0] - total[0]) / gain
        shrunk = size * (0.9 if agreement > 0.2 else 0.3)
        reach = max(reach, 2 * size) if agreement > 0.7 else shrunk
        if agreement > 0:
            at, total = trial, there
        siblings = math.exp(at[1]) / (1 + math.exp(2 * at[2]))
        if at[0] > densest or (siblings < _FEWEST_SIBLINGS and total[0] < poisson):
            return total[0], at
    return np.nan, at


@kernel
def _step(total: tuple, w: float, reach: float, cell: float) -> tuple[float, float, float, float]:
    """The least damped step that is uphill and within reach, and the gain that it promises."""
    _, t, v, by_w, tt, tv, vv, tw, vw, ww = total
    damping = 0.0
    for _ in range(200):
        first = damping - tt
        second = damping - vv - tv * tv / first
        link = vw + tv * tw / first
        third = damping - ww - tw * tw / first - link * link / second
        pull_v = v + tv * t / first
        pull_w = by_w + tw * t / first + link * pull_v / second
        dw = pull_w / third if third > 0 else math.copysign(2 * WIDEST, pull_w)
        dw = cell * np.rint(dw / cell) if cell > 0 else dw
        dw = min(max(dw, -WIDEST - w), WIDEST - w)
        dv = (pull_v + link * dw) / second
        dt = (t + tv * dv + tw * dw) / first
        if first > 0 and second > 0 and dt * dt + dv * dv + dw * dw <= reach * reach:
            bend = dt * (tt * dt / 2 + tv * dv + tw * dw) + dv * (vv * dv / 2 + vw * dw)
            return dt, dv, dw, t * dt + v * dv + by_w * dw + bend + ww * dw * dw / 2
        damping = 1.5 * damping + 1e-5
    return 0.0, 0.0, 0.0, np.nan


@inline_kernel
def _sandwich(at: tuple, data: tuple, grid: QuadratureGrid, work: tuple) -> float:
    """The standard error of t from the points' scores; NaN if the likelihood is flat in t."""
    _, _, _, _, tt, tv, vv, tw, vw, ww = log_likelihood(at, data, grid, work)
    minor = tt * vv - tv * tv
    # The distances may say nothing of w, but its range does: that keeps the matrix invertible.
    ww = min(ww, (vv * tw * tw - 2 * tv * tw * vw + tt * vw * vw) / minor - 1 / WIDEST**2)
    # How v and w follow t along the ridge of the likelihood.
    determinant = vv * ww - vw * vw
    with_v, with_w = (tw * vw - tv * ww) / determinant, (tv * vw - tw * vv) / determinant
    information = -(tt + tv * with_v + tw * with_w)
    points, squares = len(data[0]), 0.0
    for p in range(points):
        own = _interpolated(at, data, p, p + 1, grid, work)
        squares += (own[1] + own[2] * with_v + own[3] * with_w) ** 2
    error = math.sqrt(squares * points / max(points - 1, 1)) / information
    return error if minor > 0 and information > _LEAST_INFORMATION else np.nan


@kernel
def log_likelihood(at: tuple, data: tuple, grid: QuadratureGrid, work: tuple) -> tuple:
    """The total for the densities of r², each over r^(2k−2) so that a distance of 0 has one."""
    t, v, w = at
    logs = data[1]
    first, last = int(_position(logs[0] - w, grid.axis)), int(_position(logs[-1] - w, grid.axis))
    parents, offspring = math.exp(t - v + 2 * w), math.exp(v)
    together = work[1].shape[2]
    for radius in range(first - 2, last + 4, together):
        _fill_terms(radius, min(last + 4 - radius, together), parents, offspring, grid, work)
    return _interpolated(at, data, np.int64(0), len(logs), grid, work)


@kernel
def _position(log_radius: float, axis: tuple[float, float, float]) -> float:
    """The place on the grid. Below its first cell the terms no longer change."""
    lowest, per_unit, radii = axis
    place = (log_radius - lowest) * per_unit
    return min(place, radii - 4) if place > 2 else 2.0


@summing_kernel
def _interpolated(
    at: tuple, data: tuple, start: int | np.int64, stop: int, grid: QuadratureGrid, work: tuple
) -> tuple:
    """The total of some of the points, from the terms on the grid."""
    (squares, logs), terms, spline, w = data, work[0], grid.spline, at[2]
    shrink = math.exp(-2 * w)
    # Derivatives in a = ln(parents in a cluster's area), b = ln μ and x = ln(r/R).
    value = a = b = aa = ab = bb = x = ax = bx = xx = 0.0
    p = start
    while p < stop:
        cell = int(_position(logs[p] - w, grid.axis))
        count = shares = rising = falling = 0.0
        while p < stop:
            place = _position(logs[p] - w, grid.axis)
            if place >= cell + 1:
                break
            ratio = max(squares[p] * shrink / grid.squared_radii[cell], 1.0)
            count, shares = count + 1, shares + place - cell
            rising, falling, p = rising + ratio, falling + 1 / ratio, p + 1
        for i in range(6):
            weight = slope = bend = 0.0
            for j, moment in enumerate((count, shares, rising, falling)):
                weight += spline[0, j, i] * moment
                slope += spline[1, j, i] * moment
                bend += spline[2, j, i] * moment
            node = cell - 2 + i
            y, by_a, by_b = terms[node, 0], terms[node, 1], terms[node, 2]
            value, x, xx = value + weight * y, x + slope * y, xx + bend * y
            a, ax = a + weight * by_a, ax + slope * by_a
            b, bx = b + weight * by_b, bx + slope * by_b
            aa += weight * terms[node, 3]
            ab += weight * terms[node, 4]
            bb += weight * terms[node, 5]
    stretch = 2.0 * (work[1].shape[1] - 2) * (stop - start)
    tw, vv, ww = 2 * aa - ax, aa - 2 * ab + bb, 4 * aa - 4 * ax + xx
    by_w, vw = 2 * a - x - stretch, 2 * ab - bx - tw
    return value - stretch * w, a, b - a, by_w, aa, ab - aa, vv, tw, vw, ww


@summing_kernel
def _fill_terms(
    first: int, radii: int, parents: float, offspring: float, grid: QuadratureGrid, work: tuple
) -> None:
    """The log-density at some radii of the grid, and its derivatives (a, b, aa, ab, bb)."""
    terms, series, _, by_radius, _ = work
    k, tier = series.shape[1] - 2, 0
    # The chance of j trees is kept over tilt^j, and without its factor e^−hits, lest it underflow.
    steepest = offspring * (1 + parents)
    plenty = (k + 2 + 5 * math.sqrt(k + 2) + 8) / offspring
    for r in range(radii):
        radius = first + r
        while tier > 0 and not grid.deepest[radius, tier] > plenty:
            tier -= 1
        while tier + 1 < grid.nodes.shape[1] and grid.deepest[radius, tier + 1] > plenty:
            tier += 1
        by_radius[_TILT, r] = tilt = min(steepest * grid.squared_radii[radius], 1.0)
        hits = _integrate((radius, tier, r), parents, offspring, tilt, grid.nodes, work)
        by_radius[_HITS, r] = parents * (hits + grid.core[radius, tier])
    # The series are multiplied for all the radii at once, which suits vector instructions.
    size, sums = (radii + 7) // 8 * 8, by_radius[_SUMS]
    series[_OTHERS, 0, :size], series[_BY_A, 0, :size] = 1.0, 0.0
    for i in range(k + 2):
        if i > 0:
            _multiply(series, (_OTHERS, _CLUSTERS, _OTHERS), i, 1, True, size, sums)
        if 0 < i <= k:
            _multiply(series, (_BY_A, _CLUSTERS, _Q), i, 1, False, size, sums)
        _multiply(series, (_Q, _SIBLINGS, _OTHERS), i, 0, False, size, sums)
    _multiply(series, (_OTHERS, _CLUSTERS, _BY_A), k - 1, 1, False, size, sums)
    log_steepest = math.log(steepest)
    for r in range(radii):
        radius, tilt, hits = first + r, by_radius[_TILT, r], by_radius[_HITS, r]
        # The generating function of q depends on μ through μ(z − 1) alone, so a derivative in ln μ
        # turns q[j] into j·q[j] − (j+1)·q[j+1].
        scale, twice = 1 / series[_Q, k - 1, r], sums[r]
        a, b = series[_BY_A, k - 1, r] * scale, k * tilt * series[_Q, k, r] * scale
        powers = (k - 1) * min(log_steepest, -2 * (grid.axis[0] + radius / grid.axis[1]))
        terms[radius, 0] = math.log(parents * offspring * series[_Q, k - 1, r]) - hits + powers
        terms[radius, 1], terms[radius, 2] = 1 + a - hits, k - b
        terms[radius, 3] = twice * scale + a - a * a - hits
        terms[radius, 4] = a * b - k * tilt * series[_BY_A, k, r] * scale
        terms[radius, 5] = k * (k + 1) * tilt * tilt * series[_Q, k + 1, r] * scale - b - b * b


@inline_kernel
def _multiply(
    series: Floats, rows: tuple, i: int, least: int, compound: bool, size: int, sums: Floats
) -> None:
    """Term i of a product of two series. If `compound`, by Panjer's recursion."""
    product, one, other = rows
    for r in range(size):
        sums[r] = 0.0
    for j in range(least, i + 1):
        # The compiler gives up its vectors for a row that it can see is counting down.
        share, rest = j / i if compound else 1.0, min(i - j, series.shape[1])
        for r in range(size):
            sums[r] += share * series[one, j, r] * series[other, rest, r]
    for r in range(size):
        series[product, i, r] = sums[r]


@inline_kernel
def _integrate(
    where: tuple, parents: float, offspring: float, tilt: float, nodes: Floats, work: tuple
) -> float:
    """Fill in, for each count, the clusters with that many trees in the circle and the chance of
    that many siblings. Returns the area of the centres of those with any tree in it."""
    _, series, room, _, shares = work
    (radius, tier, r), length, hits, per_tilt = where, series.shape[1], 0.0, 1 / tilt
    for i in range(room.shape[1]):
        mean = offspring * nodes[radius, tier, 0, i]
        none = _exp_of_minus(mean)
        room[0, i], room[1, i] = none, mean * per_tilt
        some = 1 - none if mean > 1e-4 else mean * (1 - mean / 2)
        hits += nodes[radius, tier, 1, i] * some
    # Five counts at a time keep their sums in the processor's registers.
    for j in range(0, length, 5):
        c0 = c1 = c2 = c3 = c4 = s0 = s1 = s2 = s3 = s4 = 0.0
        onward = shares[j + 5]
        for i in range(room.shape[1]):
            p0, mean = room[0, i], room[1, i]
            p1, squared = p0 * mean, mean * mean
            p2, p3 = p0 * squared, p1 * squared
            p4, c, s = p2 * squared, nodes[radius, tier, 1, i], nodes[radius, tier, 2, i]
            c0, c1, c2, c3, c4 = c0 + p0 * c, c1 + p1 * c, c2 + p2 * c, c3 + p3 * c, c4 + p4 * c
            s0, s1, s2, s3, s4 = s0 + p0 * s, s1 + p1 * s, s2 + p2 * s, s3 + p3 * s, s4 + p4 * s
            room[0, i] = p4 * mean * onward
        for step, (c, s) in enumerate(((c0, s0), (c1, s1), (c2, s2), (c3, s3), (c4, s4))):
            if j + step < length:
                share = shares[j + step] if step else 1.0
                series[_CLUSTERS, j + step, r] = parents * c * share
                series[_SIBLINGS, j + step, r] = s * share
    return hits


@kernel
def _exp_of_minus(mean: float) -> float:
    """To 12 digits. Unlike a call to `math.exp`, this leaves its loop to vector instructions."""
    y = min(mean, 700.0) * (-1 / 4096)
    power = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720))))))
    for _ in range(12):
        power *= power
    return power
