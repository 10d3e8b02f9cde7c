"""The outcome of `plan`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import geopandas as gpd
import pandas as pd

from stemmap.analysis.planning.forecast import Forecast
from stemmap.analysis.planning.goal import Goal
from stemmap.analysis.planning.shortlist import Curve, Shortlist, curve_table
from stemmap.io.sheets.writing import blank_sheet
from stemmap.io.windows import Window


@dataclass(frozen=True)
class Findings:
    """What one kind of knowledge about a stand leads to."""

    # map, simulation, pilot or random pattern.
    basis: str
    shortlist: Shortlist
    curve: Curve
    # What the plan rests on, and what that leaves open.
    opening: str
    caveats: list[str]
    # For run.json.
    about: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    # What the crew measures, if that is more than the estimator reads.
    protocol: str | None = None


@dataclass(frozen=True)
class Workings:
    """What a plan was made from, which is not public."""

    findings: Findings
    goal: Goal
    stand: Window | None

    @property
    def recommended(self) -> Forecast:
        return self.findings.shortlist.recommended


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """How to survey a stand. Print it to read it; pass it to `write_plan` for the crew's files.

    `designs` has the recommended design first, then the runners-up and the comparisons. `advice`
    is the answer in paragraphs. `points` is None without a window. `tables` holds the closed forms
    ("rules" and "batcheler") if nothing was known of the stand.
    """

    designs: pd.DataFrame
    advice: list[str]
    points: gpd.GeoDataFrame | None
    tables: Mapping[str, pd.DataFrame]
    run: dict[str, Any]
    _workings: Workings

    @property
    def design(self) -> dict[str, Any]:
        """The recommended design, as keyword arguments of `evaluate`."""
        best = self._workings.recommended
        names = ("points", "sectors", "order", "radius", "buffer", "placement")
        arguments = {name: getattr(best.design, name) for name in names}
        if best.entry.protocol == "transect":
            arguments["strip_width"] = best.design.strip_width
        return arguments | {"estimators": best.entry.name}

    @property
    def sheet(self) -> pd.DataFrame:
        """A blank field sheet, which `estimate` reads once it is filled in."""
        best = self._workings.recommended
        sheet = blank_sheet(best.design, self._workings.findings.protocol or best.entry.protocol)
        return sheet.round({"area_m2": 4})

    @cached_property
    def curve(self) -> pd.DataFrame:
        """Error against effort for each of `designs`. On a map, the first use runs more surveys."""
        findings = self._workings.findings
        return curve_table(findings.shortlist, self._workings.goal, findings.curve)

    def __repr__(self) -> str:
        table = self.designs.loc[:, :"rbias"].round(3).to_string(index=False, na_rep="")
        return "\n\n".join([*self.advice, table])


def workings_of(plan: Plan) -> Workings:
    return plan._workings
