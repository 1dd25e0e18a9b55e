"""Who the banks are, how healthy each is in each quarter, and what becomes of them."""

from dataclasses import dataclass
from datetime import date
from itertools import islice, product

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import special

from jamin.periods import Quarter, end_of_month, month_number
from jamin.tasks.statistics import Floats

LAST_QUARTER = Quarter.parse("2025Q4")
# Words for "imaginary", "example" and the like, so that no name is a real bank's.
_FIRST_NAMES = ("Fiktif", "Contoh", "Rekaan", "Khayal", "Umpama", "Misal", "Andai", "Dongeng")
_SECOND_NAMES = (
    "Anggrek",
    "Bakau",
    "Cemara",
    "Damar",
    "Enau",
    "Gaharu",
    "Jati",
    "Kenari",
    "Lontar",
    "Meranti",
)
_OWNERS = ("state", "private", "regional", "foreign")
# The proportions of Indonesia's own system.
_ALL, _COMMERCIAL, _LISTED = 1700, 105, 47

# The rule by which rural banks fail within a year, in the failure model's terms. It is unlike the
# shipped coefficients, so that a fit can be seen to find it.
FAILURE_RULE = {"intercept": -2.0, "car_pct": -0.30, "npl_pct": 0.25, "roa_pct": -0.50}
BACKGROUND_PD = 0.004
_LEAST_FAILURES = 2


@dataclass(frozen=True)
class Economy:
    """A fictitious banking system and its history.

    Arrays have a row for each bank, and a column for each month or quarter.
    """

    banks: pl.DataFrame
    months: list[date]
    # The depth of the downturn in each quarter, from 0 to 1.
    downturn: Floats
    # In standard deviations; lower is weaker.
    health: Floats
    ratios: dict[str, Floats]
    # Risk-weighted assets over total assets.
    risk_weights: Floats
    deposits: Floats
    # The number of month ends that each bank lives to see.
    lifetimes: NDArray[np.int64]
    events: pl.DataFrame

    @property
    def quarter_ends(self) -> list[date]:
        """The month ends that are also the ends of quarters."""
        return self.months[2::3]


def _banks(count: int, commercial: int) -> pl.DataFrame:
    tickers = ["ZZ" + "".join(pair) for pair in islice(product("ABCDEFGH", repeat=2), _LISTED)]
    listed = min(round(commercial * _LISTED / _COMMERCIAL), _LISTED)
    rows = []
    for at in range(count):
        series, pair = divmod(at, len(_FIRST_NAMES) * len(_SECOND_NAMES))
        second, first = divmod(pair, len(_FIRST_NAMES))
        name = f"{_FIRST_NAMES[first]} {_SECOND_NAMES[(first + second) % len(_SECOND_NAMES)]}"
        if series > 0:
            name += f" {series + 1}"
        if at < commercial:
            ticker = tickers[at] if at < listed else None
            rows.append((f"F{at + 1:04}", f"Bank {name}", ticker, "commercial", _OWNERS[at % 4]))
        else:
            rows.append((f"R{at + 1:05}", f"BPR {name}", None, "rural", _OWNERS[1 + (at % 5 == 0)]))
    return pl.DataFrame(
        rows,
        dict.fromkeys(("bank_id", "name", "ticker", "kind", "ownership"), pl.String),
        orient="row",
    )


def _autoregressive(
    random: np.random.Generator, count: int, quarters: int, persistence: float
) -> Floats:
    """Draw standard normal paths, each quarter correlated with the last by `persistence`."""
    path = random.normal(0, 1, (count, quarters))
    for quarter in range(1, quarters):
        path[:, quarter] = (
            persistence * path[:, quarter - 1] + (1 - persistence**2) ** 0.5 * path[:, quarter]
        )
    return path


def _health(random: np.random.Generator, count: int, downturn: Floats) -> Floats:
    wander = 0.6 * _autoregressive(random, count, len(downturn), 0.95)
    return wander + random.normal(0.2, 0.7, (count, 1)) - 0.8 * downturn


