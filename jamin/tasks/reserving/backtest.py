"""Failures predicted at a year end, against those of the year that followed."""

from datetime import date

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.base import Tables, conform, from_rows
from jamin.schemas.reserves import Backtest, BacktestGrades


def auc(by_grade: pl.DataFrame) -> float | None:
    """The chance that a failed bank was graded worse than a survivor; a tie counts half."""
    failed = by_grade["actual_failures"].cast(pl.Float64)
    survived = by_grade["banks"] - failed
    pairs = float(failed.sum()) * float(survived.sum())
    return float((failed * (survived.cum_sum() - survived / 2)).sum()) / pairs if pairs else None


def backtest(
    scores: pl.DataFrame,
    grade_pds: pl.DataFrame,
    lives: pl.DataFrame,
    quarter: Quarter,
    last_known: date,
) -> Tables:
    """Banks with a grade of that very date are tested; a carried or default grade is not."""
    year_later = quarter.shift(4).end
    failed = lives.filter(pl.col("event") == "failure", pl.col("ended_on") <= year_later)["bank_id"]
    graded = scores.filter(~pl.col("is_grade_carried"), pl.col("grade_source") != "default")
    counted = graded.group_by("grade").agg(
        banks=pl.len(), actual_failures=pl.col("bank_id").is_in(failed.implode()).sum()
    )
    by_grade = conform(
        BacktestGrades,
        grade_pds.join(counted, on="grade", how="left")
        .fill_null(0)
        .with_columns(predicted_failures=pl.col("banks") * pl.col("failure_pd")),
    )
    totals = {
        name: by_grade[name].sum() for name in ("banks", "predicted_failures", "actual_failures")
    }
    summary = totals | {"auc": auc(by_grade), "is_complete": last_known >= year_later}
    return {"backtest": from_rows(Backtest, [summary]), "backtest_grades": by_grade}
