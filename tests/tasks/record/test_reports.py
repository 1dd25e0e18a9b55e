"""Whose a report is, and the checks between a bank's statements."""

import pytest

from tests.support import pdfs
from tests.support.files import xlsx
from tests.support.stages import QUICK, errors, one, record

BANKS = "bank_id,name,ticker\n901,PT Bank Rekaan Nusa,ZZRN\n902,PT Bank Rekaan Lain,ZZRL\n"


def sheet(title, lines, *captions, unit="(dalam jutaan Rupiah)"):
    top = [[title], *([text] for text in captions), ["Per 30 Juni 2024"], [unit]]
    return [*top, ["Pos", "30 Jun 2024"], *map(list, lines)]


def balance(*captions, size=50 * 10**6):
    lines, facts = pdfs.commercial_balance(1, size, False)
    return xlsx(a=sheet("Laporan Posisi Keuangan", lines, *captions)), facts[
        "total_assets_idr"
    ] * 10**6


def codes(built, severity):
    return built["findings"].filter(severity=severity)["code"].to_list()


@pytest.mark.parametrize(
    "caption",
    [
        "0411 - 859171",
        "021 - Hunting",
        "Menara Bank Contoh Lantai 2",
        "Bank telah menyelesaikan pelampauan tersebut",
        "Bank Rekaan adalah peserta penjaminan LPS",
        "Penempatan pada Bank Indonesia",
        "Bank Perekonomian Rakyat Syariah",
    ],
)
def test_prose_an_address_or_a_label_names_no_bank(caption):
    built = record({"a.xlsx": balance(caption)[0]})
    ((code, message),) = errors(built)
    assert (code, "--bank" in message, built["statements"].height) == ("unidentified", True, 0)


@pytest.mark.parametrize(
    ("path", "bank"),
    [
        ("901/a.xlsx", "901"),
        ("zzrl/2024/a.xlsx", "902"),
        ("903/a.xlsx", None),
        ("901/ZZRL/a.xlsx", None),
    ],
)
def test_a_folder_names_the_bank_only_if_it_is_registered(path, bank):
    built = record({"banks.csv": BANKS, path: balance()[0]})
    assert built["statements"]["bank_id"].to_list() == [bank] * bool(bank)
    assert codes(built, "error") == ["unidentified"] * (not bank)


@pytest.mark.parametrize(
    ("banks", "folder", "heading", "bank", "found"),
    [
        (BANKS, "inbox", "Bank Kebanggaan Anak Negeri", None, ["unidentified"]),
        (BANKS, "901", "Bank Kebanggaan Anak Negeri", "901", ["bank_assumed"]),
        (BANKS, "inbox", "Bank Rekaan Lain", "902", []),
        (BANKS, "901", "Bank Rekaan Lain", "902", []),
        (None, "inbox", "Bank Rekaan Baru", "Bank Rekaan Baru", ["bare_name"]),
        ("bank_id,name\n600901,PT BPR Rekaan\n", "inbox", "Bank Baru", "Bank Baru", ["bare_name"]),
    ],
)
def test_a_name_with_no_legal_form_needs_other_evidence(banks, folder, heading, bank, found):
    table = {"banks.csv": banks} if banks else {}
    built = record(table | {f"{folder}/a.xlsx": balance(heading)[0]})
    assert built["statements"]["bank_id"].to_list() == [bank] * bool(bank)
    assert [code for code in built["findings"]["code"] if code != "wide_interbank"] == found
    assert "Bank Kebanggaan Anak Negeri" not in built["descriptions"]["name"]


def test_a_report_under_a_slogan_must_fit_the_bank_of_its_folder():
    content, assets = balance("Bank Kebanggaan Anak Negeri")
    other = f"bank_id,period_end,total_assets_idr\n901,2024-03-31,{assets // 2}\n"
    built = record({"banks.csv": BANKS, "other.csv": other, "901/a.xlsx": content})
    assert codes(built, "error") == ["other_bank"]


def test_a_name_with_no_legal_form_is_confirmed_by_a_filing_of_that_date():
    files = {"a.xlsx": balance("Bank Rekaan Baru")[0], "b.xlsx": balance("PT Bank Rekaan Baru")[0]}
    built = record({"banks.csv": BANKS} | files)
    assert (built["statements"]["bank_id"].to_list(), errors(built)) == (
        ["PT Bank Rekaan Baru"],
        [],
    )


def test_a_reports_own_name_beats_its_folder():
    built = record({"banks.csv": BANKS, "901/a.xlsx": balance("PT Bank Rekaan Lain")[0]})
    assert built["statements"]["bank_id"].to_list() == ["902"]


@pytest.mark.parametrize("bank", ["901", "zzrn", "PT Bank Rekaan Nusa"])
def test_read_takes_the_bank(jamin, bank):
    content, assets = balance()
    paths = jamin.write("banks.csv", BANKS), jamin.write("a.xlsx", content)
    printed = jamin("read", "--bank", bank, *paths).out
    assert f"901,ZZRN,PT Bank Rekaan Nusa,2024-06-30,individual,,,,,,,,,{assets}," in printed


