"""One census of several, where each has its own rows."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, which_rows
from stemmap.base.spelling import spelled
from stemmap.base.types import Integers, Mask
from stemmap.io.census import times
from stemmap.io.census.layouts import Layout
from stemmap.io.census.ledger import TOLERATED_SHARE, Ledger
from stemmap.io.census.rows import group_numbers, loose_numbers, selected
from stemmap.io.census.vocabulary import DATE, HINT_OF_TIME
from stemmap.io.headers import header_key
from stemmap.io.tables import Table
from stemmap.io.workbooks import cell_text

# Between two censuses of one plot, far more of the trees than this are measured again.
_LEAST_REMEASURED = 0.1
_LEAST_COMPLETE = 0.8
# In years: the longest pause within one census.
_LONGEST_PAUSE = 1.5
_MOST_VISITS = 30
_FEWEST_REPEATS = 10
# A tree's least diameter over its greatest is mostly below this for stems, and above for visits.
_LIKE_GROWTH = 0.7


def one_census(table: Table, layout: Layout, census: int | str | None, ledger: Ledger) -> Mask:
    """The rows of the census asked for, or else of the latest."""
    columns = [c for c in layout.columns["census"] if not table.missing(c).all()]
    asked = None if census is None else cell_text(census).strip()
    if asked is not None and not columns:
        raise StemmapError(
            f"{table.name} has no column that numbers its censuses. Leave out {spelled('census')}, "
            f"or name the column with {spelled('column', {'census': 'NAME'})}.",
            {"census": None},
        )
    doubtful = []
    for column in columns:
        key, labels = header_key(column), times.labels(table, column)
        is_certain = "census" in layout.chosen or ("census" in key and not re.search(DATE, key))
        # ForestGEO leaves the census blank on the rows that were not measured.
        if labels.nunique() == 1:
            if is_certain:
                break
            continue
        visits = pd.DataFrame({"tree": _identities(table, layout), "label": labels}).dropna()
        years = times.years(pd.Index(visits["label"].unique()), column)
        if years is not None:
            years = years.dropna()
            labels, visits = (
                labels.where(labels.isin(years.index)),
                visits[visits["label"].isin(years.index)],
            )
        visits["census"] = visits["label"].map(_censuses(visits, years, column))
        recurs = _recurs(visits, needs_many=bool(re.search(DATE, key)) and not is_certain)
        if recurs or (is_certain and visits["census"].nunique() > 1):
            ledger.remark(
                f"Left out for having no {column}", labels.index[labels.isna()], len(table)
            )
            chosen = _chosen(visits, years, asked, column, ledger)
            if not recurs and asked is None:
                ledger.warnings.append(
                    f"Hardly any tree recurs from one {column} to another. If all rows belong to "
                    f"one census, say so with {spelled('column', {'census': ''})}."
                )
            return labels.index.isin(visits.index[visits["census"] == chosen])
        # Dates differ within any census. A few far from the rest are slips.
        minority = 1 - visits["census"].value_counts(normalize=True).max()
        if not re.search(DATE, key) or (years is not None and minority > _LEAST_REMEASURED):
            doubtful.append(column)
    if asked is not None:
        rows = selected(table.text(columns[0]), [asked], columns[0], ledger)
        return rows | (times.labels(table, columns[0]).nunique() == 1)
    for column in doubtful if "census" not in layout.chosen else ():
        ledger.warnings.append(
            f'The trees of one "{column}" do not recur in another, so all count as one census. If '
            f"that is right, say so with {spelled('column', {'census': ''})}; if not, choose one "
            f"with {spelled('keep', {column: 'VALUE'})}."
        )
    return np.ones(len(table), bool)


def _identities(table: Table, layout: Layout) -> Integers:
    tags = layout.columns["tree"]
    has_tags = bool(tags) and table.missing(tags[0]).mean() < 0.5
    place = tags if has_tags else (*layout.xy, *layout.columns["quadrat"])
    return group_numbers(table, (*place, *layout.columns["stem"], *layout.columns["species"]))


def _censuses(visits: pd.DataFrame, years: pd.Series | None, column: str) -> dict[str, str]:
    """Each label's census, named after its first label. One often runs over several seasons."""
    if years is None:
        return {label: label for label in visits["label"].unique()}
    seasons = times.seasons(visits["tree"], visits["label"].map(years), years, column)
    trees = visits["tree"].groupby(visits["label"].map(seasons)).unique()
    censuses: dict[str, str] = {}
    name, seen, last = "", np.array([], int), -np.inf
    for season, own in years.sort_values().groupby(seasons):
        is_again = np.isin(trees[season], seen).mean() >= _LEAST_REMEASURED
        if is_again or own.iloc[0] - last > _LONGEST_PAUSE:
            name, seen = own.index[0], seen[:0]
        seen, last = np.concatenate([seen, trees[season]]), own.iloc[-1]
        censuses |= dict.fromkeys(own.index, name)
    return censuses


