"""Estimators on distances measured from trees, alone or with those from points."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import poch

from stemmap.base.types import Floats
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import Entry, PlotStyle
from stemmap.estimators.poisson import poisson_mle, pollard
from stemmap.survey.samples import PairedSample, SectorSample


def diggle_geometric(sample: PairedSample) -> Estimates:
    """Clumping pushes the two estimates opposite ways, and their mean cancels some of that."""
    return _geometric_mean(pollard(sample.from_points), pollard(sample.from_trees))


def diggle_arithmetic(sample: PairedSample) -> Estimates:
    first, second = pollard(sample.from_points), pollard(sample.from_trees)
    total = first.density + second.density
    return _weighted(total / 2, first, second, first.density / total)


def composite(sample: PairedSample) -> Estimates:
    """The geometric mean, with the factor that makes it unbiased on a random pattern."""

    def corrected(half: SectorSample) -> Estimates:
        trees = half.points * half.sectors * half.order
        estimates = poisson_mle(half)
        return replace(estimates, density=estimates.density * poch(trees - 0.5, 0.5) ** 2 / trees)

    return _geometric_mean(corrected(sample.from_points), corrected(sample.from_trees))


def _geometric_mean(first: Estimates, second: Estimates) -> Estimates:
    return _weighted(np.sqrt(first.density * second.density), first, second, 0.5)


def _weighted(
    density: Floats, first: Estimates, second: Estimates, weight: Floats | float
) -> Estimates:
    """A mean of two independent estimates, of whose relative error `weight` is the first's."""
    errors = [
        math.nan if half.relative_se is None else half.relative_se for half in (first, second)
    ]
    relative_se = np.hypot(weight * errors[0], (1 - weight) * errors[1])
    return Estimates(density, relative_se, min(first.points, second.points))


ENTRIES = [
    Entry(
        "pollard-tree",
        pollard,
        protocol="tree-to-tree",
        source="Shen 2020",
        formula="`pollard` on the distances from trees",
        takes_gaps=True,
        assumes_random=True,
        preference=60,
        merit="it is the estimator of this protocol, though distances from trees alone make a "
        "clumped stand look far denser than it is",
        look=PlotStyle("^", "#CC3311"),
    ),
    Entry(
        "shen-tree",
        poisson_mle,
        protocol="tree-to-tree",
        source="Shen 2020",
        formula="qℓ / (π E₂), on the distances from trees",
        takes_gaps=True,
        assumes_random=True,
        look=PlotStyle("s", "#999933"),
    ),
    Entry(
        "diggle-geometric",
        diggle_geometric,
        protocol="points-and-trees",
        source="Diggle 1975; Shen 2020",
        formula="√(`pollard` × `pollard-tree`)",
        look=PlotStyle("^", "#888888"),
    ),
    Entry(
        "diggle-arithmetic",
        diggle_arithmetic,
        protocol="points-and-trees",
        source="Diggle 1975; Shen 2020",
        formula="(`pollard` + `pollard-tree`) / 2",
        look=PlotStyle("^", "#EE3377"),
    ),
    Entry(
        "composite",
        composite,
        protocol="points-and-trees",
        source="Shen 2020",
        formula="q Γ(N₁) Γ(N₂) / (π Γ(N₁−½) Γ(N₂−½) √(Σr₁² Σr₂²)), with N = nqℓ for the survey "
        "from points and for that from trees",
        remark="The sums run over all nq distances of each survey; the print stops them at n.",
        look=PlotStyle("^", "#DDAA33"),
    ),
]
