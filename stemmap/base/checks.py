"""Refusing a number that an argument cannot take."""

import math
from numbers import Integral, Real

from stemmap.base.errors import StemmapError


def require_whole(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise StemmapError(f"The {name} must be a whole number of at least {least}, not {value}.")


def require_positive(name: str, value: object) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise StemmapError(f"The {name} must be a number above 0, not {value}.")
