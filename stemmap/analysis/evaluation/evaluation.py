"""Running an evaluation whose arguments have been checked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from stemmap.analysis.aggregation import Grouping
from stemmap.analysis.describe import start_describing
from stemmap.analysis.evaluation.accuracy import Forest
from stemmap.analysis.evaluation.ranking import groups_table
from stemmap.analysis.evaluation.result import COLUMNS, KIND, Result, empty_table
from stemmap.analysis.evaluation.stand_accuracy import StandTrial, stand_accuracy
from stemmap.analysis.evaluation.trials import Round, Scoring, Trial, trained_on
from stemmap.analysis.judge import FieldLimits, with_may_cancel
from stemmap.analysis.stand.traits import Traits
from stemmap.base.errors import warn
from stemmap.base.spelling import option_name
from stemmap.base.types import Progress
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import CATALOGUE, REFERENCE
from stemmap.estimators.estimator import Entry
from stemmap.io.folders import run_record
from stemmap.maps.stem_map import StemMap
from stemmap.survey.crew import nth_block, survey_points
from stemmap.survey.design import Design
from stemmap.survey.ground import AlignedWindow
from stemmap.survey.protocols import PROTOCOLS, at_equal_effort
from stemmap.survey.trees import Trees


@dataclass(frozen=True, eq=False)
class Evaluation:
    stem_map: StemMap
    trees: Mapping[str, Trees]
    designs: Sequence[Design]
    chosen: Sequence[Entry]
    field_limits: FieldLimits
    grouping: Grouping
    # The arguments of `evaluate`, as run.json records them.
    settings: Mapping[str, Any]
    # Of each tree, if the stand tables are to be scored.
    traits: Traits | None = None

    def within(self, radius: float) -> "Evaluation | None":
        """The same with searches given up at a radius, if any distance method can use that."""
        designs = [replace(design, radius=radius, buffer=None) for design in self.designs]
        chosen = [entry for entry in self.chosen if not all(map(entry.objection, designs))]
        names = [entry.name for entry in chosen]
        if names == [REFERENCE]:
            return None
        changes = {"radius": [radius], "buffer": None, "try_radius": False, "estimators": names}
        return replace(self, designs=designs, chosen=chosen, settings={**self.settings, **changes})

    def result(self, workers: Sequence[Any], progress: Progress) -> Result:
        """`workers` are the arguments of `workers_for`."""
        designs, settings = self.designs, self.settings
        replicates, seed = settings["replicates"], settings["seed"]
        frame = AlignedWindow.of(self.stem_map.window, any(design.wraps for design in designs))
        forest = Forest(self.trees, frame, self.field_limits)
        with forest.with_workers(*workers):
            rounds = self._rounds_by_species(forest)
            described = start_describing(
                forest.window, self.trees, forest.shared, self.grouping, forest.workers
            )
            accuracy = forest.accuracy(rounds, seed, progress)[COLUMNS["accuracy"]]
            species, labels = described()
            accuracy = with_may_cancel(accuracy, species)
            of_stand = self._stand_accuracy(forest, progress)
        _warn_of_units(accuracy)
        self._warn_of_buffer(accuracy)

        details = {
            **self._run_details(),
            "settings": dict(settings),
            "seed": seed,
            "groups": labels,
        }
        first = designs[0]
        ground, window = forest.ground(first), self.stem_map.window
        example = survey_points(ground, first, nth_block(seed, first.points, replicates, 0))
        return Result(
            species,
            accuracy,
            groups_table(species, accuracy, labels),
            of_stand[COLUMNS["stand_accuracy"]],
            run_record(KIND, details),
            _trees_table(self.trees),
            window,
            frame.outward(ground.region()) if first.setback else window,
            frame.outward(shapely.multipoints(example[0])),
        )

    def _rounds_by_species(self, forest: Forest) -> list[list[Round]]:
        """For each species. At equal effort, each protocol gets the points that it can afford."""
        replicates = self.settings["replicates"]
        trials = [Trial(d, e) for d in self.designs for e in self.chosen if not e.objection(d)]
        if not self.settings["equal_effort"]:
            return [forest.rounds(trials, lambda _: replicates, Scoring())] * len(self.trees)
        rounds = []
        for trees in forest.populations.values():
            effort, density = forest.field_limits.effort, len(trees.xy) / forest.window.area
            affordable = [
                Trial(
                    design, entry, at_equal_effort(entry.protocol, design, effort, density).points
                )
                for design, entry, _ in trials
            ]
            rounds.append(forest.rounds(affordable, lambda _: replicates, Scoring()))
        return rounds

    def _stand_accuracy(self, forest: Forest, progress: Progress) -> pd.DataFrame:
        if self.traits is None:
            return empty_table("stand_accuracy")

        size = (self.settings[name] for name in ("min_trees", "replicates", "seed"))
        trial = StandTrial(self.traits, self.chosen, *size)
        return stand_accuracy(forest, self.designs, trial, progress)

    def _warn_of_buffer(self, accuracy: pd.DataFrame) -> None:
        buffer = self.designs[0].buffer
        # A search that passes the crew's reach is not trusted in any case.
        if buffer is None or (
            self.settings["try_radius"] and buffer >= self.field_limits.max_reach
        ):
            return
        # A plot's area is cut to the window, so it does not mind crossing the boundary.
        searching = [e.name for e in self.chosen if not PROTOCOLS[e.protocol].counts_all]
        rows = accuracy[accuracy["estimator"].isin(searching) & accuracy["radius"].isna()]
        reach = rows.groupby("species")["reach"].max()
        beyond = reach[reach > buffer]
        if len(beyond) and self.settings["try_radius"]:
            warn(
                f"Searches with no limit run off this map for {len(beyond)} of {len(reach)} "
                "species, so their estimates come out too low. Go by those with a radius."
            )
        elif len(beyond):
            warn(
                f"The buffer of {buffer:g} m is narrower than the searches of {len(beyond)} of "
                f"{len(reach)} species. They run off the map, and the estimates come out too low. "
                f"{beyond.idxmax()} needs {option_name('buffer', math.ceil(beyond.max()))}; on a "
                f"rectangle, {option_name('wrap', True)} needs no buffer."
            )

    def _run_details(self) -> dict[str, Any]:
        stem_map, chosen = self.stem_map, self.chosen
        account, hectares = stem_map.account, stem_map.area / HECTARE
        return {
            # Released folders have the hectares under "area".
            "input": {
                **{"name": stem_map.name, "sha256": stem_map.sha256},
                **{"hectares": hectares, "area": hectares, "trees": len(stem_map.trees)},
                "species": stem_map.trees["species"].nunique(),
            },
            "account": None if account is None else asdict(account),
            "estimators": {e.name: {"source": e.source, "protocol": e.protocol} for e in chosen},
            "trained_here": trained_on(stem_map, chosen),
        }


def _warn_of_units(accuracy: pd.DataFrame) -> None:
    of_user = accuracy[~accuracy["estimator"].isin(CATALOGUE)]
    for name, rbias in of_user.groupby("estimator")["rbias"].median().items():
        if rbias > 100 or rbias < -0.999:
            warn(
                f"{name} gives {1 + rbias:.3g} times the true density. It is given distances in "
                "metres, and must return trees per m²."
            )


def _trees_table(trees: Mapping[str, Trees]) -> pd.DataFrame:
    x, y = np.concatenate([species.xy for species in trees.values()]).T
    codes = np.repeat(np.arange(len(trees)), [len(species.xy) for species in trees.values()])
    return pd.DataFrame({"species": pd.Categorical.from_codes(codes, list(trees)), "x": x, "y": y})
