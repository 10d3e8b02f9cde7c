"""Sectors, the nearest trees, plots and prisms on mapped stands: the tables of docs/surveys.md.

    python benchmarks/surveys.py CENSUSES PLOTS.csv [kinds|plans|advice ...]

kinds   Each kind of survey at 30 random points, on every map as a torus. Sites weigh the same.
plans   The best design of each kind for each site's first map, surveyed again by `evaluate`.
advice  `plan` against the advice of `evaluate`, in the same hours, for each site's commonest tree.

A stand is the trees from 5 cm, or all of them on a map without diameters. A map that is no
rectangle is cut to the largest rectangle about its middle.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import stemmap
from stemmap.analysis.evaluation.ranking import ranking
from stemmap.analysis.evaluation.result import with_every_design
from stemmap.analysis.planning.result import findings_of
from stemmap.io.plot_lists import listed_plots
from stemmap.survey.ground import can_wrap

LEAST_DBH, POINTS, REPLICATES, ERROR, REACH = 5, 30, 800, 0.15, 50
# Quarters by a published estimator, since `calibrated` was trained on these maps.
DESIGNS = [(4, 1, "morisita2"), *((1, trees, "nbd-counts") for trees in (4, 6, 8))]
# A promise is kept if fresh surveys err by at most this multiple of it.
KEPT = 1.1
WHOLE = "species == 'all' and size_class == 'all' and quantity in ('density', 'basal_area')"
# Species are not scored, which saves most of the time.
NO_SPECIES = 10**9


def stands(censuses, plots):
    for plot in listed_plots(Path(censuses), plots):
        stem_map = rectangular(plot.read())
        if stem_map.trees["dbh"].notna().any():
            stem_map = replace(stem_map, trees=stem_map.trees[stem_map.trees["dbh"] >= LEAST_DBH])
        yield plot.site, stem_map


def rectangular(stem_map):
    if can_wrap(stem_map.window):
        return stem_map
    x, y = shapely.maximum_inscribed_circle(stem_map.window).coords[0]
    reaches = np.arange(10, 500, 10)
    across, up = (own.ravel() for own in np.meshgrid(reaches, reaches))
    boxes = shapely.box(x - across, y - up, x + across, y + up)
    box = max(boxes[shapely.covers(stem_map.window, boxes)], key=shapely.area)
    trees = stem_map.trees[stem_map.trees.intersects(box)]
    return replace(stem_map, trees=trees, window=box, account=None)


def scored(stem_map, **design):
    result = stemmap.evaluate(stem_map, stand=True, min_trees=NO_SPECIES, jobs=1, **design)
    return result.stand_accuracy.query(WHOLE)


def kinds(maps):
    tables = []
    for seed, (site, stem_map) in enumerate(maps):
        for sectors, order, estimator in DESIGNS:
            design = {"points": POINTS, "sectors": sectors, "order": order, "placement": "random"}
            design |= {"wrap": True, "replicates": REPLICATES, "seed": seed}
            rows = scored(stem_map, **design, estimators=estimator)
            is_shown = rows["method"].isin(["weighted", "textbook"]) == (sectors == 4)
            tables.append(rows[is_shown].assign(site=site, trees=sectors * order))
    table = pd.concat(tables)
    table["hours"], table["size_of_bias"] = table["minutes"] / 60, table["rbias"].abs()
    # The bias in units of its own Monte Carlo error: a standard normal, if there is none.
    table["z"] = table["rbias"] / np.sqrt((table["rrmse"] ** 2 - table["rbias"] ** 2) / REPLICATES)
    keys = ["quantity", "method", "trees"]
    measures = ["hours", "rrmse", "rbias", "size_of_bias", "coverage"]
    sites = table.groupby([*keys, "site"])[measures].mean().groupby(keys)
    summary = sites.mean().assign(
        sites=sites.size(),
        worst_rrmse=sites["rrmse"].max(),
        worst_bias=sites["size_of_bias"].max(),
        worst_coverage=sites["coverage"].min(),
        rms_z=table.groupby(keys)["z"].agg(lambda z: np.sqrt((z**2).mean())),
        largest_z=table.groupby(keys)["z"].agg(lambda z: z.abs().max()),
    )
    print(summary.round(3).to_string(), flush=True)


def plans(maps):
    rows = []
    for site, stem_map in dict(reversed(maps)).items():
        plan = stemmap.plan(stem_map, stand=True, error=ERROR, jobs=1)
        findings = findings_of(plan)
        for forecast in findings.shortlist.of_each_kind():
            names = ("points", "sectors", "order", "radius", "buffer", "wrap", "baf")
            design = {name: getattr(forecast.design, name) for name in names}
            found = scored(
                stem_map, **design, estimators=forecast.entry.name, replicates=600, seed=2024
            )
            method = "weighted" if forecast.protocol == "sectors" else forecast.protocol
            found = found.set_index(["quantity", "method"]).loc[findings.goal.quantity, method]
            rows.append(
                {"site": site, "map": stem_map.name, "quantity": findings.goal.quantity}
                | {"kind": forecast.protocol, "recommended": forecast is findings.recommended}
                | {"hours": forecast.time / 60, "on_target": findings.goal.is_met(forecast)}
                | {"ratio": found["rrmse"] / forecast.rrmse}
            )
            print(*rows[-1].values(), flush=True)
    table = pd.DataFrame(rows).assign(kept=lambda own: own["ratio"] <= KEPT)
    summary = {"ratio": ["min", "median", "max"], "kept": ["sum", "size"], "on_target": "sum"}
    for keys in (["quantity", "kind"], "recommended"):
        print(table.groupby(keys).agg(summary | {"hours": "median"}).round(2).to_string())


def advice(maps):
    rows = []
    for site, stem_map in dict(reversed(maps)).items():
        species = str(stem_map.trees["species"].value_counts().index[0])
        whose = {"species": species, "max_reach": REACH, "jobs": 1}
        best = ranking(with_every_design(stemmap.evaluate(stem_map, **whose)).accuracy).iloc[0]
        named = {"estimators": best["estimator"], "order": int(best["order"])}
        if not pd.isna(best["radius"]):
            named["radius"] = best["radius"]
        plan = stemmap.plan(stem_map, **whose, budget=float(best["minutes"]))
        # Both are measured again, since the best of many is partly the luckiest.
        advised, planned = (
            stemmap.evaluate(stem_map, **whose, **design, replicates=1000, seed=2024).accuracy
            for design in (named, plan.design)
        )
        rows.append(
            {"site": site, "evaluate": best["estimator"], "plan": plan.design["estimators"]}
            | {"ratio": planned["rrmse"][0] / advised["rrmse"][0]}
        )
    table = pd.DataFrame(rows)
    print(table.round(2).to_string(index=False))
    print(table["ratio"].describe().round(2).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore", stemmap.StemmapWarning)
    every_map = list(stands(*sys.argv[1:3]))
    for part in sys.argv[3:] or ["kinds", "plans", "advice"]:
        {"kinds": kinds, "plans": plans, "advice": advice}[part](every_map)
