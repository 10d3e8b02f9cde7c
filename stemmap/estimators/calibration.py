"""The weights of the calibrated estimator, and the file that holds them."""

import json
import os
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from stemmap.base.errors import StemmapError
from stemmap.estimators.inputs import BASAL_AREA, DENSITY
from stemmap.estimators.network import ARRAYS, Network
from stemmap.survey.samples import POPULATIONS

# Raised whenever an input changes, since weights fit only the inputs that they were trained on.
# Format 1 has one network, for the density of either kind of population.
WEIGHTS_FORMAT = 2


@dataclass(frozen=True, eq=False)
class Calibration:
    # By kind of population, then quantity. Maps without diameters give none for basal area.
    networks: Mapping[str, Mapping[str, Network]]
    fingerprints: Sequence[np.ndarray]
    # The format, the seed, the number of surveys, and the plots that it was trained on.
    record: Mapping[str, Any]

    def save(self, path: Path) -> None:
        arrays: Any = {f"plot{place}": mark for place, mark in enumerate(self.fingerprints)}
        for population, networks in self.networks.items():
            for quantity, network in networks.items():
                for name, values in network.arrays.items():
                    arrays[f"{population}.{quantity}.{name}"] = values.astype(np.float32)
        with path.open("wb") as file:
            np.savez_compressed(file, record=json.dumps(self.record), **arrays)


def read_calibration(path: str | os.PathLike[str]) -> Calibration:
    try:
        with np.load(path, allow_pickle=False) as file:
            record = json.loads(str(file["record"]))
            if record["format"] <= WEIGHTS_FORMAT:
                marks = [file[f"plot{place}"] for place in range(len(record["plots"]))]
                networks = {own: _networks(file, own, record["format"]) for own in POPULATIONS}
                return Calibration(networks, marks, record)
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None) or "it is not a file that calibrate wrote"
        raise StemmapError(f"{path} cannot be read as a calibration: {cause}.") from None
    raise StemmapError(f"{path} is from a later version of stemmap. Upgrade, or calibrate anew.")


def _networks(file: Mapping[str, np.ndarray], population: str, version: int) -> dict[str, Network]:
    def network(prefix: str) -> Network:
        return Network({name: file[prefix + name].astype(float) for name in ARRAYS})

    if version == 1:
        return {DENSITY: network("")}
    networks = {DENSITY: network(f"{population}.{DENSITY}.")}
    if f"{population}.{BASAL_AREA}.w1" in file:
        networks[BASAL_AREA] = network(f"{population}.{BASAL_AREA}.")
    return networks
