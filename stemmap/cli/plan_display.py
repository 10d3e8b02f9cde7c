"""What `stemmap plan` prints."""

from pathlib import Path

from stemmap.analysis.planning import basis
from stemmap.analysis.planning.forecast import PRISM
from stemmap.analysis.planning.result import Plan, estimator_to_name, findings_of
from stemmap.base.phrases import percent
from stemmap.cli.console import print_table, print_titled, say
from stemmap.cli.flags import command_line
from stemmap.cli.reading_options import ReadingOptions
from stemmap.survey.prisms import SWEEP_TREES
from stemmap.wording.crew import SHEET
from stemmap.wording.plan_tables import designs_table, kinds_table

_SIMULATED = "simulated.gpkg"
_CHECK_REPLICATES = 2000


def show(plan: Plan) -> None:
    say("\n\n".join(plan.advice))
    if plan.run["settings"]["stand"] and len(findings_of(plan).shortlist.of_each_kind()) > 1:
        print_titled(kinds_table(plan))
    _show_designs(plan)
    if plan.tables:
        level = percent(findings_of(plan).goal.margin_level)
        say("\nTrees to measure (points × sectors × order), and the points that makes:\n")
        print_table(plan.tables["rules"], {"margin": ".1%", "level": ".0%"})
        say(f"\nBatcheler's probable limit of error at {level}, by his index of non-randomness:\n")
        table = plan.tables["batcheler"].rename(columns=lambda name: name.removeprefix("index_"))
        print_table(table, dict.fromkeys(table.columns[1:], ".0%"))


def _show_designs(plan: Plan) -> None:
    goal, designs = findings_of(plan).goal, designs_table(plan)
    print_titled(designs)
    effort = goal.effort
    times = (
        f"A point takes {effort.point_time:g} min to reach, a tree {effort.distance_time:g} min to "
        f"measure, and 100 m² {effort.search_time:g} min to search."
    )
    if (plan.designs["protocol"] == PRISM).any():
        times += (
            f" A prism's sweep takes {SWEEP_TREES * effort.distance_time:g} min, and no search."
        )
    say(f"\n{percent(goal.margin_level)} of surveys stay within the margin. {times}")
    for place, role in designs.table[""].items():
        remark = plan.designs["note"][place]
        if remark:
            say(f"{role.capitalize()}: {remark}.")


def show_commands(
    plan: Plan, source: str | None, of_map: ReadingOptions, output: Path | None
) -> None:
    checks = _evaluate_commands(plan, source, of_map)
    if checks:
        say("\nTo check the recommended design:\n  " + "\n  ".join(checks))
    sheet = str((output or Path("DIR")) / SHEET)
    settings = plan.run["settings"]
    options = {"estimators": estimator_to_name(plan)}
    estimate = command_line(["estimate", sheet], options | {"calibration": settings["calibration"]})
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


def _evaluate_commands(plan: Plan, source: str | None, of_map: ReadingOptions) -> list[str]:
    run = {**plan.design, **{name: plan.run["settings"][name] for name in ("stand", "calibration")}}
    run |= {"replicates": _CHECK_REPLICATES, "output": "check"}
    if plan.run["basis"] == basis.SIMULATION:
        arguments = dict(plan.run["simulation"])
        arguments |= {
            "window": "{:.10g}x{:.10g}".format(*arguments["window"]),
            "output": _SIMULATED,
        }
        simulate = command_line(["simulate", arguments.pop("process")], arguments)
        return [simulate, command_line(["evaluate", _SIMULATED], run)]
    if source is None:
        return []
    species = plan.run["settings"]["species"] or []
    trees = {"species": ",".join(species) or None, "pool": len(species) != 1 and not run["stand"]}
    return [command_line(["evaluate", source], of_map | trees | run)]
