"""What each kind of adjustment does to a bank's account."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import NamedTuple

from jamin.config.billing import Billing
from jamin.periods import Half
from jamin.tasks.accounts.account import Account, FineTerms
from jamin.tasks.accounts.debts import Debt, Reduction, settle
from jamin.tasks.accounts.subledger import Doubt, Entry, Subledger


class Adjustment(NamedTuple):
    """A row of the record's adjustments."""

    bank_id: str
    fund: str
    billing_period: str | None
    date: date
    adjustment: str
    amount_idr: int
    reason: str
    file: str


class _Adjusting(NamedTuple):
    """One adjustment, and the account that it is made to."""

    books: Subledger
    account: Account
    given: Adjustment
    terms: FineTerms

    @property
    def named(self) -> list[Debt]:
        return self.account.named(self.given.billing_period, self.given.bank_id)

    def post(self, amount: int, kind: str | None = None) -> None:
        given, bank = self.given, self.account.bank_id
        kind = kind or given.adjustment
        self.books.post(
            Entry(given.date, kind, bank, amount, given.billing_period, note=given.reason)
        )

    def offered(self, amount: int) -> Reduction:
        return Reduction(self.given.date, amount, self.given.adjustment, self.given.file)

    def doubt(self, code: str, excess: int, limit: str, effect: str) -> None:
        given = self.given
        message = (
            f"The {given.adjustment} of Rp{given.amount_idr:,} on {given.date} is Rp{excess:,} "
            f"more than {limit} on that day. {effect} Check its amount, date, billing_period and "
            "fund."
        )
        self.books.doubts.append(Doubt(given.date, code, given.bank_id, given.file, message))


def _opening_balance(case: _Adjusting) -> None:
    """Add a debt from before jamin. It bears no fine, since what it is made of is not known."""
    given, period = case.given, case.given.billing_period
    due = given.date
    if period:
        rules = case.terms.rules.get(period) or case.terms.rules[max(case.terms.rules)]
        due = Half.parse(period).start.replace(day=rules.due_day)
    case.account.add(Debt(given.bank_id, None, period, due, given.amount_idr))
    case.post(given.amount_idr)
    case.books.use_credit(case.account, given.date)


def _credit_note(case: _Adjusting) -> None:
    """Lower the debts as a payment would."""
    case.post(case.given.amount_idr)
    case.books.receive(case.account, case.named, case.offered(case.given.amount_idr))


def _waive_unbilled(case: _Adjusting, amount: int, periods: list[str] | None = None) -> int:
    """Take up to `amount` off the fines that are not yet billed, and return what is left."""
    for period, unbilled in case.account.unbilled_fines(case.given.date, case.terms).items():
        if (periods is None or period in periods) and (taken := min(amount, unbilled)) > 0:
            case.account.waived_before_billing[period] += taken
            amount -= taken
    return amount


def _waiver(case: _Adjusting) -> None:
    """Forgive fines: those billed and unpaid, then those not yet billed, then those paid.

    It may name the half-year that was paid late or, if that has no fine, the invoice with the fine.
    """
    account, named, left = case.account, case.given.billing_period, case.given.amount_idr
    periods = sorted({*account.fined, *account.fines(case.given.date, case.terms)})
    if named:
        on_invoice = sorted({period for debt in case.named for period in debt.fines if period})
        periods = [named] if named in periods else on_invoice
    for period in periods:
        for debt in account.debts:
            taken = debt.reduce_fine(period, left)
            account.waived_after_billing[period] += taken
            left -= taken
    unpaid = case.given.amount_idr - left
    left, paid = _waive_unbilled(case, left, periods), 0
    for period in periods:
        taken = max(
            min(left - paid, account.fined[period] - account.waived_after_billing[period]), 0
        )
        account.waived_after_billing[period] += taken
        paid += taken
    case.post(unpaid + paid)
    case.books.receive(account, [], case.offered(paid))
    if left > paid:
        limit = f"the fines {f'for {named} ' if named else ''}had come to"
        case.doubt("adjustment_too_large", left - paid, limit, "The rest was not applied.")


def _write_off(case: _Adjusting) -> None:
    """Give up debts, and then any fines not yet billed. It never makes a credit."""
    account, amount = case.account, case.given.amount_idr
    left = settle([*case.named, *account.debts], case.offered(amount))
    if (overdrawn := min(left, -account.credit)) > 0:
        account.credit += overdrawn
        left -= overdrawn
    account.written_off += amount - left
    case.post(amount - left)
    if left := _waive_unbilled(case, left):
        case.doubt("adjustment_too_large", left, "the bank owed", "The rest was not applied.")


def _refund(case: _Adjusting) -> None:
    """Pay back an unmatched payment for the half-year named, or else the credit."""
    account, left, named = case.account, case.given.amount_idr, case.given.billing_period
    credit = max(account.credit, 0)
    beyond_credit = left if named else left - credit
    for period in [named] if named else sorted(account.unmatched, reverse=True):
        if (taken := min(beyond_credit, account.unmatched[period])) > 0:
            account.unmatched[period] -= taken
            case.post(taken, "unmatched_refund")
            left, beyond_credit = left - taken, beyond_credit - taken
    account.credit -= left
    case.post(left)
    if left > credit:
        effect = "The money has gone, so the bank owes the difference on its next invoice."
        case.doubt("refund_exceeds_credit", left - credit, "the bank's credit", effect)


# An advance_billed moves no account: it only changes a true-up.
_EFFECTS: dict[str, Callable[[_Adjusting], None]] = {
    "opening_balance": _opening_balance,
    "credit_note": _credit_note,
    "waiver": _waiver,
    "write_off": _write_off,
    "refund": _refund,
}


def adjust(books: Subledger, given: Adjustment, rules: Mapping[str, Billing]) -> None:
    """Make an adjustment, if it is to this fund. `rules` are by billing period."""
    if given.fund == books.fund and given.adjustment in _EFFECTS:
        terms = FineTerms(rules, books.first_fined)
        _EFFECTS[given.adjustment](_Adjusting(books, books.account(given.bank_id), given, terms))
