"""The censuses of a folder, and the table that says how to read each."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stemmap.base.errors import StemmapError
from stemmap.io.census.reader import read_census
from stemmap.io.tables import read_table
from stemmap.maps.bundled_maps import CREDITS
from stemmap.maps.stem_map import StemMap

LIST = "plots.csv"
_READING_OPTIONS = ("name", "plot", "window", "table", "dbh_unit")
_NOT_CENSUSES = (".md", ".wkt", ".npz", ".dbf", ".shx", ".prj", ".cpg", ".pdf")


@dataclass(frozen=True)
class ListedPlot:
    file: Path
    # Maps of one site are not independent. A map with no site is a site of its own.
    site: str
    options: dict[str, Any]
    # Weights for `calibrated` that have not seen this site.
    calibration: Path | None = None

    def read(self) -> StemMap:
        is_bundled = self.file.name in CREDITS and not self.file.exists()
        return read_census(self.file.name if is_bundled else self.file, **self.options)


def listed_plots(folder: Path, plots: str | os.PathLike[str] | None) -> list[ListedPlot]:
    """Those in the table `plots`, or in the folder's plots.csv, or else every file."""
    if not folder.is_dir():
        raise StemmapError(f"{folder} is not a folder of censuses.")
    if plots:
        return _from_table(folder, Path(plots))
    if (folder / LIST).is_file():
        return _from_table(folder, folder / LIST)
    return _every_file(folder)


def _from_table(folder: Path, path: Path) -> list[ListedPlot]:
    table = read_table(path)
    table = table.select(~table.empty_rows())
    columns = {"file": table.column("file")}
    for name in ("site", "calibration", "min_dbh", *_READING_OPTIONS):
        if found := table.find(name):
            columns[name] = found
    if "min_dbh" in columns:
        table = table.with_column(columns["min_dbh"], table.numbers(columns["min_dbh"]))
    plots = []
    for cells in zip(*(table.text(column) for column in columns.values()), strict=True):
        row = dict(zip(columns, cells, strict=True))
        options: dict[str, Any] = {name: row[name] for name in _READING_OPTIONS if row.get(name)}
        if row.get("min_dbh"):
            options["min_dbh"] = float(row["min_dbh"])
        if "window" in options and (folder / options["window"]).is_file():
            options["window"] = folder / options["window"]
        site = row.get("site") or row.get("name") or row["file"]
        weights = row.get("calibration")
        calibration = _beside_either(weights, path.parent, folder) if weights else None
        plots.append(ListedPlot(folder / row["file"], site, options, calibration))
    return plots


def _beside_either(name: str, first: Path, second: Path) -> Path:
    return (
        second / name if (second / name).exists() and not (first / name).exists() else first / name
    )


def _every_file(folder: Path) -> list[ListedPlot]:
    """A census takes its window from a .wkt file of the same name, if there is one."""
    files = [f for f in sorted(folder.iterdir()) if f.is_file() and not f.name.startswith(".")]
    windows = {f.stem: {"window": f} for f in files if f.suffix.lower() == ".wkt"}
    censuses = [f for f in files if f.suffix.lower() not in _NOT_CENSUSES]
    return [ListedPlot(file, file.name, windows.get(file.stem, {})) for file in censuses]
