"""Whether two groups of a sheet differ in density or in basal area."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from stemmap.analysis.sheets.groups import Group
from stemmap.analysis.sheets.runs import pulls, run
from stemmap.analysis.sheets.stands import Stands
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY
from stemmap.base.errors import warn
from stemmap.base.multiplicity import holm
from stemmap.base.spelling import spelled
from stemmap.base.types import Floats, Integers
from stemmap.estimators.estimates import student
from stemmap.estimators.estimator import Entry
from stemmap.estimators.transects import design_effect
from stemmap.io.sheets.points import Visits, codes
from stemmap.survey.samples import PrismSample

COLUMNS = [
    *("quantity", "first", "second", "ratio", "lower", "upper", "p_value"),
    *("p_unadjusted", "paired", "note"),
]
MOST_GROUPS = 200
NO_TEST = "no test: one of the two has too few trees or points"


class Side(NamedTuple):
    """An estimate, and how far each point draws its logarithm up."""

    estimate: float
    pulls: Floats
    transects: Integers | None
    # Points of two groups that have the same number are one place.
    points: Integers
    # The variance of the logarithm, and its degrees of freedom.
    variance: tuple[float, float]


def compared(groups: list[Group]) -> list[Group]:
    own = [group for group in groups if not group.is_pooled]
    return own if 1 < len(own) <= MOST_GROUPS else []


def comparisons_table(
    visits: Visits, groups: list[Group], entry: Entry, stands: Stands | None, level: float
) -> pd.DataFrame:
    if (count := sum(not group.is_pooled for group in groups)) > MOST_GROUPS:
        warn(
            f"{count:,} groups are too many to compare in pairs. Choose {MOST_GROUPS} or fewer "
            f"with {spelled('keep')}."
        )
    sharing = {*visits.layers, *visits.unsure}
    places = codes(visits.names.drop(columns=list(sharing)))
    sides = {group: _sides(group, places, entry, stands) for group in compared(groups)}
    rows = []
    for first, second in combinations(sides, 2):
        differing = {c for c, name in first.labels.items() if second.labels[c] != name}
        # One layer of one place is not set against another layer of another.
        if differing & set(visits.layers) and differing - set(visits.layers):
            continue
        for quantity in (own for own in sides[first] if own in sides[second]):
            one, other = sides[first][quantity], sides[second][quantity]
            paired = bool(differing <= sharing and np.isin(one.points, other.points).sum() > 2)
            names = {"quantity": quantity, "first": first.name, "second": second.name}
            rows.append(names | _ratio(one, other, paired, level))
    table = pd.DataFrame(rows, columns=COLUMNS).sort_values(
        "quantity", ascending=False, kind="stable"
    )
    table["p_value"] = table.groupby("quantity")["p_unadjusted"].transform(lambda p: holm(p.values))
    return table.reset_index(drop=True)


def _sides(group: Group, places: Integers, entry: Entry, stands: Stands | None) -> dict[str, Side]:
    estimates, sample = run(entry, group), group.sample
    transects = None if sample.transects is None else sample.transects[0]

    def side(estimate: float, own: Floats) -> Side:
        points = places[group.visits][: len(own)]
        return Side(estimate, own, transects, points, _variance(own / len(own), transects))

    density = float(estimates.density[0])
    own = pulls(entry, sample) if density > 0 else np.full(sample.points, np.nan)
    sides = {DENSITY: side(density, own)}
    if np.isnan(own).any() and density > 0 and estimates.relative_se is not None:
        variance = float(estimates.relative_se[0]) ** 2, sample.points - 1.0
        sides[DENSITY] = sides[DENSITY]._replace(variance=variance)
    if stands and stands.is_weighted and stands.trees.traits.basal_areas is not None:
        columns = stands.trees.traits.whole(DENSITY, BASAL_AREA)["top"].to_numpy()
        values = stands.strata(group)[0].columns(columns)[0]
        trees_without, area_without = (values.sum(axis=0) - values).T
        with np.errstate(all="ignore"):
            if isinstance(sample, PrismSample):
                own = _jackknifed(area_without)
            else:
                # Basal area is the density times the mean size, which has a jackknife of its own.
                own = own + _jackknifed(area_without / trees_without)
        sides[BASAL_AREA] = side(float(values[:, 1].mean()), own)
    if isinstance(sample, PrismSample) and np.isnan(density):
        del sides[DENSITY]
    return sides


def _jackknifed(without_each: Floats) -> Floats:
    logs = np.log(without_each)
    return (len(logs) - 1) * (logs.mean() - logs)


def _variance(parts: Floats, transects: Integers | None) -> tuple[float, float]:
    """Of a sum, from each point's part in its error."""
    effect, freedom = design_effect(parts[None], transects)
    return float(effect[0] * (parts**2).sum() * len(parts) / max(len(parts) - 1, 1)), freedom[0]


def _ratio(one: Side, other: Side, paired: bool, level: float) -> dict[str, Any]:
    """Student's t on the logarithm of the ratio, with Satterthwaite's degrees of freedom."""
    paired &= bool(np.isfinite(one.pulls).all() and np.isfinite(other.pulls).all())
    variances = [one.variance, other.variance]
    if paired:
        # The second's other points come last, each as a transect of its own.
        points = pd.Index(one.points).append(pd.Index(other.points)).unique()
        parts = np.pad(one.pulls / len(one.pulls), (0, len(points) - len(one.points)))
        parts[points.get_indexer(other.points)] -= other.pulls / len(other.pulls)
        extra = -1 - np.arange(len(points) - len(one.points))
        variances = [
            _variance(parts, None if one.transects is None else np.r_[one.transects, extra])
        ]
    own, freedoms = np.array(variances).T
    with np.errstate(all="ignore"):
        ratio = np.float64(one.estimate) / other.estimate
        error, freedom = np.sqrt(own.sum()), own.sum() ** 2 / (own**2 / freedoms).sum()
        error = error if error > 1e-9 and 0 < ratio < np.inf else np.nan
        spread = np.exp(student(freedom, level) * error)
        return {
            "ratio": ratio,
            "lower": ratio / spread,
            "upper": ratio * spread,
            "p_unadjusted": 2 * stdtr(freedom, -abs(np.log(ratio)) / error),
            "paired": paired,
            "note": NO_TEST * bool(np.isnan(spread)),
        }
