"""The figures of a stand with their intervals, from each point's own totals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from stemmap.analysis.stand.traits import (
    AS_DIAMETER,
    BASAL_AREA,
    BIOMASS,
    DENSITY,
    MEAN,
    OF_STAND,
    SHARE,
    TOTAL,
)
from stemmap.base.types import Floats, Integers, Mask
from stemmap.base.units import HECTARE, stem_diameter
from stemmap.estimators.estimates import Estimates, t_quantile
from stemmap.estimators.transects import design_effect

# A figure has an interval only if its trees were found at so many points.
LEAST_POINTS = 3
_CELLS_AT_ONCE = 2_000_000


class Stratum(NamedTuple):
    """Points that stand for a `share` of the area. `values` is a sparse [point, column]."""

    values: Any
    points: int
    transects: Integers | None = None
    share: float = 1.0
    # If the estimator has an interval of its own for the basal area.
    basal_area: Estimates | None = None

    def columns(self, chosen: Integers) -> Floats:
        """[replicate, point, column], in a stratum's share of the whole."""
        shape = self.values.shape[0] // self.points, self.points, len(chosen)
        return self.share * self.values[:, chosen].toarray().reshape(shape)


def estimates_of(strata: Sequence[Stratum], figures: pd.DataFrame) -> Floats:
    """[replicate, figure]. Totals are per hectare, and diameters in cm."""
    means: Any = sum(_column_means(stratum) for stratum in strata)
    numerator, denominator, form = (
        figures[name].to_numpy() for name in ("numerator", "denominator", "form")
    )
    with np.errstate(all="ignore"):
        return _in_units(
            means[:, numerator] / np.where(form == TOTAL, 1, means[:, denominator]), form
        )


def limits_of(
    strata: Sequence[Stratum], figures: pd.DataFrame, level: float, density: Estimates
) -> Floats:
    """[lower or upper, replicate, figure].

    The whole density keeps the interval of its estimator, and no other total is taken to be surer.
    So does the whole basal area, where that is learnt.
    """
    least_error = density.density * np.nan if density.relative_se is None else density.relative_se
    step = max(_CELLS_AT_ONCE // sum(stratum.values.shape[0] for stratum in strata), 1)
    columns = figures[["numerator", "denominator", "form"]].to_numpy().T
    with np.errstate(all="ignore"):
        parts = [
            _interval_limits(strata, columns[:, start : start + step], level, least_error)
            for start in range(0, max(len(figures), 1), step)
        ]
    estimates, whole = estimates_of(strata, figures), HECTARE * density.density[:, None]
    is_all = (figures["quantity"] == DENSITY).to_numpy() & np.isclose(estimates, whole, 1e-9, 0)
    of_all = HECTARE * np.array(density.interval(level))[..., None]
    limits = np.where(is_all, of_all, np.concatenate(parts, axis=2))
    learnt = strata[0].basal_area
    if learnt is None or len(strata) > 1:
        return limits
    return _with_learnt_limits(limits, estimates, figures, learnt, level)


def _with_learnt_limits(
    limits: Floats, estimates: Floats, figures: pd.DataFrame, learnt: Estimates, level: float
) -> Floats:
    """For the whole basal area, and for a species or a size class that has all of it.

    Biomass rests on the same weights and the same big trees, so it is taken to be no surer.
    """

    def is_whole(quantity: str) -> Mask:
        own = (figures["quantity"] == quantity).to_numpy()
        whole = estimates[:, own & (figures["table"] == OF_STAND).to_numpy()]
        if whole.size == 0:
            return np.zeros(estimates.shape, bool)
        return np.asarray(own & np.isclose(estimates, whole, 1e-9, 0))

    scaled = (np.array(learnt.interval(level)) / learnt.density)[..., None] * estimates
    is_learnt = np.isfinite(scaled[0])
    widest = np.array([np.minimum(limits[0], scaled[0]), np.maximum(limits[1], scaled[1])])
    limits = np.where(is_learnt & is_whole(BIOMASS), widest, limits)
    return np.where(is_learnt & is_whole(BASAL_AREA), scaled, limits)


def _column_means(stratum: Stratum) -> Any:
    rows, width = stratum.values.shape
    cells = stratum.values.tocoo()
    places = cells.row // stratum.points * width + cells.col
    sums = np.bincount(places, cells.data, rows // stratum.points * width)
    return sums.reshape(-1, width) * stratum.share / stratum.points


def _in_units(ratios: Floats, form: Integers) -> Floats:
    per_hectare = np.where(form == TOTAL, HECTARE * ratios, ratios)
    return np.where(form == AS_DIAMETER, stem_diameter(ratios), per_hectare)


def _interval_limits(
    strata: Sequence[Stratum], columns: Integers, level: float, least_error: Floats
) -> Floats:
    """Student's t on the log scale, or the logit for a share, or the plain one for a mean."""
    numerator, denominator, form = columns
    numerators = [stratum.columns(numerator) for stratum in strata]
    denominators = [np.where(form == TOTAL, own.share, own.columns(denominator)) for own in strata]
    above, below = (
        sum(part.mean(axis=1) for part in parts) for parts in (numerators, denominators)
    )
    ratio: Any = above / below
    slope = np.select([form == SHARE, form == MEAN], [1 / (ratio * (1 - ratio)), 1], 1 / ratio)
    variance, doubt, up, down, seen = np.zeros((5, *ratio.shape))
    for stratum, of_points, divisors in zip(strata, numerators, denominators, strict=True):
        pull = (of_points - ratio[:, None] * divisors) * np.divide(slope, below)[:, None]
        pull -= pull.mean(axis=1, keepdims=True)
        points = stratum.points
        effect, freedom = design_effect(pull, stratum.transects)
        own = effect * np.einsum("rpf,rpf->rf", pull, pull) / (points * (points - 1.0))
        variance, doubt = variance + own, doubt + own**2 / freedom
        up, down = np.fmax(up, pull.max(axis=1) / points), np.fmax(down, -pull.min(axis=1) / points)
        seen += np.count_nonzero(np.where(form == MEAN, divisors, of_points), axis=1)
    sound = (seen >= LEAST_POINTS) & (variance > 1e-12 * np.where(form == MEAN, ratio**2, 1))
    error = np.fmax(np.sqrt(variance), np.where(form == TOTAL, least_error[:, None], 0))
    quantile = t_quantile(variance**2 / doubt, level)

    def reach(step: Floats) -> Floats:
        # A survey that missed the biggest trees is too low and too sure at once. After Fay and
        # Feuer (1997), each limit allows for one more point like the most extreme on its side.
        spread = quantile * np.hypot(error, step)
        return np.where(form == MEAN, step + spread, np.log1p(step) + spread / (1 + step))

    shifts = np.where(sound, np.array([-reach(down), reach(up)]), np.nan)
    bounded = [expit(logit(ratio) + shifts), ratio + shifts]
    return _in_units(
        np.select([form == SHARE, form == MEAN], bounded, ratio * np.exp(shifts)), form
    )
