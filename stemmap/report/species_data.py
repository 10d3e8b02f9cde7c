"""What the page needs to draw a species' panel when it is opened."""

import base64
from typing import Any

import numpy as np
import pandas as pd
import shapely

from stemmap.analysis.evaluation.result import DESIGN, Result
from stemmap.analysis.judge import usable_error
from stemmap.base.types import Floats, Integers
from stemmap.estimators.catalogue import REFERENCE
from stemmap.report.selection import design_of_row
from stemmap.report.style import colour
from stemmap.wording.readable import estimator_title

# Positions travel as pairs of 16-bit steps along the window's longer side.
_STEPS = 2**16 - 1


def species_data(result: Result, ranks: pd.DataFrame) -> dict[str, Any]:
    """Maps and errors in the order of `result.species`. The first design is the best ranked."""
    left, bottom, right, top = result.window.bounds
    step = max(right - left, top - bottom) / _STEPS

    def steps(xy: Floats) -> Integers:
        return np.rint((xy - (left, bottom)) / step).clip(0, _STEPS).astype(np.int64)

    xy, rows = result.trees[["x", "y"]].to_numpy(), result.trees.groupby("species").indices
    designs = ranks[DESIGN].drop_duplicates()
    estimators = list(ranks["estimator"].unique())
    errors = _errors_by_species(result.accuracy, designs, estimators)
    rings = shapely.get_rings(shapely.get_parts(result.window))
    return {
        "size": [right - left, top - bottom],
        "step": step,
        "rings": [steps(shapely.get_coordinates(ring)).tolist() for ring in rings],
        "designs": [design_of_row(row) for _, row in designs.iterrows()],
        "estimators": [
            {
                "name": estimator_title(name),
                "colour": colour(name),
                "isReference": name == REFERENCE,
            }
            for name in estimators
        ],
        "species": [
            {
                "trees": base64.b64encode(
                    steps(xy[rows.get(name, [])]).astype("<u2").tobytes()
                ).decode(),
                "errors": errors.get(name, []),
            }
            for name in result.species["species"]
        ],
    }


def _errors_by_species(
    accuracy: pd.DataFrame, designs: pd.DataFrame, estimators: list[str]
) -> dict[str, list[list[int | None]]]:
    """By species, best first: design, estimator, two flags, and four measures in thousandths."""
    rows = accuracy.merge(designs.assign(design=range(len(designs))), on=DESIGN)
    rows = rows.assign(error=usable_error(rows), untrusted=~rows["trusted"])
    rows = rows.sort_values(["untrusted", "error", "rrmse"], kind="stable")
    places = pd.DataFrame(
        {
            "design": rows["design"],
            "estimator": rows["estimator"].map({name: i for i, name in enumerate(estimators)}),
            "flagged": np.isinf(rows["error"]).astype(int),
            "untrusted": rows["untrusted"].astype(int),
        }
    )
    measures = (rows[["rrmse", "rbias", "coverage", "failed"]] * 1000).clip(upper=1e15).round()
    values = places.join(measures.astype("Int64")).to_numpy(object, na_value=None)
    return {name: values[at].tolist() for name, at in rows.groupby("species").indices.items()}
