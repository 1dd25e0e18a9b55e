"""Turn a wide table, with periods or banks across its columns, into one row a bank and period."""

import re

import polars as pl

from jamin.schemas.inputs import IDENTIFIERS
from jamin.tasks.findings import some_of
from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.cells.formulas import NOT_CALCULATED, UNCALCULATED
from jamin.tasks.reading.cells.numbers import NATIVE, NOTHING
from jamin.tasks.reading.cells.sheets import Row, Sheet, check_markup, trimmed
from jamin.tasks.reading.cells.units import stated_unit
from jamin.tasks.reading.tables.captions import (
    bank_in,
    figure_in,
    file_stem,
    period_of,
    ticker_of,
)
from jamin.tasks.reading.tables.headers import FIGURES, MONEY, Headers
from jamin.tasks.reading.tables.layout import HEADER_ROWS, WHEN, Layout, misaligned
from jamin.tasks.reading.tables.totals import TOTAL, judge_row, note_doubts
from jamin.tasks.reading.tables.wide_context import Context
from jamin.tasks.reading.tables.wide_header import NUMBER, WideColumn, WideHeader, header_at
from jamin.tasks.reading.tables.wide_records import Cell, Records

_DATED = (*WHEN, "month", "quarter", "semester")
_FACTS = (*IDENTIFIERS, *_DATED, "scope", "kind", "is_sharia", "ownership", "currency")


