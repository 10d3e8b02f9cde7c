"""The tables of docs/stands.md: the stand tables against four maps, each from four diameters.

    python benchmarks/stands.py CENSUSES [NETS]

With NETS, the folder that leave_out.py wrote, each plot gets weights that never saw it.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from leave_out import from_dbh, held_out, rectangular

from stemmap.analysis.evaluation.stand_accuracy import traits_of
from stemmap.analysis.stand.survey import Layer, recommended_densities
from stemmap.analysis.stand.totals import estimates_of, limits_of
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY
from stemmap.analysis.stand.weights import Measured
from stemmap.estimators.catalogue import CATALOGUE, recalibrated
from stemmap.survey.crew import Block, Crew
from stemmap.survey.design import Design
from stemmap.survey.ground import Ground
from stemmap.survey.trees import Trees

REPLICATES = 1000
# Points and transects.
DESIGNS = [(30, None), (120, None), (30, 3), (120, 6), (20, 2), (20, 1)]


def stands(censuses, nets):
    for stem_map, net in held_out(censuses, nets or ""):
        for least in (1, 2.5, 5, 10):
            yield from_dbh(rectangular(stem_map), least), least, nets and net


def surveyor(stem_map):
    trees = Trees(stem_map.coordinates(), "stand")

    def survey(points, transects=None, radius=None, replicates=REPLICATES, seed=0):
        placement = "transects" if transects else "random"
        design = Design(points, radius=radius, placement=placement, transects=transects)
        ground = Ground.of(stem_map.window, design)
        return Crew(trees, ground, Block(seed, 0, replicates), identify=True).sectors(design)

    return survey


def scores(stem_map, net):
    entries = recalibrated(CATALOGUE.values(), net)
    traits, survey = traits_of(stem_map.trees), surveyor(stem_map)
    shares = np.bincount(traits.species) / len(traits.species)
    every = traits.figures
    common = every[(every["quantity"] == "share_density") & (shares[every["member"]] > 0.05)]
    figures = pd.concat([traits.whole(DENSITY, BASAL_AREA), common])
    totals = np.array([len(traits.species), traits.basal_areas.sum()]) / stem_map.area * 1e4
    truth = np.append(totals, shares[common["member"]])
    for radius in (None, float(np.quantile(survey(120).distances, 0.75))):
        for points, transects in DESIGNS:
            sample = survey(points, transects, radius)
            density, layer = (
                recommended_densities(entries, sample),
                Layer(Measured.virtually(sample), traits),
            )
            strata = [layer.weighted(density.density)]
            ratios = estimates_of(strata, figures) / truth
            classic = estimates_of([layer.textbook()], figures).mean(axis=0) / truth - 1
            lower, upper = limits_of(strata, figures, 0.95, density) / truth
            covered = ((lower <= 1) & (upper >= 1)).sum(axis=0) / np.isfinite(lower).sum(axis=0)
            needed = 2 * np.quantile(abs(np.log(ratios[:, :2])), 0.95, axis=0)
            widths = np.nanmedian(np.log(upper / lower)[:, :2], axis=0) / needed
            bias = np.nanmean(ratios, axis=0) - 1
            yield {
                "design": f"{transects} x {points // transects}" if transects else f"{points}",
                "vacant": radius is not None,
                **{"bias": bias[1], "size_of_bias": abs(bias[1]), "textbook": classic[1]},
                **{
                    "share_off": abs(bias[2:]).max(initial=0),
                    "textbook_off": abs(classic[2:]).max(initial=0),
                },
                "rrmse": np.sqrt(np.nanmean((ratios[:, 1] - 1) ** 2)),
                **{"cover_density": covered[0], "cover_area": covered[1]},
                "cover_shares": covered[2:].mean() if len(common) else np.nan,
                **{"width_density": widths[0], "width_area": widths[1]},
            }


def main(censuses, nets=None):
    warnings.simplefilter("ignore")
    table = pd.DataFrame(
        {"plot": stem_map.name, "least": least, **row}
        for stem_map, least, net in stands(censuses, nets)
        for row in scores(stem_map, net)
    )
    thickets = table["plot"].isin(["Harvard Forest", "SCBI"]) & (table["least"] < 5)
    for title, rows, how in (("Mean", table, "mean"), ("Thickets", table[thickets], "mean")):
        means = (
            rows.drop(columns=["plot", "least"]).groupby(["vacant", "design"], sort=False).agg(how)
        )
        print(f"\n{title}\n{means.round(3).to_string()}")
    worst = dict.fromkeys(("size_of_bias", "textbook", "share_off", "textbook_off"), "max")
    worst |= {
        "cover_density": "min",
        "cover_area": "min",
        "width_density": "max",
        "width_area": "max",
    }
    print(f"\n{table.groupby(['vacant', 'design'], sort=False).agg(worst).round(3).to_string()}")
    print(table.nlargest(4, "size_of_bias").round(3).to_string())
    print(table.nlargest(4, "share_off").round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
