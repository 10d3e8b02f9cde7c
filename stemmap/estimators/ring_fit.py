"""A life table of the searches, and weighted maximum likelihood on its rings.

Searches that reach an area a have found no tree with probability exp(−H), where

    H(a) = λa · ln(1 + z) / z,   z = (e^u − 1) · (a / A)^power,

and A is the area inside the last ring. At power 1 this is the negative binomial model, continued
through the Poisson one (u = 0) to regular patterns (u < 0). The parameters are t = ln(λA) and u.
"""

import math

import numpy as np

from stemmap.base.compiled import kernel
from stemmap.base.types import Floats

RINGS = 12
# The rows of a life table. A ring's area is that inside its outer edge, over A.
_AREA, _FOUND, _PASSED, _WEIGHT = range(4)
# The rows of a ring's terms: −∂/∂t of a search that passes it, ∂/∂t of one that ends in it, and
# the ratio of ∂/∂u to ∂/∂t.
_HAZARD, _ENDING, _LEAN = range(3)


@kernel
def fit(distances: Floats, ordered: Floats, radius: float, power: float, tapered: bool) -> Floats:
    """[3, replicate]: trees per unit of r² in a sector, and the error and skewness of their log.

    `distances` is [replicate, point, sector], `ordered` holds each replicate's distances sorted,
    and `radius` is NaN if unknown. If `tapered`, a ring's weight falls in step with the share of
    the found trees that are nearer. All three results are NaN where there is no fit.
    """
    results = np.full((3, len(distances)), np.nan)
    edges, table, terms = np.empty(RINGS), np.empty((4, RINGS)), np.empty((3, RINGS))
    for r in range(len(distances)):
        made = len(ordered[r])
        while made > 0 and np.isnan(ordered[r, made - 1]):
            made -= 1
        rings = _tabulate(ordered[r, :made], radius, tapered, edges, table)
        if rings == 0:
            continue
        t, by_t, by_u = _maximum(table[:, :rings], power, terms)
        if np.isnan(t):
            continue
        results[0, r] = math.exp(t) / edges[rings - 1] ** 2
        leverage = table[_WEIGHT, :rings] * (by_t + by_u * terms[_LEAN, :rings])
        results[1, r], results[2, r] = _sandwich(distances[r], edges[:rings], leverage, terms)
    return results


@kernel
def _tabulate(ordered: Floats, radius: float, tapered: bool, edges: Floats, table: Floats) -> int:
    """Rings with equal shares of the found trees, as near as ties allow. Returns their number.

    An edge lies midway between two different distances, which is right for rounded ones too.
    """
    found = np.searchsorted(ordered, np.inf)
    rings = inside = 0
    for ring in range(1, RINGS + 1):
        rank = (found * ring + RINGS - 1) // RINGS
        if rank <= inside:
            continue
        before, inside = inside, np.searchsorted(ordered, ordered[rank - 1], side="right")
        if inside < found:
            edges[rings] = (ordered[inside - 1] + ordered[inside]) / 2
        elif found < len(ordered) and ordered[found - 1] <= radius:
            edges[rings] = radius
        else:
            # The last ring has no outer edge, or none that a search is known to have passed.
            break
        table[_FOUND, rings], table[_PASSED, rings] = inside - before, len(ordered) - inside
        table[_WEIGHT, rings] = 2 - (before + inside) / found if tapered else 1.0
        rings += 1
    for ring in range(rings):
        table[_AREA, ring] = (edges[ring] / edges[rings - 1]) ** 2
    return rings


