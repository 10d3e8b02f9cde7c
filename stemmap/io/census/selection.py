"""One census of several, where each has its own rows."""

import re

import numpy as np
import pandas as pd

from stemmap.base.errors import listing, which_rows
from stemmap.base.lists import cell_text
from stemmap.base.problems import SuggestedFixes
from stemmap.base.spelling import option_name
from stemmap.base.types import Integers
from stemmap.io.census import times
from stemmap.io.census.draft import TOLERATED_SHARE, Census
from stemmap.io.census.rows import selected
from stemmap.io.headers import header_key
from stemmap.io.words import HINT_OF_CENSUS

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


def select_census_rows(census: Census) -> None:
    """Keep the rows of the census asked for, or else of the latest."""
    asked = None
    if "census" in census.options and "numbered" not in census:
        asked = cell_text(census.options["census"]).strip()
    for name, chosen in census.decide("census_rows", lambda: _detect_census(census, asked)).items():
        labels = times.labels(census.table, census.table.column(name))
        census.leave_out(~labels.isin(chosen).to_numpy(bool), "other_census")


def _detect_census(census: Census, asked: str | None) -> dict[str, list[str]]:
    """The column that tells censuses apart, if any, with the labels of the one to read."""
    doubtful = []
    for column in census.filled("census"):
        is_date = times.is_date(column)
        is_certain = census.declares("census") or ("census" in header_key(column) and not is_date)
        labels = times.labels(census.table, column)
        # ForestGEO leaves the census blank on the rows that were not measured.
        if labels.nunique() == 1:
            if is_certain:
                break
            continue
        visits, years = _visits(census, labels, column)
        recurs = _trees_recur(visits, needs_many=is_date and not is_certain)
        if recurs or (is_certain and visits["census"].nunique() > 1):
            return {column: _labels_chosen(census, column, visits, years, asked, recurs)}
        # Dates differ within any census. A few far from the rest are slips.
        minority = 1 - visits["census"].value_counts(normalize=True).max()
        if not is_date or (years is not None and minority > _LEAST_REMEASURED):
            doubtful.append(column)
    if asked is not None:
        return _labels_as_asked(census, asked)
    _warn_of_pooled_rows(census, doubtful)
    return {}


def _labels_as_asked(census: Census, asked: str) -> dict[str, list[str]]:
    if not census.filled("census"):
        cause = "it has no column that numbers its censuses. Name it with "
        cause += f"{option_name('column', {'census': 'NAME'})}."
        raise census.refusal("census", cause, {"If it holds one": {"census": None}})
    column = census.filled("census")[0]
    rows = selected(census, census.table.text(column), [asked], column)
    labels = times.labels(census.table, column)
    return {} if labels.nunique() == 1 else {column: labels[rows].dropna().unique().tolist()}


def _warn_of_pooled_rows(census: Census, columns: list[str]) -> None:
    if census.declares("census"):
        return
    for column in columns:
        message = (
            f'The trees of one "{column}" do not recur in another, so all count as one census. '
            f"If they are not, choose one with {option_name('keep', {column: 'VALUE'})}."
        )
        census.warn("census", message, _AS_ONE_CENSUS, column=column)


def _stem_identities(census: Census) -> Integers:
    tags = census.columns("tree")
    if not tags or census.table.missing(tags[0]).mean() >= 0.5:
        tags = census.columns("positions", "quadrat")
    return census.groups(*tags, *census.columns("stem", "species"))


def _visits(
    census: Census, labels: pd.Series, column: str
) -> tuple[pd.DataFrame, pd.Series | None]:
    """Each row's tree, label and census, and each label's time in years, if it has one.

    A census often runs over several seasons, and is named after its first label.
    """
    visits = pd.DataFrame({"tree": _stem_identities(census), "label": labels}).dropna()
    years = times.years(pd.Index(visits["label"].unique()), column)
    if years is None:
        return visits.assign(census=visits["label"]), None
    years = years.dropna()
    visits = visits[visits["label"].isin(years.index)]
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
    return visits.assign(census=visits["label"].map(censuses)), years


def _trees_recur(visits: pd.DataFrame, needs_many: bool) -> bool:
    """Whether enough trees are seen again in another census, of those that could have been."""
    seen = visits[["tree", "census"]].drop_duplicates()
    possible = len(seen) - (0 if needs_many else seen["census"].value_counts().max())
    return bool(seen["tree"].duplicated().sum() >= _LEAST_REMEASURED * max(possible, 1))


def _labels_chosen(
    census: Census,
    column: str,
    visits: pd.DataFrame,
    years: pd.Series | None,
    asked: str | None,
    recurs: bool,
) -> list[str]:
    labels, undated = visits["label"], census.rows[~census.rows.isin(visits.index)]
    census.remark("census", f"Left out for having no {column}", undated)
    if asked is None:
        chosen = _latest_census(census, column, visits, years)
        if not recurs:
            message = f"Hardly any tree recurs from one {column} to another."
            census.warn("census", message, _AS_ONE_CENSUS, column=column)
    else:
        # 2015 will do for survey_2015, or for a date.
        within = labels.str.contains(rf"(?<!\d){re.escape(asked)}(?!\d)").to_numpy(bool)
        if (labels == asked).any() or visits["census"][within].nunique() != 1:
            within = selected(census, labels, [asked], column)
        chosen = visits["census"][within].iloc[0]
    return labels[visits["census"] == chosen].unique().tolist()


