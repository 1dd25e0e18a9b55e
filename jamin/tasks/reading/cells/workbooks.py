"""Read Excel workbooks and Parquet files into sheets, within the size limits."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

import polars as pl
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from jamin.config.settings import Ingest
from jamin.tasks.reading.base import Unreadable, too_large
from jamin.tasks.reading.cells.formulas import AWAITS_CALCULATION, HAS_FORMULA, UNCALCULATED, marked
from jamin.tasks.reading.cells.numbers import NATIVE, native
from jamin.tasks.reading.cells.sheets import Sheet, check_size, from_lines
from jamin.tasks.reading.cells.xls_records import inspect_xls

_FAR_CELL = re.compile(rb"""r=["'](?:[A-Z]{3}|[A-Z]+\d{5})""")
_FILLED_CELL = re.compile(rb"""c [^<>]*?r=["']([A-Z]{1,3})(\d+)["'][^<>]*(?<!/)>""")
_ERROR_CELL = b' t="e"'
_PERCENT_STYLE = re.compile(rb'numFmtId="(?:9|10)"|formatCode="[^"]*%')
LOCKED = Unreadable("password", "It is protected by a password. Save a copy without one.")


def _chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as part:
        overlap = b""
        while chunk := part.read(1 << 22):
            yield overlap + chunk
            overlap = chunk[-200:]


def _inspect(archive: zipfile.ZipFile, name: str, limits: Ingest) -> bool:
    """Whether a sheet has error cells. It loads as a rectangle, so a far cell is refused here."""
    rows = columns = 0
    has_errors = False
    for chunk in _chunks(archive, name):
        has_errors = has_errors or _ERROR_CELL in chunk
        if _FAR_CELL.search(chunk) or not columns:
            found = _FILLED_CELL.findall(chunk if _FAR_CELL.search(chunk) else chunk[:20_000])
            for letters in {letters for letters, _ in found}:
                number = sum((c - 64) * 26**at for at, c in enumerate(reversed(letters)))
                columns = max(columns, number)
            rows = max([rows, *(int(row) for _, row in found)])
            check_size(rows, columns, limits)
    return has_errors


def _errors_as_text(part: bytes) -> bytes:
    """Calamine gives #REF! as an empty cell, which a sum would pass over."""
    return part.replace(_ERROR_CELL, b' t="str"')


def _rewritten(archive: zipfile.ZipFile, names: list[str], edit: Callable[[bytes], bytes]) -> bytes:
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            part = archive.read(name)
            copy.writestr(name, edit(part) if name in names else part)
    return data.getvalue()


def _is_percent(number_format: str | None) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.|_.', "", number_format or "")


def _text(value: Any, is_percent: bool) -> str:
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, int | float):
        return native(Decimal(f"{value:.15g}").scaleb(2)) + "%" if is_percent else native(value)
    return value.isoformat()[:10] if isinstance(value, date) else str(value)


