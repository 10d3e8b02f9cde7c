"""`calibrate`: from mapped plots to a file of weights."""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from stemmap.analysis.workers import cores
from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError
from stemmap.base.new_files import new_file
from stemmap.base.types import Progress, no_progress
from stemmap.estimators.fingerprints import fingerprint
from stemmap.estimators.network import Network
from stemmap.maps.stem_map import StemMap
from stemmap.training.examples import Examples, examples_of
from stemmap.training.plots import read_plots
from stemmap.training.populations import Plot, simulated

POPULATIONS = 22_000
_SIMULATED_SHARE = 3 / 11
_STEPS_PER_POPULATION = 7


def calibrate(
    censuses: str | os.PathLike[str] | Iterable[StemMap],
    path: str | os.PathLike[str],
    *,
    plots: str | os.PathLike[str] | None = None,
    populations: int = POPULATIONS,
    seed: int = 0,
    jobs: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """Train `calibrated` on mapped plots, and write its weights for use as `calibration`.

    It needs JAX and Optax: ``pip install jax optax``.

    Parameters
    ----------
    censuses : path or list of StemMap
        A folder of census files, or maps that are already read. Each plot has equal weight.
    path : path
        The file to write.
    plots : path, optional
        A table with a row for each census to use: its `file` in the folder, and any of `name`,
        `plot`, `window`, `table` and `dbh_unit` as for `read_census`. By default it is the folder's
        plots.csv, or else every file is read as it stands.
    populations : int
        How many species, stands and simulated patterns to draw. Each is surveyed 96 times.
    seed : int
        The same seed gives the same weights on the same machine.
    jobs : int, optional
        Threads for the surveys. By default, every core.
    overwrite : bool
        Whether to replace the file if it exists.
    progress : callable, optional
        Called with a stage, the steps done and the steps in all.

    Examples
    --------
    >>> import pathlib, stemmap
    >>> weights = pathlib.Path("lansing.npz")
    >>> stemmap.calibrate([stemmap.read_census("lansing")], weights, populations=20)
    >>> weights.stat().st_size < 1_000_000
    True
    """
    require_whole("number of populations", populations, least=10)
    require_whole("seed", seed, least=0)
    if not (find_spec("jax") and find_spec("optax")):
        raise StemmapError("Training needs JAX and Optax: pip install jax optax")
    show = progress or no_progress
    with new_file(Path(path), overwrite) as draft:
        if isinstance(censuses, str | os.PathLike):
            censuses = read_plots(Path(censuses), plots)
        maps = list(censuses)
        if not maps:
            raise StemmapError("There is no map to train on.")
        examples = surveyed(maps, populations, seed, jobs, show)
        trained(examples, maps, populations, seed, show).save(draft)


def surveyed(
    maps: Sequence[StemMap], populations: int, seed: int, jobs: int | None, progress: Progress
) -> list[Examples]:
    """The examples from simulated patterns, and then those from each map."""
    of_simulations = round(populations * _SIMULATED_SHARE)
    sources = [(simulated, of_simulations)]
    sources += [
        (Plot(one).draw, max((populations - of_simulations) // len(maps), 1)) for one in maps
    ]
    examples, done = [], 0
    with ThreadPoolExecutor(jobs or cores()) as pool:
        for place, (draw, count) in enumerate(sources):
            own: list[Examples] = []
            for one in pool.map(
                partial(examples_of, draw), ((seed, place, n) for n in range(count))
            ):
                progress("Surveying", done + len(own), populations)
                own.append(one)
            examples.append(Examples(*map(np.concatenate, zip(*own, strict=True))))
            done += count
    return examples


def trained(
    examples: Sequence[Examples],
    maps: Sequence[StemMap],
    populations: int,
    seed: int,
    progress: Progress,
) -> Network:
    from stemmap.training.fitting import fit

    arrays = fit(examples, populations * _STEPS_PER_POPULATION, seed, progress)
    marks = {f"plot{place}": fingerprint(one.coordinates()) for place, one in enumerate(maps)}
    plots = [{"name": one.name, "sha256": one.sha256, "trees": len(one.trees)} for one in maps]
    surveys = sum(own.targets.size for own in examples)
    return Network({**arrays, **marks}, {"seed": seed, "surveys": surveys, "plots": plots})