@pytest.mark.parametrize(
    ("day", "share", "is_kept"),
    [
        ("2024-03-31", 0.9, True),
        ("2024-03-31", 0.6, False),
        ("2022-06-30", 0.6, True),
        ("2024-09-30", 0.1, True),
    ],
)
def test_an_unnamed_report_must_fit_the_banks_earlier_filings(day, share, is_kept):
    content, assets = balance()
    other = f"bank_id,period_end,total_assets_idr\n901,{day},{round(assets * share)}\n"
    built = record({"banks.csv": BANKS, "other.csv": other, "901/a.xlsx": content})
    assert (assets in built["statements"]["total_assets_idr"]) == is_kept
    assert codes(built, "error") == ["other_bank"] * (not is_kept)


def test_a_refused_report_is_read_once_it_is_moved_into_its_banks_folder(pipeline):
    content, assets = balance()
    pipeline.write("jamin.toml", QUICK)
    other = "bank_id,period_end,customer_deposits_idr\n902,2024-06-30,9000000000000\n"
    pipeline.bring({"banks.csv": BANKS, "other.csv": other, "a.xlsx": content})
    pipeline("run", status=3)
    (pipeline.root / "inbox" / "a.xlsx").unlink()
    pipeline.bring({"ZZRN/a.xlsx": content})
    pipeline("run")
    assert one(pipeline.table("statements"), bank_id="901")["total_assets_idr"] == assets


def test_a_false_unit_is_corrected_by_the_balance_sheet_of_that_date():
    (balance_sheet, _, quality), facts = pdfs.rural_tables(1)
    name = "PT BPR Rekaan Makmur"
    false = pdfs.apolo(name, [quality], unit="(Dalam Ribuan Rupiah)")
    built = record({"a.pdf": pdfs.apolo(name, [balance_sheet]), "b.pdf": false})
    assert one(built["statements"])["non_performing_loans_idr"] == facts["non_performing_loans_idr"]
    assert codes(built, "warning") == ["false_rounding_label"]


@pytest.mark.parametrize(("factor", "warnings"), [(100, []), (1, ["ratio_gap"])])
def test_a_return_on_assets_printed_as_a_fraction_is_reported(factor, warnings):
    name = "PT Bank Rekaan Nusa"
    (assets, total), (lines, _) = balance(name), pdfs.commercial_income(1, 50 * 10**6, False)
    half_year = next(amount for label, amount in lines if "SEBELUM PAJAK" in label) * 10**6
    ratios = [("KPMM", 27.6), ("ROA", round(factor * 2 * half_year / total, 2))]
    built = record(
        {
            "a.xlsx": assets,
            "b.xlsx": xlsx(a=sheet("Laporan Laba Rugi", lines, name)),
            "c.xlsx": xlsx(a=sheet("Laporan Rasio Keuangan", ratios, name)),
        }
    )
    assert codes(built, "warning") == warnings


@pytest.mark.parametrize(("printed", "warnings"), [(27.6, []), (17.6, ["ratio_gap"])])
def test_a_printed_ratio_is_checked_against_the_amounts_beside_it(printed, warnings):
    capital = [
        ("Modal Inti", 6500),
        ("Modal Pelengkap", 400),
        ("Total Modal", 6900),
        ("Total ATMR", 25000),
    ]
    name, unit = "PT Bank Rekaan Nusa", "(dalam miliar Rupiah)"
    built = record(
        {
            "a.xlsx": xlsx(a=sheet("Laporan KPMM", capital, name, unit=unit)),
            "b.xlsx": xlsx(a=sheet("Laporan Rasio Keuangan", [("KPMM", printed)], name)),
        }
    )
    assert (one(built["statements"])["car_pct"], codes(built, "warning")) == (printed, warnings)


def with_a_sharia_bank(*captions):
    lines, facts = pdfs.commercial_balance(1, 50 * 10**6, False)
    sharia_lines, _ = pdfs.sharia_balance(2, 5 * 10**6)
    own = [("KPMM", 26.79), ("NPL gross", 2.1), ("Return on Asset (ROA)", 1.5)]
    sharia = [("NPF gross", 1.15), ("Return on Asset (ROA)", 4.5), ("FDR", 90.5)]
    rows = [
        *sheet("Laporan Posisi Keuangan", lines, "PT Bank Rekaan Nusa"),
        *sheet("Laporan Rasio Keuangan", own),
        *([text] for text in captions),
        *sheet("Laporan Posisi Keuangan", sharia_lines),
        *sheet("Laporan Rasio Keuangan", sharia),
    ]
    built = record({"a.xlsx": xlsx(a=rows)})
    row = one(built["statements"], bank_id="PT Bank Rekaan Nusa")
    assert (row["total_assets_idr"], row["npl_pct"]) == (facts["total_assets_idr"] * 10**6, 2.1)
    assert errors(built) == []
    return built


@pytest.mark.parametrize("captions", [[], ["Unit Usaha Syariah", "PT Bank Rekaan Nusa"]])
def test_a_sharia_units_statements_are_not_its_banks(captions):
    built = with_a_sharia_bank(*captions)
    assert (built["statements"].height, codes(built, "notice").count("sharia_unit")) == (1, 2)


def test_a_subsidiary_bank_is_read_under_its_own_name():
    built = with_a_sharia_bank("PT Bank Rekaan Syariah")
    assert one(built["statements"], bank_id="PT Bank Rekaan Syariah")["npl_pct"] == 1.15


def test_a_company_that_is_no_bank_is_not_read():
    built = with_a_sharia_bank("PT Rekaan Finance")
    assert (built["statements"].height, codes(built, "notice").count("passed_over")) == (1, 2)
