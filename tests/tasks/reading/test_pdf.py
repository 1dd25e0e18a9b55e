import csv
import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pypdfium2
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from tests.support import pdfs
from tests.support.pdfs import Style, apolo, rural_tables
from tests.support.stages import DEFAULTS, _reading, errors, one, record

NAME = "PT BPR Rekaan Makmur"
MARCH = date(2025, 3, 31)
STYLES = st.builds(
    Style,
    font=st.sampled_from(["Helvetica", "Times-Roman", "Courier", "Helvetica-BoldOblique"]),
    size=st.sampled_from([6, 7, 8]),
    rows_a_page=st.integers(7, 30),
    label_width=st.sampled_from([0.25, 0.35, 0.55]),
    figures_at=st.sampled_from([0, 0.5, 1]),
    marks=st.sampled_from([".", ",", ".,"]),
    number_width=st.sampled_from([30, 30, 11, 12, 13]),
    align=st.sampled_from(["drawRightString", "drawCentredString"]),
    repeats_header=st.booleans(),
    is_turned=st.booleans(),
    watermark=st.sampled_from(["", "SALINAN 2023"]),
)
SEEDED = settings(
    max_examples=30, derandomize=True, deadline=None, database=None, phases=[Phase.generate]
)


def read(content):
    reading = _reading("report.pdf", content, DEFAULTS)
    rows = [row for frame in reading.frames.get("statements", []) for row in frame.to_dicts()]
    return rows, reading.findings


def figures(rows, day, scope="individual"):
    own = (row for row in rows if (row["period_end"], row["scope"]) == (day, scope))
    return {name: value for row in own for name, value in row.items() if value is not None}


def test_every_figure_of_the_real_reports(data):
    by_folder = {}
    for path in sorted((data / "pdf").rglob("*.pdf")):
        rows, findings = read(path.read_bytes())
        assert [f for f in findings if f.severity == "error"] == []
        own = [row for row in rows if row["period_end"] == row["filed_for"]]
        by_folder.setdefault(f"pdf/{path.parent.name}", []).extend(own)
    for expected in csv.DictReader((data / "expected" / "pdf.csv").read_text().splitlines()):
        rows, day = (
            by_folder[expected.pop("folder")],
            date.fromisoformat(expected.pop("period_end")),
        )
        wanted = {name: float(value) for name, value in expected.items() if value}
        assert wanted.items() <= figures(rows, day).items()
    assert all(len({row["name"] for row in rows}) == 1 for rows in by_folder.values())


@SEEDED
@given(st.integers(0, 999), STYLES, st.booleans(), st.sampled_from([1, -1]))
def test_a_rural_report_is_read_in_any_style(number, style, is_sharia, order):
    balance = pdfs.sharia_balance if is_sharia else pdfs.rural_balance
    tables, facts = rural_tables(number, balance, order)
    rows, findings = read(apolo(NAME, tables, style))
    assert findings == []
    assert (facts | {"name": NAME}).items() <= figures(rows, MARCH).items()


@SEEDED
@given(st.integers(0, 999), STYLES, st.booleans(), st.booleans())
def test_a_quarterly_sheet_has_statements_side_by_side(seed, style, english, dates_above):
    content, facts = pdfs.quarterly_sheet(seed, style, english, dates_above)
    rows, findings = read(content)
    assert findings == []
    for scope, printed in facts.items():
        wanted = {name: v * 10**6 if name.endswith("idr") else v for name, v in printed.items()}
        wanted |= {"name": "PT Bank Rekaan Nusa Tbk", "place": "page 1"}
        assert wanted.items() <= figures(rows, date(2024, 6, 30), scope).items()


@settings(SEEDED, max_examples=100)
@given(st.integers(0, 999), st.integers(0, 2), st.data())
def test_any_changed_digit_is_caught(number, which, choose):
    table = rural_tables(number)[0][which]
    columns = range(1, 7) if which == 2 else [1]
    cells = [
        (row, at) for row in table.rows for at in columns[: len(row) - 1] if type(row[at]) is int
    ]
    row, at = choose.draw(st.sampled_from([(row, at) for row, at in cells if row[at]]))
    # The last digit is within the rounding of a sum.
    place = 10 ** choose.draw(st.integers(1, len(str(abs(row[at]))) - 1))
    old = abs(row[at]) // place % 10
    row[at] += (choose.draw(st.sampled_from(sorted(set(range(10)) - {old}))) - old) * place
    rows, findings = read(apolo(NAME, [table]))
    assert [(f.severity, f.code) for f in findings] == [("error", "does_not_add_up")]
    assert findings[0].message.startswith("page ")
    assert not any(name.endswith("_idr") for name in figures(rows, MARCH))


