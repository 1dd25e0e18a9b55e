"""The grades that the insurer supplied: why, on whose approval, and to what effect."""

from typing import NamedTuple

import polars as pl

from jamin.config.settings import Reserve
from jamin.schemas.assessment import Indicators, Scorecard, Scores
from jamin.schemas.base import Frame, conform, empty, typed
from jamin.schemas.record import Ratings
from jamin.schemas.reserves import (
    BankLosses,
    Claims,
    Exposures,
    GradePds,
    PanelStressModels,
    SuppliedGrades,
)
from jamin.schemas.working import Insured, MarketScenarios, ModelScenarios, SystemSeries
from jamin.tasks.reserving.losses import loss_reserve
from jamin.tasks.reserving.stress import stressed_grades
from jamin.tasks.scoring.grades import ScoreRules


class StressInputs(NamedTuple):
    """What `stressed_grades` takes after the banks."""

    indicators: Frame[Indicators]
    scorecard: Frame[Scorecard]
    series: Frame[SystemSeries]
    scoring: ScoreRules
    rules: Reserve
    panel: Frame[PanelStressModels] | None


class LossInputs(NamedTuple):
    """What `loss_reserve` takes after the banks and their grades."""

    grade_pds: Frame[GradePds]
    market_scenarios: Frame[MarketScenarios]
    model_scenarios: Frame[ModelScenarios]
    exposures: Frame[Exposures]
    claims: Frame[Claims]
    rules: Reserve


def _provisions(losses: pl.DataFrame, rules: Reserve, name: str) -> pl.DataFrame:
    rows = losses.filter(basis=rules.headline_basis).drop_nulls("provision_idr")
    return rows.group_by("bank_id").agg(pl.col("provision_idr").sum().alias(name))


def supplied_grades(
    insured: Frame[Insured],
    last_scores: Frame[Scores],
    ratings: Frame[Ratings],
    bank_losses: Frame[BankLosses],
    stress: StressInputs,
    losses: LossInputs,
) -> Frame[SuppliedGrades]:
    """List the supplied grades, each beside the provision that the bank's own ratios would give."""
    supplied = insured.filter(grade_source="supplied")
    if supplied.is_empty():
        return empty(SuppliedGrades)
    given = ratings.select("bank_id", "reason", "approved_by", graded_on="period_end")
    rows = (
        supplied.join(given, on=["bank_id", "graded_on"], how="left")
        .join(last_scores.select("bank_id", "derived_grade"), on="bank_id", how="left")
        .join(_provisions(bank_losses, losses.rules, "provision_idr"), on="bank_id", how="left")
        .sort("bank_id")
    )
    derived = rows.drop_nulls("derived_grade").with_columns(
        grade="derived_grade", grade_source=pl.lit("derived")
    )
    if len(banks := typed(Insured, derived.select(insured.columns))):
        graded = stressed_grades(banks, *stress)
        without = loss_reserve(banks, graded.scenario_grades, graded.grade_spans, *losses)
        effect = pl.col("provision_idr") - pl.col("derived_idr")
        rows = rows.join(
            _provisions(without.bank_losses, losses.rules, "derived_idr"), on="bank_id", how="left"
        ).with_columns(
            # Provisions are rounded to add up, which among other banks can differ by a rupiah.
            effect_idr=pl.when(effect.abs() <= len(losses.rules.scenarios))
            .then(0)
            .otherwise(effect)
        )
    return conform(SuppliedGrades, rows)
