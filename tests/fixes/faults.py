"""The makings of small files with one fault each."""

from pathlib import Path

import numpy as np
import pandas as pd

from stemmap import Recipe

SHEETS = Path(__file__).parents[1] / "io" / "sheet_cases"
CENSUSES = Path(__file__).parents[1] / "io" / "census" / "cases"

RNG = np.random.default_rng(8)
POINT, QUARTER = np.indices((10, 4)).reshape(2, -1) + 1
LONG = pd.DataFrame({"point": POINT, "quarter": QUARTER})
LONG["distance"] = (0.5 + RNG.rayleigh(3, 40)).round(2)
SIZED = LONG.assign(dbh=(10 + RNG.gamma(4, 4, 40)).round(1))
NAMED = SIZED.assign(species=["Acer rubrum", "Pinus alba"] * 20)
WIDE = pd.DataFrame(LONG["distance"].to_numpy().reshape(10, 4), columns=["q1", "q2", "q3", "q4"])
TREE_LIST = NAMED[["point", "species", "dbh"]]

TREES = pd.DataFrame(RNG.uniform(0, 100, (60, 2)).round(1), columns=["x", "y"])
TREES["species"] = ["oak", "ash", "elm"] * 20
DBH = (10 + RNG.gamma(4, 4, 60)).round(1)


def fault(content, **options):
    """A file and the options with which it has a problem.

    The content is a path, text, bytes, a data frame to save as CSV, a dict of worksheets, or a
    function that writes a file into a folder and gives its path.
    """
    return content, options


def by_recipe(lines):
    return Recipe.from_text(f"format = 1\n{lines}")


def changed(rows, *cells):
    """Each cell is a row as the file numbers it, a column, and what it holds."""
    rows = rows.astype(object)
    for row, column, value in cells:
        rows.loc[row - 2, column] = value
    return rows


def with_row(rows, after=None, **cells):
    position = len(rows) if after is None else after - 1
    parts = [rows[:position], pd.DataFrame([cells]), rows[position:]]
    return pd.concat([part.astype(object) for part in parts])


def renamed(rows, **headers):
    return rows.rename(columns=headers)


def text(rows, **how):
    return rows.to_csv(index=False, lineterminator="\n", **how)


def saved(content, folder):
    if isinstance(content, Path):
        return content
    if callable(content):
        return content(folder)
    if isinstance(content, dict):
        with pd.ExcelWriter(folder / "book.xlsx") as book:
            for title, rows in content.items():
                rows.to_excel(book, sheet_name=title, index=False)
        return folder / "book.xlsx"
    if isinstance(content, pd.DataFrame):
        content = text(content)
    if isinstance(content, str):
        content = content.encode()
    (folder / "file.csv").write_bytes(content)
    return folder / "file.csv"
