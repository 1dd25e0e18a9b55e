"""Mergers, payments and adjustments, applied to the accounts in the order of their dates."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import polars as pl

from jamin.config.billing import Billing
from jamin.periods import Half
from jamin.tasks.accounts.account import Payment
from jamin.tasks.accounts.adjustments import Adjustment, adjust
from jamin.tasks.accounts.subledger import Subledger

# Within one day. A debt is there before its payment, and money is there before it is paid back.
_ORDER = ("merger", "opening_balance", "credit_note", "waiver", "payment", "write_off", "refund")


class Merger(NamedTuple):
    """A bank that went into another."""

    bank_id: str
    successor_id: str
    ended_on: date


class Timeline:
    """What has happened to the accounts and is still to be applied.

    `rules` are those of each half-year, by its name, in order.
    """

    def __init__(
        self,
        payments: pl.DataFrame,
        adjustments: pl.DataFrame,
        lifespans: pl.DataFrame,
        rules: Mapping[str, Billing],
    ) -> None:
        self._rules = rules
        self._ended = dict(lifespans.select("bank_id", "ended_on").drop_nulls().iter_rows())
        events: list[tuple[date, str, Merger | Payment | Adjustment]] = []
        for merger in map(Merger._make, lifespans.select(Merger._fields).drop_nulls().iter_rows()):
            if day := self._taken_over_on(merger):
                events.append((day, "merger", merger))
        for payment in map(Payment._make, payments.select(Payment._fields).iter_rows()):
            events.append((payment.paid_on, "payment", payment))
        for given in map(Adjustment._make, adjustments.select(Adjustment._fields).iter_rows()):
            if given.adjustment in _ORDER:
                events.append((given.date, given.adjustment, given))

        def order(event: tuple[date, str, object]) -> tuple[date, int, bool]:
            # A payment that names no invoice takes what the day's other payments leave.
            day, kind, what = event
            return day, _ORDER.index(kind), isinstance(what, Payment) and not what.billing_period

        self._waiting = sorted(events, key=order)[::-1]

    def _taken_over_on(self, merger: Merger) -> date | None:
        """Return the day of a merger, or the later one from which successors take accounts over."""
        since = str(Half.of(merger.ended_on))
        for half, rules in self._rules.items():
            if half >= since and rules.successor_takes_over:
                return max(merger.ended_on, Half.parse(half).start)
        return None

    def apply_until(self, day: date, *subledgers: Subledger) -> None:
        """Apply all that happened up to `day`, and has not been applied yet."""
        while self._waiting and self._waiting[-1][0] <= day:
            when, _, event = self._waiting.pop()
            for books in subledgers:
                if isinstance(event, Merger):
                    books.merge(event.bank_id, event.successor_id, when)
                elif isinstance(event, Payment):
                    books.pay(event, self._ended.get(books.payer(event.bank_id), date.max) <= when)
                else:
                    adjust(books, event, self._rules)