def _ratios(random: np.random.Generator, health: Floats, commercial: int) -> dict[str, Floats]:
    """Draw CAR, NPL and ROA.

    Each follows the bank's health, and in a rural bank can also go wrong by itself.
    """
    count, quarters = health.shape
    is_rural = (np.arange(count) >= commercial)[:, None]
    capital, loans, profit = (_autoregressive(random, count, quarters, 0.98) for _ in range(3))
    return {
        "car_pct": (20 + 4.2 * health + capital - 5 * is_rural * (-capital - 0.7).clip(0)).clip(
            -20
        ),
        "npl_pct": (2.6 * np.exp(-0.5 * health + (0.25 + 0.3 * is_rural) * loans)).clip(0, 60),
        "roa_pct": (
            1.8 + 1.1 * health + 0.4 * profit - 2 * is_rural * (-profit - 0.7).clip(0)
        ).clip(None, 4.5),
    }


def _failures(
    random: np.random.Generator, ratios: dict[str, Floats], commercial: int
) -> dict[int, int]:
    """The last quarter that each failing bank reports for."""
    log_odds = FAILURE_RULE["intercept"] + sum(
        FAILURE_RULE[n] * values for n, values in ratios.items()
    )
    survives_year = (1 - BACKGROUND_PD) * special.expit(-log_odds)
    hazard = (1 - survives_year**0.25)[commercial:, 1:-1]
    # Under 1, the bank fails. A small system is also given its nearest misses, to have some.
    draws = random.random(hazard.shape[::-1]).T / hazard
    cutoff = max(1.0, np.sort(draws.min(axis=1))[_LEAST_FAILURES - 1])
    failing = np.flatnonzero((draws <= cutoff).any(axis=1)).tolist()
    return {commercial + bank: 1 + int((draws[bank] <= cutoff).argmax()) for bank in failing}


def _deposits(random: np.random.Generator, count: int, commercial: int, months: int) -> Floats:
    largest_first = np.sort(random.lognormal(np.log(2e13), 1.5, commercial).clip(2e12, 1.2e15))[
        ::-1
    ]
    latest = np.r_[largest_first, random.lognormal(np.log(6e10), 0.9, count - commercial).clip(8e9)]
    years_ago = np.arange(months - 1, -1, -1) / 12
    season = random.uniform(0, 0.03, (count, 1)) * np.cos(2 * np.pi * years_ago)
    trend = -random.normal(0.07, 0.025, (count, 1)) * years_ago
    deposits: Floats = latest[:, None] * np.exp(
        trend + season + random.normal(0, 0.006, (count, months))
    )
    return deposits


def economy(random: np.random.Generator, count: int, quarters: int) -> Economy:
    """Draw `count` banks over `quarters`, with a downturn, failures and mergers."""
    commercial = max(min(count // 3, _COMMERCIAL), count * _COMMERCIAL // _ALL)
    banks, last = _banks(count, commercial), month_number(LAST_QUARTER.end)
    months = [end_of_month(number) for number in range(last - 3 * quarters + 1, last + 1)]
    downturn = np.exp(-(((np.arange(quarters) - 0.55 * quarters) / max(1.5, quarters / 14)) ** 2))
    health, deposits = (
        _health(random, count, downturn),
        _deposits(random, count, commercial, len(months)),
    )
    lifetimes, ids, events = np.full(count, len(months)), banks["bank_id"], []
    ratios, mergers = _ratios(random, health, commercial), 1 + count * quarters // 4000
    failures = _failures(random, ratios, commercial)
    for bank, quarter in failures.items():
        lifetimes[bank] = 3 * quarter + 4
        events.append((ids[bank], months[lifetimes[bank]].replace(day=12), "failure", None))
    # Rural banks fail and merge; each takes part in one event at most.
    sound = random.permutation(np.setdiff1d(np.arange(commercial, count), list(failures))).tolist()
    rural, mergers = iter(sound), min(mergers, len(sound) // 2)
    for month in random.integers(7, len(months) - 7, mergers):
        bank, successor = next(rural), next(rural)
        lifetimes[bank] = month
        deposits[successor, month:] += deposits[bank, month:]
        events.append((ids[bank], months[month].replace(day=1), "merger", ids[successor]))
    schema = {
        "bank_id": pl.String,
        "event_date": pl.Date,
        "event": pl.String,
        "successor_id": pl.String,
    }
    return Economy(
        banks,
        months,
        downturn,
        health,
        ratios,
        random.normal(0.68, 0.04, (count, 1)),
        deposits.round(-3),
        lifetimes,
        pl.DataFrame(events, schema, orient="row"),
    )
