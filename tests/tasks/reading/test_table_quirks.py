import io
import re
import zipfile
from datetime import date

import openpyxl
import pytest
import xlwt

from tests.support.files import xls, xlsx, zipped
from tests.support.stages import errors, one, read


@pytest.mark.parametrize(
    ("header", "cell", "field"),
    [
        ("Return on Asset (ROA)", 2.5, "roa_pct"),
        ("ROE (Return on Equity)", 2.5, "roe_pct"),
        ("Non Performing Loan (NPL) Net", 2.5, "npl_net_pct"),
        ("Non-Performing Loan", 2.5, "npl_pct"),
        ("Loan_to_Deposit_Ratio", 85, "ldr_pct"),
        ("NPL (Rp)", 10**12, "non_performing_loans_idr"),
        ("Jumlah_Kredit", 10**12, "gross_loans_idr"),
        ("Total Aset / Total Assets", 10**12, "total_assets_idr"),
        ("Third Party Funds (DPK)", 10**12, "customer_deposits_idr"),
    ],
)
def test_a_header_is_known_in_its_many_wordings(header, cell, field):
    text = f"Ticker Code,Fiscal Year,{header}\nZZRK,2023,{cell}\n"
    assert one(read(text)["statements"])[field] == cell


@pytest.mark.parametrize("header", ["Kredit (Macet)", "DPK (%)", "Pertumbuhan Simpanan (DPK)"])
def test_a_narrower_figure_is_not_taken_for_the_whole(header):
    tables = read(f"ticker,year,CAR,{header}\nZZRK,2023,20,12\n")
    assert header in one(tables["findings"].filter(code="unused_columns"))["message"]


def test_sharia_deposits_are_summed_once():
    tables = read(
        "Rp miliar\nKode_Bank,Tahun,Tabungan,Tabungan_Wadiah,Tabungan_Mudharabah,"
        "Deposito_Mudharabah\n690001,2023,,3,4,20\n690002,2023,7,3,4,20\n690003,2023,9,3,4,20\n"
    )
    assert tables["statements"]["customer_deposits_idr"].to_list() == [27 * 10**9] * 2
    assert errors(tables)[0][1].startswith("line 5: Tabungan may or may not include")


def test_an_unknown_table_is_told_its_nearest_kind_and_headers():
    ((_, message),) = errors(read("Bank,Waktu,Totl Aset\nBank Rekaan,2023,5\n"))
    assert "nearest to a statements table" in message
    assert "'Waktu'" in message
    assert "'Totl Aset' (closest: 'Total Aset')" in message


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Tanggal Perdagangan Terakhir", "05 Feb 2024"), ("Last Trading Date", "05 Fe"), ("No", "1")],
)
def test_a_daily_summary_is_dated_by_its_column_or_its_name(header, cell):
    text = f"Kode Saham,{header},Sebelumnya,Penutupan\nZZRK,{cell},700,710\n"
    row = one(read(text, "Ringkasan Saham-20240205.csv")["prices"])
    assert (row["date"], row["previous"], row["close"]) == (date(2024, 2, 5), 700, 710)


def test_a_file_named_for_bond_yields_holds_no_prices():
    text = "Date,Price,Change %\n01/15/2024,6.625,0.15%\n"
    tables = read(text, "Indonesia 10-Year Bond Yield Historical Data.csv")
    assert one(tables["macro"])["bond_yield_pct"] == 6.625
    assert errors(read(text, "Japan 10-Year Bond Yield.csv"))[0][0] == "other_yield"


@pytest.mark.parametrize("form", ["{}/1/{}", "01/{:02}/{}"])
def test_firsts_of_months_over_a_new_year_settle_the_order(form):
    months = [(11, 2022), (12, 2022), (1, 2023), (2, 2023)]
    text = "Date,Close\n" + "".join(f"{form.format(*month)},500\n" for month in months)
    assert read(text, "ZZRK.csv")["prices"]["date"].to_list() == [date(y, m, 1) for m, y in months]


def with_formula(formula):
    return [["bank_id", "period_end", "npl"], ["901", "2023Q4", 2.5], ["902", "2023Q4", formula]]


def edited(edit):
    book = zipfile.ZipFile(io.BytesIO(xlsx(data=with_formula("=9/2"))))
    parts = {name: book.read(name).decode() for name in book.namelist()}
    return zipped({n: edit(text) if "worksheets/" in n else text for n, text in parts.items()})


def storing(value):
    return edited(lambda text: re.sub(r"<v ?/>|<v></v>", f"<v>{value}</v>", text))


FORMULAS = {
    "empty": lambda: edited(str),
    "zero": lambda: storing(0),
    "prefixed": lambda: edited(
        lambda text: re.sub(r"<(/?)(?=\w)", r"<\1x:", text).replace("xmlns=", "xmlns:x=")
    ),
    "xls": lambda: xls(data=with_formula(xlwt.Formula("9/2"))),
}


