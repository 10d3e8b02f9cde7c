"""The outcome of `evaluate`, and the folder that holds it."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import shapely

from stemmap.base.errors import StemmapError, listing
from stemmap.io.csv_output import read_written_csv, write_csv
from stemmap.io.folders import read_run, staged_folder

KIND = "evaluate"
# What tells one design from another. `points` may differ within one, and `radius` is NaN for none.
DESIGN = ["design_points", "sectors", "order", "radius"]
COLUMNS = {
    "species": ["species", "trees", "density", "hopkins_skellam", "group", "p_value", "pattern"],
    "accuracy": [
        *("species", "estimator", "points", "sectors", "order", "radius", "density", "mean"),
        *("rbias", "rsd", "rrmse", "censored", "failed", "coverage", "design_points", "note"),
    ],
    "groups": [
        *("group", "estimator", "points", "sectors", "order", "radius", "species", "rrmse"),
        *("rrmse_se", "rbias", "failed", "design_points"),
    ],
}
_TEXT = {
    "species": ["species", "group", "pattern"],
    "accuracy": ["species", "estimator", "note"],
    "groups": ["group", "estimator"],
}
_SHAPES = ("window", "buffered_window", "example_survey")
Content = TypeVar("Content")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The three tables of an evaluation, its record (run.json), and the map it was made on.

    `trees` has the species, x and y of the species evaluated. `buffered_window` and the points of
    `example_survey` are those of the first design.
    """

    species: pd.DataFrame
    accuracy: pd.DataFrame
    groups: pd.DataFrame
    run: dict[str, Any]
    trees: pd.DataFrame
    window: shapely.Geometry
    buffered_window: shapely.Geometry
    example_survey: shapely.MultiPoint

    @property
    def name(self) -> str:
        """The name of the map."""
        return str(self.run["input"]["name"])

    def __repr__(self) -> str:
        estimators = self.accuracy["estimator"].nunique()
        return f"<Result for {self.name}: {len(self.species)} species, {estimators} estimators>"


@contextmanager
def staged_result(result: Result, output: Path) -> Iterator[Path]:
    """Write a result, and yield the unfinished folder so that a report can join it."""
    with staged_folder(output, KIND, result.run) as stage:
        for table in COLUMNS:
            write_csv(getattr(result, table), stage / f"{table}.csv")
        (stage / "map").mkdir()
        result.trees.to_parquet(stage / "map" / "trees.parquet", index=False)
        shapes = {name: shapely.to_wkt(getattr(result, name), -1) for name in _SHAPES}
        (stage / "map" / "shapes.json").write_text(json.dumps(shapes, indent=2) + "\n")
        yield stage


def read_result(folder: str | Path) -> Result:
    """Open a folder written by `stemmap evaluate` or `write_result`."""
    folder = Path(folder)
    run = read_run(folder, KIND)
    run.pop("files", None)
    return Result(
        run=run,
        trees=_read(folder / "map" / "trees.parquet", pd.read_parquet),
        **{table: _read(folder / f"{table}.csv", _read_table) for table in COLUMNS},
        **_read(folder / "map" / "shapes.json", _read_shapes),
    )


def _read(path: Path, reader: Callable[[Path], Content]) -> Content:
    try:
        return reader(path)
    except (OSError, ValueError, KeyError, shapely.errors.ShapelyError) as error:
        cause = "it is missing" if isinstance(error, FileNotFoundError) else error
        raise StemmapError(
            f"{path} cannot be read: {cause}. Restore the file, or run the evaluation again."
        ) from None


def _read_table(path: Path) -> pd.DataFrame:
    table = read_written_csv(path, _TEXT[path.stem])
    if missing := [column for column in COLUMNS[path.stem] if column not in table]:
        raise ValueError(f"it lacks the columns {listing(missing)}")
    numbers = [column for column in COLUMNS[path.stem] if column not in _TEXT[path.stem]]
    table[numbers] = table[numbers].apply(pd.to_numeric)
    return table


def _read_shapes(path: Path) -> dict[str, shapely.Geometry]:
    shapes = json.loads(path.read_text())
    return {name: shapely.from_wkt(shapes[name]) for name in _SHAPES}
