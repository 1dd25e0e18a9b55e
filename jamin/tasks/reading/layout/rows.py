"""The rows of a table: each label made whole, with its list marker and its figures."""

import re
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from statistics import median

from jamin.tasks.reading.cells.numbers import NATIVE
from jamin.tasks.reading.layout.figures import GROUPED, is_dash
from jamin.tasks.reading.layout.page import Text, in_lines
from jamin.tasks.reading.layout.regions import is_wording

# How like the wording of some form's line a text is, from 0 to 1.
Likeness = Callable[[str], float]
_MARKER = re.compile(
    r"\(?(\d\d?(?:\.\d\d?)*|[a-zA-Z]|[ivx]{2,4}|[IVX]{2,4})(?: ?[.)] ?| (?=[^\W\d]))"
    r"|(\d\d?)(?=[A-Z])|([-•])(?!\s*/) ?"
)
_DEDUCTION = re.compile(r"\(?-\s*/\s*-\)?")
_FOOTNOTE = re.compile(r"(?i)(?<=\s)(?<!tier\s)(?<!t\s)\d\)\s*$|[¹²³⁴⁵⁶⁷⁸⁹*]+[⁾)]?|\(\s*%\s*\)|%$")
_LINK = "dan|yang|dari|atas|untuk|dengan|pada|kepada|dalam|terhadap|sebelum|and|of|for|from|to|on"
_ENDS_MIDWAY = re.compile(rf"(?i)\b({_LINK})$")
_STARTS_MIDWAY = re.compile(rf"[a-z(]|(?i:({_LINK})\b)")


@dataclass(slots=True, eq=False)
class Row:
    """One row of a table: its label, how deeply it is nested, and its figures."""

    label: str
    # By its list marker: 0 for "II.", 1 for "2." or none, 2 for "b.", 3 for "ii.", 4 for "-".
    depth: int
    has_marker: bool
    is_deduction: bool
    y: float
    height: float
    # Its figures as printed, by column.
    cells: dict[int, str] = field(default_factory=dict)
    place: str = ""


@lru_cache(maxsize=8192)
def split_label(text: str) -> tuple[str, str, bool]:
    """Split a label into its list marker, its wording, and whether "-/-" makes it a deduction.

    "b. Cadangan -/-" gives ("b", "Cadangan", True).
    """
    text, marker = text.replace(NATIVE, ""), ""
    while (found := _MARKER.match(text)) and found.end() < len(text):
        marker, text = found[1] or found[2] or "-", text[found.end() :].lstrip(" .")
    wording = _FOOTNOTE.sub(" ", _DEDUCTION.sub(" ", text))
    return marker, " ".join(wording.split()), bool(_DEDUCTION.search(text))


def _depth(marker: str, last_letter: str) -> int:
    if not marker or marker[0].isdigit():
        return 1 + marker.count(".")
    follows = len(marker) == 1 and last_letter and ord(marker.lower()) == ord(last_letter) + 1
    if follows or marker == "-":
        return 2 if follows else 4
    return 0 if marker.isupper() else 3 if re.fullmatch("[ivx]+", marker) else 2


def _label_rows(texts: list[Text]) -> list[Row]:
    """A row for each printed line of wording. A list marker may stand midway down two lines."""
    lines = in_lines(text for text in texts if is_wording(text.text))
    if not lines:
        return []
    heights = [line[0].y for line in lines]
    for text in texts:
        if not is_wording(text.text):
            line = lines[_nearest(heights, text.y - text.height / 8)]
            if abs(line[-1].y - text.y) < text.height:
                line.insert(sum(other.left < text.left for other in line), text)
    rows, last_letter = [], ""
    for line, y in zip(lines, heights, strict=True):
        marker, label, is_deduction = split_label(" ".join([text.text for text in line]))
        depth = _depth(marker, last_letter)
        if depth == 2 and marker.isalpha():
            last_letter = marker.lower()
        elif marker and depth < 2:
            last_letter = ""
        rows.append(Row(label, depth, bool(marker), is_deduction, y, line[-1].height))
    return rows


