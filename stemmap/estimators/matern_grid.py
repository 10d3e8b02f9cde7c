"""The geometry of a search circle and a Matérn cluster, tabulated once for every fit.

Lengths are in cluster radii. The search radius x takes the values of a grid that is even in ln x,
and a spline carries the log-likelihood from there to the distances that were measured.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from stemmap.base.types import Floats

_STEP = 1 / 16
_LOG_RADII = np.arange(-16, 12, _STEP)
# A dense cluster that reaches far into the circle surely brings k trees, so the quadrature need
# only cover those that graze it. Each tier covers a thinner rim than the one before.
_RIMS = 0.7 ** np.arange(30)


class QuadratureGrid(NamedTuple):
    # The lowest ln x, the radii in each unit of ln x, and the radii in all.
    axis: tuple[float, float, float]
    squared_radii: Floats
    # [radius, tier]: the share of a cluster in the circle at the inner edge of the rim, and the
    # area, over π, of the cluster centres inside that edge.
    deepest: Floats
    core: Floats
    # [radius, tier, 3, node]: for a cluster centred on each node, its share in the circle, the
    # node's area over π, and its chance of being the cluster of a tree on the circle.
    nodes: Floats
    # [derivative, basis function, node]: see `_spline`.
    spline: Floats


def grid_for(order: int) -> QuadratureGrid:
    """The chance of k trees is a peak of relative width 1/√k, which the nodes must resolve."""
    return _grid(8 * math.ceil(0.65 * math.sqrt(order) + 1.65))


@cache
def _grid(count: int) -> QuadratureGrid:
    x = np.exp(_LOG_RADII)[:, None, None]
    width = 2 * np.minimum(x, 1)
    roots, weights = np.polynomial.legendre.leggauss(count - 1)
    # Depth goes as a squared sine, which takes the square roots out of the integrands' ends.
    span = np.arcsin(np.sqrt(_RIMS))[:, None]
    angles = span * np.append((roots + 1) / 2, 1)
    depth = width * np.sin(angles) ** 2
    share, arc = _lens(x, depth)
    area = (1 + x - depth) * width * np.sin(2 * angles) * span * np.append(weights, 0)
    core = ((1 + x - depth) ** 2)[..., -1].copy()
    # The last node stands for the clusters that hold the whole circle or lie wholly in it.
    area[:, 0, -1] = core[:, 0]
    arc[:, 0, -1] = _LOG_RADII < 0
    core[:, 0] = 0
    nodes = np.stack([share, area, area * arc], axis=2)
    axis = (float(_LOG_RADII[0]), 1 / _STEP, float(len(_LOG_RADII)))
    return QuadratureGrid(
        axis, np.exp(2 * _LOG_RADII), share[..., -1].copy(), core, nodes, _spline()
    )


def _lens(x: Floats, depth: Floats) -> tuple[Floats, Floats]:
    """The share of a cluster in the circle, and of the circle's rim in the cluster."""
    # Half-angle formulas, because the law of cosines loses all its digits when x is far from 1.
    across, whole = np.maximum(2 * x - depth, 0), 2 * (1 + x) - depth
    beyond = np.maximum(2 - depth, 0)
    at_point = 4 * np.arctan2(np.sqrt(depth * beyond), np.sqrt(whole * across))
    at_centre = 4 * np.arctan2(np.sqrt(depth * across), np.sqrt(whole * beyond))
    segments = x**2 * (at_point - np.sin(at_point)) + at_centre - np.sin(at_centre)
    share = segments / (2 * math.pi)
    share[:, 0, -1] = np.minimum(x[:, 0, 0], 1) ** 2
    return share, at_point / (2 * math.pi)


def _spline() -> Floats:
    """The weights of six nodes in a spline over their middle cell, and in its slope and curvature.

    At a share s of the cell the spline is a sum of 1, s, e and 1/e, with e = (x / the cell's first
    x)². A random pattern's log-likelihood is such a sum, so the grid leaves no ripple in it that a
    search could take for clumping.
    """
    rate = 2 * _STEP
    bend = 2 * (math.cosh(rate) - 1)
    blur = (math.sinh(rate) - rate) / (rate * bend)
    values = np.eye(6)
    knots = values[1:-1] - blur / (1 + blur * bend) * np.diff(values, 2, axis=0)
    left, right = np.diff(knots, 2, axis=0) / (rate * bend)
    weights = np.array(
        [
            knots[1] - rate * left,
            knots[2] - knots[1] + rate * (left - right),
            (right - left * math.exp(-rate)) / 2,
            (left * math.exp(rate) - right) / 2,
        ]
    )
    slope = np.diag([0.0, 0.0, 2.0, -2.0])
    slope[0, 1] = 1 / _STEP
    return np.array([weights, slope @ weights, slope @ slope @ weights])
