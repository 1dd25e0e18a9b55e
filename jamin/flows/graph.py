"""The graph: which stage is given what, from top to bottom. It does no arithmetic.

`run(stage, ...)` adds a cached task, and `view(step)(...)` a light step between tasks. A stage is
given only the rows and settings that it uses, since their content is its cache key. Prefect's edges
and the diagram in docs/architecture.md both come from this wiring.
"""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from math import ceil
from typing import NamedTuple

from jamin.config.names import BASES, Basis
from jamin.config.rules import Rules
from jamin.config.settings import Ingest, Settings
from jamin.flows.rows import InputRows
from jamin.flows.runtime.nodes import joined, view
from jamin.flows.runtime.progress import counter
from jamin.flows.runtime.runner import Runner
from jamin.flows.runtime.shelves import before, within
from jamin.flows.yearbook import History, HistoryYear, Yearbook
from jamin.periods import Half, Quarter
from jamin.schemas.assessment import DataIssues, MeanRatios, StatementSources
from jamin.schemas.base import Frame
from jamin.schemas.changes import QuarterChanges
from jamin.schemas.inputs import FilesRead, InputFindings
from jamin.schemas.premiums import Accounts, Invoiced, InvoiceLines, Invoices
from jamin.schemas.projection import FundPaths
from jamin.schemas.record import RecordYear
from jamin.schemas.reserves import (
    Correlations,
    Exposures,
    FundVerdicts,
    PanelStressModels,
    ReserveMovements,
)
from jamin.schemas.working import (
    FairPremiums,
    Insured,
    LedgerState,
    PricingInputs,
    Reports,
)
from jamin.tasks import frames
from jamin.tasks.billing.checks import withdrawn_balances
from jamin.tasks.billing.invoices import Billed, bill
from jamin.tasks.billing.issued import issued_in, renamed_banks
from jamin.tasks.billing.ledger import Tariff
from jamin.tasks.billing.replay import BillingYear, close_ledger
from jamin.tasks.failures.fit import Fitted, failure_fit
from jamin.tasks.failures.pds import Modelled, model_pds
from jamin.tasks.failures.watch_list import Outlook, Watched, watch_list
from jamin.tasks.findings import current
from jamin.tasks.indicators.deposits import BaseRules, deposit_bases
from jamin.tasks.indicators.groups import net_of_subsidiaries
from jamin.tasks.indicators.history import BankRecord, indicator_history
from jamin.tasks.indicators.readiness import Attendance, who_filed
from jamin.tasks.indicators.series import yearly_series
from jamin.tasks.indicators.trace import trace_sources
from jamin.tasks.market.pds import (
    Valued,
    correlations,
    listed_banks,
    market_pds,
    stressed_market_pds,
)
from jamin.tasks.market.returns import SAMPLINGS, price_window
from jamin.tasks.pricing.inputs import with_fair_premiums
from jamin.tasks.pricing.premiums import Priced, price
from jamin.tasks.pricing.schemes import fair_premiums
from jamin.tasks.projection.paths import PathRules, fund_paths
from jamin.tasks.projection.system import Risks
from jamin.tasks.reading.batches import read_files
from jamin.tasks.reading.discovery import Source
from jamin.tasks.record.banks import identify_banks, year_mentions
from jamin.tasks.record.years import ids_in, record_year
from jamin.tasks.reporting.changes import quarter_changes
from jamin.tasks.reporting.quality import Standing, data_issues
from jamin.tasks.reserving.claims import Owed, open_claims
from jamin.tasks.reserving.exposure import project_exposures
from jamin.tasks.reserving.insured import insured_banks, last_deposits
from jamin.tasks.reserving.losses import Losses, loss_reserve
from jamin.tasks.reserving.migration import Migrated, migration
from jamin.tasks.reserving.moves import grade_window
from jamin.tasks.reserving.roll_forward import Position, roll_forward
from jamin.tasks.reserving.stress import Stressed, stressed_grades
from jamin.tasks.reserving.stress_panel import panel_stress_model
from jamin.tasks.scoring.grades import ScoreRules
from jamin.tasks.scoring.scores import first_year_scored, priced_means, score_history
from jamin.tasks.scoring.studies import Studies, group_studies
from jamin.tasks.simulation.fund import (
    Adequacy,
    Means,
    at_risk,
    fund_adequacy,
    fund_means,
    loss_distribution,
    with_prices,
)
from jamin.tasks.simulation.precision import imprecise_bases
from jamin.tasks.simulation.verdict import fund_verdict

