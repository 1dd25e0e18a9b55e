"""The composite score of Nizar and Mansur (2021), and the grade cut from it."""

from dataclasses import dataclass

import polars as pl

from jamin.config.names import stem
from jamin.config.settings import Grades, Score

WORST_GRADE = 10
# The best grade of a bank below the minimum CAR.
PROBLEM_GRADE = 9


@dataclass(frozen=True)
class Line:
    """One ratio of the scorecard."""

    indicator: str
    group: str
    weight: float
    higher_is_safer: bool
    thresholds: tuple[float, ...]

    @property
    def score(self) -> pl.Expr:
        """1 (safest) to 5. A value on a threshold takes the better score."""
        value = pl.col(self.indicator).round(9)
        misses = value.lt if self.higher_is_safer else value.gt
        points = sum((misses(threshold).cast(pl.Int64) for threshold in self.thresholds), pl.lit(1))
        return points.alias(f"{stem(self.indicator)}_score")


Card = list[Line]


def _shares(weights: dict[str, float]) -> dict[str, float]:
    """Weights that add up to 1. The paper's add up to 0.9999, and are used as printed."""
    total = sum(weights.values())
    return weights if abs(total - 1) < 1e-3 else {name: w / total for name, w in weights.items()}


def published_card(rules: Score) -> Card:
    ratios = {name: r for name, r in rules.ratios.items() if r.weight * rules.groups[r.group] > 0}
    groups = _shares({ratio.group: rules.groups[ratio.group] for ratio in ratios.values()})
    within = {
        group: _shares({name: r.weight for name, r in ratios.items() if r.group == group})
        for group in groups
    }
    return [
        Line(
            name,
            r.group,
            round(groups[r.group] * within[r.group][name], 12),
            r.higher_is_safer,
            tuple(r.thresholds),
        )
        for name, r in ratios.items()
    ]


def card_of(scorecard: pl.DataFrame) -> Card:
    """The card that a period's `scorecard` table describes."""
    return [
        Line(
            row["indicator"],
            row["group"],
            row["weight"],
            row["higher_is_safer"],
            tuple(row[f"threshold_{n}"] for n in range(1, 5)),
        )
        for row in scorecard.iter_rows(named=True)
    ]


def scored_weight(card: Card) -> pl.Expr:
    present = pl.sum_horizontal(pl.col(line.indicator).is_not_null() * line.weight for line in card)
    return (present / sum(line.weight for line in card)).round(9)


def composite(card: Card, min_weight: float) -> pl.Expr:
    """A missing ratio drops out, and the other weights rescale."""
    points = pl.sum_horizontal(line.score * line.weight for line in card)
    present = pl.sum_horizontal(pl.col(line.indicator).is_not_null() * line.weight for line in card)
    score = points / present * sum(line.weight for line in card)
    return pl.when(present > 0, scored_weight(card) >= min_weight).then(score.round(9))


def derived_grade(score: pl.Expr, rules: Grades) -> pl.Expr:
    """Null for a bank that has no score and breaks neither capital rule."""
    return pl.max_horizontal(
        sum(((score > cut).cast(pl.Int64) for cut in rules.cuts), pl.lit(1)),
        pl.when(pl.col("car_pct").round(9) < rules.min_car_pct).then(PROBLEM_GRADE),
        pl.when("has_negative_equity").then(WORST_GRADE),
    )
