"""A weighted mean of three k-tree estimators, with weights that follow the look of the sample."""

import numpy as np
from scipy.special import poch, softmax

from stemmap.base.types import Floats
from stemmap.estimators import adaptive_coefficients
from stemmap.estimators.delta import from_means
from stemmap.estimators.estimates import Estimates
from stemmap.estimators.estimator import ZERO_DISTANCE, Entry, PlotStyle
from stemmap.estimators.ktree import keuls, orbit, orbit_areas
from stemmap.estimators.poisson import cottam_exact
from stemmap.survey.samples import NearestSample
from stemmap.survey.subsamples import ranked

COMPONENTS = ("morisita-ktree", "keuls", "orbit")


def adaptive(sample: NearestSample) -> Estimates:
    """The interval allows for the weights' own sampling error."""
    densities, measured = components(sample), quantities(sample)
    observed = measured.mean(axis=2)
    # Each component is a power of one mean, which is how it follows the delta method's nudges.
    powers = {0: -2, 3: 1, 5: -1}

    def formula(*means: Floats) -> Floats:
        shares = weights(summaries(np.array(means), sample.order))
        return np.sum(
            [
                share * density * (means[i] / observed[i]) ** power
                for share, density, (i, power) in zip(
                    shares, densities, powers.items(), strict=True
                )
            ],
            axis=0,
        )

    zero = (sample.distances[..., -1] == 0).any(axis=1)
    return from_means(formula, *measured).refusing(zero, ZERO_DISTANCE)


def components(sample: NearestSample) -> Floats:
    """The densities by `COMPONENTS`: [component, replicate]."""
    last = ranked(sample, sample.order)
    return np.array([cottam_exact(last).density, keuls(last).density, orbit(sample).density])


def quantities(sample: NearestSample) -> Floats:
    """rₖ, rₖ², 1/rₖ, 1/rₖ², r₁² and `orbit`'s area for a tree: [quantity, replicate, point]."""
    first, last = sample.distances[..., 0], sample.distances[..., -1]
    area = orbit_areas(sample) / sample.order
    return np.array([last, last**2, 1 / last, 1 / last**2, first**2, area])


def summaries(means: Floats, k: int) -> Floats:
    """From the means of `quantities`. The first three are near 0 on a random pattern."""
    last, squared, inverse, inverse_squared, first_squared, _ = means
    random_mean_squared = poch(k, 0.5) ** 2
    spread = np.maximum(squared / last**2 - 1, 0) / (k / random_mean_squared - 1)
    short_distances = inverse_squared * last**2 * (k - 1) / random_mean_squared
    return np.log([spread, short_distances, k * first_squared / squared, last * inverse])


def weights(summaries: Floats) -> Floats:
    """[component, ...]. Summaries beyond those of the simulations count as the nearest of them."""
    fitted = adaptive_coefficients
    within = np.clip(np.moveaxis(summaries, 0, -1), fitted.LOWEST, fitted.HIGHEST)
    scores = np.einsum("...s,cs->...c", within, fitted.SLOPES) + fitted.INTERCEPTS
    return softmax(np.moveaxis(scores, -1, 0), axis=0)


ENTRIES = [
    Entry(
        "adaptive",
        adaptive,
        protocol="k-tree",
        source="stemmap, after Magnussen 2012",
        formula="a mean of `morisita-ktree`, `keuls` and `orbit`, weighted by a multinomial "
        "logistic function of four scale-free summaries of the distances",
        reconstructed=True,
        least_trees=2,
        remark="Only the form is Magnussen's. The components, summaries and coefficients are "
        "stemmap's own, fitted on simulated patterns, so it does not give his numbers.",
        look=PlotStyle("s", "#888888"),
    ),
]
