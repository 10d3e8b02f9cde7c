"""One map of a list of plots, evaluated so that it can be set beside the others."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from stemmap.analysis.evaluation.evaluate import evaluate
from stemmap.analysis.evaluation.first_run import leaves_design_open, suited_buffer
from stemmap.base.errors import StemmapError
from stemmap.base.lists import as_list
from stemmap.base.spelling import option_name
from stemmap.base.version import package_version
from stemmap.estimators import calibrated
from stemmap.io.plot_lists import ListedPlot
from stemmap.maps.stem_map import ALL_TREES, StemMap
from stemmap.survey.ground import can_wrap

_NOT_SETTINGS = ("stem_map", "jobs", "scheduler", "executor", "progress", "first_answer")


def full_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Every setting of `evaluate`, with the defaults of a run over many plots.

    Most maps are of a hectare or so, of which a buffer would hide a third. So they are wrapped.
    """
    taken = inspect.signature(evaluate).parameters
    settings = {
        name: parameter.default for name, parameter in taken.items() if name not in _NOT_SETTINGS
    }
    for name, value in given.items():
        if name not in settings:
            raise TypeError(f"evaluate_plots() got an unexpected keyword argument {name!r}")
        # An iterator would be used up by the first plot.
        settings[name] = as_list(value) if hasattr(value, "__next__") else value
    if settings["try_radius"] is None:
        choices = ("sectors", "order", "radius", "buffer", "estimators", "stand")
        settings["try_radius"] = leaves_design_open(*(settings[name] for name in choices))
    if settings["radius"] is None and settings["buffer"] is None:
        settings["wrap"] = True
    return settings


def settings_for(plot: ListedPlot, stem_map: StemMap, shared: Mapping[str, Any]) -> dict[str, Any]:
    if not (shared["pool"] or shared["stand"]) and (stem_map.trees["species"] == ALL_TREES).all():
        raise StemmapError(
            f"The map names no species. To evaluate whole stands, give {option_name('pool', True)}."
        )
    settings = {**shared, "calibration": plot.calibration or shared["calibration"]}
    if shared["wrap"] and not can_wrap(stem_map.window):
        settings["wrap"] = False
        if shared["radius"] is None:
            settings["buffer"] = suited_buffer(stem_map.window)
    return settings


def inputs_digest(stem_map: StemMap, settings: Mapping[str, Any]) -> str | None:
    """A hash of all that a result depends on. None if that includes the user's own functions."""
    if not all(isinstance(choice, str) for choice in as_list(settings["estimators"])):
        return None
    weights = Path(settings["calibration"] or Path(calibrated.__file__).with_suffix(".npz"))
    if not weights.is_file():
        return None
    named = {name: as_list(value) for name, value in settings.items() if name != "calibration"}
    about = json.dumps([package_version(), stem_map.name, named], sort_keys=True, default=str)
    columns = pd.DataFrame(stem_map.trees.drop(columns=stem_map.trees.geometry.name))
    digest = hashlib.sha256(about.encode())
    digest.update(pd.util.hash_pandas_object(columns, index=False).to_numpy().tobytes())
    for part in (stem_map.coordinates().tobytes(), stem_map.window.wkb, weights.read_bytes()):
        digest.update(part)
    return digest.hexdigest()
