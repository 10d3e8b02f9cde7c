"""The diversity of each group of a sheet. The table's columns are public."""

from typing import Any

import numpy as np
import pandas as pd

from stemmap.analysis.sheets.groups import Group
from stemmap.analysis.sheets.runs import run
from stemmap.analysis.sheets.stands import Stands
from stemmap.analysis.sheets.trees import UNNAMED
from stemmap.analysis.stand.diversity import INDICES, diversity, of_species, species_counts

COLUMNS = ["quantity", "estimate", "lower", "upper", "textbook"]


def diversity_table(stands: Stands, level: float) -> pd.DataFrame:
    """Three rows for each `group` in which a species is named. Unnamed trees are left out."""
    traits = stands.trees.traits
    named = np.flatnonzero(np.array(traits.names, object) != UNNAMED)
    rows = []
    for number, group in enumerate(stands.groups):
        counts = [of_stratum[:, named] for of_stratum in _counts(stands, group)]
        if not any(of_stratum.nnz for of_stratum in counts):
            continue
        strata = [of_species(stratum, traits) for stratum in stands.strata(group)]
        strata = [stratum._replace(values=stratum.values[:, named]) for stratum in strata]
        estimate, lower, upper, textbook = np.array(diversity(strata, counts, level))[:, 0]
        if not run(stands.entry, group).density[0] > 0:
            estimate[:] = lower[:] = upper[:] = np.nan
        if not stands.is_weighted or stands.adds_equal_shares(group):
            lower[:] = upper[:] = np.nan
        indices = zip(INDICES, estimate, lower, upper, textbook, strict=True)
        rows += [(number, *figures) for figures in indices]
    return pd.DataFrame(rows, columns=["group", *COLUMNS])


def _counts(stands: Stands, group: Group) -> list[Any]:
    """The trees of each species at each point, for each of `Stands.strata`."""
    if group.parts:
        layers = zip(*(_counts(stands, part) for part in group.parts), strict=True)
        return [sum(of_stratum) for of_stratum in layers]
    if group.strata:
        return [_counts(stands, stratum)[0] for stratum, _ in group.strata]
    trees = stands.trees
    return [species_counts(trees.measured_in(group), trees.traits, trees.tallies)]
