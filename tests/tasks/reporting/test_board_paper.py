import io
import json
from string import Formatter

import duckdb
import openpyxl
import polars as pl
import pypdfium2
import pytest

import jamin as api
from jamin.schemas.outputs import OUTPUTS
from jamin.tasks.reporting import charts
from jamin.tasks.reporting.first_page import target_outcome
from jamin.tasks.reporting.language import LANGUAGES, Language, catalogue
from jamin.tasks.reporting.report import report
from jamin.tasks.reporting.workbook import workbook
from tests.support.pages import opened
from tests.support.stages import QUICK

BANKS = """bank_id,name,ownership,period_end,customer_deposits_idr,grade
001,=1+1,state_subsidiary,2023-09-30,1000000000000,3
002,Bank Rekaan,private,2023-09-30,2000000000000,5
001,=1+1,state_subsidiary,2023-12-31,1500000000000,4
002,Bank Rekaan,private,2023-12-31,2000000000000,5
003,Bank Khayal,private,2023-12-31,250000000000,2
"""


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("board")
    (root / "inbox").mkdir()
    (root / "inbox" / "banks.csv").write_text(BANKS)
    (root / "inbox" / "macro.csv").write_text("date,fund_balance_idr\n2023-12-31,50000000000\n")
    (root / "jamin.toml").write_text(
        f'{QUICK}report.language = "id"\nfund.is_illustrative = true\n'
    )
    api.run(root, "2023Q4")
    return root


@pytest.fixture
def stored(root):
    with duckdb.connect(root / "warehouse.duckdb") as database:
        (settings,) = database.sql("SELECT settings FROM runs").fetchall()[0]
    return {
        name: pl.read_parquet(root / "output" / f"{name}.parquet") for name in OUTPUTS
    }, settings


@pytest.mark.parametrize("code", LANGUAGES)
def test_both_languages_have_every_entry_with_the_same_blanks(code):
    def shape(text):
        # A stress model's note is stored in English, so only the English quotes it.
        return {name for _, name, *_ in Formatter().parse(text)} - {None, "note"}, text.count("|")

    for key, entry in catalogue().items():
        assert len(entry) == len(LANGUAGES), key
        text = entry[LANGUAGES.index(code)]
        assert text and shape(text) == shape(entry[0]), key


def test_each_language_has_its_own_numbers():
    def shown(t):
        return [
            t.rupiah(-12345 * 10**11),
            t.percent(0.125),
            t.number(-1.26, ".1f"),
            t.number(-1e-9, "+.1%"),
        ]

    assert shown(Language("id")) == ["−Rp1.234,5\xa0triliun", "12,5%", "−1,3", "0,0%"]
    assert shown(Language("en")) == ["−Rp1,234.5\xa0tn", "12.5%", "−1.3", "0.0%"]


@pytest.mark.parametrize(
    ("opening", "medians", "expected"),
    [(5, [9, 10, 8], ("reaches", 2)), (5, [6, 7, 8], ("misses", 3)),
     (10, [11, 12, 13], ("stays", 3)), (10, [9, 12, 13], ("slips", 1))],
)  # fmt: skip
def test_when_the_median_meets_a_target_of_ten(opening, medians, expected):
    path = pl.DataFrame({"year": [1, 2, 3], "fund_median_idr": medians})
    path = path.with_columns(opening_fund_idr=opening, opening_target_idr=10, target_idr=10)
    assert target_outcome(path) == expected


def test_the_first_page_stands_alone_on_one_sheet(root, chromium):
    with opened(chromium, root / "output" / "report-2023Q4.html") as page:
        changes, body = page.inner_text("#changes"), page.inner_text("body")
        printed = pypdfium2.PdfDocument(page.pdf(prefer_css_page_size=True))
    assert "Rp3,00\xa0triliun menjadi Rp3,75\xa0triliun (+25,0%)" in changes
    assert "1 masuk dan 0 keluar" in changes
    assert "0 bank membaik dan 1 bank memburuk" in changes
    assert "Anak usaha BUMN (1)" in body
    first, second = (printed[at].get_textpage().get_text_range() for at in (0, 1))
    assert "Saldo hanya ilustrasi" in first
    assert "Konsep: periode belum ditutup" in first
    assert second.split()[:2] == ["Rahasia", "Lampiran"]