def _nearest(heights: list[float], y: float) -> int:
    at = bisect_left(heights, y)
    return at - 1 if at == len(heights) or (at and y - heights[at - 1] <= heights[at] - y) else at


def _fill(rows: list[Row], figures: list[Text], column_of: Callable[[Text], int]) -> list[Row]:
    """Give each figure to the nearest row. Figures that have no label get rows of their own."""
    heights = [row.y for row in rows]
    by_column: dict[int, list[Text]] = {}
    for line in in_lines(figures):
        columns = [column_of(figure) for figure in line]
        for at, figure in enumerate(line):
            # A minus at the left edge of its cell may be nearer to the figure before.
            is_minus = (
                figure.text == "-" and 0 < at < len(line) - 1 and columns[at] == columns[at - 1]
            )
            is_minus = is_minus and not is_dash(line[at + 1].text)
            by_column.setdefault(columns[at + is_minus], []).append(figure)
    unlabelled: dict[int, Row] = {}
    for column, texts in by_column.items():
        # A whole column may be set a little above or below its labels.
        shift = median(t.y - heights[_nearest(heights, t.y)] for t in texts) if rows else 0
        shift = shift if abs(shift) < texts[0].height / 2 else 0
        for line in in_lines(texts):
            y, height = line[0].y - shift, line[0].height
            at = _nearest(heights, y)
            near = sorted(rows[max(at - 1, 0) : at + 2], key=lambda row: abs(row.y - y))
            free = (r for r in near if abs(r.y - y) < height and is_dash(r.cells.get(column, "")))
            if not (row := next(free, None)):
                blank = Row("", 1, False, False, y, height)
                row = unlabelled.setdefault(round(y / height), blank)
            row.cells[column] = line[0].text if len(line) == 1 else _one_figure(line)
    return sorted([*rows, *unlabelled.values()], key=lambda row: row.y)


def _one_figure(line: list[Text]) -> str:
    """A cell's figure. Two texts may be one number, with a space for a mark or after its sign."""
    numbers = [text for text in line if not is_dash(text.text)] or line[:1]
    if len(numbers) == 1:
        is_negative = line[0].text == "-" and numbers[0] is not line[0]
        return f"-{numbers[0].text}" if is_negative else numbers[0].text
    ways = [separator.join(text.text for text in numbers) for separator in ("", ".", " ")]
    return next((way for way in ways if GROUPED.match(way)), ways[-1])


def _continues(above: Row, row: Row, likeness: Likeness) -> bool:
    if (above.cells and row.cells) or row.has_marker or row.y - above.y > 1.9 * row.height:
        return False
    if not (row.label and above.label):
        return bool(above.label) and row.is_deduction
    upper, lower = likeness(above.label), likeness(row.label)
    if above.cells and lower == 1 and (upper == 1 or above.label.lower() in ("jumlah", "total")):
        return False
    if (whole := likeness(f"{above.label} {row.label}")) and whole >= max(upper, lower):
        return True
    return not (upper and lower) and bool(
        (_STARTS_MIDWAY.match(row.label) and not (lower and row.label[0].isupper()))
        or _ENDS_MIDWAY.search(above.label)
    )


def rows_of(
    labels: list[Text], figures: list[Text], column_of: Callable[[Text], int], likeness: Likeness
) -> list[Row]:
    """Build a table's rows from its labels and figures, joining the lines of a wrapped label."""
    found: list[Row] = []
    for row in _fill(_label_rows(labels), figures, column_of):
        if found and _continues(above := found[-1], row, likeness):
            above.label, above.y = f"{above.label} {row.label}".strip(), row.y
            above.cells |= row.cells
            above.is_deduction |= row.is_deduction
        else:
            found.append(row)
    return found
