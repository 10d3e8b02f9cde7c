"""Numbers rounded to what their intervals support, and estimators called by their authors."""

import math

from stemmap.estimators.papers import estimator_title

__all__ = ["decimals_for", "estimator_title", "p_equals", "p_text", "rounded", "with_interval"]

_DIGITS_OF_HALF_WIDTH, _DIGITS_WITHOUT_INTERVAL = 2, 3
# An interval of no width but for rounding error would otherwise ask for fifteen digits.
_MOST_DIGITS = 6


def decimals_for(estimate: float, lower: float = math.nan, upper: float = math.nan) -> int:
    """The decimals that give half the interval's width two significant digits. -1 means tens.

    Without an interval, those that give the estimate three.

    >>> decimals_for(350.37, 260.06, 518.23), decimals_for(25.94, 19.3, 35.7), decimals_for(2.345)
    (-1, 1, 2)
    """
    half_width = (upper - lower) / 2
    if math.isfinite(half_width) and half_width > abs(estimate) * 10**-_MOST_DIGITS:
        return _decimals(half_width, _DIGITS_OF_HALF_WIDTH)
    if math.isfinite(estimate) and estimate != 0:
        return _decimals(estimate, _DIGITS_WITHOUT_INTERVAL)
    return 0


def rounded(value: float, decimals: int | None = None) -> str:
    """To so many decimals, or to three significant digits. Only zero is shown as zero.

    >>> rounded(2391.19), rounded(518.23, -1), rounded(0.04, 0), rounded(float("nan"))
    ('2,390', '520', '0.04', '')
    """
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    if decimals is None:
        decimals = decimals_for(value)
    decimals = max(decimals, _decimals(value, 1))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def with_interval(estimate: float, lower: float, upper: float, unit: str = "") -> str:
    """An estimate and its limits, all to the same decimal place.

    >>> with_interval(350.37, 260.06, 518.23, "trees/ha")
    '350 trees/ha (260 to 520)'
    >>> with_interval(23.91, 17.52, 34.24), with_interval(23.91, float("nan"), float("nan"))
    ('23.9 (17.5 to 34.2)', '23.9')
    """
    if math.isnan(estimate):
        return ""
    decimals = decimals_for(estimate, lower, upper)
    figure = f"{_rounded_in(estimate, decimals)} {unit}".strip()
    if math.isnan(lower) or math.isnan(upper):
        return figure
    return f"{figure} ({_rounded_in(lower, decimals)} to {_rounded_in(upper, decimals)})"


def _rounded_in(value: float, decimals: int) -> str:
    """However wide its interval, 15,200 is not shown as 20,000."""
    return rounded(value, max(decimals, min(decimals_for(value) - 1, 0)))


def p_text(p: float) -> str:
    """A p-value for a table's cell.

    >>> p_text(0.0002), p_text(0.0031), p_text(0.048), p_text(0.412)
    ('< 0.001', '0.003', '0.048', '0.41')
    """
    if math.isnan(p):
        return ""
    if p < 0.001:
        return "< 0.001"
    return f"{p:.3f}" if p < 0.0995 else f"{p:.2f}"


def p_equals(p: float) -> str:
    """A p-value for a sentence.

    >>> p_equals(0.0002), p_equals(0.0031)
    ('p < 0.001', 'p = 0.003')
    """
    return f"p {p_text(p)}" if p < 0.001 else f"p = {p_text(p)}"


def _decimals(value: float, digits: int) -> int:
    # The exponent is read after rounding, so that 99.7 counts as 100.
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return digits - 1 - exponent
