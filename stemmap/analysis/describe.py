"""The truth about each species of a map."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stemmap.analysis.aggregation import (
    check_grouping,
    grouped,
    hopkins_skellam,
    randomness_p_value,
    verdict,
)
from stemmap.analysis.selection import chosen_species
from stemmap.analysis.workers import Task, Workers, workers_for
from stemmap.base.types import Floats
from stemmap.base.units import HECTARE
from stemmap.maps.stem_map import StemMap


def describe(
    stem_map: StemMap,
    *,
    min_trees: int = 1,
    species: str | Sequence[str] | None = None,
    pool: bool = False,
    breaks: Sequence[float] | None = None,
    quantiles: int | None = None,
) -> pd.DataFrame:
    """Each species' trees, true density per hectare, Hopkins-Skellam index and aggregation group.

    The index is 1 for a random pattern and higher for a clumped one. `p_value` tests it against
    randomness, and `pattern` is "clumped", "regular" or "unclear" at the 5% level. Groups are cut
    at `breaks` (by default 1.5, 3, 6 and 12), or into so many `quantiles`. `pool` takes the species
    as one.
    """
    check_grouping(breaks, quantiles)
    trees = chosen_species(stem_map, species, min_trees, pool)
    with workers_for(None) as workers:
        stands = [workers.stand(xy) for xy in trees.values()]
        indices = np.array(list(workers.run(aggregation_tasks(stem_map, stands, workers))))
    return species_table(stem_map, trees, indices, breaks, quantiles)[0]


def aggregation_tasks(stem_map: StemMap, stands: Sequence[Any], workers: Workers) -> Iterator[Task]:
    """Their answers are the stands' Hopkins-Skellam indices."""
    index_of = partial(hopkins_skellam, stem_map.window.wkb)
    return workers.tasks(((index_of, stand) for stand in stands), batch=32)


def species_table(
    stem_map: StemMap,
    trees: Mapping[str, Floats],
    indices: Floats,
    breaks: Sequence[float] | None,
    quantiles: int | None,
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the labels of the groups in order."""
    counts = np.array([len(xy) for xy in trees.values()])
    groups, labels = grouped(indices, breaks, quantiles)
    p_value = randomness_p_value(indices, counts, stem_map.window)
    leanings = ["clumped" if index > 1 else "regular" for index in indices]
    table = {
        "species": list(trees),
        "trees": counts,
        "density": counts * HECTARE / stem_map.area,
        "hopkins_skellam": indices,
        "group": groups,
        "p_value": p_value,
        "pattern": list(map(verdict, p_value, leanings)),
    }
    return pd.DataFrame(table), labels
