"""From the reserve to the distribution of losses, the verdict on the fund, and fair premiums."""

from collections.abc import Sequence
from typing import NamedTuple

from jamin.config.names import BASES, Basis
from jamin.engine.lazy import view
from jamin.flows.graph.history import History
from jamin.flows.graph.reserve import Reserve
from jamin.flows.graph.views import where
from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.fund import FundVerdicts
from jamin.schemas.projection import FundPaths
from jamin.schemas.reserves import Correlations
from jamin.schemas.working import FairPremiums, PricingInputs
from jamin.tasks.market.pds import correlations
from jamin.tasks.pricing.inputs import with_fair_premiums
from jamin.tasks.pricing.schemes import fair_premiums
from jamin.tasks.projection.doubt import pd_ranges
from jamin.tasks.projection.paths import PathRules, fund_paths
from jamin.tasks.projection.system import RiskInputs
from jamin.tasks.sensitivity.sensitivities import SensitivityResult, sensitivities
from jamin.tasks.sensitivity.variants import ReserveInputs, assumptions_of
from jamin.tasks.simulation.fund import (
    Adequacy,
    FundResources,
    at_risk,
    fund_adequacy,
    fund_resources,
    loss_distribution,
    with_risk_prices,
)
from jamin.tasks.simulation.verdict import fund_verdict


class Fund(NamedTuple):
    """What the simulation of one quarter's losses gives."""

    correlations: Frame[Correlations]
    adequacy: Adequacy
    verdicts: Frame[FundVerdicts]
    fair_premiums: Frame[FairPremiums]


def _resources(history: History, quarter: Quarter, reserve: Reserve, basis: Basis) -> FundResources:
    costs, rules = where(reserve.open_claims.costs, basis=basis), history.settings[quarter].fund
    return view(fund_resources)(reserve.balance, reserve.projected.exposures, costs, rules)


def wire_fund(
    history: History, quarter: Quarter, reserve: Reserve, bases: Sequence[Basis] = BASES
) -> Fund:
    """Wire a simulation of losses on each of some bases, and what follows from them."""
    run, settings = history.run.labelled(quarter), history.settings[quarter]
    market_pds, market_premium_pct = reserve.market.market_pds, settings.market.market_premium_pct
    correlated = run(correlations, market_pds, reserve.market.returns, settings.simulation)
    resources = {basis: _resources(history, quarter, reserve, basis) for basis in bases}
    simulations = {
        basis: run.labelled(basis)(
            loss_distribution,
            view(at_risk)(reserve.losses.bank_losses, basis),
            correlated,
            resources[basis],
            settings.simulation,
            threads=settings.operations.threads,
        )
        for basis in bases
    }
    adequacy = run(fund_adequacy, simulations)
    verdicts = run(
        fund_verdict,
        adequacy.fund_adequacy,
        adequacy.risk_contributions,
        reserve.insured.whole,
        reserve.figures.banks,
        resources["best_estimate"],
        quarter,
        settings.simulation.capital_confidence,
        settings.fund,
    )
    fair = run(fair_premiums, adequacy.risk_contributions, market_pds, market_premium_pct)
    priced = view(with_risk_prices)(adequacy, market_pds, market_premium_pct)
    return Fund(correlated, priced, verdicts, fair)


def wire_sensitivities(
    history: History, quarter: Quarter, reserve: Reserve, inputs: ReserveInputs, fund: Fund
) -> SensitivityResult:
    """Wire the provision and the verdict at each end of each assumption's range."""
    settings = history.settings[quarter]
    return history.run.labelled(quarter)(
        sensitivities,
        inputs,
        fund.verdicts,
        _resources(history, quarter, reserve, "best_estimate"),
        assumptions_of(settings),
        settings.sensitivities,
        threads=settings.operations.threads,
    )


def path_inputs(
    history: History, quarter: Quarter, reserve: Reserve, fund: Fund
) -> tuple[RiskInputs, Frame[PricingInputs], FundResources, PathRules]:
    """Gather what the fund's path is worked out from, in a run and in `jamin project`."""
    settings = history.settings[quarter]
    banks = history.table(lambda y: y.series.pricing).at(quarter)
    risks = RiskInputs(
        where(reserve.losses.bank_losses, basis="best_estimate", scenario="normal"),
        reserve.projected.exposures,
        reserve.migration.matrices_by_kind,
        reserve.migration.pds_by_kind,
        view(pd_ranges)(
            reserve.migration.pds_by_kind,
            settings.failure_model.background_pd["rural"],
            settings.migration,
            settings.sensitivities,
        ),
        fund.correlations,
    )
    scheme = settings.billing.scheme
    return (
        risks,
        view(with_fair_premiums)(banks, fund.fair_premiums) if scheme == "fair" else banks,
        _resources(history, quarter, reserve, "best_estimate"),
        PathRules(scheme, settings.premium, settings.grades, settings.simulation, settings.fund),
    )


def wire_paths(
    history: History, quarter: Quarter, reserve: Reserve, fund: Fund
) -> Frame[FundPaths]:
    """Wire the fund's path."""
    inputs = path_inputs(history, quarter, reserve, fund)
    threads = history.settings[quarter].operations.threads
    return history.run.labelled(quarter)(fund_paths, *inputs, threads=threads)
