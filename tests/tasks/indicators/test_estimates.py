import math

import polars as pl
import pytest

from benchmarks.estimates import measured, year_ends
from tests.support.real import real_record
from tests.support.stages import csv, history, one, outputs, record

BN = 10**9
SHEET = {
    "bank_id": "901",
    "period_end": "2023Q4",
    "total_assets_idr": 1000 * BN,
    "total_equity_idr": 144 * BN,
    "customer_deposits_idr": 600 * BN,
    "gross_loans_idr": 500 * BN,
    "loan_allowance_idr": 31_500 * 10**6,
}


def standing(*rows, toml=""):
    tables = history(record({"s.csv": csv(*rows)}), "2023Q4", toml)
    return one(tables["indicators"]) | one(tables["scores"])


def test_a_commercial_bank_takes_the_calibrated_rules_and_a_rural_bank_the_simple_ones():
    row = standing(SHEET)
    assert row["car_pct"] == pytest.approx(math.exp(1.026 + 0.810 * math.log(14.4)))
    assert (row["npl_pct"], row["npl_source"]) == (2.8, "estimated")
    assert row["npl_low_pct"] < 1 < 6 < row["npl_high_pct"]
    by_setting = standing(SHEET, toml="indicators.commercial_estimates = 'simple'")
    for simple in (standing(SHEET | {"kind": "rural"}), by_setting):
        assert (simple["car_pct"], simple["npl_pct"]) == (20, 10)
    assert standing(SHEET, toml="indicators.use_estimates = false")["car_pct"] is None


def test_an_estimate_starts_from_the_banks_own_last_figure():
    earlier = {"period_end": "2022Q4", "total_equity_idr": 120 * BN, "car_pct": 15, "npl_pct": 7}
    row = standing(SHEET | earlier, SHEET)
    assert (row["car_pct"], row["npl_pct"]) == (18, 7)
    assert (row["car_source"], row["car_last_known_pct"]) == ("estimated", 15)
    older = standing(SHEET | earlier | {"period_end": "2019Q4"}, SHEET)
    assert older["npl_high_pct"] > row["npl_high_pct"] > 7


@pytest.mark.parametrize("sheet", [SHEET, SHEET | {"kind": "rural", "loan_allowance_idr": ""}])
def test_an_estimate_of_gross_npl_is_at_least_the_net_npl(sheet):
    row = standing(sheet | {"npl_net_pct": 30})
    assert (row["npl_pct"], row["npl_source"], row["npl_low_pct"]) == (30, "estimated", 30)
    later = standing(sheet | {"period_end": "2023Q3", "npl_net_pct": 30}, sheet)
    assert later["npl_low_pct"] < later["npl_pct"] == 30


def test_a_small_or_outdated_net_npl_leaves_the_estimate_as_it_is():
    assert standing(SHEET | {"npl_net_pct": 0.5})["npl_pct"] == 2.8
    old = SHEET | {"period_end": "2023Q2", "npl_net_pct": 30}
    assert standing(old, SHEET | {"period_end": "2023Q3", "npl_pct": 4}, SHEET)["npl_pct"] == 4


@pytest.mark.parametrize(("equity", "is_problem"), [(30, False), (20, True)])
def test_an_estimate_makes_a_problem_bank_only_if_its_whole_range_does(equity, is_problem):
    row = standing(SHEET | {"total_equity_idr": equity * BN})
    assert row["car_pct"] < 8
    assert (row["car_high_pct"] < 8, row["grade"] >= 9) == (is_problem, is_problem)


def test_an_estimate_alone_does_not_clear_a_problem_bank():
    earlier = SHEET | {"period_end": "2023Q3", "total_equity_idr": 130 * BN, "car_pct": 7.5}
    row = standing(earlier, SHEET)
    assert (row["car_low_pct"] < 8 < row["car_pct"], row["grade"]) == (True, 9)


def test_a_bank_does_not_escape_grade_9_by_leaving_its_npl_out():
    """The example in docs/methods/estimates.md. Scores of 5, 4, 5 and 5 weigh in at about 4.7."""
    earlier = {"period_end": "2023Q3", "car_pct": 12, "npl_pct": 4.2, "roa_pct": 3.5, "ldr_pct": 70}
    now = SHEET | {"car_pct": 12, "roa_pct": 0.5, "ldr_pct": 100}
    grades = [standing(SHEET | earlier, now | npl)["grade"] for npl in ({}, {"npl_pct": 4.2})]
    assert grades == [9, 9]


def test_a_first_reported_figure_corrects_an_estimate_and_is_no_move_between_grades():
    reported = {"car_pct": 7, "npl_pct": 9}
    rows = [SHEET | {"period_end": "2023Q2"}, SHEET | reported | {"period_end": "2023Q3"}]
    tables = outputs(record({"s.csv": csv(*rows, SHEET | reported)}), "2023Q4")
    seen = tables["migration_matrices"].filter(pl.col("count") > 0)
    assert seen.select("from_state", "to_state", "count").rows() == [("9", "9", 1)]


def test_only_estimates_give_the_provision_a_range_and_a_figure_to_ask_for():
    reported = SHEET | {"bank_id": "902", "car_pct": 20, "npl_pct": 2}
    tables = outputs(record({"s.csv": csv(SHEET, reported)}), "2023Q4")
    amounts = ["provision_low_idr", "provision_idr", "provision_high_idr"]
    losses = (
        tables["bank_losses"]
        .filter(basis="conservative")
        .group_by("bank_id")
        .agg(pl.col(amounts).sum())
    )
    low, middle, high = losses.filter(bank_id="901").select(amounts).row(0)
    assert low < middle < high
    assert len(set(losses.filter(bank_id="902").select(amounts).row(0))) == 1
    wanted = tables["missing_figures"]
    assert wanted.select("bank_id", "figure").rows() == [("901", "car_pct"), ("901", "npl_pct")]
    assert 0 < wanted["range_idr"].max() < high - low


def test_on_banks_left_out_the_errors_are_small_and_the_ranges_hold(data):
    results = {name: rest for name, *rest in measured(year_ends(data))}
    assert max(results[rule][1] for rule in ("npl_own", "npl_calibrated")) <= 1
    for name, (_, _, _, left_out, shipped) in results.items():
        if not name.endswith("simple"):
            assert 0.83 < min(left_out, shipped) <= max(left_out, shipped) < 0.97, name


def test_the_real_sets_provision_is_near_that_on_reported_ratios(data):
    real, reported = (outputs(real_record(data, *more), "2023Q4") for more in ([], ["reported"]))
    commercial = real["banks"].filter(kind="commercial").select("bank_id")
    assert real["bank_losses"].join(commercial, on="bank_id")["grade"].max() < 9
    eleven = ["002", "008", "011", "014", "022", "036", "200", "451", "485", "513", "566"]
    ours, theirs = (
        tables["bank_losses"].filter(pl.col("bank_id").is_in(eleven), basis="conservative")
        for tables in (real, reported)
    )
    truth = theirs["provision_idr"].sum()
    assert 1 / 2.5 < ours["provision_idr"].sum() / truth < 2.5
    assert ours["provision_low_idr"].sum() < truth < ours["provision_high_idr"].sum()
