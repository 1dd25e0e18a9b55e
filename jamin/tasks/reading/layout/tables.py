"""The tables of a page, each with its captions, columns and rows."""

import re
from dataclasses import dataclass
from datetime import date
from math import inf

from jamin.tasks.reading.layout.cells import row_at
from jamin.tasks.reading.layout.columns import place_columns
from jamin.tasks.reading.layout.figures import GROUPED, YEAR
from jamin.tasks.reading.layout.headers import Column, headed_columns, is_header, keywords
from jamin.tasks.reading.layout.page import ByHeight, Origin, Page, Text, in_lines
from jamin.tasks.reading.layout.regions import STUB, Region, is_wording, regions
from jamin.tasks.reading.layout.rows import Likeness, Row, rows_of, split_label
from jamin.tasks.reading.layout.titles import title_kind

_UNIT = re.compile(r"(?i)\W*(dalam|in|ribuan|rp)\b")


@dataclass(eq=False)
class Table:
    """One table of a page, with its captions, columns and rows, and the table above it."""

    page: Page
    region: Region
    # The text between it and the table above, or the top of the page; from the top down.
    captions: list[Text]
    # Each column's right edge and header.
    columns: list[tuple[float, Column]]
    rows: list[Row]
    above: "Table | None" = None


def _above(found: list[Region], at: int) -> Region | None:
    region = found[at]
    over = [other for other in found[max(at - 60, 0) : at] if other.overlap(region) > 0.15]
    return max(over, key=lambda other: other.bottom, default=None)


def _width(region: Region, found: list[Region]) -> tuple[float, float]:
    """How far a table's captions can reach: to the edge of the page, unless tables lie that way."""
    has_left = any(other.right < region.figures_left for other in found)
    has_right = any(other.left > region.figures_left for other in found)
    return (
        region.left - 3 * region.height if has_left else -inf,
        region.right + 0.5 * region.height if has_right else inf,
    )


def _header(gap: list[Text], region: Region, reach: float) -> list[Text]:
    """The lowest lines above a table that head its columns."""
    start = region.left + 0.4 * (region.figures_left - region.left)
    found: list[Text] = []
    for line in reversed(in_lines(gap)):
        texts = [t for t in line if t.left < reach and t.middle > start and is_header(t.text)]
        if found and found[-1].y - line[0].y > 3.3 * max(line[0].height, region.height):
            break
        dated = [word.place.y for word in keywords(found) if word.field in ("when", "month")]
        is_captioned = any(text.text.endswith(":") or text.text[0] == ":" for text in line)
        # A date by itself, above the dates of the columns, is the statement's own.
        if dated and len(texts) == 1 and min(dated) - texts[0].y > 0.8 * region.height:
            words = list(keywords(texts))
            is_captioned |= len(words) == 1 and isinstance(words[0].value, date)
        if texts and not is_captioned:
            found += texts
        elif (is_captioned or any(title_kind(text.text) for text in line)) and (dated or not found):
            # The scope of asset quality may stand above its title.
            break
    return found


def _without_glued_figure(label: Text, region: Region) -> list[Text]:
    """Split a short figure off the end of a label that reaches the columns of figures.

    A long label may end so near to its first figure that the two were joined.
    """
    glued = re.search(r" (\(?\d{1,3}\)?|-)$", label.text)
    reach = region.figures_left + label.height * (-3 if label.text[-1] == "-" else 1)
    if not glued or label.right < reach:
        return [label]
    figure = label.part(glued.start(1), len(label.text))
    figure.is_figure = figure.text.count("(") == figure.text.count(")")
    return [label.part(0, glued.start()), figure]


