"""Every estimator's density for each group of a sheet, and the one to report."""

import math
from typing import Any

import pandas as pd

from stemmap.analysis.sheets.groups import Group
from stemmap.analysis.sheets.runs import run, run_on, sample_for
from stemmap.base.errors import StemmapError, listing
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import Entry
from stemmap.estimators.prism import PRISM
from stemmap.estimators.recommendation import preferred, recommend
from stemmap.survey.protocols import PROTOCOLS
from stemmap.survey.samples import Sample
from stemmap.survey.subsamples import from_points

COLUMNS = [
    *("estimator", "density", "lower", "upper", "points", "censored", "note"),
    *("recommended", "standard_error", "k", "chi_square_lower", "chi_square_upper"),
]
NO_INTERVAL = "no interval: these points cannot show how much the estimate varies"


def estimators_to_run(groups: list[Group], named: list[Entry] | None) -> list[Entry]:
    """Those named, or else the estimators that can use at least one group."""
    sample = groups[0].sample
    able = [entry for entry in CATALOGUE.values() if sample_for(entry, sample) is not None]
    if named:
        for entry in named:
            _require_measured(entry, sample, able)
        return named
    offered = [entry for entry in able if entry.by_default and entry.on_sheets] or able
    return [entry for entry in offered if _can_use_any(entry, groups)] or offered


def _require_measured(entry: Entry, sample: Sample, able: list[Entry]) -> None:
    if sample_for(entry, sample) is None:
        raise StemmapError(
            f"{entry.name} needs what this sheet does not hold: "
            f"{PROTOCOLS[entry.protocol].measures}. Choose from "
            f"{listing((usable.name for usable in able), len(able))}."
        )


def _can_use_any(entry: Entry, groups: list[Group]) -> bool:
    parts = (sample_for(entry, group.sample) for group in groups)
    return any(part is not None and entry.objection_to_sample(part) is None for part in parts)


def estimates_table(chosen: list[Entry], groups: list[Group], level: float) -> pd.DataFrame:
    rows = [
        group.labels | _estimate_row(entry, group, level) for group in groups for entry in chosen
    ]
    return pd.DataFrame(rows, columns=[*groups[0].labels, *COLUMNS])


def choose_recommended(
    chosen: list[Entry], estimates: pd.DataFrame, groups: list[Group]
) -> tuple[Entry | None, Entry | None, str]:
    """The estimator to report, the best that has a citation, and the reason for the first."""
    largest = max(
        (group for group in groups if not group.is_pooled), key=lambda group: group.points
    )
    survey = from_points(largest.sample)
    estimated = estimates.groupby("estimator", sort=False)["density"].count().to_dict()
    best = recommend(chosen, estimated, survey)
    prism = CATALOGUE[PRISM]
    if best is None and prism in chosen:
        return prism, prism, "its counts give the basal area, though no density without diameters"
    if best is None:
        return None, None, "no estimator gave a density"
    published = recommend(preferred([e for e in chosen if e.published], survey), estimated, survey)
    ranked = preferred(chosen, survey)
    if best not in ranked:
        reason = "it is the first that gave a density, and the usual choices did not run"
        return best, published, reason
    reason = best.merit
    if best.is_ours:
        reason += ". It is stemmap's own, not a published one"
    if ranked[0] is not best:
        reason += f". {_why_no_number(ranked[0], estimates, groups)}"
    return best, published, reason


def _why_no_number(entry: Entry, estimates: pd.DataFrame, groups: list[Group]) -> str:
    densities = estimates.loc[estimates["estimator"] == entry.name, "density"]
    group = groups[int(densities.isna().argmax())]
    where = f" for {group.name}" if group.name else ""
    return f"{entry.name} gave no number{where}: {run(entry, group).reason()}"


def _estimate_row(entry: Entry, group: Group, level: float) -> dict[str, Any]:
    estimates, part = run(entry, group), sample_for(entry, group.sample)
    assert part is not None
    density = float(estimates.density[0]) * HECTARE
    lower, upper = (float(limit[0]) * HECTARE for limit in estimates.interval(level))
    row = {"estimator": entry.name, "density": density, "lower": lower, "upper": upper}
    row |= {"points": group.points, "censored": float(part.censored[0])}
    row |= dict.fromkeys(("standard_error", "k", "chi_square_lower", "chi_square_upper"), math.nan)
    if density == 0:
        note = "no tree was found"
        if upper > 0:
            note += "; the limit is one-sided"
        return row | {"note": note}
    notes = [_main_note(estimates, group, has_interval=not math.isnan(lower))]
    if estimates.relative_se is not None and not math.isnan(lower):
        row["standard_error"] = density * float(estimates.relative_se[0])
    if density > 0:
        notes += [_vacancy_note(entry, part), _layer_note(entry, group, density)]
        if "k" in estimates.extras:
            row["k"] = float(estimates.extras["k"][0])
    if entry.exact_interval is not None and not (group.parts or group.strata):
        limits = (float(limit[0]) * HECTARE for limit in entry.exact_interval(part, level))
        row["chi_square_lower"], row["chi_square_upper"] = limits
    return row | {"note": "; ".join(filter(None, notes))}


def _main_note(estimates: Estimates, group: Group, has_interval: bool) -> str:
    """Why there is no estimate or no interval, or else how the group was pooled."""
    if estimates.reason():
        return estimates.reason()
    if not has_interval:
        return NO_INTERVAL
    if group.parts:
        return "sum of the layers"
    if group.strata:
        return "weighted by area"
    return "points pooled" if group.is_pooled else ""


def _vacancy_note(entry: Entry, sample: Sample) -> str:
    if not (entry.vacancy_note and sample.censored[0]):
        return ""
    if getattr(sample, "order", 1) > 1:
        return f"{entry.vacancy_note}, extended above order 1"
    return entry.vacancy_note


def _layer_note(entry: Entry, group: Group, density: float) -> str:
    """The other density of a group that may also be a layer over more points."""
    if group.as_layer is None:
        return ""
    other = float(run_on(entry, group.as_layer).density[0]) * HECTARE
    return (
        f"{density:.2f} on the {group.points} points with rows; {other:.2f} on "
        f"{group.as_layer.points} if this is a layer, vacant at the others"
    )
