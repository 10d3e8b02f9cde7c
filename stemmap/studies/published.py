"""The papers' own numbers, as printed, misprints included."""

import pandas as pd

# Huang, Shen, Xing and Zhao (2026), Table 1: (rBias, rSD) by trees per m² and order.
HUANG_ESTIMATORS = ("poisson-mle", "cottam", "dahdouh-guebas", "pollard")
_HUANG_TABLE_1: dict[tuple[float, int], list[tuple[float, float] | None]] = {
    (0.005, 1): [(-0.0035, 0.0795), (-0.0017, 0.0936), (0.5812, 0.1385), (-0.0041, 0.0884)],
    (0.005, 2): [(-0.0065, 0.1060), (-0.1120, 0.1160), None, (-0.0018, 0.1240)],
    (0.005, 3): [(-0.0220, 0.1850), (-0.1440, 0.2250), None, (0.0060, 0.2550)],
    (0.01, 1): [(-0.0052, 0.0623), (-0.0020, 0.0737), (0.4415, 0.0958), (-0.0043, 0.0689)],
    (0.01, 2): [(0.0026, 0.0630), (-0.1050, 0.0682), None, (0.0051, 0.0728)],
    (0.01, 3): [(0.0004, 0.0886), (-0.1430, 0.0930), None, (0.0039, 0.1050)],
    (0.05, 1): [(0.0005, 0.0451), (0.0011, 0.0479), (0.0425, 0.0476), (-0.0009, 0.0455)],
    (0.05, 2): [(-0.0012, 0.0328), (-0.1120, 0.0309), None, (-0.0017, 0.0335)],
    (0.05, 3): [(-0.0020, 0.0282), (-0.1480, 0.0258), None, (-0.0027, 0.0294)],
}
# The last column of the same table, for orders 1, 2 and 3.
_HUANG_CENSORED = {
    0.005: (0.676, 0.941, 0.992),
    0.01: (0.458, 0.813, 0.954),
    0.05: (0.020, 0.098, 0.250),
}
# Species with 500 trees: Figure 2 and section SM3, which disagree on BCI.
HUANG_SPECIES = {"bci": {"Figure 2": 112, "SM3": 121}, "harvard": {"SM3": 20}}

# Shen, Wang and He (2020), Table 1: the slope of -ln(RRMSE) on the order and on the sectors.
SHEN_ESTIMATORS = ("morisita1", "morisita2", "composite", "shen", "shen-tree")
_SHEN_TABLE_1 = {
    ("simulated", "order"): (0.024, 0.004, 0.018, 0.034, 0.015),
    ("simulated", "sectors"): (-0.007, -0.037, -0.098, -0.003, 0.084),
    ("bci", "order"): (0.183, 0.142, 0.020, 0.06, 0.317),
    ("bci", "sectors"): (-0.117, 0.165, -0.289, -0.028, -1.027),
    ("hsd", "order"): (0.329, 0.185, 0.218, 0.054, 0.518),
    ("hsd", "sectors"): (-0.218, 0.185, -3.18, -0.028, -0.995),
    ("tts", "order"): (0.586, 0.117, 0.051, 0.067, 0.226),
    ("tts", "sectors"): (-0.059, 0.143, -0.348, -0.037, -0.18),
}
# Their Discussion: distances × order for an error within 10% and 5% on a random pattern, and the
# distances to the fourth tree that `shen` needs for 10% where σ is at most 3.
SHEN_RANDOM_SIZES = {0.10: 428.2, 0.05: 1623}
SHEN_AGGREGATED_SIZE = 300

