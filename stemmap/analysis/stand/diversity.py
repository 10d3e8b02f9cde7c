"""The number of species in a stand, and its Shannon and Simpson indices."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import digamma, expit, logit, ndtri, xlogy

from stemmap.analysis.stand.counted import CountedTrees
from stemmap.analysis.stand.totals import LEAST_POINTS, Stratum
from stemmap.analysis.stand.traits import Traits
from stemmap.analysis.stand.weights import MeasuredTrees
from stemmap.base.types import Floats
from stemmap.estimators.estimates import t_quantile
from stemmap.estimators.transects import design_effect

RICHNESS, SHANNON, SIMPSON = "species", "shannon", "simpson"
INDICES = (RICHNESS, SHANNON, SIMPSON)


class Diversity(NamedTuple):
    """Each field is [replicate, index], in the order of INDICES."""

    estimate: Floats
    lower: Floats
    upper: Floats
    textbook: Floats


def plain_diversity(abundances: Floats) -> Floats:
    """Species present, −Σ p ln p and 1 − Σ p², for abundances on the last axis.

    >>> plain_diversity(np.array([5, 5, 0])).round(3).tolist()
    [2.0, 0.693, 0.5]
    """
    with np.errstate(invalid="ignore"):
        shares = abundances / abundances.sum(axis=-1, keepdims=True)
    shannon, simpson = 0 - xlogy(shares, shares).sum(axis=-1), 1 - (shares**2).sum(axis=-1)
    return np.stack([(abundances > 0).sum(axis=-1), shannon, simpson], axis=-1)


def species_counts(
    measured: MeasuredTrees | CountedTrees, traits: Traits, tallies: Floats | None = None
) -> Any:
    """A sparse [point, species]. `tallies` has the trees that each row of `traits` records."""
    shape = measured.sample.replicates * measured.sample.points, len(traits.names)
    trees = np.ones(len(measured.rows)) if tallies is None else tallies[measured.rows]
    return sparse.csr_array((trees, (measured.points, traits.species[measured.rows])), shape)


def of_species(stratum: Stratum, traits: Traits) -> Stratum:
    """With a column for each species' density, and no other."""
    return stratum._replace(values=stratum.values[:, traits.species_columns])


def diversity(strata: Sequence[Stratum], counts: Sequence[Any], level: float) -> Diversity:
    """From each stratum's weighted densities and counts of trees, both sparse [point, species]."""
    counted = sum(
        _species_sums(own, stratum.points) for own, stratum in zip(counts, strata, strict=True)
    )
    present = sum(_species_sums(own > 0, st.points) for own, st in zip(counts, strata, strict=True))
    weighted = [own._replace(values=own.values * (own.share / own.points)) for own in strata]
    totals: Any = sum(_species_sums(own.values, own.points) for own in weighted)
    points = sum(stratum.points for stratum in strata)
    textbook = plain_diversity(np.asarray(counted))
    with np.errstate(all="ignore"):
        _, shannon, simpson = plain_diversity(totals).T
        left_out = [_without_each_point(own, totals) for own in weighted]
        shannon = shannon + unbiased_shannon(np.asarray(counted)) - textbook[:, 1]
        # Two trees of one point are alike more often than two of the stand. The jackknife over
        # points takes that out, with the bias of a small sample.
        simpson = simpson - sum(
            (own.shape[1] - 1) * (own[..., 1].mean(axis=1) - simpson) for own in left_out
        )
        simpson = np.clip(simpson, 0, 1)
        figures = [
            chao2(np.asarray(present), points, level),
            _with_limits(shannon, [own[..., 0] for own in left_out], strata, level, _LOG),
            _with_limits(simpson, [own[..., 1] for own in left_out], strata, level, _LOGIT),
        ]
    estimate, lower, upper = np.stack(figures, axis=-1)
    # No stand's Shannon index is above the logarithm of its number of species.
    upper[:, 1] = np.minimum(upper[:, 1], np.fmax(np.log(upper[:, 0]), estimate[:, 1]))
    if points < LEAST_POINTS:
        lower, upper = lower * np.nan, upper * np.nan
    return Diversity(estimate, lower, upper, textbook)


