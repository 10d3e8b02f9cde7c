"""The accuracy table, and its summary by aggregation group."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from stemmap.analysis.evaluation.result import COLUMNS, DESIGN
from stemmap.analysis.evaluation.tally import Tally
from stemmap.analysis.trials import Round


def accuracy_table(
    species: pd.DataFrame, tallies: Iterable[tuple[int, Round, Tally]]
) -> pd.DataFrame:
    """A row for each trial of each tally, which is that of the species in the given row."""
    parts = [_rows(*tallied) for tallied in tallies]
    table = pd.DataFrame({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})
    for column in ("species", "density"):
        table[column] = species[column].to_numpy()[table["row"]]
    table["mean"] = table["density"] * (1 + table["rbias"])
    return table[COLUMNS["accuracy"]].astype({"estimator": str, "note": str})


def _rows(row: int, round_: Round, tally: Tally) -> dict[str, np.ndarray]:
    designs = [trial.design for trial in round_.trials]
    return {
        "row": np.full(len(designs), row),
        "estimator": np.array([trial.entry.name for trial in round_.trials], dtype=object),
        "design_points": np.full(len(designs), round_.points),
        "sectors": np.array([design.sectors for design in designs]),
        "order": np.array([design.order for design in designs]),
        "radius": np.array([design.radius for design in designs], dtype=float),
        **{name: values[round_.task_of_trial] for name, values in tally.columns().items()},
    }


def groups_table(
    species: pd.DataFrame, accuracy: pd.DataFrame, labels: Sequence[str]
) -> pd.DataFrame:
    """Means over each group's species. `species` counts those for which there was an estimate."""
    places = {label: place for place, label in enumerate(labels)}
    place_of = dict(zip(species["species"], species["group"].map(places), strict=True))
    rows = accuracy.assign(place=accuracy["species"].map(place_of)).dropna(subset="place")
    table = (
        rows.groupby(["place", *DESIGN, "estimator"], dropna=False, sort=False)
        .agg(
            points=("points", "mean"),
            species=("rrmse", "count"),
            rrmse=("rrmse", "mean"),
            rrmse_se=("rrmse", "sem"),
            rbias=("rbias", "mean"),
            failed=("failed", "mean"),
        )
        .reset_index()
        .sort_values("place", kind="stable", ignore_index=True)
    )
    table["group"] = pd.Series([labels[int(place)] for place in table["place"]], dtype=str)
    table["points"] = table["points"].round().astype(int)
    return table[COLUMNS["groups"]]
