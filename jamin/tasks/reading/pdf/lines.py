"""The printed rows of a table as lines: wraps joined, and nesting told by markers and indents."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from jamin.tasks.reading.ojk.headings import plain
from jamin.tasks.reading.pdf.phrases import FIGURE, MARKER, YEAR, joined
from jamin.tasks.reading.pdf.text import Text

_LINK = "dan|yang|dari|atas|untuk|dengan|pada|kepada|dalam|terhadap|sebelum|and|of|for|from|to|on"
_GOES_ON = re.compile(rf"(?i)\b({_LINK})$")
_WENT_ON = re.compile(rf"[a-z]|\((?!Rugi|RUGI)|-/-$|(?i:(?!kepada (bank|bpr|non))({_LINK})\b)")
_WORDING = re.compile(r"[^\W\d]{2}|-/-")
_TOTAL = re.compile(r"(?i)(jumlah|total)\b")


@dataclass
class Line:
    texts: list[Text]
    marker: str = ""
    label: str = ""
    # Where its label starts, after any marker.
    indent: float = 0
    figures: list[Text] = field(default_factory=list)
    y: float = 0
    page: int = 0
    # Its figures by column, once they are placed.
    cells: dict[int, str] = field(default_factory=dict)

    @property
    def height(self) -> float:
        return self.texts[0].height


def parse(row: list[Text], page: int) -> Line:
    line = Line(row, y=row[0].y, page=page)
    start = next((at for at, text in enumerate(row) if _WORDING.search(text.text)), None)
    if start is not None and FIGURE.match(row[start].text):
        start = None
    rest = row[start or 0 :]
    if start is not None:
        end = next((at for at, text in enumerate(rest) if FIGURE.match(text.text)), len(rest))
        words = [word for text in row[: start + end] for word in text.words]
        while len(words) > 1 and (MARKER.match(words[0].text) or words[0].text in "-•."):
            line.marker = words[0].text.strip("().").replace("•", "-") or line.marker
            words = words[1:]
        line.label, line.indent, rest = joined(words).text, words[0].left, rest[end:]
    elif MARKER.match(row[0].text) and not row[0].text.isdigit():
        line.marker, rest = row[0].text.strip("()."), row[1:]
    for text in rest:
        if FIGURE.match(text.text) or sum(map(str.isdigit, text.text)) * 2 > len(text.text) + 2:
            line.figures.append(text)
        elif len(text.text) > 4:
            break  # A remark, or another table.
    if all(YEAR.match(text.text) for text in line.figures) or any(
        re.fullmatch(r"\d+[-/ ]\w+[-/ ]\d+", text.text) for text in line.figures
    ):
        line.figures = []
    return line


def _adopt_figures(lines: list[Line]) -> list[Line]:
    """Figures may be set midway down a label of two lines."""
    for at, line in enumerate(lines):
        if line.label:
            continue
        near = [
            other
            for other in lines[max(at - 1, 0) : at + 2]
            if other.label and not other.figures and abs(other.y - line.y) < 1.1 * line.height
        ]
        if near:
            # Of two that are as near, the upper starts the label.
            owner = min(near, key=lambda o: abs(o.y - line.y) + (o.y > line.y) * line.height / 4)
            owner.figures, line.figures = line.figures, []
            owner.marker = owner.marker or line.marker
        elif line.figures:
            line.label, line.indent = "Jumlah" * (len(line.figures) > 1), lines[at - 1].indent
    return [line for line in lines if line.label]


def unwrapped(lines: list[Line], known: Mapping[str, str]) -> list[Line]:
    lines = _adopt_figures(lines)
    steps = sorted(b.y - a.y for a, b in pairwise(lines) if a.figures and b.figures)
    pitch = steps[len(steps) // 2] if steps else 0
    found: list[Line] = []
    for line in lines:
        if found and _continues(found[-1], line, pitch, known):
            found[-1].label += f" {line.label}"
            found[-1].figures += line.figures
            found[-1].y = line.y
        else:
            found.append(line)
    return found


def _continues(above: Line, line: Line, pitch: float, known: Mapping[str, str]) -> bool:
    step = line.y - above.y
    if line.marker or (above.figures and line.figures) or step > 1.9 * line.height:
        return False
    is_tight = step < 0.78 * pitch and step < 1.4 * line.height
    if is_tight or _WENT_ON.match(line.label) or _GOES_ON.search(above.label):
        return True
    is_part = plain(above.label) in known and line.indent > above.indent + line.height / 2
    return plain(f"{above.label} {line.label}") in known and not (is_part and line.figures)


def _without_interruptions(lines: list[Line]) -> list[Line]:
    """A footer or a repeated caption between items "b." and "c." is no heading."""
    found: list[Line] = []
    for line in lines:
        if len(line.marker) == 1 and line.marker.islower():
            at = len(found)
            while at and not (found[at - 1].marker or found[at - 1].figures):
                at -= 1
            if at and (found[at - 1].marker == chr(ord(line.marker) - 1) or at < len(found)):
                is_next = found[at - 1].marker == chr(ord(line.marker) - 1)
                if is_next or line.marker not in "ai":
                    del found[at:]
        found.append(line)
    return found


def outlined(lines: list[Line]) -> list[tuple[Line, str]]:
    """Each line with its label as a workbook would hold it: indented, and led by its marker."""
    found = []
    indents: list[float] = []
    lettered: Line | None = None
    for line in _without_interruptions(lines):
        marker, slack = line.marker, 0.6 * line.height
        is_total = bool(_TOTAL.match(line.label))
        start = line.texts[0].left
        if marker.islower():
            if not (lettered and line.indent > lettered.indent + slack):
                lettered = line
            elif not re.fullmatch("[ivx]+", marker):
                marker = "-"
        elif lettered and not is_total and start > lettered.indent + slack * (-1 if marker else 1):
            marker = "-"
        elif marker != "-":
            lettered = None
            if marker or is_total:
                indents.clear()
            while indents and line.indent < indents[-1] + slack:
                indents.pop()
            indents.append(float("inf") if is_total else line.indent)
        lead = {"": "", "-": "- "}.get(marker, f"{marker}. ")
        found.append((line, " " * (0 if marker else len(indents) - 1) + lead + line.label))
    return found
