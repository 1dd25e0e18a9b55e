"""A logit of failure within a year, fitted to the insurer's own history.

    PD = background + (1 − background) × logistic(intercept + Σ slope × ratio)

The coefficients maximise the likelihood of that PD, less a normal penalty for leaving the shipped
ones. Each slope keeps the sign by which a worse ratio raises the PD.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
import scipy
from scipy import special

from jamin.config.names import RATIOS, stem
from jamin.config.settings import FailureModel
from jamin.periods import Quarter
from jamin.schemas.assessment import Indicators
from jamin.schemas.base import Frame, conform, typed
from jamin.schemas.failures import FailureCoefficients
from jamin.schemas.inputs import InputFindings
from jamin.schemas.record import Lifespans
from jamin.schemas.working import Reports
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.frames import is_fresh
from jamin.tasks.precedence.pds import belief_in_safer_fit
from jamin.tasks.statistics import Floats

# A ratio's spread among failing banks is taken as this share of the range that it is held within.
_SPREAD = 0.2
# In log odds for one such spread. It keeps the fit finite where a ratio separates failures fully.
_STEEPEST = 12.0
_Z_95 = 1.959964


def reported_ratios(indicators: Frame[Indicators]) -> Frame[Reports]:
    """Return the reported or computed ratios of each bank and quarter filed.

    Estimates are left out, since a rule's error would be fitted as if it were risk.
    """
    unestimated = (
        pl.when(pl.col(f"{stem(name)}_source") != "estimated").then(name) for name in RATIOS
    )
    rows = indicators.filter(is_fresh()).select("period_end", "bank_id", *unestimated, "kind")
    return typed(Reports, rows)


def background(rules: FailureModel) -> pl.Expr:
    """Return the yearly chance of a failure that ratios cannot foresee, by the bank's `kind`."""
    return pl.col("kind").replace_strict(rules.background_pd, return_dtype=pl.Float64)


def outcomes(
    reports: Frame[Reports], lifespans: Frame[Lifespans], quarter: Quarter, rules: FailureModel
) -> pl.DataFrame:
    """Return the complete reports, each with whether the bank failed within twelve months.

    Only reports whose next twelve months were known by the quarter's end are kept.
    """
    failures = lifespans.filter(event="failure").select("bank_id", "ended_on")
    a_year_on = pl.col("period_end").dt.offset_by("1y")
    return (
        reports.filter(pl.col("period_end") <= quarter.shift(-4).end)
        .drop_nulls(rules.ratios)
        .join(failures, on="bank_id", how="left", maintain_order="left")
        .select(
            "bank_id",
            *(pl.col(n).clip(rules.terms[n].least, rules.terms[n].most) for n in rules.ratios),
            background=background(rules),
            has_failed=(pl.col("ended_on") <= a_year_on).fill_null(False),
        )
    )


def _maximised(
    design: Floats, rows: pl.DataFrame, weight: float, prior: Floats, signs: Floats, strength: float
) -> tuple[Floats, Floats]:
    """Maximise the penalised likelihood. Return the coefficients and their Fisher information."""
    floor, has_failed = rows["background"].to_numpy(), rows["has_failed"].to_numpy()
    failed = np.flatnonzero(has_failed)
    with np.errstate(divide="ignore"):
        log_floor = np.log(floor[failed])

    def cost(coefficients: Floats) -> tuple[float, Floats]:
        # The odds of failure are (background + exp(log_odds)) / (1 − background).
        log_odds, from_prior = design @ coefficients, coefficients - prior
        residuals = special.expit(log_odds)
        residuals[failed] -= special.expit(log_odds[failed] - log_floor)
        loss = np.logaddexp(0, log_odds).sum() - np.logaddexp(log_floor, log_odds[failed]).sum()
        return (
            weight * loss + strength * (from_prior @ from_prior) / 2,
            weight * (residuals @ design) + strength * from_prior,
        )

    bounds = [(-30.0, 30.0), *(sorted((0.0, _STEEPEST * sign)) for sign in signs)]
    tight = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 500}
    best: Floats = scipy.optimize.minimize(cost, prior, jac=True, bounds=bounds, options=tight).x
    ratio_pds = special.expit(design @ best)
    share = (1 - floor) * ratio_pds / np.maximum(floor + (1 - floor) * ratio_pds, 1e-300)
    return best, (design.T * (weight * ratio_pds * (1 - ratio_pds) * share)) @ design


