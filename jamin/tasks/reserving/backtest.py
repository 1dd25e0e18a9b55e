"""Failures predicted at a year end, against those of the year that followed."""

from datetime import date
from typing import NamedTuple

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.assessment import Banks, Scores
from jamin.schemas.base import Frame, conform, from_rows
from jamin.schemas.record import Lifespans
from jamin.schemas.reserves import Backtest, BacktestGrades, GradePdsByKind
from jamin.tasks.frames import main_kind
from jamin.tasks.precedence.pds import grade_pd


def auc(by_grade: pl.DataFrame) -> float | None:
    """Return the chance that a failed bank was graded worse than a survivor; a tie counts half."""
    failed = by_grade["actual_failures"].cast(pl.Float64)
    survived = by_grade["banks"] - failed
    pairs = float(failed.sum()) * float(survived.sum())
    return float((failed * (survived.cum_sum() - survived / 2)).sum()) / pairs if pairs else None


def tested_banks(
    banks: Frame[Banks],
    scores: Frame[Scores],
    grade_pds: Frame[GradePdsByKind],
    lifespans: Frame[Lifespans],
    quarter: Quarter,
) -> pl.DataFrame:
    """Return the banks graded at that very date, their `pd`, and whether each failed within a year.

    A carried or default grade does not count.
    """
    within_a_year = pl.col("ended_on") <= quarter.shift(4).end
    failed = lifespans.filter(within_a_year, event="failure")["bank_id"]
    graded = scores.filter(~pl.col("is_grade_carried"), pl.col("grade_source") != "default")
    return graded.join(banks.select("bank_id", "kind"), on="bank_id", maintain_order="left").select(
        "bank_id",
        "grade",
        pd=grade_pd(pl.col("grade"), grade_pds, "best_estimate"),
        has_failed=pl.col("bank_id").is_in(failed.implode()),
    )


class GradeBacktest(NamedTuple):
    """The result of `backtest`: predicted and actual failures, in total and by grade."""

    backtest: Frame[Backtest]
    backtest_grades: Frame[BacktestGrades]


def backtest(
    banks: Frame[Banks],
    scores: Frame[Scores],
    grade_pds: Frame[GradePdsByKind],
    lifespans: Frame[Lifespans],
    quarter: Quarter,
    last_known: date,
) -> GradeBacktest:
    """Compare the failures that the grades' PDs predicted with those of the following year."""
    graded = tested_banks(banks, scores, grade_pds, lifespans, quarter)
    counted = graded.group_by("grade").agg(
        banks=pl.len(), actual_failures=pl.sum("has_failed"), mean_pd=pl.col("pd").mean().round(15)
    )
    by_grade = conform(
        BacktestGrades,
        grade_pds.filter(kind=main_kind(grade_pds["kind"]))
        .join(counted, on="grade", how="left")
        .with_columns(failure_pd=pl.coalesce("mean_pd", "failure_pd"))
        .fill_null(0)
        .with_columns(predicted_failures=pl.col("banks") * pl.col("failure_pd")),
    )
    totals = {
        name: by_grade[name].sum() for name in ("banks", "predicted_failures", "actual_failures")
    }
    summary = totals | {"auc": auc(by_grade), "is_complete": last_known >= quarter.shift(4).end}
    return GradeBacktest(backtest=from_rows(Backtest, [summary]), backtest_grades=by_grade)
