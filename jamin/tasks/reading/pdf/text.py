"""The words of a PDF and where they stand. Only this module calls pdfium."""

import ctypes
import math
import re
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field

import pypdfium2
import pypdfium2.raw as pdfium

from jamin.config.settings import Ingest
from jamin.tasks.reading.base import Unreadable, too_large

# pdfium is not thread-safe, even across documents.
_LOCK = threading.Lock()
# pdfium writes a hyphen that ends a line as U+0002 or U+FFFE.
_WORD = re.compile(r"[^\s\x00-\x1f\ufffe\u200b]+[\x02\ufffe]?|[\x02\ufffe]")
# APOLO's font maps its dash to "±".
_DASHES = str.maketrans(dict.fromkeys("±–—−\u2010\xad\x02\ufffe", "-"))
# A full newspaper sheet has about a quarter of this.
_MOST_CHARACTERS = 300_000
# In radians: more than italics lean, and less than a watermark does.
_MOST_SLANT = 0.45
Box = tuple[float, float, float, float]


@dataclass(slots=True)
class Text:
    """A word or phrase. `y` is its middle, and grows down the page."""

    text: str
    left: float
    right: float
    y: float
    height: float
    words: list["Text"] = field(default_factory=list)

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2

    def overlaps(self, other: "Text") -> bool:
        return self.left < other.right and other.left < self.right


@dataclass
class Page:
    number: int
    words: list[Text]
    is_picture: bool


def read_pages(data: bytes, limits: Ingest) -> tuple[list[Page], float]:
    """The pages, and the time by which the rest of the reading must end."""
    with _LOCK:
        deadline = time.monotonic() + limits.max_pdf_seconds
        try:
            with closing(pypdfium2.PdfDocument(data)) as document:
                if len(document) > limits.max_pdf_pages:
                    raise too_large("The number of pages", "max_pdf_pages", limits.max_pdf_pages)
                pages = []
                for index in range(len(document)):
                    with closing(document[index]) as page:
                        pages.append(_page(page, index + 1))
                    check_time(deadline, limits)
                return pages, deadline
        except pypdfium2.PdfiumError as error:
            if error.err_code in (pdfium.FPDF_ERR_PASSWORD, pdfium.FPDF_ERR_SECURITY):
                raise Unreadable(
                    "password", "The PDF is locked with a password. Save a copy without one."
                ) from error
            raise Unreadable(
                "damaged", "It is a PDF that is damaged or cut short. Download it again."
            ) from error


def check_time(deadline: float, limits: Ingest) -> None:
    if time.monotonic() > deadline:
        raise too_large("The time to read the PDF", "max_pdf_seconds", limits.max_pdf_seconds)


def _page(page: pypdfium2.PdfPage, number: int) -> Page:
    with closing(page.get_textpage()) as layer:
        if (count := layer.count_chars()) > _MOST_CHARACTERS:
            raise Unreadable(
                "too_large",
                f"Page {number} of the PDF holds over {_MOST_CHARACTERS:,} characters, which no "
                "report does. Download it again.",
            )
        words = list(_words(layer, count))
    # A scan may carry a scanner's stamp or a page number as text.
    is_picture = len(words) < 15 and any(page.get_objects([pdfium.FPDF_PAGEOBJ_IMAGE]))
    return Page(number, words, is_picture)


def _characters(layer: pypdfium2.PdfTextPage, count: int) -> str:
    """One character an index. The quick call leaves out control characters, and so shifts them."""
    text: str = layer.get_text_range() if count > 0 else ""
    if len(text) == count:
        return text
    get, handle = pdfium.FPDFText_GetUnicode, layer.raw
    return "".join([chr(min(get(handle, at), 0x10FFFF)) for at in range(count)])


def _words(layer: pypdfium2.PdfTextPage, count: int) -> Iterator[Text]:
    """Upright, whichever way the page is turned. A word's box comes from its two ends."""
    handle, rect = layer.raw, pdfium.FS_RECTF()
    pointer, get_box = ctypes.byref(rect), pdfium.FPDFText_GetLooseCharBox
    found = list(_WORD.finditer(_characters(layer, count)))
    angles = [pdfium.FPDFText_GetCharAngle(handle, word.start()) for word in found]
    turns = Counter(round(angle / (math.pi / 2)) % 4 for angle in angles)
    turn = max(turns, key=turns.__getitem__, default=0)

    def box(at: int) -> Box:
        get_box(handle, at, pointer)
        left, right, bottom, top = rect.left, rect.right, rect.bottom, rect.top
        if turn == 0:
            return left, right, -(top + bottom) / 2, top - bottom
        if turn == 2:
            return -right, -left, (top + bottom) / 2, top - bottom
        if turn == 1:
            return -top, -bottom, -(left + right) / 2, right - left
        return bottom, top, (left + right) / 2, right - left

    for word, angle in zip(found, angles, strict=True):
        if abs(math.remainder(angle - turn * math.pi / 2, math.tau)) > _MOST_SLANT:
            continue
        text, start = word[0].translate(_DASHES), word.start()
        left, right, y, height = first = box(start)
        _, right, last_y, _ = box(start + len(text) - 1) if len(text) > 1 else first
        if height <= 0:
            continue
        if abs(last_y - y) < height / 5 and 0 < right - left < len(text) * height:
            yield Text(text, left, right, y, height)
        else:
            # Letters that follow each other in the file, but not on the page.
            letters = (Text(letter, *box(at)) for at, letter in enumerate(text, start))
            yield from (letter for letter in letters if letter.height > 0)
