"""The designs and estimators that a plan chooses among."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import shapely
from scipy.special import gammaincc

from stemmap.analysis.planning.forecast import K_TREE, KINDS, PLOT, PRISM, SECTORS, Candidate
from stemmap.analysis.sheets.runs import sample_for
from stemmap.base.checks import require_whole
from stemmap.base.errors import StemmapError, listing
from stemmap.base.phrases import significant
from stemmap.base.spelling import option_name
from stemmap.estimators.catalogue import CATALOGUE, TEXTBOOK, usual_estimator
from stemmap.estimators.estimator import Entry
from stemmap.survey.design import CLEARANCE, Design
from stemmap.survey.ground import can_wrap, inner_region
from stemmap.survey.protocols import PROTOCOLS, request_for
from stemmap.survey.samples import Sample

# No radius is tried that would hold more trees than this on average.
_MOST_TREES_WITHIN = 60
_RADIUS_STEPS = (1.0, 0.75, 0.5, 0.3)
# A stand's plots are also tried at these shares of the widest radius.
_FURTHER_PLOT_STEPS = (0.6, 0.4)
_LEAST_ROOM = 0.25
# Fewer of the nearest trees than this give a stand's basal area worse than quarters do.
_FEWEST_OF_A_STAND = 4
# Factors in m²/ha, tried if they count from 3 to 15 trees. With more, trunks hide one another.
_FACTORS = (0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 30, 40)
_FEWEST_COUNTED, _MOST_COUNTED = 3, 15
# Where the basal area is not known, the prism is chosen by the trees that it should count.
_TREES_COUNTED = (4, 6, 8, 12)


@dataclass(frozen=True)
class DesignLimits:
    """What a crew will take on. `estimators`, `protocol` and `baf` are None unless named."""

    # What all designs have in common: how their points are placed.
    shared: Design
    sectors: Sequence[int]
    max_order: int
    estimators: Sequence[Entry] | None
    # Those that `estimate` would choose among.
    catalogue: Sequence[Entry]
    is_stand: bool
    protocol: str | None = None
    baf: float | None = None

    def __post_init__(self) -> None:
        require_whole("highest order", self.max_order)
        if self.protocol in (None, SECTORS) and not self.shapes():
            raise StemmapError(
                f"A stand's trees need {option_name('sectors')} of 2 or more, or "
                f"{option_name('protocol', K_TREE)}."
            )

    def shapes(self) -> list[Design]:
        """Each choice of sectors and order. A stand's crew takes the nearest trees."""
        orders = range(1, 2 if self.is_stand else self.max_order + 1)
        every = [replace(self.shared, sectors=q, order=n) for q, n in product(self.sectors, orders)]
        return [shape for shape in every if shape.trees > 1 or not self.is_stand]

    def k_tree_shapes(self) -> list[Design]:
        """As in `evaluate`, k is sectors × order."""
        trees = {q * order for q in self.sectors for order in range(1, self.max_order + 1)}
        least = _FEWEST_OF_A_STAND if self.is_stand else 2
        return [
            replace(self.shared, sectors=1, order=k) for k in sorted({max(k, least) for k in trees})
        ]

    def offered_for(self, sample: Sample) -> list[Entry]:
        return [e for e in self.catalogue if e.preference is not None and sample_for(e, sample)]

    def is_usual(self, candidate: Candidate) -> bool:
        if candidate.protocol in (SECTORS, K_TREE):
            return candidate.entry == usual_estimator(self.catalogue, candidate.design)
        return PROTOCOLS[candidate.protocol].is_count

    def allows(self, candidate: Candidate) -> bool:
        """Whether it may be recommended. A crew that asks for sectors gets sectors."""
        if self.protocol is not None:
            return candidate.protocol == self.protocol
        return candidate.protocol == SECTORS or 1 in self.sectors


@dataclass(frozen=True)
class ForestFacts:
    """What is known of the forest that designs are tried on."""

    # Trees per m².
    density: float
    # The map's window, and then that of any forest to be surveyed.
    windows: Sequence[shapely.Geometry]
    has_diameters: bool
    # In m²/ha. None for a simulated stand, whose diameters have no real scale.
    basal_area: float | None
    # The search radius that `evaluate` tries on this map unasked.
    evaluated_radius: float | None


@dataclass(frozen=True)
class Candidates:
    contenders: list[Candidate]
    quarter: Candidate
    # The designs of each other kind of survey, of which the best is shown beside the leader.
    kinds: dict[str, list[Candidate]]
    # The other estimators and designs that `evaluate` could recommend.
    rivals: list[Candidate]

    @property
    def usual(self) -> list[Candidate]:
        compared = [candidate for of_kind in self.kinds.values() for candidate in of_kind]
        listed = [*self.contenders, self.quarter, *compared]
        return list({candidate.key: candidate for candidate in listed}.values())

    @property
    def unusual(self) -> list[Candidate]:
        """The rivals that are not also among the `usual` candidates."""
        usual = {candidate.key for candidate in self.usual}
        return list({rival.key: rival for rival in self.rivals if rival.key not in usual}.values())


