"""Find the words that a PDF paints over, as when a figure was corrected by covering it."""

import ctypes
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pypdfium2
import pypdfium2.raw as pdfium

from jamin.tasks.reading.layout.page import Box, Text

# In points. Anything thinner is a ruled line, and hides nothing.
_THINNEST = 2.5
_LONGEST_SIDE_PX = 2400
Upright = Callable[[float, float, float, float], Box]


def _address(handle: Any) -> int:
    return ctypes.addressof(handle.contents)


def _objects_in_order(
    parent: Any, matrix: pypdfium2.PdfMatrix | None = None, depth: int = 0
) -> Iterator[tuple[Any, int, pypdfium2.PdfMatrix | None]]:
    """Each object in the order of drawing, with its type and the matrix of its group."""
    count, get = pdfium.FPDFPage_CountObjects, pdfium.FPDFPage_GetObject
    if depth:
        count, get = pdfium.FPDFFormObj_CountObjects, pdfium.FPDFFormObj_GetObject
    for at in range(count(parent)):
        kind = pdfium.FPDFPageObj_GetType(handle := get(parent, at))
        if kind != pdfium.FPDF_PAGEOBJ_FORM:
            yield handle, kind, matrix
        elif depth < 15:
            pdfium.FPDFPageObj_GetMatrix(handle, raw := pdfium.FS_MATRIX())
            own = pypdfium2.PdfMatrix.from_raw(raw)
            yield from _objects_in_order(handle, own.multiply(matrix) if matrix else own, depth + 1)


def _covers(page: pypdfium2.PdfPage) -> tuple[list[tuple[int, Box]], list[Any]]:
    """The filled shapes and pictures, each with the count of texts before it; and the texts."""
    covers, texts = list[tuple[int, Box]](), list[Any]()
    edges = [ctypes.c_float() for _ in range(4)]
    fill, stroke = ctypes.c_int(), ctypes.c_int()
    for handle, kind, matrix in _objects_in_order(page.raw):
        if kind == pdfium.FPDF_PAGEOBJ_TEXT:
            texts.append(handle)
        elif texts and (
            kind != pdfium.FPDF_PAGEOBJ_PATH
            or (pdfium.FPDFPath_GetDrawMode(handle, fill, stroke) and fill.value)
        ):
            pdfium.FPDFPageObj_GetBounds(handle, *edges)
            bounds = [edge.value for edge in edges]
            left, bottom, right, top = matrix.on_rect(*bounds) if matrix else bounds
            if min(right - left, top - bottom) > _THINNEST:
                covers.append((len(texts), (left, right, bottom, top)))
    return covers, texts


def _overlaid_words(
    layer: pypdfium2.PdfTextPage,
    words: dict[int, Text],
    covers: list[tuple[int, Box]],
    texts: list[Any],
) -> dict[int, Any]:
    """The words whose middle lies under something drawn later, each with its text object."""
    order = {_address(handle): at for at, handle in enumerate(texts)}
    handles = {at: h for at in words if (h := pdfium.FPDFText_GetTextObject(layer.raw, at))}
    drawn = np.array([order.get(_address(handle), len(texts)) for handle in handles.values()])
    x, y = np.array([(words[at].middle, words[at].y) for at in handles]).reshape(-1, 2).T
    is_under = np.zeros(len(handles), bool)
    for before, (left, right, top, bottom) in covers:
        is_under |= (drawn < before) & (left < x) & (x < right) & (top < y) & (y < bottom)
    return {
        at: handle for (at, handle), under in zip(handles.items(), is_under, strict=True) if under
    }


def covered_words(
    page: pypdfium2.PdfPage, layer: pypdfium2.PdfTextPage, words: dict[int, Text], upright: Upright
) -> set[int]:
    """Return the keys of the words that cannot be seen: the page looks the same without them.

    A shape over a word may be transparent or clipped, so only drawing the page can tell.
    """
    covers, texts = _covers(page)
    if not covers:
        return set()
    overlaid = _overlaid_words(
        layer, words, [(before, upright(*box)) for before, box in covers], texts
    )
    if not overlaid:
        return set()
    scale = min(3, _LONGEST_SIDE_PX / max(page.get_size()))
    shown = page.render(scale, grayscale=True)
    for handle in overlaid.values():
        pdfium.FPDFPageObj_SetIsActive(handle, False)
    without = page.render(scale, grayscale=True)
    for handle in overlaid.values():
        pdfium.FPDFPageObj_SetIsActive(handle, True)
    changed = np.abs(shown.to_numpy().astype(np.int16) - without.to_numpy()) > 24
    to_pixels, covered = shown.get_posconv(page), set()
    for at in overlaid:
        corners = [layer.get_charbox(n) for n in (at, at + len(words[at].text) - 1)]
        xs, ys = zip(
            *(to_pixels.to_bitmap(*c[n : n + 2]) for c in corners for n in (0, 2)), strict=True
        )
        area = changed[max(min(ys), 0) : max(ys) + 1, max(min(xs), 0) : max(xs) + 1]
        if area.size and area.mean() < 0.02:
            covered.add(at)
    return covered
