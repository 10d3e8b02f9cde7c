"""What `stemmap plan` prints."""

import shlex
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from stemmap.analysis.planning import routes
from stemmap.analysis.planning.result import Plan, workings_of
from stemmap.analysis.planning.shortlist import RUNNER_UP
from stemmap.analysis.planning.wording import percent
from stemmap.cli.console import print_table, say
from stemmap.cli.map_options import MapOptions
from stemmap.estimators.catalogue import FLOOR
from stemmap.report.plan_crew import SHEET

_FORMATS = {"hours": ",.1f", "rrmse": ".1%", "margin": ".1%", "rbias": "+z.1%"}
_SIMULATED = "simulated.gpkg"
_CHECK_REPLICATES = 2000


def show(plan: Plan) -> None:
    say("\n\n".join(plan.advice) + "\n")
    _show_designs(plan)
    if plan.tables:
        level = percent(workings_of(plan).goal.margin_level)
        say("\nTrees to measure (points × sectors × order), and the points that makes:\n")
        print_table(plan.tables["rules"], {"margin": ".1%", "level": ".0%"})
        say(f"\nBatcheler's probable limit of error at {level}, by his index of non-randomness:\n")
        table = plan.tables["batcheler"].rename(columns=lambda name: name.removeprefix("index_"))
        print_table(table, dict.fromkeys(table.columns[1:], ".0%"))


def _show_designs(plan: Plan) -> None:
    goal = workings_of(plan).goal
    designs, effort = plan.designs, goal.effort
    roles = [
        f"{role} {place}" if role == RUNNER_UP else role for place, role in designs["role"].items()
    ]
    plotless = designs["estimator"] != FLOOR
    shown = designs[["estimator", "points"]].assign(
        **{"q": designs["sectors"].where(plotless), "ℓ": designs["order"].where(plotless)},
        radius=designs["radius"],
        hours=designs["time"] / 60,
        **designs[["rrmse", "margin", "rbias"]],
    )
    shown.insert(0, "", roles)
    print_table(shown.dropna(axis="columns", how="all"), _FORMATS)
    say(
        f"\nq is sectors and ℓ order. {percent(goal.margin_level)} of surveys stay within "
        f"the margin. A point takes {effort.point_time:g} min to reach, and a tree "
        f"{effort.distance_time:g} min to measure."
    )
    for role, remark in zip(roles, designs["note"], strict=True):
        if remark:
            say(f"{role.capitalize()}: {remark}.")


def show_commands(plan: Plan, source: str | None, of_map: MapOptions, output: Path | None) -> None:
    if checks := _checks(plan, source, of_map):
        say("\nTo check the recommended design:\n  " + "\n  ".join(checks))
    sheet = str((output or Path("DIR")) / SHEET)
    estimate = _command("estimate", sheet, {"estimators": plan.design["estimators"]})
    if output is None:
        say(f"\nAdd -o DIR for a blank field sheet. Once it is filled in:\n  {estimate}")
        return
    say(f"\nThe plan is in {output}: give the crew plan.txt. Once {SHEET} is filled in:")
    say(f"  {estimate}")
    if plan.points is None:
        say("For the survey points too, give the stand's boundary with --window.")
        return
    say(f"Check the boundary and the points in {output / 'figures' / 'points.png'}.")
    if not (output / "points.gpx").exists():
        say("There is no points.gpx, as the window has no CRS.")


def _checks(plan: Plan, source: str | None, of_map: MapOptions) -> list[str]:
    run = {**plan.design, "replicates": _CHECK_REPLICATES, "output": "check"}
    if plan.run["basis"] == routes.SIMULATION:
        recipe = dict(plan.run["simulation"])
        recipe |= {"window": "{:.10g}x{:.10g}".format(*recipe["window"]), "output": _SIMULATED}
        simulate = _command("simulate", recipe.pop("process"), recipe)
        return [simulate, _command("evaluate", _SIMULATED, run)]
    if source is None:
        return []
    species = plan.run["settings"]["species"] or []
    trees = {"species": ",".join(species) or None, "pool": len(species) != 1}
    return [_command("evaluate", source, asdict(of_map) | trees | run)]


def _command(name: str, argument: str, options: Mapping[str, Any]) -> str:
    words = ["stemmap", name, argument]
    for option, value in options.items():
        flag = "--" + option.replace("_", "-")
        if isinstance(value, bool):
            words += [flag] * value
        elif value is not None:
            for each in value if isinstance(value, list) else [value]:
                words += [flag, f"{each:.10g}" if isinstance(each, float) else str(each)]
    return shlex.join(words)
