"""The groups that a sheet is split into, and what pooling them means."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.checks import require_positive
from stemmap.base.errors import StemmapError, listing, quoted, suggestion
from stemmap.base.problems import doubt, refusal
from stemmap.base.spelling import option_name
from stemmap.base.types import Integers
from stemmap.estimators.estimates import Estimates
from stemmap.io.sheets.draft import codes
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.survey.samples import SPECIES, STAND, NearestSample, PairedSample, Sample, SectorSample

POOLED = "(all)"
# This follows the name of a column of the sheet, if the results have one of that name.
FROM_SHEET = " (sheet)"


@dataclass(frozen=True, eq=False)
class Group:
    """Points that are estimated together. A sum of layers has `parts`, which share their points."""

    labels: dict[str, str]
    sample: Sample
    visits: Integers
    parts: list["Group"] = field(default_factory=list)
    # For a group that may be a layer: its sample if the points at which it has no row are vacant.
    as_layer: Sample | None = None
    # For a mean over strata of known area: each of them, with its share of the area.
    strata: list[tuple["Group", float]] = field(default_factory=list)
    runs: dict[str, Estimates] = field(default_factory=dict, init=False)

    @property
    def is_pooled(self) -> bool:
        return POOLED in self.labels.values()

    @property
    def name(self) -> str:
        return " ".join(self.labels.values())

    @property
    def points(self) -> int:
        return (self.parts[0] if self.parts else self).sample.points


def as_labelled(columns: Iterable[str], labels: Container[str]) -> list[str]:
    """Columns of the sheet, under the names that they have among the labels of its groups."""
    return [column + FROM_SHEET if column + FROM_SHEET in labels else column for column in columns]


def split(
    sheet: Sheet,
    by: list[str],
    population: str | None,
    areas: Mapping[str, float] | None,
    taken: Container[str] = (),
) -> tuple[list[Group], str]:
    """Each group, then the pooled ones; and a sentence on how they were pooled.

    `taken` are the names of the results' own columns, which no label may have.
    """
    contents = contents_of(sheet)
    visits = contents.visits
    _check_columns(sheet, by)
    labels = pd.DataFrame({c: contents.labels(c) for c in by}, index=visits.names.index)
    if (labels == POOLED).to_numpy().any():
        renaming = {"To rename it": {"replace": {c: {POOLED: "all"} for c in labels}}}
        raise refusal(
            "name", f'{sheet.name}: "{POOLED}" is the name of the pooled group.', renaming
        )
    labels = labels.rename(columns={c: c + FROM_SHEET for c in by if c in taken})
    groups = _groups_by_label(sheet, labels, population or _detect_population(sheet, labels))
    _doubt_pooling(sheet, groups, by)
    strata = as_labelled([c for c in by if c not in (*visits.layers, *visits.rounds)], labels)
    if areas is not None and len(labels[strata].drop_duplicates()) < 2:
        raise StemmapError(
            f"{option_name('weights')} needs two or more strata, each with its own points. "
            f"Name their column with {option_name('by')}."
        )
    if len(groups) == 1:
        return groups, ""
    if visits.unsure and areas is None:
        _warn_of_no_pooling(visits.unsure[0])
        return _as_layers(sheet, labels, groups), ""
    return _with_pooled(sheet, labels, groups, areas)


def _check_columns(sheet: Sheet, by: list[str]) -> None:
    contents = contents_of(sheet)
    visits = contents.visits
    if unasked := [column for column in (*visits.layers, *visits.unsure) if column not in by]:
        raise refusal(
            "layers",
            f"{sheet.name} holds a separate search for each {quoted(unasked)}, and they cannot be "
            "mixed as sectors of one survey.",
            {"To estimate each": {"by": [*by, *unasked]}},
            column=unasked[0],
        )
    if contents.origin in by:
        raise StemmapError(f'"{contents.origin}" marks the two halves of one survey, not groups.')


def _warn_of_no_pooling(column: str) -> None:
    fixes = {
        "If each has its own points": {"column": {"place": column}},
        "If they are classes of trees at the same points": {"column": {"layer": column}},
        "If they are repeated surveys": {"column": {"visit": column}},
    }
    cause = f'There is no pooled figure, as it depends on what "{column}" is.'
    doubt("group", cause, fixes, column=column)


def _detect_population(sheet: Sheet, labels: pd.DataFrame) -> str:
    """A stand, if any group holds trees of several species."""
    trees = contents_of(sheet).trees.reindex(columns=["visit", "species"]).dropna()
    named = trees[trees["species"] != ""]
    kinds = named["species"].groupby(codes(labels)[named["visit"].to_numpy(int)]).nunique()
    return STAND if (kinds > 1).any() else SPECIES


def _as_layers(sheet: Sheet, labels: pd.DataFrame, groups: list[Group]) -> list[Group]:
    """Groups that share some points may share all, and have found nothing where they lack rows."""
    visits = contents_of(sheet).visits
    kinds = [*visits.layers, *visits.unsure]
    stratum = codes(labels.drop(columns=as_labelled(kinds, labels)))
    point = codes(visits.names.drop(columns=kinds))
    if point.max() == visits.point.max():
        return groups
    points = pd.Series(point).groupby(stratum).nunique()
    return [
        replace(group, as_layer=_with_vacant_points(group.sample, points[stratum[group.visits[0]]]))
        for group in groups
    ]


def _with_vacant_points(sample: Sample, points: int) -> Sample | None:
    if points == sample.points or not isinstance(sample, SectorSample | NearestSample):
        return None
    more = ((0, 0), (0, points - sample.points), (0, 0))
    padded: dict[str, Any] = {
        name: np.pad(values, more, constant_values=vacant)
        for name, vacant in (("distances", np.inf), ("counts", 0), ("unmeasured", False))
        if (values := getattr(sample, name, None)) is not None
    }
    return replace(sample, transects=None, **padded)


def _doubt_pooling(sheet: Sheet, groups: list[Group], by: list[str]) -> None:
    """Places that differ in density pass for clumping when their points are taken together."""
    contents = contents_of(sheet)
    for column in (c for c in contents.places if c not in contents.draft.used.get("transect", ())):
        places = contents.visits.names[column]
        # A place with a single point is only that point's name.
        if any(1 < places[group.visits].nunique() < group.points for group in groups):
            cause = f"{sheet.name}: {places.nunique()} values of {column} are pooled. Places that "
            cause += "differ in density look like one clumped stand."
            doubt("places-pooled", cause, {"To estimate each": {"by": [*by, column]}}, (), column)
            return


def _groups_by_label(sheet: Sheet, labels: pd.DataFrame, population: str) -> list[Group]:
    contents, of_visit = contents_of(sheet), codes(labels)
    in_order = np.lexsort((contents.visits.point, of_visit))
    visits = np.split(in_order, np.flatnonzero(np.diff(of_visit[in_order])) + 1)
    names = labels.iloc[[own[0] for own in visits]].to_dict("records") or [{}]
    return [
        Group(name, of_population(contents.sample_of(own), population), own)
        for name, own in zip(names, visits, strict=True)
    ]


def of_population(sample: Sample, population: str) -> Sample:
    if isinstance(sample, PairedSample):
        sample = replace(sample, from_points=replace(sample.from_points, population=population))
    return replace(sample, population=population)


def _with_pooled(
    sheet: Sheet, labels: pd.DataFrame, groups: list[Group], areas: Mapping[str, float] | None
) -> tuple[list[Group], str]:
    """Rounds are never pooled: each has its own total."""
    visits = contents_of(sheet).visits
    layers, rounds = as_labelled(visits.layers, labels), as_labelled(visits.rounds, labels)
    strata = [column for column in labels if column not in (*layers, *rounds)]
    pooled, sentences = groups, []
    if len(labels[strata].drop_duplicates()) > 1 and strata:
        together = labels.assign(**dict.fromkeys(strata, POOLED))
        pooled = _groups_by_label(sheet, together, groups[0].sample.population)
        how = "takes all the points as one sample, so each group weighs as much as its points, "
        how += f"whatever its area; {option_name('weights')} gives the areas."
        if areas is not None:
            pooled = [_pool_by_area(whole, groups, strata, areas) for whole in pooled]
            how = "is the mean of the groups, each weighted by its area."
        groups = groups + pooled
        sentences.append(f"{POOLED} under {listing(strata)} {how}")
    if totals := _sums_of_layers(sheet, labels, pooled):
        groups = [*groups, *totals]
        sentences.append(
            f"{POOLED} under {listing(layers)} is the sum of the layers, which share their points: "
            "a total only if no tree belongs to two of them."
        )
    return groups, " ".join(sentences)


def _sums_of_layers(sheet: Sheet, labels: pd.DataFrame, layers: list[Group]) -> list[Group]:
    contents, totals = contents_of(sheet), []
    visits, rounds = contents.visits, as_labelled(contents.visits.rounds, labels)
    for number in np.unique(visits.round):
        parts = [group for group in layers if visits.round[group.visits[0]] == number]
        if len(parts) > 1:
            own = np.flatnonzero(visits.round == number)
            names = dict.fromkeys(labels, POOLED) | {c: parts[0].labels[c] for c in rounds}
            totals.append(Group(names, contents.sample_of(own), own, parts))
    return totals


def _pool_by_area(
    whole: Group, groups: list[Group], strata: list[str], areas: Mapping[str, float]
) -> Group:
    """A stratum that several columns name is given with a slash between its names."""
    layer = {column: name for column, name in whole.labels.items() if column not in strata}
    own = [group for group in groups if layer.items() <= group.labels.items()]
    names = ["/".join(group.labels[column] for column in strata) for group in own]
    areas = {str(name).strip(): area for name, area in areas.items()}
    for name, area in areas.items():
        if name not in names:
            raise StemmapError(
                f'{option_name("weights")} names "{name}", which has no points.'
                f"{suggestion(name, names)} The strata are {quoted(names)}."
            )
        require_positive(f'area of "{name}"', area)
    if lacking := [name for name in names if name not in areas]:
        raise StemmapError(
            f"{option_name('weights')} gives no area for {quoted(lacking)}. Give one, or leave "
            f"those points out with {option_name('keep')}."
        )
    shares = [areas[name] / sum(areas.values()) for name in names]
    return replace(whole, strata=list(zip(own, shares, strict=True)))
