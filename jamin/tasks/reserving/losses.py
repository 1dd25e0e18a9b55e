"""Expected loss = exposure × LGD × PD, and the provision that weights it over scenarios."""

from math import lcm
from typing import NamedTuple

import polars as pl

from jamin.config.names import BASES, Basis
from jamin.config.settings import Reserve
from jamin.money import apportion, exact
from jamin.schemas.base import Frame, conform
from jamin.schemas.reserves import (
    BankLosses,
    Claims,
    Exposures,
    GradePds,
    LossReserves,
    MissingFigures,
    ReserveBreakdown,
)
from jamin.schemas.working import (
    GradeSpans,
    Insured,
    MarketScenarios,
    ModelScenarios,
    ScenarioGrades,
)

NORMAL = "normal"
# Each basis's PD from `grade_pds`, where it has none of its own for a bank, and its exposure
# from `exposures`.
MEASURES: dict[Basis, tuple[str, str]] = {
    "conservative": ("problem_pd", "projected_deposits_idr"),
    "best_estimate": ("failure_pd", "projected_insured_idr"),
    "market": ("failure_pd", "projected_insured_idr"),
    "failure_model": ("failure_pd", "projected_insured_idr"),
}
_IS_NORMAL = pl.col("scenario") == NORMAL


def lgd_of(basis: Basis, rules: Reserve) -> pl.Expr:
    """Return the loss given default on one basis, for rows with the bank's `kind`."""
    return pl.col("kind").replace_strict(rules.lgd[basis], return_dtype=pl.Float64)


def expected_loss() -> pl.Expr:
    """Return exposure × LGD × PD, in whole rupiah."""
    return (pl.col("exposure_idr") * pl.col("lgd") * pl.col("pd")).round().cast(pl.Int64)


def provisions(losses: pl.DataFrame) -> pl.Series:
    """Weight each expected loss by its scenario, rounding so that they add up to the total."""
    weights = {weight: exact(weight) for weight in losses["weight"].unique()}
    denominator = lcm(*(weight.denominator for weight in weights.values()))
    whole = {weight: int(share * denominator) for weight, share in weights.items()}
    rows = losses.select(pl.col("expected_loss_idr").fill_null(0), "weight").iter_rows()
    return pl.Series(
        apportion((loss * whole[weight] for loss, weight in rows), denominator), dtype=pl.Int64
    )


def _pd_of(grade: str, grade_pds: pl.DataFrame, basis: Basis) -> pl.Expr:
    pds = grade_pds[MEASURES[basis][0]]
    return pl.col(grade).replace_strict(grade_pds["grade"], pds, return_dtype=pl.Float64)


def _bank_losses(
    banks: pl.DataFrame, grade_pds: pl.DataFrame, basis: Basis, lgd: pl.Expr
) -> pl.DataFrame:
    grade_pd, exposure = _pd_of("grade", grade_pds, basis), MEASURES[basis][1]
    market_pd = pl.when(basis == "market").then("market_pd")
    model_pd, model_low, model_high = (
        pl.when(basis == "failure_model").then(f"model_pd{end}") for end in ("", "_low", "_high")
    )
    pd, grade_high = (
        pl.coalesce(market_pd, model_pd, grade_pd),
        _pd_of("grade_high", grade_pds, basis),
    )
    # Old ratios say little of a bank that has stopped filing, so its range reaches the grades'.
    model_top = (
        pl.when("has_stopped_filing")
        .then(pl.max_horizontal(model_high, grade_high))
        .otherwise(model_high)
    )
    normal_pd = pd.filter(_IS_NORMAL).first().over("bank_id")
    losses = banks.select(
        "scenario",
        "bank_id",
        "weight",
        "grade",
        "kind",
        "has_stopped_filing",
        basis=pl.lit(basis),
        # PDs need not rise with grade, but an adverse shock must never release a reserve.
        pd=pl.when("is_adverse").then(pl.max_horizontal(pd, normal_pd)).otherwise(pd),
        pd_source=pl.when(market_pd.is_not_null())
        .then(pl.lit("market"))
        .when(model_pd.is_not_null())
        .then(pl.lit("model"))
        .otherwise(pl.lit("grade")),
        lgd=lgd,
        figure=pl.when(~pl.col("has_stopped_filing")).then("doubted").fill_null("statement"),
        exposure_idr=exposure,
        pd_low=pl.coalesce(market_pd, model_low, _pd_of("grade_low", grade_pds, basis)),
        pd_high=pl.coalesce(market_pd, model_top, grade_high),
        normal_grade=pl.col("grade").filter(_IS_NORMAL).first().over("bank_id"),
    ).with_columns(expected_loss_idr=expected_loss())
    provision = pl.when(pl.col("exposure_idr").is_not_null()).then(provisions(losses))

    def at_pd(other: pl.Expr) -> pl.Expr:
        change = pl.col("exposure_idr") * pl.col("lgd") * pl.col("weight") * (other - pl.col("pd"))
        return (provision + change.round().cast(pl.Int64)).clip(0)

    return losses.with_columns(
        provision_idr=provision,
        provision_low_idr=at_pd(pl.min_horizontal("pd", "pd_low")),
        provision_high_idr=at_pd(pl.max_horizontal("pd", "pd_high")),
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
        **{f"provision{end}_idr": pl.col(f"provision{end}_idr") for end in ("", "_low", "_high")},
    }
    return losses.group_by(by).agg(
        banks=(_IS_NORMAL & is_exposed).sum(),
        **{
            name: pl.when(is_exposed.any()).then(amount.cast(pl.Int128).sum())
            for name, amount in amounts.items()
        },
    )


