"""Every speed and memory target beside its measurement, from one run on a quiet machine.

    python benchmarks/speed.py BCI.csv HARVARD [--only rivals,threads,...]

BCI.csv has the columns sp, gx, gy and status. R with spatstat and lhs must be installed.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import scipy_pipeline
import shapely

import stemmap
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.survey.index import Tiling, build_index
from stemmap.survey.nearest import nearest

HERE = Path(__file__).parent
COMMAND = [sys.executable, "-m", "stemmap"]
SEVEN = {"radius": 20, "min_trees": 500, "estimators": scipy_pipeline.NAMES}


def show(what, measured, target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"{what:<66}{measured:>14}  {target:<14}{verdict}", flush=True)


def seconds(work, repeats=5):
    """The median of some runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def with_one_and_two_threads(stem_map, **settings):
    """Timed in turns, so that a slow spell of the machine falls on both."""
    pairs = [[evaluation(stem_map, 1, jobs=jobs, **settings) for jobs in (1, 2)] for _ in range(5)]
    return np.median(pairs, axis=0)


def evaluation(stem_map, repeats, **settings):
    stemmap.evaluate(stem_map, **{**settings, "replicates": 2})
    return seconds(lambda: stemmap.evaluate(stem_map, **settings), repeats)


@cache
def census(path, plot):
    return stemmap.read_census(path, plot=plot)


def random_map(trees, species=1, side=1000):
    xy = np.random.default_rng(0).random((trees, 2)) * side
    names = (np.arange(trees) % species).astype(str)
    return stemmap.StemMap.from_arrays(*xy.T, shapely.box(0, 0, side, side), species=names)


def rivals(given):
    bci = census(given.bci, "bci")
    one, two = with_one_and_two_threads(bci, **SEVEN)
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch) / "r.csv"
        arguments = ["Rscript", given.r_script, given.bci, "1000", "500", "20", "200", table]
        in_r = float(subprocess.check_output(arguments, text=True).split()[-1])
        tables = [pd.read_csv(table)]
    in_scipy = seconds(lambda: tables.append(scipy_pipeline.accuracy(bci, 20, 200)), 1)
    show("BCI, seven estimators: R and spatstat", f"{in_r:.1f} s")
    show("  SciPy's cKDTree and optimize", f"{in_scipy:.1f} s")
    show("  stemmap, one thread", f"{one:.2f} s")
    show("  stemmap, two threads", f"{two:.2f} s")
    show("  two threads against R", f"{in_r / two:.1f} ×", "30 ×", in_r / two >= 30)
    show("  one thread against R", f"{in_r / one:.1f} ×")
    show("  two threads against SciPy", f"{in_scipy / two:.1f} ×")
    ours, *theirs = (
        table.groupby(["order", "estimator"])["rrmse"].median()
        for table in (stemmap.evaluate(bci, **SEVEN).accuracy, *tables)
    )
    gaps = [f"{(ours - medians).abs().max():.3f}" for medians in theirs]
    show("  largest difference in median rrmse from R, and from SciPy", ", ".join(gaps))


def threads(given):
    bci = census(given.bci, "bci")
    runs = {
        "BCI, seven estimators": (bci, SEVEN),
        "the same, 600 replicates": (bci, {**SEVEN, "replicates": 600}),
        "one species (hybapr), 5,000 replicates": (
            bci,
            {**SEVEN, "species": "hybapr", "replicates": 5000},
        ),
        "one species (hybapr), the whole catalogue": (bci, {"species": "hybapr"}),
        "Lansing, the whole catalogue": (stemmap.read_census("lansing"), {}),
    }
    for name, (stem_map, settings) in runs.items():
        one, two = with_one_and_two_threads(stem_map, **settings)
        show(f"Two threads over one: {name}", f"{one / two:.2f} ×", "1.7 ×", one / two >= 1.7)


