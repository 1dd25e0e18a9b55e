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
from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.cells.numbers import whole_rupiah
from jamin.tasks.reading.cells.sheets import Sheet
from jamin.tasks.reading.cells.units import (
    LARGEST,
    SMALLEST_COMMERCIAL,
    SMALLEST_RURAL,
    ask_for_unit,
    percent_scales,
    unit_in_titles,
)
from jamin.tasks.reading.ojk import checks
from jamin.tasks.reading.ojk import items as ojk_items
from jamin.tasks.reading.ojk.headings import bank_in, known_labels, plain, titled_days
from jamin.tasks.reading.ojk.layout import Column, Line, PrintedSheet, Section

_STATEMENTS = {
    "balance": ojk_items.balance_sheet,
    "income": ojk_items.income_statement,
    "capital": ojk_items.capital,
}
_CHECKS = {
    "balance": checks.balance_sheet,
    "income": checks.income_statement,
    "capital": checks.capital,
}
_RETYPE = "Get the report as a workbook, or type its figures into the statements template."
_MOST_RUPIAH = 10**18
# Asset quality counts loans at their principal, and the balance sheet net of deferred fees.
_LOANS_MAY_DIFFER = 0.1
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
        if bank := bank_in(section.titles, sure=self.name is not None):
            is_same = self.name is not None and plain(bank[1]) == plain(self.name)
            self.bank_id, self.name = bank[0] or (self.bank_id if is_same else None), bank[1]
        titled = titled_days(section.titles)
        headed = [
            c.when for line in section.lines for _, c, *_ in line.values if isinstance(c.when, date)
        ]
        if days := titled or headed:
            self.day = month_end(max(days).year, max(days).month)
        self.unit = unit_in_titles(section.titles) or self.unit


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


def _value_in(column: dict[int, tuple[Decimal, bool]]) -> ojk_items.Value:
    def value(line: Line) -> Decimal | None:
        return column[id(line)][0] if id(line) in column else None

    return value


def _amounts(
    section: Section, nodes: list[ojk_items.Node], classes: dict[Any, Any], is_printed: bool
) -> ojk_items.Figures:
    if section.kind == "quality":
        by_class = {name: _value_in(column) for name, column in classes.items() if name}
        if is_printed and by_class:
            checks.asset_quality(nodes, by_class)
        return ojk_items.asset_quality(nodes, by_class)
    if section.kind not in _STATEMENTS:
        return {}
    value = _value_in(next(iter(classes.values())))
    if is_printed:
        _CHECKS[section.kind](nodes, value)
    return _STATEMENTS[section.kind](nodes, value)


def _spoilt(
    section: Section, nodes: list[ojk_items.Node], day: date, sheet: Sheet
) -> dict[tuple[str, date | None], str]:
    """What is no number, by scope and date. A print may cut off the comparative column only."""
    is_printed = isinstance(sheet, PrintedSheet)
    found = {}
    for part in (part for node in nodes if node.item for part in node.walk()):
        for column, text in part.line.unreadable:
            shown = text.removeprefix("#") if is_printed else text
            fault = f"{sheet.place(part.line.row)}: {shown[:40]!r} is not a number."
            when = _column_day(column, day, section.kind)
            is_own = when == day and column.scope == "individual"
            if not is_printed or (is_own and section.kind != "quality"):
                raise Unreadable("bad_value", f"{fault} Correct it, or download the report again.")
            found[column.scope, when] = fault
    return found


def _check_columns(section: Section, place: str) -> None:
    """On a page, nothing but its header says which of two columns is the report's own."""
    for line in section.lines:
        columns = [column for _, column, *_ in line.values]
        if len(set(columns)) < len(columns):
            raise Unreadable(
                "incomplete",
                f"{place}: the headers do not tell its columns apart by date and scope. {_RETYPE}",
            )


