"""Inside the package lengths are metres, diameters centimetres and densities trees per m²."""

import math
from typing import Any

HECTARE = 10_000.0

METRES_PER_UNIT = {
    "mm": 0.001,
    "cm": 0.01,
    "m": 1.0,
    "in": 0.0254,
    "ft": 0.3048,
    "yd": 0.9144,
    # Gunter's chain of 66 feet, and its hundredth part.
    "links": 0.201168,
    "chains": 20.1168,
}


def metres_per(unit: str) -> float:
    """The length of a unit, which is a name or, as for a pace, a number of metres."""
    return METRES_PER_UNIT.get(unit) or float(unit)


def basal_area(dbh: Any) -> Any:
    """In m², of a diameter in centimetres."""
    return math.pi * (dbh / 200) ** 2


def stem_diameter(basal_area: Any) -> Any:
    """In cm, of one stem with this basal area in m²."""
    return 200 * (basal_area / math.pi) ** 0.5
