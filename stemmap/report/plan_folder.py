"""The folder that `stemmap plan -o` writes."""

import hashlib
import os
import textwrap
from pathlib import Path

from stemmap.analysis.phrases import nth_nearest
from stemmap.analysis.planning.planner import KIND
from stemmap.analysis.planning.result import Plan, workings_of
from stemmap.base.errors import StemmapError
from stemmap.io.csv_output import csv_text, write_csv
from stemmap.io.folders import check_output, read_run, staged_folder
from stemmap.io.sheets.writing import VACANT
from stemmap.io.survey_points import write_points
from stemmap.survey.protocols import PROTOCOLS

SHEET = "sheet.csv"


def write_plan(plan: Plan, output: str | os.PathLike[str]) -> None:
    """Write a plan's tables and figure, a blank sheet, notes for the crew and any survey points."""
    from stemmap.report.plan_figure import error_against_effort
    from stemmap.report.style import save_figure

    check_plan_output(Path(output))
    blank = hashlib.sha256(csv_text(plan.sheet).encode()).hexdigest()
    with staged_folder(Path(output), KIND, {**plan.run, "blank_sheet_sha256": blank}) as stage:
        write_csv(plan.sheet, stage / SHEET)
        for name, table in {"designs": plan.designs, "curve": plan.curve, **plan.tables}.items():
            write_csv(table, stage / f"{name}.csv")
        (stage / "plan.txt").write_text(_text(plan), encoding="utf-8")
        if plan.points is not None and (stand := workings_of(plan).stand) is not None:
            write_points(plan.points, stand, stage)
        save_figure(error_against_effort(plan), stage / "figures", "error-against-effort")


def check_plan_output(output: Path) -> None:
    """A new plan replaces an old one, but never a sheet that a crew has written in."""
    if SHEET not in check_output(output, KIND):
        return
    now = hashlib.sha256((output / SHEET).read_bytes()).hexdigest()
    if now != read_run(output, KIND).get("blank_sheet_sha256"):
        raise StemmapError(
            f"{output / SHEET} has been written in, and a new plan would replace it and the "
            "points it belongs to. Nothing was changed: name another folder."
        )


def _text(plan: Plan) -> str:
    steps = [
        textwrap.fill(f"{number}. {step}", 80, subsequent_indent="   ")
        for number, step in enumerate(_steps(plan), 1)
    ]
    paragraphs = [textwrap.fill(paragraph, 80) for paragraph in plan.advice]
    return "\n\n".join(["THE PLAN", *paragraphs, "IN THE FIELD", *steps]) + "\n"


def _steps(plan: Plan) -> list[str]:
    design, sheet = workings_of(plan).recommended.design, plan.sheet
    where = (
        "Go to each point of points.csv, which has the same number on the sheet. They are in "
        "walking order, so stopping early leaves a part of the stand out."
    )
    if plan.points is None:
        where = "Fix the points before you set out (plan --window does), all over the stand."
        where += f" Keep them {design.margin:g} m from its boundary." * (design.margin > 0)
    if design.margin == 0:
        where += " A search may cross the boundary: the plan assumes that the forest goes on."
    return [
        f"{where} Do not move or skip a point because it has no trees, or too many.",
        *_measuring(plan, str(sheet["protocol"].iloc[0])),
        f"Fill in {SHEET}, and leave the columns that are already filled as they are. Delete the "
        "rows of any point that was not visited."
        + " species and dbh_cm may stay empty."
        * ("species" in sheet),
        f"Run: stemmap estimate {SHEET} --estimators {plan.design['estimators']}",
    ]


def _measuring(plan: Plan, protocol: str) -> list[str]:
    design, sheet = workings_of(plan).recommended.design, plan.sheet
    species = plan.run["settings"]["species"]
    steps = [f"Only trees of {', '.join(species)} count."] if species else []
    if protocol == "fixed-area":
        return [
            *steps,
            f"Count the trees whose centres are within {design.radius:g} m. If none is, write 0.",
        ]
    if protocol != "sectors":
        steps.append(f"Measure as in the pilot, in metres: {PROTOCOLS[protocol].measures}.")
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
        )
    return steps