def searches(given):
    rng, harvard = np.random.default_rng(0), census(given.harvard, "harvard").by_species()

    def per_point(xy, width):
        index, points = build_index(xy), rng.random((100_000, 2)) * (width, 500)
        tiling = Tiling(0.0, 0.0, float(width), 500.0)
        return seconds(lambda: nearest(index, points, 3, sectors=4, tiling=tiling)) * 10

    usual = per_point(rng.random((5000, 2)) * (1000, 500), 1000)
    show("Search with no radius, a point: 5,000 trees at random", f"{usual:.2f} µs")
    hard = {
        "5 trees in 50 ha": (rng.random((5, 2)) * (1000, 500), 1000),
        "5,000 trees in a 50 m corner": (rng.random((5000, 2)) * 50, 1000),
        **{name: (harvard[name], 700) for name in ("ilexve", "piceab")},
    }
    for name, case in hard.items():
        ratio = per_point(*case) / usual
        show(f"  {name}", f"{ratio:.1f} ×", "10 × at most", ratio <= 10)

    lansing, chain = stemmap.read_census("lansing"), CATALOGUE["kendall-moran"]
    design = {"protocol": "chain", "points": 50, "sectors": 1, "order": 6, "replicates": 1000}
    survey = seconds(lambda: chain.run(stemmap.resurvey(lansing, **design)))
    show("kendall-moran, a survey of 50 points at k = 6", f"{survey:.2f} ms", "1 ms", survey <= 1)


def scaling(_):
    base = random_map(200_000, 20)
    usual = evaluation(base, 3, **SEVEN)
    show("200,000 trees of 20 species, seven estimators", f"{usual:.2f} s")
    larger = {
        "trees": lambda: evaluation(random_map(2_000_000, 20), 3, **SEVEN),
        "species": lambda: evaluation(random_map(2_000_000, 200), 3, **SEVEN),
        "replicates": lambda: evaluation(base, 3, replicates=2000, **SEVEN),
    }
    for name, timed in larger.items():
        ratio = timed() / usual
        show(f"  ten times the {name}", f"{ratio:.1f} ×", "about 10 ×", ratio < 11)


def run_command(*arguments, **environment):
    """Seconds and peak megabytes. A fresh launcher keeps this process's own size out of it."""
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", launcher, *COMMAND, *map(str, arguments)]
    spent, peak = map(float, subprocess.check_output(line, env=os.environ | environment).split())
    return spent, peak / (1e6 if sys.platform == "darwin" else 1e3)


def memory(given):
    with tempfile.TemporaryDirectory() as out:
        bci = ["evaluate", given.bci, "--plot", "bci", "-o", out]
        spent, peak = run_command(*bci, "--min-trees", 1)
        show("All 299 species of BCI, every estimator, with the report", f"{spent:.0f} s")
        show("  peak memory", f"{peak:.0f} MB", "1000 MB", peak < 1000)
        for replicates in (200, 20_000):
            few = ["--species", "hybapr", "--radius", 20, "--replicates", replicates, "--no-report"]
            show(
                f"  one species, {replicates:,} replicates", f"{run_command(*bci, *few)[1]:.0f} MB"
            )


def start_up(_):
    with tempfile.TemporaryDirectory() as scratch:
        sheet, out = Path(scratch) / "sheet.csv", Path(scratch) / "out"
        stemmap.write_sheet(stemmap.resurvey(stemmap.read_census("lansing"), points=25), sheet)
        for name, arguments, limit in (
            ("stemmap --help", ["--help"], 0.5),
            ("stemmap estimate, 100 rows", ["estimate", sheet], 2),
        ):
            spent = np.median([run_command(*arguments)[0] for _ in range(5)])
            show(name, f"{spent:.2f} s", f"{limit} s", spent < limit)

        tiny = ["evaluate", "lansing", "--replicates", 2, "--no-report", "-o", out]
        cold, warm = (run_command(*tiny, NUMBA_CACHE_DIR=f"{scratch}/cache")[0] for _ in range(2))
        show("Compiling, the first time", f"{cold - warm:.1f} s", "30 s", cold - warm < 30)

        endless = [*COMMAND, "evaluate", "lansing", "--replicates", "1000000", "-o", out]
        with subprocess.Popen(
            endless,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as run:
            time.sleep(warm + 2)
            run.send_signal(signal.SIGINT)
            spent = seconds(run.wait, 1)
        show("From Ctrl-C to the end", f"{spent:.2f} s", "2 s", spent < 2)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rivals, threads, searches, scaling, memory, start_up)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("bci")
    parser.add_argument("harvard")
    parser.add_argument("--only", default=",".join(parts), help=", ".join(parts))
    parser.add_argument(
        "--r-script", default=HERE / "spatstat_pipeline.R", help="another R pipeline"
    )
    given = parser.parse_args()
    for name in given.only.split(","):
        parts[name](given)
