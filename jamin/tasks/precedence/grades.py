"""Which grade a bank is given: from estimates, from a rating, after silence, and under stress."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from jamin.config.names import RANGED, stem
from jamin.config.settings import BookValue, Grades, Score
from jamin.tasks.scoring.composite import (
    PROBLEM_GRADE,
    WORST_GRADE,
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

    Estimates put a bank in grade 9 or 10 only if they do so at their best. But if the last
    known figures of the ratios that it left out put it there, they clear it only at their worst.
    `capital_floor` is the grade that a shortage of capital forces, by the same rule.
    """
    at_best = at_range_end(ratios, card, "best")
    as_last_known = at_best.with_columns(
        pl.coalesce(f"{stem(name)}_last_known_pct", name).alias(name) for name in RANGED
    )
    cases = {
        "derived": ratios,
        "best": at_best,
        "worst": at_range_end(ratios, card, "worst"),
        "before": as_last_known,
    }
    # Stacked, the cases are graded by one query.
    used = {line.indicator for line in card} | {"car_pct", "has_negative_equity", "kind"}
    stacked = pl.concat(rows.select(sorted(used)) for rows in cases.values())
    grades = plain_grades(stacked, card, rules)
    floors = stacked.select(capital_grade(rules.grades)).to_series()
    rows_of = {name: (at * len(ratios), len(ratios)) for at, name in enumerate(cases)}
    best, last, worst = (
        pl.lit(floors.slice(*rows_of[name])) for name in ("best", "before", "worst")
    )
    not_cleared = pl.when(last.is_not_null(), worst.is_not_null()).then(
        pl.min_horizontal(last, worst)
    )
    graded = ratios.with_columns(
        **{name: grades.slice(*rows) for name, rows in rows_of.items()},
        capital_floor=pl.max_horizontal(best, not_cleared),
    )
    derived, before = pl.col("derived"), pl.col("before")
    at_most = pl.max_horizontal("best", before, PROBLEM_GRADE - 1)
    at_least = pl.when(before >= PROBLEM_GRADE, pl.col("worst") >= PROBLEM_GRADE).then(
        pl.min_horizontal(before, "worst")
    )
    bounded = pl.when(derived.is_not_null()).then(pl.min_horizontal(derived, at_most))
    return graded.with_columns(derived=pl.max_horizontal(bounded, at_least)).drop("before")


def chosen_grade(rules: Grades) -> dict[str, pl.Expr]:
    """Return the columns of a bank's grade: its rating, else `derived`, else the default.

    A rating stands for its own date. After that date, it gives way to a shortage of capital in a
    statement that is no older than the rating.
    """
    rated_on = pl.col("last_rated")
    is_overtaken = (
        (pl.col("period_end") > rated_on)
        & (pl.col("statement_date") >= rated_on)
        & (pl.col("capital_floor") > pl.col("grade"))
    )
    is_supplied = pl.col("grade").is_not_null() & ~is_overtaken.fill_null(False)
    is_derived = pl.col("derived").is_not_null()
    return {
        "grade": pl.coalesce(pl.when(is_supplied).then("grade"), "derived", rules.ungraded),
        "grade_source": pl.when(is_supplied)
        .then(pl.lit("supplied"))
        .when(is_derived)
        .then(pl.lit("derived"))
        .otherwise(pl.lit("default")),
        "graded_on": pl.when(is_supplied).then(rated_on).when(is_derived).then("statement_date"),
    }


def with_carried_grades(scores: pl.DataFrame) -> pl.DataFrame:
    """Carry each bank's grade through the quarters in which it files nothing.

    Silence never improves a grade: it stands until a later statement or rating replaces it.
    """
    grade_columns = ("grade", "grade_source", "graded_on")
    is_graded = pl.col("graded_on").is_not_null()
    newest = pl.col("graded_on").cum_max().forward_fill().over("bank_id")
    rows = scores.with_columns(
        pl.coalesce(pl.when(is_graded).then(name).forward_fill().over("bank_id"), name)
        for name in grade_columns
    )
    # A rating that lapses gives way to a statement since then, which is no news of the bank.
    is_later = newest > pl.col("period_end").shift().over("bank_id")
    # One that gave way to a shortage of capital comes back only with a statement that ends it.
    source = pl.col("grade_source")
    is_back = (source == "supplied") & (source.shift().over("bank_id") == "derived")
    rows = rows.with_columns(is_news=is_later | is_back)
    spell = pl.col("is_news").fill_null(True).cum_sum().over("bank_id")
    return (
        rows.with_columns(spell=spell)
        .with_columns(
            pl.col("grade").cum_max().over("bank_id", "spell"),
            is_grade_carried=(pl.col("graded_on") < pl.col("period_end")).fill_null(False),
        )
        .select(scores.columns)
    )


def notches_of(shocks: dict[str, pl.Expr], card: Card, rules: Grades) -> pl.Expr:
    """Return the grades by which shocks to ratios move an average bank: 1 for Akyuwen's.

    Each shock counts in the mean width of its ratio's bands, and their sum in that of the grades.
    """
    terms = [
        line.weight * shocks[line.indicator] * 3 / span
        for line in card
        if line.indicator in shocks and (span := line.thresholds[-1] - line.thresholds[0])
    ]
    points = pl.sum_horizontal(pl.lit(0.0), *terms)
    grade_width = (rules.cuts[-1] - rules.cuts[0]) / (len(rules.cuts) - 1) or 1.0
    return (points / grade_width + 0.5).floor().cast(pl.Int64)


def stressed_grade(notches: pl.Expr, loses_capital: pl.Expr) -> pl.Expr:
    """Return the grade under a shock, from `unshocked` and the shocked columns of `with_grades`.

    A grade that the ratios gave is derived again. Any other, such as a rating, moves by the
    average bank's `notches`: its own would fall as often as rise when a ratio passes a threshold.
    Whatever the grade, a bank that the shock leaves short of capital is a problem bank.
    """
    grade, unshocked = pl.col("grade"), pl.col("unshocked")
    moved = (
        pl.when(pl.col("grade_source") == "derived", grade == unshocked)
        .then(pl.coalesce("derived", grade))
        .when(unshocked.is_not_null())
        .then((grade + notches).clip(1, WORST_GRADE))
        .otherwise(grade)
    )
    # A rating that has lapsed is kept only where it is worse than the ratios.
    least = pl.when(grade_source="derived").then("derived").otherwise("capital_floor")
    return pl.max_horizontal(moved, pl.when(loses_capital).then(least))
