"""Dates that look right and are not: other epochs, zones and orders, and slips of typing."""

import io
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import openpyxl
import polars as pl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from jamin.tasks.reading.cells.dates import parse_date
from tests.support.files import xlsx
from tests.support.stages import errors, one, read

PAYMENTS = ["bank_id", "billing_period", "paid_on", "amount_idr"]
YEAR_END = date(2023, 12, 31)
FROM_1904 = (YEAR_END - date(1904, 1, 1)).days


def xlsx_from_1904(rows):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in rows:
        book.active.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def xls_from_1904(rows):
    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("data")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            form = "dd/mm/yyyy" if isinstance(value, date) else "General"
            sheet.write(r, c, value, xlwt.easyxf(num_format_str=form))
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("write", [xlsx_from_1904, xls_from_1904])
@pytest.mark.parametrize(
    "rows",
    [
        [["ticker", "period_end", "CAR"], ["ZZRK", FROM_1904, 21.5]],
        [["ticker", "period_end", "CAR"], ["ZZRK", YEAR_END, 21.5]],
        [["ZZRK"], ["Pos", FROM_1904], ["CAR", 21.5]],
    ],
    ids=["a number", "a date cell", "a wide table's header"],
)
def test_a_workbook_may_count_days_from_1904(write, rows):
    assert one(read(write(rows))["statements"])["period_end"] == YEAR_END


@pytest.mark.parametrize(
    ("zone", "moment", "day"),
    [
        ("UTC", datetime(2024, 1, 31, 17, tzinfo=UTC), date(2024, 2, 1)),
        ("UTC", datetime(2024, 1, 31, 16, 59, 59, tzinfo=UTC), date(2024, 1, 31)),
        ("Asia/Jayapura", datetime(2024, 1, 31, 16, tzinfo=UTC), date(2024, 1, 31)),
        (None, datetime(2024, 1, 31, 23), date(2024, 1, 31)),
    ],
)
def test_a_timestamp_in_parquet_gives_the_day_in_jakarta(zone, moment, day):
    rows = pl.DataFrame([("901", "2024H1", moment, 1000)], PAYMENTS, orient="row")
    rows.cast({"paid_on": pl.Datetime("us", zone)}).write_parquet(data := io.BytesIO())
    assert one(read(data.getvalue())["payments"])["paid_on"] == day


@given(
    st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)),
    st.integers(-48, 56),
    st.sampled_from([datetime.isoformat, str, "{:%d/%m/%Y %I:%M %p %z}".format]),
)
def test_any_time_with_an_offset_gives_the_day_in_jakarta(clock, quarter_hours, write):
    moment = clock.replace(tzinfo=timezone(timedelta(minutes=15 * quarter_hours)))
    assert parse_date(write(moment)) == moment.astimezone(ZoneInfo("Asia/Jakarta")).date()


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31T17:00:00.000Z",
        "2024-01-31 17:00 UTC",
        "2024-01-31 17:00:00+00",
        "1 Feb 2024 23:30 WIB",
        "2 Feb 2024 00:30 WITA",
        "Feb 1, 2024 11:30 PM GMT+7",
        "2024-02-01 23:30",
    ],
)
def test_a_zone_may_be_written_in_many_ways(text):
    assert parse_date(text) == date(2024, 2, 1)


@pytest.mark.parametrize(
    "text", ["2023-12-31T23:59:59Z", "2023-11-30T17:00:00Z", "2023-12-01T00:00:00+08:00"]
)
def test_a_zone_does_not_move_a_statement_into_another_month(text):
    tables = read(f"ticker,period_end,CAR\nZZRK,{text},21.5\n")
    assert one(tables["statements"])["period_end"] == YEAR_END


@pytest.mark.parametrize(
    ("failed_on", "settled_on"),
    [("23/05/2023", date(2024, 3, 4)), ("05/23/2023", date(2024, 4, 3))],
)
def test_one_column_of_dates_settles_the_order_of_another(failed_on, settled_on):
    tables = read(f"bank_id;event_date;event;settled_on\n901;{failed_on};failure;04/03/2024\n")
    assert one(tables["events"])["settled_on"] == settled_on


@pytest.mark.parametrize(
    ("others", "days"),
    [("31/01/2024,", [date(2024, 2, 5)]), ("31/01/2024,02/15/2024", []), ("13-12-11,", [])],
    ids=["a due date", "columns that disagree", "a reference number"],
)
def test_a_column_that_is_not_read_may_settle_it_too(others, days):
    tables = read(f"{','.join(PAYMENTS)},Tempo,Dibukukan\n901,2024H1,05/02/2024,1000,{others}\n")
    assert tables["payments"]["paid_on"].to_list() == days
    assert [code for code, _ in errors(tables)] == ([] if days else ["ambiguous_dates"])


@pytest.mark.parametrize("text", ["1895-12-16", "16/12/1895", "16 Desember 1895", "Dec 16, 1895"])
def test_a_bank_may_have_opened_in_1895(text):
    rows = f"901;{text};opening\n902;2023-05-02;failure\n903;2023-06-01;failure\n"
    tables = read(f"bank_id;event_date;event\n{rows}")
    assert one(tables["events"], bank_id="901")["event_date"] == date(1895, 12, 16)
    assert tables["findings"].is_empty()