class FailureFit(NamedTuple):
    """The result of `failure_fit`: the logit's coefficients, and findings."""

    failure_coefficients: Frame[FailureCoefficients]
    findings: Frame[InputFindings]


def failure_fit(
    reports: Frame[Reports], lifespans: Frame[Lifespans], quarter: Quarter, rules: FailureModel
) -> FailureFit:
    """Fit the failure logit to past reports, shrunk toward the shipped coefficients.

    `lifespans` are as known at the quarter's end.
    """
    rows, terms = (
        outcomes(reports, lifespans, quarter, rules),
        [rules.terms[n] for n in rules.ratios],
    )
    failed = rows.filter("has_failed")["bank_id"]
    # Ratios are measured from a typical failing bank's, where the level and slopes are unrelated.
    centres = np.array([term.failing for term in terms])
    spreads = np.array([_SPREAD * (term.most - term.least) for term in terms])
    level = rules.intercept + sum(term.slope * term.failing for term in rules.terms.values())
    prior = np.r_[level, np.array([term.slope for term in terms]) * spreads]
    to_points = np.diag(np.r_[1, 1 / spreads])
    to_points[0, 1:] = -centres / spreads

    # A failure gives about half a unit of information on each coefficient so measured.
    strength, best, information = rules.prior_failures / 2, prior, np.zeros((len(prior),) * 2)
    findings = []
    # With no failure on record the events may just be missing, which must not look like safety.
    if len(failed):
        design = np.c_[
            np.ones(len(rows)), (rows.select(rules.ratios).to_numpy() - centres) / spreads
        ]
        signs = np.sign([term.failing - term.sound for term in terms])
        # A failure follows up to four reports, and must count once.
        weight = failed.n_unique() / len(failed)
        best, information = _maximised(design, rows, weight, prior, signs, strength)
        if special.expit(design @ best).sum() < special.expit(design @ prior).sum():
            belief = belief_in_safer_fit(failed.n_unique(), rules.prior_failures)
            best, information = prior + belief * (best - prior), belief * information
            if belief < 1:
                message = (
                    f"The record has fewer failures ({failed.n_unique()}) than the shipped failure "
                    "model expects of these banks, and may be incomplete, so it lowers the PDs "
                    f"with a weight of only {belief:.0%}. If the events table has every failure, "
                    "lower failure_model.prior_failures."
                )
                findings.append(Finding("notice", "few_failures", message))
    else:
        message = (
            "No failure on record follows a statement that is at least a year old, so the failure "
            "model has only its shipped coefficients, which were fitted to US banks. Bring past "
            "statements, and the failures in an events table."
        )
        findings.append(Finding("notice" if strength else "warning", "no_failures", message))

    precision = information + strength * np.eye(len(prior))
    coefficients = to_points @ best
    table = pl.DataFrame({"term": ["intercept", *rules.ratios], "coefficient": coefficients})
    own_share = np.full(len(prior), float(len(failed) > 0))
    if np.linalg.eigvalsh(precision)[0] > 1e-9:
        variances = np.diag(to_points @ np.linalg.inv(precision) @ to_points.T)
        half_width = _Z_95 * np.sqrt(variances)
        table = table.with_columns(
            coefficient_low=coefficients - half_width, coefficient_high=coefficients + half_width
        )
        own_share = (
            (1 - strength * variances / np.square(to_points).sum(axis=1)).round(9).clip(0, 1)
        )
    table = table.with_columns(
        shipped=to_points @ prior,
        own_share=own_share,
        reports=len(rows),
        failures=failed.n_unique(),
    )
    return FailureFit(conform(FailureCoefficients, table), findings_table(findings))
