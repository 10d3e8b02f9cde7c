"""The stand table: a density shared out among the species of the trees that were measured."""

import re
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np
import pandas as pd

from stemmap.analysis.sheets.groups import Group, part_for, run
from stemmap.base.errors import listing, warn, which_rows
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.io.sheets.sheet import Sheet, contents_of

UNNAMED = "(unnamed)"
COLUMNS = [
    *("species", "trees", "density", "basal_area", "frequency", "relative_density"),
    *("relative_basal_area", "relative_frequency", "importance"),
    *("density_cottam", "basal_area_cottam"),
]


def stand_tables(sheet: Sheet | None, groups: list[Group], densities: list[float]) -> pd.DataFrame:
    """The table of each group but a sum of layers, whose trees stand for unequal numbers.

    A sheet with a search for each species has them as its groups, and needs none.
    """
    by = list(groups[0].labels)
    nothing = pd.DataFrame(columns=list(dict.fromkeys([*by, *COLUMNS])))
    if sheet is None or not densities or "species" in by:
        return nothing
    contents = contents_of(sheet)
    trees = contents.trees.reindex(columns=["visit", "species", "basal_area"])
    trees["species"] = trees["species"].astype(object).fillna("")
    if contents.origin is not None:
        trees = trees[~contents.from_tree[trees["visit"]]]
    if (trees["species"] == "").all() and trees["basal_area"].isna().all():
        return nothing
    _doubt_trees(sheet.name, trees)
    _doubt_largest(sheet.name, trees["basal_area"])
    tables = []
    for group, density in zip(groups, densities, strict=True):
        own = trees[trees["visit"].isin(group.visits)]
        if len(own) and not group.parts:
            table = _stand_table(own, group.points, density, _cottam(group))
            tables.append(pd.concat([pd.DataFrame(group.labels, table.index), table], axis=1))
    return pd.concat(tables, ignore_index=True)


def _cottam(group: Group) -> float:
    """Stand tables are traditionally scaled by this density, so it stands beside the chosen one."""
    classic = CATALOGUE["cottam"]
    if part_for(classic, group.sample) is None:
        return np.nan
    return float(run(classic, group).density[0]) * HECTARE


def _stand_table(trees: pd.DataFrame, points: int, density: float, cottam: float) -> pd.DataFrame:
    """A row for each species, from a row for each tree: its visit, species and basal area in m².

    `density` and `cottam` are two estimates for all species together. Relative values are
    percentages, and importance is the sum of the three.
    """
    by_species = trees.groupby(trees["species"].replace("", UNNAMED))
    counts = by_species.size()
    share = counts / counts.sum()
    cover = share * by_species["basal_area"].mean()
    frequency = 100 * by_species["visit"].nunique() / points
    relative = {
        "relative_density": 100 * share,
        # A species without any size leaves the total unknown, and so every share of it.
        "relative_basal_area": 100 * cover / cover.sum(skipna=False),
        "relative_frequency": 100 * frequency / frequency.sum(),
    }
    table = pd.DataFrame(
        {
            "trees": counts,
            "density": share * density,
            "basal_area": cover * density,
            "frequency": frequency,
            **relative,
            "importance": sum(relative.values()),
            "density_cottam": share * cottam,
            "basal_area_cottam": cover * cottam,
        }
    )
    table = table.sort_values(["importance", "trees"], ascending=False, kind="stable")
    return table.rename_axis("species").reset_index()[COLUMNS]


def _doubt_trees(name: str, trees: pd.DataFrame) -> None:
    if pairs := near_duplicates(sorted(set(trees["species"]) - {""})):
        alike = listing(f'"{first}" and "{second}"' for first, second in pairs)
        warn(f"{name}: these may be one species spelled two ways, and were kept apart: {alike}.")
    if (unnamed := trees["species"] == "").any() and not unnamed.all():
        warn(
            f"{name}: no species is given for {unnamed.sum()} of the trees, the first in row "
            f"{unnamed.idxmax()}. They are listed as {UNNAMED}."
        )
    if (unsized := trees["basal_area"].isna()).any() and not unsized.all():
        warn(
            f"{name}: no size is given for {unsized.sum()} of the trees, the first in row "
            f"{unsized.idxmax()}. Basal area uses the mean of the others of their species, and is "
            "left empty for a species that has none."
        )


def _doubt_largest(name: str, basal_areas: pd.Series) -> None:
    """A few trees far above all the rest, as a lost decimal mark makes them."""
    diameters = (200 * np.sqrt(basal_areas[basal_areas > 0] / np.pi)).sort_values(ascending=False)
    sizes = diameters.to_numpy()
    if len(sizes) < 8:
        return
    most = max(3, len(sizes) // 20)
    apart = sizes[:most] > np.maximum(2 * sizes[1 : most + 1], 4 * np.median(sizes))
    if apart.any():
        count = np.flatnonzero(apart)[-1] + 1
        share = (sizes[:count] ** 2).sum() / (sizes**2).sum()
        warn(
            f"{name}, {which_rows(diameters.index[:count].tolist())}: a diameter of "
            f"{listing((f'{size:.4g}' for size in sizes[:count]), 3)} cm is far beyond the next "
            f"largest, {sizes[count]:.4g}, and makes {share:.0%} of the basal area measured. "
            "Check its decimal mark."
        )


def near_duplicates(names: list[str]) -> list[tuple[str, str]]:
    letters = {name: re.sub(r"[\W_]", "", name.casefold()) for name in names}
    return [pair for pair in combinations(names, 2) if _alike(*map(letters.__getitem__, pair))]


def _alike(first: str, second: str) -> bool:
    if first == second:
        return True
    # Short codes and numbered morphospecies differ by one character on purpose.
    if min(len(first), len(second)) < 5 or re.findall(r"\d+", first) != re.findall(r"\d+", second):
        return False
    if abs(len(first) - len(second)) > 2:
        return False
    matcher = SequenceMatcher(None, first, second)
    longest = max(len(first), len(second))
    least = longest - (1 if longest < 10 else 2)
    return matcher.quick_ratio() >= least / longest and least <= sum(
        block.size for block in matcher.get_matching_blocks()
    )
