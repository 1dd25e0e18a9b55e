"""Which figure a bank is given, on small cases whose answers can be worked out by hand."""

import math

import polars as pl
import pytest

from jamin.periods import Quarter, end_of_month
from tests.support.risk import (
    GROWTH,
    INSOLVENT,
    SOUND,
    TN,
    balance,
    ended,
    filed,
    prices,
    provisions,
    run,
    sheet,
)  # fmt: skip
from tests.support.stages import one

# A commercial bank's loss for each rupiah of deposits, at best estimate.
LOST = 0.47 * 0.7
NO_CAR = SOUND | {"car_pct": None}


def quarters(first, last="2023Q4"):
    return Quarter.parse(first).through(Quarter.parse(last))


@pytest.mark.parametrize("sheet_date", ["2022Q3", "2022Q4", "2023Q1"])
@pytest.mark.parametrize("period", ["2023Q4", "2027Q4"])
def test_a_car_follows_equity_whenever_the_balance_sheet_beside_it_came(sheet_date, period):
    rows = [filed("A", "2022Q4", **SOUND), filed("A", period, **NO_CAR, **sheet(0.6))]
    others = [filed("A", q, **NO_CAR) for q in quarters("2023Q2", "2023Q3")]
    tables = run([*rows, *others], [filed("A", sheet_date, **sheet(18))], period=period)
    assert one(tables["indicators"])["car_pct"] == pytest.approx(22 * 0.5 / 15)
    assert one(tables["scores"])["grade"] == 9


def test_a_car_with_no_balance_sheet_beside_it_is_held_to_what_the_first_one_allows():
    rows = [filed(bank, "2022Q4", **SOUND) for bank in "AB"]
    rows += [filed("A", **NO_CAR, **sheet(0.6)), filed("B", **NO_CAR, **sheet(18))]
    highest = 1.43 * math.exp(1.026 + 0.810 * math.log(0.5))
    assert run(rows)["indicators"]["car_pct"].to_list() == pytest.approx([highest, 22])


def test_equity_given_without_assets_is_set_against_the_last_assets():
    rows = [filed("A", "2023Q3", **SOUND, **sheet(18)), filed("A", total_equity_idr=6 * TN)]
    assert one(run(rows)["indicators"])["car_pct"] == pytest.approx(22 / 3)


def test_a_new_numerator_is_set_against_the_last_denominator():
    before = {"regulatory_capital_idr": 2, "risk_weighted_assets_idr": 10, "gross_loans_idr": 9}
    before |= {
        "non_performing_loans_idr": 0.1,
        "total_assets_idr": 14,
        "profit_before_tax_idr": 0.3,
    }
    now = {
        "regulatory_capital_idr": 0.2,
        "non_performing_loans_idr": 2,
        "profit_before_tax_idr": -1,
    }
    rows = [
        filed("A", period, 10, **{name: round(amount * TN) for name, amount in amounts.items()})
        for period, amounts in {"2023Q3": before, "2023Q4": now}.items()
    ]
    ratios = run(rows)["indicators"].select("car_pct", "npl_pct", "roa_pct").row(0)
    assert ratios == pytest.approx((2, 200 / 9, -100 / 14))


def test_liabilities_above_assets_are_an_insolvency_though_equity_is_left_out():
    now = filed("A", total_assets_idr=120 * TN, total_liabilities_idr=125 * TN)
    assert one(run([filed("A", "2023Q3", **SOUND, **sheet(18)), now])["scores"])["grade"] == 10


@pytest.mark.parametrize(("own_on", "car"), [("2023Q3", 7), ("2022Q4", 7), ("2022Q3", 22)])
def test_a_groups_better_car_does_not_replace_the_banks_own_for_a_year(own_on, car):
    own = filed("A", own_on, scope="individual", **SOUND | {"car_pct": 7})
    assert (
        one(run([own, filed("A", scope="consolidated", **SOUND)])["indicators"])["car_pct"] == car
    )


def test_interbank_deposits_too_old_to_bill_on_stay_in_the_reserve():
    tables = run([filed("A", "2022Q3", interbank_deposits_idr=50 * TN), filed("A")])
    assert one(tables["exposures"])["deposits_idr"] == 150 * TN
    assert one(tables["premiums"], scheme="flat")["base_idr"] == 100 * TN


