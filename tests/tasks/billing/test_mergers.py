from datetime import date

import pytest

from tests.support.billing import Insurer, deposits, event, finding, printed
from tests.support.stages import history, one

TN, BN = 10**12, 10**9


def premium_for(tables, period):
    return tables["invoice_lines"].filter(for_period=period)["owed_idr"].sum()


def two_banks(first, second):
    """901 holds Rp6 tn and 902 Rp3 tn, and they file for so many months of 2023."""
    return [
        *(deposits("2022H2", amount, bank) for bank, amount in [("901", 6 * TN), ("902", 3 * TN)]),
        deposits("2023H1", [6 * TN] * first, "901"),
        deposits("2023H1", [3 * TN] * second, "902"),
    ]


def into_903(day):
    return [event(bank, "merger", day, "903") for bank in ("901", "902")]


@pytest.mark.parametrize("opening", [[], [event("903", "opening", "2023-04-01")]])
def test_a_new_bank_pays_for_its_own_months_and_its_invoice_says_why(opening):
    new = deposits("2023H1", [None] * 3 + [9 * TN] * 3, "903")
    tables = Insurer().bring(*two_banks(3, 3), *into_903("2023-04-01"), new, *opening).run("2023Q2")
    true_ups = tables["invoice_lines"].filter(kind="true_up")
    owed = {"901": 3 * BN, "902": 1_500_000_000, "903": 4_500_000_000}
    assert dict(true_ups.select("for_bank_id", "owed_idr").rows()) == owed
    assert one(tables["invoices"])["total_idr"] == 9 * BN
    assert "took over others by merger" in one(true_ups, for_bank_id="903")["rule"]
    assert "setelah penggabungan" in printed(tables)
    assert tables["findings"].is_empty()


def test_a_new_bank_that_has_not_filed_is_billed_on_its_predecessors():
    insurer = Insurer().bring(*two_banks(5, 4), *into_903("2023-06-10"))
    tables = insurer.run("2023Q2")
    assert (one(tables["invoices"])["total_idr"], premium_for(tables, "2023H1")) == (9 * BN, 9 * BN)
    assert one(history(insurer.known, "2023Q2")["bases"])["latest_idr"] == 9 * TN
    assert tables["findings"].is_empty()


@pytest.mark.parametrize(
    ("march", "code"), [(9 * TN, "merger_balance_included"), (6 * TN, "merger_balance_added")]
)
def test_deposits_count_once_when_both_banks_file_for_the_day_they_merged(march, code):
    after = deposits("2023H1", [None, None, march, 9 * TN, 9 * TN, 9 * TN])
    insurer = Insurer().bring(*two_banks(2, 3), after, event("902", "merger", "2023-03-31", "901"))
    base = one(history(insurer.known, "2023Q1")["bases"])
    assert (base["base_idr"], base["latest_idr"]) == (9 * TN, 9 * TN)
    assert base["deposits_date"] == date(2023, 3, 31)
    tables = insurer.run("2023Q2")
    assert premium_for(tables, "2023H1") == 9 * BN
    assert "902" in finding(tables, code)


def test_a_merged_bank_stops_paying_when_its_successor_closes():
    events = event("902", "merger", "2023-03-01", "901"), event("901", "closure", "2023-03-31")
    march = deposits("2023H1", [None, None, 9 * TN])
    tables = Insurer().bring(*two_banks(2, 2), march, *events).run("2023Q2")
    assert premium_for(tables, "2023H1") == pytest.approx(9 * BN * 90 / 181, abs=1)
