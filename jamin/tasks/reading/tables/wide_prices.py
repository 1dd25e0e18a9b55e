"""Prices with tickers across the columns, under one header row or yfinance's three."""

import re
from itertools import pairwise

import polars as pl

from jamin.tasks.findings import some_of
from jamin.tasks.reading.base import Reading, Unreadable, words
from jamin.tasks.reading.cells.dates import EARLIEST_CLOSE, parse_date
from jamin.tasks.reading.cells.numbers import NATIVE, NOTHING
from jamin.tasks.reading.cells.sheets import Row, Sheet, trimmed
from jamin.tasks.reading.tables.captions import figure_in, file_stem, ticker_of
from jamin.tasks.reading.tables.headers import Headers
from jamin.tasks.reading.tables.layout import HEADER_ROWS, Layout, misaligned
from jamin.tasks.reading.tables.totals import TOTAL
from jamin.tasks.reading.tables.wide_header import NUMBER

_QUOTED = ("close", "adjusted_close", "previous", "volume", "listed_shares")
_PRICES = re.compile(r"\b(prices?|close|closing|harga|penutupan)\b")
_OTHER = re.compile(r"\b(volumes?|returns?|market cap\w*|kapitalisasi|dividends?|dividen|shares)\b")
_YAHOO_SYMBOL = re.compile(r"\^?[A-Z]{4}(\.JK)?")
# For each ticker, the column of each item.
Shares = dict[str, dict[str, int]]


def _share(cell: str | None, headers: Headers, reading: Reading) -> str | None:
    indices = [name.upper() for name in reading.limits.index_names]
    if cell and cell.upper().removeprefix("^") in indices:
        return cell
    return ticker_of(cell or "", headers)


def _require_prices(sheet: Sheet, titles: list[str], cells: pl.DataFrame, reading: Reading) -> None:
    """Refuse numbers under tickers unless a title, the file's name or the dates show prices.

    Bare numbers under tickers could be anything, but only prices are kept by the day.
    """
    description = words(" ".join([sheet.name, *titles]))
    if _PRICES.search(description):
        return
    description += " " + words(file_stem(reading))
    head = cells.head(200)
    days = [parse_date(text) or parse_date(text, False) for text in head["date"].drop_nulls()]
    is_daily = any(day and 1 < day.day < EARLIEST_CLOSE for day in days)
    below_one = head.select(pl.exclude("index", "date").str.contains(r"^\W?(-\d|0[.,]\d*[1-9])|%"))
    if not _PRICES.search(description) and (
        _OTHER.search(description) or not is_daily or any(column.any() for column in below_one)
    ):
        raise Unreadable(
            "no_figure",
            "It has tickers across its columns, but does not say what the numbers are. Put a "
            'title above the header, such as "Close" or "Total Aset (Rp juta)".',
        )


def is_from_yfinance(sheet: Sheet) -> bool:
    """Tell whether a sheet has yfinance's header, in which a row of tickers follows Close."""
    top = trimmed(sheet.cells.head(HEADER_ROWS)).rows()
    return {row[0] for row in top[:2]} == {"Price", "Ticker"} or any(
        above in ("Close", "Adj Close") and _YAHOO_SYMBOL.fullmatch(below or "")
        for header, row in pairwise(top)
        for above, below in zip(header, row, strict=True)
    )


def find_wide_prices(sheet: Sheet, reading: Reading) -> Layout | None:
    """Find prices with tickers across the columns, and lay them out one row a share and day."""
    headers = Headers(reading)
    top: list[Row] = list(trimmed(sheet.cells.head(HEADER_ROWS + 2)).rows())
    for index, row in enumerate(top[:HEADER_ROWS]):
        tickers = {at: t for at, c in enumerate(row) if at and (t := _share(c, headers, reading))}
        if not tickers or any(NUMBER.match(cell or "") for cell in row):
            continue
        start = min(tickers)
        if any(headers.item(c) for at, c in enumerate(row) if at > start and at not in tickers):
            return None
        dated = [at for at in range(start) if headers.item(row[at]) in ("date", "period_end")]
        measures = next(
            (
                at
                for at in (index - 1, index + 1)
                if 0 <= at < len(top) and "close" in map(headers.item, top[at][start:])
            ),
            None,
        )
        has_shares = any(ticker_of(ticker, headers) for ticker in tickers.values())
        if measures is None and (not has_shares or (not dated and any(row[:start]))):
            continue
        titles = [cell for line in top[:index] for cell in line if cell]
        if any(figure_in(text, headers) for text in (sheet.name, *titles)):
            return None
        shares: Shares = {}
        for at, ticker in tickers.items():
            item = "close" if measures is None else headers.item(top[measures][at])
            if item in _QUOTED and shares.setdefault(ticker, {}).setdefault(item, at) != at:
                raise Unreadable("repeated_column", f"{ticker} heads two columns. Remove one.")
        date_at = dated[0] if dated else start - 1
        cells = _lines(sheet, index, max(index, measures or 0) + 1, date_at)
        if any(
            headers.item(c) for at in range(start) if at != date_at for c in cells[str(at)].head(50)
        ):
            return None
        if not any(
            parse_date(t.removeprefix(NATIVE)) or parse_date(t, False)
            for t in cells["date"].head(20).drop_nulls()
        ):
            continue
        if measures is None:
            _require_prices(
                sheet, titles, cells.select("index", "date", *map(str, tickers)), reading
            )
        layout = _stacked(sheet, cells, shares)
        layout.unused = {
            cell: cells[str(at)]
            for at, cell in enumerate(row)
            if cell and at > start and at not in tickers
        }
        if layout.unused:
            message = f"These columns name no share and were not read: {some_of([*layout.unused])}."
            reading.note("warning", "unused_columns", message)
        if sheet.widths:
            slipped = misaligned(sheet, cells.drop("date"), row, sheet.widths[index])
            lines = pl.concat([cells["index"]] * len(shares))
            layout.faults = {at: slipped[n] for at, n in enumerate(lines) if n in slipped}
        return layout
    return None


def _lines(sheet: Sheet, header: int, start: int, date_at: int) -> pl.DataFrame:
    """The lines that hold figures, without notes, totals and repeats of the header."""
    cells = trimmed(sheet.cells.slice(start))
    cells.columns = [str(at) for at in range(cells.width)]
    day = pl.col(str(date_at))
    figures = [str(at) for at in range(date_at + 1, cells.width)]
    return (
        cells.with_row_index(offset=start)
        .filter(
            pl.any_horizontal(pl.col(figures).is_not_null()),
            ~day.str.contains(TOTAL).fill_null(False),
            day.is_null() | day.ne_missing(sheet.cells.item(header, date_at)),
        )
        .with_columns(date=day)
    )


def _stacked(sheet: Sheet, cells: pl.DataFrame, shares: Shares) -> Layout:
    def text(at: int) -> pl.Expr:
        return pl.when(~pl.col(str(at)).str.contains(NOTHING)).then(pl.col(str(at)))

    line = sheet.row_prefix + (pl.col("index") + 1).cast(pl.String)
    body = pl.concat(
        (
            cells.select(
                "date",
                ticker=pl.lit(ticker),
                place=line + f", column {ticker!r}",
                **{item: text(at) for item, at in columns.items()},
            )
            for ticker, columns in shares.items()
        ),
        how="diagonal",
    )
    places, body = body["place"], body.drop("place")
    names = {name: name for name in body.columns}
    return Layout(sheet, "prices", body.with_row_index(), names, [], {}, places=places)