def test_a_large_allowance_raises_an_old_npl_as_it_does_an_estimate():
    loans = SOUND | {"npl_pct": None, "gross_loans_idr": 80 * TN, "loan_allowance_idr": 32 * TN}
    rows = [
        filed("A", "2022Q4", **SOUND | {"npl_pct": 1}),
        filed("A", **loans),
        filed("B", **loans),
    ]
    assert run(rows)["indicators"]["npl_pct"].to_list() == [10, 10]


def test_ratios_that_a_bank_stops_giving_never_expire():
    weak = dict(zip(SOUND, [9, 12, -9, -70, 2, 190, 110], strict=True))
    later = {"A": weak, "B": {"car_pct": 9, "npl_pct": 12}, "C": {}}
    rows = [filed(bank, "2022Q3", **weak) for bank in later]
    tables = run(rows + [filed(b, q, **later[b]) for b in later for q in quarters("2022Q4")])
    seen = 1 / (1 + math.exp(0.841 + 0.510 * 9 - 0.129 * 12 - 0.214 * 9))
    assert tables["failure_pds"]["pd"].to_list() == pytest.approx([0.0004 + 0.9996 * seen] * 3)
    assert tables["scores"]["grade"].to_list() == [10] * 3
    rates = tables["premiums"].filter(scheme="composite")["annual_rate_pct"]
    assert rates.to_list() == pytest.approx([0.5] * 3, abs=1e-4)


def test_a_ratio_computed_on_a_years_average_is_the_same_years_later():
    assets = dict(zip(quarters("2018Q4", "2019Q4"), [200, 180, 150, 120, 100], strict=True))
    rows = [filed("A", q, 50, total_assets_idr=amount * TN) for q, amount in assets.items()]
    rows[-1]["profit_before_tax_idr"] = -3 * TN
    rows += [filed("A", q, 50, total_assets_idr=100 * TN) for q in quarters("2020Q1")]
    assert one(run(rows)["indicators"])["roa_pct"] == pytest.approx(100 * -3 / 150)


def test_a_silent_quarter_counts_in_the_mean_only_against_the_bank():
    cars = {"A": [20, 20, 11], "B": [11, 11, 20]}
    rows = [
        filed(bank, quarter, **SOUND | {"car_pct": car})
        for bank in cars
        for quarter, car in zip(quarters("2023Q1", "2023Q3"), cars[bank], strict=True)
    ]
    assert run(rows)["mean_ratios"]["car_pct"].to_list() == [(20 + 20 + 11 + 11) / 4, 14]


def test_rated_banks_that_stress_leaves_short_of_capital_are_problem_banks_alike():
    rows = [filed(f"CAR{car}", **SOUND | {"car_pct": car, "grade": 5}) for car in (10, 7, 3)]
    assert list(provisions(run(rows), "conservative").values()) == pytest.approx([14.365] * 3, 1e-4)


def test_a_rating_gives_way_to_a_shortage_of_capital_until_a_statement_ends_it():
    rows = [filed("A", "2023Q1", **SOUND | {"car_pct": 5, "grade": 4})]
    rows += [filed("A", "2023Q3", **INSOLVENT), filed("A", "2023Q4", **SOUND)]
    assert [one(run(rows, period=q)["scores"])["grade"] for q in quarters("2023Q1")] == [
        4,
        9,
        10,
        4,
    ]


def test_a_calm_share_does_not_clear_an_insolvent_bank():
    rows = [filed(bank, **INSOLVENT, **sheet(-4, 106)) for bank in ("ZZAA", "ZZBB")]
    tables = run(rows, list(prices(["ZZAA"])))
    assert one(tables["market_pds"])["is_usable"] and one(tables["market_pds"])["real_pd"] < 0.001
    assert set(tables["bank_losses"].filter(basis="market")["pd"]) == {0.5}
    listed, unlisted = tables["premiums"].filter(scheme="fair")["annual_rate_pct"]
    assert listed == pytest.approx(unlisted) and listed > 100 * 0.5 * LOST * GROWTH


