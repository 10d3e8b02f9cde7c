"""Sector estimators that assume a random pattern."""

import math

import numpy as np
from scipy.special import gammaincinv, poch

from stemmap.base.compiled import kernel
from stemmap.base.types import Floats
from stemmap.estimators.estimates import Estimates, Interval
from stemmap.estimators.estimator import Entry, PlotStyle
from stemmap.estimators.moments import (
    FOUND,
    R_SQUARED,
    R,
    adjusted,
    edge_area,
    from_moments,
    moments,
)
from stemmap.survey.samples import SectorSample, searches_made


def cottam(sample: SectorSample) -> Estimates:
    """Cottam and Curtis's quarter method; with vacant sectors, Warde and Petranka's."""
    return _over_squared_mean(sample, sample.sectors * sample.order / 4)


def cottam_exact(sample: SectorSample) -> Estimates:
    """The quarter method with the constant that is right at every order."""
    return _over_squared_mean(sample, sample.sectors * poch(sample.order, 0.5) ** 2 / math.pi)


def _over_squared_mean(sample: SectorSample, constant: float) -> Estimates:
    return from_moments(
        sample, lambda found, r: constant / adjusted(sample, 1, found, r) ** 2, FOUND, R
    )


def dahdouh_guebas(sample: SectorSample) -> Estimates:
    """The quarter method on the sectors that found a tree, times their share."""
    return from_moments(
        sample, lambda found, r: sample.sectors * found / (4 * (r / found) ** 2), FOUND, R
    )


def pollard_density(sample: SectorSample, found: Floats, squared: Floats) -> Floats:
    searches = searches_made(sample)
    searched = math.pi * searches / sample.sectors * adjusted(sample, 2, found, squared)
    return (searches * sample.order - 1) / searched


def pollard(sample: SectorSample) -> Estimates:
    """Trees measured, less one, over the area searched: unbiased on a random pattern."""
    return from_moments(sample, lambda *means: pollard_density(sample, *means), FOUND, R_SQUARED)


def chi_square_interval(sample: SectorSample, level: float) -> Interval:
    """Pollard's interval, exact for a random pattern with no sector censored; else NaN."""
    searches = searches_made(sample)
    found, squared = moments(sample, FOUND, R_SQUARED)
    searched = np.where((found == 1) & (squared > 0), math.pi * squared, np.nan)
    searched *= searches / sample.sectors
    lower, upper = gammaincinv(searches * sample.order, [[(1 - level) / 2], [(1 + level) / 2]])
    return lower / searched, upper / searched


def random_fit(lacks_radius: bool) -> str:
    """The estimator that stands for the random model."""
    return "pollard" if lacks_radius else "poisson-mle"


def poisson_mle_density(sample: SectorSample, found: Floats, squared: Floats) -> Floats:
    area = math.pi * squared / sample.sectors
    roots = _score_roots(found.ravel(), area.ravel(), edge_area(sample), int(sample.order))
    return roots.reshape(found.shape)


def poisson_mle(sample: SectorSample) -> Estimates:
    """The density that makes the distances, and the censored sectors, most likely."""
    return from_moments(
        sample, lambda *means: poisson_mle_density(sample, *means), FOUND, R_SQUARED
    )


@kernel
def _score_roots(found: Floats, area: Floats, edge: float, order: int) -> Floats:
    """Solve λ·area + (1 − found)·m·hazard(m) = found·order, with m = λ·edge."""
    roots = np.empty(found.size)
    for i in range(found.size):
        vacant = 1 - found[i]
        # The left side is convex and this start lies above the root, so Newton cannot overshoot.
        density = (found[i] * order + vacant * (order - 1)) / (area[i] + vacant * edge)
        for _ in range(200 if vacant > 0 and edge > 0 and found[i] > 0 else 0):
            trees = density * edge
            inverse_hazard = 1.0
            for j in range(1, order):
                inverse_hazard = 1 + inverse_hazard * j / trees
            hazard = 1 / inverse_hazard
            excess = density * area[i] + vacant * trees * hazard - found[i] * order
            step = excess / (area[i] + vacant * edge * hazard * (order - trees + trees * hazard))
            density -= step
            if abs(step) < 1e-10 * density:
                break
        roots[i] = density if found[i] > 0 else np.nan
    return roots


WARDE_PETRANKA = "with Warde and Petranka's correction for vacancies"
_CORRECTS_FOR_VACANCIES = "it needs few points, and no radius to correct for vacant sectors"

ENTRIES = [
    Entry(
        "cottam",
        cottam,
        source="Cottam and Curtis 1956; Warde and Petranka 1981; Huang 2026",
        formula="qℓ / (4 E₁²)",
        censored_form=True,
        needs_radius=False,
        random={1: 1.0, 2: 0.889, 3: 0.853},
        remark="Too low above order 1 even on a random pattern. The censored form is Huang's "
        "equation 12, which at order 1 is Warde and Petranka's: `warde-petranka` is another name.",
        takes_gaps=True,
        assumes_random=True,
        classic=True,
        preference=41,
        merit=_CORRECTS_FOR_VACANCIES,
        vacancy_note=WARDE_PETRANKA,
        look=PlotStyle("o", "#CC6677"),
    ),
    Entry(
        "cottam-exact",
        cottam_exact,
        source="Morisita 1957; Huang 2026",
        formula="q Γ²(ℓ+½) / (π Γ²(ℓ) E₁²)",
        censored_form=True,
        needs_radius=False,
        remark="`cottam` with the constant that follows from the moments at every order.",
        takes_gaps=True,
        assumes_random=True,
        preference=42,
        merit=_CORRECTS_FOR_VACANCIES,
        vacancy_note=WARDE_PETRANKA,
        look=PlotStyle("o", "#999933"),
    ),
    Entry(
        "dahdouh-guebas",
        dahdouh_guebas,
        source="Dahdouh-Guebas and Koedam 2006; Huang 2026",
        formula="q f / (4 r̄²), with f the share of sectors that found a tree and r̄ their mean",
        censored_form=True,
        needs_radius=False,
        most_order=1,
        remark="Too high once sectors are vacant: by 58% when 68% of them are.",
        takes_gaps=True,
        assumes_random=True,
        look=PlotStyle("o", "#DDAA33"),
    ),
    Entry(
        "pollard",
        pollard,
        source="Pollard 1971; Shen 2020; Huang 2026",
        formula="(nqℓ − 1) / (π n E₂)",
        censored_form=True,
        needs_radius=False,
        remark="The censored form is Huang's equation 13.",
        takes_gaps=True,
        assumes_random=True,
        classic=True,
        exact_interval=chi_square_interval,
        look=PlotStyle("o", "#0077BB"),
    ),
    Entry(
        "poisson-mle",
        poisson_mle,
        source="Huang 2026",
        formula="qℓ / (π E₂); with censored sectors, the maximum of the Poisson likelihood",
        censored_form=True,
        takes_gaps=True,
        assumes_random=True,
        look=PlotStyle("o", "#66BBDD"),
    ),
]
