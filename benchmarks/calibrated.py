"""The tables of docs/calibrated.md: `calibrated` on plots that its weights never saw.

    python benchmarks/calibrated.py CENSUSES NETS [species|small|patterns] [WEIGHTS]

NETS is the folder that leave_out.py wrote. WEIGHTS is one file to use on every plot instead, such
as an earlier release's. Points are random, and every plot has equal weight. "species" are those of
the large plots, and "small" those of the others. Whole stands are in stands.py.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from leave_out import LARGE_PLOTS, every_site, rectangular

import stemmap
from stemmap.estimators.catalogue import CATALOGUE, recalibrated
from stemmap.survey.ground import is_rectangle

REPLICATES, SPECIES, LEAST_TREES = 60, 25, 200
RIVALS = ["nbd-rings", "nbd-counts", "morisita2"]
# Points, order and radius, then any other part of the design.
OF_SPECIES = [
    *((points, 1, radius, {}) for points in (120, 30) for radius in (None, 20)),
    *((120, order, radius, {}) for order in (2, 3) for radius in (None, 20)),
    *((120, 1, radius, {"sectors": sectors}) for sectors in (1, 2) for radius in (None, 20)),
]


def scores(stem_map, species, net, designs, population=None):
    trees = len(stem_map.trees) if species is None else (stem_map.trees["species"] == species).sum()
    truth, entries = trees / stem_map.area, recalibrated(CATALOGUE.values(), net)
    for points, order, radius, more in designs:
        design = {"points": points, "order": order, "radius": radius, "placement": "random"} | more
        wrap = radius is not None and is_rectangle(stem_map.window)
        sample = stemmap.resurvey(stem_map, species, **design, wrap=wrap, replicates=REPLICATES)
        if population:
            sample = replace(sample, population=population)
        others = (f", {value} {name}" for name, value in more.items() if name != "placement")
        label = f"{points}, order {order}, radius {radius}{''.join(others)}"
        for entry in (own for own in entries if own.name in ("calibrated", *RIVALS)):
            found = entry.run(sample)
            ratio, (lower, upper) = found.density / truth, np.array(found.interval()) / truth
            if (given := np.isfinite(ratio)).any():
                yield {
                    "design": label,
                    "estimator": entry.name,
                    "rrmse": np.sqrt(np.mean((ratio[given] - 1) ** 2)),
                    "rbias": ratio[given].mean() - 1,
                    "coverage": np.mean(((lower <= 1) & (upper >= 1))[given]),
                    "width": np.nanmedian(np.log(upper / lower)),
                    "failed": 1 - given.mean(),
                }


def of_species(stem_map, net):
    counts = stem_map.trees["species"].value_counts()
    common = counts.index[counts >= LEAST_TREES]
    places = np.linspace(0, len(common) - 1, min(SPECIES, len(common))).round().astype(int)
    for place in places:
        yield from scores(stem_map, common[place], net, OF_SPECIES)


def of_patterns(net):
    shapes = {"random": {"process": "poisson"}}
    shapes |= {
        f"jitter {jitter}": {"process": "regular", "jitter": jitter} for jitter in (0, 0.5, 1)
    }
    for name, shape in shapes.items():
        for population in ("species", "stand"):
            for seed in range(2):
                one = stemmap.simulate(**shape, density=100, window=(1000, 1000), seed=seed)
                for row in scores(one, None, net, OF_SPECIES, population):
                    yield row | {"plot": f"{name}, {population}"}


def show(title, rows):
    by_plot = pd.DataFrame(rows).groupby(["design", "estimator", "plot"], sort=False).mean()
    table = by_plot.groupby(["design", "estimator"], sort=False).mean()
    table["worst_plot"] = by_plot["coverage"].groupby(["design", "estimator"]).min()
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)
    own = by_plot.xs("calibrated", level="estimator")
    print(own[["rrmse", "rbias", "coverage"]].unstack("plot", sort=False).round(3).to_string())


def main(censuses, nets, part="species", weights=None):
    warnings.simplefilter("ignore")
    if part == "patterns":
        table = pd.DataFrame(of_patterns(weights)).query("estimator == 'calibrated'")
        for measure in ("rbias", "rrmse", "coverage", "failed"):
            print(table.pivot_table(measure, "design", "plot", sort=False).round(3).to_string())
        return
    plots = list(every_site(censuses, nets))
    plots = plots[:LARGE_PLOTS] if part == "species" else plots[LARGE_PLOTS:]
    rows = [
        row | {"plot": site}
        for site, one, net in plots
        for row in of_species(rectangular(one), weights or net)
    ]
    show(part, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
