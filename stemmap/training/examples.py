"""Virtual surveys of many designs, with the flaws of real sheets, and the truth of each."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from stemmap.base.types import Floats, Mask
from stemmap.estimators.calibrated import LEAST_POINTS, MOST_UNMEASURED, ORDERS, SECTORS
from stemmap.estimators.inputs import BASAL_AREA, DENSITY, inputs_of, without_sizes
from stemmap.estimators.summaries import MOST_POINTS
from stemmap.survey.crew import Block, Crew
from stemmap.survey.design import Design
from stemmap.survey.ground import Ground
from stemmap.survey.placement import most_points
from stemmap.survey.samples import SPECIES, STAND, SectorSample
from stemmap.survey.subsamples import with_sizes
from stemmap.survey.trees import Trees
from stemmap.training import mistakes
from stemmap.training.patterns import log_uniform
from stemmap.training.populations import TrainingPopulation

REPLICATES, DESIGNS = 12, 8
# The share of a stand's surveys whose density is learnt from the distances alone.
_UNSIZED = 0.25
# How often each of `SECTORS` and `ORDERS`, a radius and transects are used. Most stands are
# surveyed by the nearest tree in four quarters.
_SECTORS = {SPECIES: [0.2, 0.2, 0.6], STAND: [0.11, 0.11, 0.78]}
_ORDERS = {SPECIES: [0.6, 0.2, 0.2], STAND: [0.72, 0.14, 0.14]}
_WITH_RADIUS = {SPECIES: 0.6, STAND: 0.4}
_ON_TRANSECTS = {SPECIES: 0.25, STAND: 0.45}


class Examples(NamedTuple):
    """Each array starts with [design, replicate]."""

    inputs: Floats
    # The log of the truth over the plain estimate, which the network corrects. NaN without one.
    targets: Floats
    is_even: Mask


def examples_of(
    draw: Callable[[Generator], TrainingPopulation], seed: tuple[int, ...]
) -> dict[str, Examples]:
    """Surveys of one population, for its density and for its basal area."""
    rng = np.random.default_rng(seed)
    population = draw(rng)
    trees, area = Trees(population.xy, population.kind), population.window.area
    truths = {DENSITY: len(population.xy) / area, BASAL_AREA: population.basal_areas.sum() / area}
    found: dict[str, list[tuple[Floats, Floats]]] = {quantity: [] for quantity in truths}
    for _ in range(DESIGNS):
        design = _design(population, truths[DENSITY], rng)
        block = Block(int(rng.integers(2**62)), 0, REPLICATES)
        crew = Crew(trees, Ground.of(population.window, design), block, identify=True)
        sample = _as_recorded(crew.sectors(design), population, rng)
        sample = with_sizes(sample, population.basal_areas)
        with np.errstate(all="ignore"):
            inputs = inputs_of(sample)
            if rng.random() < _UNSIZED:
                inputs[DENSITY] = without_sizes(inputs[DENSITY])
            for quantity, (plain, summaries) in inputs.items():
                targets = np.log(truths[quantity] / plain)
                found[quantity].append((summaries.astype(np.float32), targets))
    return {quantity: _examples(own, population.is_even) for quantity, own in found.items()}


def _examples(designs: list[tuple[Floats, Floats]], is_even: bool) -> Examples:
    inputs, targets = (np.array(part) for part in zip(*designs, strict=True))
    usable = np.isfinite(inputs).all(axis=-1) & np.isfinite(targets)
    return Examples(inputs, np.where(usable, targets, np.nan), np.full(usable.shape, is_even))


def _design(population: TrainingPopulation, density: float, rng: Generator) -> Design:
    many = rng.random() < 0.06
    points = log_uniform(rng, *((300, MOST_POINTS) if many else (LEAST_POINTS - 1, 300)))
    sectors = int(rng.choice(SECTORS, p=_SECTORS[population.kind]))
    order = int(rng.choice(ORDERS, p=_ORDERS[population.kind]))
    design = Design(round(points), sectors, order, placement="random", wrap=True)
    side = min(np.ptp(np.reshape(population.window.bounds, (2, 2)), axis=0))
    if rng.random() < _WITH_RADIUS[population.kind]:
        # A narrow range here would teach the network to read the density off the radius.
        in_sector = order * log_uniform(rng, 0.05 if population.kind == STAND else 0.01, 200)
        radius = min(math.sqrt(in_sector * sectors / (math.pi * density)), side / 5)
        # A real stand has an edge, which points keep away from.
        design = replace(design, radius=radius, wrap=radius > side / 8 or rng.random() < 0.25)
    if rng.random() < _ON_TRANSECTS[population.kind]:
        transects = round(log_uniform(rng, max(points / 60, 0.6), max(points / 4, 2)))
        spacing = log_uniform(rng, 5, 40)
        lined = replace(design, placement="transects", transects=transects, spacing=spacing)
        if lined.points <= most_points(Ground.of(population.window, lined).region(), lined):
            return lined
    return design


def _likely_mistakes(population: TrainingPopulation) -> dict[mistakes.Mistake, float]:
    if population.kind == STAND:
        return mistakes.OF_STANDS
    if population.fills_its_ground:
        return mistakes.OF_DOMINANT_SPECIES
    return mistakes.OF_CLUMPED_SPECIES


def _as_recorded(
    sample: SectorSample, population: TrainingPopulation, rng: Generator
) -> SectorSample:
    """Paced, mistaken, rounded, with trees on the point, with gaps, or without its radius."""
    distances, counts, radius = sample.distances.copy(), sample.counts, sample.radius
    assert counts is not None
    found = np.isfinite(distances)
    if rng.random() < 0.1:
        paced = distances * rng.lognormal(0, rng.uniform(0, 0.2), distances.shape)
        distances[found] = np.minimum(paced[found], radius or np.inf)
    mistakes.make_mistakes(distances, _likely_mistakes(population), rng)
    # Nobody writes down a distance beyond the radius unnoticed.
    distances[found] = np.minimum(distances[found], radius or np.inf)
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
    sample = replace(sample, distances=distances, counts=counts, unmeasured=unmeasured)
    return replace(sample, radius=radius)
