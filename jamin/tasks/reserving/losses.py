"""Expected loss = exposure × LGD × PD, and the provision that weights it over scenarios."""

from math import lcm

import polars as pl

from jamin.config.names import BASES, Basis
from jamin.config.settings import Reserve
from jamin.money import apportion, exact
from jamin.schemas.base import Tables, conform
from jamin.schemas.reserves import BankLosses, LossReserves, ReserveBreakdown

NORMAL = "normal"
# Each basis's PD, from `grade_pds`, and its exposure, from `exposures`.
MEASURES: dict[Basis, tuple[str, str]] = {
    "conservative": ("problem_pd", "projected_deposits_idr"),
    "best_estimate": ("failure_pd", "projected_insured_idr"),
    "market": ("failure_pd", "projected_insured_idr"),
}
_IS_NORMAL = pl.col("scenario") == NORMAL


def expected_loss() -> pl.Expr:
    return (pl.col("exposure_idr") * pl.col("lgd") * pl.col("pd")).round().cast(pl.Int64)


def provisions(losses: pl.DataFrame) -> pl.Series:
    """Weighted losses, rounded so that they add up to the weighted total."""
    weights = {weight: exact(weight) for weight in losses["weight"].unique()}
    denominator = lcm(*(weight.denominator for weight in weights.values()))
    whole = {weight: int(share * denominator) for weight, share in weights.items()}
    rows = losses.select(pl.col("expected_loss_idr").fill_null(0), "weight").iter_rows()
    return pl.Series(
        apportion((loss * whole[weight] for loss, weight in rows), denominator), dtype=pl.Int64
    )


def _bank_losses(banks: pl.DataFrame, basis: Basis, lgd: float) -> pl.DataFrame:
    grade_pd, exposure = MEASURES[basis]
    market_pd = pl.when(basis == "market").then("market_pd")
    pd = pl.coalesce(market_pd, grade_pd)
    normal_pd = pd.filter(_IS_NORMAL).first().over("bank_id")
    losses = banks.select(
        "scenario",
        "bank_id",
        "weight",
        "grade",
        "kind",
        basis=pl.lit(basis),
        # PDs need not rise with grade, but an adverse shock must never release a reserve.
        pd=pl.when("is_adverse").then(pl.max_horizontal(pd, normal_pd)).otherwise(pd),
        pd_source=pl.when(market_pd.is_null()).then(pl.lit("grade")).otherwise(pl.lit("market")),
        lgd=pl.lit(lgd, pl.Float64),
        exposure_idr=exposure,
        normal_grade=pl.col("grade").filter(_IS_NORMAL).first().over("bank_id"),
    ).with_columns(expected_loss_idr=expected_loss())
    return losses.with_columns(
        provision_idr=pl.when(pl.col("exposure_idr").is_not_null()).then(provisions(losses))
    )


def _totals(losses: pl.DataFrame, by: list[str], rules: Reserve) -> pl.DataFrame:
    others = {name: s.weight for name, s in rules.scenarios.items() if name != NORMAL}
    # Scenarios of no weight at all still have a plain mean.
    shares = {
        name: weight / sum(others.values()) if any(others.values()) else 1 / len(others)
        for name, weight in others.items()
    }
    stressed = (
        pl.col("expected_loss_idr") * pl.col("scenario").replace_strict(shares, default=0.0)
    ).round()
    only = pl.when(~_IS_NORMAL).then(
        pl.when(pl.col("scenario").is_in([n for n, s in shares.items() if s == 1]))
        .then("expected_loss_idr")
        .otherwise(stressed.cast(pl.Int64))
    )
    is_exposed = pl.col("exposure_idr").is_not_null()
    amounts = {
        "exposure_idr": pl.when(_IS_NORMAL).then("exposure_idr"),
        "expected_loss_normal_idr": pl.when(_IS_NORMAL).then("expected_loss_idr"),
        "expected_loss_stress_idr": only,
        "provision_idr": pl.col("provision_idr"),
    }
    return losses.group_by(by).agg(
        banks=(_IS_NORMAL & is_exposed).sum(),
        **{
            name: pl.when(is_exposed.any()).then(amount.cast(pl.Int128).sum())
            for name, amount in amounts.items()
        },
    )


def loss_reserve(period: Tables, rules: Reserve) -> Tables:
    """`period` has `scenario_grades`, `market_scenarios`, `grade_pds`, `exposures` and `banks`."""
    banks = (
        period["scenario_grades"]
        .join(period["grade_pds"], on="grade")
        .join(period["banks"], on="bank_id")
        .join(period["exposures"], on="bank_id", how="left")
        .join(period["market_scenarios"], on=["scenario", "bank_id"], how="left")
        .sort("scenario", "bank_id")
    )
    losses = pl.concat(_bank_losses(banks, basis, rules.lgd[basis]) for basis in BASES)
    reserves = _totals(losses, ["basis"], rules).with_columns(
        is_headline=pl.col("basis") == rules.headline_basis
    )
    grouped = pl.concat(
        losses.with_columns(dimension=pl.lit(dimension), group=pl.col(column).cast(pl.String))
        for dimension, column in {"grade": "normal_grade", "kind": "kind"}.items()
    )
    return {
        "bank_losses": conform(BankLosses, losses),
        "loss_reserves": conform(LossReserves, reserves),
        "reserve_breakdown": conform(
            ReserveBreakdown, _totals(grouped, ["basis", "dimension", "group"], rules)
        ),
    }
