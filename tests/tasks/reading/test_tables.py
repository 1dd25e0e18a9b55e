import io
from datetime import date

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jamin.tasks.reading.cells.dates import parse_date
from tests.support.files import Percent, xls, xlsx, zipped
from tests.support.stages import errors, one, read, record

CLEAN = """bank_id,period_end,customer_deposits_idr,net_profit_idr,car_pct
009,2023-12-31,1234567000000,-123000000,12.5
901,2023-12-31,2500000000000,45000000,20.25
"""
FIELDS = ["bank_id", "period_end", "customer_deposits_idr", "net_profit_idr", "car_pct"]
EXPECTED = [
    ("009", date(2023, 12, 31), 1_234_567_000_000, -123_000_000, 12.5),
    ("901", date(2023, 12, 31), 2_500_000_000_000, 45_000_000, 20.25),
]
INDONESIAN = """Data Bank
dalam jutaan Rupiah

Kode Bank;Periode;DPK;Laba Bersih;KPMM
9;TW IV 2023;1.234.567;(123);12,5%
;;;;
'901;Des-23;2.500.000;45;20,25%
Jumlah;;3.734.567;(78);
"""
CELLS = [
    ["Kode Bank", "Tahun", "Bulan", "DPK (Rp juta)", "Laba Bersih (Rp juta)", "KPMM"],
    [9, 2023, "Desember", 1234567, -123, Percent(0.125)],
    [901, 2023, 12, 2500000, 45, Percent(0.2025)],
]


def parquet():
    pl.DataFrame(EXPECTED, FIELDS, orient="row").write_parquet(data := io.BytesIO())
    return data.getvalue()


FORMS = {
    "clean": CLEAN,
    "utf-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "byte-order mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "day first": CLEAN.replace("2023-12-31", "31/12/2023"),
    "month first": CLEAN.replace("2023-12-31", "12/31/2023"),
    "Indonesian": INDONESIAN,
    "xlsx": xlsx(data=CELLS),
    "xls": xls(data=CELLS),
    "parquet": parquet(),
    "zip in a zip": zipped({"../../a.zip": zipped({"b.txt": CLEAN, "~$b.xlsx": "lock"})}),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_way_of_saving_a_table_gives_the_same_rows(form):
    tables = read(FORMS[form], "misnamed.pdf")
    assert errors(tables) == []
    assert tables["statements"].select(FIELDS).rows() == EXPECTED


def test_a_windows_code_page_keeps_its_letters_even_among_utf_8():
    tables = read("bank_id,name\n901,Bank Café\n".encode("cp1252") + "902,Bank Café\n".encode())
    assert tables["banks"]["name"].to_list() == ["Bank Café"] * 2


@given(
    st.lists(st.integers(-(10**17), 10**17), min_size=1, max_size=5),
    st.sampled_from([",", ".", " ", ""]),
    st.booleans(),
)
def test_any_amount_survives_any_grouping(amounts, grouping, in_brackets):
    def written(amount):
        digits = f"{abs(amount):,}".replace(",", grouping)
        return (f"({digits})" if in_brackets else f"-{digits}") if amount < 0 else digits

    amounts = [*amounts, 5 * 10**12]
    lines = [f"X{at};2023Q4;{written(amount)}" for at, amount in enumerate(amounts)]
    tables = read("\n".join(["bank_id;period_end;net_profit_idr", *lines, ""]))
    assert tables["statements"]["net_profit_idr"].to_list() == amounts


@given(
    st.dates(date(1990, 1, 1), date(2069, 12, 31)),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%d %B %Y", "%b %d, %Y", "%Y%m%d"]),
)
def test_any_date_survives_any_form(day, form):
    assert parse_date(day.strftime(form)) == day


@given(st.one_of(st.binary(max_size=200), st.text(',;\n"0129-Q.%a ', max_size=80)))
def test_no_content_makes_a_reader_crash(tail):
    tables = read(CLEAN.encode() + (tail if isinstance(tail, bytes) else tail.encode()))
    assert "damaged" not in [code for code, text in errors(tables) if "quot" not in text]
    assert errors(tables) or tables["statements"].select(FIELDS).rows()[:2] == EXPECTED


AMBIGUOUS = [
    ("ticker,period_end,DPK\nZZRK,2023Q4,1234567\n", "unit", 'unit = "million"'),
    ("ticker,period_end,car,bopo\nZZRK,2023Q4,0.21,0.8\n", "ambiguous_ratios", "fraction"),
    ("ticker;period_end;car_pct\nZZRK;2023Q4;12.500\n", "ambiguous_numbers", "decimal"),
    ("date,risk_free_pct\n01/02/2024,6\n03/04/2024,6\n", "ambiguous_dates", "day_first"),
    ("ticker;period_end;car_pct\nA;2023Q4;12.5\nB;2023Q4;12,5\n", "mixed_numbers", "one way"),
    ("ticker,period_end,DPK (USD)\nZZRK,2023Q4,9000000000000\n", "currency", "Convert"),
    ("ticker,period_end,Giro\nZZRK,2023Q4,9000000000000\n", "partial_deposits", "Tabungan"),
    ("ticker,total_assets_idr\nZZRK,9000000000000\n", "unknown_table", "period_end"),
]


@pytest.mark.parametrize(("text", "code", "remedy"), AMBIGUOUS)
def test_an_ambiguous_table_is_refused_with_its_remedy(text, code, remedy):
    tables = read(text)
    ((found, message),) = errors(tables)
    assert (found, remedy in message) == (code, True)
    assert tables["statements"].is_empty()


@pytest.mark.parametrize(
    ("at", "option", "field", "value"),
    [
        (0, "unit = 'million'", "customer_deposits_idr", 1_234_567_000_000),
        (1, "ratios = 'fraction'", "car_pct", 21.0),
        (2, "decimal = 'point'", "car_pct", 12.5),
    ],
)
def test_a_stated_option_settles_it(at, option, field, value):
    tables = read(AMBIGUOUS[at][0], "own.csv", f"[ingest.files.'ow*.csv']\n{option}")
    assert one(tables["statements"])[field] == value


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("902,2023-12-31,many,1,12", "'many', which is not a number"),
        ("902,2023-12-15,5000000000000,1,12", "not a month end"),
        ("902,2023-12-31,-5000000000000,1,12", "outside what is possible"),
        ("902,2023-12-31,5,000,000,000,000,1,12", "9 fields under a header of 5"),
        (",2023-12-31,5000000000000,1,12", "names no bank"),
    ],
)
def test_a_bad_row_is_set_aside_and_the_rest_is_read(row, cause):
    tables = read(f"{CLEAN}{row}\n")
    ((_, message),) = errors(tables)
    assert message.startswith("line 4: ")
    assert cause in message
    assert tables["statements"].select(FIELDS).rows() == EXPECTED


