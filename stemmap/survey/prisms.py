"""The geometry of Bitterlich's angle count, and how its factor is typed."""

import re
from typing import Any

from stemmap.base.checks import require_positive
from stemmap.base.errors import StemmapError
from stemmap.base.spelling import option_name
from stemmap.base.units import HECTARE, METRES_PER_UNIT

# One turn around the point with the prism takes as long as measuring this many trees.
SWEEP_TREES = 2
# An acre is 43,560 ft².
FT2_PER_ACRE = HECTARE / 43_560
ACRE = 43_560 * METRES_PER_UNIT["ft"] ** 2
_IMPERIAL = re.compile(r"(sq)?(ft|feet)2?((/|per)?(ac|acre))?")
_METRIC = re.compile(r"((sq)?m2?((/|per)?ha)?)?")


def limiting_distance(diameter: Any, baf: Any) -> Any:
    """The metres within which a prism of `baf` m²/ha counts a tree of `diameter` cm.

    >>> limiting_distance(40, baf=4)
    10.0
    """
    return diameter / (2 * baf**0.5)


def basal_area_factor(typed: float | str | None) -> float | None:
    """In m²/ha, from a number in that unit or from text with a suffix.

    >>> basal_area_factor("4"), round(basal_area_factor("10 ft²/acre"), 3)
    (4.0, 2.296)
    """
    if typed is None:
        return None
    factor: Any = typed
    if isinstance(typed, str):
        plain = re.sub(r"[\s^_]", "", typed.lower()).replace("²", "2")
        match = re.fullmatch(r"(\d*\.?\d+)(.*)", plain)
        if match is None or not (_METRIC.fullmatch(match[2]) or _IMPERIAL.fullmatch(match[2])):
            raise StemmapError(
                f'{option_name("baf")} is the prism\'s factor, such as 4 for m²/ha or "10ft" for '
                f'ft²/acre, not "{typed}".'
            )
        factor = float(match[1])
        if _IMPERIAL.fullmatch(match[2]):
            factor *= FT2_PER_ACRE
    require_positive("basal area factor", factor)
    return float(factor)