def test_a_period_from_before_the_board_paper_still_draws(stored):
    tables, settings = stored[0], json.loads(stored[1])
    del settings["report"]
    settings["fund"] = {"target_pct": 2.5}
    tables |= {name: tables[name].clear() for name in ("fund_paths", "quarter_changes")}
    page = report("2023Q4", tables, json.dumps(settings))
    assert "no stored path" in page
    assert "Answers" in openpyxl.load_workbook(
        io.BytesIO(workbook("2023Q4", tables, json.dumps(settings)))
    )


def test_the_workbook_has_numbers_and_text_and_is_restored_the_same(root, stored):
    path = root / "output" / "report-2023Q4.xlsx"
    written, book = path.read_bytes(), openpyxl.load_workbook(path)
    code, name, *_ = row = book["Bank"][3]
    assert [(cell.value, cell.data_type) for cell in (code, name)] == [("001", "s"), ("=1+1", "s")]
    assert (book["Bank"]["H1"].value, row[7].data_type) == ("Dasar premi (Rp)", "n")
    assert sum(cell.value for cell in book["Bank"]["L"][1:]) == book["Ringkasan"]["B7"].value > 0
    path.unlink()
    api.run(root, "2023Q4")
    assert path.read_bytes() == written


def test_rounding_is_not_shown_as_a_figure(stored):
    tables, settings = stored
    tables["scheme_comparison"] = tables["scheme_comparison"].with_columns(
        difference_from_flat_idr=-1, banks_paying_less=1
    )
    tables["fund_adequacy"] = tables["fund_adequacy"].with_columns(
        loss_quantile_idr=777, loss_quantile_se_idr=0
    )
    page = report("2023Q4", tables, settings)
    assert "−Rp1<" not in page
    assert "<td>Rp777<td>–<td>" in page


def test_a_quarter_without_filings_keeps_its_place_on_the_axis():
    bands = pl.DataFrame({"quarter": ["2023Q1", "2023Q4"], "mean_score": [2.0, 3.0]})
    bands = bands.with_columns(group=pl.lit("private"), banks=1, share=1.0)
    with charts.styled():
        chart = charts.mean_scores(bands, Language("en"))
    assert all(f">2023Q{number}<" in chart for number in range(1, 5))


def test_without_a_balance_a_line_says_so(stored):
    tables, settings = stored
    tables["fund_paths"] = tables["fund_paths"].clear()
    tables["fund_adequacy"] = tables["fund_adequacy"].with_columns(fund_balance_idr=None)
    assert "Saldo dana belum diketahui" in report("2023Q4", tables, settings)


def test_one_weak_giant_is_named_and_no_bad_path_sets_the_scale(stored):
    tables, settings = stored
    is_weak, is_crisis = pl.col("bank_id") == "002", pl.col("scenario") == "stress"
    tables["bank_losses"] = tables["bank_losses"].with_columns(pd=is_weak * 0.2)
    tables["fund_verdicts"] = tables["fund_verdicts"].with_columns(exhaustion_probability=0.21)
    tables["fund_paths"] = tables["fund_paths"].with_columns(
        fund_low_idr=-777 * 10**12,
        fund_median_idr=pl.when(is_crisis).then(-555 * 10**12).otherwise("target_idr"),
    )
    page = report("2023Q4", tables, settings)
    assert "satu bank: Bank Rekaan, dengan peluang gagal 20%" in page
    # The fund is in billions, and so is the chart. Its note has the trillions.
    assert "(Rp miliar)" in page[page.index('id="outlook"') : page.index('id="changes"')]
    assert ("−Rp777,0" in page, "−Rp555,0" in page) == (True, True)
