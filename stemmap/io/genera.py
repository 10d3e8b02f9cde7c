"""An epithet alone would make one species of Quercus alba and Morus alba."""

import pandas as pd

from stemmap.io.decisions import Decisions
from stemmap.io.table import Table


def with_genus(names: pd.Series, table: Table, decisions: Decisions, notes: list[str]) -> pd.Series:
    """The names, joined to the table's genus if any of them stands under two genera."""
    column = table.find("genus")
    if column is None:
        return names
    genus = table.text(column).mask(table.missing(column) | (names == ""))

    def epithets_recur() -> bool:
        return bool(genus.str.lower().groupby(names).nunique().max() > 1)

    if not decisions.decide("with_genus", epithets_recur):
        return names
    notes.append(f'Species are named with their "{column}", as some epithets recur.')
    return (genus.fillna("") + " " + names).str.strip()