at, where = view(frames.at), view(frames.where)
last_known = view(frames.last_known)


def _scoring(settings: Settings) -> ScoreRules:
    return ScoreRules(settings.score, settings.grades, settings.book_value)


# 1. From files to one record. A year is built again only if a file with rows in it has changed.


def read(run: Runner, unread: list[Source], settings: Settings) -> FilesRead:
    counted = counter("Reading files")
    return run(read_files, unread, settings.ingest, settings.labels, on_progress=counted)


def record(run: Runner, rows: InputRows, limits: Ingest) -> Yearbook:
    mentions = {
        year: run.of(year)(year_mentions, of.statements, of.ratings)
        for year, of in rows.years.items()
    }
    banks = run(identify_banks, rows.lists, joined(list(mentions.values())))
    years: dict[int, RecordYear] = {}
    for year, of_year in rows.years.items():
        ids = view(ids_in)(banks.ids, mentions[year])
        old = [of.remembered for of in before(years, year)]
        years[year] = run.of(year)(record_year, of_year, ids, banks.like_names, old, limits)
    return Yearbook(banks, years)


def attendance(run: Runner, book: Yearbook, rules: Rules, quarter: Quarter) -> Attendance:
    """Who has filed. It needs no scores, so a look or a status can ask for it alone."""
    known, of_quarter = book.known(quarter.end.year, quarter), rules.for_quarter(quarter).readiness
    return run.of(quarter)(
        who_filed, *known, book.descriptions(quarter), book.lives(quarter), quarter, of_quarter
    )


# 2. From the record to indicators and scores, which all periods share. Each year starts from what
# the one before carries forward.


def history_year(
    run: Runner, book: Yearbook, settings: dict[Quarter, Settings], years: dict[int, HistoryYear]
) -> HistoryYear:
    """`settings` are of the year's quarters, and `years` are those before it."""
    last = max(settings)
    year, lives, parents = last.end.year, book.lives(last), book.banks.parents
    # A statement is carried for a while, and a ratio that it lacks comes from as far back again.
    reach = 2 * ceil(max(1, *(s.indicators.carry_quarters for s in settings.values())) / 4)
    known, previous = book.known(year - reach, last), before(years, year)
    deposits = run(
        deposit_bases,
        view(net_of_subsidiaries, keyed_by_inputs=True)(known.statements, parents, lives),
        lives,
        {
            q: BaseRules(s.indicators.carry_quarters, s.billing.successor_takes_over)
            for q, s in settings.items()
        },
    )
    comparatives = book.comparatives.between(date(year - reach - 1, 12, 31), last.end)
    filed = run(
        indicator_history,
        BankRecord(
            known.statements, comparatives, book.descriptions(last), lives, known.ratings, parents
        ),
        deposits.bases,
        {q: s.indicators for q, s in settings.items()},
    )
    since = min(first_year_scored(quarter, s.score) for quarter, s in settings.items())
    scored = run(
        score_history,
        filed,
        [of.filed.indicators for earlier, of in years.items() if earlier >= since],
        [of.scored.latest for of in previous],
        {q: _scoring(s) for q, s in settings.items()},
    )
    series = run(
        yearly_series,
        deposits,
        filed,
        scored.scores,
        book.ratings.between(date(year - 1, 12, 31), last.end),
        within(book.banks.macro, "date", date(year - 1, 6, 30), last.end),
        [of.series.carried for of in previous],
    )
    return HistoryYear(deposits, filed, scored, series)


def history(
    run: Runner, book: Yearbook, rules: Rules, first_filed: Quarter, wanted: list[Quarter]
) -> History:
    # Starting alike in every run keeps the first year in the cache.
    quarters = min(first_filed, wanted[0]).shift(-1).through(wanted[-1])
    settings, years = {q: rules.for_quarter(q) for q in quarters}, dict[int, HistoryYear]()
    for year, of_year in groupby(quarters, lambda quarter: quarter.end.year):
        years[year] = history_year(run.of(year), book, {q: settings[q] for q in of_year}, years)
    return History(run, rules, settings, book, years, first_filed)


