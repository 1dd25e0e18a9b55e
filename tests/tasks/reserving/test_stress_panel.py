"""The fit on every bank's CAR, against statsmodels on the raw changes."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from jamin.engine.lazy import compute
from jamin.flows.graph.reserve import wire_reserve
from jamin.periods import Quarter
from jamin.tasks.reserving.stress_model import system_series
from jamin.tasks.reserving.stress_panel import panel_stress_model, panel_sums
from tests.support.stages import one, record, wired

BANKS, QUARTERS = 30, [Quarter.parse("2019Q1").shift(n) for n in range(16)]
ENDS = [quarter.end for quarter in QUARTERS]
RANDOM = np.random.default_rng(3)
NPL, NOISE = (5 + RANDOM.normal(0, 0.3, (2, BANKS, 16)).cumsum(axis=2)).round(2)
BOND = (7 + RANDOM.normal(0, 0.4, 16).cumsum()).round(2)
CAR = (35 - 1.5 * NPL - BOND + NOISE).round(2)


def panel(car=CAR):
    columns = {
        "bank_id": [f"B{bank}" for bank in range(BANKS) for _ in ENDS],
        "period_end": ENDS * BANKS,
        "car_pct": car.ravel(),
        "npl_net_pct": NPL.ravel(),
    }
    return pl.DataFrame(columns | {"car_source": "reported", "npl_net_source": "reported"})


def fitted(rows):
    rows = rows.with_columns(statement_date="period_end")
    macro = pl.DataFrame({"date": ENDS, "bond_yield_pct": BOND, "market_index": 100.0})
    return panel_stress_model(panel_sums(rows, system_series(rows, macro)), 12)


def test_slopes_and_errors_agree_with_statsmodels():
    time, y = np.tile(np.arange(15), BANKS), np.diff(CAR).ravel()
    x = sm.add_constant(np.column_stack([np.diff(NPL).ravel(), np.diff(BOND)[time], time]))
    slopes = sm.OLS(y, x).fit().params
    without = np.array([sm.OLS(y[time != t], x[time != t]).fit().params for t in range(15)])
    errors = np.sqrt(14 / 15 * ((without - slopes) ** 2).sum(axis=0))
    model = fitted(panel())
    assert model["driver"].to_list() == ["bond_yield_pct", "npl_net_pct"]
    assert model["slope"].to_list() == pytest.approx(slopes[[2, 1]])
    assert model["slope"].to_list() == pytest.approx([-1, -1.5], abs=0.15)
    assert model["standard_error"].to_list() == pytest.approx(errors[[2, 1]])


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        (panel(20 + NPL + NOISE), "wrong sign"),
        (panel(NOISE), "could be chance"),
        (panel(90 - 8 * NPL + NOISE), "plausible size"),
        (panel().with_columns(npl_net_pct=2.0), "does not move"),
        (panel().filter(pl.col("period_end") <= ENDS[5]), "the data give 5"),
        (panel().with_columns(car_source=pl.lit("estimated")), "the data give 0"),
    ],
)
def test_a_refused_fit_says_why(rows, why):
    row = one(fitted(rows), driver="npl_net_pct")
    assert row["slope"] is None
    assert why in row["note"]


def test_a_gap_and_a_wild_figure_are_left_out():
    car = CAR.copy()
    car[0, 5] = 900
    rows = panel(car).filter((pl.col("bank_id") != "B1") | (pl.col("period_end") != ENDS[5]))
    assert one(fitted(rows), driver="npl_net_pct")["observations"] == 15 * BANKS - 4


def test_the_fit_sees_no_later_quarter_and_is_applied_only_when_asked_for():
    rows = (
        panel().drop("^.*_source$").with_columns(deposits_idr=10**12, total_assets_idr=2 * 10**12)
    )

    def held(rows, last, toml=""):
        past = wired(record({"statements.csv": rows.write_csv()}), last, toml)
        return wire_reserve(past, Quarter.parse("2022Q2"))

    asked = held(rows, "2022Q4", 'reserve.stress_fit = "panel"')
    usual = held(rows.filter(pl.col("period_end") <= ENDS[13]), "2022Q2")
    assert compute(asked.panel_model).equals(compute(usual.panel_model))
    slope = compute(usual.panel_model)["slope"].item()
    assert slope == pytest.approx(-1.5, abs=0.2)
    assert compute(asked.stress.stress_models)["slope"].item() == slope
    assert compute(usual.stress.stress_models)["slope"].item() != slope
