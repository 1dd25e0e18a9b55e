"""Is the fund large enough, and which banks make it need to be?"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jamin.config.names import Basis
from jamin.config.settings import Fund, Simulation
from jamin.money import adding_up_to, percent_of
from jamin.schemas.base import Frame, conform, from_rows
from jamin.schemas.fund import FundAdequacy, LossDistribution, RiskContributions
from jamin.schemas.reserves import BankLosses, Correlations, Exposures, MarketPds
from jamin.schemas.working import AtRisk, FailureCosts, OfOneBasis
from jamin.tasks.precedence.claims import FundBalance
from jamin.tasks.pricing.schemes import fair_premium, with_risk_premiums
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.risk import Risk, capital_multiple, economic_capital, levels, simulate
from jamin.tasks.simulation.sample import Sample

_CURVE_CHANCES = np.geomspace(0.99, 5e-5, 80)


@dataclass(frozen=True)
class FundResources:
    """What the fund has, what the law says it should have, and what it already owes."""

    balance: int | None
    target: int
    claims: int

    @property
    def free(self) -> int:
        """What is left for new failures. With no balance given, the fund is taken at its target."""
        return (self.target if self.balance is None else self.balance) - self.claims

    @property
    def tested(self) -> list[int]:
        """The balance, if there is one, and the target, each less the claims."""
        return [fund - self.claims for fund in (self.balance, self.target) if fund is not None]


def unpaid_claims(costs: pl.DataFrame) -> int:
    """Add up the claims, on one basis, that come off the fund's balance."""
    return sum(costs.filter("comes_off_fund")["claim_idr"].drop_nulls().to_list())


def fund_resources(
    balance: FundBalance, exposures: Frame[Exposures], costs: Frame[FailureCosts], rules: Fund
) -> FundResources:
    """Return the fund's last balance, its target, and the unpaid claims in one basis's `costs`."""
    target = percent_of(sum(exposures["deposits_idr"].to_list()), rules.target_pct)
    return FundResources(balance.amount, target, unpaid_claims(costs))


def portfolio_at_risk(
    losses: pl.DataFrame, correlations: pl.DataFrame, rules: Simulation
) -> Portfolio:
    """Build the portfolio to simulate from banks' losses and correlations.

    Both frames are sorted by bank.
    """
    ids = losses["bank_id"].implode()
    pairs = correlations.filter(pl.col("bank_id").is_in(ids), pl.col("other_bank_id").is_in(ids))
    listed = np.flatnonzero(losses["bank_id"].is_in(pairs["bank_id"].implode()))
    matrix = pairs["asset_correlation"].to_numpy().reshape(len(listed), len(listed))
    at_risk = (losses["exposure_idr"] * losses["lgd"]).to_numpy()
    return Portfolio(
        at_risk, losses["pd"].to_numpy(), rules.correlation, rules.student_freedom, listed, matrix
    )


def _levels(
    risk: Risk, expected: int, resources: FundResources, rules: Simulation
) -> list[dict[str, Any]]:
    common: dict[str, Any] = {
        "fund_balance_idr": resources.balance,
        "target_fund_idr": resources.target,
        "scenarios": len(risk.sample.losses),
        "is_precise": risk.is_precise,
    }
    for prefix, fund in {"": resources.balance, "target_": resources.target}.items():
        if fund is not None:
            chance, error = risk.sample.exceedance(fund - resources.claims)
            common[f"{prefix}exhaustion_probability"] = chance
            common[f"{prefix}exhaustion_probability_se"] = error
    return [
        {f"{name}_idr": round(value) for name, value in level.items()}
        | {
            "confidence": level["confidence"],
            "economic_capital_idr": round(level["loss_quantile"]) - expected,
            "capital_multiple": capital_multiple(
                round(level["loss_quantile"]), round(level["unexpected_loss"])
            ),
            "target_surplus_idr": resources.target - round(level["loss_quantile"]),
        }
        | common
        for level in levels(risk, expected, rules)
    ]


def _curve(sample: Sample) -> pl.DataFrame:
    losses, chances = sample.curve(_CURVE_CHANCES)
    points = {"loss_idr": losses.round().astype(np.int64), "exceedance_probability": chances}
    return pl.DataFrame(points).unique("loss_idr", keep="last", maintain_order=True)


