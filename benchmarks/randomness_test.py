"""The Hopkins-Skellam index of random patterns: its variance, and how often its test rejects."""

import numpy as np
import shapely

import stemmap
from stemmap.survey.placement import spread_over

PATTERNS = 1000

if __name__ == "__main__":
    rng = np.random.default_rng(2)
    windows = {f"{side}:1": shapely.box(0, 0, 100 * side, 100) for side in (1, 2, 10)}
    print("window   trees  P²/nA  n × var(ln index)  rejected at 5%")
    for name, window in (windows | {"urkiola": stemmap.read_census("urkiola").window}).items():
        for trees in (10, 30, 500):
            x, y = spread_over(window, *rng.random((2, PATTERNS * trees))).T
            species = np.repeat(np.arange(PATTERNS), trees).astype(str)
            table = stemmap.describe(stemmap.StemMap.from_arrays(x, y, window, species=species))
            variance = trees * np.log(table["hopkins_skellam"]).var()
            edge, rejected = window.length**2 / (trees * window.area), table["p_value"] < 0.05
            print(f"{name:8} {trees:5} {edge:6.2f} {variance:18.2f} {rejected.mean():15.1%}")
