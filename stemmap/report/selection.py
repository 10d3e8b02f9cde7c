"""Which estimators and designs a figure shows."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypedDict

import pandas as pd

from stemmap.analysis.evaluation.ranking import ranking, rows_of
from stemmap.analysis.evaluation.result import DESIGN
from stemmap.base.errors import StemmapError, listing, suggestion
from stemmap.base.lists import as_list
from stemmap.estimators.catalogue import CATALOGUE, REFERENCE, Choice, entries

_FEATURED = 8
_BEST_FEW = 4
_MOST_OWN = 6
_WORDS = {
    "design_points": "{:g} points",
    "sectors": "{:g} sectors",
    "order": "order {:g}",
    "radius": "radius {:g} m",
}
Names = str | Iterable[str] | None
Estimators = Choice | Iterable[Choice] | None


class DesignChoice(TypedDict, total=False):
    points: int
    sectors: int
    order: int
    radius: float | None


@dataclass(frozen=True)
class Selection:
    """The accuracy of the designs asked for, its ranking, and the estimators to draw.

    `all_estimators` are those of the result, drawn or not.
    """

    accuracy: pd.DataFrame
    ranks: pd.DataFrame
    estimators: list[str]
    all_estimators: list[str]

    @property
    def best(self) -> pd.Series:
        return self.ranks.iloc[0]

    def on_own_best(self, estimator: str) -> pd.DataFrame:
        """An estimator's rows on the design where it ranks highest; for counts, the leader's."""
        designs = self.ranks[self.ranks["estimator"] == estimator]
        leading = rows_of(designs, self.best, DESIGN)
        if estimator == REFERENCE and len(leading):
            designs = leading
        return rows_of(self.accuracy, designs.iloc[0])


def select(accuracy: pd.DataFrame, estimators: Estimators, design: DesignChoice) -> Selection:
    all_estimators = list(accuracy["estimator"].unique())
    accuracy = _rows_of_design(accuracy, design)
    ranks = ranking(accuracy)
    if estimators is None:
        return Selection(accuracy, ranks, featured(ranks), all_estimators)
    names = [_name_of(choice, all_estimators) for choice in as_list(estimators)]
    names = named(names, list(ranks["estimator"].unique()), "estimator")
    chosen = ranks[ranks["estimator"].isin(names)]
    # The leading design stays that of the whole result, provided any of the chosen ran on it.
    keep_leader = not rows_of(chosen, ranks.iloc[0], DESIGN).empty
    return Selection(accuracy, ranks if keep_leader else chosen, names, all_estimators)


def _name_of(choice: Choice, known: list[str]) -> str:
    """The name under which `evaluate` records a name, an `Estimator` or a function."""
    if not isinstance(choice, str):
        return entries([choice])[0].name
    if choice not in known:
        with suppress(StemmapError):
            return entries([choice])[0].name
    return choice


def featured(ranks: pd.DataFrame) -> list[str]:
    """The best few, the classics, users' own estimators and the counts, in order of rank."""
    ranked = list(ranks["estimator"].unique())
    of_user = [name for name in ranked if name not in CATALOGUE][:_MOST_OWN]
    classics = [name for name, entry in CATALOGUE.items() if entry.classic or entry.preference == 0]
    wanted = {*ranked[:_BEST_FEW], *of_user, *classics}.intersection(ranked) - {REFERENCE}
    for name in ranked:
        if len(wanted) < _FEATURED:
            wanted.add(name)
    return [name for name in ranked if name in wanted or name == REFERENCE]


def named(chosen: str | Iterable[str], known: list[str], what: str) -> list[str]:
    names = list(dict.fromkeys(as_list(chosen)))
    if not names:
        raise StemmapError(f"Name at least one {what} to draw.")
    for name in names:
        if name not in known:
            raise StemmapError(
                f'There is no {what} "{name}" to draw.{suggestion(name, known)} '
                f"There are {listing(known)}."
            )
    return names


def varying(table: pd.DataFrame) -> list[str]:
    """The columns in which a table's designs differ."""
    return [column for column in DESIGN if table[column].nunique(dropna=False) > 1]


def design_of_row(row: pd.Series, columns: Iterable[str] = DESIGN) -> str:
    parts = (
        "no radius" if pd.isna(row[column]) else _WORDS[column].format(row[column])
        for column in columns
    )
    return ", ".join("1 sector" if part == "1 sectors" else part for part in parts)


def _rows_of_design(accuracy: pd.DataFrame, design: DesignChoice) -> pd.DataFrame:
    for name, value in design.items():
        column = "design_points" if name == "points" else name
        if column not in DESIGN:
            raise TypeError(f"A design has points, sectors, order and radius, but no {name!r}.")
        rows = rows_of(accuracy, pd.Series({column: value}), [column])
        if rows.empty:
            tried = ("None" if pd.isna(v) else f"{v:g}" for v in accuracy[column].unique())
            raise StemmapError(f"No design has {name}={value!r}. There are {listing(tried)}.")
        accuracy = rows
    return accuracy
