"""The censuses of a folder, and the table that says how to read each."""

import os
from itertools import combinations
from pathlib import Path
from typing import Any

from stemmap.base.errors import StemmapError
from stemmap.base.spelling import spelled
from stemmap.estimators.fingerprints import fingerprint, is_part_of
from stemmap.io.census.reader import read_census
from stemmap.io.tables import read_table
from stemmap.maps.stem_map import StemMap

LIST = "plots.csv"
_OPTIONS = ("name", "plot", "window", "table", "dbh_unit")
_NOT_CENSUSES = (".md", ".wkt", ".npz", ".dbf", ".shx", ".prj", ".cpg", ".pdf")


def read_plots(folder: Path, plots: str | os.PathLike[str] | None) -> list[StemMap]:
    if not folder.is_dir():
        raise StemmapError(f"{folder} is not a folder of censuses.")
    listed = Path(plots) if plots else folder / LIST
    rows = _listed(listed) if plots or listed.is_file() else _found(folder)
    maps = []
    for row in rows:
        if "window" in row and (folder / row["window"]).is_file():
            row["window"] = folder / row["window"]
        maps.append(read_census(folder / row.pop("file"), **row))
    for pair in combinations(maps, 2):
        small, large = sorted(pair, key=lambda one: len(one.trees))
        if is_part_of(small.coordinates(), fingerprint(large.coordinates())):
            raise StemmapError(
                f"{small.name} and {large.name} are one plot, which would count twice. List the "
                f"files to use in a table, and name it with {spelled('plots')}."
            )
    return maps


def _listed(path: Path) -> list[dict[str, Any]]:
    table = read_table(path)
    table = table.select(~table.empty_rows())
    columns = {"file": table.column("file")}
    columns |= {name: found for name in _OPTIONS if (found := table.find(name))}
    rows = zip(*(table.text(column) for column in columns.values()), strict=True)
    named = [dict(zip(columns, row, strict=True)) for row in rows]
    return [{key: cell for key, cell in row.items() if cell or key == "file"} for row in named]


def _found(folder: Path) -> list[dict[str, Any]]:
    """A census takes its window from a .wkt file of the same name, if there is one."""
    files = [f for f in sorted(folder.iterdir()) if f.is_file() and not f.name.startswith(".")]
    windows = {f.stem: {"window": f.name} for f in files if f.suffix.lower() == ".wkt"}
    censuses = [f for f in files if f.suffix.lower() not in _NOT_CENSUSES]
    return [{"file": file.name, **windows.get(file.stem, {})} for file in censuses]