def test_assets_must_equal_funding():
    (balance, *_), _ = rural_tables(1)
    for row in balance.rows:
        if row[0] in ("Aset Lainnya", "Total Aset"):
            row[1] += 1000
    rows, (finding,) = read(apolo(NAME, [balance]))
    assert rows == []
    assert "liabilities and equity give" in finding.message


def test_collectibility_must_cover_the_balance_sheets_loans():
    (balance, *_), facts = rural_tables(1)
    classed, _ = pdfs.quality(facts["gross_loans_idr"] // 2, 10**10)
    built = record({"a.pdf": apolo(NAME, [balance]), "b.pdf": apolo(NAME, [classed])})
    ((code, message),) = errors(built)
    assert (code, "loans by collectibility" in message) == ("does_not_add_up", True)
    row = one(built["statements"])
    assert (row["non_performing_loans_idr"], row["npl_pct"]) == (None, 5.87)


def test_a_faulty_comparative_does_not_cost_the_period_its_figures():
    (balance, *_), facts = rural_tables(1)
    balance.rows[1][2] += 1000
    (row,), (finding,) = read(apolo(NAME, [balance]))
    assert (row["total_assets_idr"], row["place"]) == (facts["total_assets_idr"], "pages 1 to 2")
    assert (finding.severity, finding.date) == ("warning", date(2024, 3, 31))


@pytest.mark.parametrize(
    ("label", "headers", "cause"),
    [
        ("2. Tabungan Berkah", ["Mar 2025", "Mar 2024"], "[labels.ojk]"),
        ("2. Tabungan Wadiah", ["Kolom A", "Kolom B"], "columns apart"),
    ],
)
def test_what_would_be_a_guess_is_refused(label, headers, cause):
    (balance, *_), _ = rural_tables(1, pdfs.sharia_balance)
    next(row for row in balance.rows if "Wadiah" in row[0])[0] = label
    balance.headers = [headers]
    rows, findings = read(apolo(NAME, [balance]))
    assert rows == []
    assert cause in findings[-1].message


def test_a_name_that_wraps_is_whole():
    name = "PT Bank Perekonomian Rakyat Rekaan Makmur Sentosa Abadi Sejahtera Bersama Nusa Raya"
    rows, _ = read(apolo(name, rural_tables(1)[0]))
    assert {row["name"] for row in rows} == {name}


def scan():
    canvas = Canvas(data := io.BytesIO())
    canvas.drawImage(ImageReader(Image.new("L", (8, 8))), 0, 0, 595, 842)
    canvas.drawString(20, 20, "Scanned with a phone")
    canvas.save()
    return data.getvalue()


REFUSED = {
    "scan": scan,
    "password": lambda: apolo(NAME, rural_tables(1)[0], Style(options={"encrypt": "rahasia"})),
    "damaged": lambda: pdfs.rural_report(1)[:2000],
    "too_large": lambda: apolo(NAME, rural_tables(1)[0] * 2, Style(rows_a_page=1)),
    "pdf": lambda: apolo(NAME, [pdfs.Table("Daftar Harga", [["Harga"]], [["Teh", 12_000]])]),
}


@pytest.mark.parametrize("code", REFUSED)
def test_an_unusable_pdf_is_refused_by_its_cause(code):
    rows, (finding,) = read(REFUSED[code]())
    assert (rows, finding.severity, finding.code) == ([], "error", code)


def test_reading_stops_when_its_time_is_up():
    no_time = DEFAULTS.ingest.model_copy(update={"max_pdf_seconds": 0})
    reading = _reading(
        "a.pdf", pdfs.rural_report(1), DEFAULTS.model_copy(update={"ingest": no_time})
    )
    assert not reading.frames
    assert "max_pdf_seconds" in reading.findings[0].message


def test_threads_read_distinct_banks():
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(read, [pdfs.rural_report(number) for number in range(4)]))
    for number, (rows, _) in enumerate(results):
        wanted = rural_tables(number)[1] | {"name": pdfs.rural_name(number)}
        assert wanted.items() <= figures(rows, MARCH).items()


