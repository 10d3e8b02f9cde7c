"""Faults of censuses, each under its problem's code."""

import numpy as np
import pandas as pd
from fixes.faults import CENSUSES, DBH, TREES, changed, fault, renamed, with_row

TAGGED = TREES.assign(tag=range(1, 61))
SIZED = TAGGED.assign(dbh_cm=DBH)
DEGREES = TREES.assign(x=10 + TREES["x"] / 1e5, y=45 + TREES["y"] / 1e5)
POLAR = pd.DataFrame({"azimuth": 3.5 * TREES["x"], "distance": TREES["y"] / 10})
LOCAL = TREES.assign(x=TREES["x"] / 5, y=TREES["y"] / 5, quadrat=["0101", "0102", "0201"] * 20)
ON_A_GRID = renamed(TREES, x="gx", y="gy").assign(dbh=DBH)
HALVES = np.repeat([1, 2], 30)


def twice(column, first, second, rows=SIZED):
    """The same trees measured again."""
    again = rows.assign(dbh_cm=rows["dbh_cm"] + 1)
    return pd.concat([rows.assign(**{column: first}), again.assign(**{column: second})])


def with_status(*odd):
    return TREES.assign(status=["alive"] * (60 - len(odd)) + list(odd))


POSITIONS = {
    "no-column": fault(renamed(TREES, x="along", y="across")),
    "coordinates: swapped": fault(
        renamed(DEGREES, x="lon", y="lat"), column={"x": "lat", "y": "lon"}
    ),
    "coordinates: a direction": fault(POLAR, column={"x": "azimuth", "y": "distance"}),
    "coordinates: not on Earth": fault(changed(TREES, (5, "x", 1e12))),
    "not-a-number: one cell": fault(changed(TREES, (5, "x", "1o.5"))),
    "not-a-number: one word often": fault(changed(TREES, (5, "x", "lost"), (9, "x", "lost"))),
    "coordinate-unit": fault(renamed(TREES, x="x (m)", y="y (ft)")),
    "crs: like degrees": fault(DEGREES),
    "crs: no degrees": fault(TREES, crs="EPSG:4326"),
    "crs: and a centre": fault(POLAR, crs="EPSG:32617"),
    "several-windows": fault(
        changed(
            TREES,
            (2, "window", "POLYGON ((0 0, 100 0, 100 100, 0 100, 0 0))"),
            (3, "window", "POLYGON ((0 0, 200 0, 200 100, 0 100, 0 0))"),
        )
    ),
    "quadrats: none": fault(TREES, quadrat_size=20),
    "quadrats: too small": fault(LOCAL, quadrat_size=10),
    "plots-overlaid: plots": fault(CENSUSES / "census_plots_overlaid.csv"),
    "plots-overlaid: quadrats": fault(LOCAL),
    "plots-apart": fault(CENSUSES / "census_plots_far_apart.csv"),
    "one-point": fault(
        TREES.assign(x=TREES["x"].mask(TREES.index < 8, 0), y=TREES["y"].mask(TREES.index < 8, 0))
    ),
}

TREES_AND_STEMS = {
    "total": fault(with_row(TREES, x=50, y=50, species="Total")),
    "saved-twice": fault(pd.concat([TREES, TREES[:3]])),
    "not-trees": fault(changed(TREES, (5, "species", "liana"))),
    "column-unused": fault(renamed(TREES, species="soort")),
    "spelling: a cross": fault(changed(TREES, (5, "species", "oak †"))),
    "spelling: two species": fault(changed(TREES, (5, "species", "Oak"))),
    "spelling: not kept": fault(
        changed(TREES.assign(team="red"), (5, "team", "red.")), keep={"team": "red"}
    ),
    "tags": fault(TREES.assign(tag=np.arange(60) // 2)),
    "stems-or-trees: a plain id": fault(CENSUSES / "census_stems_under_id.csv"),
    "stems-or-trees: another column": fault(
        pd.concat([renamed(SIZED, tag="boom"), renamed(SIZED[:3], tag="boom").assign(dbh_cm=5)])
    ),
    "stems-or-trees: suffixes": fault(pd.concat([SIZED, SIZED[:1].assign(tag="1b", dbh_cm=5)])),
}

SIZES = {
    "no-sizes": fault(TREES.assign(dikte=DBH), min_dbh=10),
    "girth": fault(TREES.assign(gbh=DBH), column={"dbh": "gbh"}),
    "dbh-unit: not used": fault(TREES.assign(dbh=DBH)),
    "dbh-unit: needed": fault(TREES.assign(dbh=DBH), min_dbh=10),
    "dbh-unit: not the preset's": fault(TREES.assign(dbh=DBH / 5), plot="bci"),
    "dbh-unit: reworded layout": fault(ON_A_GRID.assign(tree_id=range(60), df_status="alive")),
    "dbh-unit: not the layout's": fault(
        ON_A_GRID.assign(treeID=range(60), DFstatus="alive", dbh=DBH - 10 * (DBH < 20))
    ),
    "several-sizes: of a later year": fault(SIZED.assign(new_dbh=DBH + 1)),
    "column-unused: sizes": fault(TREES.assign(mean_dbh=DBH)),
    "nested-sizes": fault(CENSUSES / "census_nested_saplings.csv"),
}

LIFE = {
    "status: unknown": fault(with_status("dead", "ivy")),
    "status: blank": fault(with_status("dead", "", "", "")),
    "dead: coded": fault(TREES.assign(vitality=[1] * 55 + [2] * 5)),
    "dead: in remarks": fault(
        changed(TREES, (5, "remarks", "dead since May"), (6, "remarks", "forked"))
    ),
}

SEVERAL_CENSUSES = {
    "census: there is one": fault(TREES, census=2),
    "census: in no order": fault(twice("census", "wet", "dry")),
    "census: no tree recurs": fault(TAGGED.assign(census=HALVES)),
    "census: no tree recurs in a year": fault(TAGGED.assign(year=2000 + 5 * HALVES)),
    "census: under another name": fault(twice("ronde", "a", "b"), column={"plot": ""}),
    "census: a few trees again": fault(
        pd.concat([SIZED[12:].assign(ronde="a"), twice("ronde", "a", "b", SIZED[:12])])
    ),
    "census: no such columns": fault(TREES.assign(dbh1=DBH, dbh2=DBH + 1), census=5),
    "census-unfinished: few rows": fault(twice("census", 1, 2)[:80]),
    "census-unfinished: a plot": fault(CENSUSES / "census_plot_without_last_census.csv"),
}

FAULTS = POSITIONS | TREES_AND_STEMS | SIZES | LIFE | SEVERAL_CENSUSES
