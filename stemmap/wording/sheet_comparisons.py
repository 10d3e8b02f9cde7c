"""How the groups of a sheet differ, with the larger over the smaller in each ratio."""

import math
import re
from typing import NamedTuple

from stemmap.analysis.sheets.comparisons import differing
from stemmap.analysis.sheets.groups import Group
from stemmap.analysis.sheets.result import SheetResult, groups_of
from stemmap.base.phrases import capitalised, counted
from stemmap.wording import sheet_names as names
from stemmap.wording.readable import decimals_for, p_equals, rounded

_LEAST_READABLE = 0.1
_ORDERED = re.compile(r"\d{1,4}|\d{4}(?:[-/]\d\d?){1,2}(?: 00:00:00)?")


class Ratio(NamedTuple):
    """The quantity in the group `above` over that in the group `below`."""

    quantity: str
    above: str
    below: str
    value: float
    lower: float
    upper: float
    p: float
    # Whether `above` is a later visit to the points of `below`.
    is_change: bool = False

    def inverted(self) -> "Ratio":
        value = 1 / self.value if self.value else math.inf
        return self._replace(
            above=self.below,
            below=self.above,
            value=value,
            lower=1 / self.upper,
            upper=1 / self.lower if self.lower else math.inf,
        )


def ratios_of(result: SheetResult) -> list[Ratio]:
    """A later visit over an earlier one. Else the larger over the smaller, which reads better."""
    groups = {group.name: group for group in groups_of(result)}
    called = {
        name: names.group_name(result, names.labels_of(group)) for name, group in groups.items()
    }
    visits = set(names.visit_columns(result))
    ratios = []
    for row in result.comparisons.itertuples():
        numbers = row.ratio, row.lower, row.upper, row.p_value
        ratio = Ratio(row.quantity, called[row.first], called[row.second], *numbers)
        times = _times(groups[row.first], groups[row.second], visits)
        if times is not None:
            change = ratio if times[0] > times[1] else ratio.inverted()
            if not 0 < change.value < _LEAST_READABLE:
                ratios.append(change._replace(is_change=True))
                continue
        ratios.append(ratio.inverted() if 0 < ratio.value < 1 else ratio)
    return ratios


def _times(first: Group, second: Group, visits: set[str]) -> list[list[int]] | None:
    """For two visits whose labels tell their order: whole numbers, or dates from the year down."""
    columns = differing(first, second)
    if len(columns) != 1 or not columns <= visits:
        return None
    labels = [group.labels[column] for group in (first, second) for column in columns]
    if not all(_ORDERED.fullmatch(label) for label in labels):
        return None
    return [[int(number) for number in re.findall(r"\d+", label)] for label in labels]


def differences(result: SheetResult, most: int) -> list[str]:
    """A sentence for each of the clearest differences, and one for the rest."""
    tested = [ratio for ratio in ratios_of(result) if not math.isnan(ratio.p)]
    if len({frozenset((ratio.above, ratio.below)) for ratio in tested}) == 1:
        return [_sentence(result, ratio) for ratio in tested]
    if not tested:
        return []
    clear = sorted(
        (ratio for ratio in tested if _is_clear(result, ratio)), key=lambda ratio: ratio.p
    )
    comparisons = counted(len(tested), "comparison")
    if not clear:
        return [f"None of the {comparisons} showed a clear difference."]
    count = f"In all, {len(clear):,} of the {comparisons} showed a clear difference."
    return [*(_sentence(result, ratio) for ratio in clear[:most]), count]


def _is_clear(result: SheetResult, ratio: Ratio) -> bool:
    return ratio.p < 1 - result.level


def _sentence(result: SheetResult, ratio: Ratio) -> str:
    quantity = names.quantity_name(result, ratio.quantity)
    decimals = decimals_for(ratio.value, ratio.lower, ratio.upper)
    # However wide its interval, a ratio of 1.4 is not "1 times".
    value = rounded(ratio.value, max(decimals, decimals_for(ratio.value) - 1))
    limits = f"{rounded(ratio.lower, decimals)} to {rounded(ratio.upper, decimals)}"
    evidence = f"{limits}; {p_equals(ratio.p)}"
    subject = capitalised(quantity)
    if ratio.is_change:
        period = f"from {ratio.below} to {ratio.above}"
        if not _is_clear(result, ratio):
            return f"{subject} did not clearly change {period} (ratio {value}, {evidence})."
        verb = "rose" if ratio.value > 1 else "fell"
        return f"{subject} {verb} {period}, to {value} times what it had been ({evidence})."
    if _is_clear(result, ratio):
        return f"{subject} in {ratio.above} was {value} times that in {ratio.below} ({evidence})."
    return (
        f"{subject} did not clearly differ between {ratio.above} and {ratio.below} "
        f"(ratio {value}, {evidence})."
    )