def _missing_figures(
    spans: Frame[GradeSpans],
    grade_pds: Frame[GradePds],
    losses: pl.DataFrame,
    rules: Reserve,
) -> pl.DataFrame:
    basis = rules.headline_basis
    losses = losses.filter(basis=basis).drop_nulls("exposure_idr")
    if basis == "failure_model":
        # The whole of a bank's range is put down to the figure that accounts for most of it.
        ranged = losses.group_by("bank_id").agg(
            pl.col("figure").filter(_IS_NORMAL).first(),
            range_idr=(pl.col("provision_high_idr") - pl.col("provision_low_idr")).sum(),
        )
        return ranged.filter(pl.col("range_idr") > 0)
    low, high = (_pd_of(end, grade_pds, basis) for end in ("grade_low", "grade_high"))
    width = pl.col("exposure_idr") * pl.col("lgd") * pl.col("weight") * (high - low).abs()
    rows = spans.join(
        losses.filter(_IS_NORMAL).select("bank_id", "exposure_idr", "lgd"), on="bank_id"
    )
    return rows.group_by("bank_id", "figure").agg(range_idr=width.round().cast(pl.Int64).sum())


class Losses(NamedTuple):
    """The result of `loss_reserve`: losses by bank, their totals, and the figures most missed."""

    bank_losses: Frame[BankLosses]
    loss_reserves: Frame[LossReserves]
    reserve_breakdown: Frame[ReserveBreakdown]
    missing_figures: Frame[MissingFigures]


def loss_reserve(
    insured: Frame[Insured],
    scenario_grades: Frame[ScenarioGrades],
    grade_spans: Frame[GradeSpans],
    grade_pds: Frame[GradePds],
    market_scenarios: Frame[MarketScenarios],
    model_scenarios: Frame[ModelScenarios],
    exposures: Frame[Exposures],
    claims: Frame[Claims],
    rules: Reserve,
) -> Losses:
    """Compute each bank's expected loss on each basis and in each scenario, and their totals."""
    banks = (
        scenario_grades.join(insured.select("bank_id", "kind", "has_stopped_filing"), on="bank_id")
        .join(exposures, on="bank_id", how="left")
        .join(market_scenarios, on=["scenario", "bank_id"], how="left")
        .join(model_scenarios, on=["scenario", "bank_id"], how="left")
        .sort("scenario", "bank_id")
    )
    losses = pl.concat(
        _bank_losses(banks, grade_pds, basis, lgd_of(basis, rules)) for basis in BASES
    )
    claim_totals = claims.group_by("basis").agg(claims_idr=pl.col("claim_idr").sum())
    reserves = (
        _totals(losses, ["basis"], rules)
        .join(claim_totals, on="basis", how="full", coalesce=True)
        .with_columns(
            pl.col("banks", "claims_idr").fill_null(0),
            is_headline=pl.col("basis") == rules.headline_basis,
        )
    )
    groups = {
        "grade": pl.col("normal_grade").cast(pl.String),
        "kind": pl.col("kind"),
        "filing": pl.when("has_stopped_filing").then(pl.lit("stopped")).otherwise(pl.lit("filing")),
    }
    grouped = pl.concat(
        losses.with_columns(dimension=pl.lit(dimension), group=group)
        for dimension, group in groups.items()
    )
    return Losses(
        bank_losses=conform(BankLosses, losses),
        loss_reserves=conform(LossReserves, reserves),
        reserve_breakdown=conform(
            ReserveBreakdown, _totals(grouped, ["basis", "dimension", "group"], rules)
        ),
        missing_figures=conform(
            MissingFigures, _missing_figures(grade_spans, grade_pds, losses, rules)
        ),
    )
