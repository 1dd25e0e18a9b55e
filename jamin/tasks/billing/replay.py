"""One year of the ledgers' replay."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from jamin.config.names import FUNDS, FundName
from jamin.periods import Half, Quarter
from jamin.schemas.base import Frame
from jamin.schemas.invoices import InvoiceTables
from jamin.schemas.record import Adjustments, CompositeRatings, Lifespans, Payments
from jamin.schemas.working import (
    AdvancesOutside,
    AverageDeposits,
    Bases,
    FairPremiums,
    LedgerState,
    PricingInputs,
    Renamed,
)
from jamin.tasks.accounts.timeline import Timeline
from jamin.tasks.billing.charges import Base, Life, Rate
from jamin.tasks.billing.cycle import Cycle, Quote, Tariff
from jamin.tasks.billing.drafting import bill_cycle
from jamin.tasks.billing.issued import issued_invoices
from jamin.tasks.billing.ledger import Ledger
from jamin.tasks.billing.quotes import base_caveats, with_quotes
from jamin.tasks.billing.restructuring import rating_date, restructuring_rate
from jamin.tasks.billing.year_end import closing_state, opening_ledgers
from jamin.tasks.frames import at
from jamin.tasks.indicators.deposits import heirs, successors
from jamin.tasks.pricing.inputs import with_fair_premiums
from jamin.tasks.record.known import lifespans_known_by


class Assets(NamedTuple):
    """What the restructuring premium is priced on. The bases are of total assets."""

    bases: Frame[Bases]
    averages: Frame[AverageDeposits]
    ratings: Frame[CompositeRatings]


class BillingYear(NamedTuple):
    """One year's inputs to billing. `opening` is the year before's ledgers, if there are any."""

    opening: list[Frame[LedgerState]]
    pricing: Frame[PricingInputs]
    fair: dict[Quarter, Frame[FairPremiums]]
    average_deposits: Frame[AverageDeposits]
    # None until the restructuring premium is in force.
    assets: Assets | None
    lifespans: Frame[Lifespans]
    # The year's own; and every advance_billed so far.
    payments: Frame[Payments]
    adjustments: Frame[Adjustments]
    advances_billed: Frame[Adjustments]
    issued: InvoiceTables
    trued_up: Frame[AdvancesOutside]
    renamed: Frame[Renamed]
    # Of every half-year so far.
    tariffs: dict[Half, Tariff]


def _bases(rows: pl.DataFrame) -> dict[str, Base]:
    return dict(
        zip(rows["bank_id"], map(Base._make, rows.select(Base._fields).iter_rows()), strict=True)
    )


def _on_deposits(cycle: Cycle, year: BillingYear) -> Cycle:
    """Add the guarantee premium's bases and rates."""
    quarter = cycle.quarter
    tariff, fair = year.tariffs[quarter.billed_half], year.fair.get(quarter)
    scheme = tariff.billing.scheme
    rows = with_quotes(with_fair_premiums(at(year.pricing, quarter), fair), scheme, tariff.premium)
    priced = zip(_bases(rows).items(), rows["annual_rate_pct"], rows["caveats"], strict=True)
    return replace(
        cycle,
        quotes={
            bank: Quote(base, Rate(pct, scheme), caveats) for (bank, base), pct, caveats in priced
        },
        averages=_bases(at(year.average_deposits, quarter)),
    )


def _on_assets(cycle: Cycle, year: BillingYear) -> Cycle:
    """Add the restructuring premium's bases, ratings and rates."""
    if not year.assets:
        return cycle
    quarter, rules = cycle.quarter, year.tariffs[cycle.quarter.billed_half].restructuring
    rated = year.assets.ratings.filter(period_end=rating_date(quarter.half))
    ratings = dict(rated.select("bank_id", "composite_rating").iter_rows())
    quotes, unrated = {}, set()
    for bank, base in _bases(at(year.assets.bases, quarter)).items() if rules.is_in_force else ():
        if rate := restructuring_rate(base.sixtieths, ratings.get(bank), rules):
            quotes[bank] = Quote(base, rate, base_caveats(base) if rate.annual_pct else None)
        else:
            unrated.add(bank)
    averages = _bases(at(year.assets.averages, quarter))
    return replace(cycle, quotes=quotes, averages=averages, ratings=ratings, unrated=unrated)


def _advances_billed(
    rows: pl.DataFrame, fund: FundName, quarter: Quarter
) -> dict[tuple[str, str], int]:
    """Return the last advance_billed by bank and half-year. One that names none is for its own."""
    known = rows.filter(pl.col("date") <= quarter.end, fund=fund).sort("date", maintain_order=True)
    return {
        (row["bank_id"], row["billing_period"] or str(Half.of(row["date"]))): row["amount_idr"]
        for row in known.iter_rows(named=True)
    }


def cycles(
    year: BillingYear, ledgers: list[Ledger], quarters: list[Quarter]
) -> Iterator[list[Cycle]]:
    """Yield each quarter's cycle for each fund, once its ledger has caught up with it."""
    issued = {fund: issued_invoices(year.issued, fund, year.renamed) for fund in FUNDS}
    rules = {str(half): tariff.billing for half, tariff in year.tariffs.items()}
    timeline = Timeline(year.payments, year.adjustments, year.lifespans, rules)
    for quarter in quarters:
        timeline.apply_until(quarter.end, *(ledger.books for ledger in ledgers))
        known = lifespans_known_by(year.lifespans, quarter.end)
        lives = {bank: Life(*life) for bank, *life in known.select("bank_id", *Life._fields).rows()}
        takes_over = year.tariffs[quarter.billed_half].billing.successor_takes_over
        both = []
        for ledger in ledgers:
            trued_up = year.trued_up.filter(
                fund=ledger.fund, billing_period=str(quarter.billed_half)
            )
            cycle = Cycle(
                quarter,
                year.tariffs,
                lives,
                successors(known, quarter.end),
                heirs(known, quarter.end) if takes_over else {},
                issued[ledger.fund].get(str(quarter), []),
                _advances_billed(year.advances_billed, ledger.fund, quarter),
                set(trued_up["bank_id"]),
            )
            both.append((_on_deposits if ledger.fund == "guarantee" else _on_assets)(cycle, year))
            ledger.catch_up(both[-1])
        yield both


def close_ledger(year: BillingYear, quarters: list[Quarter]) -> Frame[LedgerState]:
    """Replay the year's second and fourth `quarters`, and return the ledgers' state after them."""
    ledgers = opening_ledgers(year.opening)
    for both in cycles(year, ledgers, quarters):
        for ledger, cycle in zip(ledgers, both, strict=True):
            bill_cycle(ledger, cycle)
    return closing_state(ledgers, quarters[-1].end.year)
