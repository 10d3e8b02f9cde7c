"""Weights for `calibrated` that have each never seen one plot, for the benchmarks that score it.

    python benchmarks/leave_out.py CENSUSES NETS

CENSUSES is the folder of the files in data/training_plots.csv. NETS gets without_0.npz and so on,
in the order of that table, and all.npz, which is what `stemmap calibrate` writes.
"""

import sys
from pathlib import Path

from stemmap.base.types import no_progress
from stemmap.training.plots import read_plots

PLOTS = Path(__file__).parents[1] / "data" / "training_plots.csv"


def held_out(censuses, nets):
    """Each training plot, with the file of weights that never saw it."""
    maps = read_plots(Path(censuses), PLOTS)
    return [(one, Path(nets, f"without_{place}.npz")) for place, one in enumerate(maps)]


def main(censuses, nets):
    from stemmap.training.calibrate import POPULATIONS, surveyed, trained

    maps, paths = zip(*held_out(censuses, nets), strict=True)
    Path(nets).mkdir(exist_ok=True)
    simulated, *real = surveyed(maps, POPULATIONS, 0, None, no_progress)
    for left_out, path in [(None, Path(nets, "all.npz")), *enumerate(paths)]:
        kept = [place for place in range(len(maps)) if place != left_out]
        examples = [simulated, *(real[place] for place in kept)]
        trained(examples, [maps[place] for place in kept], POPULATIONS, 0, no_progress).save(path)
        print(path, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
