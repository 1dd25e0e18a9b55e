"""What the analyst should know of the accounts before issuing: one finding for each cause."""

from collections import defaultdict
from collections.abc import Iterator

from jamin.periods import Quarter
from jamin.tasks.accounts.account import FineTerms
from jamin.tasks.accounts.subledger import Subledger
from jamin.tasks.findings import Finding, some_of


def _unmatched(books: Subledger, quarter: Quarter) -> Iterator[Finding]:
    waiting = sorted(
        (period, bank)
        for bank, account in books.accounts.items()
        for period, amount in account.unmatched.items()
        if amount and period <= str(quarter.half)
    )
    if waiting:
        message = (
            f"Payments are for {books.fund} invoices that were not issued, so they settle nothing "
            f"and are no credit: {some_of([f'{bank} for {period}' for period, bank in waiting])}. "
            "Issue those invoices, correct the billing_period or fund, or bring the debts that "
            "they paid as an opening_balance."
        )
        banks = sorted({bank for _, bank in waiting})
        yield Finding("warning", "payment_without_invoice", message, date=quarter.end, banks=banks)


def _without_payments(books: Subledger, quarter: Quarter, terms: FineTerms) -> Iterator[Finding]:
    """Warn of half-years for which no bank at all has paid, while others have been paid."""
    if not books.first_fined:
        return
    paid_for, unpaid = set[str | None](), defaultdict(list)
    for bank, account in sorted(books.accounts.items()):
        paid_for |= {*account.paid_for, *account.unmatched}
        for debt in account.debts:
            if debt.is_dated_by_payment:
                paid_for.add(debt.billing_period)
            elif debt.invoice_id and debt.premium and debt.due_date < quarter.end:
                unpaid[debt.billing_period or ""].append(bank)
    missing = sorted(period for period in unpaid if period not in paid_for)
    fined = {
        period
        for bank in {bank for period in missing for bank in unpaid[period]}
        for period, amount in books.accounts[bank].unbilled_fines(quarter.end, terms).items()
        if amount > 0
    }
    effects = {
        "Every bank invoiced is fined as unpaid": [p for p in missing if p in fined],
        "No fine is charged, but every bank invoiced is shown in arrears": [
            period for period in missing if period < books.first_fined
        ],
    }
    for effect, periods in effects.items():
        if banks := sorted({bank for period in periods for bank in unpaid[period]}):
            message = (
                f"No payment at all of the {books.fund} premium is known for {some_of(periods)}, "
                f"though there are other payments, so a file is probably missing. {effect}: "
                f"{some_of(banks)}. Bring the payments and run again before issuing."
            )
            yield Finding(
                "warning", "half_year_without_payments", message, date=quarter.end, banks=banks
            )


def account_findings(books: Subledger, quarter: Quarter, terms: FineTerms) -> Iterator[Finding]:
    """Yield findings on payments with no invoice, missing payments, and doubtful adjustments."""
    yield from _unmatched(books, quarter)
    yield from _without_payments(books, quarter, terms)
    for day, code, bank, file, message in books.doubts:
        if day > quarter.shift(-4).end:
            yield Finding("warning", code, message, file, bank, quarter.end)
    pro_forma = [
        bank
        for bank, account in sorted(books.accounts.items())
        if any(debt.is_pro_forma for debt in account.debts)
    ]
    if pro_forma:
        message = (
            "The receivables, statements and journal include pro forma invoices, which are no debt "
            "in law. Do not post that journal. For real accounts, use a workspace that has issued "
            'only under billing.scheme = "flat".'
        )
        yield Finding("notice", "pro_forma_accounts", message, date=quarter.end, banks=pro_forma)
