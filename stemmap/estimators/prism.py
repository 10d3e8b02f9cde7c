"""Bitterlich's angle count: the trees that look wider than a fixed angle."""

from dataclasses import replace

import numpy as np

from stemmap.estimators.delta import from_means
from stemmap.estimators.estimates import Estimates, Interval, allowing_no_trees, t_quantile
from stemmap.estimators.estimator import Entry, PlotStyle
from stemmap.survey.samples import PrismSample, prism_densities

PRISM = "prism"
NO_DIAMETERS = "a prism gives a density only with the diameters of its trees"


def prism(sample: PrismSample) -> Estimates:
    """Each tree counted stands for the factor over its own basal area."""
    densities = prism_densities(sample)
    estimates = from_means(lambda mean: mean, densities)
    density, error = estimates.density, estimates.relative_se
    assert error is not None

    def limits(level: float) -> Interval:
        # Thin trees are seldom counted and weigh much, so a survey that missed them is too low
        # and too sure. After Fay and Feuer (1997), allow for one more point like the densest.
        quantile = t_quantile(sample.points - 1, level)
        spread = np.where(error > 1e-6, error, np.nan)
        step = densities.max(axis=1) / densities.sum(axis=1)
        upper = (1 + step) * np.exp(quantile * np.hypot(spread, step) / (1 + step))
        return density * np.exp(-quantile * spread), density * upper

    # Without a tree there is no upper limit: any number of thin ones could have been missed.
    estimates = allowing_no_trees(replace(estimates, limits=limits), density == 0, np.nan)
    return estimates.refusing(np.isnan(density), NO_DIAMETERS)


ENTRIES = [
    Entry(
        PRISM,
        prism,
        protocol="prism",
        source="Bitterlich 1948",
        formula="mean over points of Σ F / g, for the factor F and each tree's basal area g",
        remark="Basal area is F times the mean count, and needs no diameters. Unless a factor is "
        "given, a virtual prism counts k trees on average.",
        by_default=False,
        preference=50,
        merit="a prism assumes nothing about the pattern",
        look=PlotStyle("v", "#117733"),
    ),
]
