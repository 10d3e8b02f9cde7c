"""The groups that a sheet is split into, and what pooling them means."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError, listing, quoted, warn
from stemmap.base.types import Integers
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import Entry
from stemmap.io.sheets.points import codes
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.survey.samples import NearestSample, PairedSample, Sample, SectorSample
from stemmap.survey.subsamples import at_points, samples_within

POOLED = "(all)"
_MOST_LEFT_OUT = 200


@dataclass(frozen=True, eq=False)
class Group:
    """Points that are estimated together. A sum of layers has `parts`, which share their points."""

    labels: dict[str, str]
    sample: Sample
    visits: Integers
    parts: list["Group"] = field(default_factory=list)
    # For a group that may be a layer: its sample if the points at which it has no row are vacant.
    as_layer: Sample | None = None

    @property
    def name(self) -> str:
        return " ".join(self.labels.values())

    @property
    def points(self) -> int:
        return (self.parts[0] if self.parts else self).sample.points


def split(sheet: Sheet, by: list[str]) -> tuple[list[Group], str]:
    """Each group, then the pooled ones; and a sentence on how they were pooled."""
    contents = contents_of(sheet)
    visits = contents.visits
    if unasked := [column for column in (*visits.layers, *visits.unsure) if column not in by]:
        raise StemmapError(
            f"{sheet.name} holds a separate search for each {quoted(unasked)}, and they cannot be "
            f"mixed as sectors of one survey. Add --by {','.join([*by, *unasked])}.",
            {"by": [*by, *unasked]},
        )
    if contents.origin in by:
        raise StemmapError(f'"{contents.origin}" marks the two halves of one survey, not groups.')
    labels = pd.DataFrame({c: contents.labels(c) for c in by}, index=visits.names.index)
    if (labels == POOLED).to_numpy().any():
        raise StemmapError(f'{sheet.name}: "{POOLED}" is the name of the pooled group. Rename it.')
    groups = _groups(sheet, labels)
    _doubt_pooling(sheet, groups, by)
    if len(groups) == 1:
        return groups, ""
    if visits.unsure:
        column = visits.unsure[0]
        warn(
            f'There is no pooled figure, as it depends on what "{column}" is. Add --column '
            f"place={column} if each has its own points, or --column layer={column} if they are "
            "classes of trees at the same points. Repeated surveys should not be pooled."
        )
        return _as_layers(sheet, labels, groups), ""
    return _with_pooled(sheet, labels, groups)


def _as_layers(sheet: Sheet, labels: pd.DataFrame, groups: list[Group]) -> list[Group]:
    """Groups that share some points may share all, and have found nothing where they lack rows."""
    visits = contents_of(sheet).visits
    kinds = [*visits.layers, *visits.unsure]
    stratum, point = codes(labels.drop(columns=kinds)), codes(visits.names.drop(columns=kinds))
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
    for column in contents.places:
        places = contents.visits.names[column]
        # A place with a single point is only that point's name.
        if any(1 < places[group.visits].nunique() < group.points for group in groups):
            flag = ",".join([*by, column])
            flag = f'"{flag}"' if " " in flag else flag
            warn(
                f"{sheet.name}: {places.nunique()} values of {column} are pooled; add --by {flag} "
                "to estimate each. Places that differ in density look like one clumped stand."
            )
            return


def _groups(sheet: Sheet, labels: pd.DataFrame) -> list[Group]:
    contents = contents_of(sheet)
    of_visit, points = codes(labels), contents.visits.point
    groups = []
    for code in range(of_visit.max() + 1):
        own = np.flatnonzero(of_visit == code)
        own = own[np.argsort(points[own], kind="stable")]
        groups.append(Group(labels.iloc[own[0]].to_dict(), contents.sample_of(own), own))
    return groups


def _with_pooled(
    sheet: Sheet, labels: pd.DataFrame, groups: list[Group]
) -> tuple[list[Group], str]:
    layers = contents_of(sheet).visits.layers
    strata = [column for column in labels if column not in layers]
    pooled, sentences = groups, []
    if len(labels[strata].drop_duplicates()) > 1 and strata:
        pooled = _groups(sheet, labels.assign(**dict.fromkeys(strata, POOLED)))
        groups = groups + pooled
        sentences.append(
            f"{POOLED} under {listing(strata)} takes all the points as one sample, so each group "
            "weighs as much as its points, whatever its area."
        )
    if len(pooled) > 1:
        everything = np.arange(len(labels))
        total = Group(dict.fromkeys(labels, POOLED), sheet.sample, everything, pooled)
        groups = [*groups, total]
        sentences.append(
            f"{POOLED} under {listing(layers)} is the sum of the layers, which share their points: "
            "a total only if no tree belongs to two of them."
        )
    return groups, " ".join(sentences)


def part_for(entry: Entry, sample: Sample) -> Sample | None:
    """What an estimator reads off a sample, if the crew measured it."""
    return samples_within(sample).get(entry.protocol)


def run(entry: Entry, group: Group) -> Estimates:
    if group.parts:
        return _sum_of_layers(entry, group.parts)
    return run_on(entry, group.sample)


def run_on(entry: Entry, sample: Sample) -> Estimates:
    """For a sample that is known to hold what the estimator reads."""
    part = part_for(entry, sample)
    assert part is not None
    return entry.run(part)


def _sum_of_layers(entry: Entry, layers: list[Group]) -> Estimates:
    """Each layer keeps its own standard error, and a jackknife over points correlates them."""
    parts = [run(entry, layer) for layer in layers]
    densities = np.array([part.density[0] for part in parts])
    total = Estimates(densities.sum(keepdims=True), points=layers[0].points)
    if np.isnan(densities).any():
        lacking = layers[int(np.isnan(densities).argmax())]
        return total.refusing(True, f"there is no estimate for {lacking.name}")
    relative = [np.nan if part.relative_se is None else part.relative_se[0] for part in parts]
    errors = np.where(densities > 0, densities * relative, 0.0)
    with np.errstate(all="ignore"):
        error = np.sqrt(errors @ _correlations(entry, layers) @ errors) / total.density
    return Estimates(total.density, error, total.points)


def _correlations(entry: Entry, layers: list[Group]) -> np.ndarray:
    """Where a correlation cannot be measured it is 1, which gives the widest interval."""
    points = layers[0].points
    if points < 3 or isinstance(layers[0].sample, PairedSample):
        return np.ones((len(layers), len(layers)))
    block = -(-points // _MOST_LEFT_OUT)
    blocks = np.arange(points) // block
    kept = np.array([np.flatnonzero(blocks != left_out) for left_out in range(points // block)])
    jackknifed = [run_on(entry, at_points(layer.sample, kept)).density for layer in layers]
    return np.nan_to_num(np.atleast_2d(np.corrcoef(jackknifed)), nan=1.0)
