from datetime import timedelta
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jamin.errors import JaminError
from jamin.periods import Half, Quarter
from jamin.tasks.billing.documents import invoice_id
from jamin.tasks.reporting.printed_invoices import printed_invoices
from tests.support.billing import Insurer, deposits, payment
from tests.support.stages import csv, one

TN = 10**12
HALVES = [Half.parse("2022H2").shift(n) for n in range(4)]
BALANCES = st.lists(st.integers(10**11, 3 * 10**12), min_size=1, max_size=6)
# For each half-year: its balances, perhaps a restatement of an earlier one, and how the last
# invoice is paid, as days after it was due and tenths of its total.
STEP = st.tuples(
    BALANCES,
    st.none() | st.tuples(st.integers(0, 3), BALANCES),
    st.lists(st.tuples(st.integers(-20, 140), st.integers(1, 12)), max_size=2),
)


def nearest(amount):
    return int(amount + Fraction(1, 2))


def flat_premium(balances):
    return nearest(Fraction(sum(balances), len(balances)) / 1000)


def fine_day_by_day(invoice, lines, payments, last_day):
    premiums = lines.filter(pl.col("kind").is_in(["advance", "true_up", "correction"]))
    finable, due = min(invoice["total_idr"], premiums["amount_idr"].sum()), invoice["due_date"]
    days = (min(last_day, due.replace(year=due.year + 1)) - due).days
    unpaid = (
        max(finable - sum(amount for day, amount in payments if day < due + timedelta(late)), 0)
        for late in range(1, days + 1)
    )
    cap = Fraction(3, 2) * one(lines, kind="advance")["amount_idr"]
    return min(nearest(Fraction(sum(unpaid), 200)), nearest(cap))


@settings(max_examples=8)
@given(st.tuples(STEP, STEP, STEP, STEP))
def test_a_bank_is_billed_what_it_finally_owes_and_issued_rows_never_change(steps):
    insurer, final, paid = Insurer(), {}, {}
    for at, (half, (balances, restated, habits)) in enumerate(zip(HALVES, steps, strict=True)):
        arriving = {half: balances}
        if restated and at:
            arriving[HALVES[restated[0] % at]] = restated[1]
        files = [deposits(str(h), amounts) for h, amounts in arriving.items()]
        final |= {h: amounts + final.get(h, [])[len(amounts) :] for h, amounts in arriving.items()}
        for invoice in insurer.issued["invoices"].filter(billing_period=str(half)).to_dicts():
            paid[str(half)] = [
                (invoice["due_date"] + timedelta(late), invoice["total_idr"] * tenths // 10)
                for late, tenths in dict(habits).items()
            ]
            files += [payment(str(half), *part) for part in paid[str(half)]]
        insurer.bring(*files).issue(str(Quarter.of(half.end)))

    invoices, lines = insurer.issued["invoices"], insurer.issued["invoice_lines"]
    for period in invoices["period"]:
        again = insurer.run(period)
        assert again["invoices"].equals(invoices.filter(period=period))
        assert again["invoice_lines"].equals(lines.filter(period=period))

    first_fined = min((half for half, parts in paid.items() if parts), default="never")
    fines = overpaid = 0
    for invoice in invoices.head(-1).to_dicts():
        parts, own = paid[invoice["billing_period"]], lines.filter(period=invoice["period"])
        overpaid += max(sum(amount for _, amount in parts) - invoice["total_idr"], 0)
        if invoice["billing_period"] >= first_fined:
            fines += fine_day_by_day(invoice, own, parts, HALVES[-1].end)
    owed = sum(flat_premium(final[half]) for half in HALVES[1:])
    open_advance = flat_premium(final[HALVES[-1]])
    carried = lines.filter(period=invoices["period"][-1], reason="carried_forward")["amount_idr"]
    assert invoices["total_idr"].min() >= 0
    assert invoices["total_idr"].sum() + overpaid - carried.sum() == owed + open_advance + fines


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
        ({"period_end": "2022Q3"}, "a carried statement"),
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
