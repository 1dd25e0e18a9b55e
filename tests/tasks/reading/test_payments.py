"""Payments, adjustments, composite ratings and addresses."""

from datetime import date

import pytest

from tests.support.stages import errors, one, read, record

ADJUSTMENTS = "bank_id,date,adjustment,amount_idr,reason\n"


def test_a_payment_may_name_no_half_year_and_either_fund():
    text = (
        "Sandi Bank;Tanggal Bayar;Jumlah;Periode Premi;Jenis Premi\n"
        "901;2025-01-30;1.500.000;;\n901;2025-01-30;2.500.000;2025H1;PRP\n"
    )
    paid = record({"p.csv": text})["payments"]
    assert paid.select("fund", "billing_period", "amount_idr").rows() == [
        ("guarantee", None, 1_500_000),
        ("restructuring", "2025H1", 2_500_000),
    ]


def test_an_amount_on_a_date_is_not_taken_for_a_payment():
    tables = read("Bank,Tanggal,Jumlah\nBank Rekaan,2024-01-31,5000000\n")
    assert tables["payments"].is_empty()
    assert errors(tables)


@pytest.mark.parametrize(
    ("header", "value", "item"),
    [
        ("Untuk", "Semester I 2024", "billing_period"),
        ("Type", "Write-off", "adjustment"),
    ],
)
def test_a_column_that_would_send_money_elsewhere_is_not_passed_over(header, value, item):
    tables = read(f"bank_id,paid_on,amount_idr,{header}\n901,2024-01-30,5000000,{value}\n")
    ((code, message),) = errors(tables)
    assert (code, tables["payments"].is_empty()) == ("unread_column", True)
    assert f"Rename it {item}" in message


@pytest.mark.parametrize(
    ("header", "value", "fund", "half"),
    [
        ("No. Tagihan", "JMN-PRP-2025H1-901", "restructuring", "2025H1"),
        ("invoice_id", "JMN-2024H2-901", "guarantee", "2024H2"),
        ("billing_period", "JMN-PRP-2025H1-901", "restructuring", "2025H1"),
        ("billing_period", "JMN-2025H1-901", "guarantee", "2025H1"),
        ("Berita", "TRF jmnprp2025h1901 BANK REKAAN", "restructuring", "2025H1"),
        ("Berita", "JMN-2024H2-901 dan JMN-2025H1-901", "guarantee", None),
        ("Keterangan", "Premi PRP Januari", "restructuring", None),
        ("Jenis", "Restrukturisasi", "restructuring", None),
        ("Keterangan", "Setoran", "guarantee", None),
    ],
)
def test_an_invoice_number_or_a_note_says_what_is_paid(header, value, fund, half):
    known = record({"p.csv": f"bank_id,paid_on,amount_idr,{header}\n901,2025-01-30,5,{value}\n"})
    assert known["payments"].select("fund", "billing_period").rows() == [(fund, half)]
    assert ("unused_columns" in known["findings"]["code"]) == (value == "Setoran")


@pytest.mark.parametrize(
    ("name", "title", "fund"),
    [
        ("p.csv", "Penerimaan Premi Program Restrukturisasi Perbankan", "restructuring"),
        ("bayar_prp.csv", "Lembaga Penjamin Simpanan", "restructuring"),
        ("penjaminan dan prp.csv", "Premi Penjaminan", "guarantee"),
        ("penjaminan dan prp.csv", "Penerimaan", None),
    ],
)
def test_a_title_or_a_name_gives_the_fund_unless_it_speaks_of_both(name, title, fund):
    tables = read(f"{title},,\nbank_id,paid_on,amount_idr\n901,2025-01-30,5\n", name)
    assert tables["payments"]["fund"].to_list() == ([fund] if fund else [])
    assert ["both premiums" in message for _, message in errors(tables)] == [True] * (not fund)


@pytest.mark.parametrize(
    ("header", "values", "amounts", "severity", "code"),
    [
        ("Status", ("Dibatalkan", "Berhasil"), [2000], "error", "bad_row"),
        ("D/K", ("K", "D"), [], "error", "unread_column"),
        ("D/K", ("K", "K"), [1000, 2000], "notice", "unused_columns"),
        ("Jumlah Dibayar", (400, 2000), [], "error", "repeated_column"),
        ("Nilai Diterima", (400, 2000), [1000, 2000], "warning", "unused_columns"),
    ],
)
def test_what_was_not_received_is_not_counted_in_silence(header, values, amounts, severity, code):
    rows = "901,2025-01-30,1000,{}\n901,2025-02-20,2000,{}\n".format(*values)
    tables = read(f"bank_id,paid_on,Jumlah,{header}\n{rows}")
    assert tables["payments"]["amount_idr"].to_list() == amounts
    assert one(tables["findings"], code=code)["severity"] == severity