def _contributions(
    losses: pl.DataFrame, portfolio: Portfolio, risk: Risk, level: dict[str, Any]
) -> pl.DataFrame:
    shares = risk.unexpected_loss_contributions
    capital = economic_capital(
        losses["expected_loss_idr"].to_numpy(), shares, level["loss_quantile_idr"]
    )
    columns = {
        "loss_if_failed_idr": portfolio.losses.round().astype(np.int64),
        "standalone_unexpected_loss_idr": portfolio.standalone_deviations.round().astype(np.int64),
        "unexpected_loss_contribution_idr": adding_up_to(
            level["unexpected_loss_idr"], shares.tolist()
        ),
        "shortfall_contribution_idr": adding_up_to(
            level["expected_shortfall_idr"], risk.shortfall_contributions.tolist()
        ),
        "economic_capital_idr": adding_up_to(level["economic_capital_idr"], capital.tolist()),
    }
    return losses.select("bank_id", "expected_loss_idr", confidence=level["confidence"]).hstack(
        pl.DataFrame(columns)
    )


def at_risk(losses: Frame[BankLosses], basis: Basis) -> Frame[AtRisk]:
    """Return the banks with an exposure on one basis, in the normal scenario.

    The basis is left off, so that two bases with the same figures are simulated once.
    """
    rows = losses.filter(basis=basis, scenario="normal").drop_nulls("exposure_idr")
    return conform(AtRisk, rows)


class BasisSimulation(NamedTuple):
    """The result of `loss_distribution`: one basis's risk measures, curve and contributions."""

    levels: Frame[OfOneBasis]
    curve: Frame[OfOneBasis]
    contributions: Frame[OfOneBasis]


def loss_distribution(
    losses: Frame[AtRisk],
    correlations: Frame[Correlations],
    resources: FundResources,
    rules: Simulation,
    *,
    threads: int = 0,
) -> BasisSimulation:
    """Simulate a year's losses on one basis."""
    if losses.is_empty():
        return BasisSimulation._make([pl.DataFrame()] * 3)
    portfolio = portfolio_at_risk(losses, correlations, rules)
    risk = simulate(portfolio, rules, threads, resources.tested)
    rows = _levels(risk, sum(losses["expected_loss_idr"].to_list()), resources, rules)
    capital_level = next(row for row in rows if row["confidence"] == rules.capital_confidence)
    contributions = _contributions(losses, portfolio, risk, capital_level).with_columns(
        exhausts_fund_alone=pl.col("loss_if_failed_idr") > resources.free
    )
    return BasisSimulation._make(
        [from_rows(FundAdequacy, rows), _curve(risk.sample), contributions]
    )


class Adequacy(NamedTuple):
    """The published tables of the loss simulation, over every basis."""

    fund_adequacy: Frame[FundAdequacy]
    loss_distribution: Frame[LossDistribution]
    risk_contributions: Frame[RiskContributions]


def fund_adequacy(by_basis: dict[Basis, BasisSimulation]) -> Adequacy:
    """Gather each basis's simulation into the published tables."""
    with_basis = [
        [rows.with_columns(basis=pl.lit(basis)) for rows in simulated]
        for basis, simulated in by_basis.items()
        if len(simulated.levels)
    ]
    levels, curves, contributions = (
        map(pl.concat, zip(*with_basis, strict=True)) if with_basis else [pl.DataFrame()] * 3
    )
    return Adequacy(
        conform(FundAdequacy, levels),
        conform(LossDistribution, curves),
        conform(RiskContributions, contributions),
    )


def with_risk_prices(
    adequacy: Adequacy, market_pds: Frame[MarketPds], market_premium_pct: float
) -> Adequacy:
    """Add the two prices of Pribadi et al.'s Table 5 to each bank's contributions."""
    rows = with_risk_premiums(adequacy.risk_contributions, market_pds, market_premium_pct)
    charged_on = {
        "contribution_price_idr": "unexpected_loss_contribution_idr",
        "capital_price_idr": "economic_capital_idr",
    }
    priced = rows.with_columns(
        fair_premium(pl.col("expected_loss_idr"), pl.col(capital), pl.col("risk_premium"))
        .round()
        .cast(pl.Int64)
        .alias(name)
        for name, capital in charged_on.items()
    )
    return adequacy._replace(risk_contributions=conform(RiskContributions, priced))
