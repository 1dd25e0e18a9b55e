"""Find where the tables of a page lie, however they are set beside and above each other.

Each figure is given to the label on its left. Labelled lines that follow each other down the page
are one table, until a title or a row of headers comes between them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from jamin.tasks.reading.cells.numbers import NATIVE
from jamin.tasks.reading.layout.figures import AMOUNT, YEAR, is_dash
from jamin.tasks.reading.layout.headers import is_header
from jamin.tasks.reading.layout.page import ByHeight, Text, by_left
from jamin.tasks.reading.layout.titles import title_kind

# Whether a text is the wording of a line of some form.
Known = Callable[[str], bool]
STUB = re.compile(
    r"(?i)(no\.? ?)?(pos(\W*pos)?|p o s\W*p o s|keterangan|uraian|d[ei]skripsi"
    r"|(jenis )?rasio( \(%\))?|accounts?|description|items?)$"
)
_LIST_NUMBER = re.compile(rf"{NATIVE}?([1-9]\d?|[1-9]\.\d\d?)$")


@lru_cache(maxsize=8192)
def is_wording(text: str) -> bool:
    """Say whether a text has words: two letters in a row, and not just a Roman numeral or "Rp"."""
    return bool(re.search(r"[^\W\d]{2}", text)) and not re.fullmatch(r"[ivxIVX]+\W*|Rp\W*", text)


@dataclass(eq=False)
class Region:
    """The lines of a table that have figures. `top` and `bottom` are the first's and last's `y`."""

    left: float
    # Where its leftmost figure starts.
    figures_left: float
    right: float
    top: float
    bottom: float
    height: float
    labels: list[Text]
    # The first figure of each line, and how many lines have one that can only be an amount.
    first_figures: list[Text]
    amounts: int

    def overlap(self, other: "Region") -> float:
        """Return the share of the narrower of two regions that lies under or over the other."""
        common = min(self.right, other.right) - max(self.left, other.left)
        return common / min(self.right - self.left, other.right - other.left)

    def contains(self, text: Text) -> bool:
        """Say whether a text lies within the region, or up to three text heights above or below."""
        margin = 3 * self.height
        return (
            self.left < text.middle < self.right
            and self.top - margin < text.y < self.bottom + margin
        )

    def extend(self, line: "Region") -> None:
        """Extend the region by a line beneath it."""
        self.left, self.right = min(self.left, line.left), max(self.right, line.right)
        self.figures_left = min(self.figures_left, line.figures_left)
        self.bottom = max(self.bottom, line.bottom)
        self.labels += line.labels
        self.first_figures += line.first_figures
        self.amounts += line.amounts


def _label_of(figure: Text, wordings: ByHeight, known: Known) -> Text | None:
    """The nearest wording to the left. None where the figure is a list number or a header."""
    y, height = figure.y, figure.height
    is_small = len(figure.text) < 6 and _LIST_NUMBER.match(figure.text)
    label, best = None, 0.0
    for text in wordings.between(y - 0.95 * height, y + 0.95 * height):
        off = abs(text.y - y) / height
        if text.middle < figure.left:
            # Of two lines of one table, the nearer; otherwise the text further to the right.
            if (
                not label or text.left > label.right or (text.right > label.left and off < best)
            ) and (off < 0.4 or not is_header(text.text)):
                label, best = text, off
        elif is_small and off < 0.7 and text.left - figure.right < 4 * height:
            return None
    if label and YEAR.match(figure.text) and (STUB.match(label.text) or not known(label.text)):
        return None
    return label


def _reach(label: Text, figures: list[Text], wordings: ByHeight, every: ByHeight) -> float:
    """Where a label's own table ends, if the lines around it show another to its right."""
    top, bottom, far = label.y - 3 * label.height, label.y + 3 * label.height, figures[-1].left
    between = [t for t in wordings.between(top, bottom) if label.right < t.left and t.right < far]
    if between := [text for text in between if not is_header(text.text)]:
        ends = [t.right for t in every.between(top, bottom) if t.is_figure and t.left > label.right]
        start = min(ends, default=far)
        return min((text.left for text in between if text.left > start), default=far + 1)
    return far + 1


def _labelled_lines(phrases: ByHeight, wordings: ByHeight, known: Known) -> list[Region]:
    by_label: dict[Text, list[Text]] = {}
    for text in phrases.texts:
        if (
            text.is_figure
            and not is_dash(text.text)
            and (label := _label_of(text, wordings, known))
        ):
            by_label.setdefault(label, []).append(text)
    lines = []
    for label, figures in by_label.items():
        figures.sort(key=by_left)
        reach = _reach(label, figures, wordings, phrases)
        own = [figure for figure in figures if figure.left < reach]
        if own and not STUB.match(label.text):
            y, amounts = own[0].y, any(AMOUNT.match(figure.text) for figure in own)
            box = label.left, own[0].left, own[-1].right, min(y, label.y), max(y, label.y)
            lines.append(Region(*box, label.height, [label], own[:1], amounts))
    return sorted(lines, key=lambda line: line.top)


def _is_interrupted(region: Region, line: Region, phrases: ByHeight, labels: set[Text]) -> bool:
    """Whether a title or a header stands between a table and the next line under it."""
    left, right = min(region.left, line.left), max(region.right, line.right)
    start = min(region.first_figures[-1].left, line.figures_left)
    margin = line.height / 3
    gap = phrases.between(region.bottom + margin, line.top - margin)
    gap = [text for text in gap if left - line.height < text.middle < right and text not in labels]
    for text in gap:
        if is_header(text.text) and text.middle > (left + start) / 2:
            return True
        if not text.is_figure and (STUB.match(text.text) or title_kind(text.text)):
            beside = (t for t in gap if t.is_figure and abs(t.y - text.y) < text.height)
            if not any(is_dash(figure.text) for figure in beside):
                return True
    return False


def _figures_left(region: Region) -> float:
    """Where the figures start. A number that the labels around it run past is part of a label."""
    ends = sorted(label.right for label in region.labels)
    limit = ends[-1 - len(ends) // 6]
    starts = [figure.left for figure in region.first_figures if figure.right > limit]
    return min(starts, default=region.figures_left)


def regions(phrases: ByHeight, known: Known) -> list[Region]:
    """Find where a page's tables lie, from the top down.

    Stray numbers, as in an address, make none.
    """
    wordings = ByHeight(t for t in phrases.texts if not t.is_figure and is_wording(t.text))
    lines = _labelled_lines(phrases, wordings, known)
    labels = {line.labels[0] for line in lines}
    found: list[Region] = []
    # The tables that nothing stands under yet.
    lowest: list[Region] = []
    for line in lines:
        above = [region for region in lowest if region.overlap(line) > 0.5]
        last = max(above, key=lambda region: region.bottom, default=None)
        if (
            last
            and abs(line.left - last.left)
            < 0.6 * (max(line.right, last.right) - min(line.left, last.left))
            and not any(
                other is not last and other.bottom > last.top and other.overlap(last) < 0.5
                for other in above
            )
            and not _is_interrupted(last, line, phrases, labels)
        ):
            last.extend(line)
        else:
            lowest = [region for region in lowest if region not in above]
            lowest.append(line)
            found.append(line)
    for region in found:
        region.figures_left = _figures_left(region)
    return [r for r in found if r.amounts > 2 or any(known(label.text) for label in r.labels)]
