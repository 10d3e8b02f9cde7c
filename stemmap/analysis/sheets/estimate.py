"""`estimate`: a field sheet to densities with intervals, and what to make of them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from stemmap.analysis.sheets import stand_table
from stemmap.analysis.sheets.clumping import clumping
from stemmap.analysis.sheets.doubts import warn_of_doubts
from stemmap.analysis.sheets.groups import POOLED, Group, part_for, run, run_on, split
from stemmap.analysis.sheets.recommendation import recommend
from stemmap.base.errors import StemmapError, listing
from stemmap.base.lists import as_list
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import CATALOGUE, Choice, entries
from stemmap.estimators.estimator import Entry
from stemmap.estimators.poisson import chi_square_interval
from stemmap.io.keeping import Keep
from stemmap.io.sheets.reading import Markers, Source, read_sheet
from stemmap.io.sheets.settings import Chosen
from stemmap.io.sheets.sheet import Sheet, contents_of
from stemmap.survey.protocols import PROTOCOLS
from stemmap.survey.samples import Sample, SectorSample
from stemmap.survey.subsamples import from_points

COLUMNS = [
    *("estimator", "density", "lower", "upper", "points", "censored", "note"),
    *("recommended", "standard_error", "k", "chi_square_lower", "chi_square_upper"),
]
CLUMPING_COLUMNS = ["k", "p_value", "pattern", "random_density", "clumped_density"]
NO_INTERVAL = "no interval: these points cannot show how much the estimate varies"
WARDE_PETRANKA = "with Warde and Petranka's correction for vacancies"


@dataclass(frozen=True, eq=False, repr=False)
class SheetResult:
    """The outcome of `estimate`. Each table starts with the `by` columns, and is per hectare.

    `estimates` has a row for each estimator, `clumping` one for each group and `stand` one for
    each species, or none if the sheet has neither species nor sizes. `reason` says why
    `recommended` is, and `pooling` what the group "(all)" means.
    """

    estimates: pd.DataFrame
    clumping: pd.DataFrame
    stand: pd.DataFrame
    recommended: str | None
    reason: str
    pooling: str
    by: list[str]
    level: float
    sheet: Sheet | None
    _groups: list[Group]

    def __repr__(self) -> str:
        table = self.estimates[[*self.by, *COLUMNS[:5]]].to_string(index=False)
        return f"{table}\nRecommended: {self.recommended}, because {self.reason}."


def groups_of(result: SheetResult) -> list[Group]:
    return result._groups


def estimate(
    sheet: Sheet | Sample | Source,
    *,
    by: str | Sequence[str] | None = None,
    estimators: Choice | Iterable[Choice] | None = None,
    level: float = 0.95,
    protocol: str | None = None,
    sectors: int | None = None,
    order: int | None = None,
    radius: float | None = None,
    strip_width: float | None = None,
    unit: str | None = None,
    dbh_unit: str | None = None,
    to: str | None = None,
    vacant: Markers = None,
    not_measured: Markers = None,
    keep: Keep | None = None,
    column: Chosen | None = None,
    table: str | Sequence[str] | None = None,
) -> SheetResult:
    """Estimate density from a file, a data frame, what `read_sheet` gave or a virtual survey.

    It runs `estimators`, or all that the sheet supports, with intervals at `level`: for each
    value of the `by` columns, and pooled. The other options are those of `read_sheet`.
    """
    if not (isinstance(level, Real) and 0 < level < 1):
        raise StemmapError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")
    named = None if estimators is None else entries(estimators)
    options: dict[str, Any] = {
        "protocol": protocol,
        "sectors": sectors,
        "order": order,
        "radius": radius,
        "strip_width": strip_width,
        "unit": unit,
        "dbh_unit": dbh_unit,
        "to": to,
        "vacant": vacant,
        "not_measured": not_measured,
        "keep": keep,
        "column": column,
        "table": table,
    }
    if not isinstance(sheet, Sheet | Sample):
        sheet = read_sheet(sheet, by=by, **options)
    elif given := [name for name, value in options.items() if value is not None]:
        raise StemmapError(f"This survey is already read. Pass {listing(given)} to read_sheet.")
    read = sheet if isinstance(sheet, Sheet) else None
    groups, pooling = _groups(sheet, as_list(by))
    names = list(groups[0].labels)

    chosen = _supported(groups) if named is None else _checked(named, groups[0].sample)
    rows = [group.labels | _row(entry, group, level) for group in groups for entry in chosen]
    estimates = pd.DataFrame(rows, columns=[*names, *COLUMNS])
    estimated = estimates.groupby("estimator", sort=False)["density"].count().to_dict()
    best, reason = recommend(estimated, sheet.sample if isinstance(sheet, Sheet) else sheet)
    estimates["recommended"] = estimates["estimator"] == best

    tested = [(group, from_points(group.sample)) for group in groups if not group.parts]
    evidence = pd.DataFrame(
        [group.labels | clumping(part) for group, part in tested if part is not None],
        columns=[*names, *CLUMPING_COLUMNS],
    )
    warn_of_doubts(groups, best)
    densities = estimates.loc[estimates["recommended"], "density"].tolist()
    species = stand_table.stand_tables(read, groups, densities)
    return SheetResult(
        estimates, evidence, species, best, reason, pooling, names, level, read, groups
    )


def _groups(source: Sheet | Sample, by: list[str]) -> tuple[list[Group], str]:
    if isinstance(source, Sheet):
        contents = contents_of(source)
        columns = list(dict.fromkeys(map(contents.table.column, by))) or list(contents.by)
        reserved = {*COLUMNS, *CLUMPING_COLUMNS, *stand_table.COLUMNS[1:]}
        if clashing := [column for column in columns if column in reserved]:
            raise StemmapError(f'"{clashing[0]}" is also a column of the results. Rename it.')
        return split(source, columns)
    if by:
        raise StemmapError("A virtual survey has no columns to split it by.")
    if source.replicates != 1:
        raise StemmapError(
            f"This sample holds {source.replicates} surveys, and estimate takes one. Survey with "
            "replicates=1, or use evaluate."
        )
    return [Group({}, source, np.arange(source.points))], ""


def _supported(groups: list[Group]) -> list[Entry]:
    """The estimators that can use at least one group."""

    def usable(entry: Entry, group: Group) -> bool:
        part = part_for(entry, group.sample)
        return part is not None and entry.objection_to_sample(part) is None

    # On a sheet, angle is only pollard by another name.
    offered = [e for e in CATALOGUE.values() if e.by_default and e.protocol != "angle"]
    chosen = [entry for entry in offered if any(usable(entry, group) for group in groups)]
    return chosen or [entry for entry in offered if part_for(entry, groups[0].sample) is not None]


def _checked(named: list[Entry], sample: Sample) -> list[Entry]:
    for entry in named:
        if part_for(entry, sample) is None:
            able = [e.name for e in CATALOGUE.values() if part_for(e, sample) is not None]
            raise StemmapError(
                f"{entry.name} needs what this sheet does not hold: "
                f"{PROTOCOLS[entry.protocol].measures}. Choose from {listing(able, len(able))}."
            )
    return named


def _row(entry: Entry, group: Group, level: float) -> dict[str, Any]:
    estimates = run(entry, group)
    part = part_for(entry, group.sample)
    assert part is not None
    density = float(estimates.density[0]) * HECTARE
    lower, upper = (float(limit[0]) * HECTARE for limit in estimates.interval(level))
    row = {
        "estimator": entry.name,
        "density": density,
        "lower": lower,
        "upper": upper,
        "points": group.points,
        "censored": float(part.censored[0]),
        "note": estimates.reason() or (NO_INTERVAL if math.isnan(lower) else ""),
        **dict.fromkeys(("standard_error", "k", "chi_square_lower", "chi_square_upper"), math.nan),
    }
    if density == 0:
        row["note"] = "no tree was found" + (
            "" if math.isnan(upper) else "; the limit is one-sided"
        )
    elif estimates.relative_se is not None and not math.isnan(lower):
        row["standard_error"] = density * float(estimates.relative_se[0])
    if POOLED in group.labels.values():
        row["note"] = row["note"] or ("sum of the layers" if group.parts else "points pooled")
    if entry.name in ("cottam", "cottam-exact") and part.censored[0] and density > 0:
        extended = ", extended above order 1" * (getattr(part, "order", 1) > 1)
        row["note"] = f"{row['note']}; {WARDE_PETRANKA}{extended}".removeprefix("; ")
    if group.as_layer is not None and density > 0:
        other = float(run_on(entry, group.as_layer).density[0]) * HECTARE
        both = (
            f"{density:.2f} on the {group.points} points with rows; {other:.2f} on "
            f"{group.as_layer.points} if this is a layer, vacant at the others"
        )
        row["note"] = f"{row['note']}; {both}".removeprefix("; ")
    if "k" in estimates.extras and density > 0:
        row["k"] = float(estimates.extras["k"][0])
    if entry.name == "pollard" and isinstance(part, SectorSample) and not group.parts:
        limits = (float(limit[0]) * HECTARE for limit in chi_square_interval(part, level))
        row["chi_square_lower"], row["chi_square_upper"] = limits
    return row
