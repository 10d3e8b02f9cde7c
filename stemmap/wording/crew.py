"""plan.txt: the plan in words, and the steps for the crew."""

import textwrap
from functools import partial

from stemmap.analysis.planning import basis
from stemmap.analysis.planning.forecast import K_TREE, SECTORS
from stemmap.analysis.planning.result import Plan, estimator_to_name, findings_of
from stemmap.base.phrases import counted, nth_nearest
from stemmap.base.spelling import option_name
from stemmap.io.sheets.writing import VACANT
from stemmap.survey.design import Design
from stemmap.survey.prisms import FT2_PER_ACRE, limiting_distance
from stemmap.survey.protocols import PROTOCOLS, request_for
from stemmap.wording.designs import measuring

SHEET = "sheet.csv"
_ONCE = "A tree with many stems counts once."
_EACH_STEM = "Each stem of a forked tree is judged, and has a row, on its own."
_TREE_LIST = (
    "Give each tree a row of its point. Leave spare rows empty, and copy a row if you need more. "
    'If a point has no tree, write "no tree" as a species: that point counts too.'
)
_SIZES_WANTED = " Give every tree its species and dbh_cm, and join the stems of one tree as 8+6."
_SIZES_FREE = " species and dbh_cm may stay empty."
_WITHOUT_A_MAP = {
    basis.PILOT: "Count the same trees as the pilot did: the same species, the same least "
    "diameter, and the same rule for dead trees and for trees with many stems.",
    basis.SIMULATION: "Count only live trees, of the species and sizes that the plan's density "
    "was given for.",
    basis.RANDOM_PATTERN: "Agree on the species and the least diameter before you set out, and "
    "count only live trees.",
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
    command = f"Run: stemmap estimate {SHEET}"
    named = estimator_to_name(plan)
    if named:
        command += f" {option_name('estimators', named)}"
    return [
        _where_to_stand(plan),
        _which_trees(plan),
        *_measuring_steps(plan),
        _filling_in(plan),
        command,
    ]


def _where_to_stand(plan: Plan) -> str:
    design = findings_of(plan).recommended.design
    where = (
        "Go to each point of points.csv, which has the same number on the sheet. They are in "
        "walking order, so stopping early leaves a part of the stand out."
    )
    if plan.points is None:
        where = (
            f"Fix the points before you set out ({option_name('window')} does), all over the stand."
        )
        if design.setback > 0:
            where += f" Keep them {design.setback:g} m from its boundary."
    if design.transects is not None:
        where += (
            f" Walk {counted(design.transects, 'straight transect')}, with a point every "
            f"{design.spacing:g} m, and keep the sheet's order of points along each."
        )
    if design.setback == 0:
        where += " A search may cross the boundary: the plan assumes that the forest goes on."
    return f"{where} Do not move or skip a point because it has no trees, or too many."


def _filling_in(plan: Plan) -> str:
    words = (
        f"Fill in {SHEET}, and leave the columns that are already filled as they are. Delete the "
        "rows of any point that was not visited."
    )
    best = findings_of(plan).recommended
    if "species" not in plan.sheet:
        return words
    if PROTOCOLS[best.protocol].counts_by_size:
        return f"{words} Without dbh_cm you get the basal area, but no density or size classes."
    return words + (_SIZES_WANTED if plan.run["settings"]["stand"] else _SIZES_FREE)


def _measuring_steps(plan: Plan) -> list[str]:
    design, sheet = findings_of(plan).recommended.design, plan.sheet
    protocol = str(sheet["protocol"].iloc[0])
    if PROTOCOLS[protocol].counts_by_size:
        return [*_prism_steps(design), _TREE_LIST]
    if PROTOCOLS[protocol].counts_all:
        within = f"the trees whose centres are within {design.radius:g} m"
        if "species" in sheet:
            return [f"Measure {within} of the point, horizontally.", _TREE_LIST]
        return [f"Count {within}. If none is, write 0."]
    steps = _distance_steps(findings_of(plan).recommended.protocol, design)
    if design.radius is not None:
        vacancy = (
            f'If that tree is not within {design.radius:g} m, write "{VACANT}" for its distance.'
        )
        if "count" in sheet:
            vacancy += (
                " Then write under count how many trees there were within that distance, from 0 "
                f"to {design.order - 1}."
            )
        steps.append(f"{vacancy} {_vacancy_step(plan, protocol)}")
    return steps


def _distance_steps(asked: str, design: Design) -> list[str]:
    protocol, plain = request_for(asked, design)
    write = "Under distance_m, write the horizontal distance in metres from the point to the centre"
    if protocol == K_TREE:
        return [
            f"{write} of each of its nearest trees, in any direction. The sheet has a row for "
            "each, the nearest first."
        ]
    if protocol != SECTORS:
        work = measuring(asked, design.sectors, design.order, radius=None)
        return [f"At each point, {work}. Write horizontal distances in metres, to trunks' centres."]
    if plain.sectors == 1:
        return [f"{write} of the {nth_nearest(plain.order)} tree."]
    return [
        f"Divide the circle into {plain.sectors} sectors of {360 / plain.sectors:.4g}° by "
        "compass, the same way at every point. Each has a row on the sheet.",
        f"{write} of the {nth_nearest(plain.order)} tree in the sector.",
    ]


def _prism_steps(design: Design) -> list[str]:
    if design.baf is None:
        prism = (
            f"Choose a prism that counts about {design.trees} trees at a usual point: its factor "
            f"is the stand's basal area divided by {design.trees}. Keep to it at every point, and "
            "write it in m²/ha under baf."
        )
        check = "Its limit in metres is its dbh in cm, divided by twice the factor's square root."
    else:
        imperial = design.baf / FT2_PER_ACRE
        prism = f"Take a prism of factor {design.baf:.4g} m²/ha ({imperial:.3g} ft²/acre)."
        check = (
            f"It is in if its centre is within {limiting_distance(1, design.baf):.3g} m for each "
            "cm of its dbh, measured horizontally."
        )
    return [
        prism,
        "Hold the prism over the point, and turn full circle around it. Sight every stem at breast "
        "height, and count it if its shifted image still overlaps the trunk. Look for stems that "
        "others hide.",
        f"Check a doubtful tree with a tape. {check} If you cannot check it, write yes under "
        "borderline, and it counts half.",
    ]


def _vacancy_step(plan: Plan, protocol: str) -> str:
    best = findings_of(plan).recommended
    searches = "sectors" if protocol == "sectors" and best.design.sectors > 1 else "searches"
    if not best.censored >= 0.01:
        return f"Expect hardly any {searches} to fall short."
    amount = "nearly all" if best.censored > 0.99 else f"about {best.censored:.0%} of"
    return (
        f"Expect {amount} {searches} to fall short. The plan allows for that, and they are data: "
        "do not search further to fill them."
    )


def _which_trees(plan: Plan) -> str:
    """The step that says which trees count. They must be those that the plan was made for."""
    run, best = plan.run, findings_of(plan).recommended
    stems = _EACH_STEM if PROTOCOLS[best.protocol].counts_by_size else _ONCE
    if run["basis"] == basis.PILOT:
        return _WITHOUT_A_MAP[basis.PILOT]
    if run["basis"] != basis.MAP:
        return f"{_WITHOUT_A_MAP[run['basis']]} {stems}"
    account, species = run["account"] or {}, run["settings"]["species"]
    whose = f"of {', '.join(species)}" if species else "of any species"
    if account.get("keep") and not species:
        whose = "of the species mapped"
    sizes = "and only of the sizes that the census counted"
    least = account.get("min_dbh")
    if least:
        sizes = f"and only if the thickest live stem has a dbh of {least:g} cm or more"
        if not account["too_small"]:
            sizes += " (no mapped tree was thinner: if the census had a higher limit, use that)"
    words = f"Count only live trees {whose}, {sizes}. {stems}"
    keep = account.get("keep")
    if keep:
        rules = " and ".join(f"{name} is {' or '.join(values)}" for name, values in keep.items())
        words += f" The plan is only for census rows where {rules}: that rule comes first."
    return words