class Workbook:
    def __init__(self, data: bytes, limits: Ingest) -> None:
        self._data, self._limits = data, limits
        self._zip = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        self._blank_formulas: list[tuple[int, int, int]] = []
        if self._zip:
            if spoilt := [n for n in self._sheet_parts() if _inspect(self._zip, n, limits)]:
                data = _rewritten(self._zip, spoilt, _errors_as_text)
        elif "EncryptedPackage".encode("utf-16-le") in data:
            raise LOCKED
        else:
            self._blank_formulas = inspect_xls(data, limits)
        try:
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except PasswordError as error:
            raise LOCKED from error
        self.names = self._book.sheet_names

    def _sheet_parts(self) -> list[str]:
        names = self._zip.namelist() if self._zip else []
        return [name for name in names if re.search(r"(?i)sheets?/[^/]+\.xml$", name)]

    def values(self, name: str) -> list[list[Any]]:
        sheet = self._book.get_sheet_by_name(name)
        if sheet.end:
            check_size(sheet.end[0] + 1, sheet.end[1] + 1, self._limits)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        if not self._zip:
            self._show_xls_errors(name, rows)
        return rows

    def visible_sheets(self) -> Iterator[Sheet]:
        self._mark_uncalculated()
        for about in self._book.sheets_metadata:
            if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet:
                yield self._sheet(about.name)

    @property
    def hidden_names(self) -> list[str]:
        sheets = self._book.sheets_metadata
        return [about.name for about in sheets if about.visible != SheetVisibleEnum.Visible]

    def _sheet(self, name: str) -> Sheet:
        rows = self.values(name)
        for sheet, down, across in self._blank_formulas:
            if self.names[sheet] == name:
                rows += [[] for _ in range(down + 1 - len(rows))]
                rows[down] += [""] * (across + 1 - len(rows[down]))
                rows[down][across] = UNCALCULATED
        merged = self._book.get_sheet_by_name(name).merged_cell_ranges or []
        for (top, left), (bottom, _) in merged:
            # A bank's name merged down over its periods belongs to each of them.
            if top < len(rows) and left < len(rows[top]) and not isinstance(rows[top][left], float):
                for row in rows[top + 1 : bottom + 1]:
                    row[left : left + 1] = [rows[top][left]]
        percents = self._percent_cells.get(name, set())
        lines = (
            [_text(value, (r, c) in percents) for c, value in enumerate(row)]
            for r, row in enumerate(rows)
        )
        return Sheet(name, from_lines(name, lines, self._limits).cells)

    def _mark_uncalculated(self) -> None:
        if not (archive := self._zip):
            return
        parts = self._sheet_parts()
        if any(HAS_FORMULA.search(chunk) for name in parts for chunk in _chunks(archive, name)):
            awaits = bool(AWAITS_CALCULATION.search(archive.read("xl/workbook.xml")))
            data = _rewritten(archive, parts, lambda part: marked(_errors_as_text(part), awaits))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    @cached_property
    def _percent_cells(self) -> dict[str, set[tuple[int, int]]]:
        """Cells that hold 0.125 and show 12.5%. Calamine does not give formats."""
        if not self._zip:
            return self._percent_cells_of_xls()
        styles = [name for name in self._zip.namelist() if name.endswith("styles.xml")]
        if not any(_PERCENT_STYLE.search(self._zip.read(name)) for name in styles):
            return {}
        import openpyxl

        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
            return {
                sheet.title: {
                    (cell.row - 1, cell.column - 1)
                    for row in sheet.iter_rows()
                    for cell in row
                    if cell.value is not None and _is_percent(cell.number_format)
                }
                for sheet in book.worksheets
            }

    @cached_property
    def _xls(self) -> Any:
        import xlrd

        return xlrd.open_workbook(
            file_contents=self._data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )

    def _show_xls_errors(self, name: str, rows: list[list[Any]]) -> None:
        import xlrd

        for row, cells in zip(rows, self._xls.sheet_by_name(name).get_rows(), strict=False):
            for at, cell in enumerate(cells[: len(row)]):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    row[at] = xlrd.error_text_from_code[cell.value]

    def _percent_cells_of_xls(self) -> dict[str, set[tuple[int, int]]]:
        book = self._xls
        formats = {key for key, form in book.format_map.items() if _is_percent(form.format_str)}
        return {
            sheet.name: {
                (r, c)
                for r in range(sheet.nrows)
                for c in range(sheet.row_len(r))
                if book.xf_list[sheet.cell_xf_index(r, c)].format_key in formats
            }
            for sheet in book.sheets()
        }


def parquet_sheet(data: bytes, limits: Ingest) -> Sheet:
    import pyarrow.parquet

    about = pyarrow.parquet.read_metadata(io.BytesIO(data))
    check_size(about.num_rows, about.num_columns, limits)
    unpacked = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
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
        else:
            text = (values.dt.date() if values.dtype == pl.Datetime else values).cast(pl.String)
        columns[str(at)] = pl.concat([pl.Series([values.name]), text])
    return Sheet("", pl.DataFrame(columns))
