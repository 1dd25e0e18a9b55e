"""The fine for paying late (PLPS 1/2023 art. 52)."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby, pairwise
from typing import NamedTuple

from jamin.config.billing import Billing
from jamin.money import percent_of
from jamin.periods import end_of_month, month_number
from jamin.tasks.accounts.debts import Debt


class Outcome(NamedTuple):
    """A debt's advance as finally owed, and the day on which the bank closed in that half-year."""

    premium: int
    ended_on: date | None = None


class LateAmount(NamedTuple):
    """An amount that was unpaid from one day to another, both included."""

    first: date
    last: date
    amount: int

    @property
    def days(self) -> int:
        """The number of days."""
        return (self.last - self.first).days + 1

    def __str__(self) -> str:
        return f"{self.first} to {self.last}: {self.amount}"

    @classmethod
    def parse(cls, text: str) -> "LateAmount":
        """Read what `str` wrote."""
        days, amount = text.split(": ")
        first, last = map(date.fromisoformat, days.split(" to "))
        return cls(first, last, int(amount))


class Fine(NamedTuple):
    """The fine on one debt, what it is charged on, and whether the cap cut it."""

    debt: Debt
    amount: int
    late: list[LateAmount]
    is_capped: bool


def _months_after(due: date, months: int) -> date:
    end = end_of_month(month_number(due) + months)
    return end.replace(day=min(due.day, end.day))


def _late_amounts(debt: Debt, start: date, stop: date, outcome: Outcome) -> Iterator[LateAmount]:
    """Yield what was unpaid after `start` and up to `stop`.

    An advance is due in full while the bank is open. Closing cancels what is beyond the premium
    finally owed, from that day, though only the bank's last invoice sets it off.
    """
    closed_on = outcome.ended_on or date.max

    def unpaid_after(day: date) -> int:
        so_far = [reduction for reduction in debt.reductions if reduction.day <= day]
        set_off = sum(reduction.amount for reduction in so_far if reduction.cause == "set_off")
        cancelled = debt.advance - outcome.premium if closed_on <= day else 0
        reduced = sum(reduction.amount for reduction in so_far) + max(cancelled - set_off, 0)
        return debt.finable - reduced

    changes = {start, stop, closed_on, *(reduction.day for reduction in debt.reductions)}
    spans = pairwise(sorted(day for day in changes if start <= day <= stop))
    for unpaid, alike in groupby(spans, lambda span: unpaid_after(span[0])):
        if unpaid > 0:
            run = list(alike)
            yield LateAmount(run[0][0] + timedelta(1), run[-1][1], unpaid)


def late_fine(debt: Debt, rules: Billing, day: date, outcome: Outcome) -> Fine:
    """Return the whole fine to `day`. The day on which money arrives is still a day late."""
    start = _months_after(debt.due_date, rules.grace_months)
    stop = min(day, _months_after(debt.due_date, rules.fine_max_months))
    late = list(_late_amounts(debt, start, stop, outcome))
    rupiah_days = sum(span.amount * span.days for span in late)
    fine = percent_of(rupiah_days, rules.fine_pct_per_day, half_up=rules.round_half_up)
    # An invoice left with no advance is capped on the earlier premiums that it settles.
    capped_on = outcome.premium or max(debt.finable - debt.advance, 0)
    cap = percent_of(capped_on, rules.fine_max_pct, half_up=rules.round_half_up)
    return Fine(debt, min(fine, cap), late, fine > cap)
