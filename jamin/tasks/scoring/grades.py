"""The grade of a bank whose ratios may be estimates. An estimate never decides alone."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from jamin.config.names import RANGED, stem
from jamin.config.settings import BookValue, Grades, Score
from jamin.tasks.scoring.composite import (
    PROBLEM_GRADE,
    Card,
    capital_grade,
    composite,
    derived_grade,
)


@dataclass(frozen=True)
class ScoreRules:
    """The settings that scores, grades and book-value groups depend on."""

    score: Score
    grades: Grades
    book_value: BookValue


def at_range_end(
    ratios: pl.DataFrame, card: Card, end: str, names: Iterable[str] = RANGED
) -> pl.DataFrame:
    """Move each estimate among `names` to the "best" or "worst" end of its range.

    The scorecard says which end is safer. CAR's is always the high end, since too little capital
    sets a grade whatever the score.
    """
    safer_when_low = {line.indicator for line in card if not line.higher_is_safer} - {"car_pct"}

    def bound(name: str) -> str:
        is_low = (name in safer_when_low) == (end == "best")
        return f"{stem(name)}_{'low' if is_low else 'high'}_pct"

    return ratios.with_columns(pl.coalesce(bound(name), name).alias(name) for name in names)


def plain_grades(ratios: pl.DataFrame, card: Card, rules: ScoreRules) -> pl.Series:
    """Return each row's grade, taking its ratios at face value."""
    scored = ratios.with_columns(score=composite(card, rules.score.min_weight))
    return scored.select(derived_grade(pl.col("score"), rules.grades)).to_series()


def with_grades(ratios: pl.DataFrame, card: Card, rules: ScoreRules) -> pl.DataFrame:
    """Add to rows of `indicators` the grade `derived`, and its range from `best` to `worst`.

    Estimates put a bank in grade 9 or 10 only if they do so at their best. But if its last known
    CAR and NPL, beside today's other ratios, put it there, they clear it only at their worst.
    `capital_floor` is the grade that a shortage of capital forces whatever the estimates.
    """
    at_best = at_range_end(ratios, card, "best")
    as_last_known = at_best.with_columns(
        pl.coalesce(f"{stem(name)}_last_known_pct", name).alias(name)
        for name in ("car_pct", "npl_pct")
    )
    cases = {
        "derived": ratios,
        "best": at_best,
        "worst": at_range_end(ratios, card, "worst"),
        "before": as_last_known,
    }
    graded = ratios.with_columns(
        **{name: plain_grades(rows, card, rules) for name, rows in cases.items()},
        capital_floor=at_best.select(capital_grade(rules.grades)).to_series(),
    )
    derived, before = pl.col("derived"), pl.col("before")
    at_most = pl.max_horizontal("best", before, PROBLEM_GRADE - 1)
    at_least = pl.when(before >= PROBLEM_GRADE, pl.col("worst") >= PROBLEM_GRADE).then(
        pl.min_horizontal(before, "worst")
    )
    bounded = pl.when(derived.is_not_null()).then(pl.min_horizontal(derived, at_most))
    return graded.with_columns(derived=pl.max_horizontal(bounded, at_least)).drop("before")
