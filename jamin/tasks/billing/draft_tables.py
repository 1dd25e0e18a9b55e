"""Drafts as rows of the invoice tables, with all that their pages show."""

from operator import attrgetter
from typing import Any

import polars as pl

from jamin.config.names import FundName
from jamin.schemas.base import Tables, conform, dtypes, from_rows
from jamin.schemas.invoices import TABLES_OF_FUND, RestructuringInvoiceLines
from jamin.schemas.outputs import OUTPUTS
from jamin.tasks.billing.charges import premium
from jamin.tasks.billing.cycle import Cycle, Tariff
from jamin.tasks.billing.documents import Invoice
from jamin.tasks.billing.issued import LINE_FIELDS
from jamin.tasks.billing.quotes import GROUP_FIGURES
from jamin.tasks.billing.terbilang import rupiah_in_words

_line_values = attrgetter(*LINE_FIELDS)


def _guarantee_amounts(invoice: Invoice, cycle: Cycle, tariff: Tariff) -> dict[str, Any]:
    rules, flat = tariff.billing, tariff.premium.flat_annual_rate_pct
    schemes = {rules.scheme, *(line.scheme for line in invoice.lines if line.scheme)}
    has_advance = any(line.kind == "advance" for line in invoice.lines)
    return {
        "scheme": rules.scheme,
        "is_pro_forma": not schemes.issubset(rules.statutory_schemes),
        "flat_advance_idr": premium(cycle.quotes[invoice.bank_id].base, flat, rules.round_half_up)
        if has_advance
        else 0,
        "issuer_account": rules.issuer_account or None,
    }


def _restructuring_amounts(invoice: Invoice, cycle: Cycle, tariff: Tariff) -> dict[str, Any]:
    return {
        "advance_idr": invoice.total("advance"),
        "true_up_idr": invoice.total("true_up", "correction"),
        "late_fine_idr": invoice.total("late_fine"),
        "credit_idr": invoice.total("credit"),
        "issuer_account": tariff.restructuring.issuer_account or None,
    }


def _caveats(invoice: Invoice, cycle: Cycle) -> str | None:
    if (quote := cycle.quotes.get(invoice.bank_id)) and quote.caveats:
        return quote.caveats
    settled = (
        cycle.averages.get(line.for_bank_id)
        for line in invoice.lines
        if line.kind in ("true_up", "correction") and line.annual_rate_pct
    )
    return GROUP_FIGURES if any(base and base.is_group for base in settled) else None


def draft_tables(
    drafts: list[Invoice], fund: FundName, cycle: Cycle, addressees: pl.DataFrame
) -> Tables:
    """Return a fund's two invoice tables. `addressees` has `bank_name` and `bank_address`."""
    tariff = cycle.tariffs[cycle.quarter.billed_half]
    amounts = _guarantee_amounts if fund == "guarantee" else _restructuring_amounts
    heads = [
        {
            "bank_id": invoice.bank_id,
            "invoice_id": invoice.invoice_id,
            "billing_period": invoice.billing_period,
            "due_date": invoice.due_date,
            "total_idr": (total := invoice.total()),
            "total_in_words": rupiah_in_words(total),
            "caveats": _caveats(invoice, cycle),
            "arrears_idr": invoice.arrears,
            "paid_ahead_idr": invoice.paid_ahead,
            **amounts(invoice, cycle, tariff),
        }
        for invoice in drafts
    ]
    lines = [
        (invoice.bank_id, invoice.invoice_id, number, *_line_values(line))
        for invoice in drafts
        for number, line in enumerate(invoice.lines, 1)
    ]
    of_heads, of_lines = TABLES_OF_FUND[fund]
    invoices = (
        from_rows(OUTPUTS[of_heads], heads)
        .drop("bank_name", "bank_address")
        .join(addressees, on="bank_id", how="left")
        .with_columns(
            status=pl.lit("draft" if cycle.quarter.closes_half else "estimate"),
            issuer=pl.lit(tariff.billing.issuer),
            issuer_address=pl.lit(tariff.billing.issuer_address or None),
            signatory_title=pl.lit(tariff.billing.signatory_title or None),
            caveats_accepted=False,
        )
    )
    types = dtypes(RestructuringInvoiceLines)
    schema = {name: types[name] for name in ("bank_id", "invoice_id", "line", *LINE_FIELDS)}
    return {
        of_heads: conform(OUTPUTS[of_heads], invoices),
        of_lines: conform(OUTPUTS[of_lines], pl.DataFrame(lines, schema, orient="row")),
    }