@pytest.mark.parametrize(
    ("later", "code"),
    [([4], "payment_replaced"), ([6], "payment_given_again"), ([6, 4], "payment_given_again")],
)
def test_a_later_file_that_gives_the_same_day_names_what_it_replaces(later, code):
    first, second = (
        "bank_id,paid_on,amount_idr\n" + "".join(f"901,2025-01-30,{n}\n" for n in amounts)
        for amounts in ([6], later)
    )
    known = record({"a.csv": first}, {"b.csv": f"{second}902,2025-01-30,1\n"})
    assert one(known["payments"], bank_id="901")["amount_idr"] == sum(later)
    assert "a.csv" in (message := one(known["findings"], code=code, file="b.csv")["message"])
    assert "Rp6 of 901 on 2025-01-30" in message


def test_a_second_advance_for_a_half_year_is_a_warning():
    rows = "901,2024-07-10,advance_billed,90,First\n901,2024-08-10,advance_billed,95,Revised\n"
    found = one(record({"a.csv": ADJUSTMENTS + rows})["findings"], code="adjustment_replaced")
    assert "Rp95 for 2024H2 replaces that of Rp90" in found["message"]


def test_adjustments_are_read_in_either_language_and_need_a_reason_and_a_positive_amount():
    rows = [
        "901,2024-03-01,Write-off,5000000,Failed",
        "901,2024-03-02,Pembebasan Denda,5000000,Banjir",
        "901,2024-03-03,refund,5000000,",
        "901,2024-03-04,credit_note,-5000000,Error",
        "901,2024-03-05,discount,5000000,Error",
    ]
    tables = read(ADJUSTMENTS + "\n".join(rows))
    assert tables["adjustments"]["adjustment"].to_list() == ["write_off", "waiver"]
    causes = ("it has no reason", "must be above 0", "which is not opening_balance or")
    for cause, (_, message) in zip(causes, errors(tables), strict=True):
        assert cause in message


def test_adjustments_with_no_reason_column_are_refused_and_not_read_as_payments():
    tables = read("bank_id,date,adjustment,amount_idr,billing_period\n9,2024-03-01,refund,5,2024H1")
    assert tables["payments"].is_empty()
    assert "adjustments table, which also needs: reason" in errors(tables)[0][1]


def test_one_file_s_adjustments_add_up_and_another_s_are_the_same_again():
    rows = "901,2024-03-01,waiver,5,Flood\n901,2024-03-01,waiver,7,Outage\n"
    again = ADJUSTMENTS + "901,2024-03-01,waiver,12,Flood; Outage\n"
    row = one(record({"a.csv": ADJUSTMENTS + rows}, {"b.csv": again})["adjustments"])
    assert (row["amount_idr"], row["reason"]) == (12, "Flood; Outage")


def test_a_payment_given_with_and_without_its_half_year_is_a_warning():
    named = "bank_id,paid_on,amount_idr,billing_period\n901,2024-01-30,5,2024H1\n"
    known = record({"a.csv": named, "b.csv": "bank_id,paid_on,amount_idr\n901,2024-01-30,5\n"})
    assert one(known["findings"], code="repeated_payment")["file"] == "b.csv"


def test_a_composite_rating_is_no_grade():
    cells = ["2", "PK-3", "4 (Kurang Sehat)", "Sehat", "6"]
    text = "bank_id,period_end,Peringkat Komposit\n" + "".join(
        f"90{at},2024-06-30,{cell}\n" for at, cell in enumerate(cells)
    )
    known = record({"r.csv": text})
    assert known["composite_ratings"].rows() == [
        (f"90{at}", date(2024, 6, 30), at + 2) for at in range(3)
    ]
    assert known["ratings"].is_empty()
    assert len(errors(known)) == 2


def test_the_last_address_given_stands():
    first, second = (f"bank_id,Alamat\n901,Jalan Rekaan {number}\n" for number in (1, 2))
    assert one(record({"a.csv": first}, {"b.csv": second})["addresses"])["address"][-1] == "2"
