"""The designs and estimators that a plan chooses among."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from numbers import Real

import shapely
from scipy.special import gammaincc

from stemmap.analysis.aggregation import BREAKS
from stemmap.analysis.trials import Trial
from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError, listing
from stemmap.estimators.catalogue import CATALOGUE, FLOOR
from stemmap.estimators.estimator import Entry
from stemmap.survey.design import CLEARANCE, Design
from stemmap.survey.ground import inner_region, is_rectangle

QUARTER = "cottam"
_USUAL = ("nbd-counts", "shen", "morisita1", "morisita2", "pollard", "poisson-mle", QUARTER)
_PROTOCOLS = ("sectors", "kth-tree", FLOOR)
# No radius is tried that would hold more trees than this on average.
_MOST_TREES_WITHIN = 60
_RADIUS_STEPS = (1.0, 0.75, 0.5, 0.3)
_LEAST_ROOM = 0.25
# A search without a radius is within the limits if no more than this share goes out of sight.
MOST_OUT_OF_SIGHT = 0.01


@dataclass(frozen=True)
class Limits:
    """What a crew will take on. `estimators` is None if the user named none."""

    sectors: Sequence[int]
    max_order: int
    max_radius: float
    placement: str
    estimators: Sequence[Entry] | None

    def __post_init__(self) -> None:
        for sectors in self.sectors:
            Design(sectors=sectors, placement=self.placement)
        require_whole("highest order", self.max_order)
        if not (isinstance(self.max_radius, Real) and self.max_radius > 0):
            raise StemmapError(
                f"--max-radius must be above 0, or inf for no limit, not {self.max_radius}."
            )

    def shapes(self) -> list[Design]:
        """Each choice of sectors and order."""
        orders = range(1, self.max_order + 1)
        return [
            Design(sectors=sectors, order=order, placement=self.placement)
            for sectors, order in product(self.sectors, orders)
        ]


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
    return trial.entry.name, replace(trial.design, points=1)


def candidates_for(
    limits: Limits,
    density: float,
    index: float,
    window: shapely.Geometry,
    stand: shapely.Geometry | None,
) -> Candidates:
    """For a map of this density, Hopkins-Skellam index and window, and a `stand` to survey."""
    _check_protocols(limits.estimators or ())
    radii = _radii(limits.max_radius, density, [window] if stand is None else [window, stand])
    wraps = is_rectangle(window)
    designs = [replace(shape, radius=radius) for shape in limits.shapes() for radius in radii]
    designs += [
        replace(shape, buffer=None if wraps else radii[0])
        for shape in limits.shapes()
        if _may_stay_in_sight(shape, density, limits.max_radius)
    ]
    circles = [Design(sectors=1, radius=radius, placement=limits.placement) for radius in radii]
    plots = [Trial(circle, CATALOGUE[FLOOR]) for circle in circles]
    contenders = list(_trials(designs, limits.estimators, index))
    if any(entry.name == FLOOR for entry in limits.estimators or ()):
        contenders += plots
    if not contenders:
        raise no_design(limits)
    classic = Design(radius=None if wraps else radii[0], placement=limits.placement)
    return Candidates(contenders, Trial(classic, CATALOGUE[QUARTER]), plots)


def no_design(limits: Limits) -> StemmapError:
    names = listing(entry.name for entry in limits.estimators or ())
    return StemmapError(
        f"No design within the limits suits {names}. An estimator without a censored form needs "
        f"nearly every search to end within --max-radius ({limits.max_radius:g} m), and those of "
        "the k-th tree need --sectors 1. Some need a higher --max-order."
    )


def _check_protocols(named: Sequence[Entry]) -> None:
    for entry in named:
        if entry.protocol not in _PROTOCOLS:
            raise StemmapError(
                f"A plan searches sectors, k-th trees and plots, and {entry.name} needs the "
                f'protocol "{entry.protocol}". Compare it with evaluate --equal-effort, or plan '
                "from a pilot sheet of that protocol."
            )


def _trials(
    designs: Sequence[Design], named: Sequence[Entry] | None, index: float
) -> Iterator[Trial]:
    for design, entry in product(designs, named or [CATALOGUE[name] for name in _USUAL]):
        fits = entry.protocol == "sectors" or (entry.protocol == "kth-tree" and design.sectors == 1)
        if fits and not entry.objection(design) and (named or _is_sound(entry.name, design, index)):
            yield Trial(design, entry)


def _is_sound(name: str, design: Design, index: float) -> bool:
    """Whether a good result in simulation would be more than an accident.

    Simulation cannot vouch for an infinite variance. And on a clumped map, whatever assumes a
    random pattern, if only beyond the radius, is too low at a wide radius and too high at a narrow
    one. A search would find the radius between, which suits that map's density and no other.
    """
    is_near_random = 1 / BREAKS[0] < index < BREAKS[0]
    can_fill_in = is_near_random or design.radius is None
    return {
        "nbd-counts": True,
        "shen": design.order > 1 and can_fill_in,
        "morisita1": design.order > 2 and can_fill_in,
        "morisita2": design.trees > 2,
        QUARTER: design.order == 1 and is_near_random,
    }.get(name, is_near_random)


def _may_stay_in_sight(design: Design, density: float, sight: float) -> bool:
    """Spares the long searches of a sparse stand. The leeway is for regular patterns."""
    expected = density * math.pi * sight**2 / design.sectors
    return bool(gammaincc(design.order, expected) < 10 * MOST_OUT_OF_SIGHT)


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