def candidates_for(
    limits: DesignLimits, reach: float, forest: ForestFacts, with_rivals: bool
) -> Candidates:
    _check_protocols(limits, forest)
    designs = _Designs(limits, reach, forest)
    kinds = {K_TREE: designs.usual(limits.k_tree_shapes(), K_TREE), PLOT: designs.plots()}
    if forest.has_diameters and (limits.is_stand or limits.protocol == PRISM):
        kinds[PRISM] = designs.prisms()
    rivals: list[Candidate] = []
    if limits.estimators is not None:
        contenders = designs.named(limits.estimators)
    elif limits.protocol in (None, SECTORS):
        contenders = designs.usual(limits.shapes(), SECTORS)
    else:
        contenders = kinds[limits.protocol or SECTORS]
    if not contenders:
        raise no_design(limits, reach)
    if with_rivals and limits.estimators is None:
        rivals = [rival for rival in designs.tried_by_evaluate() if limits.allows(rival)]
    kinds = {kind: of_kind for kind, of_kind in kinds.items() if of_kind}
    return Candidates(contenders, designs.quarter_method(), kinds, rivals)


def no_design(limits: DesignLimits, reach: float) -> StemmapError:
    if limits.estimators is None:
        return StemmapError(
            f"No {limits.protocol or SECTORS} design keeps within the limits. Widen "
            f"{option_name('max_reach', reach)}, or allow a higher {option_name('max_order')}."
        )
    names = listing(entry.name for entry in limits.estimators)
    return StemmapError(
        f"No design within the limits suits {names}. An estimator without a censored form needs "
        f"nearly every search to end within {option_name('max_reach', reach)}. Some "
        f"need a higher {option_name('max_order')}."
    )


@dataclass(frozen=True)
class _Designs:
    limits: DesignLimits
    reach: float
    forest: ForestFacts

    @cached_property
    def _radii(self) -> list[float]:
        """Round radii, widest first, that leave room for points in every window."""
        crowded = math.sqrt(_MOST_TREES_WITHIN / (math.pi * self.forest.density))
        widest, windows = min(self.reach, significant(crowded, 2)), self.forest.windows
        while not _has_room(windows, widest):
            widest = significant(widest * 0.8, 2)
            if widest < CLEARANCE:
                raise StemmapError("The window is too narrow to hold a point and its search.")
        return [float(widest), *(significant(widest * step, 2) for step in _RADIUS_STEPS[1:])]

    @cached_property
    def _wraps(self) -> bool:
        return can_wrap(self.forest.windows[0])

    def _without_radius(self, shape: Design) -> Design:
        return replace(shape, buffer=None if self._wraps else self._radii[0])

    def _searches(self, shapes: Sequence[Design]) -> list[Design]:
        """Each shape within each radius, and with none if its searches may stay in reach."""
        designs = [replace(shape, radius=radius) for shape in shapes for radius in self._radii]
        return designs + [
            self._without_radius(shape) for shape in shapes if self._may_end_within_reach(shape)
        ]

    def _may_end_within_reach(self, shape: Design) -> bool:
        """Whether most searches would on a random pattern. If not, the design is not tried."""
        expected = self.forest.density * math.pi * self.reach**2 / shape.sectors
        return bool(gammaincc(shape.order, expected) < 0.2)

    def quarter_method(self) -> Candidate:
        classic = replace(self.limits.shared, radius=None if self._wraps else self._radii[0])
        return Candidate(CATALOGUE[TEXTBOOK], classic, SECTORS)

    def usual(self, shapes: Sequence[Design], protocol: str) -> list[Candidate]:
        candidates = []
        for design in self._searches(shapes):
            entry = usual_estimator(self.limits.catalogue, design)
            if entry is not None:
                candidates.append(Candidate(entry, design, protocol))
        return candidates

    def plots(self) -> list[Candidate]:
        radii, circle = self._radii, replace(self.limits.shared, sectors=1)
        if self.limits.is_stand:
            radii = radii + [significant(radii[0] * step, 2) for step in _FURTHER_PLOT_STEPS]
            # The edge rule of the prism and of searches with no radius, to compare with them.
            circle = replace(circle, wrap=self._wraps)
        return [
            Candidate(CATALOGUE[PLOT], replace(circle, radius=radius), PLOT) for radius in radii
        ]

    def prisms(self) -> list[Candidate]:
        sweep = self._without_radius(replace(self.limits.shared, sectors=1))
        basal_area = self.forest.basal_area
        if self.limits.baf is not None:
            designs = [replace(sweep, baf=self.limits.baf)]
        elif basal_area is None:
            designs = [replace(sweep, order=trees) for trees in _TREES_COUNTED]
        else:
            factors = [f for f in _FACTORS if _FEWEST_COUNTED <= basal_area / f <= _MOST_COUNTED]
            factors = factors or [significant(basal_area / trees, 2) for trees in _TREES_COUNTED]
            designs = [replace(sweep, baf=float(factor)) for factor in factors]
        return [Candidate(CATALOGUE[PRISM], design, PRISM) for design in designs]

    def named(self, entries: Sequence[Entry]) -> list[Candidate]:
        found = []
        for entry in entries:
            if entry.protocol == PLOT:
                found += self.plots()
            elif entry.protocol == PRISM:
                found += self.prisms()
            elif self.limits.protocol == K_TREE:
                found += self._candidates_for_entry(
                    entry, self.limits.k_tree_shapes(), K_TREE, self._radii
                )
            else:
                found += self._candidates_for_entry(
                    entry, self.limits.shapes(), entry.protocol, self._radii
                )
        return found

    def tried_by_evaluate(self) -> list[Candidate]:
        """Every distance method that `evaluate` tries by default; for a stand, in sectors."""
        # Not every radius: among many, a biased formula finds one at which its errors cancel.
        radii = [radius for radius in self._radii if radius == self.reach]
        tried = self.forest.evaluated_radius
        if tried is not None and tried <= self.reach and _has_room(self.forest.windows, tried):
            radii.append(tried)
        found = []
        for entry in self.limits.catalogue:
            protocol = PROTOCOLS[entry.protocol]
            if protocol.is_count or not (entry.by_default and protocol.from_points):
                continue
            if self.limits.is_stand and entry.protocol != SECTORS:
                continue
            if entry.protocol in ("kth-tree", K_TREE):
                found += self._candidates_for_entry(
                    entry, self.limits.k_tree_shapes(), K_TREE, radii
                )
            else:
                found += self._candidates_for_entry(
                    entry, self.limits.shapes(), entry.protocol, radii
                )
        return found

    def _candidates_for_entry(
        self, entry: Entry, shapes: Sequence[Design], protocol: str, radii: Sequence[float]
    ) -> list[Candidate]:
        """Protocols without sectors do the same fieldwork on several shapes. One is enough."""
        distinct: dict[Design, Design] = {}
        for shape in shapes:
            distinct.setdefault(request_for(entry.protocol, shape).design, shape)
        designs = [replace(shape, radius=radius) for shape in distinct.values() for radius in radii]
        designs += [
            self._without_radius(shape)
            for done, shape in distinct.items()
            if self._may_end_within_reach(done)
        ]
        return [
            Candidate(entry, design, protocol) for design in designs if not entry.objection(design)
        ]


