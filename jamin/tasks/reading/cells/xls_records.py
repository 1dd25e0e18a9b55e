"""What calamine does not tell of an old .xls workbook, read from its records ([MS-XLS])."""

import io
import struct
from collections import defaultdict
from collections.abc import Iterator

from jamin.config.settings import Ingest
from jamin.tasks.reading.base import Unreadable
from jamin.tasks.reading.cells.formats import percent_styles
from jamin.tasks.reading.cells.formulas import UNCALCULATED, UNNAMED_ERROR
from jamin.tasks.reading.cells.sheets import Position, check_size

_BEGIN, _END, _SHEET, _ENCRYPTED = 0x809, 0x0A, 0x85, 0x2F
_FORMAT, _STYLE, _DATES_FROM_1904 = 0x41E, 0xE0, 0x22
_FORMULA, _RUN_OF_NUMBERS, _BOOLEAN_OR_ERROR = 0x06, 0xBD, 0x205
_CELLS = {_FORMULA, _RUN_OF_NUMBERS, _BOOLEAN_OR_ERROR, 0xD6, 0xFD, 0x203, 0x204, 0x27E}
_ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?",
           0x24: "#NUM!", 0x2A: "#N/A"}  # fmt: skip
# The kinds of a formula's result that is no number.
_ERROR_RESULT, _BLANK_RESULT = 2, 3
# Every sheet loads at once as a full rectangle, at some 40 bytes a cell.
_MOST_EMPTY_CELLS = 5_000_000


def _stream(data: bytes) -> bytes:
    """Take the workbook's records out of the compound file around them."""
    from xlrd.compdoc import CompDoc

    # Some programs write streams whose sectors overlap. Only locate_named_stream allows for that.
    document = CompDoc(data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    for name in ("Workbook", "Book"):
        holder, start, length = document.locate_named_stream(name)
        if holder:
            return bytes(holder[start : start + length])
    return b""


def _records(stream: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Give each record's offset, kind and body, without those of the charts within sheets."""
    at = depth = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        if kind == _ENCRYPTED:
            return
        if kind == _BEGIN:
            depth += 1
        if depth < 2:
            yield at, kind, stream[at + 4 : at + 4 + length]
        if kind == _END:
            depth -= 1
        at += 4 + length


def _number(body: bytes, at: int = 0) -> int:
    return int.from_bytes(body[at : at + 2], "little")


def _format_code(body: bytes, is_excel_95: bool) -> str:
    if is_excel_95:
        return body[3:].decode("latin-1")
    return body[5:].decode("utf-16-le" if body[4] & 1 else "latin-1", "replace")


class XlsRecords:
    """A workbook's formats and faulty cells. Far-flung cells are refused on opening."""

    def __init__(self, data: bytes, limits: Ingest) -> None:
        self.counts_from_1904 = False
        self._faults: dict[int, dict[Position, str]] = defaultdict(dict)
        self._percents: dict[int, set[Position]] = defaultdict(set)
        self._percent_styles: set[int] = set()
        self._extents: dict[int, tuple[int, int]] = {}
        self._filled, self._has_results = 0, False
        starts: dict[int, int] = {}
        formats: dict[int, str] = {}
        styles: list[int] = []
        sheet, is_excel_95 = -1, False
        for at, kind, body in _records(_stream(data)):
            sheet = starts.get(at, sheet)
            if kind in _CELLS and len(body) >= 8:
                self._take_cell(sheet, kind, body)
            elif sheet >= 0:
                continue
            elif kind == _BEGIN:
                is_excel_95 = _number(body) == 0x500
            elif kind == _SHEET:
                starts[int.from_bytes(body[:4], "little")] = len(starts)
            elif kind == _DATES_FROM_1904:
                self.counts_from_1904 = _number(body) == 1
            elif kind == _FORMAT and len(body) > 4:
                formats[_number(body)] = _format_code(body, is_excel_95)
            elif kind == _STYLE:
                styles.append(_number(body, 2))
            elif kind == _END:
                self._percent_styles = percent_styles(styles, formats)
        self._check_extents(limits)

    def faulty_cells(self, sheet: int) -> dict[Position, str]:
        """Give the text that stands for each error and each uncalculated formula of a sheet."""
        # A formula can rightly give "", but where all do, nothing has calculated them.
        return {
            at: text
            for at, text in self._faults[sheet].items()
            if text != UNCALCULATED or not self._has_results
        }

    def percent_cells(self, sheet: int) -> set[Position]:
        """Find the cells of a sheet that hold 0.125 and show 12.5%."""
        return self._percents[sheet]

    def _take_cell(self, sheet: int, kind: int, body: bytes) -> None:
        row, column = struct.unpack_from("<HH", body)
        count = (len(body) - 6) // 6 if kind == _RUN_OF_NUMBERS else 1
        rows, columns = self._extents.get(sheet, (0, 0))
        self._extents[sheet] = max(rows, row + 1), max(columns, column + count)
        self._filled += count
        for step in range(count):
            if _number(body, 4 + 6 * step) in self._percent_styles:
                self._percents[sheet].add((row, column + step))
        if kind == _BOOLEAN_OR_ERROR and body[7]:
            self._faults[sheet][row, column] = _ERRORS.get(body[6], UNNAMED_ERROR)
        elif kind == _FORMULA:
            result = body[6] if body[12:14] == b"\xff\xff" else None
            self._has_results |= result != _BLANK_RESULT
            if result == _BLANK_RESULT:
                self._faults[sheet][row, column] = UNCALCULATED
            elif result == _ERROR_RESULT:
                self._faults[sheet][row, column] = _ERRORS.get(body[8], UNNAMED_ERROR)

    def _check_extents(self, limits: Ingest) -> None:
        for rows, columns in self._extents.values():
            check_size(rows, columns, limits)
        areas = {sheet: rows * columns for sheet, (rows, columns) in self._extents.items()}
        if sum(areas.values()) - self._filled > _MOST_EMPTY_CELLS:
            sheet = max(areas, key=areas.__getitem__)
            rows, columns = self._extents[sheet]
            raise Unreadable(
                "too_large",
                f"Its sheet number {sheet + 1} reaches row {rows:,} and column {columns}, but is "
                "nearly empty. Delete the stray cells outside the table, and save it.",
            )
