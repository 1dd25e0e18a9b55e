"""The payments, adjustments and events behind a period, as output tables."""

from typing import NamedTuple

import polars as pl

from jamin.periods import Quarter
from jamin.schemas import record
from jamin.schemas.accounts import Adjustments, Events, Payments
from jamin.schemas.base import Frame, conform
from jamin.tasks.record.known import events_of


class InForce(NamedTuple):
    """The result of `in_force`."""

    payments: Frame[Payments]
    adjustments: Frame[Adjustments]
    events: Frame[Events]


def in_force(
    payments: Frame[record.Payments],
    adjustments: Frame[record.Adjustments],
    lifespans: Frame[record.Lifespans],
    quarter: Quarter,
) -> InForce:
    """Return those dated up to a quarter's end. `lifespans` are as known by then."""
    return InForce(
        conform(Payments, payments.filter(pl.col("paid_on") <= quarter.end)),
        conform(Adjustments, adjustments.filter(pl.col("date") <= quarter.end)),
        conform(Events, events_of(lifespans)),
    )