# Magnussen, Kleinn and Picard (2008), Table 1, in the order of their overall ranking.
MAGNUSSEN_ORDER = (
    *("fixed-area", "morisita-ktree", "persson", "byth", "kleinn", "thompson", "transect"),
    *("clayton7", "picard", "diggle", "kendall-moran", "clayton5", "lewis", "keuls", "angle"),
    *("clayton6", "patil"),
)
# Their Table 2: trees per hectare at each site.
MAGNUSSEN_SITES = {
    **{"Immature-N": 3421, "Immature-S": 3960, "Mature-N": 2913, "Mature-S": 2529},
    **{"Old-N": 2272, "Old-S": 2052, "bci": 380, "lansing": 1217, "longleaf": 146},
    **{"Miombo": 370, "Sherman 1": 875, "Sherman 2": 969, "Poisson": 500, "Kokani": 600},
    **{"Sokouana": 790, "Korokoro": 1348, "Ndouantien": 1486, "Woro": 364, "Amba": 198},
    **{"Matérn 1": 500, "Matérn 2": 500, "Matérn 3": 500},
}
# Their section "Effective sample size": n* / n at k = 4 and 6.
MAGNUSSEN_EFFORT = {
    "byth": (0.87, 0.87),
    "kleinn": (0.96, 0.97),
    "lewis": (1.08, 1.17),
    "patil": (1.13, 1.22),
}
# Their Tables 3 to 5 in hundredths: the means over sites, then the standard deviations among
# sites, for n = 10 to 50 at k = 4 and then at k = 6. The copy of Table 4 at hand repeats cells and
# has 14 columns. These are its first five and its 7th to 11th, so n ≥ 30 at k = 6 may be 0.01 off.
MAGNUSSEN_TABLES = {"rrmse": "Table 3", "rbias": "Table 4", "rsd": "Table 5"}
_MAGNUSSEN_TABLES = {
    "rrmse": {
        "fixed-area": ("24 17 14 12 11 20 15 12 11 10", "7 5 5 5 4 6 5 5 4 4"),
        "morisita-ktree": ("24 19 18 17 16 21 17 15 14 14", "7 8 8 9 9 7 10 8 8 9"),
        "persson": ("29 21 18 17 15 24 18 16 14 13", "7 6 6 6 6 7 6 6 6 6"),
        "byth": ("25 22 18 17 15 23 21 18 16 14", "11 9 8 8 8 9 7 6 6 6"),
        "kleinn": ("24 22 20 19 19 21 18 17 16 16", "11 8 9 9 9 7 8 8 9 9"),
        "orbit": ("26 20 18 17 16 22 17 15 14 14", "7 7 7 8 8 7 7 8 8 8"),
        "gampoi": ("29 21 17 15 14 25 18 15 14 12", "6 5 4 4 4 7 5 5 5 5"),
    },
    "rbias": {
        "fixed-area": ("1 1 1 1 1 1 1 1 1 1", "5 5 5 5 5 5 5 5 5 5"),
        "morisita-ktree": (
            "-12 -12 -13 -13 -13 -8 -10 -10 -10 -10",
            "10 11 11 11 11 9 10 10 10 10",
        ),
        "persson": ("-6 -6 -7 -8 -9 -5 -6 -7 -7 -7", "8 8 8 8 8 7 7 8 8 8"),
        "byth": ("-15 -16 -16 -17 -17 -12 -13 -13 -13 -13", "9 10 10 10 10 9 9 9 9 9"),
        "kleinn": ("3 2 1 0 0 3 1 1 1 1", "13 13 13 13 13 11 10 11 11 11"),
        "orbit": ("-10 -10 -11 -12 -12 -8 -9 -9 -9 -9", "10 10 10 10 10 10 10 10 10 10"),
        "gampoi": ("6 3 2 2 2 6 4 3 3 3", "9 8 8 8 8 8 8 8 8 8"),
    },
    "rsd": {
        "fixed-area": ("23 16 13 12 10 20 14 11 10 9", "5 4 3 3 2 5 4 3 3 2"),
        "morisita-ktree": ("23 16 13 11 10 20 14 11 10 9", "5 3 3 3 2 5 3 3 2 2"),
        "persson": ("29 20 17 14 13 24 17 14 12 11", "7 5 4 3 3 7 5 4 4 3"),
        "byth": ("22 16 12 11 10 19 14 11 9 8", "5 4 3 2 2 5 4 3 2 2"),
        "kleinn": ("22 17 13 11 10 20 15 12 10 9", "5 4 3 3 2 6 4 3 3 2"),
        "orbit": ("25 17 14 12 11 21 14 12 10 9", "5 4 3 2 2 5 3 3 2 2"),
        "gampoi": ("26 18 15 13 11 22 16 13 11 10", "6 4 3 3 3 6 4 3 3 3"),
    },
}
MAGNUSSEN_SEVEN = tuple(_MAGNUSSEN_TABLES["rrmse"])

