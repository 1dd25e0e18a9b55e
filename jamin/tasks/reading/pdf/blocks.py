"""Cut a page into blocks that hold one table each, in reading order."""

from bisect import bisect_left, bisect_right

from jamin.tasks.reading.pdf.phrases import (
    FIGURE,
    MARKER,
    in_rows,
    is_amount,
    is_label,
    statement_kind,
)
from jamin.tasks.reading.pdf.text import Text


def blocks(texts: list[Text]) -> list[list[Text]]:
    """Cut down the gutters between tables; where there is none, across at the next title."""
    found, waiting = [], [texts]
    while waiting:
        part = waiting.pop()
        if pieces := _side_by_side(part) or _stacked(part):
            waiting += reversed(pieces)
        elif part:
            found.append(part)
    return found


def _stacked(texts: list[Text]) -> list[list[Text]]:
    has_figures = False
    rows = in_rows(texts)
    for at, row in enumerate(rows):
        if any(map(is_amount, row)):
            has_figures = True
        elif has_figures and any(statement_kind(text.text) for text in row):
            return [[text for r in part for text in r] for part in (rows[:at], rows[at:])]
    return []


def _strips(texts: list[Text]) -> list[list[Text]]:
    """From left to right, the groups of text that white space parts from top to bottom."""
    strips: list[list[Text]] = []
    edge = float("-inf")
    for text in sorted(texts, key=lambda text: text.left):
        if text.left > edge:
            strips.append([])
        strips[-1].append(text)
        edge = max(edge, text.right)
    return strips


def _gutter(body: list[Text], titles: list[Text]) -> tuple[float, float] | None:
    """The first white strip that has a whole table or panel on each side."""
    figures = sorted((t for t in body if FIGURE.match(t.text)), key=lambda text: text.y)
    heights = [text.y for text in figures]

    def has_figure(label: Text) -> bool:
        start = bisect_left(heights, label.y - label.height / 3)
        end = bisect_right(heights, label.y + label.height / 3)
        return any(text.left > label.right for text in figures[start:end])

    strips, amounts = _strips(body), 0
    for at, strip in enumerate(strips):
        labels = [text for text in strip if is_label(text)]
        is_table = amounts > 1 and sum(map(has_figure, labels)) >= max(2, len(strip) / 12)
        start = strip[0].left
        # A panel with no figures, such as the list of directors, is told by its title.
        is_panel = (
            at > 0
            and len(labels) > max(2, len(strip) / 2)
            and any(title.right < start for title in titles)
            and any(start - title.height < title.left < labels[-1].right for title in titles)
        )
        if is_table or is_panel:
            while at > 1 and all(MARKER.match(t.text) and t.text != "0" for t in strips[at - 1]):
                at -= 1
            return max(text.right for text in strips[at - 1]), strips[at][0].left
        amounts += sum(map(is_amount, strip))
    return None


def _side_by_side(texts: list[Text]) -> list[list[Text]]:
    heights = [text.y for text in texts if is_amount(text)]
    if not heights:
        return []
    top, bottom = min(heights) - 1, max(heights) + 1
    titles = [text for text in texts if statement_kind(text.text)]
    gutter = _gutter([text for text in texts if top <= text.y <= bottom], titles)
    if not gutter:
        return []
    # Titles and headers stand out further to the left than a table's lines, but not to the right.
    cut = max(sum(gutter) / 2, gutter[1] - 3 * texts[-1].height)
    first_title = min((t.y - t.height / 2 for t in titles if t.y < top), default=float("-inf"))
    above, left, right = list[Text](), list[Text](), list[Text]()
    for text in texts:
        if text.y < first_title or (
            text.y < top and text.left < gutter[0] < gutter[1] < text.right
        ):
            above.append(text)
        else:
            (left if text.middle < cut else right).append(text)
    return [above, left, right] if left and right else []
