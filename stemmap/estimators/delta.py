"""Estimators that are a formula of means over points, and their delta-method errors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stemmap.base.compiled import summing_kernel
from stemmap.base.types import Floats
from stemmap.estimators.estimates import Estimates

_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class PointMeans:
    """Quantities measured at each point: their means, and the covariances of those means."""

    means: Floats  # [quantity, replicate]
    covariances: Floats  # [quantity, quantity, replicate]
    points: int

    @classmethod
    def of(cls, quantities: Floats) -> "PointMeans":
        """From an array [quantity, replicate, point]."""
        return cls(*_means_and_covariances(quantities), points=quantities.shape[2])

    def estimates(self, formula: Callable[..., Floats], *chosen: int) -> Estimates:
        """The formula applied to the means of the chosen quantities."""
        rows = np.array(chosen)
        means = self.means[rows]
        # Each mean is nudged in turn, downwards because some are shares that stand at 1.
        nudges = 1 - _STEP * np.eye(len(rows), len(rows) + 1, 1)
        densities = formula(*(means[:, None, :] * nudges[:, :, None]))
        slopes = (1 - densities[1:] / densities[0]) / (_STEP * means)
        slopes[means == 0] = 0
        covariances = self.covariances[rows[:, None], rows]
        variance = np.einsum("ir,ijr,jr->r", slopes, covariances, slopes)
        return Estimates(densities[0], np.sqrt(variance), self.points)


def from_means(formula: Callable[..., Floats], *quantities: np.ndarray) -> Estimates:
    """The formula applied to the means of non-negative quantities, each [replicate, point]."""
    means = PointMeans.of(np.array(quantities, dtype=float))
    return means.estimates(formula, *range(len(quantities)))


@summing_kernel
def _means_and_covariances(quantities: Floats) -> tuple[Floats, Floats]:
    count, replicates, points = quantities.shape
    means = np.empty((count, replicates))
    covariances = np.empty((count, count, replicates))
    for r in range(replicates):
        for i in range(count):
            total = 0.0
            for p in range(points):
                total += quantities[i, r, p]
            means[i, r] = total / points
            for j in range(i + 1):
                first, second = means[i, r], means[j, r]
                total = 0.0
                for p in range(points):
                    total += (quantities[i, r, p] - first) * (quantities[j, r, p] - second)
                covariances[i, j, r] = covariances[j, i, r] = total / (points * (points - 1.0))
    return means, covariances
