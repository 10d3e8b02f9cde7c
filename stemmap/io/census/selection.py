"""One census of several, where each has its own rows."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, which_rows
from stemmap.base.lists import cell_text
from stemmap.base.problems import SuggestedFixes, refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Integers, Mask
from stemmap.io.census import times
from stemmap.io.census.layouts import CensusColumns
from stemmap.io.census.ledger import TOLERATED_SHARE, Ledger
from stemmap.io.census.rows import group_numbers, loose_numbers, selected
from stemmap.io.headers import header_key
from stemmap.io.table import Table
from stemmap.io.words import HINT_OF_CENSUS, HINT_OF_DATE

# Between two censuses of one plot, far more of the trees than this are measured again.
_LEAST_REMEASURED = 0.1
_LEAST_COMPLETE = 0.8
# In years: the longest pause within one census.
_LONGEST_PAUSE = 1.5
_MOST_VISITS = 30
_FEWEST_REPEATS = 10
# A tree's least diameter over its greatest is mostly below this for stems, and above for visits.
_LIKE_GROWTH = 0.7
_AS_ONE_CENSUS = {"If all rows belong to one census": {"column": {"census": ""}}}


def one_census(
    table: Table, layout: CensusColumns, census: int | str | None, ledger: Ledger
) -> Mask:
    """The rows of the census asked for, or else of the latest."""
    asked = None if census is None else cell_text(census).strip()
    chosen = ledger.decide("census_rows", lambda: _detect_census(table, layout, asked, ledger))
    rows = np.ones(len(table), bool)
    for column, labels in chosen.items():
        rows &= times.labels(table, table.column(column)).isin(labels).to_numpy(bool)
    return rows


def _detect_census(
    table: Table, layout: CensusColumns, asked: str | None, ledger: Ledger
) -> dict[str, list[str]]:
    """The column that tells censuses apart, if any, with the labels of the one to read."""
    columns = [c for c in layout.columns["census"] if not table.missing(c).all()]
    if asked is not None and not columns:
        cause = f"{table.name} has no column that numbers its censuses. Name it with "
        cause += f"{option_name('column', {'census': 'NAME'})}."
        raise refusal("census", cause, {"If it holds one": {"census": None}})
    doubtful: list[str] = []
    for column in columns:
        # ForestGEO leaves the census blank on the rows that were not measured.
        if times.labels(table, column).nunique() == 1:
            if _is_certain(column, layout):
                break
        elif labels := _labels_chosen(table, layout, column, asked, doubtful, ledger):
            return {column: labels}
    if asked is not None:
        rows = selected(table.text(columns[0]), [asked], columns[0], ledger)
        typed = times.labels(table, columns[0])
        return {} if typed.nunique() == 1 else {columns[0]: typed[rows].dropna().unique().tolist()}
    if "census" in layout.chosen:
        return {}
    for column in doubtful:
        message = f'The trees of one "{column}" do not recur in another, so all count as one '
        message += (
            f"census. If they are not, choose one with {option_name('keep', {column: 'VALUE'})}."
        )
        ledger.warn("census", message, _AS_ONE_CENSUS, column=column)
    return {}


def _is_certain(column: str, layout: CensusColumns) -> bool:
    key = header_key(column)
    return "census" in layout.chosen or ("census" in key and not re.search(HINT_OF_DATE, key))


def _labels_chosen(
    table: Table,
    layout: CensusColumns,
    column: str,
    asked: str | None,
    doubtful: list[str],
    ledger: Ledger,
) -> list[str]:
    """Empty if the column does not hold censuses. If it might, it is added to `doubtful`."""
    labels, is_certain = times.labels(table, column), _is_certain(column, layout)
    is_date = bool(re.search(HINT_OF_DATE, header_key(column)))
    visits = pd.DataFrame({"tree": _stem_identities(table, layout), "label": labels}).dropna()
    years = times.years(pd.Index(visits["label"].unique()), column)
    if years is not None:
        years = years.dropna()
        visits = visits[visits["label"].isin(years.index)]
    visits["census"] = visits["label"].map(_census_of_each_label(visits, years, column))
    recurs = _trees_recur(visits, needs_many=is_date and not is_certain)
    if not (recurs or (is_certain and visits["census"].nunique() > 1)):
        # Dates differ within any census. A few far from the rest are slips.
        minority = 1 - visits["census"].value_counts(normalize=True).max()
        if not is_date or (years is not None and minority > _LEAST_REMEASURED):
            doubtful.append(column)
        return []
    undated = labels.index[~labels.index.isin(visits.index)]
    ledger.remark("census", f"Left out for having no {column}", undated, len(table))
    chosen = _choose_census(visits, years, asked, column, ledger)
    if not recurs and asked is None:
        message = f"Hardly any tree recurs from one {column} to another."
        ledger.warn("census", message, _AS_ONE_CENSUS, column=column)
    return visits["label"][visits["census"] == chosen].unique().tolist()


def _stem_identities(table: Table, layout: CensusColumns) -> Integers:
    tags = layout.columns["tree"]
    has_tags = bool(tags) and table.missing(tags[0]).mean() < 0.5
    place = tags if has_tags else (*layout.xy, *layout.columns["quadrat"])
    return group_numbers(table, (*place, *layout.columns["stem"], *layout.columns["species"]))


def _census_of_each_label(
    visits: pd.DataFrame, years: pd.Series | None, column: str
) -> dict[str, str]:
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


def _trees_recur(visits: pd.DataFrame, needs_many: bool) -> bool:
    """Whether enough trees are seen again in another census, of those that could have been."""
    seen = visits[["tree", "census"]].drop_duplicates()
    possible = len(seen) - (0 if needs_many else seen["census"].value_counts().max())
    return bool(seen["tree"].duplicated().sum() >= _LEAST_REMEASURED * max(possible, 1))


def _choose_census(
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
        raise refusal(
            "census",
            f"{ledger.name} holds the censuses {listing(sorted(sizes.index))} under {column}, and "
            f"does not say which is the latest. Choose one with {option_name('census')}.",
            {f"For {label}": {"census": label} for label in visits["census"].unique()[:-4:-1]},
        )
    *_, previous, latest = order
    labels = visits["label"][visits["census"] == latest].unique()
    until = f" (to {years[labels].idxmax()})" if years is not None and len(labels) > 1 else ""
    ledger.notes.append(
        f"Used census {latest}{until}, the latest of {listing(order)} under {column}. "
        f"{option_name('census')} chooses another."
    )
    if sizes[latest] < _LEAST_COMPLETE * sizes[previous]:
        ledger.warn(
            "census-unfinished",
            f"Census {latest} has {sizes[latest]:,} rows and census {previous} has "
            f"{sizes[previous]:,}.",
            {"If the latest is unfinished": {"census": previous}},
        )
    return latest


def check_measured_once(table: Table, layout: CensusColumns, ledger: Ledger) -> None:
    """Censuses under an unknown name would pass for stems, and keep the dead alive."""
    if not layout.columns["tree"] or "census" in layout.chosen:
        return
    tagged = table.select(~table.missing(layout.columns["tree"][0]))
    stems = pd.Series(_stem_identities(tagged, layout), tagged.cells.index)
    again = stems[stems.duplicated(keep=False)]
    if again.nunique() < _FEWEST_REPEATS:
        return
    rows = tagged.select(stems.index.isin(again.index))
    _judge_repeats(table, rows, again, again.nunique() > stems.nunique() / 2, layout, ledger)


def _judge_repeats(
    table: Table,
    rows: Table,
    again: pd.Series,
    are_most: bool,
    layout: CensusColumns,
    ledger: Ledger,
) -> None:
    """Refuse, warn of or note the stems that are listed `again`, unless they are further stems."""
    are_stems = _differ_like_stems(rows, layout, again)
    column = _column_of_visits(rows, layout, again, are_stems)
    if are_stems and not (column and are_most):
        return
    message, ways = _listed_twice(rows, column, again)
    if are_most and (
        column or any(_share_that_differ(rows, c, again) for c in layout.columns["status"])
    ):
        raise refusal("census", message, ways, again.index, column)
    if are_most or column or layout.columns["stem"]:
        message += " A tree counted as alive if any of its rows did."
        if len(again) > 2 * TOLERATED_SHARE * len(table):
            ledger.warn("census", message, ways, again.index, column)
        else:
            ledger.notes.append(message)


def _share_that_differ(rows: Table, column: str, trees: pd.Series) -> float:
    """The share of the trees whose rows differ in a column."""
    return float((rows.text(column).groupby(trees).nunique() > 1).mean())


def _differ_like_stems(rows: Table, layout: CensusColumns, trees: pd.Series) -> bool:
    if not layout.sizes or layout.columns["stem"]:
        return False
    sizes = pd.Series(loose_numbers(rows, layout.sizes[0]), trees.index)
    sizes = sizes.where(sizes > 0).groupby(trees)
    return bool((sizes.min() / sizes.max())[sizes.count() > 1].median() < _LIKE_GROWTH)


def _column_of_visits(rows: Table, layout: CensusColumns, trees: pd.Series, are_stems: bool) -> str:
    telling = []
    for column in (*layout.columns["census"], *layout.unused(rows)):
        if re.search(HINT_OF_CENSUS, header_key(column)):
            least = 0.5
        elif not are_stems and rows.text(column).nunique() <= min(_MOST_VISITS, len(rows) / 5):
            least = 0.9
        else:
            continue
        if _share_that_differ(rows, column, trees) > least:
            telling.append(column)
    return min(telling, key=lambda column: rows.text(column).nunique(), default="")


def _listed_twice(rows: Table, column: str, trees: pd.Series) -> tuple[str, SuggestedFixes]:
    message = f"{rows.name} lists trees more than once ({which_rows(trees.index)})"
    as_stems = {"If the rows are stems of one census": {"column": {"census": ""}}}
    if not column:
        message += ", and no column tells stems from censuses. Name that of the censuses, if any."
        return message, as_stems
    sizes = rows.text(column).value_counts(sort=False)
    latest = sizes.index[sizes > trees.nunique() / 2][:-3:-1]
    ways = {f"For {value}": {"keep": {column: value}} for value in latest}
    return f'{message}, under another "{column}", so it may hold several censuses.', ways | as_stems
