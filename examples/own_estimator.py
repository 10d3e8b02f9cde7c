"""Test an estimator of your own against the catalogue's, on the very same surveys."""

import numpy as np

import stemmap


def median_area(sample):
    """From the median area searched in a sector, which a few censored sectors do not disturb."""
    # distances is [replicate, point, sector], in metres, and infinite where censored.
    areas = np.pi * sample.distances**2 / sample.sectors
    median = np.median(areas, axis=(1, 2))
    # One density for each replicate, in trees per m², and NaN where there is none.
    return np.where(np.isfinite(median), (sample.order - 0.32) / median, np.nan)


mine = stemmap.Estimator("median-area", median_area, censored_form=True)
result = stemmap.evaluate(
    stemmap.read_census("lansing"),
    order=[1, 2],
    radius=30,
    estimators=[mine, "pollard", "nbd-counts"],
)
print(
    result.accuracy.groupby(["order", "estimator"])[["rbias", "rrmse", "failed"]].median().round(3)
)
