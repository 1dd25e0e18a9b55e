"""Figures, payments and advances that are missing, withdrawn or cancelled."""

import pytest

from tests.support.billing import Insurer, deposits, event, finding, payment, printed
from tests.support.stages import csv, one, record

TN, BN = 10**12, 10**9


def test_a_month_without_interbank_deposits_takes_the_last_given_or_else_the_next():
    given = {"2023-02-28": 6 * TN, "2023-04-30": 0, "2023-05-31": 3 * TN}
    interbank = csv(
        *(
            {"bank_id": "901", "period_end": day, "interbank_deposits_idr": amount}
            for day, amount in given.items()
        )
    )
    files = deposits("2023H1", 20 * TN), deposits("2023H1", TN, "902"), interbank
    tables = Insurer().bring(*files).run("2023Q2")
    line, other = tables["invoice_lines"].to_dicts()
    # 20 tn, and the average of 6, 6, 6, 0, 3 and 3.
    assert (line["amount_idr"], line["is_interbank_estimated"]) == (24 * BN, True)
    assert (other["amount_idr"], other["is_interbank_estimated"]) == (BN, None)
    assert "from another month" in line["rule"]
    assert "diambil dari bulan lain" in printed(tables)
    assert ": 901." in finding(tables, "interbank_estimated")


def test_a_closed_bank_is_fined_only_on_what_it_still_owed():
    banks = ("901", "902", "903", "904")
    insurer = Insurer().bring(*(deposits("2022H2", 362 * TN, bank) for bank in banks))
    insurer.issue("2022Q4")
    # The advance of 362 bn is 2 bn a day: 901 and 902 owe 10 bn, and 903 owes 82 bn.
    closed = {"901": "2023-01-05", "902": "2023-01-05", "903": "2023-02-10"}
    insurer.bring(
        *(event(bank, "closure", day) for bank, day in closed.items()),
        payment("2023H1", "2023-01-31", 10 * BN, "902"),
        payment("2023H1", "2023-01-31", 362 * BN, "904"),
    )

    def fines(tables):
        lines = tables["invoice_lines"].filter(kind="late_fine", for_period="2023H1")
        return dict(lines.select("bank_id", "owed_idr").rows())

    # 901: 150 days on 10 bn. 903: 10 days on 362 bn, and 140 on 82 bn.
    assert fines(insurer.issue("2023Q2")) == {"901": 7_500_000_000, "903": 75_500_000_000}
    assert fines(insurer.run("2023Q4")) == {"901": 15 * BN, "903": 123 * BN}


def test_a_half_year_without_any_payment_is_one_warning():
    banks = ("901", "902")
    insurer = Insurer().bring(
        *(deposits(half, TN, bank) for half in ("2022H2", "2023H1") for bank in banks),
        *(payment("2023H1", "2023-01-31", BN, bank) for bank in banks),
    )
    insurer.issue("2022Q4")
    insurer.issue("2023Q2")
    message = finding(insurer.run("2023Q4"), "half_year_without_payments")
    assert "known for 2023H2," in message
    assert "901, 902" in message
    assert insurer.bring(payment("2023H2", "2023-07-31", BN)).run("2023Q4")["findings"].is_empty()


@pytest.mark.parametrize(("kept", "corrections"), [(0, []), (3, [-BN])])
def test_a_file_withdrawn_after_its_true_up_was_issued_is_a_warning(kept, corrections):
    months = [2 * TN] * 3 + [4 * TN] * 3
    insurer = Insurer().bring(deposits("2022H2", TN), deposits("2023H2", TN))
    if kept:
        insurer.bring(deposits("2023H1", months[:kept]))
    insurer.bring(deposits("2023H1", [None] * kept + months[kept:])).issue("2023Q2")
    assert insurer.run("2023Q4")["findings"].is_empty()
    insurer.known = record(*insurer.arrivals[:-1])
    tables = insurer.run("2023Q4")
    message = finding(tables, "true_up_balances_withdrawn")
    assert f"901 for 2023H1 ({kept} of 6 left" in message
    assert next(iter(insurer.arrivals[-1])) in message
    assert tables["invoice_lines"].filter(kind="correction")["amount_idr"].to_list() == corrections


@pytest.mark.parametrize(
    ("before", "english", "indonesian"),
    [
        (deposits("2020H2", TN), "no recent figures", "tidak ada laporan terkini"),
        (event("901", "opening", "2023-01-01"), "only just opened", "baru mulai beroperasi"),
    ],
    ids=["lapsed", "new"],
)
def test_a_true_up_of_a_whole_half_year_says_why(before, english, indonesian):
    tables = Insurer().bring(before, deposits("2023H1", 2 * TN)).run("2023Q2")
    line, page = one(tables["invoice_lines"], kind="true_up"), printed(tables)
    assert line["amount_idr"] == 2 * BN
    assert english in line["rule"]
    assert (page.count(english), page.count(indonesian)) == (1, 1)
