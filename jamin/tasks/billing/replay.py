"""One year of the ledger's replay."""

from bisect import insort
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from jamin.periods import Half, Quarter
from jamin.schemas.base import Frame
from jamin.schemas.premiums import InvoiceTables
from jamin.schemas.record import Lifespans, Payments
from jamin.schemas.working import AverageDeposits, FairPremiums, LedgerState, PricingInputs, Renamed
from jamin.tasks.billing.charges import Base, Life
from jamin.tasks.billing.fines import Payment
from jamin.tasks.billing.issued import issued_invoices
from jamin.tasks.billing.ledger import Cycle, Ledger, Quote, Tariff
from jamin.tasks.billing.quotes import with_quotes
from jamin.tasks.billing.year_end import closing_state, restore_state
from jamin.tasks.frames import at
from jamin.tasks.indicators.deposits import heirs, successors
from jamin.tasks.pricing.inputs import with_fair_premiums


class BillingYear(NamedTuple):
    """One year's inputs to billing. `opening` is the year before's ledger, if there is one."""

    opening: list[Frame[LedgerState]]
    pricing: Frame[PricingInputs]
    fair: dict[Quarter, Frame[FairPremiums]]
    average_deposits: Frame[AverageDeposits]
    lifespans: Frame[Lifespans]
    payments: Frame[Payments]
    issued: InvoiceTables
    renamed: Frame[Renamed]
    # Of every half-year so far.
    tariffs: dict[Half, Tariff]


def _bases(rows: pl.DataFrame) -> dict[str, Base]:
    return dict(
        zip(rows["bank_id"], map(Base._make, rows.select(Base._fields).iter_rows()), strict=True)
    )


def opening_ledger(year: BillingYear) -> Ledger:
    """Return the ledger at the year's start: last year's closing state, and the year's payments."""
    lifespans = {
        bank: Life(*days)
        for bank, *days in year.lifespans.select("bank_id", *Life._fields).iter_rows()
    }
    ledger = Ledger(year.tariffs, lifespans, {})
    for state in year.opening:
        restore_state(ledger, state)
    paid = year.payments.select("bank_id", "billing_period", *Payment._fields)
    for bank, period, *payment in paid.iter_rows():
        insort(ledger.account(bank).payments.setdefault(period, []), Payment(*payment))
    return ledger


def cycles(
    year: BillingYear, ledger: Ledger, quarters: list[Quarter]
) -> Iterator[tuple[Cycle, pl.DataFrame]]:
    """Yield each quarter's cycle and the banks' rates, once the ledger has caught up with it."""
    issued = issued_invoices(year.issued, year.renamed)
    for quarter in quarters:
        tariff = year.tariffs[quarter.billed_half]
        banks = with_fair_premiums(at(year.pricing, quarter), year.fair.get(quarter))
        rates = with_quotes(banks, tariff.billing.scheme, tariff.premium)
        paid_for = year.payments.filter(pl.col("paid_on") <= quarter.end)["billing_period"]
        ledger.first_fined = min(
            filter(None, [ledger.first_fined, *paid_for.unique()]), default=None
        )
        bases = _bases(rates)
        cycle = Cycle(
            quarter,
            quotes=dict(
                zip(bases, map(Quote, bases.values(), rates["annual_rate_pct"]), strict=True)
            ),
            average_deposits=_bases(at(year.average_deposits, quarter)),
            heirs=heirs(year.lifespans, quarter.end) if tariff.billing.successor_takes_over else {},
            successors=successors(year.lifespans, quarter.end),
            issued=issued.get(str(quarter), []),
            first_fined=ledger.first_fined,
        )
        ledger.catch_up(cycle)
        yield cycle, rates


def close_ledger(year: BillingYear, quarters: list[Quarter]) -> Frame[LedgerState]:
    """Replay the year's second and fourth `quarters`, and return the ledger's state after them."""
    ledger = opening_ledger(year)
    for cycle, _ in cycles(year, ledger, quarters):
        ledger.bill(cycle)
    return closing_state(ledger, quarters[-1].end.year)
