"""Faults of field sheets, each under its problem's code."""

import numpy as np
import pandas as pd
from fixes.faults import (
    LONG,
    NAMED,
    POINT,
    QUARTER,
    SHEETS,
    SIZED,
    TREE_LIST,
    WIDE,
    by_recipe,
    changed,
    fault,
    renamed,
    text,
    with_row,
)

METRES = LONG["distance"]
UNLABELLED = LONG.drop(columns="quarter")
NUMBERED = WIDE.assign(point=range(1, 11))
RISING = pd.DataFrame(np.sort(WIDE), columns=["d1", "d2", "d3", "d4"])
RANKED = UNLABELLED.assign(rank=QUARTER, distance=np.sort(WIDE).ravel())
LEGS = pd.DataFrame({"point": range(1, 11), "distance": WIDE["q1"], "neighbour": WIDE["q2"]})
COUNTS = pd.DataFrame({"point": range(1, 7), "count": [4, 7, 2, 9, 5, 3]})
PRISM = {"protocol": "prism", "baf": 4}
PLOTS = {"protocol": "fixed-area", "radius": 10}
HALVES = np.repeat(["North", "South"], 20)


def twice(column, first, second, rows=LONG):
    """The same points searched again."""
    again = rows.assign(distance=rows["distance"].to_numpy()[::-1])
    return pd.concat([rows.assign(**{column: first}), again.assign(**{column: second})])


def under_headings(first, second):
    return f"{first}\n{text(LONG[:20])}{second}\n{text(LONG[20:])}"


ROWS = {
    "total": fault(with_row(NUMBERED, point=11, **WIDE.sum().round(2))),
    "header-changed": fault(text(SIZED[:20]) + text(SIZED[20:].iloc[:, [0, 1, 3, 2]])),
    "remark": fault(with_row(LONG, point="rain stopped work")),
    "vacant-point": fault(with_row(LONG, point="Point 11: no trees")),
    "heading": fault(under_headings("Transect 1 - Ridge", "Transect 1 - Valley")),
    "empty-row: among the points": fault(with_row(WIDE, after=4, q1="")),
    "empty-row: with a radius": fault(with_row(WIDE, after=4, q1=""), radius=20),
    "empty-row: the last": fault(with_row(WIDE, q1=""), vacant="empty", radius=20),
    "parts-differ": fault(
        {"A": LONG[:16], "B": LONG[16:32], "C": renamed(LONG[32:], distance="distance (ft)")},
        table="all",
    ),
    "stem-rows": fault(with_row(SIZED, after=4, dbh=8)),
    "saved-twice: a record": fault(SHEETS / "sheet_record_saved_twice.csv"),
    "saved-twice: a point": fault(with_row(WIDE, **WIDE.iloc[-1])),
    "extra-rows": fault(with_row(LONG, point=10, distance="vacant")),
}

COLUMNS = {
    "no-column: unknown words": fault(renamed(LONG, distance="afstand")),
    "no-column: sizes alone": fault(TREE_LIST.assign(afstand=METRES)),
    "no-column: sizes alone, of sectors": fault(TREE_LIST, protocol="sectors"),
    "several-columns: of one role": fault(LONG.assign(dist=METRES + 1)),
    "several-columns: wide or long": fault(RISING.iloc[:, ::-1].assign(distance=WIDE["q1"])),
    "several-columns: a sector lacking": fault(renamed(WIDE, q4="q5")),
    "several-sizes": fault(SIZED.assign(dbh2=SIZED["dbh"] / 2)),
    "other-distance": fault(
        SIZED.assign(**{"sapling distance": METRES / 2}),
        column={"distance": "sapling distance"},
    ),
    "several-sizes: further stems": fault(SIZED.assign(additional_stems_dbh=6)),
    "mixed-sizes": fault(changed(SIZED, (5, "measured as", "girth"))),
    "unit: on another worksheet": fault(
        {"Data": LONG, "Notes": pd.DataFrame({"About": ["Distances are in feet"]})}
    ),
    "column-unused: sizes": fault(renamed(SIZED, dbh="dikte")),
    "visits-or-points": fault(SHEETS / "sheet_sample_is_the_survey_round.csv"),
    "status": fault(SHEETS / "sheet_status_says_vacant.csv"),
}

