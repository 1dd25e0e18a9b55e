"""The words of a PDF's page that a reader can see, and where they stand."""

import ctypes
import math
import re
from collections import Counter
from collections.abc import Callable
from contextlib import closing

import pypdfium2
import pypdfium2.raw as pdfium

from jamin.tasks.reading.base import Unreadable
from jamin.tasks.reading.layout.page import Box, Text
from jamin.tasks.reading.pdf.paint import covered_words

# pdfium writes a hyphen that ends a line as U+0002 or U+FFFE.
_WORD = re.compile(r"[^\s\x00-\x1f\ufffe\u200b]+[\x02\ufffe]?|[\x02\ufffe]")
# APOLO's font maps its dash to "±".
_DASHES = str.maketrans(dict.fromkeys("±–—−\u2010\xad\x02\ufffe", "-"))
# A full newspaper sheet has about a quarter of this.
_MOST_CHARACTERS = 300_000
# In radians: more than italics lean, and less than a watermark does.
_MOST_SLANT = 0.45
# From PDF's left, right, bottom and top to a `Box` of the upright page, by quarter turns.
_UPRIGHT: list[Callable[[float, float, float, float], Box]] = [
    lambda left, right, bottom, top: (left, right, -top, -bottom),
    lambda left, right, bottom, top: (-top, -bottom, -right, -left),
    lambda left, right, bottom, top: (-right, -left, bottom, top),
    lambda left, right, bottom, top: (bottom, top, left, right),
]


def _characters(layer: pypdfium2.PdfTextPage, count: int) -> str:
    """Return a page's text, with one character for each of pdfium's indices.

    The quick call leaves out control characters, and so shifts them.
    """
    text: str = layer.get_text_range() if count > 0 else ""
    if len(text) == count:
        return text
    get, handle = pdfium.FPDFText_GetUnicode, layer.raw
    return "".join([chr(min(get(handle, at), 0x10FFFF)) for at in range(count)])


def _placed(layer: pypdfium2.PdfTextPage, characters: str) -> tuple[dict[int, Text], int]:
    """Each word by the index of its first character, and the quarter turns of the page's text."""
    handle, rect = layer.raw, pdfium.FS_RECTF()
    pointer, get_box = ctypes.byref(rect), pdfium.FPDFText_GetLooseCharBox
    found = list(_WORD.finditer(characters))
    angles = [pdfium.FPDFText_GetCharAngle(handle, word.start()) for word in found]
    turns = Counter[int]()
    for angle, count in Counter(angles).items():
        turns[round(angle / (math.pi / 2)) % 4] += count
    turn = max(turns, key=turns.__getitem__, default=0)
    slants = {
        a
        for a in set(angles)
        if abs(math.remainder(a - turn * math.pi / 2, math.tau)) > _MOST_SLANT
    }
    upright = _UPRIGHT[turn]

    def box(at: int) -> tuple[float, float, float, float]:
        get_box(handle, at, pointer)
        left, right, top, bottom = upright(rect.left, rect.right, rect.bottom, rect.top)
        return left, right, (top + bottom) / 2, bottom - top

    words = {}
    for word, angle in zip(found, angles, strict=True):
        if angle in slants:
            continue
        text, start = word[0].translate(_DASHES), word.start()
        left, right, y, height = first = box(start)
        _, right, last_y, _ = box(start + len(text) - 1) if len(text) > 1 else first
        if height <= 0:
            continue
        if (
            abs(last_y - y) < height / 5
            and len(text) * height / 12 < right - left < len(text) * height
        ):
            words[start] = Text(text, left, right, y, height)
        else:
            # Letters that follow each other in the file, but not on the page.
            letters = {at: Text(letter, *box(at)) for at, letter in enumerate(text, start)}
            words |= {at: letter for at, letter in letters.items() if letter.height > 0}
    return words, turn


def page_words(page: pypdfium2.PdfPage, number: int) -> tuple[list[Text], Box]:
    """Return a page's visible words, upright however it is turned, and the box that is shown."""
    with closing(page.get_textpage()) as layer:
        if (count := layer.count_chars()) > _MOST_CHARACTERS:
            raise Unreadable(
                "too_large",
                f"Page {number} of the PDF holds over {_MOST_CHARACTERS:,} characters, which no "
                "report does. Download it again.",
            )
        words, turn = _placed(layer, _characters(layer, count))
        covered = covered_words(page, layer, words, _UPRIGHT[turn]) if words else set()
    left, bottom, right, top = page.get_bbox()
    shown = [word for at, word in words.items() if at not in covered]
    return shown, _UPRIGHT[turn](left, right, bottom, top)
