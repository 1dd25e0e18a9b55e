"""Asnawi's Table 11. ROE is not printed, but the t-values and the regressors fix the rest."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from jamin.replication.figures import Figure, compared, explained, not_reproducible
from jamin.tasks.scoring.studies import REGRESSIONS
from jamin.tasks.statistics import Floats, least_squares

# The ratios are printed to two decimals and the t-values to three, which can move a last digit.
_F_WITHIN, _SLOPE_WITHIN = 0.015, 0.0015
# Each part's regression, t-values, standardised coefficients and F.
_TABLE = {
    "11a": ("roe_on_ratios", (-4.171, 6.222, -2.410), (-0.441, 0.660, -0.224), 14.75),
    "11b": ("roe_on_ratio_groups", (-1.263, 3.710, 1.424), (-0.137, 0.405, 0.154), 5.13),
    "11c": ("roe_on_group", (2.685,), (0.298,), 7.21),
}
# Two printed figures do not follow from the rest: the values that each reason explains, and why.
_DIFFERENCES = {
    "Table 11b: F, from the t-values": (
        (4.74, 5.09),
        "The printed R² of 0.17 allows an F of 4.74 to 5.09 on 76 rows, so not the printed one.",
    ),
    "Table 11b: spread_group, standardised": (
        (0.4075, 0.4085),
        "The printed groups and t-values do not quite give it; the paper does not show why.",
    ),
}


def _figure(what: str, printed: float, computed: float | None, within: float, form: str) -> Figure:
    if what not in _DIFFERENCES:
        return compared(what, printed, computed, within, form)
    explains, reason = _DIFFERENCES[what]
    shown = format(printed, form)
    return explained(what, shown, computed, explains=explains, form=form, reason=reason)


def _with_t_values(regressors: Floats, t_values: tuple[float, ...]) -> Floats:
    """A stand-in for ROE. All that have these t-values share F and the standardised slopes."""
    design = np.column_stack([np.ones(len(regressors)), regressors])
    residuals = np.linalg.qr(design, mode="complete")[0][:, design.shape[1] :].sum(axis=1)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)))[1:]
    return np.asarray(regressors @ (errors * t_values) + residuals)


def regressions(banks: pl.DataFrame) -> Iterator[Figure]:
    """Yield Table 11's F statistics and standardised slopes, each beside ours."""
    for part, (test, t_values, slopes, f) in _TABLE.items():
        terms = REGRESSIONS[test]
        regressors = banks.select(terms).drop_nulls().to_numpy().astype(np.float64)
        fit = least_squares(_with_t_values(regressors, t_values), regressors)
        statistic = fit.f_test[0] if fit and fit.f_test else None
        yield _figure(f"Table {part}: F, from the t-values", f, statistic, _F_WITHIN, ".2f")
        for at, (term, printed) in enumerate(zip(terms, slopes, strict=True), 1):
            computed = float(fit.standardised[at]) if fit else None
            yield _figure(
                f"Table {part}: {term}, standardised", printed, computed, _SLOPE_WITHIN, ".3f"
            )
    yield not_reproducible(
        "Table 11: raw coefficients and t-values", "10 rows", "ROE is not printed."
    )
