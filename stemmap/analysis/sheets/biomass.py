"""The biomass of each tree of a sheet, added up stem by stem."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stemmap.analysis.sheets.wood_densities import WoodDensity, wood_densities
from stemmap.analysis.stand.biomass import KG_PER_MG, Equation, equation_of
from stemmap.analysis.stand.traits import BASAL_AREA
from stemmap.base.errors import StemmapError, warn, which_rows
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats
from stemmap.base.units import METRES_PER_UNIT, stem_diameter
from stemmap.io.sheets.sheet import Contents

_HEIGHTS = ("height", "tree height", "total height", "h", "ht", "altura", "hauteur", "höhe")
# In m: taller than any tree.
_TALLEST = 130
# A curve of height on diameter needs so many trees with both.
_LEAST_FOR_A_CURVE = 10


class BiomassRequest(NamedTuple):
    equation: Equation
    wood_density: WoodDensity | None
    height: str | None


class Biomass(NamedTuple):
    """`megagrams` has a value for each of the sheet's trees, NaN where it cannot be known."""

    megagrams: Floats
    equation: Equation
    wood_density_origin: str
    # The trees whose height was read off the sheet's own curve.
    fitted_heights: int
    columns: list[str]


def biomass_request(
    biomass: Any, wood_density: WoodDensity | None, height: str | None
) -> BiomassRequest | None:
    equation = None if biomass is None else equation_of(biomass)
    if wood_density is not None and not (equation and equation.power_of_wood_density):
        raise _unused("wood_density")
    if height is not None and not (equation and equation.power_of_height):
        raise _unused("height")
    return None if equation is None else BiomassRequest(equation, wood_density, height)


def _unused(option: str) -> StemmapError:
    return StemmapError(
        f"{option_name(option)} is only for an equation of {option_name('biomass')} that uses it. "
        "Choose one, or leave it out.",
        {option: None},
    )


def biomass_of(contents: Contents, species: pd.Series, request: BiomassRequest) -> Biomass:
    trees, equation = contents.trees, request.equation
    if BASAL_AREA not in trees or trees[BASAL_AREA].isna().all():
        why = contents.why_no_sizes or "No tree has a size."
        raise StemmapError(f"{contents.table.name}: biomass needs the trees' diameters. {why}")
    densities = heights = np.ones(len(trees))
    origin, fitted, columns = "", 0, []
    if equation.power_of_wood_density:
        densities, origin, column = wood_densities(contents, species, request.wood_density)
        if column:
            columns.append(column)
    if equation.power_of_height:
        columns.append(request.height or _height_column(contents))
        heights, fitted = _with_fitted_heights(contents, _heights(contents, columns[-1]))
    stems = contents.stem_diameters()
    tree = stems.index.to_numpy()
    kilograms = equation.kilograms(stems, densities[tree], heights[tree])
    of_trees = kilograms.groupby(level=0).sum(min_count=1).reindex(range(len(trees)))
    megagrams = of_trees.to_numpy(float) / KG_PER_MG
    return Biomass(megagrams, equation, origin, fitted, columns)


def _height_column(contents: Contents) -> str:
    for name in _HEIGHTS:
        try:
            columns = contents.tree_columns(name)
        except StemmapError:
            continue
        return columns[0] if len(columns) == 1 else name
    raise StemmapError(
        f"This equation needs the trees' heights, and {contents.table.name} has no column headed "
        f'"height". Name theirs with {option_name("height")}.'
    )


def _heights(contents: Contents, column: str) -> Floats:
    """In metres. A height of 0 is none."""
    name, unit = contents.table.name, contents.table.unit(contents.tree_columns(column)[0])
    heights = contents.tree_values(column) * METRES_PER_UNIT[unit or "m"]
    wrong = (heights < 0) | (heights > _TALLEST)
    if wrong.any():
        raise StemmapError(
            f"{name}, {which_rows(contents.trees.index[wrong].unique().tolist())}: no tree is "
            f"{heights[wrong][0]:g} m tall. Correct it, or add its unit to the header, as (cm)."
        )
    if unit is None and {"ft", "yd"} & set(contents.draft.units):
        warn(
            f'{name}: "{column}" was read as metres, though the distances are not. If it is in '
            'feet, head it "Height (ft)".'
        )
    return np.where(heights > 0, heights, np.nan)


def _with_fitted_heights(contents: Contents, heights: Floats) -> tuple[Floats, int]:
    """Crews often take the heights of only some trees, and read the rest off their curve."""
    diameters = stem_diameter(contents.trees[BASAL_AREA].to_numpy(float))
    lacking, both = np.isnan(heights) & (diameters > 0), (heights > 0) & (diameters > 0)
    if not lacking.any():
        return heights, 0
    rows = which_rows(contents.trees.index[lacking].unique().tolist(), 12)
    fault = f"{contents.table.name}: no height is given in {rows}"
    if both.sum() < _LEAST_FOR_A_CURVE or len(np.unique(diameters[both])) < 2:
        warn(
            f"{fault}, and too few trees have one to estimate it from. The biomass of their "
            "species, and the total, are left empty. Fill in the heights."
        )
        return heights, 0
    warn(
        f"{fault}. Their biomass uses the height that a tree of their diameter has among the "
        f"other {both.sum():,}. To overrule that, fill in the heights."
    )
    slope, _ = np.polyfit(np.log(diameters[both]), np.log(heights[both]), 1)
    with np.errstate(divide="ignore"):
        curve = diameters**slope
    # Scaled to the mean height, which a fit to logarithms would fall short of.
    curve *= heights[both].sum() / curve[both].sum()
    return np.where(lacking, np.minimum(curve, heights[both].max()), heights), int(lacking.sum())
