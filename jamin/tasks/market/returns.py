"""Share returns that a split leaves unmarked, and whether a share's price can be believed."""

from dataclasses import dataclass
from datetime import date
from math import exp, log
from typing import NamedTuple

import polars as pl

from jamin.config.settings import Market
from jamin.schemas.base import Frame, typed
from jamin.schemas.record import Macro, Prices

# IDX halts a share before it moves this much in a day, so a larger move is a split or an error.
_MOST_DAILY_MOVE = -log(1 - 0.36)
# A smaller restatement of a price is a dividend or rounding.
_LEAST_SPLIT = 0.1
_LONGEST_HOLIDAY_DAYS = 10
# Merton's model expects rises and falls to make half of the variance each. In a rally, rises make
# at least this much of it.
_RALLY_VARIANCE_SHARE = 0.6


@dataclass(frozen=True)
class Sampling:
    """How returns are sampled: the years of history, the returns a year, and their interval."""

    years: int
    per_year: int
    every: str


SAMPLINGS = {"daily": Sampling(1, 252, "1d"), "monthly": Sampling(6, 12, "1mo")}
_FEWEST_MONTHS = 12


class Window(NamedTuple):
    """The share prices and market series from which one quarter's PDs are estimated."""

    prices: Frame[Prices]
    macro: Frame[Macro]


def price_window(prices: Frame[Prices], macro: Frame[Macro], day: date, rules: Market) -> Window:
    """Return the data known on `day`, with enough earlier prices for the window's first return."""
    start = date(day.year - SAMPLINGS[rules.returns].years, day.month - 1, 1)
    rates = macro.select("date", "risk_free_pct", "market_index")
    return Window(
        typed(Prices, prices.filter(pl.col("date").is_between(start, day)).sort("ticker", "date")),
        typed(Macro, rates.filter(pl.col("date") <= day)),
    )


def daily_returns(prices: pl.DataFrame) -> pl.DataFrame:
    """Return weekday prices by `ticker` and `date`, with each day's log `change` net of splits."""

    def moved(name: str) -> pl.Expr:
        return (pl.col(name) / pl.col(name).shift()).log().over("ticker")

    # The exchange restates `previous` on the day of a split.
    against_previous = pl.when(pl.col("previous") > 0).then(
        (pl.col("close") / pl.col("previous")).log()
    )
    price, shares = moved("close"), moved("listed_shares")
    is_split = (
        shares.is_finite()
        & (shares.abs() > _LEAST_SPLIT)
        & ((price + shares).abs() < price.abs() / 2)
    )
    change = pl.coalesce(
        against_previous, moved("adjusted_close"), pl.when(is_split).then(price + shares), price
    )
    is_next_day = pl.col("date").diff().over("ticker").dt.total_days() <= _LONGEST_HOLIDAY_DAYS
    is_impossible = (is_next_day & (change.abs() > _MOST_DAILY_MOVE)).fill_null(False)
    weekdays = prices.filter(pl.col("date").dt.weekday() <= 5).sort("ticker", "date")
    return weekdays.with_columns(change=pl.when(~is_impossible).then(change))


