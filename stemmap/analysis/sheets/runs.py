"""An estimator run on a group: on its points, as a sum of layers, or as a mean over strata."""

import math

import numpy as np

from stemmap.analysis.sheets.groups import Group
from stemmap.base.types import Floats
from stemmap.estimators.estimates import Estimates, Interval
from stemmap.estimators.estimator import Entry
from stemmap.survey.protocols import PROTOCOLS
from stemmap.survey.samples import PairedSample, Sample
from stemmap.survey.subsamples import at_points

_JACKKNIFED_TOGETHER = 200


def sample_for(entry: Entry, sample: Sample) -> Sample | None:
    """The part of a sample that an estimator needs, or None if the crew did not measure it."""
    return PROTOCOLS[entry.protocol].read_off(sample)


def run(entry: Entry, group: Group) -> Estimates:
    if entry.name not in group.runs:
        if group.parts:
            estimates = _sum_of_layers(entry, group)
        elif group.strata:
            estimates = _mean_of_strata(entry, group)
        else:
            estimates = run_on(entry, group.sample)
        group.runs[entry.name] = estimates
    return group.runs[entry.name]


def run_on(entry: Entry, sample: Sample) -> Estimates:
    """Run an estimator on a sample that is known to hold what it reads."""
    part = sample_for(entry, sample)
    assert part is not None
    return entry.run(part)


def jackknife_influences(entry: Entry, sample: Sample) -> Floats:
    """Each point's influence on the log of the density, by the jackknife. NaN if unknown."""
    found = np.full(sample.points, np.nan)
    if sample.points < 3 or isinstance(sample, PairedSample):
        return found
    # Within interleaved parts of a large sample, so that the work grows only as its points.
    parts = math.ceil(sample.points / _JACKKNIFED_TOGETHER)
    for start in range(parts):
        points = np.arange(start, sample.points, parts)
        others = np.broadcast_to(points, (len(points), len(points)))[
            ~np.eye(len(points), dtype=bool)
        ]
        part = sample_for(entry, at_points(sample, others.reshape(len(points), -1)))
        with np.errstate(all="ignore"):
            # Not `run`, which would refuse a sample one point short of the estimator's least.
            logs = np.log(entry.function(part).density)
            found[points] = (len(points) - 1) * (logs.mean() - logs)
    return found if np.isfinite(found).all() else found * np.nan


def _weighted_sum(entry: Entry, groups: list[Group], shares: Floats) -> tuple[Estimates, Floats]:
    """The weighted sum of some groups' densities, and each one's part in its standard error."""
    parts = [run(entry, group) for group in groups]
    densities = shares * [part.density[0] for part in parts]
    total = Estimates(densities.sum(keepdims=True))
    if np.isnan(densities).any():
        lacking = groups[int(np.isnan(densities).argmax())]
        total = total.refusing(True, f"there is no estimate for {lacking.name}")
    relative = [np.nan if part.relative_se is None else part.relative_se[0] for part in parts]
    with np.errstate(all="ignore"):
        return total, np.where(densities > 0, densities * relative, 0.0) / total.density


def _sum_of_layers(entry: Entry, group: Group) -> Estimates:
    """Each layer keeps its own standard error, and a jackknife over points correlates them."""
    total, errors = _weighted_sum(entry, group.parts, np.ones(len(group.parts)))
    if total.reasons:
        return total
    with np.errstate(all="ignore"):
        correlations = np.corrcoef(
            [jackknife_influences(entry, layer.sample) for layer in group.parts]
        )
    # Where a correlation cannot be measured it is 1, which gives the widest interval.
    error = np.sqrt(errors @ np.nan_to_num(correlations, nan=1.0) @ errors)
    return Estimates(total.density, np.array([error]), group.points)


def _mean_of_strata(entry: Entry, group: Group) -> Estimates:
    """The strata's distances to their limits add as squares (Zou and Donner 2008)."""
    strata = [stratum for stratum, _ in group.strata]
    shares = np.array([s for _, s in group.strata])
    total, errors = _weighted_sum(entry, strata, shares)
    parts = [run(entry, stratum) for stratum in strata]

    def limits(level: float) -> Interval:
        gaps = np.array([np.array(part.interval(level)) - part.density for part in parts])
        down, up = np.linalg.norm(shares[:, None, None] * gaps, axis=0)
        return total.density - down, total.density + up

    error = np.linalg.norm(errors, axis=0, keepdims=True)
    return Estimates(total.density, error, group.points, limits, reasons=total.reasons)
