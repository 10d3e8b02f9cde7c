"""Simulated populations, which reach beyond the few real plots: more even, and more clumped."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from stemmap.base.types import Floats

_CELLS = 128


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


# Each gives about so many trees on the unit square, whose opposite sides join.
Pattern = Callable[[int, Generator], Floats]


def random(trees: int, rng: Generator) -> Floats:
    return rng.random((trees, 2))


def planted(trees: int, rng: Generator) -> Floats:
    """Rows, square or staggered, more or less exact, and perhaps with trees missing."""
    stretch = 1.0 if rng.random() < 0.6 else log_uniform(rng, 1, 2.5)
    rows, columns = 2 * round((trees / stretch) ** 0.5 / 2), round((trees * stretch) ** 0.5)
    xy = np.indices((columns, rows), float).reshape(2, -1).T
    xy[:, 0] += (rng.random() < 0.25) * (xy[:, 1] % 2) / 2
    xy += rng.choice([0, rng.uniform(0, 1), rng.uniform(0, 2)], p=[0.2, 0.5, 0.3]) * rng.random(
        xy.shape
    )
    survival = 1.0 if rng.random() < 0.7 else rng.uniform(0.5, 1)
    return (xy / (columns, rows) % 1)[rng.random(len(xy)) < survival]


def spaced(trees: int, rng: Generator) -> Floats:
    """Of two trees that stand too close, one has died."""
    from scipy.spatial import KDTree

    crowding = log_uniform(rng, 0.3, 3)
    xy = rng.random((round(trees * (1 + crowding)), 2))
    pairs = KDTree(xy, boxsize=1).query_pairs(
        math.sqrt(crowding / (math.pi * len(xy))), output_type="ndarray"
    )
    return np.delete(xy, pairs[:, 1], axis=0)


def patchy(trees: int, rng: Generator) -> Floats:
    """Density follows a lognormal field, which may be cut off outside a habitat."""
    waves = np.hypot(*np.meshgrid(*[np.fft.fftfreq(_CELLS, 1 / _CELLS)] * 2))
    spectrum = (1 + (waves / log_uniform(rng, 1, 20)) ** 2) ** -rng.uniform(0.6, 1.5)
    field = np.fft.ifft2(np.fft.fft2(rng.normal(size=waves.shape)) * spectrum).real.ravel()
    field /= field.std()
    density = np.exp(log_uniform(rng, 0.3, 2.5) * field)
    if rng.random() < 0.3:
        density[field < np.quantile(field, rng.uniform(0.1, 0.95))] *= log_uniform(rng, 1e-3, 0.2)
    cells = rng.choice(len(density), trees, p=density / density.sum())
    return (np.column_stack(np.divmod(cells, _CELLS)) + rng.random((trees, 2))) / _CELLS


def clustered(trees: int, rng: Generator) -> Floats:
    """Clusters of unequal size, whose centres may be patchy or clustered in their turn."""
    size = log_uniform(rng, 1, min(60, trees / 8 + 1))
    parents = max(round(trees / size), 5)
    of_centres = rng.choice([random, patchy, clustered], p=[0.5, 0.35, 0.15])  # type: ignore[arg-type]
    centres = of_centres(parents, rng)
    shares = rng.dirichlet(np.full(parents, log_uniform(rng, 0.5, 30)))
    spread = log_uniform(rng, 0.06, 0.7) / math.sqrt(parents)
    xy = centres[rng.choice(parents, trees, p=shares)] + rng.normal(0, spread, (trees, 2))
    strays = rng.random(trees) < rng.choice([0, rng.uniform(0, 0.4)])
    return np.where(strays[:, None], rng.random((trees, 2)), xy % 1)