def _check_protocols(limits: DesignLimits, forest: ForestFacts) -> None:
    if limits.protocol not in (None, *KINDS):
        raise StemmapError(
            f'{option_name("protocol")} is one of {listing(KINDS)}, not "{limits.protocol}". For '
            f"another survey, name its estimator with {option_name('estimators')}."
        )
    for entry in limits.estimators or ():
        _check_estimator(entry, limits)
    asked = {limits.protocol, *(entry.protocol for entry in limits.estimators or ())}
    if PRISM in asked and not forest.has_diameters:
        raise StemmapError(
            "A prism counts trees by their diameters. Give a map in which every tree has one, or "
            f"plan for a {option_name('stand', True)}."
        )
    if limits.baf is not None and not (limits.is_stand or PRISM in asked):
        raise StemmapError(f"{option_name('baf')} goes with {option_name('protocol', PRISM)}.")
    if limits.baf is not None and forest.basal_area is None:
        raise StemmapError(
            f"What a prism of one {option_name('baf')} counts depends on the stand's basal "
            "area. Give "
            f"a map with diameters or a {option_name('pilot')}, or leave the factor out."
        )


def _check_estimator(entry: Entry, limits: DesignLimits) -> None:
    protocol = PROTOCOLS[entry.protocol]
    if not protocol.from_points:
        raise StemmapError(
            f"{entry.name} measures from trees drawn at random, and a plan is for a survey "
            "from points. Try it in evaluate."
        )
    if limits.is_stand and entry.protocol != SECTORS and not protocol.is_count:
        raise StemmapError(f"A stand's tables need sectors, which {entry.name} does not read.")
    readable = [limits.protocol]
    if limits.protocol == K_TREE:
        readable += [SECTORS, "kth-tree"]
    if limits.protocol is not None and entry.protocol not in readable:
        raise StemmapError(
            f"{entry.name} does not read the sheet of {option_name('protocol', limits.protocol)}. "
            f"Leave out {option_name('estimators')} or {option_name('protocol')}."
        )


def _has_room(windows: Sequence[shapely.Geometry], radius: float) -> bool:
    return all(inner_region(w, radius + CLEARANCE).area >= _LEAST_ROOM * w.area for w in windows)
