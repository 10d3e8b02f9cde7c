"""A plan's designs as tables for people."""

import pandas as pd

from stemmap.analysis.planning.result import Plan, findings_of
from stemmap.analysis.planning.shortlist import CAUTIOUS, RUNNER_UP
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY
from stemmap.wording.designs import design_label
from stemmap.wording.readable import estimator_title
from stemmap.wording.tables import TitledTable

_ERROR_IN = {BASAL_AREA: "Error in basal area", DENSITY: "Error in density"}


def kinds_table(plan: Plan) -> TitledTable:
    """The best design of each kind of survey, with its error in basal area and in density."""
    findings = findings_of(plan)
    goal, rows = findings.goal, []
    own_error, other_error = _ERROR_IN[BASAL_AREA], _ERROR_IN[DENSITY]
    if goal.quantity == DENSITY:
        own_error, other_error = other_error, own_error
    for forecast in findings.shortlist.of_each_kind():
        row = {
            "Survey": design_label(forecast.protocol, forecast.design),
            "Points": forecast.points,
            "Hours": forecast.time / 60,
            own_error: forecast.rrmse,
        }
        if forecast.protocol in findings.other:
            row[other_error] = findings.other[forecast.protocol].rrmse
        if forecast.why:
            row["Note"] = f"not trusted: {forecast.why}"
        elif not goal.is_met(forecast):
            row["Note"] = "misses the target"
        rows.append(row)
    best = "most accurate" if goal.error is None else "quickest"
    formats = {"Hours": ",.1f", own_error: ".1%", other_error: ".1%"}
    return TitledTable(f"The {best} survey of each kind", pd.DataFrame(rows), formats)


def designs_table(plan: Plan) -> TitledTable:
    """Indexed as `Plan.designs` is."""
    rows = {}
    for place, (role, forecast) in enumerate(findings_of(plan).shortlist.roles()):
        if role != CAUTIOUS:
            rows[place] = {
                "": f"{role} {place}" if role == RUNNER_UP else role,
                "Survey": design_label(forecast.protocol, forecast.design),
                "Estimator": estimator_title(forecast.entry.name),
                "Points": forecast.points,
                "Hours": forecast.time / 60,
                "Error": forecast.rrmse,
                "Margin": forecast.margin,
                "Bias": plan.designs["rbias"][place],
            }
    table = pd.DataFrame.from_dict(rows, orient="index").dropna(axis="columns", how="all")
    formats = {"Hours": ",.1f", "Error": ".1%", "Margin": ".1%", "Bias": "+z.1%"}
    return TitledTable("The designs compared", table, formats)
