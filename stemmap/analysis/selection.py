"""Which of a map's trees an analysis is about."""

from collections.abc import Sequence

import numpy as np

from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError
from stemmap.base.lists import distinct
from stemmap.base.types import Floats
from stemmap.maps.stem_map import ALL_TREES, StemMap, named_species


def chosen_species(
    stem_map: StemMap, species: str | Sequence[str] | None, min_trees: int = 1, pool: bool = False
) -> dict[str, Floats]:
    """Coordinates by species. Species that are named, and a pool, are exempt from `min_trees`."""
    if not isinstance(stem_map, StemMap):
        raise StemmapError(
            f"This needs a StemMap, not a {type(stem_map).__name__}. `read_census` makes one from "
            "a file, a table or the name of a bundled map."
        )
    require_whole("least number of trees", min_trees, least=0)
    if len(stem_map.trees) == 0:
        raise StemmapError(f"{stem_map.name} has no trees.")
    if pool and species is None:
        return {ALL_TREES: stem_map.coordinates()}
    if species is None:
        return _common(stem_map.by_species(), min_trees, stem_map.name)
    trees = named_species(stem_map, [str(name) for name in distinct("species", species)])
    return {ALL_TREES: np.concatenate(list(trees.values()))} if pool else trees


def trees_of(stem_map: StemMap, species: str | Sequence[str] | None) -> Floats:
    """The coordinates of one species, of several together, or of every tree."""
    return chosen_species(stem_map, species, pool=True)[ALL_TREES]


def _common(trees: dict[str, Floats], min_trees: int, map_name: str) -> dict[str, Floats]:
    common = {name: xy for name, xy in trees.items() if len(xy) >= min_trees}
    if not common:
        commonest = max(trees, key=lambda name: len(trees[name]))
        raise StemmapError(
            f"No species of {map_name} has {min_trees} trees: the commonest, {commonest}, has "
            f"{len(trees[commonest])}. Lower --min-trees, or take all trees together with --pool."
        )
    return common
