"""The premium schemes. Each is one function, which gives a bank's annual rate or null."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from jamin.config.billing import Premium
from jamin.config.names import Scheme
from jamin.money import exact
from jamin.schemas.base import Frame, typed
from jamin.schemas.fund import RiskContributions
from jamin.schemas.reserves import MarketPds
from jamin.schemas.working import FairPremiums
from jamin.tasks.pricing.bounds import Bounds, solved_bounds
from jamin.tasks.scoring.book_value import GROUPS, half_year_rate_pct


def composite_rate(base_rate_pct: float) -> pl.Expr:
    """Return Nizar and Mansur's annual rate: the base rate times the composite score."""
    # Rounding gives back the decimal product, which a float misses in its last digit.
    return (base_rate_pct * pl.col("composite_score")).round(13)


def neutral_base_rate(banks: pl.DataFrame, rules: Premium) -> float | None:
    """Return the base rate at which the scored banks pay, in all, what they would pay flat."""
    scored = (
        banks.select("base_idr", (pl.col("composite_score") * 1e9).round().cast(pl.Int64))
        .drop_nulls()
        .rows()
    )
    weighted = sum(base * score for base, score in scored)
    total = sum(base for base, _ in scored)
    return float(exact(rules.flat_annual_rate_pct) * total * 10**9 / weighted) if weighted else None


def _flat(banks: pl.DataFrame, rules: Premium) -> pl.Expr:
    return pl.lit(rules.flat_annual_rate_pct, pl.Float64)


def _composite(banks: pl.DataFrame, rules: Premium) -> pl.Expr:
    return composite_rate(rules.base_rate_pct)


def _composite_neutral(banks: pl.DataFrame, rules: Premium) -> pl.Expr:
    return pl.lit(neutral_base_rate(banks, rules), pl.Float64) * pl.col("composite_score")


def _ladder(group: str) -> Callable[[pl.DataFrame, Premium], pl.Expr]:
    def rate(banks: pl.DataFrame, rules: Premium) -> pl.Expr:
        annual = [float(2 * half_year_rate_pct(number, rules)) for number in GROUPS]
        return pl.col(group).replace_strict(GROUPS, annual, return_dtype=pl.Float64)

    return rate


def _unbounded_fair_rate() -> pl.Expr:
    return pl.when(pl.col("base_idr") > 0).then(100 * pl.col("fair_premium") / pl.col("base_idr"))


def solved_fair_bounds(banks: pl.DataFrame, rules: Premium) -> Bounds | None:
    """Return the solved floor and cap on fair rates.

    It is None where the bounds are given, or no bank has a fair rate to bound.
    """
    if rules.fair_bounds == "given" or banks.is_empty():
        return None
    rates = banks.select(_unbounded_fair_rate()).to_series()
    bounds = solved_bounds(banks["base_idr"], rates, rules)
    return bounds if rates.count() else None


def _fair(banks: pl.DataFrame, rules: Premium) -> pl.Expr:
    given = Bounds(rules.fair_min_rate_pct, rules.fair_max_rate_pct)
    return _unbounded_fair_rate().clip(*(solved_fair_bounds(banks, rules) or given))


@dataclass(frozen=True)
class Method:
    """How a scheme gives a bank's rate, and what it needs to do so."""

    rate: Callable[[pl.DataFrame, Premium], pl.Expr]
    # What a bank lacks when the rate is null, and the indicators that the rate rests on.
    needs: str = ""
    rests_on: str | None = None


_SCORE, _BOOK = "enough ratios for a composite score", "equity, assets, interest and allowances"
METHODS: dict[Scheme, Method] = {
    "flat": Method(_flat),
    "composite": Method(_composite, _SCORE, "composite"),
    "composite_neutral": Method(_composite_neutral, _SCORE, "composite"),
    "asnawi_group": Method(_ladder("asnawi_group"), _BOOK, "book_value"),
    "bank_value": Method(_ladder("bank_value_group"), _BOOK, "book_value"),
    "fair": Method(_fair, "deposits above zero", "composite"),
}


def fair_premium(expected_loss: pl.Expr, capital: pl.Expr, risk_premium: pl.Expr) -> pl.Expr:
    """Return the fair premium of Pribadi et al.

    It is the expected loss, plus the shareholders' excess return on the capital tied up.
    """
    return expected_loss + risk_premium.clip(0) * capital.clip(0)


def with_risk_premiums(
    banks: pl.DataFrame, market_pds: Frame[MarketPds], market_premium_pct: float
) -> pl.DataFrame:
    """Add the shareholders' excess return by CAPM. A bank with no usable beta takes 1."""
    betas = market_pds.filter("is_usable").select("bank_id", "beta")
    rows = banks.join(betas, on="bank_id", how="left", maintain_order="left")
    return rows.with_columns(risk_premium=pl.col("beta").fill_null(1.0) * market_premium_pct / 100)


def fair_premiums(
    contributions: Frame[RiskContributions], market_pds: Frame[MarketPds], market_premium_pct: float
) -> Frame[FairPremiums]:
    """Return each bank's fair premium in rupiah, on the market basis."""
    rows = with_risk_premiums(contributions.filter(basis="market"), market_pds, market_premium_pct)
    premiums = rows.select(
        "bank_id",
        fair_premium=fair_premium(
            pl.col("expected_loss_idr"), pl.col("economic_capital_idr"), pl.col("risk_premium")
        ),
    )
    return typed(FairPremiums, premiums)


def or_flat(rate: pl.Expr, needs: str, rules: Premium) -> dict[str, pl.Expr]:
    """Return the columns `annual_rate_pct` and `reason`; a null `rate` becomes the flat one."""
    return {
        "annual_rate_pct": rate.fill_null(rules.flat_annual_rate_pct),
        "reason": pl.when(rate.is_null()).then(
            pl.lit(f"Pays the flat rate: this scheme needs {needs}.")
        ),
    }


def rated(banks: pl.DataFrame, scheme: Scheme, rules: Premium) -> pl.DataFrame:
    """Add `annual_rate_pct` and `reason` to banks with their base, scores and fair premium."""
    method = METHODS[scheme]
    return banks.with_columns(**or_flat(method.rate(banks, rules), method.needs, rules))


def legal_gap(lowest: float, highest: float, rules: Premium) -> tuple[float, bool]:
    """Return the gap between annual rates as the law tests it, and whether it passes."""
    gap = (exact(highest) - exact(lowest)) / (1 if rules.gap_tested_on == "annual" else 2)
    return float(gap), gap <= exact(rules.max_gap_pct)
