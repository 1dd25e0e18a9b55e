"""Take an OJK publication report apart: its titles, column headers and labelled lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

import polars as pl

from jamin.tasks.reading.base import Reading
from jamin.tasks.reading.cells.numbers import NATIVE, NOTHING, Numbers
from jamin.tasks.reading.cells.sheets import Row, Sheet
from jamin.tasks.reading.ojk.headings import NUMBER, heading, plain, title_kind

_MARKER = re.compile(r"\(?(\d+(?:\.\d+)*|[a-z]|[ivx]+|[A-Z]|[IVX]+)\s*[.)]\s*|(\d+(?:\.\d+)*|-)\s+")
_FOOTNOTE = re.compile(r"(?i)(?<=\s)(?<!tier\s)\d\)\s*$|[¹²³⁴⁵⁶⁷⁸⁹*]+[⁾)]?|\(\s*%\s*\)|-\s*/\s*-")
_STUB = "pos( pos)?|rasio|komponen modal"
_MOST_ROWS, _MOST_COLUMNS = 3000, 80


@dataclass
class PrintedSheet(Sheet):
    """One statement of a PDF. Its cells were inferred, so its arithmetic is checked."""

    # The page of each row.
    pages: list[int] = field(default_factory=list)

    def place(self, index: int) -> str:
        return f"page {self.pages[index]}"

    @property
    def extent(self) -> str:
        first, last = self.pages[0], self.pages[-1]
        return f"page {first}" if first == last else f"pages {first} to {last}"


@dataclass(frozen=True)
class Column:
    """What the headers above a column say. `when` is a date, a year, "now" or "year_before"."""

    scope: str = "individual"
    when: date | int | str | None = None
    quality: str | None = None
    is_code: bool = False


@dataclass
class Line:
    row: int
    column: int
    text: str
    # Its kind of list marker, then its indentation: a line below with more is part of it.
    depth: tuple[int, int]
    is_deduction: bool
    cells: list[tuple[int, Column, str]] = field(default_factory=list)
    values: list[tuple[int, Column, Decimal, bool]] = field(default_factory=list)
    unreadable: list[tuple[Column, str]] = field(default_factory=list)
    # It stands to the right of other lines' figures, in a second table or as a remark.
    is_beside: bool = False

    @property
    def label(self) -> str:
        return plain(self.text)

    def holds(self, below: "Line") -> bool:
        return self.is_beside == below.is_beside and self.depth < below.depth


@dataclass
class Section:
    """One statement. `titles` are the texts that stand above its figures."""

    kind: str
    titles: list[str] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)


def _is_header(cells: list[tuple[int, str]], follows_header: bool) -> bool:
    texts = [text.strip() for _, text in cells]
    if any(text[0] == "#" for text in texts[1:]):
        return False
    if len(texts) == 1:
        return follows_header and cells[0][0] > 0 and bool(heading(texts[0]))
    numbers = [text for text in texts if NUMBER.match(text)]
    if numbers:
        names = [plain(text) for text in texts if not NUMBER.match(text)]
        stub = all(re.fullmatch(f"no|keterangan|{_STUB}", name) for name in names)
        return stub and all(map(heading, numbers))
    return any(map(heading, texts[1:]))


def _column(headers: list[list[tuple[int, str]]], at: int, label_at: int) -> Column:
    """A merged header stands at the left of the columns that it covers."""
    column = Column()
    for header in headers:
        covering = [(start, text) for start, text in header if label_at < start <= at]
        if covering:
            start, text = covering[-1]
            said = heading(text.strip())
            if start == at or not said.keys() & {"is_code"}:
                column = replace(column, **said)  # type: ignore[arg-type]
    return column


def _marker_rank(marker: str, last_letter: str) -> int:
    if marker == "-":
        return 4
    if marker[0].isdigit():
        return 1 + marker.count(".")
    if marker.isupper():
        return 0
    follows = len(marker) == 1 and last_letter and ord(marker) == ord(last_letter) + 1
    return 3 if re.fullmatch("[ivx]+", marker) and not follows else 2


def _row_lines(
    row: int, cells: list[tuple[int, str]], headers: list[list[tuple[int, str]]], letters: list[str]
) -> list[Line]:
    """A row holds one line, or two where tables stand side by side."""
    lines: list[Line] = []
    marker, label_at = "", 0
    for at, raw in cells:
        text = raw.strip()
        alone = re.fullmatch(r"\(?(\d{1,2}|[a-zA-Z]|[ivxIVX]+)\s*[.)]?", text.removeprefix(NATIVE))
        if not lines and alone:
            marker = alone[1]
        elif lines and (NUMBER.match(text) or re.match(NOTHING, text)):
            if NUMBER.match(text):
                lines[-1].cells.append((at, _column(headers, at, label_at), text))
        elif lines and _is_spoilt_figure(text, _column(headers, at, label_at)):
            lines[-1].unreadable.append((_column(headers, at, label_at), text))
        elif not NUMBER.match(text):
            if found := _MARKER.match(text):
                marker, text = found[1] or found[2], text[found.end() :]
            rank = _marker_rank(marker, letters[-1]) if marker else 1
            if rank == 2 and marker.isalpha():
                letters.append(marker[0])
            depth = rank, 4 * at + len(raw) - len(raw.lstrip())
            is_deduction = bool(re.search(r"-\s*/\s*-", text))
            lines.append(Line(row, at, _FOOTNOTE.sub(" ", text).strip(), depth, is_deduction))
            marker, label_at = "", label_at if len(lines) > 1 else at
    return lines


def _is_spoilt_figure(text: str, column: Column) -> bool:
    mostly_digits = sum(map(str.isdigit, text)) * 2 > len(text)
    return not column.is_code and (text[0] == "#" or (column.when is not None and mostly_digits))


def _labels_first(sheet: Sheet) -> Iterator[Row]:
    """The rows, mirrored if the labels stand to the right of the figures."""
    cells = sheet.cells[:_MOST_ROWS, :_MOST_COLUMNS]
    for row in cells.head(30).iter_rows():
        texts = [text for text in row if text and text.strip()]
        if len(texts) > 1 and re.fullmatch(_STUB, plain(texts[-1])) and heading(texts[0]):
            return cells[:, ::-1].iter_rows()
    return cells.iter_rows()


def _put_in_reading_order(lines: list[Line]) -> None:
    """Of two tables side by side, the left one comes first."""
    figures = (at for line in lines for at, column, _ in line.cells if not column.is_code)
    edge = min(figures, default=_MOST_COLUMNS)
    for line in lines:
        line.is_beside = line.column > edge
    lines.sort(key=lambda line: line.is_beside)


def sections(sheet: Sheet, reading: Reading) -> list[Section]:
    """The statements in a sheet; none if it is not an OJK report."""
    found: list[Section] = []
    titles: list[str] = []
    headers: list[list[tuple[int, str]]] = []
    letters, follows_header, has_figures = [""], False, False
    for row, values in enumerate(_labels_first(sheet)):
        cells = [(at, text) for at, text in enumerate(values) if text and text.strip()]
        texts = [text.strip() for _, text in cells]
        if not cells:
            continue
        may_be_title = len(set(texts)) <= 2 and not (found and isinstance(sheet, PrintedSheet))
        kind = title_kind(texts[0], anywhere=not found) if may_be_title else None
        if kind and not any(map(NUMBER.match, texts)):
            if not found or has_figures:
                found.append(Section(kind, [] if found else titles))
                headers, has_figures = [], False
            found[-1].titles.extend(texts)
        elif not found:
            titles.extend(texts)
            if row > 30:
                break
        elif _is_header(cells, follows_header):
            headers = [*headers, cells] if follows_header else [cells]
            found[-1].titles.extend(text for text in texts if not heading(text))
            follows_header = True
            continue
        else:
            lines = _row_lines(row, cells, headers, letters)
            has_figures = has_figures or any(line.cells for line in lines)
            if not has_figures or re.match(r"(?i)\(?(disajikan )?dalam ", texts[0]):
                found[-1].titles.extend(texts)
            found[-1].lines.extend(lines)
        follows_header = False
    for section in found:
        _put_in_reading_order(section.lines)
    _parse_numbers([line for section in found for line in section.lines], sheet, reading)
    return found


def _parse_numbers(lines: list[Line], sheet: Sheet, reading: Reading) -> None:
    cells = [(line, *cell) for line in lines for cell in line.cells if not cell[1].is_code]
    texts = pl.Series([text for *_, text in cells], dtype=pl.String)
    parsed = Numbers([], reading).decimals(texts, f"sheet {sheet.name}" if sheet.name else "It")
    for (line, at, column, text), value in zip(cells, parsed, strict=True):
        if value is None:
            line.unreadable.append((column, text))
        else:
            line.values.append((at, column, Decimal(value), "%" in text))
