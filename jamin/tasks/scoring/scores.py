"""Every assessed bank's scores and grade, quarter by quarter."""

from itertools import groupby
from typing import NamedTuple

import polars as pl

from jamin.config.names import stem
from jamin.config.settings import Score
from jamin.periods import Quarter
from jamin.schemas.assessment import Indicators, MeanRatios, Scorecard, Scores
from jamin.schemas.base import PERIOD_COLUMNS, Frame, conform, typed
from jamin.tasks.frames import dated, is_fresh, last_rows, up_to
from jamin.tasks.indicators.history import IndicatorHistory
from jamin.tasks.scoring.book_value import book_value_groups
from jamin.tasks.scoring.composite import Card, card_of, composite, priced_score, scored_weight
from jamin.tasks.scoring.estimation import scorecard
from jamin.tasks.scoring.grades import ScoreRules, with_grades

_KEY = [*PERIOD_COLUMNS, "bank_id"]


def mean_ratios(
    indicators: pl.DataFrame, quarter: Quarter, card: Card, rules: Score
) -> pl.DataFrame:
    """Average each ratio over the statements of the last quarters, counting a carried one once."""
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
    history: IndicatorHistory,
    indicators: pl.DataFrame,
    quarters: list[Quarter],
    card: Card,
    rules: ScoreRules,
) -> pl.DataFrame:
    """Score and grade quarters that share a card and rules. `indicators` reach back before them."""
    is_wanted = pl.col("period_end").is_in([quarter.end for quarter in quarters])
    means = (dated(mean_ratios(indicators, q, card, rules.score), q) for q in quarters)
    priced = pl.concat(means).select(
        *_KEY,
        "estimated_weight",
        "uses_group_figures",
        *(line.score for line in card),
        composite_score=priced_score(card, rules.score),
        scored_weight=scored_weight(card),
    )
    own = (
        with_grades(history.indicators.filter(is_wanted), card, rules)
        .with_columns(quarter_score=composite(card, rules.score.min_weight))
        .select(
            *_KEY,
            "quarter_score",
            "statement_date",
            "derived",
            "capital_floor",
            has_ruled_estimate=pl.any_horizontal(
                (pl.col(f"{name}_source") == "estimated")
                & pl.col(f"{name}_last_known_pct").is_null()
                for name in ("car", "npl")
            ).fill_null(False),
            **book_value_groups(rules.book_value),
        )
    )
    rows = history.banks.filter(is_wanted, "is_assessed").select(_KEY)
    for part in (priced, own, history.supplied_grades):
        rows = rows.join(part, on=_KEY, how="left")
    # A rating stands, unless a later statement shows that the bank has run short of capital.
    is_overtaken = (pl.col("statement_date") > pl.col("last_rated")) & (
        pl.col("capital_floor") > pl.col("grade")
    )
    is_supplied = pl.col("grade").is_not_null() & ~is_overtaken.fill_null(False)
    is_derived = pl.col("derived").is_not_null()
    graded = rows.with_columns(
        pl.col("scored_weight", "estimated_weight").fill_null(0.0),
        pl.col("uses_group_figures").fill_null(False),
        grade=pl.coalesce(pl.when(is_supplied).then("grade"), "derived", rules.grades.ungraded),
        supplied_grade="grade",
        derived_grade="derived",
        grade_source=pl.when(is_supplied)
        .then(pl.lit("supplied"))
        .when(is_derived)
        .then(pl.lit("derived"))
        .otherwise(pl.lit("default")),
        graded_on=pl.when(is_supplied).then("last_rated").when(is_derived).then("statement_date"),
    )
    return conform(Scores, graded, dated=True)


def _with_carried_grades(scores: pl.DataFrame) -> pl.DataFrame:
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
    rows = rows.with_columns(is_news=(newest > pl.col("period_end").shift().over("bank_id")))
    spell = pl.col("is_news").fill_null(True).cum_sum().over("bank_id")
    return (
        rows.with_columns(spell=spell)
        .with_columns(
            pl.col("grade").cum_max().over("bank_id", "spell"),
            is_grade_carried=(pl.col("graded_on") < pl.col("period_end")).fill_null(False),
        )
        .select(scores.columns)
    )


class ScoreHistory(NamedTuple):
    """The result of `score_history`: a year's scores and scorecards, and each bank's latest."""

    scores: Frame[Scores]
    scorecard: Frame[Scorecard]
    # Each bank's last row, of this year or an earlier one.
    latest: Frame[Scores]


def score_history(
    history: IndicatorHistory,
    earlier: list[Frame[Indicators]],
    last_scores: list[Frame[Scores]],
    rules: dict[Quarter, ScoreRules],
) -> ScoreHistory:
    """Return a year's scores and grades, and the scorecards that they were given by.

    `earlier` are the years that the means, or an estimated scorecard, reach back to. `last_scores`
    is the year before's `latest`, if there is one.
    """
    indicators = pl.concat([*earlier, history.indicators])
    filed = indicators.filter(is_fresh())
    cards = {
        q: scorecard(up_to(filed, q), quarter_rules.score) for q, quarter_rules in rules.items()
    }
    fresh = [
        _scores(history, indicators, list(quarters), card, shared_rules)
        for (card, shared_rules), quarters in groupby(
            rules, lambda q: (card_of(cards[q]), rules[q])
        )
    ]
    carried = _with_carried_grades(pl.concat([*last_scores, *fresh]))
    scores = typed(Scores, carried.filter(pl.col("period_end") >= min(rules).end))
    return ScoreHistory(
        scores,
        typed(Scorecard, pl.concat(dated(card, quarter) for quarter, card in cards.items())),
        last_rows([*last_scores, scores]),
    )


def first_year_scored(quarter: Quarter, rules: Score) -> int:
    """Return the first year whose indicators a quarter's scores rest on."""
    if "estimated" in (rules.thresholds, rules.weights):
        return 0
    return quarter.shift(1 - rules.mean_quarters).end.year


def scored_mean_ratios(
    indicators: Frame[Indicators], card: Frame[Scorecard], quarter: Quarter, rules: Score
) -> Frame[MeanRatios]:
    """Return the mean ratios on which a quarter's premiums are priced."""
    return conform(MeanRatios, mean_ratios(indicators, quarter, card_of(card), rules))
