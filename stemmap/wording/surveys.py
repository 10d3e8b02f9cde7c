"""The kinds of survey that `evaluate` tried on a stand, side by side."""

from dataclasses import replace

import pandas as pd

from stemmap.analysis.evaluation.result import first_design
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY, WHOLE
from stemmap.base.phrases import significant
from stemmap.survey.design import Design
from stemmap.wording.designs import design_label


def surveys_compared(stand_accuracy: pd.DataFrame) -> pd.DataFrame:
    """On the first design, each survey's hours and its rrmse in density and any basal area."""
    rows = first_design(stand_accuracy.dropna(subset="minutes"))
    if rows.empty:
        return pd.DataFrame()
    is_whole = (rows[["species", "size_class"]] == WHOLE).all(axis=1)
    is_total = rows["quantity"].isin([DENSITY, BASAL_AREA])
    rows = rows[is_whole & is_total & (rows["method"] != "textbook")]
    table = {}
    for _, of_method in rows.groupby("method", sort=False):
        errors = dict(zip(of_method["quantity"], of_method["rrmse"], strict=True))
        table[_label(of_method.iloc[0])] = {"hours": of_method["minutes"].iloc[0] / 60, **errors}
    return pd.DataFrame.from_dict(table, orient="index")


def _label(row: pd.Series) -> str:
    protocol = "sectors" if row["method"] == "weighted" else row["method"]
    radius = row["plot_radius"] if protocol == "fixed-area" else row["radius"]
    sizes = {"radius": radius, "baf": row["baf"]}
    rounded = {name: significant(size, 3) for name, size in sizes.items() if pd.notna(size)}
    design = Design(int(row["points"]), int(row["sectors"]), int(row["order"]))
    return design_label(protocol, replace(design, **rounded))  # type: ignore[arg-type]
