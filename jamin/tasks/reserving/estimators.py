"""The cohort and duration estimators of a migration matrix, shrunk toward the published one."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.linalg import matrix_power

from jamin.config.settings import Migration
from jamin.schemas.inputs import NOT_RATED
from jamin.schemas.reserves import STATES
from jamin.tasks.papers import paper_table
from jamin.tasks.reserving.moves import FAILED
from jamin.tasks.statistics import Floats

_STAY = np.eye(len(STATES))
_QUARTER = 3


@dataclass(frozen=True)
class Estimate:
    """An estimated migration matrix over one step.

    `step` is the matrix, `draws` its bootstrap, and `own` each row's observed steps.

    `prior` is the number of steps that the published matrix adds to each row.
    """

    step: Floats
    draws: Floats
    own: Floats
    prior: float


def _rows_to_one(counts: Floats) -> Floats:
    """Scale each row to add up to 1.

    A state that nobody was seen to leave or keep is taken to stay.
    """
    totals = counts.sum(axis=-1, keepdims=True)
    return np.where(totals > 0, counts / np.where(totals > 0, totals, 1), _STAY)


def with_failures_scaled(estimate: Estimate, factor: float) -> Estimate:
    """Multiply the odds of failure in every row, which leaves the other moves in proportion."""
    if factor == 1:
        return estimate
    odds = np.where(np.arange(len(STATES)) == FAILED, factor, 1)
    return replace(
        estimate, step=_rows_to_one(estimate.step * odds), draws=_rows_to_one(estimate.draws * odds)
    )


def published_counts() -> Floats:
    """Return Akyuwen's counts of monthly moves, from each state (row) to each (column)."""
    return paper_table("akyuwen_monthly_counts").select(STATES).to_numpy().astype(float)


def _prior_steps(step: int, rules: Migration) -> float:
    """Return the prior's weight in steps.

    `prior_weight` is in quarters, so it is worth three times as many monthly moves.
    """
    return rules.prior_weight * (_QUARTER / step)


def prior_counts(step: int, rules: Migration) -> Floats:
    """Return Akyuwen's matrix over one step, as `prior_weight` quarters of observations a row."""
    counts = published_counts()
    if not rules.keep_unrated:
        counts[NOT_RATED, :] = counts[:, NOT_RATED] = 0
    prior: Floats = matrix_power(_rows_to_one(counts), step) * _prior_steps(step, rules)
    prior[FAILED] = 0
    return prior


def _resampled(counts: Floats, rules: Migration) -> Floats:
    """The Bayesian bootstrap, which gives each observation an exponential weight."""
    shape = (rules.bootstrap_draws, *counts.shape)
    return np.random.default_rng(rules.seed).standard_gamma(counts, size=shape)


def cohort(counts: Floats, step: int, rules: Migration) -> Estimate:
    """Estimate the matrix by the cohort method: each row's moves, with the prior's, as shares."""
    pooled = counts + prior_counts(step, rules)
    draws = _rows_to_one(_resampled(pooled, rules))
    return Estimate(_rows_to_one(pooled), draws, counts.sum(axis=1), _prior_steps(step, rules))


def _generator(jumps: Floats, time: Floats) -> Floats:
    rates = jumps * (1 - _STAY) / np.where(time > 1e-12, time, np.inf)[:, None]
    rates[..., FAILED, :] = 0
    generator: Floats = rates - _STAY * rates.sum(axis=-1, keepdims=True)
    return generator


def _expected_paths(generator: Floats, by_gap: dict[int, Floats]) -> Floats:
    """Given both ends of each gap: time in each state on the diagonal, and jumps off it.

    The integral over unseen paths is a block of one matrix exponential (Van Loan's method).
    """
    size, integral = len(STATES), np.zeros_like(generator)
    for gap, counts in by_gap.items():
        weights = counts / np.maximum(scipy.linalg.expm(generator * gap), 1e-300)
        scale = weights.max(initial=1.0)
        block = np.block([[generator.T, weights / scale], [np.zeros_like(generator), generator.T]])
        integral += scipy.linalg.expm(block * gap)[:size, size:] * scale
    paths: Floats = np.maximum(integral * np.where(_STAY, 1, generator), 0)
    return paths


def duration(by_gap: dict[int, Floats], step: int, rules: Migration) -> Estimate:
    """Estimate the matrix by the duration method, from moves seen over any gaps, in months.

    The generator of greatest likelihood is found by expectation-maximisation (EM).
    """
    # The prior enters over a quarter at either step, so both give the same generator.
    pooled = by_gap | {_QUARTER: by_gap.get(_QUARTER, 0) + prior_counts(_QUARTER, rules)}
    time = np.sum([gap * counts.sum(axis=1) for gap, counts in pooled.items()], axis=0)
    generator = _generator(np.sum(list(pooled.values()), axis=0), time)
    for _ in range(500):
        paths = _expected_paths(generator, pooled)
        previous, generator = generator, _generator(paths, np.diag(paths))
        if np.abs(generator - previous).max() < 1e-9:
            break
    draws = _generator(_resampled(paths, rules), np.diag(paths))
    own = sum(
        (gap / step * counts.sum(axis=1) for gap, counts in by_gap.items()), np.zeros(len(STATES))
    )
    return Estimate(
        scipy.linalg.expm(generator * step).clip(0, 1),
        scipy.linalg.expm(draws * step).clip(0, 1),
        own,
        _prior_steps(step, rules),
    )
