"""Decode text, and read delimited files and HTML pages into sheets."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from lxml import etree, html

from jamin.tasks.reading.base import Reading, Unreadable, too_large
from jamin.tasks.reading.cells.sheets import Row, Sheet, check_markup, check_size, from_lines

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCKS = ("p", "div", "h1", "h2", "h3", "h4", "h5", "h6", "caption", "center", "td", "body")
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_MAX_SPAN = 200


def decode(data: bytes, reading: Reading) -> str:
    """Decode a file to text, and refuse one that is binary.

    The encoding is that of its byte order mark, or UTF-16 if it has many zero bytes, or the one
    that the user states, or else UTF-8 with any other bytes read as Windows-1252.
    """
    head = data[:2000]
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if not encoding and head.count(0) * 3 > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    encoding = encoding or reading.options.encoding
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding:
            raise Unreadable(
                "encoding", f"It does not decode as {encoding}: {error}. Save it again as UTF-8."
            ) from error
        # Only the bytes that are not UTF-8, since rows may have been pasted from two files.
        text = data.decode(errors="surrogateescape").translate(_WINDOWS_1252)
        reading.note(
            "notice",
            "code_page",
            "It is not UTF-8, so it was read as Windows-1252. If a name looks wrong, "
            f"{reading.how_to_state('encoding', 'cp850')}.",
        )
    text = text.rstrip("\x1a")
    if re.search(r"[\x00-\x08]", text[:100_000]):
        raise Unreadable(
            "unknown_format", "It is not a workbook, text, XBRL, Parquet or zip file. Remove it."
        )
    return text


def _delimiter(sample: str) -> str:
    def regular_lines(delimiter: str) -> int:
        try:
            lines = islice(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter), 200)
            widths = Counter(len(line) for line in lines if len(line) > 1)
        except csv.Error:
            return 0
        return widths.total()

    # The comma comes last, since it is also a decimal mark: it must split more lines to win.
    return max("\t;|,", key=regular_lines)


def delimited_sheet(text: str, reading: Reading) -> Sheet:
    """Read CSV-like text into a sheet, finding its delimiter unless a "sep=" line declares it."""
    check_size(max(text.count("\n"), text.count("\r")), 1, reading.limits)
    declared = re.match(r'"?sep=(.)"?\s', text)
    delimiter = declared[1] if declared else _delimiter(text[:200_000])
    if text.count(delimiter) > reading.limits.max_cells:
        raise too_large("The number of cells", "max_cells", reading.limits.max_cells)
    lines = csv.reader(
        (line[0] for line in re.finditer(r"[^\r\n]*(?:\r+\n|\r|\n)|[^\r\n]+", text)),
        delimiter=delimiter,
        skipinitialspace=delimiter != "\t",
    )
    try:
        sheet = from_lines("", _checked_for_open_quotes(lines), reading.limits)
    except csv.Error as error:
        raise Unreadable(
            "damaged", f"line {lines.line_num}: {error}. Look for an unclosed quotation mark."
        ) from error
    sheet.ends_cleanly = text.endswith(("\n", "\r"))
    return sheet


def _checked_for_open_quotes(lines: Any) -> Iterator[Row]:
    """Yield a CSV reader's rows, and raise where a quoted cell seems to run over other rows.

    An unclosed quote would silently take the lines after it into one cell.
    """
    start = 0
    for line in lines:
        spans = lines.line_num - start > 1
        if spans and any(re.search(r"[\r\n].*[,;\t|].*\d", cell) for cell in line):
            raise csv.Error(f"a cell that starts on line {start + 1} runs over other rows")
        start = lines.line_num
        yield line


def html_sheet(text: str, reading: Reading) -> Sheet:
    """Read an HTML page into one sheet: a row for each table row and each line of other text."""
    limits = reading.limits
    check_markup(text.count("<"), limits)
    try:
        page = html.document_fromstring(
            text.encode(), parser=html.HTMLParser(encoding="utf-8", no_network=True)
        )
    except etree.ParserError as error:
        raise Unreadable("web_page", "It is an empty web page. Download it again.") from error
    etree.strip_elements(page, "script", "style", with_tail=False)
    for line_break in page.iter("br"):
        line_break.tail = "\n" + (line_break.tail or "")
    sheet = from_lines("", _html_rows(page), limits)
    sheet.widths = []
    return sheet


def _html_rows(page: Any) -> Iterator[Row]:
    row_spans: dict[int, tuple[int, str | None]] = {}
    for element in page.iter("tr", *_BLOCKS):
        if element.tag == "tr":
            if element.find(".//tr") is None:
                yield _html_row(element, row_spans)
            continue
        row = next(element.iterancestors("tr"), None)
        if row is None or row.find(".//tr") is not None:
            inline = (
                c for c in element if c.tag not in (*_BLOCKS, "table") and c.find(".//tr") is None
            )
            pieces = [
                element.text,
                *("".join(c.itertext()) for c in inline if isinstance(c.tag, str)),
            ]
            pieces += [child.tail for child in element]
            yield from (
                [line] for line in "\n".join(filter(None, pieces)).splitlines() if line.strip()
            )


def _html_row(row: Any, row_spans: dict[int, tuple[int, str | None]]) -> Row:
    cells: list[str | None] = []

    def fill_from_row_spans() -> None:
        while len(cells) in row_spans:
            left, text = row_spans.pop(len(cells))
            if left > 1:
                row_spans[len(cells)] = left - 1, text
            cells.append(text)

    for cell in row.iterchildren("td", "th"):
        fill_from_row_spans()
        across, down = (
            min(int(span), _MAX_SPAN) if (span := cell.get(name, "")).isdecimal() else 1
            for name in ("colspan", "rowspan")
        )
        content = re.sub(r"[ \t]*[\r\n]\s*", " ", cell.text_content().lstrip("\r\n\t "))
        for text in [content, *[None] * (across - 1)]:
            if down > 1:
                row_spans[len(cells)] = down - 1, text
            cells.append(text)
    fill_from_row_spans()
    return cells
