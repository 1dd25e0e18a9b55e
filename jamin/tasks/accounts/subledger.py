"""Every bank's account with one fund, moved by issued invoices, payments and mergers.

A half-year's invoices count from its first day, whenever they were issued, so the accounts never
depend on the clock.
"""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from jamin.config.names import FundName
from jamin.money import divide
from jamin.periods import Half, Quarter
from jamin.schemas.accounts import ENTRY_SIDES
from jamin.tasks.accounts.account import Account, Payment
from jamin.tasks.accounts.debts import Debt, Reduction, settle
from jamin.tasks.billing.documents import PREMIUM_KINDS, Invoice


class Entry(NamedTuple):
    """One movement, of a kind in `ENTRY_SIDES`. A merger credits `merged_bank_id`."""

    entry_date: date
    kind: str
    bank_id: str
    amount_idr: int
    billing_period: str | None = None
    invoice_id: str | None = None
    note: str | None = None
    merged_bank_id: str | None = None


class Doubt(NamedTuple):
    """Something wrong with an adjustment, for the findings."""

    day: date
    code: str
    bank_id: str
    file: str
    message: str


def _debt(invoice: Invoice, bank: str) -> Debt:
    """Return what an invoice asks for. Credit that it uses goes against its fines first."""
    total = invoice.total()
    premium = min(total, max(invoice.total(*PREMIUM_KINDS), 0))
    fines, left = dict[str, int](), total - premium
    for line in invoice.lines:
        if line.kind == "late_fine" and (part := min(left, line.amount_idr)) > 0:
            fines[line.for_period] = fines.get(line.for_period, 0) + part
            left -= part
    return Debt(
        bank,
        invoice.invoice_id,
        invoice.billing_period,
        invoice.due_date,
        premium,
        fines | {"": left} if left else fines,
        finable=premium,
        advance=invoice.total("advance"),
        is_pro_forma=invoice.is_pro_forma,
    )


def _cancel_fines(account: Account, invoice: Invoice) -> None:
    """Take the fines that an invoice sets off from the earlier invoices that carry them."""
    for line in invoice.lines:
        if line.kind == "late_fine" and (left := min(-line.amount_idr, account.credit)) > 0:
            for debt in account.debts:
                taken = debt.reduce_fine(line.for_period, left)
                account.credit -= taken
                left -= taken


