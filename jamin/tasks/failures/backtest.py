"""The grades, capital alone and the failure model, on the same banks and the same year."""

from typing import NamedTuple

import polars as pl

from jamin.config.settings import FailureModel
from jamin.periods import Quarter
from jamin.schemas.assessment import Banks, Indicators, Scores
from jamin.schemas.base import Frame, conform, from_rows
from jamin.schemas.failures import BacktestModels, BacktestPds
from jamin.schemas.record import Lifespans
from jamin.schemas.reserves import GradePdsByKind
from jamin.schemas.working import Reports
from jamin.tasks.failures.fit import failure_fit
from jamin.tasks.failures.pds import with_pds
from jamin.tasks.failures.ranking import measures
from jamin.tasks.record.known import lifespans_known_by
from jamin.tasks.reserving.backtest import tested_banks


class ModelComparison(NamedTuple):
    """The result of `compare_models`: each model's measures, and its PD for each bank."""

    backtest_models: Frame[BacktestModels]
    backtest_pds: Frame[BacktestPds]


def compare_models(
    banks: Frame[Banks],
    indicators: Frame[Indicators],
    scores: Frame[Scores],
    grade_pds: Frame[GradePdsByKind],
    reports: Frame[Reports],
    lifespans: Frame[Lifespans],
    quarter: Quarter,
    rules: FailureModel,
) -> ModelComparison:
    """Back-test the grades, capital alone and the failure model on the year after `quarter`.

    `lifespans` has the later events too, which only the outcomes use.
    """
    graded = tested_banks(banks, scores, grade_pds, lifespans, quarter)
    parts = [graded.with_columns(model=pl.lit("grades"))]
    models = {"capital": rules.model_copy(update={"ratios": ["car_pct"]}), "failure_model": rules}
    for model, model_rules in models.items():
        fitted = failure_fit(
            reports, lifespans_known_by(lifespans, quarter.end), quarter, model_rules
        )
        pds = with_pds(indicators, fitted.failure_coefficients, model_rules).select(
            "bank_id", "model_pd"
        )
        rows = graded.join(pds, on="bank_id", how="left", maintain_order="left")
        # With ratings alone, a model would only repeat the grades.
        if rows["model_pd"].count():
            rows = rows.with_columns(pd=pl.coalesce("model_pd", "pd"), model=pl.lit(model))
            parts.append(rows.drop("model_pd"))
    results = [measures(rows) | {"model": rows["model"][0]} for rows in parts if len(rows)]
    return ModelComparison(
        from_rows(BacktestModels, results), conform(BacktestPds, pl.concat(parts))
    )
