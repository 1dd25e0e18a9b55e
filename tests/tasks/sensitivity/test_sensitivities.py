"""Each row of `sensitivities` against a full run at that setting, and the rescue of a bank."""

import re
from functools import cache

import numpy as np
import polars as pl
import pytest

from jamin.errors import JaminError
from jamin.synthetic.filings import synthetic_inputs
from jamin.tasks.reporting.assumptions import assumption_sentences
from jamin.tasks.reporting.language import Language
from tests.support.risk import GROWTH, SOUND, TN, balance, ended, filed, provisions, run
from tests.support.stages import one, outputs, record, settings

AUTO = "simulation.scenarios = 'auto'\nreserve.systemic_deposits_idr = 100_000_000_000_000\n"


@cache
def synthetic():
    files = {f"{name}.csv": rows.write_csv() for name, rows in synthetic_inputs(60, 8).items()}
    return record(files)


@pytest.mark.parametrize(
    ("headline", "assumptions"),
    [
        ("conservative", ".*"),
        ("market", "lgd|stress"),
        ("failure_model", "lgd|stress|rural_background"),
    ],
)
def test_each_row_agrees_with_a_full_run_at_that_setting(headline, assumptions):
    toml = f"{AUTO}reserve.headline_basis = '{headline}'\n"
    table = outputs(synthetic(), "2025Q4", toml)["sensitivities"]
    assert len(table) == 18 and table["exhaustion_probability"].n_unique() > 10
    for row in table.filter(pl.col("assumption").str.contains(assumptions)).iter_rows(named=True):
        changes = "".join(f"{name} = {row['value']!r}\n" for name in row["setting"].split(", "))
        left_out = "".join(f"sensitivities.{name} = []\n" for name in table["assumption"].unique())
        full = outputs(synthetic(), "2025Q4", toml + changes + left_out)
        amounts, verdict = (
            dict(full["loss_reserves"].select("basis", "provision_idr").rows()),
            one(full["fund_verdicts"]),
        )
        assert row["provision_idr"] == pytest.approx(amounts[headline], abs=1), row
        assert row["best_estimate_idr"] == pytest.approx(amounts["best_estimate"], abs=1), row
        assert (row["fund_idr"], row["verdict"]) == (verdict["fund_idr"], verdict["verdict"]), row
        error = np.hypot(row["exhaustion_probability_se"], verdict["exhaustion_probability_se"])
        assert (
            abs(row["exhaustion_probability"] - verdict["exhaustion_probability"]) <= 4 * error
        ), row


GIANTS = [filed(f"B{at}", deposits=1000, **SOUND) for at in range(4)]


def test_four_giants_verdict_depends_on_the_pd_floor_and_on_what_a_failure_costs():
    tables = run(GIANTS, [balance(200)], toml=AUTO)
    verdict, rows = one(tables["fund_verdicts"]), tables["sensitivities"]
    floors = rows.filter(assumption="pd_floor").sort("value")
    assert floors["verdict"].to_list() == ["Yes", "No"]
    assert floors["exhaustion_probability"].to_list() == pytest.approx([0.0004, 0.002], rel=0.05)
    # A giant costs Rp358 tn, 230 at the lowest LGD, and 54 or 240 if it is rescued.
    assert (verdict["verdict"], verdict["depends_on"]) == (
        "Too close to call",
        "pd_floor, rescue_cost",
    )
    unmoved = rows.filter(pl.col("assumption").is_in(["lgd", "stress", "insured_share"]))
    assert set(unmoved["exhaustion_probability"]) == {verdict["exhaustion_probability"]}
    floor = "the floor on a sound bank's chance of failing"
    assert assumption_sentences(tables, Language("en"))["verdict"] == (
        f"The verdict would be “Yes” with {floor} at 0.01%, or a systemic bank's rescue cost at "
        f"5%. The verdict would be “No” with {floor} at 0.05%."
    )


def test_a_floor_of_nothing_is_simulated_though_the_shared_draws_force_failures():
    toml = f"{AUTO}migration.prior_weight = 0.0\nsensitivities.pd_floor = [0.0, 0.0003]"
    rows = run(GIANTS, [balance(200)], toml=toml)["sensitivities"].filter(assumption="pd_floor")
    assert rows.sort("value")["exhaustion_probability"].to_list() == pytest.approx(
        [0, 0.0012], rel=0.05
    )


@pytest.mark.parametrize(
    ("toml", "rescued"),
    [
        ("", set()),
        ("reserve.rescue_cost = 0.1", {"BIG", "GONE"}),
        ("reserve.rescue_cost = 0.1\nreserve.systemic_banks = ['ZZSM', 'NONE']", {"SMALL"}),
    ],
)
def test_a_systemic_bank_costs_a_share_of_all_its_deposits(toml, rescued):
    sizes = {"BIG": 500, "SMALL": 499}
    rows = [
        *(filed(b, deposits=size, **SOUND) for b, size in sizes.items()),
        filed("GONE", "2023Q3", 600),
    ]
    registry = [{"bank_id": "SMALL", "ticker": "ZZSM"}]
    tables = run(
        rows, registry, [ended("GONE", "failure", "2023-11-01")], [balance(300)], toml=toml
    )
    cost = {bank: 0.1 if bank in rescued else 0.47 * 0.7 for bank in (*sizes, "GONE")}
    assert provisions(tables, "best_estimate") == pytest.approx(
        {bank: size * GROWTH * 0.0003 * cost[bank] for bank, size in sizes.items()}
    )
    assert one(tables["fund_verdicts"])["fund_idr"] == pytest.approx(
        (300 - 600 * cost["GONE"]) * TN
    )
    first_year = one(tables["fund_paths"], scheme="flat", scenario="normal", year=1)
    expected = sum(provisions(tables, "best_estimate").values()) * TN
    assert first_year["mean_loss_idr"] == pytest.approx(expected, rel=0.25)
    assert set(tables["bank_losses"].filter(basis="conservative")["lgd"]) == {1}
    assert ("unknown_systemic_bank" in tables["data_issues"]["code"]) == ("NONE" in toml)


@pytest.mark.parametrize(
    ("toml", "said"),
    [
        ("sensitivities.lgd = [0.9, 0.4]", "sensitivities.lgd: the ends must rise"),
        ("sensitivities.lgd = [0.9]", "give the low and the high end"),
        ("sensitivities.pd_flor = [0.1, 0.2]", "Did you mean pd_floor?"),
        (
            "reserve.rescue_cost = 11",
            "reserve.rescue_cost: Input should be less than or equal to 1",
        ),
    ],
)
def test_a_range_or_a_cost_that_makes_no_sense_is_refused(toml, said):
    with pytest.raises(JaminError, match=re.escape(said)):
        settings(toml)


def test_a_bank_that_becomes_systemic_moves_its_exposure_and_no_pd():
    rows = [filed("A", "2023Q3", 490, grade=10), filed("A", deposits=510, grade=10)]
    steps = run(rows, toml="reserve.rescue_cost = 0.11")["reserve_movements"]
    moved = dict(steps.filter(basis="best_estimate").select("movement", "amount_idr").rows())
    assert moved["exposure"] == pytest.approx(0.5 * GROWTH * (510 * 0.11 - 490 * 0.329) * TN)
    assert moved["pd_changes"] == 0
