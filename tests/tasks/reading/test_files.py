import polars as pl
import pytest

from jamin.tasks.reading.discovery import discover
from tests.support.files import idx_workbook, xlsx, zipped
from tests.support.stages import DEFAULTS, one, read

TABLE = "bank_id,period_end,grade\n901,2023Q4,3\n902,2023Q4,4\n"


def far_cell():
    return xlsx(data=[["a"], *[[]] * 20_000, [None] * 3000 + ["b"]])


REFUSED = {
    "damaged pdf": (lambda: b"%PDF-1.7 ...", "", "PDF"),
    "empty": (lambda: b"", "", "empty"),
    "web_page": (lambda: b"<html><body><h1>Runtime Error</h1></body></html>", "", "Runtime Error"),
    "damaged": (lambda: idx_workbook()[:3000], "", "cut short"),
    "password": (
        lambda: b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
        "",
        "password",
    ),
    "uncalculated": (lambda: xlsx(data=[["bank_id"], ["=1+1"]]), "", "formulas"),
    "unknown_format": (lambda: bytes(range(256)), "", "not a workbook"),
    "too_large rows": (lambda: TABLE, "ingest.max_rows = 2", "max_rows"),
    "too_large cells": (far_cell, "", "max_cells"),
    "too_large unpacked": (
        lambda: zipped({"a.csv": "0" * (2 << 20)}),
        "ingest.max_unpacked_mb = 1",
        "max_unpacked_mb",
    ),
    "too_large nesting": (
        lambda: zipped({"a": zipped({"b": zipped({"c": zipped({"d": TABLE})})})}),
        "",
        "max_zip_depth",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_an_unusable_file_is_rejected_by_name_and_cause(case):
    content, toml, cause = REFUSED[case]
    finding = one(read(content(), "download.xlsx", toml)["findings"])
    assert (finding["severity"], finding["code"]) == ("error", case.split()[0])
    assert finding["file"].startswith("download.xlsx")
    assert cause in finding["message"]


def test_a_bad_member_does_not_spoil_a_zip():
    tables = read(zipped({"good.csv": TABLE, "bad.pdf": b"%PDF"}), "all.zip")
    assert tables["ratings"]["file"].to_list() == ["all.zip/good.csv"] * 2
    assert one(tables["findings"])["file"] == "all.zip/bad.pdf"


def test_lock_files_and_hidden_files_are_skipped_and_links_cannot_loop(tmp_path):
    (tmp_path / "deep").mkdir()
    for name in ("deep/a.csv", "~$a.xlsx", ".DS_Store", "Thumbs.db"):
        (tmp_path / name).write_text(TABLE)
    (tmp_path / "deep" / "up").symlink_to(tmp_path)
    assert [found.name for found in discover([tmp_path], set(), DEFAULTS.ingest)] == ["deep/a.csv"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("AALI_2025_Q1_inlinexbrl.zip", "is not a bank"),
        ("FinancialStatement-2023-Tahunan-TRUS.xlsx", "is not a bank"),
        ("FinancialStatement-2024-I-BBRI.pdf", "xlsx"),
        ("bni_monthly_2022_in_millions.csv", "--unit million"),
    ],
)
def test_awkward_files_that_are_rejected(data, jamin, name, cause):
    said = jamin("read", data / "awkward" / name, status=1).err
    assert name in said
    assert cause in said


@pytest.mark.parametrize(
    ("name", "day", "expected"),
    [
        ("BBCA.JK.csv", "2008-01-02", {"ticker": "BBCA", "adjusted_close": 3081.543457}),
        ("Data-Historis-BMRI-Daily.csv", "2025-10-30", {"ticker": "BMRI", "close": 4790}),
        ("^JKSE.csv", "1990-06-04", {"market_index": 636.23999}),
        (
            "Data Historis Jakarta Stock Exchange Composite.csv",
            "2024-01-18",
            {"market_index": 7243.47},
        ),
    ],
)
def test_awkward_price_exports(data, jamin, name, day, expected):
    assert one(jamin("read", data / "awkward" / name).rows, date=day).items() >= expected.items()


def test_the_monthly_table_reads_once_its_unit_is_given(data, jamin):
    path = data / "awkward" / "bni_monthly_2022_in_millions.csv"
    rows = jamin("read", path, "--unit", "million").rows
    row = one(rows, bank_id="009", period_end="2022-01-31")
    assert row["customer_deposits_idr"] == (263_134_595 + 218_461_978 + 213_801_485) * 10**6
    assert (row["total_assets_idr"], row["car_pct"]) == (909_137_404 * 10**6, 19.95)


def test_a_resaved_filing_gives_the_same_figures(data, jamin):
    name = "FinancialStatement-2023-Tahunan-BBRI"
    resaved = jamin("read", data / "awkward" / f"{name}-fix.xlsx").rows
    filed = one(pl.read_csv(data / "expected" / "idx_filings.csv"), file=f"filings/idx/{name}.xlsx")
    assert one(resaved).items() >= {k: v for k, v in filed.items() if k.endswith("_idr")}.items()


def test_a_portfolio_in_the_inbox_is_only_noted():
    finding = one(read("bank_id,exposure,pd,lgd\nA,1,0.1,0.5\n")["findings"])
    assert (finding["severity"], "jamin simulate" in finding["message"]) == ("notice", True)
