"""Diversity and biomass against whole stands, as docs/stands.md gives them.

    python benchmarks/diversity_biomass.py CENSUSES NETS

The stands and the weights are those of stands.py. Biomass is Komiyama's equation with one wood
density, on the map as on the survey, so its figures measure sampling and not the equation.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from leave_out import every_site
from stands import stands_of, surveyor, with_mistakes

from stemmap.analysis.evaluation.stand_accuracy import traits_of
from stemmap.analysis.stand import diversity as indices
from stemmap.analysis.stand.biomass import EQUATIONS, KG_PER_MG
from stemmap.analysis.stand.survey import Layer
from stemmap.analysis.stand.totals import estimates_of, limits_of
from stemmap.analysis.stand.traits import BIOMASS
from stemmap.analysis.stand.weights import MeasuredTrees
from stemmap.estimators.catalogue import CATALOGUE, recalibrated
from stemmap.survey.subsamples import with_sizes

REPLICATES = 200


def samples(stand, sizes):
    survey = surveyor(stand)

    def fewer(points, **options):
        return survey(points, replicates=REPLICATES, **options)

    for points in (20, 40, 60, 120):
        yield str(points), fewer(points)
    for name, sample in with_mistakes(fewer, sizes):
        if name in ("missed", "paced"):
            yield f"30 {name}", sample


def scored(truth, ours, lower, upper, textbook):
    has_limits = np.isfinite(lower)
    return {
        "error": np.sqrt(np.nanmean((ours - truth) ** 2)),
        "textbook error": np.sqrt(np.nanmean((textbook - truth) ** 2)),
        "bias": np.nanmean(ours) - truth,
        "textbook bias": np.nanmean(textbook) - truth,
        "holds": ((lower <= truth) & (truth <= upper))[has_limits].mean(),
    }


def scores(stand, net):
    entries, traits = recalibrated(CATALOGUE.values(), net), traits_of(stand.trees)
    sizes = traits.basal_areas
    if sizes is not None:
        kilograms = EQUATIONS["komiyama2005"].kilograms(traits.diameters, 0.6)
        traits = replace(traits, biomass=kilograms / KG_PER_MG)
    for design, sample in samples(stand, sizes):
        sample = sample if sizes is None else with_sizes(sample, sizes)
        layer = Layer(MeasuredTrees.virtually(sample), traits)
        density, ours = layer.recommended(entries)
        if sizes is not None:
            figure, truth = traits.whole(BIOMASS), traits.biomass.sum() / stand.area * 1e4
            found = [estimates_of([ours], figure), *limits_of([ours], figure, 0.95, density)]
            found.append(estimates_of([layer.textbook()], figure))
            yield {"quantity": BIOMASS, "design": design, **scored(1, *np.array(found) / truth)}
        if len(traits.names) == 1:
            continue
        counts = indices.species_counts(layer.measured, traits)
        found = np.array(indices.diversity([indices.of_species(ours, traits)], [counts], 0.95))
        truths = indices.plain_diversity(np.bincount(traits.species))
        for place, (name, truth) in enumerate(zip(indices.INDICES, truths, strict=True)):
            unit = truth if name == indices.RICHNESS else 1
            row = scored(truth / unit, *found[..., place] / unit)
            yield {"quantity": name, "design": design, **row}


def main(censuses, nets):
    warnings.simplefilter("ignore")
    table = pd.DataFrame(
        {"site": site, **row}
        for site, stem_map, net in every_site(censuses, nets)
        for stand, _ in stands_of(stem_map)
        for row in scores(stand, net)
    )
    sites = table.groupby(["quantity", "design", "site"], sort=False).mean()
    sites["ours better"] = sites["error"] < sites["textbook error"]
    grouped = sites.groupby(["quantity", "design"])
    worst = grouped["holds"].idxmin().map(lambda labels: labels[-1])
    summary = grouped.mean().assign(worst=grouped["holds"].min(), at=worst, sites=grouped.size())
    print("Biomass and species are relative to the truth. Each site weighs alike.")
    print(summary.round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
