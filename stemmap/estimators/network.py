"""The calibrated estimator's small neural network, and the file that holds it."""

import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats, Mask

# Raised whenever a summary changes, since weights fit only the summaries that they were trained on.
WEIGHTS_FORMAT = 1
# The levels of the intervals that are learnt. Others are read between them.
LEVELS = np.array([0.8, 0.95, 0.99])
_WEIGHTS = ("w1", "b1", "w2", "b2", "w3", "b3", "skip")
_LIMITS = ("mean", "scale", "lowest", "highest", "whitening", "furthest")
# Products of this many rows are too small for the BLAS to start threads, and always round alike.
_ROWS = 32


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
    # The seed, the number of surveys, and the plots that it was trained on.
    record: Mapping[str, Any]

    def __call__(self, summaries: Floats) -> tuple[Floats, Floats, Floats, Mask]:
        """`outputs`, and which surveys are unlike all that it was trained on."""
        own, (rows, columns) = self.arrays, summaries.shape
        padded = np.zeros((rows + -rows % _ROWS, columns))
        padded[:rows] = (summaries - own["mean"]) / own["scale"]
        inputs = padded.reshape(-1, _ROWS, columns)
        whitened = inputs @ own["whitening"]
        familiar = np.einsum("...i,...i", whitened, whitened) <= own["furthest"]
        familiar &= ((own["lowest"] <= inputs) & (inputs <= own["highest"])).all(axis=-1)
        middle, down, up, strange = (
            part.reshape(len(padded), *part.shape[2:])[:rows]
            for part in (*outputs(own, inputs), ~familiar)
        )
        return middle, down, up, strange

    def save(self, path: Path) -> None:
        record = json.dumps({**self.record, "format": WEIGHTS_FORMAT})
        arrays: Any = {
            name: values.astype(np.float32) if values.dtype == float else values
            for name, values in self.arrays.items()
        }
        with path.open("wb") as file:
            np.savez_compressed(file, record=record, **arrays)


def read_network(path: str | os.PathLike[str]) -> Network:
    try:
        with np.load(path, allow_pickle=False) as file:
            record = json.loads(str(file["record"]))
            arrays = {name: file[name] for name in file if name != "record"}
        arrays |= {name: arrays[name].astype(float) for name in (*_WEIGHTS, *_LIMITS)}
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None) or "it is not a file that calibrate wrote"
        raise StemmapError(f"{path} cannot be read as a calibration: {cause}.") from None
    if record.get("format") != WEIGHTS_FORMAT:
        raise StemmapError(
            f"{path} is from a later version of stemmap. Upgrade, or calibrate anew."
        )
    return Network(arrays, record)
