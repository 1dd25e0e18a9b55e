"""A statement of account for each bank, with a part for each fund."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import polars as pl

from jamin.config.names import STATEMENT_PREFIX
from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.schemas.invoices import INVOICE_TABLES, InvoiceTables
from jamin.tasks.billing.documents import as_file_name
from jamin.tasks.reporting.templates import letter_style, template

_KEY = ["bank_id", "fund"]
_AMOUNTS = ("opening_idr", "closing_idr", "unbilled_fines_idr", "unmatched_idr", "restated_idr")

Row = dict[str, Any]


def _balance_with_next(account: Row, lines: list[Row]) -> int:
    """Return an account's balance once its next invoice, of these `lines`, is in it.

    Its total cannot simply be added, since its credit lines only move what the balance holds.
    """
    closing, total = account["closing_idr"], account["next_invoice"]["total_idr"]
    credits = [line for line in lines if line["kind"] == "credit"]
    carried = sum(line["amount_idr"] for line in credits if line["reason"] == "carried_forward")
    balance = closing + total - sum(line["amount_idr"] for line in credits)
    if account["is_first"] or any(line["advance_source"] == "assumed" for line in credits):
        # Its credit is from before jamin, and is not in the balance yet.
        return int(max(closing, 0) + total - carried)
    if any(line["reason"] == "set_off" for line in credits):
        # What is set against a write-off is no credit.
        return int(max(balance, total - carried))
    return int(balance)


def _restated(journal: pl.DataFrame) -> pl.DataFrame:
    """Return what has changed in each account, with a date that an earlier statement covers."""
    rows = journal.filter(kind="restatement", account_key="receivable")
    return rows.select(*_KEY, restated_idr=pl.col("debit_idr") - pl.col("credit_idr"))


def _accounts(tables: Tables) -> dict[str, list[Row]]:
    """Gather each bank's accounts. A first issued invoice opens one, at nothing."""
    invoices = InvoiceTables._make(tables[name] for name in INVOICE_TABLES)
    stated, lines = (
        tables["account_statements"],
        invoices.all_lines().filter(pl.col("amount_idr") != 0),
    )
    # A bank that only ever has nil restructuring invoices is not told of that account.
    issued = invoices.all_invoices().filter(
        (pl.col("fund") == "guarantee") | pl.col("invoice_id").is_in(lines["invoice_id"].implode()),
        status="issued",
    )
    first = issued.join(stated, on=_KEY, how="anti").select(
        *_KEY, "bank_name", "bank_address", unmatched_idr="paid_ahead_idr", is_first=True
    )
    rows = (
        pl.concat([stated, first], how="diagonal")
        .join(_restated(tables["journal"]), on=_KEY, how="left")
        .with_columns(pl.col(_AMOUNTS).fill_null(0))
    )
    # A credit is listed only beside debts, so that they add up to the closing balance.
    unsettled = tables["receivables"].filter(pl.col("due_date").is_not_null().any().over(_KEY))
    entries, unpaid, following, lines_of = (
        table.rows_by_key(_KEY, named=True)
        for table in (
            tables["account_entries"],
            unsettled,
            issued,
            lines.select(*_KEY, "kind", "reason", "amount_idr", "advance_source"),
        )
    )
    accounts = defaultdict(list)
    for row in rows.sort(_KEY).iter_rows(named=True):
        key = row["bank_id"], row["fund"]
        row |= {"entries": entries.get(key, []), "unpaid": unpaid.get(key, [])}
        row["next_invoice"] = next(iter(following.get(key, [])), None)
        if row["next_invoice"]:
            row["with_next_idr"] = _balance_with_next(row, lines_of.get(key, []))
        if row["entries"] or row["next_invoice"] or any(row[name] for name in _AMOUNTS):
            accounts[row["bank_id"]].append(row)
    return accounts


def printed_statements(
    quarter: Quarter, tables: Tables, billing: dict[str, Any]
) -> Iterator[tuple[str, str]]:
    """Yield each statement's number and HTML. `billing` is that section of the settings."""
    # A jamin that kept no statements ran the period.
    if "issuer_address" not in billing:
        return
    page = template("statement.html")
    for bank, accounts in _accounts(tables).items():
        number = f"{STATEMENT_PREFIX}{quarter}-{as_file_name(bank)}"
        marks = [
            (a["is_pro_forma"], (a["next_invoice"] or {}).get("is_pro_forma")) for a in accounts
        ]
        yield (
            number,
            page.render(
                accounts[0] | billing,
                number=number,
                start=quarter.half.start,
                end=quarter.end,
                accounts=accounts,
                is_pro_forma=any(map(any, marks)),
                style=letter_style(),
            ),
        )