def _unit(heading: _Heading, amounts: ojk_items.Figures, is_rural: bool, reading: Reading) -> int:
    if stated := reading.options.unit:
        return UNITS[stated]
    size = max(map(abs, amounts.values()), default=Decimal())
    smallest = SMALLEST_RURAL if is_rural else SMALLEST_COMMERCIAL
    if heading.unit is None and size and not smallest <= size <= LARGEST:
        raise ask_for_unit(reading, "The report", float(size))
    if (largest := size * (heading.unit or 1)) > _MOST_RUPIAH:
        raise Unreadable(
            "unit",
            f"In the stated unit it holds Rp{largest:,.0f}, which no bank has. If the label is "
            f"wrong, {reading.how_to_state('unit', 'rupiah')}.",
        )
    return heading.unit or 1


def _rows(
    section: Section, heading: _Heading, sheet: Sheet, reading: Reading
) -> list[dict[str, Any]]:
    place = f"sheet {sheet.name}" if sheet.name else "the report"
    if is_printed := isinstance(sheet, PrintedSheet):
        place = sheet.extent
        _check_columns(section, place)
    if not (heading.name and heading.day):
        lacking = "period" if heading.name else "bank's name"
        raise Unreadable("incomplete", f"{place}: the {lacking} is not above the figures. Add it.")
    nodes = ojk_items.outline(section.lines, known_labels(reading))
    spoilt = _spoilt(section, nodes, heading.day, sheet)
    is_rural = len(heading.bank_id or "") == 6 or bool(re.search(RURAL_NAME, heading.name))
    rows = []
    for (scope, day), classes in _cells(section, heading.day).items():
        # A bank with no subsidiaries fills its consolidated columns with zeros.
        if day > heading.day or not any(v for c in classes.values() for v, _ in c.values()):
            continue
        fault, amounts, ratios = spoilt.get((scope, day)), {}, _ratios(nodes, classes, reading)
        try:
            amounts = {} if fault else _amounts(section, nodes, classes, is_printed)
        except checks.Mismatch as mismatch:
            fault = f"{sheet.place(mismatch.line.row)}: {mismatch.cause}."
        if fault:
            message = f"{fault} Its {scope} amounts for {day} are set aside. {_RETYPE}"
            is_own = day == heading.day
            ratios = ratios if section.kind == "quality" else {}
            if is_own and scope == "individual" and not ratios:
                raise Unreadable("does_not_add_up", message)
            reading.note("error" if is_own else "warning", "does_not_add_up", message, day)
        if not is_printed:
            amounts.pop("classed_loans", None)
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
    needed = {"balance": ["total_assets_idr", "customer_deposits_idr", "total_equity_idr"]}
    if is_printed:
        needed["balance"].append("gross_loans_idr")
    absent = [n for n in needed.get(section.kind, ()) if not any(n in row for row in own)]
    if own and not absent:
        return rows
    raise Unreadable(
        "incomplete",
        f"{place}: no {' or '.join(absent) or 'known line'} was found for {heading.day}. See that "
        "the report is whole and its columns are dated rightly; add a new wording under "
        "[labels.ojk] in jamin.toml.",
    )


def _check_loans(rows: list[dict[str, Any]], reading: Reading) -> None:
    """Set aside non-performing loans whose classes are not the balance sheet's loans."""

    def key(row: dict[str, Any]) -> tuple[object, ...]:
        return row["name"], row["scope"], row["period_end"]

    loans = {key(row): row["gross_loans_idr"] for row in rows if "gross_loans_idr" in row}
    for row in rows:
        classed, held = row.pop("classed_loans", None), loans.get(key(row))
        if classed is not None and held and abs(classed - held) > _LOANS_MAY_DIFFER * held:
            row.pop("non_performing_loans_idr", None)
            reading.note(
                "error",
                "does_not_add_up",
                f"{row['place']}: loans by collectibility are Rp{classed:,}, but the balance sheet "
                f"has Rp{held:,}. The amount of non-performing loans is set aside. {_RETYPE}",
                row["period_end"],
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
    # Each statement of a PDF is named with its page, even when none can be used.
    if faults and not rows and not isinstance(reports[0][0], PrintedSheet):
        raise faults[0]
    _check_loans(rows, reading)
    for problem in faults:
        reading.note("error", problem.code, str(problem))
    if rows:
        reading.add_statements(rows)
    elif not faults:
        reading.note("notice", "not_needed", "This OJK report holds nothing that jamin uses.")