@dataclass
class Subledger:
    """One fund's accounts, with this year's entries and the balances that the year opened at."""

    fund: FundName
    accounts: dict[str, Account] = field(default_factory=dict)
    merged_into: dict[str, str] = field(default_factory=dict)
    # The first half-year with an issued invoice, and the first that any payment is known for.
    first_billed: str | None = None
    first_fined: str | None = None
    entries: list[Entry] = field(default_factory=list)
    # By account's key and then by bank, or by "" for an account that is not kept by bank.
    opening: dict[str, dict[str, int]] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)

    def payer(self, bank: str) -> str:
        """Return the bank that now has the business of `bank`."""
        while bank in self.merged_into:
            bank = self.merged_into[bank]
        return bank

    def account(self, bank: str) -> Account:
        """Return the account that pays for `bank`, making it if need be."""
        if (payer := self.payer(bank)) not in self.accounts:
            self.accounts[payer] = Account(payer)
        return self.accounts[payer]

    def post(self, entry: Entry) -> None:
        """Record an entry, unless it is for nothing."""
        if entry.amount_idr:
            self.entries.append(entry)
            if "receivable" in ENTRY_SIDES[entry.kind]:
                self.account(entry.bank_id).is_open = True

    def known_debts(self, account: Account) -> list[Debt]:
        """List the debts whose state is known: no invoice's is, while no payment is on record."""
        return [debt for debt in account.debts if self.first_fined or not debt.invoice_id]

    def receive(self, account: Account, first: list[Debt], offered: Reduction) -> None:
        """Settle the debts `first`, and then the oldest. What is left is a credit."""
        account.credit += settle([*first, *account.debts], offered)
        self._reverse_write_off(account, offered.day)

    def _reverse_write_off(self, account: Account, day: date) -> None:
        """Take back what was written off, before the bank has any credit."""
        if (amount := min(account.credit, account.written_off)) > 0:
            account.credit -= amount
            account.written_off -= amount
            self.post(Entry(day, "write_off_reversed", account.bank_id, amount))

    def use_credit(self, account: Account, day: date, first: list[Debt] | None = None) -> None:
        """Set an account's credit against its debts, at the start of `day`."""
        if account.credit > 0:
            known = self.known_debts(account)
            debts = [*(debt for debt in first or () if debt in known), *known]
            offered = Reduction(day - timedelta(1), account.credit, "set_off")
            account.credit = settle(debts, offered)
            self._reverse_write_off(account, day)

    def enter(self, invoice: Invoice) -> None:
        """Enter an issued invoice, with the payments that were waiting for it."""
        account, period = self.account(invoice.bank_id), invoice.billing_period
        bank, half = account.bank_id, Half.parse(period)
        self.first_billed = self.first_billed or period
        if period == self.first_billed:
            self._adopt_credit(account, invoice, half.start)
        for line in invoice.lines:
            if line.kind == "credit":
                account.credit += line.amount_idr
                continue
            account.billed += line.amount_idr
            if line.kind == "late_fine":
                account.fined[line.for_period] += line.amount_idr
            self.post(
                Entry(
                    half.start,
                    line.kind,
                    bank,
                    line.amount_idr,
                    line.for_period,
                    invoice.invoice_id,
                )
            )
        self._earn(invoice, bank, half)
        _cancel_fines(account, invoice)
        account.is_open = True
        account.overpaid.clear()
        account.forget_drafts()
        lowered = [
            debt
            for line in invoice.lines
            if line.kind != "credit" and line.amount_idr < 0
            for debt in account.named(line.for_period, line.for_bank_id)
        ]
        # As the invoice says, what it sets off goes to earlier debts and write-offs, not to itself.
        self.use_credit(account, half.start, lowered)
        account.add(_debt(invoice, invoice.bank_id))
        self.use_credit(account, half.start)
        if waiting := account.unmatched.pop(period, 0):
            payment = Payment(invoice.bank_id, self.fund, period, half.start, waiting, "")
            self._apply(account, payment, "matched_payment")

    def _adopt_credit(self, account: Account, invoice: Invoice, day: date) -> None:
        """Take as given the credit that a first invoice brings forward from before jamin."""
        stated = -sum(line.amount_idr for line in invoice.lines if line.reason == "brought_forward")
        if (assumed := stated - max(account.credit, 0)) > 0:
            account.credit += assumed
            account.billed -= assumed
            self.post(Entry(day, "opening_credit", account.bank_id, assumed))

    def _earn(self, invoice: Invoice, bank: str, half: Half) -> None:
        """Earn an advance by days, at the ends of its two quarters."""
        advance, middle = invoice.total("advance"), Quarter.of(half.start).end
        first = divide(advance * ((middle - half.start).days + 1), half.days)
        for day, amount in ((middle, first), (half.end, advance - first)):
            self.post(Entry(day, "earned", bank, amount, str(half), invoice.invoice_id))

    def _apply(self, account: Account, payment: Payment, kind: str) -> None:
        period, day, amount = payment.billing_period, payment.paid_on, payment.amount_idr
        self.post(Entry(day, kind, account.bank_id, amount, period))
        credit, unpaid = account.credit, [(d, d.premium) for d in account.debts if d.premium]
        account.paid_for[period or str(Half.of(day))] += amount
        offered = Reduction(day, amount, "payment", payment.file or None)
        self.receive(account, account.named(period, payment.bank_id), offered)
        for debt, before in unpaid:
            debt.is_dated_by_payment |= not debt.premium or (not period and debt.premium < before)
        if (excess := account.credit - max(credit, 0)) > 0:
            account.overpaid[period or str(Half.of(day))] += excess

    def pay(self, payment: Payment, has_ended: bool) -> None:
        """Take a payment. One to the other fund only shows that payments are on record.

        Money for an invoice that jamin has not issued is kept apart: that invoice may have been
        sent some other way, so the money is no credit.
        """
        period = payment.billing_period or str(Half.of(payment.paid_on))
        self.first_fined = min(self.first_fined or period, period)
        if payment.fund != self.fund:
            return
        account, matched = self.account(payment.bank_id), payment.amount_idr
        invoiced = {debt.billing_period for debt in account.debts if debt.invoice_id}
        if payment.billing_period:
            matched = matched if account.named(period, payment.bank_id) else 0
        elif period not in invoiced and not (has_ended and invoiced):
            matched = min(matched, max(account.balance + account.written_off, 0))
        if matched:
            self._apply(account, payment._replace(amount_idr=matched), "payment")
        if rest := payment.amount_idr - matched:
            account.unmatched[period] += rest
            self.post(Entry(payment.paid_on, "unmatched_payment", account.bank_id, rest, period))

    def merge(self, bank: str, successor: str, day: date) -> None:
        """Move a merged bank's account to its successor."""
        if bank in self.merged_into or self.payer(successor) == bank:
            return
        self.merged_into[bank] = successor
        if merged := self.accounts.pop(bank, None):
            heir = self.account(successor)
            note = f"{bank} → {heir.bank_id}"
            self.post(Entry(day, "merger", heir.bank_id, merged.balance, None, None, note, bank))
            heir.take_over(merged)
            self.use_credit(heir, day)
