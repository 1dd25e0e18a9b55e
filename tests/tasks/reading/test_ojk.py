from datetime import date

import polars as pl
import pytest

from tests.support.files import Percent, html, xls, xlsx
from tests.support.stages import errors, one, read, record

MILLION = 10**6
SCOPES = [None, "Individual", None, "Konsolidasian", None]
DATES = ["POS-POS", "30 Jun 2024", "31 Des 2023", "30 Jun 2024", "31 Des 2023"]


def commercial(title, *rows, headers=(SCOPES, DATES), bank="PT BANK REKAAN NUSA Tbk"):
    top = [[], ["Laporan Publikasi Triwulanan"], [title], [], ["Juni 2024"], [], [bank]]
    return [*top, ["(dalam jutaan rupiah)"], *headers, *rows]


def line(label, now):
    """The bank now and last December, and then its group."""
    return [label, now, now * 9 // 10, now * 2, now * 18 // 10]


BALANCE = commercial(
    "Laporan Posisi Keuangan",
    ["ASET"],
    line("1. Kas", 1_000_000),
    line("9. Kredit yang diberikan", 30_000_000),
    line("10. Pembiayaan syariah", 2_000_000),
    line("13. Cadangan kerugian penurunan nilai aset keuangan -/-", 1_000_000),
    line("\xa0\xa0 a. Surat berharga yang dimiliki", 100_000),
    line("\xa0\xa0 b. Kredit yang diberikan dan pembiayaan syariah", 900_000),
    line("TOTAL ASET", 50_000_000),
    ["LIABILITAS DAN EKUITAS"],
    line("1. Giro", 10_000_000),
    line("2. Tabungan", 12_000_000),
    line("3. Deposito", 18_000_000),
    line("6. Liabilitas kepada bank lain", 1_500_000),
    line("TOTAL LIABILITAS", 43_000_000),
    line("TOTAL EKUITAS", 7_000_000),
    line("TOTAL LIABILITAS DAN EKUITAS", 50_000_000),
)
INCOME = commercial(
    "Laporan Laba Rugi dan Penghasilan Komprehensif Lain",
    ["A. Pendapatan dan Beban Bunga"],
    line("1. Pendapatan Bunga", 2_000_000),
    line("2. Beban Bunga", 800_000),
    line("Pendapatan (Beban) Bunga Bersih", 1_200_000),
    line("LABA (RUGI) TAHUN BERJALAN SEBELUM PAJAK", -500_000),
    line("LABA (RUGI) BERSIH TAHUN BERJALAN", -400_000),
    headers=(SCOPES, ["POS-POS", "30 Jun 2024", "30 Jun 2023", "30 Jun 2024", "30 Jun 2023"]),
)
RATIOS = commercial(
    "Laporan Rasio Keuangan",
    ["1. Kewajiban Penyediaan Modal Minimum (KPMM)", Percent(0.2679), Percent(0.25)],
    ["5. NPL gross", Percent(0.025), Percent(0.03)],
    ["6. NPL net", Percent(0.008), Percent(0.009)],
    ["7. Return on Asset (ROA)", Percent(-0.02), Percent(0.01)],
    ["10. Beban Operasional terhadap Pendapatan Operasional (BOPO)", Percent(1.2), Percent(0.9)],
    headers=[["Rasio", "30 Jun 2024", "30 Jun 2023"]],
)
CAPITAL = commercial(
    "Laporan Perhitungan Kewajiban Penyediaan Modal Minimum",
    ["I. Modal Inti (Tier 1)", 6_500_000, 13_000_000, 6_000_000, 12_000_000],
    ["TOTAL MODAL", 6_900_000, 13_800_000, 6_400_000, 12_800_000],
    ["ATMR RISIKO KREDIT", 22_000_000, 44_000_000, 21_000_000, 42_000_000],
    ["ATMR RISIKO PASAR", 750_000, 1_500_000, 700_000, 1_400_000],
    ["ATMR RISIKO OPERASIONAL", 3_000_000, 6_000_000, 2_900_000, 5_800_000],
    headers=(
        [None, "30 Jun 2024", None, "30 Jun 2023", None],
        ["KOMPONEN MODAL", "Individual", "Konsolidasian", "Individual", "Konsolidasian"],
    ),
)


def quality(*classes):
    amounts = {"L": 14_000_000, "DPK": 1_600_000, "KL": 100_000, "D": 50_000, "M": 250_000}
    row = [amounts[name] for name in classes] + [16_000_000]
    return commercial(
        "Laporan Kualitas Aset Produktif dan Informasi Lainnya",
        ["I. PIHAK TERKAIT"],
        ["7. Kredit yang diberikan", *row],
        ["II. PIHAK TIDAK TERKAIT"],
        ["7. Kredit yang diberikan", *row],
        headers=([None, "30 Jun 2024"], ["POS-POS", *classes, "Jumlah"]),
    )


def own(tables, scope="individual"):
    assert errors(tables) == []
    rows = tables["statements"].filter(pl.col("period_end") == pl.col("filed_for"))
    return one(rows, scope=scope)


def in_millions(row, *names):
    return [row[f"{name}_idr"] / MILLION for name in names]


def test_the_real_rural_bank(data, jamin):
    row = one(jamin("read", *(data / "filings" / "ojk").iterdir()).rows)
    assert (row["bank_id"], row["period_end"], row["kind"]) == ("600007", "2023-03-31", "rural")
    assert row["total_assets_idr"] == 66_790_687_000
    assert row["customer_deposits_idr"] == 67_834_759_000
    assert row["gross_loans_idr"] == 52_404_333_000
    assert row["total_equity_idr"] == -2_109_706_000


@pytest.mark.parametrize("form", [xlsx, xls, html])
def test_a_commercial_banks_files_join_into_one_statement(form):
    reports = [BALANCE, INCOME, RATIOS, CAPITAL, quality("L", "DPK", "KL", "D", "M")]
    built = record({f"{at}.download": form(report=rows) for at, rows in enumerate(reports)})
    assert errors(built) == []
    row = one(built["statements"], scope="individual")
    assert row["period_end"] == date(2024, 6, 30)
    assert in_millions(row, "total_assets", "customer_deposits", "gross_loans") == [5e7, 4e7, 32e6]
    assert in_millions(row, "loan_allowance", "total_allowance") == [900_000, 1_000_000]
    assert in_millions(row, "interest_income", "interest_expense") == [2_000_000, 800_000]
    assert in_millions(row, "profit_before_tax", "net_profit") == [-500_000, -400_000]
    assert in_millions(row, "core_capital", "risk_weighted_assets") == [6_500_000, 25_750_000]
    assert in_millions(row, "non_performing_loans", "interbank_deposits") == [800_000, 1_500_000]
    assert row["is_interbank_wide"]
    ratios = [row[f"{name}_pct"] for name in ("car", "npl", "npl_net", "roa", "bopo")]
    assert ratios == [26.79, 2.5, 0.8, -2.0, 120.0]
    group = one(built["statements"], scope="consolidated")
    assert in_millions(group, "total_assets", "regulatory_capital") == [1e8, 13_800_000]


def test_a_dropped_class_of_asset_quality_is_given_back_by_the_total():
    row = own(read(xlsx(report=quality("L", "DPK", "D", "M"))))
    assert in_millions(row, "non_performing_loans") == [800_000]


def test_the_layout_before_2020():
    def rows(*lines):
        return [[None, label, None, None, code, amount] for label, code, amount in lines]

    def top(title):
        titles = title, "PT BANK REKAAN LAMA Tbk.", "Per 30 September 2015", "(dalam jutaan Rupiah)"
        return [*([text] for text in titles), [None, "POS - POS", None, None, "Sandi LBU", "BANK"]]

    balance = rows(
        ("Kredit ", None, None),
        ("a. Diukur pada nilai wajar melalui laporan laba/rugi", 168, 100_000),
        ("d. Pinjaman yang diberikan dan piutang", 175, 6_900_000),
        ("Pembiayaan syariah ¹⁾", 174, "-"),
        ("Cadangan kerugian penurunan nilai aset keuangan -/-", None, None),
        ("a. Surat Berharga", 201, 1_000),
        ("b. Kredit", 202, 80_000),
        ("TOTAL ASET", 290, 11_000_000),
        ("Giro", 300, 700_000),
        ("Tabungan", 320, 500_000),
        ("Simpanan berjangka", 330, 7_800_000),
        ("Pinjaman dari bank lain", 350, 200_000),
        ("TOTAL LIABILITAS", None, 9_400_000),
        ("TOTAL EKUITAS YANG DAPAT DIATRIBUSIKAN ", None, 1_590_000),
        ("TOTAL EKUITAS", None, 1_600_000),
    )
    income = rows(
        ("Pendapatan Bunga", None, None),
        ("a. Rupiah", None, 600_000),
        ("b. Valuta Asing ", None, 50_000),
        ("Beban Bunga", None, None),
        ("a. Rupiah", None, 400_000),
        ("b. Valuta Asing", None, 10_000),
        ("LABA (RUGI) TAHUN BERJALAN", None, 12_000),
        ("LABA (RUGI) BERSIH", None, 9_000),
    )
    book = xlsx(
        neraca=top("LAPORAN POSISI KEUANGAN") + balance,
        laba=top("LAPORAN LABA RUGI KOMPREHENSIF") + income,
    )
    row = one(record({"2015.xlsx": book})["statements"])
    assert row["period_end"] == date(2015, 9, 30)
    assert in_millions(row, "gross_loans", "loan_allowance") == [7e6, 80_000]
    assert in_millions(row, "customer_deposits", "total_equity") == [9e6, 1.6e6]
    assert in_millions(row, "interest_income", "interest_expense") == [650_000, 410_000]
    assert in_millions(row, "profit_before_tax", "net_profit") == [12_000, 9_000]


def test_a_sharia_bank_as_banks_print_numbers():
    def report(title, *rows):
        header = [["POS-POS", "30 Jun 2024"]]
        return commercial(title, *rows, headers=header, bank="PT Bank Rekaan Syariah")

    balance = report(
        "Laporan Posisi Keuangan",
        ["8. Piutang", "9.000.000"],
        ["a. Piutang murabahah", "8.000.000"],
        ["b. Piutang qardh", "1.000.000"],
        ["9. Pembiayaan bagi hasil", "6.000.000"],
        ["TOTAL ASET", "25.275.044"],
        ["1. Dana Simpanan Wadiah", "5.000.000"],
        ["a. Giro", "2.000.000"],
        ["b. Tabungan", "3.000.000"],
        ["2. Dana Investasi Non Profit Sharing", "15.000.000"],
        ["a. Giro", "1.000.000"],
        ["b. Deposito", "14.000.000"],
        ["TOTAL LIABILITAS", "22.275.044"],
        ["TOTAL EKUITAS", "3.000.000"],
    )
    ratios = report(
        "Laporan Rasio Keuangan",
        ["NPF gross", "2,10%"],
        ["Net Imbalan (NI)", "5,50%"],
        ["Financing to Deposit Ratio (FDR)", "75,00%"],
    )
    row = one(record({"a.xlsx": xlsx(neraca=balance, rasio=ratios)})["statements"])
    assert in_millions(row, "total_assets", "customer_deposits") == [25_275_044, 2e7]
    assert in_millions(row, "gross_loans") == [15e6]
    assert (row["npl_pct"], row["nim_pct"], row["ldr_pct"]) == (2.1, 5.5, 75.0)


def rural(title, unit, *rows):
    top = [[None, title], [None, "31 Maret 2025"], [None, "690001 - PT BPR Rekaan Makmur"]]
    return [*top, [None, unit], ["Pos", "Posisi Tanggal Laporan"], *rows]


def test_a_rural_banks_income_and_ratios():
    income = rural(
        "Laporan Laba Rugi",
        "Rp.",
        ["Jumlah Pendapatan Bunga", 4_000_000_000],
        ["JUMLAH PENDAPATAN OPERASIONAL", 4_500_000_000],
        ["JUMLAH BEBAN OPERASIONAL", 4_700_000_000],
        ["LABA (RUGI) TAHUN BERJALAN SEBELUM PAJAK PENGHASILAN", -200_000_000],
    )
    ratios = rural(
        "Laporan Kualitas Aset Produktif",
        "Ribuan Rp.",
        ["Rasio - Rasio (%)"],
        ["a. KPMM", 31.5],
        ["b. NPL (neto)", 6.25],
        ["c. Non Performing Loan (NPL) Gross", 9.5],
        ["d. ROA", -1.2],
    )
    built = record({"laba.xlsx": xlsx(a=income), "kap.xlsx": xlsx(a=ratios)})
    row = one(built["statements"], bank_id="690001")
    assert in_millions(row, "operating_expense", "profit_before_tax") == [4700, -200]
    assert [row[f"{n}_pct"] for n in ("car", "npl_net", "npl", "roa")] == [31.5, 6.25, 9.5, -1.2]


def test_an_unknown_wording_is_refused_until_the_user_adds_it():
    book = xlsx(a=[["SELURUH HARTA", *r[1:]] if r[:1] == ["TOTAL ASET"] else r for r in BALANCE])
    ((_, message),) = errors(read(book))
    assert "no total_assets_idr" in message
    assert "[labels.ojk]" in message
    added = read(book, toml="labels.ojk.total_assets_idr = ['Seluruh Harta']")
    assert own(added)["total_assets_idr"] == 50_000_000 * MILLION


@pytest.mark.parametrize("form", [xlsx, xls, html])
def test_a_spoilt_figure_is_never_left_out_of_a_sum(form):
    book = form(a=[[r[0], "#REF!", *r[2:]] if r[:1] == ["1. Giro"] else r for r in BALANCE])
    tables = read(book)
    assert tables["statements"].is_empty()
    assert len(errors(tables)) == 1


LOANS = [
    ["Kredit yang Diberikan", None],
    ["a. Kepada BPR", 1_000_000],
    ["b. Kepada non bank", 49_000_000],
    ["-/- Penyisihan Penghapusan Aset Produktif", 2_000_000],
    ["Total Aset", 60_000_000],
]
FUNDING = [
    ["Simpanan", None],
    ["a. Tabungan", 9_000_000],
    ["b. Deposito", 52_000_000],
    ["Total Liabilitas", 62_000_000],
    ["Total Ekuitas", "2000000-"],
]
PLAIN = rural("Laporan Posisi Keuangan", "Ribuan Rp.", *LOANS, *FUNDING)
EDITED = {
    "a stamp": [["Exported: 2025-10-31"], ["14 Oktober 2025"], ["Bekasi, 30 April 2025"], *PLAIN],
    "remarks": [*PLAIN[:5], *([*row, "checked"] for row in PLAIN[5:])],
    "mirrored": [row[::-1] for row in PLAIN],
    "side by side": [*PLAIN[:4], PLAIN[4] * 2, *map(list.__add__, LOANS, FUNDING)],
}


@pytest.mark.parametrize("edit", EDITED)
def test_an_edited_report_gives_the_same_figures(edit):
    row = own(read(xlsx(a=EDITED[edit])))
    assert row["period_end"] == date(2025, 3, 31)
    assert in_millions(row, "gross_loans", "loan_allowance") == [50_000, 2000]
    assert in_millions(row, "customer_deposits", "total_equity") == [61_000, -2000]


@pytest.mark.parametrize(
    "titles",
    [
        ["Nama Lembaga Jasa Keuangan : PT BPR Rekaan Makmur"],
        ["Nama Bank", ": PT BPR Rekaan Makmur"],
        ["Nama BPR PT BPR Rekaan Makmur"],
        ["PT BPR Rekaan Makmur, Jl. Contoh No. 1"],
        ["PT BPR Rekaan Makmur Posisi Laporan : Maret 2025"],
        ["Menara Bank Contoh Lt. 2", "PT BPR Rekaan Makmur dan Entitas Anak"],
    ],
)
def test_a_name_is_only_the_name(titles):
    assert own(read(xlsx(a=[*PLAIN[:2], titles, *PLAIN[3:]])))["name"] == "PT BPR Rekaan Makmur"


def changed(label, new_label):
    return [
        [new_label, *row[1:]] if row[:1] == [label] else row
        for row in BALANCE
        if new_label or row[:1] != [label]
    ]


def test_a_deposit_line_with_an_added_word_is_read_and_reported():
    tables = read(xlsx(a=changed("3. Deposito", "3. Deposito Nasabah")))
    assert in_millions(own(tables), "customer_deposits") == [4e7]
    assert "'Deposito Nasabah'" in one(tables["findings"], severity="warning")["message"]


@pytest.mark.parametrize(
    ("label", "new_label", "named"),
    [
        ("3. Deposito", "3. Dana Berkala", "'Dana Berkala'"),
        ("3. Deposito", None, "'Deposito'"),
        ("9. Kredit yang diberikan", "9. Penyaluran Dana", "'Penyaluran Dana'"),
        ("10. Pembiayaan syariah", "10. Akad Syariah", "'Akad Syariah'"),
    ],
)
def test_an_extract_never_gives_part_of_its_deposits_or_loans(label, new_label, named):
    tables = read(xlsx(a=changed(label, new_label)))
    ((_, message),) = errors(tables)
    assert (named in message, tables["statements"].height) == (True, 0)
