"""The species of a mapped plot, as `describe` shows them."""

import pandas as pd

from stemmap.wording.readable import p_equals, rounded
from stemmap.wording.tables import TextTable

_PATTERNS = {"clumped": "clumped", "regular": "even", "unclear": "may be random"}


def description(table: pd.DataFrame) -> TextTable:
    """The commonest species first."""
    rows = [
        [
            str(row.species),
            f"{row.trees:,}",
            rounded(row.density),
            rounded(row.hopkins_skellam),
            "" if pd.isna(row.group) else str(row.group),
            "" if pd.isna(row.p_value) else f"{_PATTERNS[row.pattern]} ({p_equals(row.p_value)})",
        ]
        for row in table.sort_values("trees", ascending=False, kind="stable").itertuples()
    ]
    headings = ["Species", "Trees", "Trees/ha", "Clumping", "Group", "Pattern"]
    note = "Clumping is Hopkins and Skellam's index: 1 at random, and more in clumps."
    return TextTable("Species", headings, rows, note=note)
