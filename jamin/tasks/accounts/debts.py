"""An issued invoice or an opening balance, and what is still unpaid of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple


class Reduction(NamedTuple):
    """A fall in a debt's unpaid premium. `cause` is a kind of entry, or set_off."""

    day: date
    amount: int
    cause: str
    file: str | None = None


@dataclass(slots=True)
class Debt:
    """What one invoice or opening balance asks for. Only an invoice's premium bears a fine."""

    bank_id: str
    invoice_id: str | None
    billing_period: str | None
    due_date: date
    # What is unpaid. Fines are by the half-year that was late, and anything else is under "".
    premium: int
    fines: dict[str, int] = field(default_factory=dict)
    # The premium that was asked for, and the advance within it.
    finable: int = 0
    advance: int = 0
    is_pro_forma: bool = False
    reductions: list[Reduction] = field(default_factory=list)
    # A payment has shown when it was paid, even if its half-year's payments are not on record.
    is_dated_by_payment: bool = False

    @property
    def outstanding(self) -> int:
        """The premium and fines that are unpaid."""
        return self.premium + sum(self.fines.values())

    def reduce_fine(self, period: str, amount: int) -> int:
        """Take up to `amount` off the fine for one half-year, and return what was taken."""
        if taken := min(amount, self.fines.get(period, 0)):
            self.fines[period] -= taken
        return taken


def settle(debts: Iterable[Debt], offered: Reduction) -> int:
    """Settle debts in the order given, each one's premium before its fines. Return what is left."""
    left = offered.amount
    for debt in debts:
        if taken := min(left, debt.premium):
            debt.premium -= taken
            debt.reductions.append(offered._replace(amount=taken))
            left -= taken
        for period in sorted(debt.fines):
            left -= debt.reduce_fine(period, left)
    return left
