"""Numbers as reports print them. Each is read by itself, since the style can change on a page."""

import re
from decimal import Decimal

from jamin.tasks.reading.cells.numbers import NATIVE

FIGURE = re.compile(r"(Rp\.? ?)?[(+-]{0,2} ?[.,]?\d[\d.,]* ?%? ?[)-]?%?$|-{1,3}$")
# A figure that cannot be a list number, a year or a page number.
AMOUNT = re.compile(rf"(Rp\.? ?)?[(-]?\d{{1,3}}[.,]\d\d[\d.,]*[%)-]*$|{NATIVE}-?[\d.]{{3}}")
GROUPED = re.compile(r"[(-]?\d{1,3}([.,]\d{3})+\)?$")
# A number with one or two decimals, as ratios are printed.
DECIMAL = re.compile(rf"[(-]?\d+[.,]\d\d?[ %)]*$|.*%|{NATIVE}-?\d+\.\d+$")
YEAR = re.compile(rf"{NATIVE}?(19|20)\d\d$")
_NOT_DIGITS = re.compile(r"^[(-]*Rp\.?|[^\d.,]")
_SEPARATORS = re.compile(r"[.,]")


def is_dash(text: str) -> bool:
    """Say whether a text is only dashes, as reports print zero, or is empty."""
    return not text.strip("-")


def parse_figure(text: str, is_ratio: bool = False, decimal: str | None = None) -> Decimal | None:
    """Return the number that `text` prints, or None if it is none. A dash is zero.

    A lone mark before three digits groups thousands in an amount, and is decimal in a ratio, unless
    the user has named the `decimal` mark. So "1.234" is 1234 as an amount and 1.234 as a ratio, and
    "(1.234,5)" is -1234.5 as either.
    """
    if text.isdecimal() or is_dash(text):
        return Decimal(text.strip("-") or 0)
    if text[0] == NATIVE:
        return Decimal(text[1:].removesuffix("%"))
    if not FIGURE.match(text) or text.count("(") != text.count(")"):
        return None
    digits, sign = _NOT_DIGITS.sub("", text), "-" if "(" in text or "-" in text else ""
    separators = _SEPARATORS.findall(digits)
    if not separators:
        return Decimal(sign + digits)
    is_decimal = separators[-1] == {"point": ".", "comma": ","}[decimal] if decimal else is_ratio
    if GROUPED.match(digits) and (separators.count(separators[-1]) > 1 or not is_decimal):
        return Decimal(sign + _SEPARATORS.sub("", digits))
    whole, _, fraction = digits.rpartition(separators[-1])
    if fraction and separators[-1] not in whole and (len(separators) == 1 or GROUPED.match(whole)):
        return Decimal(f"{sign}{_SEPARATORS.sub('', whole) or 0}.{fraction}")
    return None
