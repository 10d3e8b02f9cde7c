"""Every estimator's density for each group of a sheet, and the one to report."""

import math
from typing import Any

import pandas as pd

from stemmap.analysis.sheets.groups import Group
from stemmap.analysis.sheets.runs import part_for, run, run_on
from stemmap.base.errors import StemmapError, listing
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.estimator import Entry
from stemmap.estimators.prism import PRISM
from stemmap.estimators.recommendation import preferred, recommend
from stemmap.survey.protocols import PROTOCOLS
from stemmap.survey.subsamples import from_points

COLUMNS = [
    *("estimator", "density", "lower", "upper", "points", "censored", "note"),
    *("recommended", "standard_error", "k", "chi_square_lower", "chi_square_upper"),
]
NO_INTERVAL = "no interval: these points cannot show how much the estimate varies"


def chosen_for(groups: list[Group], named: list[Entry] | None) -> list[Entry]:
    """Those named, or else the estimators that can use at least one group."""
    sample = groups[0].sample
    able = [entry for entry in CATALOGUE.values() if part_for(entry, sample) is not None]
    for entry in named or ():
        if part_for(entry, sample) is None:
            raise StemmapError(
                f"{entry.name} needs what this sheet does not hold: "
                f"{PROTOCOLS[entry.protocol].measures}. Choose from "
                f"{listing((own.name for own in able), len(able))}."
            )

    def usable(entry: Entry, group: Group) -> bool:
        part = part_for(entry, group.sample)
        return part is not None and entry.objection_to_sample(part) is None

    offered = [entry for entry in able if entry.by_default and entry.on_sheets] or able
    return named or [e for e in offered if any(usable(e, group) for group in groups)] or offered


def estimates_table(chosen: list[Entry], groups: list[Group], level: float) -> pd.DataFrame:
    rows = [group.labels | _row(entry, group, level) for group in groups for entry in chosen]
    return pd.DataFrame(rows, columns=[*groups[0].labels, *COLUMNS])


def choice(
    chosen: list[Entry], estimates: pd.DataFrame, groups: list[Group]
) -> tuple[Entry | None, Entry | None, str]:
    """The estimator to report, the best that has a citation, and the reason for the first."""
    survey = from_points(groups[0].sample)
    estimated = estimates.groupby("estimator", sort=False)["density"].count().to_dict()
    best = recommend(chosen, estimated, survey)
    if best is None and (prism := CATALOGUE[PRISM]) in chosen:
        return prism, prism, "its counts give the basal area, though no density without diameters"
    if best is None:
        return None, None, "no estimator gave a density"
    published = recommend(preferred([e for e in chosen if e.published], survey), estimated, survey)
    if best not in (ranked := preferred(chosen, survey)):
        reason = "it is the first that gave a density, and the usual choices did not run"
        return best, published, reason
    reason = best.merit + ". It is stemmap's own, not a published one" * best.is_ours
    if ranked[0] is not best:
        rows = estimates[estimates["estimator"] == ranked[0].name].reset_index(drop=True)
        place = int(rows["density"].isna().argmax())
        whose = f" for {groups[place].name}" * bool(groups[place].name)
        reason += (
            f". {ranked[0].name} gave no number{whose}: {run(ranked[0], groups[place]).reason()}"
        )
    return best, published, reason


def _row(entry: Entry, group: Group, level: float) -> dict[str, Any]:
    estimates, part = run(entry, group), part_for(entry, group.sample)
    assert part is not None
    density = float(estimates.density[0]) * HECTARE
    lower, upper = (float(limit[0]) * HECTARE for limit in estimates.interval(level))
    row = {"estimator": entry.name, "density": density, "lower": lower, "upper": upper}
    row |= {"points": group.points, "censored": float(part.censored[0])}
    row |= dict.fromkeys(("standard_error", "k", "chi_square_lower", "chi_square_upper"), math.nan)
    if density == 0:
        return row | {"note": "no tree was found" + "; the limit is one-sided" * (upper > 0)}
    notes = [estimates.reason() or NO_INTERVAL * math.isnan(lower) or _pooled_how(group)]
    if estimates.relative_se is not None and not math.isnan(lower):
        row["standard_error"] = density * float(estimates.relative_se[0])
    if density > 0 and entry.vacancy_note and part.censored[0]:
        extended = ", extended above order 1" * (getattr(part, "order", 1) > 1)
        notes.append(entry.vacancy_note + extended)
    if density > 0 and group.as_layer is not None:
        other = float(run_on(entry, group.as_layer).density[0]) * HECTARE
        notes.append(
            f"{density:.2f} on the {group.points} points with rows; {other:.2f} on "
            f"{group.as_layer.points} if this is a layer, vacant at the others"
        )
    if density > 0 and "k" in estimates.extras:
        row["k"] = float(estimates.extras["k"][0])
    if entry.exact_interval is not None and not (group.parts or group.strata):
        limits = (float(limit[0]) * HECTARE for limit in entry.exact_interval(part, level))
        row["chi_square_lower"], row["chi_square_upper"] = limits
    return row | {"note": "; ".join(filter(None, notes))}


def _pooled_how(group: Group) -> str:
    if group.parts or group.strata:
        return "sum of the layers" if group.parts else "weighted by area"
    return "points pooled" * group.is_pooled
