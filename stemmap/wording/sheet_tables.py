"""The tables of a field sheet as a reader sees them, on a terminal or a page."""

import pandas as pd

from stemmap.analysis.sheets.result import SheetResult
from stemmap.analysis.stand.traits import class_label
from stemmap.wording.sheets import digits
from stemmap.wording.tables import Titled

_DENSITIES = ["density", "lower", "upper"]


def shown_tables(result: SheetResult, every_estimator: bool) -> dict[str, Titled]:
    """Those that have rows, less their empty columns."""
    level, form = f"{100 * result.level:g}%", digits(result.estimates["density"])
    totals = result.totals.assign(quantity=result.totals["quantity"].str.replace("_", " "))
    classes = zip(result.sizes["dbh_from"], result.sizes["dbh_to"], strict=True)
    sizes = result.sizes.assign(**{"dbh (cm)": [class_label(*limits) for limits in classes]})
    compared = result.comparisons.assign(
        quantity=result.comparisons["quantity"].str.replace("_", " "),
        paired=result.comparisons["paired"].map({True: "yes", False: ""}),
    )
    units = f"by {result.recommended}: trees/ha and m²/ha, with {level} intervals"
    tables = {
        "estimates": (
            f"Trees per hectare, with {level} intervals",
            _estimates(result, every_estimator),
        ),
        "totals": (
            f"The whole stand, with {level} intervals",
            totals[: len(totals) * _says_more(totals)],
        ),
        "stand": (f"Stand table {units}", _parts(result, result.stand, "species", form)),
        "sizes": (f"Size classes {units}", _parts(result, sizes, "dbh (cm)", form)),
        "comparisons": (
            f"Ratios of first to second, with {level} intervals",
            compared.drop(columns="p_unadjusted"),
        ),
    }
    formats = dict.fromkeys([*_DENSITIES, "estimate", "textbook"], form)
    formats |= dict.fromkeys(["basal area", "importance", "ratio"], ".2f")
    formats |= dict.fromkeys(["censored", "share of trees", "share of area"], ".0%")
    formats |= {"k": ".3g", "p_value": ".3f", "points": ".0f", "trees": ".0f", "frequency": ".0f"}
    return {
        name: Titled(
            title,
            table.loc[:, (table.notna() & (table != "")).any()],
            {c: formats[c] for c in table.select_dtypes("number") if c in formats},
        )
        for name, (title, table) in tables.items()
        if len(table)
    }


def _says_more(totals: pd.DataFrame) -> bool:
    return totals["quantity"].nunique() > 1


def _estimates(result: SheetResult, every_estimator: bool) -> pd.DataFrame:
    estimates, columns = result.estimates, [*result.by, "estimator", *_DENSITIES]
    if every_estimator or result.recommended is None:
        return _without_twins(result)[[*columns, "note"]]
    rows = estimates[estimates["estimator"].isin([result.recommended, result.published])]
    evidence = result.clumping[[*result.by, "k", "p_value", "pattern"]]
    rows = rows.drop(columns="k").merge(evidence, "left", result.by)
    about = ["points", "censored", "k", "p_value", "pattern"]
    rows[about] = rows[about].where(rows["recommended"])
    return rows[[*columns, *about, "note"]]


def _without_twins(result: SheetResult) -> pd.DataFrame:
    """Estimators that are one formula on this sheet share a row."""
    estimates = result.estimates
    twins: dict[tuple, list[str]] = {}
    for name, rows in estimates.groupby("estimator", sort=False):
        numbers = tuple(f"{value:.6g}" for value in rows[_DENSITIES].to_numpy().ravel())
        twins.setdefault((numbers, tuple(rows["note"])), []).append(name)
    labels = {
        names[0]: " = ".join(sorted(names, key=lambda name: name != result.recommended))
        for names in twins.values()
    }
    return estimates.assign(estimator=estimates["estimator"].map(labels)).dropna(subset="estimator")


def _parts(result: SheetResult, table: pd.DataFrame, name: str, form: str) -> pd.DataFrame:
    def interval(quantity: str, form: str) -> list[str]:
        limits = zip(table[f"{quantity}_lower"], table[f"{quantity}_upper"], strict=True)
        return [f"{low:{form}} to {high:{form}}" * (high > 0) for low, high in limits]

    if table.empty:
        return table
    columns = {
        **{name: table[name], "trees": table["trees"], "density": table["density"]},
        **{"interval": interval("density", form), "share of trees": table["share_density"]},
        **{"basal area": table["basal_area"], "its interval": interval("basal_area", ".2f")},
        "share of area": table["share_basal_area"],
        **{own: table[own] for own in ("frequency", "importance") if own in table},
        "note": table["note"]
        .str.removeprefix("no interval: ")
        .replace("^textbook.*", "", regex=True),
    }
    return table.iloc[:, : len(result.by)].assign(**columns)
