"""An entry of the catalogue: an estimator's function, and all that is known about it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from stemmap.base.errors import StemmapError, listing
from stemmap.estimators.estimates import Estimates, Interval
from stemmap.estimators.transects import allowing_for_transects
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
    """An estimator of your own, to pass to `evaluate` or `estimate` beside the catalogue's names.

    Parameters
    ----------
    name : str
        What tables and figures call it.
    function : callable
        It takes a `Sample`, in metres, and returns one density in trees per m² for each replicate,
        NaN where it has none; or (density, lower, upper), with a 95% interval. It is called from
        several threads at once.
    protocol : str
        What the crew measures, which decides the kind of sample.
    censored_form : bool
        Whether it copes with the infinite distances of searches given up at a radius.
    source : str
        A citation for reports.

    Examples
    --------
    >>> import pandas as pd, stemmap
    >>> mine = stemmap.Estimator("mine", lambda sample: sample.distances.mean(axis=(1, 2)) ** -2)
    >>> rows = pd.DataFrame({"q1": [2, 4], "q2": [5, 7], "q3": [6, 2], "q4": [3, 11]})
    >>> stemmap.estimate(rows, estimators=mine).estimates["density"].round().tolist()
    [400.0]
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
        protocol = protocol_named(self.protocol)
        if self.censored_form and not protocol.takes_radius:
            raise StemmapError(f'{self.name}: the protocol "{self.protocol}" has no censored form.')


class PlotStyle(NamedTuple):
    """An estimator's marker and colour. Never change one: users have published figures."""

    marker: str
    colour: str


@dataclass(frozen=True, kw_only=True)
class Entry(Estimator):
    """All that is true of an estimator is a field here, so no other code needs to name one."""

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
    # Whether a field sheet gets it by default. False if it would only repeat another's result.
    on_sheets: bool = True
    # Whether it uses the trees counted in a search that fell short.
    uses_counts: bool = False
    # Whether it treats one species and a whole stand differently.
    reads_population: bool = False
    # The numbers of sectors that it takes, if not all, and the fewest points.
    sectors: tuple[int, ...] | None = None
    least_points: int = 1
    # Whether it can use points at which some searches were not made.
    takes_gaps: bool = False
    # Whether its own interval allows for points of a transect being alike.
    knows_transects: bool = False
    assumes_random: bool = False
    # Whether most readers know it, so that figures show it even where it does badly.
    classic: bool = False
    look: PlotStyle | None = None
    # Its place among the choices for a field sheet, lowest first, and the reason to choose it.
    preference: int | None = None
    merit: str = ""
    # From a design or a sample in sectors: whether others were measured to do better there.
    loses: Callable[[Any], bool] | None = None
    # What a methods section should call it, if its source does not say enough.
    method: str = ""
    # What a sheet's row says if some searches were given up.
    vacancy_note: str = ""
    # From a sample and a level, the χ² interval that holds on a random pattern.
    exact_interval: Callable[[Any, float], Interval] | None = None

    @property
    def is_ours(self) -> bool:
        return self.source.startswith("stemmap")

    @property
    def published(self) -> bool:
        return bool(self.source) and not self.is_ours

    def objection(self, design: Design) -> str | None:
        """Why the estimator cannot use a design, if it cannot."""
        if design.radius is not None and not self.censored_form:
            return "it has no censored form, so it cannot use a search that stops at a radius"
        return self._objection_to_size(design.points, design.sectors, design.order)

    def objection_to_sample(self, sample: Sample) -> str | None:
        """Why the estimator cannot use what a crew measured, if it cannot."""
        if getattr(sample, "unmeasured", None) is not None and not self.takes_gaps:
            return "it cannot use points at which some searches were not made"
        if sample.censored.any():
            if not self.censored_form:
                return "it has no censored form, and some searches found no tree"
            if self.needs_radius and getattr(sample, "radius", None) is None:
                return "it needs the radius at which searches were given up"
        sectors, order = getattr(sample, "sectors", 1), getattr(sample, "order", 1)
        return self._objection_to_size(sample.points, sectors, order)

    def _objection_to_size(self, points: int, sectors: int, order: int) -> str | None:
        if points < self.least_points:
            return f"it needs at least {self.least_points} points"
        if self.sectors is not None and sectors not in self.sectors:
            return f"it takes only these numbers of sectors: {listing(self.sectors)}"
        if order < self.least_order:
            return f"it needs order {self.least_order} or higher"
        if self.most_order is not None and order > self.most_order:
            return f"it is defined only up to order {self.most_order}"
        if sectors * order < self.least_trees:
            return f"it needs at least {self.least_trees} trees at each point (sectors × order)"
        return None

    def run(self, sample: Sample) -> Estimates:
        """The estimates, each a density or NaN with its reason."""
        nothing = Estimates(np.full(sample.replicates, np.nan))
        if sample.points == 0 or getattr(sample, "from_trees", sample).points == 0:
            return nothing.refusing(True, NO_POINT)
        objection = self.objection_to_sample(sample)
        if objection:
            return nothing.refusing(True, objection)
        with np.errstate(all="ignore"):
            estimates: Estimates = self.function(sample)
        density = estimates.density
        unexplained = ~(np.isfinite(density) & (density >= 0))
        if estimates.limits is None and estimates.relative_se is not None:
            unexplained |= density == 0
        for explained in estimates.reasons.values():
            unexplained &= ~explained
        if sample.transects is not None and not self.knows_transects:
            with np.errstate(all="ignore"):
                estimates = allowing_for_transects(estimates, sample)
        return (
            estimates.refusing(unexplained, NOT_A_DENSITY)
            .refusing(~(density >= 0) & (sample.censored == 1), NO_TREE)
            .refusing(ran_out(sample), RAN_OUT)
        )
