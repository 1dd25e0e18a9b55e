"""A failed bank's claim against the fund's balance: only a later balance shows that it was paid."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.record import Macro


@dataclass(frozen=True)
class FundBalance:
    """The fund's last balance and its date. Both are None if none is given."""

    amount: int | None = None
    day: date | None = None


def fund_balance(macro: Frame[Macro], day: date) -> FundBalance:
    """Return the fund's last balance by `day`."""
    given = macro.filter(pl.col("date") <= day).select("fund_balance_idr", "date").drop_nulls()
    return FundBalance(*given.row(-1)) if len(given) else FundBalance()


def claim_states(balance: FundBalance, quarter: Quarter, claim_quarters: int) -> dict[str, pl.Expr]:
    """Return the columns `is_held`, `comes_off_fund` and `has_just_lapsed`, for failures.

    A claim is held until it is settled, or until the fund's balance is dated `claim_quarters` after
    the failure. A settled one still comes off a balance that is older than the settlement.
    """
    as_at = balance.day or quarter.end
    last_whole_quarter = Quarter.of(as_at + timedelta(days=1)).shift(-1)
    is_recent = pl.col("ended_on") > last_whole_quarter.shift(-claim_quarters).end
    was_recent = pl.col("ended_on") > last_whole_quarter.shift(-claim_quarters - 4).end
    settled_on = pl.col("settled_on")
    return {
        "is_held": is_recent & settled_on.is_null(),
        "comes_off_fund": is_recent & (settled_on > as_at).fill_null(True),
        "has_just_lapsed": was_recent & ~is_recent & settled_on.is_null(),
    }
