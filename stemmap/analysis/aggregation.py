"""How clumped a species is: the Hopkins-Skellam index, its test, and groups by it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely
from scipy.special import ndtr

from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError, listing
from stemmap.base.phrases import significant
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.survey.design import Design
from stemmap.survey.ground import AlignedWindow, Ground, can_wrap
from stemmap.survey.index import NO_TILING, build_index
from stemmap.survey.nearest import nearest
from stemmap.survey.placement import spread_over
from stemmap.survey.trees import Trees

CORRECTIONS = ("none", "wrap", "border")
BREAKS = (1.5, 3.0, 6.0, 12.0)
# 128² points leave the index a standard error of about 1%, whatever the number of trees.
_LATTICE = 128
FEWEST_TO_TEST = 10
SIGNIFICANCE = 0.05


@lru_cache(maxsize=4)
def _stratified_points(window_wkb: bytes) -> Floats:
    """One random point in each cell of a lattice, the same ones every time."""
    cells = np.indices((_LATTICE, _LATTICE)).reshape(2, -1)
    across, up = (cells + np.random.default_rng(0).random(cells.shape)) / _LATTICE
    return spread_over(shapely.from_wkb(window_wkb), across, up)


def hopkins_skellam(window_wkb: bytes, trees: Trees, correction: str = "none") -> float:
    """Mean squared point-to-tree distance over mean squared tree-to-tree distance."""
    window, index, tiling = shapely.from_wkb(window_wkb), trees.index, NO_TILING
    if correction == "wrap":
        frame = AlignedWindow.of(window)
        window, index = frame.window, build_index(frame.inward(trees.xy))
        tiling = Ground.of(window, Design(wrap=True)).tiling
    points = _stratified_points(window.wkb)
    to_tree = nearest(index, points, 1, tiling=tiling).distances.ravel()
    themselves = np.arange(len(index.xy))[:, None]
    between = nearest(index, index.xy, 1, skip=themselves, tiling=tiling).distances.ravel()
    if correction == "border":
        from_points = _mean_square_inside(to_tree, points, window)
        from_trees = _mean_square_inside(between, index.xy, window)
    else:
        from_points, from_trees = float(np.mean(to_tree**2)), float(np.mean(between**2))
    return from_points / from_trees if 0 < from_trees < np.inf else np.nan


def _mean_square_inside(lengths: Floats, origins: Floats, window: shapely.Geometry) -> float:
    """Kaplan and Meier's mean, with each search censored where it meets the boundary."""
    room = shapely.distance(shapely.points(origins), window.boundary)
    order = np.lexsort((lengths > room, np.minimum(lengths, room)))
    squares, ended = np.minimum(lengths, room)[order] ** 2, (lengths <= room)[order]
    going_on = np.cumprod(1 - ended / np.arange(len(order), 0, -1))
    return float(np.diff(squares, prepend=0) @ np.append(1, going_on[:-1]))


def check_correction(correction: str, window: shapely.Geometry) -> None:
    if correction not in CORRECTIONS:
        raise StemmapError(
            f'There is no edge correction "{correction}". Choose from {listing(CORRECTIONS)}.'
        )
    if correction == "wrap" and not can_wrap(window):
        raise StemmapError(
            f"Only a rectangle can be wrapped. Use {option_name('edge_correction', 'border')}.",
            {"edge_correction": "border"},
        )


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


@dataclass(frozen=True)
class Grouping:
    """How aggregation is measured, and where its groups are cut."""

    breaks: Sequence[float] | None = None
    quantiles: int | None = None
    edge_correction: str = "none"

    def __post_init__(self) -> None:
        breaks = self.breaks
        if self.quantiles is not None:
            require_whole("number of quantiles", self.quantiles, least=2)
            if breaks is not None:
                raise StemmapError("Give either breaks or quantiles, not both.")
        elif breaks is not None:
            rising = all(low < high for low, high in pairwise([0, *breaks, math.inf]))
            if not (rising and len(breaks)):
                raise StemmapError(
                    f"The breaks must be positive and rising, not {listing(breaks)}."
                )
            object.__setattr__(self, "breaks", list(breaks))

    def groups(self, indices: Floats) -> tuple[list[str], list[str]]:
        """Each species' group (empty without an index), and all the groups, least clumped first."""
        known, breaks = indices[np.isfinite(indices)], self.breaks or BREAKS
        if self.quantiles is not None and len(known):
            cuts = np.quantile(known, np.arange(1, self.quantiles) / self.quantiles)
            breaks = sorted({significant(cut, 3) for cut in cuts})
        # In words, because a spreadsheet turns "3-6" into a date.
        between = [f"{low:g} to {high:g}" for low, high in pairwise(breaks)]
        labels = [f"below {breaks[0]:g}", *between, f"{breaks[-1]:g} and above"]
        places = np.searchsorted(breaks, indices, side="right")
        named = zip(places, np.isfinite(indices), strict=True)
        return [labels[place] if is_known else "" for place, is_known in named], labels
