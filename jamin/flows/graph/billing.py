"""From premiums and payments to invoices. Each year's ledger opens as the year before closed."""

from datetime import date

from jamin.engine.lazy import view
from jamin.flows.graph.fund import wire_fund
from jamin.flows.graph.history import History
from jamin.flows.graph.reserve import wire_reserve
from jamin.flows.graph.views import dated_within
from jamin.periods import Half, Quarter
from jamin.schemas.base import Frame
from jamin.schemas.inputs import InputFindings
from jamin.schemas.premiums import InvoiceTables
from jamin.schemas.working import LedgerState
from jamin.tasks.billing.checks import unknown_invoiced_banks, withdrawn_balances
from jamin.tasks.billing.invoices import Bills, bill
from jamin.tasks.billing.issued import issued_in, renamed_banks
from jamin.tasks.billing.ledger import Tariff
from jamin.tasks.billing.replay import BillingYear, close_ledger


def wire_billing(
    history: History, wanted: list[Quarter], issued: InvoiceTables
) -> dict[int, Bills]:
    """Wire the ledger from its first year, and return the `wanted` quarters' invoices by year."""
    banks = history.record.banks
    renamed = view(renamed_banks)(issued, banks.aliases)
    opening: list[Frame[LedgerState]] = []
    bills, tariffs = {}, dict[Half, Tariff]()
    for year, tables in history.years.items():
        quarters = [
            q for q in history.settings if q.end.year == year and (q.closes_half or q in wanted)
        ]
        for half in sorted({half for q in quarters for half in (q.half, q.billed_half)}):
            settings = history.rules.at(half.start)
            tariffs[half] = Tariff(settings.premium, settings.billing)
        fair = {
            q: wire_fund(history, q, wire_reserve(history, q)).fair_premiums
            for q in quarters
            if history.settings[q].billing.scheme == "fair"
        }
        paid_after = date(year - 1, 12, 31) if opening else date.min
        inputs = BillingYear(
            opening,
            tables.series.pricing,
            fair,
            tables.deposits.average_deposits,
            history.record.lifespans(quarters[-1]),
            dated_within(banks.payments, "paid_on", paid_after, quarters[-1].end),
            issued_in(issued, year),
            renamed,
            dict(tariffs),
        )
        run = history.run.labelled(year)
        if to_bill := [q for q in quarters if q in wanted]:
            bills[year] = run(bill, inputs, tables.figures.banks, quarters, to_bill)
        if year < wanted[-1].end.year:
            closing = inputs._replace(fair={q: rows for q, rows in fair.items() if q.closes_half})
            opening = [run(close_ledger, closing, [q for q in quarters if q.closes_half])]
    return bills


def withdrawn_balance_findings(
    history: History, quarter: Quarter, issued: InvoiceTables
) -> list[Frame[InputFindings]]:
    """Wire the findings for when a bank or balances behind an issued invoice have since gone."""
    if issued.invoice_lines.is_empty():
        return []
    renamed = view(renamed_banks)(issued, history.record.banks.aliases)
    first = Half.parse(min(issued.invoice_lines["for_period"].unique()))
    average_deposits = history.table(lambda y: y.deposits.average_deposits).between(
        first.start, quarter.end
    )
    return [
        view(withdrawn_balances)(issued.invoice_lines, renamed, average_deposits, quarter),
        view(unknown_invoiced_banks)(issued, history.record.banks.aliases, quarter),
    ]
