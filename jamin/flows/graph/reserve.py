"""From the history to one quarter's PDs, exposures and stress, and from them to the reserve."""

from typing import NamedTuple

from jamin.engine.lazy import view
from jamin.flows.graph.history import History, score_rules
from jamin.flows.graph.views import last_known
from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.reserves import Exposures, PanelStressModels, SuppliedGrades
from jamin.schemas.working import Insured, Reports
from jamin.tasks.failures.fit import FailureFit, failure_fit
from jamin.tasks.failures.pds import ModelPds, model_pds
from jamin.tasks.failures.watch_list import FailureOutlook
from jamin.tasks.market.pds import MarketValuation, listed_banks, market_pds, stressed_market_pds
from jamin.tasks.market.returns import SAMPLINGS, price_window
from jamin.tasks.reporting.quality import BankFigures
from jamin.tasks.reserving.claims import OpenClaims, open_claims
from jamin.tasks.reserving.exposure import project_exposures
from jamin.tasks.reserving.insured import insured_banks, last_deposits
from jamin.tasks.reserving.losses import Losses, loss_reserve
from jamin.tasks.reserving.migration import MigrationResult, migration
from jamin.tasks.reserving.moves import grade_window
from jamin.tasks.reserving.roll_forward import ReservePosition
from jamin.tasks.reserving.stress import StressedGrades, stressed_grades
from jamin.tasks.reserving.stress_panel import panel_stress_model
from jamin.tasks.reserving.supplied import LossInputs, StressInputs, supplied_grades


class Reserve(NamedTuple):
    """One quarter's reserve, and the tables that it was worked out from."""

    figures: BankFigures
    insured: Frame[Insured]
    migration: MigrationResult
    market: MarketValuation
    exposures: Frame[Exposures]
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
            self.migration.grade_pds,
        )

    @property
    def outlook(self) -> FailureOutlook:
        """The tables that the watch list compares from one quarter to the next."""
        return FailureOutlook(self.model_pds, self.losses.bank_losses)


def wire_migration(history: History, quarter: Quarter) -> MigrationResult:
    """Wire the migration matrices, and each grade's PD, from the recent moves between grades."""
    rules, lifespans = history.settings[quarter].migration, history.record.lifespans(quarter)
    recent = history.table(lambda y: y.series.grades).up_to(quarter, rules.window_quarters + 1)
    grades = view(grade_window)(recent, quarter, rules.window_quarters)
    return history.run.labelled(quarter)(migration, grades, lifespans, rules)


def training_reports(history: History, quarter: Quarter) -> Frame[Reports]:
    """Take the filings that are a year old, of which it is known whether a failure followed."""
    return history.table(lambda y: y.series.reports).up_to(quarter.shift(-4))


def _wire_market(history: History, quarter: Quarter, figures: BankFigures) -> MarketValuation:
    """Wire the PDs that share prices give."""
    record, settings = history.record, history.settings[quarter]
    prices = record.prices.up_to(quarter, 4 * SAMPLINGS[settings.market.returns].years + 1)
    window = view(price_window)(prices, record.banks.macro, quarter.end, settings.market)
    recent = record.statements.up_to(quarter, settings.indicators.carry_quarters + 1)
    listed = view(listed_banks)(figures.banks, recent, window.prices)
    return history.run.labelled(quarter)(
        market_pds, listed, window.prices, window.macro, quarter.end, settings.market
    )


def wire_reserve(history: History, quarter: Quarter) -> Reserve:
    """Wire one quarter's reserve."""
    run, settings = history.run.labelled(quarter), history.settings[quarter]
    figures, lifespans = history.bank_figures(quarter), history.record.lifespans(quarter)

    # Who is insured, and for how much.
    balances = history.with_carried(
        quarter, lambda y: y.deposits.balances, lambda y: y.series.carried.balances
    )
    deposits = view(last_deposits)(balances, figures.bases, lifespans, quarter)
    scores = history.with_carried(quarter, lambda y: y.scoring.scores, lambda y: y.scoring.latest)
    last_scores = last_known(scores, quarter)
    insured = view(insured_banks)(figures.banks, last_scores, deposits, settings.grades.ungraded)
    recent_balances = history.table(lambda y: y.deposits.balances).up_to(
        quarter, 4 * settings.exposure.window_years
    )
    exposures = run(
        project_exposures, insured, recent_balances, lifespans, quarter.end, settings.exposure
    )
    claims = run(
        open_claims,
        lifespans,
        figures.banks,
        deposits,
        quarter,
        settings.exposure,
        settings.reserve,
    )

    # Each bank's grade in the normal and the stress scenario.
    indicators = history.with_carried(
        quarter, lambda y: y.figures.indicators, lambda y: y.series.carried.indicators
    )
    ratios = last_known(indicators, quarter)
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
    stress = run(stressed_grades, insured, *stress_inputs)

    # Three sources of PDs: moves between grades, share prices, and the failure model.
    migrations = wire_migration(history, quarter)
    market = _wire_market(history, quarter, figures)
    market_scenarios = run(
        stressed_market_pds,
        market.market_pds,
        stress.scenario_grades,
        figures.statements,
        settings.indicators.risk_weight,
        settings.market,
    )
    fit = run(
        failure_fit, training_reports(history, quarter), lifespans, quarter, settings.failure_model
    )
    modelled = run(
        model_pds,
        insured,
        ratios,
        fit.failure_coefficients,
        stress.scenario_grades,
        settings.reserve,
        settings.failure_model,
    )

    loss_inputs = LossInputs(
        migrations.grade_pds,
        market_scenarios,
        modelled.scenarios,
        exposures,
        claims.claims,
        settings.reserve,
    )
    losses = run(loss_reserve, insured, stress.scenario_grades, stress.grade_spans, *loss_inputs)
    ratings = history.record.filings(quarter.end.year, quarter).ratings
    supplied = run(
        supplied_grades,
        insured,
        last_scores,
        ratings,
        losses.bank_losses,
        stress_inputs,
        loss_inputs,
    )
    return Reserve(
        figures, insured, migrations, market, exposures, claims, panel_model, stress, fit, modelled,
        losses, supplied,
    )  # fmt: skip
