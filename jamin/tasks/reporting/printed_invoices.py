"""A page for each invoice. It names no source file, since a file's name may be another bank's."""

from collections.abc import Iterator

import polars as pl

from jamin.tasks.reporting.templates import template


def printed_invoices(invoices: pl.DataFrame, lines: pl.DataFrame) -> Iterator[tuple[str, str]]:
    """Yield each invoice's number and its HTML."""
    page, by_invoice = template("invoice.html"), lines.rows_by_key("invoice_id", named=True)
    for invoice in invoices.iter_rows(named=True):
        yield invoice["invoice_id"], page.render(invoice, lines=by_invoice[invoice["invoice_id"]])
