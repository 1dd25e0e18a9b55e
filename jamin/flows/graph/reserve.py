"""From the history to one quarter's PDs, exposures and stress, and from them to the reserve."""

from typing import NamedTuple

from jamin.engine.lazy import concat, view
from jamin.flows.graph.history import History, score_rules
from jamin.flows.graph.views import last_known
from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.reserves import PanelStressModels, SuppliedGrades
from jamin.schemas.working import Listed, Reports
from jamin.tasks.failures.fit import FailureFit, failure_fit
from jamin.tasks.failures.pds import ModelPds, model_pds
from jamin.tasks.failures.watch_list import FailureOutlook
from jamin.tasks.market.pds import MarketValuation, listed_banks, market_pds, stressed_market_pds
from jamin.tasks.market.returns import SAMPLINGS, price_window
from jamin.tasks.precedence.claims import FundBalance, fund_balance
from jamin.tasks.reporting.quality import BankFigures
from jamin.tasks.reserving.claims import Failures, OpenClaims, open_claims
from jamin.tasks.reserving.cover import CoverResult, cover, with_tiers
from jamin.tasks.reserving.exposure import Projected, project_exposures
from jamin.tasks.reserving.insured import InsuredBanks, insured_banks, last_deposits
from jamin.tasks.reserving.losses import Losses, LossInputs, loss_reserve
from jamin.tasks.reserving.migration import MigrationResult, kinds_of, migration
from jamin.tasks.reserving.moves import grade_window
from jamin.tasks.reserving.roll_forward import ReservePosition
from jamin.tasks.reserving.stress import StressedGrades, StressInputs, stressed_grades
from jamin.tasks.reserving.stress_panel import panel_stress_model
from jamin.tasks.reserving.supplied import supplied_grades
from jamin.tasks.sensitivity.variants import ReserveInputs


class Reserve(NamedTuple):
    """One quarter's reserve, and the tables that it was worked out from."""

    figures: BankFigures
    insured: InsuredBanks
    migration: MigrationResult
    market: MarketValuation
    projected: Projected
    cover: CoverResult
    balance: FundBalance
    open_claims: OpenClaims
    panel_model: Frame[PanelStressModels]
    stress: StressedGrades
    failure_fit: FailureFit
    model_pds: ModelPds
    losses: Losses
    supplied_grades: Frame[SuppliedGrades]

    @property
    def position(self) -> ReservePosition:
        """The tables that the roll-forward compares from one quarter to the next."""
        return ReservePosition(
            self.losses.bank_losses,
            self.losses.loss_reserves,
            self.open_claims.claims,
            self.migration.pds_by_kind,
        )

    @property
    def outlook(self) -> FailureOutlook:
        """The tables that the watch list compares from one quarter to the next."""
        return FailureOutlook(self.model_pds, self.losses.bank_losses)


def wire_migration(history: History, quarter: Quarter) -> MigrationResult:
    """Wire the migration matrices, and each grade's PD, from the recent moves between grades."""
    settings, lifespans = history.settings[quarter], history.record.lifespans(quarter)
    rules, background = settings.migration, settings.failure_model.background_pd["rural"]
    recent = history.table(lambda y: y.series.grades).up_to(quarter, rules.window_quarters + 1)
    grades = view(grade_window)(recent, quarter, rules.window_quarters)
    kinds = view(kinds_of)(history.bank_figures(quarter).banks)
    return history.run.labelled(quarter)(migration, grades, lifespans, kinds, background, rules)


def training_reports(history: History, quarter: Quarter) -> Frame[Reports]:
    """Take the filings that are a year old, of which it is known whether a failure followed."""
    return history.table(lambda y: y.series.reports).up_to(quarter.shift(-4))


def _wire_market(
    history: History, quarter: Quarter, figures: BankFigures
) -> tuple[Frame[Listed], MarketValuation]:
    """Wire the PDs that share prices give."""
    record, settings = history.record, history.settings[quarter]
    prices = record.prices.up_to(quarter, 4 * SAMPLINGS[settings.market.returns].years + 1)
    window = view(price_window)(prices, record.banks.macro, quarter.end, settings.market)
    statements, _ = record.filings(quarter.end.year, quarter)
    listed = view(listed_banks)(figures.banks, statements, window.prices)
    return listed, history.run.labelled(quarter)(
        market_pds, listed, window.prices, window.macro, quarter.end, settings.market
    )


