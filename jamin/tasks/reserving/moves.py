"""Observed moves between grades. States are numbered 0 (not rated), 1 to 10, and 11 (failed)."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jamin.config.settings import Migration
from jamin.schemas.inputs import NOT_RATED
from jamin.schemas.reserves import STATES
from jamin.tasks.frames import months

FAILED = len(STATES) - 1


def grade_history(ratings: pl.DataFrame, scores: pl.DataFrame) -> pl.DataFrame:
    """Supplied ratings on their own dates, and grades derived from a quarter's own statement."""
    columns = ["bank_id", "period_end", "grade"]
    derived = scores.filter(pl.col("grade_source") == "derived", ~pl.col("is_grade_carried"))
    both = [ratings.select(*columns, is_supplied=True), derived.select(*columns, is_supplied=False)]
    # A derived grade stands beside a rating only where the rating is N.
    one = pl.concat(both).unique(["bank_id", "period_end"], keep="first")
    return one.sort("bank_id", "period_end")


def step_months(grades: pl.DataFrame, rules: Migration) -> int:
    if rules.step != "auto":
        return 1 if rules.step == "month" else 3
    gaps = (
        grades.filter("is_supplied").select(months("period_end").diff().over("bank_id")).to_series()
    )
    return 1 if (gaps == 1).sum() * 2 > gaps.count() else 3


def _with_absences(grades: pl.DataFrame, step: int) -> pl.DataFrame:
    """Where no rating says N outright, a bank is N on the dates when it has none."""
    supplied = grades.filter("is_supplied")
    if supplied.is_empty() or NOT_RATED in supplied["grade"]:
        return grades
    first, last = supplied.select(pl.col("month").min(), last=pl.col("month").max()).row(0)
    every = (
        supplied.select("bank_id")
        .unique()
        .join(pl.DataFrame({"month": range(first, last + 1, step)}), how="cross")
    )
    absent = every.join(grades, on=["bank_id", "month"], how="anti")
    return pl.concat(
        [grades, absent.with_columns(grade=NOT_RATED, is_supplied=True)], how="diagonal_relaxed"
    )


def moves(grades: pl.DataFrame, lives: pl.DataFrame, step: int, keep_unrated: bool) -> pl.DataFrame:
    """`start`, `end` and `gap` in months between each bank's consecutive observations.

    Observations off the step's grid are passed over, and a failure falls on the next grid point.
    A merger or closure ends a bank's series with no move. `lives` holds only past events.
    """
    rows = grades.select("bank_id", "grade", "is_supplied", month=months("period_end"))
    rows = rows.filter((pl.col("month") + 1) % step == 0)
    rows = _with_absences(rows, step) if keep_unrated else rows.filter(pl.col("grade") != NOT_RATED)
    ends = lives.drop_nulls("ended_on").select("bank_id", "event", ended=months("ended_on"))
    rows = rows.join(ends, on="bank_id", how="left").filter(
        (pl.col("month") < pl.col("ended")).fill_null(True)
    )
    failures = ends.filter(pl.col("event") == "failure").select(
        "bank_id", grade=FAILED, month=pl.col("ended") // step * step + step - 1
    )
    series = pl.concat([rows, failures], how="diagonal_relaxed").sort("bank_id", "month")
    follows = (pl.col("bank_id") == pl.col("bank_id").shift()) & (
        (pl.col("is_supplied") == pl.col("is_supplied").shift()).fill_null(True)
    )
    gap = pl.when(follows).then(pl.col("month").diff())
    paired = series.select(
        start=pl.col("grade").shift(), end="grade", gap=gap, gap_before=gap.shift()
    )
    return paired.drop_nulls("gap")


def tally(pairs: pl.DataFrame) -> NDArray[np.float64]:
    cells = (pairs["start"] * len(STATES) + pairs["end"]).to_numpy()
    return np.bincount(cells, minlength=len(STATES) ** 2).reshape(len(STATES), -1).astype(float)


def single_steps(pairs: pl.DataFrame, step: int) -> pl.DataFrame:
    """The cohort method's moves. A yearly filer's survival never counts, so nor may its failure."""
    is_irregular = (pl.col("end") == FAILED) & (pl.col("gap_before") > step).fill_null(False)
    return pairs.filter(pl.col("gap") == step, ~is_irregular)
