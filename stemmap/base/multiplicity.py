"""Allowing for many tests at once."""

import numpy as np


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's (1979) adjustment for making all these tests. NaN is no test.

    >>> holm(np.array([0.04, 0.01, np.nan, 0.03])).round(2)
    array([0.06, 0.03,  nan, 0.06])
    """
    order, tests = np.argsort(p_values), np.count_nonzero(~np.isnan(p_values))
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * (tests - np.arange(len(order))))
    return np.minimum(adjusted, 1)
