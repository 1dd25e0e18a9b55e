"""The tables that the fictitious banks and markets give the insurer."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from jamin.schemas.base import Tables
from jamin.synthetic.economy import LAST_QUARTER, Economy, economy
from jamin.synthetic.payments import adjustments, guarantee_payments, restructuring_payments
from jamin.tasks.statistics import Floats

SETTINGS = f"""\
# The synthetic system is billed flat, and then by risk.
[billing]
scheme = "flat"
issuer = "Lembaga Penjamin Rekaan"
issuer_address = "Jalan Rekaan 1, Kota Contoh"
issuer_account = "Bank Sentral Rekaan, 000.000.001"
signatory_title = "Direktur Keuangan"

[restructuring]
issuer_account = "Bank Sentral Rekaan, 000.000.002"

[fund]
is_illustrative = true

[[change]]
from = {LAST_QUARTER.billed_half.start}
billing.scheme = "composite"
"""
_INTERBANK_SHARE = 0.03
_ROWS_A_FILE = 250_000
_DATED_BY = ("period_end", "date", "event_date", "paid_on")
_OF_ACCOUNTS = ("payments", "restructuring-payments", "adjustments")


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


def _composite_ratings(system: Economy) -> pl.DataFrame:
    """Rate each bank from 1 to 4 by its health, in June and December from 2024."""
    rated = (4 - np.digitize(system.health, (-1.5, -0.5, 1))).astype(np.float64)
    ratings = _long(system, 3, {"composite_rating": rated})
    day = pl.col("period_end")
    return ratings.filter(day.dt.year() >= 2024, day.dt.month() % 6 == 0).cast(
        {"composite_rating": pl.Int64}
    )


def synthetic_inputs(banks: int = 60, quarters: int = 12, seed: int = 1) -> Tables:
    """Return the input tables of a fictitious system. The same seed gives the same tables."""
    random = np.random.default_rng(seed)
    system = economy(random, banks, quarters)
    shares = {
        "customer_deposits_idr": 1 - _INTERBANK_SHARE,
        "interbank_deposits_idr": _INTERBANK_SHARE,
    }
    deposits = _long(system, 1, {name: system.deposits * share for name, share in shares.items()})
    statements, ratings = _statements(random, system), _composite_ratings(system)
    address = pl.format("Jalan Rekaan {}, Kota Contoh", pl.int_range(pl.len()) + 2)
    return {
        "banks": system.banks.with_columns(address=address),
        "events": system.events,
        "deposits": deposits,
        "statements": statements,
        "ratings": ratings,
        "payments": guarantee_payments(random, deposits),
        "restructuring-payments": restructuring_payments(statements, ratings),
        "adjustments": adjustments(system.banks),
        **_markets(random, system),
    }


def dated_within(tables: Tables, after: date, until: date) -> Tables:
    """Return the rows dated after one day and up to another. The list of banks counts as oldest."""
    parts = {}
    for name, table in tables.items():
        day = next((pl.col(column) for column in _DATED_BY if column in table), None)
        parts[name] = table.filter(
            after == date.min if day is None else day.is_between(after, until, closed="right")
        )
    return parts


def by_delivery(tables: Tables) -> dict[str, Tables]:
    """Split the tables as they would arrive: the history, four quarters, and the payments."""
    filed = {name: rows for name, rows in tables.items() if name not in _OF_ACCOUNTS}
    start = LAST_QUARTER.shift(-4)
    return {
        "history": dated_within(filed, date.min, start.end),
        **{
            str(quarter): dated_within(filed, quarter.shift(-1).end, quarter.end)
            for quarter in start.shift(1).through(LAST_QUARTER)
        },
        "payments": {name: tables[name] for name in _OF_ACCOUNTS},
    }


def as_files(tables: Tables) -> dict[str, str]:
    """Return CSV text by name. A long table is split, to stay within the limits on one file."""
    return {
        (f"{name}-{at + 1}" if at > 0 else name): part.write_csv()
        for name, table in tables.items()
        for at, part in enumerate(table.iter_slices(_ROWS_A_FILE))
    }
