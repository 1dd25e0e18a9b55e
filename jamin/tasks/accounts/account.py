"""One bank's account with one fund, for itself and for the banks that it took over."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from typing import NamedTuple

from jamin.config.billing import Billing
from jamin.periods import Half
from jamin.tasks.accounts.debts import Debt
from jamin.tasks.accounts.fines import Fine, Outcome, late_fine


class Payment(NamedTuple):
    """A row of the record's payments."""

    bank_id: str
    fund: str
    billing_period: str | None
    paid_on: date
    amount_idr: int
    file: str


class FineTerms(NamedTuple):
    """What fines depend on, beside the debts."""

    # By billing period.
    rules: Mapping[str, Billing]
    # The first half-year for which any payment is known. Earlier invoices are not fined.
    first_fined: str | None
    outcome: Callable[[Debt], Outcome] = lambda debt: Outcome(debt.advance)


@dataclass(slots=True)
class Account:
    """One bank's debts and credit. Every counter is by half-year."""

    bank_id: str
    # Oldest first, with those that are settled.
    debts: list[Debt] = field(default_factory=list)
    # It is negative if credit was used or refunded that turns out not to be there.
    credit: int = 0
    written_off: int = 0
    billed: int = 0
    is_open: bool = False
    # Payments for invoices that have not been issued. They are no part of the balance.
    unmatched: Counter[str] = field(default_factory=Counter)
    paid_for: Counter[str] = field(default_factory=Counter)
    # What has been paid beyond the debts since the last invoice.
    overpaid: Counter[str] = field(default_factory=Counter)
    fined: Counter[str] = field(default_factory=Counter)
    waived_before_billing: Counter[str] = field(default_factory=Counter)
    waived_after_billing: Counter[str] = field(default_factory=Counter)
    # A draft counts as billed, so that a later one does not bill the same again.
    drafted_fines: Counter[str] = field(default_factory=Counter)
    drafted_credit: int = 0
    drafted_set_off: int = 0

    @property
    def balance(self) -> int:
        """What the bank owes; negative is owed to the bank."""
        return sum(debt.outstanding for debt in self.debts) - self.credit

    def add(self, *debts: Debt) -> None:
        """Add debts, in their places by due date."""
        self.debts = sorted([*self.debts, *debts], key=lambda debt: debt.due_date)

    def take_over(self, other: "Account") -> None:
        """Add a merged bank's account to this one. Its debts stay apart, each under its own cap."""
        self.add(*other.debts)
        self.is_open |= other.is_open
        for part in fields(self):
            if part.type is int:
                setattr(self, part.name, getattr(self, part.name) + getattr(other, part.name))
            elif part.type == Counter[str]:
                getattr(self, part.name).update(getattr(other, part.name))

    def forget_drafts(self) -> None:
        """Stop counting earlier drafts as billed."""
        self.drafted_fines.clear()
        self.drafted_credit = self.drafted_set_off = 0

    def named(self, period: str | None, bank: str) -> list[Debt]:
        """List the debts of a billing period, those that were billed to `bank` first.

        An opening balance that names no period stands for any up to its own date.
        """
        if not period:
            return []
        debts = [debt for debt in self.debts if debt.billing_period == period] or [
            debt
            for debt in self.debts
            if not debt.billing_period and period <= str(Half.of(debt.due_date))
        ]
        return sorted(debts, key=lambda debt: debt.bank_id != bank)

    def fines(self, day: date, terms: FineTerms) -> dict[str, list[Fine]]:
        """Return the fines run up by `day`, by billing period."""
        found = defaultdict(list)
        for debt in self.debts:
            period = debt.billing_period or ""
            was_late = debt.premium or any(paid.day > debt.due_date for paid in debt.reductions)
            is_known = debt.is_dated_by_payment or (terms.first_fined or "9") <= period
            if debt.finable and was_late and is_known:
                fine = late_fine(debt, terms.rules[period], day, terms.outcome(debt))
                if fine.late:
                    found[period].append(fine)
        return dict(found)

    def fines_to_bill(self, fines: Mapping[str, list[Fine]]) -> dict[str, int]:
        """Return what invoices should come to in all, for each half-year with a fine.

        A fine that was billed and then waived is not given back again if it turns out smaller.
        """
        return {
            period: max(
                sum(fine.amount for fine in fines.get(period, ()))
                - self.waived_before_billing[period],
                self.waived_after_billing[period],
            )
            for period in sorted({*fines, *self.fined, *self.drafted_fines})
        }

    def unbilled_fines(self, day: date, terms: FineTerms) -> dict[str, int]:
        """Return the fines run up by `day` that no issued invoice carries, by billing period."""
        to_bill = self.fines_to_bill(self.fines(day, terms))
        return {period: amount - self.fined[period] for period, amount in to_bill.items()}
