"""Invented banks, for tests of the risk that each is given."""

from datetime import date

import numpy as np
import polars as pl

from jamin.config.names import RANGED
from tests.support.stages import csv, outputs, record

TN = 10**12
SOUND = dict(zip(RANGED, [22, 2, 2.5, 14, 5, 78, 82], strict=True))
INSOLVENT = dict(zip(RANGED, [-5, 30, -8, -50, 1, 200, 110], strict=True))
# With under two years of history, deposits grow at the paper's rate.
GROWTH = 1.0892


def filed(bank, period="2023Q4", deposits=100, **figures):
    row = {
        "bank_id": bank,
        "period_end": str(period),
        "customer_deposits_idr": round(deposits * TN),
    }
    return row | figures


def sheet(equity, assets=120):
    return {"total_assets_idr": round(assets * TN), "total_equity_idr": round(equity * TN)}


def ended(bank, event, day, **more):
    return {"bank_id": bank, "event_date": day, "event": event} | more


def balance(amount, day="2023-12-31"):
    return {"date": day, "fund_balance_idr": round(amount * TN)}


def known(*tables):
    """The record of some tables, each a list of rows."""
    return record({f"{at}.csv": csv(*rows) for at, rows in enumerate(tables) if rows})


def run(*tables, period="2023Q4", toml=""):
    return outputs(known(*tables), str(period), toml)


def provisions(tables, basis):
    """Each bank's provision, in Rp tn."""
    rows = tables["bank_losses"].filter(basis=basis).group_by("bank_id")
    return dict(rows.agg(pl.col("provision_idr").sum() / TN).iter_rows())


def prices(tickers, seed=1, together=0.3, shares=4 * 10**9):
    """A year of calm share prices, whose returns have the correlation `together`."""
    days = pl.date_range(date(2022, 12, 1), date(2023, 12, 29), eager=True)
    days, random = days.filter(days.dt.weekday() < 6), np.random.default_rng(seed)
    common = random.normal(size=len(days))
    for at, ticker in enumerate(tickers):
        loading = abs(together) ** 0.5 * (-1 if together < 0 and at % 2 else 1)
        moves = loading * common + (1 - loading**2) ** 0.5 * random.normal(size=len(days))
        for day, close in zip(days, 1000 * np.exp(0.01 * moves.cumsum()), strict=True):
            yield {"ticker": ticker, "date": day, "close": round(close)} | {
                "volume": 10**6,
                "listed_shares": shares,
            }
