"""Workbooks as other programs than Excel write them."""

import io
import re
import struct
import zipfile

import openpyxl
import pytest
import xlwt

from tests.support.files import Percent, idx_workbook, xls, xlsx, zipped
from tests.support.stages import errors, one, read

HEADER = ["bank_id", "period_end", "customer_deposits_idr", "car_pct", "roa_pct"]
ROWS = [
    HEADER,
    ["901", "2023Q4", 4 * 10**13, Percent(0.215), Percent(0.02)],
    ["902", "2023Q4", 7 * 10**12, 18.25, Percent(0.01)],
]
RATIOS = [(21.5, 2), (18.25, 1)]


def edited(book, *changes):
    """The workbook with each pattern replaced, in whichever parts have it."""
    archive = zipfile.ZipFile(io.BytesIO(book))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for pattern, new in changes:
        assert any(re.search(pattern, text) for text in parts.values()), pattern
        parts = {name: re.sub(pattern, new, text) for name, text in parts.items()}
    return zipped(parts)


def ratios(book):
    tables = read(book)
    assert errors(tables) == []
    return tables["statements"].select("car_pct", "roa_pct").rows()


DIALECTS = {
    "an empty fill": [(r"<fill>.*?</fill>", "<fill/>")],
    "an unknown font family": [(r'<family val="2"', '<family val="99"')],
    "strict": [
        (r"schemas.openxmlformats.org/(\w+)/2006/(main|relationships(?=[/\"]))",
         r"purl.oclc.org/ooxml/\1/\2"),
    ],
    "single quotes": [(r'="([^"\']*)"', r"='\1'")],
    "no addresses": [(r' r="\w+"', "")],
    "a control character": [("<t>bank_id", "<t>\x0bbank_id")],
    "an undeclared prefix": [("<row ", '<row x14ac:dyDescent="0.25" ')],
    "a conditional format under the same number": [
        ("<tableStyles",
         '<dxfs><dxf><numFmt numFmtId="0" formatCode="0%"/></dxf></dxfs><tableStyles'),
    ],
}  # fmt: skip


@pytest.mark.parametrize("dialect", DIALECTS)
def test_percent_cells_are_known_in_each_dialect_of_xlsx(dialect):
    assert ratios(edited(xlsx(data=ROWS), *DIALECTS[dialect])) == RATIOS


def test_formats_follow_their_sheet_when_sheets_are_reordered():
    book = xlsx(first=ROWS[:2], second=[HEADER, ROWS[2]])
    assert ratios(edited(book, (r"(<sheet [^>]*>)(<sheet [^>]*>)", r"\2\1"))) == RATIOS[::-1]


def with_overlapping_sectors(book):
    """The root entry claims the workbook's first sector for its own short streams."""
    root = book.index("Root Entry".encode("utf-16-le"))
    return book[: root + 116] + struct.pack("<ii", 0, 512) + book[root + 124 :]


@pytest.mark.parametrize("flaw", [bytes, with_overlapping_sectors])
def test_percent_cells_are_known_in_a_flawed_xls(flaw):
    assert ratios(flaw(xls(data=ROWS))) == RATIOS


def formatted_xlsx(value, code):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(data=[HEADER[:2] + HEADER[3:4], ROWS[1][:2]])))
    book["data"].cell(2, 3, value).number_format = code
    book.save(data := io.BytesIO())
    return data.getvalue()


def formatted_xls(value, code):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for at, (name, cell) in enumerate([("bank_id", "901"), ("period_end", "2023Q4")]):
        sheet.write(0, at, name)
        sheet.write(1, at, cell)
    sheet.write(0, 2, "car_pct")
    sheet.write(1, 2, value, xlwt.easyxf(num_format_str=code))
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("write", [formatted_xlsx, formatted_xls])
@pytest.mark.parametrize(
    ("value", "code"),
    [(0.215, "0%"), (0.215, "0.0%;[Red]−0.0%"), (21.5, '0.0"%"'), (21.5, r"0.0\%")],
)
def test_only_a_format_that_multiplies_makes_a_percentage(write, value, code):
    assert one(read(write(value, code))["statements"])["car_pct"] == 21.5


@pytest.mark.parametrize(
    "cell",
    [
        "<c r='C2' t='e'><v>#REF!</v></c>",
        '<c r="C2"\nt = "e"><f>1/0</f><v>#DIV/0!</v></c>',
        '<c r="C2" t="e"><v>#SPILL!</v></c>',
        '<c r="C2" t="e"/>',
    ],
)
def test_a_row_with_an_error_cell_is_set_aside(cell):
    tables = read(edited(xlsx(data=ROWS), (r'<c r="C2".*?</c>', cell)))
    assert one(tables["statements"])["bank_id"] == "902"
    ((_, message),) = errors(tables)
    assert message.startswith("sheet data row 2: customer_deposits_idr holds the spreadsheet error")


@pytest.mark.parametrize("write", [xlsx, xls])
def test_an_error_is_neither_a_bank_nor_a_comment(write):
    rows = [[name, "2024H1", "2024-01-29", 1000] for name in ("#REF!", "Bank Rekaan")]
    tables = read(write(data=[["name", "billing_period", "paid_on", "amount_idr"], *rows]))
    assert one(tables["payments"])["name"] == "Bank Rekaan"
    assert "row 2: name holds the spreadsheet error #REF!" in errors(tables)[0][1]


@pytest.mark.parametrize(
    ("cell", "code"), [("t='e'><v>#REF!</v>", "bad_value"), ("><f>1+1</f>", "uncalculated")]
)
def test_a_filing_does_not_lose_a_line_of_deposits_to_a_faulty_cell(cell, code):
    tables = read(edited(idx_workbook(), ('t="n"><v>39000000</v>', cell)))
    assert [found for found, _ in errors(tables)] == [code]
