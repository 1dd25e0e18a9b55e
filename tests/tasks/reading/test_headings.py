"""What a report's heading and column headers say: whose figures, for which date, in which unit."""

import io
from datetime import date

import pytest
from reportlab.pdfgen.canvas import Canvas

from tests.support import pdfs
from tests.support.stages import read

NAME, UNIT = "PT Bank Rekaan Tbk", "(dalam jutaan Rupiah)"
TITLE, DAY = "LAPORAN POSISI KEUANGAN", "Per 30 September 2023"
DATES = ["30 Sep 2023", "31 Des 2022"]
SEPTEMBER = date(2023, 9, 30)
COLUMNS = [pdfs.commercial_balance(at, (50 + 7 * at) * 10**6, False) for at in range(8)]
ASSETS = [facts["total_assets_idr"] * 10**6 for _, facts in COLUMNS]


def balance(*headers, first=0):
    columns = COLUMNS[first : first + len(headers[-1])]
    return pdfs.table(TITLE, list(headers), [rows for rows, _ in columns])


def report(*pages, toml=""):
    """Read a PDF whose pages are each some lines of heading and a table."""
    canvas = Canvas(data := io.BytesIO(), (700, 1000), invariant=True)
    for *heading, table in pages:
        canvas.setFont("Helvetica", 9)
        for at, line in enumerate(heading):
            canvas.drawCentredString(350, 970 - 13 * at, line)
        pdfs._draw(canvas, table, table.rows, (32, 960 - 13 * len(heading), 630), pdfs.Style())
        canvas.showPage()
    canvas.save()
    return read(data.getvalue(), "report.pdf", toml)


def figure(tables, name="total_assets_idr"):
    rows = tables["statements"].filter(period_end=SEPTEMBER).drop_nulls(name)
    return sorted(rows.select("name", "scope", name).rows())


def codes(tables):
    return set(tables["findings"]["code"]) - {"wide_interbank"}


