"""One census of several."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing
from stemmap.base.types import Mask
from stemmap.io.census.layouts import Layout
from stemmap.io.census.ledger import Ledger
from stemmap.io.headers import header_key
from stemmap.io.keeping import matching
from stemmap.io.tables import Table
from stemmap.io.workbooks import cell_text

# Between two censuses of one plot, far more of the trees than this are measured again.
_LEAST_REMEASURED = 0.1
_LEAST_COMPLETE = 0.8
_MOST_MEASURED_TWICE = 0.5
_TIME = re.compile("date|year|census|survey|visit|period|inventory|campaign|season|fecha")


def one_census(table: Table, layout: Layout, census: int | str | None, ledger: Ledger) -> Mask:
    """The rows of the census asked for, or else of the latest."""
    column = layout.first("census")
    if column is None:
        if census is not None:
            raise StemmapError(
                f"{table.name} has no column that numbers its censuses. "
                "Leave out --census, or name the column with --column census=NAME."
            )
        return np.ones(len(table), bool)
    labels, blank = table.text(column), table.missing(column)
    sizes = labels[~blank].value_counts()
    if census is not None:
        chosen = matching(labels, [cell_text(census)], column, ledger.name, ledger.warnings.append)
    # ForestGEO leaves the census blank on the rows that were not measured.
    if len(sizes) <= 1:
        return np.ones(len(table), bool)
    if census is None:
        remeasured = _remeasured_share(table.select(~blank), layout, column) >= _LEAST_REMEASURED
        is_certain = "census" in header_key(column) or "census" in layout.chosen
        # One census often runs over two years.
        if not remeasured and not is_certain:
            ledger.notes.append(
                f"The trees of one {column} do not recur in another, so all count as one census."
            )
            return np.ones(len(table), bool)
        chosen = (labels == _latest(sizes, column, remeasured, ledger)).to_numpy(bool)
    ledger.remark(f"Left out for having no {column}", labels.index[blank], len(table))
    return chosen


def check_measured_once(table: Table, layout: Layout, ledger: Ledger) -> None:
    """Censuses under an unknown name would pass for stems, and keep the dead alive."""
    tree, stem = layout.columns["tree"], table.find("stemid", "stemtag", "stem")
    if not tree or "census" in layout.chosen:
        return
    identity = list(dict.fromkeys([*tree, stem] if stem else tree))
    repeated = table.cells.duplicated(identity, keep=False).to_numpy() & ~table.missing(tree[0])
    if repeated.mean() < _MOST_MEASURED_TWICE:
        return
    rows = table.select(repeated)
    groups = rows.cells.groupby(identity, sort=False, observed=True, dropna=False).ngroup()
    for column in (c for c in rows.columns if _TIME.search(header_key(c))):
        if (_occasions(rows, column).groupby(groups).nunique() > 1).mean() > 0.5:
            raise StemmapError(
                f'{table.name} has most trees again under another "{column}", so it seems to hold '
                f'several censuses. Choose one with --keep, or with --column "census={column}". '
                "If the rows are stems of one census, say so with --column census=."
            )
    if stem:
        ledger.remark(
            "A tree counts as alive if any of its rows does, so name the column of censuses, if "
            "there is one, with --column census=NAME. Stems are listed more than once",
            rows.cells.index[~rows.missing(stem)],
            len(table),
        )


def _occasions(table: Table, column: str) -> pd.Series:
    """Stems of one tree can be measured days apart, so a date counts by its year alone."""
    texts = table.text(column)[~table.missing(column)]
    if re.search("date|fecha", header_key(column)):
        return texts.str.extract(r"\b((?:19|20)\d\d)(?:\d{4})?\b", expand=False)
    return texts


def _latest(sizes: pd.Series, column: str, remeasured: bool, ledger: Ledger) -> str:
    numbers = pd.to_numeric(sizes.index.to_series(), errors="coerce").sort_values()
    if numbers.isna().any() or numbers.duplicated().any():
        raise StemmapError(
            f"{ledger.name} holds the censuses {listing(sorted(sizes.index))} under {column}. "
            "Choose one with --census."
        )
    *_, previous, latest = numbers.index
    ledger.notes.append(
        f"Used census {latest}, the latest of {listing(numbers.index)} under {column}. "
        "--census chooses another."
    )
    if not remeasured:
        ledger.warnings.append(
            f"Hardly any tree recurs from one {column} to another. "
            "If all rows belong to one census, say so with --column census=."
        )
    elif sizes[latest] < _LEAST_COMPLETE * sizes[previous]:
        ledger.warnings.append(
            f"Census {latest} has {sizes[latest]:,} rows and census {previous} has "
            f"{sizes[previous]:,}. If the latest is unfinished, use --census {previous}."
        )
    return str(latest)


def _remeasured_share(table: Table, layout: Layout, column: str) -> float:
    """Trees seen again in another census, as a share of those there could have been."""
    identity = layout.columns["tree"] or layout.xy
    cells = table.cells[list(dict.fromkeys([*identity, column]))].drop_duplicates()
    repeats = cells.duplicated(list(identity)).sum()
    return float(repeats / max(len(cells) - cells[column].value_counts().max(), 1))