def standing(past: History, quarter: Quarter) -> Standing:
    year = past.years[quarter.end.year]
    return Standing(
        at(year.filed.banks, quarter),
        at(year.filed.statements, quarter),
        at(year.filed.indicators, quarter),
        at(year.scored.scores, quarter),
        at(year.scored.scorecard, quarter),
        at(year.deposits.bases, quarter),
    )


# 3. For one quarter: PDs, exposures and stress, and from them the reserve.


def grade_pds(past: History, quarter: Quarter) -> Migrated:
    rules = past.settings[quarter].migration
    recent = past.of(lambda year: year.series.grades).up_to(quarter, rules.window_quarters + 1)
    grades = view(grade_window)(recent, quarter, rules.window_quarters)
    return past.run.of(quarter)(migration, grades, past.record.lives(quarter), rules)


def outcomes_known(past: History, quarter: Quarter) -> Frame[Reports]:
    return past.of(lambda year: year.series.reports).up_to(quarter.shift(-4))


class Reserve(NamedTuple):
    now: Standing
    insured: Frame[Insured]
    migrated: Migrated
    valued: Valued
    exposures: Frame[Exposures]
    owed: Owed
    panel: Frame[PanelStressModels]
    stressed: Stressed
    fitted: Fitted
    modelled: Modelled
    losses: Losses

    @property
    def position(self) -> Position:
        return Position(self.losses.bank_losses, self.owed.claims, self.migrated.grade_pds)

    @property
    def outlook(self) -> Outlook:
        return Outlook(self.modelled, self.losses.bank_losses)


def reserve(past: History, quarter: Quarter) -> Reserve:
    run, settings, book = past.run.of(quarter), past.settings[quarter], past.record
    now, lives = standing(past, quarter), book.lives(quarter)
    held = past.with_last(
        quarter, lambda y: y.deposits.balances, lambda y: y.series.carried.balances
    )
    deposits = view(last_deposits)(held, now.bases, lives, quarter)
    scores = past.with_last(quarter, lambda y: y.scored.scores, lambda y: y.scored.latest)
    last_scores = last_known(scores, quarter)
    insured = view(insured_banks)(now.banks, last_scores, deposits, settings.grades.ungraded)

    migrated = grade_pds(past, quarter)
    prices = book.prices.up_to(quarter, 4 * SAMPLINGS[settings.market.returns].years + 1)
    window = view(price_window)(prices, book.banks.macro, quarter.end, settings.market)
    recent = book.statements.up_to(quarter, settings.indicators.carry_quarters + 1)
    listed = view(listed_banks)(now.banks, recent, window.prices)
    valued = run(market_pds, listed, window.prices, window.macro, quarter.end, settings.market)
    balances = past.of(lambda y: y.deposits.balances).up_to(
        quarter, 4 * settings.exposure.window_years
    )
    exposures = run(project_exposures, insured, balances, lives, quarter.end, settings.exposure)
    owed = run(
        open_claims, lives, now.banks, deposits, quarter, settings.exposure, settings.reserve
    )

    indicators = past.with_last(
        quarter, lambda y: y.filed.indicators, lambda y: y.series.carried.indicators
    )
    ratios = last_known(indicators, quarter)
    sums = past.of(lambda y: y.series.panel).up_to(quarter)
    panel = run(panel_stress_model, sums, settings.reserve.fit_min_quarters)
    stressed = run(
        stressed_grades,
        insured,
        ratios,
        now.scorecard,
        past.of(lambda y: y.series.carried.system).up_to(quarter),
        _scoring(settings),
        settings.reserve,
        panel if settings.reserve.stress_fit == "panel" else None,
    )
    stressed_market = run(
        stressed_market_pds,
        valued.market_pds,
        stressed.scenario_grades,
        now.statements,
        settings.indicators.risk_weight,
        settings.market,
    )
    fitted = run(failure_fit, outcomes_known(past, quarter), lives, quarter, settings.failure_model)
    modelled = run(
        model_pds,
        insured,
        ratios,
        fitted.failure_coefficients,
        stressed.scenario_grades,
        settings.reserve,
        settings.failure_model,
    )
    losses = run(
        loss_reserve,
        insured,
        stressed.scenario_grades,
        stressed.grade_spans,
        migrated.grade_pds,
        stressed_market,
        modelled.scenarios,
        exposures,
        owed.claims,
        settings.reserve,
    )
    return Reserve(
        now, insured, migrated, valued, exposures, owed, panel, stressed, fitted, modelled, losses
    )


