"""A thousandfold error never reaches the record, and a right figure is never "repaired"."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.billing import deposits
from tests.support.files import xlsx
from tests.support.stages import csv, errors, one, record

BN = 10**9


def report(assets, before=None, day="31 Maret 2025", unit="Dalam Satuan Rupiah", name=None):
    """A rural bank's balance sheet, with the figures as printed."""
    columns = [assets, *[before] * bool(before)]

    def line(label, share):
        return [label, *(round(amount * share) for amount in columns)]

    year = int(day[-4:])
    headers = [f"Posisi {day[3:-5]} {year - back}" for back in range(len(columns))]
    return xlsx(
        Neraca=[
            ["Laporan Posisi Keuangan"], [day], [name or "690001 - PT BPR Rekaan Desa"], [unit],
            ["Pos", *headers],
            line("Total Aset", 1), line("Tabungan", 0.3), line("Deposito", 0.45),
            line("Total Liabilitas", 0.8), line("Total Ekuitas", 0.2),
        ]
    )  # fmt: skip


def assets(built):
    return [amount / BN for amount in built["statements"]["total_assets_idr"]]


def codes(built):
    # These reports show only a few lines of their form, and are noted as extracts.
    return set(built["findings"]["code"]) - {"extract"}


@pytest.mark.parametrize(
    ("printed", "unit"), [(60_000_000, "Dalam Satuan Rupiah"), (60 * BN, "Dalam ribuan rupiah")]
)
def test_a_report_of_an_impossible_size_is_corrected_with_a_warning(printed, unit):
    built = record({"a.xlsx": report(printed, unit=unit)})
    row = one(built["statements"])
    assert (row["total_assets_idr"], row["customer_deposits_idr"]) == (60 * BN, 45 * BN)
    assert one(built["findings"], severity="warning")["code"] == "false_rounding_label"


def test_a_possible_size_is_tested_against_the_comparative_and_earlier_filings():
    earlier = report(900 * BN, day="31 Maret 2024")
    built = record({"a.xlsx": earlier}, {"b.xlsx": report(950_000_000, 900_000_000)})
    assert (assets(built), codes(built)) == ([900, 950], {"false_rounding_label"})
    assert assets(record({"b.xlsx": report(950_000_000, 900 * BN)})) == [950]


def test_a_tables_row_of_an_impossible_size_is_set_aside_and_the_others_stand():
    rows = [
        {"bank_id": f"69001{at}", "period_end": "2024Q4", "total_assets_idr": size}
        for at, size in enumerate([40_000_000, 55 * BN, 70 * BN])
    ]
    built = record({"a.csv": csv(*rows)})
    ((code, message),) = errors(built)
    assert (assets(built), code, "line 2" in message) == ([55, 70], "implausible_size", True)


@given(st.integers(0, 5), st.sampled_from([1000, 0.001]), st.integers(3, 1500))
def test_no_month_in_another_unit_reaches_the_record(month, factor, billions):
    right = [(billions + at) * BN for at in range(6)]
    given = [round(amount * factor) if at == month else amount for at, amount in enumerate(right)]
    built = record({"a.csv": deposits("2023H1", given, "690001")})
    assert set(built["statements"]["customer_deposits_idr"]) <= set(right)
    assert len(built["statements"]) >= 5
    assert codes(built) & {"false_rounding_label", "implausible_size"}


def test_deposits_in_another_unit_than_assets_are_set_aside():
    rows = [
        {"bank_id": "901", "period_end": period, "total_assets_idr": (9000 + at) * BN}
        | {"customer_deposits_idr": amount}
        for at, (period, amount) in enumerate(
            {"2023Q1": 7000 * BN, "2023Q2": 7 * BN, "2023Q3": 7_000_000 * BN}.items()
        )
    ]
    built = record({"a.csv": csv(*rows)})
    assert (assets(built), len(errors(built))) == ([9000], 2)


def test_a_new_banks_first_deposits_are_no_change_of_unit():
    opening = csv({"bank_id": "690001", "period_end": "2022Q4", "total_assets_idr": 8 * BN})
    growing = deposits("2023H1", [7_000_000, 90_000_000, BN // 2, BN, 2 * BN, 3 * BN], "690001")
    built = record({"a.csv": opening, "b.csv": growing})
    assert built["statements"]["customer_deposits_idr"].drop_nulls().to_list()[0] == 7_000_000
    assert (len(built["statements"]), errors(built)) == (7, [])


def test_a_later_filing_never_changes_an_earlier_quarters_ruling():
    first = {"a.xlsx": report(950_000_000, day="31 Maret 2024")}
    later = {f"{at}.xlsx": report(960 * BN + at, day=f"31 Maret {2025 + at}") for at in range(2)}
    assert assets(record(first, later))[0] == assets(record(first))[0]
    assert assets(record(first, later))[1] == 960


@pytest.mark.parametrize(
    ("short", "spelled"),
    [
        ("BPR Rekaan Desa", "PT Bank Perkreditan Rakyat Rekaan Desa"),
        ("PD. B.P.R. Rekaan Desa", "PT. BANK PEREKONOMIAN RAKYAT (BPR) REKAAN DESA (Perseroda)"),
        ("BPRS Rekaan Desa", "PT Bank Pembiayaan Rakyat Syariah Rekaan Desa"),
        ("BPRS Rekaan Desa", "PT BPR Syariah Rekaan Desa"),
    ],
)
def test_a_report_with_no_code_finds_its_bank_by_name(short, spelled):
    files = {
        "a.xlsx": report(60 * BN, day="31 Maret 2024", name=f"690001 - {short}"),
        "b.xlsx": report(61 * BN, name=spelled),
    }
    assert record(files)["statements"]["bank_id"].to_list() == ["690001"] * 2


@pytest.mark.parametrize(
    ("name", "size", "expected"),
    [
        ("PT BPR Rekaan Dessa", 61, {"like_names"}),
        ("PT BPRS Rekaan Desa", 61, {"like_names"}),
        ("PT BPR Khayal Kota", 60, {"same_figures"}),
        ("690002 - PT BPR Rekaan Dessa", 61, set()),
        ("PT BPR Rekaan Kota", 61, set()),
    ],
)
def test_banks_that_may_be_one_get_a_warning(name, size, expected):
    built = record({"a.xlsx": report(60 * BN), "b.xlsx": report(size * BN, name=name)})
    assert (built["statements"]["bank_id"].n_unique(), codes(built)) == (2, expected)


def test_read_joins_several_files_or_a_folder(jamin):
    ratios = csv({"name": "BPR Rekaan Desa", "period_end": "2025Q1", "car_pct": 21.5})
    paths = [jamin.write("in/a.xlsx", report(60 * BN)), jamin.write("in/b.csv", ratios)]
    for arguments in (paths, [jamin.root / "in"]):
        row = one(jamin("read", *arguments).rows)
        assert (row["bank_id"], row["total_assets_idr"], row["car_pct"]) == (
            "690001",
            60 * BN,
            21.5,
        )


def test_many_files_are_read_by_several_processes_alike(jamin):
    for at in range(170):
        row = {"bank_id": 690000 + at, "period_end": "2025Q1", "total_assets_idr": (at + 5) * BN}
        jamin.write(f"in/{at}.csv", csv(row))
    rows = jamin("read", jamin.root / "in").rows
    assert rows["total_assets_idr"].to_list() == [(at + 5) * BN for at in range(170)]
