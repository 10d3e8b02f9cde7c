"""Besag's L function, with the translation correction, and its range among random patterns."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import shapely
import shapely.affinity
from scipy.ndimage import map_coordinates

from stemmap.base.compiled import kernel
from stemmap.base.types import Floats, Progress
from stemmap.maps.polygons import Region
from stemmap.maps.stem_map import ALL_TREES, StemMap
from stemmap.survey.placement import spread_over

# A random pattern falls outside the range of 39 others, at one distance, once in twenty.
SIMULATIONS = 39
FEWEST_TREES, MOST_SPECIES = 30, 12
_DISTANCES = 100
_THREADS = 4
# Rounded coordinates put many pairs exactly r apart, and those count as within r.
_TIE = 1e-7
# The time grows with the trees within reach of a tree, so the reach is cut to hold about this many.
_NEIGHBOURS = 300
_SHIFTS, _CELLS = 16, 64


def commonest(trees: pd.Series) -> list[str]:
    """The species to draw, from the number of trees of each."""
    return list(trees[trees >= FEWEST_TREES].nlargest(MOST_SPECIES).index)


def l_table(
    stem_map: StemMap, species: Sequence[str], progress: Progress | None = None
) -> pd.DataFrame:
    """species, trees, and in metres r, l, and the `lower` and `upper` l of random patterns."""
    positions = {ALL_TREES: stem_map.coordinates()} | stem_map.by_species()
    window = stem_map.window
    tables: list[pd.DataFrame] = []
    west, south, east, north = window.bounds
    # A quarter of a rectangle's shorter side, as is usual; no more in a thin or ragged window.
    widest = min(min(east - west, north - south) / 4, window.area / window.length)
    with ThreadPoolExecutor(_THREADS) as threads:
        for name in species:
            if progress:
                progress("Simulating random patterns", len(tables), len(species))
            xy = positions[name]
            reach = min(widest, math.sqrt(_NEIGHBOURS * window.area / (math.pi * len(xy))))
            weights = pair_weights(window, reach)
            simulate = partial(_at_random, window, len(xy), reach, weights)
            simulated = np.array(list(threads.map(simulate, range(SIMULATIONS))))
            columns = {
                "r": reach * np.arange(1, _DISTANCES + 1) / _DISTANCES,
                "l": l_function(xy, window, reach, weights),
                "lower": simulated.min(axis=0),
                "upper": simulated.max(axis=0),
            }
            tables.append(pd.DataFrame({"species": name, "trees": len(xy), **columns}))
    return pd.concat(tables, ignore_index=True)


def _at_random(window: Region, trees: int, reach: float, weights: Floats, seed: int) -> Floats:
    across, up = np.random.default_rng([trees, seed]).random((2, trees))
    return l_function(spread_over(window, across, up), window, reach, weights)


def pair_weights(window: Region, reach: float) -> Floats:
    """The window's area over what it shares with a copy moved by [-reach..reach, 0..reach]."""
    corner = np.array(window.bounds[:2])
    outline = shapely.transform(window, lambda xy: xy - corner).simplify(reach / 1000)
    steps = np.linspace(-reach, reach, 2 * _SHIFTS + 1)
    copies = [[shapely.affinity.translate(outline, x, y) for y in steps[_SHIFTS:]] for x in steps]
    shared = shapely.area(shapely.intersection(outline, np.array(copies)))
    # At the middles of finer cells. The interpolation is exact for an upright rectangle.
    middles = (np.indices((2 * _CELLS, _CELLS)) + 0.5) * _SHIFTS / _CELLS
    return outline.area / np.maximum(map_coordinates(shared, middles, order=1), 1e-3 * outline.area)


def l_function(xy: Floats, window: Region, reach: float, weights: Floats) -> Floats:
    """√(K/π) at even steps up to `reach`."""
    x, y = ((xy - xy.min(axis=0)) / reach).T
    # Bands one reach high are laid end to end, so that a tree's neighbours are two runs of them.
    length = x.max() + 3
    along = np.floor(y) * length + x
    order = np.argsort(along)
    sums = _weighted_pairs(x[order], y[order], along[order], length, weights.ravel())
    return np.sqrt(2 * np.cumsum(sums) * window.area / (len(xy) * (len(xy) - 1)) / np.pi)


@kernel
def _weighted_pairs(x: Floats, y: Floats, along: Floats, length: float, weights: Floats) -> Floats:
    """Each pair once, by distance. Lengths are in reaches."""
    sums = np.zeros(_DISTANCES + 1)
    rings, cells = np.empty(len(x), np.uint32), np.empty(len(x), np.uint32)
    beside = first = last = 0
    for i in range(len(x)):
        while beside < len(x) and along[beside] < along[i] + 1 + _TIE:
            beside += 1
        while first < len(x) and along[first] < along[i] + length - 1 - _TIE:
            first += 1
        while last < len(x) and along[last] < along[i] + length + 1 + _TIE:
            last += 1
        for start, end in ((i + 1, beside), (first, last)):
            xs, ys, x0, y0 = x[start:end], y[start:end], x[i], y[i]
            # Apart from the sums, this loop can use vector instructions.
            for j in range(len(xs)):
                dx, dy = xs[j] - x0, ys[j] - y0
                across = np.int32(min(((dx if dy >= 0 else -dx) + 1) * _CELLS, 2 * _CELLS - 1))
                cells[j] = across * _CELLS + np.int32(min(abs(dy) * _CELLS, _CELLS - 1))
                distance = math.sqrt(dx * dx + dy * dy) * _DISTANCES - _TIE
                rings[j] = np.int32(min(distance, _DISTANCES))
            for j in range(len(xs)):
                sums[rings[j]] += weights[cells[j]]
    return sums[:-1]
