"""An estimator whose correction for clumping and interval are learnt from mapped forests."""

import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from stemmap.base.types import Floats
from stemmap.estimators.estimates import Estimates, Interval, allowing_no_trees
from stemmap.estimators.estimator import Entry, Look
from stemmap.estimators.fingerprints import is_part_of
from stemmap.estimators.moments import edge_area
from stemmap.estimators.nbd import NO_COUNTS
from stemmap.estimators.network import LEVELS, Network, read_network
from stemmap.estimators.summaries import HAS_RADIUS, summaries
from stemmap.estimators.transects import allowing_for_transects
from stemmap.survey.samples import SectorSample, searches_made

ORDERS, SECTORS, LEAST_POINTS = (1, 2, 3), (1, 2, 4), 8
MOST_UNMEASURED = 0.2
STRANGE = "these distances are unlike those of any survey that it was trained on"
GAPS = f"over {MOST_UNMEASURED:.0%} of the searches were not made, more than it was trained on"
_FEW_TREES = 10
_SCORES = np.append(0, ndtri((1 + LEVELS) / 2))


@cache
def _bundled() -> Network:
    return read_network(Path(__file__).with_name("calibrated.npz"))


@dataclass(frozen=True)
class Calibrated:
    """The estimator with a user's own network, or else with the one in the package."""

    own: Network | None = None

    @property
    def network(self) -> Network:
        return self.own or _bundled()

    def recognises(self, xy: Floats) -> str | None:
        """The training plot that these trees stand on, if any."""
        network = self.network
        for number, plot in enumerate(network.record["plots"]):
            if is_part_of(xy, network.arrays[f"plot{number}"]):
                return str(plot["name"])
        return None

    def __call__(self, sample: SectorSample) -> Estimates:
        learnt = self._learnt(sample)
        if sample.transects is None:
            return learnt
        # Four plots show little of how patchy a forest can be, so the survey's own evidence counts.
        widened = allowing_for_transects(self._learnt(replace(sample, transects=None)), sample)

        def limits(level: float) -> Interval:
            lower, upper = learnt.interval(level)
            low, high = np.array(widened.interval(level)) * learnt.density / widened.density
            return np.fmin(lower, low), np.fmax(upper, high)

        return replace(learnt, limits=limits)

    def _learnt(self, sample: SectorSample) -> Estimates:
        if sample.order > 1 and sample.counts is None and sample.censored.any():
            return Estimates(np.full(sample.replicates, np.nan)).refusing(True, NO_COUNTS)
        plain, summarised = summaries(sample)
        # A radius that stopped no search has had no part in the distances.
        summarised[sample.censored == 0, HAS_RADIUS] = 0
        correction, down, up, strange = self.network(summarised)
        density = plain * np.exp(correction)
        # On a plantation, limits closer than a random pattern's miss by the network's own slips.
        found = np.count_nonzero(sample.distances < np.inf, axis=(1, 2)) * sample.order
        least = _SCORES[1:] / np.sqrt(found.clip(_FEW_TREES, None))[:, None]
        down, up = np.maximum(down, least), np.maximum(up, least)

        def limits(level: float) -> Interval:
            shares = _shares(level)
            return density * np.exp(-down @ shares), density * np.exp(up @ shares)

        relative_se = (down + up)[:, 0] / (2 * _SCORES[1])
        made = searches_made(sample)
        estimates = Estimates(density, relative_se, sample.points, limits).refusing(
            strange, STRANGE
        )
        if sample.radius is not None:
            estimates = allowing_no_trees(estimates, plain == 0, edge_area(sample) * made)
        searches = sample.points * sample.sectors
        return estimates.refusing(made < (1 - MOST_UNMEASURED) * searches, GAPS)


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
    return entry if path is None else replace(entry, function=Calibrated(read_network(path)))


ENTRIES = [
    Entry(
        "calibrated",
        Calibrated(),
        source="stemmap, after Sainsbury-Dale and others 2024",
        method="a neural Bayes estimator, trained on virtual surveys of mapped forest plots and of "
        "simulated patterns",
        formula="trees found / ground searched, times a correction that a small neural network "
        "reads from scale-free summaries of the distances",
        censored_form=True,
        needs_radius=False,
        most_order=max(ORDERS),
        sectors=SECTORS,
        least_points=LEAST_POINTS,
        takes_gaps=True,
        knows_transects=True,
        random=None,
        look=Look("o", "#225555"),
        uses_counts=True,
        reads_population=True,
        preference=0,
        loses=_is_one_distance_within_a_radius,
        merit="it is calibrated on mapped forests, where it erred least and its interval held",
        remark="It was trained on virtual surveys of four real plots and of simulated patterns, "
        "and gives no number for a survey unlike all of those.",
    ),
]
