"""The reports that banks really publish, as they are and printed again in other ways."""

from datetime import date

import polars as pl
import pytest

from jamin.tasks.bank_names import name_key
from tests.support import reprints
from tests.support.stages import DEFAULTS, _reading, history, one, record

BANKS = """bank_id,name,kind
009,PT Bank Negara Indonesia (Persero) Tbk,commercial
441,PT Bank Bukopin Tbk,commercial
008,PT Bank Mandiri (Persero) Tbk,commercial
126,PT Bank Pembangunan Daerah Sulawesi Selatan dan Sulawesi Barat,commercial
126,PT Bank Sulselbar,commercial
601576,PT BPR BKK Wonogiri (Perseroda),rural
R1,PT Bank Perekonomian Rakyat Ronabasa,rural
620076,PT BPRS Bangka Belitung,rural
"""
CODES = {name_key(line.split(",")[1]): line.split(",")[0] for line in BANKS.splitlines()}
# The folders that stand in for a name, where the report has none as text.
FOLDERS = {"bni-2025-08": "009", "bukopin-2016-09": "441"}


@pytest.fixture(scope="module")
def published(data):
    files = {"banks.csv": BANKS}
    for path in sorted((data / "reports").rglob("*.*")):
        name = path.relative_to(data).as_posix()
        folder = next((code for part, code in FOLDERS.items() if part in name), "other")
        files[f"{folder}/{name}"] = path.read_bytes()
    return record(files)


def test_every_expected_figure_is_read_exactly(data, published):
    statements, findings = published["statements"], published["findings"]
    assert set(statements["bank_id"]) == set(CODES.values()) - {"bank_id"}
    for row in reprints.expected_rows(data):
        bank, day = CODES[name_key(row["bank"])], date.fromisoformat(row["period_end"])
        read = one(statements, bank_id=bank, period_end=day, scope="individual")
        assert reprints.figures_in(row).items() <= read.items(), row["file"]
        if "car_pct" in reprints.figures_in(row) and day.month % 3 == 0:
            indicators = one(
                history(published, f"{day.year}Q{day.month // 3}")["indicators"], bank_id=bank
            )
            assert (indicators["car_pct"], indicators["car_source"]) == (
                read["car_pct"],
                "reported",
            )

    # The two statements that do not add up are set aside, and nothing else is.
    errors = findings.filter(severity="error").sort("file")
    assert [
        (code, file.rsplit("/", 1)[-1]) for code, file in errors.select("code", "file").rows()
    ] == [
        ("does_not_add_up", "bkk-2019-12.pdf"),
        ("does_not_add_up", "LKPK-LKP-02.pdf"),
    ]
    misprinted = one(statements, bank_id="601576", period_end=date(2019, 12, 31))
    assert (misprinted["total_assets_idr"], misprinted["net_profit_idr"]) == (None, 9_158_867_000)
    false_unit = one(statements, bank_id="R1")
    assert (false_unit["non_performing_loans_idr"], false_unit["net_profit_idr"]) == (
        1_119_058_558,
        None,
    )
    # It prints an ROA of 0.03, with a profit of 12,350,926 on assets of 420,806,076.
    gap = one(findings, code="ratio_gap")
    assert gap["file"].endswith("sharia-2020-12.pdf")
    assert "give 2.94" in gap["message"]
    assert findings.filter(code="sharia_unit").height == 4 * 3

    # A title that misprints its month moves no profit into another year.
    last_year = published["comparatives"].filter(bank_id="126", period_end=date(2015, 9, 30))
    assert last_year["net_profit_idr"].to_list() == [354_068_000_000]
    assert statements.filter(bank_id="126", period_end=date(2015, 9, 30)).is_empty()

    sources = published["sources"].with_columns(is_scan=pl.col("file").str.contains("/scans/"))
    assert sources["place"].str.contains("recognised from a picture").equals(sources["is_scan"])


PRINTED = [
    "commercial/bukopin-2016-03.pdf", "commercial/sulselbar-2015-12.pdf",
    "commercial/sulselbar-2016-09.pdf", "commercial/sulselbar-2019-01.pdf",
    "commercial/mandiri-2025-08.pdf", "rural/bkk-2012-03.pdf", "rural/bkk-2014-06.pdf",
    "rural/bkk-2019-03.pdf", "rural/sharia-2020-12.pdf", "rural/sharia-2024-06.pdf",
]  # fmt: skip


def reprinted(data, name, change, seed):
    """The expected figures that a changed report gives and lacks, and its findings."""
    (expected,) = [row for row in reprints.expected_rows(data) if row["file"] == f"reports/{name}"]
    content = reprints.printed(change(data / "reports" / name, seed))
    reading = _reading("report.pdf", content, DEFAULTS)
    rows = [row for frame in reading.frames.get("statements", []) for row in frame.to_dicts()]
    assert {CODES[name_key(row["name"])] for row in rows} <= {CODES[name_key(expected["bank"])]}
    assert {str(row["filed_for"]) for row in rows} <= {expected["period_end"]}
    own = [r for r in rows if r["period_end"] == r["filed_for"] and r["scope"] == "individual"]
    lacking = []
    for figure, value in reprints.figures_in(expected).items():
        read = {row[figure] for row in own} - {None}
        assert read <= {value}, f"{figure} is misread with seed {seed}"
        lacking += [] if read else [figure]
    return lacking, reading.findings


@pytest.mark.parametrize("name", PRINTED)
@pytest.mark.parametrize("change", [reprints.moved, reprints.scaled, reprints.narrowed])
def test_another_layout_gives_the_same_figures(data, name, change):
    for seed in range(2):
        assert reprinted(data, name, change, seed)[0] == []


@pytest.mark.parametrize("name", PRINTED)
def test_a_renamed_line_costs_no_figure_in_silence(data, name):
    for seed in range(4):
        lacking, findings = reprinted(data, name, reprints.renamed, seed)
        assert not lacking or any("[labels.ojk]" in finding.message for finding in findings)


@pytest.mark.parametrize("name", PRINTED)
def test_a_changed_digit_is_caught(data, name):
    for seed in range(3):
        _, findings = reprinted(data, name, reprints.with_a_wrong_digit, seed)
        assert "does_not_add_up" in [finding.code for finding in findings]
