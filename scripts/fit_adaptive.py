"""Fit the weights of the `adaptive` estimator on simulated patterns, and write them to its module.

    python scripts/fit_adaptive.py

No real map is used. The table at the end is of further patterns, which the fit has not seen.
"""

import importlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize
from scipy.special import softmax

import stemmap
from stemmap.base.types import Floats
from stemmap.base.units import HECTARE
from stemmap.estimators import adaptive, adaptive_coefficients

SEED = 2012
KINDS = ("regular", "poisson", "thomas", "matern", "patchy", "patchy clusters")
MAPS_TO_FIT, MAPS_TO_CHECK, DESIGNS_PER_MAP, REPLICATES = 80, 30, 6, 30
TREES, POINTS = (2, 3, 4, 6, 8, 12), (15, 30, 60, 120)
# Maps hold about one tree a square metre, so lengths are in mean spacings.
SIDE = 80
# A patchy map keeps about one tree in this many of a denser one.
THINNING = 8
PENALTY = 1e-4


class Cases(NamedTuple):
    """A case is one map under one design."""

    kinds: list[str]
    ratios: Floats  # [component, case, replicate]: estimate over truth
    summaries: Floats  # [summary, case, replicate]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def draw_map(kind: str, rng: Generator) -> stemmap.StemMap:
    def simulate(process: str, density: float = 1, **options: float) -> stemmap.StemMap:
        seed = int(rng.integers(2**31))
        return stemmap.simulate(
            process, density=density * HECTARE, window=(SIDE, SIDE), seed=seed, **options
        )

    match kind:
        case "regular":
            return simulate(kind, jitter=rng.uniform(0.3, 2))
        case "thomas" | "matern":
            size = log_uniform(rng, 1, 50)
            scale = size**0.5 * log_uniform(rng, 0.1, 1) / (2 if kind == "thomas" else 1)
            return simulate(kind, cluster_size=size, cluster_scale=scale)
        case "patchy":
            return thinned(simulate("poisson", THINNING), rng)
        case "patchy clusters":
            size, scale = log_uniform(rng, 4, 40), log_uniform(rng, 0.15, 0.8)
            return thinned(
                simulate("thomas", THINNING, cluster_size=size, cluster_scale=scale), rng
            )
    return simulate(kind)


def thinned(dense: stemmap.StemMap, rng: Generator) -> stemmap.StemMap:
    """Trees survive by a smooth log-normal field, on cells of half a metre."""
    noise = rng.normal(size=(2 * SIDE, 2 * SIDE))
    field = gaussian_filter(noise, 2 * log_uniform(rng, 1, 8), mode="wrap")
    survival = np.exp(rng.uniform(0.3, 1.8) * field / field.std())
    survival /= THINNING * survival.mean()
    xy = dense.coordinates()
    kept = rng.random(len(xy)) < survival[*(2 * xy.T).astype(int)]
    return stemmap.StemMap.from_arrays(*xy[kept].T, dense.window)


def surveys(maps: int, rng: Generator) -> Iterator[tuple[str, Floats, Floats]]:
    for kind in KINDS * maps:
        stand = draw_map(kind, rng)
        for _ in range(DESIGNS_PER_MAP):
            k, n, seed = (int(rng.choice(options)) for options in (TREES, POINTS, 2**31))
            sample = stemmap.resurvey(
                stand, protocol="k-tree", points=n, sectors=k, replicates=REPLICATES, seed=seed
            )
            with np.errstate(invalid="ignore"):
                means = adaptive.quantities(sample).mean(axis=2)
            ratios = adaptive.components(sample) * stand.area / len(stand.trees)
            yield kind, ratios, adaptive.summaries(means, k)


def simulated_cases(maps: int, rng: Generator) -> Cases:
    kinds, ratios, summaries = zip(*surveys(maps, rng), strict=True)
    return Cases(list(kinds), np.stack(ratios, axis=1), np.stack(summaries, axis=1))


def fit(cases: Cases) -> dict[str, Floats]:
    """Minimise the mean log of the cases' rRMSE, so that hard patterns do not drown easy ones."""
    centre, spread = cases.summaries.mean(axis=(1, 2)), cases.summaries.std(axis=(1, 2))
    standard = (np.moveaxis(cases.summaries, 0, -1) - centre) / spread
    terms = np.insert(standard, 0, 1, axis=-1)

    def with_reference(free: Floats) -> Floats:
        return np.insert(free.reshape(-1, terms.shape[-1]), 0, 0, axis=0)

    def loss(free: Floats) -> tuple[float, Floats]:
        weights = softmax(np.einsum("jt,crt->jcr", with_reference(free), terms), axis=0)
        ratio = (weights * cases.ratios).sum(axis=0)
        squared_error = ((ratio - 1) ** 2).mean(axis=1, keepdims=True)
        pull = (ratio - 1) / squared_error * weights * (cases.ratios - ratio)
        slope = np.einsum("jcr,crt->jt", pull[1:], terms).ravel() / ratio.size
        return np.log(squared_error).mean() / 2 + PENALTY * free @ free, slope + 2 * PENALTY * free

    start = np.zeros((len(cases.ratios) - 1) * terms.shape[-1])
    found = minimize(loss, start, jac=True, method="BFGS", tol=1e-7)
    if not found.success:
        raise SystemExit(f"The fit did not converge: {found.message}")
    coefficients = with_reference(found.x)
    slopes = coefficients[:, 1:] / spread
    return {
        "INTERCEPTS": coefficients[:, 0] - slopes @ centre,
        "SLOPES": slopes,
        "LOWEST": cases.summaries.min(axis=(1, 2)),
        "HIGHEST": cases.summaries.max(axis=(1, 2)),
    }


def write(fitted: dict[str, Floats]) -> None:
    lines = ['"""The weights of `adaptive`, as scripts/fit_adaptive.py wrote them."""', ""]
    for name, values in fitted.items():
        rows = values.round(4).tolist()
        if values.ndim == 1:
            lines.append(f"{name} = {rows}")
        else:
            lines += [f"{name} = [", *(f"    {row}," for row in rows), "]"]
    Path(adaptive_coefficients.__file__).write_text("\n".join(lines) + "\n", encoding="utf-8")
    importlib.reload(adaptive_coefficients)


def accuracy(cases: Cases) -> pd.DataFrame:
    """The median rRMSE of each kind of pattern."""
    mixed = (adaptive.weights(cases.summaries) * cases.ratios).sum(axis=0)
    errors = np.sqrt(((np.array([mixed, *cases.ratios]) - 1) ** 2).mean(axis=2))
    table = pd.DataFrame(errors.T, cases.kinds, ["adaptive", *adaptive.COMPONENTS])
    return table.groupby(level=0, sort=False).median()


def main() -> None:
    to_fit, to_check = np.random.default_rng(SEED).spawn(2)
    write(fit(simulated_cases(MAPS_TO_FIT, to_fit)))
    print(accuracy(simulated_cases(MAPS_TO_CHECK, to_check)).round(3).to_string())


if __name__ == "__main__":
    main()
