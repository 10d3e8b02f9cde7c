"""Each speed and memory target beside its measurement, from one run on a quiet machine.

    python benchmarks/speed.py BCI.csv [--only default,seven,...]

BCI.csv has the columns sp, gx, gy and status. It needs git, and R with spatstat and lhs.
"Before" is the last release, taken from the repository.
"""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

HERE = Path(__file__).parent.resolve()
NOW, RELEASE = HERE.parent, "db0dc40"
SCRATCH = tempfile.TemporaryDirectory()
WORK = Path(SCRATCH.name)


class Spent(NamedTuple):
    wall: float
    cpu: float
    megabytes: float
    # The elapsed and processor seconds at which a first answer was shown, if one was.
    first: tuple[float, float] | None = None


def show(what, measured, target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"{what:<58}{measured:>34}  {target:<12}{verdict}", flush=True)


def compare(what, now, other, most=None, unit="s"):
    target = ("", None) if most is None else (f"≤ {most:.3g}", now / other <= most)
    show(what, f"{now:.3g} / {other:.3g} {unit} = {now / other:.2f}", *target)


@cache
def before():
    folder = WORK / RELEASE
    folder.mkdir()
    archive = subprocess.check_output(["git", "-C", NOW, "archive", RELEASE])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def environment(source, cache):
    """As after an installation: Python keeps its bytecode, and each version its compiled code."""
    kept = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return kept | {
        "PYTHONPATH": str(source),
        "PYTHONPYCACHEPREFIX": str(WORK / "bytecode"),
        "NUMBA_CACHE_DIR": str(WORK / f"{source.name}-{cache}"),
    }


def started(source, *arguments, cache="warm", **options):
    line = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(line, cwd=WORK, env=environment(source, cache), **options)


def command(source, *arguments, cache="warm"):
    """The memory is that of the largest process, if it starts others."""
    start, lines, first = time.perf_counter(), [], None
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    run = started(source, "-m", "stemmap", *arguments, cache=cache, **streams)
    for line in run.stdout:
        lines.append(line)
        if line.startswith(b"A first answer"):
            first = time.perf_counter() - start, sum(psutil.Process(run.pid).cpu_times()[:2])
    _, run.returncode, used = os.wait4(run.pid, 0)
    if run.returncode:
        sys.exit(b"".join(lines).decode())
    peak = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Spent(time.perf_counter() - start, used.ru_utime + used.ru_stime, peak, first)


def probe(source, name, given, *arguments):
    warmed(source)
    run = started(source, HERE / "probes.py", name, given.bci, *arguments, stdout=subprocess.PIPE)
    return json.loads(run.communicate()[0])


@cache
def warmed(source):
    """Compile the kernels of a default run, and return the processor seconds that it took."""
    tiny = [
        "evaluate",
        "lansing",
        "--species",
        "maple",
        "--replicates",
        2,
        "-o",
        f"tiny-{source.name}",
    ]
    compiling, later = (command(source, *tiny, "--no-report").cpu for _ in range(2))
    command(source, *tiny, "--radius", 20)
    return compiling - later


def default(given):
    """The table of docs/performance.md."""
    compiling = warmed(NOW)
    run = command(NOW, "evaluate", given.bci, "--plot", "bci", "-o", "default")
    show("evaluate, until its first answer: processor", f"{run.first[1]:.0f} s")
    show("evaluate, in all: processor", f"{run.cpu:.0f} s")
    show("Its report alone: processor", f"{command(NOW, 'report', 'default').cpu:.0f} s")
    show("Compiling: processor", f"{compiling:.0f} s")
    show("Peak memory", f"{run.megabytes:.0f} MB")


def release(given):
    runs, reports, pages = [], [], []
    for source in (NOW, before()):
        warmed(source)
        folder = WORK / f"bci-{source.name}"
        runs.append(command(source, "evaluate", given.bci, "--plot", "bci", "-o", folder))
        reports.append(command(source, "report", folder))
        pages.append((folder / "report.html").stat().st_size / 1e6)
    now, old = runs
    compare("evaluate on BCI, now over before: processor", now.cpu, old.cpu, 0.6)
    compare("  elapsed", now.wall, old.wall)
    compare("  the first answer, over the whole run before: elapsed", now.first[0], old.wall, 0.2)
    compare("    processor", now.first[1], old.cpu)
    compare("  peak memory", now.megabytes, old.megabytes, 1, "MB")
    compare("Its report, now over before: processor", reports[0].cpu, reports[1].cpu)
    compare("  page", *pages, unit="MB")
    compare("Compiling, now over before", warmed(NOW), warmed(before()))


