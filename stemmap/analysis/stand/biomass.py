"""Equations for the dry mass of a stem above ground."""

import math
from typing import Any, NamedTuple

from stemmap.base.errors import StemmapError, suggestion
from stemmap.base.spelling import option_name

KG_PER_MG = 1000
# Mass goes with about the 2.5th power of diameter. Far from that, A and B were swapped or mistyped.
_POWERS = 0.5, 4.0


class Equation(NamedTuple):
    """kg = factor × ρ^a × D^b × H^c, with ρ in g/cm³, D in cm and H in m."""

    factor: float
    power_of_diameter: float
    power_of_wood_density: float = 0
    power_of_height: float = 0
    formula: str = ""
    source: str = ""

    def kilograms(self, diameter: Any, wood_density: Any = 1.0, height: Any = 1.0) -> Any:
        """
        >>> round(EQUATIONS["komiyama2005"].kilograms(1, wood_density=0.8), 4)
        0.2008
        """
        return (
            self.factor
            * diameter**self.power_of_diameter
            * wood_density**self.power_of_wood_density
            * height**self.power_of_height
        )


EQUATIONS = {
    "chave2014": Equation(0.0673, 2 * 0.976, 0.976, 0.976, "0.0673 (ρD²H)^0.976", "Chave 2014"),
    "komiyama2005": Equation(0.251, 2.46, 1, 0, "0.251 ρD^2.46", "Komiyama 2005"),
}


def equation_of(given: Any) -> Equation:
    """By its name, or from the A and B of kg = A D^B."""
    if isinstance(given, str) and given.strip().lower() in EQUATIONS:
        return EQUATIONS[given.strip().lower()]
    try:
        factor, power = map(float, given.split(",") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise StemmapError(
            f"{option_name('biomass')} is {', '.join(EQUATIONS)}, "
            "or the A,B of kg = A × D^B such as "
            f'0.12,2.4, not "{given}".{suggestion(str(given), EQUATIONS)}'
        ) from None
    if not (0 < factor < math.inf and _POWERS[0] <= power <= _POWERS[1]):
        raise StemmapError(
            f"In kg = A × D^B, A is above 0 and B is between {_POWERS[0]:g} and {_POWERS[1]:g}, "
            f"not {factor:g} and {power:g}. If the equation gives ln(kg) = a + B ln(D), A is e^a."
        )
    return Equation(factor, power, formula=f"{factor:g} D^{power:g}")
