from functools import cache

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jamin.schemas.base import empty
from jamin.schemas.reserves import Claims, LossReserves
from jamin.synthetic.filings import synthetic_inputs
from jamin.tasks.reporting.report import report
from jamin.tasks.reporting.wording import rupiah
from jamin.tasks.reserving.roll_forward import ReservePosition, provisions_of, roll_forward
from tests.support.billing import deposits
from tests.support.stages import csv, one, outputs, record, reserve, rules
from tests.support.systems import statements

RATIOS = {"car_pct": 18.0, "npl_pct": 2.0, "roa_pct": 2.5, "ldr_pct": 80.0}
BANK = {"bank_id": "901", "period_end": "2023Q4", "customer_deposits_idr": 10**13} | RATIOS


@cache
def synthetic():
    return record({f"{n}.csv": rows.write_csv() for n, rows in synthetic_inputs(30, 8).items()})


def test_one_banks_reserve_worked_by_hand():
    tables = reserve(record({"s.csv": csv(BANK)}), "2023Q4")
    # Every score is 2, for grade 3. Under stress CAR scores 4 and NPL 3: about 2.99, grade 4.
    pds = {grade: one(tables["grade_pds"], grade=grade) for grade in (3, 4)}
    for basis, pd, at_risk in [
        ("conservative", "problem_pd", 1.0892e13),
        ("best_estimate", "failure_pd", 1.0892e13 * 0.47 * 0.7),
    ]:
        normal, stress = (at_risk * pds[grade][pd] for grade in (3, 4))
        row = one(tables["loss_reserves"], basis=basis)
        assert row["expected_loss_normal_idr"] == pytest.approx(normal, abs=1)
        assert row["expected_loss_stress_idr"] == pytest.approx(stress, abs=1)
        assert row["provision_idr"] == pytest.approx(0.6 * normal + 0.4 * stress, abs=1)


def test_a_supplied_grade_moves_by_the_notches_of_an_average_bank():
    losses = reserve(record({"s.csv": csv(BANK | {"grade": 6})}), "2023Q4")["bank_losses"]
    assert losses.filter(basis="conservative")["grade"].to_list() == [6, 7]


@settings(max_examples=6)
@given(st.floats(0, 15), st.booleans(), st.sampled_from(["2024Q4", "2025Q2"]))
def test_under_an_adverse_shock_no_banks_expected_loss_falls(shock, monotone, period):
    toml = (
        f"reserve.scenarios.stress.npl_shock_pct = {shock!r}\n"
        f"migration.monotone = {str(monotone).lower()}"
    )
    losses = reserve(synthetic(), period, toml)["bank_losses"]
    normal, stress = (losses.filter(scenario=s)["expected_loss_idr"] for s in ("normal", "stress"))
    assert len(normal) > 60
    assert (stress >= normal).all()


def test_named_scenarios_are_weighted():
    toml = """[reserve.scenarios]
        stress.weight = 0.3
        crisis = { weight = 0.1, npl_shock_pct = 8.0 }"""
    tables = reserve(record({"s.csv": csv(BANK)}), "2023Q4", toml)
    crisis, normal, stress = tables["bank_losses"].filter(basis="conservative")["expected_loss_idr"]
    assert crisis > stress > normal
    provision = one(tables["loss_reserves"], basis="conservative")["provision_idr"]
    assert provision == pytest.approx(0.1 * crisis + 0.6 * normal + 0.3 * stress, abs=1)


