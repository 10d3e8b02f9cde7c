"""Whether two groups of a sheet differ in density, basal area or biomass."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from stemmap.analysis.sheets.groups import Group, as_labelled
from stemmap.analysis.sheets.runs import jackknife_influences, run
from stemmap.analysis.sheets.stands import Stands
from stemmap.analysis.stand.traits import BASAL_AREA, BIOMASS, DENSITY
from stemmap.base.errors import warn
from stemmap.base.multiplicity import holm
from stemmap.base.spelling import option_name
from stemmap.base.types import Floats, Integers
from stemmap.estimators.estimates import t_quantile
from stemmap.estimators.estimator import Entry
from stemmap.estimators.transects import design_effect
from stemmap.io.sheets.draft import codes
from stemmap.io.sheets.points import Visits
from stemmap.survey.samples import PrismSample

COLUMNS = [
    *("quantity", "first", "second", "ratio", "lower", "upper", "p_value"),
    *("p_unadjusted", "paired", "note"),
]
MOST_GROUPS = 200
_ORDER = [DENSITY, BASAL_AREA, BIOMASS]
NO_TEST = "no test: one of the two has too few trees or points, or nothing varies"


class ComparedEstimate(NamedTuple):
    """An estimate, with the influence of each point on its logarithm."""

    estimate: float
    influences: Floats
    transects: Integers | None
    # Points of two groups that have the same number are one place.
    points: Integers
    # The variance of the logarithm, and its degrees of freedom.
    variance: tuple[float, float]


def compared(groups: list[Group]) -> list[Group]:
    unpooled = [group for group in groups if not group.is_pooled]
    return unpooled if 1 < len(unpooled) <= MOST_GROUPS else []


def comparisons_table(
    visits: Visits, groups: list[Group], entry: Entry, stands: Stands | None, level: float
) -> pd.DataFrame:
    count = sum(not group.is_pooled for group in groups)
    if count > MOST_GROUPS:
        warn(
            f"{count:,} groups are too many to compare in pairs. Choose {MOST_GROUPS} or fewer "
            f"with {option_name('keep')}."
        )
    columns = [*visits.layers, *visits.unsure, *visits.rounds]
    places = codes(visits.names.drop(columns=columns))
    sharing = set(as_labelled(columns, groups[0].labels))
    pairs = _pairs(groups, visits)
    sides = {
        group: _estimates_to_compare(group, places, entry, stands) for group in set().union(*pairs)
    }
    rows = []
    for first, second in pairs:
        for quantity in (name for name in sides[first] if name in sides[second]):
            one, other = sides[first][quantity], sides[second][quantity]
            shared_points = np.isin(one.points, other.points).sum()
            paired = bool(differing(first, second) <= sharing and shared_points > 2)
            names = {"quantity": quantity, "first": first.name, "second": second.name}
            rows.append(names | _ratio_with_interval(one, other, paired, level))
    table = pd.DataFrame(rows, columns=COLUMNS)
    table = table.sort_values(
        "quantity", key=lambda quantities: quantities.map(_ORDER.index), kind="stable"
    )
    table["p_value"] = table.groupby("quantity")["p_unadjusted"].transform(lambda p: holm(p.values))
    return table.reset_index(drop=True)


def differing(first: Group, second: Group) -> set[str]:
    """The columns in which two groups' labels differ."""
    return {column for column, name in first.labels.items() if second.labels[column] != name}


def _pairs(groups: list[Group], visits: Visits) -> list[tuple[Group, Group]]:
    """Groups that differ in one way only: in place, in layer or in time.

    Points pooled over places are compared only with themselves at another time.
    """
    layers = set(as_labelled(visits.layers, groups[0].labels))
    rounds = set(as_labelled(visits.rounds, groups[0].labels))

    def is_fair(columns: set[str]) -> bool:
        return columns <= layers or columns <= rounds or not columns & (layers | rounds)

    unpooled = compared(groups)
    pooled = [group for group in groups if group.is_pooled and not (group.parts or group.strata)]
    pairs = [pair for pair in combinations(unpooled, 2) if is_fair(differing(*pair))]
    if unpooled:
        pairs += [pair for pair in combinations(pooled, 2) if differing(*pair) <= rounds]
    return pairs


