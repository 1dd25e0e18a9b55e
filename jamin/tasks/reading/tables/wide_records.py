"""Gather a wide table's cells by bank and period, and lay them out as a long table."""

from typing import NamedTuple

import polars as pl

from jamin.schemas.inputs import IDENTIFIERS
from jamin.tasks.reading.base import Unreadable, words
from jamin.tasks.reading.cells.sheets import Sheet
from jamin.tasks.reading.cells.units import stated_unit
from jamin.tasks.reading.tables.headers import DEPOSIT_PARTS, MONEY
from jamin.tasks.reading.tables.layout import WHEN, Layout

Facts = tuple[tuple[str, str], ...]


class Cell(NamedTuple):
    """One value of a wide table, with its label and where it stood."""

    text: str | None
    # The figure's label, with its unit.
    header: str
    row: int
    column: str


class Records:
    """A wide table's cells, gathered by bank and period."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._cells: dict[Facts, dict[str, Cell]] = {}
        self._spellings: dict[tuple[str, str], str] = {}
        self._unused: dict[str, list[str]] = {}

    def __bool__(self) -> bool:
        return bool(self._cells)

    def skip(self, label: str, text: str) -> None:
        """Keep a cell that is not read, so that its label can be reported as unused."""
        self._unused.setdefault(label, []).append(text)

    def add(self, facts: dict[str, str], item: str, cell: Cell) -> None:
        """File a cell under its bank, period and item, and refuse a second one that differs."""
        # A bank that is typed a little differently on one of its lines is still one bank.
        key = sorted((k, self._spellings.setdefault((k, words(v)), v)) for k, v in facts.items())
        record = self._cells.setdefault(tuple(key), {})
        first = record.setdefault(item, cell)
        if first.text != cell.text and facts.keys() & IDENTIFIERS:
            places = [f"{self._sheet.place(c.row)} under {c.column!r}" for c in (first, cell)]
            raise Unreadable(
                "repeated_figure",
                f"{places[0]} and {places[1]} both give {item} of one bank and period, and "
                "differ. Remove or rename one, or add a column that names each bank.",
            )

    def layouts(self, titles: list[str]) -> list[Layout]:
        """Return a long table for each set of records that agree in units and kinds of deposit."""
        groups: list[tuple[dict[str, object], list[Facts]]] = []
        headers = {c.header for r in self._cells.values() for i, c in r.items() if i in MONEY}
        units = {header: stated_unit(header) for header in headers}
        for facts, record in self._cells.items():
            if not any(cell.text for cell in record.values()):
                continue
            form: dict[str, object] = {i: units[c.header] for i, c in record.items() if i in MONEY}
            form["deposits"] = record.keys() & DEPOSIT_PARTS
            for shared, members in groups:
                if all(shared.get(key, value) == value for key, value in form.items()):
                    shared |= form
                    members.append(facts)
                    break
            else:
                groups.append((form, [facts]))
        if not groups:
            raise Unreadable(
                "unknown_table",
                "It is a wide table, but none of its lines is a known figure. Name the figure in "
                "a title or on each line, or add your wording under [labels.table] in jamin.toml.",
            )
        return [self._layout(members, titles) for _, members in groups]

    def _layout(self, members: list[Facts], titles: list[str]) -> Layout:
        records = [self._cells[facts] for facts in members]
        headers = {name: name for facts in members for name, _ in facts}
        if not headers.keys() & WHEN:
            raise Unreadable(
                "no_period",
                "It has banks across its columns, but no period. Add a period_end column, or a "
                'title such as "Per 31 Desember 2023".',
            )
        if not headers.keys() & IDENTIFIERS:
            headers["name"] = "name"
        headers |= {item: cell.header for record in records for item, cell in record.items()}
        rows = [
            dict(facts) | {item: cell.text for item, cell in record.items()}
            for facts, record in zip(members, records, strict=True)
        ]
        body = pl.DataFrame(rows, schema=dict.fromkeys(headers, pl.String)).with_row_index()
        unused = {label: pl.Series(texts) for label, texts in self._unused.items()}
        places = pl.Series([self._place(list(record.values())) for record in records])
        return Layout(self._sheet, "statements", body, headers, titles, unused, places=places)

    def _place(self, cells: list[Cell]) -> str:
        first, last = min(cell.row for cell in cells), max(cell.row for cell in cells)
        rows = self._sheet.place(first) + (f" to {last + 1}" if last > first else "")
        columns = {cell.column for cell in cells}
        return f"{rows}, column {columns.pop()!r}" if len(columns) == 1 else rows
