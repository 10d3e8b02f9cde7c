"""Do plans keep their promises? The table of docs/planning.md.

    python benchmarks/plans.py CENSUSES NETS [map|density|index|pilot ...]

On each of four plots, three species of 500 trees or more are taken at even steps through their
ranks of aggregation, and the whole stand from 2.5 and from 10 cm. Each plan's design is then run
on the real map through `evaluate`, with another seed and with weights that never saw the plot.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from comparisons import sheet_of
from leave_out import from_dbh, held_out, rectangular
from stands import surveyor

import stemmap

REPLICATES, ERROR = 400, 0.15


def cases(stem_map):
    ranked = stemmap.describe(stem_map, min_trees=500).sort_values("hopkins_skellam")
    for place in np.rint(np.array([1, 3, 5]) / 6 * (len(ranked) - 1)).astype(int):
        yield stem_map, ranked.iloc[place], {"species": ranked["species"].iloc[place]}
    for least in (2.5, 10):
        stand = from_dbh(stem_map, least)
        yield stand, stemmap.describe(stand, pool=True).iloc[0], {"stand": True}


def known(basis, stem_map, truth, whose, folder):
    stand = {"stand": "stand" in whose}
    if basis == "map":
        return {"stem_map": stem_map, **whose}
    if basis != "pilot":
        index = truth["hopkins_skellam"] if basis == "index" else None
        return {"density": truth["density"], "hopkins_skellam": index, **stand}
    if stand["stand"]:
        sheet = sheet_of(surveyor(stem_map)(20, replicates=1), stem_map, "site")
        return {"pilot": sheet.drop(columns="site"), "placement": "random", **stand}
    survey = stemmap.resurvey(stem_map, **whose, points=20, order=2, radius=20, placement="random")
    stemmap.write_sheet(survey, Path(folder, "pilot.csv"), overwrite=True)
    return {"pilot": Path(folder, "pilot.csv"), "placement": "random"}


def found(stem_map, whose, plan, net):
    design = plan.design | {"replicates": REPLICATES, "seed": 2024, "calibration": net}
    result = stemmap.evaluate(stem_map, **whose, **design)
    quantity, protocol = plan.designs.iloc[0][["quantity", "protocol"]]
    if quantity == "density":
        return result.accuracy["rrmse"][0]
    method = "weighted" if protocol == "sectors" else protocol
    whole = f"quantity == 'basal_area' and species == 'all' and method == '{method}'"
    return result.stand_accuracy.query(whole)["rrmse"].item()


def promises(censuses, nets, bases):
    for plot, net in held_out(censuses, nets):
        for stem_map, truth, whose in cases(rectangular(plot)):
            for basis in bases:
                about = {"basis": basis, "plot": plot.name, "species": truth["species"]}
                with tempfile.TemporaryDirectory() as folder:
                    try:
                        facts = known(basis, stem_map, truth, whose, folder)
                        plan = stemmap.plan(**facts, error=ERROR, calibration=net)
                    except stemmap.StemmapError as error:
                        print(about, "refused:", error)
                        continue
                best = plan.designs.iloc[0][["points", "rrmse", "error_low", "error_high"]]
                yield about | dict(best) | {"found": found(stem_map, whose, plan, net)}


if __name__ == "__main__":
    warnings.simplefilter("ignore", stemmap.StemmapWarning)
    table = pd.DataFrame(
        promises(*sys.argv[1:3], sys.argv[3:] or ["map", "density", "index", "pilot"])
    )
    table["ratio"] = table["found"] / table["rrmse"]
    table["kept"] = (table["ratio"] <= 1.25) | (table["found"] <= table["error_high"])
    print(table.sort_values("basis", kind="stable").to_string(index=False, float_format="%.3g"))
    summary = {"ratio": ["min", "median", "max"], "kept": ["sum", "size"]}
    print(table.groupby(["basis", table["species"] == "all"]).agg(summary).round(2))