MERGING = [
    filed("A", "2023Q3", 100, **INSOLVENT),
    filed("B", "2023Q3", 1, **SOUND),
    *(filed(bank, "2023Q3", 50, **INSOLVENT) for bank in "CD"),
]
MERGERS = [
    ended(bank, "merger", "2023-11-01", successor_id=into) for bank, into in ("AB", "CE", "DE")
]


def test_merged_deposits_keep_their_risk_until_the_successor_gives_its_capital():
    failing = 0.5 * LOST * GROWTH**1.25
    tables = run(MERGING, MERGERS)
    assert provisions(tables, "best_estimate") == pytest.approx(
        {"B": 100 * failing, "E": 100 * failing}, 1e-4
    )
    assert "B, E" in one(tables["data_issues"], code="merger_not_filed")["message"]
    only_deposits = run([*MERGING, filed("B", deposits=101)], MERGERS)
    assert provisions(only_deposits, "best_estimate")["B"] == pytest.approx(
        100 * 0.5 * LOST * GROWTH, 1e-4
    )
    in_full = run([*MERGING, filed("B", deposits=101, **SOUND)], MERGERS)
    assert provisions(in_full, "best_estimate")["B"] == pytest.approx(101 * 0.0003 * LOST * GROWTH)


def test_a_merged_banks_last_statement_counts_though_no_quarter_ended_on_it():
    rows = [*(filed(b, "2023Q3", **SOUND) for b in "AB"), filed("A", "2023-10-31", **INSOLVENT)]
    tables = run(rows, MERGERS[:1])
    assert provisions(tables, "best_estimate")["B"] == pytest.approx(
        100 * LOST * (0.5 * GROWTH ** (14 / 12) + 0.0003 * GROWTH**1.25)
    )
    assert [tables[name]["bank_id"].to_list() for name in ("scores", "indicators")] == [["B"]] * 2


def test_a_statement_of_the_mergers_day_that_is_too_small_to_include_it_releases_nothing():
    merger = ended("A", "merger", "2023-12-31", successor_id="B")
    tables = run([*MERGING[:2], filed("B", deposits=1, **SOUND)], [merger])
    expected = LOST * (100 * 0.5 * GROWTH**1.25 + 0.0003 * GROWTH)
    assert provisions(tables, "best_estimate") == pytest.approx({"B": expected})


def test_a_giant_that_takes_over_a_small_failing_bank_takes_only_that_banks_risk():
    rows = [filed("A", "2023Q3", 1, **INSOLVENT), filed("B", "2023Q3", 999, **SOUND)]
    tables = run(rows, MERGERS[:1], [balance(100)], toml="fund.paths = 20000")
    row = one(tables["bank_losses"], basis="best_estimate", scenario="normal")
    assert (row["pd"], row["grade"]) == (pytest.approx(0.999 * 0.0003 + 0.001 * 0.5), 2)
    first_year = one(tables["fund_paths"], scheme="flat", scenario="normal", year=1)
    assert first_year["ruin_probability"] == pytest.approx(row["pd"], rel=0.1)


def test_a_first_failure_on_record_does_not_lower_the_failure_models_provision():
    weak = SOUND | {"car_pct": 3, "npl_pct": 20, "roa_pct": -4}
    rows = [filed(f"{690000 + at}", q, 0.1, **weak) for at in range(30) for q in quarters("2021Q1")]
    rows += [filed("699999", q, 0.1, **weak) for q in quarters("2021Q1", "2021Q4")]
    closed, failed = (run(rows, [ended("699999", e, "2022-02-15")]) for e in ("closure", "failure"))
    assert provisions(failed, "failure_model") == provisions(closed, "failure_model")
    assert "prior_failures" in one(failed["data_issues"], code="few_failures")["message"]


@pytest.mark.parametrize(("given", "parts"), [(None, [30, 20]), (10 * TN, [40, 10])])
def test_a_groups_insured_deposits_include_its_subsidiarys(given, parts):
    rows = [
        filed("P", scope="consolidated", insured_deposits_idr=50 * TN),
        filed("S", deposits=40, scope="individual", insured_deposits_idr=given),
    ]
    insured = run(rows, [{"bank_id": "S", "parent_id": "P"}])["exposures"]["projected_insured_idr"]
    assert (insured / TN / GROWTH).to_list() == pytest.approx(parts)


