from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jamin.periods import Half, Quarter


@pytest.mark.parametrize(
    ("quarter", "end", "billed"),
    [
        ("2022Q4", date(2022, 12, 31), "2023H1"),
        ("2023Q1", date(2023, 3, 31), "2023H2"),
        ("2023q2", date(2023, 6, 30), "2023H2"),
        ("2023-Q3", date(2023, 9, 30), "2024H1"),
    ],
)
def test_a_quarter_bills_the_next_half_year(quarter, end, billed):
    parsed = Quarter.parse(quarter)
    assert (parsed.end, str(parsed.billed_half)) == (end, billed)


@given(st.dates(date(1950, 1, 1), date(2099, 12, 31)))
def test_a_day_lies_in_its_quarter_and_half(day):
    quarter, half = Quarter.of(day), Half.of(day)
    assert quarter.shift(-1).end < day <= quarter.end
    assert half.start <= day <= half.end
    assert (Quarter.parse(str(quarter)), Half.parse(str(half))) == (quarter, half)