class WideTable:
    """A table with periods or banks across its columns, which it can lay out as long tables."""

    def __init__(
        self, sheet: Sheet, header: WideHeader, headers: Headers, reading: Reading
    ) -> None:
        self._sheet, self._header, self._headers, self._reading = sheet, header, headers, reading
        self._cells = trimmed(sheet.cells)
        self._roles = {at: headers.item(text) for at, text in header.others.items()}
        body = self._cells.slice(header.end, 200)
        counts = {
            at: sum(headers.item(cell) in FIGURES for cell in body.to_series(at))
            for at in range(min(header.columns))
        }
        self._label_at = max(counts, key=counts.__getitem__) if any(counts.values()) else None
        above = self._cells.head(header.first).iter_rows()
        self._titles = [_joined(row) for row in above if any(row)]
        self._titles += [t for at, t in header.others.items() if self._roles[at] not in _FACTS]
        self._context = Context()
        self._records = Records(sheet)
        self._doubts: dict[str, str] = {}

    @property
    def has_figures(self) -> bool:
        """Whether its lines, headers, titles or sheet name give the name of a known figure."""
        return (
            self._label_at is not None
            or any(column.figure for column in self._header.columns.values())
            or any(figure_in(t, self._headers) for t in (*self._titles, self._sheet.name))
        )

    @property
    def is_no_report(self) -> bool:
        """Whether it has too many periods or banks to be an OJK report.

        Such a report is of one bank, for three dates at most.
        """
        facts = [column.facts for column in self._header.columns.values()]
        periods = {fact.get("period_end") for fact in facts}
        banks = {fact.get("ticker") or fact.get("name") for fact in facts} - {None}
        has_bank_column = len(facts) > 1 and any(r in IDENTIFIERS for r in self._roles.values())
        return len(periods) > 3 or len(banks) > 1 or has_bank_column

    def layouts(self) -> list[Layout]:
        """Read every line, and return the figures as long tables, one row a bank and period."""
        check_markup(self._cells.height * self._cells.width, self._reading.limits)
        rows: list[Row] = list(self._cells.rows())
        self._context.read_titles(self._sheet.name, self._titles, self._headers)
        notes: list[str] = []
        used, index, first_header = [], self._header.end, self._header
        while index < len(rows):
            row = rows[index]
            if later := self._later_header(rows, index):
                self._header, index = later, later.end
                notes += [t for at, t in later.others.items() if self._roles.get(at) not in _FACTS]
                continue
            if any(row[at] for at in self._header.columns) or self._is_empty_line(row):
                self._context.read_headings(
                    notes, self._titles, self._headers, is_first=not self._records
                )
                notes = []
                self._take(index, row)
                used.append(index)
            elif any(row):
                notes.append(_joined(row))
            index += 1
        self._check_lines(rows, used, first_header)
        note_doubts(self._doubts, self._reading)
        if any(UNCALCULATED in text for text in (*self._titles, *notes)):
            raise NOT_CALCULATED
        return self._records.layouts([*self._titles, *notes[:50]])

    def _is_empty_line(self, row: Row) -> bool:
        """Say whether a row is a bank's or a figure's line with no values, and so no heading."""
        if self._label_at is not None and self._headers.item(row[self._label_at]) in FIGURES:
            return True
        return sum(map(bool, row)) > 1 and any(
            row[at] for at, role in self._roles.items() if role in IDENTIFIERS
        )

    def _later_header(self, rows: list[Row], index: int) -> WideHeader | None:
        """Return the header of a further block, if one is here. Figures can look like years."""
        row, current = rows[index], self._header
        cells = [cell for at in current.columns if (cell := row[at])]
        if not cells or not (period_of(cells[0]) or bank_in(cells[0], self._headers)):
            return None
        labels = {at: cell for at, cell in enumerate(row[: min(current.columns)]) if cell}
        same = all(current.others.get(at) == cell for at, cell in labels.items())
        again = [period_of(c) for c in cells] == [
            column.facts.get("period_end") for column in current.columns.values()
        ]
        if same or again or not all(re.fullmatch(r"\W?[\d.,]+", cell) for cell in cells):
            return header_at(rows, index, self._headers)
        return None

    def _own_facts(self, row: Row) -> dict[str, str]:
        roles = self._roles.items()
        return {role: cell for at, role in roles if role in _FACTS and (cell := row[at])}

    def _facts_of(self, row: Row) -> dict[str, str]:
        facts = self._own_facts(row)
        if self._label_at is None and not facts.keys() & IDENTIFIERS:
            for cell in row[: min(self._header.columns)]:
                facts |= bank_in(cell or "", self._headers)
        if self._label_at is None or facts.keys() & IDENTIFIERS:
            self._context.carried = facts
        # A bank is often written only on the first of its lines.
        self._context.carried = self._context.carried | facts
        return self._context.carried

    def _take(self, index: int, row: Row) -> None:
        context, columns = self._context, self._header.columns
        if UNCALCULATED in row[: min(columns)]:
            raise NOT_CALCULATED
        facts = self._facts_of(row)
        label = row[self._label_at] if self._label_at is not None else None
        if self._is_total(index, row, facts):
            return
        unit = next((row[at] for at, role in self._roles.items() if role == "unit"), None) or ""
        for at, column in columns.items():
            if not (text := row[at]):
                continue
            named = column.figure or (label if self._label_at is not None else context.figure)
            units = [unit, column.unit.strip()]
            item = self._item(named, units, is_title=self._label_at is None)
            if item is None or context.skips_lines:
                self._records.skip(named or self._sheet.place(index), text)
                continue
            assert named
            header = self._with_unit(named, units, index) if item in MONEY else f"{named} {unit}"
            cell = Cell(
                None if re.match(NOTHING, text) else text, header.strip(), index, column.title
            )
            self._records.add(self._key(facts, column), item, cell)

    def _is_total(self, index: int, row: Row, facts: dict[str, str]) -> bool:
        """Tell whether a line is a total, by its own labels or by those of the block it is in."""
        labels = [
            cell
            for at, cell in enumerate(row[: min(self._header.columns)])
            if cell and at != self._label_at and self._headers.item(cell) not in FIGURES
        ]
        cells = self._own_facts(row) if any(re.match(TOTAL, text) for text in labels) else facts
        is_total, doubt = judge_row(cells, labels, is_dated=True)
        if doubt:
            self._doubts.setdefault(doubt, self._sheet.place(index))
        return is_total

    def _item(self, named: str | None, units: list[str], is_title: bool) -> str | None:
        text = f"{named} %" if any("%" in unit for unit in units) else named
        if not (named and text):
            return None
        item = figure_in(text, self._headers) if is_title else self._headers.item(text)
        return item if item in FIGURES else None

    def _with_unit(self, named: str, units: list[str], index: int) -> str:
        unit_texts = [text for text in units if text and not re.match(NOTHING, text)]
        scales = {stated_unit(text) for text in unit_texts} | {stated_unit(named) or 1}
        if None in scales or len(scales - {1}) > 1:
            raise Unreadable(
                "unit",
                f"{self._sheet.place(index)}: the unit of {named!r} is unclear from "
                f'{some_of(unit_texts)}. State one, such as "Rp juta".',
            )
        return " ".join([named, *unit_texts, *([self._context.unit] if scales == {1} else [])])

    def _key(self, row_facts: dict[str, str], column: WideColumn) -> dict[str, str]:
        own, context = row_facts | column.facts, self._context
        facts = context.facts | own
        if own.keys() & WHEN and "period_end" not in own:
            facts.pop("period_end", None)
        if own.keys() & IDENTIFIERS or any(role in IDENTIFIERS for role in self._roles.values()):
            return facts
        if self._label_at is None and not column.figure and self._records:
            # Each line is another bank here, so the title's bank is not this one.
            return facts
        if not context.bank:
            pieces = re.split(r"[\W_]+", file_stem(self._reading))
            tickers = {t for piece in pieces if (t := ticker_of(piece, self._headers))}
            if len(tickers) != 1:
                raise Unreadable(
                    "no_bank",
                    "It has periods across its columns, but names no bank. Add a bank_id, ticker "
                    'or name column, or a title such as "PT Bank Rekaan Tbk (ZZRK)".',
                )
            context.bank = {"ticker": tickers.pop()}
        return facts | context.bank

    def _check_lines(self, rows: list[Row], used: list[int], header: WideHeader) -> None:
        """Refuse misaligned lines and figures with no header, and note the unread columns.

        One slipped line spoils every period, so the whole table is refused.
        """
        sheet, named = self._sheet, {*header.columns, *header.others}
        faults: dict[int, str] = {}
        if sheet.widths and used:
            cells = self._cells.rename(
                dict(zip(self._cells.columns, map(str, range(self._cells.width)), strict=True))
            )
            lines = cells.with_row_index().filter(pl.col("index").is_in(used))
            names = ["named" if at in named else None for at in range(cells.width)]
            faults = misaligned(sheet, lines, names, max(sheet.widths[header.first : header.end]))
        last = max(header.columns)
        for at in set(range(min(header.columns), min(last + 2, self._cells.width))) - named:
            for index in used:
                if at not in self._header.columns and NUMBER.match(rows[index][at] or ""):
                    faults.setdefault(index, f"column {at + 1} has a figure but no header. Name it")
        if faults:
            raise Unreadable("bad_row", f"{sheet.place(min(faults))}: {faults[min(faults)]}.")
        if skipped := [t for at, t in header.others.items() if at > min(header.columns)]:
            self._reading.note(
                "warning" if any(re.search(r"\d", text) for text in skipped) else "notice",
                "unused_columns",
                f"These columns were not read: {some_of(skipped)}. Head one with a period, such "
                "as Des 2023, or with a bank to use it.",
            )


def _joined(row: Row) -> str:
    return ": ".join(dict.fromkeys(cell.removeprefix(NATIVE).rstrip(" :") for cell in row if cell))


def find_wide(sheet: Sheet, reading: Reading) -> WideTable | None:
    """Find a table of known figures with periods or banks across its columns, if there is one."""
    headers = Headers(reading)
    top: list[Row] = list(trimmed(sheet.cells.head(HEADER_ROWS + 1)).rows())
    for index in range(min(len(top) - 1, HEADER_ROWS)):
        header = header_at(top, index, headers)
        # A title such as "Periode: | Des 2023" has no figures directly beneath it.
        if header and any(
            NUMBER.match(row[at] or "") for row in top[header.end :][:6] for at in header.columns
        ):
            if len(header.columns) == 1 and any(
                header_at(top, at, headers)
                for at in range(header.end, min(header.end + 4, len(top)))
            ):
                continue
            table = WideTable(sheet, header, headers, reading)
            return table if table.has_figures else None
    return None
