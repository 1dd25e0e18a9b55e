"""A subledger's entries as debits and credits, and the balances that they add up to."""

from datetime import date

import polars as pl

from jamin.schemas.accounts import ENTRY_SIDES
from jamin.tasks.accounts.subledger import Entry, Subledger

_ENTRY_TYPES = dict.fromkeys(Entry._fields, pl.String()) | {
    "entry_date": pl.Date(),
    "amount_idr": pl.Int64(),
}
BALANCE_KEY = ["account_key", "bank_id"]
# Only the receivable is kept by bank.
BALANCE_BANK = pl.when(pl.col("account_key") == "receivable").then("bank_id")


def postings(books: Subledger) -> pl.DataFrame:
    """Return two rows for each of the year's entries, in date order. A debit is positive."""
    entries = (
        pl.DataFrame(books.entries, _ENTRY_TYPES, orient="row")
        .sort("entry_date", maintain_order=True)
        .with_row_index("entry")
    )
    debits, credits = (
        entries.with_columns(
            account_key=pl.col("kind").replace({k: pair[side] for k, pair in ENTRY_SIDES.items()})
        )
        for side in (0, 1)
    )
    credits = credits.with_columns(
        -pl.col("amount_idr"), bank_id=pl.coalesce("merged_bank_id", "bank_id")
    )
    return pl.concat([debits, credits]).drop("merged_bank_id").sort("entry", maintain_order=True)


def balances(books: Subledger, posted: pl.DataFrame, day: date) -> pl.DataFrame:
    """Return each account's balance at `day`, from the year's opening and its `postings`."""
    opening = pl.DataFrame(
        [
            (key, bank or None, amount)
            for key, by_bank in books.opening.items()
            for bank, amount in by_bank.items()
        ],
        {"account_key": pl.String, "bank_id": pl.String, "amount_idr": pl.Int64},
        orient="row",
    )
    since = posted.filter(pl.col("entry_date") <= day).select(
        "account_key", BALANCE_BANK, "amount_idr"
    )
    totals = pl.concat([opening, since]).group_by(BALANCE_KEY).agg(pl.sum("amount_idr"))
    return totals.filter(pl.col("amount_idr") != 0).sort(BALANCE_KEY)


def close_year(books: Subledger, day: date) -> None:
    """Fold the entries up to `day` into the opening balances."""
    closing, books.opening = balances(books, postings(books), day), {}
    for key, bank, amount in closing.iter_rows():
        books.opening.setdefault(key, {})[bank or ""] = amount
    books.entries = [entry for entry in books.entries if entry.entry_date > day]
