"""Akyuwen's second equation on every bank's own CAR, with one set of slopes for all banks.

Within a quarter only CAR and net NPL differ between banks, so five sums a quarter hold all that
the regression needs, however many banks there are.
"""

from typing import Any

import numpy as np
import polars as pl
from scipy import special

from jamin.schemas.assessment import Indicators
from jamin.schemas.base import Frame, conform, from_rows, typed
from jamin.schemas.reserves import PanelStressModels, StressModels
from jamin.schemas.working import PanelSums, SystemSeries
from jamin.tasks.frames import is_fresh, months
from jamin.tasks.reserving.stress_model import (
    LEAST_VARIATION,
    MODELS,
    NAMES,
    SIGNIFICANCE,
    slope_fault,
)
from jamin.tasks.statistics import Floats

# Assumption: a larger move in a quarter, in points, is new capital, a merger or a wrong figure.
# One of those would outweigh thousands of ordinary changes.
_LARGEST_CHANGE = 20
# As whole numbers of this many to a point, the sums do not depend on the order of adding.
_SCALE = 10**4


def panel_sums(indicators: Frame[Indicators], system: Frame[SystemSeries]) -> Frame[PanelSums]:
    """Sum the banks' quarterly changes in CAR and net NPL, as the panel regression needs them.

    Estimates, carried statements and changes across a gap are left out.
    """
    is_unestimated = pl.all_horizontal(pl.col("car_source", "npl_net_source") != "estimated")
    follows = months("period_end").diff() == 3
    car, npl = ((pl.col(name) * _SCALE).round().cast(pl.Int64) for name in ("car", "npl"))
    sums = (
        indicators.lazy()
        .filter(is_fresh(), is_unestimated)
        .select("bank_id", "period_end", car="car_pct", npl="npl_net_pct")
        .sort("bank_id", "period_end")
        .with_columns(pl.col("car", "npl").diff())
        .filter(
            follows
            & (pl.col("bank_id") == pl.col("bank_id").shift())
            & pl.all_horizontal(pl.col("car", "npl").abs() <= _LARGEST_CHANGE)
        )
        .group_by("period_end")
        .agg(
            banks=pl.len().cast(pl.Int64),
            car=car.sum() / _SCALE,
            npl=npl.sum() / _SCALE,
            car_by_npl=(car * npl).sum() / _SCALE**2,
            npl_squared=(npl * npl).sum() / _SCALE**2,
        )
        .collect(engine="streaming")
    )
    markets = system.select(
        "period_end", pl.when(follows).then(pl.col("bond_yield_pct", "market_index").diff())
    )
    return typed(PanelSums, sums.join(markets, on="period_end", how="left").sort("period_end"))


def _products(sums: pl.DataFrame, markets: list[str]) -> tuple[Floats, Floats]:
    """Each quarter's X'X and X'y. The columns are net NPL, the markets, time and a constant."""
    time = months("period_end") / 3
    common = sums.select(*markets, time=time - time.mean(), constant=1.0).to_numpy()
    banks, car, npl = (sums[name].to_numpy() for name in ("banks", "car", "npl"))
    mean = np.column_stack([npl / banks, common])
    xx, xy = np.einsum("q,qi,qj->qij", banks, mean, mean), mean * car[:, None]
    xx[:, 0, 0], xy[:, 0] = sums["npl_squared"].to_numpy(), sums["car_by_npl"].to_numpy()
    return xx, xy


def _trial(sums: pl.DataFrame, drivers: list[str], fewest: int) -> list[dict[str, Any]] | str:
    """The rows of a fit that passes the tests of `stress_model.trial`, or why it does not."""
    if len(sums) < fewest:
        return (
            f"A fit needs {fewest} quarters in which banks' reported ratios can be set against "
            f"the quarter before, and the data give {len(sums)}."
        )
    xx, xy = _products(sums, drivers[1:])
    all_xx, all_xy = xx.sum(axis=0), xy.sum(axis=0)
    variances = (np.diag(all_xx) - all_xx[-1] ** 2 / all_xx[-1, -1]) / all_xx[-1, -1]
    for driver, variance in zip(drivers, variances, strict=False):
        if variance < LEAST_VARIATION**2:
            return f"Apart from a steady trend, {NAMES[driver]} does not move."
    quarters, terms = xy.shape
    if quarters <= terms or (np.linalg.matrix_rank(all_xx - xx, rtol=1e-10) < terms).any():
        return "The data cannot tell the drivers' effects on CAR from a trend or from one quarter."
    slopes = np.linalg.solve(all_xx, all_xy)
    # Banks share each quarter's shocks, so their changes are not independent. The jackknife
    # leaves out a whole quarter at a time.
    without = np.linalg.solve(all_xx - xx, (all_xy - xy)[..., None])[..., 0]
    errors = np.sqrt(np.square(without - slopes).sum(axis=0) * (quarters - 1) / quarters)
    p_values = 2 * special.stdtr(quarters - terms, -np.abs(slopes) / np.maximum(errors, 1e-100))
    for at, driver in enumerate(drivers):
        if fault := slope_fault(driver, slopes[at], p_values[at]):
            return fault
    note = (
        f"Fitted on {sums['banks'].sum():,} quarterly changes in banks' own CAR. Each slope is "
        f"significant at {SIGNIFICANCE:.0%}, with the right sign and a plausible size."
    )
    return [
        {"driver": driver, "slope": slopes[at], "standard_error": errors[at], "note": note}
        for at, driver in enumerate(drivers)
    ]


def panel_stress_model(sums: Frame[PanelSums], fit_min_quarters: int) -> Frame[PanelStressModels]:
    """Return the fullest regression that passes its tests, or one row that says why none did."""
    for drivers in MODELS:
        known = sums.drop_nulls(drivers[1:]) if drivers[1:] else sums
        tried = _trial(known, drivers, fit_min_quarters - 1)
        if not isinstance(tried, str):
            break
    rows = [{"driver": drivers[0], "note": tried}] if isinstance(tried, str) else tried
    ends = known.select(months("period_end")).to_series()
    size = {"observations": known["banks"].sum(), "quarters": len({*ends, *(ends - 3)})}
    return from_rows(PanelStressModels, [row | size for row in rows])


def as_stress_model(panel: Frame[PanelStressModels]) -> Frame[StressModels]:
    """Return the panel fit as rows of `stress_models`, or no rows if no fit passed its tests."""
    return conform(StressModels, panel.drop_nulls("slope").with_columns(source=pl.lit("fitted")))