@pytest.mark.parametrize("form", FORMULAS)
def test_a_row_with_an_uncalculated_formula_is_set_aside(form):
    tables = read(FORMULAS[form]())
    assert one(tables["statements"])["bank_id"] == "901"
    ((code, message),) = errors(tables)
    assert (code, message[:16]) == ("uncalculated", "sheet data row 3")


def test_a_stored_result_is_read():
    assert read(storing(4.5))["statements"]["npl_pct"].to_list() == [2.5, 4.5]


def test_a_hidden_sheet_gets_a_notice():
    book = openpyxl.load_workbook(io.BytesIO(xlsx(now=with_formula(4), old=with_formula(5))))
    book["old"].sheet_state = "hidden"
    book.save(data := io.BytesIO())
    tables = read(data.getvalue())
    assert tables["statements"]["npl_pct"].to_list() == [2.5, 4]
    assert "were not read: old" in one(tables["findings"])["message"]


def test_far_cells_of_an_old_workbook_are_refused_before_it_is_loaded():
    ((code, message),) = errors(read(xls(data=[["a"], *[[]] * 40_000, [None] * 200 + ["b"]])))
    assert (code, "reaches row 40,002" in message) == ("too_large", True)


@pytest.mark.parametrize("name", ["Total Rekaan Persada Tbk.", "Jumlah Rekaan", "SUM Rekaan"])
def test_a_company_whose_name_starts_like_a_total_has_its_price_read(name):
    text = f"No,Kode Saham,Nama Perusahaan,Penutupan\n1,ZZRK,{name},710\n,,Total,710\n"
    tables = read(text, "Ringkasan Saham-20240205.csv")
    assert tables["prices"].select("ticker", "close").rows() == [("ZZRK", 710)]
    assert tables["findings"].is_empty()


@pytest.mark.parametrize(
    "shape",
    [
        "bank_id,name,period_end,CAR\n901,Bank Rekaan,2023Q4,20\n{},2023Q4,15\n",
        "bank_id,name,Pos,2022,2023\n901,Bank Rekaan,CAR,,20\n{},CAR,,15\n",
    ],
    ids=["long", "wide"],
)
@pytest.mark.parametrize(
    ("bank", "is_read", "is_doubted"),
    [
        ("902,Total Dana Rekaan", True, False),
        (",Total Dana Rekaan Tbk", True, False),
        ("902,Total Bank Rekaan", True, True),
        (",Total Dana Rekaan", False, True),
        (",Total PT Bank Rekaan Tbk", False, True),
        (",Jumlah Bank Umum Syariah", False, False),
        ("999,Total", False, False),
        ("Total Jawa Barat,12 bank", False, False),
    ],
)
def test_a_bank_is_told_from_a_total(shape, bank, is_read, is_doubted):
    tables = read(shape.format(bank))
    assert tables["statements"]["car_pct"].to_list() == ([20, 15] if is_read else [20])
    assert tables["findings"]["code"].to_list() == (["total_or_bank"] if is_doubted else [])


def test_a_remark_that_starts_like_a_total_does_not_hide_a_payment():
    header = "Keterangan,bank_id,billing_period,paid_on,amount_idr"
    tables = read(f"{header}\nTotal pelunasan,901,2024H1,2024-01-29,7\nTotal premi,,,,7\n")
    assert one(tables["payments"])["bank_id"] == "901"
    assert tables["findings"].select("severity", "code").rows() == [("notice", "unused_columns")]


def test_a_figure_labelled_in_two_languages_is_no_total():
    text = "ZZRK\nRp triliun\nPos,Item,2022,2023\nJumlah Aset,Total Assets,61,64\n"
    assert read(text)["statements"]["total_assets_idr"].to_list() == [61 * 10**12, 64 * 10**12]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Semester", "Semester I 2024", "Semester II Tahun 2024"),
        ("Semester", "I/2024", "2-2024"),
        ("Periode", "1H2024", "Smt 2 2024"),
        ("Tahun;Semester", "2024;1", "2024;II"),
        ("Tahun;Periode Premi", "2024;Semester I", "2025;2024H2"),
    ],
)
def test_payments_may_be_listed_by_semester(header, first, second):
    tables = read(
        f"Kode Bank;{header};Tanggal Bayar;Jumlah\n901;{first};29 Januari 2024;Rp 50.200.125,-\n"
        f"902;{second};3 Juli 2024;Rp10.050.750,00\n"
    )
    assert tables["payments"].select("billing_period", "paid_on", "amount_idr").rows() == [
        ("2024H1", date(2024, 1, 29), 50_200_125),
        ("2024H2", date(2024, 7, 3), 10_050_750),
    ]


def test_a_statement_of_the_first_semester_is_for_june():
    tables = read("ticker,Tahun,Semester,CAR\nZZRK,2023,I,20\nZZRK,2023,2,21\nZZRK,2023,3,22\n")
    assert tables["statements"]["period_end"].to_list() == [date(2023, 6, 30), date(2023, 12, 31)]
    assert "not a half-year" in errors(tables)[0][1]
