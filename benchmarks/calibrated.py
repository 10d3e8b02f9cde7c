"""The tables of docs/calibrated.md: `calibrated` on plots that its weights never saw.

    python benchmarks/calibrated.py CENSUSES NETS [species|stands|patterns|others]

NETS is the folder that leave_out.py wrote. Points are random, and every plot has equal weight.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from leave_out import from_dbh, held_out, rectangular

import stemmap
from stemmap.estimators.catalogue import CATALOGUE, recalibrated
from stemmap.survey.ground import is_rectangle

REPLICATES, SPECIES, LEAST_TREES = 200, 25, 200
RIVALS = ["nbd-rings", "nbd-counts", "morisita2", "nbd-mle"]
# Points, order and radius, then any other part of the design.
OF_SPECIES = [
    *((points, 1, radius, {}) for points in (120, 30) for radius in (None, 20)),
    *((120, order, radius, {}) for order in (2, 3) for radius in (None, 20)),
    *((120, 1, radius, {"sectors": sectors}) for sectors in (1, 2) for radius in (None, 20)),
]
OF_STANDS = [
    *((points, 1, None, {}) for points in (10, 30, 120, 600)),
    (30, 1, 5, {}),
    (30, 2, None, {}),
    (30, 3, None, {}),
    (30, 1, None, {"sectors": 2}),
    (30, 1, None, {"transects": 3, "placement": "transects"}),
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
    for place in np.unique(np.linspace(0, len(common) - 1, SPECIES).round().astype(int)):
        yield from scores(stem_map, common[place], net, OF_SPECIES)


def of_stands(stem_map, net):
    is_sized = stem_map.trees["dbh"].notna().any()
    for one in [from_dbh(stem_map, least) for least in (1, 2.5, 5, 10)] if is_sized else [stem_map]:
        yield from scores(one, None, net, OF_STANDS, "stand")


def of_patterns(net):
    shapes = {"random": {"process": "poisson"}}
    shapes |= {
        f"jitter {jitter}": {"process": "regular", "jitter": jitter} for jitter in (0, 0.5, 1)
    }
    for name, shape in shapes.items():
        for population in ("species", "stand"):
            for seed in range(3):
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


def main(censuses, nets, *parts):
    warnings.simplefilter("ignore")
    plots = [(rectangular(one), net) for one, net in held_out(censuses, nets)]
    others = [(stemmap.read_census(name), None) for name in ("lansing", "longleaf")]
    others.append((stemmap.read_census(Path(censuses, "Tiantong_Sample.csv"), plot="tts"), None))
    for part in parts or ("species", "stands", "patterns", "others"):
        if part == "patterns":
            table = pd.DataFrame(of_patterns(None)).query("estimator == 'calibrated'")
            for measure in ("rbias", "coverage", "failed"):
                print(table.pivot_table(measure, "design", "plot", sort=False).round(3).to_string())
            continue
        maps = others if part == "others" else plots
        for score in {"species": [of_species], "stands": [of_stands]}.get(
            part, [of_species, of_stands]
        ):
            rows = [row | {"plot": one.name} for one, net in maps for row in score(one, net)]
            show(f"{part}, {score.__name__}", rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
