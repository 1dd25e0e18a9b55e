"""Lay a grid of cells out as a page, so that workbooks, HTML and PDF are read in one way."""

import re
from collections.abc import Iterator

from jamin.tasks.reading.cells.numbers import NATIVE, NOTHING
from jamin.tasks.reading.cells.sheets import Row, Sheet
from jamin.tasks.reading.layout.figures import FIGURE
from jamin.tasks.reading.layout.page import Origin, Page, Text

# In units of the height of its text.
_WIDTH, _PITCH = 12, 1.6
_LIST_NUMBER = re.compile(r"\d\d?(\.\d\d?)*[.)]$")


def row_at(y: float) -> int:
    """Return the number of the row at a height of the page, counting from 1."""
    return round(y / _PITCH) + 1


def opening_titles(sheet: Sheet) -> list[str]:
    """Return the lines of text at the top of a sheet, in rows that hold little else."""
    rows = ({text for text in row if text and text.strip()} for row in sheet.cells.head(32).rows())
    sparse = [row for row in rows if len(row) <= 2 and not any(map(_is_number, row))]
    return [line for row in sparse for text in row for line in text.splitlines() if line.strip()]


def _is_number(text: str) -> bool:
    return text[0] == NATIVE or bool(FIGURE.match(text.strip()))


def _labels_first(sheet: Sheet) -> Iterator[Row]:
    """The rows, mirrored if the labels stand to the right of the figures."""
    for row in sheet.cells.head(30).iter_rows():
        texts = [text.strip().lower() for text in row if text and text.strip()]
        stubs = [bool(re.fullmatch(r"pos(\W*pos)?|rasio|komponen modal", text)) for text in texts]
        if len(texts) > 1 and any(stubs):
            if stubs[-1] and not any(stubs[:-1]):
                return (cells[::-1] for cells in sheet.cells.iter_rows())
            break
    return sheet.cells.iter_rows()


def _phrase(text: str, left: float, y: float) -> Text:
    number = re.sub(r"(?<=\d)[ '](?=\d{3})|(?<=\() | (?=\))|^'", "", text.replace("−", "-"))
    if re.match(NOTHING, text):
        number = "-"
    is_garbled = text[0] == "#" or (
        bool(re.search(r"\d[.,]\w{3}\b", text)) and sum(map(str.isdigit, text)) * 2 > len(text)
    )
    if text[0] == NATIVE or is_garbled or (FIGURE.match(number) and not _LIST_NUMBER.match(text)):
        return Text(number, left + 2, left + _WIDTH - 1, y, 1, is_figure=True)
    return Text(text, left, left + _WIDTH - 1, y, 1)


def page_of(sheet: Sheet, number: int) -> Page:
    """Lay a sheet out as a page, with each cell's text placed by its row and column."""
    found = []
    for down, row in enumerate(_labels_first(sheet)):
        for across, cell in enumerate(row):
            if cell and (lines := [" ".join(line.split()) for line in cell.strip().splitlines()]):
                left, y = across * _WIDTH, down * _PITCH
                # One cell may hold a title, a name and a date, each on its own line.
                is_masthead = len(lines) > 1 and re.match(r"(?i)laporan|neraca|PT\b|PD\b", lines[0])
                texts = list(filter(None, lines)) if is_masthead else [" ".join(lines)]
                found += [_phrase(text, left, y + at / 100) for at, text in enumerate(texts)]
    return Page(number, f"sheet {sheet.name}" if sheet.name else "", found, Origin.CELLS)
