"""Each listed bank's market PD, and the correlations between them."""

from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jamin.config.settings import Market, Simulation
from jamin.schemas.assessment import Banks
from jamin.schemas.base import Frame, conform, from_rows, typed
from jamin.schemas.inputs import InputFindings
from jamin.schemas.record import FiledStatements, Macro, Prices
from jamin.schemas.reserves import Correlations, MarketPds
from jamin.schemas.working import Listed, MarketScenarios, Returns, ScenarioGrades
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.market.merton import Firm, solve
from jamin.tasks.market.returns import (
    SAMPLINGS,
    daily_returns,
    equity_value,
    sampled_returns,
    trading_fault,
)
from jamin.tasks.precedence.ratios import last_amount
from jamin.tasks.simulation.moments import default_correlations
from jamin.tasks.statistics import Floats

_INDEX = "^"
_TRILLION = 1e12
_FEWEST_FOR_BETA = 12


def _default_points(statements: pl.DataFrame) -> pl.DataFrame:
    """Short-term debt and half of long-term, from each bank's last balance sheet.

    Shares are a claim on the whole group, so its debts are preferred to the bank's own.
    """
    debt = pl.coalesce(
        pl.col("total_liabilities_idr") + last_amount("syirkah_funds_idr").fill_null(0),
        pl.when(pl.col("total_equity_idr").is_not_null()).then(
            last_amount("total_assets_idr") - pl.col("total_equity_idr")
        ),
        pl.col("total_assets_idr") - last_amount("total_equity_idr"),
    )
    ordered = statements.sort("period_end", pl.col("scope") == "consolidated")
    known = ordered.with_columns(debt=debt).drop_nulls("debt")
    point = pl.col("debt") - pl.col("long_term_debt_idr").fill_null(0) // 2
    return (
        known.unique("bank_id", keep="last")
        .select("bank_id", default_point_idr=point.clip(0))
        .sort("bank_id")
    )


def listed_banks(
    banks: Frame[Banks], statements: Frame[FiledStatements], prices: Frame[Prices]
) -> Frame[Listed]:
    """Return the assessed banks that have prices, with their default points and last assets."""
    named = banks.filter("is_assessed").select(
        "bank_id", pl.col("ticker").fill_null(pl.col("bank_id"))
    )
    listed = named.filter(pl.col("ticker").is_in(prices["ticker"].unique().implode()))
    own = statements.join(listed, on="bank_id", how="semi")
    debts = _default_points(own)
    sizes = (
        own.sort("period_end", pl.col("scope") == "individual")
        .group_by("bank_id")
        .agg(pl.col("total_assets_idr", "risk_weighted_assets_idr").drop_nulls().last())
    )
    rows = listed.join(debts, on="bank_id", how="left").join(sizes, on="bank_id", how="left")
    return typed(Listed, rows.sort("bank_id"))


def _beta(returns: pl.DataFrame, ticker: str) -> float | None:
    if _INDEX not in returns:
        return None
    both = np.column_stack([returns[name].to_numpy() for name in (ticker, _INDEX)])
    both = both[~np.isnan(both).any(axis=1)]
    if len(both) < _FEWEST_FOR_BETA or not both[:, 1].any():
        return None
    covariance = np.cov(both, rowvar=False)
    return float(covariance[0, 1] / covariance[1, 1])


def _merton_figures(row: dict[str, Any], rules: Market) -> dict[str, Any]:
    equity, rate = row["equity_value_idr"], row["risk_free_pct"] / 100
    if not row["default_point_idr"]:
        return {"reason": "No statement gives its liabilities."}
    firm = solve(equity, row["equity_volatility"] or 0.0, row["default_point_idr"], rate)
    if not firm:
        return {"reason": "Merton's equations did not converge."}
    equity_drift = (
        rate + (1.0 if row["beta"] is None else row["beta"]) * rules.market_premium_pct / 100
    )
    drift = firm.asset_drift(equity, equity_drift)
    return {
        "asset_value_idr": round(firm.assets),
        "asset_volatility": firm.volatility,
        "delta": firm.delta,
        "gamma": firm.gamma * _TRILLION,
        "theta": firm.theta / _TRILLION,
        "equity_drift": equity_drift,
        "asset_drift": drift,
        "risk_neutral_pd": firm.pd(rate),
        "real_pd": max(firm.pd(drift), rules.pd_floor),
    }


class MarketValuation(NamedTuple):
    """The result of `market_pds`: the PDs, the share returns behind them, and findings."""

    market_pds: Frame[MarketPds]
    returns: Frame[Returns]
    findings: Frame[InputFindings]


