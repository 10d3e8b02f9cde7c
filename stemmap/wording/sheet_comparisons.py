"""How the groups of a sheet differ, with each ratio the readable way up."""

import math
from typing import NamedTuple

from stemmap.analysis.sheets.result import SheetResult
from stemmap.base.phrases import counted
from stemmap.wording import sheet_names as names
from stemmap.wording.readable import decimals_for, p_equals, rounded


class Ratio(NamedTuple):
    """The quantity in the group `above` over that in the group `below`."""

    quantity: str
    above: str
    below: str
    value: float
    lower: float
    upper: float
    p: float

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
    """The larger over the smaller, since "250 times" reads better than "0.004 times"."""
    called = {
        group.name: names.group_name(result, names.labels_of(group))
        for group in names.own_groups(result)
    }
    ratios = []
    for row in result.comparisons.itertuples():
        numbers = row.ratio, row.lower, row.upper, row.p_value
        ratio = Ratio(row.quantity, called[row.first], called[row.second], *numbers)
        ratios.append(ratio.inverted() if 0 < ratio.value < 1 else ratio)
    return ratios


def differences(result: SheetResult, most: int) -> list[str]:
    """A sentence for each of the clearest differences, and one for the rest."""
    tested = [ratio for ratio in ratios_of(result) if not math.isnan(ratio.p)]
    if len({frozenset((ratio.above, ratio.below)) for ratio in tested}) == 1:
        return [_sentence(result, ratio) for ratio in tested]
    if not tested:
        return []
    clear = sorted((own for own in tested if _is_clear(result, own)), key=lambda own: own.p)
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
    subject = names.capitalised(quantity)
    if _is_clear(result, ratio):
        return f"{subject} in {ratio.above} was {value} times that in {ratio.below} ({evidence})."
    return (
        f"{subject} did not clearly differ between {ratio.above} and {ratio.below} "
        f"(ratio {value}, {evidence})."
    )
