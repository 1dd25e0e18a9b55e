"""What is overdue on any day, for `jamin status`."""

from datetime import date, timedelta

import polars as pl

from jamin.config.names import FUNDS
from jamin.config.rules import Rules
from jamin.periods import Half, Quarter
from jamin.schemas.invoices import InvoiceTables
from jamin.tasks.accounts.statements import receivables
from jamin.tasks.accounts.subledger import Subledger
from jamin.tasks.accounts.timeline import Timeline
from jamin.tasks.billing.issued import issued_invoices, renamed_banks


def overdue_debts(
    issued: InvoiceTables,
    payments: pl.DataFrame,
    adjustments: pl.DataFrame,
    lifespans: pl.DataFrame,
    aliases: pl.DataFrame,
    rules: Rules,
    today: date,
) -> pl.DataFrame:
    """Return the invoices and opening balances past their due date, largest `unpaid_idr` first."""
    renamed = renamed_banks(issued, aliases)
    invoices = {fund: issued_invoices(issued, fund, renamed) for fund in FUNDS}
    periods = sorted({Quarter.parse(period) for fund in FUNDS for period in invoices[fund]})
    first = min([Half.of(today), *(quarter.half for quarter in periods)])
    halves = map(Half, range(first.number, Half.of(today).number + 1))
    terms = {str(half): rules.at(half.start).billing for half in halves}
    timeline = Timeline(payments, adjustments, lifespans, terms)
    subledgers = [Subledger(fund) for fund in FUNDS]
    for quarter in periods:
        if quarter.end + timedelta(1) <= today:
            timeline.apply_until(quarter.end, *subledgers)
            for books in subledgers:
                for invoice in invoices[books.fund].get(str(quarter), []):
                    books.enter(invoice)
    timeline.apply_until(today, *subledgers)
    return (
        pl.concat(receivables(books, today) for books in subledgers)
        .filter(pl.col("days_overdue") > 0)
        .select("invoice_id", "bank_id", "billing_period", "due_date", "outstanding_idr", "fund")
        .rename({"outstanding_idr": "unpaid_idr"})
        .sort("unpaid_idr", "invoice_id", "bank_id", descending=[True, False, False])
    )
