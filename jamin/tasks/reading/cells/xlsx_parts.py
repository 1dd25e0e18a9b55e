"""What calamine does not tell of an .xlsx workbook, read from its XML parts (ECMA-376).

Tags are matched in any namespace, so Strict Open XML reads like the usual kind.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

from lxml import etree

from jamin.config.settings import Ingest
from jamin.tasks.reading.base import Unreadable
from jamin.tasks.reading.cells.formats import percent_styles
from jamin.tasks.reading.cells.formulas import UNCALCULATED, UNNAMED_ERROR
from jamin.tasks.reading.cells.sheets import Position, check_markup, check_size

_FAR_CELL = re.compile(rb"""r=["'](?:[A-Z]{3}|[A-Z]+\d{5})""")
_FILLED_CELL = re.compile(rb"""c [^<>]*?r=["']([A-Z]{1,3})(\d+)["'][^<>]*(?<!/)>""")
# Any sheet with an error cell or a formula has one of these. Other sheets need not be parsed.
_ERROR_TYPES, _FORMULA = (b'"e"', b"'e'"), re.compile(rb"f(?<=[<:]f)[\s/>]")
# Calamine passes over flaws such as a control character in a text, so this parser must too.
_LENIENT = {"recover": True, "resolve_entities": False}


@cache
def _column(letters: str) -> int:
    """Count columns from 0: A is 0, and AA is 26."""
    return sum((ord(c) - 64) * 26**at for at, c in enumerate(reversed(letters.upper()))) - 1


class XlsxParts:
    """A workbook's formats and faulty cells. Far-flung cells are refused on opening."""

    def __init__(self, data: bytes, limits: Ingest) -> None:
        self._zip, self._limits = zipfile.ZipFile(io.BytesIO(data)), limits
        self._names = {name.lower().replace("\\", "/"): name for name in self._zip.namelist()}
        book = self._parsed("xl/workbook.xml")
        self._links = self._parsed("xl/_rels/workbook.xml.rels").findall("{*}Relationship")
        paths = {link.get("Id"): _target(link) for link in self._links}
        self._sheets = [
            paths.get(next(iter(sheet.xpath("@*[local-name()='id']")), None), "")
            for sheet in book.iterfind("{*}sheets/{*}sheet")
        ]
        self.counts_from_1904 = _is_set(book, "workbookPr", "date1904")
        # A program that cannot calculate stores 0, and asks for a calculation on opening.
        self._awaits_calculation = _is_set(book, "calcPr", "fullCalcOnLoad")
        for path in self._sheets:
            self._check_extent(path)

    def faulty_cells(self, sheet: int) -> dict[Position, str]:
        """Give the text that stands for each error and each uncalculated formula of a sheet."""
        if not any(
            any(error_type in chunk for error_type in _ERROR_TYPES) or _FORMULA.search(chunk)
            for chunk in self._chunks(self._sheets[sheet])
        ):
            return {}
        return {at: text for at, cell in self._cells(sheet) if (text := self._fault(cell))}

    def percent_cells(self, sheet: int) -> set[Position]:
        """Find the cells of a sheet that hold 0.125 and show 12.5%."""
        if not (styles := self._percent_styles):
            return set()
        return {at for at, cell in self._cells(sheet) if cell.get("s", "0") in styles}

    def _fault(self, cell: Any) -> str | None:
        kind = cell.get("t")
        if kind != "e" and not (len(cell) and cell[0].tag.endswith("}f")):
            return None
        value = (cell.findtext("{*}v") or "").strip()
        if kind == "e":
            return value if value.startswith("#") else UNNAMED_ERROR
        is_blank = not value and kind not in ("str", "inlineStr")
        is_placeholder = self._awaits_calculation and value in ("0", "0.0")
        return UNCALCULATED if is_blank or is_placeholder else None

    @cached_property
    def _percent_styles(self) -> set[str]:
        linked = (_target(link) for link in self._links if link.get("Type", "").endswith("/styles"))
        if (path := next(linked, "xl/styles.xml")) not in self._names:
            return set()
        styles = self._parsed(path)
        defined = {
            int(form.get("numFmtId", -1)): form.get("formatCode", "")
            for form in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        used = (int(style.get("numFmtId") or 0) for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return set(map(str, percent_styles(used, defined)))

    def _parsed(self, path: str) -> Any:
        part = self._zip.read(self._names[path])
        check_markup(part.count(b"<"), self._limits)
        return etree.fromstring(part.lstrip(), etree.XMLParser(**_LENIENT))

    def _cells(self, sheet: int) -> Iterator[tuple[Position, Any]]:
        """Go through a sheet's cells, a row at a time."""
        down, is_whole = -1, False
        with self._zip.open(self._names[self._sheets[sheet]]) as part:
            for _, row in etree.iterparse(part, tag=("{*}row", "{*}sheetData"), **_LENIENT):
                if is_whole := row.tag.endswith("sheetData"):
                    break
                # A row or cell without an address follows the one before it.
                down, across = int(row.get("r", down + 2)) - 1, -1
                for cell in row.iterchildren("{*}c"):
                    if address := cell.get("r"):
                        letters = address.rstrip("0123456789")
                        down, across = int(address[len(letters) :]) - 1, _column(letters)
                    else:
                        across += 1
                    yield (down, across), cell
                row.clear()
                while row.getprevious() is not None:
                    del row.getparent()[0]
        if not is_whole:
            raise Unreadable(
                "damaged",
                f"Its sheet number {sheet + 1} is damaged after row {down + 1}, so its "
                "percentages and errors cannot be told from plain numbers. Save it again.",
            )

    def _chunks(self, path: str) -> Iterator[bytes]:
        if path not in self._names:
            return
        with self._zip.open(self._names[path]) as part:
            overlap = b""
            while chunk := part.read(1 << 22):
                yield overlap + chunk
                overlap = chunk[-200:]

    def _check_extent(self, path: str) -> None:
        """Refuse a sheet with a far cell, since it would load as a full rectangle."""
        rows = columns = 0
        for chunk in self._chunks(path):
            if (is_far := _FAR_CELL.search(chunk)) or not columns:
                found = _FILLED_CELL.findall(chunk if is_far else chunk[:20_000])
                used = {letters for letters, _ in found}
                columns = max([columns, *(_column(letters.decode()) + 1 for letters in used)])
                rows = max([rows, *(int(row) for _, row in found)])
                check_size(rows, columns, self._limits)


def _target(link: Any) -> str:
    """Give the path, within the zip, of the part that the workbook links to."""
    target = link.get("Target", "").lower().replace("\\", "/")
    path: str = target if target.startswith(("/", "xl/")) else f"xl/{target}"
    return posixpath.normpath(path).lstrip("/")


def _is_set(book: Any, tag: str, attribute: str) -> bool:
    return any(found.get(attribute) in ("1", "true") for found in book.iterfind(f"{{*}}{tag}"))
