"""How long `stemmap report` takes to redraw a result folder, and how large the page is.

    stemmap evaluate CENSUS --plot bci --min-trees 5 --replicates 20 --no-report -o bci
    python benchmarks/report_drawing.py bci

The command runs in a fresh process, imports included. The result folder is not changed.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import stemmap


def measure(folder: Path) -> str:
    result = stemmap.read_result(folder)
    with TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "stemmap", "report", str(folder), "-o", scratch]
        before, start = os.times(), time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        elapsed, after = time.perf_counter() - start, os.times()
        megabytes = Path(scratch, "report.html").stat().st_size / 1e6
        figures = len(list(Path(scratch).rglob("*.png")))
    cpu = sum(after[2:4]) - sum(before[2:4])
    return (
        f"{result.name}: {len(result.species)} species, {result.accuracy['estimator'].nunique()} "
        f"estimators, {figures} figures; {cpu:.1f} s of CPU, {elapsed:.1f} s elapsed; "
        f"page {megabytes:.1f} MB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    for folder in parser.parse_args().folders:
        print(measure(folder))
