"""Do plans keep their promises, and how long do they take?

    python benchmarks/plans.py BCI HARVARD [--basis map|density|pilot] [--error E] [--level P]
                               [--budget MINUTES]

Ten BCI and five Harvard species of 500 trees or more are taken at even steps through their ranks
of aggregation. Each recommended design is run again through `evaluate`, with another seed.
With --basis density the plan knows only the species' density and index. With --basis pilot, the
points that pilots ask for are set against those that the spread of many surveys calls for.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

import stemmap

REPLICATES = 2000
PILOTS = 20


def spread_of_species(stem_map: stemmap.StemMap, count: int) -> pd.DataFrame:
    ranked = stemmap.describe(stem_map, min_trees=500).sort_values("hopkins_skellam")
    return ranked.iloc[np.linspace(0, len(ranked) - 1, count).round().astype(int)]


def promise_kept(stem_map, species, target, known) -> dict[str, object]:
    start = time.process_time()
    plan = stemmap.plan(**known, **target)
    seconds = time.process_time() - start
    best = plan.designs.iloc[0]
    found = accuracy(stem_map, species, plan.design)["rrmse"]
    return {
        **best[["estimator", "points", "sectors", "order", "radius", "meets_target"]],
        "promised": best["rrmse"],
        "found": found,
        "ratio": found / best["rrmse"],
        "time_over_plots": best["time"] / plan.designs["time"].iloc[-1],
        "cpu_s": seconds,
    }


def accuracy(stem_map, species, design, replicates=REPLICATES) -> pd.Series:
    result = stemmap.evaluate(stem_map, species=species, **design, replicates=replicates, seed=2024)
    return result.accuracy.set_index("estimator").loc[design["estimators"]]


def from_map(stem_map, row, target) -> dict[str, object]:
    known = {"stem_map": stem_map, "species": row.species}
    return promise_kept(stem_map, row.species, target, known)


def from_density(stem_map, row, target) -> dict[str, object]:
    known = {"density": row.density, "hopkins_skellam": row.hopkins_skellam}
    try:
        return promise_kept(stem_map, row.species, target, known)
    except stemmap.StemmapError:
        return {}


def from_pilots(stem_map, row, target) -> dict[str, object]:
    design = {"sectors": 4, "order": 3, "radius": 20.0, "placement": "random"}
    large = design | {"points": 200, "estimators": "nbd-counts"}
    truth = accuracy(stem_map, row.species, large, replicates=500)
    needed = 200 * (truth["rsd"] / (1 + truth["rbias"]) / 0.1) ** 2
    asked = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(PILOTS):
            path = Path(folder) / f"{seed}.csv"
            survey = stemmap.resurvey(stem_map, row.species, points=30, **design, seed=seed)
            stemmap.write_sheet(survey, path)
            with suppress(stemmap.StemmapError):
                plan = stemmap.plan(pilot=path, min_points=3, max_points=10**6)
                asked.append(plan.designs["points"].to_numpy() / needed)
    recommended, cautious = np.reshape(asked, (-1, 2)).T
    return {
        "needed": needed,
        "pilots": len(asked),
        "ratio": np.median(recommended),
        "cautious_enough": np.mean(cautious >= 1),
    }


BASES = {"map": from_map, "density": from_density, "pilot": from_pilots}


def time_command(census: str, species: str) -> float:
    command = [sys.executable, "-m", "stemmap", "plan", census, "--plot", "bci"]
    start = time.perf_counter()
    subprocess.run([*command, "--species", species], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bci")
    parser.add_argument("harvard")
    parser.add_argument("--basis", choices=BASES, default="map")
    for name in ("error", "level", "budget"):
        parser.add_argument(f"--{name}", type=float)
    target = vars(parser.parse_args())
    censuses = {plot: target.pop(plot) for plot in ("bci", "harvard")}

    check = BASES[target.pop("basis")]
    warnings.simplefilter("ignore", stemmap.StemmapWarning)

    rows = []
    for plot, count in {"bci": 10, "harvard": 5}.items():
        stem_map = stemmap.read_census(censuses[plot], plot=plot)
        for each in spread_of_species(stem_map, count).itertuples():
            about = {"plot": plot, "species": each.species, "index": each.hopkins_skellam}
            rows.append(about | check(stem_map, each, target))
    table = pd.DataFrame(rows)
    print(table.to_string(index=False, float_format="%.3g"))
    ratio = table["ratio"]
    print(f"\nRatio: {ratio.min():.3f} to {ratio.max():.3f}, median {ratio.median():.3f}")
    if check is not from_map:
        return
    bci = table[table["plot"] == "bci"]
    slowest = bci.loc[bci["cpu_s"].idxmax(), "species"]
    seconds = time_command(censuses["bci"], slowest)
    print(f"The whole command for {slowest}, the slowest on BCI: {seconds:.1f} s")
    sys.exit(int(not ratio.between(0.9, 1.1).all()))


if __name__ == "__main__":
    main()