def market_pds(
    listed: Frame[Listed], prices: Frame[Prices], macro: Frame[Macro], day: date, rules: Market
) -> MarketValuation:
    """Estimate each listed bank's PD by Merton's model, and say whether its price is usable.

    The `returns` behind the PDs are given too. `prices` and `macro` end on `day`.
    """
    sampling = SAMPLINGS[rules.returns]
    is_in_window = pl.col("date") > pl.lit(day).dt.offset_by(f"-{sampling.years}y")
    index = macro.select("date", ticker=pl.lit(_INDEX), close="market_index").drop_nulls()
    daily = daily_returns(pl.concat([prices, index], how="diagonal"))
    returns = sampled_returns(daily.filter(is_in_window), rules)
    # An index kept by month has no daily returns to set beside a share's.
    if _INDEX in returns and returns[_INDEX].count() * 2 < len(returns):
        returns = returns.drop(_INDEX)
    rates = macro["risk_free_pct"].drop_nulls()
    shares = daily.partition_by("ticker", as_dict=True)
    rows = []
    for row in listed.iter_rows(named=True):
        ticker = row["ticker"]
        if (share := shares.get((ticker,))) is None:
            continue
        changes = returns[ticker].drop_nulls().to_numpy() if ticker in returns else np.empty(0)
        equity, unvalued = equity_value(share)
        row |= {
            "equity_value_idr": equity,
            "equity_volatility": float(changes.std(ddof=1) * sampling.per_year**0.5)
            if len(changes) > 1
            else None,
            "beta": _beta(returns, ticker) if len(changes) else None,
            "risk_free_pct": rates[-1] if len(rates) else rules.risk_free_pct,
        }
        row |= {"reason": unvalued} if unvalued else _merton_figures(row, rules)
        reason = trading_fault(share, len(changes), day, rules) or row.get("reason")
        rows.append(row | {"reason": reason, "is_usable": reason is None})
    table = from_rows(MarketPds, rows)
    lacking = {
        "no_risk_free_rate": (
            rates.is_empty(),
            f"No risk-free rate is given, so {rules.risk_free_pct:g}% stands in. Add "
            "risk_free_pct in a macro table.",
        ),
        "no_market_index": (
            _INDEX not in returns,
            "No market index is given for these dates, so every beta is taken as 1. Add the "
            "index's prices.",
        ),
    }
    findings = [
        Finding("notice", code, text) for code, (holds, text) in lacking.items() if holds and rows
    ]
    usable = table.filter("is_usable")
    return MarketValuation(
        market_pds=table,
        returns=typed(
            Returns,
            returns.select(
                pl.col(ticker).alias(bank)
                for bank, ticker in usable.select("bank_id", "ticker").iter_rows()
            ),
        ),
        findings=findings_table(findings),
    )


def asset_correlations(returns: Floats, rules: Simulation) -> Floats:
    """Estimate asset correlations from share returns, shrunk toward the common correlation.

    Under Merton's model, equity and assets move together, so their correlations are the same.
    """
    deviations = np.nan_to_num(returns - np.nanmean(returns, axis=0))
    deviations /= np.linalg.norm(deviations, axis=0)
    target = np.full((returns.shape[1],) * 2, rules.correlation)
    np.fill_diagonal(target, 1)
    values, vectors = np.linalg.eigh(
        (1 - rules.shrinkage) * deviations.T @ deviations + rules.shrinkage * target
    )
    definite = vectors * values.clip(1e-4) @ vectors.T
    scale = np.sqrt(np.diag(definite))
    matrix: Floats = ((definite + definite.T) / 2 / np.outer(scale, scale)).round(12)
    return matrix


def correlations(
    pds: Frame[MarketPds], returns: Frame[Returns], rules: Simulation
) -> Frame[Correlations]:
    """Return the asset and default correlation of each pair of banks with usable prices."""
    usable = pds.filter("is_usable")
    if usable.is_empty():
        return conform(Correlations, usable)
    ids = usable["bank_id"].to_numpy().astype(str)
    assets = asset_correlations(returns.to_numpy(), rules)
    defaults = default_correlations(usable["real_pd"].to_numpy(), assets, rules.student_freedom)
    pairs = pl.DataFrame(
        {
            "bank_id": np.repeat(ids, len(ids)),
            "other_bank_id": np.tile(ids, len(ids)),
            "asset_correlation": assets.ravel(),
            "default_correlation": defaults.ravel(),
        }
    )
    return conform(Correlations, pairs.fill_nan(None))


def stressed_market_pds(
    pds: Frame[MarketPds],
    scenario_grades: Frame[ScenarioGrades],
    listed: Frame[Listed],
    risk_weight: float,
    rules: Market,
) -> Frame[MarketScenarios]:
    """Recompute each usable PD with the capital lost in each scenario taken off the assets."""
    assets = pl.coalesce("total_assets_idr", "asset_value_idr")
    rows = (
        pds.filter("is_usable")
        .join(scenario_grades, on="bank_id")
        .join(listed.drop("ticker", "default_point_idr"), on="bank_id")
        .with_columns(
            capital_change=pl.col("car_change_pct")
            / 100
            * pl.coalesce("risk_weighted_assets_idr", assets * risk_weight)
        )
        .sort("scenario", "bank_id")
    )

    def shocked(row: dict[str, Any]) -> float:
        firm = Firm(
            row["asset_value_idr"],
            row["asset_volatility"],
            row["default_point_idr"],
            row["risk_free_pct"] / 100,
        )
        return max(
            replace(firm, assets=firm.assets + row["capital_change"]).pd(row["asset_drift"]),
            rules.pd_floor,
        )

    values = [
        shocked(row) if row["capital_change"] else row["real_pd"]
        for row in rows.iter_rows(named=True)
    ]
    stressed = rows.select("scenario", "bank_id", market_pd=pl.Series(values, dtype=pl.Float64))
    return typed(MarketScenarios, stressed)
