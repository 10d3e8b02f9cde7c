"""How often two surveys of one stand are said to differ at 5%, as docs/stands.md gives it.

    python benchmarks/comparisons.py CENSUSES NETS

Each sheet holds 20 surveys as its groups, and so 190 comparisons of each quantity. The paired
sheets hold two layers at the same points, to which the trees were dealt at random.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from leave_out import every_site
from stands import stands_of, surveyor

import stemmap

SURVEYS, SHEETS, PAIRS = 20, 1, 15
DESIGNS = [(30, None), (30, 3)]


def sheet_of(sample, stem_map, column):
    group, point, quarter = np.indices(sample.distances.shape).reshape(3, -1)
    sheet = pd.DataFrame({column: group, "point": point + 1, "quarter": quarter + 1})
    if sample.transects is not None:
        sheet["transect"] = sample.transects[group, point] + 1
    trees = stem_map.trees.iloc[sample.tree_rows.ravel()]
    measured = {"species": trees["species"].astype(str), "dbh": trees["dbh"]}
    return sheet.assign(
        distance=sample.distances.ravel(), **{k: v.to_numpy() for k, v in measured.items()}
    )


def tests(sheet, column, net):
    result = stemmap.estimate(
        sheet, by=column, estimators=["calibrated", "nbd-rings"], calibration=net
    )
    return result.comparisons.assign(differ=result.comparisons["p_unadjusted"] < 0.05)


def stands(censuses, nets):
    """Of each site's first map, the trees from 10 cm."""
    seen = set()
    for site, stem_map, net in every_site(censuses, nets):
        *_, (stand, least) = stands_of(stem_map)
        if least and site not in seen:
            seen.add(site)
            yield stand, least, net


def main(censuses, nets):
    warnings.simplefilter("ignore")
    rows = []
    for stem_map, least, net in stands(censuses, nets):
        survey = surveyor(stem_map)
        for points, transects in DESIGNS:
            about = {"plot": stem_map.name, "least": least, "design": f"{points} on {transects}"}
            for seed in range(SHEETS):
                sheet = sheet_of(
                    survey(points, transects, replicates=SURVEYS, seed=seed), stem_map, "site"
                )
                rows.append(tests(sheet, "site", net).assign(**about))
        in_first = np.random.default_rng(0).random(len(stem_map.trees)) < 0.5
        halves = [replace(stem_map, trees=stem_map.trees[own]) for own in (in_first, ~in_first)]
        for transects in (None, 3):
            about = {"plot": stem_map.name, "least": least, "design": f"paired 30 on {transects}"}
            layers = [
                sheet_of(surveyor(half)(30, transects, replicates=PAIRS), half, "site").assign(
                    layer=name
                )
                for name, half in zip("ab", halves, strict=True)
            ]
            found = tests(pd.concat(layers), ["site", "layer"], net)
            rows.append(found[found["paired"]].assign(**about))
    table = pd.concat(rows)
    print(table.pivot_table("differ", "design", "quantity", sort=False).round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
