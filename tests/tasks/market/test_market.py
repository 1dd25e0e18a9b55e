from dataclasses import replace
from datetime import date, timedelta
from math import exp, log

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from jamin.periods import Quarter
from jamin.tasks.market.merton import solve
from jamin.tasks.market.pds import asset_correlations
from tests.support.real import real_record
from tests.support.stages import DEFAULTS, csv, one, record, reserve


@pytest.mark.parametrize("unit", [1, 1e6, 1e12])
def test_the_merton_reference_values_in_any_unit(unit):
    firm = solve(3 * unit, 0.8, 10 * unit, 0.05)
    found = firm.assets / unit, firm.volatility, firm.pd(0.05)
    assert found == pytest.approx((12.39538719, 0.21230471, 0.12697124), abs=1e-7)


def call(assets, volatility, debt, rate, years=1.0):
    spread = volatility * years**0.5
    d1 = (log(assets / debt) + rate * years) / spread + spread / 2
    return assets * norm.cdf(d1) - debt * exp(-rate * years) * norm.cdf(d1 - spread)


@given(st.floats(0.005, 5), st.floats(0.05, 2), st.floats(0, 0.15))
def test_a_solution_reprices_the_equity(equity, volatility, rate):
    firm = solve(equity, volatility, 1.0, rate)
    assert call(firm.assets, firm.volatility, 1.0, rate) == pytest.approx(equity, rel=1e-6)
    assert firm.volatility * firm.assets * firm.delta / equity == pytest.approx(volatility)


def test_greeks_and_drift():
    firm, step = solve(3, 0.8, 10, 0.05), 1e-3
    low, middle, high = (call(firm.assets + s, firm.volatility, 10, 0.05) for s in (-step, 0, step))
    sooner, later = (call(firm.assets, firm.volatility, 10, 0.05, 1 + s) for s in (-step, step))
    assert firm.delta == pytest.approx((high - low) / (2 * step), rel=1e-5)
    assert firm.gamma == pytest.approx((high - 2 * middle + low) / step**2, rel=1e-5)
    assert firm.theta == pytest.approx((sooner - later) / (2 * step), rel=1e-5)
    # By Black and Scholes's equation, equity that earns the risk-free rate has assets that do.
    assert firm.asset_drift(3, 0.05) == pytest.approx(0.05)
    assert replace(firm, assets=0).pd(0.05) == 1


def test_the_solver_says_when_it_has_no_answer():
    assert solve(3, 0, 10, 0.05) is None


QUARTER = Quarter.parse("2023Q4")
DAYS = [d for n in range(420) if (d := date(2022, 11, 7) + timedelta(n)).weekday() < 5]
MARKET, OWN = np.random.default_rng(3).normal(0, 0.01, (2, len(DAYS)))
CLOSE = 1000 * np.exp(np.cumsum(1.5 * MARKET + OWN))
PRICES = pl.DataFrame({"ticker": "ZZRK", "date": DAYS, "close": CLOSE, "listed_shares": 10**10})
BALANCE = {"total_liabilities_idr": 60, "syirkah_funds_idr": 20, "long_term_debt_idr": 10}


def market(prices):
    bank = {"ticker": "ZZRK", "period_end": "2023Q4", "customer_deposits_idr": 5 * 10**13}
    macro = {"date": DAYS, "market_index": 6000 * np.exp(np.cumsum(MARKET)), "risk_free_pct": 6.0}
    files = {
        "s.csv": csv(bank | {name: value * 10**12 for name, value in BALANCE.items()}),
        "p.csv": prices.write_csv(),
        "m.csv": pl.DataFrame(macro).write_csv(),
    }
    return reserve(record(files), str(QUARTER))


def test_volatility_beta_and_default_point():
    row, in_year = one(market(PRICES)["market_pds"]), np.array([d.year == 2023 for d in DAYS])
    returns = (1.5 * MARKET + OWN)[in_year]
    assert row["is_usable"]
    assert row["equity_volatility"] == pytest.approx(returns.std(ddof=1) * 252**0.5)
    assert row["beta"] == pytest.approx(np.polyfit(MARKET[in_year], returns, 1)[0])
    assert row["default_point_idr"] == 75 * 10**12
    assert row["equity_drift"] == pytest.approx(0.06 + 0.05 * row["beta"])


@pytest.mark.parametrize("column", ["previous", "listed_shares"])
def test_a_split_leaves_no_mark(column):
    factor = pl.when(pl.col("date") >= date(2023, 7, 3)).then(5).otherwise(1)
    shown = {"previous": pl.col("close").shift() / factor, "listed_shares": 10**10 * factor}
    split = PRICES.with_columns(shown[column].alias(column), close=pl.col("close") / factor)
    volatilities = [one(market(p)["market_pds"])["equity_volatility"] for p in (PRICES, split)]
    assert volatilities[1] == pytest.approx(volatilities[0])


def moved(*runs):
    """PRICES with runs of (daily factor, days) laid on them, one after another from March 2023."""
    factors = [factor for factor, days in runs for _ in range(days)]
    before = DAYS.index(date(2023, 3, 1))
    steps = np.pad(factors, (before, len(DAYS) - before - len(factors)), constant_values=1)
    return PRICES.with_columns(close=CLOSE * steps.cumprod())


