"""The species of a mapped plot, as `describe` shows them."""

import pandas as pd

from stemmap.wording.readable import p_equals, rounded
from stemmap.wording.tables import TextTable

_PATTERNS = {"clumped": "clumped", "regular": "even", "unclear": "may be random"}


def _pattern_cell(pattern: str, p_value: float) -> str:
    if pd.isna(p_value):
        return ""
    return f"{_PATTERNS[pattern]} ({p_equals(p_value)})"


def description(table: pd.DataFrame) -> TextTable:
    """The commonest species first."""
    rows = [
        [
            str(row.species),
            f"{row.trees:,}",
            rounded(row.density),
            rounded(row.hopkins_skellam),
            "" if pd.isna(row.group) else str(row.group),
            _pattern_cell(row.pattern, row.p_value),
        ]
        for row in table.sort_values("trees", ascending=False, kind="stable").itertuples()
    ]
    headings = ["Species", "Trees", "Trees/ha", "Clumping", "Group", "Pattern"]
    note = "Clumping is Hopkins and Skellam's index: 1 at random, and more in clumps."
    return TextTable("Species", headings, rows, note=note)
