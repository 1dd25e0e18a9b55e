from datetime import date

import polars as pl
import pytest

from tests.support.real import real_record
from tests.support.stages import csv, history, one, record

BN = 10**9


def statement(period, bank="901", **billions):
    figures = {
        name if name.endswith("_pct") or name == "scope" else f"{name}_idr": value
        if name.endswith("_pct") or name == "scope"
        else value * BN
        for name, value in billions.items()
    }
    return {"bank_id": bank, "period_end": period} | figures


def indicators(*rows, period="2023Q2", toml=""):
    return one(history(record({"s.csv": csv(*rows)}), period, toml)["indicators"])


def test_ratios_by_bank_indonesias_definitions_from_half_a_year():
    opening = statement("2022Q4", total_assets=900, core_capital=90, earning_assets=700)
    row = indicators(
        opening,
        statement(
            "2023Q2",
            total_assets=1100,
            total_equity=130,
            core_capital=110,
            regulatory_capital=120,
            risk_weighted_assets=600,
            earning_assets=900,
            customer_deposits=800,
            interbank_deposits=100,
            gross_loans=640,
            non_performing_loans=16,
            interest_income=40,
            interest_expense=16,
            operating_income=50,
            operating_expense=40,
            profit_before_tax=10,
            net_profit=8,
        ),
    )
    expected = {"car": 20, "npl": 2.5, "roa": 2, "roe": 16, "nim": 6, "bopo": 80, "ldr": 80}
    assert {name: row[f"{name}_pct"] for name in expected} == expected
    assert {row[f"{name}_source"] for name in expected} == {"computed"}


THIN = statement("2023Q2", total_assets=1000, total_equity=144, gross_loans=500, loan_allowance=63)


def test_an_allowance_that_exceeds_the_bad_loans_does_not_make_net_npl_zero():
    bad = THIN | {"non_performing_loans_idr": 47 * BN}
    assert (indicators(bad)["npl_pct"], indicators(bad)["npl_net_pct"]) == (9.4, None)
    assert indicators(bad | {"npl_net_pct": 1.1})["npl_net_pct"] == 1.1


def test_a_reported_ratio_is_taken_first():
    row = indicators(THIN | {"car_pct": 17.5})
    assert (row["car_pct"], row["car_source"]) == (17.5, "reported")


def test_a_loss_over_negative_equity_is_no_return():
    row = indicators(statement("2023Q2", total_assets=1000, total_equity=-10, net_profit=-50))
    assert (row["roe_pct"], row["has_negative_equity"]) == (None, True)


def test_a_bank_keeps_its_figures_for_four_quarters_and_is_then_listed_as_not_assessed():
    known = record({"s.csv": csv(statement("2022Q2", total_assets=900, customer_deposits=700))})
    carried = one(history(known, "2023Q2")["statements"])
    assert (carried["is_carried"], carried["statement_date"]) == (True, date(2022, 6, 30))
    lapsed = one(history(known, "2023Q3")["banks"])
    assert (lapsed["is_assessed"], "2022-06-30" in lapsed["reason"]) == (False, True)


def test_later_deposits_lie_over_a_carried_statement():
    rows = [
        statement("2023Q1", total_assets=900, customer_deposits=700),
        statement("2023Q2", customer_deposits=750),
    ]
    row = one(history(record({"s.csv": csv(*rows)}), "2023Q2")["statements"])
    assert (row["total_assets_idr"], row["customer_deposits_idr"]) == (900 * BN, 750 * BN)
    assert row["is_carried"]


@pytest.mark.parametrize(
    ("period", "core", "size"),
    [
        ("2020Q4", 999, "BUKU 1"),
        ("2020Q4", 5000, "BUKU 3"),
        ("2021Q1", 6000, "KBMI 1"),
        ("2021Q1", 70_001, "KBMI 4"),
    ],
)
def test_size_classes_follow_the_date(period, core, size):
    known = record({"s.csv": csv(statement(period, total_assets=10**5, core_capital=core))})
    assert one(history(known, period)["banks"])["size_class"] == size


@pytest.mark.parametrize(
    ("ticker", "period", "printed"),
    [("BBCA", "2020Q4", [20.73, 7.34, 1.26]), ("BRIS", "2021Q4", [10.41, 7.41, 1.82])],
)
def test_asnawis_ratios_from_real_filings(data, ticker, period, printed):
    tables = history(real_record(data), period)
    bank = tables["banks"].filter(pl.col("ticker") == ticker)["bank_id"].item()
    row = one(tables["indicators"], bank_id=bank)
    names = ("adr_pct", "lending_rate_pct", "borrowing_rate_pct")
    assert [round(row[name], 2) for name in names] == printed
