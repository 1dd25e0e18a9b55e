"""Every assessed bank's scores and grade, quarter by quarter."""

from dataclasses import dataclass
from itertools import groupby

import polars as pl

from jamin.config.names import stem
from jamin.config.settings import BookValue, Grades, Score
from jamin.periods import Quarter
from jamin.schemas.assessment import Scores
from jamin.schemas.base import PERIOD_COLUMNS, Tables, conform
from jamin.tasks.frames import dated, is_fresh, up_to
from jamin.tasks.scoring.book_value import book_value_groups
from jamin.tasks.scoring.composite import Card, card_of, composite, derived_grade, scored_weight
from jamin.tasks.scoring.estimation import scorecard

_KEY = [*PERIOD_COLUMNS, "bank_id"]


@dataclass(frozen=True)
class ScoreRules:
    score: Score
    grades: Grades
    book_value: BookValue


def mean_ratios(
    indicators: pl.DataFrame, quarter: Quarter, card: Card, rules: Score
) -> pl.DataFrame:
    """Each ratio's mean over the statements of the last quarters, counting a carried one once."""
    window = up_to(indicators, quarter, rules.mean_quarters)
    rows = window.filter(is_fresh() | (pl.col("period_end") == quarter.end))
    names = [line.indicator for line in card]
    estimated = pl.sum_horizontal(
        (pl.col(f"{stem(line.indicator)}_source") == "estimated").any() * line.weight
        for line in card
    )
    return (
        rows.unique(["bank_id", "statement_date"], keep="last", maintain_order=True)
        .group_by("bank_id")
        .agg(
            pl.col(names).mean().round(9),
            pl.col("uses_group_figures").any(),
            estimated_weight=(estimated / sum(line.weight for line in card)).round(9),
            is_current=(pl.col("period_end") == quarter.end).any(),
        )
        .filter("is_current")
    )


def _scores(
    history: Tables, quarters: list[Quarter], card: Card, rules: ScoreRules
) -> pl.DataFrame:
    """Of quarters that share a card and rules."""
    is_wanted = pl.col("period_end").is_in([quarter.end for quarter in quarters])
    means = (dated(mean_ratios(history["indicators"], q, card, rules.score), q) for q in quarters)
    priced = pl.concat(means).select(
        *_KEY,
        "estimated_weight",
        "uses_group_figures",
        *(line.score for line in card),
        composite_score=composite(card, rules.score.min_weight),
        scored_weight=scored_weight(card),
    )
    own = (
        history["indicators"]
        .filter(is_wanted)
        .with_columns(quarter_score=composite(card, rules.score.min_weight))
        .select(
            *_KEY,
            "quarter_score",
            "is_carried",
            derived=derived_grade(pl.col("quarter_score"), rules.grades),
            **book_value_groups(rules.book_value),
        )
    )
    rows = history["banks"].filter(is_wanted, "is_assessed").select(_KEY)
    for part in (priced, own, history["supplied_grades"]):
        rows = rows.join(part, on=_KEY, how="left")
    is_supplied, is_derived = pl.col("grade").is_not_null(), pl.col("derived").is_not_null()
    graded = rows.with_columns(
        pl.col("scored_weight", "estimated_weight").fill_null(0.0),
        pl.col("uses_group_figures").fill_null(False),
        grade=pl.coalesce("grade", "derived", rules.grades.ungraded),
        grade_source=pl.when(is_supplied)
        .then(pl.lit("supplied"))
        .when(is_derived)
        .then(pl.lit("derived"))
        .otherwise(pl.lit("default")),
        is_grade_carried=pl.coalesce(
            pl.col("last_rated") < pl.col("period_end"), is_derived & pl.col("is_carried"), False
        ),
    )
    return conform(Scores, graded, dated=True)


def score_history(history: Tables, rules: dict[Quarter, ScoreRules]) -> Tables:
    """`history` has `banks`, `indicators` and `supplied_grades`."""
    filed = history["indicators"].filter(is_fresh())
    cards = {q: scorecard(up_to(filed, q), of_quarter.score) for q, of_quarter in rules.items()}
    scores = [
        _scores(history, list(quarters), card, alike)
        for (card, alike), quarters in groupby(rules, lambda q: (card_of(cards[q]), rules[q]))
    ]
    return {
        "scores": pl.concat(scores),
        "scorecard": pl.concat(dated(card, quarter) for quarter, card in cards.items()),
    }
