"""How the estimates from a field sheet are laid out on a terminal."""

import math

import pandas as pd

from stemmap.analysis.sheets.estimate import WARDE_PETRANKA, SheetResult
from stemmap.cli.console import print_table, say

_DENSITIES = ("density", "lower", "upper")
_PATTERNS = {"clumped": "clumped", "regular": "more regular than random"}
_CAUTIONS = {
    "clumped": " Distances from points tend to underestimate a clumped stand.",
    "regular": " Distances from points tend to overestimate an evenly spaced stand.",
}


def show(result: SheetResult, every_estimator: bool) -> None:
    estimates = result.estimates
    if every_estimator or result.recommended is None:
        table = _without_twins(result)[[*result.by, "estimator", *_DENSITIES, "note"]]
    else:
        table = estimates.loc[estimates["recommended"], [*result.by, "estimator", *_DENSITIES]]
        table = table.join(estimates[["points", "censored", "note"]])
        evidence = result.clumping[[*result.by, "k", "p_value", "pattern"]]
        table = table.merge(evidence, "left", result.by)
        table["note"] = table.pop("note")
    digits = _digits(table["density"])
    formats = dict.fromkeys(_DENSITIES, digits) | {"censored": ".0%", "k": ".3g", "p_value": ".3f"}
    say(f"\nTrees per hectare, with {100 * result.level:g}% intervals:")
    print_table(_filled_columns(table), formats)
    say("")
    for sentence in conclusions(result):
        say(sentence)
    if not every_estimator:
        say("For the other estimators, add --estimators, --csv or -o.")
    _show_stand(result, digits)


def conclusions(result: SheetResult) -> list[str]:
    if result.recommended is None:
        return [f"Nothing is recommended: {result.reason}."]
    if result.by:
        sentences = [f"Recommended: {result.recommended}, because {result.reason}."]
        return sentences + [result.pooling] * bool(result.pooling)
    rows = result.estimates.set_index("estimator")
    best = rows.loc[result.recommended]
    digits = _digits(rows["density"])
    interval = "" if math.isnan(best["upper"]) else f" ({_range(best, 'lower', 'upper', digits)})"
    sentences = [
        f"Recommended: {result.recommended}, {best['density']:{digits}} trees/ha{interval}, "
        f"because {result.reason}."
    ]
    sentences += [_evidence(fit) for _, fit in result.clumping.iterrows()]
    if "pollard" in rows.index and rows.loc["pollard", "chi_square_upper"] > 0:
        limits = _range(rows.loc["pollard"], "chi_square_lower", "chi_square_upper", digits)
        sentences.append(f"Pollard's χ² interval, which holds only on a random pattern: {limits}.")
    return sentences


def _range(row: pd.Series, lower: str, upper: str, digits: str) -> str:
    return f"{row[lower]:{digits}} to {row[upper]:{digits}}"


def _digits(densities: pd.Series) -> str:
    """Two decimals, as densities are usually published, and more for the very rare."""
    return ".4f" if ((densities > 0) & (densities < 1)).any() else ".2f"


def _evidence(fit: pd.Series) -> str:
    if math.isnan(fit["p_value"]):
        return "Pattern: too few trees to test against randomness."
    pattern = _PATTERNS.get(fit["pattern"], "no clear departure from random")
    if math.isnan(fit["k"]):
        k = "k could not be fitted"
    elif math.isinf(fit["k"]):
        k = "k = ∞, so the fit found no clumping"
    else:
        k = f"k = {fit['k']:.4g}, where smaller is more clumped"
    caution = _CAUTIONS.get(fit["pattern"], "")
    return f"Pattern: {pattern} (p = {fit['p_value']:.3f}); {k}.{caution}"


def _without_twins(result: SheetResult) -> pd.DataFrame:
    """Estimators that are one formula on this sheet share a row."""
    estimates = result.estimates
    twins: dict[tuple, list[str]] = {}
    for name, rows in estimates.groupby("estimator", sort=False):
        numbers = tuple(f"{value:.6g}" for value in rows[list(_DENSITIES)].to_numpy().ravel())
        twins.setdefault((numbers, tuple(rows["note"])), []).append(name)
    labels = {
        names[0]: " = ".join(sorted(names, key=lambda name: name != result.recommended))
        for names in twins.values()
    }
    return estimates.assign(estimator=estimates["estimator"].map(labels)).dropna(subset="estimator")


def _filled_columns(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table.notna() & (table != "")).any()]


def _show_stand(result: SheetResult, digits: str) -> None:
    stand = result.stand
    if stand.empty:
        return
    columns = ["species", "trees", "density", "basal_area", "frequency", "importance"]
    say(f"\nStand table by {result.recommended}: trees/ha, m²/ha, % of points, importance of 300:")
    formats = {"density": digits, "basal_area": ".2f", "frequency": ".0f", "importance": ".2f"}
    print_table(_filled_columns(stand[[*result.by, *columns]]), formats)
    total, classic = stand[["basal_area", "basal_area_cottam"]].sum(skipna=False)
    if not result.by and total > 0:
        differs = classic > 0 and not math.isclose(total, classic)
        method = "cottam" + f", {WARDE_PETRANKA}" * bool(result.estimates["censored"].any())
        aside = f" ({classic:.2f} by {method})" if differs else ""
        say(f"\nBasal area: {total:.2f} m²/ha{aside}.")
