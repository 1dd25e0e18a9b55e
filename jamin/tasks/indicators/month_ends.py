"""The balances behind an average, as one text that an issued invoice can keep.

It reads "2023-07-31: 1000000; 2023-08-31: 1200000".
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import polars as pl

SEPARATOR = "; "


def item(day: str, amount: str) -> pl.Expr:
    """Write one balance, from the columns of its date and its amount."""
    return pl.format("{}: {}", day, amount)


def as_text(balances: Mapping[date, int]) -> str:
    """Write balances in date order."""
    return SEPARATOR.join(f"{day}: {amount}" for day, amount in sorted(balances.items()))


def parse(text: str | None) -> dict[date, int]:
    """Read what `as_text` wrote."""
    items = text.split(SEPARATOR) if text else []
    return {date.fromisoformat(one[:10]): int(one[12:]) for one in items}


def added_up(banks: Iterable[Mapping[str, Any]]) -> str:
    """Add up the `month_end_balances` of merged banks.

    A bank with no `balances` in the half-year has its last known one, which counts on every date.
    """
    totals, carried = Counter[date](), Counter[date]()
    for bank in banks:
        (totals if bank["balances"] else carried).update(parse(bank["month_end_balances"]))
    return as_text({day: totals[day] + carried.total() for day in totals or [max(carried)]})