@pytest.mark.parametrize(
    ("more", "figures"),
    [("", "8500,1000"), ("", "8,1"), (",syirkah_funds_idr", "7000,1000,")],
    ids=["funding over assets", "a slip of unit", "an empty syirkah column"],
)
def test_a_balance_sheet_must_balance(more, figures):
    header = f"bank_id,period_end,total_assets,total_liabilities,total_equity{more}"
    tables = read(f"Rp miliar\n{header.removesuffix('_idr')}\n901,2023Q4,9000,{figures}\n")
    ((_, message),) = errors(tables)
    assert "assets do not equal" in message


def test_a_table_without_syirkah_funds_may_fall_short_with_one_warning():
    text = "Rp miliar\nticker,Tahun,Aset,Liabilitas,Ekuitas\nZZRK,2023,9000,7000,1000\n"
    assert one(read(text)["statements"])["total_assets_idr"] == 9 * 10**12
    warning = one(record({"a.csv": text})["findings"].filter(severity="warning"))
    assert "Rp1,000,000,000,000 short" in warning["message"]


def test_scraped_zeros_are_missing_values():
    header = "bank_id,period_end,total_assets_idr,total_equity_idr,customer_deposits_idr"
    tables = read(f"{header}\n901,2023Q4,0,0,0\n")
    assert one(tables["statements"])["customer_deposits_idr"] is None
    assert one(tables["findings"])["code"] == "zeros"


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("banks", "Kode Bank,Nama Bank,Jenis\n690001,BPR Rekaan,BPR\n", {"kind": "rural"}),
        ("ratings", "bank_id,period_end,grade\n901,2023-11,7\n", {"grade": 7}),
        (
            "events",
            "bank_id,event_date,event,successor_id\n901,1 Feb 2021,merger,9\n",
            {"event_date": date(2021, 2, 1), "successor_id": "009"},
        ),
        (
            "payments",
            "bank_id,billing_period,paid_on,amount_idr\n901,2023H1,2023-02-10,1000\n",
            {"billing_period": "2023H1", "amount_idr": 1000},
        ),
        ("macro", "Tanggal;BI-7Day-RR\n18 Juni 2025;5.50 %\n", {"risk_free_pct": 5.5}),
        (
            "prices",
            "Date,Close,Adj Close\n2024-01-02,null,null\n2024-01-03,4790,4500.5\n",
            {"ticker": "ZZRK", "close": 4790, "adjusted_close": 4500.5},
        ),
    ],
)
def test_the_kind_of_a_table_is_told_from_its_columns(kind, text, expected):
    assert one(read(text, "ZZRK.JK.csv")[kind]).items() >= expected.items()
