"""The time `picard` takes, its bias and its interval's coverage: the figures of docs/picard.md.

    python benchmarks/picard.py

The first three Matérn patterns are those of Magnussen and others (2008). The last has clusters so
tight that few points fall in one.
"""

import argparse
import time

import numpy as np
import pandas as pd

import stemmap
from stemmap.estimators.catalogue import CATALOGUE

# Trees in a cluster, and its radius in metres, at 500 trees a hectare.
CLUSTERS = [(5, 5), (5, 2), (1, 1), (30, 15), (50, 1)]
# Points, and trees at each.
DESIGNS = [(50, 6), (120, 4), (120, 8), (120, 12)]


def stands(seed: int) -> dict[str, stemmap.StemMap]:
    def simulate(process: str, **options: float) -> stemmap.StemMap:
        return stemmap.simulate(process, density=500, window=(2000, 2000), seed=seed, **options)

    return {"random": simulate("poisson")} | {
        f"μ = {size}, R = {scale}": simulate("matern", cluster_size=size, cluster_scale=scale)
        for size, scale in CLUSTERS
    }


def measure(stand: stemmap.StemMap, points: int, k: int, replicates: int, seed: int) -> dict:
    sample = stemmap.resurvey(
        stand, protocol="kth-tree", points=points, sectors=k, replicates=replicates, seed=seed
    )
    # The first run compiles, or loads what was compiled.
    CATALOGUE["picard"].run(sample)
    start = time.process_time()
    estimates = CATALOGUE["picard"].run(sample)
    seconds = time.process_time() - start
    ratio, lower, upper = np.array([estimates.density, *estimates.interval()]) / (
        len(stand.trees) / stand.area
    )
    return {
        "ms a fit": 1000 * seconds / replicates,
        "mean": np.nanmean(ratio),
        "median": np.nanmedian(ratio),
        "sd": np.nanstd(ratio),
        "coverage": np.mean((lower <= 1) & (upper >= 1)),
        "failed": np.isnan(ratio).sum(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    table = pd.DataFrame(
        {"pattern": name, "n": n, "k": k} | measure(stand, n, k, options.replicates, options.seed)
        for name, stand in stands(options.seed).items()
        for n, k in DESIGNS
    )
    print(table.to_string(index=False, float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