# 4. From the reserve to the distribution of losses, the verdict, and fair premiums.


class Fund(NamedTuple):
    correlations: Frame[Correlations]
    adequacy: Adequacy
    verdicts: Frame[FundVerdicts]
    fair: Frame[FairPremiums]


def _means(past: History, quarter: Quarter, held: Reserve, basis: Basis) -> Means:
    claims, rules = where(held.owed.claims, basis=basis), past.settings[quarter].fund
    return view(fund_means)(past.record.banks.macro, held.exposures, claims, quarter.end, rules)


def fund(past: History, quarter: Quarter, held: Reserve) -> Fund:
    run, settings = past.run.of(quarter), past.settings[quarter]
    pairs = run(correlations, held.valued.market_pds, held.valued.returns, settings.simulation)
    means = {basis: _means(past, quarter, held, basis) for basis in BASES}
    simulated = {
        basis: run.of(basis)(
            loss_distribution,
            view(at_risk)(held.losses.bank_losses, basis),
            pairs,
            means[basis],
            settings.simulation,
            threads=settings.operations.threads,
        )
        for basis in BASES
    }
    adequacy = run(fund_adequacy, simulated)
    verdicts = run(
        fund_verdict,
        adequacy.fund_adequacy,
        adequacy.risk_contributions,
        held.insured,
        held.now.banks,
        means["best_estimate"],
        quarter,
        settings.simulation.capital_confidence,
        settings.fund,
    )
    fair = run(
        fair_premiums,
        adequacy.risk_contributions,
        held.valued.market_pds,
        settings.market.market_premium_pct,
    )
    priced = view(with_prices)(adequacy, held.valued.market_pds, settings.market.market_premium_pct)
    return Fund(pairs, priced, verdicts, fair)


def projected(
    past: History, quarter: Quarter, held: Reserve, funded: Fund
) -> tuple[Risks, Frame[PricingInputs], Means, PathRules]:
    """What the fund's path is worked out from, in a run and in `jamin project`."""
    settings, banks = past.settings[quarter], past.of(lambda y: y.series.pricing).at(quarter)
    risks = Risks(
        where(held.losses.bank_losses, basis="best_estimate", scenario="normal"),
        held.exposures,
        held.migrated.migration_matrices,
        held.migrated.grade_pds,
        funded.correlations,
    )
    scheme = settings.billing.scheme
    return (
        risks,
        view(with_fair_premiums)(banks, funded.fair) if scheme == "fair" else banks,
        _means(past, quarter, held, "best_estimate"),
        PathRules(scheme, settings.premium, settings.grades, settings.simulation, settings.fund),
    )


# 5. Invoices. Each year's ledger opens as the year before closed.


def billing(past: History, wanted: list[Quarter], issued: Invoiced) -> dict[int, Billed]:
    """The invoices of the `wanted` quarters, by year."""
    banks, renamed = past.record.banks, view(renamed_banks)(issued, past.record.banks.aliases)
    opening: list[Frame[LedgerState]] = []
    billed, tariffs = {}, dict[Half, Tariff]()
    for year, of_year in past.years.items():
        quarters = [
            q for q in past.settings if q.end.year == year and (q.closes_half or q in wanted)
        ]
        for half in sorted({half for q in quarters for half in (q.half, q.billed_half)}):
            tariffs[half] = Tariff((rules := past.rules.at(half.start)).premium, rules.billing)
        fair = {
            q: fund(past, q, reserve(past, q)).fair
            for q in quarters
            if past.settings[q].billing.scheme == "fair"
        }
        paid_after = date(year - 1, 12, 31) if opening else date.min
        rows = BillingYear(
            opening,
            of_year.series.pricing,
            fair,
            of_year.deposits.holdings,
            past.record.lives(quarters[-1]),
            within(banks.payments, "paid_on", paid_after, quarters[-1].end),
            issued_in(issued, year),
            renamed,
            dict(tariffs),
        )
        run = past.run.of(year)
        if asked := [q for q in quarters if q in wanted]:
            billed[year] = run(bill, rows, of_year.filed.banks, quarters, asked)
        if year < wanted[-1].end.year:
            closing = rows._replace(fair={q: of for q, of in fair.items() if q.closes_half})
            opening = [run(close_ledger, closing, [q for q in quarters if q.closes_half])]
    return billed


