"""Who the banks are, how healthy each is in each quarter, and what becomes of them."""

from dataclasses import dataclass
from datetime import date
from itertools import islice, product

import numpy as np
import polars as pl
from numpy.typing import NDArray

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


@dataclass(frozen=True)
class Economy:
    """Arrays have a row for each bank, and a column for each month or quarter."""

    banks: pl.DataFrame
    months: list[date]
    # The depth of the downturn in each quarter, from 0 to 1.
    downturn: Floats
    # In standard deviations; lower is weaker.
    health: Floats
    deposits: Floats
    # The number of month ends that each bank lives to see.
    lifetimes: NDArray[np.int64]
    events: pl.DataFrame

    @property
    def quarter_ends(self) -> list[date]:
        return self.months[2::3]


def _banks(count: int, commercial: int) -> pl.DataFrame:
    tickers = ["ZZ" + "".join(pair) for pair in islice(product("ABCDEFGH", repeat=2), _LISTED)]
    listed = min(round(commercial * _LISTED / _COMMERCIAL), _LISTED)
    rows = []
    for at in range(count):
        series, pair = divmod(at, len(_FIRST_NAMES) * len(_SECOND_NAMES))
        second, first = divmod(pair, len(_FIRST_NAMES))
        name = (
            f"{_FIRST_NAMES[first]} {_SECOND_NAMES[(first + second) % len(_SECOND_NAMES)]}"
            + f" {series + 1}" * (series > 0)
        )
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


def _health(random: np.random.Generator, count: int, downturn: Floats) -> Floats:
    wander = np.empty((count, len(downturn)))
    wander[:, 0] = random.normal(0, 0.6, count)
    for quarter in range(1, len(downturn)):
        wander[:, quarter] = 0.9 * wander[:, quarter - 1] + random.normal(0, 0.26, count)
    return wander + random.normal(0.2, 0.7, (count, 1)) - 0.8 * downturn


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
    commercial = max(min(count // 3, _COMMERCIAL), count * _COMMERCIAL // _ALL)
    banks, last = _banks(count, commercial), month_number(LAST_QUARTER.end)
    months = [end_of_month(number) for number in range(last - 3 * quarters + 1, last + 1)]
    downturn = np.exp(-(((np.arange(quarters) - 0.55 * quarters) / max(1.5, quarters / 14)) ** 2))
    health, deposits = (
        _health(random, count, downturn),
        _deposits(random, count, commercial, len(months)),
    )
    lifetimes, ids, events = np.full(count, len(months)), banks["bank_id"], []
    failures, mergers = max(2, count * quarters // 700), 1 + count * quarters // 4000
    # Rural banks fail and merge; each takes part in one event at most.
    rural = iter(random.permutation(np.arange(commercial, count)).tolist())
    odds = (0.15 + downturn)[2:-1]
    for quarter in random.choice(np.arange(2, quarters - 1), failures, p=odds / odds.sum()):
        bank = next(rural)
        lifetimes[bank] = 3 * quarter + 4
        health[bank] -= random.uniform(1.5, 5) * 0.75 ** np.abs(quarter - np.arange(quarters))
        events.append((ids[bank], months[lifetimes[bank]].replace(day=12), "failure", None))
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
        deposits.round(-3),
        lifetimes,
        pl.DataFrame(events, schema, orient="row"),
    )
