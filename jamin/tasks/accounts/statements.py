"""The accounts at a quarter's end as tables: balances, statements of account and receivables."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.accounts import (
    AGE_BANDS,
    AccountEntries,
    Accounts,
    AccountStatements,
    Receivables,
)
from jamin.schemas.base import Frame, conform, dtypes, from_rows
from jamin.schemas.working import AccountBalances, Postings
from jamin.tasks.accounts.account import Account, FineTerms
from jamin.tasks.accounts.postings import balances, postings
from jamin.tasks.accounts.subledger import Subledger


class AccountTables(NamedTuple):
    """The banks' accounts. Each field of an output table has that table's name."""

    accounts: Frame[Accounts]
    account_statements: Frame[AccountStatements]
    account_entries: Frame[AccountEntries]
    receivables: Frame[Receivables]
    postings: Frame[Postings]
    balances: Frame[AccountBalances]


def _items(account: Account, day: date) -> Iterator[dict[str, Any]]:
    for debt in account.debts:
        if debt.outstanding:
            days = max((day - debt.due_date).days, 0)
            yield {
                "kind": "invoice" if debt.invoice_id else "opening_balance",
                "invoice_id": debt.invoice_id,
                "billing_period": debt.billing_period,
                "due_date": debt.due_date,
                "outstanding_idr": debt.outstanding,
                "premium_idr": debt.premium,
                "days_overdue": days,
                "age": next(age for age, most in AGE_BANDS.items() if most is None or days <= most),
                "is_pro_forma": debt.is_pro_forma,
            }
    if account.credit:
        yield {
            "kind": "credit",
            "outstanding_idr": -account.credit,
            "premium_idr": 0,
            "days_overdue": 0,
            "age": "not_due",
            "is_pro_forma": False,
        }


def receivables(books: Subledger, day: date) -> Frame[Receivables]:
    """List what is unsettled at `day`, to which the accounts have been brought."""
    rows = [
        item | {"bank_id": bank, "fund": books.fund, "item": number}
        for bank, account in books.accounts.items()
        for number, item in enumerate(_items(account, day), 1)
    ]
    return from_rows(Receivables, rows)


def _accounts(books: Subledger, day: date, terms: FineTerms) -> pl.DataFrame:
    rows = [
        {
            "bank_id": bank,
            "billed_idr": account.billed,
            "paid_idr": account.paid_for.total(),
            "outstanding_idr": account.balance,
            "unbilled_fines_idr": sum(account.unbilled_fines(day, terms).values()),
            "adjusted_idr": account.balance - account.billed + account.paid_for.total(),
            "unmatched_idr": account.unmatched.total(),
            "is_pro_forma": any(debt.is_pro_forma for debt in account.debts),
        }
        for bank, account in books.accounts.items()
        if account.is_open
    ]
    extra = {"unmatched_idr": pl.Int64(), "is_pro_forma": pl.Boolean()}
    return pl.DataFrame(rows, dtypes(Accounts, False) | extra)


def account_tables(
    books: Subledger, quarter: Quarter, terms: FineTerms, addressees: pl.DataFrame
) -> AccountTables:
    """Return one fund's tables. `addressees` has each bank's `bank_name` and `bank_address`.

    The statements add up the entries, while `accounts` and `receivables` come from the debts.
    """
    day, start, fund = quarter.end, quarter.half.start, pl.lit(books.fund).alias("fund")
    posted, accounts = postings(books), _accounts(books, day, terms)
    opening = (
        balances(books, posted, start - timedelta(1))
        .filter(account_key="receivable")
        .select("bank_id", opening_idr="amount_idr")
    )
    in_half = posted.filter(pl.col("entry_date").is_between(start, day))
    entries = (
        in_half.filter(account_key="receivable")
        .join(opening, on="bank_id", how="left", maintain_order="left")
        .with_columns(
            fund,
            line=pl.int_range(1, pl.len() + 1).over("bank_id"),
            balance_idr=pl.col("opening_idr").fill_null(0)
            + pl.col("amount_idr").cum_sum().over("bank_id"),
        )
    )
    moved = entries.group_by("bank_id").agg(pl.sum("amount_idr"))
    statements = (
        accounts.join(opening, on="bank_id", how="full", coalesce=True)
        .join(moved, on="bank_id", how="full", coalesce=True)
        .fill_null(0)
        .join(addressees, on="bank_id", how="left")
        .with_columns(
            fund,
            pl.col("is_pro_forma").fill_null(False),
            closing_idr=pl.col("opening_idr") + pl.col("amount_idr"),
            has_payments=books.first_fined is not None,
        )
    )
    dated = fund, pl.lit(day).alias("period_end")
    return AccountTables(
        conform(Accounts, accounts if books.fund == "guarantee" else accounts.clear()),
        conform(AccountStatements, statements),
        conform(AccountEntries, entries),
        receivables(books, day),
        conform(Postings, in_half.with_columns(dated)),
        conform(AccountBalances, balances(books, posted, day).with_columns(dated)),
    )
