"""The phrases of a scanned page. It is recognised once, and its text kept in the workspace."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from statistics import median
from uuid import uuid4

from jamin.tasks.reading.layout.figures import FIGURE
from jamin.tasks.reading.layout.page import Text, by_y
from jamin.tasks.reading.layout.phrases import split_touching, with_numbers_whole
from jamin.tasks.reading.pdf.recognition import Line, Picture, recognise

INSTALL = 'To read scans, install the extra "ocr": in jamin\'s folder, run pip install ".[ocr]".'
_NUMBERS = re.compile(r"(?:(?<=\s)|^)[(-]?\d[\d.,()%\s-]*$")


def stored_lines(path: Path | None) -> list[Line] | None:
    """Return the lines recognised before, or None if none are stored or the file is damaged."""
    with suppress(OSError, ValueError, TypeError):
        stored = json.loads(path.read_text(encoding="utf-8")) if path else None
        return [(str(text), float(a), float(b), float(y), float(h)) for text, a, b, y, h in stored]  # type: ignore[union-attr]
    return None


def recognised_lines(draw: Callable[[], Picture], path: Path | None) -> list[Line]:
    """Recognise a page, and store its text at `path`, if there is one that can be written."""
    lines = recognise(draw())
    if path:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f"{uuid4().hex}.partial")
            draft.write_text(json.dumps(lines), encoding="utf-8")
            draft.replace(path)
    return lines


def _figures(text: Text) -> Iterator[Text]:
    """The numbers in a run of digits, in which a mark may have been lost, doubled or spaced out."""
    text.text = re.sub(r"(?<=\d)(\s*[.,]\s*)+(?=\d)", lambda found: found[1].strip(), text.text)
    text.text = (
        re.sub(r"(?<=\d) (?=\d{3}(?!\d))", ".", text.text) if len(text.text) < 16 else text.text
    )
    text.text = re.sub(r"(?<=\() | (?=[)%])|[.,]$", "", text.text)
    for number in re.finditer(r"\S+", text.text):
        for figure in split_touching(text.part(*number.span())):
            figure.is_figure = True
            yield figure


def scan_phrases(lines: list[Line]) -> list[Text]:
    """Turn recognised lines into phrases from the top down, with each figure apart."""
    usual = median(line[4] for line in lines) if lines else 1
    found = []
    for written, left, right, y, height in lines:
        # A column of list numbers may be taken for one upright line.
        is_upright = height > max(1.7 * usual, right - left)
        if is_upright or not (text := unicodedata.normalize("NFKC", written).strip()):
            continue
        # A box is larger than its text, and a short text's box says little of its size.
        size = 0.8 * (height if height > 1.5 * usual and len(text) > 5 else usual)
        line = Text(re.sub("[–—−]", "-", text), left + 0.2 * size, right - 0.2 * size, y, size)
        if line.right <= line.left:
            line.left, line.right = left, right
        numbers = _NUMBERS.search(line.text)
        if line.text[0] == "#" or (FIGURE.match(line.text) and len(line.text) < 5):
            line.is_figure = not re.fullmatch(r"\d\d?[.)]", line.text)
            found.append(line)
        elif numbers and (not numbers.start() or re.search(r"\d[.,]\d{3}", numbers[0])):
            found += [line.part(0, numbers.start() - 1)] if numbers.start() > 1 else []
            found += _figures(line.part(*numbers.span()))
        else:
            found.append(line)
    return with_numbers_whole(sorted(found, key=by_y))
