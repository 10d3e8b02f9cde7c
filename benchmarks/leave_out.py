"""Weights for `calibrated` that have each never seen one plot, for the benchmarks that score it.

    python benchmarks/leave_out.py CENSUSES NETS

CENSUSES is the folder of the files in data/training_plots.csv. NETS gets without_0.npz and so on,
in the order of that table, and all.npz, which is what `stemmap calibrate` writes.
"""

import sys
from dataclasses import replace
from pathlib import Path

import shapely

from stemmap.base.types import no_progress
from stemmap.survey.ground import is_rectangle
from stemmap.training.plots import read_plots

PLOTS = Path(__file__).parents[1] / "data" / "training_plots.csv"
_BIG_WOODS = shapely.box(-100, 0, 300, 400)


def held_out(censuses, nets):
    """Each training plot, with the file of weights that never saw it."""
    maps = read_plots(Path(censuses), PLOTS)
    return [(one, Path(nets, f"without_{place}.npz")) for place, one in enumerate(maps)]


def rectangular(stem_map):
    """Searches without a radius need a rectangle, and Big Woods is the one plot that is not."""
    if is_rectangle(stem_map.window):
        return stem_map
    trees = stem_map.trees[stem_map.trees.intersects(_BIG_WOODS)]
    return replace(stem_map, trees=trees, window=_BIG_WOODS, account=None)


def from_dbh(stem_map, least):
    return replace(stem_map, trees=stem_map.trees[stem_map.trees["dbh"] >= least])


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