def unsettled(past: History, quarter: Quarter, issued: Invoiced) -> list[Frame[InputFindings]]:
    """A finding, if balances behind an issued true-up have since been withdrawn."""
    if issued.invoice_lines.is_empty():
        return []
    renamed = view(renamed_banks)(issued, past.record.banks.aliases)
    first = Half.parse(min(issued.invoice_lines["for_period"].unique()))
    holdings = past.of(lambda year: year.deposits.holdings).between(first.start, quarter.end)
    return [view(withdrawn_balances)(issued.invoice_lines, renamed, holdings, quarter)]


# 6. Everything that is published for one quarter.


class Period(NamedTuple):
    reserve: Reserve
    fund: Fund
    paths: Frame[FundPaths]
    priced: Priced
    movements: Frame[ReserveMovements]
    changes: Frame[QuarterChanges]
    watched: Watched
    means: Frame[MeanRatios]
    studies: Studies
    attendance: Attendance
    sources: Frame[StatementSources]
    invoices: Frame[Invoices]
    invoice_lines: Frame[InvoiceLines]
    accounts: Frame[Accounts]
    issues: Frame[DataIssues]


def period(
    past: History,
    quarter: Quarter,
    previous: Reserve,
    billed: Billed,
    issued: Invoiced,
    of_inputs: Frame[InputFindings],
) -> Period:
    run, settings, book = past.run.of(quarter), past.settings[quarter], past.record
    held = reserve(past, quarter)
    funded = fund(past, quarter, held)
    banks = view(with_fair_premiums)(past.of(lambda y: y.series.pricing).at(quarter), funded.fair)
    sources = book.sources.up_to(quarter, settings.indicators.carry_quarters + 2)
    attended = attendance(past.run, book, past.rules, quarter)
    findings = [
        attended.findings,
        view(current)(of_inputs, quarter),
        held.migrated.findings,
        held.valued.findings,
        held.owed.findings,
        held.stressed.findings,
        held.fitted.findings,
        view(imprecise_bases)(funded.adequacy.fund_adequacy),
        where(billed.findings, date=quarter.end),
        *unsettled(past, quarter, issued),
    ]
    recent = past.of(lambda y: y.filed.indicators).up_to(quarter, settings.score.mean_quarters)
    lives, since = book.lives(quarter), min(past.first_filed, quarter).end
    watched = run(
        watch_list,
        previous.outlook,
        held.outlook,
        held.now.banks,
        lives,
        since,
        quarter,
        settings.failure_model,
    )
    return Period(
        held,
        funded,
        run(
            fund_paths, *projected(past, quarter, held, funded), threads=settings.operations.threads
        ),
        run(price, banks, settings.premium, settings.billing.round_half_up),
        run(roll_forward, previous.position, held.position, lives),
        run(quarter_changes, previous.insured, held.insured),
        watched,
        run(priced_means, recent, held.now.scorecard, quarter, settings.score),
        run(group_studies, past.of(lambda y: y.series.observations).up_to(quarter)),
        attended,
        run(trace_sources, held.now.statements, sources, quarter),
        at(billed.invoices, quarter),
        at(billed.invoice_lines, quarter),
        at(billed.accounts, quarter),
        run(data_issues, held.now, held.insured, findings, _scoring(settings)),
    )


def periods(
    past: History, wanted: list[Quarter], issued: Invoiced, of_inputs: Frame[InputFindings]
) -> Iterator[Period]:
    """Each quarter is wired only when it is asked for, which bounds the memory."""
    billed = billing(past, wanted, issued)
    last: dict[Quarter, Reserve] = {}
    for quarter in wanted:
        previous = last.get(quarter.shift(-1)) or reserve(past, quarter.shift(-1))
        wired = period(past, quarter, previous, billed[quarter.end.year], issued, of_inputs)
        last = {quarter: wired.reserve}
        yield wired