def paid(*days):
    return [PAYMENTS, *([f"90{at}", "2024H1", day, 1000] for at, day in enumerate(days))]


@pytest.mark.parametrize("converted", [date(2024, 5, 2), 45414])
def test_dates_that_a_spreadsheet_swapped_are_set_aside(converted):
    tables = read(xlsx(data=paid("29/01/2024", converted, date(2024, 2, 2))))
    assert tables["payments"]["paid_on"].to_list() == [date(2024, 1, 29), date(2024, 2, 2)]
    ((_, message),) = errors(tables)
    assert "row 3: paid_on 2024-05-02 may have been typed as 2024-02-05" in message


MIXED = {
    "a date cell after the 12th": xlsx(
        data=paid("29/01/2024", date(2024, 5, 2), date(2024, 1, 30))
    ),
    "text in another column": xlsx(
        data=[
            ["bank_id", "event_date", "event", "settled_on"],
            ["901", "23/05/2023", "failure", date(2024, 4, 3)],
        ]
    ),
    "saved as CSV": "\n".join(",".join(map(str, row)) for row in paid("29/01/2024", "2024-05-02")),
}


@pytest.mark.parametrize("case", MIXED)
def test_a_weaker_sign_of_swapping_gives_a_warning(case):
    finding = one(read(MIXED[case])["findings"])
    assert (finding["severity"], finding["code"]) == ("warning", "mixed_dates")


@pytest.mark.parametrize("other", [date(2024, 1, 29), "29 Januari 2024", "2024-01-29"])
def test_date_cells_among_plain_dates_are_trusted(other):
    assert read(xlsx(data=paid(other, date(2024, 5, 2))))["findings"].is_empty()


# For each kind of table, its header and a row with a place for a number and for a date.
TABLES = {
    "statements": ("bank_id,period_end,car_pct", "9{:02},{},20"),
    "ratings": ("bank_id,period_end,grade", "9{:02},{},3"),
    "events": ("bank_id,event_date,event", "9{:02},{},failure"),
    "payments": (",".join(PAYMENTS), "9{0:02},{1.year}H2,{1},1000"),
    "prices": ("ticker,date,close", "ZZ{:02},{},500"),
    "macro": ("risk_free_pct,date", "5.{},{}"),
}


def of_years(kind, years):
    header, row = TABLES[kind]
    rows = [row.format(at, date(year, 12, 31)) for at, year in enumerate(years)]
    return read("\n".join([header, *rows, ""]))


@pytest.mark.parametrize("kind", TABLES)
def test_rows_dated_far_from_the_others_are_set_aside(kind):
    tables = of_years(kind, [2023, 2032, 2023, 1900, 2022, 1970])
    assert tables[kind]["place"].to_list() == ["line 2", "line 4", "line 6"]
    assert [message.split(", is likely a slip")[0] for _, message in errors(tables)] == [
        "line 3: its date, 2032-12-31",
        "line 5: its date, 1900-12-31",
        "line 7: its date, 1970-12-31",
    ]


@pytest.mark.parametrize(
    "years",
    [
        range(1960, 2041),
        [1998, 2005, 2015, 2023],
        [2010, 2010, 2023, 2023],
        [2008, 2023],
        [2032],
        [2031, 2032, 2033],
    ],
)
def test_a_long_or_sparse_history_is_read_whole(years):
    tables = of_years("statements", years)
    assert len(tables["statements"]) == len(years)
    assert tables["findings"].is_empty()


@pytest.mark.parametrize(
    "years", [[1998, 1998, 1998, 2008], [1992, 2023, 2023], [2008, 2008, 2027]]
)
def test_events_may_be_years_apart(years):
    assert of_years("events", years)["findings"].is_empty()


@pytest.mark.parametrize("years", [[2023, 2013, 2023], [2014, 2023, 2014], [2023, 2028, 2023]])
def test_a_lone_date_that_may_be_right_is_read_with_a_warning(years):
    tables = of_years("statements", years)
    finding = one(tables["findings"])
    assert (len(tables["statements"]), finding["code"]) == (3, "lone_date")
    assert finding["message"].startswith("line 3: ")


@pytest.mark.parametrize(
    "row",
    ["902,2032-05-02,opening,", "902,2032-05-02,failure,", "902,2023-05-02,failure,2032-01-05"],
)
def test_any_date_of_an_event_may_be_too_late(row):
    tables = read(f"bank_id,event_date,event,settled_on\n901,1895-12-16,opening,\n{row}\n")
    assert one(tables["events"])["bank_id"] == "901"
    assert "likely a slip" in errors(tables)[0][1]


@pytest.mark.parametrize("row", ["2023H1,2013-01-30", "2032H1,2023-01-30"])
def test_a_payment_years_ahead_of_its_period_is_set_aside(row):
    tables = read(f"{','.join(PAYMENTS)}\n901,{row},1000\n902,2015H1,2023-01-30,1000\n")
    assert one(tables["payments"])["bank_id"] == "902"
    assert "years ahead" in errors(tables)[0][1]


def test_a_wide_table_loses_only_the_column_with_the_slip():
    tables = read("ZZRK\nPos,2021,2022,2032\nCAR,19,20,21\n")
    assert tables["statements"]["car_pct"].to_list() == [19, 20]
    assert "column '2032'" in errors(tables)[0][1]
