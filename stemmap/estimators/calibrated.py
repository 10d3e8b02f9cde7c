"""An estimator whose correction for clumping and interval are learnt from mapped forests."""

import os
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from stemmap.base.types import Floats, Mask
from stemmap.estimators.calibration import Calibration, read_calibration
from stemmap.estimators.estimates import Estimates, Interval, allowing_no_trees
from stemmap.estimators.estimator import Entry, PlotStyle
from stemmap.estimators.fingerprints import is_part_of
from stemmap.estimators.inputs import (
    BASAL_AREA,
    DENSITY,
    Inputs,
    first_format_inputs,
    inputs_of,
    steady_weights,
)
from stemmap.estimators.moments import edge_area
from stemmap.estimators.nbd import NO_COUNTS
from stemmap.estimators.network import LEVELS, Network
from stemmap.estimators.summaries import HAS_RADIUS
from stemmap.estimators.transects import allowing_for_transects
from stemmap.survey.samples import SectorSample, searches_made

ORDERS, SECTORS, LEAST_POINTS = (1, 2, 3), (1, 2, 4), 8
MOST_UNMEASURED = 0.2
STRANGE = "these distances are unlike those of any survey that it was trained on"
GAPS = f"over {MOST_UNMEASURED:.0%} of the searches were not made, more than it was trained on"
_FEW_TREES = 10
# A network learns its limits on sites that it knows. This is the further relative error measured on
# stands at sites left out: the root of the excess mean square, at 120 points. Species get it too.
_AT_A_NEW_SITE = {DENSITY: 0.035, BASAL_AREA: 0.045}
_SCORES = np.append(0, ndtri((1 + LEVELS) / 2))


@cache
def _bundled() -> Calibration:
    return read_calibration(Path(__file__).with_name("calibrated.npz"))


@dataclass(frozen=True)
class Calibrated:
    """The estimator with a user's own weights, or else with those in the package."""

    own: Calibration | None = None

    @property
    def calibration(self) -> Calibration:
        return self.own or _bundled()

    def recognises(self, xy: Floats) -> str | None:
        """The training plot that these trees stand on, if any."""
        plots = zip(self.calibration.record["plots"], self.calibration.fingerprints, strict=True)
        return next((str(plot["name"]) for plot, mark in plots if is_part_of(xy, mark)), None)

    def __call__(self, sample: SectorSample) -> Estimates:
        learnt = self._learnt(sample)
        if sample.transects is None:
            return learnt
        # Small plots show little of how patchy a forest can be, so the survey's evidence counts.
        scattered = self._learnt(replace(sample, transects=None))
        learnt = _no_surer(learnt, allowing_for_transects(scattered, sample))
        if learnt.basal_area is None or scattered.basal_area is None:
            return learnt
        widened = allowing_for_transects(scattered.basal_area, sample)
        return replace(learnt, basal_area=_no_surer(learnt.basal_area, widened))

    def _learnt(self, sample: SectorSample) -> Estimates:
        if sample.order > 1 and sample.counts is None and sample.censored.any():
            return Estimates(np.full(sample.replicates, np.nan)).refusing(True, NO_COUNTS)
        networks = self.calibration.networks[sample.population]
        if BASAL_AREA not in networks:
            sample = replace(sample, basal_areas=None)
        is_first_format = self.calibration.record["format"] == 1
        inputs = first_format_inputs(sample) if is_first_format else inputs_of(sample)

        def corrected(quantity: str) -> tuple[Estimates, Mask]:
            further = 0.0 if is_first_format else _AT_A_NEW_SITE[quantity]
            return _corrected(networks[quantity], inputs[quantity], sample, further)

        estimates, strange = corrected(DENSITY)
        if not is_first_format:
            estimates = replace(estimates, point_weights=partial(steady_weights, sample))
        if BASAL_AREA in inputs:
            basal_area, _ = corrected(BASAL_AREA)
            estimates = replace(estimates, basal_area=basal_area)
        estimates = estimates.refusing(strange, STRANGE)
        made = searches_made(sample)
        if sample.radius is not None:
            is_empty = inputs[DENSITY].plain == 0
            estimates = allowing_no_trees(estimates, is_empty, edge_area(sample) * made)
        searches = sample.points * sample.sectors
        return estimates.refusing(made < (1 - MOST_UNMEASURED) * searches, GAPS)


