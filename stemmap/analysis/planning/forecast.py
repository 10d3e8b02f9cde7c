"""What a design is expected to cost and to achieve, and how that changes with its points."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from scipy.special import chndtrix, ndtri

from stemmap.analysis.judge import ABOUT_AS_WELL, uncancelled_bias
from stemmap.estimators.estimator import Entry
from stemmap.survey.design import Design

# The protocols whose sheets give the tables of a stand.
KINDS = SECTORS, K_TREE, PLOT, PRISM = "sectors", "k-tree", "fixed-area", "prism"


class Candidate(NamedTuple):
    """`protocol` is that of the crew's sheet, which may hold more than the estimator reads."""

    entry: Entry
    design: Design
    protocol: str

    @property
    def key(self) -> tuple[str, Design, str]:
        """What tells one candidate from another, whatever its points."""
        return self.entry.name, self.with_points(self.design.transects or 1).design, self.protocol

    def with_points(self, points: int) -> "Candidate":
        return self._replace(design=replace(self.design, points=points))


@dataclass(frozen=True)
class Forecast:
    """Errors are shares of the true density, and NaN stands for what is not known."""

    entry: Entry
    design: Design
    time_per_point: float
    rbias: float
    rsd: float
    rrmse: float
    # The error that the goal's share of surveys stay within.
    margin: float
    # The part of `rbias` that comes of points keeping away from the boundary.
    edge_bias: float = math.nan
    censored: float = math.nan
    failed: float = math.nan
    coverage: float = math.nan
    reach: float = math.nan
    # The judge's reasons not to trust it.
    why: str = ""
    # Of the errors about zero: 3 if they are normal and unbiased, more if a few are wild.
    kurtosis: float = 3.0
    replicates: int = 0
    # The trees measured at a point, on average, with any work that is charged as trees.
    distances: float = math.nan
    protocol: str = SECTORS
    # As the judge's `may_cancel` says.
    may_cancel: bool = False

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.entry, self.design, self.protocol)

    @property
    def points(self) -> int:
        return self.design.points

    @property
    def time(self) -> float:
        return self.points * self.time_per_point

    @property
    def rrmse_se(self) -> float:
        """The Monte Carlo error of `rrmse`."""
        if not self.replicates:
            return math.nan
        return self.rrmse * math.sqrt(max(self.kurtosis - 1, 0) / self.replicates) / 2

    @property
    def own_bias(self) -> float:
        """The bias that is the estimator's, whatever the edge does."""
        return (1 + self.rbias) / (1 + (0.0 if math.isnan(self.edge_bias) else self.edge_bias)) - 1

    def with_handicap(self, level: float) -> "Forecast":
        """As `evaluate` ranks a design whose errors may cancel."""
        bias = float(uncancelled_bias(self.rbias, self.edge_bias))
        plain = self.scaled(self.points, level, bias)
        errors = ("rbias", "rsd", "rrmse", "margin")
        return replace(plain, **{name: ABOUT_AS_WELL * getattr(plain, name) for name in errors})

    def scaled(self, points: int, level: float, rbias: float | None = None) -> "Forecast":
        """With other points, if variance falls as 1/n and bias stays."""
        rbias = self.rbias if rbias is None else rbias
        rsd = self.rsd * math.sqrt(self.points / points)
        # The measured margin is not quite the normal one, and keeps its proportion to it.
        normal = normal_margin(self.rbias, self.rsd, level)
        return replace(
            self,
            design=replace(self.design, points=max(points, self.design.transects or 1)),
            rbias=rbias,
            rsd=rsd,
            rrmse=math.hypot(rbias, rsd),
            margin=normal_margin(rbias, rsd, level) * (self.margin / normal if normal else 1),
            kurtosis=3 + (self.kurtosis - 3) * min(self.points / points, 1),
        )


def normal_margin(bias: float, sd: float, level: float) -> float:
    """The size that a normal error stays within, with this probability.

    >>> round(normal_margin(0, 1, 0.95), 2)
    1.96
    """
    if not abs(bias) < 4 * sd:
        return abs(bias) + float(ndtri(level)) * sd
    return sd * math.sqrt(chndtrix(level, 1, (bias / sd) ** 2))