@pytest.mark.parametrize(
    "scopes",
    [
        ("Bank", "Bank dan Entitas Anak"),
        ("Entitas Induk", "Grup"),
        ("B A N K", "K O N S O L I D A S I A N"),
        ("BANK", "KONSILIDASI"),
        ("REKAAN", "KONSOLIDASIAN"),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_the_group_is_told_from_the_bank_in_either_order(scopes, step):
    tables = report((TITLE, NAME, DAY, UNIT, balance(scopes[::step], DATES * 2)))
    own, group = (ASSETS[0], ASSETS[2])[::step]
    assert figure(tables) == [(NAME, "consolidated", group), (NAME, "individual", own)]


@pytest.mark.parametrize("dates", [("Sep '23", "Des '22"), ("9M23", "12M22"), ("3Q23", "4Q22")])
def test_a_short_date_in_the_second_column_is_found(dates):
    tables = report((TITLE, NAME, DAY, UNIT, balance(dates[::-1])))
    assert figure(tables) == [(NAME, "individual", ASSETS[1])]


def test_one_scope_over_columns_with_no_dates_is_refused():
    tables = report((TITLE, NAME, DAY, UNIT, balance(["INDIVIDUAL"], ["Kolom A", "Kolom B"])))
    assert (figure(tables), codes(tables)) == ([], {"incomplete"})


def test_a_report_of_the_bank_and_its_subsidiaries_is_the_groups():
    tables = report((TITLE, f"{NAME} dan Entitas Anak", DAY, UNIT, balance(DATES)))
    assert figure(tables) == [(NAME, "consolidated", ASSETS[0])]


@pytest.mark.parametrize("parent", ["Invented Banking Corporation Limited", "PT Rekaan Investama"])
def test_a_parents_statement_is_not_the_banks(parent):
    own = (TITLE, NAME, DAY, UNIT, balance(DATES))
    tables = report(own, (f"{TITLE} KONSOLIDASIAN", parent, DAY, UNIT, balance(DATES, first=4)))
    assert (figure(tables), codes(tables)) == ([(NAME, "individual", ASSETS[0])], {"passed_over"})


@pytest.mark.parametrize("unit", ["(dalam jutaan Yen)", "(in millions of Baht)"])
def test_another_currency_is_refused(unit):
    tables = report((TITLE, NAME, DAY, unit, balance(DATES)))
    assert (figure(tables), codes(tables)) == ([], {"currency"})


def test_thousands_may_be_written_as_zeros():
    tables = report((TITLE, NAME, DAY, "(Rp. 000,-)", balance(DATES)))
    assert figure(tables) == [(NAME, "individual", ASSETS[0] // 1000)]


@pytest.mark.parametrize("slogan", ["BANK BUKU 4", "Bank Pilihan Anda", "BPR Sahabat Negeri"])
def test_a_slogan_names_no_bank(slogan):
    assert figure(report((slogan, TITLE, DAY, UNIT, balance(DATES)))) == [
        (None, "individual", ASSETS[0])
    ]


def test_a_name_with_no_legal_form_yields_to_a_stated_bank():
    page = ("Bank Kebanggaan Negeri", TITLE, DAY, UNIT, balance(DATES))
    assert figure(report(page)) == [("Bank Kebanggaan Negeri", "individual", ASSETS[0])]
    stated = report(page, toml='[ingest.files."report.pdf"]\nbank = "901"')
    assert stated["statements"].select("bank_id", "name").unique().rows() == [("901", None)]


def test_a_label_may_have_its_letters_set_apart():
    table = balance(DATES)
    spaced = {"1. Kas": "1. K a s", "1. Giro": "1. G i r o", "TOTAL ASET": "T O T A L A S E T"}
    table.rows = [[spaced.get(label, label), *figures] for label, *figures in table.rows]
    tables = report((TITLE, NAME, DAY, UNIT, table))
    assert (figure(tables), codes(tables)) == ([(NAME, "individual", ASSETS[0])], set())


@pytest.mark.parametrize(("printed", "roa"), [("3,10*)", 3.1), ("-        3,10", -3.1)])
def test_a_ratio_may_have_a_footnote_mark_or_a_sign_set_apart(printed, roa):
    rows = [["1. KPMM", 23.13, 21.9], ["2. ROA", printed, 2.5], ["3. ROE", 17.2, 15.1]]
    ratios = pdfs.Table("", [["30 Sep 2023", "30 Sep 2022"]], rows)
    tables = report(("LAPORAN RASIO KEUANGAN", NAME, DAY, ratios))
    assert figure(tables, "roa_pct") == [(NAME, "individual", roa)]


@pytest.mark.parametrize("unit", ["SYARIAH", "UNIT SYARIAH", "- ISLAMIC BANKING UNIT"])
def test_a_title_may_mark_the_sharia_unit(unit):
    of_unit = (f"{TITLE} {unit}", NAME, DAY, UNIT, balance(DATES, first=4))
    tables = report((TITLE, NAME, DAY, UNIT, balance(DATES)), of_unit)
    assert (figure(tables), codes(tables)) == ([(NAME, "individual", ASSETS[0])], {"sharia_unit"})


@pytest.mark.parametrize("is_whole", [True, False])
def test_asset_quality_counts_only_with_its_page_of_unrelated_parties(is_whole):
    def page(parties, bad):
        loans = ["7. Kredit yang diberikan", 14_000, 1_600, bad, 0, 300, 15_900 + bad]
        rows = [[parties], ["1. Penempatan pada bank lain", 9_000, 0, 0, 0, 0, 9_000], loans]
        table = pdfs.Table("", [DATES[:1], pdfs.CLASSES], rows)
        return "LAPORAN KUALITAS ASET PRODUKTIF", NAME, DAY, UNIT, table

    pages = [page("I. PIHAK TERKAIT", 100), page("II. PIHAK TIDAK TERKAIT", 2_000)]
    tables = report(*pages[: 1 + is_whole])
    expected = [(NAME, "individual", 2_700 * 10**6)] if is_whole else []
    assert figure(tables, "non_performing_loans_idr") == expected
    assert codes(tables) == (set() if is_whole else {"incomplete"})
