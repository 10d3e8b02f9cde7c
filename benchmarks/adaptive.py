"""`adaptive` against its components, on real plots: the figures of docs/adaptive.md.

    python benchmarks/adaptive.py --bci FILE --harvard FILE

A random pattern is always surveyed, and each census that is given.
"""

import argparse

import pandas as pd

import stemmap
from stemmap.estimators.adaptive import COMPONENTS

PLOTS = ("bci", "harvard")
LEAST_TREES = 500
# The two likelihood fits are no components, but they are what a user would otherwise choose.
ESTIMATORS = ["adaptive", *COMPONENTS, "gampoi", "picard"]


def compare(stem_map: stemmap.StemMap, replicates: int, seed: int) -> pd.DataFrame:
    """Medians over species; coverage is a mean; `beaten` counts the species `adaptive` wins."""
    accuracy = stemmap.evaluate(
        stem_map,
        points=[30, 120],
        sectors=1,
        order=[4, 6],
        estimators=ESTIMATORS,
        min_trees=LEAST_TREES,
        replicates=replicates,
        seed=seed,
    ).accuracy
    rows = accuracy[accuracy["estimator"].isin(ESTIMATORS)]
    own = rows["rrmse"].where(rows["estimator"] == "adaptive")
    own = own.groupby([rows["species"], rows["points"], rows["order"]]).transform("max")
    by_design = rows.assign(beaten=own < rows["rrmse"]).groupby(["points", "order", "estimator"])
    return by_design.agg(
        species=("rrmse", "size"),
        rrmse=("rrmse", "median"),
        worst=("rrmse", "max"),
        rbias=("rbias", "median"),
        coverage=("coverage", "mean"),
        failed=("failed", "mean"),
        beaten=("beaten", "sum"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for plot in PLOTS:
        parser.add_argument(f"--{plot}", metavar="FILE", help="the census of this plot")
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    def show(name: str, stem_map: stemmap.StemMap, replicates: int) -> None:
        table = compare(stem_map, replicates, options.seed)
        print(name, table.to_string(float_format="{:.3f}".format), "", sep="\n", flush=True)

    random = stemmap.simulate("poisson", density=500, window=(2000, 2000), seed=options.seed)
    show("random", random, 10 * options.replicates)
    for plot in PLOTS:
        if path := getattr(options, plot):
            show(plot, stemmap.read_census(path, plot=plot), options.replicates)


if __name__ == "__main__":
    main()
