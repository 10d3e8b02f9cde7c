"""The outcome of `plan`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from stemmap.analysis.planning.forecast import Forecast
from stemmap.analysis.planning.goal import Goal
from stemmap.analysis.planning.pilot import Pilot
from stemmap.analysis.planning.shortlist import Curve, Shortlist, curve_table
from stemmap.base.shown import Shown, call_lazily
from stemmap.io.sheets.writing import blank_sheet, blank_tree_list
from stemmap.io.windows import Window
from stemmap.survey.design import STRIP_WIDTH
from stemmap.survey.protocols import PROTOCOLS


class SurveyedForest(NamedTuple):
    """What a search of designs ran on. The density is per hectare."""

    trials: int
    trees: int
    density: float
    hopkins_skellam: float


@dataclass(frozen=True)
class Findings:
    """The designs chosen for a plan, and the evidence that they rest on."""

    # map, simulation, pilot or random pattern.
    basis: str
    goal: Goal
    shortlist: Shortlist
    curve: Curve
    evidence: SurveyedForest | Pilot | None = None
    # For each kind of survey, its error in whichever of density and basal area is not the goal's.
    other: Mapping[str, Forecast] = field(default_factory=dict)
    # For run.json.
    about: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    boundary: Window | None = None
    # Whether `estimate` has to be told the estimator, which it may not choose by itself.
    is_unusual: bool = False

    @property
    def recommended(self) -> Forecast:
        return self.shortlist.recommended


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Shown):
    """How to survey a forest. Print it to read it; pass it to `write_plan` for the crew's files.

    Attributes
    ----------
    designs : DataFrame
        The recommended design first, then the runners-up and the comparisons, with:

        - role, estimator, points, sectors, order, transects, and radius and buffer in metres.
        - time, in minutes; and quantity, which the errors are of.
        - rrmse, rbias, rsd, edge_bias, censored, failed, coverage, reach, trusted and why, as in
          `Result`; margin, at the `level`; and rrmse_se, from so many replicates.
        - error_low and error_high, the first row's range of error, from a pilot or a guess.
        - meets_target, and a note.
        - protocol, that of the crew's sheet; and baf, a prism's factor in m²/ha.
    points : GeoDataFrame or None
        With a window: point, any transect, and geometry, in an order to walk them in.
    tables : dict of DataFrame
        The closed forms "rules" and "batcheler", if nothing was known of the forest.
    run : dict
        The settings and the seed, as in run.json.

    Examples
    --------
    >>> import stemmap
    >>> plan = stemmap.plan(error=0.1, level=0.95, sectors=4, max_order=1)
    >>> plan.sheet.columns[:3].tolist(), len(plan.sheet)
    (['point', 'sector', 'distance_m'], 388)
    """

    designs: pd.DataFrame
    points: gpd.GeoDataFrame | None
    tables: Mapping[str, pd.DataFrame]
    run: dict[str, Any]
    _findings: Findings

    @cached_property
    def advice(self) -> list[str]:
        """The answer, in paragraphs."""
        return list(call_lazily("wording.plans", "advice", self))

    @property
    def design(self) -> dict[str, Any]:
        """The recommended design, as keyword arguments of `evaluate`."""
        best = self._findings.recommended
        names = ("points", "sectors", "order", "radius", "buffer", "placement")
        arguments = {name: getattr(best.design, name) for name in names}
        if best.design.strip_width != STRIP_WIDTH:
            arguments["strip_width"] = best.design.strip_width
        if best.design.wrap:
            arguments["wrap"] = True
        if best.design.baf is not None:
            arguments["baf"] = best.design.baf
        if best.design.transects is not None:
            arguments |= {"transects": best.design.transects, "spacing": best.design.spacing}
        return arguments | {"estimators": best.entry.name}

    @property
    def sheet(self) -> pd.DataFrame:
        """A blank field sheet, which `estimate` reads once it is filled in."""
        best = self._findings.recommended
        protocol = PROTOCOLS[best.protocol]
        if protocol.counts_by_size or (protocol.counts_all and self.run["settings"]["stand"]):
            # Enough for nearly every point, if counts vary twice as much as random ones.
            rows = math.ceil(best.distances + 2 * math.sqrt(2 * best.distances))
            return blank_tree_list(best.design, best.protocol, rows)
        numbers = best.design.transect_numbers
        sheet = blank_sheet(
            best.design, best.protocol, transects=np.array(numbers) if numbers else None
        )
        return sheet.round({"area_m2": 4})

    @cached_property
    def curve(self) -> pd.DataFrame:
        """Error against effort. On a map, the first use runs more surveys.

        It has a row for each design (its place in `designs`, from 1) and number of points, with the
        columns of `designs` from role to time, and rrmse, margin, rbias, rsd, failed, replicates.
        """
        findings = self._findings
        return curve_table(findings.shortlist, findings.goal, findings.curve)

    def __repr__(self) -> str:
        table = self.designs.loc[:, :"rbias"].round(3).to_string(index=False, na_rep="")
        return "\n\n".join([*self.advice, table])


def findings_of(plan: Plan) -> Findings:
    return plan._findings


def estimator_to_name(plan: Plan) -> str | None:
    """The estimator to give `estimate`, unless it would choose that one by itself."""
    is_named = plan.run["settings"]["estimators"] or plan._findings.is_unusual
    return plan._findings.recommended.entry.name if is_named else None
