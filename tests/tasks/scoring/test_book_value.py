import polars as pl
import pytest

from jamin.tasks.scoring.book_value import book_value_groups
from tests.support.stages import csv, one, outputs, record, settings

BANK = {
    "adr_pct": 12.0,
    "lending_rate_pct": 8.0,
    "borrowing_rate_pct": 2.0,
    "spread_ratio": 3.0,
    "impairment_pct": 3.0,
}


def grouped(toml="", **changes):
    rules = settings(toml).book_value
    return one(pl.DataFrame([BANK | changes]).select(**book_value_groups(rules)))


def test_both_adjustments_of_npl():
    assert grouped()["bank_value_pct"] == 12 + 8 - 3 * 0.5
    assert grouped("book_value.npl_adjustment = 'deduction'")["bank_value_pct"] == 12 + 8 - 1.5


def test_a_higher_guaranteed_rate_raises_the_bar():
    # 18.5 is 118% of 8.7 + 2 × 3.5, and 105% of 8.7 + 2 × 4.5.
    rates = (f"book_value.guaranteed_rate_pct = {rate}" for rate in (3.5, 4.5))
    assert [grouped(toml)["bank_value_group"] for toml in rates] == [2, 1]


@pytest.mark.parametrize(
    ("changes", "misses"), [({}, False), ({"adr_pct": 8.6}, True), ({"impairment_pct": 5.1}, True)]
)
def test_entry_conditions(changes, misses):
    assert grouped(**changes)["misses_entry_conditions"] == misses


def test_zero_interest_expense_zero_loans_and_negative_equity_have_defined_premiums():
    sound = {
        "total_assets": 1200,
        "total_equity": 200,
        "customer_deposits": 900,
        "gross_loans": 700,
        "loan_allowance": 7,
        "interest_income": 90,
        "interest_expense": 20,
    }
    banks = {
        "FREE": {"interest_expense": 0},
        "NOLOANS": {"gross_loans": 0, "loan_allowance": 0},
        "BUST": {"total_equity": -50},
    }
    rows = (
        {"bank_id": bank, "period_end": "2023Q4"}
        | {f"{name}_idr": value * 10**9 for name, value in (sound | changes).items()}
        for bank, changes in banks.items()
    )
    premiums = outputs(record({"s.csv": csv(*rows)}), "2023Q4")["premiums"]
    rates = {bank: one(premiums, bank_id=bank, scheme="asnawi_group") for bank in banks}
    # Groups 4 × 4 × 4, unknown, and 1 × 4 × 4. The paper's rates are for a half-year.
    assert rates["FREE"]["annual_rate_pct"] == pytest.approx(2 * 0.0929, abs=1e-4)
    assert rates["NOLOANS"]["annual_rate_pct"] == 0.2
    assert "Pays the flat rate" in rates["NOLOANS"]["reason"]
    assert rates["BUST"]["annual_rate_pct"] == 2 * 0.095
