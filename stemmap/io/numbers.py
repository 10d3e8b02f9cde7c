"""Typed cells to numbers, with a decimal point or a decimal comma but never by a guess."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stemmap.base.errors import StemmapError
from stemmap.base.types import Floats, Mask

TEXT = pd.StringDtype("pyarrow")

# What stands for "no value" where a number is expected, in lower case.
MISSING = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n", "*", "-", "–", "—", ".")

_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_SPACE = "[ '’\u00a0\u202f\u2009]"
_SPACED = rf"[-+]?[1-9][0-9]{{0,2}}(?:{_SPACE}[0-9]{{3}})+(?:[.,][0-9]+)?"
_OTHER_MARK = {".": ",", ",": "."}


def is_missing(texts: pd.Series) -> Mask:
    return texts.str.lower().isin(MISSING).to_numpy(bool)


def _fits(texts: pd.Series, decimal: str) -> Mask:
    """Which cells are numbers if `decimal` is the decimal mark and the other groups thousands."""
    plain = _PLAIN.replace(r"\.", f"[{decimal}]")
    grouped = (
        rf"[-+]?[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[decimal]}][0-9]{{3}})+(?:[{decimal}][0-9]+)?"
    )
    return texts.str.fullmatch(f"(?:{plain}|{grouped})").to_numpy(bool)


def decimal_marks(texts: pd.Series) -> set[str]:
    """The marks that some cell can only be using as its decimal mark."""
    point, comma = _fits(texts, "."), _fits(texts, ",")
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def parse_numbers(
    texts: pd.Series,
    blame: Callable[[int], str],
    marks_elsewhere: Callable[[], set[str]],
    hint: str,
) -> Floats:
    """Numbers, with NaN for missing cells. `blame` names the cell at a position."""
    texts = texts.mask(is_missing(texts), "")
    present = (texts != "").to_numpy(bool)
    if not (texts.str.fullmatch(_PLAIN).to_numpy(bool) | ~present).all():
        texts = _with_decimal_points(texts, present, blame, marks_elsewhere, hint)
    elif marks_elsewhere() == {","} and not decimal_marks(texts):
        _refuse_ambiguous(texts, ".", blame)
    values = texts.mask(~present, "nan").astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)
    if np.isinf(values).any():
        raise StemmapError(f"{blame(int(np.isinf(values).argmax()))} is too large a number.")
    return np.array(values)


def _with_decimal_points(
    texts: pd.Series,
    present: Mask,
    blame: Callable[[int], str],
    marks_elsewhere: Callable[[], set[str]],
    hint: str,
) -> pd.Series:
    texts = texts.str.replace("−", "-").str.replace("^'", "", regex=True)
    texts = texts.mask(texts.str.fullmatch(_SPACED), texts.str.replace(_SPACE, "", regex=True))
    point, comma = _fits(texts, "."), _fits(texts, ",")
    if (wrong := present & ~point & ~comma).any():
        raise StemmapError(f"{blame(int(wrong.argmax()))} is not a number. {hint}".rstrip())
    only_point, only_comma = point & ~comma, comma & ~point
    if only_point.any() and only_comma.any():
        odd, usual = sorted([only_comma, only_point], key=np.sum)
        raise StemmapError(
            f"{blame(int(odd.argmax()))} has another decimal mark than "
            f'"{texts.iloc[int(usual.argmax())]}" in the same column. Use one mark throughout.'
        )
    marks = decimal_marks(texts) or marks_elsewhere()
    if len(marks) != 1:
        _refuse_ambiguous(texts, ",", blame)
    decimal = "," if marks == {","} else "."
    # Among "3.2" and "4.5", a lone "1,234" is as likely a slip of the finger as a thousand.
    if texts.str.contains(decimal, regex=False).any():
        other = _OTHER_MARK[decimal]
        both = texts.str.contains(f"[{other}].*[.,]")
        if not both.any():
            _refuse_ambiguous(texts, other, blame)
    return texts.str.replace(_OTHER_MARK[decimal], "").str.replace(",", ".")


def _refuse_ambiguous(texts: pd.Series, mark: str, blame: Callable[[int], str]) -> None:
    marked = texts.str.contains(mark, regex=False).to_numpy(bool)
    if marked.any():
        position = int(marked.argmax())
        typed = texts.iloc[position]
        raise StemmapError(
            f"{blame(position)} could mean {typed.replace(mark, '')} or "
            f"{typed.replace(mark, '.')}. Save the file with one decimal mark throughout and "
            "no thousands separators."
        )
