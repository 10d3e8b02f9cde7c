"""plan.txt: the plan in words, and the steps for the crew."""

import textwrap
from collections.abc import Mapping
from functools import partial
from typing import Any

from stemmap.analysis.planning import routes
from stemmap.analysis.planning.result import Plan, findings_of
from stemmap.base.phrases import counted, nth_nearest
from stemmap.base.spelling import spelled
from stemmap.io.sheets.writing import VACANT
from stemmap.survey.protocols import PROTOCOLS

SHEET = "sheet.csv"
_ONCE = "A tree with many stems counts once."
_SIZES_WANTED = " Give every tree its species and dbh_cm, and join the stems of one tree as 8+6."
_SIZES_FREE = " species and dbh_cm may stay empty."
_WITHOUT_A_MAP = {
    routes.PILOT: "Count the same trees as the pilot did: the same species, the same least "
    "diameter, and the same rule for dead trees and for trees with many stems.",
    routes.SIMULATION: "Count only live trees, of the species and sizes that the plan's density "
    f"was given for. {_ONCE}",
    routes.RANDOM_PATTERN: "Agree on the species and the least diameter before you set out, and "
    f"count only live trees. {_ONCE}",
}
# Names of options and estimators stay whole.
_fill = partial(textwrap.fill, width=80, break_on_hyphens=False)


def crew_text(plan: Plan) -> str:
    steps = [
        _fill(f"{number}. {step}", subsequent_indent="   ")
        for number, step in enumerate(_steps(plan), 1)
    ]
    paragraphs = [_fill(paragraph) for paragraph in plan.advice]
    return "\n\n".join(["THE PLAN", *paragraphs, "IN THE FIELD", *steps]) + "\n"


def _steps(plan: Plan) -> list[str]:
    design, sheet = findings_of(plan).recommended.design, plan.sheet
    named = plan.run["settings"]["estimators"] and plan.design["estimators"]
    where = (
        "Go to each point of points.csv, which has the same number on the sheet. They are in "
        "walking order, so stopping early leaves a part of the stand out."
    )
    if plan.points is None:
        where = f"Fix the points before you set out ({spelled('window')} does), all over the stand."
        where += f" Keep them {design.margin:g} m from its boundary." * (design.margin > 0)
    if design.transects is not None:
        where += (
            f" Walk {counted(design.transects, 'straight transect')}, with a point every "
            f"{design.spacing:g} m, and keep the sheet's order of points along each."
        )
    if design.margin == 0:
        where += " A search may cross the boundary: the plan assumes that the forest goes on."
    return [
        f"{where} Do not move or skip a point because it has no trees, or too many.",
        _which_trees(plan.run),
        *_measuring(plan, str(sheet["protocol"].iloc[0])),
        f"Fill in {SHEET}, and leave the columns that are already filled as they are. Delete the "
        "rows of any point that was not visited."
        + (_SIZES_WANTED if plan.run["settings"]["stand"] else _SIZES_FREE)
        * ("species" in sheet),
        f"Run: stemmap estimate {SHEET} {spelled('estimators', named)}"
        if named
        else f"Run: stemmap estimate {SHEET}",
    ]


def _measuring(plan: Plan, protocol: str) -> list[str]:
    design, sheet = findings_of(plan).recommended.design, plan.sheet
    if PROTOCOLS[protocol].counts_all:
        return [
            f"Count the trees whose centres are within {design.radius:g} m. If none is, write 0.",
        ]
    steps = []
    if protocol != "sectors":
        steps.append(f"Measure, in metres: {PROTOCOLS[protocol].measures}.")
    else:
        if design.sectors > 1:
            steps.append(
                f"Divide the circle into {design.sectors} sectors of {360 / design.sectors:.4g}° "
                "by compass, the same way at every point. Each has a row on the sheet."
            )
        steps.append(
            "Under distance_m, write the horizontal distance in metres from the point to the "
            f"centre of the {nth_nearest(design.order)} tree"
            + (" in the sector." if design.sectors > 1 else ".")
        )
    if design.radius is not None:
        steps.append(
            f'If that tree is not within {design.radius:g} m, write "{VACANT}" for its distance.'
            + (
                " Then write under count how many trees there were within that distance, from 0 "
                f"to {design.order - 1}."
            )
            * ("count" in sheet)
            + f" {_vacancies(plan, protocol)}"
        )
    return steps


def _vacancies(plan: Plan, protocol: str) -> str:
    best = findings_of(plan).recommended
    searches = "sectors" if protocol == "sectors" and best.design.sectors > 1 else "searches"
    if not best.censored >= 0.01:
        return f"Expect hardly any {searches} to fall short."
    amount = "nearly all" if best.censored > 0.99 else f"about {best.censored:.0%} of"
    return (
        f"Expect {amount} {searches} to fall short. The plan allows for that, and they are data: "
        "do not search further to fill them."
    )


def _which_trees(run: Mapping[str, Any]) -> str:
    """A crew that counts other trees than the plan did measures another density."""
    if run["basis"] != routes.MAP:
        return _WITHOUT_A_MAP[run["basis"]]
    account, species = run["account"] or {}, run["settings"]["species"]
    whose = f"of {', '.join(species)}" if species else "of any species"
    if account.get("keep") and not species:
        whose = "of the species mapped"
    sizes = "and only of the sizes that the census counted"
    if least := account.get("min_dbh"):
        sizes = f"and only if the thickest live stem has a dbh of {least:g} cm or more"
        if not account["too_small"]:
            sizes += " (no mapped tree was thinner: if the census had a higher limit, use that)"
    words = f"Count only live trees {whose}, {sizes}. {_ONCE}"
    if keep := account.get("keep"):
        rules = " and ".join(f"{name} is {' or '.join(values)}" for name, values in keep.items())
        words += f" The plan is only for census rows where {rules}: that rule comes first."
    return words