# Batcheler (1975), Table 1: tĀ/√N for each Ā, then the lower and upper error from χ².
BATCHELER_INDICES = (0.5, 0.75, 1.0, 1.5, 2.0, 2.5, 3.0)
BATCHELER_TABLE_1 = {
    10: (0.36, 0.54, 0.72, 1.07, 1.43, 1.79, 2.15, -0.52, 0.71),
    20: (0.23, 0.35, 0.47, 0.70, 0.94, 1.17, 1.40, -0.39, 0.48),
    40: (0.16, 0.24, 0.32, 0.48, 0.64, 0.80, 0.96, -0.29, 0.33),
    80: (0.11, 0.17, 0.22, 0.33, 0.45, 0.56, 0.67, -0.21, 0.23),
    120: (0.09, 0.14, 0.18, 0.27, 0.36, 0.45, 0.54, -0.17, 0.18),
    200: (0.07, 0.10, 0.14, 0.21, 0.28, 0.25, 0.42, -0.14, 0.14),
    300: (0.06, 0.08, 0.11, 0.17, 0.23, 0.28, 0.35, -0.11, 0.11),
    400: (0.05, 0.07, 0.10, 0.15, 0.20, 0.25, 0.29, -0.10, 0.10),
    500: (0.04, 0.07, 0.09, 0.13, 0.18, 0.22, 0.26, -0.09, 0.09),
    1000: (0.03, 0.05, 0.06, 0.09, 0.12, 0.15, 0.19, -0.06, 0.06),
    2000: (0.02, 0.03, 0.04, 0.07, 0.09, 0.11, 0.13, -0.04, 0.04),
}
# His Results: (held, tried). Simulated populations without a limit, by Ā (Figure 2); natural ones
# by the share f of points with a tree within the limit (Figure 3), from his percentages.
BATCHELER_SIMULATED = {"Ā below 1": (14, 15), "Ā 1 to 3": (18, 19), "Ā above 3": (4, 6)}
BATCHELER_NATURAL = {"f below 0.5": (24, 28), "f 0.5 to 0.99": (30, 40), "f = 1": (18, 25)}
# His Introduction: Ā on a random pattern.
BATCHELER_RANDOM_INDEX = 0.948


def huang_table_1() -> pd.DataFrame:
    rows = [
        (intensity, order, estimator, *cell, _HUANG_CENSORED[intensity][order - 1])
        for (intensity, order), cells in _HUANG_TABLE_1.items()
        for estimator, cell in zip(HUANG_ESTIMATORS, cells, strict=True)
        if cell is not None
    ]
    columns = ["intensity", "order", "estimator", "rbias", "rsd", "censored"]
    return pd.DataFrame(rows, columns=columns)


def shen_table_1() -> pd.DataFrame:
    rows = [
        (*case, estimator, slope)
        for case, slopes in _SHEN_TABLE_1.items()
        for estimator, slope in zip(SHEN_ESTIMATORS, slopes, strict=True)
    ]
    return pd.DataFrame(rows, columns=["map", "against", "estimator", "published"])


def magnussen_tables() -> pd.DataFrame:
    designs = [(k, n) for k in (4, 6) for n in range(10, 51, 10)]
    rows = [
        (measure, estimator, *design, int(mean) / 100, int(sd) / 100)
        for measure, table in _MAGNUSSEN_TABLES.items()
        for estimator, (means, sds) in table.items()
        for design, mean, sd in zip(designs, means.split(), sds.split(), strict=True)
    ]
    columns = ["measure", "estimator", "order", "design_points", "published", "published_sd"]
    return pd.DataFrame(rows, columns=columns)
