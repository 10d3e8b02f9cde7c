"""Picard's estimator: the Matérn cluster model on the distance to the k-th tree."""

import math

import numpy as np

from stemmap.base.types import Floats
from stemmap.estimators import matern_fit
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import Entry, PlotStyle
from stemmap.estimators.matern_grid import grid_for
from stemmap.estimators.nbd import NO_MAXIMUM
from stemmap.survey.samples import SectorSample

# The likelihood can have one maximum for tight clusters and another for wide ones. The searches
# start from these cluster radii, as multiples of the root mean square distance.
_START_RADII = np.array([0.1, 6.0])


def picard(sample: SectorSample) -> Estimates:
    """Clusters of trees, each uniform in a disc, with their centres at random."""
    k, n = int(sample.order), sample.points
    squares = np.sort(np.square(sample.distances[..., 0], dtype=float, order="C"), axis=1)
    scale = squares.mean(axis=1)
    usable = np.isfinite(scale) & (scale > 0)
    squares = np.where(usable[:, None], squares / scale[:, None], 1.0)
    spread = squares.var(axis=1)
    t, v, w, error = matern_fit.fit(
        squares, np.log(squares) / 2, _starting_values(spread, k), k, grid_for(k)
    ).T
    estimates = Estimates(
        np.exp(t) / (math.pi * scale),
        np.where(v == -np.inf, np.sqrt(spread / (n - 1)), error),
        n,
        extras={"cluster_size": np.exp(v), "cluster_scale": np.exp(w) * np.sqrt(scale)},
    )
    return estimates.refusing(np.isnan(t) | ~usable, NO_MAXIMUM)


def _starting_values(spread: Floats, k: int) -> Floats:
    """Clusters that would roughly give the squared distances their variance."""
    siblings = np.maximum(k * spread - 1, 0.2)[:, None]
    t, v = np.log(k + siblings / 2), np.log(siblings * (1 + _START_RADII + _START_RADII**2))
    return np.stack(np.broadcast_arrays(t, v, np.log(_START_RADII)), axis=-1)


ENTRIES = [
    Entry(
        "picard",
        picard,
        protocol="kth-tree",
        source="Picard and others 2005; Magnussen 2008",
        formula="ωμ at the maximum of the likelihood of rₖ under a Matérn process, with ω clusters "
        "to the unit area, each of μ trees on average within a radius R",
        least_trees=2,
        most_order=100,
        remark="A pattern no more variable than a random one gets the Poisson answer. Clusters so "
        "tight that hardly a point falls in one hide their size: the estimate is then mostly far "
        "too low, and its interval too narrow. At k = 1 they cannot be told from single trees.",
        look=PlotStyle("s", "#CC3311"),
    ),
]
