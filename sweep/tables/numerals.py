"""Numbers as people and spreadsheets write them. What could be read two ways is refused."""

import math
import re
from collections.abc import Iterable

from sweep.errors import InputError
from sweep.tables.keys import show

_MISSING = {"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "<na>"}
_SPELLINGS = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
_SHAPE = re.compile(r"([-+]?)([0-9.,' ]*[0-9][.,]?)(?:[eEdD]([-+]?[0-9]{1,4}))? ?(%?)")
_ONE_GROUP = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN = re.compile(r"[0-9]*[.,]?[0-9]*")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]*))?")


def _shape(text: str) -> re.Match[str] | None:
    return _SHAPE.fullmatch(text.translate(_SPELLINGS)) if len(text) < 400 else None


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def is_numeral(text: str) -> bool:
    return _shape(text) is not None


def shows_decimal_comma(texts: Iterable[str]) -> bool:
    """Whether any of them has a comma that can be nothing else."""
    for text in texts:
        if "," in text and (shape := _shape(text)):
            digits, grouped = shape[2], _GROUPED.fullmatch(shape[2])
            if (grouped and grouped[2] != ",") or (
                _PLAIN.fullmatch(digits) and (shape[3] or not grouped)
            ):
                return True
    return False


def read_number(text: str, decimal_comma: bool) -> float:
    """`decimal_comma` is what the rest of the table shows. A missing value is NaN."""
    if is_missing(text):
        return math.nan
    if re.fullmatch(r"[-+]?inf(inity)?", text.casefold()):
        return float(text.casefold())
    if shape := _shape(text):
        sign, digits, exponent, percent = shape.groups()
        if _ONE_GROUP.fullmatch(digits) and not exponent and ("," in digits) != decimal_comma:
            whole, decimal = re.sub("[.,]", "", digits), digits.replace(",", ".")
            mark = "comma" if "," in digits else "point, in a table with decimal commas,"
            raise InputError(
                f"{show(text)} is ambiguous: the {mark} may mark thousands or decimals. "
                f"Write {whole}, or {decimal if ',' in digits else digits.replace('.', ',')}."
            )
        power = int(exponent or 0) - 2 * len(percent)
        if _PLAIN.fullmatch(digits):
            return float(f"{sign}{digits.replace(',', '.')}e{power}")
        if grouped := _GROUPED.fullmatch(digits):
            return float(f"{sign}{grouped[1].replace(grouped[2], '')}.{grouped[3] or ''}e{power}")
    raise InputError(f"{show(text)} is not a number. Write a plain one, such as 0.5 or 1e-7.")
