"""The reader of PDFs: it makes sheets of their statements, for the OJK reader."""

import re

from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.ojk.headings import known_labels
from jamin.tasks.reading.ojk.layout import sections
from jamin.tasks.reading.ojk.report import read_ojk
from jamin.tasks.reading.pdf.blocks import blocks
from jamin.tasks.reading.pdf.phrases import is_amount, phrases, statement_kind
from jamin.tasks.reading.pdf.statements import Statements
from jamin.tasks.reading.pdf.text import check_time, read_pages

_IDX = re.compile(r"Kode Emiten|\[1000000\]|\[4\d{6}\] Statement")
_REMEDY = "Get the report from OJK's portal, or type its figures into the statements template."


def read_pdf(data: bytes, reading: Reading) -> None:
    pages, deadline = read_pages(data, reading.limits)
    if any(_IDX.search(" ".join(word.text for word in page.words)) for page in pages[:3]):
        raise Unreadable(
            "pdf",
            "It is an IDX filing as PDF. Download the same filing's xlsx "
            "(FinancialStatement-….xlsx) or its instance.zip, which hold the figures as cells.",
        )
    statements, kinds, has_amounts = Statements(known_labels(reading)), set(), False
    for page in pages:
        texts = phrases(page.words)
        kinds |= {statement_kind(text.text) for text in texts}
        has_amounts = has_amounts or any(map(is_amount, texts))
        for block in blocks(texts):
            statements.add(block, page.number)
            check_time(deadline, reading.limits)
    pictures = [str(page.number) for page in pages if page.is_picture]
    if reports := [(sheet, sections(sheet, reading)) for sheet in statements.sheets()]:
        read_ojk(reports, reading)
        if pictures:
            message = f"Page {', '.join(pictures)} is a scan with no text, and was not read."
            reading.note("warning", "scan", f"{message} If it holds a statement: {_REMEDY}")
    elif not has_amounts and (pictures or not any(page.words for page in pages)):
        raise Unreadable("scan", f"The PDF is a scan: it has no text to read. {_REMEDY}")
    elif kinds - {None} == {"other"}:
        read_ojk([], reading)
    else:
        raise Unreadable(
            "pdf",
            "The PDF holds no OJK publication report that jamin can read: no figures were found "
            f'under a title such as "Laporan Posisi Keuangan". {_REMEDY}',
        )
