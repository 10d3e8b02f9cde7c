"""The size and power of a sheet's test against randomness, and the coverage of a sum of layers.

Sectors are drawn from the model itself: gamma-distributed areas, with a density that is the same
everywhere (size) or varies from point to point with shape k (power).
"""

import warnings

import numpy as np
import pandas as pd

import stemmap
from stemmap.analysis.aggregation import SIGNIFICANCE
from stemmap.analysis.sheets.clumping import randomness_test
from stemmap.survey.samples import SectorSample

SURVEYS = 1000
DENSITY = 0.04
rng = np.random.default_rng(1)


def distances(local_density: np.ndarray, order: int = 1) -> np.ndarray:
    trees = rng.standard_gamma(order, (len(local_density), 4))
    return np.sqrt(4 * trees / (np.pi * local_density[:, None]))


def patches(points: int, k: float) -> np.ndarray:
    return DENSITY * (np.ones(points) if np.isinf(k) else rng.gamma(k, 1 / k, points))


def rejected(points: int, order: int, radius: float, k: float, surveys: int) -> float:
    p_values = []
    for _ in range(surveys):
        metres = distances(patches(points, k), order)[None]
        sample = SectorSample(np.where(metres > radius, np.inf, metres), order)
        p_values.append(randomness_test(sample)[0])
    return float(np.mean(np.array(p_values) <= SIGNIFICANCE))


def layers_covered(points: int = 40) -> float:
    """Two layers that are dense in the same patches, so that their errors are correlated."""
    point, quarter = np.indices((points, 4)).reshape(2, -1) + 1
    rows = pd.DataFrame({"point": point, "quarter": quarter})
    covered = []
    for _ in range(SURVEYS):
        shared = patches(points, 2)
        sheet = pd.concat(
            rows.assign(layer=layer, distance=distances(shared * times).ravel())
            for layer, times in (("tree", 1), ("sapling", 2))
        )
        total = stemmap.estimate(sheet, by="layer", estimators="nbd-counts").estimates.iloc[-1]
        covered.append(total["lower"] <= 3 * DENSITY * 1e4 <= total["upper"])
    return float(np.mean(covered))


if __name__ == "__main__":
    warnings.simplefilter("ignore", stemmap.StemmapWarning)
    print("points order radius  random  k=2")
    for design in ((5, 1, np.inf), (30, 1, np.inf), (30, 1, 4.0), (30, 2, 8.0)):
        size, power = rejected(*design, np.inf, SURVEYS), rejected(*design, 2, SURVEYS // 4)
        print(*design, f"{size:.3f} {power:.3f}", flush=True)
    print(f"sum of two layers covered: {layers_covered():.3f}")