def seven(given):
    ours = probe(NOW, "seven", given)
    for script in given.r_script:
        table, in_r = WORK / "r.csv", {}
        for replicates in (40, 200):
            line = ["Rscript", script, given.bci, "1000", "500", "20", str(replicates), table]
            start = os.times()
            wall = float(subprocess.check_output(line, text=True).split()[-1])
            whole = np.subtract(os.times(), start)
            # The script times itself without its start-up, but only by the clock.
            in_r[replicates] = {"wall": wall, "cpu": wall * whole[2:4].sum() / whole[4]}
        show(
            f"Seven estimators: {Path(script).name}",
            "{wall:.1f} s ({cpu:.1f} s CPU)".format(**in_r[200]),
        )
        for how, jobs, clock, targets in (
            ("two threads, elapsed", 2, "wall", (150, 150)),
            ("one thread, processor", 1, "cpu", (None, None)),
        ):
            usual, longer = (ours[f"{replicates} on {jobs}"][clock] for replicates in (200, 600))
            further = (longer - usual) / 400, (in_r[200][clock] - in_r[40][clock]) / 160
            pairs = {"whole run": (usual, in_r[200][clock]), "each further replicate": further}
            for (name, (own, theirs)), least in zip(pairs.items(), targets, strict=True):
                target = (f"≥ {least}", theirs / own >= least) if least else ()
                show(f"  {name}, {how}", f"{own:.3g} s, {theirs / own:.0f} ×", *target)
        medians = pd.read_csv(table).groupby(["order", "estimator"])["rrmse"].median()
        gap = max(abs(v - ours["rrmse"][f"{order} {name}"]) for (order, name), v in medians.items())
        show("  largest difference in median rrmse", f"{gap:.3f}")
    for replicates in (200, 600):
        one, two = (ours[f"{replicates} on {jobs}"]["wall"] for jobs in (1, 2))
        show(
            f"Two threads over one, {replicates} replicates",
            f"{one / two:.2f} ×",
            "≥ 1.7",
            one / two >= 1.7,
        )
    old = probe(before(), "seven", given)
    for what, run, clock in (
        ("one thread, processor", 1, "cpu"),
        ("two threads, elapsed", 2, "wall"),
    ):
        times = (spent[f"200 on {run}"][clock] for spent in (ours, old))
        compare(f"Seven estimators, now over before: {what}", *times, 0.7)


def placement(given):
    spent = probe(NOW, "placement", given)
    compare("Random points over lhs", spent["random"]["wall"], spent["lhs"]["wall"], 1.2)


def start_up(_):
    sheet = NOW / "data" / "sheets" / "quarters_long.csv"
    warmed(NOW)
    command(NOW, "estimate", sheet)
    first = np.median([command(NOW, "estimate", sheet, cache=f"cold{n}").wall for n in range(3)])
    later = np.median([command(NOW, "estimate", sheet, cache=f"cold{n}").wall for n in range(3)])
    compare("The first estimate over a later one", first, later, 2)
    show("stemmap --help", f"{min(command(NOW, '--help').wall for _ in range(3)):.2f} s")
    with started(
        *(NOW, "-m", "stemmap", "evaluate", "lansing", "--replicates", 10**6, "-o", "endless"),
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        next(line for line in run.stderr if b"Surveying" in line)
        time.sleep(2)
        start = time.perf_counter()
        run.send_signal(signal.SIGINT)
        run.communicate()
    show("From Ctrl-C to the end", f"{time.perf_counter() - start:.2f} s")


def features(given):
    warmed(NOW)
    bci = [given.bci, "--plot", "bci"]
    for name, arguments in {
        "evaluate --estimators calibrated": [
            "evaluate",
            *bci,
            "--estimators",
            "calibrated",
            "--no-report",
        ],
        "evaluate --stand": ["evaluate", *bci, "--stand", "--no-report"],
        "plan --stand": ["plan", *bci, "--stand"],
    }.items():
        spent = command(NOW, *arguments, "-o", "feature")
        shutil.rmtree(WORK / "feature")
        measured = f"{spent.wall:.1f} s ({spent.cpu:.1f} s CPU, {spent.megabytes:.0f} MB)"
        show(name, measured, "≤ 15 s", spent.wall <= 15)
    for design, ratio in probe(NOW, "calibrated", given).items():
        show(f"calibrated over nbd-counts: {design}", f"{ratio:.2f}", "≤ 1", ratio <= 1)


def scaling(given):
    for kind, ratios in probe(NOW, "scaling", given).items():
        for name, ratio in ratios.items():
            show(f"Ten times the {name}, {kind}", f"{ratio:.1f} ×", "about 10", ratio < 11)
    now, old = (probe(source, "searches", given) for source in (NOW, before()))
    for name in now:
        compare(f"A point's search, now over before: {name}", now[name], old[name], unit="µs")


def agreement(given):
    probe(NOW, "survey", given, "samples")
    now, old = (probe(source, "estimate", given, "samples") for source in (NOW, before()))
    # New weights are meant to change this one.
    del old["calibrated"]
    ours, theirs = np.array(now["picard"]), np.array(old.pop("picard"))
    error = np.log(theirs[:, 2] / theirs[:, 1]) / 4
    gap = np.nanmax(np.abs(np.log(ours[:, 0] / theirs[:, 0])) / error)
    is_close = gap <= 0.01 and (np.isnan(ours) == np.isnan(theirs)).all()
    show("picard against before, in standard errors", f"{gap:.1e}", "≤ 0.01", is_close)
    gaps = {}
    for name in old:
        ours, theirs = np.array(now[name]), np.array(old[name])
        with np.errstate(all="ignore"):
            gap = np.nan_to_num(np.abs(ours / theirs - 1), nan=np.inf)
        gaps[name] = np.where((ours == theirs) | (np.isnan(ours) & np.isnan(theirs)), 0, gap).max(0)
    table = pd.DataFrame(gaps, ["density", "lower limit", "upper limit"]).T
    show(
        "Estimators and estimates set against before",
        f"{len(old)}, {sum(map(len, old.values())):,}",
    )
    for column, gap in table.items():
        show(
            f"  largest relative difference in {column}",
            f"{gap.max():.1e} ({gap.idxmax()})",
            "≤ 1e-6",
            gap.max() <= 1e-6,
        )


if __name__ == "__main__":
    every = default, release, seven, placement, start_up, features, scaling, agreement
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("bci", type=lambda path: Path(path).resolve())
    parser.add_argument("--only", default=",".join(parts), help=", ".join(parts))
    parser.add_argument(
        "--r-script", nargs="+", default=[HERE / "spatstat_pipeline.R"], help="other R pipelines"
    )
    given = parser.parse_args()
    with SCRATCH:
        command(NOW, "describe", "lansing", cache="bytecode")
        for name in given.only.split(","):
            parts[name](given)
            show("  (load average)", f"{os.getloadavg()[0]:.1f}")
