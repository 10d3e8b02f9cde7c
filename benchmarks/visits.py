"""How often a stand that has not changed is said to have, at 5%, as docs/stands.md gives it.

    python benchmarks/visits.py CENSUSES NETS

Each visit sees the map less a random few of its trees, so that as many die as are recruited, and
is made at the same points. The stands and the weights are those of stands.py, largest trees only.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from comparisons import sheet_of
from leave_out import every_site
from stands import stands_of, surveyor

import stemmap

VISITS, POINTS = 6, 30
# The share of the trees that each visit lacks, the error of its distances, and its transects.
CASES = {
    "2% turnover": (0.02, 0.01, None),
    "15% turnover, paced": (0.15, 0.15, None),
    "15% turnover, 3 transects": (0.15, 0.01, 3),
}


def visits(stand, turnover, error, transects, generator):
    seed = int(generator.integers(2**31))
    for visit in range(VISITS):
        seen = replace(stand, trees=stand.trees[generator.random(len(stand.trees)) > turnover])
        sample = surveyor(seen)(POINTS, transects, replicates=1, seed=seed)
        sheet = sheet_of(sample, seen, "year").assign(year=2000 + visit)
        sheet["distance"] *= generator.lognormal(0, error, len(sheet))
        yield sheet


def tests(stand, net, generator):
    for case, settings in CASES.items():
        try:
            sheet = pd.concat(visits(stand, *settings, generator), ignore_index=True)
        except stemmap.StemmapError:
            continue
        result = stemmap.estimate(
            sheet,
            column={"visit": "year"},
            estimators=["calibrated", "nbd-rings"],
            biomass="0.15,2.46" if sheet["dbh"].notna().any() else None,
            population="stand",
            calibration=net,
        )
        yield result.comparisons.assign(case=case)


def main(censuses, nets):
    warnings.simplefilter("ignore")
    generator, tables = np.random.default_rng(0), []
    for site, stem_map, net in every_site(censuses, nets):
        for stand, _ in list(stands_of(stem_map))[-1:]:
            tables += [own.assign(site=site) for own in tests(stand, net, generator)]
    table = pd.concat(tables).dropna(subset="p_unadjusted")
    assert table["paired"].all()
    alarms = (table["p_unadjusted"] < 0.05).groupby(
        [table[c] for c in ("case", "quantity", "site")]
    )
    of_sites = alarms.mean().groupby(["case", "quantity"])
    print(of_sites.agg(["mean", "sem", "size"]).round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