def _rows_and_columns(
    page: Page, region: Region, body: list[Text], header: list[Text], likeness: Likeness
) -> tuple[list[tuple[float, Column]], list[Row]]:
    labels, figures = list[Text](), list[Text]()
    for whole in body:
        is_long = (
            not whole.is_figure
            and whole.left < region.figures_left < whole.right + 3 * whole.height
        )
        for text in _without_glued_figure(whole, region) if is_long else (whole,):
            is_minus = text.text == "-" and text.left > (region.left + region.figures_left) / 2
            if is_minus or (text.is_figure and text.right > region.figures_left):
                figures.append(text)
            elif text.left < region.figures_left and not (
                GROUPED.match(text.text) or text.text in ("Rp", "Rp.")
            ):
                labels.append(text)
    headed = headed_columns(header, page.origin is Origin.CELLS)
    columns, column_of = place_columns(figures, headed)
    rows = rows_of(labels, figures, column_of, likeness)
    for row in rows:
        row.place = page.name
        if page.origin is Origin.CELLS:
            row.place = f"{page.name} row {row_at(row.y)}" if page.name else f"line {row_at(row.y)}"
    return columns, rows


def _table(
    page: Page,
    phrases: ByHeight,
    region: Region,
    above: Region | None,
    others: list[Region],
    likeness: Likeness,
) -> Table:
    (left, right), height = _width(region, others), region.height
    beside = [other for other in others if other.right < region.left + height]
    # List numbers stand to the left of the labels; in a grid, in a cell of their own.
    start = max(left, region.left - (13 if page.origin is Origin.CELLS else 4) * height)
    end = region.right + 0.3 * height
    ceiling = above.bottom + 0.6 * above.height if above else -inf
    gap = [
        t for t in phrases.between(ceiling, region.top - 0.5 * height) if t.overlaps(left, right)
    ]
    reach = min(right, end + (inf if page.origin is Origin.CELLS else 40 * height))
    header = _header([text for text in gap if text.middle > start], region, reach)
    stubs = [t.y for t in gap if STUB.match(t.text) and start < t.middle < region.figures_left]
    lowest = max([text.y for text in header] or stubs, default=None)
    top = region.top - 1.4 * height if lowest is None else lowest + 0.5 * height
    body = [
        text
        for text in phrases.between(top, region.bottom + 1.45 * height)
        if start < text.middle < end
        and not STUB.match(text.text)
        and (text.right > region.left or not any(other.contains(text) for other in beside))
        and (
            region.top - height / 2 < text.y < region.bottom + height / 2
            or not (YEAR.match(text.text) or title_kind(text.text))
        )
    ]
    columns, rows = _rows_and_columns(page, region, body, header, likeness)
    # A unit may stand under the header, and a title cannot.
    captions = [
        text
        for text in gap
        if text not in header
        and (is_wording(text.text) or not text.is_figure)
        and (lowest is None or text.y < top or _UNIT.match(text.text))
        and (page.shows(text) or text.y > region.top - 6 * height)
    ]
    return Table(page, region, captions, columns, rows)


def tables(page: Page, likeness: Likeness) -> list[Table]:
    """Find the visible tables of a page, in reading order: down each column of the page in turn."""
    phrases = ByHeight(page.phrases)
    found = regions(phrases, lambda text: likeness(split_label(text)[1]) > 0)
    made: dict[Region | None, Table] = {}
    for at, region in enumerate(found):
        # A browser's print may run off the page, but a table that is mostly cropped is not meant.
        if 2 * sum(map(page.shows, region.labels)) >= len(region.labels):
            above, others = _above(found, at), found[max(at - 30, 0) : at + 30]
            made[region] = _table(page, phrases, region, above, others, likeness)
            made[region].above = made.get(above)
    return _in_reading_order(list(made.values()))


def _in_reading_order(found: list[Table]) -> list[Table]:
    under: dict[Table | None, list[Table]] = {}
    for table in sorted(found, key=lambda table: -table.region.left):
        under.setdefault(table.above, []).append(table)
    ordered, waiting = [], under.get(None, [])
    while waiting:
        ordered.append(waiting.pop())
        waiting += under.get(ordered[-1], [])
    return ordered
