"""Exact arithmetic on whole rupiah. Floats and 64-bit products both lose rupiah at this scale."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise


@lru_cache(maxsize=1 << 16)
def exact(number: float) -> Fraction:
    """Return the decimal that a float was written as: 0.1 is one tenth."""
    return Fraction(Decimal(repr(number)))


def divide(numerator: int, denominator: int, half_up: bool = True) -> int:
    """Divide to the nearest whole number; an exact half goes up, or else to the even neighbour."""
    quotient, remainder = divmod(2 * numerator + denominator, 2 * denominator)
    return quotient - 1 if not half_up and remainder == 0 and quotient % 2 else quotient


def percent_of(amount: int, rate_pct: float, half_up: bool = True) -> int:
    """Return `rate_pct` percent of an amount, computed exactly and rounded once."""
    numerator, denominator = exact(rate_pct).as_integer_ratio()
    return divide(amount * numerator, denominator * 100, half_up)


def apportion(amounts: Iterable[int], denominator: int) -> list[int]:
    """Divide each amount by `denominator`, so the rounded parts add up to the rounded total."""
    running = (divide(total, denominator) for total in accumulate(amounts, initial=0))
    return [after - before for before, after in pairwise(running)]


def adding_up_to(total: int, amounts: Iterable[float]) -> list[int]:
    """Round amounts that add up to `total` but for rounding; the largest takes the difference."""
    parts = [round(amount) for amount in amounts]
    largest = max(range(len(parts)), key=lambda at: abs(parts[at]))
    parts[largest] += total - sum(parts)
    return parts
