"""Rows that a sheet's reader refuses, with the offer to skip them unless they are searches."""

import pandas as pd
from fixes.faults import LONG, POINT, QUARTER, TREE_LIST, WIDE, changed, fault

NUMBERED = WIDE.assign(point=range(1, 11))
COUNTS = pd.DataFrame({"point": range(1, 7), "count": [4, 7, 2, 9, 5, 3], "area": 400})
LEGS = NUMBERED.drop(columns="q4").set_axis(
    ["distance", "neighbour", "next neighbour", "point"], axis=1
)
KEYED = pd.DataFrame(
    {"point": [f"{p}{'abcd'[q - 1]}" for p, q in zip(POINT, QUARTER, strict=True)]}
)
KEYED["distance"] = LONG["distance"]
TALLIED = TREE_LIST.assign(count=1)
PRISM = {"protocol": "prism", "baf": 4}
NESTED = {"protocol": "fixed-area", "nested": "7=4,30=12.6"}

FAULTS = {
    "formula-error: for a name": fault(changed(NUMBERED, (5, "point", "#REF!"))),
    "name-missing: the first": fault(changed(NUMBERED, (2, "point", ""))),
    "name-missing: at a new place": fault(
        changed(NUMBERED.assign(site=["North"] * 5 + ["South"] * 5), (7, "point", ""))
    ),
    "origin": fault(NUMBERED.assign(origin=["point"] * 5 + ["tree"] * 4 + ["stump"])),
}

# Skipping any of these would lose a tree or invent a vacancy, so nothing is offered.
WITHOUT_FIXES = {
    "odd-sector": fault(changed(KEYED, (5, "point", "1x"))),
    "count": fault(changed(LONG.assign(count=2), (5, "count", 1)), order=2),
    "rank-order": fault(changed(LEGS, (5, "neighbour", "vacant")), radius=20),
    "not-a-number: an area": fault(changed(COUNTS, (5, "area", 0))),
    "not-a-number: a count": fault(changed(COUNTS, (5, "count", 2.5))),
    "not-a-number: a factor": fault(changed(TREE_LIST.assign(baf=4), (5, "baf", 0))),
    "design-varies": fault(changed(TREE_LIST.assign(baf=4), (5, "baf", 2))),
    "design-missing": fault(
        changed(TREE_LIST.assign(radius=10), (5, "radius", 5), (9, "radius", "")),
        protocol="fixed-area",
    ),
    "size-missing": fault(changed(TREE_LIST, (5, "dbh", "")), **NESTED),
    "too-thin": fault(changed(TREE_LIST, (5, "dbh", 3)), **NESTED),
    "count-missing": fault(changed(TALLIED, (5, "dbh", ""), (5, "count", "")), **PRISM),
    "count-differs": fault(changed(TALLIED, (5, "species", "no tree")), **PRISM),
    "not-a-count": fault(changed(TALLIED, (5, "count", 1.3)), **PRISM),
    "not-a-mark": fault(
        changed(TREE_LIST.assign(borderline="no"), (5, "borderline", "?")), **PRISM
    ),
}
