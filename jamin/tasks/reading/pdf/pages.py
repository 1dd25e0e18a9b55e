"""The pages of a PDF: from its text where it has any, and otherwise from its pictures."""

import hashlib
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

import numpy as np
import pypdfium2
import pypdfium2.raw as pdfium

from jamin.digests import can_recognise, ocr_digest
from jamin.tasks.reading.base import Reading, Unreadable, too_large
from jamin.tasks.reading.layout.figures import AMOUNT
from jamin.tasks.reading.layout.page import Origin, Page, Text
from jamin.tasks.reading.layout.phrases import phrases
from jamin.tasks.reading.pdf import scans
from jamin.tasks.reading.pdf.recognition import Picture
from jamin.tasks.reading.pdf.words import page_words

# pdfium is not thread-safe, even across documents.
_LOCK = threading.RLock()
# A scan is drawn at this many pixels a point, within these bounds on its longer side.
_SCAN_SCALE, _SCAN_SIDE_PX = 3.2, (2400, 4600)
# Text that was turned into outlines has at least this many shapes on a page.
_MANY_SHAPES = 400
# A page this long, in points, is a newspaper sheet, whose banner lies in this share at its top.
_SHEET_SIDE, _BANNER_SHARE = 1100, 0.1


@contextmanager
def open_pdf(data: bytes) -> Iterator[pypdfium2.PdfDocument]:
    """Open a PDF for one thread at a time, and refuse one that is locked or damaged."""
    with _LOCK:
        try:
            with closing(pypdfium2.PdfDocument(data)) as document:
                yield document
        except pypdfium2.PdfiumError as error:
            if error.err_code in (pdfium.FPDF_ERR_PASSWORD, pdfium.FPDF_ERR_SECURITY):
                raise Unreadable(
                    "password", "The PDF is locked with a password. Save a copy without one."
                ) from error
            raise Unreadable(
                "damaged", "It is a PDF that is damaged or cut short. Download it again."
            ) from error


def opening_text(document: pypdfium2.PdfDocument, count: int = 8) -> str:
    """Return the text of the first pages, which says what kind of document it is."""
    texts = []
    for index in range(min(count, len(document))):
        with closing(document[index]) as page, closing(page.get_textpage()) as layer:
            texts.append(layer.get_text_range(count=min(layer.count_chars(), 5000)))
    return " ".join(" ".join(texts).split())


def _is_picture(page: pypdfium2.PdfPage, words: list[Text]) -> bool:
    """Whether a page that has no figures as text may hold some as a picture."""
    area, shapes = page.get_width() * page.get_height(), 0
    pictured = 0.0
    for one in page.get_objects():
        shapes += one.type == pdfium.FPDF_PAGEOBJ_PATH
        if one.type == pdfium.FPDF_PAGEOBJ_IMAGE:
            left, bottom, right, top = one.get_bounds()
            # The bounds of a picture within a group are not those on the page.
            pictured += area if one.level and len(words) < 15 else (right - left) * (top - bottom)
    text = "".join(word.text for word in words)
    is_garbled = len(text) > 200 and 2 * len(re.findall(r"[A-Za-z\d]", text)) < len(text)
    return pictured > 0.15 * area or is_garbled or (shapes > _MANY_SHAPES and len(words) < 15)


def _has_scanner_text(page: pypdfium2.PdfPage) -> bool:
    """Whether a page's text is the invisible kind that a scanner lays over its picture."""
    count = pdfium.FPDFPage_CountObjects(page.raw)
    middle = pdfium.FPDFPage_GetObject(page.raw, count // 2)
    return bool(
        pdfium.FPDFTextObj_GetTextRenderMode(middle) == pdfium.FPDF_TEXTRENDERMODE_INVISIBLE
    )


def _rendered(page: pypdfium2.PdfPage, top_share: float = 1) -> Picture:
    side, (least, most) = max(page.get_size()), _SCAN_SIDE_PX
    pixels = min(max(_SCAN_SCALE * side, least), most) if top_share == 1 else least
    picture = page.render(pixels / side, crop=(0, (1 - top_share) * page.get_height(), 0, 0))
    return np.array(picture.to_numpy()[..., :3])


class Pages:
    """A PDF's pages in turn, with the numbers of the scans that were and were not recognised."""

    def __init__(
        self, document: pypdfium2.PdfDocument, data: bytes, reading: Reading, skips_pictures: bool
    ) -> None:
        self._skips_pictures = skips_pictures
        self._document, self._data, self._reading = document, data, reading
        self._deadline = time.monotonic() + reading.limits.max_pdf_seconds
        self.recognised: list[int] = []
        self.unread: list[int] = []

    def __iter__(self) -> Iterator[Page]:
        limits = self._reading.limits
        for number in range(1, len(self._document) + 1):
            with closing(self._document[number - 1]) as page:
                yield self._page(page, number)
            if time.monotonic() > self._deadline:
                raise too_large(
                    "The time to read the PDF", "max_pdf_seconds", limits.max_pdf_seconds
                )

    def _page(self, page: pypdfium2.PdfPage, number: int) -> Page:
        name, (words, visible) = f"page {number}", page_words(page, number)
        has_figures = any(AMOUNT.match(word.text) for word in words)
        is_layer = bool(words) and _has_scanner_text(page)
        if (is_layer or not has_figures) and not self._skips_pictures and _is_picture(page, words):
            if (found := self._scanned(page, number)) is not None:
                return Page(number, name, found, Origin.SCAN)
            if has_figures:
                return Page(number, name, phrases(words), Origin.SCAN, visible)
            self.unread.append(number)
        banner = partial(self._banner, page, number)
        return Page(number, name, phrases(words), Origin.TEXT, visible, banner)

    def _banner(self, page: pypdfium2.PdfPage, number: int) -> list[Text]:
        """Recognise the text at the top of a newspaper sheet, unless the user states the bank.

        A newspaper sheet's banner is often drawn, and holds no text.
        """
        if max(page.get_size()) < _SHEET_SIDE or self._reading.options.bank:
            return []
        return self._recognised(lambda: _rendered(page, _BANNER_SHARE), f"{number}-banner") or []

    def _scanned(self, page: pypdfium2.PdfPage, number: int) -> list[Text] | None:
        if len(self.recognised) >= self._reading.limits.max_scanned_pages:
            return None
        if (found := self._recognised(lambda: _rendered(page), str(number))) is not None:
            self.recognised.append(number)
        return found

    def _recognised(self, draw: Callable[[], Picture], part: str) -> list[Text] | None:
        folder, started = self._reading.recognised, time.monotonic()
        name = f"{hashlib.sha256(self._data).hexdigest()}-{part}-{ocr_digest()}.json"
        path = folder / name if folder else None
        if (lines := scans.stored_lines(path)) is None:
            if not can_recognise():
                return None
            lines = scans.recognised_lines(draw, path)
        # Recognition is limited by pages, so that a slow machine reads the same as a fast one.
        self._deadline += time.monotonic() - started
        return scans.scan_phrases(lines)
