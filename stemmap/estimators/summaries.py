"""What the calibrated estimator is told of a survey.

Areas are in units of the mean area searched, so nothing has a unit. Nearly every summary is a
density fitted with the far searches played down, or a measure of how sure that fit is. All are
smooth means over points, which rounding hardly moves and which settle as the points grow.
"""

import math

import numpy as np

from stemmap.base.compiled import summing_kernel
from stemmap.base.types import Floats, Integers
from stemmap.survey.samples import STAND, SectorSample, searches_made

# A search of this area counts half. Each scale gives the negative binomial fit with a fixed k.
_SCALES = np.array([16, 2, 1 / 2, 1 / 8, 1 / 32, 1 / 128, 1 / 512])
# Added to the area of a whole point, for each sector, before its trees are divided by it.
_CUSHIONS = np.array([1 / 4, 1 / 32, 1 / 512])
# A survey with more points is treated as one with this many, so its interval is no narrower.
MOST_POINTS = 1000
# The place of the summary that says whether a radius is known.
HAS_RADIUS = 10
# The design, the whole survey, the density at each scale and that with each cushion: too few for a
# network to know a site by.
BROAD_SUMMARIES = [*range(27), *range(70, 73)]

_TREES, _NEAR, _GROUND, _SQUARES, _CUBES, _ALONE, _NEXT, _LINES = range(8)
_AREA, _COUNT, _EDGE, _ZEROS, _EMPTY, _FULL = range(6)
_NO_TRANSECTS = np.zeros((0, 0), np.int64)
_NO_COUNTS = np.zeros((0, 0, 0), np.int64)
_TINY = 1e-4


def summaries(sample: SectorSample) -> tuple[Floats, Floats]:
    """The trees found over the m² searched, and the summaries: [replicate, summary]."""
    points, sectors, order = sample.points, sample.sectors, sample.order
    lines = _NO_TRANSECTS if sample.transects is None else sample.transects
    counts = _NO_COUNTS if sample.counts is None or order == 1 else sample.counts
    whole, scaled, pooled = _sums(
        np.ascontiguousarray(sample.distances, float),
        np.ascontiguousarray(counts, np.int64),
        np.ascontiguousarray(lines, np.int64),
        float(sample.radius or math.nan),
        int(order),
    )
    made, found = searches_made(sample), whole[_COUNT]
    mean_count = found / made
    on_lines, is_cut = sample.transects is not None, sample.censored > 0
    transects = 1 + np.count_nonzero(np.diff(lines), axis=1) if on_lines else points
    shrink = min(MOST_POINTS / points, 1)
    of_design = [
        math.log(points * shrink),
        sectors == 1,
        sectors == 2,
        order == 1,
        order == 3,
        sample.population == STAND,
        on_lines,
        np.log(np.maximum(transects * shrink, np.minimum(transects, 10))),
        np.log(np.minimum(points / transects, 100)),
        is_cut,
        sample.radius is not None,
        1 - made / (points * sectors),
        (made * shrink) ** -0.5,
    ]
    of_whole = [
        np.log(mean_count / order),
        (found * shrink) ** -0.5,
        sample.censored,
        np.log(np.where(is_cut, whole[_EDGE], 1)),
        np.sqrt(whole[_ZEROS] / made),
        whole[_EMPTY] / points,
        whole[_FULL] / points,
    ]
    trees, ground, squares = scaled[_TREES], scaled[_GROUND], scaled[_SQUARES]
    squares = squares + _TINY * trees**2 / points
    of_scales = [
        np.log(trees / (ground * mean_count)),
        np.log((scaled[_NEAR] / ground + _TINY * mean_count) / mean_count),
        np.log(ground / made * (1 + 1 / _SCALES[:, None])),
        np.log(squares * points / trees**2),
        np.log(squares / (scaled[_ALONE] + _TINY * trees**2 / points)),
        np.log1p(np.maximum(scaled[_CUBES] * trees / (points * squares**2), -0.9)),
        (scaled[_NEXT] / squares)[:4],
        np.log(scaled[_LINES] / squares + 0.1)[:4] * on_lines,
        np.log(pooled[0] / (points * mean_count)),
        np.log(pooled[1] * points / pooled[0] ** 2 - 1 + _TINY),
    ]
    table = np.empty((len(of_design) + len(of_whole), sample.replicates))
    for row, values in enumerate([*of_design, *of_whole]):
        table[row] = values
    return found / whole[_AREA] * sectors / math.pi, np.concatenate([table, *of_scales]).T


