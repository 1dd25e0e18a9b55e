from datetime import date

import pytest

from tests.support.files import Percent, xlsx
from tests.support.stages import errors, one, read

FIELDS = ["ticker", "period_end", "total_assets_idr", "car_pct"]
TN, Y22, Y23 = 10**12, date(2022, 12, 31), date(2023, 12, 31)
ONE = [("ZZRK", Y22, 61 * TN, 19.5), ("ZZRK", Y23, 64 * TN, 20.25)]
TWO = [*ONE, ("ZZRL", Y22, 7 * TN, 31.0), ("ZZRL", Y23, 8 * TN, 28.5)]
LINES = "Total Aset;61.000.000;64.000.000\nKPMM (%);19,5;20,25\n"
TITLED = f"Ikhtisar PT Bank Rekaan Tbk (ZZRK)\ndalam jutaan Rupiah\nPos;Des 2022;Des 2023\n{LINES}"
SHAPES = {
    "bank in a title": (TITLED, ONE),
    "bank in the sheet's name": (
        xlsx(
            ZZRK=[
                ["Rp miliar", Y22, Y23],
                ["1. Total assets", 61000, 64000],
                ["2. Capital Adequacy Ratio (CAR)", Percent(0.195), Percent(0.2025)],
            ]
        ),
        ONE,
    ),
    "years over quarters": (f"ZZRK\nRp juta\nPos;2022;2023\n;TW IV;TW IV\n{LINES}", ONE),
    "growth beside and beneath": (
        "ZZRK\nRp miliar\nPos;FY22;FY23;YoY\nAset;61000;64000;4,9\nCAR;19,5;20,25;\n"
        "Pertumbuhan\nAset;3,0;4,9;\n",
        ONE,
    ),
    "a bank column, and a unit on each line": (
        "Ticker,Item,Unit,2022,2023\nZZRK,Assets,Rp triliun,61,64\n,CAR,%,19.5,20.25\n"
        "ZZRL,Assets,Rp miliar,7000,8000\n,CAR,%,31,28.5\nTotal,Assets,Rp triliun,68,72\n",
        TWO,
    ),
    "a block for each bank": (
        f"{TITLED}\nPT Bank Lainnya Tbk (ZZRL)\ndalam miliar Rupiah\nPos;Des 2023;Des 2022\n"
        "Total Aset;8000;7000\nKPMM (%);28,5;31\n",
        TWO,
    ),
    "figures over periods": (
        "Ticker,Total Aset (Rp triliun),,CAR,\n,2022,2023,2022,2023\n"
        "ZZRK,61,64,19.5,20.25\nZZRL,7,8,31,28.5\n",
        TWO,
    ),
    "figure and period in one header": (
        "Ticker,Aset 2022 (Rp triliun),Aset 2023 (Rp triliun),CAR_2022,CAR_2023\n"
        "ZZRK,61,64,19.5,20.25\nZZRL,7,8,31,28.5\n",
        TWO,
    ),
    "a ticker typed in two ways": (
        "Ticker,Item,2022,2023\nzzrk.,Assets (Rp triliun),61,64\nZZRK,CAR,19.5,20.25\n",
        ONE,
    ),
    "tickers across": (
        "Tahun,Pos,ZZRK,ZZRL\n2022,Aset (Rp triliun),61,7\n2022,CAR,19.5,31\n"
        "2023,Aset (Rp triliun),64,8\n2023,CAR,20.25,28.5\n",
        TWO,
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_one_row_a_bank_and_period(shape):
    content, expected = SHAPES[shape]
    tables = read(content)
    assert errors(tables) == []
    assert sorted(tables["statements"].select(FIELDS).rows()) == expected


@pytest.mark.parametrize(
    "text",
    [
        "CAR Bank Umum 2022-2023\nTicker,2022,2023\nZZRK,19.5,20.25\nZZRL,31,28.5\n",
        "CAR (%),2022,2023\nZZRK,19.5,20.25\nZZRL,31,28.5\n",
        "KPMM\nDate,ZZRK,ZZRL\n2022-12-31,19.5,31\n2023-12-31,20.25,28.5\n",
    ],
)
def test_a_title_may_name_the_one_figure(text):
    rows = read(text)["statements"].select("ticker", "period_end", "car_pct").rows()
    assert sorted(rows) == [(ticker, day, car) for ticker, day, _, car in TWO]


def test_a_scope_over_the_periods_is_kept():
    text = "ZZRK\n,Individual,,Konsolidasian,\nPos,2022,2023,2022,2023\nCAR,19,20,21,22\n"
    rows = read(text)["statements"].filter(period_end=Y23).select("scope", "car_pct").rows()
    assert rows == [("individual", 20), ("consolidated", 22)]


def test_a_line_of_figures_that_look_like_years_is_no_header():
    text = "ZZRK\nPos,2022,2023\nKaryawan,2010,2020\nCAR,19.5,20.25\n"
    assert read(text)["statements"]["period_end"].to_list() == [Y22, Y23]


def test_a_bad_cell_costs_only_its_period():
    tables = read(TITLED.replace("19,5", "tba"))
    assert tables["statements"].select(FIELDS).rows() == ONE[1:]
    assert errors(tables)[0][1].startswith("line 4 to 5, column 'Des 2022': KPMM (%) is 'tba'")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (f"{TITLED}Mandala\nTotal Aset;5.000.000;6.000.000\n", "repeated_figure"),
        (TITLED.split("\n", 1)[1], "no_bank"),
        (TITLED.replace("19,5", "19;5"), "bad_row"),
        (TITLED.replace("jutaan Rupiah", "USD"), "currency"),
        ("ZZRK\nPos,2022,,2023\n,6,12,6\nCAR,19,20,21\n", "bad_row"),
        ("Date,ZZRK,ZZRL\n2022-12-31,19.5,31\n2023-12-31,20.25,28.5\n", "no_figure"),
        ("Date,ZZRK,ZZRL\n2024-01-02,0.01,0.02\n2024-01-03,-0.01,0.03\n", "no_figure"),
    ],
)
def test_a_wide_table_in_doubt_is_refused(text, code):
    tables = read(text)
    assert [found for found, _ in errors(tables)] == [code]
    assert tables["statements"].is_empty()


