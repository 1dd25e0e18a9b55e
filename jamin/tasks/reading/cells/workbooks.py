"""Read Excel workbooks and Parquet files into sheets, within the size limits."""

import io
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl
from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from jamin.config.settings import Ingest
from jamin.tasks.reading.base import Unreadable, too_large
from jamin.tasks.reading.cells.numbers import NATIVE, native
from jamin.tasks.reading.cells.sheets import Sheet, check_size, from_lines
from jamin.tasks.reading.cells.xls_records import XlsRecords
from jamin.tasks.reading.cells.xlsx_parts import XlsxParts

LOCKED = Unreadable("password", "It is protected by a password. Save a copy without one.")


def _text(value: Any, is_percent: bool) -> str:
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, int | float):
        return native(Decimal(f"{value:.15g}").scaleb(2)) + "%" if is_percent else native(value)
    return value.isoformat()[:10] if isinstance(value, date) else str(value)


class Workbook:
    """An xlsx or xls workbook.

    Calamine reads the values. It gives no formats, and gives an error or an uncalculated formula
    as a blank, which a sum would pass over. Those come from the file's own parts or records.
    """

    def __init__(self, data: bytes, limits: Ingest) -> None:
        self._limits = limits
        is_zip = data.startswith(b"PK")
        if not is_zip and "EncryptedPackage".encode("utf-16-le") in data:
            raise LOCKED
        self._file = XlsxParts(data, limits) if is_zip else XlsRecords(data, limits)
        try:
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except PasswordError as error:
            raise LOCKED from error
        self.names = self._book.sheet_names

    def values(self, name: str) -> list[list[Any]]:
        """Give a sheet's rows, with a text such as #REF! in each cell that holds no value."""
        return self._rows(self._book.get_sheet_by_name(name))

    def visible_sheets(self) -> Iterator[Sheet]:
        """Yield each worksheet that is not hidden, as a grid of text."""
        for sheet in self._book.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet:
                yield self._sheet(sheet.name)

    @property
    def hidden_names(self) -> list[str]:
        """The names of the hidden sheets."""
        sheets = self._book.sheets_metadata
        return [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]

    def _rows(self, sheet: CalamineSheet) -> list[list[Any]]:
        if sheet.end:
            check_size(sheet.end[0] + 1, sheet.end[1] + 1, self._limits)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        if faults := self._file.faulty_cells(self.names.index(sheet.name)):
            height = max(len(rows), *(down + 1 for down, _ in faults))
            width = max([*map(len, rows[:1]), *(across + 1 for _, across in faults)])
            check_size(height, width, self._limits)
            rows += [[] for _ in range(height - len(rows))]
            for row in rows:
                row += [""] * (width - len(row))
            for (down, across), text in faults.items():
                rows[down][across] = text
        return rows

    def _sheet(self, name: str) -> Sheet:
        sheet = self._book.get_sheet_by_name(name)
        rows = self._rows(sheet)
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
            # A bank's name merged down over its periods belongs to each of them.
            if top < len(rows) and left < len(rows[top]) and not isinstance(rows[top][left], float):
                for row in rows[top + 1 : bottom + 1]:
                    row[left : left + 1] = [rows[top][left]]
        percents = self._file.percent_cells(self.names.index(name))
        lines = (
            [_text(value, (r, c) in percents) for c, value in enumerate(row)]
            for r, row in enumerate(rows)
        )
        cells = from_lines(name, lines, self._limits).cells
        return Sheet(name, cells, counts_from_1904=self._file.counts_from_1904)


def parquet_sheet(data: bytes, limits: Ingest) -> Sheet:
    """Read a Parquet file into a sheet, headers first, without its nested and binary columns."""
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(io.BytesIO(data))
    check_size(metadata.num_rows, metadata.num_columns, limits)
    unpacked = sum(metadata.row_group(at).total_byte_size for at in range(metadata.num_row_groups))
    if unpacked > limits.max_unpacked_mb << 20:
        raise too_large("Its unpacked size", "max_unpacked_mb", limits.max_unpacked_mb)
    columns = {}
    for at, values in enumerate(pl.read_parquet(io.BytesIO(data))):
        if values.dtype.is_nested() or values.dtype == pl.Binary:
            continue
        if values.dtype.is_float():
            text = NATIVE + values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        elif values.dtype.is_numeric():
            text = NATIVE + values.cast(pl.String)
        elif isinstance(values.dtype, pl.Datetime) and values.dtype.time_zone:
            text = values.dt.to_string("%Y-%m-%dT%H:%M:%S%:z")
        else:
            text = (values.dt.date() if values.dtype == pl.Datetime else values).cast(pl.String)
        columns[str(at)] = pl.concat([pl.Series([values.name]), text])
    return Sheet("", pl.DataFrame(columns))
