"""The reader of PDFs: it hands their pages to the OJK reader, and says why any cannot be read."""

import re

from pypdfium2 import PdfDocument

from jamin.tasks.findings import some_of
from jamin.tasks.reading.base import Reading, Unreadable, too_large
from jamin.tasks.reading.ojk.reader import RETYPE
from jamin.tasks.reading.ojk.report import read_ojk
from jamin.tasks.reading.pdf.pages import Pages, open_pdf, opening_text
from jamin.tasks.reading.pdf.scans import INSTALL

_IDX = re.compile(r"Kode Emiten|\[1000000\]|\[4\d{6}\] Statement")
_ANNUAL = re.compile(r"(?i)laporan tahunan|annual report|auditor independen|independent auditor")
_PUBLICATION = re.compile(r"(?i)laporan (keuangan )?publikasi|pos ?- ?pos")
# A publication report has up to a dozen pages.
_FEW_PAGES = 20
_NOT_THE_REPORT = (
    "It is an annual report or audited accounts, which jamin does not read. Bring the bank's "
    "quarterly publication report (Laporan Publikasi) for December, from its site or OJK's portal, "
    "or its IDX filing as xlsx (FinancialStatement-….xlsx)."
)


def _is_annual(opening: str) -> bool:
    """Say whether a PDF's opening text is that of an annual report or audited accounts.

    The notes under a publication report mention annual reports too, but after its own title.
    """
    annual, publication = _ANNUAL.search(opening), _PUBLICATION.search(opening)
    return bool(annual and (not publication or annual.start() < publication.start()))


def _refuse_other_documents(document: PdfDocument, reading: Reading) -> None:
    """Point to the right file, if a PDF that gave nothing is an IDX filing or an annual report."""
    opening = opening_text(document)
    if _IDX.search(opening):
        raise Unreadable(
            "pdf",
            "It is an IDX filing as PDF. Download the same filing's xlsx "
            "(FinancialStatement-….xlsx) or its instance.zip, which hold the figures as cells.",
        )
    is_long = len(document) > reading.limits.max_pdf_pages
    if _is_annual(opening) or (is_long and not _PUBLICATION.search(opening[:2000])):
        raise Unreadable("annual_report", _NOT_THE_REPORT)


def read_pdf(data: bytes, reading: Reading) -> None:
    """Read an OJK publication report from a PDF, and refuse any other PDF with the reason."""
    with open_pdf(data) as document:
        if len(document) > reading.limits.max_pdf_pages:
            _refuse_other_documents(document, reading)
            raise too_large("The number of pages", "max_pdf_pages", reading.limits.max_pdf_pages)
        opening = opening_text(document, 1 if len(document) < _FEW_PAGES else 8)
        if _IDX.search(opening):
            _refuse_other_documents(document, reading)
        # The pictures in an annual report are photographs, and not worth recognising.
        pages = Pages(
            document,
            data,
            reading,
            skips_pictures=len(document) >= _FEW_PAGES and _is_annual(opening),
        )
        is_report = read_ojk(pages, reading)
        if not reading.frames:
            _refuse_other_documents(document, reading)
    limit = reading.limits.max_scanned_pages
    remedy = INSTALL
    if len(pages.recognised) >= limit:
        remedy = (
            f"It is over the limit ingest.max_scanned_pages = {limit}. Split it, or raise that."
        )
    if pages.unread and not is_report:
        raise Unreadable("scan", f"The PDF is a scan, and has no text to read. {remedy}")
    if not is_report:
        raise Unreadable(
            "scan" if pages.recognised else "pdf",
            "The PDF holds no OJK publication report that jamin can read: no figures were found "
            f'under a title such as "Laporan Posisi Keuangan". {RETYPE}',
        )
    if pages.unread:
        unread = some_of(pages.unread)
        reading.note("warning", "scan", f"Page {unread} is a scan, and was not read. {remedy}")
    if pages.recognised and reading.frames:
        message = (
            f"These pages were recognised from pictures: {some_of(pages.recognised)}. Amounts are "
            "checked by their sums. Ratios enter no sum, so check them against the page."
        )
        reading.note("notice", "recognised", message)
