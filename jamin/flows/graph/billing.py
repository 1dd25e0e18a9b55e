"""From premiums and payments to invoices. Each year's ledger opens as the year before closed."""

from datetime import date

from jamin.engine.lazy import view
from jamin.flows.graph.fund import wire_fund
from jamin.flows.graph.history import History, base_rules, first_year_used
from jamin.flows.graph.reserve import wire_reserve
from jamin.flows.graph.views import dated_within, where
from jamin.periods import Half, Quarter
from jamin.schemas.base import Frame
from jamin.schemas.inputs import InputFindings
from jamin.schemas.invoices import InvoiceTables
from jamin.schemas.working import LedgerState
from jamin.tasks.billing.checks import unknown_invoiced_banks, withdrawn_balances
from jamin.tasks.billing.cycle import Tariff
from jamin.tasks.billing.invoices import Bills, bill
from jamin.tasks.billing.issued import issued_in, renamed_banks, trued_up_without_advance
from jamin.tasks.billing.replay import Assets, BillingYear, close_ledger
from jamin.tasks.billing.restructuring import asset_bases


def _wire_assets(history: History, year: int) -> Assets:
    """Wire what a year's restructuring premiums are priced on."""
    settings = {q: s for q, s in history.settings.items() if q.end.year == year}
    record, last = history.record, max(settings)
    statements, _ = record.filings(first_year_used(settings), last)
    averaged = history.run.labelled(year)(
        asset_bases, statements, record.banks.parents, record.lifespans(last), base_rules(settings)
    )
    ratings = record.composite_ratings.between(
        date(year - 1, 12, 30), min(last.end, date(year, 6, 30))
    )
    return Assets(averaged.bases, averaged.average_deposits, ratings)


def wire_billing(
    history: History, wanted: list[Quarter], issued: InvoiceTables
) -> dict[int, Bills]:
    """Wire the ledgers from their first year, and return the `wanted` quarters' bills by year."""
    banks = history.record.banks
    renamed = view(renamed_banks)(issued, banks.aliases)
    advances = where(banks.adjustments, adjustment="advance_billed")
    opening: list[Frame[LedgerState]] = []
    bills, tariffs = {}, dict[Half, Tariff]()
    for year, tables in history.years.items():
        quarters = [
            q for q in history.settings if q.end.year == year and (q.closes_half or q in wanted)
        ]
        halves = sorted({half for q in quarters for half in (q.half, q.billed_half)})
        for half in halves:
            settings = history.rules.at(half.start)
            tariffs[half] = Tariff(settings.premium, settings.billing, settings.restructuring)
        fair = {
            q: wire_fund(history, q, wire_reserve(history, q)).fair_premiums
            for q in quarters
            if history.settings[q].billing.scheme == "fair"
        }
        dates = date(year - 1, 12, 31) if opening else date.min, quarters[-1].end
        has_restructuring = any(tariffs[half].restructuring.is_in_force for half in halves)
        inputs = BillingYear(
            opening,
            tables.series.pricing,
            fair,
            tables.deposits.average_deposits,
            _wire_assets(history, year) if has_restructuring else None,
            history.record.lifespans(quarters[-1]),
            dated_within(banks.payments, "paid_on", *dates),
            dated_within(banks.adjustments, "date", *dates),
            dated_within(advances, "date", date.min, dates[1]),
            issued_in(issued, year),
            view(trued_up_without_advance)(issued, renamed, year),
            renamed,
            dict(tariffs),
        )
        run = history.run.labelled(year)
        if to_bill := [q for q in quarters if q in wanted]:
            bills[year] = run(
                bill, inputs, tables.figures.banks, banks.addresses, quarters, to_bill
            )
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
