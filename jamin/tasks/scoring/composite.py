"""The composite score of Nizar and Mansur (2021), and the grade cut from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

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
    # Where rural banks have their own, the rows scored need a `kind`.
    rural_thresholds: tuple[float, ...] | None = None

    def for_kind(self, kind: str | None) -> "Line":
        """Return the line with the thresholds of one kind of bank alone."""
        own = self.rural_thresholds if kind == "rural" else None
        return replace(self, thresholds=own or self.thresholds, rural_thresholds=None)

    def _by_kind(self, score: Callable[["Line"], pl.Expr]) -> pl.Expr:
        rural, commercial = (score(self.for_kind(kind)) for kind in ("rural", "commercial"))
        return pl.when(kind="rural").then(rural).otherwise(commercial)

    @property
    def score(self) -> pl.Expr:
        """The ratio's score, 1 (safest) to 5. A value on a threshold takes the better score."""
        if self.rural_thresholds:
            return self._by_kind(lambda line: line.score)
        value = pl.col(self.indicator).round(9)
        misses = value.lt if self.higher_is_safer else value.gt
        points = sum((misses(threshold).cast(pl.Int64) for threshold in self.thresholds), pl.lit(1))
        return points.alias(f"{stem(self.indicator)}_score")

    @property
    def knots(self) -> list[tuple[float, float]]:
        """The corners of the sliding scale as (ratio, score), safest first.

        A threshold scores halfway between the steps on its two sides, so a band between two keeps
        its mean score. The scale reaches 1 and 5 half a band beyond the outer thresholds.
        """
        steps = self.thresholds
        values = list(dict.fromkeys(steps))
        # Thresholds that all coincide have no band to measure by, so one point stands in.
        bands = [b - a for a, b in pairwise(values)] or [-1.0 if self.higher_is_safer else 1.0]
        return [
            (values[0] - bands[0] / 2, 1.0),
            *((value, 1 + steps.index(value) + steps.count(value) / 2) for value in values),
            (values[-1] + bands[-1] / 2, 5.0),
        ]

    @property
    def sliding_score(self) -> pl.Expr:
        """The ratio's score, 1 (safest) to 5, in straight lines between the knots."""
        if self.rural_thresholds:
            return self._by_kind(lambda line: line.sliding_score)
        value = pl.col(self.indicator)
        rises = (
            ((value - start) / (end - start)).clip(0, 1) * (after - before)
            for (start, before), (end, after) in pairwise(self.knots)
            if start != end
        )
        return sum(rises, pl.lit(1.0))


Card = list[Line]


def _shares(weights: dict[str, float]) -> dict[str, float]:
    """Weights that add up to 1. The paper's add up to 0.9999, and are used as printed."""
    total = sum(weights.values())
    return weights if abs(total - 1) < 1e-3 else {name: w / total for name, w in weights.items()}


def published_card(rules: Score) -> Card:
    """Return the scorecard in the settings, each ratio weighted by its share of the whole."""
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
    """Return the card that a period's `scorecard` table describes."""
    return [
        Line(
            row["indicator"],
            row["group"],
            row["weight"],
            row["higher_is_safer"],
            tuple(row[f"threshold_{n}"] for n in range(1, 5)),
            None
            if row["rural_threshold_1"] is None
            else tuple(row[f"rural_threshold_{n}"] for n in range(1, 5)),
        )
        for row in scorecard.iter_rows(named=True)
    ]


def scored_weight(card: Card) -> pl.Expr:
    """Return the share of the scorecard's weight for which a bank has ratios."""
    present = pl.sum_horizontal(pl.col(line.indicator).is_not_null() * line.weight for line in card)
    return (present / sum(line.weight for line in card)).round(9)


def composite(card: Card, min_weight: float, is_sliding: bool = False) -> pl.Expr:
    """Return Nizar and Mansur's composite score: the weighted sum of the ratios' scores.

    A missing ratio drops out, and the other weights rescale. The score is null if less than
    `min_weight` of the weight is left.
    """
    points = pl.sum_horizontal(
        (line.sliding_score if is_sliding else line.score) * line.weight for line in card
    )
    present = pl.sum_horizontal(pl.col(line.indicator).is_not_null() * line.weight for line in card)
    score = points / present * sum(line.weight for line in card)
    return pl.when(present > 0, scored_weight(card) >= min_weight).then(score.round(9))


def priced_score(card: Card, rules: Score) -> pl.Expr:
    """Return the composite that premiums use. Grades use the steps, whatever the scale."""
    return composite(card, rules.min_weight, is_sliding=rules.scale == "sliding")


def capital_grade(rules: Grades) -> pl.Expr:
    """Return the best grade that a bank short of capital can have; null for any other bank."""
    car = pl.col("car_pct").round(9)
    return pl.max_horizontal(
        pl.when(car < rules.min_car_pct).then(PROBLEM_GRADE),
        pl.when(pl.col("has_negative_equity") | (car < 0)).then(WORST_GRADE),
    )


def derived_grade(score: pl.Expr, rules: Grades) -> pl.Expr:
    """Return the grade, 1 to 10, cut from the score and no better than capital allows.

    It is null for a bank that has no score and breaks no capital rule.
    """
    by_score = sum(((score > cut).cast(pl.Int64) for cut in rules.cuts), pl.lit(1))
    return pl.max_horizontal(by_score, capital_grade(rules))
