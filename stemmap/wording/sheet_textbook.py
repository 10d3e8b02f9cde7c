"""Where the textbook's figures differ from those reported, and the causes seen on this sheet."""

import math

import numpy as np
import pandas as pd

from stemmap.analysis.sheets.groups import POOLED, Group
from stemmap.analysis.sheets.result import SheetResult, groups_of
from stemmap.analysis.stand.traits import BASAL_AREA, DENSITY
from stemmap.estimators.catalogue import TEXTBOOK
from stemmap.io.sheets.sheet import contents_of
from stemmap.wording import sheet_names as names
from stemmap.wording.readable import decimals_for, estimator_title, rounded

# A gap in basal area that is worth a sentence, and one in a factor of it that is worth a clause.
_NOTABLE_RATIO, _NOTABLE_FACTOR = 1.15, 1.03
# Between two shares of the trees.
_NOTABLE_GAP = 0.1


def gaps_from_textbook(result: SheetResult) -> list[str]:
    """The widest gap in basal area, and the widest in a species' share."""
    return [sentence for sentence in (_basal_area(result), _share(result)) if sentence]


def _is_beyond(ratio: float, limit: float) -> bool:
    return ratio > limit or 0 < ratio < 1 / limit


def _by_how_much(ratio: float, more: str, less: str) -> str:
    if ratio >= 2:
        return f"{rounded(ratio, decimals_for(ratio) - 1)} times ours"
    if ratio <= 0.1:
        return f"1/{rounded(1 / ratio, decimals_for(1 / ratio) - 1)} of ours"
    return f"{ratio - 1:.0%} {more}" if ratio > 1 else f"{1 - ratio:.0%} {less}"


def _where(result: SheetResult, labels: tuple[str, ...]) -> str:
    return f" for {names.group_name(result, labels)}" if labels else ""


def _basal_area(result: SheetResult) -> str:
    """Basal area is density times mean tree size, so its ratio splits into those two."""
    groups = {names.labels_of(group): group for group in names.own_groups(result)}
    gaps = []
    for labels, rows in names.by_group(result, result.totals):
        rows = rows.set_index("quantity")
        ratios = rows["textbook"].astype(float) / rows["estimate"].astype(float)
        if labels in groups and _is_beyond(ratios.get(BASAL_AREA, 1), _NOTABLE_RATIO):
            gaps.append((abs(math.log(ratios[BASAL_AREA])), labels, rows.loc[BASAL_AREA], ratios))
    if not gaps:
        return ""
    _, labels, row, ratios = max(gaps, key=lambda gap: gap[0])
    of_density, of_size = ratios[DENSITY], ratios[BASAL_AREA] / ratios[DENSITY]
    causes = []
    if _is_beyond(of_density, _NOTABLE_FACTOR):
        causes.append(f"its density is {_by_how_much(of_density, 'higher', 'lower')}")
    if _is_beyond(of_size, _NOTABLE_FACTOR):
        size = _by_how_much(of_size, "larger", "smaller")
        causes.append(f"its mean tree is {size}{_cause_of_size(result, groups[labels], of_size)}")
    figure = rounded(row["textbook"], decimals_for(row["estimate"], row["lower"], row["upper"]))
    return (
        f"The textbook method ({estimator_title(TEXTBOOK)}) gives a basal area of {figure} m²/ha"
        f"{_where(result, labels)}, {_by_how_much(ratios[BASAL_AREA], 'higher', 'lower')}: "
        f"{', and '.join(causes)}."
    )


def _cause_of_size(result: SheetResult, group: Group, ratio: float) -> str:
    """Why the textbook's mean tree differs, if sizes and spacing on this sheet explain most."""
    assert result.sheet is not None
    trees = contents_of(result.sheet).trees.dropna(subset=BASAL_AREA)
    trees = trees[trees["visit"].isin(group.visits)]
    densities = result.points[DENSITY].to_numpy(float)[trees["visit"]]
    weights = np.nan_to_num(densities) / trees.groupby("visit")["visit"].transform("size")
    if not weights.sum() > 0:
        return ""
    seen = trees[BASAL_AREA].mean() / np.average(trees[BASAL_AREA], weights=weights)
    if not math.log(seen) / math.log(ratio) > 0.5:
        return ""
    if ratio > 1:
        return ", as the bigger trees here stand in the gaps, where they are met too often"
    return ", as the smaller trees here stand in the gaps, where they are met too often"


def _share(result: SheetResult) -> str:
    stand = result.stand[~(result.stand.iloc[:, : len(result.by)] == POOLED).any(axis=1)]
    gaps = (stand["relative_density"] / 100 - stand["share_density"]).abs().dropna()
    if gaps.empty or gaps.max() <= _NOTABLE_GAP:
        return ""
    row: pd.Series = stand.loc[gaps.idxmax()]
    where = ""
    if len(groups_of(result)) > 1:
        where = f" in {names.group_name(result, tuple(row.iloc[: len(result.by)]))}"
    return (
        f"Counting every tree alike, as the textbook does, gives {row['species']} "
        f"{row['relative_density']:.0f}% of the trees{where}, against {row['share_density']:.0%}."
    )
