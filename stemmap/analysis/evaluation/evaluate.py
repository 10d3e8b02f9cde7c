"""Resurvey a map many times, and set each estimator's answers against the truth."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import asdict
from functools import partial
from itertools import chain, groupby, islice, product, tee
from typing import Any

import numpy as np
import pandas as pd
import shapely

from stemmap.analysis.aggregation import check_grouping
from stemmap.analysis.describe import aggregation_tasks, species_table
from stemmap.analysis.evaluation.accuracy import accuracy_table, groups_table
from stemmap.analysis.evaluation.result import KIND, Result
from stemmap.analysis.evaluation.tally import Tally, blocks_together, survey_and_tally
from stemmap.analysis.memory import require_bytes, require_memory
from stemmap.analysis.selection import chosen_species
from stemmap.analysis.trials import Round, chosen_entries, rounds_for
from stemmap.analysis.workers import Task, Workers, workers_for
from stemmap.base.checks import require_whole
from stemmap.base.errors import warn
from stemmap.base.lists import distinct, in_batches
from stemmap.base.types import Floats, Progress, no_progress
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import CATALOGUE, Choice
from stemmap.io.folders import run_record
from stemmap.maps.stem_map import StemMap
from stemmap.survey.crew import BLOCK_POINTS, Block, block_count, nth_block, survey_points
from stemmap.survey.design import STRIP_WIDTH, Design, Effort
from stemmap.survey.ground import Ground

# Each species goes through this many blocks before the next does, so their points stay cached.
_BLOCKS_AT_A_TIME = 32
# Estimators run on a block in one task sent to another process: some tenths of a second.
_RUNS_PER_TASK = 400
_BYTES_PER_ROW = 1000


def evaluate(
    stem_map: StemMap,
    *,
    points: int | Iterable[int] = 120,
    sectors: int | Iterable[int] = 4,
    order: int | Iterable[int] = (1, 2, 3),
    radius: float | Iterable[float] | None = None,
    buffer: float | None = None,
    placement: str = "lhs",
    replicates: int = 200,
    min_trees: int = 50,
    species: str | Sequence[str] | None = None,
    pool: bool = False,
    estimators: Choice | Iterable[Choice] | None = None,
    equal_effort: bool = False,
    point_time: float = Effort.point_time,
    distance_time: float = Effort.distance_time,
    strip_width: float = STRIP_WIDTH,
    breaks: Sequence[float] | None = None,
    quantiles: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """The accuracy of each estimator for each species, under every combination of the designs.

    A `radius` stops the search, and a `buffer` keeps points from the boundary; with neither, the
    search goes on over copies of the map. `estimators` are names from the catalogue, "all" or
    your own (see `Estimator`); `fixed-area` always runs, as the floor. With `equal_effort`, each
    protocol gets as many points as fit the time of the design's own. The work is spread over `jobs`
    threads, a Dask `scheduler` or any `executor`, with the same numbers for the same `seed`.
    """
    lists = {"points": points, "sectors": sectors, "order": order, "radius": radius}
    settings: dict[str, Any] = {name: distinct(name, values) for name, values in lists.items()}
    designs = [
        Design(n, q, rank, limit, buffer, placement, strip_width)
        for n, q, rank, limit in product(*settings.values())
    ]
    effort = Effort(point_time, distance_time)
    require_whole("number of replicates", replicates)
    require_whole("seed", seed, least=0)
    check_grouping(breaks, quantiles)
    chosen = chosen_entries(estimators, designs)
    species = None if species is None else distinct("species", species)
    trees = chosen_species(stem_map, species, min_trees, pool)
    rows = len(trees) * len(designs) * len(chosen)
    require_bytes(rows * _BYTES_PER_ROW, f"A table of {rows:,} rows")

    by_radius = {design.radius: design for design in designs}
    grounds = {limit: Ground.of(stem_map.window, design) for limit, design in by_radius.items()}
    plan = partial(rounds_for, designs, chosen, grounds)
    if equal_effort:
        rounds = [plan(effort, len(xy) / stem_map.area) for xy in trees.values()]
    else:
        rounds = [plan(None, 0.0)] * len(trees)

    with workers_for(jobs, scheduler, executor) as workers:
        most_points = max(BLOCK_POINTS * max(map(blocks_together, rounds[0])), *settings["points"])
        require_memory(most_points, max(d.trees for d in designs), copies=16 * workers.threads)
        stands = [workers.stand(xy) for xy in trees.values()]
        show = progress or no_progress
        show("Measuring aggregation", 0, None)
        # One queue for both kinds of task, so that no worker waits between them.
        sent, answered = tee(_blocks(rounds, replicates, seed))
        tasks = chain(aggregation_tasks(stem_map, stands, workers), _tasks(sent, stands, workers))
        with closing(workers.run(tasks)) as answers:
            indices = np.array(list(islice(answers, len(stands))))
            described, labels = species_table(stem_map, trees, indices, breaks, quantiles)
            about, positions = _about(stem_map), _trees_table(trees)
            tallies = _summed(zip(answered, answers, strict=True), rounds, replicates, show)

    accuracy = accuracy_table(described, tallies)
    _warn_of_units(accuracy)
    settings |= {
        "radius": None if radius is None else settings["radius"],
        "buffer": buffer,
        "placement": placement,
        "replicates": replicates,
        "min_trees": min_trees,
        "species": species,
        "pool": pool,
        "estimators": [entry.name for entry in chosen],
        "equal_effort": equal_effort,
        **asdict(effort),
        "strip_width": strip_width,
        "breaks": None if breaks is None else list(breaks),
        "quantiles": quantiles,
        "seed": seed,
    }
    details = {
        **about,
        "settings": settings,
        "seed": seed,
        "groups": labels,
        "estimators": {e.name: {"source": e.source, "protocol": e.protocol} for e in chosen},
    }
    ground = grounds[designs[0].radius]
    example = survey_points(ground, designs[0], nth_block(seed, designs[0].points, replicates, 0))
    return Result(
        described,
        accuracy,
        groups_table(described, accuracy, labels),
        run_record(KIND, details),
        positions,
        stem_map.window,
        ground.region(),
        shapely.multipoints(example[0]),
    )


def _summed(
    tallies: Iterable[tuple[tuple[int, Round, Block], Tally]],
    rounds: list[list[Round]],
    replicates: int,
    progress: Progress,
) -> list[tuple[int, Round, Tally]]:
    """Blocks are added up in a fixed order, which makes the sums independent of the workers."""
    total = len(rounds) * sum(block_count(round_.points, replicates) for round_ in rounds[0])
    sums: dict[tuple[int, Round], Tally] = {}
    progress("Surveying", 0, total)
    for done, ((row, round_, _), tally) in enumerate(tallies, 1):
        sums[row, round_] = sums[row, round_] + tally if (row, round_) in sums else tally
        progress("Surveying", done, total)
    return [(row, each, sums[row, each]) for row, own in enumerate(rounds) for each in own]


def _tasks(
    blocks: Iterable[tuple[int, Round, Block]], stands: list[Any], workers: Workers
) -> Iterator[Task]:
    for round_, same_round in groupby(blocks, key=lambda job: job[1]):
        worth_sending = _RUNS_PER_TASK // len(round_.tasks) if workers.is_remote else 1
        for batch in in_batches(same_round, max(blocks_together(round_), worth_sending)):
            rows, _, own = zip(*batch, strict=True)
            yield partial(survey_and_tally, round_, own), [stands[row] for row in rows]


def _blocks(
    rounds: list[list[Round]], replicates: int, seed: int
) -> Iterator[tuple[int, Round, Block]]:
    for same_design in zip(*rounds, strict=True):
        points = same_design[0].points
        numbers = range(block_count(points, replicates))
        for start in numbers[::_BLOCKS_AT_A_TIME]:
            for row, round_ in enumerate(same_design):
                for number in numbers[start : start + _BLOCKS_AT_A_TIME]:
                    yield row, round_, nth_block(seed, points, replicates, number)


def _warn_of_units(accuracy: pd.DataFrame) -> None:
    own = accuracy[~accuracy["estimator"].isin(CATALOGUE)]
    for name, rbias in own.groupby("estimator")["rbias"].median().items():
        if rbias > 100 or rbias < -0.999:
            warn(
                f"{name} gives {1 + rbias:.3g} times the true density. It is given distances in "
                "metres, and must return trees per m²."
            )


def _about(stem_map: StemMap) -> dict[str, Any]:
    account = stem_map.account
    return {
        "input": {
            "name": stem_map.name,
            "sha256": stem_map.sha256,
            "area": stem_map.area / HECTARE,
            "trees": len(stem_map.trees),
            "species": stem_map.trees["species"].nunique(),
        },
        "account": None if account is None else asdict(account),
    }


def _trees_table(trees: Mapping[str, Floats]) -> pd.DataFrame:
    x, y = np.concatenate(list(trees.values())).T
    codes = np.repeat(np.arange(len(trees)), [len(xy) for xy in trees.values()])
    return pd.DataFrame({"species": pd.Categorical.from_codes(codes, list(trees)), "x": x, "y": y})
