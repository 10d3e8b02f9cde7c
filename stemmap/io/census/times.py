"""When a census was made, from a number, a year, a date or a name."""

import re

import pandas as pd

from stemmap.io.headers import header_key
from stemmap.io.table import Table
from stemmap.io.words import HINT_OF_DATE

_YEAR = r"(?<!\d)((?:18|19|20)\d\d)(?:\d{4})?(?!\d)"
_YEAR_LAST = r"^(\d\d?)[-/.](\d\d?)[-/.](?:\d\d|\d{4})$"
_DAY = 1 / 365.25
# In years. The stems of one tree are measured sooner after one another than the first; a field
# season has no longer break than the second.
_SHORTEST_INTERVAL, _LONGEST_BREAK = 14 * _DAY, 60 * _DAY


def is_date(column: str) -> bool:
    return re.search(HINT_OF_DATE, header_key(column)) is not None


def labels(table: Table, column: str) -> pd.Series:
    """The cells in one letter case and without a time of day, and NA where missing."""
    texts = table.text(column).str.replace(r"[ T]\d\d?:\d\d.*", "", regex=True)
    spellings = texts.drop_duplicates()
    first = spellings.groupby(spellings.str.casefold().str.rstrip(".")).transform("first")
    return texts.map(first.set_axis(spellings)).mask(table.missing(column))


def years(labels: pd.Index, column: str) -> pd.Series | None:
    """Each label's time in years, if that tells them apart. NaN for a date that is none."""
    texts = labels.to_series().astype(object)
    numbers = _numbers(texts)
    # Spreadsheets and R count days.
    if is_date(column) and numbers.between(3000, 100_000).mean() > 0.5:
        return numbers.where(numbers.between(3000, 100_000)) * _DAY
    found = _numbers(texts.str.extract(_YEAR, expand=False))
    first, second = (_numbers(part) for _, part in texts.str.extract(_YEAR_LAST).items())
    dated = texts.where(found.notna() | first.notna())
    days = pd.to_datetime(
        dated, errors="coerce", format="mixed", dayfirst=first.max() > 12, utc=True
    )
    # Where 03/04 could be March or April, only the year is sure.
    is_open = first.max() <= 12 and second.max() <= 12
    timed = days.dt.year + (0 if is_open else (days.dt.day_of_year - 1) * _DAY)
    found = timed.astype(float).fillna(found)
    if is_date(column):
        return found if found.notna().mean() > 0.5 else None
    return found if found.notna().all() and found.is_unique else None


def _numbers(texts: pd.Series) -> pd.Series:
    return pd.to_numeric(texts.astype(object), errors="coerce").astype(float)


def seasons(trees: pd.Series, when: pd.Series, years: pd.Series, column: str) -> pd.Series:
    """A number for each label, which the dates of one spell of field work share."""
    longest_break = 0.0
    if is_date(column) or len(years) > 2 * len(set(years // 1)):
        seen = pd.DataFrame({"tree": trees, "when": when.astype(float)}).drop_duplicates()
        interval = seen.sort_values("when").groupby("tree")["when"].diff().median()
        is_usual = interval >= _SHORTEST_INTERVAL
        longest_break = min(interval / 2, _LONGEST_BREAK) if is_usual else _LONGEST_BREAK
    return (years.sort_values().diff() > longest_break).cumsum()


def in_order(labels: pd.Index, years: pd.Series | None) -> list[str] | None:
    """By time, by value, or by the numbers in names that are otherwise alike."""
    numbers = _numbers(labels.to_series()) if years is None else years[labels]
    if numbers.notna().all():
        return list(numbers.sort_values().index) if numbers.is_unique else None
    places = {label: tuple(map(int, re.findall(r"\d+", label))) for label in labels}
    alike = len({re.sub(r"\d+", "0", label.casefold()) for label in labels}) == 1
    if alike and len({*places.values()}) == len(labels):
        return sorted(labels, key=places.__getitem__)
    return None
