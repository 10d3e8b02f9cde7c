"""The truth about each species of a map."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from stemmap.analysis.aggregation import (
    Grouping,
    check_correction,
    hopkins_skellam,
    randomness_p_value,
    verdict,
)
from stemmap.analysis.selection import chosen_species
from stemmap.analysis.workers import Workers, workers_for
from stemmap.base.units import HECTARE
from stemmap.maps.stem_map import StemMap
from stemmap.survey.trees import Trees


def describe(
    stem_map: StemMap,
    *,
    min_trees: int = 1,
    species: str | Sequence[str] | None = None,
    pool: bool = False,
    breaks: Sequence[float] | None = None,
    quantiles: int | None = None,
    edge_correction: str = "none",
) -> pd.DataFrame:
    """Each species' true density, and how clumped it is.

    Parameters
    ----------
    stem_map : StemMap
        The plot.
    min_trees : int
        Species with fewer trees are left out, unless they are named.
    species : str or list of str, optional
        Only these.
    pool : bool
        Whether to take the species together, as "all".
    breaks : list of float, optional
        The indices at which aggregation groups end. By default 1.5, 3, 6 and 12.
    quantiles : int, optional
        So many groups of equal size, in place of `breaks`.
    edge_correction : {"none", "wrap", "border"}
        For the index. "wrap" needs a rectangle.

    Returns
    -------
    DataFrame
        A row for each species: species, trees, density (per hectare), hopkins_skellam (1 at random,
        higher in clumps), group, p_value (against randomness) and pattern ("clumped", "regular" or
        "unclear", at the 5% level).

    Examples
    --------
    >>> import stemmap
    >>> stemmap.describe(stemmap.read_census("longleaf"))[["trees", "density", "pattern"]]
       trees  density  pattern
    0    584    146.0  clumped
    """
    grouping = Grouping(breaks, quantiles, edge_correction)
    trees = chosen_species(stem_map, species, min_trees, pool)
    with workers_for(None) as workers:
        finish = start_describing(stem_map.window, trees, list(trees.values()), grouping, workers)
        table, _ = finish()
    return table


def start_describing(
    window: shapely.Geometry,
    trees: Mapping[str, Trees],
    shared: Sequence[Any],
    grouping: Grouping,
    workers: Workers,
) -> Callable[[], tuple[pd.DataFrame, list[str]]]:
    """Start the work. The function returned waits for the table and its groups' labels."""
    check_correction(grouping.edge_correction, window)
    measure = partial(_aggregation_indices, window.wkb, grouping.edge_correction)
    answers = workers.map(((measure, species) for species in shared), batch=32)

    def finished() -> tuple[pd.DataFrame, list[str]]:
        plain, indices = np.array(list(answers)).T
        counts = np.array([len(species.xy) for species in trees.values()])
        groups, labels = grouping.groups(indices)
        p_value = randomness_p_value(plain, counts, window)
        leanings = ["clumped" if index > 1 else "regular" for index in plain]
        table = {
            "species": list(trees),
            "trees": counts,
            "density": counts * HECTARE / window.area,
            "hopkins_skellam": indices,
            "group": groups,
            "p_value": p_value,
            "pattern": list(map(verdict, p_value, leanings)),
        }
        return pd.DataFrame(table), labels

    return finished


def _aggregation_indices(window_wkb: bytes, correction: str, trees: Trees) -> tuple[float, float]:
    """The index without edge correction, for the test of randomness, and the index with it."""
    plain = hopkins_skellam(window_wkb, trees)
    if correction == "none":
        return plain, plain
    return plain, hopkins_skellam(window_wkb, trees, correction)
