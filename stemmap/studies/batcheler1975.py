"""Batcheler (1975): how often the probable limit of error (PLE) holds the true density."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.special import chdtri

from stemmap.analysis.resurvey import resurvey
from stemmap.analysis.simulation import simulate
from stemmap.analysis.workers import workers_for
from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats
from stemmap.estimators.batcheler import probable_error
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.maps.stem_map import StemMap
from stemmap.studies import published
from stemmap.studies.study_run import SIMULATED, Maps, StudyRun, Tables, stacked, with_label_columns
from stemmap.survey.ground import is_rectangle
from stemmap.survey.trees import Trees

ESTIMATORS = ("batcheler", "batcheler-best")
POINTS, USUAL_POINTS = (25, 100, 400), 100
# Each limit, by the share of points that would find a tree within it on a random pattern.
LIMITS = {"none": 1.0, "wide": 0.75, "narrow": 0.3}
INDEX_CLASSES = list(published.BATCHELER_SIMULATED)
FREQUENCY_CLASSES = list(published.BATCHELER_NATURAL)
# At 500 trees per hectare, from a plantation to tight clumps.
PATTERNS: dict[str, dict[str, Any]] = {
    **{f"regular, jitter {j:g}": {"process": "regular", "jitter": j} for j in (0.25, 1, 2)},
    "random": {"process": "poisson"},
    **{
        f"clumps of {size}, σ = {sd} m": {
            "process": "thomas",
            "cluster_size": size,
            "cluster_scale": sd,
        }
        for size, sd in ((3, 4), (3, 2), (10, 4), (3, 1), (10, 2), (30, 4), (10, 1), (30, 2))
    },
}
_QUICK_PATTERNS = ["regular, jitter 0.25", "random", "clumps of 30, σ = 2 m"]
_LEAST_TREES = 500


class SpeciesPattern(NamedTuple):
    map: str
    pattern: str
    species: str
    xy: Floats
    window: shapely.Geometry


def measure(study_run: StudyRun, maps: Maps) -> Tables:
    populations = [*_natural_patterns(study_run, maps), *_simulated_patterns(study_run)]
    replicates = study_run.size(200, 30)
    accuracy, tallies = [], []
    with workers_for(**study_run.workers) as workers:
        jobs = (
            (
                partial(survey, one.window.wkb, replicates, study_run.seed_for(*one[:3])),
                workers.share(Trees(one.xy)),
            )
            for one in populations
        )
        answers = workers.map(jobs)
        for one, surveys in zip(study_run.steps("Surveying", populations), answers, strict=True):
            labels = {"map": one.map, "pattern": one.pattern, "species": one.species}
            accuracy.append(with_label_columns(_accuracy_table(surveys), **labels))
            tallies.append(with_label_columns(_coverage_tallies(surveys), **labels))
    return stacked(accuracy=accuracy, tallies=tallies)


def _natural_patterns(study_run: StudyRun, maps: Maps) -> Iterator[SpeciesPattern]:
    for name, stem_map in maps.items():
        if not is_rectangle(stem_map.window):
            raise StemmapError(
                f"Without a limit this study searches on over copies of a map, and {name} is not "
                "a rectangle. Give a rectangular part of it as its window."
            )
        for species, xy in study_run.common_species(name, stem_map, _LEAST_TREES).items():
            yield SpeciesPattern(name, "natural", species, xy, stem_map.window)


def _simulated_patterns(study_run: StudyRun) -> Iterator[SpeciesPattern]:
    for pattern in study_run.size(list(PATTERNS), _QUICK_PATTERNS):
        for number in range(1, study_run.size(10, 1) + 1):
            seed = study_run.seed_for(pattern, number)
            one = simulate(density=500, window=(300, 300), seed=seed, **PATTERNS[pattern])
            yield SpeciesPattern(
                SIMULATED, pattern, f"pattern {number:02}", one.coordinates(), one.window
            )


def survey(window_wkb: bytes, replicates: int, seed: int, trees: Trees) -> pd.DataFrame:
    """A row for every survey of one population, since the paper sorts surveys by their own Ā."""
    stem_map = StemMap.from_arrays(trees.xy[:, 0], trees.xy[:, 1], shapely.from_wkb(window_wkb))
    density = len(trees.xy) / stem_map.area
    design: dict[str, Any] = {"protocol": "batcheler", "placement": "random"}
    design |= {"replicates": replicates, "seed": seed}
    parts = []
    for points, (limit, share) in product(POINTS, LIMITS.items()):
        radius = math.sqrt(-math.log1p(-share) / (math.pi * density)) if share < 1 else None
        sample: Any = resurvey(stem_map, points=points, radius=radius, **design)
        for name in ESTIMATORS:
            found = CATALOGUE[name].run(sample)
            index = (found.extras["a1"] + found.extras["a2"]) / 2
            lower, upper = found.interval()
            to_tree = sample.distances[..., 0]
            measured = np.isfinite(to_tree) & (to_tree <= found.extras["limit"][:, None])
            columns = {
                "estimator": name,
                "points": points,
                "limit": limit,
                "index": index,
                "frequency": measured.mean(axis=1),
                "error": found.density / density - 1,
                "held": (lower <= density) & (density <= upper),
                "unbounded": lower == 0,
            }
            parts.append({key: np.broadcast_to(part, replicates) for key, part in columns.items()})
    return pd.DataFrame({key: np.concatenate([part[key] for part in parts]) for key in columns})


def _accuracy_table(surveys: pd.DataFrame) -> pd.DataFrame:
    keys = ["estimator", "points", "limit"]
    given = surveys.dropna(subset="error").assign(absolute=surveys["error"].abs())
    table = given.groupby(keys).agg(
        index=("index", "median"),
        frequency=("frequency", "median"),
        median_error=("error", "median"),
        median_absolute_error=("absolute", "median"),
        coverage=("held", "mean"),
        unbounded=("unbounded", "mean"),
        first_index=("index", "first"),
        first_frequency=("frequency", "first"),
        first_error=("error", "first"),
    )
    failed = surveys.assign(failed=surveys["error"].isna()).groupby(keys, sort=False)["failed"]
    return failed.mean().to_frame().join(table).reset_index()


def frequency_class(frequency: pd.Series) -> np.ndarray:
    return np.select([frequency < 0.5, frequency < 1], FREQUENCY_CLASSES[:2], FREQUENCY_CLASSES[2])


def _coverage_tallies(surveys: pd.DataFrame) -> pd.DataFrame:
    given = surveys[surveys["estimator"] == "batcheler"].dropna(subset="error")
    index = given["index"]
    classes = given.assign(
        index_class=np.select([index < 1, index <= 3], INDEX_CLASSES[:2], INDEX_CLASSES[2]),
        frequency_class=frequency_class(given["frequency"]),
    )
    grouped = classes.groupby(["points", "limit", "index_class", "frequency_class"], as_index=False)
    return grouped.agg(
        surveys=("held", "size"), held=("held", "sum"), unbounded=("unbounded", "sum")
    )


def table_1() -> pd.DataFrame:
    points = np.array(list(published.BATCHELER_TABLE_1))
    unit = np.array([probable_error(1.0, count) for count in points])
    columns = {f"Ā = {index:g}": index * unit for index in published.BATCHELER_INDICES}
    for side, beyond in (("χ² lower", 0.975), ("χ² upper", 0.025)):
        columns[side] = chdtri(2 * points, beyond) / (2 * points) - 1
    return pd.DataFrame({"points": points, **columns})
