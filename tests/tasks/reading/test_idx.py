import polars as pl
import pytest

from tests.support.files import idx_workbook, zipped
from tests.support.stages import errors, one, read, record


def test_every_real_filing_read_alone_gives_its_figures(data, jamin):
    expected = pl.read_csv(data / "expected" / "idx_filings.csv")
    assert len(expected) >= 42
    for filed in expected.iter_rows(named=True):
        row = one(jamin("read", data / filed["file"]).rows)
        names = ["ticker", "period_end", *(name for name in filed if name.endswith("_idr"))]
        assert {name: row[name] for name in names} == {name: filed[name] for name in names}
        assert (row["scope"] == "consolidated") == filed["scope"].startswith("Group")


def test_npl_comes_from_the_notes_and_never_from_the_ratio_cell(data, jamin):
    for name, _, npl in pl.read_csv(data / "expected" / "idx_npl_from_notes.csv").iter_rows():
        row = one(jamin("read", data / "filings" / "idx" / name).rows)
        assert row["npl_pct"] == (npl and pytest.approx(npl, abs=0.0005)), name


def test_a_right_label_is_left_alone():
    tables = read(idx_workbook())
    assert one(tables["statements"])["customer_deposits_idr"] == 40 * 10**12
    assert tables["findings"].is_empty()


def test_full_rupiah_under_a_label_of_millions_is_corrected_with_a_warning():
    tables = read(idx_workbook(scale=10**6))
    assert one(tables["statements"])["total_assets_idr"] == 50 * 10**12
    assert one(tables["findings"])["code"] == "false_rounding_label"


def test_a_label_that_gives_a_possible_size_is_checked_against_earlier_filings():
    earlier = {
        f"{year}.csv": f"ticker,period_end,total_assets_idr\nZZRK,{year}Q4,{billions}000000000\n"
        for year, billions in ((2021, 950), (2022, 980))
    }
    built = record(earlier, {"2023.xlsx": idx_workbook(scale=20)})
    assert (built["statements"]["total_assets_idr"] // 10**9).to_list() == [950, 980, 1000]
    assert one(built["findings"])["code"] == "false_rounding_label"


def test_another_currency_is_rejected():
    ((code, message),) = errors(read(idx_workbook(currency="Dollar Amerika / USD")))
    assert code == "currency"
    assert "USD" in message


def test_xml_entities_are_never_followed(tmp_path):
    (secret := tmp_path / "secret.txt").write_text("hidden words")
    text = f'<?xml version="1.0"?><!DOCTYPE x [<!ENTITY e SYSTEM "{secret.as_uri()}">]><x>&e;</x>'
    ((code, message),) = errors(read(zipped({"instance.xbrl": text}), "instance.zip"))
    assert code == "xml_entities"
    assert "hidden words" not in message