POINTS = {
    "no-point": fault(SHEETS / "sheet_logger_event_rows_unknown_point.csv"),
    "no-point: of a k-tree survey": fault(LONG[["distance"]], protocol="k-tree", order=3),
    "odd-point": fault(with_row(NUMBERED, point="gully", q1=1.2, q2=8.1, q3=2.2, q4=0.9)),
    "no-transect": fault(
        LONG.assign(point=[f"T{p % 2}-{p}" for p in POINT[:36]] + ["10"] * 4),
        recipe=by_recipe("found.transect_in_point = true"),
    ),
    "place-varies": fault(LONG.assign(location=["slope", "flat"] * 20)),
    "describes-trees": fault(NAMED, by="species"),
    "transect-in-point": fault(LONG.assign(point=[f"T{p % 2}-{p}" for p in POINT])),
    "layers": fault(twice("layer", "trees", "poles")),
    "layer-missing: at a point": fault(twice("layer", "trees", "poles")[:-4], by="layer"),
    "layer-missing: from those kept": fault(twice("kind", "a", "b")[:-4], keep={"kind": "b"}),
    "group": fault(twice("kind", "a", "b"), by="kind"),
    "name": fault(LONG.assign(site=np.repeat(["(all)", "South"], 20)), by="site"),
    "places-pooled": fault(LONG.assign(site=HALVES)),
    "years-pooled": fault(LONG.assign(date=np.repeat(["2011-05-02", "2019-05-07"], 20))),
    "dominant-point": fault(LONG.assign(distance=METRES.mask(POINT == 3, METRES / 20))),
}

