"""Migration matrices and the PD of each grade (Akyuwen), apart for each kind of bank."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl
import scipy
from numpy.linalg import matrix_power
from scipy.special import ndtri

from jamin.config.settings import Migration
from jamin.schemas.assessment import Banks
from jamin.schemas.base import Frame, conform, typed
from jamin.schemas.inputs import InputFindings
from jamin.schemas.record import Lifespans
from jamin.schemas.reserves import (
    STATES,
    GradePdCurves,
    GradePdCurvesByKind,
    GradePds,
    GradePdsByKind,
    MigrationMatrices,
    MigrationMatricesByKind,
)
from jamin.schemas.working import BankKinds, GradeHistory, MoveCounts
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.frames import main_kind
from jamin.tasks.precedence.pds import least_pd, rise_to_record
from jamin.tasks.reserving.estimators import Estimate, cohort, duration, with_failures_scaled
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


def _adjusted(pds: Floats, years: int, weights: Floats, least: float, rules: Migration) -> Floats:
    """Floors, then the nearest PDs that never fall with grade. One row a matrix."""
    floors = np.full(pds.shape[-1], least)
    floors[-1] = max(least, rules.worst_grade_failure_floor)
    pds = np.maximum(pds, floors if years == 1 else 1 - (1 - floors) ** years)
    if rules.monotone:
        for row in np.flatnonzero((np.diff(pds) < 0).any(axis=1)):
            pds[row] = scipy.optimize.isotonic_regression(pds[row], weights=weights).x
    bounded: Floats = pds.clip(0, 1)
    return bounded


def _curves(
    estimate: Estimate, step: int, least: float, rules: Migration, horizons: Iterable[int] = _YEARS
) -> pl.DataFrame:
    weights = estimate.own[_GRADES] + estimate.prior + 1e-9
    steps = np.concatenate([estimate.step[None], estimate.draws])
    frames = []
    for years in horizons:
        reached = matrix_power(steps, years * 12 // step)[:, _GRADES]
        columns = {"grade": np.arange(1, FAILED), "own_share": _own_share(estimate)[_GRADES]}
        for name, first_state in {"problem_pd": PROBLEM_GRADE, "failure_pd": FAILED}.items():
            pds = _adjusted(reached[..., first_state:].sum(axis=-1), years, weights, least, rules)
            columns[name] = pds[0]
            columns[f"{name}_low"], columns[f"{name}_high"] = _interval(pds[0], pds[1:], rules)
        frames.append(pl.DataFrame(columns).with_columns(years=years))
    return pl.concat(frames)


class MigrationResult(NamedTuple):
    """The result of `migration`: the matrices, and each grade's PDs over one to five years.

    The first three are of commercial banks, or of rural ones where there are no others.
    """

    migration_matrices: Frame[MigrationMatrices]
    grade_pds: Frame[GradePds]
    grade_pd_curves: Frame[GradePdCurves]
    matrices_by_kind: Frame[MigrationMatricesByKind]
    pds_by_kind: Frame[GradePdsByKind]
    curves_by_kind: Frame[GradePdCurvesByKind]
    move_counts: Frame[MoveCounts]
    findings: Frame[InputFindings]


def _observed(
    grades: pl.DataFrame, lifespans: pl.DataFrame, rules: Migration
) -> tuple[pl.DataFrame, Floats, list[Finding]]:
    """Count one kind's moves as the estimator takes them, and over one step. Say what is left out.

    The counts have a row of none, so that they give the step even where no move was seen.
    """
    step = grid = step_months(grades, lifespans, rules)
    pairs = with_causes(moves(grades, lifespans, step, rules.keep_unrated), step)
    one_step = tally(pairs.filter(pl.col("cause").is_null()).with_columns(count=1))
    if rules.estimator == "duration":
        grid = 1
        pairs = moves(grades, lifespans, grid, rules.keep_unrated).with_columns(
            cause=pl.when("is_mixed").then(pl.lit("moves_across_sources"))
        )
    counted = pairs.filter(pl.col("cause").is_null()).group_by("gap", "start", "end").len("count")
    none = pl.DataFrame({"gap": step, "start": 0, "end": 0, "count": 0})
    counts = pl.concat([none, counted], how="vertical_relaxed").with_columns(step=step)
    return counts, one_step, omissions(pairs, grades, lifespans, grid)


def _estimate(counts: pl.DataFrame, kind: str, rules: Migration) -> Estimate:
    if rules.estimator == "cohort":
        estimate = cohort(tally(counts), counts["step"][0], rules)
    else:
        by_gap = counts.filter(pl.col("count") > 0).sort("gap").partition_by("gap")
        tallies = {part["gap"][0]: tally(part) for part in by_gap}
        estimate = duration(tallies, counts["step"][0], rules)
    recorded, expected = tally(counts)[:, FAILED].sum(), estimate.own @ estimate.step[:, FAILED]
    return with_failures_scaled(estimate, rise_to_record(kind, recorded, round(float(expected), 9)))


def grade_pds_from(
    move_counts: Frame[MoveCounts], rural_background: float, rules: Migration
) -> Frame[GradePdsByKind]:
    """Return the one-year PDs that the same moves give under other rules, with no bootstrap."""
    rules = rules.model_copy(update={"bootstrap_draws": 1})
    pds = [
        _curves(
            _estimate(counts, counts["kind"][0], rules),
            counts["step"][0],
            least_pd(counts["kind"][0], rural_background, rules),
            rules,
            horizons=[1],
        ).with_columns(kind=pl.lit(counts["kind"][0]))
        for counts in move_counts.partition_by("kind")
    ]
    return conform(GradePdsByKind, pl.concat(pds))


def _no_moves(kind: str, rules: Migration) -> Finding:
    rests_on = "the published matrix" if rules.prior_weight else "the floors"
    message = (
        f"No move between grades was observed for {kind} banks, so their PDs rest on {rests_on} "
        "alone. Statements or ratings for consecutive quarters would give moves; for yearly ones, "
        'set migration.estimator = "duration".'
    )
    return Finding("notice" if rules.prior_weight else "warning", "no_moves", message)


def kinds_of(banks: Frame[Banks]) -> Frame[BankKinds]:
    """Return each bank's kind."""
    return conform(BankKinds, banks)


