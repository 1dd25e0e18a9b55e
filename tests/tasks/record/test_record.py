"""One identity for each bank, and one figure where several sources speak."""

import pytest

from tests.support.files import idx_workbook
from tests.support.stages import csv, errors, one, record

TN = 10**12
REGISTRY = csv({"bank_id": "009", "name": "PT Bank Rekaan (Persero) Tbk", "ticker": "ZZRK"})


def table(period="2023Q4", **columns):
    return csv({"period_end": period} | columns)


def test_a_code_a_ticker_and_any_spelling_are_one_bank():
    built = record(
        {
            "banks.csv": REGISTRY,
            "a.csv": table(bank_id=9, car_pct=20),
            "b.csv": table(ticker="zzrk.jk", npl_pct=2),
            "c.csv": table(name="BANK REKAAN, PT.", ldr_pct=80),
        }
    )
    row = one(built["statements"])
    assert (row["bank_id"], row["car_pct"], row["npl_pct"], row["ldr_pct"]) == ("009", 20, 2, 80)
    assert dict(built["sources"].select("file", "fields").rows()) == {
        "a.csv": "car_pct",
        "b.csv": "npl_pct",
        "c.csv": "ldr_pct",
    }


def test_a_like_name_is_another_bank():
    built = record({"banks.csv": REGISTRY, "a.csv": table(name="Bank Rekaan Syariah", car_pct=20)})
    assert one(built["statements"])["bank_id"] == "Bank Rekaan Syariah"


def test_namesakes_are_never_joined_on_a_guess():
    namesakes = csv(*({"bank_id": code, "name": "BPR Rekaan"} for code in ("690001", "690002")))
    built = record({"banks.csv": namesakes, "a.csv": table(name="PT BPR Rekaan", car_pct=20)})
    ((code, message),) = errors(built)
    assert (code, "690001, 690002" in message) == ("unidentified", True)
    assert built["statements"].is_empty()


def test_a_users_table_beats_an_idx_filing_field_by_field_even_from_an_earlier_run():
    own = table(ticker="ZZRK", customer_deposits_idr=41 * TN)
    row = one(record({"own.csv": own}, {"idx.xlsx": idx_workbook()})["statements"])
    assert (row["customer_deposits_idr"], row["total_assets_idr"]) == (41 * TN, 50 * TN)


def test_amounts_never_merge_across_scopes():
    built = record(
        {
            "a.csv": table(bank_id=9, scope="individual", customer_deposits_idr=4 * TN),
            "b.csv": table(bank_id=9, scope="consolidated", total_assets_idr=9 * TN),
        }
    )
    assert one(built["statements"], scope="individual")["total_assets_idr"] is None


FIRST = {"a.csv": table(bank_id=9, customer_deposits_idr=4 * TN, car_pct=20)}
SECOND = {"b.csv": table(bank_id=9, customer_deposits_idr=5 * TN, car_pct=20)}


def test_a_later_run_restates():
    built = record(FIRST, SECOND)
    assert (one(built["statements"])["customer_deposits_idr"], errors(built)) == (5 * TN, [])


def test_two_that_disagree_within_a_run_are_an_error_that_names_both():
    built = record(FIRST | SECOND)
    ((code, message),) = errors(built)
    assert (code, "a.csv" in message, "b.csv" in message) == ("conflict", True, True)
    row = one(built["statements"])
    assert (row["customer_deposits_idr"], row["car_pct"]) == (None, 20)


def test_a_later_run_settles_a_conflict():
    built = record(FIRST | SECOND, {"c.csv": table(bank_id=9, customer_deposits_idr=6 * TN)})
    assert (one(built["statements"])["customer_deposits_idr"], errors(built)) == (6 * TN, [])


@pytest.mark.parametrize(("factor", "code"), [(400, "thousandfold_jump"), (1, "copied_period")])
def test_suspect_figures_are_warned_of(factor, code):
    def statement(period, size):
        return table(period, bank_id=9, total_assets_idr=2 * size, customer_deposits_idr=size)

    built = record({"a.csv": statement("2023Q3", TN), "b.csv": statement("2023Q4", factor * TN)})
    finding = one(built["findings"])
    assert (finding["severity"], finding["code"], finding["file"]) == ("warning", code, "b.csv")


def test_a_payment_said_in_two_files_counts_once():
    paid = {"bank_id": 9, "billing_period": "2023H1", "paid_on": "2023-01-20", "amount_idr": 70}
    later = paid | {"paid_on": "2023-02-20", "amount_idr": 30}
    built = record({"banks.csv": REGISTRY, "jan.csv": csv(paid)}, {"feb.csv": csv(paid, later)})
    assert built["payments"]["amount_idr"].to_list() == [70, 30]