def _estimates_to_compare(
    group: Group, places: Integers, entry: Entry, stands: Stands | None
) -> dict[str, ComparedEstimate]:
    estimates, sample = run(entry, group), group.sample
    transects = None if sample.transects is None else sample.transects[0]

    def side(estimate: float, influences: Floats) -> ComparedEstimate:
        points = places[group.visits][: len(influences)]
        return ComparedEstimate(
            estimate,
            influences,
            transects,
            points,
            _variance_of_sum(influences / len(influences), transects),
        )

    density = float(estimates.density[0])
    of_density = np.full(sample.points, np.nan)
    if density > 0:
        of_density = jackknife_influences(entry, sample)
    sides = {DENSITY: side(density, of_density)}
    if np.isnan(of_density).any() and density > 0 and estimates.relative_se is not None:
        variance = float(estimates.relative_se[0]) ** 2, sample.points - 1.0
        sides[DENSITY] = sides[DENSITY]._replace(variance=variance)
    if stands and stands.is_weighted and stands.trees.traits.basal_areas is not None:
        figures = stands.trees.traits.whole(DENSITY, BASAL_AREA)
        if stands.trees.biomass:
            figures = stands.trees.traits.whole(*_ORDER)
        values = stands.strata(group)[0].columns(figures["numerator"].to_numpy())[0]
        without_each = values.sum(axis=0) - values
        for place, quantity in enumerate(figures["quantity"].iloc[1:], 1):
            with np.errstate(all="ignore"):
                if isinstance(sample, PrismSample):
                    of_total = _jackknife_log_influences(without_each[:, place])
                else:
                    # A total is the density times the mean tree, which has a jackknife of its own.
                    of_total = of_density + _jackknife_log_influences(
                        without_each[:, place] / without_each[:, 0]
                    )
            sides[quantity] = side(float(values[:, place].mean()), of_total)
    if isinstance(sample, PrismSample) and np.isnan(density):
        del sides[DENSITY]
    return sides


def _jackknife_log_influences(without_each: Floats) -> Floats:
    logs = np.log(without_each)
    return (len(logs) - 1) * (logs.mean() - logs)


def _variance_of_sum(parts: Floats, transects: Integers | None) -> tuple[float, float]:
    """The variance of a sum of the points' parts, and its degrees of freedom."""
    effect, freedom = design_effect(parts[None], transects)
    return float(effect[0] * (parts**2).sum() * len(parts) / max(len(parts) - 1, 1)), freedom[0]


def _ratio_with_interval(
    one: ComparedEstimate, other: ComparedEstimate, paired: bool, level: float
) -> dict[str, Any]:
    """Student's t on the logarithm of the ratio, with Satterthwaite's degrees of freedom."""
    paired &= bool(np.isfinite(one.influences).all() and np.isfinite(other.influences).all())
    variances = [one.variance, other.variance]
    if paired:
        # The second's other points come last, each as a transect of its own.
        points = pd.Index(one.points).append(pd.Index(other.points)).unique()
        parts = np.pad(
            one.influences / len(one.influences),
            (0, len(points) - len(one.points)),
        )
        parts[points.get_indexer(other.points)] -= other.influences / len(other.influences)
        extra = -1 - np.arange(len(points) - len(one.points))
        variances = [
            _variance_of_sum(parts, None if one.transects is None else np.r_[one.transects, extra])
        ]
    parts_of_variance, freedoms = np.array(variances).T
    with np.errstate(all="ignore"):
        ratio = np.float64(one.estimate) / other.estimate
        error = np.sqrt(parts_of_variance.sum())
        freedom = parts_of_variance.sum() ** 2 / (parts_of_variance**2 / freedoms).sum()
        error = error if error > 1e-9 and 0 < ratio < np.inf else np.nan
        spread = np.exp(t_quantile(freedom, level) * error)
        return {
            "ratio": ratio,
            "lower": ratio / spread,
            "upper": ratio * spread,
            "p_unadjusted": 2 * stdtr(freedom, -abs(np.log(ratio)) / error),
            "paired": paired,
            "note": NO_TEST if np.isnan(spread) else "",
        }
