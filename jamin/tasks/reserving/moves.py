"""Observed moves between grades. States are numbered 0 (not rated), 1 to 10, and 11 (failed)."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jamin.config.settings import Migration
from jamin.periods import Quarter
from jamin.schemas.assessment import Scores
from jamin.schemas.base import Frame, typed
from jamin.schemas.inputs import NOT_RATED
from jamin.schemas.record import Ratings
from jamin.schemas.reserves import STATES
from jamin.schemas.working import GradeHistory
from jamin.tasks.frames import months

FAILED = len(STATES) - 1
# A failing bank stops filing before its licence is revoked, so its last grade stands this long.
MOST_MONTHS_TO_FAILURE = 12
_SCALES = ("is_supplied", "has_ruled_estimate")


def grade_history(ratings: Frame[Ratings], scores: Frame[Scores]) -> Frame[GradeHistory]:
    """Return ratings on their own dates, and grades derived from a quarter's own statement."""
    columns = ["bank_id", "period_end", "grade"]
    derived = scores.filter(pl.col("grade_source") == "derived", ~pl.col("is_grade_carried"))
    both = [
        ratings.select(*columns, is_supplied=True, has_ruled_estimate=False),
        derived.select(*columns, is_supplied=False, has_ruled_estimate="has_ruled_estimate"),
    ]
    # A derived grade stands beside a rating only where the rating is N.
    one = pl.concat(both).unique(["bank_id", "period_end"], keep="first")
    return typed(GradeHistory, one.sort("bank_id", "period_end"))


def grade_window(
    grades: Frame[GradeHistory], quarter: Quarter, quarters: int
) -> Frame[GradeHistory]:
    """Return the grades at both ends of every move in the last few quarters."""
    is_within = pl.col("period_end").is_between(quarter.shift(-quarters).end, quarter.end)
    return typed(GradeHistory, grades.filter(is_within))


def _with_absences(grades: pl.DataFrame, step: int) -> pl.DataFrame:
    """Add the rows of banks that are not rated (N).

    Where no rating says N outright, a bank is N on the dates when it has none.
    """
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


def moves(
    grades: pl.DataFrame, lifespans: pl.DataFrame, step: int, keep_unrated: bool
) -> pl.DataFrame:
    """Return the moves between consecutive grades: `bank_id`, `start`, `end`, `gap` in months.

    `is_mixed` marks a supplied grade next to a derived one, which are on different scales.
    It also marks a bank's first reported CAR and NPL: they correct a rule's guess, and are no move.

    Observations off the step's grid are passed over, and a failure falls on the next grid point.
    A merger or closure ends a bank's series with no move. `lifespans` holds only past events.
    """
    rows = grades.select("bank_id", "grade", *_SCALES, month=months("period_end"))
    rows = rows.filter((pl.col("month") + 1) % step == 0)
    rows = _with_absences(rows, step) if keep_unrated else rows.filter(pl.col("grade") != NOT_RATED)
    ends = lifespans.drop_nulls("ended_on").select("bank_id", "event", ended=months("ended_on"))
    rows = rows.join(ends, on="bank_id", how="left").filter(
        (pl.col("month") < pl.col("ended")).fill_null(True)
    )
    failures = ends.filter(pl.col("event") == "failure").select(
        "bank_id", grade=FAILED, month=pl.col("ended") // step * step + step - 1
    )
    series = pl.concat([rows, failures], how="diagonal_relaxed").sort("bank_id", "month")
    paired = series.select(
        "bank_id",
        start=pl.col("grade").shift(),
        end="grade",
        gap=pl.when(pl.col("bank_id") == pl.col("bank_id").shift()).then(pl.col("month").diff()),
        is_mixed=pl.any_horizontal(pl.col(_SCALES) != pl.col(_SCALES).shift()).fill_null(False),
    )
    return paired.drop_nulls("gap")


def tally(pairs: pl.DataFrame) -> NDArray[np.float64]:
    """Add up the `count` of moves from each state (row) to each state (column)."""
    cells = (pairs["start"] * len(STATES) + pairs["end"]).to_numpy()
    return (
        np.bincount(cells, pairs["count"], len(STATES) ** 2).reshape(len(STATES), -1).astype(float)
    )


def with_causes(pairs: pl.DataFrame, step: int) -> pl.DataFrame:
    """Add the `cause` for which the cohort method leaves a move out; null where it counts.

    A yearly filer's survival never counts, so nor may its failure. A bank that was graded only
    once is taken to file as most others do.
    """
    has_failed, is_step = pl.col("end") == FAILED, pl.col("gap") == step
    filers = pairs.filter(~has_failed).group_by("bank_id").agg(is_regular=is_step.any())
    most_are_regular = bool(filers["is_regular"].sum() * 2 > len(filers))
    cause = (
        pl.when("is_mixed")
        .then(pl.lit("moves_across_sources"))
        .when(~has_failed)
        .then(pl.when(~is_step).then(pl.lit("moves_across_gaps")))
        .when(pl.col("gap") > MOST_MONTHS_TO_FAILURE)
        .then(pl.lit("failures_long_after_grade"))
        .when(~pl.col("is_regular").fill_null(most_are_regular))
        .then(pl.lit("failures_of_irregular_filers"))
    )
    return pairs.join(filers, on="bank_id", how="left").with_columns(cause=cause).drop("is_regular")


def step_months(grades: pl.DataFrame, lifespans: pl.DataFrame, rules: Migration) -> int:
    """Return the months in one step of the matrix: 1 or 3.

    Left to choose, it is the step whose moves span more of the banks' history; a tie is monthly.
    """
    if rules.step != "auto":
        return 1 if rules.step == "month" else 3

    def spanned(step: int) -> int:
        pairs = moves(grades, lifespans, step, keep_unrated=False)
        return step * len(pairs.filter(pl.col("end") != FAILED, gap=step, is_mixed=False))

    monthly = spanned(1)
    return 1 if monthly and monthly >= spanned(3) else 3
