"""A table made ready for a reader."""

from typing import NamedTuple

import pandas as pd


class Titled(NamedTuple):
    title: str
    table: pd.DataFrame
    # A format specification for each column of numbers.
    formats: dict[str, str]