@pytest.mark.parametrize("event", ["merger", "failure", None])
def test_a_groups_insured_deposits_are_counted_once_whatever_becomes_of_the_subsidiary(event):
    rows = [
        filed("P", "2023Q3", scope="consolidated", insured_deposits_idr=50 * TN),
        filed("S", "2023Q3", 40, scope="individual", insured_deposits_idr=38 * TN),
    ]
    rows += [] if event else [filed("P", "2023Q3", 60, scope="individual")]
    ends = [ended("S", event, "2023-11-01", successor_id="P" if event == "merger" else None)]
    tables = run(rows, [{"bank_id": "S", "parent_id": "P"}], ends if event else [])
    held = tables["exposures"]["projected_insured_idr"].sum() / GROWTH**1.25
    claimed = tables["claims"].filter(basis="best_estimate")["exposure_idr"].sum()
    assert held + claimed == pytest.approx(50 * TN)


@pytest.mark.parametrize(("on_the_day", "claimed"), [(1, 100), (90, 90)])
def test_a_balance_of_the_failures_own_day_counts_unless_most_was_paid_out(on_the_day, claimed):
    rows = [filed("A", "2023-10-31"), filed("A", "2023-11-30", on_the_day)]
    claims = run(rows, [ended("A", "failure", "2023-11-30")])["claims"]
    assert one(claims, basis="conservative")["claim_idr"] == claimed * TN


@pytest.mark.parametrize("event", ["failure", "closure"])
def test_a_balance_dated_after_a_banks_end_changes_neither_its_claim_nor_its_premium(event):
    months = [end_of_month(2023 * 12 + month) for month in range(5, 10)]
    rows = [filed(bank, day, **SOUND) for bank in "AB" for day in months]
    ends = [ended(bank, event, "2023-11-05") for bank in "AB"]
    tables = run([*rows, filed("A", "2023-11-30", 5)], ends, toml="billing.scheme = 'flat'")
    claims = tables["claims"].filter(basis="best_estimate")["claim_idr"].to_list()
    assert claims == ([32_900 * 10**9] * 2 if event == "failure" else [])
    # It was open for 128 of the half-year's 184 days, on an advance of Rp100 bn.
    true_ups = tables["invoice_lines"].filter(kind="true_up")["amount_idr"].to_list()
    assert true_ups == [round(10**11 * (128 / 184 - 1))] * 2


def test_a_run_on_deposits_does_not_shrink_a_failing_banks_exposure():
    rows = [
        filed(f"RUN{fall}", end_of_month(2023 * 12 + 11 - ago), 10 / (1 - fall / 100) ** (ago / 12))
        | (INSOLVENT if ago == 0 else {})
        for fall in (0, 45, 55)
        for ago in range(36)
    ]
    assert list(provisions(run(rows), "best_estimate").values()) == pytest.approx([1.645] * 3)


@pytest.mark.parametrize(
    ("settled_on", "balance_on", "period", "fund", "held"),
    [
        ("2025-06-30", "2021-09-30", "2023Q3", -10, 60),
        ("2025-06-30", "2021-09-30", "2023Q4", -10, 60),
        (None, "2022-06-30", "2023Q4", -10, 60),
        ("2022-10-01", "2022-09-30", "2023Q4", -10, 0),
        ("2022-09-30", "2022-09-30", "2023Q4", 50, 0),
        (None, "2023-12-31", "2023Q4", 50, 0),
    ],
)
def test_only_a_later_balance_shows_that_a_claim_was_paid(
    settled_on, balance_on, period, fund, held
):
    rows = [filed("A", period, **SOUND), filed("B", "2021Q3", 120)]
    failure = ended("B", "failure", "2021-11-15", cost_idr=60 * TN, settled_on=settled_on)
    tables = run(rows, [failure], [balance(50, balance_on)], period=period)
    verdict = one(tables["fund_verdicts"])
    assert (verdict["fund_idr"], verdict["verdict"]) == (fund * TN, "No" if fund < 0 else "Yes")
    assert set(tables["loss_reserves"]["claims_idr"]) == {held * TN}
    warnings = tables["data_issues"].filter(pl.col("severity") == "warning")["code"]
    assert ("old_fund_balance" in warnings) == (balance_on < "2023")
    assert ("claim_lapsed" in warnings) == (balance_on == "2023-12-31")
