"""`stemmap evaluate`."""

from typing import TYPE_CHECKING, Annotated

import stemmap
from stemmap.cli.console import note, print_table, progress_bar, say
from stemmap.cli.lists import names, numbers
from stemmap.cli.map_options import MapArgument, MapOptions, with_map_options
from stemmap.cli.options import (
    Breaks,
    Jobs,
    MinTrees,
    Placement,
    Pool,
    Quantiles,
    ResultsFolder,
    Scheduler,
    Seed,
    Species,
    option,
    switch,
)
from stemmap.io.folders import check_output
from stemmap.survey.design import STRIP_WIDTH, Effort

if TYPE_CHECKING:
    from stemmap.analysis.evaluation.result import Result

_ROWS_SHOWN = 12
_FORMATS = {"mean_rank": ".1f", "rrmse": ".1%", "rbias": "+.1%", "coverage": ".0%", "failed": ".0%"}


@with_map_options
def evaluate(
    source: MapArgument,
    *,
    output: ResultsFolder,
    map_options: MapOptions,
    points: Annotated[str, option("--points", "LIST", "Points in a survey.")] = "120",
    sectors: Annotated[str, option("--sectors", "LIST", "Sectors around a point.")] = "4",
    order: Annotated[
        str, option("--order", "LIST", "Which tree is measured in a sector: 1 is the nearest.")
    ] = "1,2,3",
    radius: Annotated[
        str | None, option("--radius", "LIST", "Give up the search at this many metres.")
    ] = None,
    buffer: Annotated[
        float | None, option("--buffer", "M", "Keep points this far from the boundary.")
    ] = None,
    placement: Placement = "lhs",
    replicates: Annotated[int, option("--replicates", "N", "Surveys of each species.")] = 200,
    min_trees: MinTrees = 50,
    species: Species = None,
    pool: Pool = False,
    estimators: Annotated[
        str | None, option("--estimators", "LIST", "Only these.", "all that can use the design")
    ] = None,
    equal_effort: Annotated[
        bool, switch("--equal-effort", "Give quicker protocols more points.")
    ] = False,
    point_time: Annotated[
        float, option("--point-time", "T", "For equal effort: the time to reach a point.")
    ] = Effort.point_time,
    distance_time: Annotated[
        float, option("--distance-time", "T", "For equal effort: the time to measure a distance.")
    ] = Effort.distance_time,
    strip_width: Annotated[
        float, option("--strip-width", "M", "The width of a transect.")
    ] = STRIP_WIDTH,
    breaks: Breaks = None,
    quantiles: Quantiles = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    report: Annotated[
        bool, switch("--report/--no-report", "Draw report.html and the figures.")
    ] = True,
) -> None:
    """Resurvey a mapped plot, and rank the estimators by their error."""
    check_output(output, "evaluate")
    stem_map = map_options.load(source)
    with progress_bar() as progress:
        result = stemmap.evaluate(
            stem_map,
            points=numbers("--points", points, int),
            sectors=numbers("--sectors", sectors, int),
            order=numbers("--order", order, int),
            radius=None if radius is None else numbers("--radius", radius, float),
            buffer=buffer,
            placement=placement,
            replicates=replicates,
            min_trees=min_trees,
            species=names(species),
            pool=pool,
            estimators=names(estimators),
            equal_effort=equal_effort,
            point_time=point_time,
            distance_time=distance_time,
            strip_width=strip_width,
            breaks=None if breaks is None else numbers("--breaks", breaks, float),
            quantiles=quantiles,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
        stemmap.write_result(result, output, report=report, progress=progress)
    if (
        species is None
        and not pool
        and (rare := result.run["input"]["species"] - len(result.species))
    ):
        note(f"{rare} species with fewer than {min_trees} trees were left out (--min-trees).")
    _show(result)
    say(f"\nThe results are in {output}" + (f": open {output / 'report.html'}" if report else ""))


def _show(result: "Result") -> None:
    from stemmap.analysis.evaluation.answer import answer
    from stemmap.analysis.evaluation.ranking import MOST_FAILED, ranking

    ranks = ranking(result.accuracy)
    shown = ranks[(ranks.index < _ROWS_SHOWN) | ranks["floor"]]
    shown = shown.assign(
        estimator=shown["estimator"] + shown["flagged"].map({True: " !", False: ""})
    )
    design = [c for c in ("points", "sectors", "order", "radius") if ranks[c].nunique() > 1]
    print_table(shown[["estimator", *design, *_FORMATS]], _FORMATS)
    say(
        f"\n{len(shown)} of {len(ranks)} rows, best first, with the floor last. rrmse and rbias "
        f"are medians over {len(result.species)} species."
    )
    if shown["flagged"].any():
        say(f"! marks no estimate in over {MOST_FAILED:.0%} of the surveys.")
    words = answer(result, ranks)
    say(f"\n{words.advice}")
    for sentence in (*words.findings, *words.cautions):
        say(f"- {sentence}")
