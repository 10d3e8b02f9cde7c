"""`calibrate`: from mapped plots to a file of weights."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from stemmap.analysis.workers import cores
from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError
from stemmap.base.new_files import new_file
from stemmap.base.types import Progress, no_progress
from stemmap.base.units import HECTARE
from stemmap.estimators.calibration import WEIGHTS_FORMAT, Calibration
from stemmap.estimators.fingerprints import fingerprint
from stemmap.estimators.inputs import BASAL_AREA, DENSITY
from stemmap.estimators.network import Network, NetworkShape
from stemmap.maps.stem_map import StemMap
from stemmap.survey.samples import SPECIES, STAND
from stemmap.training.examples import Examples, examples_of
from stemmap.training.plots import read_sites
from stemmap.training.populations import TrainingPlot, TrainingPopulation, simulated

POPULATIONS = 22_000
# The share of them that is simulated, and the share that is drawn from the sites.
_SHARES = {SPECIES: (0.2, 0.38), STAND: (0.1, 0.32)}
_LARGE_PLOT = 25 * HECTARE
# Larger networks for stands, or more steps, learn the sites by heart and do worse at new ones.
_SHAPES = {
    (SPECIES, DENSITY): NetworkShape(units=64, decay=0.03, steps=1.5),
    (SPECIES, BASAL_AREA): NetworkShape(units=24, decay=0.1, steps=0.3),
    (STAND, DENSITY): NetworkShape(units=32, decay=0.05, steps=0.3),
    (STAND, BASAL_AREA): NetworkShape(units=24, decay=0.1, steps=0.3),
}

Site = Sequence[StemMap]
Draw = Callable[[np.random.Generator], TrainingPopulation]
# By kind of population and quantity.
Surveys = dict[tuple[str, str], list[Examples]]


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
        A folder of census files, or maps that are already read, each a site of its own.
    path : path
        The file to write.
    plots : path, optional
        A table with a row for each census to use: its `file` in the folder, and any of `name`,
        `plot`, `window`, `table`, `dbh_unit` and `min_dbh` as for `read_census`. Maps with the same
        `site` share that site's weight. By default the table is the folder's plots.csv, or else
        every file is read as it stands.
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
            sites = read_sites(Path(censuses), plots)
        else:
            sites = [[stem_map] for stem_map in censuses]
        if not sites:
            raise StemmapError("There is no map to train on.")
        examples = surveyed(sites, populations, seed, jobs, show)
        trained(examples, sites, populations, seed, show).save(draft)


def surveyed(
    sites: Sequence[Site], populations: int, seed: int, jobs: int | None, progress: Progress
) -> list[Surveys]:
    """The examples from simulated patterns, and then those from each site."""
    surveys: list[Surveys] = [defaultdict(list) for _ in range(1 + len(sites))]
    places, kinds, draws = zip(*_draws(sites, populations), strict=True)
    seeds = ((seed, number) for number in range(len(draws)))
    with ThreadPoolExecutor(jobs or cores()) as pool:
        for done, found in enumerate(pool.map(examples_of, draws, seeds)):
            progress("Surveying", done, len(draws))
            for quantity, examples in found.items():
                surveys[places[done]][kinds[done], quantity].append(examples)
    return surveys


def _draws(sites: Sequence[Site], populations: int) -> Iterator[tuple[int, str, Draw]]:
    """For each population: 0 or the number of its site, its kind, and how to draw it."""
    plots = [[TrainingPlot(stem_map) for stem_map in site] for site in sites]
    for kind, (of_simulations, of_sites) in _SHARES.items():
        for _ in range(round(populations * of_simulations)):
            yield 0, kind, partial(simulated, kind)
        offering = [[plot for plot in own if plot.offers(kind)] for own in plots]
        weights = np.array([_weight(own, kind) for own in offering])
        counts = np.ceil(populations * of_sites * weights / (weights.sum() or 1))
        for place, (own, count) in enumerate(zip(offering, counts, strict=True), 1):
            for plot in islice(cycle(own), int(count)):
                yield place, kind, partial(plot.draw, kind)


def _weight(plots: list[TrainingPlot], kind: str) -> float:
    """Sites weigh alike for stands. But a small plot cannot show how patchy one species is."""
    if kind == STAND:
        return 1
    largest = max((plot.area for plot in plots), default=0)
    return float(min(largest, _LARGE_PLOT) ** 1.5)


def trained(
    surveys: Sequence[Surveys],
    sites: Sequence[Site],
    populations: int,
    seed: int,
    progress: Progress,
) -> Calibration:
    from stemmap.training.fitting import fit

    maps = [stem_map for site in sites for stem_map in site]
    # Simulated sizes alone would teach nothing about forests.
    has_sizes = any(stem_map.trees["dbh"].notna().any() for stem_map in maps)
    networks: dict[str, dict[str, Network]] = {kind: {} for kind in _SHARES}
    count = 0
    for (kind, quantity), shape in _SHAPES.items():
        if quantity == DENSITY or has_sizes:
            examples = [one for own in surveys for one in own[kind, quantity]]
            networks[kind][quantity] = Network(fit(examples, shape, populations, seed, progress))
            count += sum(one.targets.size for one in examples) if quantity == DENSITY else 0
    plots = [{"name": one.name, "sha256": one.sha256, "trees": len(one.trees)} for one in maps]
    record = {"format": WEIGHTS_FORMAT, "seed": seed, "surveys": count, "plots": plots}
    return Calibration(networks, [fingerprint(one.coordinates()) for one in maps], record)
