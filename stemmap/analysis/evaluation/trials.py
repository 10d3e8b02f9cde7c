"""Which estimators are tried on which designs, and the fieldwork that takes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from stemmap.base.errors import StemmapError
from stemmap.base.lists import as_list
from stemmap.estimators.catalogue import CATALOGUE, REFERENCE, Choice, entries
from stemmap.estimators.estimator import Entry
from stemmap.maps.stem_map import StemMap
from stemmap.survey.design import Design
from stemmap.survey.ground import Ground
from stemmap.survey.protocols import SurveyRequest, request_for

_ALL = "all"
_CENSORED_FORM = " If it copes with infinite distances, say Estimator(..., censored_form=True)."


class Trial(NamedTuple):
    design: Design
    entry: Entry
    # The points that its crew really visits, if not those of the design.
    points: int | None = None

    @property
    def request(self) -> SurveyRequest:
        visited = replace(self.design, points=self.points or self.design.points)
        return request_for(self.entry.protocol, visited)


def chosen_entries(
    estimators: Choice | Iterable[Choice] | None, designs: Sequence[Design], is_stand: bool
) -> list[Entry]:
    """The estimators asked for, and the counts in circles.

    By default, or for "all", they are those that can use one of the designs. For a stand the
    default is only those that read sectors, since its tables are made from sectors.
    """
    usual = _usual_entries(designs, only_sectors=is_stand and estimators is None)
    names = as_list(_ALL if estimators is None else estimators)
    asked: list[Choice] = []
    for choice in names:
        if choice == _ALL:
            asked += usual
        else:
            asked.append(choice)
    chosen = entries(asked)
    for entry in chosen:
        if all(map(entry.objection, designs)):
            way_out = "" if entry.name in CATALOGUE else _CENSORED_FORM
            raise StemmapError(
                f"{entry.name} cannot use this design: {entry.objection(designs[0])}.{way_out}"
            )
    return entries([*chosen, REFERENCE])


def _usual_entries(designs: Sequence[Design], only_sectors: bool) -> list[Entry]:
    usual = [e for e in CATALOGUE.values() if e.by_default and not all(map(e.objection, designs))]
    return [entry for entry in usual if entry.protocol == "sectors" or not only_sectors]


@dataclass(frozen=True)
class Scoring:
    """What is noted of each survey, beyond its error."""

    level: float = 0.95
    # Every error, and not just their running totals.
    keeps_errors: bool = False
    # Which trees were measured, for estimators that read their sizes.
    identifies: bool = False


@dataclass(frozen=True, eq=False)
class Round:
    """The trials that share their points and their edge rule, and so can share their searches."""

    ground: Ground
    points: int
    replicates: int
    scoring: Scoring
    trials: list[Trial] = field(default_factory=list)

    @cached_property
    def runs(self) -> dict[tuple[SurveyRequest, str], int]:
        """A number for each pair of fieldwork and estimator. Several trials may share one."""
        return {key: number for number, key in enumerate(dict.fromkeys(self._keys))}

    @cached_property
    def run_of_trial(self) -> list[int]:
        return [self.runs[key] for key in self._keys]

    @cached_property
    def work(self) -> dict[SurveyRequest, list[tuple[int, Entry]]]:
        by_name = {trial.entry.name: trial.entry for trial in self.trials}
        work: dict[SurveyRequest, list[tuple[int, Entry]]] = {}
        for (request, name), number in self.runs.items():
            work.setdefault(request, []).append((number, by_name[name]))
        return work

    @cached_property
    def _keys(self) -> list[tuple[SurveyRequest, str]]:
        return [(trial.request, trial.entry.name) for trial in self.trials]


def rounds_of(
    trials: Iterable[Trial],
    ground_for: Callable[[Design], Ground],
    replicates_for: Callable[[int], int],
    scoring: Scoring,
) -> list[Round]:
    rounds: dict[Design, Round] = {}
    for trial in trials:
        shared = replace(trial.design, sectors=1, order=1)
        if shared not in rounds:
            points = shared.points
            rounds[shared] = Round(ground_for(shared), points, replicates_for(points), scoring)
        rounds[shared].trials.append(trial)
    return list(rounds.values())


def trained_on(stem_map: StemMap, entries: Iterable[Entry]) -> dict[str, str]:
    """For each estimator that has seen this map in training, the name that it knows it by."""
    learners = [entry for entry in entries if hasattr(entry.function, "recognises")]
    xy = stem_map.coordinates() if learners else None
    known = {entry.name: entry.function.recognises(xy) for entry in learners}  # type: ignore[attr-defined]
    return {name: plot for name, plot in known.items() if plot}