def chao2(points_with: Floats, points: int, level: float) -> Floats:
    """Chao's (1987) lower bound for the number of species, with its log-normal limits.

    `points_with` is [replicate, species]: the number of points at which each was found.
    """
    found, once, twice = (
        np.count_nonzero(own, axis=1)
        for own in (points_with > 0, points_with == 1, points_with == 2)
    )
    small_sample, quantile = (points - 1) / points, ndtri(0.5 + level / 2)

    def unseen_and_spread(once: Any, twice: Any) -> tuple[Floats, Floats]:
        ratio = small_sample * once / twice
        unseen = ratio * once / 2
        variance = unseen + ratio**2 * once + ratio**2 * once**2 / (4 * twice)
        return unseen, np.exp(quantile * np.sqrt(np.log1p(variance / unseen**2)))

    unseen, spread = unseen_and_spread(once, np.maximum(twice, 1))
    unseen = np.where(twice > 0, unseen, small_sample * once * (once - 1) / 2)
    # A survey with no rare species has not shown that the stand has none: allow for one more.
    most = np.prod(unseen_and_spread(once + 1, np.maximum(twice, 1)), axis=0)
    return found + np.array([unseen, np.nan_to_num(unseen / spread), most])


def unbiased_shannon(counts: Floats) -> Floats:
    """Chao, Wang and Jost's (2013) estimate, which allows for the species that were not met."""
    trees = counts.sum(axis=1, keepdims=True)
    met = (counts / trees * (digamma(trees) - digamma(np.maximum(counts, 1)))).sum(axis=1)
    singles, doubles = (np.count_nonzero(counts == number, axis=1) for number in (1, 2))
    return met + [_not_met(*own) for own in zip(trees[:, 0], singles, doubles, strict=True)]


def _not_met(trees: float, singles: int, doubles: int) -> float:
    if singles == 0 or (singles == 1 and doubles == 0):
        return 0.0
    if doubles:
        rarity = 2 * doubles / ((trees - 1) * singles + 2 * doubles)
    else:
        rarity = 2 / ((trees - 1) * (singles - 1) + 2)
    # The paper's closed form subtracts nearly equal numbers where this series ends quickly.
    if trees * rarity > 10:
        steps = np.arange(1, 4 * trees)
        return float(singles / trees * ((1 - rarity) ** steps / (trees - 1 + steps)).sum())
    steps = np.arange(1, trees)
    rest = -np.log(rarity) - ((1 - rarity) ** steps / steps).sum()
    return float(singles / trees * (1 - rarity) ** (1 - trees) * rest)


def _species_sums(values: Any, points: int) -> Floats:
    """[replicate, species]."""
    rows = np.arange(values.shape[0])
    adding = sparse.csr_array((np.ones(len(rows)), (rows // points, rows)))
    return np.asarray((adding @ values).toarray())


def _without_each_point(stratum: Stratum, totals: Floats) -> Floats:
    """[replicate, point, Shannon or Simpson]. Only the species of the point change their terms."""
    cells, shape = stratum.values.tocoo(), (len(totals), stratum.points)
    before = totals[cells.row // stratum.points, cells.col]
    after = np.maximum(before - cells.data, 0)

    def summed(term: Callable[[Floats], Floats]) -> Floats:
        change = np.bincount(cells.row, term(after) - term(before), cells.shape[0])
        return term(totals).sum(axis=1, keepdims=True) + change.reshape(shape)

    total = summed(lambda own: own)
    shannon = np.log(total) - summed(lambda own: xlogy(own, own)) / total
    return np.stack([shannon, 1 - summed(np.square) / total**2], axis=-1)


class _Scale(NamedTuple):
    there: Callable[[Any], Any]
    back: Callable[[Any], Any]
    slope: Callable[[Any], Any]


_LOG = _Scale(np.log, np.exp, lambda value: 1 / value)
_LOGIT = _Scale(logit, expit, lambda value: 1 / (value * (1 - value)))


def _with_limits(
    estimate: Floats, left_out: list[Floats], strata: Sequence[Stratum], level: float, scale: _Scale
) -> Floats:
    """Student's t with the jackknife's error.

    As for the stand's totals, each limit allows for one more point like the most extreme.
    """
    variance, doubt, up, down = np.zeros((4, len(estimate)))
    for own, stratum in zip(left_out, strata, strict=True):
        pulls = own.mean(axis=1, keepdims=True) - own
        effect, freedom = design_effect(pulls, stratum.transects)
        part = effect * (pulls**2).sum(axis=1) * (stratum.points - 1) / stratum.points
        variance, doubt = variance + part, doubt + part**2 / freedom
        up, down = np.fmax(up, pulls.max(axis=1)), np.fmax(down, -pulls.min(axis=1))
    quantile, slope = t_quantile(variance**2 / doubt, level), scale.slope(estimate)

    def reach(step: Floats) -> Floats:
        spread = quantile * np.sqrt(variance + step**2) * slope
        return np.log1p(step * slope) + spread / (1 + step * slope)

    shifts = np.where(variance > 1e-12, [-reach(down), reach(up)], np.nan)
    return np.array([estimate, *scale.back(scale.there(estimate) + shifts)])
