"""A simulated map that stands in for a stand of known density and clumping."""

import math
from dataclasses import dataclass
from typing import Any

from scipy.optimize import brentq

from stemmap.analysis.aggregation import hopkins_skellam
from stemmap.analysis.simulation import simulate
from stemmap.base.checks import require_positive
from stemmap.base.errors import StemmapError
from stemmap.base.units import HECTARE
from stemmap.maps.stem_map import StemMap
from stemmap.survey.stand import Stand

CLUSTER_SIZE = 30.0
# Enough trees and clusters that the accidents of one map, and its edge, hardly matter.
_TREES, _LEAST_CLUSTERS, _MOST_CLUSTER_SIZE = 40_000, 500, 1000
# An index this close to 1 cannot be told from a random pattern's.
_RANDOM = 0.04


@dataclass(frozen=True)
class StandIn:
    stem_map: StemMap
    # The arguments of `simulate` that give the map.
    recipe: dict[str, Any]


def stand_in(density: float, index: float | None, cluster_size: float | None, seed: int) -> StandIn:
    """Thomas clusters above an index of 1 and a jittered lattice below, tuned to the index."""
    index = 1.0 if index is None else index
    require_positive("density", density)
    require_positive("Hopkins-Skellam index", index)
    size = _cluster_size(cluster_size, index)
    spacing = math.sqrt(HECTARE / density)
    side = _rounded(spacing * math.sqrt(max(_TREES, _LEAST_CLUSTERS * size)))
    recipe: dict[str, Any] = {"density": density, "window": (side, side), "seed": seed}
    if abs(index - 1) <= _RANDOM:
        recipe["process"] = "poisson"
    elif index < 1:
        recipe |= {"process": "regular"}
        recipe["jitter"] = _tuned(recipe, "jitter", 0.001, 30.0, index)
    else:
        recipe |= {"process": "thomas", "cluster_size": size}
        widest = 3 * spacing * math.sqrt(size)
        recipe["cluster_scale"] = _tuned(recipe, "cluster_scale", widest / 3000, widest, index)
    return StandIn(simulate(**recipe), recipe)


def _cluster_size(given: float | None, index: float) -> float:
    if given is None:
        return CLUSTER_SIZE
    require_positive("cluster size", given)
    if index <= 1 + _RANDOM:
        raise StemmapError("--cluster-size goes with a --hopkins-skellam index above 1.")
    if not 1 <= given <= _MOST_CLUSTER_SIZE:
        raise StemmapError(f"--cluster-size must be from 1 to {_MOST_CLUSTER_SIZE}, not {given:g}.")
    return given


def _tuned(recipe: dict[str, Any], name: str, low: float, high: float, index: float) -> float:
    def excess(log_value: float) -> float:
        tried: dict[str, Any] = {**recipe, name: math.exp(log_value)}
        stem_map = simulate(**tried)
        measured = hopkins_skellam(stem_map.window.wkb, Stand(stem_map.coordinates()))
        return math.log(measured / index)

    ends = math.log(low), math.log(high)
    tight, loose = map(excess, ends)
    if tight * loose > 0:
        reach = sorted(index * math.exp(end) for end in (tight, loose))
        raise StemmapError(
            f"A Hopkins-Skellam index of {index:g} cannot be simulated: this {recipe['process']} "
            f"pattern gives {reach[0]:.3g} to {reach[1]:.3g}."
            + " Try a larger --cluster-size."
            * (index > reach[1] > 1.5)
        )
    return _rounded(math.exp(brentq(excess, *ends, xtol=0.005)))


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