LEAPS = (1.25, 7)


@pytest.mark.parametrize(
    ("prices", "reason"),
    [
        (moved(LEAPS), "Speculative rally"),
        (moved(LEAPS, (0.93, 18)), "Speculative rally"),
        (PRICES.tail(60), "Newly listed"),
        (PRICES.head(len(DAYS) - 30), "Suspended"),
        (PRICES.with_columns(close=50.0), "floor price"),
        (PRICES.with_columns(volume=(pl.col("date").dt.weekday() == 5) * 100), "Thinly traded"),
        (PRICES.drop("listed_shares"), "no share count"),
    ],
)
def test_an_unusable_share_says_why_and_falls_back_to_its_grade(prices, reason):
    tables = market(prices)
    row = one(tables["market_pds"])
    assert (row["is_usable"], reason in row["reason"]) == (False, True)
    loss = one(tables["bank_losses"], basis="market", scenario="normal")
    assert loss["pd"] == one(tables["grade_pds"], grade=loss["grade"])["failure_pd"]


@pytest.mark.parametrize(
    "runs",
    [
        pytest.param([(0.85, 7)], id="a crash"),
        pytest.param([(0.93, 28), LEAPS], id="a crash and its recovery"),
        pytest.param([LEAPS, (0.97, 100)], id="a rally that ends in a crash"),
        pytest.param([(1.2, 1), (0.84, 1)] * 100 + [(1.2, 2)], id="swings both ways"),
    ],
)
def test_falls_are_never_taken_for_a_rally(runs):
    assert one(market(moved(*runs))["market_pds"])["is_usable"]


def test_correlations_of_more_banks_than_days_are_positive_definite():
    returns = np.random.default_rng(2).normal(size=(10, 30))
    returns[::3, ::4] = np.nan
    matrix = asset_correlations(returns, DEFAULTS.simulation.model_copy(update={"shrinkage": 0}))
    assert np.linalg.eigvalsh(matrix).min() > 0
    assert np.diag(matrix) == pytest.approx(1)


def real_market(data, period):
    return reserve(real_record(data), period)["market_pds"]


def test_a_real_share_at_the_floor_price_is_unusable(data):
    row = one(real_market(data, "2022Q4"), ticker="BEKS")
    assert (row["is_usable"], "floor price" in row["reason"]) == (False, True)


def test_a_real_rally_is_unusable_and_a_real_crash_is_not(data):
    # In 2021 INPC went from Rp69 to a high of 320, and MAYA from Rp7,650 to 660.
    pds = real_market(data, "2021Q4")
    assert f"reached {320 / 69:.1f} times" in one(pds, ticker="INPC")["reason"]
    assert one(pds, ticker="MAYA")["is_usable"]


def test_a_real_split_leaves_no_mark(data):
    prices = pl.read_csv(data / "market" / "prices" / "BBCA.csv", try_parse_dates=True)
    year = prices.filter(pl.col("date").dt.year() == 2021, pl.col("date").dt.weekday() < 6)
    assert year["close"].pct_change().min() < -0.79
    expected = np.log(year["close"] / year["previous"]).std() * 252**0.5
    assert expected < 0.3
    found = one(real_market(data, "2021Q4"), ticker="BBCA")["equity_volatility"]
    assert found == pytest.approx(expected)


UNCOUNTED = PRICES.with_columns(
    listed_shares=pl.when(pl.col("date") < date(2023, 2, 1)).then("listed_shares")
)


def test_equity_is_the_last_close_times_the_last_count():
    assert one(market(UNCOUNTED)["market_pds"])["equity_value_idr"] == round(CLOSE[-1] * 10**10)


def split_after_the_count(ratio):
    factor = pl.when(pl.col("date") >= date(2023, 7, 3)).then(ratio).otherwise(1)
    return UNCOUNTED.with_columns(
        close=pl.col("close") / factor,
        previous=pl.col("close").shift() / factor,
        adjusted_close=pl.col("close") / ratio,
    )


@pytest.mark.parametrize("ratio", [5, 1.25, 0.1])
@pytest.mark.parametrize("absent", ["previous", "adjusted_close"])
def test_a_split_after_the_last_count_leaves_equity_alone(ratio, absent):
    row = one(market(split_after_the_count(ratio).drop(absent))["market_pds"])
    assert row["equity_value_idr"] == pytest.approx(CLOSE[-1] * 10**10)


@pytest.mark.parametrize("ratio", [5, 0.1])
def test_a_split_of_unknown_ratio_leaves_the_share_unvalued(ratio):
    row = one(market(split_after_the_count(ratio).drop("previous", "adjusted_close"))["market_pds"])
    assert (row["is_usable"], row["equity_value_idr"]) == (False, None)
    assert "last share count, of 2023-01-31" in row["reason"]


def test_a_fall_on_missing_days_is_no_split():
    fallen = pl.col("close") * pl.when(pl.col("date") >= date(2023, 7, 4)).then(0.8).otherwise(1)
    prices = UNCOUNTED.with_columns(close=fallen, previous=fallen.shift())
    row = one(market(prices.filter(pl.col("date") != date(2023, 7, 4)))["market_pds"])
    assert row["equity_value_idr"] == pytest.approx(0.8 * CLOSE[-1] * 10**10)
