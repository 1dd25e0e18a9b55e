"""Risk by size and ownership (Nizar and Mansur), and Asnawi's robustness tests."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jamin.schemas.assessment import (
    LEVELS,
    Banks,
    GroupRisk,
    Indicators,
    RiskBands,
    RiskLevels,
    Scores,
    StatisticalTests,
)
from jamin.schemas.base import Frame, conform, from_rows, typed
from jamin.schemas.working import Observations
from jamin.tasks.frames import is_fresh
from jamin.tasks.statistics import anova, least_squares

BANDS = ("1-2", "2-3", "3-4", "4-5")
REGRESSIONS = {
    "roe_on_ratios": ["adr_pct", "spread_ratio", "impairment_pct"],
    "roe_on_ratio_groups": ["adr_group", "spread_group", "npl_group"],
    "roe_on_group": ["asnawi_group"],
}
_GROUP = ["dimension", "group"]


def band(score: pl.Expr) -> pl.Expr:
    """Return the band, from "1-2" to "4-5", in which a composite score lies."""
    return score.floor().clip(1, 4).cast(pl.Int64).replace_strict(range(1, 5), BANDS)


def level(score: pl.Expr) -> pl.Expr:
    """Return the nearest whole score. A half takes the better, as a ratio on a threshold does."""
    return (score - 0.5).ceil().clip(1, 5).cast(pl.Int64)


def observations(
    banks: Frame[Banks], indicators: Frame[Indicators], scores: Frame[Scores]
) -> Frame[Observations]:
    """Return one row a bank and quarter filed, with all that the studies need."""
    key = ["period", "bank_id"]
    ratios = indicators.filter(is_fresh()).select(
        *key, "period_end", "roe_pct", *REGRESSIONS["roe_on_ratios"]
    )
    groups = [*REGRESSIONS["roe_on_ratio_groups"], "asnawi_group", "bank_value_group"]
    return typed(
        Observations,
        ratios.join(scores.select(*key, "quarter_score", *groups), on=key)
        .join(banks.select(*key, "size_class", "ownership"), on=key)
        .sort(key),
    )


def _summary(rows: pl.DataFrame) -> pl.DataFrame:
    # Scores have nine decimals: as whole numbers, their sums do not depend on the order of adding.
    whole = (pl.col("score") * 1e9).round().cast(pl.Int128)
    count, total, squares = pl.len().cast(pl.Int128), whole.sum(), (whole * whole).sum()
    variance = (count * squares - total * total).cast(pl.Float64) / (pl.len() * (pl.len() - 1.0))
    summary = rows.group_by(_GROUP).agg(
        banks=pl.col("bank_id").n_unique(),
        observations=pl.len(),
        mean_score=total.cast(pl.Float64) / pl.len() / 1e9,
        score_deviation=(variance.sqrt() / 1e9).fill_nan(None),
    )
    return summary.sort(_GROUP)


def _anovas(grouped: pl.DataFrame) -> Iterator[dict[str, Any]]:
    # One bank's quarters are not independent, so the pooled test overstates significance.
    means = grouped.group_by(*_GROUP, "bank_id").agg(pl.col("score").mean())
    for test, rows in {"anova_pooled": grouped, "anova_bank_means": means}.items():
        for (dimension,), summary in _summary(rows).group_by("dimension"):
            columns = summary.select("observations", "mean_score", "score_deviation").cast(
                pl.Float64
            )
            statistic, p_value = anova(*columns.to_numpy().T) or (None, None)
            yield {
                "test": test,
                "term": dimension,
                "observations": summary["observations"].sum(),
                "statistic": statistic,
                "p_value": p_value,
            }


def _fitted(test: str, terms: list[str], data: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """Regress the first column on the others."""
    values = data.drop_nulls().to_numpy().astype(np.float64)
    fit = least_squares(values[:, 0], values[:, 1:])
    for at, term in enumerate(terms if len(values) else []):
        row: dict[str, Any] = {"test": test, "term": term, "observations": len(values)}
        if fit:
            row |= {
                "estimate": fit.estimates[at],
                "standard_error": fit.standard_errors[at],
                "statistic": fit.statistics[at],
                "p_value": fit.p_values[at],
            }
        if fit and fit.f_test:
            row["r_squared"] = fit.r_squared
            row["f_statistic"], row["f_p_value"] = fit.f_test
            row["standardised_estimate"] = fit.standardised[at] if at else None
        yield row


def paired_test(rows: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """Yield the paired t-test of whether Asnawi's two methods give the same group on average."""
    difference = rows.select(pl.col("bank_value_group") - pl.col("asnawi_group"))
    return _fitted("paired_t", ["bank_value_group - asnawi_group"], difference)


def _bands(grouped: pl.DataFrame) -> pl.DataFrame:
    cell = [*_GROUP, "quarter"]
    rows = grouped.with_columns(quarter="period", band=band(pl.col("score")))
    counted = rows.group_by(*cell, "band").agg(
        banks=pl.len(), mean_score=pl.col("score").mean().round(6)
    )
    every = counted.select(cell).unique().join(pl.DataFrame({"band": BANDS}), how="cross")
    filled = every.join(counted, on=[*cell, "band"], how="left").with_columns(
        pl.col("banks").fill_null(0)
    )
    return filled.with_columns(share=pl.col("banks") / pl.col("banks").sum().over(cell))


def _levels(grouped: pl.DataFrame) -> pl.DataFrame:
    """Count each group's observations at each risk level, by year.

    Figures 1 and 2 count bank-quarters: six BUKU IV banks split 54% to 46%, or 13 to 11.
    """
    cell = [*_GROUP, "year"]
    rows = grouped.with_columns(
        year=pl.col("period").str.head(4).cast(pl.Int64), level=level(pl.col("score"))
    )
    counted = rows.group_by(*cell, "level").agg(observations=pl.len())
    names = pl.DataFrame({"level": range(1, 6), "risk": LEVELS})
    every = counted.select(cell).unique().join(names, how="cross")
    count = pl.col("observations").fill_null(0)
    return every.join(counted, on=[*cell, "level"], how="left").with_columns(
        count, share=count / count.sum().over(cell)
    )


class Studies(NamedTuple):
    """The result of `group_studies`: risk by size class and owner, and the statistical tests."""

    group_risk: Frame[GroupRisk]
    risk_bands: Frame[RiskBands]
    risk_levels: Frame[RiskLevels]
    statistical_tests: Frame[StatisticalTests]


def group_studies(rows: Frame[Observations]) -> Studies:
    """Compare size classes and owners over the observations up to the period."""
    grouped = (
        rows.rename({"quarter_score": "score"})
        .unpivot(
            ["size_class", "ownership"],
            index=["period", "bank_id", "score"],
            variable_name="dimension",
            value_name="group",
        )
        .drop_nulls()
    )
    # A bank is in a BUKU class and later in a KBMI class, so only the later scheme's are compared.
    is_kbmi = pl.col("group").str.starts_with("KBMI")
    is_size = pl.col("dimension") == "size_class"
    compared = grouped.filter(~is_size | is_kbmi | ~(is_size & is_kbmi).any())
    tests = [*_anovas(compared), *paired_test(rows)]
    for test, regressors in REGRESSIONS.items():
        tests += _fitted(test, ["intercept", *regressors], rows.select("roe_pct", *regressors))
    return Studies(
        group_risk=conform(GroupRisk, _summary(grouped)),
        risk_bands=conform(RiskBands, _bands(grouped)),
        risk_levels=conform(RiskLevels, _levels(grouped)),
        statistical_tests=from_rows(StatisticalTests, tests),
    )
