"""What the tables of a field sheet hold, and their columns' headings with units."""

from stemmap.base.phrases import capitalised

CONTENTS = {
    "totals": "Density, basal area and the other figures of the whole stand.",
    "stand": "Each species: its density, basal area, shares and importance value.",
    "sizes": "Each diameter class: its density, basal area and shares.",
    "diversity": "The number of species, and Shannon's and Simpson's indices.",
    "comparisons": "The ratio of each pair of groups, and its test.",
    "points": "Each point: the sheet's own columns, and its density and basal area.",
    "estimates": "The density by every estimator.",
    "clumping": "The test of whether the trees are clumped.",
    "problems": "What to check in the sheet.",
    "tidy": "Each tree or vacancy as it was read.",
}
# A name and a unit for each column.
_COLUMNS = {
    "density": ("Density", "trees/ha"),
    "basal_area": ("Basal area", "m²/ha"),
    "biomass": ("Biomass", "Mg/ha"),
    "share_density": ("Share of trees", "of 1"),
    "share_basal_area": ("Share of basal area", "of 1"),
    "share_biomass": ("Share of biomass", "of 1"),
    "trees": ("Trees measured", ""),
    "frequency": ("Frequency", "% of points"),
    "relative_density": ("Relative density", "%"),
    "relative_basal_area": ("Relative dominance", "%"),
    "relative_frequency": ("Relative frequency", "%"),
    "importance": ("Importance value", "of 300"),
    "dbh_from": ("Diameter from", "cm"),
    "dbh_to": ("Diameter below", "cm"),
    "textbook": ("By the textbook method", ""),
    "censored": ("Searches that fell short", "of 1"),
    "standard_error": ("Standard error", "trees/ha"),
    "k": ("Clumping k", "smaller is more clumped"),
    "chi_square": ("Pollard's χ² interval", "trees/ha"),
    "ratio": ("Ratio", "first over second"),
    "p_value": ("p", ""),
    "p_unadjusted": ("p, not adjusted for the number of pairs", ""),
    "random_density": ("Density if random", "trees/ha"),
    "clumped_density": ("Density if clumped", "trees/ha"),
    "influence": ("Change in density without this point", "of 1"),
}
_ENDINGS = {"_lower": "lower {} limit", "_upper": "upper {} limit", "_cottam": "textbook method"}


def column_heading(table: str, column: str, level: str) -> str:
    """
    >>> column_heading("stand", "basal_area_lower", "95%")
    'Basal area, lower 95% limit (m²/ha)'
    """
    if column in ("lower", "upper"):
        if table != "estimates":
            return f"{capitalised(column)} {level} limit"
        column = f"density_{column}"
    ending = next((suffix for suffix in _ENDINGS if column.endswith(suffix)), "")
    stem = column.removesuffix(ending)
    name, unit = _COLUMNS.get(stem, (capitalised(stem.replace("_", " ")), ""))
    if ending:
        name += ", " + _ENDINGS[ending].format(level)
    return f"{name} ({unit})" if unit else name
