"""Gather the blocks of a PDF into statements, each one sheet however many pages it covers."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from statistics import median

import polars as pl

from jamin.tasks.reading.cells.numbers import NATIVE
from jamin.tasks.reading.cells.sheets import Sheet
from jamin.tasks.reading.ojk.headings import bank_in, heading, plain, titled_days
from jamin.tasks.reading.ojk.layout import PrintedSheet
from jamin.tasks.reading.pdf.columns import LAYERS, Column, headed_columns, places, spans
from jamin.tasks.reading.pdf.lines import Line, outlined, parse, unwrapped
from jamin.tasks.reading.pdf.phrases import as_cell, in_rows, is_amount, statement_kind
from jamin.tasks.reading.pdf.text import Text

_UNIT = re.compile(r"(?i)\b(rupiah|rp|idr|jutaan|ribuan|millions?|usd)\b")
_CAPTION = re.compile(r"(?i)(per|pada|periode yang|untuk|as (of|at)|for the)\b|posisi laporan ?:?$")
_RATIOS = re.compile(r"rasio( rasio| keuangan)?( \w+)?$")
_GROUP = re.compile(r"konsolidasi|consolidated")


@dataclass
class _Table:
    columns: list[Column]
    lines: list[Line]


@dataclass
class _Statement:
    kind: str
    page: int
    # Its title comes first.
    titles: list[str]
    tables: list[_Table] = field(default_factory=list)
    in_ratios: bool = False

    def is_continued_by(self, other: "_Statement") -> bool:
        def facts(titles: list[str]) -> tuple[object, ...]:
            return bank_in(titles), max(titled_days(titles), default=None)

        pairs = zip(facts(self.titles), facts(other.titles), strict=True)
        return self.kind == other.kind and all(not (a and b) or a == b for a, b in pairs)


class Statements:
    def __init__(self, known: Mapping[str, str]) -> None:
        self._known = known
        self._found: list[_Statement] = []
        # What stands above the next title.
        self._masthead: list[str] = []

    def add(self, block: list[Text], page: int) -> None:
        lines = [parse(row, page) for row in in_rows(_with_name_whole(block))]
        amounts = [text for line in lines for text in line.figures if is_amount(text)]
        margin = min(text.left for text in block)
        if amounts:
            # A number that stands among the labels or titles is part of them.
            edge = min(text.left for text in amounts) - 14 * median(t.height for t in amounts)
            for line in lines:
                line.figures = [text for text in line.figures if text.right > edge]
        for top, body in _tables(lines, margin):
            self._add_table(top, body, margin)

    def _add_table(self, top: list[Line], body: list[Line], margin: float) -> None:
        start, end = _header_rows(top, body, margin)
        header = [[t for t in line.texts if _is_inset(t, margin)] for line in top[start:end]]
        columns = headed_columns(header) if body else []
        if not columns:
            # With no header, the captions end at the last title, date or unit.
            start = end = len(top) if not body else _after_captions(top)
        self._add_titles(top[:start], bool(body))
        if not (body and self._found):
            return
        current = self._found[-1]
        lines = unwrapped(top[end:] + body, self._known)
        if current.kind == "other" or not any(line.figures for line in lines):
            return
        first = next(line.label for line in lines if line.figures)
        if current.tables and current.kind != "quality":
            # The same statement again, for the group or for another date.
            began = next(line.label for line in current.tables[0].lines if line.figures)
            if first == began and columns:
                current = _Statement(current.kind, lines[0].page, current.titles)
                self._found.append(current)
        if columns:
            current.in_ratios = False
            if any(_GROUP.search(plain(title)) for title in current.titles[:1]):
                for column in columns:
                    column.says.setdefault("scope", "Konsolidasian")
        _place(current, lines, columns)

    def _add_titles(self, lines: list[Line], has_body: bool) -> None:
        texts = [text.text for line in lines for text in line.texts]
        titles = [text for text in texts if statement_kind(text)]
        if titles:
            title = titles[-1]
            rest = [text for text in self._masthead + texts if text not in titles]
            new = _Statement(str(statement_kind(title)), lines[0].page, [title, *rest])
            self._masthead = []
            if self._found and self._found[-1].is_continued_by(new):
                if not self._found[-1].tables:
                    self._found[-1].titles += rest
            else:
                self._found.append(new)
        elif self._found and not self._found[-1].tables and self._found[-1].kind != "other":
            self._found[-1].titles += texts
        elif not has_body:
            self._masthead = texts

    def sheets(self) -> Iterator[Sheet]:
        carried: list[str] = []
        for statement in self._found:
            if statement.tables:
                yield _sheet(statement, carried)
                carried = []
            elif not carried:
                # A statement that is not used may be the only one to name the bank.
                carried = statement.titles[1:]


def _with_name_whole(block: list[Text]) -> list[Text]:
    """A long name wraps to the right of its caption."""
    for caption in (text for text in block if text.text.lower().startswith("nama ")):
        beside = [
            text
            for text in block
            if text.left > caption.right
            and -1.2 < (text.y - caption.y) / caption.height < 1.5
            and len(text.text) > 1
        ]
        if len(beside) == 2:
            upper, lower = sorted(beside, key=lambda text: text.y)
            is_under = abs(upper.left - lower.left) < 2 * upper.height and upper.y < lower.y - 1
            has_caption = any(t.right < lower.left and abs(t.y - lower.y) < 1 for t in block)
            if is_under and not has_caption and not re.search(r"\d", lower.text):
                upper.text += f" {lower.text}"
                return [text for text in block if text is not lower]
    return block


def _is_inset(text: Text, margin: float) -> bool:
    return text.left > margin + 6 * text.height


def _is_header(line: Line, margin: float) -> bool:
    return any(_is_inset(text, margin) and heading(text.text) for text in line.texts)


def _tables(lines: list[Line], margin: float) -> Iterator[tuple[list[Line], list[Line]]]:
    """The rows above each run of figures, and the run. A header or a title ends a run."""
    top, body = list[Line](), list[Line]()
    for line in lines:
        if line.figures and (body or line.label or any(map(is_amount, line.figures))):
            body.append(line)
        elif not body:
            top.append(line)
        elif _is_header(line, margin) or any(statement_kind(text.text) for text in line.texts):
            # The upper lines of a header may say nothing by themselves.
            moved = [line]
            while not body[-1].figures and _is_inset(body[-1].texts[-1], margin):
                moved.insert(0, body.pop())
            yield top, body
            top, body = moved, []
        else:
            body.append(line)
    yield top, body


def _is_caption(line: Line) -> bool:
    texts = [text.text for text in line.texts]
    return bool(
        any(map(statement_kind, texts))
        or bank_in(texts, sure=True)
        or any(
            _UNIT.search(text) and not re.match(r"(?i)kas|(\w+\. )?rupiah$", text) for text in texts
        )
        or (_CAPTION.match(texts[0]) and titled_days(texts))
    )


def _after_captions(top: list[Line]) -> int:
    ends = (at for at, line in enumerate(top, 1) if _is_caption(line) or titled_days([line.label]))
    return max(ends, default=0)


def _header_rows(top: list[Line], body: list[Line], margin: float) -> tuple[int, int]:
    """The range of rows that head the columns: the lowest that are set over the figures."""
    figures = [text for line in body for text in line.figures]
    edge = min((text.left - 9 * text.height for text in figures), default=0)
    start = end = 0
    for at in reversed(range(len(top))):
        line = top[at]
        over = [text for text in line.texts if _is_inset(text, margin) and text.right > edge]
        said = sum(bool(heading(text.text)) for text in over)
        is_stub = len(line.texts) > 1 and said and not end and ":" not in line.label
        if said < 2 and not is_stub and _is_caption(line):
            break
        if end and top[start].y - line.y > 3.2 * line.height:
            break
        if over:
            start, end = at, end or at + 1
    return start, end


def _place(statement: _Statement, lines: list[Line], columns: list[Column]) -> None:
    """Put each figure in its column. A table with no header takes that of the one before."""
    amounts, ratios = list[Line](), list[Line]()
    for line in lines:
        if statement.kind == "quality" and re.match(r"kpmm", plain(line.label)):
            statement.in_ratios = True
        statement.in_ratios |= bool(not line.figures and _RATIOS.match(plain(line.label)))
        (ratios if statement.in_ratios and statement.kind == "quality" else amounts).append(line)
    inherited = statement.tables[-1].columns if statement.tables and not columns else []
    columns = columns or inherited
    if ratios and not any("quality" in column.says for column in columns):
        amounts, ratios = lines, []
    found = spans([text for line in amounts for text in line.figures])
    columns = columns or [Column(span) for span in found] or [Column(lines[0].texts[0])]
    targets = places(found, columns, may_be_shifted=bool(inherited))
    is_ratio = statement.kind == "ratios" or (statement.in_ratios and not ratios)
    for line in amounts:
        for text in line.figures:
            at = next(t for s, t in zip(found, targets, strict=True) if text.left < s.right)
            if at is None:
                continue
            if at in line.cells:
                line.cells[at] = f"#{text.text} beside another figure"
            elif text.text.strip("-"):
                line.cells[at] = as_cell(text.text, is_ratio)
            elif "quality" in columns[at].says:
                line.cells[at] = f"{NATIVE}0"
    # Under asset quality, a ratio stands anywhere in its row.
    for line in ratios:
        if len(line.figures) == 1 and line.figures[0].text.strip("-"):
            at = next(at for at, column in enumerate(columns) if "quality" in column.says)
            line.cells[at] = as_cell(line.figures[0].text, True)
    statement.tables.append(_Table(columns, lines))


def _sheet(statement: _Statement, carried: list[str]) -> Sheet:
    title, *captions = statement.titles
    if not bank_in(captions):
        captions = carried + captions
    rows: list[dict[int, str]] = [{0: text} for text in (title, *captions)]
    pages = [statement.page] * len(rows)
    columns_of = {id(line): table.columns for table in statement.tables for line in table.lines}
    said = None
    for line, label in outlined([line for table in statement.tables for line in table.lines]):
        if (says := [column.says for column in columns_of[id(line)]]) != said:
            said = says
            for layer in (name for name in LAYERS if any(name in one for one in says)):
                rows.append({0: "Pos"} | {at: s.get(layer, "?") for at, s in enumerate(says, 1)})
        rows.append({0: label} | {at + 1: cell for at, cell in line.cells.items()})
        pages += [line.page] * (len(rows) - len(pages))
    width = 1 + max(len(table.columns) for table in statement.tables)
    cells = {str(at): [row.get(at) for row in rows] for at in range(width)}
    return PrintedSheet("", pl.DataFrame(cells, dict.fromkeys(cells, pl.String)), pages=pages)
