"""The header of a wide table, whose columns are periods or banks."""

import re
from dataclasses import dataclass, field

from jamin.tasks.reading.base import words
from jamin.tasks.reading.cells.numbers import NATIVE, NOTHING
from jamin.tasks.reading.cells.sheets import Row
from jamin.tasks.reading.cells.units import UNIT_WORDS
from jamin.tasks.reading.tables.captions import NOT_LEVELS, bank_in, period_of, scope_in
from jamin.tasks.reading.tables.headers import FIGURES, Headers, header_key

NUMBER = re.compile(rf"(?i)^{NATIVE}|^[('\s+−–-]*(rp\.?|idr)?[\s(-]*\d[\d.,\s'%)e+-]*$")
_FILLER = re.compile(
    r"tahun|years?|periode?|posisi|(un)?audited|(tidak)?diaudit|realisasi|a[ck]tual|"
)


@dataclass
class WideColumn:
    """What a column's header says of each cell beneath it."""

    title: str
    # Its period, bank or scope, under the names of a long table's columns.
    facts: dict[str, str] = field(default_factory=dict)
    figure: str | None = None
    unit: str = ""


@dataclass
class WideHeader:
    """A wide table's header: the rows that it takes up, and what it says of each column."""

    # The rows from `first` up to `end` hold it.
    first: int
    end: int
    columns: dict[int, WideColumn]
    # The headers of the other columns.
    others: dict[int, str]


def _figure_and_period(text: str, headers: Headers) -> tuple[str, str] | None:
    """The halves of a header such as "Total Aset 2023 (Rp juta)" or "CAR_2023"."""
    if not re.search(r"\d\d", text) or len(text) > 100:
        return None
    pieces = re.split(r"[\s_]+", text)
    for length in (3, 2, 1):
        for at in range(len(pieces) - length + 1):
            rest = " ".join([*pieces[:at], *pieces[at + length :]])
            period = " ".join(pieces[at : at + length])
            if headers.item(rest) in FIGURES and period_of(period):
                return rest, period
    return None


def _wide_column(parts: list[str], headers: Headers) -> WideColumn | None:
    column = WideColumn(" ".join(dict.fromkeys(parts)).replace(NATIVE, ""))
    parts = [piece for part in parts for piece in _figure_and_period(part, headers) or [part]]
    dated = []
    for part in dict.fromkeys(parts):
        if headers.item(part) in FIGURES:
            column.figure = part
        elif bank := bank_in(part, headers):
            column.facts |= bank
        else:
            plain = words(part)
            if scope := scope_in(part):
                column.facts["scope"] = scope
                plain = re.sub(r"konsolidasi\w*|consolidated|individu\w*|bank only", "", plain)
            if units := UNIT_WORDS.findall(plain) + (["%"] if "%" in part else []):
                column.unit += " " + " ".join(units)
            if not _FILLER.fullmatch(header_key(plain)):
                dated.append(UNIT_WORDS.sub("", plain).strip() if scope or units else part)
    if dated:
        text = " ".join(dated).replace(NATIVE, "")
        period = period_of(text) or period_of(" ".join(reversed(dated)).replace(NATIVE, ""))
        if not period:
            return None
        column.facts["period_end"] = period
    return column if column.facts.keys() - {"scope"} else None


def _filled_from_left(row: Row, start: int) -> list[str | None]:
    """Fill each empty cell after `start` from its left.

    A merged header is stored in its first cell only.
    """
    cells = list(row)
    for at in range(start + 1, len(cells)):
        cells[at] = cells[at] or cells[at - 1]
    return cells


def header_at(rows: list[Row], index: int, headers: Headers) -> WideHeader | None:
    """Return the header that a row is part of, with any line of groups above and of parts below."""
    row = rows[index]
    filled = [at for at, cell in enumerate(row) if cell]
    own = {at: found for at in filled if at and (found := _wide_column([row[at] or ""], headers))}
    if not own or any(NUMBER.match(row[at] or "") for at in filled if at not in own):
        return None
    start, band, first, end = min(own), [row], index, index + 1
    below = rows[end] if end < len(rows) else ()
    under = [
        cell for cell in below[start:] if cell and not re.match(NOTHING, cell.strip("%") or "x")
    ]
    if (
        under
        and all(cell in (None, row[at]) for at, cell in enumerate(below[:start]))
        and all(not NUMBER.match(cell) or re.fullmatch(r"\W?20\d\d(-.+)?", cell) for cell in under)
    ):
        band, end = [_filled_from_left(row, start), below], end + 1
    above = rows[index - 1] if index else ()
    groups = [cell for cell in above[start:] if cell]
    if groups and not any(NUMBER.match(cell) and not period_of(cell) for cell in groups):
        # One text may as well be a title that was centred over the table.
        lone = groups[0]
        if len(groups) > 1 or scope_in(lone) or NOT_LEVELS.search(lone) or headers.item(lone):
            band, first = [_filled_from_left(above, start), *band], index - 1
    columns, others = {}, {}
    for at in range(len(row)):
        if not any(line[at] for line in rows[first:end]):
            continue
        parts = [cell for line in band if (cell := line[at])]
        if at >= start and (column := _wide_column(parts, headers)):
            columns[at] = column
        else:
            others[at] = parts[-1] if at < start else " ".join(parts).replace(NATIVE, "")
    return WideHeader(first, end, columns, others) if columns else None
