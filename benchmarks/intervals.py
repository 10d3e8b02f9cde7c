"""How often the 95% intervals hold the true density: the figures of docs/intervals.md.

    python benchmarks/intervals.py --bci FILE --harvard FILE --scbi FILE

Simulated stands are always surveyed, and each census that is given.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import stemmap
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.poisson import chi_square_interval
from stemmap.survey.samples import SectorSample

PLOTS = ("bci", "harvard", "scbi")
LEAST_TREES = 500
CANOPY_DBH = 10
ESTIMATORS = ("nbd-counts", "nbd-rings", "nbd-mle", "pollard", "cottam")
TEXTBOOK = "pollard-chi-square"


@dataclass(frozen=True)
class Survey:
    points: int = 120
    order: int = 1
    radius: float | None = None
    placement: str = "lhs"
    rounded_to: float | None = None
    radius_noted: bool = True

    def __str__(self) -> str:
        words = [f"order {self.order}", f"{self.points} points"]
        words.append("no radius" if self.radius is None else f"radius {self.radius:g}")
        words += [] if self.placement == "lhs" else [f"{self.placement} placement"]
        words += [f"rounded to {self.rounded_to:g} m"] if self.rounded_to else []
        return ", ".join(words if self.radius_noted else [*words, "not noted"])

    def of(self, stand: stemmap.StemMap, replicates: int, seed: int) -> SectorSample:
        design: dict[str, Any] = {
            name: getattr(self, name) for name in ("points", "order", "radius", "placement")
        }
        sample = stemmap.resurvey(stand, replicates=replicates, seed=seed, **design)
        if self.rounded_to:
            steps = np.round(sample.distances / self.rounded_to)
            sample = replace(sample, distances=steps * self.rounded_to)
        return sample if self.radius_noted else replace(sample, radius=None)


OF_SPECIES = [
    *(Survey(order=order, radius=20) for order in (1, 2, 3)),
    *(Survey(order=order, radius=20, placement="random") for order in (1, 2, 3)),
    *(Survey(order=order) for order in (1, 2, 3)),
    *(Survey(radius=radius) for radius in (10, 30)),
    *(Survey(points=points, radius=20) for points in (10, 30)),
    *(Survey(radius=20, rounded_to=step) for step in (0.1, 1)),
    Survey(radius=20, radius_noted=False),
]
OF_CANOPY = [Survey(), Survey(points=30), Survey(points=10), Survey(points=30, rounded_to=1)]
OF_POISSON = [
    *(Survey(points, order, 20) for points in (10, 30, 120) for order in (1, 2, 3)),
    *(Survey(points) for points in (10, 30, 120)),
]
OF_OTHER_PATTERNS = [Survey(), Survey(points=30)]


def intervals(sample: SectorSample) -> Iterator[tuple[str, np.ndarray]]:
    """For each method that can use the sample, [density, lower or upper limit, replicate]."""
    for name in ESTIMATORS:
        repeats = name == "nbd-mle" and (sample.order == 1 or sample.radius is None)
        if not repeats and CATALOGUE[name].objection_to_sample(sample) is None:
            estimates = CATALOGUE[name].run(sample)
            yield name, np.array([estimates.density, *estimates.interval()])
            if name == "pollard" and sample.radius is None and not sample.censored.any():
                yield TEXTBOOK, np.array([estimates.density, *chi_square_interval(sample, 0.95)])


def figures(ratio: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> dict[str, float]:
    """Of one stand, in units of its truth. An estimate without an interval counts as a miss."""
    given = np.isfinite(ratio)
    with np.errstate(divide="ignore"):
        log_width = np.nanmedian(np.log(upper / lower))
    return {
        "coverage": ((lower <= 1) & (upper >= 1))[given].mean(),
        "too_low": (upper < 1)[given].mean(),
        "failed": 1 - given.mean(),
        "width": np.nanmedian(upper - lower),
        "log_width": log_width,
        "rbias": ratio[given].mean() - 1,
        "rrmse": np.sqrt(np.mean((ratio[given] - 1) ** 2)),
    }


def measure(
    stands: list[stemmap.StemMap], survey: Survey, replicates: int, seed: int
) -> pd.DataFrame:
    """A row for each method: shares are means over the stands, and the rest are medians."""
    rows = pd.DataFrame(
        {"method": name} | figures(*values / (len(stand.trees) / stand.area))
        for stand in stands
        for name, values in intervals(survey.of(stand, replicates, seed))
    )
    return rows.groupby("method", sort=False).agg(
        stands=("coverage", "size"),
        coverage=("coverage", "mean"),
        worst=("coverage", "min"),
        **{name: (name, "mean") for name in ("too_low", "failed")},
        **{name: (name, "median") for name in ("width", "log_width", "rbias", "rrmse")},
        worst_rrmse=("rrmse", "max"),
    )


def simulated(process: str, **parameters: float) -> stemmap.StemMap:
    return stemmap.simulate(process, window=(2000, 2000), **parameters)


def cases(censuses: dict[str, str]) -> Iterator[tuple[str, list[stemmap.StemMap], list[Survey]]]:
    for plot, path in censuses.items():
        census = stemmap.read_census(path, plot=plot)
        common = [xy for xy in census.by_species().values() if len(xy) >= LEAST_TREES]
        canopy = census.coordinates()[census.trees["dbh"] >= CANOPY_DBH]
        *species, pooled = (
            stemmap.StemMap.from_arrays(*xy.T, census.window) for xy in (*common, canopy)
        )
        yield f"{plot}, each species", species, OF_SPECIES
        yield f"{plot}, all trees from {CANOPY_DBH} cm", [pooled], OF_CANOPY
    poisson = [simulated("poisson", density=d, seed=d) for d in (30, 100, 300, 1000)]
    yield "Poisson", poisson, OF_POISSON
    yield "plantation", [simulated("regular", density=400, jitter=0)], OF_OTHER_PATTERNS
    yield "jittered lattice", [simulated("regular", density=400, jitter=1)], OF_OTHER_PATTERNS
    clusters = simulated("thomas", density=100, cluster_size=20, cluster_scale=5)
    yield "Thomas clusters", [clusters], OF_OTHER_PATTERNS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for plot in PLOTS:
        parser.add_argument(f"--{plot}", metavar="FILE", help="the census of this plot")
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    censuses = {plot: path for plot in PLOTS if (path := getattr(options, plot))}
    for name, stands, surveys in cases(censuses):
        for survey in surveys:
            table = measure(stands, survey, options.replicates, options.seed).reset_index()
            print(f"{name}: {survey}")
            print(table.to_string(index=False, float_format="{:.3f}".format), "\n", flush=True)


if __name__ == "__main__":
    main()
