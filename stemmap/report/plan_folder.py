"""The folder that `stemmap plan -o` writes."""

import hashlib
import os
from pathlib import Path

from stemmap.analysis.planning.planner import KIND
from stemmap.analysis.planning.result import Plan, findings_of
from stemmap.base.errors import StemmapError
from stemmap.io.csv_output import csv_text, write_csv
from stemmap.io.folders import check_output, read_run, staged_folder
from stemmap.io.survey_points import write_points
from stemmap.wording.crew import SHEET, crew_text


def write_plan(plan: Plan, output: str | os.PathLike[str]) -> None:
    """Write a plan's tables and figures, a blank sheet, notes for the crew and any points.

    Parameters
    ----------
    plan : Plan
        From `plan`.
    output : path
        A new or empty folder, or one that this function wrote before. A sheet that has been
        filled in is never replaced.

    Examples
    --------
    >>> import stemmap
    >>> plan = stemmap.plan(error=0.1, level=0.95, sectors=4, max_order=1)
    >>> stemmap.write_plan(plan, "out")
    >>> import pandas as pd
    >>> len(pd.read_csv("out/sheet.csv"))
    388
    """
    # Imported here so that a plan without a folder never loads matplotlib.
    from stemmap.report.plan_figure import error_against_effort, points_map
    from stemmap.report.style import save_figure

    check_plan_output(Path(output))
    blank = hashlib.sha256(csv_text(plan.sheet).encode()).hexdigest()
    with staged_folder(Path(output), KIND, {**plan.run, "blank_sheet_sha256": blank}) as stage:
        write_csv(plan.sheet, stage / SHEET)
        for name, table in {"designs": plan.designs, "curve": plan.curve, **plan.tables}.items():
            write_csv(table, stage / f"{name}.csv")
        (stage / "plan.txt").write_text(crew_text(plan), encoding="utf-8")
        boundary = findings_of(plan).boundary
        if plan.points is not None and boundary is not None:
            write_points(plan.points, boundary, stage)
            save_figure(points_map(plan.points, boundary), stage / "figures", "points")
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
