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
_AMOUNTS = ("opening_idr", "closing_idr", "unbilled_fines_idr", "unmatched_idr")


def _accounts(tables: Tables) -> dict[str, list[dict[str, Any]]]:
    """Gather each bank's accounts. A first issued invoice opens one, at nothing."""
    invoices = InvoiceTables._make(tables[name] for name in INVOICE_TABLES).all_invoices()
    # A bank that only ever has nil restructuring invoices is not told of that account.
    issued = invoices.filter(
        (pl.col("fund") == "guarantee") | (pl.col("total_idr") > 0), status="issued"
    )
    stated = tables["account_statements"]
    first = issued.join(stated, on=_KEY, how="anti").select(
        *_KEY, "bank_name", "bank_address", unmatched_idr="paid_ahead_idr"
    )
    rows = pl.concat([stated, first], how="diagonal").with_columns(pl.col(_AMOUNTS).fill_null(0))
    # A credit is listed only beside debts, so that they add up to the closing balance.
    unsettled = tables["receivables"].filter(pl.col("due_date").is_not_null().any().over(_KEY))
    entries, unpaid, following = (
        table.rows_by_key(_KEY, named=True)
        for table in (tables["account_entries"], unsettled, issued)
    )
    accounts = defaultdict(list)
    for row in rows.sort(_KEY).iter_rows(named=True):
        key = row["bank_id"], row["fund"]
        row |= {"entries": entries.get(key, []), "unpaid": unpaid.get(key, [])}
        row["next_invoice"] = next(iter(following.get(key, [])), None)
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
