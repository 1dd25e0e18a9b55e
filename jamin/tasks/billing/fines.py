"""The fine for paying late (PLPS 1/2023 art. 52)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from jamin.config.settings import Billing
from jamin.money import percent_of
from jamin.periods import end_of_month, month_number
from jamin.tasks.reporting.wording import indonesian_rupiah


class Payment(NamedTuple):
    """An amount that a bank paid, with its date and the file that reported it."""

    paid_on: date
    amount_idr: int
    file: str


@dataclass(slots=True)
class Demand:
    """What issued invoices ask for one half-year. `finable` leaves out earlier fines."""

    due_date: date
    rules: Billing
    total: int = 0
    finable: int = 0
    premium: int = 0


class Outcome(NamedTuple):
    """A half-year's premium as it now stands, and the day on which the bank closed, if it has."""

    premium: int
    ended_on: date | None


class Fine(NamedTuple):
    """A late fine, the arrears that it is charged on, and whether the cap cut it."""

    amount: int
    # Each amount left unpaid, and for how many days.
    arrears: list[tuple[int, int]]
    is_capped: bool


def _last_fined_day(due: date, months: int) -> date:
    end = end_of_month(month_number(due) + months)
    return end.replace(day=min(due.day, end.day))


def late_fine(demand: Demand, payments: Sequence[Payment], day: date, outcome: Outcome) -> Fine:
    """Return the whole fine to `day`. The day on which money arrives is still a day late.

    An advance is due in full while the bank is open. Closing cancels what is beyond the premium
    finally owed, so from that day the cancelled part is no longer unpaid.
    """
    rules = demand.rules
    stop = min(day, _last_fined_day(demand.due_date, rules.fine_max_months))
    premium = min(demand.premium, outcome.premium)
    cancelled = demand.premium - premium if outcome.ended_on else 0
    if outcome.ended_on and cancelled:
        payments = sorted([*payments, Payment(outcome.ended_on, cancelled, "")])
    unpaid, since, arrears = demand.finable, demand.due_date, []
    for paid_on, amount, _ in [*payments, Payment(stop, 0, "")]:
        until = min(paid_on, stop)
        if unpaid > 0 and until > since:
            arrears.append((unpaid, (until - since).days))
            since = until
        unpaid -= amount
    rupiah_days = sum(amount * days for amount, days in arrears)
    fine = percent_of(rupiah_days, rules.fine_pct_per_day, half_up=rules.round_half_up)
    # An invoice left with no advance is capped on the earlier premiums that it settles.
    capped_on = premium or max(demand.finable - demand.premium, 0)
    cap = percent_of(capped_on, rules.fine_max_pct, half_up=rules.round_half_up)
    return Fine(min(fine, cap), arrears, fine > cap)


def fine_rule(fine: Fine, rules: Billing) -> str:
    """Return the sentence on an invoice that cites the law and shows how the fine was computed."""
    parts = (
        " + ".join(f"{indonesian_rupiah(amount)} × {days} days" for amount, days in fine.arrears)
        or "nothing"
    )
    cap = f", capped at {rules.fine_max_pct:g}% of the premium" if fine.is_capped else ""
    return (
        f"PLPS 1/2023 art. 52: {rules.fine_pct_per_day:g}% a day, for at most "
        f"{rules.fine_max_months} months, on {parts}{cap}."
    )
