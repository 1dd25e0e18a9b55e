"""Thresholds and weights estimated from history, in place of the published ones."""

from dataclasses import asdict, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jamin.config.settings import Score
from jamin.schemas.assessment import Scorecard
from jamin.schemas.base import from_rows
from jamin.schemas.figures import KINDS
from jamin.tasks.frames import main_kind
from jamin.tasks.scoring.composite import Card, Line, published_card


def pca_weights(data: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a weight for each column, by principal components.

    It is the column's squared loadings, weighted by the variance that the components explain.

    Only components with an eigenvalue of 1 or more count (Kaiser's rule): over all of them, every
    column of a correlation matrix would get the same weight.
    """
    varies = np.ptp(data, axis=0) > 1e-12
    if not varies.any():
        return np.full(data.shape[1], 1 / data.shape[1])
    variances, loadings = np.linalg.eigh(np.atleast_2d(np.corrcoef(data[:, varies], rowvar=False)))
    kept = variances >= 1 - 1e-9
    weights = np.zeros(data.shape[1])
    weights[varies] = loadings[:, kept] ** 2 @ variances[kept]
    shares: NDArray[np.float64] = weights / weights.sum()
    return shares


def _reweighted(card: Card, scores: NDArray[np.float64]) -> Card:
    """Estimate the weights in two stages: the ratios within each group, then the groups."""
    groups = list(dict.fromkeys(line.group for line in card))
    members = [[at for at, line in enumerate(card) if line.group == group] for group in groups]
    within = [pca_weights(scores[:, columns]) for columns in members]
    across = pca_weights(
        np.column_stack([scores[:, c] @ w for c, w in zip(members, within, strict=True)])
    )
    weights = np.zeros(len(card))
    for columns, inner, outer in zip(members, within, across, strict=True):
        weights[columns] = inner * outer
    return [replace(line, weight=round(float(w), 9)) for line, w in zip(card, weights, strict=True)]


def _at_percentiles(line: Line, history: pl.DataFrame, rules: Score) -> tuple[float, ...] | None:
    percentiles = next(r.percentiles for name, r in rules.ratios.items() if name == line.indicator)
    values = history[line.indicator].drop_nulls()
    if not percentiles or len(values) < rules.min_observations:
        return None
    return tuple(np.percentile(values.to_numpy(), percentiles).round(9).tolist())


def _estimated(line: Line, history: pl.DataFrame, rules: Score) -> Line | None:
    """The line with estimated thresholds. A kind with too little history keeps the published."""
    if rules.thresholds == "published":
        return None
    if rules.thresholds == "estimated":
        pooled = _at_percentiles(line, history, rules)
        return replace(line, thresholds=pooled) if pooled else None
    ratios = history.select("kind", line.indicator)
    commercial, rural = (_at_percentiles(line, ratios.filter(kind=kind), rules) for kind in KINDS)
    if not (commercial or rural):
        return None
    published = line.thresholds
    return replace(line, thresholds=commercial or published, rural_thresholds=rural or published)


def scorecard(history: pl.DataFrame, rules: Score) -> pl.DataFrame:
    """Return the `scorecard` table, with thresholds and weights estimated if the rules ask.

    `history` has one row a bank and quarter filed. Too little leaves the published card.
    """
    published = published_card(rules)
    estimates = [_estimated(line, history, rules) for line in published]
    card = [estimate or line for estimate, line in zip(estimates, published, strict=True)]
    weight_source = "published"
    if rules.weights == "estimated":
        if rules.thresholds == "estimated_by_kind":
            history = history.filter(kind=main_kind(history["kind"]))
        scores = history.select(line.score for line in card).drop_nulls()
        if len(scores) >= rules.min_observations:
            card, weight_source = _reweighted(card, scores.to_numpy().astype(float)), "estimated"
    rows = [
        asdict(line)
        | {f"threshold_{n}": threshold for n, threshold in enumerate(line.thresholds, 1)}
        | {f"rural_threshold_{n}": own for n, own in enumerate(line.rural_thresholds or (), 1)}
        | {
            "thresholds_source": "estimated" if estimate else "published",
            "weight_source": weight_source,
        }
        for line, estimate in zip(card, estimates, strict=True)
    ]
    return from_rows(Scorecard, rows)
