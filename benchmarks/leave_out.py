"""Weights for `calibrated` that have each never seen a quarter of the sites.

    python benchmarks/leave_out.py CENSUSES NETS

CENSUSES is the folder of the files in data/training_plots.csv, whose sites are dealt in turn to the
folds. NETS gets without_0.npz and so on; all.npz, which is what `stemmap calibrate` writes; and
plots.csv, the same table with each map's weights, for `stemmap evaluate CENSUSES --plots`.
"""

import sys
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pandas as pd
import shapely

from stemmap.base.types import no_progress
from stemmap.io.plot_lists import listed_plots
from stemmap.survey.ground import is_rectangle
from stemmap.training.plots import read_sites

PLOTS = Path(__file__).parents[1] / "data" / "training_plots.csv"
FOLDS, LARGE_PLOTS = 4, 4
_BIG_WOODS = shapely.box(-100, 0, 300, 400)


def weights_of_each(nets):
    """For each row of the table, the file of weights that never saw its site."""
    folds = pd.read_csv(PLOTS)["site"].factorize()[0] % FOLDS
    return [Path(nets, f"without_{fold}.npz").resolve() for fold in folds]


def every_site(censuses, nets):
    """Each map, with its site and the weights that never saw it."""
    plots = listed_plots(Path(censuses), PLOTS)
    for plot, net in zip(plots, weights_of_each(nets), strict=True):
        yield plot.site, plot.read(), net


def held_out(censuses, nets):
    """The large plots, which come first, each with the weights that never saw it."""
    return [(one, net) for _, one, net in islice(every_site(censuses, nets), LARGE_PLOTS)]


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

    sites = read_sites(Path(censuses), PLOTS)
    Path(nets).mkdir(exist_ok=True)
    pd.read_csv(PLOTS).assign(calibration=weights_of_each(nets)).to_csv(
        Path(nets, "plots.csv"), index=False
    )
    simulated, *real = surveyed(sites, POPULATIONS, 0, None, no_progress)
    for fold in (None, *range(FOLDS)):
        kept = [place for place in range(len(sites)) if place % FOLDS != fold]
        surveys, maps = [simulated, *(real[n] for n in kept)], [sites[n] for n in kept]
        path = Path(nets, "all.npz" if fold is None else f"without_{fold}.npz")
        trained(surveys, maps, POPULATIONS, 0, no_progress).save(path)
        print(path, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