def test_a_roll_forward_worked_by_hand():
    def losses(*rows):
        frame = pl.DataFrame(rows, ["bank_id", "exposure_idr", "grade", "pd"], orient="row")
        same = {"basis": "conservative", "scenario": "normal", "pd_source": "grade"}
        same["kind"] = "rural"
        return frame.with_columns(
            **{name: pl.lit(text) for name, text in same.items()},
            lgd=1.0,
            weight=1.0,
            provision_idr=(pl.col("exposure_idr") * pl.col("pd")).round().cast(pl.Int64),
        )

    others = ("LEAVES", 500, 3, 0.04), ("FAILS", 100, 3, 0.04)
    before = losses(("STAYS", 1000, 2, 0.01), *others)
    now = losses(("STAYS", 1200, 3, 0.05), ("ENTERS", 300, 3, 0.05))
    old_pds = pl.DataFrame(
        {
            "kind": ["rural", "rural", "commercial"],
            "grade": [2, 3, 3],
            "problem_pd": [0.01, 0.04, 0.5],
        }
    )
    quarters = [
        ReservePosition(rows, empty(LossReserves), empty(Claims), old_pds) for rows in (before, now)
    ]
    failed = pl.DataFrame({"bank_id": "FAILS", "event": "failure"})
    # STAYS was published at 7, and would have been 8 on restated figures; it is 10 above.
    published, restated = (
        provisions_of(losses(("STAYS", exposure, 2, 0.01), *others), empty(LossReserves))
        for exposure in (700, 800)
    )
    steps, by_bank = roll_forward(published, restated, *quarters, failed, "conservative")
    assert by_bank.drop("basis").rows() == [
        ("ENTERS", 0, 0, 0, 15, 15),
        ("FAILS", 4, 0, 0, -4, 0),
        ("LEAVES", 20, 0, 0, -20, 0),
        ("STAYS", 7, 1, 2, 50, 60),
    ]
    assert dict(steps.select("movement", "amount_idr").rows()) == {
        "opening": 31,
        "restatements": 1,
        "assumptions": 2,
        "entries": 15,
        "exits": -20,
        "failures": -4,
        "exposure": 2,
        "grade_moves": 36,
        "pd_changes": 12,
        "closing": 75,
    }


def test_the_roll_forward_and_the_breakdowns_add_up_exactly():
    before, now = (outputs(synthetic(), period) for period in ("2025Q1", "2025Q2"))
    for basis, provision in now["loss_reserves"].select("basis", "provision_idr").rows():
        *steps, closing = now["reserve_movements"].filter(basis=basis)["amount_idr"]
        assert steps[0] == one(before["loss_reserves"], basis=basis)["provision_idr"]
        assert sum(steps) == closing == provision > 0
        parts = now["reserve_breakdown"].filter(basis=basis).partition_by("dimension")
        assert [part["provision_idr"].sum() for part in parts] == [provision] * 3


def test_an_assumption_that_changes_from_a_date_is_a_step_of_its_own():
    known = record({"s.csv": statements("2023Q3"), "t.csv": statements("2023Q4")})
    toml = "[[change]]\nfrom = 2023-10-01\nreserve.lgd.best_estimate = 0.35"
    steps = outputs(known, "2023Q4", toml)["reserve_movements"].filter(basis="best_estimate")
    amounts = dict(steps.select("movement", "amount_idr").rows())
    # The LGD is halved, from 0.7.
    assert amounts["assumptions"] == pytest.approx(-amounts["opening"] / 2, abs=10)
    assert amounts["restatements"] == 0
    # No ratio has changed, so no bank has got worse.
    stricter = outputs(known, "2023Q4", "[[change]]\nfrom = 2023-10-01\ngrades.min_car_pct = 25.0")
    amounts = dict(
        stricter["reserve_movements"]
        .filter(basis="conservative")
        .select("movement", "amount_idr")
        .rows()
    )
    assert (amounts["grade_moves"], amounts["assumptions"] > amounts["opening"]) == (0, True)


def test_a_supplied_grade_keeps_its_reason_and_shows_what_it_did_to_the_provision():
    rated = {"period_end": "2023Q4", "Alasan": "Temuan pemeriksaan", "approved_by": "Komite Risiko"}
    ratings = csv({"bank_id": "901", "grade": 9} | rated, {"bank_id": "906", "grade": 3} | rated)
    plain = {"s.csv": statements("2023Q4"), "d.csv": deposits("2023H2", 10**12, "906")}
    without = outputs(record(plain), "2023Q4")
    tables = outputs(record(plain | {"r.csv": ratings}), "2023Q4")
    with_ratios, with_none = tables["supplied_grades"].to_dicts()
    assert (with_ratios["reason"], with_ratios["approved_by"]) == (
        "Temuan pemeriksaan",
        "Komite Risiko",
    )
    assert with_ratios["derived_grade"] == one(without["scores"], bank_id="901")["grade"] < 9
    before, after = (
        run["bank_losses"].filter(basis="conservative", bank_id="901")["provision_idr"].sum()
        for run in (without, tables)
    )
    assert with_ratios["effect_idr"] == pytest.approx(after - before, abs=2)
    assert (with_none["derived_grade"], with_none["effect_idr"]) == (None, None)
    page = report("2023Q4", tables, rules().latest.model_dump_json()).replace("\xa0", " ")
    effect = rupiah(after - before, signed=True)
    assert (
        "Grades were supplied for 2 banks. Against the grades derived for 1 bank, they change the "
        f"provision by {effect}."
    ) in page
    assert "Temuan pemeriksaan" in page and "Komite Risiko" in page