def _latest_census(
    census: Census, column: str, visits: pd.DataFrame, years: pd.Series | None
) -> str:
    sizes = visits["census"].value_counts()
    order = times.in_order(sizes.index, years)
    if order is None:
        cause = (
            f"it holds the censuses {listing(sorted(sizes.index))} under {column}, and does not "
            f"say which is the latest. Choose one with {option_name('census')}."
        )
        fixes = {f"For {label}": {"census": label} for label in visits["census"].unique()[:-4:-1]}
        raise census.refusal("census", cause, fixes)
    *_, previous, latest = order
    labels = visits["label"][visits["census"] == latest].unique()
    until = f" (to {years[labels].idxmax()})" if years is not None and len(labels) > 1 else ""
    census.notes.append(
        f"Used census {latest}{until}, the latest of {listing(order)} under {column}. "
        f"{option_name('census')} chooses another."
    )
    if sizes[latest] < _LEAST_COMPLETE * sizes[previous]:
        message = f"Census {latest} has {sizes[latest]:,} rows and census {previous} has "
        fixes = {"If the latest is unfinished": {"census": previous}}
        census.warn("census-unfinished", f"{message}{sizes[previous]:,}.", fixes)
    return latest


def check_measured_once(census: Census) -> None:
    """Censuses under an unknown name would pass for stems, and keep the dead alive."""
    if "tree" not in census or census.declares("census"):
        return
    tagged = census.part(~census.table.missing(census.columns("tree")[0]))
    stems = pd.Series(_stem_identities(tagged), tagged.rows)
    is_repeated = stems.duplicated(keep=False).to_numpy()
    again = stems[is_repeated]
    if again.nunique() >= _FEWEST_REPEATS:
        are_most = again.nunique() > stems.nunique() / 2
        _judge_repeats(census, tagged.part(is_repeated), again, are_most)


def _judge_repeats(census: Census, repeats: Census, again: pd.Series, are_most: bool) -> None:
    """Refuse, warn of or note the stems that are listed `again`, unless they are further stems."""
    are_stems = _differ_like_stems(repeats, again)
    column = _column_of_visits(repeats, again, are_stems)
    if are_stems and not (column and are_most):
        return
    message, fixes = _listed_twice(repeats, column, again)
    statuses_differ = any(_share_that_differ(repeats, c, again) for c in census.columns("status"))
    if are_most and (column or statuses_differ):
        raise census.refusal("census", message, fixes, again.index, column)
    if are_most or column or "stem" in census:
        message += " A tree counted as alive if any of its rows did."
        if len(again) > 2 * TOLERATED_SHARE * len(census):
            census.warn("census", message, fixes, again.index, column)
        else:
            census.notes.append(message)


def _share_that_differ(repeats: Census, column: str, trees: pd.Series) -> float:
    """The share of the trees whose rows differ in a column."""
    return float((repeats.table.text(column).groupby(trees).nunique() > 1).mean())


def _differ_like_stems(repeats: Census, trees: pd.Series) -> bool:
    if not repeats.sizes or "stem" in repeats:
        return False
    sizes = pd.Series(repeats.loose_numbers(repeats.sizes[0]), trees.index)
    sizes = sizes.where(sizes > 0).groupby(trees)
    return bool((sizes.min() / sizes.max())[sizes.count() > 1].median() < _LIKE_GROWTH)


def _column_of_visits(repeats: Census, trees: pd.Series, are_stems: bool) -> str:
    text, telling = repeats.table.text, []
    for column in (*repeats.columns("census"), *repeats.without_role()):
        if re.search(HINT_OF_CENSUS, header_key(column)):
            least = 0.5
        elif not are_stems and text(column).nunique() <= min(_MOST_VISITS, len(repeats) / 5):
            least = 0.9
        else:
            continue
        if _share_that_differ(repeats, column, trees) > least:
            telling.append(column)
    return min(telling, key=lambda column: text(column).nunique(), default="")


def _listed_twice(repeats: Census, column: str, trees: pd.Series) -> tuple[str, SuggestedFixes]:
    message = f"Trees are listed more than once ({which_rows(trees.index)})"
    as_stems = {"If the rows are stems of one census": {"column": {"census": ""}}}
    if not column:
        message += ", and no column tells stems from censuses. Name that of the censuses, if any."
        return message, as_stems
    sizes = repeats.table.text(column).value_counts(sort=False)
    latest = sizes.index[sizes > trees.nunique() / 2][:-3:-1]
    fixes = {f"For {value}": {"keep": {column: value}} for value in latest}
    return (
        f'{message}, under another "{column}", so these may be several censuses.',
        fixes | as_stems,
    )
