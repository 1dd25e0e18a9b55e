"""The reader of OJK publication reports, of rural and commercial banks."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from jamin.config.names import RATIOS, RURAL_NAME, UNITS
from jamin.periods import month_end
from jamin.tasks.ingest import ojk_items
from jamin.tasks.ingest.dates import EARLIEST_CLOSE, dates_in, parse_date
from jamin.tasks.ingest.numbers import whole_rupiah
from jamin.tasks.ingest.ojk_layout import Column, Line, Section
from jamin.tasks.ingest.reading import Reading, Unreadable, words
from jamin.tasks.ingest.sheets import Sheet
from jamin.tasks.ingest.units import (
    LARGEST,
    SMALLEST_COMMERCIAL,
    SMALLEST_RURAL,
    ask_for_unit,
    percent_scales,
    unit_in_titles,
)

_STATEMENTS = {
    "balance": ojk_items.balance_sheet,
    "income": ojk_items.income_statement,
    "capital": ojk_items.capital,
}
# Each line's figure and whether it has a percent sign, by scope and date, then by quality class.
Cells = dict[tuple[str, date], dict[str | None, dict[int, tuple[Decimal, bool]]]]


@dataclass
class _Heading:
    """Whose report it is. A statement that does not say takes this from the one before."""

    bank_id: str | None = None
    name: str | None = None
    day: date | None = None
    unit: int | None = None

    def update(self, section: Section) -> None:
        for text in section.titles:
            named = re.fullmatch(
                r"(?:(\d{3,6})\s*[-–]\s*)?(?:(?i:nama \w+)\s*:\s*)?(.+)", " ".join(text.split())
            )
            is_bank = re.search(r"(?i)bank|\bBP[RD]S?\b|^(PT|PD)\b", text) and " " in text
            if named and (named[1] or is_bank) and not _is_caption(text):
                self.bank_id, self.name = named[1], named[2]
                break
        titled = _titled_days(section.titles)
        headed = [
            c.when for line in section.lines for _, c, *_ in line.values if isinstance(c.when, date)
        ]
        if days := titled or headed:
            self.day = month_end(max(days).year, max(days).month)
        self.unit = unit_in_titles(section.titles) or self.unit


def _is_caption(text: str) -> bool:
    captions = (
        r"laporan|jl |jalan|alamat|bank (umum|perkreditan rakyat$|perekonomian rakyat$)|penempatan"
    )
    return bool(re.match(captions, words(text))) or bool(dates_in(text))


def _titled_days(titles: list[str]) -> list[date]:
    """The dates most like a period: the day of an export or a signature is none."""
    ranked: dict[tuple[bool, bool], list[date]] = defaultdict(list)
    for text in titles:
        is_plain = parse_date(text) or re.match(r"per|posisi|laporan|untuk|triwulan", words(text))
        for day in dates_in(text):
            is_stamp = re.search(r"(?i)cetak|unduh|print|download|e(x|ks)por", text)
            if not is_stamp and (day.day == 1 or day.day >= EARLIEST_CLOSE):
                ranked[bool(is_plain), day.day > 1].append(day)
    return ranked[max(ranked)] if ranked else []


def _column_day(column: Column, day: date, kind: str) -> date | None:
    """Null for a comparative whose date the header leaves open."""
    if isinstance(column.when, date):
        return column.when
    if column.when in (None, "now", day.year):
        return day
    same_month = kind != "balance" or day.month == 12 or column.when == "year_before"
    is_last_year = column.when in ("year_before", day.year - 1)
    return month_end(day.year - 1, day.month) if same_month and is_last_year else None


def _cells(section: Section, day: date) -> Cells:
    cells: Cells = defaultdict(lambda: defaultdict(dict))
    every = [(line, *value) for line in section.lines for value in line.values]
    # Of columns that no header dates, only the first can be the report's own period.
    first_undated: dict[tuple[str, str | None], int] = {}
    for _, at, column, *_ in sorted(every, key=lambda cell: cell[1]):
        if column.when is None:
            first_undated.setdefault((column.scope, column.quality), at)
    for line, at, column, value, is_percent in every:
        when = _column_day(column, day, section.kind)
        is_first = column.when is not None or first_undated[column.scope, column.quality] == at
        if when and (is_first or column.quality):
            cells[column.scope, when][column.quality].setdefault(id(line), (value, is_percent))
    return cells


def _ratios(
    nodes: list[ojk_items.Node],
    classes: dict[Any, dict[int, tuple[Decimal, bool]]],
    reading: Reading,
) -> dict[str, float]:
    found: dict[str, tuple[Decimal, bool]] = {}
    for node in nodes:
        for column in classes.values():
            if node.item in RATIOS and id(node.line) in column:
                found.setdefault(node.item, column[id(node.line)])
    bare = {
        name: pl.Series([float(value)]) for name, (value, signed) in found.items() if not signed
    }
    scales = percent_scales(bare, set(bare), reading, "The ratios")
    return {name: float(value * scales.get(name, 1)) for name, (value, _) in found.items()}


def _amounts(
    section: Section, nodes: list[ojk_items.Node], classes: dict[Any, Any]
) -> ojk_items.Figures:
    def value_in(column: dict[int, tuple[Decimal, bool]]) -> ojk_items.Value:
        def value(line: Line) -> Decimal | None:
            return column[id(line)][0] if id(line) in column else None

        return value

    if section.kind == "quality":
        return ojk_items.asset_quality(nodes, {n: value_in(c) for n, c in classes.items() if n})
    read = _STATEMENTS.get(section.kind)
    return read(nodes, value_in(next(iter(classes.values())))) if read else {}


def _unit(heading: _Heading, amounts: ojk_items.Figures, is_rural: bool, reading: Reading) -> int:
    if stated := reading.options.unit:
        return UNITS[stated]
    size = max(map(abs, amounts.values()), default=Decimal())
    smallest = SMALLEST_RURAL if is_rural else SMALLEST_COMMERCIAL
    if heading.unit is None and size and not smallest <= size <= LARGEST:
        raise ask_for_unit(reading, "The report", float(size))
    if (assets := amounts.get("total_assets_idr", 0) * (heading.unit or 1)) > (
        10**14 if is_rural else LARGEST
    ):
        raise Unreadable(
            "unit",
            f"In the stated unit its assets are Rp{assets:,.0f}, which no such bank has. If the "
            f"label is wrong, {reading.how_to_state('unit', 'rupiah')}.",
        )
    return heading.unit or 1


def _rows(
    section: Section, heading: _Heading, sheet: Sheet, reading: Reading
) -> list[dict[str, Any]]:
    place = f"sheet {sheet.name}" if sheet.name else "the report"
    if not (heading.name and heading.day):
        lacking = "period" if heading.name else "bank's name"
        raise Unreadable("incomplete", f"{place}: the {lacking} is not above the figures. Add it.")
    items = {words(label): item for item, labels in reading.labels.ojk.items() for label in labels}
    nodes = ojk_items.outline(section.lines, items)
    for part in (part for node in nodes if node.item for part in node.walk()):
        if part.line.unreadable:
            raise Unreadable(
                "bad_value",
                f"{sheet.place(part.line.row)}: {part.line.unreadable[:40]!r} is not a number. "
                "Correct it, or download the report again.",
            )
    is_rural = len(heading.bank_id or "") == 6 or bool(re.search(RURAL_NAME, heading.name))
    rows = []
    for (scope, day), classes in _cells(section, heading.day).items():
        amounts, ratios = _amounts(section, nodes, classes), _ratios(nodes, classes, reading)
        # A bank with no subsidiaries fills its consolidated columns with zeros.
        if day > heading.day or not any(v for c in classes.values() for v, _ in c.values()):
            continue
        wide = amounts.pop("interbank_liabilities", None)
        if wide is not None and "interbank_deposits_idr" not in amounts:
            amounts["interbank_deposits_idr"] = wide
        unit = _unit(heading, amounts, is_rural, reading)
        row: dict[str, Any] = {name: whole_rupiah(v, unit) for name, v in amounts.items()} | ratios
        if row:
            rows.append(
                row
                | {
                    "bank_id": heading.bank_id,
                    "name": heading.name,
                    "place": place,
                    "source": "ojk",
                }
                | {
                    "kind": "rural" if is_rural else "commercial",
                    "is_interbank_wide": bool(wide) or None,
                }
                | {"scope": scope, "period_end": day, "filed_for": heading.day}
            )
    own = [row for row in rows if row["period_end"] == heading.day]
    needed = {"balance": ("total_assets_idr", "customer_deposits_idr", "total_equity_idr")}
    absent = [n for n in needed.get(section.kind, ()) if not any(n in row for row in own)]
    if own and not absent:
        return rows
    raise Unreadable(
        "incomplete",
        f"{place}: no {' or '.join(absent) or 'known line'} was found for {heading.day}. See that "
        "the report is whole and its columns are dated rightly; add a new wording under "
        "[labels.ojk] in jamin.toml.",
    )


def read_ojk(reports: list[tuple[Sheet, list[Section]]], reading: Reading) -> None:
    heading, rows, faults = _Heading(), [], []
    for sheet, sections in reports:
        for section in sections:
            heading.update(section)
            try:
                rows += _rows(section, heading, sheet, reading) if section.kind != "other" else []
            except Unreadable as fault:
                faults.append(fault)
    if faults and not rows:
        raise faults[0]
    for problem in faults:
        reading.note("error", problem.code, str(problem))
    if rows:
        reading.add_statements(rows)
    else:
        reading.note("notice", "not_needed", "This OJK report holds nothing that jamin uses.")
