import numpy as np
import polars as pl
import pytest

from jamin.engine.lazy import compute
from jamin.periods import Quarter
from jamin.tasks.reserving.stress_model import stress_model, trial
from tests.support.stages import DEFAULTS, csv, one, record, wired

RULES, PUBLISHED = DEFAULTS.reserve, -2.493288
QUARTERS = [Quarter.parse("2019Q1").shift(n) for n in range(20)]
TIME = np.arange(20)


def system(car, npl, **markets):
    columns = {"period_end": [q.end for q in QUARTERS], "car_pct": car, "npl_net_pct": npl}
    absent = pl.Series([None] * 20, dtype=pl.Float64)
    return pl.DataFrame(columns | {"bond_yield_pct": absent, "market_index": absent} | markets)


def walks(seed, count):
    return np.random.default_rng(seed).normal(0, 0.3, (count, 20)).cumsum(axis=1)


NPL, NOISE, BOND, INDEX = walks(1, 4) + 4


def is_fitted(series):
    return stress_model(series, RULES)["source"][0] == "fitted"


@pytest.mark.parametrize(
    ("series", "reason"),
    [
        (system((15 + TIME / 3).round(2), (3 - TIME / 7).round(2)), "steady trend"),
        (system(15 + TIME**2 / 50, 5 - TIME**2 / 100), "from a trend"),
        (system(20 + TIME / 2 + NOISE, NPL - TIME / 8), "could be chance"),
        (system(20 + 2 * NPL, NPL), "wrong sign"),
        (system(90 - 12 * NPL, NPL), "plausible size"),
        (system(20 - 0.02 * NPL, NPL), "plausible size"),
        (system(30 - 2 * NPL, NPL).head(11), "needs 11 changes"),
        (system(30 - 2 * NPL, NPL).filter(TIME % 3 > 0), "the data give 6"),
        (system(30 - 2 * NPL, NPL).head(0), "the data give 0"),
    ],
)
def test_a_fit_that_has_not_earned_its_place_gives_way_to_the_published_slope(series, reason):
    row = one(stress_model(series, RULES))
    assert (row["source"], row["slope"]) == ("published", PUBLISHED)
    assert reason in trial(series, ["npl_net_pct"], RULES).note


def test_unrelated_trends_seldom_fit_and_a_planted_slope_nearly_always_does():
    draws = [walks(seed, 2) for seed in range(100)]
    assert sum(is_fitted(system(20 + TIME / 2 + a, 9 - TIME / 4 + b)) for a, b in draws) <= 6
    assert sum(is_fitted(system(20 + TIME / 2 + a - 1.5 * b, 9 + b)) for a, b in draws) >= 95


def test_every_planted_driver_is_recovered_under_a_trend():
    car = 30 + TIME / 4 - 1.5 * NPL - 0.4 * BOND + 0.1 * INDEX
    model = stress_model(system(car, NPL, bond_yield_pct=BOND, market_index=INDEX), RULES)
    assert dict(model.select("driver", "slope").rows()) == pytest.approx(
        {"npl_net_pct": -1.5, "bond_yield_pct": -0.4, "market_index": 0.1}
    )


def test_a_driver_that_explains_nothing_is_dropped():
    series = system(30 - 2 * NPL + NOISE / 5, NPL, bond_yield_pct=BOND, market_index=INDEX)
    row = one(stress_model(series, RULES))
    assert (row["source"], row["quarters"]) == ("fitted", 20)
    assert row["slope"] == pytest.approx(-2, abs=0.15)
    assert "19 quarterly changes" in trial(series, ["npl_net_pct"], RULES).note


def test_a_slope_planted_in_statements_is_fitted_on_the_median_bank():
    rows = (
        {"bank_id": f"B{bank}", "period_end": str(quarter), "customer_deposits_idr": 10**12}
        | {"car_pct": round(25 + bank**2 - 2 * npl, 2), "npl_net_pct": round(npl, 2)}
        for bank in range(3)
        for quarter, npl in zip(QUARTERS, NPL, strict=True)
    )
    known = record({"s.csv": csv(*rows)})
    by_year = wired(known, "2023Q4").table(lambda year: year.series.carried.system)
    series = compute(by_year.up_to(Quarter.parse("2023Q4")))
    assert series["car_pct"].to_numpy() == pytest.approx(26 - 2 * NPL, abs=0.01)
    assert one(stress_model(series, RULES))["slope"] == pytest.approx(-2, abs=0.03)
