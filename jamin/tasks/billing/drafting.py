"""Drafting a cycle's invoices: the advance, the settlements, the fines and the credit."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from jamin.money import exact
from jamin.tasks.accounts.account import Account
from jamin.tasks.billing.account_lines import count_as_billed, credit_lines, fine_lines
from jamin.tasks.billing.charges import Charge, premium
from jamin.tasks.billing.cycle import Cycle, Quote
from jamin.tasks.billing.documents import Invoice, Line, invoice_id
from jamin.tasks.billing.ledger import Ledger


def _advance(ledger: Ledger, bank: str, quote: Quote, cycle: Cycle) -> Line:
    half, rate = cycle.quarter.billed_half, quote.rate
    tariff = cycle.tariffs[half]
    if rate.scheme not in (None, "flat") and tariff.billing.max_rate_change_pct < 100:
        last = ledger.charges[str(cycle.quarter.half)].get(bank)
        start = exact(last.rate.annual_pct if last else tariff.premium.flat_annual_rate_pct)
        most = exact(tariff.billing.max_rate_change_pct)
        phased = min(max(rate.annual_pct, float(start - most)), float(start + most))
        rate = rate._replace(annual_pct=phased)
    amount = premium(quote.base, rate.annual_pct, tariff.billing.round_half_up)
    line = Charge(bank, str(half), rate, quote.base).line("advance", amount)
    if rate != quote.rate:
        toward = f"The rate is being phased toward {quote.rate.annual_pct:.6g}%."
        return replace(line, rule=f"{line.rule} {toward}")
    return line


def _settlements(ledger: Ledger, cycle: Cycle) -> dict[str, list[Line]]:
    """Return each payer's true-ups for the half-year just ended, then corrections of others."""
    lines, last = defaultdict(list), str(cycle.quarter.half)
    for period in sorted(ledger.charges, key=lambda period: (period != last, period)):
        for bank, charge in sorted(ledger.charges[period].items()):
            if charge.owed is not None and (period == last or charge.owed != charge.billed):
                kind = "true_up" if period == last else "correction"
                lines[cycle.payer(bank)].append(charge.line(kind, charge.owed))
    return lines


def _drafts(ledger: Ledger, cycle: Cycle) -> Iterator[Invoice]:
    quarter, books = cycle.quarter, ledger.books
    period, terms = str(quarter.billed_half), ledger.fine_terms(cycle)
    due = cycle.tariffs[quarter.billed_half].due_date(quarter.billed_half)
    settlements = _settlements(ledger, cycle)
    no_advance = {bank for bank, billed in cycle.advances_billed if billed == period}
    no_advance |= cycle.trued_up if ledger.first_issued else set()
    no_invoice = cycle.unrated | {invoice.bank_id for invoice in cycle.issued}
    for bank in sorted({*cycle.quotes, *settlements, *books.accounts} - no_invoice):
        quote = None if bank in no_advance else cycle.quotes.get(bank)
        lines = [_advance(ledger, bank, quote, cycle)] if quote else []
        lines += settlements.get(bank, ())
        account = books.accounts.get(bank) or Account(bank)
        lines += fine_lines(account, quarter.end, terms)
        credit = account.credit + account.drafted_credit
        has_news = credit < 0 or (credit > 0 and any(account.overpaid.values()))
        if not (quote or has_news or any(line.amount_idr for line in lines)):
            continue
        earlier = [debt for debt in books.known_debts(account) if debt.billing_period != period]
        arrears = max(sum(debt.outstanding for debt in earlier) - account.drafted_set_off, 0)
        is_assumed = account.drafted_credit > 0 and (ledger.first_issued or period) == period
        lines += credit_lines(account, lines, arrears, period, is_assumed)
        set_off = sum(line.amount_idr for line in lines if line.reason == "set_off")
        yield Invoice(
            invoice_id(bank, period, not quarter.closes_half, ledger.fund),
            bank,
            period,
            due,
            lines,
            arrears=max(arrears - set_off, 0) if books.first_fined or arrears else None,
            paid_ahead=account.unmatched[period] or None,
        )


def bill_cycle(ledger: Ledger, cycle: Cycle) -> list[Invoice]:
    """Enter the cycle's issued invoices, and return new drafts for the other banks.

    Those of a first or third quarter are estimates, and are not entered.
    """
    for invoice in cycle.issued:
        ledger.enter(invoice)
        ledger.books.enter(invoice)
    drafts = list(_drafts(ledger, cycle))
    if cycle.quarter.closes_half:
        for invoice in drafts:
            ledger.enter(invoice)
            if invoice.bank_id in ledger.books.accounts or invoice.total("credit"):
                account = ledger.books.account(invoice.bank_id)
                count_as_billed(account, invoice, ledger.first_issued is not None)
            if ledger.first_issued and not (ledger.fund == "restructuring" and invoice.is_nil):
                ledger.unissued.append((str(cycle.quarter), invoice.bank_id))
        billed = {*cycle.quotes, *(invoice.bank_id for invoice in cycle.issued)}
        ledger.ever_charged = sorted({*ledger.ever_charged, *billed})
        ledger.unrated = sorted(cycle.unrated)
    return drafts
