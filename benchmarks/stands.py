"""The tables of docs/stands.md: whole stands at sites that the weights never saw.

    python benchmarks/stands.py CENSUSES NETS [WEIGHTS]

NETS is the folder that leave_out.py wrote. WEIGHTS is one file to use at every site instead, such
as an earlier release's. Each map gives a stand from 1, 5 and 10 cm, if those differ by a tenth of
the trees. A figure is the mean of the sites, and a site's is the mean of its stands.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from leave_out import every_site, from_dbh, rectangular

from stemmap.analysis.evaluation.stand_accuracy import traits_of
from stemmap.analysis.stand.influence import dominant
from stemmap.analysis.stand.survey import Layer
from stemmap.analysis.stand.totals import estimates_of, limits_of
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY
from stemmap.analysis.stand.weights import MeasuredTrees
from stemmap.base.errors import StemmapError
from stemmap.base.units import stem_diameter
from stemmap.estimators.catalogue import CATALOGUE, recalibrated
from stemmap.estimators.point_densities import point_densities
from stemmap.survey.crew import Block, Crew
from stemmap.survey.design import Design
from stemmap.survey.ground import Ground
from stemmap.survey.subsamples import with_sizes
from stemmap.survey.trees import Trees
from stemmap.training import mistakes

REPLICATES, LEAST_TREES, COMMON = 1000, 200, 0.05
# Points and transects.
DESIGNS = [(10, None), (30, None), (120, None), (30, 3), (120, 6), (20, 1)]
AT_ONE_POINT = {
    "four stems": mistakes.stems_of_one_plant,
    "a tenth": mistakes.point_at_a_tenth,
    "ten times": mistakes.distance_ten_times,
}


def stands_of(stem_map):
    """Each with its least diameter."""
    stem_map = rectangular(stem_map)
    if stem_map.trees["dbh"].isna().all():
        yield stem_map, 0
        return
    before = np.inf
    for least in (1, 5, 10):
        stand = from_dbh(stem_map, least)
        if LEAST_TREES <= len(stand.trees) <= 0.9 * before:
            before = len(stand.trees)
            yield stand, least


def surveyor(stem_map):
    trees = Trees(stem_map.coordinates(), "stand")

    def survey(points, transects=None, radius=None, replicates=REPLICATES, seed=0, order=1):
        placement = "transects" if transects else "random"
        design = Design(
            points, 4, order, radius, placement=placement, wrap=True, transects=transects
        )
        ground = Ground.of(stem_map.window, design)
        return Crew(trees, ground, Block(seed, 0, replicates), identify=True).sectors(design)

    return survey


def with_mistakes(survey, sizes):
    """Sheets of 30 points. A mistake at one point is at the first."""
    clean, rng = survey(30), np.random.default_rng(0)
    for name, mistake in AT_ONE_POINT.items():
        distances = clean.distances.copy()
        for sheet in distances:
            mistake(sheet[0], rng)
        yield name, replace(clean, distances=distances)
    paced = clean.distances * rng.lognormal(0, 0.15, clean.distances.shape)
    yield "paced", replace(clean, distances=paced)
    second, missed = survey(30, order=2), rng.random(clean.distances.shape) < 0.1
    taken = {
        name: np.where(missed, getattr(second, name), getattr(clean, name))
        for name in ("distances", "tree_rows")
    }
    yield "missed", replace(clean, **taken)
    if sizes is not None:
        to_bark = clean.distances - stem_diameter(sizes[clean.tree_rows]) / 200
        yield "bark", replace(clean, distances=to_bark.clip(0.01))


def samples(stem_map, sizes):
    survey = surveyor(stem_map)
    for points, transects in DESIGNS:
        try:
            sample = survey(points, transects)
        except StemmapError:
            continue
        yield f"{transects} x {points // transects}" if transects else f"{points}", sample
    yield "30, a quarter vacant", survey(30, radius=np.quantile(survey(30).distances, 0.75))
    yield "30, order 2", survey(30, order=2)
    yield from with_mistakes(survey, sizes)


def measures(name, ratios, limits=None):
    found = {f"{name} rrmse": np.sqrt(np.nanmean((ratios - 1) ** 2))}
    found[f"{name} bias"] = np.nanmean(ratios) - 1
    found[f"{name} size of bias"] = abs(np.nanmean(ratios) - 1)
    if limits is not None:
        found[f"{name} holds"] = np.mean((limits[0] <= 1) & (limits[1] >= 1))
    return found


def scores(stem_map, net):
    entries = recalibrated(CATALOGUE.values(), net)
    [calibrated] = [entry for entry in entries if entry.name == "calibrated"]
    traits = traits_of(stem_map.trees)
    sizes, every = traits.basal_areas, traits.statistics
    shares = np.bincount(traits.species) / len(traits.species)
    is_common = (shares[every["member"]] > COMMON) & (shares[every["member"]] < 1 - COMMON)
    common = every[(every["quantity"] == "share_density") & is_common]
    wholes = traits.whole(DENSITY, BASAL_AREA)
    totals = [len(traits.species)] + ([] if sizes is None else [sizes.sum()])
    truth = np.append(np.array(totals) / stem_map.area * 1e4, shares[common["member"]])
    figures = pd.concat([wholes, common])
    for design, sample in samples(stem_map, sizes):
        sample = sample if sizes is None else with_sizes(sample, sizes)
        layer = Layer(MeasuredTrees.virtually(sample), traits)
        density, ours = layer.recommended(entries)
        methods = {"ours": ours, "textbook": layer.textbook()}
        if sample.radius is None:
            morisita = CATALOGUE["morisita2"]
            methods["morisita2"] = layer.by(morisita, morisita.run(sample))
        row = {"design": design, "refused": np.isnan(calibrated.run(sample).density).mean()}
        limits = limits_of([ours], figures, 0.95, density) / truth
        for method, stratum in methods.items():
            ratios = estimates_of([stratum], figures) / truth
            for place, quantity in enumerate(wholes["quantity"]):
                own = limits[..., place] if method == "ours" else None
                row |= measures(f"{quantity} {method}", ratios[:, place], own)
            if len(common):
                errors = (ratios - 1)[:, len(wholes) :]
                in_points = 100 * errors * truth[len(wholes) :]
                row[f"shares {method} rmse"] = np.sqrt(np.nanmean(in_points**2, axis=0)).mean()
                row[f"shares {method} largest bias"] = abs(np.nanmean(errors, axis=0)).max()
        if len(common):
            lower, upper = limits[..., len(wholes) :]
            row["shares ours holds"] = ((lower <= 1) & (upper >= 1)).sum() / (lower > 0).sum()
        yield row | named(sample)


def named(sample):
    densities = point_densities(sample)
    areas = None if sample.basal_areas is None else densities * np.nanmean(sample.basal_areas, 2)
    flags = dominant(sample, densities, areas)
    return {"warned": flags.any(axis=1).mean(), "first point named": flags[:, 0].mean()}


def show(table):
    by_site = table.drop(columns=["plot", "least"]).groupby(["design", "site"], sort=False).mean()
    print(by_site.groupby("design", sort=False).mean().T.round(3).to_string())
    holds = [column for column in table if column.endswith("holds")]
    print("\nThe worst site")
    print(by_site[holds].groupby("design", sort=False).min().T.round(3).to_string())
    for design in ("30", "120"):
        for quantity in (DENSITY, BASAL_AREA):
            own = [column for column in table if column.startswith(f"{quantity} ours")]
            worst = table[table["design"] == design].nsmallest(4, f"{quantity} ours holds")
            print(f"\n{design} points\n{worst[['plot', 'least', *own]].round(3).to_string()}")


def main(censuses, nets, weights=None):
    warnings.simplefilter("ignore")
    rows = [
        {"site": site, "plot": stem_map.name, "least": least, **row}
        for site, stem_map, net in every_site(censuses, nets)
        for stand, least in stands_of(stem_map)
        for row in scores(stand, weights or net)
    ]
    show(pd.DataFrame(rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