@summing_kernel
def _sums(
    distances: Floats, counts: Integers, lines: Integers, radius: float, order: int
) -> tuple[Floats, Floats, Floats]:
    """Sums over the whole survey, at each scale, and with each cushion. Replicates come last."""
    replicates, points, sectors = distances.shape
    whole = np.zeros((6, replicates))
    scaled, pooled = np.zeros((8, len(_SCALES), replicates)), np.zeros((2, 3, replicates))
    area, count = np.empty((sectors, points)), np.empty((sectors, points))
    trees, ground, linked = np.empty(points), np.empty(points), np.zeros(points)
    areas, found_in = area.ravel(), count.ravel()
    weighted = np.empty(sectors * points), np.empty(sectors * points)
    for r in range(replicates):
        for s in range(sectors):
            for p in range(points):
                area[s, p] = distances[r, p, s]
        zeros = made = given_up = 0.0
        for i in range(len(areas)):
            found_in[i] = float(order) if areas[i] < np.inf else 0.0
            zeros += 1.0 if areas[i] == 0 else 0.0
            made += 1.0 if areas[i] >= 0 else 0.0
            given_up += 1.0 if areas[i] == np.inf else 0.0
        furthest, nearest = 0.0, np.inf
        for i in range(len(areas) if zeros > 0 or (given_up > 0 and not radius > 0) else 0):
            furthest = areas[i] if furthest < areas[i] < np.inf else furthest
            nearest = areas[i] if 0 < areas[i] < nearest else nearest
        # An unknown radius is taken as the longest distance, and a zero as half the shortest.
        edge, shortest = radius if radius > 0 else furthest, nearest / 2
        searched = found = 0.0
        for i in range(len(areas)):
            distance = areas[i]
            length = distance if distance > 0 else 0.0
            length = shortest if distance == 0 else length
            length = edge if distance == np.inf else length
            areas[i] = length * length
            searched += length * length
        for s in range(sectors if len(counts) else 0):
            for p in range(points):
                count[s, p] = counts[r, p, s]
        unit = made / searched
        trees[:], ground[:] = 0.0, 0.0
        for s in range(sectors):
            for p in range(points):
                area[s, p] *= unit
                trees[p] += count[s, p]
                ground[p] += area[s, p]
        empty = full = 0.0
        most = float(sectors * order)
        for p in range(points):
            found += trees[p]
            empty += 1.0 if trees[p] == 0 else 0.0
            full += 1.0 if trees[p] == most else 0.0
        whole[_AREA, r], whole[_COUNT, r], whole[_EDGE, r] = searched, found, edge * edge * unit
        whole[_ZEROS, r], whole[_EMPTY, r], whole[_FULL, r] = zeros, empty, full
        for i in range(len(_CUSHIONS)):
            total = squares = 0.0
            cushion, discount = _CUSHIONS[i] * sectors, 1 / max(most * most, 2.0)
            for p in range(points):
                own = trees[p] * (1 - trees[p] * discount) / (ground[p] + cushion)
                total, squares = total + own, squares + own * own
            pooled[0, i, r], pooled[1, i, r] = total, squares
        for p in range(1, points if len(lines) else 0):
            linked[p] = lines[r, p] == lines[r, p - 1]
        for i in range(len(_SCALES)):
            for row, value in enumerate(_at_scale(areas, found_in, _SCALES[i], weighted, trees)):
                scaled[row, i, r] = value
            if len(lines):
                _along_transects(trees, linked, scaled[:, i, r])
    return whole, scaled, pooled


@summing_kernel
def _at_scale(areas: Floats, counts: Floats, scale: float, room: tuple, residuals: Floats) -> tuple:
    """The sums up to `_ALONE`, from searches listed sector by sector. Fills in `residuals`."""
    (trees, ground), points = room, len(residuals)
    near = all_trees = all_ground = 0.0
    for i in range(len(areas)):
        weight = scale / (scale + areas[i])
        trees[i], ground[i] = t, g = counts[i] * weight, areas[i] * weight
        near, all_trees, all_ground = near + t * weight, all_trees + t, all_ground + g
    rate = all_trees / all_ground
    alone = squares = cubes = 0.0
    for p in range(points):
        residuals[p] = 0.0
    for start in range(0, len(areas), points):
        for p in range(points):
            own = trees[np.uint64(start + p)] - rate * ground[np.uint64(start + p)]
            residuals[p] += own
            alone += own * own
    for p in range(points):
        squares, cubes = squares + residuals[p] ** 2, cubes + residuals[p] ** 3
    return all_trees, near, all_ground, squares, cubes, alone


@summing_kernel
def _along_transects(residuals: Floats, linked: Floats, sums: Floats) -> None:
    neighbours = lines = 0.0
    line = residuals[0]
    for p in range(1, len(residuals)):
        neighbours += linked[p] * residuals[p] * residuals[p - 1]
        lines += (1 - linked[p]) * line * line
        line = linked[p] * line + residuals[p]
    sums[_NEXT], sums[_LINES] = neighbours, lines + line * line
