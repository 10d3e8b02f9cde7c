"""`stemmap evaluate`."""

from pathlib import Path
from typing import Annotated, Any

import stemmap
from stemmap.base.errors import StemmapError, listing
from stemmap.cli.console import note, print_titled, progress_bar, say
from stemmap.cli.flags import flag
from stemmap.cli.lists import names, numbers
from stemmap.cli.map_options import MAP_HELP, load_map, with_map_options
from stemmap.cli.options import (
    Breaks,
    Calibration,
    DbhClasses,
    DistanceTime,
    EdgeCorrection,
    Jobs,
    Means,
    MinTrees,
    Placement,
    PointTime,
    Pool,
    Quantiles,
    ResultsFolder,
    Scheduler,
    SearchTime,
    Seed,
    Spacing,
    Species,
    Sums,
    Transects,
    argument,
    option,
    switch,
)
from stemmap.cli.reading_options import ReadingOptions
from stemmap.io.folders import check_output
from stemmap.survey.design import STRIP_WIDTH, Effort

Plots = Annotated[
    Path | None,
    option("--plots", "TABLE", "A folder's maps, their sites and how to read each."),
]


@with_map_options
def evaluate(
    source: Annotated[str, argument("MAP", f"{MAP_HELP} Or a folder of census files.")],
    *,
    output: ResultsFolder,
    map_options: ReadingOptions,
    plots: Plots = None,
    points: Annotated[str, option("--points", "LIST", "Points in a survey.")] = "120",
    sectors: Annotated[str, option("--sectors", "LIST", "Sectors around a point.")] = "4",
    order: Annotated[
        str | None,
        option("--order", "LIST", "Which tree of a sector: 1 is the nearest.", "1,2,3; a stand 1"),
    ] = None,
    radius: Annotated[
        str | None, option("--radius", "LIST", "Give up the search at this many metres.")
    ] = None,
    buffer: Annotated[
        float | None, option("--buffer", "M", "Keep points this far from the boundary.")
    ] = None,
    wrap: Annotated[bool, switch("--wrap", "Survey a rectangle as a torus, with no edge.")] = False,
    try_radius: Annotated[
        bool | None,
        switch(
            "--try-radius/--no-try-radius",
            "Also try a radius that suits the plot. It is tried when no design is given.",
        ),
    ] = None,
    placement: Placement = "lhs",
    transects: Transects = None,
    spacing: Spacing = None,
    replicates: Annotated[int, option("--replicates", "N", "Surveys of each species.")] = 200,
    min_trees: MinTrees = 50,
    species: Species = None,
    pool: Pool = False,
    stand: Annotated[
        bool, switch("--stand", "Survey all species together, and score the stand tables.")
    ] = False,
    dbh_classes: DbhClasses = None,
    sum: Sums = None,
    mean: Means = None,
    calibration: Calibration = None,
    estimators: Annotated[
        str | None, option("--estimators", "LIST", "Only these.", "all that can use the design")
    ] = None,
    equal_effort: Annotated[
        bool, switch("--equal-effort", "Give quicker protocols more points.")
    ] = False,
    point_time: PointTime = Effort.point_time,
    distance_time: DistanceTime = Effort.distance_time,
    search_time: SearchTime = Effort.search_time,
    max_reach: Annotated[
        float | None,
        option("--max-reach", "M", "The furthest a crew can search, or inf.", "50, or the radius"),
    ] = None,
    baf: Annotated[
        str | None,
        option(
            "--baf", "F", "A prism's factor in m²/ha, or as 10ft in ft²/acre.", "k trees a point"
        ),
    ] = None,
    strip_width: Annotated[
        float, option("--strip-width", "M", "The width of a transect.")
    ] = STRIP_WIDTH,
    breaks: Breaks = None,
    quantiles: Quantiles = None,
    edge_correction: EdgeCorrection = "none",
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    report: Annotated[
        bool, switch("--report/--no-report", "Draw report.html and the figures.")
    ] = True,
) -> None:
    """Resurvey a mapped plot, or a folder of them, and say which method to use."""
    settings: dict[str, Any] = {
        "points": numbers("--points", points, int),
        "sectors": numbers("--sectors", sectors, int),
        "order": numbers("--order", order, int),
        "radius": numbers("--radius", radius, float),
        "buffer": buffer,
        "wrap": wrap,
        "try_radius": try_radius,
        "placement": placement,
        "transects": transects,
        "spacing": spacing,
        "replicates": replicates,
        "min_trees": min_trees,
        "species": names(species),
        "pool": pool,
        "stand": stand,
        "dbh_classes": numbers("--dbh-classes", dbh_classes, float),
        "sum": names(sum),
        "mean": names(mean),
        "calibration": calibration,
        "estimators": names(estimators),
        "equal_effort": equal_effort,
        "point_time": point_time,
        "distance_time": distance_time,
        "search_time": search_time,
        "max_reach": max_reach,
        "edge_correction": edge_correction,
        "strip_width": strip_width,
        "baf": baf,
        "breaks": numbers("--breaks", breaks, float),
        "quantiles": quantiles,
        "seed": seed,
        "jobs": jobs,
        "scheduler": scheduler,
    }
    if plots is not None or _is_folder_of_plots(Path(source)):
        _evaluate_many(Path(source), plots, output, map_options, report, settings)
    else:
        check_output(output, "evaluate")
        stem_map = load_map(source, map_options)
        with progress_bar() as progress:
            result = stemmap.evaluate(
                stem_map, **settings, progress=progress, first_answer=_show_first
            )
        _show(result, min_trees if species is None and not (pool or stand) else None)
        with progress_bar() as progress:
            stemmap.write_result(result, output, report=report, progress=progress)
    say(f"\nThe results are in {output}" + (f": open {output / 'report.html'}" if report else ""))


