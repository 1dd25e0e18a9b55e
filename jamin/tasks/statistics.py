"""Least squares, one-way ANOVA and the paired test."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Fit:
    """A least-squares regression's coefficients and tests. The intercept comes first."""

    estimates: Floats
    standard_errors: Floats
    statistics: Floats
    p_values: Floats
    r_squared: float
    # In standard deviations of y for one of the regressor; the intercept's is zero.
    standardised: Floats
    # F and its p-value, that every slope is zero. None with no regressor.
    f_test: tuple[float, float] | None


def least_squares(y: Floats, regressors: Floats) -> Fit | None:
    """Regress `y` on an intercept and the regressors, by ordinary least squares.

    It gives None where the data cannot tell the coefficients apart. With no regressor, it tests the
    mean.
    """
    design = np.column_stack([np.ones(len(y)), regressors])
    freedom = len(y) - design.shape[1]
    if freedom < 1 or np.ptp(y) == 0:
        return None
    estimates, _, rank, _ = np.linalg.lstsq(design, y)
    if rank < design.shape[1]:
        return None
    unexplained = float(np.square(y - design @ estimates).sum())
    errors = np.sqrt(np.diag(np.linalg.pinv(design.T @ design)) * unexplained / freedom)
    statistics = estimates / np.maximum(errors, 1e-100)
    p_values = 2 * special.stdtr(freedom, -np.abs(statistics))
    total, slopes = float(y.var() * len(y)), design.shape[1] - 1
    f_test = None
    if slopes:
        f = max(total - unexplained, 0) / slopes / max(unexplained / freedom, 1e-100)
        f_test = f, float(special.fdtrc(slopes, freedom, f))
    standardised = estimates * design.std(axis=0) / y.std()
    return Fit(
        estimates, errors, statistics, p_values, 1 - unexplained / total, standardised, f_test
    )


def anova(counts: Floats, means: Floats, deviations: Floats) -> tuple[float, float] | None:
    """Return one-way ANOVA's F and p-value from each group's summary, all that a paper prints."""
    between, within = len(counts) - 1, counts.sum() - len(counts)
    spread = ((counts - 1) * np.nan_to_num(deviations) ** 2).sum()
    if between < 1 or within < 1 or spread < 1e-18:
        return None
    explained = (counts * (means - np.average(means, weights=counts)) ** 2).sum()
    statistic = float(explained / between / (spread / within))
    return statistic, float(special.fdtrc(between, within, statistic))
