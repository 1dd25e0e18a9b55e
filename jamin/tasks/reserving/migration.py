"""Migration matrices and the PD of each grade (Akyuwen)."""

from typing import NamedTuple

import numpy as np
import polars as pl
import scipy
from numpy.linalg import matrix_power
from scipy.special import ndtri

from jamin.config.settings import Migration
from jamin.schemas.base import Frame, conform
from jamin.schemas.inputs import InputFindings
from jamin.schemas.record import Lifespans
from jamin.schemas.reserves import STATES, GradePdCurves, GradePds, MigrationMatrices
from jamin.schemas.working import GradeHistory
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.reserving.estimators import Estimate, cohort, duration
from jamin.tasks.reserving.moves import FAILED, moves, step_months, tally, with_causes
from jamin.tasks.reserving.omissions import omissions
from jamin.tasks.scoring.composite import PROBLEM_GRADE
from jamin.tasks.statistics import Floats

_GRADES = slice(1, FAILED)
_YEARS = range(1, 6)


def _interval(point: Floats, draws: Floats, rules: Migration) -> tuple[Floats, Floats]:
    low, high = np.quantile(draws, [(1 - rules.interval) / 2, (1 + rules.interval) / 2], axis=0)
    return np.minimum(low, point), np.maximum(high, point)


def wilson_interval(share: Floats, trials: Floats, level: float) -> tuple[Floats, Floats]:
    """Return Wilson's score interval for a share.

    Unlike a bootstrap, it leaves room above zero for a move that was never seen.
    """
    z_squared = ndtri((1 + level) / 2) ** 2
    centre = (share * trials + z_squared / 2) / (trials + z_squared)
    half_width = np.sqrt(z_squared * (share * (1 - share) * trials + z_squared / 4)) / (
        trials + z_squared
    )
    return np.minimum(centre - half_width, share), np.maximum(centre + half_width, share)


def _own_share(estimate: Estimate) -> Floats:
    return estimate.own / np.maximum(estimate.own + estimate.prior, 1e-12)


def _matrices(estimate: Estimate, counts: Floats, step: int, rules: Migration) -> pl.DataFrame:
    low, high = wilson_interval(
        estimate.step, (estimate.own + estimate.prior)[:, None], rules.interval
    )
    low[FAILED] = high[FAILED] = estimate.step[FAILED]
    annual = matrix_power(estimate.step, 12 // step)
    horizons = {
        "step": (step, estimate.step, low, high),
        "annual": (12, annual, *_interval(annual, matrix_power(estimate.draws, 12 // step), rules)),
    }
    columns = ("probability", "probability_low", "probability_high")
    rows = pl.concat(
        pl.DataFrame(
            {name: values.ravel().clip(0, 1) for name, values in zip(columns, chances, strict=True)}
            | {
                "from_state": np.repeat(STATES, len(STATES)),
                "to_state": np.tile(STATES, len(STATES)),
                "own_share": np.repeat(_own_share(estimate), len(STATES)),
                "count": counts.ravel().astype(np.int64),
            }
        ).with_columns(horizon=pl.lit(horizon), months=length)
        for horizon, (length, *chances) in horizons.items()
    )
    is_shown = pl.lit(rules.keep_unrated) | pl.all_horizontal(
        pl.col("from_state", "to_state") != "N"
    )
    return rows.filter(is_shown).with_columns(
        count=pl.when(pl.col("horizon") == "step").then("count")
    )


def _adjusted(pds: Floats, years: int, weights: Floats, rules: Migration) -> Floats:
    """Floors, then the nearest PDs that never fall with grade. One row a matrix."""
    floors = np.full(pds.shape[-1], rules.pd_floor)
    floors[-1] = max(rules.pd_floor, rules.worst_grade_failure_floor)
    pds = np.maximum(pds, floors if years == 1 else 1 - (1 - floors) ** years)
    if rules.monotone:
        for row in np.flatnonzero((np.diff(pds) < 0).any(axis=1)):
            pds[row] = scipy.optimize.isotonic_regression(pds[row], weights=weights).x
    bounded: Floats = pds.clip(0, 1)
    return bounded


def _curves(estimate: Estimate, step: int, rules: Migration) -> pl.DataFrame:
    weights = estimate.own[_GRADES] + estimate.prior + 1e-9
    steps = np.concatenate([estimate.step[None], estimate.draws])
    frames = []
    for years in _YEARS:
        reached = matrix_power(steps, years * 12 // step)[:, _GRADES]
        columns = {"grade": np.arange(1, FAILED), "own_share": _own_share(estimate)[_GRADES]}
        for name, first_state in {"problem_pd": PROBLEM_GRADE, "failure_pd": FAILED}.items():
            pds = _adjusted(reached[..., first_state:].sum(axis=-1), years, weights, rules)
            columns[name] = pds[0]
            columns[f"{name}_low"], columns[f"{name}_high"] = _interval(pds[0], pds[1:], rules)
        frames.append(pl.DataFrame(columns).with_columns(years=years))
    return pl.concat(frames)


class MigrationResult(NamedTuple):
    """The result of `migration`: the matrices, and each grade's PDs over one to five years."""

    migration_matrices: Frame[MigrationMatrices]
    grade_pds: Frame[GradePds]
    grade_pd_curves: Frame[GradePdCurves]
    findings: Frame[InputFindings]


def migration(
    grades: Frame[GradeHistory], lifespans: Frame[Lifespans], rules: Migration
) -> MigrationResult:
    """Estimate the migration matrix and each grade's PD, by Akyuwen's method.

    `grades` is the window's `grade_history`, and `lifespans` the events known by its end.
    """
    step = grid = step_months(grades, lifespans, rules)
    pairs = with_causes(moves(grades, lifespans, step, rules.keep_unrated), step)
    counts = tally(pairs.filter(pl.col("cause").is_null()))
    if rules.estimator == "cohort":
        estimate = cohort(counts, step, rules)
    else:
        grid = 1
        pairs = moves(grades, lifespans, grid, rules.keep_unrated).with_columns(
            cause=pl.when("is_mixed").then(pl.lit("moves_across_sources"))
        )
        by_gap = pairs.filter(pl.col("cause").is_null()).sort("gap").partition_by("gap")
        estimate = duration({part["gap"][0]: tally(part) for part in by_gap}, step, rules)
    curves = _curves(estimate, step, rules)
    findings = omissions(pairs, grades, lifespans, grid)
    if not estimate.own.any():
        rests_on = "the published matrix" if rules.prior_weight else "the floors"
        message = (
            f"No move between grades was observed, so PDs rest on {rests_on} alone. Statements or "
            "ratings for consecutive quarters would give moves; for yearly ones, set "
            'migration.estimator = "duration".'
        )
        findings.append(Finding("notice" if rules.prior_weight else "warning", "no_moves", message))
    return MigrationResult(
        migration_matrices=conform(MigrationMatrices, _matrices(estimate, counts, step, rules)),
        grade_pds=conform(GradePds, curves.filter(years=1)),
        grade_pd_curves=conform(GradePdCurves, curves),
        findings=findings_table(findings),
    )
