"""Akyuwen's stress test: shock NPL and CAR, then score and grade again."""

import numpy as np
import polars as pl

from jamin.config.settings import Reserve, Scenario
from jamin.schemas.base import Tables, from_rows
from jamin.schemas.reserves import StressModels
from jamin.tasks.findings import Finding, tabled
from jamin.tasks.frames import is_fresh
from jamin.tasks.scoring.composite import WORST_GRADE, card_of, composite, derived_grade
from jamin.tasks.scoring.scores import ScoreRules
from jamin.tasks.statistics import least_squares

# The sign that each slope must have for an adverse shock to cost capital.
_SIGNS = {"npl_net_pct": -1, "bond_yield_pct": -1, "market_index": 1}


def system_series(indicators: pl.DataFrame, macro: pl.DataFrame) -> pl.DataFrame:
    """By quarter: the median bank's CAR and net NPL, estimates left out, and the markets."""
    is_firm = pl.all_horizontal(pl.col("car_source", "npl_net_source") != "estimated")
    series = (
        indicators.filter(is_fresh(), is_firm)
        .group_by("period_end")
        .agg(pl.col("car_pct", "npl_net_pct").median())
        .sort("period_end")
    )
    for name in ("bond_yield_pct", "market_index"):
        known = macro.select("date", name).drop_nulls()
        series = series.join_asof(
            known, left_on="period_end", right_on="date", tolerance="92d"
        ).drop("date")
    return series.with_columns(100 * pl.col("market_index").log())


def stress_model(series: pl.DataFrame, rules: Reserve) -> pl.DataFrame:
    """The fullest regression of CAR that has enough quarters and slopes of the right sign."""
    npl, bond_yield, index = _SIGNS
    for drivers in ([npl, bond_yield, index], [npl, index], [npl, bond_yield], [npl]):
        data = series.select("car_pct", *drivers).drop_nulls().to_numpy()
        fit = (
            least_squares(data[:, 0], data[:, 1:]) if len(data) >= rules.fit_min_quarters else None
        )
        if fit and all(np.sign(fit.estimates[1:]) == [_SIGNS[name] for name in drivers]):
            rows = [
                {
                    "driver": name,
                    "slope": slope,
                    "standard_error": error,
                    "source": "fitted",
                    "quarters": len(data),
                }
                for name, slope, error in zip(
                    drivers, fit.estimates[1:], fit.standard_errors[1:], strict=True
                )
            ]
            return from_rows(StressModels, rows)
    published = {
        "driver": npl,
        "slope": rules.car_npl_slope,
        "source": "published",
        "quarters": len(series),
    }
    return from_rows(StressModels, [published])


def _shocks(scenario: Scenario) -> dict[str, float]:
    index_move = 100 * float(np.log1p(scenario.market_index_shock_pct / 100))
    return dict(
        zip(
            _SIGNS, (scenario.npl_shock_pct, scenario.bond_yield_shock_pct, index_move), strict=True
        )
    )


def stressed_grades(
    period: Tables, series: pl.DataFrame, scoring: ScoreRules, rules: Reserve
) -> Tables:
    """`scenario_grades`: each bank's grade and change of CAR, in each scenario.

    `period` has the quarter's `scores`, `indicators` and `scorecard`.
    """
    model = stress_model(series, rules)
    slopes = dict(model.select("driver", "slope").iter_rows())
    score = composite(card_of(period["scorecard"]), scoring.score.min_weight)
    grade = pl.col("derived")

    def graded(ratios: pl.DataFrame) -> pl.DataFrame:
        derived = derived_grade(pl.col("score"), scoring.grades)
        return ratios.with_columns(score=score).with_columns(derived=derived)

    banks = (
        period["scores"]
        .select("bank_id", "grade")
        .join(graded(period["indicators"]).with_columns(before=grade), on="bank_id", how="left")
    )
    frames, findings = [], []
    for name, scenario in rules.scenarios.items():
        shocks = _shocks(scenario)
        car_change = sum(slope * shocks[driver] for driver, slope in slopes.items())
        shocked = banks.with_columns(
            pl.col("car_pct") + car_change,
            (pl.col("npl_pct", "npl_net_pct") + scenario.npl_shock_pct),
        )
        notches = (grade - pl.col("before")).fill_null(
            pl.when(grade.is_not_null()).then((grade - pl.col("grade")).clip(0)).otherwise(0)
        )
        frames.append(
            graded(shocked).select(
                "bank_id",
                scenario=pl.lit(name),
                weight=pl.lit(scenario.weight, pl.Float64),
                grade=(pl.col("grade") + notches).clip(1, WORST_GRADE),
                car_change_pct=pl.lit(car_change, pl.Float64),
                is_adverse=car_change <= 0 <= scenario.npl_shock_pct,
            )
        )
        findings += [
            Finding(
                "warning",
                "shock_without_slope",
                f"The scenario {name} shocks {driver}, but no slope could be fitted for it, so "
                f"that shock has no effect. It needs {rules.fit_min_quarters} quarters of "
                f"reported CAR and net NPL, and {driver} in a macro table.",
            )
            for driver, shock in shocks.items()
            if shock and driver not in slopes
        ]
    if unmoved := banks["before"].null_count():
        message = (
            f"{unmoved:,} banks have too few ratios to be graded again, so stress leaves their "
            "grades alone."
        )
        findings.append(Finding("notice", "not_stressed", message))
    grades = pl.concat(frames).sort("scenario", "bank_id")
    return {"stress_models": model, "scenario_grades": grades, "findings": tabled(findings)}
