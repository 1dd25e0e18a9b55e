"""Put each figure of a table in its column, and give each column its header."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from jamin.tasks.reading.layout.figures import AMOUNT, DECIMAL, is_dash
from jamin.tasks.reading.layout.headers import Column
from jamin.tasks.reading.layout.page import Text


@dataclass
class Span:
    """The width that one column's figures take up."""

    left: float
    right: float
    figures: list[Text]

    @property
    def middle(self) -> float:
        """The position halfway between its left and right edges."""
        return (self.left + self.right) / 2


def _spans(figures: list[Text]) -> list[Span]:
    """Group figures into columns by where they stand across the page.

    The right halves of one column's figures overlap, even where whole figures touch the next.
    """
    halves: list[Span] = []
    for figure in sorted(figures, key=lambda text: text.middle):
        if halves and figure.middle < halves[-1].right:
            span = halves[-1]
            span.left, span.right = min(span.left, figure.left), max(span.right, figure.right)
            span.figures.append(figure)
        else:
            halves.append(Span(figure.left, figure.right, [figure]))
    found: list[Span] = []
    for span in halves:
        last = found[-1] if found else None
        if last and last.right - span.left > min(s.right - s.left for s in (last, span)) / 2:
            last.right, last.figures = max(last.right, span.right), last.figures + span.figures
        else:
            found.append(span)
    return found


def _figure_spans(figures: list[Text]) -> list[Span]:
    """Find the columns that a table's figures form, without those of a few stray numbers.

    Dashes, and the ratios under a table of amounts, may stand anywhere and mark no column.
    """
    numbers = [text for text in figures if not is_dash(text.text)]
    amounts = [text for text in numbers if not DECIMAL.match(text.text)]
    found = _spans(amounts if 2 * len(amounts) > len(numbers) else numbers)
    most = max((len(span.figures) for span in found), default=0)
    return [
        span
        for span in found
        if 6 * len(span.figures) > most or any(AMOUNT.match(text.text) for text in span.figures)
    ]


def _distance(span: Span, header: Text) -> float:
    """Return how far a column of figures is from a header.

    Figures are set to the right, so they seldom end before their header starts.
    """
    if span.right <= header.left:
        return 3 * (header.left - span.right) + header.height
    return max(span.left - header.right, 0) + abs(span.middle - header.middle) / 100


def _match_headers(spans: list[Span], headers: list[Text]) -> list[int | None]:
    """The header of each span, if one is near enough and is nearer to no other."""
    # Short figures in a wide column stand far from a centred header.
    pitch = min((b.middle - a.middle for a, b in pairwise(headers)), default=0)
    reach = max(12 * headers[0].height, pitch / 2)
    if len(spans) == len(headers) and (
        len(spans) == 1
        or all(_distance(*pair) < reach for pair in zip(spans, headers, strict=True))
    ):
        return list(range(len(spans)))
    nearest = [min((_distance(s, header), at) for at, header in enumerate(headers)) for s in spans]
    return [
        at if far < reach and far == min(f for f, a in nearest if a == at) else None
        for far, at in nearest
    ]


def place_columns(
    figures: list[Text], headed: list[tuple[Text, Column]]
) -> tuple[list[tuple[float, Column]], Callable[[Text], int]]:
    """Return each column's right edge and header, and a function that finds a figure's column.

    Columns run from left to right. A header with no figures under it is a column, and so are
    figures with no header.
    """
    spans = _figure_spans(figures)
    if headed and all(column == Column(column.scope) for _, column in headed):
        # With no dates to go by, a scope is that of every column under it.
        over = [min(headed, key=lambda one: abs(one[0].middle - span.middle))[1] for span in spans]
        if len(spans) > len(headed):
            headed = [
                (Text("", s.left, s.right, 0, headed[0][0].height), c)
                for s, c in zip(spans, over, strict=True)
            ]
    header_indices = (
        _match_headers(spans, [place for place, _ in headed]) if headed else [None] * len(spans)
    )
    columns = [
        (span, Column() if at is None else headed[at][1])
        for span, at in zip(spans, header_indices, strict=True)
    ]
    columns += [
        (Span(place.left, place.right, []), column)
        for at, (place, column) in enumerate(headed)
        if at not in header_indices
    ]
    columns.sort(key=lambda column: column[0].middle)
    placed = {text: at for at, (span, _) in enumerate(columns) for text in span.figures}

    def column_of(figure: Text) -> int:
        if figure in placed:
            return placed[figure]
        gaps = [max(s.left - figure.middle, figure.middle - s.right, 0) for s, _ in columns]
        return gaps.index(min(gaps)) if gaps else 0

    return [(span.right, column) for span, column in columns] or [(0, Column())], column_of
