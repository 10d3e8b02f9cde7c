"""An entry of the catalogue: an estimator's function, and all that is known about it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from stemmap.base.errors import StemmapError
from stemmap.estimators.estimates import Estimates
from stemmap.survey.design import Design
from stemmap.survey.protocols import protocol_named
from stemmap.survey.samples import Sample, ran_out

NO_TREE = "no tree was found within the radius"
ZERO_DISTANCE = "it divides by a distance of zero"
RAN_OUT = "a search ran out of trees at the edge of the map"
NO_POINT = "no tree stands far enough from the boundary to measure from"
NOT_A_DENSITY = "the formula gives no positive, finite density for these distances"


@dataclass(frozen=True)
class Estimator:
    """An estimator of your own, to pass to `evaluate` beside the names of the catalogue's.

    `function` takes a sample of `protocol`, with distances in metres, and returns one density in
    trees per m² for each replicate, NaN where it has none; or a tuple (density, lower, upper), with
    a 95% interval. Set `censored_form` if it copes with the infinite distances of searches given up
    at a radius.
    """

    name: str
    function: Callable[[Any], Any]
    _: KW_ONLY
    protocol: str = "sectors"
    censored_form: bool = False
    source: str = ""

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name and callable(self.function)):
            raise StemmapError("An Estimator takes a name and then a function.")
        if self.censored_form > protocol_named(self.protocol).takes_radius:
            raise StemmapError(f'{self.name}: the protocol "{self.protocol}" has no censored form.')


@dataclass(frozen=True, kw_only=True)
class Entry(Estimator):
    formula: str = ""
    # Mean estimate over truth on a random pattern, at 120 points: a number, or one for each order
    # (sector protocols) or k (the others) at which it is known, or None if it is only measured.
    random: float | dict[int, float] | None = 1.0
    # Where it departs from the printed paper, and what else a user should know.
    remark: str = ""
    reconstructed: bool = False
    least_order: int = 1
    most_order: int | None = None
    least_trees: int = 1
    # Whether censored searches can be used only if the radius is known.
    needs_radius: bool = True
    by_default: bool = True

    def objection(self, design: Design) -> str | None:
        """Why the estimator cannot use a design, if it cannot."""
        if design.radius is not None and not self.censored_form:
            return "it has no censored form, so it cannot use a search that stops at a radius"
        return self._objection_to_depth(design.order, design.trees)

    def objection_to_sample(self, sample: Sample) -> str | None:
        """Why the estimator cannot use what a crew measured, if it cannot."""
        if sample.censored.any():
            if not self.censored_form:
                return "it has no censored form, and some searches found no tree"
            if self.needs_radius and getattr(sample, "radius", None) is None:
                return "it needs the radius at which searches were given up"
        order = getattr(sample, "order", 1)
        trees = order * getattr(sample, "sectors", 1) - (self.protocol == "k-tree-plus-one")
        return self._objection_to_depth(order, trees)

    def _objection_to_depth(self, order: int, trees: int) -> str | None:
        if order < self.least_order:
            return f"it needs order {self.least_order} or higher"
        if self.most_order is not None and order > self.most_order:
            return f"it is defined only up to order {self.most_order}"
        if trees < self.least_trees:
            return f"it needs at least {self.least_trees} trees at each point (sectors × order)"
        return None

    def run(self, sample: Sample) -> Estimates:
        """The estimates, each a density or NaN with its reason."""
        nothing = Estimates(np.full(sample.replicates, np.nan))
        if sample.points == 0 or getattr(sample, "from_trees", sample).points == 0:
            return nothing.refusing(True, NO_POINT)
        if objection := self.objection_to_sample(sample):
            return nothing.refusing(True, objection)
        with np.errstate(all="ignore"):
            estimates: Estimates = self.function(sample)
        density = estimates.density
        unexplained = ~(np.isfinite(density) & (density >= 0))
        if estimates.limits is None and estimates.relative_se is not None:
            unexplained |= density == 0
        for explained in estimates.reasons.values():
            unexplained &= ~explained
        return (
            estimates.refusing(unexplained, NOT_A_DENSITY)
            .refusing(~(density >= 0) & (sample.censored == 1), NO_TREE)
            .refusing(ran_out(sample), RAN_OUT)
        )