@pytest.mark.parametrize(
    "text",
    [
        "Date,ZZRK,ZZRL.JK\n2024-01-02,4790,310\n2024-01-03,4800,-\n",
        "Date,ZZRK,ZZRL\n2 Jan 2024,4790,310\n3 Jan 2024,4800,n/a\n",
        "Tanggal;IHSG;ZZRK;ZZRL\n2 Jan 2024;7.323,5;4.790;310\n3 Jan 2024;7.279,1;4.800;\n",
        "Price,Close,Close,Open,Open\nTicker,ZZRK.JK,ZZRL.JK,ZZRK.JK,ZZRL.JK\nDate,,,,\n"
        "2024-01-02,4790,310,1,2\n2024-01-03,4800,,3,4\n",
        "Ticker,ZZRK.JK,ZZRK.JK,ZZRL.JK,ZZRL.JK\nPrice,Open,Close,Open,Close\nDate,,,,\n"
        "2024-01-02,1,4790,2,310\n2024-01-03,3,4800,4,\n",
        "Date,Close,Close,Open,Open\n,ZZRK.JK,ZZRL.JK,ZZRK.JK,ZZRL.JK\n"
        "2024-01-02,4790,310,1,2\n2024-01-03,4800,,3,4\n",
    ],
)
def test_prices_with_tickers_across(text):
    tables = read(text)
    assert errors(tables) == []
    assert tables["prices"].select("ticker", "date", "close").rows() == [
        ("ZZRK", date(2024, 1, 2), 4790),
        ("ZZRK", date(2024, 1, 3), 4800),
        ("ZZRL", date(2024, 1, 2), 310),
    ]


@pytest.mark.parametrize("name", ["ZZRK.csv", "ZZRL.csv", "prices.csv"])
@pytest.mark.parametrize(
    "text",
    [
        "Date,Close,High,Volume\n,ZZRK.JK,ZZRK.JK,ZZRK.JK\n2025-03-13,900.0,910.0,1000\n",
        ",Date,Close,Volume\n,,ZZRK.JK,ZZRK.JK\n0,2025-03-13,900.0,1000\n",
    ],
)
def test_a_row_of_tickers_under_the_header_names_the_share(text, name):
    tables = read(text, name)
    prices = tables["prices"].select("ticker", "date", "close", "volume")
    assert prices.rows() == [("ZZRK", date(2025, 3, 13), 900, 1000)]
    assert tables["findings"].is_empty()


def test_an_index_from_yfinance_is_no_share():
    tables = read("Price,Close,Open\nTicker,^JKSE,^JKSE\nDate,,\n2024-01-02,7323.5,7266\n")
    assert one(tables["macro"])["market_index"] == 7323.5


def test_periods_of_an_unnamed_figure_are_not_dropped_in_silence():
    tables = read("Kode Bank,Nama Bank,2022,2023\n901,Bank Rekaan,19,20\n")
    assert "without the columns 2022, 2023" in one(tables["findings"])["message"]
