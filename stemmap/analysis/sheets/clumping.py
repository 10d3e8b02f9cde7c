"""The evidence of clumping in one survey: the fitted k, and a test against randomness."""

import math

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from stemmap.analysis.aggregation import verdict
from stemmap.analysis.sheets.groups import Group
from stemmap.base.types import Floats, Mask
from stemmap.base.units import HECTARE
from stemmap.estimators.catalogue import CATALOGUE
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import Entry
from stemmap.estimators.nbd import clumped_fit
from stemmap.estimators.poisson import poisson_mle_density, random_fit
from stemmap.survey.samples import SectorSample
from stemmap.survey.subsamples import from_points, lacks_radius

CLUMPING_COLUMNS = ["k", "p_value", "pattern", "random_density", "clumped_density"]
SIMULATIONS, _FEWEST_SIMULATIONS = 1999, 199
_LEAST_TREES = 5
_BATCH_DISTANCES, _ALL_DISTANCES = 200_000, 50_000_000


def fitted_by(sample: SectorSample) -> tuple[Entry, Entry]:
    """The estimators that fit the random and the clumped model."""
    return CATALOGUE[random_fit(lacks_radius(sample))], CATALOGUE[clumped_fit(sample)]


def clumping_table(groups: list[Group]) -> pd.DataFrame:
    """A row for each group searched from points, with the densities of the two fitted models."""
    searches = [(group, from_points(group.sample)) for group in groups if not group.parts]
    tested = [(group, sample) for group, sample in searches if sample is not None]
    affordable = _ALL_DISTANCES // max(sum(part.distances.size for _, part in tested), 1)
    simulations = SIMULATIONS if affordable >= SIMULATIONS else _FEWEST_SIMULATIONS
    rows = []
    for group, sample in tested:
        p_value, direction = randomness_test(sample, simulations)
        random, clumped = (_fit(entry, group, sample) for entry in fitted_by(sample))
        k = float(clumped.extras["k"][0]) if clumped.density[0] > 0 else math.nan
        densities = (float(fit.density[0]) * HECTARE for fit in (random, clumped))
        rows.append([*group.labels.values(), k, p_value, verdict(p_value, direction), *densities])
    return pd.DataFrame(rows, columns=[*groups[0].labels, *CLUMPING_COLUMNS])


def _fit(entry: Entry, group: Group, sample: SectorSample) -> Estimates:
    """To all the group's points as one sample. A mean over strata is no such fit."""
    if entry.name in group.runs and not group.strata:
        return group.runs[entry.name]
    return entry.run(sample)


def randomness_test(sample: SectorSample, simulations: int = SIMULATIONS) -> tuple[float, str]:
    """A two-sided Monte Carlo p-value, and whether the survey leans "clumped" or "regular".

    Each simulated survey is cut off where it has found as many trees as the real one. The test
    then needs neither the density nor the radius. Its seed is fixed, so a sheet has one p-value.
    """
    areas = sample.distances[:1] ** 2
    found = np.isfinite(areas)
    made = np.ones(areas.shape, bool)
    if sample.unmeasured is not None:
        made = ~sample.unmeasured[:1]
    trees = int(found.sum())
    if trees < _LEAST_TREES or sample.points < 2 or np.isnan(areas[made]).any():
        return math.nan, ""
    if not areas[found].any():
        return math.nan, ""
    observed = _overdispersion(areas, made, trees, sample.order)[0]
    generator = np.random.default_rng(0)
    batch = max(_BATCH_DISTANCES // areas.size, 1)
    above = 0
    for done in range(0, simulations, batch):
        shape = (min(batch, simulations - done), *areas.shape[1:])
        simulated = generator.standard_gamma(sample.order, shape)
        above += int((_overdispersion(simulated, made, trees, sample.order) >= observed).sum())
    tail = min(above, simulations - above)
    p_value = min(2 * (tail + 1) / (simulations + 1), 1.0)
    return p_value, "clumped" if tail == above else "regular"


def _overdispersion(areas: Floats, made: Mask, trees: int, order: int) -> Floats:
    """The score for a density that varies from sector to sector, plus that from point to point."""
    areas = areas if made.all() else np.where(made, areas, np.inf)
    edge = np.partition(areas.reshape(len(areas), -1), trees - 1)[:, trees - 1, None, None]
    found = areas <= edge
    areas = np.minimum(areas / edge, 1) * made
    searches = np.count_nonzero(made)
    share, ended = found.sum(axis=(1, 2)) / searches, (areas * found).sum(axis=(1, 2)) / searches
    if order == 1:
        hazard = areas * (share / (ended + 1 - share))[:, None, None]
    else:
        unit = SectorSample(np.ones((1, 1, 1)), order, 1.0)
        expected = areas * math.pi * poisson_mle_density(unit, share, ended)[:, None, None]
        # The cumulative hazard makes any order look like order 1 on a random pattern.
        hazard = -np.log(np.maximum(gammaincc(order, expected), 1e-300))
    residuals = found - hazard
    by_point = residuals @ np.ones(areas.shape[2])
    return np.einsum("rps,rps->r", residuals, residuals) + np.einsum("rp,rp->r", by_point, by_point)
