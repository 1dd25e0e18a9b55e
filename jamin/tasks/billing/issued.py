"""Issued invoices, read back for the ledger under today's identities of their banks."""

from collections import defaultdict
from dataclasses import fields
from datetime import date

import polars as pl

from jamin.schemas.base import Frame, dtypes, tables_of, typed
from jamin.schemas.premiums import InvoiceTables
from jamin.schemas.working import Renamed
from jamin.tasks.billing.documents import Invoice, Line
from jamin.tasks.record.identity import identities_today

LINE_FIELDS = [field.name for field in fields(Line)]


def _invoiced(issued: InvoiceTables) -> dict[str, str | None]:
    """Return each bank that an issued invoice is for, with its name then."""
    names = dict(issued.invoices.select("bank_id", "bank_name").drop_nulls().iter_rows())
    ids = issued.invoice_lines.select(pl.col("bank_id").append(pl.col("for_bank_id")).unique())
    return {bank: names.get(bank) for bank in ids.to_series()}


def _identities(issued: InvoiceTables, aliases: pl.DataFrame) -> dict[str, str]:
    return identities_today(_invoiced(issued), aliases)


def invoices_of_unknown_banks(issued: InvoiceTables, aliases: pl.DataFrame) -> pl.DataFrame:
    """Return the issued invoices of banks that no input in use names any more."""
    known = list(_identities(issued, aliases))
    return issued.invoices.filter(~pl.col("bank_id").is_in(known))


def never_invoiced(drafts: pl.DataFrame, issued: InvoiceTables, aliases: pl.DataFrame) -> list[str]:
    """List the banks among some drafts that have had no invoice issued, under any id."""
    return sorted(set(drafts["bank_id"]) - set(_identities(issued, aliases).values()))


def renamed_banks(issued: InvoiceTables, aliases: pl.DataFrame) -> Frame[Renamed]:
    """Return the old and new ids of each invoiced bank whose id has since changed."""
    changed = sorted(pair for pair in _identities(issued, aliases).items() if pair[0] != pair[1])
    return typed(Renamed, pl.DataFrame(changed, dtypes(Renamed), orient="row"))


def issued_in(issued: InvoiceTables, year: int) -> InvoiceTables:
    """Return the issued invoices and lines of the quarters in one calendar year."""
    is_in_year = pl.col("period_end").dt.year() == year
    return InvoiceTables._make(rows.filter(is_in_year) for rows in tables_of(issued))


def issued_invoices(issued: InvoiceTables, renamed_as: Frame[Renamed]) -> dict[str, list[Invoice]]:
    """Rebuild the issued invoices from their tables, by period and under today's bank ids."""
    renamed = pl.col("bank_id", "for_bank_id").replace(dict(renamed_as.iter_rows()))
    rows = issued.invoice_lines.with_columns(renamed).sort("invoice_id", "line")
    lines, banks = defaultdict(list), {}
    for number, bank, *values in rows.select("invoice_id", "bank_id", *LINE_FIELDS).iter_rows():
        lines[number].append(Line(*values))
        banks[number] = bank
    invoices = defaultdict(list)
    for period, number, billed, due in issued.invoices.select(
        "period", "invoice_id", "billing_period", "due_date"
    ).iter_rows():
        invoices[period].append(Invoice(banks[number], billed, due, lines[number], is_issued=True))
    return invoices


def unpaid_invoices(
    issued: InvoiceTables, payments: pl.DataFrame, aliases: pl.DataFrame, today: date
) -> pl.DataFrame:
    """Return the issued invoices that are past their due date, with what is left `unpaid_idr`."""
    key = ["bank_id", "billing_period"]
    paid = payments.filter(pl.col("paid_on") <= today).group_by(key).agg(pl.sum("amount_idr"))
    return (
        issued.invoices.filter(pl.col("due_date") < today)
        .with_columns(pl.col("bank_id").replace(_identities(issued, aliases)))
        .join(paid, on=key, how="left")
        .select(
            "invoice_id",
            *key,
            "due_date",
            unpaid_idr=pl.col("total_idr") - pl.col("amount_idr").fill_null(0),
        )
        .filter(pl.col("unpaid_idr") > 0)
        .sort("unpaid_idr", "invoice_id", descending=[True, False])
    )
