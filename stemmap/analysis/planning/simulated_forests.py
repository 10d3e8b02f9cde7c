"""Simulated maps that stand in for a forest of which little but the density is known."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from stemmap.analysis.aggregation import hopkins_skellam
from stemmap.analysis.simulation import simulate
from stemmap.base.checks import require_positive
from stemmap.base.errors import StemmapError
from stemmap.base.phrases import significant
from stemmap.base.spelling import option_name
from stemmap.base.units import HECTARE
from stemmap.maps.stem_map import StemMap
from stemmap.survey.trees import Trees

CLUSTER_SIZE = 30.0
# Enough trees and clusters that the accidents of one map, and its edge, hardly matter.
_TREES, _LEAST_CLUSTERS, _MOST_CLUSTER_SIZE, _MOST_TREES = 40_000, 500, 1000, 200_000
# An index this close to 1 cannot be told from a random pattern's.
_RANDOM = 0.04
# The variance of local density over its squared mean, in patches of this standard deviation in
# metres. Of the species and the stands of four mapped plots, about one in ten is below the first
# figure, one in four above the second, and one in twenty above the third.
_PATCH = 15.0
_OF_SPECIES, _OF_STANDS = (0.4, 3.0, 20.0), (0.0, 0.15, 1.0)
# The same three for the spread of the trees' basal areas, as a multiple of the usual one.
_SIZE_SPREADS = (0.6, 1.0, 1.8)


@dataclass(frozen=True)
class ForestGuess:
    """What a user knows: trees per hectare, and perhaps their Hopkins-Skellam index."""

    density: float
    index: float | None
    cluster_size: float | None
    is_stand: bool

    def __post_init__(self) -> None:
        require_positive("density", self.density)
        if self.index is not None:
            require_positive("Hopkins-Skellam index", self.index)
        if self.cluster_size is not None:
            require_positive("cluster size", self.cluster_size)
            if (self.index or 1) <= 1 + _RANDOM:
                raise StemmapError(
                    f"{option_name('cluster_size')} goes with a "
                    f"{option_name('hopkins_skellam')} above 1."
                )
            if not 1 <= self.cluster_size <= _MOST_CLUSTER_SIZE:
                raise StemmapError(
                    f"{option_name('cluster_size')} must be from 1 to {_MOST_CLUSTER_SIZE}, not "
                    f"{self.cluster_size:g}."
                )


def simulation_arguments(guess: ForestGuess, seed: int) -> list[dict[str, Any]]:
    """Arguments of `simulate`: for an easy forest, the one to plan for, and a hard one."""
    variances = _OF_STANDS if guess.is_stand else _OF_SPECIES
    if guess.index is None:
        return [_patchy_stand(guess.density, variance, seed) for variance in variances]
    # Mapped species of one index differ about tenfold in how patchy they are.
    most = min(4 * max(guess.index - 1, 0.02) ** 0.6, variances[-1])
    easy, hard = (_patchy_stand(guess.density, share * most, seed) for share in (0.1, 1))
    return [easy, _with_index(guess, guess.index, seed), hard]


def simulated_forests(guess: ForestGuess, seed: int) -> list[tuple[StemMap, dict[str, Any]]]:
    """The map of each recipe. A stand's trees get diameters, more unequal the more there are."""
    rng, maps = np.random.default_rng(seed), []
    usual = min(max(math.sqrt(guess.density / 200), 1), 3)
    for arguments, spread in zip(simulation_arguments(guess, seed), _SIZE_SPREADS, strict=True):
        stem_map = simulate(**arguments)
        if guess.is_stand:
            sizes = np.sqrt(rng.gamma((usual * spread) ** -2, size=len(stem_map.trees)))
            stem_map = replace(stem_map, trees=stem_map.trees.assign(dbh=1 + 20 * sizes))
        maps.append((stem_map, arguments))
    return maps


def _patchy_stand(density: float, variance: float, seed: int) -> dict[str, Any]:
    size = density / HECTARE * 4 * math.pi * _PATCH**2 * variance
    arguments = _square_stand(density, min(max(_TREES, _LEAST_CLUSTERS * size), _MOST_TREES), seed)
    if variance == 0:
        return arguments | {"process": "poisson"}
    return arguments | {
        "process": "thomas",
        "cluster_size": significant(size, 3),
        "cluster_scale": _PATCH,
    }


def _square_stand(density: float, trees: float, seed: int) -> dict[str, Any]:
    side = significant(math.sqrt(trees * HECTARE / density), 3)
    return {"density": density, "window": (side, side), "seed": seed}


def _with_index(guess: ForestGuess, index: float, seed: int) -> dict[str, Any]:
    """Thomas clusters above an index of 1 and a jittered lattice below, tuned to the index."""
    size = guess.cluster_size or CLUSTER_SIZE
    arguments = _square_stand(guess.density, max(_TREES, _LEAST_CLUSTERS * size), seed)
    if abs(index - 1) <= _RANDOM:
        return arguments | {"process": "poisson"}
    if index < 1:
        arguments |= {"process": "regular"}
        return arguments | {"jitter": _tune_to_index(arguments, "jitter", 0.001, 30.0, index)}
    arguments |= {"process": "thomas", "cluster_size": size}
    widest = 3 * math.sqrt(size * HECTARE / guess.density)
    return arguments | {
        "cluster_scale": _tune_to_index(arguments, "cluster_scale", widest / 3000, widest, index)
    }


def _tune_to_index(
    arguments: dict[str, Any], name: str, low: float, high: float, index: float
) -> float:
    def excess(log_value: float) -> float:
        tried: dict[str, Any] = {**arguments, name: math.exp(log_value)}
        stem_map = simulate(**tried)
        measured = hopkins_skellam(stem_map.window.wkb, Trees(stem_map.coordinates()))
        return math.log(measured / index)

    ends = math.log(low), math.log(high)
    tight, loose = map(excess, ends)
    if tight * loose > 0:
        reach = sorted(index * math.exp(end) for end in (tight, loose))
        process, way_out = arguments["process"], ""
        if index > reach[1] > 1.5:
            way_out = f" Try a larger {option_name('cluster_size')}."
        raise StemmapError(
            f"A Hopkins-Skellam index of {index:g} cannot be simulated: this {process} "
            f"pattern gives {reach[0]:.3g} to {reach[1]:.3g}.{way_out}"
        )
    return significant(math.exp(brentq(excess, *ends, xtol=0.005)), 3)
