import pytest
from hypothesis import given
from hypothesis import strategies as st

from jamin.errors import JaminError
from jamin.periods import Half
from jamin.tasks.billing.documents import invoice_id
from jamin.tasks.reporting.printed_invoices import printed_invoices
from tests.support.billing import Insurer, deposits
from tests.support.stages import csv, one

TN = 10**12
HALVES = [Half.parse("2022H2").shift(n) for n in range(4)]


def test_interbank_deposits_are_in_the_base_and_the_line_gives_its_working():
    insurer = Insurer().bring(deposits("2022H2", [TN, 2 * TN], interbank_deposits_idr=TN))
    line = one(insurer.run("2022Q4")["invoice_lines"])
    assert (line["base_idr"], line["annual_rate_pct"]) == (5 * TN // 2, 0.2)
    assert ("2 of 6" in line["rule"], line["source_files"]) == (True, "0-0.csv")


def test_a_first_quarter_gives_an_estimate_under_a_number_of_its_own():
    insurer = Insurer().bring(deposits("2023H1", TN))
    estimate, draft = (one(insurer.run(period)["invoices"]) for period in ("2023Q1", "2023Q2"))
    assert (estimate["status"], estimate["invoice_id"]) == ("estimate", "JMN-2023H2-901-EST")
    assert (draft["status"], draft["invoice_id"]) == ("draft", "JMN-2023H2-901")


@given(st.sets(st.text(min_size=1), min_size=2, max_size=5) | st.just({"a b", "A-B", "AB", "ab"}))
def test_invoice_numbers_are_unique_and_safe_as_file_names(banks):
    numbers = {invoice_id(bank, "2023H1", False) for bank in banks}
    assert len({number.lower() for number in numbers}) == len(banks)
    assert all(number.replace("-", "").isalnum() and number.isascii() for number in numbers)


RATIOS = {"car_pct": 30, "npl_pct": 0.5, "roa_pct": 4, "ldr_pct": 60}


@pytest.mark.parametrize(
    ("changes", "caveat"),
    [
        ({"car_pct": None, "total_assets_idr": 2 * TN, "total_equity_idr": TN}, "estimated ratios"),
        ({"scope": "consolidated"}, "group figures"),
        ({"period_end": "2022Q1"}, "a carried statement"),
    ],
)
def test_doubtful_invoices_are_listed_and_issued_only_when_accepted(changes, caveat):
    filed = csv({"bank_id": "901", "period_end": "2022Q4"} | RATIOS | changes)
    insurer = Insurer("").bring(deposits("2022H2", TN), filed)
    with pytest.raises(JaminError, match=f"JMN-2023H1-901  901: {caveat}"):
        insurer.issue("2022Q4", accept_estimates=False)
    assert one(insurer.issue("2022Q4")["invoices"])["caveats_accepted"]


def test_a_scheme_that_breaks_the_legal_gap_cannot_be_billed():
    worst = {"car_pct": 9, "npl_pct": 9, "roa_pct": -1, "ldr_pct": 120}
    files = [deposits("2022H2", TN, "901", **RATIOS), deposits("2022H2", TN, "902", **worst)]
    with pytest.raises(JaminError, match=r"a gap of 0\.8 points where the law allows 0\.5"):
        Insurer("premium.base_rate_pct = 0.2").bring(*files).run("2022Q4")


def test_periods_are_issued_in_order():
    insurer = Insurer().bring(*(deposits(str(half), TN) for half in HALVES))
    insurer.issue("2023Q2")
    with pytest.raises(JaminError, match="2023Q4 are still drafts"):
        insurer.issue("2024Q2")
    with pytest.raises(JaminError, match="2022Q4 cannot be issued"):
        insurer.issue("2022Q4")


def test_a_bank_invoiced_under_its_ticker_keeps_its_account_when_a_registry_arrives():
    insurer = Insurer().bring(deposits("2022H2", TN, "ZZRK"))
    insurer.issue("2022Q4")
    insurer.bring(csv({"bank_id": "901", "ticker": "ZZRK"}), deposits("2023H1", 2 * TN))
    assert one(insurer.run("2022Q4")["invoices"])["status"] == "issued"
    assert one(insurer.run("2023Q2")["invoice_lines"], kind="true_up")["amount_idr"] == 10**9


def test_a_printed_invoice_is_bilingual_and_shows_one_bank():
    banks = {"901": "Bank Rekaan Satu", "902": "Bank Rekaan Dua"}
    files = [deposits("2022H2", 1_234_567 * 10**6, code, name=n) for code, n in banks.items()]
    for toml, is_pro_forma in [("", True), ("billing.scheme = 'flat'", False)]:
        tables = Insurer(toml).bring(*files).run("2022Q4")
        page = dict(printed_invoices(tables["invoices"], tables["invoice_lines"]))["JMN-2023H1-901"]
        for text in ("Rp1.234.567.000", "31 Januari 2023", "Premi di muka", "Advance premium"):
            assert text in page
        assert ("PRO FORMA" in page) == is_pro_forma
        assert (banks["901"] in page, banks["902"] in page, "902" in page) == (True, False, False)
