"""What every study works with: its size, its seeds, its workers and its maps."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import shapely

from stemmap.analysis.evaluation.evaluate import evaluate
from stemmap.analysis.simulation import simulate
from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats, Progress
from stemmap.maps.stem_map import StemMap

Tables = dict[str, pd.DataFrame]
Maps = Mapping[str, StemMap]
Value = TypeVar("Value")
SIMULATED = "simulated"
_QUICK_SPECIES = 8


@dataclass(frozen=True)
class StudyRun:
    quick: bool
    seed: int
    # The arguments of `evaluate` that say where the work is done.
    workers: Mapping[str, Any]
    progress: Progress
    # By a map's name, the site that it shares with others.
    sites: Mapping[str, str] = field(default_factory=dict)

    def size(self, full: Value, quick: Value) -> Value:
        return quick if self.quick else full

    def seed_for(self, *purpose: object) -> int:
        """A seed of its own for each part of a study, whichever other parts are run."""
        return self.seed << 32 | zlib.crc32(repr(purpose).encode())

    def steps(self, stage: str, items: Sequence[Value]) -> Iterator[Value]:
        for done, item in enumerate(items):
            self.progress(stage, done, len(items))
            yield item

    def accuracy(self, stem_map: StemMap, **design: Any) -> pd.DataFrame:
        """The accuracy table of `evaluate`, with each species' trees and aggregation."""
        seed = self.seed_for("survey", stem_map.name)
        result = evaluate(stem_map, min_trees=1, seed=seed, **design, **self.workers)
        about = result.species[["species", "trees", "hopkins_skellam", "group"]]
        return result.accuracy.merge(about, on="species")

    def patterns(self, count: int, process: str, **parameters: Any) -> StemMap:
        """Independent patterns as the species of one map, so that they are surveyed in parallel."""
        name = " ".join([process, *(f"{key}={value}" for key, value in parameters.items())])
        trees = {}
        for number in range(1, count + 1):
            pattern = simulate(process, seed=self.seed_for(name, number), **parameters)
            trees[f"pattern {number:02}"] = pattern.coordinates()
        return map_of(trees, pattern.window, name)

    def common_species(self, name: str, stem_map: StemMap, least: int) -> dict[str, Floats]:
        """Those with `least` trees. A quick run takes a few, from the rarest to the commonest."""
        trees = {species: xy for species, xy in stem_map.by_species().items() if len(xy) >= least}
        if not trees:
            raise StemmapError(
                f"This study takes the species with at least {least} trees, and {name} has none. "
                "Leave the map out, or try your own design on it with `stemmap evaluate`."
            )
        if not self.quick:
            return trees
        ordered = sorted(trees, key=lambda species: len(trees[species]))
        places = np.linspace(0, len(ordered) - 1, _QUICK_SPECIES).round().astype(int)
        return {ordered[place]: trees[ordered[place]] for place in places}


def map_of(trees: Mapping[str, Floats], window: shapely.Geometry, name: str) -> StemMap:
    x, y = np.concatenate(list(trees.values())).T
    species = np.repeat(np.array(list(trees), object), [len(xy) for xy in trees.values()])
    return StemMap.from_arrays(x, y, window, species=species, name=name)


def with_label_columns(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    """The table with a column in front for each label."""
    return pd.concat([pd.DataFrame(labels, table.index), table], axis="columns")


def stacked(**parts: Sequence[pd.DataFrame]) -> Tables:
    """Each list of tables as one table. An empty list gives none."""
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items() if tables}
