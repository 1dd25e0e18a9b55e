"""A merged bank's deposits keep their own risk until the successor files figures that have them.

Until then the successor is in parts: its own deposits, and each merged bank's under that bank's
last grade and ratios. `holder_id` is the successor. Losses are worked out by part, and blended.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from jamin.periods import month_end

Mergers = dict[str, tuple[date, str]]


def _chain(bank: str, mergers: Mergers) -> Iterator[tuple[date, str]]:
    """Yield the date and successor of each merger that the bank's deposits have gone through."""
    passed = {bank}
    while bank in mergers and mergers[bank][1] not in passed:
        yield mergers[bank]
        passed.add(bank := mergers[bank][1])


def holder_of(bank: str, mergers: Mergers) -> str:
    """Return the bank that has `bank`'s business now."""
    return [bank, *(successor for _, successor in _chain(bank, mergers))][-1]


def _last_to_file(bank: str, filed_on: dict[str, date], mergers: Mergers) -> str:
    """The last successor to have filed since it took the deposits over, or else the bank itself."""
    chain = _chain(bank, mergers)
    return [bank, *(to for merged_on, to in chain if filed_on.get(to, date.min) >= merged_on)][-1]


def is_in_later_balance(bank: str, balance_dates: dict[str, date], mergers: Mergers) -> bool:
    """Say whether a successor's balance includes the bank's deposits."""
    return _last_to_file(bank, balance_dates, mergers) != bank


class FilingDates(NamedTuple):
    """The date of each bank's last `balance`, and of its last CAR, balance sheet or rating."""

    balance: dict[str, date]
    capital: dict[str, date]


def filing_dates(last: pl.DataFrame, capital: dict[str, date], mergers: Mergers) -> FilingDates:
    """Return the dates by which to judge whether successors have filed since their mergers.

    A successor's figures of the merger's own month count as earlier than it, if its balance is
    under half of the merged bank's: they cannot include that bank. `last` has the last balances.
    """
    dates = FilingDates(dict(last.select("bank_id", "deposits_date").iter_rows()), dict(capital))
    amounts = dict(last.select("bank_id", "deposits_idr").iter_rows())
    for bank, (merged_on, successor) in sorted(mergers.items()):
        if successor not in amounts or 2 * amounts[successor] >= amounts.get(bank, 0):
            continue
        last_day = month_end(merged_on.year, merged_on.month)
        for filed_on in dates:
            if merged_on <= filed_on.get(successor, date.min) <= last_day:
                filed_on[successor] = merged_on - timedelta(days=1)
    return dates


def parts_of(
    totals: pl.DataFrame, last: pl.DataFrame, filed: FilingDates, mergers: Mergers
) -> pl.DataFrame:
    """Split each holder's deposits into parts: `bank_id`, `holder_id`, the deposits and their date.

    `totals` are by holder, and `last` has every bank's last balance.
    """
    balance_dates = dict(last.select("bank_id", "deposits_date").iter_rows())
    amounts = Counter[str]()
    merged = last.filter(pl.col("bank_id").is_in(list(mergers)))
    for bank, amount in merged.select("bank_id", "deposits_idr").iter_rows():
        part = _last_to_file(bank, filed.capital, mergers)
        if part == bank or not is_in_later_balance(bank, filed.balance, mergers):
            amounts[part] += amount
    left = dict(totals.select("bank_id", "deposits_idr").iter_rows())
    dates = dict(totals.select("bank_id", "deposits_date").iter_rows())
    rows = []
    for bank, amount in sorted(amounts.items()):
        if (holder := holder_of(bank, mergers)) != bank and left.get(holder):
            left[holder] -= (amount := min(amount, left[holder]))
            is_included = is_in_later_balance(bank, filed.balance, mergers)
            own_date = None if is_included else balance_dates.get(bank)
            rows.append((bank, holder, amount, own_date or dates[holder]))
    has_parts = {holder for _, holder, *_ in rows}
    own_dates = {holder: balance_dates.get(holder, dates[holder]) for holder in has_parts}
    rows += [(bank, bank, left[bank], own_dates.get(bank, dates[bank])) for bank in left]
    schema = {"bank_id": pl.String, "holder_id": pl.String, "deposits_idr": pl.Int64}
    return pl.DataFrame(rows, schema | {"deposits_date": pl.Date}, orient="row")


def is_in_parts() -> pl.Expr:
    """Say whether a row's holder has parts other than its own."""
    others = pl.col("holder_id").filter(pl.col("bank_id") != pl.col("holder_id"))
    return pl.col("holder_id").is_in(others.implode())


def blended(losses: pl.DataFrame) -> pl.DataFrame:
    """Make one row a scenario of each holder's parts, with the same expected loss as theirs.

    Its grade is that of its largest part.
    """
    if (parts := losses.filter(is_in_parts())).is_empty():
        return losses
    exposure, pds = pl.col("exposure_idr").fill_null(0), pl.col("pd", "pd_low", "pd_high")
    # The slight weights keep the means defined where nothing is at risk.
    loss, size = exposure * pl.col("lgd") + 1e-9, exposure + 1e-9
    is_own = pl.col("bank_id") == pl.col("holder_id")
    holders = (
        parts.sort(exposure, "bank_id")
        .group_by("scenario", "holder_id")
        .agg(
            ((pds * loss).sum() / loss.sum()).clip(0, 1),
            pl.col("basis", "weight", "grade", "normal_grade", "has_stopped_filing").last(),
            pl.col("kind").sort_by(is_own).last(),
            exposure_idr=exposure.sum(),
            lgd=((pl.col("lgd") * size).sum() / size.sum()).round(15).clip(0, 1),
        )
        .with_columns(bank_id="holder_id", pd_source=pl.lit("merger"))
    )
    rows = pl.concat([losses.filter(~is_in_parts()), holders], how="diagonal_relaxed")
    return rows.sort("scenario", "bank_id")
