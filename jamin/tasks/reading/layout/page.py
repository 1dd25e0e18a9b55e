"""A page as words and their positions: the shape that every OJK report is read from."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from math import inf
from operator import attrgetter

by_y, by_left = attrgetter("y"), attrgetter("left")
# Left, right, top and bottom.
Box = tuple[float, float, float, float]


class Origin(Enum):
    """Where a page's words came from: a PDF's own text, a scan, or a grid of cells."""

    TEXT = auto()
    SCAN = auto()
    CELLS = auto()


@dataclass(slots=True, eq=False)
class Text:
    """A word or phrase. `y` is its middle, and grows down the page."""

    text: str
    left: float
    right: float
    y: float
    height: float
    is_figure: bool = False

    @property
    def middle(self) -> float:
        """The position halfway between its left and right edges."""
        return (self.left + self.right) / 2

    def overlaps(self, left: float, right: float) -> bool:
        """Say whether any of it lies between two positions across the page."""
        return self.left < right and left < self.right

    def part(self, start: int, end: int) -> "Text":
        """Return some of its characters, placed as if all were equally wide."""
        width = (self.right - self.left) / len(self.text)
        left, right = self.left + start * width, self.left + end * width
        return Text(self.text[start:end], left, right, self.y, self.height)


@dataclass
class Page:
    """One page or sheet of a report, as phrases and their positions.

    `name` is its place in a message, such as "page 3" or "sheet Neraca".
    """

    number: int
    name: str
    phrases: list[Text]
    origin: Origin
    # What a viewer shows. A PDF may hold text beyond it.
    visible: Box = (-inf, inf, -inf, inf)
    # Gives the text at the top of a newspaper sheet, as recognised from a picture of it.
    pictured_banner: Callable[[], list[Text]] = list

    def shows(self, text: Text) -> bool:
        """Say whether a text lies in the part of the page that a viewer shows."""
        left, right, top, bottom = self.visible
        return text.overlaps(left, right) and top < text.y < bottom


class ByHeight:
    """Texts from the top down, of which those between two heights are quickly found."""

    def __init__(self, texts: Iterable[Text]) -> None:
        self.texts = sorted(texts, key=by_y)
        self._heights = [text.y for text in self.texts]

    def between(self, top: float, bottom: float) -> list[Text]:
        """Return the texts whose middle lies strictly between two heights, from the top down."""
        return self.texts[bisect_right(self._heights, top) : bisect_left(self._heights, bottom)]


def in_lines(texts: Iterable[Text]) -> list[list[Text]]:
    """Group texts into printed lines: from the top down, each from left to right."""
    lines: list[list[Text]] = []
    y = height = -inf
    for text in sorted(texts, key=by_y):
        if text.y - y < 0.36 * (height if height < text.height else text.height):
            lines[-1].append(text)
        else:
            lines.append([text])
            y, height = text.y, text.height
    for line in lines:
        line.sort(key=by_left)
    return lines
