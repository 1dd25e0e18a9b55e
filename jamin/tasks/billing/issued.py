"""Issued invoices, read back for the ledger under today's identities of their banks."""

from collections import defaultdict
from dataclasses import fields

import polars as pl

from jamin.schemas.base import Tables
from jamin.tasks.billing.documents import Invoice, Line
from jamin.tasks.ingest.identity import look_up

LINE_FIELDS = [field.name for field in fields(Line)]


def _identities(issued: Tables, aliases: pl.DataFrame) -> dict[str, str]:
    """A bank invoiced under its ticker goes by its code once a registry arrives."""
    names = dict(issued["invoices"].select("bank_id", "bank_name").drop_nulls().iter_rows())
    ids = (
        issued["invoice_lines"]
        .select(pl.col("bank_id").append(pl.col("for_bank_id")).unique())
        .to_series()
        .to_list()
    )
    found = look_up(aliases, [*ids, *names.values()])
    matches = {bank: found[bank] or found.get(names.get(bank, ""), []) for bank in ids}
    # A namesake that has invoices of its own is another bank.
    return {
        bank: now[0]
        for bank, now in matches.items()
        if len(now) == 1 and (found[bank] or now[0] not in matches)
    }


def issued_invoices(issued: Tables, aliases: pl.DataFrame) -> dict[str, list[Invoice]]:
    """By period."""
    renamed = pl.col("bank_id", "for_bank_id").replace(_identities(issued, aliases))
    rows = issued["invoice_lines"].with_columns(renamed).sort("invoice_id", "line")
    lines, banks = defaultdict(list), {}
    for number, bank, *values in rows.select("invoice_id", "bank_id", *LINE_FIELDS).iter_rows():
        lines[number].append(Line(*values))
        banks[number] = bank
    invoices = defaultdict(list)
    for period, number, billed, due in (
        issued["invoices"].select("period", "invoice_id", "billing_period", "due_date").iter_rows()
    ):
        invoices[period].append(Invoice(banks[number], billed, due, lines[number], is_issued=True))
    return invoices
