"""Issued invoices, read back for the ledger under today's identities of their banks."""

from collections import defaultdict
from dataclasses import fields

import polars as pl

from jamin.config.names import FundName
from jamin.schemas.base import Frame, dtypes, typed
from jamin.schemas.invoices import InvoiceTables
from jamin.schemas.working import AdvancesOutside, Renamed
from jamin.tasks.billing.documents import Invoice, Line
from jamin.tasks.record.identity import identities_today

LINE_FIELDS = [field.name for field in fields(Line)]


def _invoiced(issued: InvoiceTables) -> dict[str, str | None]:
    """Return each bank that an issued invoice is for, with its name then."""
    names = dict(issued.all_invoices().select("bank_id", "bank_name").drop_nulls().iter_rows())
    ids = issued.all_lines().select(pl.col("bank_id").append(pl.col("for_bank_id")).unique())
    return {bank: names.get(bank) for bank in ids.to_series()}


def _identities(issued: InvoiceTables, aliases: pl.DataFrame) -> dict[str, str]:
    return identities_today(_invoiced(issued), aliases)


def invoices_of_unknown_banks(issued: InvoiceTables, aliases: pl.DataFrame) -> pl.DataFrame:
    """Return the issued invoices of banks that no input in use names any more."""
    known = list(_identities(issued, aliases))
    return issued.all_invoices().filter(~pl.col("bank_id").is_in(known))


def never_invoiced(drafts: pl.DataFrame, issued: InvoiceTables, aliases: pl.DataFrame) -> list[str]:
    """List the banks among some drafts that have had no invoice issued, under any id."""
    return sorted(set(drafts["bank_id"]) - set(_identities(issued, aliases).values()))


def renamed_banks(issued: InvoiceTables, aliases: pl.DataFrame) -> Frame[Renamed]:
    """Return the old and new ids of each invoiced bank whose id has since changed."""
    changed = sorted(pair for pair in _identities(issued, aliases).items() if pair[0] != pair[1])
    return typed(Renamed, pl.DataFrame(changed, dtypes(Renamed), orient="row"))


def issued_in(issued: InvoiceTables, year: int) -> InvoiceTables:
    """Return the issued invoices and lines of the quarters in one calendar year."""
    return issued.filter(pl.col("period_end").dt.year() == year)


def trued_up_without_advance(
    issued: InvoiceTables, renamed_as: Frame[Renamed], billed_in: int
) -> Frame[AdvancesOutside]:
    """List the advances of a year's invoices that a later, issued true-up has done without."""
    lines = issued.all_lines().filter(
        pl.col("for_period").is_in([f"{billed_in}H2", f"{billed_in + 1}H1"]),
        pl.col("reason").is_not_null() | (pl.col("advance_source") == "adjustment"),
        kind="true_up",
    )
    bank = pl.col("for_bank_id").replace(dict(renamed_as.iter_rows()))
    rows = lines.select("fund", bank_id=bank, billing_period="for_period")
    return typed(AdvancesOutside, rows.sort(pl.all()))


def issued_invoices(
    issued: InvoiceTables, fund: FundName, renamed_as: Frame[Renamed]
) -> dict[str, list[Invoice]]:
    """Rebuild a fund's issued invoices from their tables, by period and under today's bank ids."""
    renamed = pl.col("bank_id", "for_bank_id").replace(dict(renamed_as.iter_rows()))
    rows = issued.all_lines().filter(fund=fund).with_columns(renamed).sort("invoice_id", "line")
    lines, banks = defaultdict(list), {}
    for number, bank, *values in rows.select("invoice_id", "bank_id", *LINE_FIELDS).iter_rows():
        lines[number].append(Line(*values))
        banks[number] = bank
    heads = issued.all_invoices().filter(fund=fund).sort("invoice_id")
    invoices = defaultdict(list)
    for period, number, billed, due, is_pro_forma in heads.select(
        "period", "invoice_id", "billing_period", "due_date", "is_pro_forma"
    ).iter_rows():
        invoices[period].append(
            Invoice(number, banks[number], billed, due, lines[number], True, bool(is_pro_forma))
        )
    return invoices
