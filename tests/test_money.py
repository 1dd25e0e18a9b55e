from decimal import ROUND_HALF_EVEN, ROUND_HALF_UP, Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jamin.money import adding_up_to, apportion, percent_of


@given(st.integers(0, 10**18), st.integers(0, 10**7), st.booleans())
def test_a_percentage_agrees_with_decimal_arithmetic(amount, millionths, half_up):
    with localcontext(prec=60):
        share = Decimal(amount) * millionths / 10**8
        expected = share.to_integral_value(ROUND_HALF_UP if half_up else ROUND_HALF_EVEN)
    assert percent_of(amount, millionths / 10**6, half_up) == expected


@pytest.mark.parametrize(
    ("amount", "half_up", "premium"),
    [(499, True, 0), (500, True, 1), (2500, True, 3), (2500, False, 2), (3500, False, 4)],
)
def test_half_a_rupiah(amount, half_up, premium):
    assert percent_of(amount, 0.1, half_up=half_up) == premium


@given(st.lists(st.integers(0, 10**18), min_size=1, max_size=30), st.integers(1, 1000))
def test_apportioned_parts_add_up_and_each_is_within_a_rupiah(amounts, denominator):
    parts = apportion(amounts, denominator)
    assert abs(sum(parts) - Fraction(sum(amounts), denominator)) <= Fraction(1, 2)
    assert all(abs(p - Fraction(a, denominator)) < 1 for p, a in zip(parts, amounts, strict=True))


def test_the_largest_part_takes_the_rounding():
    assert adding_up_to(10, [1.4, 1.4, 7.2]) == [1, 1, 8]
