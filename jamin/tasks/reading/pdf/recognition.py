"""Recognise the text in a picture of a page, with RapidOCR from the extra "ocr"."""

import os
import re
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Any
from unittest.mock import patch

import numpy as np
from numpy.typing import NDArray

from jamin.tasks.reading.layout.figures import DECIMAL

Picture = NDArray[np.uint8]
# A line of text with its left, right, middle height and height, in pixels of the straightened page.
Line = tuple[str, float, float, float, float]
# Models that come in RapidOCR's package. Naming them keeps it from looking for any to download.
_MODELS = {"Det": "PP-OCRv6_det_small.onnx", "Rec": "PP-OCRv6_rec_small.onnx"}
# The slope of a page is measured in this many strips.
_BANDS = 8


@cache
def _engine() -> Any:
    # ONNX Runtime reports its use to Microsoft, unless this is set while it starts.
    with patch.dict(os.environ, ORT_DISABLE_TELEMETRY="1"):
        import onnxruntime
        from rapidocr import RapidOCR

        onnxruntime.disable_telemetry_events()
        models = files("rapidocr") / "models"
        engine = RapidOCR(
            params={
                "Global.use_cls": False,
                "Global.log_level": "critical",
                "Global.max_side_len": 6000,
                "Det.limit_side_len": 64,
                "Det.max_candidates": 10_000,
                "EngineConfig.onnxruntime.enable_cpu_mem_arena": False,
                **{f"{part}.model_path": str(models / name) for part, name in _MODELS.items()},
            }
        )
        engine(np.full((64, 64, 3), 255, np.uint8), use_det=True, use_rec=True)
    return engine


def _slope(edges: NDArray[np.bool_]) -> tuple[float, float]:
    """The slope at which the edges of text and rules line up best, and how plainly they do."""
    y, x = np.nonzero(edges)
    if len(y) < 500:
        return 0, 0
    step = 1 + len(y) // 40_000
    y, x = y[::step], x[::step]
    slopes = np.linspace(-0.06, 0.06, 241)
    offset = 0.06 * edges.shape[1]
    sharpness = np.array(
        [np.square(np.bincount((y - s * x + offset).astype(int))).sum() for s in slopes]
    )
    return slopes[sharpness.argmax()], (sharpness.max() / np.median(sharpness) - 1) * len(y)


def _straightened(boxes: NDArray[np.float64], picture: Picture) -> NDArray[np.float64]:
    """The boxes as they would lie on a level page. A photograph's slope changes down the page."""
    grey = picture.min(axis=2).astype(np.int16)
    edges = np.abs(grey[2:] - grey[:-2]) > 24
    # The paper's edge and what lies beyond it are no guide.
    left, right = int(boxes[..., 0].min()), int(boxes[..., 0].max())
    bounds = np.linspace(boxes[..., 1].min(), boxes[..., 1].max(), _BANDS + 1).astype(int)
    slopes, weights = np.array([_slope(edges[a:b, left:right]) for a, b in pairwise(bounds)]).T
    is_plain = weights > 0.1 * weights.max()
    if not is_plain.any():
        return boxes
    middles = ((bounds[1:] + bounds[:-1]) / 2)[is_plain]
    x, y = boxes[..., 0], boxes[..., 1]
    level = y - np.interp(y, middles, slopes[is_plain]) * (x - (left + right) / 2)
    return np.stack([x + np.average(slopes, weights=weights) * y, level], axis=-1)


def _read_again(picture: Picture, box: NDArray[np.float64], margin: float) -> str:
    (left, top), (right, bottom) = box.min(axis=0), box.max(axis=0)
    extra = margin * (bottom - top)
    crop = picture[int(top) : int(bottom) + 1, max(int(left - extra), 0) : int(right + extra)]
    found = _engine()(np.ascontiguousarray(crop), use_det=False, use_rec=True)
    return found.txts[0] if found.txts else ""


def _confirmed(text: str, picture: Picture, box: NDArray[np.float64]) -> str:
    """Read a ratio twice more, since it enters no sum. Wider margins show a lost minus sign."""

    def digits(reading: str) -> str:
        return re.sub(r"[^\d.(-]", "", reading.replace(",", ".")).replace("(", "-").strip(".")

    readings = [_read_again(picture, box, margin) for margin in (0.25, 0.6)]
    return text if all(digits(again) == digits(text) for again in readings) else f"#{text}?"


def _lines(picture: Picture) -> tuple[list[str], NDArray[np.float64], float]:
    found = _engine()(picture, use_det=True, use_rec=True, text_score=0)
    if not getattr(found, "txts", None):
        return [], np.zeros((0, 4, 2)), 1
    is_clear = np.array(found.scores) > 0.5
    texts = [text for text, clear in zip(found.txts, is_clear, strict=True) if clear]
    return texts, np.array(found.boxes, float)[is_clear], float(np.mean(found.scores))


def recognise(picture: Picture) -> list[Line]:
    """Return the lines of text in a picture, whichever way up it is."""
    texts, boxes, confidence = _lines(picture)
    width, height = np.ptp(boxes, axis=1).T
    is_sideways = (height > 1.5 * width).sum() > (width > 1.5 * height).sum()
    turns = [1, 3] if is_sideways else [2] if confidence < 0.8 else []
    original, confidence = picture, 0 if is_sideways else confidence
    for turn in turns:
        turned = np.ascontiguousarray(np.rot90(original, turn))
        if confidence < 0.9 and (found := _lines(turned))[2] > confidence:
            picture, (texts, boxes, confidence) = turned, found
    if not texts:
        return []
    lines = []
    for text, box, level in zip(texts, boxes, _straightened(boxes, picture), strict=True):
        is_ratio = DECIMAL.match(text.replace(" ", "")) and not re.search("[A-Za-z]", text)
        shown = _confirmed(text, picture, box) if is_ratio else text
        tall = (level[3, 1] + level[2, 1] - level[0, 1] - level[1, 1]) / 2
        place = level[:, 0].min(), level[:, 0].max(), level[:, 1].mean(), tall
        lines.append((shown, *(round(float(value), 1) for value in place)))
    return lines  # type: ignore[return-value]