def _corrected(
    network: Network, inputs: Inputs, sample: SectorSample, further_error: float
) -> tuple[Estimates, Mask]:
    """The estimates, and which surveys are unlike all that the network was trained on."""
    # A radius that stopped no search has had no part in the distances.
    inputs.summaries[sample.censored == 0, HAS_RADIUS] = 0
    correction, down, up, strange = network(inputs.summaries)
    estimate = inputs.plain * np.exp(correction)
    down, up = (np.hypot(reach, further_error * _SCORES[1:]) for reach in (down, up))
    # On a plantation, limits closer than a random pattern's miss by the network's own slips.
    found = np.count_nonzero(sample.distances < np.inf, axis=(1, 2)) * sample.order
    least = _SCORES[1:] / np.sqrt(found.clip(_FEW_TREES, None))[:, None]
    down, up = np.maximum(down, least), np.maximum(up, least)

    def limits(level: float) -> Interval:
        shares = _shares(level)
        return estimate * np.exp(-down @ shares), estimate * np.exp(up @ shares)

    relative_se = (down + up)[:, 0] / (2 * _SCORES[1])
    return Estimates(estimate, relative_se, sample.points, limits), strange


def _no_surer(estimates: Estimates, other: Estimates) -> Estimates:
    """With limits at least as far from the estimate, in proportion, as the other's are."""

    def limits(level: float) -> Interval:
        lower, upper = estimates.interval(level)
        low, high = np.array(other.interval(level)) * estimates.density / other.density
        return np.fmin(lower, low), np.fmax(upper, high)

    return replace(estimates, limits=limits)


def _shares(level: float) -> np.ndarray:
    """How much of each learnt limit makes that of a level: straight lines in the normal score."""
    score = ndtri((1 + level) / 2)
    upper = int(np.clip(np.searchsorted(_SCORES, score), 1, len(LEVELS)))
    shares = np.zeros(len(_SCORES))
    shares[upper] = (score - _SCORES[upper - 1]) / (_SCORES[upper] - _SCORES[upper - 1])
    shares[upper - 1] = 1 - shares[upper]
    return shares[1:]


def _is_one_distance_within_a_radius(survey: Any) -> bool:
    return survey.sectors * survey.order == 1 and survey.radius is not None


def calibrated_by(path: str | os.PathLike[str] | None) -> Entry:
    """The catalogue's entry, with the weights in this file if one is named."""
    [entry] = ENTRIES
    return entry if path is None else replace(entry, function=Calibrated(read_calibration(path)))


ENTRIES = [
    Entry(
        "calibrated",
        Calibrated(),
        source="stemmap, after Sainsbury-Dale and others 2024",
        method="a small neural network that corrects the density for clumping, and was trained on "
        "virtual surveys of mapped forest plots and of simulated patterns",
        formula="trees found / ground searched, times a correction that a small neural network "
        "reads from scale-free summaries of the distances, and of a whole stand's diameters",
        censored_form=True,
        needs_radius=False,
        most_order=max(ORDERS),
        sectors=SECTORS,
        least_points=LEAST_POINTS,
        takes_gaps=True,
        knows_transects=True,
        random=None,
        look=PlotStyle("o", "#225555"),
        uses_counts=True,
        reads_population=True,
        preference=0,
        loses=_is_one_distance_within_a_radius,
        merit="it is calibrated on mapped forests, where it erred least and its interval held",
        remark="It was trained on virtual surveys of 24 real sites and of simulated patterns, and "
        "gives no number for a survey unlike all of those. It learns the basal area too.",
    ),
]