SECTORS = {
    "sector-twice: for another": fault(changed(LONG, (5, "quarter", 1))),
    "sector-twice: one too many": fault(with_row(SIZED, point=10, quarter=4, distance=2, dbh=9)),
    "sector-twice: a wide sheet's point": fault(changed(NUMBERED, (5, "point", 3))),
    "sector-twice: another search": fault(twice("crew", "a", "b")),
    "sector-twice: another measure": fault(twice("measure", "distance", "diameter")),
    "sector-twice: numbers start again": fault(LONG.assign(point=(POINT - 1) % 5 + 1)),
    "sector-twice: eight rows a point": fault(
        UNLABELLED.assign(point=np.arange(40) // 8, side=list("stuvwxyz") * 5)
    ),
    "sector-twice: sectors by another name": fault(
        UNLABELLED.assign(stem_side=list("wxyz") * 10), sectors=1
    ),
    "sector-twice: all the trees": fault(
        NAMED.drop(columns="quarter").assign(point=np.repeat([1, 2, 3, 4], [7, 12, 9, 12]))
    ),
    "sector-missing": fault(LONG.drop(index=3)),
    "sector-missing: where all are written": fault(LONG.drop(index=3).assign(protocol="sectors")),
    "sector-unnamed": fault(with_row(LONG, distance=5.1)),
    "odd-sector: for another": fault(changed(LONG, (5, "quarter", 44))),
    "odd-sector: three of four": fault(LONG[QUARTER != 3]),
    "sectors: three": fault(LONG[QUARTER < 4]),
    "sectors: one": fault(LONG[["distance"]]),
    "sectors: two rows a point": fault(UNLABELLED[QUARTER < 3]),
    "point-empty": fault(changed(NUMBERED, *((5, quarter, "") for quarter in WIDE))),
    "rank-order": fault(WIDE.set_axis(["r1", "r2", "r3", "r4"], axis=1)),
    "odd-rank": fault(with_row(RANKED, point=10, rank=5, distance=12)),
    "count": fault(
        changed(LONG.assign(count=2), (5, "distance", "vacant"), (5, "count", "")),
        order=2,
        radius=15,
    ),
}

LENGTHS = {
    "not-a-number": fault(changed(LONG, (5, "distance", "no access, river"))),
    "formula-error": fault(changed(LONG, (5, "distance", "#REF!"))),
    "code": fault(changed(LONG, (5, "distance", 999))),
    "no-radius": fault(changed(LONG, (5, "distance", ">20"))),
    "distance-missing: beside a tree": fault(changed(SIZED, (5, "distance", ""))),
    "distance-missing: a stem's": fault(
        with_row(SIZED.drop(index=3).drop(columns="quarter"), after=3, dbh=8)
    ),
    "distance-missing: a column": fault(WIDE.assign(q5="")),
    "distance-missing: a leg": fault(changed(LEGS, (5, "neighbour", "")), protocol="t-square"),
    "zero: one": fault(changed(LONG, (5, "distance", 0))),
    "zero: many": fault(LONG.assign(distance=METRES.mask(METRES > 5, 0))),
    "outlier: a distance": fault(changed(LONG, (5, "distance", 310))),
    "outlier: a size": fault(changed(SIZED, (5, "dbh", 310))),
    "size-beside-vacancy": fault(changed(SIZED, (5, "distance", "inf"))),
    "note-beside-vacancy": fault(changed(LONG, (5, "distance", ""), (5, "note", "cliff"))),
    "bark: in the header": fault(renamed(SIZED, distance="distance to bark")),
    "bark: without sizes": fault(LONG, to="bark"),
    "decimal-mark: or stems": fault(changed(SIZED, (5, "dbh", "18,6"))),
    "ditto": fault(
        changed(WIDE.assign(sp1="oak", sp2="ash", sp3="elm", sp4="yew"), (5, "sp2", "ditto"))
    ),
    "spelling": fault(changed(NAMED, (5, "species", "pinus alba"))),
}

UNITS = {
    "unit: in one cell": fault(changed(LONG, (5, "distance", "12 ft"))),
    "unit: too far for metres": fault(LONG.assign(distance=(100 * METRES).round())),
    "unit: not read": fault(renamed(LONG, distance="dist_dm"), column={"distance": "dist_dm"}),
    "unit: not the header's": fault(renamed(LONG, distance="distance (m)"), unit="ft"),
    "unit: two among the columns": fault(renamed(WIDE, q1="q1 (m)", q2="q2 (ft)", q3="q3 (m)")),
    "unit: in a title": fault("Distances in feet\n" + text(LONG)),
    "unit: another in a title": fault(
        "Distances in feet\n" + text(renamed(LONG, distance="distance (m)"))
    ),
    "unit: of an area": fault(COUNTS.assign(**{"area (ft)": 400})),
    "unit: of a prism": fault(TREE_LIST, protocol="prism", baf=20),
    "dbh-unit": fault(renamed(SIZED, distance="distance (ft)")),
    "remainder": fault(
        renamed(LONG, distance="distance_ft").assign(distance_ft=(3 * METRES) // 1, inches=6)
    ),
}

DESIGN = {
    "no-protocol: a neighbour": fault(LEGS),
    "no-protocol: rising distances": fault(RISING),
    "design-varies: protocols": fault(
        LONG.assign(protocol=np.repeat(["sectors", "tree-to-tree"], 20))
    ),
    "design-varies: radii": fault(LONG.assign(radius=np.repeat([15, 20], 20))),
    "design-differs: protocol": fault(LONG.assign(protocol="sectors"), protocol="k-tree"),
    "design-differs: radius": fault(LONG.assign(radius=15), radius=20),
    "design-differs: no strips": fault(LONG, strip_width=2),
    "design-differs: no prism": fault(LONG, protocol="sectors", baf=4),
    "design-differs: sectors": fault(WIDE, sectors=6),
    "design-differs: ranks twice": fault(RISING.assign(rank=1), protocol="k-tree"),
    "design-differs: order": fault(RANKED, order=6),
    "design-differs: no bark": fault(LEGS, protocol="t-square", to="bark"),
    "design-differs: nearest only": fault(
        LEGS.assign(**{"next neighbour": WIDE["q3"]}), protocol="batcheler", order=2
    ),
    "design-differs: area of counts": fault(COUNTS.assign(area=400), radius=10),
    "design-differs: factor": fault(TREE_LIST.assign(baf=2), **PRISM),
    "design-differs: area of plots": fault(TREE_LIST.assign(area=400), **PLOTS),
}

TREE_LISTS = {
    "no-point: of a tree list": fault(renamed(TREE_LIST, point="punt"), **PRISM),
    "no-count": fault(renamed(COUNTS, count="aantal"), **PRISM),
    "point-repeats": fault(
        TREE_LIST.assign(point=(POINT - 1) % 5 + 1, species="oak", wood=HALVES), **PRISM
    ),
    "point-missing": fault(TREE_LIST[POINT != 4], **PRISM),
    "point-empty: of a tree list": fault(with_row(TREE_LIST, point=11), **PRISM),
    "point-empty: where all are written": fault(
        with_row(TREE_LIST, point=11).assign(protocol="prism"), baf=4
    ),
    "point-missing: of sectors": fault(LONG[POINT != 4]),
    "point-emptied": fault(
        TREE_LIST.assign(vigour=["poor"] + ["good"] * 35 + ["poor"] * 4),
        skip={"vigour": "poor"},
        **PLOTS,
    ),
    "dead": fault(TREE_LIST.assign(condition=["dead"] + ["sound"] * 39), **PLOTS),
    "tally": fault(TREE_LIST.assign(tally=2), **PLOTS),
    "point-repeats: in years": fault(TREE_LIST.assign(year=2020 + QUARTER // 3), **PLOTS),
    "lone-name": fault(with_row(TREE_LIST, point=11, species="nil"), **PLOTS),
    "lone-size": fault(with_row(TREE_LIST, after=3, dbh=8), **PLOTS),
    "saved-twice: a tree": fault(TREE_LIST.iloc[[*range(40), 36, 37, 38, 39]], **PLOTS),
    "tag-twice": fault(TREE_LIST.assign(tag=[1, *range(1, 40)], species="oak"), **PLOTS),
    "spelling: of a point": fault(changed(TREE_LIST, (5, "point", "01")), **PLOTS),
    "prism-stems": fault(changed(TREE_LIST, (5, "dbh", "20+12")), **PRISM),
    "prism-stems: in columns": fault(TREE_LIST.assign(diameter=12), **PRISM),
    "unit: of a small plot": fault(TREE_LIST, area=0.04),
    "unit: of a remainder": fault(LONG.assign(rest=6), column={"remainder": "rest"}),
    "layer-missing: of counts": fault(
        pd.concat([COUNTS.assign(layer="trees"), COUNTS[:4].assign(layer="poles")]),
        by="layer",
        **PLOTS,
    ),
    "beyond-limit": fault(changed(NAMED.drop(columns="quarter"), (5, "distance", 14)), **PLOTS),
}

FAULTS = ROWS | COLUMNS | POINTS | SECTORS | LENGTHS | UNITS | DESIGN | TREE_LISTS
