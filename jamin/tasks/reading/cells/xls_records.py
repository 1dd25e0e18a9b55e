"""What must be known of an old .xls workbook before it is loaded, from its records ([MS-XLS])."""

import io
import struct
from collections.abc import Iterator

from jamin.config.settings import Ingest
from jamin.tasks.reading.base import Unreadable
from jamin.tasks.reading.cells.sheets import check_size

_FORMULA, _RUN_OF_NUMBERS, _SHEET, _ENCRYPTED = 0x06, 0xBD, 0x85, 0x2F
_CELLS = {_FORMULA, _RUN_OF_NUMBERS, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
# Every sheet loads at once as a full rectangle, at some 40 bytes a cell.
_MOST_EMPTY_CELLS = 5_000_000


def _records(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    from xlrd.compdoc import CompDoc

    document = CompDoc(data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book") or b""
    at = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        if kind == _ENCRYPTED:
            return
        yield at, kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def inspect_xls(data: bytes, limits: Ingest) -> list[tuple[int, int, int]]:
    """Refuse far-flung cells, and give the sheet, row and column of each uncalculated formula."""
    starts: dict[int, int] = {}
    extents: dict[int, tuple[int, int]] = {}
    blanks, sheet, filled, has_results = [], -1, 0, False
    for at, kind, body in _records(data):
        sheet = starts.get(at, sheet)
        if kind == _SHEET:
            starts[int.from_bytes(body[:4], "little")] = len(starts)
        elif kind in _CELLS and len(body) >= 6:
            row, column = struct.unpack_from("<HH", body)
            last = int.from_bytes(body[-2:], "little") if kind == _RUN_OF_NUMBERS else column
            rows, columns = extents.get(sheet, (0, 0))
            extents[sheet] = max(rows, row + 1), max(columns, last + 1)
            filled += last - column + 1
            if kind == _FORMULA and body[6:7] == b"\x03" and body[12:14] == b"\xff\xff":
                blanks.append((sheet, row, column))
            elif kind == _FORMULA:
                has_results = True
    for rows, columns in extents.values():
        check_size(rows, columns, limits)
    if sum(rows * columns for rows, columns in extents.values()) - filled > _MOST_EMPTY_CELLS:
        sheet, (rows, columns) = max(extents.items(), key=lambda pair: pair[1][0] * pair[1][1])
        raise Unreadable(
            "too_large",
            f"Its sheet number {sheet + 1} reaches row {rows:,} and column {columns}, but is "
            "nearly empty. Delete the stray cells outside the table, and save it.",
        )
    # A formula can rightly give "", but where all do, nothing has calculated them.
    return [] if has_results else blanks
