"""An insurer's billing, run and issued with no Prefect and no warehouse."""

import polars as pl

from jamin.periods import Half, Quarter, end_of_month
from jamin.tasks.billing.issuing import BILLING_TABLES, issue
from tests.support.stages import NONE_ISSUED, assessment, csv, record

FLAT = "billing.scheme = 'flat'\n"


def deposits(half, amounts, bank="901", **columns):
    """Month-end balances from the start of a half-year; one amount stands for all six."""
    first = Half.parse(half).number * 6
    return csv(
        *(
            {"bank_id": bank, "period_end": end_of_month(first + at)}
            | {"customer_deposits_idr": amount}
            | columns
            for at, amount in enumerate(amounts if isinstance(amounts, list) else [amounts] * 6)
            if amount is not None
        )
    )


def payment(half, day, amount, bank="901"):
    return csv({"bank_id": bank, "billing_period": half, "paid_on": day, "amount_idr": amount})


def event(bank, kind, day, successor=None):
    return csv({"bank_id": bank, "event_date": day, "event": kind, "successor_id": successor})


class Insurer:
    def __init__(self, toml=FLAT):
        self.toml, self.arrivals, self.issued = toml, [], NONE_ISSUED

    def bring(self, *files):
        if files:
            names = (f"{len(self.arrivals)}-{at}.csv" for at in range(len(files)))
            self.arrivals.append(dict(zip(names, files, strict=True)))
            self.known = record(*self.arrivals)
            assert self.known["findings"].filter(severity="error").is_empty()
        return self

    def run(self, period):
        wanted = [Quarter.parse(period)]
        return assessment(self.known, period, self.toml).billing(wanted, self.issued)

    def issue(self, period, accept_estimates=True):
        tables, first = self.run(period), self.issued["invoices"]["period"].min()
        new = issue(tables, tables, Quarter.parse(period), first, accept_estimates)
        self.issued = {name: pl.concat([self.issued[name], new[name]]) for name in BILLING_TABLES}
        return new
