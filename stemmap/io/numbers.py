"""Typed cells to numbers, with a decimal point or a decimal comma but never by a guess."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError
from stemmap.base.problems import SuggestedFixes
from stemmap.base.types import Floats, Mask

TEXT = pd.StringDtype("pyarrow")

# What stands for "no value" where a number is expected, in lower case.
MISSING = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n", "*", "-", "–", "—", ".")

_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_SPACE = "[ '’\u00a0\u202f\u2009]"
_SPACED = rf"[-+]?[1-9][0-9]{{0,2}}(?:{_SPACE}[0-9]{{3}})+(?:[.,][0-9]+)?"
_OTHER_MARK = {".": ",", ",": "."}
_ROWS_JUDGED = 1000

# Makes the error for some cells: from a code, the cells, their fault, and the ways out.
Refuse = Callable[[str, Mask, str, SuggestedFixes], StemmapError]


def is_missing(texts: pd.Series) -> Mask:
    return texts.str.lower().isin(MISSING).to_numpy(bool)


def _fits_decimal_mark(texts: pd.Series, decimal: str) -> Mask:
    """Which cells are numbers if `decimal` is the decimal mark and the other groups thousands."""
    plain = _PLAIN.replace(r"\.", f"[{decimal}]")
    grouped = (
        rf"[-+]?[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[decimal]}][0-9]{{3}})+(?:[{decimal}][0-9]+)?"
    )
    return texts.str.fullmatch(f"(?:{plain}|{grouped})").to_numpy(bool)


def decimal_marks(texts: pd.Series) -> set[str]:
    """The marks that some cell can only be using as its decimal mark."""
    point, comma = _fits_decimal_mark(texts, "."), _fits_decimal_mark(texts, ",")
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def detect_decimal_mark(cells: pd.DataFrame, separator: str | None) -> str:
    """What the top of a text file shows about its decimal mark, or "" for neither or both."""
    top = pd.concat([cells[column].iloc[:_ROWS_JUDGED] for column in cells])
    marks = decimal_marks(top.str.strip())
    # Between commas, a quoted "8,6" is as likely a list as a number.
    marks -= {separator}
    return marks.pop() if len(marks) == 1 else ""


def parse_numbers(texts: pd.Series, refuse: Refuse, seen: str, said: str) -> Floats:
    """Numbers, with NaN for missing cells.

    `seen` is the decimal mark of the rest of the file, and `said` the user's, which may be both.
    """
    missing = is_missing(texts)
    is_plain = (texts.str.fullmatch(_PLAIN).to_numpy(bool) | missing).all()
    if not is_plain or said == ",":
        texts = _with_decimal_points(texts.mask(missing, ""), refuse, seen, said)
    elif seen == "," and not said and not decimal_marks(texts):
        _refuse_ambiguous(texts.mask(missing, ""), ".", refuse)
    values = texts.mask(missing, "nan").astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)
    if np.isinf(values).any():
        raise refuse("not-a-number", np.isinf(values), "is too large a number.", {})
    return np.array(values)


def _with_decimal_points(texts: pd.Series, refuse: Refuse, seen: str, said: str) -> pd.Series:
    texts = texts.str.replace("−", "-").str.replace("^'", "", regex=True)
    texts = texts.mask(texts.str.fullmatch(_SPACED), texts.str.replace(_SPACE, "", regex=True))
    if said == ".,":
        texts = texts.str.replace(",", ".")
    point, comma = _fits_decimal_mark(texts, "."), _fits_decimal_mark(texts, ",")
    if (wrong := (texts != "").to_numpy(bool) & ~point & ~comma).any():
        raise refuse("not-a-number", wrong, "is not a number.", {})
    only_point, only_comma = point & ~comma, comma & ~point
    if only_point.any() and only_comma.any():
        odd, usual = sorted([only_comma, only_point], key=np.sum)
        fault = f'has another decimal mark than "{texts[usual].iloc[0]}" in the same column.'
        raise refuse("decimal-mark", odd, fault, {"If both are decimal marks": {"decimal": ".,"}})
    decimal = next(iter(decimal_marks(texts)), said[:1] or seen)
    if not decimal:
        _refuse_ambiguous(texts, ",", refuse)
    other = _OTHER_MARK[decimal or "."]
    # Among "3.2" and "4.5", a lone "1,234" is as likely a slip of the finger as a thousand.
    is_grouped = texts.str.contains(f"[{other}].*[.,]").any()
    if decimal and decimal != said and not is_grouped and texts.str.contains(f"[{decimal}]").any():
        _refuse_ambiguous(texts, other, refuse)
    return texts.str.replace(other, "").str.replace(",", ".")


def _refuse_ambiguous(texts: pd.Series, mark: str, refuse: Refuse) -> None:
    marked = texts.str.contains(mark, regex=False).to_numpy(bool)
    if marked.any():
        whole, fraction = (texts[marked].iloc[0].replace(mark, new) for new in ("", "."))
        has_other = texts.str.contains(_OTHER_MARK[mark], regex=False).any()
        fixes = {
            f"For {fraction}": {"decimal": ".," if has_other else mark},
            f"For {whole}": {"decimal": _OTHER_MARK[mark]},
        }
        raise refuse("decimal-mark", marked, f"could mean {whole} or {fraction}.", fixes)