@pytest.mark.parametrize("slip", [0, 1000])
def test_a_commercial_banks_capital_and_asset_quality(slip):
    capital = [
        ["I. Modal Inti (Tier 1)", 6_500_000 + slip, 6_000_000],
        ["II. Modal Pelengkap (Tier 2)", 400_000, 400_000],
        ["TOTAL MODAL", 6_900_000, 6_400_000],
        ["ATMR RISIKO KREDIT", 22_000_000, 21_000_000],
        ["ATMR RISIKO OPERASIONAL", 3_000_000, 2_900_000],
        ["TOTAL ATMR", 25_000_000, 23_900_000],
        ["Rasio KPMM (%)", 27.6, 26.78],
    ]
    loans = [14_000, 1_600, 100 + slip, None, 300, 16_000, 9_000, 0, 0, 10, 90, 9_100]
    classed = [["I. PIHAK TERKAIT"], ["7. Kredit yang diberikan", *loans]]
    classed += [["II. PIHAK TIDAK TERKAIT"], ["7. Kredit yang diberikan"], ["a. Rupiah", *loans]]
    dates = ["31 Mar 2025", "31 Mar 2024"]
    tables = [
        pdfs.Table("Laporan Perhitungan KPMM", [dates], capital),
        pdfs.Table("Laporan Kualitas Aset Produktif", [dates, pdfs.CLASSES * 2], classed),
    ]
    rows, findings = read(apolo("PT Bank Rekaan Tbk", tables, unit="(dalam jutaan Rupiah)"))
    own = figures(rows, MARCH)
    read_as = [own.get(f"{name}_idr") for name in ("regulatory_capital", "non_performing_loans")]
    assert read_as == ([None, None] if slip else [6_900_000 * 10**6, 800 * 10**6])
    assert [finding.code for finding in findings] == ["does_not_add_up"] * (2 if slip else 0)


def edited(content, edit):
    document = pypdfium2.PdfDocument(content)
    edit(document)
    document.save(data := io.BytesIO())
    return data.getvalue()


def laid_over(document, page, overlay, x=0):
    """Draw the first page of `overlay` on a page."""
    drawn = pypdfium2.PdfDocument(overlay).page_as_xobject(0, document).as_pageobject()
    drawn.transform(pypdfium2.PdfMatrix().translate(x, 0))
    page.insert_obj(drawn)
    page.gen_content()


def test_a_bank_outside_the_cropped_page_is_not_read():
    def with_a_neighbour(document):
        page = document[0]
        other = apolo(
            "PT BPR Rekaan Tetangga", rural_tables(2)[0][:1], Style(rows_a_page=60, size=6)
        )
        page.set_mediabox(0, 0, 1400, 1000)
        laid_over(document, page, other, x=700)
        page.set_cropbox(0, 0, 700, 1000)

    (balance, *_), facts = rural_tables(1)
    rows, findings = read(
        edited(apolo(NAME, [balance], Style(rows_a_page=60, size=6)), with_a_neighbour)
    )
    assert ({row["name"] for row in rows}, findings) == ({NAME}, [])
    assert figures(rows, MARCH)["total_assets_idr"] == facts["total_assets_idr"]


@pytest.mark.parametrize(
    ("alpha", "written", "expected"), [(1, "11,40", 11.4), (1, "", None), (0.3, "", 22.58)]
)
def test_a_figure_that_is_painted_over_is_not_read(alpha, written, expected):
    def repainted(document):
        page = document[0]
        text = page.get_textpage()
        left, bottom, _, top = text.get_charbox(text.get_text_range().index("22,58"))
        canvas = Canvas(overlay := io.BytesIO(), page.get_size())
        canvas.setFillGray(1, alpha)
        canvas.rect(left - 3, bottom - 3, 30, top - bottom + 6, stroke=0, fill=1)
        canvas.setFillGray(0, 1)
        canvas.setFont("Helvetica", 8)
        canvas.drawString(left, bottom, written)
        canvas.save()
        laid_over(document, page, overlay.getvalue())

    rows, _ = read(edited(apolo(NAME, rural_tables(1)[0][2:]), repainted))
    assert (figures(rows, MARCH).get("car_pct"), figures(rows, MARCH)["npl_pct"]) == (
        expected,
        5.87,
    )


@pytest.mark.parametrize(
    ("pages", "title"), [(30, "Laporan Tahunan 2024"), (300, "Tumbuh Bersama")]
)
def test_an_annual_report_is_pointed_to_the_right_file(pages, title):
    canvas = Canvas(data := io.BytesIO())
    for _ in range(pages):
        canvas.drawString(50, 700, title)
        canvas.showPage()
    canvas.save()
    _, (finding,) = read(data.getvalue())
    assert finding.code == "annual_report"
    assert "Laporan Publikasi" in finding.message
    assert "max_pdf_pages" not in finding.message


def test_many_files_are_read_inside_a_daemonic_worker(tmp_path):
    for number in range(170):
        (tmp_path / f"{number}.csv").write_text(
            f"bank_id,period_end,car_pct\nB{number},2024Q4,20\n"
        )
    script = (
        "import multiprocessing, sys, jamin\n"
        "def count(): print(len(jamin.read(sys.argv[1]).statements), flush=True)\n"
        "if __name__ == '__main__':\n"
        "    (worker := multiprocessing.Process(target=count, daemon=True)).start(); worker.join()"
    )
    (path := tmp_path / ".worker.py").write_text(script)
    done = subprocess.run(
        [sys.executable, path, tmp_path], capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == ("170\n", "")
