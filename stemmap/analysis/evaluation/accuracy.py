"""The loop of virtual surveys that `evaluate` and `plan` share, and its table of accuracy."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from itertools import groupby, tee
from typing import Any

import numpy as np
import pandas as pd
import shapely

from stemmap.analysis.evaluation.tally import FIELDWORK, Tally, blocks_together, survey_and_tally
from stemmap.analysis.evaluation.trials import Round, Scoring, Trial, rounds_of
from stemmap.analysis.judge import FieldLimits, judged
from stemmap.analysis.memory import require_memory
from stemmap.analysis.workers import Job, workers_for
from stemmap.base.lists import in_batches
from stemmap.base.phrases import significant
from stemmap.base.types import Floats, Progress, no_progress
from stemmap.base.units import HECTARE
from stemmap.survey.crew import BLOCK_POINTS, Block, block_count, nth_block
from stemmap.survey.design import Design
from stemmap.survey.ground import AlignedWindow, Ground
from stemmap.survey.protocols import PROTOCOLS
from stemmap.survey.trees import Trees

# Each species goes through this many blocks before the next does, so their points stay cached.
_BLOCKS_AT_A_TIME = 32
# Estimators run on a block in one job sent to another process: some tenths of a second.
_RUNS_PER_JOB = 400
_Blocks = Iterable[tuple[int, Round, Block]]


class Forest:
    """The populations of one map, ready to be surveyed by any design."""

    def __init__(
        self, populations: Mapping[str, Trees], frame: AlignedWindow, field_limits: FieldLimits
    ) -> None:
        self.populations = {
            name: Trees(frame.inward(trees.xy), trees.population, trees.diameters)
            for name, trees in populations.items()
        }
        self.frame, self.field_limits = frame, field_limits
        self._grounds: dict[tuple[bool, float], Ground] = {}
        self._edge_biases: dict[tuple[int, Ground, float], float] = {}

    @contextmanager
    def with_workers(self, *where: Any) -> Iterator[None]:
        """Start the `workers`, by the arguments of `workers_for`, and send them the trees."""
        with workers_for(*where) as self.workers:
            self.shared = [self.workers.share(trees) for trees in self.populations.values()]
            try:
                yield
            finally:
                del self.workers, self.shared

    @property
    def window(self) -> shapely.Geometry:
        return self.frame.window

    def ground(self, design: Design) -> Ground:
        edge_rule = design.wraps, design.setback
        if edge_rule not in self._grounds:
            self._grounds[edge_rule] = Ground.of(self.window, design)
        return self._grounds[edge_rule]

    def rounds(
        self, trials: Iterable[Trial], replicates: Callable[[int], int], scoring: Scoring
    ) -> list[Round]:
        """`replicates` gives the number of surveys for a number of points."""
        rounds = rounds_of(trials, self.ground, replicates, scoring)
        most_points = max(
            max(BLOCK_POINTS * blocks_together(round_), round_.points) for round_ in rounds
        )
        most_trees = max(trial.design.trees for round_ in rounds for trial in round_.trials)
        require_memory(most_points, most_trees, copies=16 * self.workers.threads)
        return rounds

    def accuracy(
        self, rounds: Sequence[Sequence[Round]], seed: int, progress: Progress = no_progress
    ) -> pd.DataFrame:
        """A row for each trial of each population's rounds."""
        sent, answered = tee(_blocks_of_rounds(rounds, seed))
        total = len(rounds) * sum(
            block_count(round_.points, round_.replicates) for round_ in rounds[0]
        )
        sums: dict[tuple[int, Round], Tally] = {}
        progress("Surveying", 0, total)
        with closing(self.workers.run(self._jobs(sent))) as tallies:
            # Blocks are added up in a fixed order, which makes the sums independent of the workers.
            for done, ((row, round_, _), tally) in enumerate(
                zip(answered, tallies, strict=True), 1
            ):
                sums[row, round_] = sums[row, round_] + tally if (row, round_) in sums else tally
                progress("Surveying", done, total)
        parts = [
            self._accuracy_columns(row, r, sums[row, r])
            for row, of_species in enumerate(rounds)
            for r in of_species
        ]
        table = pd.DataFrame({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})
        table["mean"] = table["density"] * (1 + table["rbias"])
        table = table.astype({"species": str, "estimator": str, "note": str})
        return judged(table, self.field_limits, rounds[0][0].scoring.level)

    def _jobs(self, blocks: _Blocks) -> Iterator[Job]:
        for round_, same_round in groupby(blocks, key=lambda job: job[1]):
            together = blocks_together(round_)
            worth_sending = _RUNS_PER_JOB // len(round_.runs) if self.workers.is_remote else 1
            for batch in in_batches(same_round, together * max(worth_sending // together, 1)):
                rows, _, of_batch = zip(*batch, strict=True)
                yield (
                    partial(survey_and_tally, round_, of_batch),
                    [self.shared[row] for row in rows],
                )

    def _accuracy_columns(self, row: int, round_: Round, tally: Tally) -> dict[str, np.ndarray]:
        name, trees = list(self.populations.items())[row]
        work = dict(zip(FIELDWORK, np.asarray(tally.fieldwork) / tally.replicates, strict=True))
        of_runs = tally.columns() | work | _margin_and_kurtosis(tally.kept, round_.scoring.level)
        columns = {key: values[round_.run_of_trial] for key, values in of_runs.items()}
        designs = [trial.design for trial in round_.trials]
        radius = designs[0].radius
        searches = columns["search"] if radius is None else np.full(len(designs), radius)
        protocols = [PROTOCOLS[trial.entry.protocol] for trial in round_.trials]
        # Trees can be drawn at random only from a list of them all, which has to be made first.
        from_list = np.array([not protocol.from_points for protocol in protocols])
        listing = from_list / columns["points"].clip(1)
        return columns | {
            "from_list": from_list,
            "distances": columns["distances"] + listing * len(trees.xy),
            "searched": columns["searched"] + listing * round_.ground.area,
            "species": np.full(len(designs), name, dtype=object),
            "density": np.full(len(designs), len(trees.xy) * HECTARE / round_.ground.area),
            "estimator": np.array([trial.entry.name for trial in round_.trials], dtype=object),
            "points": np.rint(columns["points"]).astype(np.int64),
            "design_points": np.full(len(designs), round_.points),
            "sectors": np.array([design.sectors for design in designs]),
            "order": np.array([design.order for design in designs]),
            "radius": np.full(len(designs), radius, dtype=float),
            "stops": np.array([protocol.stops for protocol in protocols]),
            "replicates": np.full(len(designs), tally.replicates),
            "edge_bias": np.array([self._edge_bias(row, round_.ground, r) for r in searches]),
        }

    def _edge_bias(self, row: int, ground: Ground, search: float) -> float:
        if ground.tiling.width:
            return 0.0
        if not search > 0:
            return math.nan
        key = row, ground, significant(search, 3)
        if key not in self._edge_biases:
            trees = list(self.populations.values())[row]
            self._edge_biases[key] = ground.edge_bias(trees.xy, key[2])
        return self._edge_biases[key]


def _blocks_of_rounds(
    rounds: Sequence[Sequence[Round]], seed: int
) -> Iterator[tuple[int, Round, Block]]:
    for same_design in zip(*rounds, strict=True):
        points, replicates = same_design[0].points, same_design[0].replicates
        numbers = range(block_count(points, replicates))
        for start in numbers[::_BLOCKS_AT_A_TIME]:
            for row, round_ in enumerate(same_design):
                for number in numbers[start : start + _BLOCKS_AT_A_TIME]:
                    yield row, round_, nth_block(seed, points, replicates, number)


def _margin_and_kurtosis(kept: Sequence[Floats], level: float) -> dict[str, Floats]:
    """The error that a share of the surveys stay within, and the kurtosis of the errors."""
    if not kept:
        return {}
    # The cap keeps the fourth power of a wild estimate finite.
    errors = pd.DataFrame(np.minimum(np.abs(np.concatenate(kept, axis=1).T - 1), 1e30))
    kurtosis = ((errors**4).mean() / (errors**2).mean() ** 2).fillna(3.0)
    return {"margin": errors.quantile(level).to_numpy(), "kurtosis": kurtosis.to_numpy()}
