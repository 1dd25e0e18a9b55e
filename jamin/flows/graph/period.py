"""Everything that is published for one quarter."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeVar

from jamin.engine.lazy import view
from jamin.flows.graph.billing import wire_billing, withdrawn_balance_findings
from jamin.flows.graph.fund import Fund, wire_fund, wire_paths, wire_sensitivities
from jamin.flows.graph.history import History, score_rules
from jamin.flows.graph.opening import Opening, wire_roll_forward
from jamin.flows.graph.record import wire_filing_status
from jamin.flows.graph.reserve import Reserve, wire_reserve, wire_reserve_with_inputs
from jamin.flows.graph.views import at_quarter, where
from jamin.periods import Quarter
from jamin.schemas.assessment import MeanRatios, StatementSources
from jamin.schemas.base import Frame
from jamin.schemas.changes import QuarterChanges
from jamin.schemas.fund import Sensitivities
from jamin.schemas.inputs import InputFindings
from jamin.schemas.invoices import InvoiceTables
from jamin.schemas.projection import FundPaths
from jamin.tasks.accounts.in_force import InForce, in_force
from jamin.tasks.accounts.journal import Books, Posted, journal
from jamin.tasks.accounts.statements import AccountTables
from jamin.tasks.billing.invoices import Bills
from jamin.tasks.failures.watch_list import WatchList, watch_list
from jamin.tasks.findings import findings_for_quarter
from jamin.tasks.indicators.readiness import FilingStatus
from jamin.tasks.indicators.trace import trace_sources
from jamin.tasks.pricing.inputs import with_fair_premiums
from jamin.tasks.pricing.premiums import Pricing, price
from jamin.tasks.reporting.changes import quarter_changes
from jamin.tasks.reporting.quality import Issues, data_issues
from jamin.tasks.reserving.resolution import unknown_systemic_banks
from jamin.tasks.reserving.roll_forward import RollForward
from jamin.tasks.scoring.scores import scored_mean_ratios
from jamin.tasks.scoring.studies import Studies, group_studies
from jamin.tasks.simulation.precision import imprecise_bases

Billed = TypeVar("Billed", InvoiceTables, AccountTables)


class Period(NamedTuple):
    """One quarter's lazy tables. Every output table in it, however deep, is published."""

    reserve: Reserve
    fund: Fund
    sensitivities: Frame[Sensitivities]
    fund_paths: Frame[FundPaths]
    pricing: Pricing
    roll_forward: RollForward
    changes: Frame[QuarterChanges]
    watch_list: WatchList
    mean_ratios: Frame[MeanRatios]
    studies: Studies
    filing_status: FilingStatus
    sources: Frame[StatementSources]
    invoices: InvoiceTables
    accounts: AccountTables
    books: Books
    in_force: InForce
    issues: Issues


def _rows_of(tables: Billed, quarter: Quarter) -> Billed:
    """Take one quarter's rows of each of a year's tables."""
    return type(tables)(*(at_quarter(getattr(tables, name), quarter) for name in tables._fields))


def wire_pricing(history: History, quarter: Quarter, fund: Fund) -> Pricing:
    """Wire each bank's premium under every scheme."""
    settings, banks = history.settings[quarter], history.table(lambda y: y.series.pricing)
    inputs = view(with_fair_premiums)(banks.at(quarter), fund.fair_premiums)
    half_up = settings.billing.round_half_up
    return history.run.labelled(quarter)(price, inputs, settings.premium, half_up)


def _wire_period(
    history: History,
    quarter: Quarter,
    previous: Reserve,
    opening: Opening | None,
    posted: Posted | None,
    bills: Bills,
    issued: InvoiceTables,
    input_findings: Frame[InputFindings],
) -> Period:
    run, settings, record = history.run.labelled(quarter), history.settings[quarter], history.record
    reserve, reserve_inputs = wire_reserve_with_inputs(history, quarter)
    fund = wire_fund(history, quarter, reserve)
    varied = wire_sensitivities(history, quarter, reserve, reserve_inputs, fund)
    figures, lifespans = reserve.figures, record.lifespans(quarter)
    filing_status = wire_filing_status(history.run, record, history.rules, quarter)
    recent_indicators = history.table(lambda y: y.figures.indicators).up_to(
        quarter, settings.score.mean_quarters
    )
    sources = record.sources.up_to(quarter, settings.indicators.carry_quarters + 2)
    findings = [
        filing_status.findings,
        view(findings_for_quarter)(input_findings, quarter),
        reserve.insured.findings,
        reserve.cover.findings,
        view(unknown_systemic_banks)(figures.banks, settings.reserve.systemic_banks),
        reserve.migration.findings,
        reserve.market.findings,
        reserve.open_claims.findings,
        reserve.stress.findings,
        reserve.failure_fit.findings,
        view(imprecise_bases)(fund.adequacy.fund_adequacy),
        where(bills.findings, date=quarter.end),
        *withdrawn_balance_findings(history, quarter, issued),
    ]
    rolled_forward = wire_roll_forward(history, quarter, previous, reserve, opening)
    accounts = _rows_of(bills.accounts, quarter)
    return Period(
        reserve=reserve,
        fund=fund._replace(verdicts=varied.verdicts),
        sensitivities=varied.sensitivities,
        watch_list=run(
            watch_list,
            previous.outlook,
            reserve.outlook,
            reserve.open_claims.costs,
            min(history.first_filed, quarter).end,
            quarter,
            settings.failure_model,
        ),
        fund_paths=wire_paths(history, quarter, reserve, fund),
        pricing=wire_pricing(history, quarter, fund),
        roll_forward=rolled_forward,
        changes=run(quarter_changes, previous.insured.whole, reserve.insured.whole),
        mean_ratios=run(
            scored_mean_ratios, recent_indicators, figures.scorecard, quarter, settings.score
        ),
        studies=run(group_studies, history.table(lambda y: y.series.observations).up_to(quarter)),
        filing_status=filing_status,
        sources=run(trace_sources, figures.statements, sources, quarter),
        invoices=_rows_of(bills.invoices, quarter),
        accounts=accounts,
        books=run(
            journal,
            accounts.postings,
            accounts.balances,
            rolled_forward.movements,
            previous.losses.loss_reserves,
            posted,
            quarter,
            settings.reserve.headline_basis,
            settings.journal,
        ),
        in_force=view(in_force)(
            record.banks.payments, record.banks.adjustments, lifespans, quarter
        ),
        issues=run(data_issues, figures, reserve.insured.whole, findings, score_rules(settings)),
    )


def wire_periods(
    history: History,
    wanted: list[Quarter],
    issued: InvoiceTables,
    input_findings: Frame[InputFindings],
    openings: Mapping[Quarter, Opening] | None = None,
    posted: Mapping[Quarter, Posted] | None = None,
) -> Iterator[Period]:
    """Wire each of the `wanted` quarters when it is asked for, which bounds the memory.

    `openings` has the quarters whose quarter before was published by an earlier command, and
    `posted` those whose journal opens at published balances.
    """
    bills = wire_billing(history, wanted, issued)
    last_reserve: dict[Quarter, Reserve] = {}
    for quarter in wanted:
        before = quarter.shift(-1)
        previous = last_reserve.get(before) or wire_reserve(history, before)
        published = (openings or {}).get(quarter), (posted or {}).get(quarter)
        period = _wire_period(
            history, quarter, previous, *published, bills[quarter.end.year], issued, input_findings
        )
        last_reserve = {quarter: period.reserve}
        yield period