def _recurs(visits: pd.DataFrame, needs_many: bool) -> bool:
    """Whether enough trees are seen again in another census, of those that could have been."""
    seen = visits[["tree", "census"]].drop_duplicates()
    possible = len(seen) - (0 if needs_many else seen["census"].value_counts().max())
    return bool(seen["tree"].duplicated().sum() >= _LEAST_REMEASURED * max(possible, 1))


def _chosen(
    visits: pd.DataFrame, years: pd.Series | None, asked: str | None, column: str, ledger: Ledger
) -> str:
    sizes = visits["census"].value_counts()
    order = times.in_order(sizes.index, years)
    if asked is not None:
        labels = visits["label"]
        # 2015 will do for survey_2015, or for a date.
        within = labels.str.contains(rf"(?<!\d){re.escape(asked)}(?!\d)").to_numpy(bool)
        if (labels == asked).any() or visits["census"][within].nunique() != 1:
            within = selected(labels, [asked], column, ledger)
        return str(visits["census"][within].iloc[0])
    if order is None:
        raise StemmapError(
            f"{ledger.name} holds the censuses {listing(sorted(sizes.index))} under {column}, and "
            f"does not say which is the latest. Choose one with {spelled('census')}.",
            *({"census": label} for label in visits["census"].unique()[:-4:-1]),
        )
    *_, previous, latest = order
    labels = visits["label"][visits["census"] == latest].unique()
    until = f" (to {years[labels].idxmax()})" if years is not None and len(labels) > 1 else ""
    ledger.notes.append(
        f"Used census {latest}{until}, the latest of {listing(order)} under {column}. "
        f"{spelled('census')} chooses another."
    )
    if sizes[latest] < _LEAST_COMPLETE * sizes[previous]:
        ledger.warnings.append(
            f"Census {latest} has {sizes[latest]:,} rows and census {previous} has "
            f"{sizes[previous]:,}. If the latest is unfinished, use {spelled('census', previous)}."
        )
    return latest


def check_measured_once(table: Table, layout: Layout, ledger: Ledger) -> None:
    """Censuses under an unknown name would pass for stems, and keep the dead alive."""
    if not layout.columns["tree"] or "census" in layout.chosen:
        return
    tagged = table.select(~table.missing(layout.columns["tree"][0]))
    stems = pd.Series(_identities(tagged, layout), tagged.cells.index)
    again = stems[stems.duplicated(keep=False)]
    rows = tagged.select(stems.index.isin(again.index))
    if again.nunique() < _FEWEST_REPEATS:
        return
    if layout.sizes and not layout.columns["stem"]:
        sizes = pd.Series(loose_numbers(rows, layout.sizes[0]), again.index)
        sizes = sizes.where(sizes > 0).groupby(again)
        are_stems = (sizes.min() / sizes.max())[sizes.count() > 1].median() < _LIKE_GROWTH
    else:
        are_stems = False

    def differs(column: str) -> float:
        return float((rows.text(column).groupby(again).nunique() > 1).mean())

    telling = [
        column
        for column in (*layout.columns["census"], *layout.unused(table))
        if (is_time := bool(re.search(HINT_OF_TIME, header_key(column))))
        or (not are_stems and rows.text(column).nunique() <= min(_MOST_VISITS, len(rows) / 5))
        if differs(column) > (0.5 if is_time else 0.9)
    ]
    are_most = again.nunique() > stems.nunique() / 2
    if are_stems and not (telling and are_most):
        return
    as_stems = {"census": ""}
    message = f"{table.name} lists trees more than once ({which_rows(again.index)})"
    ways: list[dict[str, object]] = []
    if telling:
        column = min(telling, key=lambda column: rows.text(column).nunique())
        message += f', under another "{column}", so it may hold several censuses. Choose one.'
        sizes = rows.text(column).value_counts(sort=False)
        ways = [{"keep": {column: v}} for v in sizes.index[sizes > again.nunique() / 2][:-3:-1]]
    else:
        message += ", and no column tells stems from censuses. Name that of the censuses, if any."
    message += f" If the rows are stems of one census, say so with {spelled('column', as_stems)}."
    if are_most and (telling or any(map(differs, layout.columns["status"]))):
        raise StemmapError(message, *ways, {"column": as_stems})
    if are_most or telling or layout.columns["stem"]:
        is_serious = len(again) > 2 * TOLERATED_SHARE * len(table)
        message += " A tree counted as alive if any of its rows did."
        (ledger.warnings if is_serious else ledger.notes).append(message)