def _is_folder_of_plots(source: Path) -> bool:
    """A geodatabase is a folder too, but of one map."""
    return source.is_dir() and source.suffix.lower() != ".gdb"


def _evaluate_many(
    folder: Path,
    plots: Path | None,
    output: Path,
    map_options: ReadingOptions,
    report: bool,
    settings: dict[str, Any],
) -> None:
    from stemmap.wording.answer import RELIABLE
    from stemmap.wording.sites import answer_across_sites, leading_methods

    _refuse_options_of_one_file(map_options)
    with progress_bar() as progress:
        result = stemmap.evaluate_plots(
            folder,
            plots=plots,
            output=output,
            min_dbh=map_options.get("min_dbh"),
            report=report,
            progress=progress,
            **settings,
        )
    words = answer_across_sites(result)
    say("\n".join([words.advice, *words.findings]))
    print_titled(leading_methods(result))
    say(RELIABLE)
    _show_cautions(words.cautions)


def _refuse_options_of_one_file(map_options: ReadingOptions) -> None:
    flags = [flag(name) for name in map_options if name != "min_dbh"]
    if flags:
        raise StemmapError(
            f"{listing(flags)} describes one file, and this is a folder of maps. Say how to read "
            "each in the table of --plots."
        )


def _show_first(result: "stemmap.Result") -> None:
    from stemmap.wording.answer import answer

    words, [radius] = answer(result), result.run["settings"]["radius"]
    note(f"\nA first answer, from searches given up at {radius:g} m:", "bold")
    note("\n".join([words.advice, *words.findings]))
    note("Searches with no limit come next, and take longer.\n", "dim")


def _show(result: "stemmap.Result", min_trees: int | None) -> None:
    from stemmap.analysis.evaluation.ranking import ranking
    from stemmap.analysis.evaluation.result import with_every_design
    from stemmap.wording.answer import RELIABLE, answer, leading_rows

    result = with_every_design(result)
    ranks = ranking(result.accuracy)
    words = answer(result, ranks)
    say("\n".join([words.advice, *words.findings]))
    print_titled(leading_rows(ranks))
    say(RELIABLE)
    rare = result.run["input"]["species"] - len(result.species)
    if min_trees and rare:
        note(f"{rare} species with fewer than {min_trees} trees were left out (--min-trees).")
    _show_cautions(words.cautions)


def _show_cautions(cautions: list[str]) -> None:
    if cautions:
        say("\n" + "\n".join(f"- {sentence}" for sentence in cautions))
