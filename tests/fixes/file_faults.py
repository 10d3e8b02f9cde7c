"""Faults of a file's bytes, lines and tables, each under its problem's code."""

import geopandas as gpd
import pandas as pd
from fixes.faults import LONG, NAMED, SHEETS, TREES, WIDE, by_recipe, changed, fault, text

ACCENTED = text(LONG.assign(species="Érable"))


def of_another_file(lines):
    return by_recipe(f'file.sha256 = "0"\n{lines}')


def two_layers(folder):
    trees = gpd.GeoDataFrame(geometry=gpd.points_from_xy(5e5 + TREES["x"], TREES["y"]), crs=32617)
    for layer in ("north", "south"):
        trees.to_file(folder / "plots.gpkg", layer=layer)
    return folder / "plots.gpkg"


FAULTS = {
    "encoding: not the one named": fault(ACCENTED.encode("cp1252"), encoding="utf-8"),
    "encoding: pasted from two": fault(ACCENTED.encode() + b"11,1,2.5,\xc9rable\n"),
    "encoding: not the recipe's": fault(ACCENTED, recipe=by_recipe('found.encoding = "cp1252"')),
    "open-quote: swallows rows": fault(text(NAMED).replace("Pinus alba", '"', 2)),
    "open-quote: never ends": fault(
        text(LONG.assign(note=["mark"] + ["long " * 800] * 39)).replace("mark", '"')
    ),
    "extra-cells": fault(text(LONG).rstrip() + ",leaning,hollow\n"),
    "missing-cells: cut short": fault(text(LONG.assign(note="none")).removesuffix(",none\n")),
    "empty-range": fault(LONG, cells="H:M"),
    "no-such-cell": fault(LONG, correct={"Z3": "1"}),
    "no-such-cell: of another worksheet": fault(LONG, correct={"North!C3": "1"}),
    "no-such-row": fault(LONG, skip_rows=[99]),
    "no-such-table: in a text": fault(LONG, table="North"),
    "no-such-table: in a workbook": fault({"South": LONG}, table="North"),
    "several-tables": fault({"North": LONG[:20], "South": LONG[20:]}),
    "several-tables: layers": fault(two_layers, kind="census"),
    "too-many-rows": fault(text(WIDE) + "\n" * 17_000, transpose=True, vacant="x"),
    "no-such-column: of the recipe": fault(
        LONG, recipe=by_recipe('found.columns.distance = ["r"]')
    ),
    "file-changed: rows": fault(LONG, recipe=of_another_file("file.options.skip_rows = [2]")),
    "file-changed: range": fault(LONG, recipe=of_another_file('options.cells = "A1:C21"')),
    "decimal-mark: both": fault(changed(LONG, (5, "distance", "3,1"))),
    "decimal-mark: or thousands": fault(changed(LONG, (5, "distance", "3,125"))),
    "not-a-number: too large": fault(changed(TREES, (5, "x", "1e999")), kind="census"),
    "no-column: a tall header": fault(SHEETS / "sheet_header_of_three_rows.csv"),
    "no-column: no header": fault(text(WIDE, header=False)),
    "no-column: colons": fault(text(LONG, sep=":")),
    "no-column: points as columns": fault(
        WIDE.T.set_axis([f"P{n}" for n in range(1, 11)], axis=1).reset_index(names="Quarter")
    ),
    "several-columns: side by side": fault(SHEETS / "sheet_side_by_side.csv"),
    "kind": fault(pd.DataFrame({"along": TREES["x"], "across": TREES["y"]}), kind=None),
}
