"""Tell a file's kind from its content, and hand it to its reader."""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass, replace

import polars as pl

from jamin.tasks.reading.base import Reading, Unreadable, is_clutter, too_large
from jamin.tasks.reading.cells.text_files import decode, delimited_sheet, html_sheet
from jamin.tasks.reading.cells.workbooks import LOCKED, parquet_sheet
from jamin.tasks.reading.grids import read_sheets, read_workbook
from jamin.tasks.reading.idx.xbrl import read_idx_xbrl
from jamin.tasks.reading.pdf.report import read_pdf

_OLE = b"\xd0\xcf\x11\xe0"
_REFUSED = {
    b"\x1f\x8b": ("unknown_format", "It is a gzip archive. Unpack it, or use zip."),
    b"Rar!": ("unknown_format", "It is a RAR archive. Unpack it, or use zip."),
    b"7z\xbc\xaf": ("unknown_format", "It is a 7z archive. Unpack it, or use zip."),
}
_MOST_MEMBERS = 20_000


@dataclass
class _Budget:
    """What is left to unpack, over all the archives within one input."""

    bytes_left: int
    members_left: int = _MOST_MEMBERS


def read_file(data: bytes, reading: Reading) -> None:
    """Fill `reading` from one input. A fault becomes a finding, never an exception."""
    _read_isolated(data, reading, _Budget(reading.limits.max_unpacked_mb << 20), depth=0)


def _read_isolated(data: bytes, reading: Reading, budget: _Budget, depth: int) -> None:
    """Read one file, and keep its rows only if it reads to the end."""
    trial = replace(reading, frames={}, findings=[])
    try:
        _read(data, trial, budget, depth)
    except Unreadable as fault:
        reading.note("error", fault.code, str(fault))
    except (Exception, pl.exceptions.PanicException) as error:
        # Parsers of damaged files fail in too many ways to list, and one file must not stop a run.
        cause = (str(error).splitlines() or [type(error).__name__])[0][:150]
        reading.note(
            "error", "damaged", f"It is damaged or cut short ({cause}). Download or save it again."
        )
    else:
        _merge_into(reading, trial)
    reading.depends_on_name |= trial.depends_on_name


def _merge_into(reading: Reading, part: Reading) -> None:
    for kind, frames in part.frames.items():
        reading.frames.setdefault(kind, []).extend(frames)
    reading.findings.extend(part.findings)


def _read(data: bytes, reading: Reading, budget: _Budget, depth: int) -> None:
    limits = reading.limits
    if len(data) > limits.max_file_mb << 20:
        raise too_large("Its size", "max_file_mb", limits.max_file_mb)
    if not data[:1000].strip() and not data.strip():
        raise Unreadable("empty", "It is empty. Download or save it again.")
    for start, (code, message) in _REFUSED.items():
        if data.startswith(start):
            raise Unreadable(code, message)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        _read_zip(data, reading, budget, depth)
    elif data.startswith(_OLE):
        read_workbook(data, reading)
    elif data.startswith(b"PAR1"):
        read_sheets([parquet_sheet(data, limits)], reading)
    elif data.startswith(b"%PDF") or re.search(rb"%PDF-\d\.\d\s", data[:1024]):
        read_pdf(data, reading)
    else:
        _read_text(decode(data, reading), reading)


def _read_text(text: str, reading: Reading) -> None:
    head = text[:4000].lstrip().lower()
    is_page = re.search(r"<(!doctype html|html|table|body|head|div)\b", head)
    if not (head.startswith("<") and (is_page or re.match(r"<(\?xml|!|(\w+:)?xbrl)", head))):
        read_sheets([delimited_sheet(text, reading)], reading)
    elif not is_page or "urn:schemas-microsoft-com:office:spreadsheet" in head:
        read_idx_xbrl(text, reading)
    else:
        sheet = html_sheet(text, reading)
        try:
            read_sheets([sheet], reading)
        except Unreadable as fault:
            if fault.code != "unknown_table":
                raise
            opening = " ".join(" ".join(filter(None, sum(sheet.cells.head(3).rows(), ()))).split())
            raise Unreadable(
                "web_page",
                f"It is a web page with no report in it, such as a portal's error page "
                f"({opening[:100]!r}). Download the report again.",
            ) from fault


def _read_zip(data: bytes, reading: Reading, budget: _Budget, depth: int) -> None:
    limits = reading.limits
    if data.count(b"PK\x01\x02") > budget.members_left:
        raise Unreadable("too_large", f"It holds over {_MOST_MEMBERS:,} files. Unpack it first.")
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = sorted(archive.infolist(), key=lambda member: member.filename)
    names = {member.filename for member in members}
    unpacked = sum(member.file_size for member in members)
    if unpacked > budget.bytes_left:
        raise too_large("Its unpacked size", "max_unpacked_mb", limits.max_unpacked_mb)
    if any(member.flag_bits & 1 for member in members):
        raise LOCKED
    if "xl/workbook.xml" in names:
        return read_workbook(data, reading)
    if names & {"[Content_Types].xml", "mimetype"}:
        raise Unreadable(
            "unknown_format", "It is an office document but not an xlsx workbook. Save it as xlsx."
        )
    if depth >= limits.max_zip_depth:
        raise too_large("The nesting of its zip files", "max_zip_depth", limits.max_zip_depth)
    budget.bytes_left -= unpacked
    budget.members_left -= len(members)
    has_instance = any(name.lower().endswith(".xbrl") for name in names)
    wanted = [
        member
        for member in members
        if not (member.is_dir() or is_clutter(member.filename))
        # An XBRL instance comes with its taxonomy, and sometimes with its pages.
        and not (has_instance and re.search(r"(?i)\.xsd$|(^|/)\d{7}\w*\.html?$", member.filename))
    ]
    if not wanted:
        raise Unreadable("empty", "The zip file holds nothing to read. Download it again.")
    for member in wanted:
        # A member's path is only ever a label: nothing is written under it.
        inner = replace(reading, name=f"{reading.name}/{member.filename}", frames={}, findings=[])
        try:
            with archive.open(member) as content:
                content_bytes = content.read((limits.max_file_mb << 20) + 1)
        except (zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
            inner.note("error", "damaged", f"It does not unpack ({error}). Make the zip again.")
        else:
            _read_isolated(content_bytes, inner, budget, depth + 1)
        _merge_into(reading, inner)
        reading.depends_on_name |= inner.depends_on_name
    return None
