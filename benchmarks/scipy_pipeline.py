"""The work of spatstat_pipeline.R as one would write it on SciPy's cKDTree and optimize."""

import numpy as np
import pandas as pd
from scipy import optimize, special
from scipy.spatial import cKDTree
from scipy.stats import qmc

POINTS = 120
NAMES = ["dahdouh-guebas", "cottam", "pollard", "poisson-mle", "morisita1", "shen", "nbd-mle"]


def accuracy(stem_map, radius, replicates):
    rng, rows = np.random.default_rng(1), []
    for species, xy in stem_map.by_species().items():
        if len(xy) < 500:
            continue
        by_order = measure(xy, stem_map.window.bounds, radius, replicates, rng)
        for order, surveys in enumerate(by_order, 1):
            estimates = [seven_estimates(distances, order, radius) for distances in surveys]
            errors = pd.DataFrame(estimates, columns=NAMES) * stem_map.area / len(xy) - 1
            rrmse = np.sqrt((errors**2).mean()).dropna()
            rows += [(species, order, name, value) for name, value in rrmse.items()]
    return pd.DataFrame(rows, columns=["species", "order", "estimator", "rrmse"])


def measure(xy, bounds, radius, replicates, rng):
    """[order, survey, quarter], infinite where censored."""
    unit = np.concatenate(
        [qmc.LatinHypercube(2, rng=rng).random(POINTS) for _ in range(replicates)]
    )
    points = qmc.scale(
        unit, np.add(bounds[:2], radius + 0.1), np.subtract(bounds[2:], radius + 0.1)
    )
    pairs = cKDTree(points).sparse_distance_matrix(cKDTree(xy), radius, output_type="ndarray")
    west, south = (xy[pairs["j"]] < points[pairs["i"]]).T
    quarter = 4 * pairs["i"] + west + 2 * south
    distances = np.append(pairs["v"][np.lexsort((pairs["v"], quarter))], np.inf)
    found = np.bincount(quarter, minlength=4 * len(points))
    ranks = np.arange(3)[:, None]
    return distances[np.where(ranks < found, found.cumsum() - found + ranks, -1)].reshape(
        3, replicates, -1
    )


def seven_estimates(distances, order, radius):
    r = distances[np.isfinite(distances)]
    if r.size == 0:
        return [np.nan] * 7
    total, found, vacant = distances.size, r.size, distances.size - r.size
    areas, edge = np.pi * r**2 / 4, np.pi * radius**2 / 4
    searched, expected = areas.sum(), special.gammaincinv(order, found / total)
    pollard = (total * order - 1) * special.gammainc(order + 1, expected) / searched

    def moment(u):
        m = pollard * edge
        tails = special.gammaincc(order + u / 2, m) / special.gammaincc(order, m) if vacant else 0
        beyond = radius**u * tails * special.poch(order, u / 2) / m ** (u / 2)
        return ((r**u).sum() + vacant * beyond) / total

    def poisson_loss(x):
        tail = np.log(special.gammaincc(order, np.exp(x) * edge)) if vacant else 0
        return np.exp(x) * searched - found * order * x - vacant * tail

    def clumped_loss(x):
        k, scale = np.exp(x[1]), np.exp(x[0] - x[1])
        tail = np.log(max(special.betainc(k, order, 1 / (1 + scale * edge)), 1e-300))
        constant = order * np.log(scale) + np.log(special.poch(k, order))
        return (k + order) * np.log1p(scale * areas).sum() - found * constant - vacant * tail

    guess = np.log(pollard)
    limits = [(guess - 8, guess + 8), (np.log(1e-3), np.log(1e4))]
    return [
        found / total / r.mean() ** 2 if order == 1 else np.nan,
        order * (total * special.gammainc(order + 0.5, expected) / r.sum()) ** 2,
        pollard,
        np.exp(optimize.minimize_scalar(poisson_loss, bounds=(guess - 3, guess + 3)).x),
        4 * (order - 1) * moment(-2) / np.pi if order > 1 else np.nan,
        4 / np.pi * ((2 * order - 1) * moment(-1) / moment(1) - order / moment(2)),
        np.exp(optimize.minimize(clumped_loss, [guess, 0], method="L-BFGS-B", bounds=limits).x[0]),
    ]
