"""Tables of share prices, and of rates and indices."""

import re

import polars as pl

from jamin.tasks.reading.base import Reading, Unreadable, words
from jamin.tasks.reading.cells.dates import parse_date
from jamin.tasks.reading.tables.captions import day_in_name, file_stem
from jamin.tasks.reading.tables.columns import Columns, Frames, as_ticker

_YIELDS = re.compile(r"\b(imbal hasil|bond yields?|yield (obligasi|sbn|sun))\b")


def _share_named_by_file(reading: Reading) -> str:
    stem = file_stem(reading)
    if any(f" {words(name)} " in f" {words(stem)} " for name in reading.limits.index_names):
        return reading.limits.index_names[0]
    capitals = re.findall(r"(?<![A-Za-z])[A-Z]{4}(?![A-Za-z])", stem)
    alone = re.fullmatch(r"(?i)([a-z]{4})(\.jk)?(\W.*)?", stem)
    tickers = set(capitals) or ({alone[1].upper()} if alone else set())
    if len(tickers - {"DATA"}) != 1:
        raise Unreadable(
            "no_ticker",
            "It holds prices, but neither a column nor its name says of which share. Add a ticker "
            "column, or name the file like BBCA.csv.",
        )
    return str((tickers - {"DATA"}).pop())


def _trading_days(table: Columns) -> pl.Series:
    """Read each row's trading day.

    A day's summary whose dates are cut short or left out is dated by the file's name.
    """
    texts = table.text("date").drop_nulls().head(50).to_list() if "date" in table else []
    is_dated = any(
        parse_date(t) or parse_date(t, False) for t in texts if re.search(r"\d.*\d.*\d", t)
    )
    if not is_dated and "ticker" in table and (day := day_in_name(table.reading)):
        table.set_aside(
            table.body["ticker"].is_duplicated(), "it has no date, and its share recurs"
        )
        return pl.Series([day] * len(table.body))
    return table.days("date")


def _holds_yields(table: Columns) -> bool:
    """Say whether a table of prices really holds bond yields.

    investing.com exports a bond's yield under the same headers as a share's price.
    """
    if "ticker" in table:
        return False
    description = words(" ".join([file_stem(table.reading), *table.layout.titles]))
    if _YIELDS.search(description) and not re.search(r"\b(indonesia|sbn|sun)\b", description):
        raise Unreadable(
            "other_yield",
            "It holds yields, but its name does not say that they are Indonesia's. If they are, "
            f"rename the column {table.layout.headers['close']!r} to bond_yield_pct.",
        )
    return bool(_YIELDS.search(description))


def read_prices(table: Columns) -> Frames:
    """Read a table of share prices. Market indices and bond yields go to the macro table."""
    if _holds_yields(table):
        table.rename("close", "bond_yield_pct")
        return read_macro(table)
    prices = table.present("close", "adjusted_close", "previous")
    frame = pl.DataFrame(
        [
            table.required(_trading_days(table), "date"),
            *(table.number(item).replace(0, None) for item in prices),
            *map(table.abbreviated_number, table.present("volume", "listed_shares")),
        ]
    )
    if "ticker" in table:
        tickers = table.required(as_ticker(table.text("ticker")), "ticker")
    elif "name" in table and table.text("name").str.contains(r"^[A-Z]{4}(\.JK)?$").all():
        tickers = table.required(as_ticker(table.text("name")), "ticker")
    else:
        tickers = pl.Series([_share_named_by_file(table.reading)] * len(frame), dtype=pl.String)
    indices = [name.upper() for name in table.reading.limits.index_names]
    is_index = pl.col("ticker").str.strip_prefix("^").str.to_uppercase().is_in(indices)
    frame = frame.with_columns(ticker=tickers)
    return {
        "prices": frame.with_columns(close=pl.when(~is_index).then("close")),
        "macro": frame.select("date", market_index=pl.when(is_index).then("close")),
    }


def read_macro(table: Columns) -> Frames:
    """Read a table of interest rates, the market index or the fund's balance, by date."""
    columns = [
        table.required(table.period_ends(month_ends=False), "date"),
        *table.percents(table.present("risk_free_pct", "bond_yield_pct")),
        *map(table.number, table.present("market_index")),
        *table.amounts(table.present("fund_balance_idr")),
    ]
    return {"macro": pl.DataFrame(columns)}
