"""How clumped a species is: the Hopkins-Skellam index, its test, and groups by it."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely
from scipy.special import ndtr

from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError, listing
from stemmap.base.types import Floats
from stemmap.survey.index import Index
from stemmap.survey.nearest import nearest, sweep
from stemmap.survey.placement import spread_over
from stemmap.survey.stand import Stand

BREAKS = (1.5, 3.0, 6.0, 12.0)
# 128² points leave the index a standard error of about 1%, whatever the number of trees.
_LATTICE = 128
FEWEST_TO_TEST = 10
SIGNIFICANCE = 0.05


@lru_cache(maxsize=4)
def _lattice(window_wkb: bytes) -> Floats:
    """One random point in each cell of a lattice, the same ones every time."""
    cells = np.indices((_LATTICE, _LATTICE)).reshape(2, -1)
    across, up = (cells + np.random.default_rng(0).random(cells.shape)) / _LATTICE
    return spread_over(shapely.from_wkb(window_wkb), across, up)


def hopkins_skellam(window_wkb: bytes, stand: Stand) -> float:
    """Mean squared point-to-tree distance over mean squared tree-to-tree distance."""
    index = stand.index
    from_points = _to_nearest_tree(index, _lattice(window_wkb))
    from_trees = nearest(index, index.xy, 1, skip=np.arange(len(index.xy))[:, None]).distances
    between_trees = np.mean(from_trees**2)
    return float(np.mean(from_points**2) / between_trees) if 0 < between_trees < np.inf else np.nan


def _to_nearest_tree(index: Index, points: Floats) -> Floats:
    distances, trees = np.full(len(points), np.inf), len(index.xy)
    if 0 < trees < len(points):
        # A sweep about one spacing wide is quick, and leaves few points for the full search.
        spacing = math.sqrt(np.ptp(points[:, 0]) * np.ptp(points[:, 1]) / trees)
        distances = sweep(index, points, 1, 1, spacing)[0].ravel()
    far = np.isinf(distances)
    distances[far] = nearest(index, points[far], 1).distances.ravel()
    return distances


def randomness_p_value(index: Floats, trees: Floats, window: shapely.Geometry) -> Floats:
    """The two-sided chance of an index this far from 1 among as many trees placed at random."""
    # Hopkins's F test takes distances as independent, and with every tree measured they are not.
    # This variance of ln(index) follows random patterns: see benchmarks/randomness_test.py.
    edge = window.length**2 / (trees * window.area)
    variance = (2.65 + 0.45 * edge) / trees + 1 / _LATTICE**2
    p_value = 2 * ndtr(-np.abs(np.log(index)) / np.sqrt(variance))
    return np.where(trees >= FEWEST_TO_TEST, p_value, np.nan)


def verdict(p_value: float, leaning: str) -> str:
    """The `pattern` column. A test that finds nothing has not shown the pattern to be random."""
    if math.isnan(p_value):
        return ""
    return leaning if p_value <= SIGNIFICANCE else "unclear"


def check_grouping(breaks: Sequence[float] | None, quantiles: int | None) -> None:
    if quantiles is not None:
        require_whole("number of quantiles", quantiles, least=2)
        if breaks is not None:
            raise StemmapError("Give either breaks or quantiles, not both.")
    elif breaks is not None:
        rising = all(low < high for low, high in pairwise([0, *breaks, math.inf]))
        if not (rising and len(breaks)):
            raise StemmapError(f"The breaks must be positive and rising, not {listing(breaks)}.")


def grouped(
    indices: Floats, breaks: Sequence[float] | None, quantiles: int | None
) -> tuple[list[str], list[str]]:
    """Each species' group (empty without an index), and all the groups, least clumped first."""
    known = indices[np.isfinite(indices)]
    if quantiles is not None and len(known):
        cuts = np.quantile(known, np.arange(1, quantiles) / quantiles)
        breaks = sorted({float(f"{cut:.3g}") for cut in cuts})
    breaks = BREAKS if breaks is None else breaks
    # In words, because a spreadsheet turns "3-6" into a date.
    between = [f"{low:g} to {high:g}" for low, high in pairwise(breaks)]
    labels = [f"below {breaks[0]:g}", *between, f"{breaks[-1]:g} and above"]
    places = np.searchsorted(breaks, indices, side="right")
    groups = [labels[p] if np.isfinite(i) else "" for p, i in zip(places, indices, strict=True)]
    return groups, labels
