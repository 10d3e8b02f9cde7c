"""What a field sheet shows of its forest, in sentences for the results of a paper."""

import math

import pandas as pd

from stemmap.analysis.sheets.result import SheetResult, groups_of
from stemmap.analysis.sheets.trees import UNNAMED
from stemmap.analysis.stand.traits import QUADRATIC_MEAN
from stemmap.base.phrases import capitalised
from stemmap.wording import sheet_names as names
from stemmap.wording.readable import rounded, with_interval
from stemmap.wording.sheet_names import Labels

# Up to so many groups are spoken of one by one.
FEW_GROUPS = 4
_LEADING_SPECIES = 3


def leading_groups(result: SheetResult, most: int = FEW_GROUPS) -> list[Labels]:
    """Each group if they are few; else the whole survey, at each of its last few visits."""
    groups = names.own_groups(result)
    if len(groups) > most:
        groups = names.whole_visits(result)[-most:]
    return [names.labels_of(group) for group in groups]


def opening(result: SheetResult, labels: Labels, sentence: str) -> str:
    whole = names.whole_group(result)
    if len(groups_of(result)) == 1:
        return capitalised(sentence)
    if whole is not None and labels == names.labels_of(whole):
        return f"Over the whole survey, {sentence}"
    return f"In {names.group_name(result, labels)}, {sentence}"


def totals(result: SheetResult) -> list[str]:
    spoken_of = leading_groups(result)
    spoken_of += map(names.labels_of, names.whole_visits(result)[-FEW_GROUPS:])
    level = f"{names.percent_level(result)} confidence interval "
    sentences = []
    for labels, rows in names.by_group(result, result.totals.dropna(subset="estimate")):
        if labels not in spoken_of:
            continue
        clauses: list[str] = []
        for row in rows[rows["quantity"] != QUADRATIC_MEAN].to_dict("records"):
            figure = with_interval(row["estimate"], row["lower"], row["upper"], row["unit"])
            if level and not math.isnan(row["upper"]):
                start, _, limits = figure.rpartition("(")
                figure, level = f"{start}({level}{limits}", ""
            name = names.quantity_name(result, row["quantity"], row["unit"])
            clauses.append(f"{name} {figure}" if clauses else f"{name} was {figure}")
        sentences.append(opening(result, labels, f"{names.joined(clauses)}."))
    return [*_range_of_densities(result), *sentences]


def _range_of_densities(result: SheetResult) -> list[str]:
    groups = {names.labels_of(group) for group in names.own_groups(result)}
    if len(groups) <= FEW_GROUPS:
        return []
    rows = result.estimates[result.estimates["recommended"]].dropna(subset="density")
    found = {group: row.iloc[0] for group, row in names.by_group(result, rows) if group in groups}
    if len(found) < 2:
        return []
    rising = sorted(found, key=lambda labels: found[labels]["density"])
    ends = []
    for labels in (rising[0], rising[-1]):
        row = found[labels]
        figure = with_interval(row["density"], row["lower"], row["upper"], "trees/ha")
        ends.append(f"{figure} in {names.group_name(result, labels)}")
    return [f"Density ranged from {ends[0]} to {ends[1]}."]


def composition(result: SheetResult, spoken_of: list[Labels]) -> list[str]:
    sentences = []
    for labels, rows in names.by_group(result, result.stand):
        named = rows[rows["species"] != UNNAMED]
        if labels in spoken_of and len(named):
            sentences.append(opening(result, labels, _leading_species(named)))
    return sentences


def _leading_species(rows: pd.DataFrame) -> str:
    if len(rows) == 1:
        return f"the only species recorded was {rows['species'].iloc[0]}."
    if rows["importance"].notna().all():
        first = rows.nlargest(_LEADING_SPECIES, "importance")
        values = [f"{value:.1f}" for value in first["importance"]]
        values[0] = f"importance value {values[0]} of 300"
        subject = "the most important species"
    elif rows["share_density"].isna().any():
        first = rows.nlargest(_LEADING_SPECIES, "share_basal_area")
        values = [f"{rounded(100 * share, 0)}%" for share in first["share_basal_area"]]
        values[0] += " of the basal area"
        subject = "the leading species"
    else:
        first = rows.nlargest(_LEADING_SPECIES, "share_density")
        values = [f"{rounded(100 * share, 0)}%" for share in first["share_density"]]
        values[0] += " of the trees"
        subject = "the commonest species"
    species = (f"{name} ({value})" for name, value in zip(first["species"], values, strict=True))
    return f"{subject} were {names.joined(species)}."


def diameters(result: SheetResult) -> list[str]:
    sentences = []
    spoken_of = leading_groups(result)
    for labels, rows in names.by_group(result, result.sizes.dropna(subset=["dbh_from", "density"])):
        if labels not in spoken_of or (rows["trees"] > 0).sum() < 2:
            continue
        row = rows.loc[rows["density"].idxmax()]
        size = names.size_class(row["dbh_from"], row["dbh_to"], " cm")
        words = f"the commonest diameter class was {size} ({row['share_density']:.0%} of trees)."
        sentences.append(opening(result, labels, words))
    return sentences
