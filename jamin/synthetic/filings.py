"""The tables that the fictitious banks and markets give the insurer."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.synthetic.economy import LAST_QUARTER, Economy, economy
from jamin.tasks.statistics import Floats

# The payments are for this quarter's invoices, which are flat.
PAID_QUARTER = LAST_QUARTER.shift(-2)
SETTINGS = f"""\
# The synthetic system is billed flat, and then by risk.
[billing]
scheme = "flat"

[fund]
is_illustrative = true

[[change]]
from = {LAST_QUARTER.billed_half.start}
billing.scheme = "composite"
"""
_INTERBANK_SHARE = 0.03
_ROWS_A_FILE = 250_000


def _long(system: Economy, every: int, columns: dict[str, Floats]) -> pl.DataFrame:
    """One row a bank and date that it lives to see; `columns` have a date `every` few months."""
    at = np.arange(every - 1, len(system.months), every)
    banks, dates = np.nonzero(at < system.lifetimes[:, None])
    values = {
        name: cells[banks, dates].round(-3).astype(np.int64)
        if name.endswith("_idr")
        else cells[banks, dates].round(2)
        for name, cells in columns.items()
    }
    keys = {
        "bank_id": system.banks["bank_id"].gather(banks),
        "period_end": pl.Series(system.months).gather(at[dates]),
    }
    return pl.DataFrame(keys | values)


def _assets_and_equity(system: Economy) -> tuple[Floats, Floats]:
    liabilities = (system.deposits[:, 2::3] * 1.06).round(-3)
    leverage = system.ratios["car_pct"] / 100 * system.risk_weights
    equity = (liabilities * leverage / (1 - leverage)).round(-3)
    return liabilities + equity, equity


def _statements(random: np.random.Generator, system: Economy) -> pl.DataFrame:
    health, deposits = system.health, system.deposits[:, 2::3]

    def around(mean: float | Floats, between_banks: float) -> Floats:
        varied: Floats = mean + between_banks * (
            random.normal(0, 1, (len(health), 1)) + random.normal(0, 0.25, health.shape)
        )
        return varied

    assets, equity = _assets_and_equity(system)
    loans = deposits * around(0.82 - 0.03 * health, 0.08).clip(0.4, 1.1)
    npl = system.ratios["npl_pct"] / 100
    # Income is year to date.
    earning = assets * np.array([day.month / 12 for day in system.quarter_ends])
    earned, paid = (
        earning * around(0.082 + 0.003 * health, 0.006),
        earning * around(0.028, 0.005).clip(0.008),
    )
    profit = earning * system.ratios["roa_pct"] / 100
    columns = {
        "total_assets_idr": assets,
        "total_liabilities_idr": assets - equity,
        "total_equity_idr": equity,
        "core_capital_idr": 0.93 * equity,
        "regulatory_capital_idr": equity,
        "risk_weighted_assets_idr": assets * system.risk_weights,
        "gross_loans_idr": loans,
        "non_performing_loans_idr": loans * npl,
        "loan_allowance_idr": loans * npl * 0.7,
        "total_allowance_idr": loans * npl * 0.8,
        "earning_assets_idr": assets * 0.9,
        "interest_income_idr": earned,
        "interest_expense_idr": paid,
        "operating_income_idr": earned * 1.15,
        "operating_expense_idr": earned * 1.15 - profit,
        "profit_before_tax_idr": profit,
        "net_profit_idr": np.minimum(profit, 0.78 * profit),
        "npl_net_pct": 45 * npl,
    }
    # One bank never reports its capital, so that its CAR has to be estimated.
    reports_capital = pl.col("bank_id") != system.banks["bank_id"][-1]
    return _long(system, 3, columns).with_columns(
        pl.when(reports_capital).then("regulatory_capital_idr")
    )


def _markets(random: np.random.Generator, system: Economy) -> Tables:
    first = system.months[0].replace(day=1) - timedelta(365)
    every_day = pl.date_range(first, system.months[-1], eager=True).to_numpy()
    days = every_day[np.is_busday(every_day)]
    ends = np.array(system.quarter_ends, "datetime64[D]").astype(float)

    def daily(by_quarter: Floats) -> Floats:
        by_day: Floats = np.interp(days.astype(float), ends, by_quarter)
        return by_day

    def swings(size: Floats) -> Floats:
        moves = random.normal(0, 1, len(days)) * size
        drifted: Floats = np.convolve(moves, 0.995 ** np.arange(800))[: len(days)]
        return drifted

    downturn = daily(system.downturn)
    market = swings(0.008 * (1 + downturn)) - 0.25 * downturn
    equity, prices = _assets_and_equity(system)[1], []
    for bank, ticker in enumerate(system.banks["ticker"].drop_nulls()):
        weakness = np.exp(-0.3 * daily(system.health[bank]))
        shares = round(equity[bank, -1] / 2000, -3)
        worth = daily(equity[bank].clip(0.2 * equity[bank, -1])) * 1.2 / weakness
        close = worth / shares * np.exp(random.uniform(0.7, 1.4) * market + swings(0.02 * weakness))
        quotes = pl.DataFrame({"date": days, "close": close.round().clip(50).astype(np.int64)})
        prices.append(
            quotes.select(
                ticker=pl.lit(ticker),
                date="date",
                close="close",
                listed_shares=pl.lit(int(shares), pl.Int64),
            )
        )
    alive = np.arange(len(system.months)) < system.lifetimes[:, None]
    fund = 0.018 * (system.deposits * alive).sum(axis=0)[2::3]
    macro = {
        "date": days,
        "risk_free_pct": ((5 + 1.5 * downturn) * 4).round() / 4,
        "bond_yield_pct": (6.5 + 1.5 * downturn + swings(np.full(len(days), 0.02))).round(2),
        "market_index": (6000 * np.exp(market)).round(2),
        "fund_balance_idr": daily(fund).round(-6).astype(np.int64),
    }
    return {"prices": pl.concat(prices), "macro": pl.DataFrame(macro)}


def _payments(random: np.random.Generator, deposits: pl.DataFrame) -> pl.DataFrame:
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
    half = PAID_QUARTER.billed_half
    due, rows = date(half.start.year, half.start.month, 31), []
    for at, (bank, amount) in enumerate(bills.select("bank_id", "owed").iter_rows()):
        early, late = (
            due - timedelta(int(random.integers(10))),
            due + timedelta(int(random.integers(1, 40))),
        )
        habits = {
            2: [(late, amount)],
            5: [(early, amount // 2), (late, amount - amount // 2)],
            7: [(early, amount + amount // 10)],
        }
        rows += [(bank, str(half), *payment) for payment in habits.get(at % 20, [(early, amount)])]
    return pl.DataFrame(rows, ["bank_id", "billing_period", "paid_on", "amount_idr"], orient="row")


def synthetic_inputs(banks: int = 60, quarters: int = 12, seed: int = 1) -> Tables:
    """Return the input tables of a fictitious system. The same seed gives the same tables."""
    random = np.random.default_rng(seed)
    system = economy(random, banks, quarters)
    shares = {
        "customer_deposits_idr": 1 - _INTERBANK_SHARE,
        "interbank_deposits_idr": _INTERBANK_SHARE,
    }
    deposits = _long(system, 1, {name: system.deposits * share for name, share in shares.items()})
    return {
        "banks": system.banks,
        "events": system.events,
        "deposits": deposits,
        "statements": _statements(random, system),
        "payments": _payments(random, deposits),
        **_markets(random, system),
    }


def as_files(tables: Tables) -> dict[str, str]:
    """Return CSV text by name. A long table is split, to stay within the limits on one file."""
    return {
        (f"{name}-{at + 1}" if at > 0 else name): part.write_csv()
        for name, table in tables.items()
        for at, part in enumerate(table.iter_slices(_ROWS_A_FILE))
    }
