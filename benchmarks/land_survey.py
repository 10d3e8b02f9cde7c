"""The time and memory of `estimate` on 100,000 corners in 1,000 townships."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

CORNERS, TOWNSHIPS = 100_000, 1000

if __name__ == "__main__":
    rng, corner = np.random.default_rng(0), np.arange(CORNERS)
    sheet = pd.DataFrame({"township": corner * TOWNSHIPS // CORNERS, "corner": corner})
    for side in "12":
        area = rng.exponential(100, CORNERS) / rng.gamma(4, 1 / 4, CORNERS)
        sheet[f"species{side}"] = rng.choice([f"taxon {n}" for n in range(20)], CORNERS)
        sheet[f"diameter{side}"] = rng.gamma(4, 8, CORNERS).round() + 5
        sheet[f"distance{side}"] = np.sqrt(2 * area / np.pi).round(1) + 0.1
    with tempfile.TemporaryDirectory() as folder:
        sheet.to_csv(path := Path(folder, "corners.csv"), index=False)
        command = [sys.executable, "-m", "stemmap", "estimate", path, "--by", "township"]
        start = time.perf_counter()
        subprocess.run([*command, "-o", Path(folder, "out")], check=True, stdout=subprocess.DEVNULL)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        f"{time.perf_counter() - start:.0f} s, {used.ru_utime + used.ru_stime:.0f} s of CPU, "
        f"{used.ru_maxrss / 1024:.0f} MB"
    )
