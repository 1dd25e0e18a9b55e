"""The grades that the insurer supplied: why, on whose approval, and to what effect."""

import polars as pl

from jamin.config.settings import Reserve
from jamin.schemas.assessment import Scores
from jamin.schemas.base import Frame, conform, empty, typed
from jamin.schemas.record import Ratings
from jamin.schemas.reserves import (
    BankLosses,
    SuppliedGrades,
)
from jamin.schemas.working import Parts
from jamin.tasks.reserving.losses import LossInputs, bank_losses, scenario_rows
from jamin.tasks.reserving.stress import StressInputs, stressed_grades


def _provisions(losses: pl.DataFrame, rules: Reserve, name: str) -> pl.DataFrame:
    rows = losses.filter(basis=rules.headline_basis).drop_nulls("provision_idr")
    return rows.group_by("bank_id").agg(pl.col("provision_idr").sum().alias(name))


def supplied_grades(
    parts: Frame[Parts],
    last_scores: Frame[Scores],
    ratings: Frame[Ratings],
    published: Frame[BankLosses],
    stress: StressInputs,
    losses: LossInputs,
) -> Frame[SuppliedGrades]:
    """List the supplied grades, each beside the provision that the bank's own ratios would give."""
    supplied = parts.filter(pl.col("bank_id") == pl.col("holder_id"), grade_source="supplied")
    if supplied.is_empty():
        return empty(SuppliedGrades)
    given = ratings.select("bank_id", "reason", "approved_by", graded_on="period_end")
    rows = (
        supplied.join(given, on=["bank_id", "graded_on"], how="left")
        .join(last_scores.select("bank_id", "derived_grade"), on="bank_id", how="left")
        .join(_provisions(published, losses.rules, "provision_idr"), on="bank_id", how="left")
        .sort("bank_id")
    )
    derived = rows.drop_nulls("derived_grade").with_columns(
        grade="derived_grade", grade_source=pl.lit("derived")
    )
    if len(derived):
        their_parts = parts.filter(pl.col("holder_id").is_in(derived["bank_id"].implode()))
        changed = derived.select("bank_id", "grade", "grade_source")
        banks = typed(Parts, their_parts.update(changed, on="bank_id"))
        graded = scenario_rows(banks, stressed_grades(banks, stress).scenario_grades, losses)
        without = bank_losses(graded, losses.rules.headline_basis, losses)
        effect = pl.col("provision_idr") - pl.col("derived_idr")
        rows = rows.join(
            _provisions(without, losses.rules, "derived_idr"), on="bank_id", how="left"
        ).with_columns(
            # Provisions are rounded to add up, which among other banks can differ by a rupiah.
            effect_idr=pl.when(effect.abs() <= len(losses.rules.scenarios))
            .then(0)
            .otherwise(effect)
        )
    return conform(SuppliedGrades, rows)
