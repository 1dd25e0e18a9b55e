"""How CAR answers to NPL and the markets: a fit that earns its place, or the published slope."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from jamin.config.settings import Reserve
from jamin.schemas.assessment import Indicators
from jamin.schemas.base import Frame, from_rows, typed
from jamin.schemas.record import Macro
from jamin.schemas.reserves import StressModels
from jamin.schemas.working import SystemSeries
from jamin.tasks.frames import is_fresh, months
from jamin.tasks.statistics import Fit, least_squares

NPL, YIELD, INDEX = "npl_net_pct", "bond_yield_pct", "market_index"
# The sign that each slope must have for an adverse shock to cost capital.
SIGNS = {NPL: -1, YIELD: -1, INDEX: 1}
NAMES = {NPL: "net NPL", YIELD: "the bond yield", INDEX: "the market index"}
MODELS = ([NPL, YIELD, INDEX], [NPL, INDEX], [NPL, YIELD], [NPL])
# Assumed bounds, in points of CAR. Writing off a point of loans costs about one point, and the
# published slope is 2.5.
_PLAUSIBLE_SIZES = {NPL: (0.1, 5.0), YIELD: (0.0, 3.0), INDEX: (0.0, 0.3)}
SIGNIFICANCE = 0.05
# Ratios are filed to two decimals, so changes that vary by less than this are rounding.
LEAST_VARIATION = 0.01


@dataclass(frozen=True)
class Trial:
    """One regression. `fit` is None where it was refused, and `note` says why either way."""

    note: str
    fit: Fit | None = None
    quarters: int = 0


def system_series(indicators: Frame[Indicators], macro: Frame[Macro]) -> Frame[SystemSeries]:
    """Return by quarter the median bank's CAR and net NPL, estimates left out, and the markets."""
    is_unestimated = pl.all_horizontal(pl.col("car_source", "npl_net_source") != "estimated")
    series = (
        indicators.filter(is_fresh(), is_unestimated)
        .group_by("period_end")
        .agg(pl.col("car_pct", "npl_net_pct").median())
        .sort("period_end")
    )
    for name in ("bond_yield_pct", "market_index"):
        known = macro.select("date", name).drop_nulls()
        series = series.join_asof(
            known, left_on="period_end", right_on="date", tolerance="92d"
        ).drop("date")
    return typed(SystemSeries, series.with_columns(100 * pl.col("market_index").log()))


def slope_fault(driver: str, slope: float, p_value: float) -> str | None:
    """Return why a slope is refused (not significant, wrong sign or implausible size), or None."""
    least, most = _PLAUSIBLE_SIZES[driver]
    subject = f"The slope on {NAMES[driver]}, {slope:.2f},"
    if p_value >= SIGNIFICANCE:
        return f"{subject} could be chance (p = {p_value:.2f})."
    if np.sign(slope) != SIGNS[driver]:
        return f"{subject} has the wrong sign."
    if not least <= abs(slope) <= most:
        return f"{subject} is outside the plausible size of {least:g} to {most:g}."
    return None


def trial(series: pl.DataFrame, drivers: list[str], rules: Reserve) -> Trial:
    """Regress CAR's change from one quarter to the next on the drivers' changes, and on time.

    Any two trending levels fit each other. Taking changes removes a straight trend, and the
    time term a curved one. Rows without a `period_end` are taken as consecutive quarters.
    """
    time = months("period_end") // 3 if "period_end" in series else pl.int_range(pl.len())
    levels = series.select("car_pct", *drivers, time=time).drop_nulls().sort("time")
    changes = levels.select(pl.exclude("time").diff(), "time").filter(pl.col("time").diff() == 1)
    if len(changes) < (fewest := rules.fit_min_quarters - 1):
        return Trial(
            f"A fit needs {fewest} changes in reported ratios from one quarter to the next, and "
            f"the data give {len(changes)}."
        )
    data = changes.with_columns(pl.col("time") - pl.col("time").mean()).to_numpy()
    for driver in drivers:
        if changes[driver].to_numpy().std() < LEAST_VARIATION:
            return Trial(f"Apart from a steady trend, {NAMES[driver]} does not move.")
    if not (fit := least_squares(data[:, 0], data[:, 1:])):
        return Trial("The data cannot tell the drivers' effects on CAR from a trend.")
    for at, driver in enumerate(drivers, 1):
        if fault := slope_fault(driver, fit.estimates[at], fit.p_values[at]):
            return Trial(fault)
    note = (
        f"Fitted on {len(changes)} quarterly changes. Each slope is significant at "
        f"{SIGNIFICANCE:.0%}, with the right sign and a plausible size."
    )
    return Trial(note, fit, len({*changes["time"], *(changes["time"] - 1)}))


def stress_model(series: pl.DataFrame, rules: Reserve) -> Frame[StressModels]:
    """Return the fullest regression that passes its `trial`, or else the published slope."""
    for drivers in MODELS:
        tried = trial(series, drivers, rules)
        if tried.fit:
            rows = [
                {
                    "driver": driver,
                    "slope": tried.fit.estimates[at],
                    "standard_error": tried.fit.standard_errors[at],
                    "source": "fitted",
                    "quarters": tried.quarters,
                    "note": tried.note,
                }
                for at, driver in enumerate(drivers, 1)
            ]
            return from_rows(StressModels, rows)
    published = {
        "driver": NPL,
        "slope": rules.car_npl_slope,
        "source": "published",
        "quarters": len(series),
        "note": tried.note,
    }
    return from_rows(StressModels, [published])
