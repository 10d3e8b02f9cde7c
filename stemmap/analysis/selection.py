"""Which of a map's trees an analysis is about."""

from collections.abc import Sequence
from dataclasses import replace

from stemmap.analysis.stand.traits import basal_areas_of
from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError
from stemmap.base.lists import distinct
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.base.units import stem_diameter
from stemmap.maps.stem_map import ALL_TREES, StemMap, named_species
from stemmap.survey.samples import SPECIES, STAND
from stemmap.survey.trees import Trees


def chosen_species(
    stem_map: StemMap, species: str | Sequence[str] | None, min_trees: int = 1, pool: bool = False
) -> dict[str, Trees]:
    """The trees of each species. Named species and a pool are exempt from `min_trees`."""
    if not isinstance(stem_map, StemMap):
        raise StemmapError(
            f"This needs a StemMap, not a {type(stem_map).__name__}. `read_census` makes one from "
            "a file, a table or the name of a bundled map."
        )
    require_whole("least number of trees", min_trees, least=0)
    if len(stem_map.trees) == 0:
        raise StemmapError(f"{stem_map.name} has no trees.")
    if pool:
        chosen = only_species(stem_map, species)
        # As on a sheet, one species is never taken for a whole stand; nor are a few, picked out.
        is_stand = species is None and chosen.trees["species"].nunique() > 1
        population = STAND if is_stand else SPECIES
        return {
            ALL_TREES: Trees(
                chosen.coordinates(), population, _diameters(basal_areas_of(chosen.trees))
            )
        }
    if species is None:
        by_name = _common_species(stem_map.by_species(), min_trees, stem_map.name)
    else:
        by_name = named_species(stem_map, [str(name) for name in distinct("species", species)])
    basal_areas = basal_areas_of(stem_map.trees)
    rows = stem_map.trees.groupby("species", observed=True).indices
    sizes = {str(name): basal_areas[of_species] for name, of_species in rows.items()}
    return {name: Trees(xy, diameters=_diameters(sizes[name])) for name, xy in by_name.items()}


def _diameters(basal_areas: Floats) -> Floats | None:
    """A tree of several stems is taken as one stem with the basal area of them all."""
    diameters = stem_diameter(basal_areas)
    return diameters if (diameters >= 0).all() and diameters.any() else None


def only_species(stem_map: StemMap, species: str | Sequence[str] | None) -> StemMap:
    if species is None:
        return stem_map
    names = named_species(stem_map, [str(name) for name in distinct("species", species)])
    is_named = stem_map.trees["species"].astype(str).isin(names)
    return replace(stem_map, trees=stem_map.trees[is_named])


def selected_trees(stem_map: StemMap, species: str | Sequence[str] | None) -> Trees:
    """One species, several together, or every tree, in the order of the map."""
    return chosen_species(stem_map, species, pool=True)[ALL_TREES]


def _common_species(trees: dict[str, Floats], min_trees: int, map_name: str) -> dict[str, Floats]:
    common = {name: xy for name, xy in trees.items() if len(xy) >= min_trees}
    if not common:
        commonest = max(trees, key=lambda name: len(trees[name]))
        raise StemmapError(
            f"No species of {map_name} has {min_trees} trees: the commonest, {commonest}, has "
            f"{len(trees[commonest])}. Lower {option_name('min_trees')}, "
            "or take all trees together "
            f"with {option_name('pool', True)}."
        )
    return common
