"""What the fictitious banks pay for one half-year, and what is waived."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from jamin.config.rules import Rules
from jamin.periods import Quarter
from jamin.synthetic.economy import LAST_QUARTER
from jamin.tasks.billing.charges import Base, premium
from jamin.tasks.billing.restructuring import rating_date, restructuring_rate
from jamin.tasks.indicators.deposits import PARTS

# The payments are for this quarter's invoices, which are flat.
PAID_QUARTER = LAST_QUARTER.shift(-2)
_HALF = PAID_QUARTER.billed_half
_DUE = date(_HALF.start.year, _HALF.start.month, 31)
_COLUMNS = ["bank_id", "billing_period", "paid_on", "amount_idr"]


def guarantee_payments(random: np.random.Generator, deposits: pl.DataFrame) -> pl.DataFrame:
    """Draw the payments of one half-year's invoices.

    Most banks pay on time; a few pay late, in two parts, or too much.
    """

    def premium(quarter: Quarter) -> pl.Expr:
        balances = pl.col("customer_deposits_idr") + pl.col("interbank_deposits_idr")
        in_half = balances.filter(pl.col("period_end").is_between(quarter.half.start, quarter.end))
        return (in_half.sum() + 3000) // 6000

    # The advance, and the true-up of the half-year before it.
    owed = 2 * premium(PAID_QUARTER) - premium(PAID_QUARTER.shift(-2))
    is_open = (pl.col("period_end") >= PAID_QUARTER.end).any()
    bills = (
        deposits.group_by("bank_id", maintain_order=True)
        .agg(owed=owed, is_open=is_open)
        .filter("is_open")
    )
    rows = []
    for at, (bank, amount) in enumerate(bills.select("bank_id", "owed").iter_rows()):
        early, late = (
            _DUE - timedelta(int(random.integers(10))),
            _DUE + timedelta(int(random.integers(1, 40))),
        )
        habits = {
            2: [(late, amount)],
            5: [(early, amount // 2), (late, amount - amount // 2)],
            7: [(early, amount + amount // 10)],
        }
        rows += [(bank, str(_HALF), *payment) for payment in habits.get(at % 20, [(early, amount)])]
    return pl.DataFrame(rows, _COLUMNS, orient="row")


def restructuring_payments(statements: pl.DataFrame, ratings: pl.DataFrame) -> pl.DataFrame:
    """Pay the same half-year's restructuring invoices, in full and on time."""
    rules = Rules().at(_HALF.start).restructuring
    rated = {(bank, day): rating for bank, day, rating in ratings.iter_rows()}

    def premiums(quarter: Quarter) -> dict[str, int]:
        in_half = statements.filter(
            pl.col("period_end").is_between(quarter.half.start, quarter.end)
        )
        found = {}
        for bank, assets in in_half.group_by("bank_id").agg("total_assets_idr").iter_rows():
            base = Base(sum(assets) * PARTS // len(assets), len(assets), None)
            rating = rated.get((bank, rating_date(quarter.half)))
            if rate := restructuring_rate(base.sixtieths, rating, rules):
                found[bank] = premium(base, rate.annual_pct, half_up=True)
        return found

    now, before = premiums(PAID_QUARTER), premiums(PAID_QUARTER.shift(-2))
    # The advance, and the true-up of the half-year before it where that had an advance.
    owed = {bank: 2 * amount - before.get(bank, amount) for bank, amount in sorted(now.items())}
    rows = [(bank, str(_HALF), _DUE, amount) for bank, amount in owed.items() if amount > 0]
    return pl.DataFrame(rows, _COLUMNS, orient="row").with_columns(fund=pl.lit("restructuring"))


def adjustments(banks: pl.DataFrame) -> pl.DataFrame:
    """Waive Rp100,000 of the fine of the first bank that pays late."""
    return banks.slice(2, 1).select(
        "bank_id",
        date=_DUE + timedelta(45),
        adjustment=pl.lit("waiver"),
        amount_idr=100_000,
        reason=pl.lit("Gangguan sistem pembayaran"),
        billing_period=pl.lit(str(_HALF)),
    )
