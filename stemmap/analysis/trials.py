"""Which estimators are tried on which designs, and the fieldwork that takes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from stemmap.base.errors import StemmapError
from stemmap.base.lists import as_list
from stemmap.estimators.catalogue import CATALOGUE, FLOOR, Choice, entries
from stemmap.estimators.estimator import Entry
from stemmap.survey.design import Design, Effort
from stemmap.survey.ground import Ground
from stemmap.survey.protocols import Request, at_equal_effort, request_for

_ALL = "all"
_CENSORED_FORM = " If it copes with infinite distances, say Estimator(..., censored_form=True)."


class Trial(NamedTuple):
    design: Design
    entry: Entry


def chosen_entries(
    estimators: Choice | Iterable[Choice] | None, designs: Sequence[Design]
) -> list[Entry]:
    """Those asked for and the floor. "all", the default, is every one that can use a design."""
    usual = [e for e in CATALOGUE.values() if e.by_default and not all(map(e.objection, designs))]
    asked = [_ALL] if estimators is None else as_list(estimators)
    chosen = entries([e for choice in asked for e in (usual if choice == _ALL else [choice])])
    for entry in chosen:
        if all(map(entry.objection, designs)):
            way_out = "" if entry.name in CATALOGUE else _CENSORED_FORM
            raise StemmapError(
                f"{entry.name} cannot use this design: {entry.objection(designs[0])}.{way_out}"
            )
    return entries([*chosen, FLOOR])


@dataclass(frozen=True, eq=False)
class Round:
    """The trials that share their points and their radius, and so can share their searches."""

    ground: Ground
    points: int
    trials: list[Trial]
    # What each trial's crew really does. Several trials may come to the same.
    requests: list[Request]

    @cached_property
    def tasks(self) -> list[tuple[Request, str]]:
        """Each different pair of fieldwork and estimator, once."""
        return list(dict.fromkeys(self._keys))

    @cached_property
    def task_of_trial(self) -> list[int]:
        numbers = {task: number for number, task in enumerate(self.tasks)}
        return [numbers[key] for key in self._keys]

    @cached_property
    def work(self) -> dict[Request, list[tuple[int, Entry]]]:
        by_name = {trial.entry.name: trial.entry for trial in self.trials}
        work: dict[Request, list[tuple[int, Entry]]] = {}
        for number, (request, name) in enumerate(self.tasks):
            work.setdefault(request, []).append((number, by_name[name]))
        return work

    @property
    def _keys(self) -> list[tuple[Request, str]]:
        names = (trial.entry.name for trial in self.trials)
        return list(zip(self.requests, names, strict=True))


def rounds_for(
    designs: Sequence[Design],
    chosen: Sequence[Entry],
    grounds: dict[float | None, Ground],
    effort: Effort | None,
    density: float,
) -> list[Round]:
    """`grounds` is by radius. With an `effort`, each protocol gets the points it can afford."""
    rounds: dict[tuple[int, float | None], Round] = {}
    for design in designs:
        empty = Round(grounds[design.radius], design.points, [], [])
        shared = rounds.setdefault((design.points, design.radius), empty)
        for entry in chosen:
            if entry.objection(design) is None:
                own = at_equal_effort(entry.protocol, design, effort, density) if effort else design
                shared.trials.append(Trial(design, entry))
                shared.requests.append(request_for(entry.protocol, own))
    return list(rounds.values())
