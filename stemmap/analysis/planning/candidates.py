"""The designs and estimators that a plan chooses among."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import shapely
from scipy.special import gammaincc

from stemmap.analysis.evaluation.trials import Trial
from stemmap.analysis.planning.goal import Goal
from stemmap.analysis.sheets.runs import part_for
from stemmap.analysis.stand.traits import BASAL_AREA
from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError, listing
from stemmap.base.spelling import spelled
from stemmap.estimators.catalogue import CATALOGUE, FLOOR, TEXTBOOK
from stemmap.estimators.estimator import Entry
from stemmap.estimators.recommendation import preferred
from stemmap.survey.design import CLEARANCE, Design
from stemmap.survey.ground import can_wrap, inner_region
from stemmap.survey.protocols import PROTOCOLS, request_for
from stemmap.survey.samples import Sample

# No radius is tried that would hold more trees than this on average.
_MOST_TREES_WITHIN = 60
_RADIUS_STEPS = (1.0, 0.75, 0.5, 0.3)
_LEAST_ROOM = 0.25


@dataclass(frozen=True)
class Limits:
    """What a crew will take on. `estimators` is None if the user named none."""

    # What all designs have in common: how their points are placed.
    shared: Design
    sectors: Sequence[int]
    max_order: int
    estimators: Sequence[Entry] | None
    # Those that `estimate` would choose among.
    catalogue: Sequence[Entry]
    is_stand: bool

    def __post_init__(self) -> None:
        require_whole("highest order", self.max_order)
        if not self.shapes():
            raise StemmapError(f"A stand's trees need {spelled('sectors')} of 2 or more.")

    def shapes(self) -> list[Design]:
        """Each choice of sectors and order. A stand's crew takes the nearest trees."""
        orders = range(1, 2 if self.is_stand else self.max_order + 1)
        every = [replace(self.shared, sectors=q, order=n) for q, n in product(self.sectors, orders)]
        return [shape for shape in every if shape.trees > 1 or not self.is_stand]

    def offered_for(self, sample: Sample) -> list[Entry]:
        return [e for e in self.catalogue if e.preference is not None and part_for(e, sample)]

    def entries_for(self, design: Design) -> list[Entry]:
        """Those named, or else the one that `estimate` recommends for such a sheet."""
        able = [entry for entry in self.estimators or self.catalogue if not entry.objection(design)]
        if self.estimators:
            return [entry for entry in able if self._is_first_of_its_kind(entry, design)]
        return preferred([entry for entry in able if entry.protocol == "sectors"], design)[:1]

    def _is_first_of_its_kind(self, entry: Entry, design: Design) -> bool:
        """Protocols without sectors do the same fieldwork on several shapes."""
        if PROTOCOLS[entry.protocol].counts_all:
            return False
        alike = (replace(design, sectors=own.sectors, order=own.order) for own in self.shapes())
        request = request_for(entry.protocol, design)
        return design == next(own for own in alike if request_for(entry.protocol, own) == request)


@dataclass(frozen=True)
class Candidates:
    contenders: list[Trial]
    quarter: Trial
    plots: list[Trial]

    @property
    def trials(self) -> list[Trial]:
        return list({key(t): t for t in [*self.contenders, self.quarter, *self.plots]}.values())


def key(trial: Trial) -> tuple[str, Design]:
    """What tells one candidate from another, whatever its points."""
    return trial.entry.name, replace(trial.design, points=trial.design.transects or 1)


def candidates_for(
    limits: Limits, goal: Goal, density: float, windows: Sequence[shapely.Geometry]
) -> Candidates:
    """For a map of this density in the first window, and a forest to survey in any other."""
    _check_protocols(limits)
    reach = goal.standard.max_reach
    radii, wraps = _radii(reach, density, windows), can_wrap(windows[0])
    designs = [replace(shape, radius=radius) for shape in limits.shapes() for radius in radii]
    designs += [
        replace(shape, buffer=None if wraps else radii[0])
        for shape in limits.shapes()
        if _may_stay_in_reach(shape, density, reach)
    ]
    circles = [replace(limits.shared, sectors=1, radius=radius) for radius in radii]
    plots = [Trial(circle, CATALOGUE[FLOOR]) for circle in circles if goal.quantity != BASAL_AREA]
    contenders = [
        Trial(design, entry) for design in designs for entry in limits.entries_for(design)
    ]
    if any(entry.name == FLOOR for entry in limits.estimators or ()):
        contenders += plots
    if not contenders:
        raise no_design(limits, goal)
    classic = replace(limits.shared, radius=None if wraps else radii[0])
    return Candidates(contenders, Trial(classic, CATALOGUE[TEXTBOOK]), plots)


def no_design(limits: Limits, goal: Goal) -> StemmapError:
    names = listing(entry.name for entry in limits.estimators or ())
    return StemmapError(
        f"No design within the limits suits {names}. An estimator without a censored form needs "
        f"nearly every search to end within {spelled('max_reach', goal.standard.max_reach)}. Some "
        f"need a higher {spelled('max_order')}."
    )


def _check_protocols(limits: Limits) -> None:
    for entry in limits.estimators or ():
        if not PROTOCOLS[entry.protocol].from_points:
            raise StemmapError(
                f"{entry.name} measures from trees drawn at random, and a plan is for a survey "
                "from points. Try it in evaluate."
            )
        if limits.is_stand and entry.protocol != "sectors":
            raise StemmapError(f"A stand's tables need sectors, which {entry.name} does not read.")


def _may_stay_in_reach(design: Design, density: float, reach: float) -> bool:
    """Spares the long searches of a sparse forest. The leeway is for regular patterns."""
    expected = density * math.pi * reach**2 / design.sectors
    return bool(gammaincc(design.order, expected) < 0.2)


def _radii(most: float, density: float, windows: Sequence[shapely.Geometry]) -> list[float]:
    """Round radii, widest first, that leave room for points in every window."""
    widest = min(most, _rounded(math.sqrt(_MOST_TREES_WITHIN / (math.pi * density))))
    while any(inner_region(w, widest + CLEARANCE).area < _LEAST_ROOM * w.area for w in windows):
        widest = _rounded(widest * 0.8)
        if widest < CLEARANCE:
            raise StemmapError("The window is too narrow to hold a point and its search.")
    return [float(widest), *(_rounded(widest * step) for step in _RADIUS_STEPS[1:])]


def _rounded(radius: float) -> float:
    return float(f"{radius:.2g}")
