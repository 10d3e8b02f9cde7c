"""Virtual surveys of many designs, with the flaws of real sheets, and the truth of each."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from stemmap.base.types import Floats, Mask
from stemmap.estimators.calibrated import LEAST_POINTS, MOST_UNMEASURED, ORDERS, SECTORS
from stemmap.estimators.summaries import MOST_POINTS, summaries
from stemmap.survey.crew import Block, Crew
from stemmap.survey.design import Design
from stemmap.survey.ground import Ground
from stemmap.survey.placement import most_points
from stemmap.survey.samples import STAND, SectorSample
from stemmap.survey.trees import Trees
from stemmap.training.patterns import log_uniform
from stemmap.training.populations import Population

REPLICATES, DESIGNS = 8, 12


class Examples(NamedTuple):
    """Each array starts with [design, replicate]."""

    summaries: Floats
    # The log of the true density over the trees found in the ground searched. NaN without a tree.
    targets: Floats
    is_even: Mask


def examples_of(draw: Callable[[Generator], Population], seed: tuple[int, ...]) -> Examples:
    """Surveys of one population."""
    rng = np.random.default_rng(seed)
    population = draw(rng)
    trees = Trees(population.xy, population.kind)
    density = len(population.xy) / population.window.area
    inputs, targets = [], []
    for _ in range(DESIGNS):
        design = _design(population, density, rng)
        block = Block(int(rng.integers(2**62)), 0, REPLICATES)
        sample = Crew(trees, Ground.of(population.window, design), block).sectors(design)
        with np.errstate(all="ignore"):
            plain, summarised = summaries(_as_recorded(sample, rng))
            targets.append(np.log(density / plain))
        inputs.append(summarised.astype(np.float32))
    usable = np.isfinite(inputs).all(axis=-1) & np.isfinite(targets)
    is_even = np.full(usable.shape, population.is_even)
    return Examples(np.array(inputs), np.where(usable, targets, np.nan), is_even)


def _design(population: Population, density: float, rng: Generator) -> Design:
    many = rng.random() < 0.06
    points = log_uniform(rng, *((300, MOST_POINTS) if many else (LEAST_POINTS - 1, 300)))
    sectors = int(rng.choice(SECTORS, p=[0.2, 0.2, 0.6]))
    order = int(rng.choice(ORDERS, p=[0.6, 0.2, 0.2]))
    design = Design(round(points), sectors, order, placement="random", wrap=True)
    side = min(np.ptp(np.reshape(population.window.bounds, (2, 2)), axis=0))
    if rng.random() < 0.6:
        # A narrow range here would teach the network to read the density off the radius.
        in_sector = order * log_uniform(rng, 0.05 if population.kind == STAND else 0.01, 200)
        radius = min(math.sqrt(in_sector * sectors / (math.pi * density)), side / 5)
        # A real stand has an edge, which points keep away from.
        design = replace(design, radius=radius, wrap=radius > side / 8 or rng.random() < 0.25)
    if rng.random() < (0.5 if population.kind == STAND else 0.25):
        transects = round(log_uniform(rng, max(points / 60, 0.6), max(points / 4, 2)))
        spacing = log_uniform(rng, 5, 40)
        lined = replace(design, placement="transects", transects=transects, spacing=spacing)
        if lined.points <= most_points(Ground.of(population.window, lined).region(), lined):
            return lined
    return design


def _as_recorded(sample: SectorSample, rng: Generator) -> SectorSample:
    """Rounded, with trees on the point, with searches left out, or without its radius."""
    distances, counts, radius = sample.distances.copy(), sample.counts, sample.radius
    assert counts is not None
    found = np.isfinite(distances)
    if rng.random() < 0.35 and found.any():
        step = np.median(distances[found]) * log_uniform(rng, 0.01, 0.6)
        distances[found] = np.minimum(np.rint(distances[found] / step) * step, radius or np.inf)
    if rng.random() < 0.1 and sample.order == 1:
        distances[found & (rng.random(found.shape) < log_uniform(rng, 0.002, 0.04))] = 0.0
    unmeasured = None
    if rng.random() < 0.08 and sample.sectors > 1:
        unmeasured = rng.random(found.shape) < rng.uniform(0, MOST_UNMEASURED)
        unmeasured[..., 0] &= ~unmeasured[..., 1]
        distances[unmeasured], counts = np.nan, np.where(unmeasured, 0, counts)
    radius = None if rng.random() < 0.15 else radius
    return replace(sample, distances=distances, counts=counts, radius=radius, unmeasured=unmeasured)
