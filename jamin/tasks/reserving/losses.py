"""Expected loss = exposure × LGD × PD, and the provision that weights it over scenarios."""

from math import lcm
from typing import NamedTuple

import polars as pl

from jamin.config.names import BASES, Basis
from jamin.config.scenarios import NORMAL
from jamin.config.settings import Reserve
from jamin.money import apportion, exact
from jamin.schemas.base import Frame, conform
from jamin.schemas.reserves import (
    BankLosses,
    Claims,
    GradePdsByKind,
    LossReserves,
    MissingFigures,
    ReserveBreakdown,
)
from jamin.schemas.working import (
    GradeSpans,
    MarketScenarios,
    ModelScenarios,
    PartExposures,
    Parts,
    ScenarioGrades,
)
from jamin.tasks.precedence.mergers import blended
from jamin.tasks.precedence.pds import chosen_pds, grade_pd
from jamin.tasks.reserving.resolution import is_systemic, loss_terms

_IS_NORMAL = pl.col("scenario") == NORMAL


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


class LossInputs(NamedTuple):
    """What losses are worked out from, beside the banks and their grades."""

    grade_pds: Frame[GradePdsByKind]
    market_scenarios: Frame[MarketScenarios]
    model_scenarios: Frame[ModelScenarios]
    exposures: Frame[PartExposures]
    rules: Reserve


def scenario_rows(
    parts: Frame[Parts], scenario_grades: Frame[ScenarioGrades], inputs: LossInputs
) -> pl.DataFrame:
    """Join each part, in each scenario, to its exposure and to its market and model PDs."""
    banks = parts.select(
        "bank_id", "holder_id", "kind", "has_stopped_filing", is_systemic=is_systemic(inputs.rules)
    )
    return (
        scenario_grades.join(banks, on="bank_id")
        .join(inputs.exposures.select("bank_id", "^projected_.*$"), on="bank_id", how="left")
        .join(inputs.market_scenarios, on=["scenario", "bank_id"], how="left")
        .join(inputs.model_scenarios, on=["scenario", "bank_id"], how="left")
        .sort("scenario", "bank_id")
    )


def _part_losses(rows: pl.DataFrame, basis: Basis, inputs: LossInputs) -> pl.DataFrame:
    pd = pl.col("pd")
    chosen = rows.with_columns(
        **chosen_pds(inputs.grade_pds, basis),
        **loss_terms(basis, "projected_deposits_idr", "projected_insured_idr", inputs.rules),
    )
    normal = chosen.filter(_IS_NORMAL).select("bank_id", normal_pd=pd, normal_grade="grade")
    return chosen.join(normal, on="bank_id", maintain_order="left").select(
        "scenario", "bank_id", "holder_id", "weight", "grade", "normal_grade", "kind",
        "has_stopped_filing", "exposure_idr", "lgd", "pd_source", "pd_low", "pd_high",
        basis=pl.lit(basis),
        # PDs need not rise with grade, but an adverse shock must never release a reserve.
        pd=pl.when("is_adverse").then(pl.max_horizontal(pd, "normal_pd")).otherwise(pd),
        figure=pl.when(~pl.col("has_stopped_filing")).then("doubted").fill_null("statement"),
    )  # fmt: skip


def expected_losses(rows: pl.DataFrame, basis: Basis, inputs: LossInputs) -> pl.DataFrame:
    """Return each bank's expected loss on one basis, from its `scenario_rows`."""
    losses = blended(_part_losses(rows, basis, inputs))
    return losses.with_columns(expected_loss_idr=expected_loss())


def total_provision(losses: pl.DataFrame) -> int:
    """Return the provision of all the banks in some `expected_losses`."""
    by_weight = losses.group_by("weight").agg(pl.col("expected_loss_idr").sum())
    return int(provisions(by_weight).sum())


def bank_losses(rows: pl.DataFrame, basis: Basis, inputs: LossInputs) -> pl.DataFrame:
    """Return the `expected_losses`, with each bank's provision and its range."""
    losses = expected_losses(rows, basis, inputs)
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
    spans: Frame[GradeSpans], rows: pl.DataFrame, inputs: LossInputs
) -> pl.DataFrame:
    basis, grade_pds = inputs.rules.headline_basis, inputs.grade_pds
    losses = _part_losses(rows, basis, inputs).drop_nulls("exposure_idr")
    if basis == "failure_model":
        # The whole of a bank's range is put down to the figure that accounts for most of it.
        ranged = losses.with_columns(pl.col("figure").filter(_IS_NORMAL).first().over("bank_id"))
        low, high = pl.min_horizontal("pd", "pd_low"), pl.max_horizontal("pd", "pd_high")
    else:
        terms = losses.filter(_IS_NORMAL).select(
            "bank_id", "holder_id", "kind", "exposure_idr", "lgd"
        )
        ranged = spans.join(terms, on="bank_id")
        low, high = (grade_pd(pl.col(end), grade_pds, basis) for end in ("grade_low", "grade_high"))
    width = pl.col("exposure_idr") * pl.col("lgd") * pl.col("weight") * (high - low).abs()
    # Only the successor can bring what a merged bank lacked.
    is_own = pl.col("bank_id") == pl.col("holder_id")
    widths = (
        ranged.with_columns(
            bank_id="holder_id",
            figure=pl.when(is_own).then("figure").otherwise(pl.lit("statement")),
            range_idr=width.round().cast(pl.Int64),
        )
        .group_by("bank_id", "figure")
        .agg(pl.col("range_idr").sum())
    )
    return widths.filter(pl.col("range_idr") > 0) if basis == "failure_model" else widths


class Losses(NamedTuple):
    """The result of `loss_reserve`: losses by bank, their totals, and the figures most missed."""

    bank_losses: Frame[BankLosses]
    loss_reserves: Frame[LossReserves]
    reserve_breakdown: Frame[ReserveBreakdown]
    missing_figures: Frame[MissingFigures]


def loss_reserve(
    parts: Frame[Parts],
    scenario_grades: Frame[ScenarioGrades],
    grade_spans: Frame[GradeSpans],
    claims: Frame[Claims],
    inputs: LossInputs,
) -> Losses:
    """Compute each bank's expected loss on each basis and in each scenario, and their totals."""
    rows, rules = scenario_rows(parts, scenario_grades, inputs), inputs.rules
    losses = pl.concat(bank_losses(rows, basis, inputs) for basis in BASES)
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
        missing_figures=conform(MissingFigures, _missing_figures(grade_spans, rows, inputs)),
    )
