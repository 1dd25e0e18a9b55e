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
from jamin.tasks.precedence.grades import ScoreRules, chosen_grade, with_carried_grades, with_grades
from jamin.tasks.precedence.ratios import priced_mean
from jamin.tasks.scoring.book_value import book_value_groups
from jamin.tasks.scoring.composite import Card, card_of, composite, priced_score, scored_weight
from jamin.tasks.scoring.estimation import scorecard

_KEY = [*PERIOD_COLUMNS, "bank_id"]


def mean_ratios(
    indicators: pl.DataFrame, quarter: Quarter, card: Card, rules: Score
) -> pl.DataFrame:
    """Average each ratio over the statements of the last quarters."""
    window = up_to(indicators, quarter, rules.mean_quarters)
    is_current = pl.col("period_end") == quarter.end
    stood_for = pl.when(is_current).then(pl.len().over("bank_id", "statement_date")).otherwise(1)
    rows = window.with_columns(quarters=stood_for).filter(is_fresh() | is_current)
    estimated = pl.sum_horizontal(
        (pl.col(f"{stem(line.indicator)}_source") == "estimated").any() * line.weight
        for line in card
    )
    return (
        rows.unique(["bank_id", "statement_date"], keep="last", maintain_order=True)
        .group_by("bank_id")
        .agg(
            *map(priced_mean, card),
            pl.col("kind").last(),
            pl.col("uses_group_figures").any(),
            estimated_weight=(estimated / sum(line.weight for line in card)).round(9),
            is_current=is_current.any(),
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
    ratios = pl.concat([history.indicators, history.of_merged]).filter(is_wanted)
    own = (
        with_grades(ratios, card, rules)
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
    graded_banks = (history.banks.filter("is_assessed"), history.of_merged, history.supplied_grades)
    rows = pl.concat(part.filter(is_wanted).select(_KEY) for part in graded_banks).unique()
    for part in (priced, own, history.supplied_grades):
        rows = rows.join(part, on=_KEY, how="left")
    graded = rows.with_columns(
        pl.col("scored_weight", "estimated_weight").fill_null(0.0),
        pl.col("uses_group_figures").fill_null(False),
        supplied_grade="grade",
        derived_grade="derived",
        **chosen_grade(rules.grades),
    )
    return conform(Scores, graded, dated=True)


class ScoreHistory(NamedTuple):
    """The result of `score_history`: a year's scores and scorecards, and each bank's latest."""

    scores: Frame[Scores]
    scorecard: Frame[Scorecard]
    of_merged: Frame[Scores]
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
    carried = with_carried_grades(pl.concat([*last_scores, *fresh]))
    scores = typed(Scores, carried.filter(pl.col("period_end") >= min(rules).end))
    assessed = history.banks.filter("is_assessed").select(_KEY)
    return ScoreHistory(
        typed(Scores, scores.join(assessed, on=_KEY, how="semi", maintain_order="left")),
        typed(Scorecard, pl.concat(dated(card, quarter) for quarter, card in cards.items())),
        typed(Scores, scores.join(assessed, on=_KEY, how="anti", maintain_order="left")),
        last_rows([*last_scores, scores]),
    )


def first_year_scored(quarter: Quarter, rules: Score) -> int:
    """Return the first year whose indicators a quarter's scores rest on."""
    if {rules.thresholds, rules.weights} != {"published"}:
        return 0
    return quarter.shift(1 - rules.mean_quarters).end.year


def scored_mean_ratios(
    indicators: Frame[Indicators], card: Frame[Scorecard], quarter: Quarter, rules: Score
) -> Frame[MeanRatios]:
    """Return the mean ratios on which a quarter's premiums are priced."""
    return conform(MeanRatios, mean_ratios(indicators, quarter, card_of(card), rules))