def wire_reserve(history: History, quarter: Quarter) -> Reserve:
    """Wire one quarter's reserve."""
    return wire_reserve_with_inputs(history, quarter)[0]


def wire_reserve_with_inputs(history: History, quarter: Quarter) -> tuple[Reserve, ReserveInputs]:
    """Wire one quarter's reserve, and gather what it would be worked out from under other rules."""
    run, settings = history.run.labelled(quarter), history.settings[quarter]
    figures, lifespans = history.bank_figures(quarter), history.record.lifespans(quarter)

    # Who is insured, and for how much.
    balances = history.with_carried(
        quarter, lambda y: y.deposits.balances, lambda y: y.series.carried.balances
    )
    scores = history.with_carried(quarter, lambda y: y.scoring.scores, lambda y: y.scoring.latest)
    indicators = history.with_carried(
        quarter, lambda y: y.figures.indicators, lambda y: y.series.carried.indicators
    )
    year = history.years[quarter.end.year]
    last_scores = last_known(concat([scores, year.scoring.of_merged]), quarter)
    ratios = last_known(concat([indicators, year.figures.of_merged]), quarter)
    deposits = view(last_deposits)(
        balances, figures.bases, figures.banks, lifespans, ratios, last_scores, quarter
    )
    tiers = history.record.banks.deposit_tiers
    deposits = view(with_tiers)(deposits, tiers, quarter.end, settings.exposure)
    insured = view(insured_banks)(figures.banks, last_scores, deposits, settings.grades.ungraded)
    recent_balances = history.table(lambda y: y.deposits.balances).up_to(
        quarter, 4 * settings.exposure.window_years
    )
    projected = run(
        project_exposures, insured.parts, recent_balances, lifespans, quarter.end, settings.exposure
    )
    covered = view(cover)(insured.parts, settings.exposure)
    balance = view(fund_balance)(history.record.banks.macro, quarter.end)
    failures = Failures(lifespans, figures.banks, deposits, balance, quarter)
    claims = run(open_claims, failures, settings.exposure, settings.reserve)

    # Each bank's grade in the normal and the stress scenario.
    panel_sums = history.table(lambda y: y.series.panel).up_to(quarter)
    panel_model = run(panel_stress_model, panel_sums, settings.reserve.fit_min_quarters)
    stress_inputs = StressInputs(
        ratios,
        figures.scorecard,
        history.table(lambda y: y.series.carried.system).up_to(quarter),
        score_rules(settings),
        settings.reserve,
        panel_model if settings.reserve.stress_fit == "panel" else None,
    )
    stress = run(stressed_grades, insured.parts, stress_inputs)

    # Three sources of PDs: moves between grades, share prices, and the failure model.
    migrations = wire_migration(history, quarter)
    listed, market = _wire_market(history, quarter, figures)
    market_scenarios = run(
        stressed_market_pds,
        market.market_pds,
        stress.scenario_grades,
        listed,
        settings.indicators.risk_weight,
        settings.market,
    )
    reports = training_reports(history, quarter)
    fit = run(failure_fit, reports, lifespans, quarter, settings.failure_model)
    modelled = run(
        model_pds,
        insured.parts,
        ratios,
        fit.failure_coefficients,
        stress.scenario_grades,
        settings.reserve,
        settings.failure_model,
    )

    loss_inputs = LossInputs(
        migrations.pds_by_kind,
        market_scenarios,
        modelled.scenarios,
        projected.by_part,
        settings.reserve,
    )
    losses = run(
        loss_reserve,
        insured.parts,
        stress.scenario_grades,
        stress.grade_spans,
        claims.claims,
        loss_inputs,
    )
    ratings = history.record.filings(quarter.end.year, quarter).ratings
    supplied = run(
        supplied_grades,
        insured.parts,
        last_scores,
        ratings,
        losses.bank_losses,
        stress_inputs,
        loss_inputs,
    )
    reserve = Reserve(
        figures, insured, migrations, market, projected, covered, balance, claims, panel_model,
        stress, fit, modelled, losses, supplied,
    )  # fmt: skip
    inputs = ReserveInputs(
        insured.parts, failures, migrations.move_counts, stress_inputs, stress.scenario_grades,
        loss_inputs, market, listed,
        reports if settings.reserve.headline_basis == "failure_model" else None,
    )  # fmt: skip
    return reserve, inputs
