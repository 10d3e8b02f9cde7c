"""The tables and the figure of docs/choosing.md.

python benchmarks/choosing.py BCI HARVARD [FIGURE.png]
"""

import sys

import pandas as pd

import stemmap
from stemmap.analysis.evaluation.ranking import ranking

DESIGNS = {"radius 20 m": {"radius": 20}, "no radius": {}}

if __name__ == "__main__":
    plots = {
        plot: stemmap.read_census(path, plot=plot)
        for plot, path in zip(("bci", "harvard"), sys.argv[1:3], strict=True)
    }
    for name, design in DESIGNS.items():
        results = {plot: stemmap.evaluate(m, min_trees=500, **design) for plot, m in plots.items()}
        ranks = {
            plot: ranking(result.accuracy).set_index(["order", "estimator"])[["rrmse", "rbias"]]
            for plot, result in results.items()
        }
        table = pd.concat(ranks, axis="columns").sort_values(["order", ("bci", "rrmse")])
        print(f"\nMedians over species, {name}:\n{table.round(2).to_string()}")
        if design and len(sys.argv) > 3:
            shown = ["cottam", "pollard", "nbd-rings"]
            figure = stemmap.figures.true_against_estimated(
                results["harvard"], estimators=shown, order=1
            )
            figure.savefig(sys.argv[3], dpi=130)
