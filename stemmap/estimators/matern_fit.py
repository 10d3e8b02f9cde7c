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
from stemmap.estimators.matern_grid import Grid

# Clusters e⁵ times wider or narrower than the distances look no different from their limits.
WIDEST = 5.0
# The search stops at e⁸ times the Poisson answer, or where the likelihood is this flat in t.
_DENSEST, _LEAST_INFORMATION = 8.0, 0.01
# With fewer siblings than this within reach of a tree, the pattern is a random one.
_FEWEST_SIBLINGS = 0.01
_TOLERANCE = 1e-5

# Kernels with one caller are inlined where that shortens the compilation.


@kernel
def fit(squares: Floats, logs: Floats, starts: Floats, order: int, grid: Grid) -> Floats:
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
def workspace(order: int, grid: Grid) -> tuple[Floats, Floats, Floats]:
    """Room for the terms at each radius, for series in the count, and for the quadrature."""
    terms = np.empty((len(grid.squared_radii), 6))
    return terms, np.empty((5, order + 2)), np.empty((2, grid.nodes.shape[3]))


@inline_kernel
def _climb(at: tuple, poisson: float, data: tuple, grid: Grid, work: tuple) -> tuple:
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
def _sandwich(at: tuple, data: tuple, grid: Grid, work: tuple) -> float:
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
def log_likelihood(at: tuple, data: tuple, grid: Grid, work: tuple) -> tuple:
    """The total for the densities of r², each over r^(2k−2) so that a distance of 0 has one."""
    t, v, w = at
    logs = data[1]
    first, last = int(_position(logs[0] - w, grid.axis)), int(_position(logs[-1] - w, grid.axis))
    parents, offspring = math.exp(t - v + 2 * w), math.exp(v)
    for radius in range(first - 2, last + 4):
        _fill_terms(radius, parents, offspring, grid, work)
    return _interpolated(at, data, np.int64(0), len(logs), grid, work)


@kernel
def _position(log_radius: float, axis: tuple[float, float, float]) -> float:
    """The place on the grid. Below its first cell the terms no longer change."""
    lowest, per_unit, radii = axis
    place = (log_radius - lowest) * per_unit
    return min(place, radii - 4) if place > 2 else 2.0


@kernel
def _interpolated(
    at: tuple, data: tuple, start: int | np.int64, stop: int, grid: Grid, work: tuple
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


@inline_kernel
def _fill_terms(radius: int, parents: float, offspring: float, grid: Grid, work: tuple) -> None:
    """The log-density at one radius of the grid, and its derivatives (a, b, aa, ab, bb)."""
    terms, series, room = work
    k = series.shape[1] - 2
    # The chance of j trees is kept over tilt^j, and without its factor e^−hits, lest it underflow.
    tilt = min(offspring * grid.squared_radii[radius] * (1 + parents), 1.0)
    hits = parents * _integrate(radius, offspring, tilt, grid, series, room)
    clusters, siblings, others, q, by_a = 0, 1, 2, 3, 4
    series[clusters, 0], series[others, 0] = 0.0, 1.0
    for i in range(k + 2):
        series[clusters, i] *= parents
        compound = nearer = change = 0.0
        for j in range(1, i + 1):
            compound += j * series[clusters, j] * series[others, i - j]
            nearer += series[siblings, j] * series[others, i - j]
            change += series[clusters, j] * series[q, i - j]
        if i > 0:
            series[others, i] = compound / i
        series[q, i] = nearer + series[siblings, 0] * series[others, i]
        series[by_a, i] = change
    twice = 0.0
    for j in range(1, k):
        twice += series[clusters, j] * series[by_a, k - 1 - j]
    # The generating function of q depends on μ through μ(z − 1) alone, so a derivative in ln μ
    # turns q[j] into j·q[j] − (j+1)·q[j+1].
    scale = 1 / series[q, k - 1]
    a, b = series[by_a, k - 1] * scale, k * tilt * series[q, k] * scale
    powers = (k - 1) * math.log(tilt / grid.squared_radii[radius])
    terms[radius, 0] = math.log(parents * offspring * series[q, k - 1]) - hits + powers
    terms[radius, 1], terms[radius, 2] = 1 + a - hits, k - b
    terms[radius, 3] = twice * scale + a - a * a - hits
    terms[radius, 4] = a * b - k * tilt * series[by_a, k] * scale
    terms[radius, 5] = k * (k + 1) * tilt * tilt * series[q, k + 1] * scale - b - b * b


@summing_kernel
def _integrate(
    radius: int, offspring: float, tilt: float, grid: Grid, series: Floats, room: Floats
) -> float:
    """Fill in, for each count, the area of the centres of clusters with that many trees in the
    circle and the chance of that many siblings. Returns the area of those with any tree in it."""
    length, nodes = series.shape[1], grid.nodes
    plenty = length + 5 * math.sqrt(length) + 8
    tier = 0
    while tier + 1 < nodes.shape[1] and offspring * grid.deepest[radius, tier + 1] > plenty:
        tier += 1
    hits = grid.core[radius, tier]
    for i in range(room.shape[1]):
        mean = offspring * nodes[radius, tier, 0, i]
        none = _exp_of_minus(mean)
        room[0, i], room[1, i] = none, mean / tilt
        some = 1 - none if mean > 1e-4 else mean * (1 - mean / 2)
        hits += nodes[radius, tier, 1, i] * some
    for j in range(length):
        clusters = siblings = 0.0
        share = 1 / (j + 1)
        for i in range(room.shape[1]):
            clusters += room[0, i] * nodes[radius, tier, 1, i]
            siblings += room[0, i] * nodes[radius, tier, 2, i]
            room[0, i] *= room[1, i] * share
        series[0, j], series[1, j] = clusters, siblings
    return hits


@kernel
def _exp_of_minus(mean: float) -> float:
    """To 12 digits. Unlike a call to `math.exp`, this leaves its loop to vector instructions."""
    y = min(mean, 700.0) * (-1 / 4096)
    power = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720))))))
    for _ in range(12):
        power *= power
    return power
