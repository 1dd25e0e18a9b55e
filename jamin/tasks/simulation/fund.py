"""Is the fund large enough, and which banks make it need to be?"""

from datetime import date
from typing import Any

import numpy as np
import polars as pl

from jamin.config.settings import Fund, Simulation
from jamin.money import adding_up_to, percent_of
from jamin.schemas.base import Tables, conform, empty, from_rows
from jamin.schemas.reserves import FundAdequacy, LossDistribution, RiskContributions
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.risk import Risk, economic_capital, levels, simulate
from jamin.tasks.simulation.sample import Sample

_CURVE_CHANCES = np.geomspace(0.99, 5e-5, 80)


def latest_balance(macro: pl.DataFrame, day: date) -> int | None:
    known = macro.filter(pl.col("date") <= day)["fund_balance_idr"].drop_nulls()
    return known[-1] if len(known) else None


def _portfolio(losses: pl.DataFrame, correlations: pl.DataFrame, rules: Simulation) -> Portfolio:
    """Both frames are sorted by bank."""
    ids = losses["bank_id"].implode()
    pairs = correlations.filter(pl.col("bank_id").is_in(ids), pl.col("other_bank_id").is_in(ids))
    listed = np.flatnonzero(losses["bank_id"].is_in(pairs["bank_id"].implode()))
    matrix = pairs["asset_correlation"].to_numpy().reshape(len(listed), len(listed))
    at_risk = (losses["exposure_idr"] * losses["lgd"]).to_numpy()
    return Portfolio(
        at_risk, losses["pd"].to_numpy(), rules.correlation, rules.student_freedom, listed, matrix
    )


def _levels(
    risk: Risk, expected: int, balance: int | None, rules: Simulation
) -> list[dict[str, Any]]:
    chance, error = risk.sample.exceedance(balance) if balance is not None else (None, None)
    common = {
        "fund_balance_idr": balance,
        "exhaustion_probability": chance,
        "exhaustion_probability_se": error,
        "scenarios": rules.scenarios,
    }
    return [
        {f"{name}_idr": round(value) for name, value in level.items()}
        | {
            "confidence": level["confidence"],
            "economic_capital_idr": round(level["loss_quantile"]) - expected,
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


def loss_distribution(
    losses: pl.DataFrame,
    correlations: pl.DataFrame,
    balance: int | None,
    rules: Simulation,
    *,
    threads: int = 0,
) -> Tables:
    """Simulate one basis. `losses` are its banks with an exposure, in the normal scenario."""
    portfolio = _portfolio(losses, correlations, rules)
    risk = simulate(portfolio, rules, threads)
    rows = _levels(risk, sum(losses["expected_loss_idr"].to_list()), balance, rules)
    capital_level = next(row for row in rows if row["confidence"] == rules.capital_confidence)
    return {
        "levels": from_rows(FundAdequacy, rows),
        "curve": _curve(risk.sample),
        "contributions": _contributions(losses, portfolio, risk, capital_level),
    }


def fund_adequacy(by_basis: dict[str, Tables], exposures: pl.DataFrame, rules: Fund) -> Tables:
    """Set each basis's `loss_distribution` against the legal target."""
    target = percent_of(sum(exposures["deposits_idr"].to_list()), rules.target_pct)

    def stacked(part: str) -> pl.DataFrame:
        frames = [
            tables[part].with_columns(basis=pl.lit(basis)) for basis, tables in by_basis.items()
        ]
        return pl.concat(frames) if frames else empty(FundAdequacy)

    rows = stacked("levels").with_columns(
        target_fund_idr=pl.lit(target, pl.Int64),
        target_surplus_idr=target - pl.col("loss_quantile_idr"),
    )
    return {
        "fund_adequacy": conform(FundAdequacy, rows),
        "loss_distribution": conform(LossDistribution, stacked("curve")),
        "risk_contributions": conform(RiskContributions, stacked("contributions")),
    }