@kernel
def _maximum(table: Floats, power: float, terms: Floats) -> tuple[float, float, float]:
    """t, and its row of the inverse information, by Fisher scoring from the Poisson fit."""
    reach = table[_AREA] ** power
    trees = searched = inner = 0.0
    for area, found, passed, weight in table.T:
        trees += weight * found
        searched += weight * (passed + found / 2) * (area - inner)
        inner = area
    t, u, best = math.log(trees / searched), 0.0, -np.inf
    dt = du = uphill = 0.0
    for _ in range(500):
        value, score_t, score_u, tt, tu, uu = _objective(t + dt, u + du, table, reach, terms)
        # A step far past the top is halved too, or scoring would swing from side to side.
        overshot = score_t * dt + score_u * du < -uphill / 2
        if overshot or not value >= best - 1e-12 * abs(best):
            dt, du, uphill = dt / 2, du / 2, uphill / 2
            continue
        t, u, best = t + dt, u + du, value
        determinant = tt * uu - tu * tu
        dt = (uu * score_t - tu * score_u) / determinant
        du = (tt * score_u - tu * score_t) / determinant
        size = max(abs(dt), abs(du))
        if size < 1e-6:
            return t + dt, uu / determinant, -tu / determinant
        if size > 2:
            dt, du = 2 * dt / size, 2 * du / size
        uphill = score_t * dt + score_u * du
    return np.nan, np.nan, np.nan


@kernel
def _objective(
    t: float, u: float, table: Floats, reach: Floats, terms: Floats
) -> tuple[float, float, float, float, float, float]:
    """The penalised log-likelihood, its two scores, and the information (tt, tu, uu)."""
    # The penalty is a logistic density for u: it settles a fit to a handful of trees, and its pull
    # is bounded, so that it cannot hold back a fit to many.
    pull = math.tanh(u / 2)
    value, score_t, score_u = -2 * math.log(math.cosh(u / 2)), 0.0, -pull
    tt, tu, uu = 0.0, 0.0, (1 - pull * pull) / 2
    scale, spread = math.exp(t), math.expm1(u)
    inner = inner_slope = 0.0
    for ring in range(len(reach)):
        area, found, passed, weight = table[:, ring]
        damping, slope = _damping(spread * reach[ring])
        outer, outer_slope = area * damping, area * slope * reach[ring] * (1 + spread)
        hazard, lean = scale * (outer - inner), (outer_slope - inner_slope) / (outer - inner)
        inner, inner_slope = outer, outer_slope
        chance = -math.expm1(-hazard)
        ending = hazard * (1 - chance) / chance
        terms[_HAZARD, ring], terms[_ENDING, ring], terms[_LEAN, ring] = hazard, ending, lean
        value += weight * (found * math.log(chance) - passed * hazard)
        score = weight * (found * ending - passed * hazard)
        information = weight * (found + passed) * hazard * ending
        score_t, score_u = score_t + score, score_u + score * lean
        tt, tu, uu = tt + information, tu + information * lean, uu + information * lean * lean
    return value, score_t, score_u, tt, tu, uu


@kernel
def _damping(z: float) -> tuple[float, float]:
    """ln(1 + z) / z and its derivative."""
    if abs(z) < 1e-4:
        return 1 - z / 2 + z * z / 3, -0.5 + 2 * z / 3 - 0.75 * z * z
    damping = math.log1p(z) / z
    return damping, (1 / (1 + z) - damping) / z


@kernel
def _sandwich(
    distances: Floats, edges: Floats, leverage: Floats, terms: Floats
) -> tuple[float, float]:
    """The standard error and the skewness of t, from the searches' influences summed by point."""
    points, sectors = distances.shape
    of_ending_in = np.zeros(len(edges) + 1)
    for ring in range(len(edges)):
        of_ending_in[ring + 1] = of_ending_in[ring] - leverage[ring] * terms[_HAZARD, ring]
        of_ending_in[ring] += leverage[ring] * terms[_ENDING, ring]
    influences = np.zeros(points)
    for p in range(points):
        for s in range(sectors):
            ring = 0
            for i in range(len(edges)):
                ring += distances[p, s] > edges[i]
            influences[p] += 0.0 if np.isnan(distances[p, s]) else of_ending_in[ring]
    mean, squares, cubes = influences.mean(), 0.0, 0.0
    for influence in influences:
        squares += (influence - mean) ** 2
        cubes += (influence - mean) ** 3
    return math.sqrt(squares * points / (points - 1.0)), cubes / squares**1.5