def migration(
    grades: Frame[GradeHistory],
    lifespans: Frame[Lifespans],
    kinds: Frame[BankKinds],
    rural_background: float,
    rules: Migration,
) -> MigrationResult:
    """Estimate each kind of bank's migration matrix and grade PDs, by Akyuwen's method.

    `grades` is the window's `grade_history`, and `lifespans` the events known by its end.
    """
    main, tables, findings = main_kind(kinds["kind"]), [], []
    for kind in sorted({main, *kinds["kind"].unique()}):
        is_of_kind = pl.col("bank_id").is_in(kinds.filter(kind=kind)["bank_id"].implode())
        counts, one_step, left_out = _observed(
            grades.filter(is_of_kind), lifespans.filter(is_of_kind), rules
        )
        estimate, step = _estimate(counts, kind, rules), counts["step"][0]
        findings += left_out if estimate.own.any() else [*left_out, _no_moves(kind, rules)]
        of_kind = (
            _matrices(estimate, one_step, step, rules),
            _curves(estimate, step, least_pd(kind, rural_background, rules), rules),
            counts,
        )
        tables.append([rows.with_columns(kind=pl.lit(kind)) for rows in of_kind])
    matrices, curves, move_counts = map(pl.concat, zip(*tables, strict=True))
    return MigrationResult(
        conform(MigrationMatrices, matrices.filter(kind=main)),
        conform(GradePds, curves.filter(kind=main, years=1)),
        conform(GradePdCurves, curves.filter(kind=main)),
        conform(MigrationMatricesByKind, matrices),
        conform(GradePdsByKind, curves.filter(years=1)),
        conform(GradePdCurvesByKind, curves),
        typed(MoveCounts, conform(MoveCounts, move_counts).sort(pl.all())),
        findings_table(findings),
    )