def equity_value(share: pl.DataFrame) -> tuple[int | None, str | None]:
    """Return the last close times the last share count, or else why one share has no value.

    A split since that count multiplies it, where `previous` or an adjusted close gives the ratio.
    """
    counts = share.filter(pl.col("listed_shares") > 0)
    if counts.is_empty():
        return None, "The prices give no share count. Add listed_shares."
    counted_on, count = counts.select("date", "listed_shares").row(-1)
    if counted_on == share["date"][-1]:
        return round(share["close"][-1] * count), None
    day, close = pl.col("date"), pl.col("close")
    fall = -close.log().diff()
    restated = pl.when(pl.col("previous") > 0).then((close.shift() / pl.col("previous")).log())
    adjusted = fall + pl.col("adjusted_close").log().diff()
    is_soon = day.diff().dt.total_days() <= _LONGEST_HOLIDAY_DAYS
    # Across missing days, `previous` also differs from the row before by those days' trading.
    is_next_weekday = pl.business_day_count(day.shift(), day) == 1
    is_beyond_trading = is_next_weekday | (is_soon & (restated.abs() > _MOST_DAILY_MOVE))
    split = pl.coalesce(adjusted, pl.when(is_beyond_trading).then(restated))
    is_jump = is_soon & (fall.abs() > _MOST_DAILY_MOVE) & pl.col("change").is_null()
    splits, unexplained = (
        share.filter(day >= counted_on)
        .select(
            splits=split.filter(split.abs() > _LEAST_SPLIT).sum(),
            unexplained=fall.filter(is_jump & ~(split.abs() > _LEAST_SPLIT).fill_null(False)).sum(),
        )
        .row(0)
    )
    if abs(unexplained) > _MOST_DAILY_MOVE:
        return None, (
            f"The price has jumped as in a split since the last share count, of {counted_on}. "
            "Add a later listed_shares."
        )
    return round(share["close"][-1] * count * exp(splits)), None


def sampled_returns(returns: pl.DataFrame, rules: Market) -> pl.DataFrame:
    """Sum daily log returns by day or month, into a column for each ticker."""
    periods = returns.drop_nulls("change").with_columns(
        pl.col("date").dt.truncate(SAMPLINGS[rules.returns].every)
    )
    summed = periods.group_by("ticker", "date").agg(pl.col("change").sum().round(12))
    return summed.pivot("ticker", index="date", values="change", sort_columns=True).sort("date")


def _rally(changes: pl.Series, rules: Market) -> str | None:
    """How a year's daily log `changes` were a speculative rally, if they were.

    A rally that ends in as great a crash is not one: that fall is news about the bank.
    """
    moves = changes.drop_nulls().to_numpy()
    path, limit = moves.cumsum(), log(rules.max_rally)
    if not len(path) or path.max() <= limit or path[-1] < -limit:
        return None
    from_rises = (moves.clip(0) ** 2).sum() / (moves**2).sum()
    if from_rises < _RALLY_VARIANCE_SHARE:
        return None
    return (
        f"Speculative rally: the price reached {exp(path.max()):.1f} times that of a year ago, "
        f"and rises make {from_rises:.0%} of its variance."
    )


def trading_fault(share: pl.DataFrame, observations: int, day: date, rules: Market) -> str | None:
    """Return why one share's price says nothing of its risk, or None if it is usable.

    Thin trading fakes safety, and a rally fakes danger.
    """
    year = share.filter(pl.col("date") > pl.lit(day).dt.offset_by("-1y"))
    has_moved = pl.col("change") != 0
    has_traded = (pl.col("volume") > 0).fill_null(True)
    if year.is_empty():
        return f"No price since {share['date'][-1]}."
    days, traded, moved, at_floor, last_trade = year.select(
        days=pl.len(),
        traded=has_traded.mean(),
        moved=has_moved.mean(),
        at_floor=(pl.col("close") <= rules.floor_price).mean(),
        last_trade=pl.col("date").filter(has_traded).max(),
    ).row(0)
    fewest = rules.min_trading_days if rules.returns == "daily" else _FEWEST_MONTHS
    faults = {
        f"Suspended or delisted: no trade since {last_trade or 'a year before'}.": not last_trade
        or (day - last_trade).days > rules.max_days_since_trade,
        f"At the floor price of Rp{rules.floor_price:g} on {at_floor:.0%} of days.": at_floor
        > rules.max_floor_share,
        (
            f"Newly listed, or too few prices: {observations} {rules.returns} returns of the "
            f"{fewest} needed."
        ): observations < fewest,
        f"Thinly traded: trades on {traded:.0%} of {days} days.": traded < rules.min_traded_share,
        f"Thinly traded: the price moved on {moved or 0:.0%} of {days} days.": (moved or 0)
        < rules.min_moved_share,
    }
    fault = next((fault for fault, holds in faults.items() if holds), None)
    return fault or _rally(year["change"], rules)
