"""Scenarios that multiply NPL, cut CAR, have their own slopes, or are taken to have happened."""

import polars as pl
import pytest

from tests.support.risk import SOUND, balance, filed, known, run, sheet
from tests.support.stages import one, reserve

BANKS = [filed("A", **SOUND), filed("B", **SOUND | {"npl_pct": 5, "car_pct": 16})]
SLOPE = 2.493288


def mine(shocks, is_applied=False):
    applied = '\nreserve.applied_scenario = "mine"' if is_applied else ""
    return f"reserve.scenarios.mine = {{ {shocks} }}{applied}"


def changes(toml, scenario="mine"):
    rows = reserve(known(BANKS), "2023Q4", toml)["scenario_grades"].filter(scenario=scenario)
    return [*rows["npl_change_pct"], *rows["car_change_pct"]]


@pytest.mark.parametrize(
    ("shocks", "expected"),
    [
        ("npl_multiplier = 2", [2, 5, -2 * SLOPE, -5 * SLOPE]),
        ("npl_multiplier = 1.5, npl_shock_pct = 1, car_npl_slope = -1", [2, 3.5, -2, -3.5]),
        ("npl_shock_pct = 6.28, car_cut_pct = 6, car_npl_slope = 0", [6.28, 6.28, -6, -6]),
        ("bond_yield_shock_pct = 3, car_yield_slope = -0.5, car_cut_pct = 1", [0, 0, -2.5, -2.5]),
        ("market_index_shock_pct = -30, car_index_slope = 0.05", [0, 0, -1.5, -1.5]),
    ],
)
def test_what_a_shock_does_to_npl_and_car(shocks, expected):
    assert changes(mine(shocks)) == pytest.approx(expected)


def test_a_later_scenario_multiplies_the_npl_that_the_applied_one_left():
    toml = mine("npl_shock_pct = 1", True) + "\nreserve.scenarios.stress.npl_multiplier = 2"
    # 2% becomes 3, and then 6 + 1.06.
    assert changes(toml, "stress") == pytest.approx([5.06, 8.06, -5.06 * SLOPE, -8.06 * SLOPE])


def test_an_applied_scenario_equals_filing_the_shocked_ratios():
    shocks = mine("npl_multiplier = 2, car_cut_pct = 1, car_npl_slope = -1.5", True)
    applied = run(BANKS, [balance(20)], toml=shocks)
    shocked = [BANKS[0] | {"npl_pct": 4, "car_pct": 18}, BANKS[1] | {"npl_pct": 10, "car_pct": 7.5}]
    as_filed = run(shocked, [balance(20)])
    assert applied["fund_verdicts"].equals(as_filed["fund_verdicts"])
    for name, columns in {
        "loss_reserves": "provision_idr",
        "fund_paths": "ruin_probability",
    }.items():
        ours, theirs = (
            rows[name].filter(scheme="flat") if name == "fund_paths" else rows[name]
            for rows in (applied, as_filed)
        )
        assert ours[columns].to_list() == pytest.approx(theirs[columns].to_list())


def test_applying_the_stress_scenario_makes_it_certain():
    usual, applied = (
        one(run(BANKS, toml=toml)["loss_reserves"], basis="failure_model")
        for toml in ("", 'reserve.applied_scenario = "stress"')
    )
    assert applied["provision_idr"] == usual["expected_loss_stress_idr"] > usual["provision_idr"]


def test_multiplying_an_estimated_npl_makes_no_problem_bank_alone():
    ratios = {name: value for name, value in SOUND.items() if name != "npl_pct"} | {"car_pct": 14}
    loans = {"gross_loans_idr": 80 * 10**12, "loan_allowance_idr": 3 * 10**12} | sheet(15)
    banks = [filed("guessed", **ratios, **loans), filed("known", **ratios, npl_pct=2.8)]
    tables = run(banks, toml=mine("npl_multiplier = 2", True))
    assert one(tables["indicators"], bank_id="guessed")["npl_pct"] == 2.8
    rows = tables["bank_losses"].filter(basis="conservative", scenario="normal")
    assert rows.select(pl.col("grade") >= 9)["grade"].to_list() == [False, True]
