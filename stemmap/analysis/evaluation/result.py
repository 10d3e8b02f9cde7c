"""The outcome of `evaluate`, and the folder that holds it."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import shapely

from stemmap.analysis.judge import MAX_REACH, FieldLimits, judged, with_may_cancel
from stemmap.base.errors import StemmapError, listing
from stemmap.base.phrases import numbered_if_alike
from stemmap.base.shown import Shown
from stemmap.io.csv_output import read_written_csv
from stemmap.io.folders import RUN_FILE, read_run
from stemmap.survey.design import Effort
from stemmap.survey.protocols import PROTOCOLS

KIND = "evaluate"
# What tells one design from another. `points` may differ within one, and `radius` is NaN for none.
DESIGN = ["design_points", "sectors", "order", "radius"]
# Folders of earlier releases lack these.
_FIELDWORK_OF_STANDS = ("minutes", "plot_radius", "baf")
_SINCE_FORMAT_2 = ("minutes", "reach", "edge_bias", "trusted", "why")
COLUMNS = {
    "species": ["species", "trees", "density", "hopkins_skellam", "group", "p_value", "pattern"],
    "accuracy": [
        *("species", "estimator", "points", "sectors", "order", "radius", "density", "mean"),
        *("rbias", "rsd", "rrmse", "censored", "failed", "coverage", "design_points", "note"),
        *(*_SINCE_FORMAT_2, "may_cancel"),
    ],
    "groups": [
        *("group", "estimator", "points", "sectors", "order", "radius", "species", "rrmse"),
        *("rrmse_se", "rbias", "failed", "design_points"),
    ],
    "stand_accuracy": [
        *("points", "sectors", "order", "radius", "quantity", "species", "size_class", "method"),
        *("truth", "mean", "rbias", "rrmse", "coverage", "intervals"),
        *_FIELDWORK_OF_STANDS,
    ],
}
_TEXT = {
    "species": ["species", "group", "pattern"],
    "accuracy": ["species", "estimator", "note", "why"],
    "stand_accuracy": ["quantity", "species", "size_class", "method"],
    "groups": ["group", "estimator"],
}
SHAPES = ("window", "buffered_window", "example_survey")
WITH_RADIUS = "with-radius"
Content = TypeVar("Content")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Shown):
    """The outcome of `evaluate`. Densities are per hectare, and errors and shares are fractions.

    Attributes
    ----------
    species : DataFrame
        The table of `describe`.
    accuracy : DataFrame
        A row for each species, estimator and design (design_points, sectors, order, radius), with:

        - points, those really used; density, the truth; and mean, of the estimates.
        - rbias, rsd and rrmse: bias, standard deviation and root mean square error over the truth.
        - censored, the share of searches given up; failed, the share of surveys with no estimate;
          and note, the commonest reason.
        - coverage, the share of 95% intervals that held the truth.
        - minutes, in the field; reach, the metres within which 95% of the searches ended; and
          edge_bias, the error that a perfect count would have where the points can search.
        - trusted, and if not, why.
        - may_cancel, true for a random-pattern formula on a clumped species with searches given
          up. It can be right only by errors that cancel, and is ranked with a handicap.
    groups : DataFrame
        A row for each aggregation group, estimator and design: species, their number; the means of
        points, rrmse, rbias and failed over them; and rrmse_se.
    stand_accuracy : DataFrame
        Empty without `stand`. A row for each design (points, sectors, order, radius), quantity,
        species, size_class and method: truth, mean, rbias, rrmse, coverage, and intervals, the
        share of surveys that gave one; minutes; and plot_radius or baf. The methods "weighted" and
        "textbook" read the design's sectors. "k-tree", "fixed-area" and "prism" are other surveys
        from the same points, each of sectors × order trees unless a radius or factor is given.
    run : dict
        The settings, the seed and the input, as in run.json.
    trees : DataFrame
        The species, x and y in metres of the trees evaluated.
    window, buffered_window : Polygon or MultiPolygon
        The plot, and the part of it where the first design's points fall.
    example_survey : MultiPoint
        The points of one survey of the first design.
    with_radius : Result or None
        The same surveys with a search radius that suits the plot, if `try_radius` tried one. Its
        rows are in none of the tables above.

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.evaluate(lansing, order=1, estimators="pollard", replicates=5)
    >>> result
    <Result for lansing: 6 species, 2 estimators>
    """

    species: pd.DataFrame
    accuracy: pd.DataFrame
    groups: pd.DataFrame
    stand_accuracy: pd.DataFrame
    run: dict[str, Any]
    trees: pd.DataFrame
    window: shapely.Geometry
    buffered_window: shapely.Geometry
    example_survey: shapely.MultiPoint
    with_radius: "Result | None" = None

    @property
    def name(self) -> str:
        """The name of the map."""
        return str(self.run["input"]["name"])

    def __repr__(self) -> str:
        estimators = self.accuracy["estimator"].nunique()
        return f"<Result for {self.name}: {len(self.species)} species, {estimators} estimators>"


def with_every_design(result: Result) -> Result:
    """The result with the rows of `with_radius` in its own tables, as an answer needs it."""
    further = result.with_radius
    if further is None:
        return result
    tables = {
        name: pd.concat([getattr(result, name), getattr(further, name)], ignore_index=True)
        for name in ("accuracy", "groups")
    }
    return replace(result, **tables, with_radius=None)


def plot_names(results: Sequence[Result]) -> list[str]:
    return numbered_if_alike([result.name for result in results])


def first_design(stand_accuracy: pd.DataFrame) -> pd.DataFrame:
    """The rows of the first design, which is the one that reports show."""
    if stand_accuracy.empty:
        return stand_accuracy
    designs = stand_accuracy[["points", "sectors", "order", "radius"]].fillna(0)
    return stand_accuracy[(designs == designs.iloc[0]).all(axis=1)]


def empty_table(name: str) -> pd.DataFrame:
    return pd.DataFrame(
        {c: pd.Series(dtype=str if c in _TEXT[name] else float) for c in COLUMNS[name]}
    )


def read_result(folder: str | Path) -> Result:
    """Open a folder that ``stemmap evaluate`` or `write_result` wrote, in any release.

    Parameters
    ----------
    folder : path
        It holds a run.json.

    Returns
    -------
    Result

    Examples
    --------
    >>> import stemmap
    >>> lansing = stemmap.read_census("lansing")
    >>> result = stemmap.evaluate(lansing, order=1, estimators="pollard", replicates=5)
    >>> stemmap.write_result(result, "out", report=False)
    >>> stemmap.read_result("out")
    <Result for lansing: 6 species, 2 estimators>
    """
    folder = Path(folder)
    run = read_run(folder, KIND)
    has_radius = f"{WITH_RADIUS}/{RUN_FILE}" in run.pop("files", ())
    is_first = run["format_version"] == 1
    tables = {"stand_accuracy": empty_table("stand_accuracy")}
    written = [name for name in COLUMNS if name != "stand_accuracy" or run["settings"].get("stand")]
    for table in written:
        tables[table] = _read_or_explain(
            folder / f"{table}.csv", partial(_read_table, is_first=is_first)
        )
    if is_first:
        tables["accuracy"] = _with_verdicts(tables["accuracy"], run)
    if "may_cancel" not in tables["accuracy"]:
        tables["accuracy"] = with_may_cancel(tables["accuracy"], tables["species"])
    return Result(
        run=run,
        trees=_read_or_explain(folder / "map" / "trees.parquet", pd.read_parquet),
        **tables,
        **_read_or_explain(folder / "map" / "shapes.json", _read_shapes),
        with_radius=read_result(folder / WITH_RADIUS) if has_radius else None,
    )


def _with_verdicts(accuracy: pd.DataFrame, run: dict[str, Any]) -> pd.DataFrame:
    """Format 1 did not record the searches, so their time and reach count for nothing."""
    settings = run["settings"]
    protocols = [PROTOCOLS[run["estimators"][name]["protocol"]] for name in accuracy["estimator"]]
    shapes = zip(protocols, accuracy["sectors"], accuracy["order"], strict=True)
    rows = accuracy.assign(
        distances=[
            protocol.stops * protocol.legs * math.prod(protocol.shape(*shape))
            for protocol, *shape in shapes
        ],
        stops=[protocol.stops for protocol in protocols],
        from_list=[not protocol.from_points for protocol in protocols],
        **{"searched": 0.0, "reach": math.nan, "edge_bias": math.nan},
    )
    field_limits = FieldLimits(Effort(settings["point_time"], settings["distance_time"]), MAX_REACH)
    return judged(rows, field_limits)[[*accuracy, *_SINCE_FORMAT_2]]


def _read_or_explain(path: Path, reader: Callable[[Path], Content]) -> Content:
    try:
        return reader(path)
    except (OSError, ValueError, KeyError, shapely.errors.ShapelyError) as error:
        cause = "it is missing" if isinstance(error, FileNotFoundError) else error
        raise StemmapError(
            f"{path} cannot be read: {cause}. Restore the file, or run the evaluation again."
        ) from None


def _read_table(path: Path, is_first: bool) -> pd.DataFrame:
    table, columns = read_written_csv(path, _TEXT[path.stem]), COLUMNS[path.stem]
    if path.stem == "stand_accuracy":
        table = table.assign(
            **{name: math.nan for name in _FIELDWORK_OF_STANDS if name not in table}
        )
    elif path.stem == "accuracy":
        # What earlier releases did not write is worked out once the tables are read.
        later = ["may_cancel", *_SINCE_FORMAT_2] if is_first else ["may_cancel"]
        columns = [column for column in columns if column not in later]
    missing = [column for column in columns if column not in table]
    if missing:
        raise ValueError(f"it lacks the columns {listing(missing)}")
    numbers = [column for column in columns if column not in _TEXT[path.stem]]
    table[numbers] = table[numbers].apply(pd.to_numeric)
    return table


def _read_shapes(path: Path) -> dict[str, shapely.Geometry]:
    shapes = json.loads(path.read_text(encoding="utf-8"))
    return {name: shapely.from_wkt(shapes[name]) for name in SHAPES}
