"""A small neural network of the calibrated estimator."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stemmap.base.types import Floats, Mask

# The levels of the intervals that are learnt. Others are read between them.
LEVELS = np.array([0.8, 0.95, 0.99])
ARRAYS = (
    *("w1", "b1", "w2", "b2", "w3", "b3", "skip"),
    *("mean", "scale", "lowest", "highest", "whitening", "furthest"),
)
# Products of this many rows are too small for the BLAS to start threads, and always round alike.
_ROWS = 32


class NetworkShape(NamedTuple):
    """A network's units in each layer, its weight decay, and its steps for each population."""

    units: int
    decay: float
    steps: float


def outputs(weights: Mapping[str, Any], inputs: Any, xp: Any = np) -> tuple[Any, Any, Any]:
    """The log correction, and the distances down and up from it to the limits at each level.

    `xp` is numpy, or the training framework's stand-in for it.
    """
    hidden = inputs
    for layer in "12":
        hidden = hidden @ weights[f"w{layer}"] + weights[f"b{layer}"]
        hidden = hidden / (1 + abs(hidden))
    raw = hidden @ weights["w3"] + inputs @ weights["skip"] + weights["b3"]
    # The estimate moves in units of its own uncertainty, or the easy surveys would be ill fitted.
    steps = xp.exp(xp.clip(raw[..., 2:], -8, 2))
    down, up = steps[..., :3].cumsum(axis=-1), steps[..., 3:].cumsum(axis=-1)
    return raw[..., 0] + raw[..., 1] * (down[..., 0] + up[..., 0]), down, up


@dataclass(frozen=True, eq=False)
class Network:
    arrays: Mapping[str, np.ndarray]

    def __call__(self, summaries: Floats) -> tuple[Floats, Floats, Floats, Mask]:
        """`outputs`, and which surveys have distances unlike all that it was trained on."""
        own, (rows, columns) = self.arrays, summaries.shape
        padded = np.zeros((rows + -rows % _ROWS, columns))
        padded[:rows] = (summaries - own["mean"]) / own["scale"]
        inputs = padded.reshape(-1, _ROWS, columns)
        held = inputs.clip(own["lowest"], own["highest"])
        of_distances = slice(len(own["whitening"]))
        whitened = inputs[..., of_distances] @ own["whitening"]
        familiar = np.einsum("...i,...i", whitened, whitened) <= own["furthest"]
        familiar &= (held == inputs)[..., of_distances].all(axis=-1)
        middle, down, up, strange = (
            part.reshape(len(padded), *part.shape[2:])[:rows]
            for part in (*outputs(own, held), ~familiar)
        )
        return middle, down, up, strange
