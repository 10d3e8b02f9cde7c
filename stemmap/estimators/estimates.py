"""What an estimator returns: a density for each replicate, or the reason there is none."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from stemmap.base.types import Floats, Mask

Interval = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Estimates:
    # Trees per m².
    density: Floats
    # The standard error of ln(density), with the point as the sampling unit.
    relative_se: Floats | None = None
    points: int = 0
    # For an estimator whose interval does not follow from `relative_se`: level to limits.
    limits: Callable[[float], Interval] | None = None
    # By-products, such as the clumping parameter "k".
    extras: Mapping[str, Floats] = field(default_factory=dict)
    # Each reason for a NaN, and the replicates it holds for. No replicate has two.
    reasons: Mapping[str, Mask] = field(default_factory=dict)
    # From an estimator that reads the trees' sizes too. Its `density` is m² of stem for each m².
    basal_area: "Estimates | None" = None
    # From one that shares the density out in its own way: each point's weight.
    point_weights: Callable[[], Floats] | None = None

    def refusing(self, replicates: Mask | bool, reason: str) -> "Estimates":
        """A copy with no estimate for these replicates, and this as their only reason."""
        if not np.count_nonzero(replicates):
            return self
        refused = np.broadcast_to(replicates, self.density.shape)
        reasons = {text: mask & ~refused for text, mask in self.reasons.items()}
        reasons[reason] = refused | reasons.get(reason, False)
        return replace(self, density=np.where(refused, np.nan, self.density), reasons=reasons)

    def reason(self, replicate: int = 0) -> str:
        """Why a replicate has no estimate; empty if it has one."""
        return next((text for text, mask in self.reasons.items() if mask[replicate]), "")

    def interval(self, level: float = 0.95) -> Interval:
        """Lower and upper limits, NaN where the sample cannot show its own variance."""
        with np.errstate(all="ignore"):
            if self.limits is not None:
                lower, upper = self.limits(level)
            elif self.relative_se is not None:
                lower, upper = log_interval(self.density, self.relative_se, self.points, level)
            else:
                lower = upper = np.full_like(self.density, np.nan)
        sound = np.isfinite(self.density) & np.isfinite(upper) & (lower < upper)
        return np.where(sound, lower, np.nan), np.where(sound, upper, np.nan)


def t_quantile(freedom: Any, level: float) -> Any:
    """The two-sided quantile of Student's t; NaN without a degree of freedom."""
    return stdtrit(freedom, (1 + level) / 2)


def log_interval(density: Floats, relative_se: Floats, points: int, level: float) -> Interval:
    # Points that all read the same leave only rounding error, which is no measure of precision.
    spread = np.exp(
        t_quantile(points - 1, level) * np.where(relative_se > 1e-6, relative_se, np.nan)
    )
    return density / spread, density * spread


def allowing_no_trees(estimates: Estimates, empty: Mask, searched: Floats | float) -> Estimates:
    """A density of 0 where the area searched held no tree, with a one-sided Poisson limit."""

    def limits(level: float) -> Interval:
        lower, upper = estimates.interval(level)
        return np.where(empty, 0.0, lower), np.where(empty, -np.log1p(-level) / searched, upper)

    reasons = {text: mask & ~empty for text, mask in estimates.reasons.items()}
    density = np.where(empty, 0.0, estimates.density)
    return replace(estimates, density=density, limits=limits, reasons=reasons)
